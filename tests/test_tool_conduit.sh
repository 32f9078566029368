#!/bin/sh
# The tool from outside, on faults that conduct and wells with a radius.
BUILD=${BUILD:-build}
work=$BUILD/test_tool_conduit
. tests/tool.sh

printf '%s\n' "[mesh]" "box = 0 0, 1 1" "size = 0.1" "[rock]" "permeability = 10" \
    "[rock shale]" "box = 0 0.6, 1 1" "permeability = 0.1" \
    "[fault a]" "points = 0 0.5, 1 0.5" "permeability = 1" "thickness = 0.01" \
    "[boundary xmin]" "pressure = 1" "[boundary xmax]" "pressure = 0" >"$work/case.ini"

only_in_tighter_rock() {
    solve "$work/case.ini"
    lacks err warning
    solve "$work/case.ini" --set "fault a.points=0 0.8, 1 0.8"
    has err 'case.ini:9: fault "a" is more permeable than the rock'
}

# In a slab 3 thick, k W = 2 and T = 5 carry 3 (2 + 5) / 2 over a length of 2.
write slab.ini "[mesh]" "box = 0 0, 2 1" "size = 0.25" "thickness = 3" "[rock]" "conductivity = 2" \
    "[fault a]" "points = 0 0.4, 2 0.4" "conductivity_along = 500" "thickness = 0.01" \
    "[boundary xmin]" "head = 1" "[boundary xmax]" "head = 0" "[solver]" "tolerance = 1e-12"

a_conduit_along_a_slab() {
    solve "$work/slab.ini" --sensitivity outflow:xmax --out "$work/f.vtp"
    lacks err warning
    near 10.5 xmax outflow
    near 0.5 a mean_head
    near 7.5 a mean_flow
    near "3 * 0.01 / 2" a sensitivity_along
    faces=$(sed -n 's/.*NumberOfLines="\([0-9]*\)".*/\1/p' "$work/f.vtp")
    holds "($(total f.vtp flow) / $faces - 7.5) ^ 2 < 1e-16"
    has f.vtp 'Name="head"'
    run 0 solve "$work/slab.ini" --set "fault a.transmissibility=2" --out "$work/f.png"
    has out "flow along"
    refused 1 "--set fault a.conductivity_along=-1: 'conductivity_along' must be zero or positive" \
        solve "$work/slab.ini" --set "fault a.conductivity_along=-1"
    refused 1 "slab.ini:7: " solve "$work/slab.ini" --set solver.method=published
}

# At the centre of the unit square, p = Q / (2 pi k b) (ln(0.5393526 / r) + skin).
write well.ini "[mesh]" "box = 0 0, 1 1" "size = 0.125" "thickness = 2" \
    "[well w]" "at = 0.5 0.5" "radius = 1e-3" "skin = 2" "rate = 6" \
    "[boundary all]" "box = 0 0, 1 1" "pressure = 0"
resistance="(log(539.3526) + 2) / (4 * 3.14159265)"

a_well_at_a_rate_or_a_pressure() {
    solve "$work/well.ini" --sensitivity pressure:w --set rock.permeability=1
    near 6 wells w rate
    within 0.01 "6 * $resistance" wells w pressure
    within 0.01 "-6 * $resistance" rocks sensitivity
    solve "$work/well.ini" --set "well w.pressure=5" --sensitivity rate:w --set rock.permeability=1
    near 5 wells w pressure
    within 0.01 "5 / ($resistance)" wells w rate
    within 0.01 "5 / ($resistance)" rocks sensitivity
    refused 1 "the nearest is 'w'" solve "$work/well.ini" --sensitivity pressure:v
    refused 1 "well.ini:5: " solve "$work/well.ini" --set "well w.radius=0.7"
}

a_vertical_well_and_a_screen() {
    write bore.ini "[mesh]" "box = 0 0, 1 1" "horizons = 0, -2" "size = 0.25" \
        "[well w]" "at = 0.5 0.5" "radius = 1e-3" "skin = 2" "rate = 6" \
        "[boundary all]" "points = 0 0, 1 0, 1 1, 0 1, 0 0" "pressure = 0"
    solve "$work/bore.ini" --out "$work/w.vtp"
    within 0.02 "6 * $resistance" wells w pressure
    has w.vtp '0.5 0.5 -2'
    solve "$work/bore.ini" --set "well w.points=0.5 0.5 0, 0.5 0.5 -2"
    within 0.02 "6 * $resistance" wells w pressure
    refused 1 "bore.ini:5: " solve "$work/bore.ini" --set "well w.points=3 3 0, 3 3 -2"
}

check only_in_tighter_rock
check a_conduit_along_a_slab
check a_well_at_a_rate_or_a_pressure
check a_vertical_well_and_a_screen

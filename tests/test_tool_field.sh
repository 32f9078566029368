#!/bin/sh
# The tool from outside, on maps, grids, units and heads.
BUILD=${BUILD:-build}
work=$BUILD/test_tool_field
slab=tests/cases/slab.ini upright=tests/cases/upright.ini maps=tests/data/maps
. tests/tool.sh

# ---- Faults ----

names_and_values_come_from_columns() {
    write lines.csv 'tf;y;Name;x' '0,5;0;East;0,5' '0,5;1;East;0,5' '0,25;0;West;1,5' '0,25;1;West;1,5'
    for file in $maps/lines.geojson $maps/lines.shp $maps/lines.gmt "$work/lines.csv"; do
        solve $slab --set "fault main.file=$file" --set "fault main.name_column=name" \
            --set "fault main.transmissibility_column=tf"
        near 1/8 xmax outflow
        near 0.5 main/West mean_jump
    done
    set -- $slab --set "fault main.file=$file"
    solve "$@" --set "fault main.transmissibility_column=tf dm"
    near 1/62 xmax outflow
    solve "$@" --set "fault main.name_column=Name" --set "mesh.box=0 0, 1 1"
    has err '1 of 2 named faults, such as "main/West", lie outside'
    lacks out '"main/West":'
    solve "$@" --set "fault main.name_column=file"
    near 2 main/lines measure
    refused 1 "all of the faults" solve "$@" --set "fault main.name_column=Name" --set "mesh.box=5 0, 6 1"
    refused 1 "it has tf, Name" solve "$@" --set "fault main.name_column=nom"
    refused 1 "'Name' is 'East' in record 1" solve "$@" --set "fault main.transmissibility_column=Name"
}

degrees_are_projected() {
    write equator.geojson '{"type": "LineString", "coordinates": [[3, -0.1], [3, 0.1]]}'
    write probes.csv lat,lon 0.001,3.000001
    set -- $slab --set "mesh.box=499999 0, 500001 200" --set mesh.size=20 \
        --set "fault main.file=$work/equator.geojson"
    refused 1 "add 'utm_zone = 31N'" solve "$@"
    solve "$@" --set mesh.utm_zone=31N --probe "$work/probes.csv"
    near 50 xmax outflow
    holds "($(value probes pressure) - (1 - 0.1113) / 4) ^ 2 < 1e-8"
}

a_dipping_trace_seals() {
    for points in "0.5 0, 0.5 1" "0.5 -1, 0.6 0.5, 0.5 2"; do
        solve $slab --set "mesh.box=0 0 0, 2 1 1" --set mesh.size=0.25 --set "fault main.dip=45" \
            --set "fault main.points=$points" --set "fault main.transmissibility=0"
        near 0 xmax outflow
        holds "($(value main measure) / sqrt(2) - 1) ^ 2 < 1e-5"
    done
}

faults_are_written_face_by_face() {
    for method in immersed mixed split; do
        solve $slab --set solver.method=$method --set "fault main.points=1 0.2, 1 0.5, 1.1 0.8" \
            --set "fault main.transmissibility=0.5 2" --set mesh.thickness=3 --out "$work/f.vtp" \
            --set "fault twin.points=1 0.3, 1 0.4" --set "fault twin.transmissibility=1"
        holds "($(total f.vtp flux) - $(value main flux) - $(value twin flux)) ^ 2 < 1e-20"
    done
    solve $slab --set "mesh.box=0 0 0, 2 1 3" --set mesh.size=1 --out "$work/f.vtp" \
        --set "fault main.points=1 0 0, 1 1 0, 1 1 3, 1 0 3"
    holds "($(total f.vtp flux) - 0.75) ^ 2 < 1e-16 && ($(total f.vtp jump) - $(total f.vtp t_f)) ^ 2 < 1e-14"
}

info_describes_maps_and_grids() {
    run 0 info $maps/lines.shp --json --out "$work/read.vtp"
    near 3 parts
    near 2 measure
    has out '"West"'
    has read.vtp 'NumberOfLines="3"'
    run 0 info tests/data/sheet.obj --json
    near 1 measure
    write equator.geojson '{"type": "LineString", "coordinates": [[3, 0], [3, 0.001]]}'
    run 0 info "$work/equator.geojson"
    has out "utm_zone = 31N"
    has out "length    110.53"
    run 0 info tests/cases/dome.asc --json
    near 4 columns
}

# ---- Rocks and meshes ----

a_grid_gives_the_permeability() {
    write k.asc "ncols 2" "nrows 2" "xllcorner 0" "yllcorner 0" "dx 1" "dy 0.5" "-9999 -9999" "1 4"
    set -- $slab --set "rock.permeability_file=$work/k.asc" --set mesh.size=0.3
    solve "$@"
    near "0.5 / (1 + 1 / 4 + 2)" xmax outflow
    solve "$@" --set "mesh.horizons=0, -3" --set "rock.permeability_file=$work/k.asc dm2"
    near "1.5 / (100 + 100 / 4 + 2)" xmax outflow
    refused 1 "its grid covers only (0, 0) to (2, 1)" solve "$@" --set "mesh.box=0 0, 3 1"
}

a_header_names_the_permeability() {
    write k.csv "For x and y" porosity,K_z,id,PERMX 0.2,9,1,1 0.2,9,2,1 0.3,9,3,0.2 0.3,9,4,0.2
    set -- $upright --set "rock.permeability_file=$work/k.csv"
    solve "$@"
    near 0.125 outlet outflow
    write k.csv permeability n/a 2 3 4
    refused 1 'k.csv:2: column 1 is "n/a"' solve "$@"
    write k.csv porosity 0.1 0.2 0.3 0.4
    refused 1 "no column named permeability" solve "$@"
    write k.csv cell,k 2,1.5 1,1 3,1 4,1
    refused 1 "sort them" solve "$@"
    refused 1 "but [mesh] is a box" solve $slab --set "rock.permeability_file=$work/k.csv"
}

zones_are_picked_by_name() {
    write zones.csv unit,x,y clay,0,0 clay,0.5,0 clay,0.5,1 clay,0,1 sand,1.5,0 sand,2,0 sand,2,1 sand,1.5,1
    write 'a#1.csv' 1,0,1,1
    write zones.ini '[mesh]' 'box = 0 0, 2 1' '[boundary xmin]' 'pressure = 1' '[boundary xmax]' 'pressure = 0' \
        '[rock clay]' 'file = zones.csv#both' 'name_column = unit' 'permeability = 0.1' \
        '[rock Sand]' 'file = zones.csv' 'name_column = unit' 'permeability = 2' \
        '[fault f]' 'file = a#1.csv' 'transmissibility = 1'
    solve "$work/zones.ini" --set solver.tolerance=1e-12
    near "1 / (5 + 1 + 0.25 + 1)" xmax outflow
}

meshes_come_from_vtu() {
    write m.ini '[mesh]' '[boundary xmin]' 'pressure = 1' '[boundary xmax]' 'pressure = 0' '[solver]' 'tolerance = 1e-12'
    solve "$work/m.ini" --set mesh.file=$maps/slab_zlib.vtu --set "rock 0.permeability=0.5"
    near 1/3 xmax outflow
    solve $slab --out "$work/own.vtu"
    solve "$work/m.ini" --set mesh.file=own.vtu
    near 0.5 xmax outflow
}

# ---- Units and heads ----

a_groundwater_case() {
    write heads.ini '[mesh]' 'box = 0 0, 2 1 km' 'thickness = 20 m' '[rock]' 'conductivity = 8.64 m/d' \
        '[fault f]' 'points = 1 0, 1 1 km' 'conductivity = 0.00864 m/d' 'thickness = 2 m' \
        '[boundary xmin]' 'head = 10 m' '[boundary xmax]' 'head = 0' '[solver]' 'tolerance = 1e-12' 'bounds = yes'
    write p.csv 500,500
    solve "$work/heads.ini" --probe "$work/p.csv" --out "$work/h.vtu" --out "$work/h.csv" --sensitivity outflow:xmax
    near 0.005 xmax outflow
    near 0.005 f flux
    near 0.05 bounds upper
    near "0.005 / 2 / 5e-8" f sensitivity
    near 8.75 probes head
    has h.vtu 'Name="head"'
    has h.csv "x,y,head,"
    lacks h.vtu pressure
    lacks out pressure
    solve "$work/heads.ini" --set "boundary xmin.inflow=0" --set "well w.at=300 400" --set "well w.rate=7 L/s"
    near 0.007 xmax outflow
}

the_guide_says_what_its_example_gives() {
    sed -n '/^```ini/,/^```$/p' docs/from-a-map.md | grep -v '^```' >"$work/quoted.ini"
    sed 1d examples/aquifer/aquifer.ini | cmp -s - "$work/quoted.ini" || complain "the guide quotes another case"
    solve examples/aquifer/aquifer.ini --probe examples/aquifer/wells.csv
    holds "($(value xmin outflow) + 0.022) ^ 2 < 0.0005 ^ 2 && ($(value map/Quarry mean_jump) + 7) ^ 2 < 0.5 ^ 2"
    lacks out "  null" # no probe is outside
}

# ---- The terminal and the disk ----

names_reach_the_terminal_as_text() {
    LC_ALL=C sed "s/main fault/$(printf 'St\366rung\033')/" tests/cases/upright.msh >"$work/odd.msh"
    run 0 info "$work/odd.msh"
    has out "$(printf 'St\303\266rung\\x1b')"
    write odd.ini '[mesh]' 'file = odd.msh' '[boundary inlet]' 'pressure = 1' '[boundary outlet]' 'pressure = 0' \
        "$(printf '[fault St\303\266rung\033]')" 'transmissibility = 1'
    run 0 solve "$work/odd.ini"
    has out 'rung\x1b '
    refused 1 '\x1b[2J' solve $slab --set "$(printf 'mesh.\033[2J=1')"
}

a_saved_file_keeps_its_mode() {
    write kept.vtu old
    chmod 640 "$work/kept.vtu"
    solve $slab --out "$work/kept.vtu"
    ls -l "$work/kept.vtu" >"$work/listing"
    has listing "-rw-r-----"
}

for name in names_and_values_come_from_columns degrees_are_projected a_dipping_trace_seals \
    faults_are_written_face_by_face info_describes_maps_and_grids a_grid_gives_the_permeability \
    a_header_names_the_permeability zones_are_picked_by_name meshes_come_from_vtu \
    a_groundwater_case the_guide_says_what_its_example_gives \
    names_reach_the_terminal_as_text a_saved_file_keeps_its_mode; do
    check $name
done

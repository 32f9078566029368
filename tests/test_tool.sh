#!/bin/sh
# The tool from outside: closed forms, outputs, and each way to fail.
BUILD=${BUILD:-build}
work=$BUILD/test_tool
slab=tests/cases/slab.ini upright=tests/cases/upright.ini
. tests/tool.sh

# ---- Closed forms ----

slab_by_each_method() {
    for method in immersed mixed split; do
        solve $slab --set solver.method=$method
        has out "\"method\": \"$method\""
        has out '"converged": true'
        near 0.25 xmax outflow
        near -0.25 xmin outflow
        near 0.25 main flux
        near 0.5 main mean_jump
        near 1 main measure
        holds "$(value seconds total) >= $(value seconds solve) && $(value buffer_bytes) > 0"
    done
    for method in published regularised; do
        solve $slab --set solver.method=$method --set mesh.size=0.05 --set solver.tolerance=1e-8
        holds "($(value xmax outflow) - 0.25) ^ 2 < 0.03 ^ 2"
    done
}

slab_in_one_and_three_dimensions() {
    solve $slab --set "mesh.box=0, 2" --set "fault main.points=0.7, 1.1" \
        --set "fault main.transmissibility=0.5 0.25"
    near 1/8 xmax outflow
    solve $slab --set "mesh.box=0 0 0, 2 1 3" --set mesh.size=1 \
        --set "fault main.points=1 0 0, 1 1 0, 1 1 3, 1 0 3"
    near 0.75 xmax outflow
}

rocks_fluid_and_boundaries() {
    solve $slab --set rock.permeability=2 --set "rock tight.box=1.5 0, 2 1" \
        --set "rock tight.permeability=0.1 7" --set fluid.viscosity=2
    near "1 / (0.75 + 5 + 2) / 2" xmax outflow
    solve $slab --set "boundary xmin.inflow=3" --set rock.source=1 \
        --set "rock dry.box=0 0, 0.5 1" --set "rock dry.source=0" \
        --set "well w.at=0.3 0.4" --set "well w.rate=0.25"
    near 4.75 xmax outflow
    solve $slab --set "boundary xmax.conductance=1"
    near 0.2 xmax outflow
    solve $slab --set fluid.density=2 --set "fluid.gravity=0 -5" \
        --set "boundary xmin.pressure_gradient=0 -10" --set "boundary xmax.pressure_gradient=0 -10"
    near 0.25 xmax outflow
}

faults_from_a_file() {
    printf 'id;x0;y0;x1;y1\r\n1;0,5;0;0,5;1\r\n2;1,5;0;1,5;1\r\n' >"$work/network.csv"
    solve $slab --set "fault main.file=$work/network.csv" --set "fault main.transmissibility=1 0.5"
    near 0.2 xmax outflow
    near 2 main measure
}

# refused_cells "ROW..." MESSAGE
refused_cells() {
    printf '%s\n' $1 >"$work/k.csv"
    refused 1 "$2" solve $upright --set "rock.permeability_file=$work/k.csv"
}

groups_and_cell_permeability() {
    solve $upright --set "rock shale.permeability=0.5"
    near 0.2 outlet outflow
    printf 'kx,kz\n1,9\n1,9\n0.2,9\n0.2,9\n' >"$work/k.csv"
    solve $upright --set "rock.permeability_file=$work/k.csv" --set mesh.size=0.4
    near 0.125 outlet outflow
    refused_cells '1 1 1' "3 rows, but the mesh has 4"
    refused_cells '1,5 2,5 3,5 4,5.5' "numbers the rows"
    refused_cells 'k 1,5e-9 2,5e-9 7,5e-9 4,5e-9' "decimal commas"
    refused_cells '1.5,2 1.5,2 1.5,x 1.5,2' "k.csv:3: "
    refused_cells '1.5,2,3 1.5,2,3 1.5,2,3 1.5,2,3' "must have 1 column"
}

points_in_space_or_in_the_frame() {
    for points in "0.5 5 0, 0.5 5 1" "0.5 0, 0.5 1"; do
        solve $upright --set "fault b.points=$points" --set "fault b.transmissibility=1"
        near 0.2 outlet outflow
    done
    solve $upright --set "boundary inlet.pressure_gradient=0 0.2 0"
    near 0.5 outlet outflow
    for row in 0.5,5,0.25 0.5,0.25 0.5,0.25,77; do
        echo $row >"$work/points.csv"
        solve $upright --probe "$work/points.csv"
        near 0.875 probes pressure
    done
    has err "own frame"
    refused 1 "not on the mesh's plane" solve $upright --set "well w.at=1 4 1" --set "well w.rate=1"
}

probes() {
    printf 'x,y,note\n0.5,0.5,a\n9,9,b\n' >"$work/points.csv"
    solve $slab --probe "$work/points.csv" --out "$work/probes.csv"
    near 0.875 probes pressure
    near 0.25 probes velocity
    has out "    null"
    has err "1 of 2 probes is outside"
    has probes.csv "x,y,pressure,velocity_x,velocity_y"
    has probes.csv "9,9,,,"
    holds "$(awk -F, 'NR == 2 { print $3 }' "$work/probes.csv") == $(value probes pressure)"
}

sensitivities() {
    solve $slab --set rock.permeability=1 --sensitivity outflow:xmax
    near 0.25 main sensitivity
    near 0.125 rocks sensitivity
    solve $slab --sensitivity pressure:0.5,0.5
    near -0.125 main sensitivity
    refused 1 "the nearest is 'xmax'" solve $slab --sensitivity outflow:xmaks
    refused 1 "takes 2 coordinates" solve $slab --sensitivity pressure:1
    refused 1 "not published" solve $slab --sensitivity outflow:xmax --set solver.method=published
}

bounds_and_accuracy() {
    set -- $slab --set "fault main.points=1 0.3, 1 0.7" --set solver.tolerance=1e-9
    solve "$@" --set solver.accuracy=2e-3
    holds "$(value bounds gap) < 2e-3 && $(value refinements lower) <= $(value bounds lower)"
    has out '"guaranteed": true'
    has out '"accuracy_reached": true'
    has err "refinement  1:"
    run 3 solve "$@" --json --set solver.accuracy=1e-9 --set limits.cells=1500 --out "$work/best.vtu"
    has out '"accuracy_reached": false'
    has best.vtu "</VTKFile>"
    holds "$(value cells) <= 1500"
}

the_error_is_estimated_unless_it_is_turned_off() {
    set -- $slab --set "fault main.points=1 0.3, 1 0.7" --set solver.tolerance=1e-9
    solve "$@" --set solver.accuracy=1e-3
    close=$(value xmax outflow)
    solve "$@"
    holds "($(value xmax outflow) / $close - 1) ^ 2 < (1.25 * $(value estimated_error)) ^ 2"
    holds "$(value estimated_error) < 0.05"
    solve "$@" --set solver.estimate=no
    has out '"estimated_error": null'
    grep -v '^size' $slab >"$work/unsized.ini"
    run 0 solve "$work/unsized.ini"
    has out "size       chosen: refined 0 times"
    has out "error      about 0.00 %"
}

# ---- Reports and files ----

summary_and_outputs() {
    run 0 solve tests/cases/field.ini --out "$work/a.vtu" --out "$work/a.PNG" --out="$work/a.msh"
    has out "east 1.b"
    has out "wrote      $work/a.vtu"
    has a.vtu "</VTKFile>"
    has a.PNG IHDR
    [ "$(wc -c <"$work/a.PNG")" -lt 400000 ] || complain "the picture is too large"
    run 0 info "$work/a.msh" --json
    near 6e6 measure
    solve $slab --set "mesh.box=0, 2" --set "fault main.points=1" --out "$work/curve.png"
    has curve.png IEND
}

matrix_market() {
    solve $slab --set solver.method=split --out "$work/system.mtx"
    unknowns=$(value unknowns)
    has system.mtx "$unknowns $unknowns "
    has system_rhs.mtx "%%MatrixMarket matrix array real general"
    holds "$(wc -l <"$work/system_rhs.mtx") == $unknowns + 2"
}

names_are_escaped() {
    odd=$(printf 'a"b\\c\td\303\251\351')
    solve $slab --set "fault $odd.points=0.5 0, 0.5 1" --set "fault $odd.transmissibility=1"
    has out "$(printf '"a\\"b\\\\c\\u0009d\303\251\\u00e9"')"
}

info() {
    run 0 info tests/cases/upright.msh --json
    near 2 dimension
    near 6 vertices
    near 7 nodes
    near 4 cells
    near 2 measure
    has out '"name": "main fault", "tag": 3, "dimension": 1, "kind": "faces", "count": 1'
    has out '"measure": 1, "boundary": 0, "interior": 1, "unmatched": 0'
    has out '"frame"'
    run 0 info tests/cases/upright.msh
    has out "1 on the boundary"
}

# ---- Failures ----

usage() {
    run 0 --version
    has out "faultflow 1."
    run 0 solve --help
    sed -n '/^  \[mesh\]/,/^$/p' "$work/out" >"$work/help.ini"
    solve "$work/help.ini" --set mesh.size=0.25
    refused 2 "expected 'solve"
    refused 2 "not 'slove'" slove
    refused 2 "needs a case file" solve
    refused 2 "input file is given twice" solve $slab $slab
    refused 2 "the nearest is --probe" solve $slab --prob x
    refused 2 "--out needs a value" solve $slab --out
    refused 2 "--json takes no value" solve $slab --json=no
    refused 2 "not 'a.vtk'" solve $slab --out a.vtk
    refused 2 "needs --probe" solve $slab --out "$work/a.csv"
    refused 2 "SECTION.KEY=VALUE" solve $slab --set size=0.1
    refused 2 "outflow:BOUNDARY" solve $slab --sensitivity flow
    refused 2 "needs --out FILE.png" solve $slab --slice z=1
    refused 2 "--slice takes" solve $slab --slice w=1
    refused 2 "not for 'info'" info a.msh --out a.vtu
}

bad_input() {
    refused 1 "none.ini" solve "$work/none.ini"
    refused 1 "slab.ini" info $slab
    refused 1 "none.msh" solve $slab --set mesh.file=none.msh
    refused 1 "none.csv" solve $slab --probe "$work/none.csv"
    printf '1,1\n1,x\n' >"$work/bad.csv"
    refused 1 "bad.csv" solve $slab --probe "$work/bad.csv"
    refused 1 "slab.ini:6: " solve $slab --set "fault main.points=7 7, 8 8"
    refused 1 "inlet" solve $upright --set "boundary inlt.pressure=1"
    refused 1 "[limits]" solve $slab --set mesh.size=1e-9
    refused 1 "memory" solve $slab --set limits.memory_bytes=5000
    refused 1 "for a 3D case" solve $slab --slice z=1 --out "$work/a.png"
    refused 1 "misses the mesh" solve $slab --set "mesh.box=0 0 0, 1 1 1" --slice z=2 \
        --set "fault main.points=0 0 0, 0 1 0, 1 1 1" --out "$work/a.png"
}

inputs_are_never_overwritten() {
    cp tests/cases/upright.* "$work"
    echo 1,1 >"$work/points.csv"
    refused 2 "would overwrite" solve "$work/upright.ini" --out "$work/./upright.msh"
    refused 2 "would overwrite" solve $slab --probe "$work/points.csv" --out "$work/points.csv"
    cmp -s tests/cases/upright.msh "$work/upright.msh" || complain "the mesh was changed"
}

failed_writes() {
    run 1 solve $slab --out "$work/none/a.vtu"
    has err "none/a.vtu"
    mkdir "$work/folder.vtu"
    run 1 solve $slab --out "$work/folder.vtu"
    lacks out wrote
    $EMULATOR "$BUILD/faultflow" solve $slab 1<$slab 2>"$work/err"
    holds "$? == 1"
    has err "standard output"
}

no_convergence() {
    set -- solve $slab --set mesh.size=0.05 --set solver.linear=cg-ic --set solver.max_iterations=1
    refused 3 "faultflow: " "$@"
    run 3 "$@" --json --out "$work/never.vtu"
    has out '"converged": false'
    lacks out outflow
    [ ! -e "$work/never.vtu" ] || complain "a result was written"
}

for name in slab_by_each_method slab_in_one_and_three_dimensions rocks_fluid_and_boundaries \
    faults_from_a_file groups_and_cell_permeability points_in_space_or_in_the_frame probes \
    sensitivities bounds_and_accuracy summary_and_outputs matrix_market names_are_escaped info \
    the_error_is_estimated_unless_it_is_turned_off \
    usage bad_input inputs_are_never_overwritten failed_writes no_convergence; do
    check $name
done

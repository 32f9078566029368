# The tool on other people's meshes, and its output in other people's readers.
# Needs Gmsh, and VTK for the Python in $PYTHON.
tool=$BUILD/faultflow work=$BUILD/validate
mkdir -p "$work"
files=$(cd "$DATA/meshes" && pwd)

report() { if [ "$1" -eq 0 ]; then echo "ok $2"; else echo "FAIL $2"; fi; }

# flow CASE ARGUMENT...: the size of the first boundary's outflow.
flow() {
    "$tool" solve "$@" --json 2>>"$work/warnings" | tr ',{}' '\n\n\n' |
        awk -F: '/"outflow"/ { sub(/-/, "", $2); print $2; exit }'
}

# near A B TOLERANCE
near() { awk -v a="$1" -v b="$2" -v t="$3" 'BEGIN { exit !(b > 0 && a / b - 1 <= t && 1 - a / b <= t) }'; }

# write_case NAME MESH INLET OUTLET FAULT...: sandstone and water, under a drop of 1 MPa.
write_case() {
    case_file=$work/$1.ini
    printf '[mesh]\nfile = %s\n[fluid]\nviscosity = 1e-3\n[rock]\npermeability = 1e-13\n' "$2" >"$case_file"
    printf '[boundary %s]\npressure = 3.1e7\n[boundary %s]\npressure = 3e7\n' "$3" "$4" >>"$case_file"
    shift 4
    for fault; do
        printf '[fault %s]\npermeability = 1e-19\nthickness = 1\n' "$fault" >>"$case_file"
    done
}

check_field() {
    name=$1
    write_case "$@"
    mixed=$(flow "$case_file" --set solver.method=mixed)
    immersed=$(flow "$case_file" --out "$work/$name.vtu")
    echo "  $name: immersed $immersed, mixed $mixed"
    near "$immersed" "$mixed" 0.02
    report $? "${name}_methods_agree"
    "$PYTHON" tests/validate/vtu_jump.py "$work/$name.vtu" 1e4 1e6
    report $? "${name}_jump_in_vtk"
}

check_field ridgecrest "$files/files/pylith_crustal_strikeslip_2d.msh" boundary_west boundary_east \
    fault_main fault_west fault_east
check_field buried "$files/files/pylith_buried_fault_3d.msh" boundary_xneg boundary_xpos fault

# A group that is not embedded is cut in. The mesh as solved reads back, also by way of Gmsh.
write_case loose "$files/files/pylith_noembed_tri.msh" boundary_xneg boundary_xpos fault
for name in loose buried; do
    first=$(flow "$work/$name.ini" --set solver.method=mixed --set mesh.size=3000 --out "$work/$name.msh")
    gmsh -v 1 -0 "$work/$name.msh" -format msh41 -o "$work/$name-gmsh.msh"
    for mesh in "$name" "$name-gmsh"; do
        near "$(flow "$work/$name.ini" --set solver.method=mixed --set "mesh.file=$mesh.msh")" "$first" 1e-7
        report $? "${mesh}_reads_back"
    done
done

write_case loose2 "$files/files/flow123d_square_2x2_frac_nc.msh" xmin xmax 1d
near "$(flow "$case_file" --set mesh.size=0.02)" "$(flow "$case_file" --set mesh.size=0.02 --set solver.method=split)" 0.02
report $? nonconforming_fracture_is_cut_in

# One square, exported in every way that keeps its groups. Medit keeps the curves' own numbers.
write_case export "$files/generated/twogroups_22.msh" left right "main fault"
expected=$(flow "$case_file")
for mesh in neg_twogroups_41 neg_twogroups_41b param_22 param_41b part_22 part_41 saveall_41 twogroups_22b; do
    near "$(flow "$case_file" --set "mesh.file=$files/generated/$mesh.msh")" "$expected" 1e-7
    report $? "${mesh}_gives_the_same_flow"
done
"$tool" solve "$case_file" --set "mesh.file=$files/generated/saveall_22.msh" 2>&1 | grep -q 'SaveAll'
report $? saveall_22_names_the_cause
write_case medit "$files/generated/gmsh_export.mesh" 4 2 5
near "$(flow "$case_file")" "$expected" 1e-7
report $? medit_export_gives_the_same_flow

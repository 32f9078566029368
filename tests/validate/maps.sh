# Maps as other people published them, and inputs that are easy to misread.
work=$BUILD/validate_maps
. tests/tool.sh
field=$(cd "$DATA/field" && pwd) cases=$DATA/cases

# about EXPECTED TOLERANCE KEY...
about() {
    expected=$1 tolerance=$2
    shift 2
    holds "($(value "$@") - ($expected)) ^ 2 <= ($tolerance) ^ 2"
}

# network FILE ZONE LINES LENGTH ROUNDING BOX T_F LOWER UPPER
network() {
    run 0 info "$field/$1" --json --set mesh.utm_zone="$2"
    near "$3" parts
    about "$4" "$5" measure
    printf '%s\n' '[mesh]' "box = $6" "utm_zone = $2" '[fault f]' "file = $field/$1" "transmissibility = $7" \
        '[boundary xmin]' 'pressure = 1' '[boundary xmax]' 'pressure = 0' \
        '[solver]' 'accuracy = 3e-3' >"$work/network.ini"
    solve "$work/network.ini"
    echo "  $1: $(value bounds lower) to $(value bounds upper) on $(value cells) cells, $(value seconds total) s"
    holds "$(value bounds lower) <= $9 && $(value bounds upper) >= $8"
}

algeroyna() {
    network Algeroyna_1to100.csv 32N 65 191.82 0.005 "-54490 6732795, -54468 6732816" 0.05 0.5095 0.5100
}

reek_polygons() {
    for file in top_upper_reek_faultpoly.csv top_upper_reek_faultpoly.pol; do
        network $file 31N 7 53608.5 0.05 "459000 5929500, 466000 5938000" 1e-4 0.6985 0.6992
    done
}

california() {
    network CFM5.3_traces.shp 11N 350 12115779 0.5 "50000 3500000, 720000 4150000" 1e-5 0.6916 0.6934
    network CFM5.3_traces.utm 11N 350 12115680 0.5 "50000 3500000, 720000 4150000" 1e-5 0.6912 0.6937
}

cascadia() {
    network crescent_cfm_crustal_traces.geojson 10N 150 6847813 0.5 "250000 4350000, 1000000 5550000" \
        1e-5 1.4213 1.4251
}

freyberg_grid() {
    run 0 info "$field/k11.asc" --json
    near 223 no_data
    printf '%s\n' '[mesh]' 'box = 0 0, 5000 10000' '[rock]' "conductivity_file = $field/k11.asc" \
        '[boundary ymin]' 'head = 0' '[boundary ymax]' 'head = 1' >"$work/freyberg.ini"
    for method in immersed mixed split; do
        solve "$work/freyberg.ini" --set solver.method=$method
        echo "  k11.asc: $method $(value ymin outflow)"
        about 1.5745e-5 "0.02 * 1.5745e-5" ymin outflow
    done
}

opengeosys_mesh() {
    run 0 info "$field/ogs_2D_ts_0.vtu" --json
    about 11083365.9 0.05 measure
    near "2 * 3652" cells
    has out '"tag": 14,'
}

misread_faults() {
    solve "$cases/vertex_table_read_as_segments/case.ini"
    near 1/11 xmax outflow
    solve "$cases/zero_length_row_refused/case.ini"
    near 1/11 xmax outflow
    for file in xyzid.csv vertex.csv ../csv_first_row_dropped/net.csv; do
        solve "$cases/network_header_ignored/c.ini" --set "fault a.file=$file"
        near 1000 a measure
    done
    solve "$cases/ellipse_row_read_as_triangle/case.ini"
    has err ellipses
    solve "$cases/stl_padding/c.ini"
    near 0.125 a measure
    solve "$cases/stl_padding/c.ini" --set "fault a.file=cont.obj"
    near 0.25 a measure
}

misread_tables() {
    for file in csv_first_row_dropped/bar.csv csv_first_row_dropped/hash.csv \
        csv_id_read_as_x/numpy.txt csv_id_read_as_x/xcoord.csv; do
        solve "$cases/csv_id_read_as_x/c.ini" --probe "$cases/$file" --out "$work/p.csv"
        has p.csv 250,750,
        has p.csv 0,120,
    done
    refused 1 empty.csv:2 solve "$cases/csv_id_read_as_x/c.ini" --probe "$cases/csv_first_row_dropped/empty.csv"
    set -- "$cases/permeability_header_ignored/c.ini"
    printf '%s\n' 1 2 3 4 >"$work/k.csv"
    solve "$@" --set "rock.permeability_file=$work/k.csv"
    clean=$(value outlet outflow)
    solve "$@"
    near "$clean" outlet outflow
    refused 1 '"n/a"' solve "$@" --set rock.permeability_file=na.csv
}

misread_cases() {
    solve "$cases/semicolon_cuts_list/tensor.ini"
    about 0.923 0.0005 xmax outflow
    refused 1 semicolon solve "$cases/semicolon_cuts_list/points.ini"
    refused 1 "2 coordinates" solve "$cases/parentheses_regrouped/c.ini"
    solve "$cases/parentheses_regrouped/box.ini"
    near 0.5 xmax outflow
    for file in parentheses_regrouped/pairs typed_case_messages/hash typed_case_messages/lines; do
        solve "$cases/$file.ini"
        near 0.4 a measure
    done
    refused 1 thousands solve "$cases/blank_thousands/k.ini"
    refused 1 thousands solve "$cases/blank_thousands/t.ini"
    solve "$cases/typed_case_messages/fortran.ini"
    about 5e-14 1e-20 xmax outflow
    solve "$cases/typed_case_messages/units.ini"
    about 4.934616e-14 1e-19 xmax outflow
    solve "$cases/group_name_encoding/c.ini"
    near 2/7 outlet outflow
    run 0 info "$cases/escape_to_terminal/m.msh"
    has out '\x1b[31mred'
}

for name in algeroyna reek_polygons california cascadia freyberg_grid opengeosys_mesh \
    misread_faults misread_tables misread_cases; do
    check $name
done

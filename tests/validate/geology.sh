# Real fault surfaces and layers against their reference ranges, and the small cases of geometry.
tool=$BUILD/faultflow work=$BUILD/validate
mkdir -p "$work"
field=$(cd "$DATA/field" && pwd) cases=$DATA/cases

# expect NAME LOW HIGH TOLERANCE MAX_CELLS CASE ARGUMENT...
# The outflow through xmax is within TOLERANCE of the middle of the range, in under 100 iterations.
expect() {
    name=$1 low=$2 high=$3 tolerance=$4 limit=$5
    shift 5
    "$tool" solve "$@" --json 2>>"$work/warnings" | tr ',{}' '\n\n\n' | tr -d ' ' |
        awk -F: -v name="$name" -v low="$low" -v high="$high" -v t="$tolerance" -v limit="$limit" '
        /^"cells":/ && !cells { cells = $2 }
        /^"iterations":/ { iterations = $2 }
        /^"outflow":/ && ++boundaries == 2 { flow = $2 }
        END {
            middle = (low + high) / 2
            error = middle ? flow / middle - 1 : flow
            printf "  %s: flow %g (%+.2g), %d cells, %d iterations\n", name, flow, error, cells, iterations
            good = boundaries == 2 && error <= t && -error <= t && cells <= limit && iterations < 100
            print (good ? "ok " : "FAIL ") name
        }'
}

# surface NAME FILE BOX TRANSMISSIBILITY
surface() {
    printf '[mesh]\nbox = %s\n[fault f]\nfile = %s\ntransmissibility = %s\n' "$3" "$field/$2" "$4" >"$work/$1.ini"
    printf '[boundary xmin]\npressure = 1\n[boundary xmax]\npressure = 0\n' >>"$work/$1.ini"
}

expect landers 18544 18803 0.015 250000 "$field/landers.ini"
expect reek 6808 7020 0.02 150000 "$field/reek.ini"
surface bolton Bolton.ts "50394 5027194 -16580, 79316 5054128 2967" 3.4576e-6
surface without_crs Fault_without_crs.ts "602735 6083335 2054, 604101 6084798 2496" 6.835e-5
for method in immersed mixed split; do
    set -- --set solver.method=$method
    expect bolton_$method 17063 17144 0.015 300000 "$work/bolton.ini" "$@"
    expect without_crs_$method 459.8 461.1 0.015 300000 "$work/without_crs.ini" "$@"
    expect sealed_$method 0 0 1e-9 50000 "$cases/sealed_surface_leaks/case.ini" "$@"
    expect float32_$method 2785 2832 0.01 100000 "$cases/plane_in_float32/case.ini" "$@"
    expect curved_$method 679 695 0.012 300000 "$cases/curved_surface_slow/case.ini" "$@"
    expect layers_$method 17068.1 17068.1 1e-6 50000 "$cases/layers_cell_blowup/case.ini" "$@"
    expect parallel_$method 0.5 0.5 1e-6 100000 "$cases/parallel_faults_quadratic/case.ini" "$@"
    expect inactive_$method 0.5 0.5 1e-6 1000 "$cases/zero_permeability_refused/case.ini" "$@"
done

#!/bin/sh
# The tool from outside, on flow in time, pathlines and the tracer.
BUILD=${BUILD:-build}
work=$BUILD/test_tool_time
. tests/tool.sh

# cell FILE ROW COLUMN
cell() { awk -F, -v row="$2" -v column="$3" 'NR == row + 1 { print $column }' "$work/$1"; }
count() { grep -c -e "$2" "$work/$1"; }

# Theis, with k = 1, S = 1 and a rate of 4 pi through a thickness of 2: p = E1(r^2 / (4 t)) / 2.
write theis.ini "[mesh]" "box = -20 -20, 20 20" "size = 5" "thickness = 2" "[rock]" "storage = 1" \
    "[well w]" "at = 0 0" "radius = 0.01" "schedule = 0 12.566371, 1 0" \
    "[time]" "report = 0, 1, 2" "initial = 7"
write probes.csv x,y 1,0 30,0

a_pumping_test_and_its_recovery() {
    solve "$work/theis.ini" --probe "$work/probes.csv" --out "$work/p.csv" --out "$work/a&b.pvd" \
        --show drawdown --out "$work/d.png"
    near 7 times probes pressure
    near 12.566371 times time time w rate
    within 1e-6 12.566371 stored
    holds "($(value times time time w pressure) - 7 - 10.019444 / 2) ^ 2 < 0.05 ^ 2"
    holds "($(value wells w pressure) - 7 - log(2) / 2) ^ 2 < 0.005 ^ 2"
    has p.csv time,x,y,pressure,velocity_x,velocity_y
    has p.csv 2,30,0,,,
    holds "($(cell p.csv 3 4) - 7 - 1.044283 / 2) ^ 2 < 0.01 ^ 2 && $(count p.csv ,) == 7"
    has 'a&b.pvd' 'timestep="2" part="0" file="a&#38;b_0003.vtu"'
    has 'a&b_0003.vtu' '</VTKFile>'
    has d.png IEND
    refused 1 "needs a well with a 'radius'" solve "$work/theis.ini" --show drawdown:v --out "$work/d.png"
    refused 1 "needs [time] and a 'concentration'" solve "$work/theis.ini" --show breakthrough --out "$work/d.png"
    refused 2 "needs an --out FILE.png" solve "$work/theis.ini" --show drawdown
    refused 1 "the flow must be steady" solve "$work/theis.ini" --sensitivity pressure:w
}

an_interrupted_run_keeps_its_reports() {
    $EMULATOR "$BUILD/faultflow" solve "$work/theis.ini" --set time.every=1e-4 --json \
        --probe "$work/probes.csv" --out "$work/cut.csv" --out "$work/cut.pvd" >"$work/out" 2>"$work/err" &
    while [ ! -e "$work/cut_0002.vtu" ] && kill -0 $! 2>/dev/null; do sleep 0.05 || sleep 1; done
    kill $! $! 2>/dev/null
    wait $! 2>/dev/null
    holds "$? > 128"
    has out '"interrupted": true'
    has out '"warnings"'
    reports=$(count out '"time"')
    has err "interrupted after $reports of 20001 reports"
    holds "$reports >= 2 && $(count cut.pvd DataSet) == $reports && $(count cut.csv ,) == 1 + 2 * $reports"
    has "$(printf 'cut_%04d.vtu' "$reports")" '</VTKFile>'
}

# u = 1/4 through a fault, so water moves at 1 through a porosity of 1/4.
write slab.ini "[mesh]" "box = 0 0, 2 0.1" "size = 0.025" "thickness = 40" "[rock]" "porosity = 0.25" \
    "[fault f]" "points = 1.5 0, 1.5 0.1" "transmissibility = 0.5" \
    "[boundary xmin]" "pressure = 1" "[boundary xmax]" "pressure = 0" "[solver]" "tolerance = 1e-12"
write starts.csv x,y 0.5,0.03 9,9

particles_cross_a_slab() {
    solve "$work/slab.ini" --particles "$work/starts.csv" --out "$work/p.vtp" --out "$work/p.png"
    within 1e-6 1.5 particles time
    within 1e-6 2 particles end
    has out '"ends_at": "xmax"'
    has out '    null'
    has err "1 of 2 particles is outside"
    has p.vtp 'Name="time"'
    solve "$work/slab.ini" --particles "$work/starts.csv" --backward --max-time 0.2
    within 1e-6 0.3 particles end
    has out '"ends_at": null, "ending": "time"'
    run 0 solve "$work/slab.ini" --particles "$work/starts.csv" --backward
    has out "boundary xmin"
    refused 1 "--particles needs a 'porosity'" solve tests/cases/slab.ini --particles "$work/starts.csv"
    refused 2 "--backward needs --particles" solve "$work/slab.ini" --backward
}

# Ogata and Banks at x = v t = 0.5, with D = 0.025, is (1 + exp(20) erfc(sqrt(20))) / 2.
a_front_and_a_pulse() {
    write middle.csv x,y 0.5,0.05
    solve "$work/slab.ini" --set "boundary xmin.concentration=2" --set rock.dispersivity=0.025 \
        --set time.report=0.5 --probe "$work/middle.csv" --out "$work/c.csv" --out "$work/c.vtu"
    within 0.03 "2 * 0.561607" probes concentration
    has c.csv velocity_y,concentration
    has c.vtu 'Name="concentration"'
    solve "$work/slab.ini" --set "boundary xmin.concentration_schedule=0.1 3, 0.3 0" \
        --set "time.report=1, 4" --show breakthrough --out "$work/b.png" --out "$work/c.png"
    within 1e-6 "3 * 0.2" times tracer_mass
    within 1e-3 "3 * 0.2" xmax tracer_total
}

check a_pumping_test_and_its_recovery
check an_interrupted_run_keeps_its_reports
check particles_cross_a_slab
check a_front_and_a_pulse

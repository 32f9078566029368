#!/bin/sh
# Runs test programs and scripts from the project's root, and counts their "ok" and "FAIL" lines.
# BUILD is the build folder. EMULATOR, if set, runs the programs of another architecture.
BUILD=${BUILD:-build}
export BUILD EMULATOR
passed=0 failed=0
for test in "$@"; do
    log=$BUILD/$(basename "$test").log
    case $test in
    *.sh) sh "$test" ;;
    *) $EMULATOR "$test" ;;
    esac >"$log" 2>&1
    status=$?
    good=$(grep -c '^ok ' "$log")
    bad=$(grep -c '^FAIL ' "$log")
    if [ "$bad" -eq 0 ] && { [ "$status" -ne 0 ] || [ "$good" -eq 0 ]; }; then
        echo "FAIL $test ended with status $status" >>"$log"
        bad=1
    fi
    grep -v '^ok ' "$log"
    echo "$(basename "$test"): $good of $((good + bad))"
    passed=$((passed + good)) failed=$((failed + bad))
done
echo "$passed passed, $failed failed"
[ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]

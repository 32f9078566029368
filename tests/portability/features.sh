#!/bin/sh
# Each feature builds alone without a warning, works, and brings only what it is said to.
. tests/portability/common.sh

switches() {
    printf '%s' -DFAULTFLOW_MINIMAL
    printf ' -DFAULTFLOW_WITH_%s' "$@"
}

sorted() {
    printf '%s\n' "$@" | sort -u
}

# offers "FEATURE..." FLAG...: features.c finds these, and no others.
offers() {
    wanted=$1
    shift
    gcc -std=c99 "$@" $strict $here/features.c -lm -o "$work/features" &&
        found=$("$work/features")
    status=$?
    echo "found$found"
    [ $status -eq 0 ] && [ "$(sorted $found)" = "$(sorted $wanted)" ]
}

# trimmed_offers "FEATURE..." "CHOSEN..."
trimmed_offers() {
    awk -v with="$2" -f tools/bundle.awk src/bundle.h >"$work/faultflow.h" && offers "$1" -I"$work"
}

# fits PERCENT FEATURE...: of the 130.9 KiB that all of version 1.0.0 takes on a Cortex-M7.
fits() {
    percent=$1
    shift
    arm-none-eabi-gcc -std=c99 -Os -mcpu=cortex-m7 -mfloat-abi=hard -I. $(switches "$@") \
        -DFAULTFLOW_NO_STDIO -DFAULTFLOW_NO_MALLOC -c tools/library.c -o "$work/library.o" &&
        arm-none-eabi-size "$work/library.o" |
        awk -v percent="$percent" '{ print } NR == 2 { exit $1 + $2 > percent * 1.309 * 1024 }'
}

check "MINIMAL alone offers nothing" offers "" -DFAULTFLOW_MINIMAL
for method in SPLIT MIXED PUBLISHED; do
    check "$method alone" offers $method $(switches $method)
done
check "IMMERSED alone" offers IMMERSED $(switches IMMERSED)

# The others need a method to solve with.
while read -r feature others; do
    check "$feature alone compiles" gcc -std=c99 $strict $(switches "$feature") -fsyntax-only \
        tools/library.c
    check "$feature with SPLIT" offers "SPLIT $feature $others" $(switches SPLIT "$feature")
done <<END
IMMERSED MESHER MULTIGRID
PUBLISHED BLOCKS
MESHER
SURFACES MESHER
LAYERS SURFACES MESHER
BOUNDS MESHER
ESTIMATE BOUNDS LAYERS SURFACES MESHER
MULTIGRID
PREPARED
BLOCKS
READERS
SHAPE_READERS
WRITERS
CONDUITS MULTIGRID
WELLS MULTIGRID
TRANSIENT
PATHLINES MIXED
TRACER MIXED
END

# CHECKS adds warnings and TUNED speed, but neither a call.
check "CHECKS with SPLIT" offers SPLIT $(switches SPLIT CHECKS)
check "TUNED with MIXED and BOUNDS" offers "SPLIT MIXED MULTIGRID BOUNDS MESHER" \
    $(switches SPLIT MIXED BOUNDS TUNED)
check "TUNED with SPLIT" offers "SPLIT MULTIGRID" $(switches SPLIT TUNED)
check "a header trimmed to SPLIT" trimmed_offers SPLIT SPLIT
check "a header trimmed to the paper" trimmed_offers "PUBLISHED READERS" "PUBLISHED READERS"
check "a header trimmed to layers" trimmed_offers \
    "SPLIT IMMERSED MULTIGRID MESHER SURFACES LAYERS WRITERS" \
    "SPLIT IMMERSED LAYERS WRITERS"
check "a header trimmed to time and transport" trimmed_offers \
    "SPLIT MIXED MULTIGRID CONDUITS WELLS TRANSIENT PATHLINES TRACER" \
    "SPLIT CONDUITS WELLS TRANSIENT PATHLINES TRACER"
check "the paper's trimmed header is at most half of the whole" test \
    $((2 * $(awk -v with="PUBLISHED READERS" -f tools/bundle.awk src/bundle.h | wc -l))) \
    -le "$(wc -l <faultflow.h)"
check "SPLIT is small" fits 40 SPLIT
check "PUBLISHED with READERS is small" fits 65 PUBLISHED READERS

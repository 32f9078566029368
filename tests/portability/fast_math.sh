#!/bin/sh
# What must hold even when the compiler assumes that there is no NaN, and reorders sums.
. tests/portability/common.sh

holds() {
    "$1" -std=c99 -O2 -ffast-math -I. -DFAULTFLOW_MINIMAL -DFAULTFLOW_WITH_SPLIT \
        -DFAULTFLOW_WITH_MESHER -DFAULTFLOW_WITH_MULTIGRID $here/fast_math.c -lm -o "$work/fast" &&
        "$work/fast"
}

check "gcc -ffast-math" holds gcc
check "clang -ffast-math" holds clang

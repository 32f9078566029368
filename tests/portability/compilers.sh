#!/bin/sh
# The header draws no warning from any compiler, as C or as C++, and what they build is right.
. tests/portability/common.sh

# Some warnings come only from the optimiser, and some only without it.
for level in -O0 -O2; do
    for compiler in "gcc -std=c99" "clang -std=c99" "g++ -x c++ -std=c++11" \
        "clang++ -x c++ -std=c++11"; do
        check "$compiler $level" solves $compiler $level $strict
    done
done

check "gcc -O3" solves gcc -std=c99 -O3 $strict

takes_short_arrays() {
    gcc -std=c99 $strict -DFAULTFLOW_STATIC "$@" $here/short_arrays.c -lm -o "$work/short" &&
        "$work/short"
}

check "gcc -O2 inlines it on 1D arrays" takes_short_arrays -O2 -DDIM=1
check "gcc -O3 inlines it on 2D arrays" takes_short_arrays -O3 -DDIM=2

# The code that a lesson may inline is all in these features.
probes="-DFAULTFLOW_MINIMAL -DFAULTFLOW_WITH_MIXED -DFAULTFLOW_WITH_CONDUITS"
for lesson in $(grep -lE 'fflow_(solution_probe|locator_find|delta_at)' examples/[0-9]*.c); do
    check "gcc -O2 inlines it in $lesson" gcc -std=c99 -O2 -I. -Wall -Wextra -Werror $probes \
        -S "$lesson" -o /dev/null
done

cxx_calls_c() {
    gcc -std=c99 -I. -c tools/library.c -o "$work/library.o" &&
        g++ $strict "$work/library.o" -x c++ $here/solve.c -o "$work/mixed" && "$work/mixed"
}

check "C++ calls the library compiled as C" cxx_calls_c
check "tcc" solves tcc -I. -Wall -Werror
check "MinGW builds the library and the tool" x86_64-w64-mingw32-gcc -std=c99 $strict \
    tools/library.c tools/cli/*.c tools/run/*.c tools/case/*.c tools/maps/*.c tools/draw/*.c tools/util/*.c \
    -o "$work/faultflow.exe"

#!/bin/sh
# Each switch builds without a warning and solves, and none changes a public type.
. tests/portability/common.sh

# The public header as the compiler sees it, less the declarations of functions.
public_types() {
    gcc -std=c99 -E -P "$@" faultflow.h | tr -d '\n' | tr ';' '\n' |
        grep -Ev '^ *(extern|static) '
}

keeps_types() {
    public_types >"$work/plain" && grep -q fflow_context "$work/plain" &&
        public_types "$@" | diff "$work/plain" -
}

bare="-DFAULTFLOW_NO_STDIO -DFAULTFLOW_NO_MALLOC"
for switches in -DFAULTFLOW_STATIC -DFAULTFLOW_NO_STDIO -DFAULTFLOW_NO_MALLOC -DFAULTFLOW_NO_SIMD \
    -DFAULTFLOW_USE_LAPACKE -fopenmp "-DFAULTFLOW_STATIC -DFAULTFLOW_NO_SIMD $bare"; do
    libraries=
    [ "$switches" != -DFAULTFLOW_USE_LAPACKE ] || libraries=-llapacke
    check "$switches solves" solves gcc -std=c99 $strict $switches
    check "$switches under clang++" clang++ -x c++ -std=c++11 $strict $switches -fsyntax-only \
        tools/library.c
    check "$switches keeps the public types" keeps_types $switches
done

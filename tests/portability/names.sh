#!/bin/sh
# What the library adds to a program: its symbols, its macros and its types.
. tests/portability/common.sh

# symbols NAME FLAG...: lists an object's symbols as "type name". Without optimisation, no function
# is dropped; without position independence, constant tables of pointers are read-only.
symbols() {
    list=$work/$1
    shift
    gcc -std=c99 -I. -fno-pic "$@" -c tools/library.c -o "$list.o" &&
        nm -P "$list.o" | awk '{ print $2, $1 }' >"$list" && grep -qi '^t fflow_solve$' "$list"
}

exports_nothing() {
    symbols static -DFAULTFLOW_STATIC && grep '^[A-TV-Z]' "$work/static" | none
}

# A list of what is allowed, so that no new call of stdio or of the heap can slip past.
needs_only_strings_and_maths() {
    strings='mem(chr|cmp|cpy|move|set)|str(chr|cmp|c?spn|len|ncmp|rchr)'
    maths='a?(sin|cos|tan)|atan2|cbrt|ceil|copysign|erfc?|exp(m1)?|floor|fm(ax|in)|frexp|hypot'
    maths="$maths|ldexp|log(1p)?|pow|sqrt"
    symbols bare -DFAULTFLOW_NO_STDIO -DFAULTFLOW_NO_MALLOC &&
        grep '^U' "$work/bare" | grep -Ev "^U ($strings|$maths|__cpu_model)$" | none
}

includes_no_stdio_or_stdlib() {
    gcc -std=c99 -I. -DFAULTFLOW_NO_STDIO -DFAULTFLOW_NO_MALLOC -M tools/library.c >"$work/headers" &&
        grep -E '/std(io|lib)\.h' "$work/headers" | none
}

has_no_writable_data() {
    symbols plain && grep -i '^[bcdgs] ' "$work/plain" | none
}

unprefixed() {
    grep -Ev '^(fflowi?_|FFLOWI?_|FAULTFLOW_)'
}

macros_are_prefixed() {
    sed -n 's/^ *# *define  *\([A-Za-z0-9_]*\).*/\1/p' faultflow.h | unprefixed | none
}

# Functions, variables, types, tags and enumerators at file scope, from clang's syntax tree.
file_scope_names() {
    clang -std=c99 -I. -fsyntax-only -fno-color-diagnostics -Xclang -ast-dump "$1" |
        grep -E '^[|`]-|^[| ] [|`]-EnumConstantDecl' | grep -v ' implicit ' |
        sed -E "s/ '.*//; s/ definition$//; s/.* //" | grep -Ev '^(struct|union|.*[:>].*)$' |
        sort -u
}

declarations_are_prefixed() {
    grep '^#include <' faultflow.h | grep -Ev 'lapacke|omp' >"$work/system.c"
    file_scope_names "$work/system.c" >"$work/system"
    file_scope_names tools/library.c | comm -23 - "$work/system" >"$work/ours"
    [ "$(grep -cE '^(fflow_solve|fflow_block|FFLOW_OK)$' "$work/ours")" -eq 3 ] &&
        unprefixed <"$work/ours" | none
}

for property in exports_nothing needs_only_strings_and_maths includes_no_stdio_or_stdlib \
    has_no_writable_data macros_are_prefixed declarations_are_prefixed; do
    check $property $property
done

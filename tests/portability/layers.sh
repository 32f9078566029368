#!/bin/sh
# Each part of src/ compiles alone, and includes only its own layer and those below it.
. tests/portability/common.sh

layers_open_to() {
    case $1 in
    base) echo "base" ;;
    sparse | mesh) echo "base|$1" ;;
    surfaces | layers) echo "base" ;;
    model) echo "base|mesh|mesh/surfaces|mesh/layers" ;;
    meshing) echo "base|mesh|mesh/surfaces|mesh/layers|model" ;;
    fem) echo "base|sparse|mesh|model" ;;
    linear) echo "base|sparse|mesh|model|fem" ;;
    conduits | wells) echo "base|sparse|mesh|mesh/surfaces|mesh/layers|model|meshing|fem" ;;
    paper | analysis) echo "base|sparse|mesh|model|meshing|fem|linear|conduits|wells" ;;
    time | transport) echo "base|sparse|mesh|model|meshing|fem|linear|conduits|wells|immersed|analysis" ;;
    immersed) echo "base|sparse|mesh|model|meshing|fem|linear|paper" ;;
    flow) echo "base|sparse|mesh|model|meshing|fem|linear|paper|immersed|analysis|conduits|wells|time|transport" ;;
    meshes | shapes | writers) echo "base|sparse|mesh|flow/fem" ;;
    io) echo "base|sparse|mesh|flow/fem|meshes|shapes|writers" ;;
    esac
}

looks_only_down() {
    open=$(layers_open_to "$(basename "$1")")
    [ -n "$open" ] && grep -n '^ *# *include *"' "$1"/*.h |
        grep -Ev "\"(\.\./)*(($open)/)?[a-z0-9_]+\.h\"" | none
}

for layer in src/*/ src/*/*/; do
    check "$layer uses no layer above it" looks_only_down "$layer"
done
for part in src/*.h src/*/*.h src/*/*/*.h; do
    check "$part compiles alone" gcc -std=c99 $strict -Wno-unused -fsyntax-only -x c \
        -include stddef.h "$part"
done

includes_only() {
    grep -n '^ *# *include *"' "$1"/*.[ch] | grep -Ev "\"(\.\./(${2:-none})/)?[a-z0-9_]+\.h\"" | none
}

# The tool's folders, from the top down.
set -- cli run case maps draw util
for folder; do
    shift
    below=$(echo "$*" | tr ' ' '|')
    check "tools/$folder uses no folder above it" includes_only "tools/$folder" "$below"
done

# A module is a header, a source, or a pair of them.
crowded_folders() {
    find src tools -type f -name '*.[ch]' | sed 's/\.[ch]$//' | sort -u | sed 's|/[^/]*$||' |
        sort | uniq -c | awk '$1 > 24' | none
}

check "no folder holds more than 24 modules" crowded_folders
check "the paper's method is under 900 lines" test "$(cat src/flow/paper/*.h | wc -l)" -lt 900

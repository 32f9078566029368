# What the scripts here share. They run from the project's root.
here=tests/portability
work=${BUILD:-build}/portability/$(basename "$0" .sh)
strict="-I. -pedantic -Wall -Wextra -Wshadow -Wvla -Wconversion -Werror"
mkdir -p "$work" || exit 1

# check NAME COMMAND...: shows the command's output only if it fails.
check() {
    name=$1
    shift
    if ("$@") >"$work/output" 2>&1; then
        echo "ok $name"
    else
        echo "FAIL $name"
        head -n 60 "$work/output" | sed 's/^/  /'
    fi
}

# Passes its input on, and fails if there is any.
none() {
    ! grep .
}

# solves COMPILER FLAG...: builds solve.c with the library in it, and runs it.
solves() {
    "$@" -DFAULTFLOW_IMPLEMENTATION $here/solve.c $libraries -lm -o "$work/solve" && "$work/solve"
}

# passes_tests_on TRIPLE EMULATOR: `make test` for another processor. Static programs need no
# foreign loader. Emulated floating point is slow, so there are fewer random networks, and
# EMULATED_TESTS="mesh sparse" keeps only those test programs and scripts.
passes_tests_on() {
    programs= scripts=
    for test in $EMULATED_TESTS; do
        if [ -f "tests/test_$test.sh" ]; then
            scripts="$scripts tests/test_$test.sh"
        else
            programs="$programs $work/tests/test_$test"
        fi
    done
    NETWORKS=${NETWORKS:-20} make -s test BUILD="$work" CC="$1-gcc" EMULATOR="$2" \
        WARNINGS="-Wall -Wextra -Werror" LDFLAGS=-static \
        ${EMULATED_TESTS:+"TESTS=$programs" "TEST_SCRIPTS=$scripts"}
}

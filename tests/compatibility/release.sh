#!/bin/sh
# What was written for 1.0.0 builds against this header, gives its old answers, and fits the buffers
# that it needed then. `make compatibility` sets RELEASE and builds the library and the tool.
. tests/portability/common.sh

root=$PWD here=$PWD/tests/compatibility build=$(realpath "$BUILD") work=$(realpath "$work")
old=$work/1.0.0
unset BUILD MAKEFLAGS MFLAGS
rm -rf "$old" && mkdir "$old" && git archive "$RELEASE" | tar -x -C "$old" && cd "$old" &&
    gcc -std=c99 -O1 -DFAULTFLOW_IMPLEMENTATION -x c -c faultflow.h -o library.o &&
    mkdir old && mv faultflow.h old || exit 1

# then_build PROGRAM ARGUMENT... and now_build: with that release's library, and with this one.
then_build() {
    program=$1
    shift
    gcc -std=c99 -Iold -DFFLOW_IMPLEMENTED "$@" library.o -lm -o "$program"
}

now_build() {
    program=$1
    shift
    gcc -std=c99 -Wall -Wextra -Werror -Wno-unused-function -I"$root" -DFFLOW_IMPLEMENTED "$@" \
        "$build/library.o" -lm -o "$program"
}

passes_api_test() {
    now_build api tests/test_api.c && BUILD=. sh tests/run.sh ./api
}

check "its API test passes" passes_api_test

prints_its_quote() {
    sed -E 's/(static )?fflow_context ctx.*;/extern fflow_context ctx;/
            s/^int main.*/int lesson(int argc, char **argv)/' "$1" >lesson.c &&
        then_build before lesson.c "$here/lesson.c" &&
        now_build after -Wno-unused-parameter lesson.c "$here/lesson.c" &&
        size=$(./before 2>&1 >/dev/null) && [ "$size" -gt 0 ] && ./after "$size" >printed &&
        awk -v output=printed -f examples/check/compare.awk "$1"
}

for lesson in examples/[0-9]*.c; do
    check "$lesson prints what it quotes, in its old buffer" prints_its_quote "$lesson"
done

# It names no features, so it takes all that fflow_solve can reach. Only its flash limits the code.
runs_firmware() {
    cp "$root/faultflow.h" . && make -o faultflow.h CFLAGS=-O0 build/firmware/main.txt \
        build/firmware/host && rm faultflow.h &&
        sed '/^holds "linked library/,$d' examples/firmware/check.sh >firmware.sh &&
        BUILD=build sh tests/run.sh firmware.sh
}

check "its firmware runs in its buffers and its stack" runs_firmware

# report TOOL CASE: the JSON report's keys, each with the number after it.
report() {
    "$1" solve "$2" --json >report.json &&
        tr ',{[' '\n\n\n' <report.json | sed -n 's/^ *"\([a-z_]*\)": *\([-+.e0-9]*\).*/\1 \2/p'
}

# Every key is still there. The tool now grades at wells, which moves outflows by up to 2 %.
solves_alike() {
    report ./tool "$1" >before.txt && report "$build/faultflow" "$1" >after.txt && awk '
        NR == FNR { has[$1] = 1; if ($1 == "outflow") now[++count] = $2; next }
        !has[$1] { print "no key " $1; failed = 1 }
        $1 == "outflow" { was[++n] = $2; largest = $2 ^ 2 > largest ? $2 ^ 2 : largest }
        END {
            for (i = 1; i <= n; ++i)
                if ((now[i] - was[i]) ^ 2 > 0.02 ^ 2 * largest) {
                    print "an outflow was " was[i] " and is " now[i]
                    failed = 1
                }
            exit failed || n == 0 || n != count
        }' after.txt before.txt
}

then_build tool tools/cli/*.c
for case in meshes/*.ini tests/cases/*.ini; do
    check "$case solves as it did" solves_alike "$case"
done

then_build before "$here/buffers.c" && now_build after "$here/buffers.c" && ./before >sizes &&
    ./after fit <sizes || echo "FAIL the comparison of buffers ended early"

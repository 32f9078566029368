#!/bin/sh
# Usage: [UPDATE=1] lessons.sh BUILD SOURCE...
# Runs each lesson. Its output is quoted in its comment, between "Output:" and "Exercises:".
here=$(dirname "$0")
build=$1
shift

requote() {
    awk -v output="$2" '
        /^ \* Exercises:/ { is_quote = 0 }
        !is_quote { print }
        /^ \* Output:/ {
            is_quote = 1
            while ((getline line < output) > 0)
                print (line == "" ? " *" : " *     " line)
            print " *"
        }' "$1" > "$2.c" && { cmp -s "$2.c" "$1" || cp "$2.c" "$1"; }
}

status=0
for source; do
    program=$build/${source%.c}
    if ! "$program" > "$program.out"; then
        echo "FAILED  $source: it exits with an error"
        status=1
    elif [ "$UPDATE" = 1 ] && ! requote "$source" "$program.out"; then
        status=1
    elif awk -v output="$program.out" -f "$here/compare.awk" "$source"; then
        echo "ok      $source"
    else
        echo "FAILED  $source: if the change is meant, run make lessons UPDATE=1"
        status=1
    fi
done
exit $status

# What the tests of the tool from outside share. Set `work` to a folder of their own first.
rm -rf "$work" && mkdir -p "$work" || exit 1

complain() {
    echo "  $*"
    complaints=$((complaints + 1))
}

# run STATUS ARGUMENT...
run() {
    wanted=$1
    shift
    $EMULATOR "$BUILD/faultflow" "$@" >"$work/out" 2>"$work/err"
    status=$?
    [ "$status" -eq "$wanted" ] || complain "status $status from $*: $(cat "$work/err")"
}

solve() { run 0 solve --json "$@"; }
has() { grep -qF -e "$2" "$work/$1" || complain "no '$2' in $1: $(head -c 400 "$work/$1")"; }
lacks() { ! grep -qF -e "$2" "$work/$1" || complain "'$2' is in $1"; }

# refused STATUS MESSAGE ARGUMENT...
refused() {
    code=$1 message=$2
    shift 2
    run "$code" "$@"
    has err "$message"
    [ ! -s "$work/out" ] || complain "results were printed for $*"
}

# value KEY...: the number after the last key, finding each key after the one before.
value() {
    keys=$(printf '%s\n' "$@") awk '{ text = text $0 }
        END {
            count = split(ENVIRON["keys"], key, "\n")
            for (i = 1; i <= count; ++i) {
                at = index(text, "\"" key[i] "\":")
                if (!at) exit
                text = substr(text, at + length(key[i]) + 3)
            }
            if (match(text, /^[ []*-?[0-9][-+.e0-9]*/)) text = substr(text, 1, RLENGTH); else exit
            sub(/^[ []*/, "", text)
            print text
        }' "$work/out"
}

holds() { awk "BEGIN { exit !($1) }" || complain "not true: $1"; }

# near EXPECTED KEY...
near() {
    expected=$1
    shift
    holds "($(value "$@") - ($expected)) ^ 2 < 1e-16 * (1 + ($expected) ^ 2)"
}

# within SHARE EXPECTED KEY...
within() {
    share=$1 expected=$2
    shift 2
    holds "($(value "$@") / ($expected) - 1) ^ 2 < $share ^ 2"
}

# write FILE LINE...
write() {
    file=$work/$1
    shift
    printf '%s\n' "$@" >"$file"
}

# total FILE ARRAY: the sum of an array in a .vtp file.
total() {
    awk -v name="Name=\"$2\"" '/^</ { is_in = index($0, name); next } is_in { sum += $1 }
        END { printf "%.15g", sum }' "$work/$1"
}

check() {
    complaints=0
    "$1"
    if [ "$complaints" -eq 0 ]; then echo "ok $1"; else echo "FAIL $1"; fi
}

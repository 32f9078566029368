#!/bin/sh
# Holds what `make firmware` built and ran to the host's answer and to its budgets.
out=$BUILD/firmware
"$out/host" >"$out/host.txt" || exit 1

# number FILE LINE WORD: the number after a word, on the line that starts with LINE.
number() {
    awk -v line="$2" -v word="$3" '
        $1 == line { for (i = 1; i < NF; ++i) if ($i == word) print $(i + 1) }' "$out/$1.txt"
}

# holds NAME CONDITION. A number that is missing is a syntax error, and so a failure.
holds() {
    if awk "BEGIN { exit !($2) }"; then echo "ok $1"; else echo "FAIL $1: $2"; fi
}

for budget in immersed:512 split:256; do
    method=${budget%:*}
    for word in flow jump on; do
        holds "$method: the number after '$word' is the host's" \
            "(($(number main "$method:" $word)) - ($(number host "$method:" $word))) ^ 2 < 1.5e-7 ^ 2"
    done
    holds "$method: flow within 0.5 %" "(($(number main "$method:" flow)) / 0.468616 - 1) ^ 2 < 0.005 ^ 2"
    holds "$method: 1,000 triangles" "$(number main "$method:" on) >= 1000"
    holds "$method: ${budget#*:} KiB" "$(number main "$method:" in) <= ${budget#*:} * 1024"
done
holds "stack under 8 KiB" "$(number main stack: stack:) < 8 * 1024"
holds "linked library under 96 KiB" \
    "$("${ARM_PREFIX}size" "$out/main.o" | awk 'NR == 2 { print $1 + $2 }') < 96 * 1024"
holds "minimal: flow within 1 %" "(($(number minimal minimal: flow)) / 0.468616 - 1) ^ 2 < 0.01 ^ 2"
holds "minimal: linked library under 48 KiB" \
    "$("${ARM_PREFIX}size" "$out/minimal.o" | awk 'NR == 2 { print $1 + $2 }') <= 48 * 1024"

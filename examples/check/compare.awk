# Compares the output quoted in a lesson with the file `output`, word by word. A decimal may be off
# by one in its last digit, plus 0.02 %. A count may be off by 2 %, as rounding breaks ties in
# adaptive refinement. Other words must be equal.

function abs(x) {
    return x < 0 ? -x : x
}

function is_number(word) {
    return word ~ /^[-+]?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?[,:]?$/
}

function tolerance(word,    parts) {
    if (word !~ /\./)
        return 0.02 * abs(word + 0)
    sub(/[,:]$/, "", word)
    split(word, parts, /[.e]/)
    return 1.01 * 10 ^ (parts[3] - length(parts[2])) + 2e-4 * abs(word + 0)
}

function agree(quoted, printed,    a, b, count, i) {
    count = split(quoted, a)
    if (count != split(printed, b))
        return 0
    for (i = 1; i <= count; ++i)
        if (is_number(a[i]) && is_number(b[i]) ? abs(a[i] - b[i]) > tolerance(a[i]) : a[i] "" != b[i] "")
            return 0
    return 1
}

/^ \* Exercises:/ { is_quote = 0 }
is_quote && NF > 1 { quoted[++quoted_count] = substr($0, 8) }
/^ \* Output:/ { is_quote = 1 }

END {
    while ((getline line < output) > 0)
        if (line ~ /[^ ]/)
            printed[++printed_count] = line
    for (n = 1; n <= quoted_count || n <= printed_count; ++n)
        if (!agree(quoted[n], printed[n])) {
            print "  quoted:  " quoted[n]
            print "  printed: " printed[n]
            differs = 1
        }
    exit differs || !quoted_count
}

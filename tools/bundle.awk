# Joins src/ into one header:  awk -f tools/bundle.awk src/bundle.h > faultflow.h
# Each quoted #include is replaced by its file, the first time only and without its guard.

function resolve(from, name,    path) {
    path = from
    sub(/[^\/]*$/, "", path)
    path = path name
    while (sub(/[^\/.]+\/\.\.\//, "", path))
        continue
    return path
}

function emit(line) {
    if (line != "" || lines[line_count] != "")
        lines[++line_count] = line
}

function is_guard(line) {
    return line ~ /^#(ifndef|define|endif \/\*) FFLOW_[A-Z0-9_]+_H( \*\/)?$/
}

# A part follows the parts that it includes, under a banner with its name.
function join_part(path,    line, text, count, i, quoted, is_internal, status) {
    if (path in seen)
        return
    seen[path] = 1
    is_internal = path ~ /^src\/[a-z]+\//
    while ((status = (getline line < path)) > 0)
        text[++count] = line
    close(path)
    if (status < 0) {
        print "cannot read " path | "cat 1>&2"
        exit 1
    }
    for (i = 1; is_internal && i <= count; ++i)
        if (text[i] ~ /^#include "/ && split(text[i], quoted, "\""))
            join_part(resolve(path, quoted[2]))
    if (is_internal) {
        parts[++part_count] = substr(path, 5, length(path) - 6)
        emit("")
        emit("/* ---- " path " ---- */")
        emit("")
    }
    for (i = 1; i <= count; ++i)
        if (text[i] ~ /^#include "/ && split(text[i], quoted, "\""))
            join_part(resolve(path, quoted[2]))
        else if (!is_internal || !is_guard(text[i]))
            emit(text[i])
}

function print_contents(    layers, layer_count, l, p, name, row) {
    layer_count = split("base sparse mesh mesh/surfaces mesh/layers flow/model flow/fem " \
                        "flow/linear flow/paper flow/immersed flow/analysis flow io", layers, " ")
    for (l = 1; l <= layer_count; ++l) {
        row = sprintf(" *      %-14s", layers[l] "/")
        for (p = 1; p <= part_count; ++p) {
            name = substr(parts[p], length(layers[l]) + 2)
            if (parts[p] != layers[l] "/" name || name ~ /\//)
                continue
            if (length(row " " name) > 98) {
                print row
                row = sprintf(" *      %-14s", "")
            }
            row = row " " name
        }
        print row
    }
}

BEGIN {
    join_part(ARGV[1])
    for (n = 1; n <= line_count; ++n)
        if (lines[n] ~ /@PARTS@/)
            print_contents()
        else
            print lines[n]
}

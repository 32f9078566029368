# Joins the page into one file:  awk -v wasm=FILE.base64 -f inline.awk page/index.html
# A line "@include NAME" gives way to that file. A script's imports come before it, each once.

function copy(path,    line, status) {
    while ((status = getline line < path) > 0) {
        if (line ~ /^import .*"\.\/.*";$/) {
            sub(/.*"\.\//, "", line)
            sub(/";$/, "", line)
            include(line)
        } else {
            sub(/^export /, "", line)
            print line
        }
    }
    if (status < 0) {
        print "cannot read " path > "/dev/stderr"
        exit 1
    }
}

function include(name) {
    if (!seen[name]++)
        copy(name == "faultflow.wasm" ? wasm : folder name)
}

FNR == 1 { folder = FILENAME; sub(/[^\/]*$/, "", folder) }
$1 == "@include" { include($2); next }
{ print }

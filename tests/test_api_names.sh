# Every public name and field in src/api.h appears in tests/test_api.c, and every function in docs/api.md.
awk '
FILENAME != "src/api.h" { text[FILENAME] = text[FILENAME] " " $0 " "; next }
{ api = api " " $0 }

function require(file, pattern, name) {
    ++checked
    if (text[file] !~ (pattern name "[^A-Za-z0-9_]")) {
        print "  " file " lacks " name
        ++missing
    }
}

function require_fields(body,    words, count, i) {
    gsub(/\)\([^)]*\)/, "", body)
    gsub(/\[[^]]*\]/, "", body)
    count = split(body, words, /[;,]/)
    for (i = 1; i < count; ++i)
        if (match(words[i], /[a-z_0-9]+$/) && substr(words[i], RSTART) != "internal")
            require("tests/test_api.c", "[.>]", substr(words[i], RSTART))
}

END {
    while ((start = index(api, "/*")) > 0)
        api = substr(api, 1, start - 1) substr(api, start + index(substr(api, start), "*/") + 1)
    sub(/struct \{[^}]*\} internal;/, "", api)
    for (rest = api; match(rest, /struct fflow_[a-z_]+ \{[^}]*\}/); rest = after) {
        after = substr(rest, RSTART + RLENGTH)
        require_fields(substr(rest, RSTART, RLENGTH))
    }
    for (rest = api; match(rest, /(fflow|FFLOW)_[A-Za-z0-9_]+/); rest = after) {
        name = substr(rest, RSTART, RLENGTH)
        after = substr(rest, RSTART + RLENGTH)
        if (name !~ /^FFLOW_API/)
            require("tests/test_api.c", "[^A-Za-z0-9_]", name)
        if (after ~ /^\(/)
            require("docs/api.md", "`", name)
    }
    print (missing || checked < 400 ? "FAIL" : "ok") " every_public_name_is_pinned"
}' tests/test_api.c docs/api.md src/api.h

# Joins src/ into one header:  awk -f tools/bundle.awk src/bundle.h > faultflow.h
# With -v with="PUBLISHED READERS", the header holds only those features.
#
# Each quoted #include is replaced by its file, the first time only and without its guard. A part
# that is reached only through includes under `#if FFLOWI_HAS(FEATURE)` belongs to those features.

function fail(message) {
    print "bundle.awk: " message | "cat 1>&2"
    exit 1
}

function resolve(from, name,    path) {
    path = from
    sub(/[^\/]*$/, "", path)
    path = path name
    while (sub(/[^\/.]+\/\.\.\//, "", path))
        continue
    return path
}

function feature_of(line) {
    return line ~ /^#if FFLOWI_HAS\([A-Z_]+\)$/ ? substr(line, 16, length(line) - 16) : ""
}

# Reads a part into text[path, i], and its includes into included[path, i] and under[path, i].
function read_part(path,    line, status, count, feature, quoted, n) {
    size[path] = 0
    while ((status = (getline line < path)) > 0) {
        if (path ~ /^src\/[a-z]+\// && line ~ /^#(ifndef|define|endif \/\*) FFLOW_[A-Z0-9_]+_H( \*\/)?$/)
            continue
        if (line ~ /^#include "/ && path != ARGV[1]) {
            if (feature_of(text[path, count]) != "")
                feature = feature_of(text[path, count--])
            split(line, quoted, "\"")
            included[path, ++n] = resolve(path, quoted[2])
            under[path, n] = feature
        } else if (feature != "" && line == "#endif")
            feature = ""
        else
            text[path, ++count] = line
    }
    close(path)
    if (status < 0)
        fail("cannot read " path)
    size[path] = count
    include_count[path] = n
}

# Notes that a part is needed by a feature, or with "" by every build.
function reach(path, feature,    i) {
    if ((path, feature) in needs)
        return
    needs[path, feature] = 1
    if (!(path in size))
        read_part(path)
    if (feature != "" && !(feature in is_known))
        is_known[features[++feature_count] = feature] = 1
    for (i = 1; i <= include_count[path]; ++i)
        reach(included[path, i], under[path, i] != "" ? under[path, i] : feature)
}

# In features.h, `#if !FFLOWI_HAS(A) && (FFLOWI_HAS(B) || ...)` says that B brings A with it.
function read_implications(path,    i, line, names, count, k) {
    for (i = 1; i <= size[path]; ++i) {
        if ((line = text[path, i]) !~ /^#if !FFLOWI_HAS/)
            continue
        while (line ~ /\\$/)
            line = line text[path, ++i]
        gsub(/FFLOWI_HAS|[^A-Z_]+/, " ", line)
        for (k = count = split(line, names, " "); k > 1; --k)
            brings[names[k], names[1]] = 1
    }
}

function choose(feature,    i) {
    if (!(feature in is_known))
        fail("there is no feature " feature "; there are" known_list)
    is_chosen[feature] = 1
    for (i = 1; i <= feature_count; ++i)
        if ((feature, features[i]) in brings)
            choose(features[i])
}

# The #if line of a part, or "" if it is always in, or "out" if it is not among the chosen.
function condition_of(path,    i, k, is_implied, condition) {
    if ((path, "") in needs)
        return ""
    for (i = 1; i <= feature_count; ++i) {
        if (!((path, features[i]) in needs))
            continue
        if (features[i] in is_chosen)
            return ""
        is_implied = 0
        for (k = 1; k <= feature_count; ++k)
            is_implied += (features[i], features[k]) in brings && (path, features[k]) in needs
        if (!is_implied)
            condition = condition (condition == "" ? "#if" : " ||") " FFLOWI_HAS(" features[i] ")"
    }
    return is_trimmed ? "out" : condition
}

function emit(line) {
    if (line != "" || lines[line_count] != "")
        lines[++line_count] = line
}

function enter_condition(condition) {
    if (condition == open_condition)
        return emit("")
    line_count -= lines[line_count] == ""
    if (open_condition != "")
        emit("#endif")
    emit("")
    if ((open_condition = condition) != "")
        emit(condition)
}

function indent_of(line) {
    return match(line, /[^ ]/) - 1
}

# Whether a line opens an `if` or a `for` whose condition starts with a feature that is left out.
function starts_with_absent(line,    feature) {
    if (!sub(/^ +(if \(|for \([^;]*; )FFLOWI_HAS/, "", line) ||
        !match(line, /^(\([A-Z_]+\)|_[A-Z]+)(\)| &&)/))
        return 0
    feature = substr(line, 2)
    sub(/[^A-Z_].*/, "", feature)
    feature = line ~ /^_/ ? aliases[feature] : feature
    return feature != "" && !(feature in is_chosen)
}

# The last line of the statement at line i, if it can never run and can go as a whole; or else 0.
function end_of_dead_statement(path, i,    indent, last, head) {
    if (!starts_with_absent(head = text[path, i]) || text[path, i - 1] !~ /(^|[;{}]|\*\/)$/)
        return 0
    indent = indent_of(head)
    for (last = i; indent_of(text[path, last + 1]) > indent; ++last)
        if (gsub(/\(/, "(", head) > gsub(/\)/, ")", head))
            head = head text[path, last + 1]
    last += head ~ /\{$/
    if (head ~ /\|\||\?/ || text[path, last] ~ /\} else/ || text[path, last + 1] ~ /^ +else|^#/ ||
        (head ~ /\{$/ && text[path, last] !~ /^ +\}$/))
        return 0
    return last
}

# The last line of the paragraph at line i, if it says which features bring others; or else 0.
function end_of_implications(path, i) {
    if (text[path, i] !~ /^\/\* / || text[path, i + 1] !~ /^#if !FFLOWI_HAS\([A-Z_]+\) &&/)
        return 0
    while (text[path, i + 1] != "")
        ++i
    return i
}

# In a trimmed header, what depends on FFLOWI_HAS within a part is resolved too.
function emit_text(path,    i, line, depth, own_depth, is_skipping, words, last) {
    for (i = 1; i <= size[path]; ++i) {
        line = text[path, i]
        if (line ~ /^#define FFLOWI_HAS_[A-Z]+ FFLOWI_HAS\([A-Z_]+\)$/) {
            split(line, words, /[ ()]/)
            aliases[substr(words[2], 12)] = words[4]
        }
        if (is_trimmed && (last = end_of_dead_statement(path, i) + end_of_implications(path, i))) {
            i = last
            continue
        }
        depth += line ~ /^#if/
        if (is_trimmed && !own_depth && feature_of(line) != "") {
            own_depth = depth
            is_skipping = !(feature_of(line) in is_chosen)
        } else if (own_depth == depth && own_depth && line == "#else")
            is_skipping = !is_skipping
        else if (own_depth == depth && own_depth && line ~ /^#endif/)
            own_depth = is_skipping = 0
        else if (!is_skipping)
            emit(line)
        depth -= line ~ /^#endif/
    }
}

# A part follows the parts that it includes, under a banner with its name.
function join_part(path,    i, condition) {
    if (path in is_joined || (condition = condition_of(path)) == "out")
        return
    is_joined[path] = 1
    for (i = 1; i <= include_count[path]; ++i)
        join_part(included[path, i])
    if (path ~ /^src\/[a-z]+\//) {
        parts[++part_count] = substr(path, 5, length(path) - 6)
        enter_condition(condition)
        emit("/* ---- " path " ---- */")
    }
    emit_text(path)
}

function emit_switches(    i) {
    emit("/* This copy holds only some features: " with ". */")
    emit("#undef FAULTFLOW_MINIMAL")
    emit("#define FAULTFLOW_MINIMAL")
    for (i = 1; i <= feature_count; ++i) {
        emit("#undef FAULTFLOW_WITH_" features[i])
        if (features[i] in is_chosen)
            emit("#define FAULTFLOW_WITH_" features[i])
    }
    emit("")
}

# ---- Trimming: a static function or a type that nothing names any more goes too ----

# Counts the internal names in paragraph p, but for calls of features that are left out.
function count_names(p, step,    rest, name, i) {
    rest = paragraphs[p]
    for (i = 1; i <= feature_count; ++i)
        if (!(features[i] in is_chosen))
            gsub("FFLOWI_(CALL|IF)\\( *" features[i] ", *[a-z0-9_]+", "", rest)
    for (; match(rest, /fflowi_[a-z0-9_]+/); rest = substr(rest, RSTART + RLENGTH))
        if ((name = substr(rest, RSTART, RLENGTH)) != defined[p])
            uses[name] += step
}

function without_comment(line) {
    sub(/ \/\* [^*"]*\*\/$/, "", line)
    return line
}

# A paragraph ends at a blank line outside braces.
function split_paragraphs(    n, line, p, is_inside, has_directive) {
    first[p = 1] = 1
    for (n = 1; n <= line_count; ++n) {
        line = lines[n]
        if (line ~ /^\/\* ---- src/)
            is_kept[p] = 1
        else if (line !~ /^( ?\/?\*)/)
            paragraphs[p] = paragraphs[p] " " without_comment(line)
        is_inside = line ~ /^(\{|typedef .*\{|struct .*\{)$/ || (is_inside && line !~ /^\}/)
        if (line ~ /^#/)
            is_kept[p] = 1
        if (line == "" && !is_inside)
            first[++p] = n + 1
    }
    first[p + 1] = line_count + 1
    return p
}

function drop_unused(    count, p, n, has_dropped) {
    count = split_paragraphs()
    for (p = 1; p <= count; ++p) {
        if (paragraphs[p] ~ /^ (static|FFLOWI_INLINE|FFLOWI_NOT_INLINE) / && match(paragraphs[p], /fflowi_[a-z0-9_]+(\(|\[| =)/))
            defined[p] = substr(paragraphs[p], RSTART, RLENGTH)
        else if (paragraphs[p] ~ /^ typedef struct fflowi_/ && match(paragraphs[p], /fflowi_[a-z0-9_]+/))
            defined[p] = substr(paragraphs[p], RSTART, RLENGTH)
        sub(/[^a-z0-9_].*/, "", defined[p])
        if (defined[p] == "" || defined[p] ~ /_(plain|avx2)$/) # FFLOWI_FASTEST pastes those names
            is_kept[p] = 1
        count_names(p, 1)
    }
    do {
        has_dropped = 0
        for (p = count; p >= 1; --p)
            if (!(p in is_kept) && !(first[p] in is_dropped) && uses[defined[p]] == 0) {
                count_names(p, -1)
                for (n = first[p]; n < first[p + 1]; ++n)
                    has_dropped = is_dropped[n] = 1
            }
    } while (has_dropped)
}

function print_contents(    folders, folder_count, f, p, name, row, listed) {
    folder_count = split("base sparse mesh mesh/surfaces mesh/layers flow/model " \
                         "flow/meshing flow/fem " \
                         "flow/linear flow/paper flow/immersed flow/analysis flow " \
                         "flow/time flow/transport io io/meshes io/shapes io/writers", folders, " ")
    for (f = 1; f <= folder_count; ++f) {
        row = sprintf(" *      %-15s", folders[f] "/")
        for (p = 1; p <= part_count; ++p) {
            name = substr(parts[p], length(folders[f]) + 2)
            if (parts[p] != folders[f] "/" name || name ~ /\//)
                continue
            if (length(row " " name) > 98) {
                print row
                row = sprintf(" *      %-15s", "")
            }
            row = row " " name
            ++listed
        }
        if (row !~ /[\/ ]$/)
            print row
    }
    if (listed < part_count)
        fail("a folder of src/ is missing from print_contents")
}

function include_of(line,    quoted) {
    return line ~ /^#include "/ && split(line, quoted, "\"") ? resolve(ARGV[1], quoted[2]) : ""
}

BEGIN {
    root = ARGV[1]
    read_part(root)
    for (n = 1; n <= size[root]; ++n)
        if (include_of(text[root, n]) != "")
            reach(include_of(text[root, n]), "")
    is_known[features[++feature_count] = "SPLIT"] = 1 # a row of the table of methods, and no part
    for (n = 1; n <= feature_count; ++n)
        known_list = known_list " " features[n]
    read_implications("src/base/features.h")
    for (n = is_trimmed = split(toupper(with), wanted, /[ ,]+/); n > 0; --n)
        choose(wanted[n])

    for (n = 1; n <= size[root]; ++n) {
        if (is_trimmed && text[root, n] == "#include \"api.h\"")
            emit_switches()
        if (include_of(text[root, n]) != "")
            join_part(include_of(text[root, n]))
        else
            emit(text[root, n])
    }
    if (is_trimmed)
        drop_unused()
    for (n = 1; n <= line_count; ++n)
        if (lines[n] ~ /@PARTS@/)
            print_contents()
        else if (!(n in is_dropped))
            print lines[n]
}

#include "ini.h"

#include "quantities.h"
#include "vocabulary.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* One string for a section's kind and name, from malloc. */
static char *title_key(section_kind kind, const char *name)
{
    char *key = NEW(char, strlen(name) + 2);
    *key = (char)('a' + kind);
    memcpy(key + 1, name, strlen(name) + 1);
    return key;
}

section *ini_find(const ini *file, section_kind kind, const char *name)
{
    char *key = title_key(kind, name);
    int index = dictionary_find(&file->titles, key);
    free(key);
    return index < 0 ? NULL : &file->sections[index];
}

const entry *section_get(const section *part, const char *key)
{
    int index = part ? text_find(schemas[part->kind].keys, key) : -1;
    return index >= 0 && part->entries[index].value ? &part->entries[index] : NULL;
}

label section_title(const section *part)
{
    return label_format("[%s%s%.100s]", section_names[part->kind], *part->name ? " " : "",
                        part->name);
}

void ini_free(ini *file)
{
    free(file->sections);
    dictionary_free(&file->titles);
    pool_free(&file->strings);
}

/* ---- Words ---- */

static bool is_quote(char c)
{
    return c == '"' || c == '\'';
}

/* Replaces what word processors put for a blank and a minus sign. */
static char *plain_copy(ini *file, const char *text)
{
    char *copy = pool_string(&file->strings, text), *end = copy;
    while (*text) {
        size_t blank = !strncmp(text, "\xC2\xA0", 2) ? 2 : 0;
        if (!strncmp(text, "\xE2\x80\xAF", 3) || !strncmp(text, "\xE2\x80\x89", 3))
            blank = 3;
        bool is_minus = !strncmp(text, "\xE2\x88\x92", 3);
        bool is_thin = blank && end > copy && isdigit((unsigned char)end[-1]) &&
                       strspn(text + blank, DIGITS) == 3;
        *end++ = (char)(is_thin ? THIN_BLANK : blank ? ' ' : is_minus ? '-' : *text);
        text += blank ? blank : is_minus ? 3 : 1;
    }
    *end = '\0';
    return copy;
}

static char *unquote(char *text)
{
    text = text_trim(text);
    size_t length = strlen(text);
    if (length < 2 || !is_quote(text[0]) || text[length - 1] != text[0])
        return text;
    text[length - 1] = '\0';
    return text + 1;
}

/* The first of `stops` outside quotes, or the end. An apostrophe within a word opens none. */
static char *find_unquoted(char *text, const char *stops)
{
    char *at = text;
    for (; *at && !strchr(stops, *at); ++at) {
        bool opens = is_quote(*at) && (at == text || strchr(BLANKS, at[-1]));
        char *closing = opens ? strchr(at + 1, *at) : NULL;
        if (closing)
            at = closing;
    }
    return at;
}

static bool is_blank_or_comment(const char *text)
{
    return strchr("#;", text[strspn(text, BLANKS)]) != NULL;
}

/* Whether the text after a semicolon could as well be the rest of a list: numbers alone, or two. */
static bool continues_list(const char *text)
{
    size_t length = strcspn(text, "#;"), first;
    text += first = strspn(text, BLANKS "([");
    length -= first;
    if ((first = number_length(text)) == 0)
        return false;
    return strspn(text, BLANKS DIGITS ".,+-eE()[]") >= length ||
           number_length(text + first + strspn(text + first, BLANKS ",")) > 0;
}

/* Whether the mark at `at` is within a file's name, as in net#2.csv but not in a.csv#note. */
static bool is_in_file_name(const char *value, const char *at)
{
    const char *before = at;
    while (before > value && isalnum((unsigned char)before[-1]))
        --before;
    return at > value && !strchr(BLANKS "\"'", at[-1]) && !(before > value && before[-1] == '.') &&
           strcspn(at, "./") < strcspn(at, BLANKS);
}

/* Where a value ends and any comment starts. In brackets, a semicolon parts rows, as a comma does.
 */
static char *find_comment(char *value, bool names_files, int *depth)
{
    for (char *at = value;; ++at) {
        at = find_unquoted(at, "#;([])");
        *depth += (*at == '(' || *at == '[') - (*at == ')' || *at == ']');
        bool is_kept = names_files ? *at && is_in_file_name(value, at) : *at == ';' && *depth > 0;
        if (strchr("#;", *at) && !is_kept)
            return at;
    }
}

/* ---- Sections and keys ---- */

static bool parse_title(char *title, section *part, failure *why)
{
    char *word = unquote(title), *name = word + strcspn(word, BLANKS);
    if (*name)
        *name++ = '\0';
    int kind = text_find(section_names, word);
    if (kind < 0)
        return FAIL(why, part->where, "unknown section [%.60s]; the nearest is [%s]", word,
                    text_nearest(section_names, word));
    part->kind = (section_kind)kind;
    part->name = unquote(name);
    if (*part->name && schemas[kind].name == NAME_NONE)
        return FAIL(why, part->where, "[%s] takes no name", section_names[kind]);
    if (!*part->name && schemas[kind].name == NAME_REQUIRED)
        return FAIL(why, part->where, "[%s] needs a name, as in [%s NAME]", section_names[kind],
                    section_names[kind]);
    return true;
}

static section *add_section(ini *file, const section *part)
{
    section *added = APPEND(section, file->sections, file->section_count);
    char *key = title_key(part->kind, part->name);
    dictionary_add(&file->titles, key);
    free(key);
    *added = *part;
    return added;
}

static bool reject_key(const section *part, const entry *given, failure *why)
{
    const char *const *keys = schemas[part->kind].keys;
    label title = section_title(part), hint = {""};
    for (int kind = SECTION_KIND_COUNT - 1; kind >= 0; --kind)
        if (text_find(schemas[kind].keys, given->key) >= 0)
            hint = label_format(" (it is a key of [%s])", section_names[kind]);
    const char *all[2 * SCHEMA_MAX_KEYS + 1] = {NULL}, **end = all;
    for (; *keys; ++keys) {
        int pair = vocabulary_find(*end++ = *keys, 0);
        if (pair >= 0)
            *end++ = vocabulary_keys[pair][1];
    }
    return FAIL(why, given->where, "unknown key '%.60s' in %s%s; the nearest is '%s'", given->key,
                title.text, hint.text, text_nearest(all, given->key));
}

/* An entry that overrides takes the place of those it clashes with. Any other is refused. */
static bool store(section *part, entry given, bool overrides, failure *why)
{
    const schema *rules = &schemas[part->kind];
    const int pair = vocabulary_find(given.key, 1);
    int index = text_find(rules->keys, pair < 0 ? given.key : vocabulary_keys[pair][0]);
    if (index < 0)
        return reject_key(part, &given, why);
    given.key = pair < 0 ? rules->keys[index] : vocabulary_keys[pair][1];
    if (!*given.value)
        return FAIL(why, given.where, "'%s' has no value", given.key);
    for (int i = 0; rules->keys[i]; ++i) {
        entry *old = &part->entries[i];
        if (!old->value ||
            (i != index && !schema_excludes(rules, rules->keys[i], rules->keys[index])))
            continue;
        if (!overrides && old->key == given.key)
            return FAIL(why, given.where, "'%s' is given twice; the first is on line %d", given.key,
                        old->where.line);
        if (!overrides)
            return FAIL(why, given.where, "'%s' conflicts with '%s' on line %d", given.key,
                        old->key, old->where.line);
        old->value = NULL;
    }
    part->entries[index] = given;
    return true;
}

/* ---- Lines ---- */

static bool parse_section_line(ini *file, char *line, place where, failure *why)
{
    char *end = find_unquoted(line + 1, "]");
    if (!*end)
        return FAIL(why, where, "the section's title has no closing ']'");
    if (!is_blank_or_comment(end + 1))
        return FAIL(why, where, "unexpected '%.60s' after the section's title", text_trim(end + 1));
    *end = '\0';
    section part = {.where = where};
    if (!parse_title(line + 1, &part, why))
        return false;
    const section *first = ini_find(file, part.kind, part.name);
    if (first) {
        label title = section_title(first);
        return FAIL(why, where, "%s is given twice; the first is on line %d", title.text,
                    first->where.line);
    }
    add_section(file, &part);
    return true;
}

typedef struct cursor {
    char *next;
    place where;
} cursor;

/* Whether the next line goes on with a value: it is no entry or title, and either the value is
 * unfinished, or it is indented and starts with a number. */
static bool is_continued(const char *value, const char *end, int depth, const char *next)
{
    const char *start = next + strspn(next, BLANKS);
    bool has_number = number_length(start + strspn(start, BLANKS "([")) > 0;
    if (strchr("#;\n", *start) || start[strcspn(start, "=#\n")] == '=' ||
        (*start == '[' && !has_number))
        return false;
    return end == value || depth > 0 || strchr(",\\", end[-1]) || (start > next && has_number);
}

/* Takes the comments off a value, and joins its lines in place. A line's end parts points as a
 * comma does, unless a backslash comes before it. */
static bool gather_value(cursor *in, char *value, bool names_files, failure *why)
{
    int depth = 0;
    for (char *end = value, *piece = value;; ++in->where.line) {
        char *comment = find_comment(piece, names_files, &depth);
        if (*comment == ';' && continues_list(comment + 1))
            return FAIL(why, in->where,
                        "it is ambiguous whether this semicolon starts a comment; put ', ' between "
                        "points, or '#' before a comment");
        *comment = '\0';
        piece = text_trim(piece);
        size_t length = strlen(piece);
        end = (char *)memmove(end, piece, length + 1) + length;
        if (!is_continued(value, end, depth, in->next))
            return true;
        piece = text_trim(text_next_line(&in->next));
        if (end > value && end[-1] == '\\')
            --end;
        else if (end > value && !strchr(",;([", end[-1]) && !strchr(",;)]", *piece) &&
                 piece - end > 1)
            *end++ = ',';
        if (end > value)
            *end++ = ' ';
    }
}

static bool parse_entry_line(ini *file, char *line, cursor *in, failure *why)
{
    const place where = in->where;
    char *equals = line + strcspn(line, "=#;");
    if (*equals != '=')
        return FAIL(why, where, "expected 'key = value' or '[section]', not '%.60s'", line);
    if (file->section_count == 0)
        return FAIL(why, where, "'%.60s' comes before any [section]", line);
    *equals = '\0';
    const char *key = unquote(line);
    if (!gather_value(in, equals + 1, text_search(key, "file") || text_matches(key, "horizons"),
                      why))
        return false;
    entry given = {.key = key, .value = unquote(equals + 1), .where = where};
    return store(&file->sections[file->section_count - 1], given, false, why);
}

bool ini_parse(ini *file, const char *text, const char *path, failure *why)
{
    for (cursor in = {plain_copy(file, text), {path, 0}}; *in.next;) {
        char *line = text_trim(text_next_line(&in.next));
        ++in.where.line;
        if (is_blank_or_comment(line))
            continue;
        if (!(*line == '[' ? parse_section_line(file, line, in.where, why)
                           : parse_entry_line(file, line, &in, why)))
            return false;
    }
    return true;
}

/* ---- Overrides ---- */

/* The place of the last dot before the equals sign, since a name may hold dots but a key none. */
static size_t find_key_dot(const char *argument)
{
    size_t dot = strcspn(argument, "=");
    if (!argument[dot])
        return 0;
    while (dot > 0 && argument[dot] != '.')
        --dot;
    return dot;
}

bool ini_is_assignment(const char *argument)
{
    return find_key_dot(argument) > 0;
}

bool ini_assign(ini *file, const char *argument, failure *why)
{
    label source = label_format("--set %s", argument);
    section wanted = {.where = {pool_string(&file->strings, source.text), 0}};
    if (!ini_is_assignment(argument))
        return FAIL(why, wanted.where, "expected SECTION.KEY=VALUE");
    char *title = plain_copy(file, argument);
    char *dot = title + find_key_dot(title), *equals = dot + strcspn(dot, "=");
    *dot = *equals = '\0';
    if (!parse_title(title, &wanted, why))
        return false;
    section *part = ini_find(file, wanted.kind, wanted.name);
    entry given = {.key = unquote(dot + 1), .value = unquote(equals + 1), .where = wanted.where};
    return store(part ? part : add_section(file, &wanted), given, true, why);
}

/* ---- Missing keys ---- */

static bool has_any(const section *part, const char *const *keys)
{
    while (*keys && !section_get(part, *keys))
        ++keys;
    return *keys != NULL;
}

static bool check_section(const section *part, failure *why)
{
    const schema *rules = &schemas[part->kind];
    label title = section_title(part);
    for (int i = 0; rules->required[i][0]; ++i)
        if (!has_any(part, rules->required[i])) {
            label keys = label_list(rules->required[i]);
            return FAIL(why, part->where, "%s needs a value for %s", title.text, keys.text);
        }
    for (int i = 0; rules->needs[i][0]; ++i) {
        const entry *given = section_get(part, rules->needs[i][0]);
        if (given && !section_get(part, rules->needs[i][1]))
            return FAIL(why, given->where, "'%s' in %s needs '%s' too", given->key, title.text,
                        rules->needs[i][1]);
    }
    return true;
}

/* ---- Vocabulary ---- */

static bool find_vocabulary(ini *file, failure *why)
{
    const entry *first[2] = {NULL, NULL}; /* with pressures, and with heads */
    for (int i = 0; i < file->section_count; ++i)
        for (int k = 0; k < SCHEMA_MAX_KEYS; ++k) {
            const entry *given = &file->sections[i].entries[k];
            if (!given->value)
                continue;
            int side = vocabulary_find(given->key, 1) >= 0;
            if (!side && vocabulary_find(given->key, 0) < 0 &&
                file->sections[i].kind != SECTION_FLUID)
                continue;
            if (first[!side])
                return FAIL(
                    why, given->where,
                    "'%s' does not go with '%s'; a case has either head and conductivity, or "
                    "pressure, permeability and [fluid]",
                    given->key, first[!side]->key);
            first[side] = given;
        }
    file->uses_heads = first[1] != NULL;
    return true;
}

bool ini_check(ini *file, failure *why)
{
    if (!find_vocabulary(file, why))
        return false;
    for (int i = 0; i < file->section_count; ++i) {
        section *part = &file->sections[i];
        const char *const *keys = schemas[part->kind].keys;
        for (int k = 0; keys[k]; ++k)
            if (part->entries[k].value)
                part->entries[k].kind = dimension_of_key(keys[k], file->uses_heads);
        if (!check_section(part, why))
            return false;
    }
    return true;
}

#include "ini.h"

#include <stdlib.h>
#include <string.h>

section *ini_find(const ini *file, section_kind kind, const char *name)
{
    for (int i = 0; i < file->section_count; ++i)
        if (file->sections[i].kind == kind && !strcmp(file->sections[i].name, name))
            return &file->sections[i];
    return NULL;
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
        bool is_blank = !strncmp(text, "\xC2\xA0", 2), is_minus = !strncmp(text, "\xE2\x88\x92", 3);
        *end++ = (char)(is_blank ? ' ' : is_minus ? '-' : *text);
        text += is_blank ? 2 : is_minus ? 3 : 1;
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

/* Whether the text after a semicolon could as well be the rest of a list. */
static bool continues_list(const char *text)
{
    size_t length = strcspn(text, "#");
    return strspn(text, BLANKS "0123456789.,;+-eE()") >= length &&
           strcspn(text, "0123456789") < length;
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
    return FAIL(why, given->where, "unknown key '%.60s' in %s%s; the nearest is '%s'", given->key,
                title.text, hint.text, text_nearest(keys, given->key));
}

/* An entry that overrides takes the place of those it clashes with. Any other is refused. */
static bool store(section *part, entry given, bool overrides, failure *why)
{
    const schema *rules = &schemas[part->kind];
    int index = text_find(rules->keys, given.key);
    if (index < 0)
        return reject_key(part, &given, why);
    given.key = rules->keys[index];
    if (!*given.value)
        return FAIL(why, given.where, "'%s' has no value", given.key);
    for (int i = 0; rules->keys[i]; ++i) {
        entry *old = &part->entries[i];
        if (!old->value || (i != index && !schema_excludes(rules, old->key, given.key)))
            continue;
        if (!overrides && i == index)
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

static bool parse_entry_line(ini *file, char *line, place where, failure *why)
{
    char *equals = line + strcspn(line, "=#;");
    if (*equals != '=')
        return FAIL(why, where, "expected 'key = value' or '[section]', not '%.60s'", line);
    if (file->section_count == 0)
        return FAIL(why, where, "'%.60s' comes before any [section]", line);
    char *end = find_unquoted(equals + 1, "#;");
    if (*end == ';' && continues_list(end + 1))
        return FAIL(why, where,
                    "it is ambiguous whether this semicolon starts a comment; put ', ' between "
                    "points, or '#' before a comment");
    *equals = *end = '\0';
    entry given = {unquote(line), unquote(equals + 1), where};
    return store(&file->sections[file->section_count - 1], given, false, why);
}

bool ini_parse(ini *file, const char *text, const char *path, failure *why)
{
    place where = {path, 0};
    for (char *next = plain_copy(file, text); *next;) {
        char *line = text_trim(text_next_line(&next));
        ++where.line;
        if (is_blank_or_comment(line))
            continue;
        if (!(*line == '[' ? parse_section_line : parse_entry_line)(file, line, where, why))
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
    entry given = {unquote(dot + 1), unquote(equals + 1), wanted.where};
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

bool ini_check(const ini *file, failure *why)
{
    for (int i = 0; i < file->section_count; ++i)
        if (!check_section(&file->sections[i], why))
            return false;
    return true;
}

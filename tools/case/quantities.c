#include "quantities.h"

#include <string.h>

/* A d is Fortran's exponent in 1d-13, and a day in 1d. */
size_t number_length(const char *text)
{
    size_t sign = *text == '+' || *text == '-', length = sign + strspn(text + sign, DIGITS ".");
    if (length == sign || (length == sign + 1 && text[sign] == '.'))
        return 0;
    if (!text[length] || !strchr("eEdD", text[length]))
        return length;
    sign = text[length + 1] == '+' || text[length + 1] == '-';
    size_t digits = strspn(text + length + 1 + sign, DIGITS);
    return digits ? length + 1 + sign + digits : length;
}

/* A unit ends at a comma, at a bracket that it did not open, or before the next number. */
static size_t unit_length(const char *text)
{
    size_t length = 0, end = 0;
    for (int depth = 0; !strchr(",;", text[length]); ++length) {
        if (strchr(BLANKS, text[length])) {
            if (depth == 0 &&
                (length > 60 || number_length(text + length + strspn(text + length, BLANKS "(["))))
                break;
            continue;
        }
        depth += (text[length] == '(') - (text[length] == ')' || text[length] == ']');
        if (depth < 0)
            break;
        end = length + 1;
    }
    return end;
}

static bool check_unit(const entry *given, const char *word, const char *unit, size_t length,
                       double *size, failure *why)
{
    const label wanted = dimension_describe(given->kind);
    dimension kind;
    int shown = unit + length - word < 40 ? (int)(unit + length - word) : 40;
    if (!unit_parse(unit, length, &kind, size))
        return FAIL(why, given->where,
                    "'%.*s' in '%s' is not a finite decimal number or a known unit; it takes %s",
                    shown, word, given->key, wanted.text);
    if (dimensions_match(kind, given->kind))
        return true;
    bool needs_thickness = dimensions_match(given->kind, (dimension){2, 0, -1, 0}) &&
                           dimensions_match(kind, (dimension){3, 0, -1, 0});
    return FAIL(why, given->where, "'%s' takes %s, not '%.*s'%s", given->key, wanted.text,
                (int)length, unit,
                needs_thickness ? "; for volumes in 2D, give [mesh] a 'thickness'" : "");
}

bool quantities_split(const entry *given, pool *owner, quantities *result, failure *why)
{
    char *text = pool_string(owner, given->value), *at = text;
    const char *number = NULL, *number_end = NULL; /* the latest, if it has no unit yet */
    *result = (quantities){text, NULL, 0};
    bool is_sound = true;
    while (is_sound && *(at += strspn(at, BLANKS ",;()[]"))) {
        size_t length = number_length(at);
        if (length > 0 && !(number && text_starts(at, "1/"))) {
            number = at;
            number_end = at += length;
            continue;
        }
        if (!number) /* the list's reader names the word */
            break;
        unit_mark *mark = APPEND(unit_mark, result->marks, result->mark_count);
        mark->position = (size_t)(at - text);
        length = unit_length(at);
        is_sound = check_unit(given, at == number_end ? number : at, at, length, &mark->size, why);
        memset(at, ' ', length);
        number = NULL;
    }
    pool_adopt(owner, result->marks);
    if (is_sound && number && result->mark_count > 0)
        return FAIL(why, given->where, "the last number in '%s' has no unit, but others have",
                    given->key);
    return is_sound;
}

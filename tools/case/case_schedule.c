/* A schedule: pairs of a time and a value, each with its own unit. */
#include "items.h"
#include "quantities.h"

#include <ctype.h>
#include <string.h>

/* Cuts the next pair off. A comma between digits is a decimal comma. */
static char *next_pair(char **rest)
{
    char *pair = *rest, *end = pair;
    while (*(end += strcspn(end, ",;")) == ',' && end > pair && isdigit((unsigned char)end[-1]) &&
           isdigit((unsigned char)end[1]))
        ++end;
    *rest = end + (*end != '\0');
    *end = '\0';
    return text_trim(pair);
}

/* The next word that is a number, or NULL. */
static char *next_number(char *word)
{
    do {
        word += strcspn(word, BLANKS);
        word += strspn(word, BLANKS);
    } while (*word && !number_length(word));
    return *word ? word : NULL;
}

/* The times, or the values. */
typedef struct column {
    dimension kind;
    bool has_unit;
    const char *bare; /* a number with no unit, other than 0 */
} column;

static bool read_cell(case_file *file, const entry *given, const char *text, column *to,
                      double *value)
{
    numbers list = {0};
    if (!read_numbers(file, &(entry){given->key, text, given->where, to->kind}, one_number, &list))
        return false;
    *value = list.values[0];
    to->has_unit |= list.has_unit;
    to->bare = list.has_unit || *value == 0 ? to->bare : text;
    return !to->has_unit || !to->bare ||
           FAIL(&file->why, given->where, "%.40s in '%s' has no unit, but others like it have",
                to->bare, given->key);
}

static bool read_pair(case_file *file, const entry *given, char *text, column columns[2],
                      double pair[2])
{
    char *value = next_number(text);
    if (!number_length(text) || !value || next_number(value))
        return FAIL(&file->why, given->where,
                    "'%s' takes pairs of a time and a value, with commas between the pairs, "
                    "not '%.60s'",
                    given->key, text);
    value[-1] = '\0';
    return read_cell(file, given, text, &columns[0], &pair[0]) &&
           read_cell(file, given, value, &columns[1], &pair[1]);
}

bool read_schedule(case_file *file, const entry *given, scale values, fflow_schedule *schedule)
{
    if (!given)
        return true;
    char *rest = pool_string(&file->arrays, given->value);
    double *pair = POOL_NEW(&file->arrays, double, strlen(rest) / 2 + 2);
    column columns[] = {{.kind = {.seconds = 1}}, {.kind = values.kind}};
    for (char *bracket = rest; (bracket = strpbrk(bracket, "()[]")) != NULL;)
        *bracket = ' ';
    for (schedule->entries = pair; *rest; pair += 2, ++schedule->count) {
        if (!read_pair(file, given, next_pair(&rest), columns, pair))
            return false;
        if (pair[0] < 0)
            return FAIL(&file->why, given->where, "'%s' starts at time 0 or later, not %g",
                        given->key, pair[0]);
        if (schedule->count > 0 && !(pair[0] > pair[-2]))
            return FAIL(&file->why, given->where,
                        "the times in '%s' must rise, but %g comes after %g", given->key, pair[0],
                        pair[-2]);
        pair[1] = values.factor * pair[1] + values.shift;
    }
    return true;
}

#include "numbers.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define SPACERS BLANKS "()[]"

const layout one_number = {{1}, 1, 1, {"one number"}};

/* One way to read a list. */
typedef struct reading {
    double *values;
    int count;
    int group_size; /* numbers between commas; 0 if that varies */
    int group_count;
    label bad_word; /* "" if every word is a number */
} reading;

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Leaves out what else strtod takes: hexadecimal, infinities, NaN, overflow and underflow. */
static bool parse_word(const char *word, size_t length, double *value)
{
    char *end;
    errno = 0;
    *value = strtod(word, &end);
    return length > 0 && end == word + length && errno == 0 &&
           strspn(word, DIGITS ".+-eE") >= length;
}

static void end_group(reading *list, int size)
{
    list->group_size = list->group_count++ == 0 || size == list->group_size ? size : 0;
}

/* Where every number is in brackets, as in "(0, 0), (2, 1)", they group it and the commas do not.
 */
static void group_by_brackets(const char *text, reading *list)
{
    reading groups = {0};
    int total = 0;
    while (*(text += strcspn(text, "(["))) {
        int size = 0;
        for (++text; *(text += strspn(text, BLANKS ",")) && !strchr("()[]", *text); ++size)
            text += strcspn(text, SPACERS ",");
        if (size > 0)
            end_group(&groups, size);
        total += size;
    }
    if (groups.group_count > 1 && total == list->count) {
        list->group_size = groups.group_size;
        list->group_count = groups.group_count;
    }
}

static reading read_list(const char *text, pool *owner)
{
    reading list = {.values = POOL_NEW(owner, double, strlen(text) / 2 + 2)};
    const char *const whole = text;
    int size = 0;
    while (*(text += strspn(text, SPACERS))) {
        if (*text == ',' && size > 0) {
            end_group(&list, size);
            size = 0;
            ++text;
            continue;
        }
        size_t length = strcspn(text, SPACERS ",");
        if (!parse_word(text, length, &list.values[list.count])) {
            list.bad_word = label_format("%.*s", length > 40 ? 40 : (int)length + !length, text);
            break;
        }
        ++list.count, ++size;
        text += length;
    }
    if (size > 0)
        end_group(&list, size);
    group_by_brackets(whole, &list);
    return list;
}

/* The text with points for the commas between digits. NULL if it has none, or has points. */
static char *with_decimal_points(const char *text, pool *owner)
{
    char *copy = pool_string(owner, text);
    for (size_t i = 1; text[i - 1] && text[i]; ++i)
        if (text[i] == ',' && is_digit(text[i - 1]) && is_digit(text[i + 1]))
            copy[i] = '.';
    return !strchr(text, '.') && strchr(copy, '.') ? copy : NULL;
}

/* Whether a comma could be the one in 1,000. */
static bool may_group_thousands(const char *text)
{
    for (const char *word = text; *word; word += strspn(word, SPACERS ",+-")) {
        size_t digits = strspn(word, DIGITS);
        if (digits >= 1 && digits <= 3 && *word != '0' && word[digits] == ',' &&
            strspn(word + digits + 1, DIGITS) == 3 && strchr(SPACERS ",", word[digits + 4]))
            return true;
        word += strcspn(word, SPACERS);
    }
    return false;
}

/* Nobody means the "02" of "0,02" as a number of its own. */
static bool has_zero_led_fraction(const char *text)
{
    while ((text = strstr(text, ",0")) != NULL)
        if (is_digit(*(text += 2)))
            return true;
    return false;
}

static bool count_fits(const reading *list, const layout *wanted, int width)
{
    return width > 0 && !*list->bad_word.text && list->count % width == 0 &&
           list->count / width >= wanted->least_rows && list->count / width <= wanted->most_rows;
}

static bool commas_fit(const reading *list, const layout *wanted, int width)
{
    return list->group_count == 1 || list->group_size == 1 || list->group_size == width ||
           (wanted->most_rows == 1 && list->group_size > 0);
}

/* The width of the list's rows; 0 if none fits, or several do. */
static int find_width(const reading *list, const layout *wanted)
{
    int found = 0;
    for (int i = 0; i < LENGTH(wanted->widths); ++i) {
        int width = wanted->widths[i];
        if (!count_fits(list, wanted, width) || !commas_fit(list, wanted, width))
            continue;
        if (found && found != width)
            return 0;
        found = width;
    }
    return found;
}

static bool is_ambiguous(const reading *decimal, const reading *separated, const layout *wanted)
{
    /* In "1 0,3, 1 0,7" the other commas already separate the points. */
    if (decimal->group_count > 1 && decimal->group_size > 1)
        return false;
    for (int i = 0; i < LENGTH(wanted->widths); ++i)
        if (count_fits(separated, wanted, wanted->widths[i]))
            return true;
    return false;
}

bool numbers_parse(const entry *given, const layout *wanted, pool *owner, numbers *result,
                   failure *why)
{
    reading list = read_list(given->value, owner);
    const char *pointed = with_decimal_points(given->value, owner);
    reading decimal = read_list(pointed ? pointed : "", owner);
    if (find_width(&decimal, wanted)) {
        if (may_group_thousands(given->value) ||
            (is_ambiguous(&decimal, &list, wanted) && !has_zero_led_fraction(given->value)))
            return FAIL(why, given->where,
                        "'%s = %.60s' is ambiguous: a comma between digits may be a decimal comma "
                        "or a separator; write decimal points, and blanks between numbers",
                        given->key, given->value);
        list = decimal;
    }
    if (*list.bad_word.text)
        return FAIL(why, given->where, "'%s' in '%s' is not a finite decimal number",
                    list.bad_word.text, given->key);
    int width = find_width(&list, wanted);
    if (!width)
        return FAIL(why, given->where, "'%s' takes %s, not '%.60s'", given->key,
                    wanted->description.text, given->value);
    *result = (numbers){list.values, list.count / width, width,
                        list.group_count > 1 && list.group_size == width};
    return true;
}

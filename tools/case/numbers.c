#include "numbers.h"

#include "quantities.h"

#include <math.h>
#include <string.h>

#define SPACERS BLANKS "()[]"

const layout one_number = {{1}, 1, 1, {"one number"}};

/* One way to read a list. */
typedef struct reading {
    double *values;
    int count;
    int group_size; /* numbers between commas; 0 if that varies */
    int group_count;
    bool is_bracketed; /* each group is in brackets */
    label bad_word;    /* "" if every word is a number */
} reading;

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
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
        for (++text; *(text += strspn(text, BLANKS ",;")) && !strchr("()[]", *text); ++size)
            text += strcspn(text, SPACERS ",;");
        if (size > 0)
            end_group(&groups, size);
        total += size;
    }
    if (groups.group_count > 1 && total == list->count) {
        list->group_size = groups.group_size;
        list->group_count = groups.group_count;
        list->is_bracketed = true;
    }
}

/* `text` is that of the units, or a variant with every number in its place. */
static reading read_list(const char *text, const quantities *units, pool *owner)
{
    reading list = {.values = POOL_NEW(owner, double, strlen(text) / 2 + 2)};
    const char *const whole = text;
    int size = 0, mark = 0;
    while (*(text += strspn(text, SPACERS))) {
        if (strchr(",;", *text) && size > 0) {
            end_group(&list, size);
            size = 0;
            ++text;
            continue;
        }
        size_t length = strcspn(text, SPACERS ",;");
        double *value = &list.values[list.count];
        bool is_number = text_number(text, length, value);
        while (mark < units->mark_count && whole + units->marks[mark].position < text)
            ++mark;
        if (is_number && mark < units->mark_count)
            *value *= units->marks[mark].size;
        if (!is_number || !(fabs(*value) < HUGE_VAL)) {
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

/* The text as if blanks grouped thousands where they seem to: no-break spaces, and those before
 * digits like 000. NULL if there are none. */
static char *without_thousands(const char *text, pool *owner)
{
    char *copy = pool_string(owner, text), *end = copy;
    bool has_any = false, is_in_group = false;
    for (const char *at = text; *at; ++at) {
        bool may_group = at > text && is_digit(at[-1]) && (*at == ' ' || *at == THIN_BLANK) &&
                         strspn(at + 1, DIGITS) == 3;
        bool groups = may_group && (is_in_group || *at == THIN_BLANK || at[1] == '0');
        is_in_group = groups || (is_in_group && is_digit(*at));
        has_any |= groups;
        if (!groups)
            *end++ = *at;
    }
    *end = '\0';
    return has_any ? copy : NULL;
}

bool numbers_parse(const entry *given, const layout *wanted, pool *owner, numbers *result,
                   failure *why)
{
    quantities units;
    if (!quantities_split(given, owner, &units, why))
        return false;
    const char *joined = without_thousands(units.text, owner);
    const char *pointed = with_decimal_points(units.text, owner);
    reading list = read_list(units.text, &units, owner);
    reading grouped = read_list(joined ? joined : "", &units, owner);
    reading decimal = read_list(pointed ? pointed : "", &units, owner);
    if (find_width(&grouped, wanted))
        return FAIL(
            why, given->where,
            "'%s' is ambiguous: a blank between digits may part two numbers, or group "
            "thousands as in '%.60s'; write 1000 without a blank, and no zero in front of a number",
            given->key, joined);
    /* In "(0,0), (2,1)" each pair of brackets holds a point. */
    bool has_points = list.is_bracketed && decimal.group_size == 1 && find_width(&list, wanted) &&
                      !has_zero_led_fraction(units.text);
    if (find_width(&decimal, wanted) && !has_points) {
        if (may_group_thousands(units.text) ||
            (is_ambiguous(&decimal, &list, wanted) && !has_zero_led_fraction(units.text)))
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
                        list.group_count > 1 && list.group_size == width, units.mark_count > 0};
    return true;
}

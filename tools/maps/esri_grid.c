#include "esri_grid.h"

#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Each y key follows its x key. */
enum {
    NCOLS,
    NROWS,
    XLLCORNER,
    YLLCORNER,
    XLLCENTER,
    YLLCENTER,
    DX,
    DY,
    CELLSIZE,
    NODATA_VALUE,
    KEY_COUNT
};

static const char *const keys[KEY_COUNT + 1] = {
    "ncols",     "nrows", "xllcorner", "yllcorner", "xllcenter",
    "yllcenter", "dx",    "dy",        "cellsize",  "NODATA_value"};

typedef struct header {
    double values[KEY_COUNT];
    int lines[KEY_COUNT]; /* 0 for a key that is not given */
} header;

typedef struct reader {
    const char *next;
    place where;
    failure *why;
} reader;

/* ---- Words ---- */

static bool is_at_line_end(reader *in)
{
    in->next += strspn(in->next, BLANKS);
    return !*in->next || *in->next == '\n';
}

/* Moves to the next word, on whichever line. False at the end of the text. */
static bool find_word(reader *in)
{
    for (; is_at_line_end(in); ++in->next, ++in->where.line)
        if (!*in->next)
            return false;
    return true;
}

static label take_word(reader *in)
{
    label word;
    size_t length = strcspn(in->next, BLANKS "\n");
    size_t kept = length < sizeof word.text ? length : sizeof word.text - 1;
    memcpy(word.text, in->next, kept);
    word.text[kept] = '\0';
    if (kept < length) /* what is left must not pass for a number */
        word.text[kept - 1] = '~';
    in->next += length;
    return word;
}

static bool is_nan_word(const char *word)
{
    return text_matches(word + (*word == '-'), "nan");
}

/* Only blanks separate a grid's numbers, so a comma is a decimal comma. */
static bool take_number(reader *in, double *value)
{
    label word = take_word(in);
    char *comma = strchr(word.text, ','), *end;
    bool is_decimal = !word.text[strspn(word.text, "0123456789.,+-eE")];
    bool ends_in_comma = comma && !comma[1];
    if (comma)
        *comma = '.';
    *value = strtod(word.text, &end);
    if (comma)
        *comma = ',';
    if (is_decimal && !ends_in_comma && !*end && fabs(*value) < HUGE_VAL)
        return true;
    *value = NAN;
    return is_nan_word(word.text) ||
           FAIL(in->why, in->where, "'%.40s' is not a finite decimal number", word.text);
}

/* ---- The header ---- */

static bool is_at_key(reader *in)
{
    if (!find_word(in))
        return false;
    reader ahead = *in;
    label word = take_word(&ahead);
    return isalpha((unsigned char)*word.text) && !is_nan_word(word.text);
}

static bool check_value(reader *in, int key, double value)
{
    if (key <= NROWS && !(value >= 1 && value <= INT_MAX && value == floor(value)))
        return FAIL(in->why, in->where, "'%s' must be a whole number from 1 to %d", keys[key],
                    INT_MAX);
    if (key >= DX && key <= CELLSIZE && !(value > 0))
        return FAIL(in->why, in->where, "'%s' must be positive, not %g", keys[key], value);
    return key == NODATA_VALUE || fabs(value) < HUGE_VAL ||
           FAIL(in->why, in->where, "'%s' must be a number", keys[key]);
}

static bool read_header_line(reader *in, header *head)
{
    label word = take_word(in);
    int key = text_find(keys, word.text);
    if (key < 0)
        return FAIL(in->why, in->where,
                    "'%.40s' is not a key of an ESRI ASCII grid; the nearest is '%s'", word.text,
                    text_nearest(keys, word.text));
    if (head->lines[key])
        return FAIL(in->why, in->where, "'%s' is given twice; the first is on line %d", keys[key],
                    head->lines[key]);
    if (is_at_line_end(in))
        return FAIL(in->why, in->where, "'%s' has no value", keys[key]);
    head->lines[key] = in->where.line;
    if (!take_number(in, &head->values[key]) || !check_value(in, key, head->values[key]))
        return false;
    return is_at_line_end(in) || FAIL(in->why, in->where, "'%s' takes one number", keys[key]);
}

/* Finds the one of two alternatives that the header gives. */
static bool choose_key(reader *in, const header *head, int first, int second, int *key)
{
    *key = head->lines[first] ? first : second;
    if (head->lines[first] && head->lines[second])
        return FAIL(in->why, ((place){in->where.source, head->lines[second]}),
                    "'%s' conflicts with '%s' on line %d", keys[second], keys[first],
                    head->lines[first]);
    return head->lines[*key] || FAIL(in->why, in->where, "the grid's header needs '%s' or '%s'",
                                     keys[first], keys[second]);
}

static bool read_header(reader *in, header *head, fflow_horizon *grid)
{
    head->values[NODATA_VALUE] = -9999; /* the format's default */
    while (is_at_key(in))
        if (!read_header_line(in, head))
            return false;
    for (int axis = 0; axis < 2; ++axis) {
        int origin, spacing;
        if (!head->lines[NCOLS + axis])
            return FAIL(in->why, in->where, "this is not an ESRI ASCII grid: it has no '%s'",
                        keys[NCOLS + axis]);
        if (!choose_key(in, head, XLLCORNER + axis, XLLCENTER + axis, &origin) ||
            !choose_key(in, head, CELLSIZE, DX + axis, &spacing))
            return false;
        grid->spacing[axis] = head->values[spacing];
        grid->origin[axis] =
            head->values[origin] + (origin == XLLCORNER + axis ? grid->spacing[axis] / 2 : 0);
    }
    grid->column_count = (int)head->values[NCOLS];
    grid->row_count = (int)head->values[NROWS];
    return true;
}

/* ---- The values ---- */

static size_t count_line(reader *in)
{
    size_t count = 0;
    for (; !is_at_line_end(in); ++count)
        in->next += strcspn(in->next, BLANKS "\n");
    return count;
}

/* Rows may be wrapped anywhere. But if the first line is one row, then so is every line, and lines
 * that all have the length of a column tell of a header with its counts exchanged. */
static bool check_counts(reader in, const fflow_horizon *grid)
{
    const size_t columns = (size_t)grid->column_count, rows = (size_t)grid->row_count;
    size_t first = 0, total = 0;
    bool is_transposed = columns != rows && columns > 1 && rows > 1;
    place last = in.where;
    while (find_word(&in)) {
        size_t count = count_line(&in);
        last = in.where;
        first = first ? first : count;
        if (first == columns && count != columns)
            return FAIL(in.why, last, "this row has %.0f values, but 'ncols' is %d", (double)count,
                        grid->column_count);
        is_transposed &= count == rows;
        total += count;
    }
    if (total != (unsigned long long)columns * rows)
        return FAIL(in.why, last, "the grid has %.0f values, but its header asks for %d rows of %d",
                    (double)total, grid->row_count, grid->column_count);
    return !is_transposed ||
           FAIL(in.why, last, "the grid has %d lines of %d values; are ncols and nrows exchanged?",
                grid->column_count, grid->row_count);
}

/* The largest float is a usual mark, and is often printed to fewer digits than in the header. */
static bool is_no_data(double value, double mark)
{
    return value == mark || (fabs(mark) > 1e30 && fabs(value / mark - 1) < 1e-4);
}

bool esri_grid_parse(const char *text, const char *path, pool *owner, fflow_horizon *grid,
                     failure *why)
{
    reader in = {text, {path, 1}, why};
    header head = {{0}, {0}};
    if (!read_header(&in, &head, grid) || !check_counts(in, grid))
        return false;
    const size_t columns = (size_t)grid->column_count, rows = (size_t)grid->row_count;
    double *values = POOL_NEW(owner, double, (rows * columns));
    grid->values = values;
    for (size_t i = 0; find_word(&in); ++i) {
        double *value = &values[(rows - 1 - i / columns) * columns + i % columns];
        if (!take_number(&in, value))
            return false;
        if (is_no_data(*value, head.values[NODATA_VALUE]))
            *value = NAN;
    }
    return true;
}

fflow_box esri_grid_extent(const fflow_horizon *grid)
{
    fflow_box box = {2, {0}, {0}};
    for (int k = 0; k < 2; ++k) {
        box.lower[k] = grid->origin[k] - grid->spacing[k] / 2;
        box.upper[k] = box.lower[k] + grid->spacing[k] * (k ? grid->row_count : grid->column_count);
    }
    return box;
}

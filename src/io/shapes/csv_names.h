/* What the names in a CSV file's header mean. */
#ifndef FFLOW_IO_SHAPES_CSV_NAMES_H
#define FFLOW_IO_SHAPES_CSV_NAMES_H

#include "csv_fields.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
/* A line that names the axes x and y, in any columns. */
typedef struct fflow_csv_axes {
    fflow_word line;
    char delimiter;
    int width;                 /* 0 if there is no such line */
    int columns[3], counts[3]; /* of each axis: its last column, and how many it has */
} fflow_csv_axes;

/* The axis in a name such as x, Y2, START_X or "z (m)", or -1. */
static int fflow_csv_axis(fflow_word name)
{
    for (size_t i = 0; i < name.length; ++i) {
        int axis = fflow_lower(name.text[i]) - 'x';
        if (axis >= 0 && axis < 3 && (i == 0 || !fflow_is_letter(name.text[i - 1])) &&
            (i + 1 == name.length || !fflow_is_letter(name.text[i + 1])))
            return axis;
    }
    return -1;
}

static fflow_word fflow_word_ending(fflow_word word, size_t length)
{
    size_t skipped = word.length > length ? word.length - length : 0;
    fflow_word ending = {word.text + skipped, word.length - skipped};
    return ending;
}

static bool fflow_csv_names_an_id(fflow_word name)
{
    name = fflow_trim(name, "#", ".");
    fflow_word ending = fflow_word_ending(name, 2);
    /* FID, fault_id and FaultId, but not "grid". */
    bool is_id = fflow_word_is(ending, "id") &&
                 (name.length < 4 || *ending.text == 'I' || !fflow_is_letter(ending.text[-1]));
    return name.length == 0 || is_id || fflow_word_is(name, "no") || fflow_word_is(name, "name") ||
           fflow_word_is(name, "index");
}

/* Whether a column with this name may tell one polyline from the next. */
static bool fflow_csv_names_a_line(fflow_word name)
{
    static const char endings[][9] = {"name",    "fault",   "fracture", "trace",  "line",
                                      "polygon", "segment", "part",     "number", "_no"};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; ++i)
        if (fflow_word_is(fflow_word_ending(name, strlen(endings[i])), endings[i]))
            return true;
    return fflow_csv_names_an_id(name);
}

/* Whether two names differ only in an x and a y, as xend and yend do. */
static bool fflow_csv_are_twins(fflow_word a, fflow_word b)
{
    size_t i = 0;
    while (i < a.length && i < b.length && a.text[i] == b.text[i])
        ++i;
    return a.length == b.length && i < a.length && fflow_lower(a.text[i]) == 'x' &&
           fflow_lower(b.text[i]) == 'y' &&
           !memcmp(a.text + i + 1, b.text + i + 1, a.length - i - 1);
}

/* Keeps a line above the data if it names both axes. A comment may name only axes and ids. */
static void fflow_csv_study_axes(fflow_word line, bool is_comment, fflow_csv_axes *kept)
{
    fflow_csv_axes axes = {line, fflow_csv_delimiter(line), 0, {-1, -1, -1}, {0, 0, 0}};
    fflow_word previous = {line.text, 0};
    for (fflow_csv_field name; fflow_csv_take_field(&line, axes.delimiter, &name); ++axes.width) {
        int axis = fflow_word_starts(name.word, "east")    ? 0
                   : fflow_word_starts(name.word, "north") ? 1
                                                           : fflow_csv_axis(name.word);
        if (name.is_number || (is_comment && axis < 0 && !fflow_csv_names_a_line(name.word)))
            return;
        if (axis >= 0) {
            axes.columns[axis] = axes.width;
            ++axes.counts[axis];
        }
        axes.counts[0] += axis < 0 && fflow_csv_are_twins(previous, name.word);
        previous = name.word;
    }
    if (axes.columns[0] >= 0 && axes.columns[1] >= 0)
        *kept = axes;
}
#endif

#endif /* FFLOW_IO_SHAPES_CSV_NAMES_H */

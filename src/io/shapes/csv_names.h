/* What the names in a CSV file's header mean. */
#ifndef FFLOW_IO_SHAPES_CSV_NAMES_H
#define FFLOW_IO_SHAPES_CSV_NAMES_H

#include "csv_fields.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
/* A line that names the axes x and y, in any columns. */
typedef struct fflowi_csv_axes {
    fflowi_word line;
    char delimiter;
    int width;                 /* 0 if there is no such line */
    int columns[3], counts[3]; /* of each axis: its last column, and how many it has */
} fflowi_csv_axes;

/* The axis in a name such as x, Y2, START_X or "z (m)", or -1. */
static int fflowi_csv_axis(fflowi_word name)
{
    for (size_t i = 0; i < name.length; ++i) {
        int axis = fflowi_lower(name.text[i]) - 'x';
        if (axis >= 0 && axis < 3 && (i == 0 || !fflowi_is_letter(name.text[i - 1])) &&
            (i + 1 == name.length || !fflowi_is_letter(name.text[i + 1])))
            return axis;
    }
    return -1;
}

static fflowi_word fflowi_word_ending(fflowi_word word, size_t length)
{
    size_t skipped = word.length > length ? word.length - length : 0;
    fflowi_word ending = {word.text + skipped, word.length - skipped};
    return ending;
}

static bool fflowi_csv_names_an_id(fflowi_word name)
{
    name = fflowi_trim(name, "#", ".");
    fflowi_word ending = fflowi_word_ending(name, 2);
    /* FID, fault_id and FaultId, but not "mesh". */
    bool is_id = fflowi_word_is(ending, "id") &&
                 (name.length < 4 || *ending.text == 'I' || !fflowi_is_letter(ending.text[-1]));
    return name.length == 0 || is_id || fflowi_word_is(name, "no") ||
           fflowi_word_is(name, "name") || fflowi_word_is(name, "index");
}

/* Whether a column with this name may tell one polyline from the next. */
static bool fflowi_csv_names_a_line(fflowi_word name)
{
    static const char endings[][9] = {"name",    "fault",   "fracture", "trace",  "line",
                                      "polygon", "segment", "part",     "number", "_no"};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; ++i)
        if (fflowi_word_is(fflowi_word_ending(name, strlen(endings[i])), endings[i]))
            return true;
    return fflowi_csv_names_an_id(name);
}

/* Whether two names differ only in an x and a y, as xend and yend do. */
static bool fflowi_csv_are_twins(fflowi_word a, fflowi_word b)
{
    size_t i = 0;
    while (i < a.length && i < b.length && a.text[i] == b.text[i])
        ++i;
    return a.length == b.length && i < a.length && fflowi_lower(a.text[i]) == 'x' &&
           fflowi_lower(b.text[i]) == 'y' &&
           !memcmp(a.text + i + 1, b.text + i + 1, a.length - i - 1);
}

/* Keeps a line above the data if it names both axes. A comment may name only axes and ids. */
static void fflowi_csv_study_axes(fflowi_word line, bool is_comment, fflowi_csv_axes *kept)
{
    fflowi_csv_axes axes = {line, fflowi_csv_delimiter(line), 0, {-1, -1, -1}, {0, 0, 0}};
    fflowi_word previous = {line.text, 0};
    for (fflowi_csv_field name; fflowi_csv_take_field(&line, axes.delimiter, &name); ++axes.width) {
        int axis = fflowi_word_starts(name.word, "east")    ? 0
                   : fflowi_word_starts(name.word, "north") ? 1
                                                            : fflowi_csv_axis(name.word);
        if (name.is_number || (is_comment && axis < 0 && !fflowi_csv_names_a_line(name.word)))
            return;
        if (axis >= 0) {
            axes.columns[axis] = axes.width;
            ++axes.counts[axis];
        }
        axes.counts[0] += axis < 0 && fflowi_csv_are_twins(previous, name.word);
        previous = name.word;
    }
    if (axes.columns[0] >= 0 && axes.columns[1] >= 0)
        *kept = axes;
}
#endif

#endif /* FFLOW_IO_SHAPES_CSV_NAMES_H */

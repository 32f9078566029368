/* Lists of numbers as people type them: "1 0.3, 1 0.7", "(0, 0), (2, 1)" or "0,4 0,5". */
#ifndef TOOL_NUMBERS_H
#define TOOL_NUMBERS_H

#include "ini.h"

/* What a key takes: from least_rows to most_rows rows, all of one of the widths. */
typedef struct layout {
    int widths[3]; /* 0 for none */
    int least_rows, most_rows;
    label description; /* "one number" */
} layout;

extern const layout one_number;

typedef struct numbers {
    double *values;
    int rows, width;
    bool is_grouped; /* there are several rows, and the text shows where each ends */
    bool has_unit;
} numbers;

/* A comma between digits is a decimal comma or a separator, whichever alone fits the layout.
 * Numbers with a unit come back in SI. */
bool numbers_parse(const entry *given, const layout *wanted, pool *owner, numbers *result,
                   failure *why);

#endif

/* Times as people read them. */
#ifndef TOOL_DURATION_H
#define TOOL_DURATION_H

#include "text.h"

typedef struct time_unit {
    const char *name; /* "" in a case with no units */
    double size;
} time_unit;

/* The largest of s, min, h, d and yr that suits a time. */
time_unit duration_unit(double time, bool is_in_seconds);

label duration_label(double time, bool is_in_seconds); /* "36 h" */

#endif

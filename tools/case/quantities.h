/* The units in a list of numbers. Each is that of all the numbers since the unit before it. */
#ifndef TOOL_QUANTITIES_H
#define TOOL_QUANTITIES_H

#include "ini.h"

typedef struct unit_mark {
    size_t position; /* in the text */
    double size;
} unit_mark;

typedef struct quantities {
    char *text; /* the value, with blanks in place of its units */
    unit_mark *marks;
    int mark_count;
} quantities;

/* Fails on a unit that is unknown, or not of the entry's dimension. */
bool quantities_split(const entry *given, pool *owner, quantities *result, failure *why);

/* The bytes of the number that a text starts with, or 0. */
size_t number_length(const char *text);

#endif

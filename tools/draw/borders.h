/* The lines in a slice where a rock meets another, or ends. */
#ifndef TOOL_BORDERS_H
#define TOOL_BORDERS_H

#include "slice.h"

typedef struct border {
    point ends[2];
    bool is_outline; /* of the domain, or of a hole in it */
} border;

/* The result is from malloc, in the slice's present units. */
border *borders_find(const slice *view, int *count);

#endif

/* Evenly spread streamlines, after Jobard and Lefer: each new line starts a set distance beside an
 * old one, and ends where it comes too close to any. */
#ifndef TOOL_STREAMLINES_H
#define TOOL_STREAMLINES_H

#include "axes.h"
#include "slice.h"

/* Adds the lines and their arrowheads to the stencil. The slice is in the chart's pixels. A line
 * that loses less head than `least_drop` follows rounding noise, and is left out. */
void streamlines_draw(canvas *image, const slice *view, const chart *frame, double least_drop);

#endif

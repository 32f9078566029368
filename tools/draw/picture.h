/* A picture of a solution: a curve in 1D, a map in 2D, and slices in 3D. */
#ifndef TOOL_PICTURE_H
#define TOOL_PICTURE_H

#include "faultflow.h"
#include "../util/text.h"

/* The plane where coordinate `axis` equals `position`; or, with axis 2 and a `layer`, the surface
 * halfway through that layer. */
typedef struct plane {
    double position;
    int axis;
    int layer;
} plane;

/* Appends a PNG file. Without a `cut`, a 3D picture chooses its own. The `potential` is
 * "pressure" or "head". */
void picture_draw(const fflow_problem *problem, const fflow_solution *solution, const plane *cut,
                  const char *potential, buffer *png);

#endif

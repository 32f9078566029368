/* Pathlines, with a dot at equal steps of travel time. In 3D they are projected onto the slice. */
#ifndef TOOL_ROUTES_H
#define TOOL_ROUTES_H

#include "slice.h"

/* A round time that puts a few dots on a typical route; 0 if they would be too many to see. */
double routes_dot_interval(const scene *shown);

void routes_draw(canvas *image, const slice *view, const chart *frame);

#endif

/* Where wells run, and their marks in a picture. */
#ifndef TOOL_WELLS_H
#define TOOL_WELLS_H

#include "slice.h"

/* The well's screen, or its one point, or its way from the top of the mesh to the bottom, which is
 * kept in `ends`. */
fflow_shape well_path(const fflow_mesh *mesh, const fflow_well *well, double ends[6]);

void wells_draw(canvas *image, const slice *view, const chart *frame);

#endif

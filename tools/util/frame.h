/* A 1D or 2D mesh that lies elsewhere than on the x axis or in the xy plane has a frame of its own.
 */
#ifndef TOOL_FRAME_H
#define TOOL_FRAME_H

#include "faultflow.h"
#include "text.h"

/* False for NULL, which stands for a box. */
bool frame_is_own(const fflow_mesh *mesh);

/* Whether its coordinates are x and y, at whatever height. True for NULL. */
bool frame_is_level(const fflow_mesh *mesh);

/* The mesh's axis `index`, as a direction in space. */
void frame_axis(const fflow_mesh *mesh, int index, double direction[3]);

/* "x", "y" or "z" if the mesh's coordinate `index` is that one of space, else "u" or "v". */
const char *frame_axis_name(const fflow_mesh *mesh, int index);

/* From space to the frame. A vector loses its part across the mesh; a point off it gives false. */
void frame_vector(const fflow_mesh *mesh, const double vector[3], double *local);
bool frame_point(const fflow_mesh *mesh, const double point[3], double *local);

void frame_to_space(const fflow_mesh *mesh, const double *local, double point[3]);

double dot(const double *a, const double *b, int dim);
bool is_nan(double x); /* MinGW's macro draws a warning at each use */

#endif

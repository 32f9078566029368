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

/* A particle's way, from where it was released. */
typedef struct route {
    const double *points; /* [count * dim] */
    const double *times;  /* [count] rising from 0 */
    int count;
} route;

typedef struct scene {
    const fflow_problem *problem;
    const fflow_solution *solution;
    const double *well_rates;
    const plane *cut;     /* with NULL, a 3D picture chooses its own */
    const char *quantity; /* "pressure", "head" or "concentration" */
    const char *when;     /* the time, or NULL */

    /* If they are set, they are shown in place of the pressures. */
    const double *concentrations;                /* [cell_count] */
    const double *const *conduit_concentrations; /* [fault_count][faces] */

    /* If there are any, they are shown in place of the streamlines. */
    const route *routes;
    int route_count;
    bool is_backward, is_in_seconds;
} scene;

/* Appends a PNG file. */
void picture_draw(const scene *shown, buffer *png);

#endif

/* A solution averaged at its nodes: continuous except across faults. Cell by cell, RT0 pressures
 * would give broken contours, and any method's velocities would give kinked streamlines. */
#ifndef TOOL_SMOOTH_H
#define TOOL_SMOOTH_H

#include "faultflow.h"

#include <stdbool.h>

typedef struct smooth {
    const fflow_solution *solution;
    fflow_sample *nodes;
    fflow_context *ctx;
    fflow_locator *locator;
    double *concentrations; /* at each corner, or NULL */
} smooth;

smooth smooth_create(const fflow_solution *solution);
void smooth_add_concentrations(smooth *field, const double *by_cell);
void smooth_free(smooth *field);

/* The values at a corner, numbered as in corner_nodes. */
const fflow_sample *smooth_corner(const smooth *field, size_t corner);

/* False if x is outside the mesh. */
bool smooth_probe(const smooth *field, const double *x, fflow_sample *sample);

#endif

/* What a picture shows of a solution: all of it in 2D, and one plane in 3D. */
#ifndef TOOL_SLICE_H
#define TOOL_SLICE_H

#include "axes.h"
#include "picture.h"
#include "smooth.h"

/* A triangle with a linear pressure. */
typedef struct patch {
    point corners[3];
    double pressures[3];
} patch;

/* A straight piece of a fault. In 1D it is a point. */
typedef struct trace {
    point ends[2];
    int fault;
} trace;

/* The points are in the mesh's coordinates until slice_to_pixels. */
typedef struct slice {
    const fflow_problem *problem;
    const fflow_solution *solution;
    smooth field;
    plane cut;      /* in 3D */
    int across, up; /* the coordinates that the picture's x and y show */
    double depth;   /* of the plane that is really cut */
    patch *patches;
    int patch_count;
    trace *traces;
    int trace_count;
} slice;

slice slice_create(const fflow_problem *problem, const fflow_solution *solution, const plane *cut);
void slice_to_pixels(slice *view, const chart *frame);
void slice_free(slice *view);

#endif

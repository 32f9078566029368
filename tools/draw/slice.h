/* What a picture shows of a solution: all of it in 2D, and in 3D one plane or the middle of a
 * layer. */
#ifndef TOOL_SLICE_H
#define TOOL_SLICE_H

#include "axes.h"
#include "picture.h"
#include "smooth.h"

/* A triangle with a linear pressure, or concentration in its place. */
typedef struct patch {
    point corners[3];
    double pressures[3], elevations[3];
    int edges[3][2]; /* for each corner, the two vertices of the mesh that it lies between */
    int rock;
} patch;

/* A straight piece of a fault. In 1D it is a point. */
typedef struct trace {
    point ends[2];
    int fault;
    bool conducts;
    double values[2];        /* a conduit's own, at the ends */
    double flow, flow_along; /* its size, and its part from the first end to the second */
} trace;

/* The points are in the mesh's coordinates until slice_to_pixels. */
typedef struct slice {
    const fflow_problem *problem;
    const fflow_solution *solution;
    const smooth *field;
    const scene *shown;
    plane cut;      /* in 3D */
    int across, up; /* the coordinates that the picture's x and y show */
    double depth;   /* of the plane that is really cut, or its height above a layer's middle */
    patch *patches;
    int patch_count;
    trace *traces;
    int trace_count;
} slice;

slice slice_create(const fflow_problem *problem, const smooth *field);

/* Finds the patches and the traces, once. Below 3D, `cut` is not used. */
void slice_cut(slice *view, plane cut);

/* Finds only the traces. */
void slice_set_plane(slice *view, plane cut);

/* A fault's faces in the solution's mesh; NULL if it is a shape that was not cut in. */
const fflow_group *slice_fault_faces(const slice *view, int fault);

void slice_to_pixels(slice *view, const chart *frame);
void slice_free(slice *view);

#endif

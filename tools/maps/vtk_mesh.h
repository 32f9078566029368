/* Points and cells as VTK has them, on their way to the library. */
#ifndef TOOL_VTK_MESH_H
#define TOOL_VTK_MESH_H

#include "../util/failure.h"

typedef struct vtk_piece {
    int point_count, cell_count;
    const double *points;                         /* three coordinates each */
    const double *connectivity, *offsets, *types; /* the offsets are checked to ascend */
    const double *ids;                            /* of the cells' groups, or NULL */
} vtk_piece;

/* With `welds`, points at one place become one. */
bool vtk_mesh_create(fflow_context *ctx, const vtk_piece *pieces, int piece_count, bool welds,
                     const char *path, fflow_mesh **mesh, failure *why);

#endif

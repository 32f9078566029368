/* Meshes from VTK's unstructured grids (.vtu). */
#ifndef TOOL_VTU_H
#define TOOL_VTU_H

#include "../util/failure.h"

bool vtu_parse(fflow_context *ctx, fflow_bytes contents, const char *path, fflow_mesh **mesh,
               failure *why);

#endif

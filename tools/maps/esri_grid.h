/* ESRI ASCII grids (.asc). */
#ifndef TOOL_ESRI_GRID_H
#define TOOL_ESRI_GRID_H

#include "../util/failure.h"
#include "../util/memory.h"

/* Fills the grid of a horizon: the values lie at the centres of the file's cells, the bottom row
 * comes first, and no data is NaN. They belong to `owner`. */
bool esri_grid_parse(const char *text, const char *path, pool *owner, fflow_horizon *grid,
                     failure *why);

/* To the outer sides of its cells. */
fflow_box esri_grid_extent(const fflow_horizon *grid);

#endif

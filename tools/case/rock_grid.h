/* A permeability from a grid in plan: constant in each of its cells, and 0 where it has no data. */
#ifndef TOOL_ROCK_GRID_H
#define TOOL_ROCK_GRID_H

#include "case.h"

/* It also fits the sizes of the case's cells to the grid. */
bool rock_grid_read(case_file *file, const entry *given, const char *path, const char *text,
                    double unit, fflow_field *field);

/* Adds to the library's message if that came of asking for a value outside a rock's grid. */
label rock_grid_explain(const fflow_rock *rock);

#endif

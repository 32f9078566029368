/* Geometry that is typed as points or named as files. A key that is not given changes nothing. */
#ifndef TOOL_SHAPES_H
#define TOOL_SHAPES_H

#include "drawing.h"
#include "values.h"

/* Polylines or polygons in plan, from whichever of the two keys is given. If the section has a
 * name_column, they are only those that have the section's name in it. */
bool read_plan_lines(case_file *file, const section *part, const entry *points, const entry *files,
                     fflow_shape *lines);
bool read_plan_polygons(case_file *file, const section *part, const entry *points,
                        const entry *files, fflow_shape *polygons);
void forget_zones(case_file *file);

/* A fault's shape, or its traces in plan. It has no points if the fault is a group of the mesh. */
bool read_fault_drawing(case_file *file, const section *part, drawing *result);

#endif

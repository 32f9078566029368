/* Geometry that is typed as points or named as files. A key that is not given changes nothing. */
#ifndef TOOL_SHAPES_H
#define TOOL_SHAPES_H

#include "values.h"

/* Polylines or polygons in plan, from whichever of the two keys is given. */
bool read_plan_lines(case_file *file, const entry *points, const entry *files, fflow_shape *lines);
bool read_plan_polygons(case_file *file, const entry *points, const entry *files,
                        fflow_shape *polygons);

/* Sets the fault's shape or, for lines in plan in a 3D case, its trace. */
bool read_fault_geometry(case_file *file, const entry *points, const entry *files,
                         fflow_fault *fault);

#endif

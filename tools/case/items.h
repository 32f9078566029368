/* The sections that have a file of their own. Each fills its part of a zeroed problem. */
#ifndef TOOL_ITEMS_H
#define TOOL_ITEMS_H

#include "values.h"

bool read_mesh(case_file *file, const section *part, fflow_problem *problem);
bool read_rock(case_file *file, const section *part, fflow_rock *rock);

/* Adds one fault to the case, or one for each name in its files. */
bool read_fault(case_file *file, const section *part);

/* Of the mesh, the box or the outline. With horizons it is in plan. */
fflow_box domain_extent(const fflow_problem *problem);

/* A group's name as the mesh has it, which may be in Latin-1. Any other name is returned as it is.
 */
const char *group_name(const case_file *file, const char *name);

#endif

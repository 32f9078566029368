/* The sections that have a file of their own. Each fills its part of a zeroed problem. */
#ifndef TOOL_ITEMS_H
#define TOOL_ITEMS_H

#include "values.h"

bool read_mesh(case_file *file, const section *part, fflow_problem *problem);
bool read_rock(case_file *file, const section *part, fflow_rock *rock);
bool read_well(case_file *file, const section *part, fflow_well *well);

/* After all the other sections, with which it must agree. */
bool read_time(case_file *file, const section *part, case_time *time);

/* How a schedule's values are typed. The library gets factor * value + shift. */
typedef struct scale {
    dimension kind;
    double factor, shift;
} scale;

/* The keys that wells and boundaries share. */
bool read_schedule(case_file *file, const entry *given, scale values, fflow_schedule *schedule);
bool read_concentration(case_file *file, const section *part, double *concentration);

/* Adds one fault to the case, or one for each name in its files. */
bool read_fault(case_file *file, const section *part);

/* Of the mesh, the box or the outline. With horizons it is in plan. */
fflow_box domain_extent(const fflow_problem *problem);

/* A group's name as the mesh has it, which may be in Latin-1. Any other name is returned as it is.
 */
const char *group_name(const case_file *file, const char *name);

#endif

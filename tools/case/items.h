/* The sections that have a file of their own. Each fills its part of a zeroed problem. */
#ifndef TOOL_ITEMS_H
#define TOOL_ITEMS_H

#include "values.h"

bool read_mesh(case_file *file, const section *part, fflow_problem *problem);
bool read_rock(case_file *file, const section *part, fflow_rock *rock);
bool read_fault(case_file *file, const section *part, fflow_fault *fault);

#endif

/* The sections that a case may have many of. Each fills one zeroed struct of the problem. */
#ifndef TOOL_ITEMS_H
#define TOOL_ITEMS_H

#include "values.h"

bool read_rock(case_file *file, const section *part, fflow_rock *rock);
bool read_fault(case_file *file, const section *part, fflow_fault *fault);

#endif

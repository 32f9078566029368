/* A permeability for each cell of a mesh file, from a table. */
#ifndef TOOL_CELL_TABLE_H
#define TOOL_CELL_TABLE_H

#include "case.h"

/* `unit` is 0 if the case gives none. */
bool cell_table_read(case_file *file, const entry *given, const char *path, const char *text,
                     double unit, fflow_field *field);

#endif

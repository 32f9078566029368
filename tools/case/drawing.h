/* The geometry in the files that a key names, as one shape, with what their columns say. */
#ifndef TOOL_DRAWING_H
#define TOOL_DRAWING_H

#include "case.h"

typedef struct drawing {
    int dim;
    fflow_shape shape;
    const char **names; /* [part_count] with a name column; "" for none */
    double *values;     /* [part_count] with a value column */
    bool has_ignored_z;
} drawing;

/* With dim 3, files in plan give a drawing of dim 2. Either column may be NULL. */
bool drawing_read(case_file *file, const entry *files, const entry *name_column,
                  const entry *value_column, int dim, drawing *result);

/* A drawing's parts, by their names in the order in which these first come. */
typedef struct grouping {
    dictionary names;
    int *starts; /* [names.count + 1] into parts */
    int *parts;
    int *first_points; /* [part_count] */
} grouping;

/* The caller frees the names. */
grouping drawing_group(const drawing *whole, pool *owner);
drawing drawing_select(const drawing *whole, const grouping *groups, int group, pool *owner);

#endif

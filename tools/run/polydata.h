/* Points, lines and polygons with numbers on them, as a VTK file (.vtp). */
#ifndef TOOL_POLYDATA_H
#define TOOL_POLYDATA_H

#include "../util/text.h"

#define POLYDATA_MAX_ARRAYS 9

/* In the order in which VTK numbers the cells. */
typedef enum cell_kind {
    CELL_POINT,
    CELL_LINE,
    CELL_POLYGON,
    CELL_KIND_COUNT
} cell_kind;

/* Numbers on each cell. */
typedef struct cell_array {
    const char *name; /* NULL ends a list */
    int width;
    bool is_written;
} cell_array;

/* Set the first two fields and zero the rest. */
typedef struct polydata {
    const cell_array *arrays;
    const char *point_array; /* the name of a number on each point, or NULL */
    buffer points, point_values, connectivity[CELL_KIND_COUNT], offsets[CELL_KIND_COUNT];
    buffer values[POLYDATA_MAX_ARRAYS][CELL_KIND_COUNT], names;
    int point_count, name_count, cell_counts[CELL_KIND_COUNT], corner_counts[CELL_KIND_COUNT];
} polydata;

/* These return the number of the point, or of the name. */
int polydata_add_point(polydata *data, const double x[3], double value);
int polydata_add_name(polydata *data, const char *name);

/* `values` holds those of all the arrays, written or not. */
void polydata_add_cell(polydata *data, cell_kind kind, const int *points, int count,
                       const double *values);

/* Appends the file, and frees the data. */
void polydata_finish(polydata *data, buffer *out);

/* A number as VTK reads it, and some text after it. */
void vtk_add_number(buffer *out, double value, const char *after);

#endif

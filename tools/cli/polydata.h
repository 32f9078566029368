/* Points, lines and polygons with numbers on them, as a VTK file (.vtp). */
#ifndef TOOL_POLYDATA_H
#define TOOL_POLYDATA_H

#include "../util/text.h"

#define POLYDATA_MAX_ARRAYS 6

/* In the order in which VTK numbers the cells, and in which they must be added. */
typedef enum cell_kind {
    CELL_POINT,
    CELL_LINE,
    CELL_POLYGON,
    CELL_KIND_COUNT
} cell_kind;

/* Set the first field and zero the rest. */
typedef struct polydata {
    const char *const *array_names; /* of the numbers on each cell; they end with NULL */
    buffer points, connectivity[CELL_KIND_COUNT], offsets[CELL_KIND_COUNT];
    buffer arrays[POLYDATA_MAX_ARRAYS], names;
    int point_count, name_count, cell_counts[CELL_KIND_COUNT], corner_counts[CELL_KIND_COUNT];
} polydata;

/* These return the number of the point, or of the name. */
int polydata_add_point(polydata *data, const double x[3]);
int polydata_add_name(polydata *data, const char *name);

void polydata_add_cell(polydata *data, cell_kind kind, const int *points, int count,
                       const double *values);

/* Appends the file, and frees the data. */
void polydata_finish(polydata *data, buffer *out);

#endif

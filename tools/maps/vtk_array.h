/* The numbers of a DataArray in one of VTK's XML files, however they are encoded. */
#ifndef TOOL_VTK_ARRAY_H
#define TOOL_VTK_ARRAY_H

#include "../util/failure.h"
#include "xml.h"

typedef struct vtk_file {
    const char *path;
    failure *why;
    const char *end;
    xml_tag root;         /* VTKFile */
    const char *appended; /* what follows the underscore in AppendedData, or NULL */
    bool is_appended_raw;
    double bytes_left; /* that its arrays may yet take, unpacked */
} vtk_file;

typedef struct vtk_array {
    xml_tag tag;
    const char *text; /* its data, if that is inline */
} vtk_array;

/* Reads an array that must hold `count` numbers. They belong to `owner`. */
bool vtk_array_read(vtk_file *file, const vtk_array *array, double count, pool *owner,
                    const double **values);

/* An attribute that must be a whole number, 0 or more. */
bool vtk_read_count(vtk_file *file, const xml_tag *tag, const char *name, double *count);

#endif

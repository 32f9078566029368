#include "polydata.h"

#include "../util/frame.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Some of its readers fail on a subnormal number. */
void vtk_add_number(buffer *out, double value, const char *after)
{
    label exact = label_exact(fabs(value) < DBL_MIN ? 0 : value);
    buffer_add_text(out, is_nan(value) ? "nan" : exact.text);
    buffer_add_text(out, after);
}

int polydata_add_point(polydata *data, const double x[3], double value)
{
    for (int k = 0; k < 3; ++k)
        vtk_add_number(&data->points, x[k], k < 2 ? " " : "\n");
    if (data->point_array)
        vtk_add_number(&data->point_values, value, "\n");
    return data->point_count++;
}

/* VTK writes a string as the numbers of its bytes and a zero, so nothing needs escaping. */
int polydata_add_name(polydata *data, const char *name)
{
    pool copies = {0};
    for (name = text_as_utf8(&copies, name, strlen(name)); *name; ++name)
        vtk_add_number(&data->names, (unsigned char)*name, " ");
    buffer_add_text(&data->names, "0\n");
    pool_free(&copies);
    return data->name_count++;
}

void polydata_add_cell(polydata *data, cell_kind kind, const int *points, int count,
                       const double *values)
{
    for (int i = 0; i < count; ++i)
        vtk_add_number(&data->connectivity[kind], points[i], i + 1 < count ? " " : "\n");
    vtk_add_number(&data->offsets[kind], data->corner_counts[kind] += count, "\n");
    ++data->cell_counts[kind];
    for (int i = 0; data->arrays[i].name; values += data->arrays[i++].width)
        for (int k = 0; data->arrays[i].is_written && k < data->arrays[i].width; ++k)
            vtk_add_number(&data->values[i][kind], values[k], "\n");
}

static void move_array(buffer *out, const char *type, const char *name, const char *more,
                       buffer *numbers)
{
    const char *element = strcmp(type, "String") != 0 ? "DataArray" : "Array";
    label tag = label_format("<%s type=\"%s\" Name=\"%s\"%s format=\"ascii\">\n", element, type,
                             name, more);
    buffer_add_text(out, tag.text);
    buffer_add(out, numbers->data, numbers->size);
    tag = label_format("</%s>\n", element);
    buffer_add_text(out, tag.text);
    free(numbers->data);
}

static void move_cell_array(buffer *out, const cell_array *array, buffer kinds[CELL_KIND_COUNT])
{
    label width = label_format(" NumberOfComponents=\"%d\"", array->width);
    for (int kind = 1; kind < CELL_KIND_COUNT; ++kind) {
        buffer_add(&kinds[0], kinds[kind].data, kinds[kind].size);
        free(kinds[kind].data);
    }
    move_array(out, "Float64", array->name, array->width > 1 ? width.text : "", &kinds[0]);
}

void polydata_finish(polydata *data, buffer *out)
{
    static const char *const tags[][2] = {
        {"<Verts>\n", "</Verts>\n"}, {"<Lines>\n", "</Lines>\n"}, {"<Polys>\n", "</Polys>\n"}};
    const int *counts = data->cell_counts;
    label name_count = label_format(" NumberOfTuples=\"%d\"", data->name_count);
    label piece = label_format("<Piece NumberOfPoints=\"%d\" NumberOfVerts=\"%d\" "
                               "NumberOfLines=\"%d\" NumberOfPolys=\"%d\">\n",
                               data->point_count, counts[CELL_POINT], counts[CELL_LINE],
                               counts[CELL_POLYGON]);
    buffer_add_text(out, "<?xml version=\"1.0\"?>\n<VTKFile type=\"PolyData\" version=\"1.0\" "
                         "byte_order=\"LittleEndian\">\n<PolyData>\n<FieldData>\n");
    move_array(out, "String", "names", name_count.text, &data->names);
    buffer_add_text(out, "</FieldData>\n");
    buffer_add_text(out, piece.text);
    buffer_add_text(out, "<Points>\n");
    move_array(out, "Float64", "Points", " NumberOfComponents=\"3\"", &data->points);
    buffer_add_text(out, "</Points>\n<PointData>\n");
    if (data->point_array)
        move_array(out, "Float64", data->point_array, "", &data->point_values);
    buffer_add_text(out, "</PointData>\n<CellData>\n");
    for (int i = 0; data->arrays[i].name; ++i)
        if (data->arrays[i].is_written)
            move_cell_array(out, &data->arrays[i], data->values[i]);
    buffer_add_text(out, "</CellData>\n");
    for (int kind = 0; kind < CELL_KIND_COUNT; ++kind) {
        buffer_add_text(out, tags[kind][0]);
        move_array(out, "Int32", "connectivity", "", &data->connectivity[kind]);
        move_array(out, "Int32", "offsets", "", &data->offsets[kind]);
        buffer_add_text(out, tags[kind][1]);
    }
    buffer_add_text(out, "</Piece>\n</PolyData>\n</VTKFile>\n");
}

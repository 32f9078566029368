#include "features.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_ITEMS 500000000

void features_begin_record(features *map)
{
    ++map->record_count;
}

bool features_add_point(features *map, const double *x, place where)
{
    const size_t dim = (size_t)map->dim;
    for (size_t k = 0; k < dim; ++k)
        if (!(fabs(x[k]) < 1e100))
            return FAIL(map->why, where, "%g is not a usable coordinate", x[k]);
    if (map->point_count == MAX_ITEMS)
        return FAIL(map->why, where, "the file has more than %d points", MAX_ITEMS);
    map->points = memory_append(map->points, map->point_count, dim * sizeof *x);
    memcpy(&map->points[(size_t)map->point_count++ * dim], x, dim * sizeof *x);
    return true;
}

bool features_end_part(features *map, place where)
{
    const feature_part *last = map->parts ? &map->parts[map->part_count - 1] : NULL;
    int first = last ? last->first + last->size : 0, size = map->point_count - first;
    if (size > 0 && size < map->dim)
        return FAIL(map->why, where, "a line of record %d has only one point", map->record_count);
    if (size > 0)
        *APPEND(feature_part, map->parts, map->part_count) =
            (feature_part){first, size, map->record_count - 1};
    return true;
}

bool features_add_shape_part(features *map, const fflow_shape *shape, int part, int *next)
{
    for (int end = *next + shape->part_sizes[part]; *next < end; ++*next)
        if (!features_add_point(map, &shape->points[(size_t)*next * (size_t)map->dim],
                                WHOLE(map->path)))
            return false;
    return features_end_part(map, WHOLE(map->path));
}

void features_add_attribute(features *map, int column, const char *text, double value)
{
    if (!text || *text)
        *APPEND(attribute, map->attributes, map->attribute_count) = (attribute){
            map->record_count - 1, column, text ? pool_string(&map->strings, text) : NULL, value};
}

void features_add_text(features *map, int column, const char *text)
{
    double value;
    bool is_number = text_number(text, strlen(text), &value);
    features_add_attribute(map, column, text, is_number ? value : NAN);
}

int features_find_column(const features *map, const char *name)
{
    int column = dictionary_find(&map->columns, name);
    for (int i = 0; column < 0 && i < map->columns.count; ++i)
        if (text_matches(map->columns.words[i], name))
            column = i;
    return column;
}

const attribute **features_column(features *map, int column)
{
    const attribute **found = POOL_NEW(&map->strings, const attribute *, map->record_count);
    for (int i = 0; i < map->attribute_count; ++i)
        if (map->attributes[i].column == column)
            found[map->attributes[i].record] = &map->attributes[i];
    return found;
}

fflow_box features_extent(const features *map)
{
    fflow_box box = {map->dim, {0}, {0}};
    for (size_t i = 0, dim = (size_t)map->dim; i < (size_t)map->point_count; ++i)
        for (size_t k = 0; k < dim; ++k) {
            double x = map->points[i * dim + k];
            box.lower[k] = i > 0 ? fmin(box.lower[k], x) : x;
            box.upper[k] = i > 0 ? fmax(box.upper[k], x) : x;
        }
    return box;
}

bool features_could_be_degrees(const features *map)
{
    fflow_box box = features_extent(map);
    return map->dim == 2 && box.lower[0] >= -360 && box.upper[0] <= 360 && box.lower[1] >= -90 &&
           box.upper[1] <= 90;
}

void features_free(features *map)
{
    free(map->points);
    free(map->parts);
    free(map->attributes);
    dictionary_free(&map->columns);
    pool_free(&map->strings);
}

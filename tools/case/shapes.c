#include "shapes.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* ---- Parts by name ---- */

/* Many sections may pick from one file, which is read only once if they follow each other. */
typedef struct zone_map {
    const entry *files, *column;
    drawing whole;
    grouping groups;
} zone_map;

void forget_zones(case_file *file)
{
    if (file->zones)
        dictionary_free(&file->zones->groups.names);
    file->zones = NULL;
}

static bool load_zones(case_file *file, const entry *files, const entry *column)
{
    zone_map *map = file->zones;
    if (map && !strcmp(map->files->value, files->value) &&
        !strcmp(map->column->value, column->value))
        return true;
    forget_zones(file);
    map = POOL_NEW(&file->arrays, zone_map, 1);
    *map = (zone_map){.files = files, .column = column};
    if (!drawing_read(file, files, column, NULL, 2, &map->whole))
        return false;
    map->groups = drawing_group(&map->whole, &file->arrays);
    file->zones = map;
    return true;
}

static bool pick_zone(case_file *file, const section *part, const entry *column, fflow_shape *shape)
{
    const zone_map *map = file->zones;
    const dictionary *names = &map->groups.names;
    int group = dictionary_find(names, part->name);
    if (group < 0) {
        const char **list = POOL_NEW(&file->arrays, const char *, names->count + 1);
        memcpy((void *)list, (const void *)names->words, (size_t)names->count * sizeof *list);
        if ((group = text_find(list, part->name)) < 0)
            return FAIL(
                &file->why, column->where,
                "nothing in %.400s has '%.60s' in its column '%.60s'; the nearest is '%.60s'",
                map->files->value, part->name, column->value, text_nearest(list, part->name));
    }
    *shape = drawing_select(&map->whole, &map->groups, group, &file->arrays).shape;
    return true;
}

static bool read_plan_files(case_file *file, const section *part, const entry *files,
                            fflow_shape *shape)
{
    const entry *column = section_get(part, "name_column");
    drawing whole;
    if (column)
        return load_zones(file, files, column) && pick_zone(file, part, column, shape);
    bool is_read = drawing_read(file, files, NULL, NULL, 2, &whole);
    *shape = whole.shape;
    return is_read;
}

/* ---- In plan ---- */

static fflow_shape one_part(const numbers *points)
{
    return (fflow_shape){points->values, points->rows, NULL, 0};
}

static layout plan_layout(int least)
{
    return (layout){{2},
                    least,
                    INT_MAX,
                    label_format("%d or more points of 2 coordinates in plan, with commas between "
                                 "the points",
                                 least)};
}

static bool read_in_plan(case_file *file, const section *part, const entry *points,
                         const entry *files, int least, fflow_shape *shape)
{
    const entry *given = points ? points : files;
    numbers list = {0};
    if (!given)
        return true;
    if (file->dim == 1)
        return FAIL(&file->why, given->where, "'%s' is in plan, so it needs a 2D or 3D case",
                    given->key);
    if (files)
        return read_plan_files(file, part, files, shape);
    if (file->dim == 2 ? !read_points(file, points, least, INT_MAX, &list)
                       : !read_numbers(file, points, plan_layout(least), &list))
        return false;
    *shape = one_part(&list);
    return true;
}

bool read_plan_lines(case_file *file, const section *part, const entry *points, const entry *files,
                     fflow_shape *lines)
{
    return read_in_plan(file, part, points, files, 2, lines);
}

bool read_plan_polygons(case_file *file, const section *part, const entry *points,
                        const entry *files, fflow_shape *polygons)
{
    if (!read_in_plan(file, part, points, files, 3, polygons))
        return false;
    for (int i = 0; files && i < polygons->part_count; ++i)
        if (polygons->part_sizes[i] < 3)
            return FAIL(&file->why, files->where,
                        "part %d of %.400s has %d points, which make no polygon; write one vertex "
                        "a row",
                        i + 1, files->value, polygons->part_sizes[i]);
    return true;
}

/* ---- Faults ---- */

/* Numbers that are not grouped into points are a polygon, or else the two ends of a trace. */
static bool read_polygon_or_trace(case_file *file, const entry *given, drawing *result)
{
    const layout in_space = {{3},
                             3,
                             INT_MAX,
                             {"3 or more points of 3 coordinates, or a trace of 2 or more points "
                              "of 2, with commas between the points"}};
    const layout in_plan = plan_layout(2);
    numbers polygon = {0}, trace = {0};
    failure as_polygon, as_trace;
    bool is_polygon = numbers_parse(given, &in_space, &file->arrays, &polygon, &as_polygon);
    bool is_trace = numbers_parse(given, &in_plan, &file->arrays, &trace, &as_trace) &&
                    (trace.is_grouped || trace.rows == 2);
    if (is_polygon && is_trace)
        return FAIL(&file->why, given->where,
                    "'%s = %.60s' is ambiguous: it is a trace, or a polygon with decimal commas; "
                    "write decimal points, and a blank after each comma",
                    given->key, given->value);
    if (!is_polygon && !is_trace) {
        file->why = as_polygon;
        return false;
    }
    *result = (drawing){.dim = is_trace ? 2 : 3, .shape = one_part(is_trace ? &trace : &polygon)};
    return true;
}

bool read_fault_drawing(case_file *file, const section *part, drawing *result)
{
    const entry *points = section_get(part, "points"), *files = section_get(part, "file");
    numbers list = {0};
    if (files)
        return drawing_read(file, files, section_get(part, "name_column"),
                            section_get(part, "transmissibility_column"), file->dim, result);
    if (points && file->dim == 3)
        return read_polygon_or_trace(file, points, result);
    bool is_read = read_points(file, points, file->dim, INT_MAX, &list);
    *result = (drawing){.dim = file->dim, .shape = one_part(&list)};
    return is_read;
}

#include "drawing.h"

#include "../maps/map_file.h"
#include "../util/frame.h"
#include "../util/platform.h"
#include "paths.h"

#include <limits.h>
#include <math.h>
#include <string.h>

/* A drawing that grows, file by file. */
typedef struct sketch {
    case_file *file;
    const entry *files, *name_column, *value_column;
    int dim;
    bool has_ignored_z;
    buffer points, sizes, names, values;
} sketch;

/* ---- Columns ---- */

static bool find_column(sketch *to, features *map, const entry *given, const char *name,
                        const attribute ***by_record)
{
    int column = features_find_column(map, name);
    if (column >= 0) {
        *by_record = features_column(map, column);
        return true;
    }
    label known = label_format("%s", map->columns.count ? "" : "none");
    for (int i = 0; i < map->columns.count && i < 40; ++i)
        known = label_format("%.150s%s%.40s", known.text, i ? ", " : "", map->columns.words[i]);
    return FAIL(&to->file->why, given->where, "%.400s has no column '%.60s'; it has %s", map->path,
                name, known.text);
}

/* Any file has the column "file", which is its name without the extension. */
static bool add_names(sketch *to, features *map)
{
    const entry *given = to->name_column;
    const attribute **by_record = NULL;
    char *own = pool_string(&to->file->arrays, map->path + path_folder_length(map->path));
    own[strlen(own) - strlen(path_extension(own))] = '\0';
    bool is_own = text_matches(given->value, "file") && features_find_column(map, "file") < 0;
    if (!is_own && !find_column(to, map, given, given->value, &by_record))
        return false;
    const char *name = own;
    for (int part = 0; part < map->part_count; ++part) {
        const attribute *found = by_record ? by_record[map->parts[part].record] : NULL;
        if (found && !found->text)
            return FAIL(&to->file->why, given->where, "'%.60s' changes along polyline %d of %.400s",
                        given->value, part + 1, map->path);
        if (by_record && strcmp(name, found ? found->text : "") != 0)
            name = found ? pool_string(&to->file->arrays, found->text) : "";
        buffer_add(&to->names, (const void *)&name, sizeof name);
    }
    return true;
}

static bool add_values(sketch *to, features *map)
{
    const entry *given = to->value_column;
    const attribute **by_record;
    char *name = pool_string(&map->strings, given->value);
    double unit = features_find_column(map, name) < 0 ? unit_cut(name, given->kind) : 0;
    if (!find_column(to, map, given, name, &by_record))
        return false;
    for (int part = 0; part < map->part_count; ++part) {
        const int record = map->parts[part].record;
        const attribute *found = by_record[record];
        if (found && !found->text)
            return FAIL(&to->file->why, given->where,
                        "'%.60s' changes along polyline %d of %.400s; give each one value", name,
                        part + 1, map->path);
        if (!found || !(found->value >= 0))
            return FAIL(
                &to->file->why, given->where,
                "'%.60s' is '%.40s' in record %d of %.400s, not plainly a number of zero or more",
                name, found ? found->text : "", record + 1, map->path);
        double value = found->value * (unit > 0 ? unit : 1);
        buffer_add(&to->values, &value, sizeof value);
    }
    return true;
}

/* ---- Files ---- */

static bool add_map(sketch *to, features *map, const char *first_path)
{
    case_file *file = to->file;
    if (to->sizes.size > 0 && map->dim != to->dim)
        return FAIL(&file->why, to->files->where,
                    "%.400s holds traces in plan, but %.400s holds surfaces; give each kind a "
                    "[fault] of its own",
                    map->dim == 2 ? map->path : first_path, map->dim == 2 ? first_path : map->path);
    if (to->points.size / sizeof(double) + (size_t)map->point_count * 3 > INT_MAX)
        return FAIL(&file->why, to->files->where, "the files hold too many points");
    to->dim = map->dim;
    to->has_ignored_z |= map->has_ignored_z;
    buffer_add(&to->points, map->points,
               (size_t)map->point_count * (size_t)map->dim * sizeof(double));
    for (int part = 0; part < map->part_count; ++part)
        buffer_add(&to->sizes, &map->parts[part].size, sizeof(int));
    if (!frame_is_level(file->problem.mesh))
        warn_about(file->ctx, NOWHERE, "%.80s is read in the mesh's own frame, not in space",
                   map->path);
    return (!to->name_column || add_names(to, map)) && (!to->value_column || add_values(to, map));
}

static bool add_file(sketch *to, const string_list *paths, int index, int dim)
{
    case_file *file = to->file;
    features map = {file->ctx, paths->items[index], &file->why, .dim = dim};
    fflow_bytes *contents = NULL;
    bool is_read = file_load(file->ctx, map.path, to->files->where, &contents, &file->why) &&
                   map_file_read(&map, *contents, to->name_column ? to->name_column->value : NULL,
                                 to->files->where);
    fflow_free(file->ctx, contents);
    is_read = is_read && map_project(&map, file->utm_zone) && add_map(to, &map, paths->items[0]);
    features_free(&map);
    return is_read;
}

bool drawing_read(case_file *file, const entry *files, const entry *name_column,
                  const entry *value_column, int dim, drawing *result)
{
    sketch to = {file, files, name_column, value_column, .dim = dim};
    string_list paths = {0};
    bool is_read = read_paths(file, files, &paths);
    for (int i = 0; is_read && i < paths.count; ++i)
        is_read = add_file(&to, &paths, i, dim);
    pool *owner = &file->arrays;
    *result = (drawing){to.dim,
                        {pool_adopt(owner, to.points.data),
                         (int)(to.points.size / sizeof(double)) / to.dim,
                         pool_adopt(owner, to.sizes.data), (int)(to.sizes.size / sizeof(int))},
                        pool_adopt(owner, to.names.data),
                        pool_adopt(owner, to.values.data),
                        to.has_ignored_z};
    return is_read;
}

/* ---- By name ---- */

grouping drawing_group(const drawing *whole, pool *owner)
{
    const int count = whole->shape.part_count;
    grouping groups = {.starts = POOL_NEW(owner, int, count + 2),
                       .parts = POOL_NEW(owner, int, count),
                       .first_points = POOL_NEW(owner, int, count + 1)};
    for (int part = 0; part < count; ++part) {
        ++groups.starts[dictionary_add(&groups.names, whole->names[part]) + 2];
        groups.first_points[part + 1] = groups.first_points[part] + whole->shape.part_sizes[part];
    }
    for (int i = 0; i < count; ++i)
        groups.starts[i + 2] += groups.starts[i + 1];
    for (int part = 0; part < count; ++part)
        groups.parts[groups.starts[dictionary_find(&groups.names, whole->names[part]) + 1]++] =
            part;
    return groups;
}

drawing drawing_select(const drawing *whole, const grouping *groups, int group, pool *owner)
{
    const int *parts = &groups->parts[groups->starts[group]];
    const int count = groups->starts[group + 1] - groups->starts[group];
    const size_t dim = (size_t)whole->dim;
    int *sizes = POOL_NEW(owner, int, count), point_count = 0;
    double *values = whole->values ? POOL_NEW(owner, double, count) : NULL;
    buffer points = {0};
    for (int i = 0; i < count; ++i) {
        point_count += sizes[i] = whole->shape.part_sizes[parts[i]];
        buffer_add(&points, &whole->shape.points[(size_t)groups->first_points[parts[i]] * dim],
                   (size_t)sizes[i] * dim * sizeof(double));
        if (values)
            values[i] = whole->values[parts[i]];
    }
    return (drawing){whole->dim,
                     {pool_adopt(owner, points.data), point_count, sizes, count},
                     NULL,
                     values,
                     false};
}

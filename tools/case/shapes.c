#include "shapes.h"

#include "../util/frame.h"
#include "paths.h"
#include "../util/platform.h"

#include <limits.h>
#include <string.h>

/* ---- From files ---- */

static int part_count(const fflow_shape *shape, int dim)
{
    return shape->part_sizes ? shape->part_count : dim == 1 ? shape->point_count : 1;
}

static int part_size(const fflow_shape *shape, int dim, int part)
{
    return shape->part_sizes ? shape->part_sizes[part] : dim == 1 ? 1 : shape->point_count;
}

static bool join_shapes(case_file *file, const entry *given, fflow_shape **pieces, int count,
                        int dim, fflow_shape *whole)
{
    size_t point_total = 0, part_total = 0, width = (size_t)dim;
    for (int i = 0; i < count; ++i) {
        point_total += (size_t)pieces[i]->point_count;
        part_total += (size_t)part_count(pieces[i], dim);
        if (point_total > INT_MAX / FFLOW_MAX_DIM)
            return FAIL(&file->why, given->where, "the files hold too many points");
    }
    double *points = POOL_NEW(&file->arrays, double, (point_total * width));
    int *sizes = POOL_NEW(&file->arrays, int, part_total);
    *whole = (fflow_shape){points, (int)point_total, sizes, (int)part_total};
    for (int i = 0; i < count; ++i) {
        size_t length = (size_t)pieces[i]->point_count * width;
        memcpy(points, pieces[i]->points, length * sizeof *points);
        points += length;
        for (int part = 0; part < part_count(pieces[i], dim); ++part)
            *sizes++ = part_size(pieces[i], dim, part);
        fflow_free(file->ctx, pieces[i]);
    }
    return true;
}

/* A file of traces has no reading in 3D, so *dim falls to 2. */
static bool load_shape(case_file *file, const entry *given, const char *path, int *dim,
                       fflow_shape **shape)
{
    fflow_status status = fflow_shape_load(file->ctx, path, *dim, shape);
    bool may_hold_traces = *dim == 3 && text_matches(path_extension(path), ".csv");
    if (status == FFLOW_UNSUPPORTED && may_hold_traces)
        status = fflow_shape_load(file->ctx, path, *dim = 2, shape);
    if (status != FFLOW_OK)
        return FAIL_ON_DISK(&file->why, given->where, file->ctx);
    if (frame_is_own(file->problem.mesh)) {
        label message = label_format("%.80s is read in the mesh's own frame, not in space", path);
        warn_through(file->ctx, message.text);
    }
    return true;
}

static bool read_shape_files(case_file *file, const entry *given, int *dim, fflow_shape *shape)
{
    const int wanted = *dim;
    string_list paths;
    if (!read_paths(file, given, &paths))
        return false;
    fflow_shape **pieces = POOL_NEW(&file->arrays, fflow_shape *, paths.count);
    for (int i = 0; i < paths.count; ++i) {
        int found = wanted;
        if (!load_shape(file, given, paths.items[i], &found, &pieces[i]))
            return false;
        if (i > 0 && found != *dim)
            return FAIL(&file->why, given->where,
                        "%.400s holds traces in plan, but %.400s holds surfaces; give each kind "
                        "a [fault] of its own",
                        paths.items[found == 2 ? i : 0], paths.items[found == 2 ? 0 : i]);
        *dim = found;
    }
    return join_shapes(file, given, pieces, paths.count, *dim, shape);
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

static bool read_in_plan(case_file *file, const entry *points, const entry *files, int least,
                         fflow_shape *shape)
{
    const entry *given = points ? points : files;
    numbers list = {0};
    int dim = 2;
    if (!given)
        return true;
    if (file->dim == 1)
        return FAIL(&file->why, given->where, "'%s' is in plan, so it needs a 2D or 3D case",
                    given->key);
    if (files)
        return read_shape_files(file, files, &dim, shape);
    if (file->dim == 2 ? !read_points(file, points, least, INT_MAX, &list)
                       : !read_numbers(file, points, plan_layout(least), &list))
        return false;
    *shape = one_part(&list);
    return true;
}

bool read_plan_lines(case_file *file, const entry *points, const entry *files, fflow_shape *lines)
{
    return read_in_plan(file, points, files, 2, lines);
}

bool read_plan_polygons(case_file *file, const entry *points, const entry *files,
                        fflow_shape *polygons)
{
    if (!read_in_plan(file, points, files, 3, polygons))
        return false;
    for (int part = 0; files && part < polygons->part_count; ++part)
        if (polygons->part_sizes[part] < 3)
            return FAIL(&file->why, files->where,
                        "part %d of %.400s has %d points, which make no polygon; write one vertex "
                        "a row",
                        part + 1, files->value, polygons->part_sizes[part]);
    return true;
}

/* ---- Faults ---- */

/* Numbers that are not grouped into points are a polygon, or else the two ends of a trace. */
static bool read_polygon_or_trace(case_file *file, const entry *given, fflow_fault *fault)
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
    *(is_trace ? &fault->trace : &fault->shape) = one_part(is_trace ? &trace : &polygon);
    return true;
}

bool read_fault_geometry(case_file *file, const entry *points, const entry *files,
                         fflow_fault *fault)
{
    if (files) {
        fflow_shape shape;
        int dim = file->dim;
        if (!read_shape_files(file, files, &dim, &shape))
            return false;
        *(dim == file->dim ? &fault->shape : &fault->trace) = shape;
        return true;
    }
    if (points && file->dim == 3)
        return read_polygon_or_trace(file, points, fault);
    numbers list = {0};
    if (!read_points(file, points, file->dim, INT_MAX, &list))
        return false;
    fault->shape = one_part(&list);
    return true;
}

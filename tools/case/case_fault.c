/* [fault]: a shape, and a transmissibility that may vary along it. */
#include "../util/frame.h"
#include "items.h"
#include "shapes.h"

#include <math.h>
#include <string.h>

typedef struct linear_function {
    int dim;
    double at_origin, gradient[FFLOW_MAX_DIM];
} linear_function;

static void linear_function_at(void *user, const double *x, double *value)
{
    const linear_function *function = user;
    *value = function->at_origin + dot(function->gradient, x, function->dim);
}

/* Values at the points of a polyline in plan, interpolated between them. */
typedef struct profile {
    const double *points, *values;
    int count;
} profile;

static void profile_at(void *user, const double *x, double *value)
{
    const profile *line = user;
    double nearest = HUGE_VAL;
    *value = line->values[0];
    for (size_t i = 0; i + 1 < (size_t)line->count; ++i) {
        const double *a = &line->points[2 * i];
        double along[] = {a[2] - a[0], a[3] - a[1]}, offset[] = {x[0] - a[0], x[1] - a[1]};
        double t = fmin(fmax(dot(offset, along, 2) / dot(along, along, 2), 0), 1);
        double distance = hypot(offset[0] - t * along[0], offset[1] - t * along[1]);
        if (distance < nearest) {
            nearest = distance;
            *value = (1 - t) * line->values[i] + t * line->values[i + 1];
        }
    }
}

static fflow_shape *geometry_of(fflow_fault *fault)
{
    return fault->trace.points ? &fault->trace : &fault->shape;
}

static bool is_one_polyline(const case_file *file, fflow_fault *fault)
{
    const fflow_shape *shape = geometry_of(fault);
    bool has_lines = file->dim == 2 || fault->trace.points;
    return has_lines && shape->points && (!shape->part_sizes || shape->part_count == 1);
}

/* A polyline has one segment fewer than points, so the count tells which a list is for. */
static layout transmissibility_layout(const case_file *file, fflow_fault *fault)
{
    const fflow_shape *shape = geometry_of(fault);
    int points = shape->point_count;
    int parts = shape->part_sizes ? shape->part_count : file->dim == 1 ? points : 1;
    if (is_one_polyline(file, fault))
        return (layout){
            {1, points - 1, points},
            1,
            1,
            label_format("one number, one a segment (%d) or one a point (%d)", points - 1, points)};
    if (parts > 1)
        return (layout){{1, parts}, 1, 1, label_format("one number, or one a part (%d)", parts)};
    return one_number;
}

static void split_into_segments(case_file *file, fflow_shape *shape)
{
    size_t count = (size_t)shape->point_count - 1;
    double *ends = POOL_NEW(&file->arrays, double, 4 * count);
    int *sizes = POOL_NEW(&file->arrays, int, count);
    for (size_t i = 0; i < count; ++i) {
        memcpy(&ends[4 * i], &shape->points[2 * i], 4 * sizeof *ends);
        sizes[i] = 2;
    }
    *shape = (fflow_shape){ends, 2 * (int)count, sizes, (int)count};
}

static void assign_list(case_file *file, const numbers *list, fflow_fault *fault)
{
    fflow_shape *shape = geometry_of(fault);
    bool is_polyline = is_one_polyline(file, fault);
    if (is_polyline && list->width == shape->point_count) {
        profile *line = POOL_NEW(&file->arrays, profile, 1);
        *line = (profile){shape->points, list->values, list->width};
        fault->transmissibility_field = (fflow_field){.at = profile_at, .user = line};
        return;
    }
    if (is_polyline)
        split_into_segments(file, shape);
    fault->transmissibility_field.values = list->values;
}

static bool read_list(case_file *file, const entry *given, fflow_fault *fault)
{
    numbers list = {0};
    if (!read_numbers(file, given, transmissibility_layout(file, fault), &list))
        return false;
    for (int i = 0; i < list.width; ++i)
        if (!check_sign(file, given, list.values[i], NOT_NEGATIVE))
            return false;
    if (list.width == 1)
        fault->transmissibility = list.values[0];
    else
        assign_list(file, &list, fault);
    return true;
}

static bool read_linear(case_file *file, const entry *value, const entry *gradient,
                        fflow_fault *fault)
{
    linear_function *function = POOL_NEW(&file->arrays, linear_function, 1);
    function->dim = file->dim;
    fault->transmissibility_field = (fflow_field){.at = linear_function_at, .user = function};
    return read_number(file, value, ANY_SIGN, &function->at_origin) &&
           read_vector(file, gradient, function->gradient, &function->at_origin);
}

static bool read_layer(case_file *file, const section *part, fflow_fault *fault)
{
    double permeability = 0, thickness = 1;
    if (!read_number(file, section_get(part, "permeability"), NOT_NEGATIVE, &permeability) ||
        !read_number(file, section_get(part, "thickness"), POSITIVE, &thickness))
        return false;
    fault->transmissibility = permeability / thickness;
    return true;
}

bool read_fault(case_file *file, const section *part, fflow_fault *fault)
{
    const entry *value = section_get(part, "transmissibility");
    const entry *gradient = section_get(part, "transmissibility_gradient");
    fault->name = part->name;
    if (!read_fault_geometry(file, section_get(part, "points"), section_get(part, "file"), fault))
        return false;
    if (!value)
        return read_layer(file, part, fault);
    return gradient ? read_linear(file, value, gradient, fault) : read_list(file, value, fault);
}

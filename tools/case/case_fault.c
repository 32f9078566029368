/* [fault]: a shape, a transmissibility that may vary along it, and what makes it a conduit. */
#include "../util/frame.h"
#include "dip.h"
#include "items.h"
#include "profile.h"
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

/* ---- Transmissibility ---- */

static bool is_one_polyline(const drawing *drawn)
{
    return drawn->dim == 2 && drawn->shape.points &&
           (!drawn->shape.part_sizes || drawn->shape.part_count == 1);
}

/* A polyline has one segment fewer than points, so the count tells which a list is for. */
static layout transmissibility_layout(const drawing *drawn)
{
    const fflow_shape *shape = &drawn->shape;
    int points = shape->point_count;
    int parts = shape->part_sizes ? shape->part_count : drawn->dim == 1 ? points : 1;
    if (is_one_polyline(drawn))
        return (layout){
            {1, points - 1, points},
            1,
            1,
            label_format("one number, one a segment (%d) or one a point (%d)", points - 1, points)};
    if (parts > 1)
        return (layout){{1, parts}, 1, 1, label_format("one number, or one a part (%d)", parts)};
    return one_number;
}

static void split_into_segments(case_file *file, drawing *drawn)
{
    size_t count = (size_t)drawn->shape.point_count - 1;
    double *ends = POOL_NEW(&file->arrays, double, 4 * count);
    int *sizes = POOL_NEW(&file->arrays, int, count);
    const char **names = drawn->names ? POOL_NEW(&file->arrays, const char *, count) : NULL;
    for (size_t i = 0; i < count; ++i) {
        memcpy(&ends[4 * i], &drawn->shape.points[2 * i], 4 * sizeof *ends);
        sizes[i] = 2;
        if (names)
            names[i] = *drawn->names;
    }
    drawn->shape = (fflow_shape){ends, 2 * (int)count, sizes, (int)count};
    drawn->names = names;
}

static bool read_list(case_file *file, const entry *given, drawing *drawn, fflow_fault *fault)
{
    numbers list = {0};
    if (!read_numbers(file, given, transmissibility_layout(drawn), &list))
        return false;
    for (int i = 0; i < list.width; ++i)
        if (!check_sign(file, given, list.values[i], NOT_NEGATIVE))
            return false;
    if (list.width == 1) {
        fault->transmissibility = list.values[0];
    } else if (is_one_polyline(drawn) && list.width == drawn->shape.point_count) {
        fault->transmissibility_field =
            profile_create(drawn->shape.points, list.values, list.width, &file->arrays);
    } else {
        if (is_one_polyline(drawn))
            split_into_segments(file, drawn);
        drawn->values = list.values;
    }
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

/* Unless it is given, the permeability across is that along. */
static bool read_layer(case_file *file, const section *part, fflow_fault *fault)
{
    double permeability = fault->permeability_along;
    if (!read_number(file, section_get(part, "permeability"), NOT_NEGATIVE, &permeability))
        return false;
    fault->transmissibility = permeability / fault->thickness;
    return true;
}

/* A value for each part goes into the drawing, to follow its part. */
static bool read_transmissibility(case_file *file, const section *part, drawing *drawn,
                                  fflow_fault *fault)
{
    const entry *value = section_get(part, "transmissibility");
    const entry *gradient = section_get(part, "transmissibility_gradient");
    if (!value)
        return section_get(part, "transmissibility_column") || read_layer(file, part, fault);
    return gradient ? read_linear(file, value, gradient, fault)
                    : read_list(file, value, drawn, fault);
}

/* A transmissibility from --set may replace a permeability, and leave its thickness unused. */
static bool check_thickness(case_file *file, const section *part)
{
    const entry *thickness = section_get(part, "thickness"),
                *value = section_get(part, "transmissibility");
    value = value ? value : section_get(part, "transmissibility_column");
    if (!thickness || !value || value->where.line == 0 || section_get(part, "permeability_along"))
        return true;
    return FAIL(
        &file->why, thickness->where,
        "'thickness' conflicts with '%s' on line %d, unless the fault has a 'permeability_along'",
        value->key, value->where.line);
}

static bool read_conduit(case_file *file, const section *part, fflow_fault *fault)
{
    return check_thickness(file, part) &&
           read_number(file, section_get(part, "thickness"), POSITIVE, &fault->thickness) &&
           read_number(file, section_get(part, "permeability_along"), NOT_NEGATIVE,
                       &fault->permeability_along) &&
           read_number(file, section_get(part, "storage"), NOT_NEGATIVE, &fault->storage) &&
           read_porosity(file, section_get(part, "porosity"), &fault->porosity);
}

/* ---- Dip ---- */

/* Widens a range to a horizon's levels over the domain's extent in plan. */
static void cover_horizon(const fflow_horizon *horizon, fflow_box *box)
{
    const size_t width = (size_t)horizon->column_count;
    for (size_t i = 0; i < (horizon->values ? width * (size_t)horizon->row_count : 1); ++i) {
        bool is_near = true;
        for (int k = 0; horizon->values && k < 2; ++k) {
            size_t step = k ? i / width : i % width;
            double x = horizon->origin[k] + (double)step * horizon->spacing[k];
            is_near &=
                x > box->lower[k] - horizon->spacing[k] && x < box->upper[k] + horizon->spacing[k];
        }
        double z = horizon->values ? horizon->values[i] : horizon->level;
        box->lower[2] = is_near ? fmin(box->lower[2], z) : box->lower[2];
        box->upper[2] = is_near ? fmax(box->upper[2], z) : box->upper[2];
    }
}

/* A surface that is to reach through the model goes a little past it. */
static dip default_dip(const fflow_problem *problem)
{
    fflow_box box = domain_extent(problem);
    if (problem->horizons) {
        box.lower[2] = HUGE_VAL, box.upper[2] = -HUGE_VAL;
        cover_horizon(problem->horizons, &box);
        cover_horizon(&problem->horizons[problem->horizon_count - 1], &box);
    }
    double margin = (box.upper[2] - box.lower[2]) / 64;
    return (dip){90, box.upper[2], box.lower[2] - margin, margin};
}

/* Leaves the degrees at 0 if the drawing needs no extruding. */
static bool read_dip(case_file *file, const section *part, const drawing *drawn, dip *slope)
{
    const entry *angle = section_get(part, "dip"), *top = section_get(part, "top"),
                *bottom = section_get(part, "bottom");
    const entry *given = angle ? angle : top ? top : bottom;
    if (!given && drawn->has_ignored_z)
        warn_about(file->ctx, part->where,
                   "the file's z column is not used: its lines are the traces of vertical faults, "
                   "unless 'dip' says otherwise");
    if (!given)
        return true;
    if (file->dim != 3 || drawn->dim != 2)
        return FAIL(&file->why, given->where, "'%s' is for traces in plan in a 3D case",
                    given->key);
    *slope = default_dip(&file->problem);
    if (!read_number(file, angle, POSITIVE, &slope->degrees) ||
        !read_number(file, top, ANY_SIGN, &slope->top) ||
        !read_number(file, bottom, ANY_SIGN, &slope->bottom))
        return false;
    slope->overshoot = top ? 0 : slope->overshoot;
    if (angle && !(slope->degrees < 180))
        return FAIL(&file->why, angle->where,
                    "'dip' is in degrees from the horizontal, below 180, not %g", slope->degrees);
    return slope->top > slope->bottom ||
           FAIL(&file->why,
                (bottom ? bottom
                 : top  ? top
                        : given)
                    ->where,
                "the fault's top, %g, is not above its bottom, %g; both are elevations", slope->top,
                slope->bottom);
}

/* ---- The faults ---- */

static bool add_fault(case_file *file, const section *part, drawing drawn, const dip *slope,
                      fflow_fault fault)
{
    bool has_profile =
        fault.transmissibility_field.at && fault.transmissibility_field.at != linear_function_at;
    if (has_profile && slope->degrees > 0 && slope->degrees != 90)
        return FAIL(
            &file->why, part->where,
            "a dipping fault takes a transmissibility for each segment, not for each point");
    if (slope->degrees > 0 && !dip_extrude(&drawn, slope, &file->arrays))
        return FAIL(&file->why, part->where,
                    "a trace of '%.100s' has no length, or is a ring that would fold at this dip",
                    fault.name);
    *(drawn.dim == file->dim ? &fault.shape : &fault.trace) = drawn.shape;
    fault.transmissibility_field.values = drawn.values;
    int count = file->problem.fault_count;
    *APPEND(const section *, file->sources[SECTION_FAULT], count) = part;
    *APPEND(fflow_fault, file->faults, file->problem.fault_count) = fault;
    file->problem.faults = file->faults;
    return true;
}

/* A map often covers more than the model, so a named fault may lie outside it. */
static bool add_named_faults(case_file *file, const section *part, const drawing *drawn,
                             const dip *slope, fflow_fault fault)
{
    grouping groups = drawing_group(drawn, &file->arrays);
    bool is_added = true;
    fault.may_miss = true;
    for (int i = 0; is_added && i < groups.names.count; ++i) {
        buffer name = {0};
        buffer_add_text(&name, part->name);
        buffer_add_text(&name, *groups.names.words[i] ? "/" : "");
        buffer_add_text(&name, groups.names.words[i]);
        fault.name = buffer_to_string(&name, &file->arrays);
        is_added =
            add_fault(file, part, drawing_select(drawn, &groups, i, &file->arrays), slope, fault);
    }
    dictionary_free(&groups.names);
    return is_added;
}

bool read_fault(case_file *file, const section *part)
{
    fflow_fault fault = {.name = group_name(file, part->name)};
    drawing drawn;
    dip slope = {0};
    return read_fault_drawing(file, part, &drawn) && read_dip(file, part, &drawn, &slope) &&
           read_conduit(file, part, &fault) && read_transmissibility(file, part, &drawn, &fault) &&
           (drawn.names ? add_named_faults(file, part, &drawn, &slope, fault)
                        : add_fault(file, part, drawn, &slope, fault));
}

#include "case.h"

#include "items.h"
#include "shapes.h"

#include <limits.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* In the order of fflow_method, and then the tool's own. */
static const char *const method_names[] = {"immersed", "published",   "mixed",
                                           "split",    "regularised", NULL};
enum {
    METHOD_REGULARISED = FFLOW_SPLIT + 1
};

const char *case_method_name(const case_file *file)
{
    return method_names[file->is_regularised ? METHOD_REGULARISED
                                             : (int)file->problem.options.method];
}

/* ---- The sections that come once ---- */

static bool read_byte_limit(case_file *file, const entry *given, size_t *limit)
{
    double bytes = 0;
    if (!read_count(file, given, 1e18, &bytes))
        return false;
    *limit = bytes < (double)SIZE_MAX ? (size_t)bytes : SIZE_MAX;
    return true;
}

static bool read_int(case_file *file, const entry *given, int most, int *count)
{
    double value = 0;
    if (!read_count(file, given, most, &value))
        return false;
    *count = (int)value;
    return true;
}

static bool read_limits(case_file *file, const section *part, fflow_limits *limits)
{
    return read_int(file, section_get(part, "cells"), 500000000, &limits->cells) &&
           read_byte_limit(file, section_get(part, "file_bytes"), &limits->file_bytes) &&
           read_byte_limit(file, section_get(part, "line_bytes"), &limits->line_bytes) &&
           read_byte_limit(file, section_get(part, "memory_bytes"), &limits->memory_bytes);
}

static bool read_fluid(case_file *file, const section *part, fflow_problem *problem)
{
    return read_number(file, section_get(part, "viscosity"), POSITIVE, &problem->viscosity) &&
           read_number(file, section_get(part, "density"), NOT_NEGATIVE, &problem->density) &&
           read_vector(file, section_get(part, "gravity"), problem->gravity, NULL) &&
           read_number(file, section_get(part, "floating_pressure"), ANY_SIGN,
                       &problem->floating_pressure);
}

static bool read_methods(case_file *file, const section *part, fflow_options *options)
{
    static const char *const linear_names[] = {"auto", "gmres-ilu1", "cg-ic", "cg-amg", NULL};
    int method = FFLOW_IMMERSED, linear = FFLOW_LINEAR_AUTO;
    if (!read_choice(file, section_get(part, "method"), method_names, &method) ||
        !read_choice(file, section_get(part, "linear"), linear_names, &linear))
        return false;
    file->is_regularised = method == METHOD_REGULARISED;
    options->method = file->is_regularised ? FFLOW_IMMERSED : (fflow_method)method;
    options->linear = (fflow_linear)linear;
    if (file->is_regularised && (options->bounds || options->accuracy > 0))
        return FAIL(&file->why, section_get(part, "method")->where,
                    "'regularised' does not cut the faults in, so it has no bounds or accuracy");
    return true;
}

static bool read_tolerance(case_file *file, const entry *given, double *tolerance)
{
    if (!read_number(file, given, POSITIVE, tolerance))
        return false;
    return !given || *tolerance < 1 ||
           FAIL(&file->why, given->where, "'tolerance' is relative and must be below 1");
}

static bool read_solver(case_file *file, const section *part, fflow_options *options)
{
    return read_tolerance(file, section_get(part, "tolerance"), &options->tolerance) &&
           read_int(file, section_get(part, "max_iterations"), INT_MAX, &options->max_iterations) &&
           read_number(file, section_get(part, "epsilon"), POSITIVE, &options->epsilon) &&
           read_number(file, section_get(part, "epsilon_tau"), POSITIVE, &options->epsilon_tau) &&
           read_number(file, section_get(part, "margin"), POSITIVE, &options->margin) &&
           read_number(file, section_get(part, "accuracy"), POSITIVE, &options->accuracy) &&
           read_switch(file, section_get(part, "bounds"), &options->bounds) &&
           read_switch(file, section_get(part, "saddle_point"), &options->saddle_point) &&
           read_switch(file, section_get(part, "constant_pressure"), &options->constant_pressure) &&
           read_switch(file, section_get(part, "nodal_velocity"), &options->nodal_velocity) &&
           read_methods(file, part, options);
}

/* ---- The sections that repeat ---- */

/* A side is a keyword, in any letter case, unless the mesh has a group of just that name. */
static const char *boundary_name(const fflow_mesh *mesh, const char *name)
{
    static const char *const sides[] = {"xmin", "xmax", "ymin",   "ymax", "zmin",
                                        "zmax", "top",  "bottom", NULL};
    for (int i = 0; mesh && i < mesh->group_count; ++i)
        if (!strcmp(mesh->groups[i].name, name))
            return name;
    int side = text_find(sides, name);
    return side < 0 ? name : sides[side];
}

static bool read_boundary(case_file *file, const section *part, fflow_boundary *boundary)
{
    const entry *inflow = section_get(part, "inflow");
    const entry *conductance = section_get(part, "conductance");
    const entry *box = section_get(part, "box");
    const entry *points = section_get(part, "points"), *files = section_get(part, "file");
    boundary->name =
        box || points || files ? part->name : boundary_name(file->problem.mesh, part->name);
    boundary->kind = inflow ? FFLOW_INFLOW : conductance ? FFLOW_ROBIN : FFLOW_PRESSURE;
    return read_box(file, box, &boundary->box) &&
           read_plan_lines(file, points, files, &boundary->line) &&
           read_number(file, inflow ? inflow : section_get(part, "pressure"), ANY_SIGN,
                       &boundary->value) &&
           read_number(file, conductance, NOT_NEGATIVE, &boundary->conductance) &&
           read_vector(file, section_get(part, "pressure_gradient"), boundary->gradient,
                       &boundary->value);
}

static bool read_well(case_file *file, const section *part, fflow_well *well)
{
    well->name = part->name;
    return read_point(file, section_get(part, "at"), well->at) &&
           read_number(file, section_get(part, "rate"), ANY_SIGN, &well->rate);
}

typedef struct item_arrays {
    fflow_rock *rocks;
    fflow_fault *faults;
    fflow_boundary *boundaries;
    fflow_well *wells;
} item_arrays;

static void *enrol(case_file *file, const section *part, void *item)
{
    *APPEND(subject, file->subjects, file->subject_count) = (subject){item, part};
    return item;
}

static bool read_item(case_file *file, const section *part, const item_arrays *to)
{
    fflow_problem *problem = &file->problem;
    switch (part->kind) {
    case SECTION_ROCK:
        return read_rock(file, part, enrol(file, part, &to->rocks[problem->rock_count++]));
    case SECTION_FAULT:
        return read_fault(file, part, enrol(file, part, &to->faults[problem->fault_count++]));
    case SECTION_BOUNDARY:
        return read_boundary(file, part,
                             enrol(file, part, &to->boundaries[problem->boundary_count++]));
    case SECTION_WELL:
        return read_well(file, part, enrol(file, part, &to->wells[problem->well_count++]));
    default:
        return true;
    }
}

static bool read_items(case_file *file, fflow_problem *problem)
{
    int most = file->text.section_count;
    item_arrays arrays;
    problem->rocks = arrays.rocks = POOL_NEW(&file->arrays, fflow_rock, most);
    problem->faults = arrays.faults = POOL_NEW(&file->arrays, fflow_fault, most);
    problem->boundaries = arrays.boundaries = POOL_NEW(&file->arrays, fflow_boundary, most);
    problem->wells = arrays.wells = POOL_NEW(&file->arrays, fflow_well, most);

    /* Later rocks win, so the one that is everywhere goes first. */
    const section *background = ini_find(&file->text, SECTION_ROCK, "");
    if (background && !read_item(file, background, &arrays))
        return false;
    for (int i = 0; i < most; ++i) {
        const section *part = &file->text.sections[i];
        if (part != background && !read_item(file, part, &arrays))
            return false;
    }
    return true;
}

/* ---- The whole case ---- */

static bool read_text(case_file *file, fflow_bytes contents)
{
    char *text;
    if (fflow_text_parse(file->ctx, contents, &text) != FFLOW_OK)
        return FAIL_IN_FILE(&file->why, file->ctx, file->path);
    bool is_read = ini_parse(&file->text, text, file->path, &file->why);
    fflow_free(file->ctx, text);
    return is_read;
}

bool case_parse(case_file *file, fflow_bytes contents, const char *const *overrides, int count)
{
    ini *text = &file->text;
    if (!read_text(file, contents))
        return false;
    for (int i = 0; i < count; ++i)
        if (!ini_assign(text, overrides[i], &file->why))
            return false;
    return ini_check(text, &file->why) &&
           read_limits(file, ini_find(text, SECTION_LIMITS, ""), &file->ctx->limits) &&
           read_solver(file, ini_find(text, SECTION_SOLVER, ""), &file->problem.options) &&
           read_mesh(file, ini_find(text, SECTION_MESH, ""), &file->problem) &&
           read_fluid(file, ini_find(text, SECTION_FLUID, ""), &file->problem) &&
           read_items(file, &file->problem);
}

void case_blame(case_file *file)
{
    const fflow_error *error = &file->ctx->error;
    place where = {file->path, 0};
    for (int i = 0; i < file->subject_count; ++i)
        if (file->subjects[i].item == error->subject)
            where = file->subjects[i].part->where;
    failure_set(&file->why, where, "%s%s", error->message,
                error->status == FFLOW_OVER_LIMIT ? " (see [limits] in the case file)" : "");
}

void case_free(case_file *file)
{
    ini_free(&file->text);
    pool_free(&file->arrays);
    free(file->subjects);
    free(file->inputs);
}

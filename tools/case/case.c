#include "case.h"

#include "items.h"
#include "rock_grid.h"
#include "shapes.h"
#include "vocabulary.h"

#include <limits.h>
#include <stdint.h>
#include <stdio.h>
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

const char *case_potential(const case_file *file)
{
    return vocabulary_keys[0][file->text.uses_heads];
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
    static const char *const linear_names[] = {"auto",   "gmres-ilu1", "cg-ic",
                                               "cg-amg", "sweeps",     NULL};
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

static bool read_solver(case_file *file, const section *part, fflow_options *options)
{
    options->estimate = options->predict = true;
    return read_switch(file, section_get(part, "estimate"), &options->estimate) &&
           read_tolerance(file, section_get(part, "tolerance"), &options->tolerance) &&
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
static const char *boundary_name(const case_file *file, const char *name)
{
    static const char *const sides[] = {"xmin", "xmax", "ymin",   "ymax", "zmin",
                                        "zmax", "top",  "bottom", NULL};
    int side = dictionary_find(&file->groups, name) < 0 ? text_find(sides, name) : -1;
    return side < 0 ? group_name(file, name) : sides[side];
}

static bool read_boundary(case_file *file, const section *part, fflow_boundary *boundary)
{
    const entry *inflow = section_get(part, "inflow");
    const entry *conductance = section_get(part, "conductance");
    const entry *box = section_get(part, "box");
    const entry *points = section_get(part, "points"), *files = section_get(part, "file");
    const entry *value = inflow ? inflow : section_get(part, "pressure");
    boundary->name = box || points || files ? part->name : boundary_name(file, part->name);
    boundary->kind = inflow ? FFLOW_INFLOW : conductance ? FFLOW_ROBIN : FFLOW_PRESSURE;
    double shift = 0; /* from the origin of space to that of the mesh's frame */
    bool is_read =
        read_box(file, box, &boundary->box) &&
        read_plan_lines(file, part, points, files, &boundary->line) &&
        read_number(file, value, ANY_SIGN, &boundary->value) &&
        read_number(file, conductance, NOT_NEGATIVE, &boundary->conductance) &&
        read_vector(file, section_get(part, "pressure_gradient"), boundary->gradient, &shift) &&
        read_schedule(file, section_get(part, "schedule"), (scale){value->kind, 1, shift},
                      &boundary->schedule) &&
        read_concentration(file, part, &boundary->concentration);
    boundary->value += shift;
    return is_read;
}

typedef struct item_arrays {
    fflow_rock *rocks;
    fflow_boundary *boundaries;
    fflow_well *wells;
} item_arrays;

/* Notes the section of one more item, and returns the item's place. */
static int enrol(case_file *file, const section *part, int *count)
{
    *APPEND(const section *, file->sources[part->kind], *count) = part;
    return *count - 1;
}

static bool read_item(case_file *file, const section *part, const item_arrays *to)
{
    fflow_problem *problem = &file->problem;
    switch (part->kind) {
    case SECTION_ROCK:
        return read_rock(file, part, &to->rocks[enrol(file, part, &problem->rock_count)]);
    case SECTION_FAULT:
        return read_fault(file, part);
    case SECTION_BOUNDARY:
        return read_boundary(file, part,
                             &to->boundaries[enrol(file, part, &problem->boundary_count)]);
    case SECTION_WELL:
        return read_well(file, part, &to->wells[enrol(file, part, &problem->well_count)]);
    default:
        return true;
    }
}

static bool read_items(case_file *file, fflow_problem *problem)
{
    int most = file->text.section_count;
    item_arrays arrays;
    problem->rocks = arrays.rocks = POOL_NEW(&file->arrays, fflow_rock, most);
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
    if (file->has_rock_units && !file->text.uses_heads && problem->viscosity == 0)
        warn_about(file->ctx, WHOLE(file->path),
                   "the case has units but no viscosity, which is then 1 Pa s; for water, give "
                   "[fluid] 'viscosity = 1 cP'");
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

static void reword(case_file *file)
{
    if (file->text.uses_heads)
        snprintf(file->why.message, sizeof file->why.message, "%s",
                 vocabulary_with_heads(&file->arrays, file->why.message));
}

bool case_parse(case_file *file, fflow_bytes contents, const char *const *overrides, int count)
{
    ini *text = &file->text;
    if (!read_text(file, contents))
        return false;
    for (int i = 0; i < count; ++i)
        if (!ini_assign(text, overrides[i], &file->why))
            return false;
    if (ini_check(text, &file->why) &&
        read_limits(file, ini_find(text, SECTION_LIMITS, ""), &file->ctx->limits) &&
        read_solver(file, ini_find(text, SECTION_SOLVER, ""), &file->problem.options) &&
        read_mesh(file, ini_find(text, SECTION_MESH, ""), &file->problem) &&
        read_fluid(file, ini_find(text, SECTION_FLUID, ""), &file->problem) &&
        read_items(file, &file->problem) &&
        read_time(file, ini_find(text, SECTION_TIME, ""), &file->time))
        return true;
    reword(file);
    return false;
}

void case_blame(case_file *file)
{
    const fflow_error *error = &file->ctx->error;
    const fflow_problem *problem = &file->problem;
    const struct {
        section_kind kind;
        int count;
        const void *items;
        size_t size;
    } lists[] = {
        {SECTION_ROCK, problem->rock_count, problem->rocks, sizeof(fflow_rock)},
        {SECTION_FAULT, problem->fault_count, problem->faults, sizeof(fflow_fault)},
        {SECTION_BOUNDARY, problem->boundary_count, problem->boundaries, sizeof(fflow_boundary)},
        {SECTION_WELL, problem->well_count, problem->wells, sizeof(fflow_well)}};
    place where = {file->path, 0};
    label hint = label_format(
        "%s", error->status == FFLOW_OVER_LIMIT ? " (see [limits] in the case file)" : "");
    if (error->status == FFLOW_OVER_LIMIT && file->memory_bytes > 0 &&
        strstr(error->message, "cells"))
        hint = label_format(" (%.3g MB of memory hold no more; see 'size' and [limits])",
                            1e-6 * file->memory_bytes);
    for (int k = 0; k < LENGTH(lists); ++k)
        for (int i = 0; i < lists[k].count; ++i)
            if ((const char *)lists[k].items + (size_t)i * lists[k].size == error->subject) {
                where = file->sources[lists[k].kind][i]->where;
                hint = lists[k].kind == SECTION_ROCK ? rock_grid_explain(error->subject) : hint;
            }
    failure_set(&file->why, where, "%s%s", error->message, hint.text);
    reword(file);
}

void case_free(case_file *file)
{
    forget_zones(file);
    ini_free(&file->text);
    pool_free(&file->arrays);
    dictionary_free(&file->groups);
    for (int kind = 0; kind < SECTION_KIND_COUNT; ++kind)
        free((void *)file->sources[kind]);
    free(file->faults);
    free(file->time.reports);
    free(file->time.doses);
    free((void *)file->inputs);
}

/* Checks a problem's own numbers, before any mesh is made. */
#ifndef FFLOW_FLOW_PROBLEM_H
#define FFLOW_FLOW_PROBLEM_H

#include "../../mesh/create.h"

/* What messages call a rock, fault, boundary or well. */
typedef struct fflowi_title {
    char text[80];
} fflowi_title;

static fflowi_title fflowi_title_of(const char *kind, const char *name, int index)
{
    fflowi_title title;
    if (name && name[0])
        fflowi_format(title.text, sizeof title.text, "%s \"%s\"", kind, name);
    else
        fflowi_format(title.text, sizeof title.text, "%s %d", kind, index + 1);
    return title;
}

static bool fflowi_is_drawn(const fflow_shape *shape)
{
    return shape->points || shape->point_count;
}

static int fflowi_problem_dim(const fflow_problem *problem)
{
    if (problem->mesh)
        return problem->mesh->dim;
    return problem->horizon_count ? 3 : fflowi_is_drawn(&problem->outline) ? 2 : problem->box.dim;
}

static double fflowi_viscosity(const fflow_problem *problem)
{
    return problem->viscosity > 0 ? problem->viscosity : 1;
}

static bool fflowi_field_is_set(const fflow_field *field)
{
    return field->values || field->at;
}

/* A scalar field at x, in given cell, face or part `item`. */
static double fflowi_field_at(const fflow_field *field, double constant, int item, fflowi_vec x)
{
    if (field->values)
        return field->values[item];
    if (field->at)
        field->at(field->user, x.at, &constant);
    return constant;
}

static bool fflowi_has_shape(const fflow_fault *fault)
{
    return fflowi_is_drawn(&fault->shape) || fflowi_is_drawn(&fault->trace);
}

/* Whether a well is more than a source at a point: see bores.h. */
static bool fflowi_is_bore(const fflow_well *well)
{
    return well->radius != 0 || well->skin != 0 || well->pressure != 0 ||
           ((int)well->control | well->is_vertical | well->screen.point_count) ||
           well->screen.points;
}

static bool fflowi_wants_estimate(const fflow_problem *problem)
{
    return problem->options.estimate && problem->options.method != FFLOW_PUBLISHED;
}

/* Whether the mesh is to be refined until the estimate is small, for want of any size. */
static bool fflowi_chooses_size(const fflow_problem *problem)
{
    return FFLOWI_HAS(ESTIMATE) && fflowi_wants_estimate(problem) && !problem->mesh &&
           problem->size + problem->sizes[0] + problem->options.accuracy == 0;
}

static bool fflowi_has_place(const fflow_boundary *boundary)
{
    return boundary->box.dim || fflowi_is_drawn(&boundary->line);
}

/* For "xmin" ... "zmax", the outward direction of that side within the mesh. "top" and "bottom" are
 * along z, or along y in a mesh that has no z. */
static bool fflowi_side_direction(const fflow_mesh *mesh, const char *name, fflowi_vec *direction)
{
    bool is_level = mesh->axes[0][2] == 0 && mesh->axes[1][2] == 0 && mesh->dim == 2;
    if (strcmp(name, "top") == 0 || strcmp(name, "bottom") == 0)
        name = name[0] == 't' ? (is_level ? "ymax" : "zmax") : (is_level ? "ymin" : "zmin");
    if (name[0] < 'x' || name[0] > 'z' ||
        (strcmp(name + 1, "min") != 0 && strcmp(name + 1, "max") != 0))
        return false;
    for (int i = 0; i < 3; ++i)
        direction->at[i] = i < mesh->dim ? mesh->axes[i][name[0] - 'x'] : 0;
    *direction = fflowi_scale(name[2] == 'i' ? -1 : 1, fflowi_unit(*direction));
    return true;
}

/* Whether there is data by given cell or face. */
static bool fflowi_has_given_values(const fflow_problem *problem)
{
    bool has = false;
    for (int i = 0; i < problem->rock_count; ++i)
        has = has || problem->rocks[i].permeability_field.values ||
              problem->rocks[i].source_field.values;
    for (int i = 0; i < problem->fault_count; ++i)
        has = has || (problem->faults[i].transmissibility_field.values &&
                      !fflowi_has_shape(&problem->faults[i]));
    for (int i = 0; i < problem->boundary_count; ++i)
        has = has || problem->boundaries[i].value_field.values;
    return has;
}

/* Whether a problem needs FAULTFLOW_WITH_LAYERS. */
static bool fflowi_has_layers(const fflow_problem *problem)
{
    bool has = problem->horizon_count || fflowi_is_drawn(&problem->outline) ||
               fflowi_norm(fflowi_vec_load(3, problem->sizes)) != 0;
    for (const fflow_rock *r = problem->rocks; r && r < problem->rocks + problem->rock_count; ++r)
        has |= (r->first_layer | r->last_layer | r->is_inactive) || fflowi_is_drawn(&r->polygon);
    for (int b = 0; b < problem->boundary_count; ++b)
        has |= fflowi_is_drawn(&problem->boundaries[b].line);
    return has;
}

static fflow_status fflowi_check_amount(fflow_context *ctx, const void *subject, const char *owner,
                                        const char *name, double value)
{
    if (!fflowi_is_finite(value) || value < 0)
        return FFLOWI_REJECT(ctx, subject, "%s: the %s is %g, but must be finite and not negative",
                             owner, name, value);
    return FFLOW_OK;
}

static fflow_status fflowi_check_finite(fflow_context *ctx, const void *subject, const char *owner,
                                        const char *name, const double *values, int count)
{
    if (!fflowi_are_coordinates(values, count))
        return FFLOWI_REJECT(ctx, subject, "%s: the %s is not a finite number of usable size",
                             owner, name);
    return FFLOW_OK;
}

static fflow_status fflowi_check_box(fflow_context *ctx, const void *subject, const char *owner,
                                     const fflow_box *box, int dim)
{
    if (box->dim == 0 &&
        fflowi_norm(fflowi_vec_load(3, box->lower)) + fflowi_norm(fflowi_vec_load(3, box->upper)) ==
            0)
        return FFLOW_OK;
    if (box->dim != dim)
        return FFLOWI_REJECT(ctx, subject, "%s: the box has dimension %d, but the domain has %d",
                             owner, box->dim, dim);
    FFLOWI_TRY(fflowi_check_finite(ctx, subject, owner, "box's corner", box->lower, dim));
    FFLOWI_TRY(fflowi_check_finite(ctx, subject, owner, "box's corner", box->upper, dim));
    if (!fflowi_box_holds(box, fflowi_vec_load(dim, box->lower), 0))
        return FFLOWI_REJECT(ctx, subject,
                             "%s: the box's lower corner %P is not below its upper corner %P",
                             owner, dim, box->lower, dim, box->upper);
    return FFLOW_OK;
}

/* `is_indexed` says whether there is anything for `values` to be listed by. */
static fflow_status fflowi_check_field(fflow_context *ctx, const void *subject, const char *owner,
                                       const fflow_field *field, int dim, bool is_indexed)
{
    int n = field->components;
    if (field->values && field->at)
        return FFLOWI_REJECT(ctx, subject, "%s: a field has both values and a callback", owner);
    if (field->values && !is_indexed)
        return FFLOWI_REJECT(
            ctx, subject,
            "%s: values by cell or by face need a mesh and its groups; use a callback here", owner);
    if (n != 0 && n != 1 && n != dim && n != dim * dim)
        return FFLOWI_REJECT(ctx, subject, "%s: a field cannot have %d components", owner, n);
    return FFLOW_OK;
}

static fflow_status fflowi_check_rock(fflow_context *ctx, const fflow_problem *problem, int index)
{
    const fflow_rock *rock = &problem->rocks[index];
    fflowi_title title = fflowi_title_of("rock", rock->name, index);
    int dim = fflowi_problem_dim(problem);
    FFLOWI_TRY(fflowi_check_box(ctx, rock, title.text, &rock->box, dim));
    FFLOWI_TRY(fflowi_check_amount(ctx, rock, title.text, "permeability", rock->permeability));
    for (int i = 0; i < dim; ++i)
        FFLOWI_TRY(fflowi_check_finite(ctx, rock, title.text, "permeability",
                                       rock->permeability_tensor[i], dim));
    FFLOWI_TRY(fflowi_check_finite(ctx, rock, title.text, "source", &rock->source, 1));
    FFLOWI_TRY(
        fflowi_check_field(ctx, rock, title.text, &rock->permeability_field, dim, problem->mesh));
    return fflowi_check_field(ctx, rock, title.text, &rock->source_field, 1, problem->mesh);
}

static fflow_status fflowi_check_fault(fflow_context *ctx, const fflow_problem *problem, int index)
{
    const fflow_fault *fault = &problem->faults[index];
    fflowi_title title = fflowi_title_of("fault", fault->name, index);
    if (!fault->name && !fflowi_has_shape(fault))
        return FFLOWI_REJECT(ctx, fault, "%s has neither a shape nor the name of a group",
                             title.text);
    FFLOWI_TRY(
        fflowi_check_amount(ctx, fault, title.text, "transmissibility", fault->transmissibility));
    return fflowi_check_field(ctx, fault, title.text, &fault->transmissibility_field, 1, true);
}

static fflow_status fflowi_check_boundary(fflow_context *ctx, const fflow_problem *problem,
                                          int index)
{
    const fflow_boundary *boundary = &problem->boundaries[index];
    fflowi_title title = fflowi_title_of("boundary", boundary->name, index);
    int dim = fflowi_problem_dim(problem);
    if (!boundary->name && !fflowi_has_place(boundary))
        return FFLOWI_REJECT(ctx, boundary, "%s has neither a name nor a box", title.text);
    if ((unsigned)boundary->kind > FFLOW_ROBIN)
        return FFLOWI_REJECT(ctx, boundary, "%s has an unknown kind", title.text);
    FFLOWI_TRY(
        fflowi_check_amount(ctx, boundary, title.text, "conductance", boundary->conductance));
    if (boundary->conductance > 0 && boundary->kind != FFLOW_ROBIN)
        return FFLOWI_REJECT(ctx, boundary, "%s has a conductance, but its kind is not FFLOW_ROBIN",
                             title.text);
    FFLOWI_TRY(fflowi_check_box(ctx, boundary, title.text, &boundary->box, dim));
    FFLOWI_TRY(fflowi_check_finite(ctx, boundary, title.text, "gradient", boundary->gradient, dim));
    return fflowi_check_field(ctx, boundary, title.text, &boundary->value_field, 1,
                              problem->mesh && !fflowi_has_place(boundary));
}

static fflow_status fflowi_check_well(fflow_context *ctx, const fflow_problem *problem, int index)
{
    const fflow_well *well = &problem->wells[index];
    fflowi_title title = fflowi_title_of("well", well->name, index);
    FFLOWI_TRY(fflowi_check_finite(ctx, well, title.text, "position", well->at,
                                   fflowi_problem_dim(problem)));
    return fflowi_check_finite(ctx, well, title.text, "rate", &well->rate, 1);
}

static fflow_status fflowi_check_options(fflow_context *ctx, const fflow_problem *problem)
{
    static const char names[][16] = {"size",        "fault_size", "tip_size",       "viscosity",
                                     "density",     "tolerance",  "max_iterations", "epsilon",
                                     "epsilon_tau", "margin",     "accuracy"};
    const fflow_options *o = &problem->options;
    double amounts[] = {problem->size,
                        problem->fault_size,
                        problem->tip_size,
                        problem->viscosity,
                        problem->density,
                        o->tolerance,
                        (double)o->max_iterations,
                        o->epsilon,
                        o->epsilon_tau,
                        o->margin,
                        o->accuracy};
    for (size_t i = 0; i < sizeof amounts / sizeof *amounts; ++i)
        FFLOWI_TRY(fflowi_check_amount(ctx, NULL, "the problem", names[i], amounts[i]));
    FFLOWI_TRY(
        fflowi_check_finite(ctx, NULL, "the problem", "gravity", problem->gravity, FFLOW_MAX_DIM));
    FFLOWI_TRY(fflowi_check_finite(ctx, NULL, "the problem", "floating_pressure",
                                   &problem->floating_pressure, 1));
    if (problem->density == 0 && fflowi_norm(fflowi_vec_load(3, problem->gravity)) > 0)
        return FFLOWI_REJECT(ctx, NULL, "the problem has gravity but no density");
    if (o->tolerance >= 1)
        return FFLOWI_REJECT(
            ctx, NULL, "the tolerance is %g, but it is relative and must be below 1", o->tolerance);
    if ((unsigned)o->method > FFLOW_SPLIT || (unsigned)o->linear > FFLOW_SWEEPS)
        return FFLOWI_REJECT(ctx, NULL, "the method or the linear solver is unknown");
    if (o->linear == FFLOW_SWEEPS && o->method != FFLOW_IMMERSED)
        return FFLOWI_REJECT(ctx, NULL, "the sweeps go only with the immersed method");
    if (o->saddle_point && (o->method != FFLOW_MIXED || o->linear > FFLOW_GMRES_ILU1))
        return FFLOWI_REJECT(ctx, NULL, "saddle_point goes only with the mixed method and GMRES");
    return FFLOW_OK;
}

static fflow_status fflowi_check_problem(fflow_context *ctx, const fflow_problem *problem)
{
    int dim = fflowi_problem_dim(problem);
    if (!!problem->mesh + !!problem->box.dim + fflowi_is_drawn(&problem->outline) != 1 || dim < 1 ||
        dim > FFLOW_MAX_DIM)
        return FFLOWI_REJECT(
            ctx, NULL,
            "the problem needs either a mesh or a box, of dimension 1, 2 or 3, or an outline");
    if (!problem->mesh)
        FFLOWI_TRY(fflowi_check_box(ctx, NULL, "the domain", &problem->box,
                                    problem->horizon_count ? 2 : dim));
    FFLOWI_TRY(fflowi_check_options(ctx, problem));

    const struct {
        const char *name;
        const void *items;
        int count;
        fflow_status (*check)(fflow_context *, const fflow_problem *, int);
    } lists[] = {{"rock", problem->rocks, problem->rock_count, fflowi_check_rock},
                 {"fault", problem->faults, problem->fault_count, fflowi_check_fault},
                 {"boundary", problem->boundaries, problem->boundary_count, fflowi_check_boundary},
                 {"well", problem->wells, problem->well_count, fflowi_check_well}};
    for (int k = 0; k < 4; ++k) {
        if (lists[k].count < 0 || (lists[k].count > 0 && !lists[k].items))
            return FFLOWI_REJECT(ctx, NULL, "the problem's %s_count does not match its array",
                                 lists[k].name);
        for (int i = 0; i < lists[k].count; ++i)
            FFLOWI_TRY(lists[k].check(ctx, problem, i));
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_PROBLEM_H */

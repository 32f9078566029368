/* Bounds on the dissipation E = (K^-1 u, u) + sum (u . n)^2 / C, and where the error lies.
 *
 * The flow is the sum of a part driven by the given pressures and a part driven by the sources, and
 * their dissipations add. For the first, any continuous pressure overestimates E and any balanced
 * velocity underestimates it; for the second it is the other way round. `split` gives such a
 * pressure and `mixed` such a velocity. The gap between the bounds is the dissipation of the
 * difference of the two solutions (Prager and Synge), so it can be laid out cell by cell. */
#ifndef FFLOW_FLOW_BOUNDS_H
#define FFLOW_FLOW_BOUNDS_H

#include "../fem/rt0.h"
#include "../linear/linear.h"
#include "../model/faults.h"

/* The dissipation of the two solutions, and the squared error of each cell. */
typedef struct fflow_comparison {
    const fflow_equations *split, *mixed;
    fflow_drive drive;
    double of_split, of_mixed, *errors;
} fflow_comparison;

static void fflow_compare_cells(fflow_comparison *c)
{
    const fflow_model *model = c->split->model;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        fflow_basis nodes, faces;
        fflow_tensor mobility = fflow_mobility(model, cell);
        fflow_cell_basis(&c->split->space, cell, &nodes);
        fflow_cell_basis(&c->mixed->space, cell, &faces);
        fflow_vec split = fflow_basis_gradient(&nodes, c->split->x),
                  mixed = fflow_basis_gradient(&faces, c->mixed->x);
        c->of_split += nodes.volume * fflow_quadratic(&mobility, split);
        c->of_mixed += nodes.volume * fflow_quadratic(&mobility, mixed);
        c->errors[cell] += nodes.volume * fflow_quadratic(&mobility, fflow_sub(split, mixed));
    }
}

/* Adds a face with these drops across it: one for each corner in `split`, and one in `mixed`. */
static void fflow_compare_face(fflow_comparison *c, int side, double conductance,
                               const double *split, double mixed)
{
    const fflow_mesh *mesh = c->split->space.mesh;
    int other = c->split->space.grid->across[side];
    c->of_mixed += conductance * mixed * mixed;
    for (int k = 0; k < mesh->dim; ++k) {
        /* NOLINTNEXTLINE(*UndefinedBinaryOperatorResult): dim is at most 3 */
        double error = conductance / mesh->dim * (split[k] - mixed) * (split[k] - mixed);
        c->of_split += conductance / mesh->dim * split[k] * split[k];
        c->errors[fflow_side_cell(mesh, side)] += error / 2;
        c->errors[fflow_side_cell(mesh, other < 0 ? side : other)] += error / 2;
    }
}

static void fflow_compare_faces(fflow_comparison *c)
{
    const fflow_model *model = c->split->model;
    int dim = model->mesh->dim, behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
    double drops[FFLOW_MAX_DIM] = {0, 0, 0};
    for (int i = 0; i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        for (int k = fflow_facing_unknowns(&c->split->space, side, behind, ahead); k-- > 0;)
            drops[k] = c->split->x[behind[k]] - c->split->x[ahead[k]];
        fflow_facing_unknowns(&c->mixed->space, side, behind, ahead);
        fflow_compare_face(c, side, model->fault_faces[i].conductance, drops,
                           c->mixed->x[behind[0]] - c->mixed->x[ahead[0]]);
    }
    for (int i = 0; i < model->condition_count; ++i) {
        const fflow_condition *robin = &model->conditions[i];
        double share = c->drive == FFLOW_BY_PRESSURES;
        if (robin->conductance == 0)
            continue;
        for (int k = fflow_trace(&c->split->space, robin->side, behind); k-- > 0;)
            drops[k] = c->split->x[behind[k]] - share * robin->values[k];
        fflow_compare_face(c, robin->side, robin->conductance, drops,
                           fflow_side_mean(&c->mixed->space, robin->side, c->mixed->x) -
                               share * fflow_mean(robin->values, dim));
    }
}

/* For sources, 2 (f, phi) - E(phi) is E at the solution, and second order in the solver's error.
 * RT0's velocity also has a part that varies within the cell. */
static void fflow_add_source_terms(fflow_comparison *c)
{
    const fflow_model *model = c->split->model;
    c->of_split = 2 * fflow_inner(c->split->space.count, c->split->load, c->split->x) - c->of_split;
    c->of_mixed = 2 * fflow_inner(c->mixed->space.count, c->mixed->load, c->mixed->x) - c->of_mixed;
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell) {
        double rate = model->sources[cell],
               extra = rate == 0 ? 0 : rate * rate * fflow_rt0_of(model, cell).spread;
        c->of_mixed += extra;
        c->errors[cell] += extra;
    }
}

/* Scratch equations with their matrix, on RT0 cells or on P1 cells alone. */
static fflow_status fflow_uniform_equations(fflow_context *ctx, const fflow_model *model,
                                            fflow_nodes nodes, bool is_rt0,
                                            fflow_equations **result)
{
    fflow_equations *eq = *result = fflow_equations_allocate(ctx, model, nodes);
    if (!eq)
        return FFLOW_OUT_OF_MEMORY;
    memset(eq->space.is_rt0, is_rt0, (size_t)model->mesh->cell_count * sizeof(bool));
    FFLOW_TRY(fflow_equations_shape(ctx, eq));
    return fflow_equations_assemble(ctx, eq);
}

/* Adds one drive's bounds and errors. *noise gets what the solves cannot resolve. */
static fflow_status fflow_bound_drive(fflow_context *ctx, fflow_equations *const *eqs,
                                      fflow_linear_solver *solvers, fflow_drive drive,
                                      fflow_bounds *bounds, double *errors, double *noise)
{
    bool is_driven = false;
    for (int i = 0; i < 2; ++i) {
        FFLOW_ZERO(eqs[i]->x, eqs[i]->space.count);
        FFLOW_TRY(fflow_equations_load(ctx, eqs[i], drive));
        is_driven |= fflow_length(eqs[i]->space.count, eqs[i]->rhs) > 0;
    }
    if (!is_driven)
        return FFLOW_OK;
    double *outflows = FFLOW_NEW_RAW(ctx, NULL, double, eqs[0]->model->condition_count);
    if (!outflows)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < 2; ++i)
        FFLOW_TRY(fflow_solve_equations(ctx, &solvers[i], outflows));
    fflow_comparison c = {eqs[0], eqs[1], drive, 0, 0, NULL};
    c.errors = errors;
    fflow_compare_cells(&c);
    fflow_compare_faces(&c);
    if (drive == FFLOW_BY_SOURCES)
        fflow_add_source_terms(&c);
    bounds->lower += drive == FFLOW_BY_SOURCES ? c.of_split : c.of_mixed;
    bounds->upper += drive == FFLOW_BY_SOURCES ? c.of_mixed : c.of_split;
    bounds->is_guaranteed &= !eqs[0]->space.has_clash;
    double residual = fflow_max(solvers[1].residual, 1e-14);
    *noise += 100 * residual * residual *
              fabs(fflow_inner(eqs[1]->space.free_count, eqs[1]->rhs, eqs[1]->x));
    return FFLOW_OK;
}

/* Fills the bounds and the squared errors[cells], for a model whose wells are spread over cells. */
static fflow_status fflow_find_bounds(fflow_context *ctx, const fflow_model *model,
                                      fflow_nodes nodes, const fflow_options *given,
                                      fflow_bounds *bounds, double *errors)
{
    fflow_mark mark = fflow_mark_scratch(ctx);
    fflow_options options = *given;
    options.linear = FFLOW_LINEAR_AUTO;
    options.tolerance =
        fflow_min(given->tolerance > 0 ? given->tolerance : 1, FFLOW_DEFAULT_TOLERANCE);
    fflow_equations *eqs[2];
    fflow_linear_solver solvers[2];
    for (int i = 0; i < 2; ++i) {
        FFLOW_TRY(fflow_uniform_equations(ctx, model, nodes, i == 1, &eqs[i]));
        solvers[i] = fflow_linear_solver_of(eqs[i], eqs[i], eqs[i]->matrix, &options);
    }
    double noise = 0;
    FFLOW_CLEAR(*bounds);
    FFLOW_ZERO(errors, model->mesh->cell_count);
    bounds->is_guaranteed = !model->is_sampled;
    FFLOW_TRY(fflow_bound_drive(ctx, eqs, solvers, FFLOW_BY_PRESSURES, bounds, errors, &noise));
    FFLOW_TRY(fflow_bound_drive(ctx, eqs, solvers, FFLOW_BY_SOURCES, bounds, errors, &noise));

    /* The margin covers rounding, and the cap on the stiffness of slivers and of nearly open
     * faults. */
    double margin = model->overrides ? 10 / FFLOW_MAX_STIFFNESS : 1e-11;
    for (int i = 0; i < model->share_count; ++i)
        if (model->shares[i].conductance >
            fflow_open_conductance(model, model->fault_faces[model->shares[i].face].side))
            margin = 10 / FFLOW_MAX_STIFFNESS;
    bool is_still = bounds->upper <= noise;
    bounds->lower = fflow_max(bounds->lower * (1 - margin) - noise, 0);
    bounds->upper = bounds->upper * (1 + margin) + noise;
    bounds->gap = is_still ? 0
                           : (bounds->upper - bounds->lower) /
                                 fflow_max(bounds->lower, 1e-100 * bounds->upper);
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BOUNDS_H */

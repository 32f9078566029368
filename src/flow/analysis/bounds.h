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
typedef struct fflowi_comparison {
    const fflowi_equations *split, *mixed;
    const double *split_x, *mixed_x;
    fflowi_drive drive;
    double of_split, of_mixed, *errors;
} fflowi_comparison;

static void fflowi_compare_cells(fflowi_comparison *c)
{
    const fflowi_model *model = c->split->model;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        fflowi_basis nodes, faces;
        fflowi_tensor mobility = fflowi_mobility(model, cell);
        fflowi_cell_basis(&c->split->space, cell, &nodes);
        fflowi_cell_basis(&c->mixed->space, cell, &faces);
        fflowi_vec split = fflowi_basis_gradient(&nodes, c->split_x),
                   mixed = fflowi_basis_gradient(&faces, c->mixed_x);
        c->of_split += nodes.volume * fflowi_quadratic(&mobility, split);
        c->of_mixed += nodes.volume * fflowi_quadratic(&mobility, mixed);
        c->errors[cell] += nodes.volume * fflowi_quadratic(&mobility, fflowi_sub(split, mixed));
    }
}

/* Adds a face with these drops across it: one for each corner in `split`, and one in `mixed`. */
static void fflowi_compare_face(fflowi_comparison *c, int side, double conductance,
                                const double *split, double mixed)
{
    const fflow_mesh *mesh = c->split->space.mesh;
    int other = c->split->space.topology->across[side];
    c->of_mixed += conductance * mixed * mixed;
    for (int k = 0; k < mesh->dim; ++k) {
        /* NOLINTNEXTLINE(*UndefinedBinaryOperatorResult): dim is at most 3 */
        double error = conductance / mesh->dim * (split[k] - mixed) * (split[k] - mixed);
        c->of_split += conductance / mesh->dim * split[k] * split[k];
        c->errors[fflowi_side_cell(mesh, side)] += error / 2;
        c->errors[fflowi_side_cell(mesh, other < 0 ? side : other)] += error / 2;
    }
}

static void fflowi_compare_faces(fflowi_comparison *c)
{
    const fflowi_model *model = c->split->model;
    int dim = model->mesh->dim, behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
    double drops[FFLOW_MAX_DIM] = {0, 0, 0};
    for (int i = 0; i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        for (int k = fflowi_facing_unknowns(&c->split->space, side, behind, ahead); k-- > 0;)
            drops[k] = c->split_x[behind[k]] - c->split_x[ahead[k]];
        fflowi_facing_unknowns(&c->mixed->space, side, behind, ahead);
        fflowi_compare_face(c, side, model->fault_faces[i].conductance, drops,
                            c->mixed_x[behind[0]] - c->mixed_x[ahead[0]]);
    }
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *robin = &model->conditions[i];
        double share = c->drive == FFLOWI_BY_PRESSURES;
        if (robin->conductance == 0)
            continue;
        for (int k = fflowi_trace(&c->split->space, robin->side, behind); k-- > 0;)
            drops[k] = c->split_x[behind[k]] - share * robin->values[k];
        fflowi_compare_face(c, robin->side, robin->conductance, drops,
                            fflowi_side_mean(&c->mixed->space, robin->side, c->mixed_x) -
                                share * fflowi_mean(robin->values, dim));
    }
}

/* For sources, 2 (f, phi) - E(phi) is E at the solution, and second order in the solver's error.
 * RT0's velocity also has a part that varies within the cell. */
static void fflowi_add_source_terms(fflowi_comparison *c)
{
    const fflowi_model *model = c->split->model;
    c->of_split = 2 * fflowi_inner(c->split->space.count, c->split->rhs, c->split_x) - c->of_split;
    c->of_mixed = 2 * fflowi_inner(c->mixed->space.count, c->mixed->rhs, c->mixed_x) - c->of_mixed;
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell) {
        double rate = model->sources[cell],
               extra = rate == 0 ? 0 : rate * rate * fflowi_rt0_of(model, cell).spread;
        c->of_mixed += extra;
        c->errors[cell] += extra;
    }
}

/* Adds one drive's bounds and errors. *noise gets what the solves cannot resolve. */
static fflow_status fflowi_bound_drive(fflow_context *ctx, fflowi_equations *const *eqs,
                                       fflowi_linear_solver *solvers, fflowi_drive drive,
                                       fflow_bounds *bounds, double *errors, double *noise)
{
    bool is_driven = false;
    for (int i = 0; i < 2; ++i) {
        FFLOWI_TRY(fflowi_equations_load(ctx, eqs[i], drive));
        is_driven |= fflowi_length(eqs[i]->space.count, eqs[i]->rhs) +
                         fflowi_length(eqs[i]->space.count - eqs[i]->space.free_count,
                                       eqs[i]->fixed_values) >
                     0;
    }
    if (!is_driven)
        return FFLOW_OK;
    fflowi_unknowns *u[2];
    for (int i = 0; i < 2; ++i) {
        u[i] = fflowi_unknowns_create(ctx, eqs[i]);
        FFLOWI_NEED(u[i]);
        FFLOWI_TRY(fflowi_solve_equations(ctx, &solvers[i], u[i]));
    }
    fflowi_comparison c = {eqs[0], eqs[1], u[0]->x, u[1]->x, drive, 0, 0, NULL};
    c.errors = errors;
    fflowi_compare_cells(&c);
    fflowi_compare_faces(&c);
    if (drive == FFLOWI_BY_SOURCES)
        fflowi_add_source_terms(&c);
    bounds->lower += drive == FFLOWI_BY_SOURCES ? c.of_split : c.of_mixed;
    bounds->upper += drive == FFLOWI_BY_SOURCES ? c.of_mixed : c.of_split;
    bounds->is_guaranteed &= !eqs[0]->has_clash;
    double residual = fflowi_max(solvers[1].residual, 1e-14);
    *noise += 100 * residual * residual *
              fabs(fflowi_inner(eqs[1]->space.free_count, eqs[1]->rhs, u[1]->x));
    fflow_free(ctx, u[0]);
    fflow_free(ctx, u[1]);
    return FFLOW_OK;
}

/* Fills the bounds and the squared errors[cells], for a model whose wells are spread over cells. */
static fflow_status fflowi_find_bounds(fflow_context *ctx, const fflowi_model *model,
                                       fflowi_nodes nodes, const fflow_options *given,
                                       fflow_bounds *bounds, double *errors)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflow_options options = *given;
    options.linear = FFLOW_LINEAR_AUTO;
    options.tolerance =
        fflowi_min(given->tolerance > 0 ? given->tolerance : 1, FFLOWI_DEFAULT_TOLERANCE);
    fflowi_equations *eqs[2];
    fflowi_linear_solver solvers[2];
    for (int i = 0; i < 2; ++i) {
        FFLOWI_TRY(fflowi_equations_create(ctx, model, nodes, i == 0 ? &fflowi_p1 : &fflowi_rt0,
                                           NULL, NULL, &eqs[i]));
        FFLOWI_TRY(fflowi_equations_assemble(ctx, eqs[i]));
        solvers[i] = fflowi_linear_solver_of(eqs[i], eqs[i], eqs[i]->matrix, &options);
    }
    double noise = 0;
    FFLOWI_CLEAR(*bounds);
    FFLOWI_ZERO(errors, model->mesh->cell_count);
    bounds->is_guaranteed = !model->is_sampled && !model->topology->is_approximate;
    FFLOWI_TRY(fflowi_bound_drive(ctx, eqs, solvers, FFLOWI_BY_PRESSURES, bounds, errors, &noise));
    FFLOWI_TRY(fflowi_bound_drive(ctx, eqs, solvers, FFLOWI_BY_SOURCES, bounds, errors, &noise));

    /* The margin covers rounding, and the cap on the stiffness of slivers and of nearly open
     * faults. */
    double margin = model->overrides ? 10 / FFLOWI_MAX_STIFFNESS : 1e-11;
    for (int i = 0; i < model->share_count; ++i)
        if (model->shares[i].conductance >
            fflowi_open_conductance(model, model->fault_faces[model->shares[i].face].side))
            margin = 10 / FFLOWI_MAX_STIFFNESS;
    bool is_still = bounds->upper <= noise;
    bounds->lower = fflowi_max(bounds->lower * (1 - margin) - noise, 0);
    bounds->upper = bounds->upper * (1 + margin) + noise;
    bounds->gap = is_still ? 0
                           : (bounds->upper - bounds->lower) /
                                 fflowi_max(bounds->lower, 1e-100 * bounds->upper);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BOUNDS_H */

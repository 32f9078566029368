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
#include "../method.h"
#if FFLOWI_HAS(CONDUITS)
#include "conduit_energy.h"
#endif
#if FFLOWI_HAS(TUNED)
#include "head_start.h"
#endif
#if FFLOWI_HAS(WELLS)
#include "bore_energy.h"
#endif

/* The dissipation of the two solutions, and the squared error of each cell. */
typedef struct fflowi_comparison {
    const fflowi_equations *split, *mixed;
    const double *split_x, *mixed_x;
    fflowi_drive drive;
    double of_split, of_mixed, *errors;
    const double *weights; /* [cells] or NULL: see relevance.h */
    double weighted_split, weighted_mixed;
} fflowi_comparison;

/* What is known of the error on one mesh. */
typedef struct fflowi_assessment {
    fflow_bounds bounds;
    bool is_crossed, is_loose;
    int iterations; /* the most that a solve took */
    double noise;   /* what the solves could not resolve */
    double *errors; /* [cells] squared */
    /* For the estimate; otherwise NULL and 0. */
    double *shares; /* [cells] of the relative error */
    double error;   /* relative and weighted, for the worse of the two drives */
    double
        *outflows;  /* [boundaries * 3] by `split`, by `mixed`, and the sum of their faces' sizes */
    double *slopes; /* [cells] the integral of the squared difference in the pressure's gradient */
    double doubtful; /* the share of the domain where the pressures differ by a twentieth of their
                        range */
} fflowi_assessment;

static void fflowi_add_dissipation(fflowi_comparison *c, int cell, double split, double mixed)
{
    double weight = c->weights ? c->weights[cell] : 1;
    c->of_split += split;
    c->of_mixed += mixed;
    c->weighted_split += weight * split;
    c->weighted_mixed += weight * mixed;
}

static inline void fflowi_add_conduit_term(void *job, int cell, double split, double mixed,
                                           double error)
{
    fflowi_add_dissipation((fflowi_comparison *)job, cell, split, mixed);
    ((fflowi_comparison *)job)->errors[cell] += error;
}

#if FFLOWI_HAS(WELLS)
static void fflowi_compare_bores(fflowi_comparison *c, fflowi_unknowns *const *u)
{
    const fflowi_model *model = c->split->model;
    for (int i = 0; i < model->bores->contact_count; ++i)
        fflowi_add_dissipation(c, fflowi_contact_cell(model, &model->bores->contacts[i]),
                               fflowi_contact_energy(u[0], i), fflowi_contact_energy(u[1], i));
}
#endif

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
        fflowi_add_dissipation(c, cell, nodes.volume * fflowi_quadratic(&mobility, split),
                               nodes.volume * fflowi_quadratic(&mobility, mixed));
        c->errors[cell] += nodes.volume * fflowi_quadratic(&mobility, fflowi_sub(split, mixed));
    }
}

/* Adds a face with these drops across it: one for each corner in `split`, and one in `mixed`. */
static void fflowi_compare_face(fflowi_comparison *c, int side, double conductance,
                                const double *split, double mixed)
{
    const fflow_mesh *mesh = c->split->space.mesh;
    int other = c->split->space.topology->across[side];

    for (int k = 0; k < mesh->dim; ++k) {
        /* NOLINTNEXTLINE(*UndefinedBinaryOperatorResult): dim is at most 3 */
        double error = conductance / mesh->dim * (split[k] - mixed) * (split[k] - mixed);
        fflowi_add_dissipation(c, fflowi_side_cell(mesh, side),
                               conductance / mesh->dim * split[k] * split[k],
                               conductance / mesh->dim * mixed * mixed);
        c->errors[fflowi_side_cell(mesh, side)] += error / 2;
        c->errors[fflowi_side_cell(mesh, other < 0 ? side : other)] += error / 2;
    }
}

static void fflowi_compare_faces(fflowi_comparison *c)
{
    const fflowi_model *model = c->split->model;
    int dim = model->mesh->dim, behind[FFLOW_MAX_DIM] = {0, 0, 0}, ahead[FFLOW_MAX_DIM] = {0, 0, 0};
    double drops[FFLOW_MAX_DIM] = {0, 0, 0};
    for (int i = 0; i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        for (int k = fflowi_facing_unknowns(&c->split->space, side, behind, ahead); k-- > 0;)
            drops[k] = c->split_x[behind[k]] - c->split_x[ahead[k]];
        fflowi_facing_unknowns(&c->mixed->space, side, behind, ahead);
        fflowi_compare_face(c, side, fflowi_barrier_conductance(&model->fault_faces[i]), drops,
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

/* Where two pressures clash by a step, each halving of the cells there dissipates about K step^2
 * more, without end. `split` misses all that lies below its cells, for which this stands. */
static void fflowi_add_clashes(fflowi_comparison *c)
{
    const fflowi_model *model = c->split->model;
    for (int i = 0; i < model->condition_count * model->mesh->dim; ++i) {
        const fflowi_condition *face = &model->conditions[i / model->mesh->dim];
        int node = fflowi_fixed_corner(&c->split->space, face, i % model->mesh->dim);
        int cell = fflowi_side_cell(model->mesh, face->side);
        double step = node < 0 ? 0 : face->values[i % model->mesh->dim] - c->split_x[node];
        double missing = step == 0 ? 0 : 10 * step * step * fflowi_cell_conductance(model, cell);
        c->of_split += missing;
        c->errors[cell] += missing;
    }
}

/* Tight rock dissipates next to nothing, but its pressure may still be far off. */
static void fflowi_compare_pressures(const fflowi_comparison *c, fflowi_assessment *a)
{
    const fflowi_model *model = c->split->model;
    double range = 0;
    for (int i = 0; i < c->split->space.count; ++i)
        range = fflowi_max(range, c->split_x[i]);
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        fflowi_basis nodes, faces;
        double difference = 0;
        fflowi_cell_basis(&c->split->space, cell, &nodes);
        fflowi_cell_basis(&c->mixed->space, cell, &faces);
        for (int k = 0; k < nodes.count; ++k)
            difference +=
                (c->split_x[nodes.unknowns[k]] - c->mixed_x[faces.unknowns[k]]) / nodes.count;
        a->doubtful += fabs(difference) > range / 20 ? nodes.volume / model->mesh->measure : 0;
        a->slopes[cell] =
            nodes.volume * fflowi_distance_squared(fflowi_basis_gradient(&nodes, c->split_x),
                                                   fflowi_basis_gradient(&faces, c->mixed_x));
    }
}

/* Adds a drive's part of the estimate. */
static void fflowi_add_shares_of_error(const fflowi_comparison *c, fflowi_unknowns *const *u,
                                       bool is_still, fflowi_assessment *a)
{
    const fflowi_model *model = c->split->model;
    double scale = fflowi_max(fflowi_min(c->weighted_split, c->weighted_mixed),
                              1e-30 * c->weighted_split),
           sum = 0;
    for (int cell = 0; !is_still && scale > 0 && cell < model->mesh->cell_count; ++cell) {
        double share = c->errors[cell] * (c->weights ? c->weights[cell] : 1) / scale;
        a->shares[cell] += share;
        sum += share;
    }
    a->error = fflowi_max(a->error, sum);
    for (int i = 0; !is_still && i < 2; ++i)
        for (int k = 0; k < fflowi_outflow_count(u[i]->eq); ++k) {
            int boundary = fflowi_outflow_boundary(u[i]->eq, k);
            if (boundary < 0)
                continue;
            FFLOWI_ROW(a->outflows, boundary, 3)[i] += u[i]->outflows[k];
            FFLOWI_ROW(a->outflows, boundary, 3)[2] += i * fabs(u[i]->outflows[k]);
        }
}

/* Adds one drive's bounds and errors. */
static fflow_status fflowi_bound_drive(fflow_context *ctx, fflowi_equations *const *eqs,
                                       fflowi_linear_solver *solvers, fflowi_drive drive,
                                       const double *weights, fflowi_assessment *a)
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
        solvers[i].iterations = 0;
        FFLOWI_TRY(FFLOWI_HAS(TUNED) && i == 1 && a->is_loose
                       ? FFLOWI_CALL(TUNED, fflowi_solve_after_split, ctx, solvers, u)
                       : fflowi_solve_equations(ctx, &solvers[i], u[i]));
    }
    a->iterations = fflowi_greater(a->iterations, u[1]->iterations);
    int cell_count = eqs[0]->model->mesh->cell_count;
    bool has_bores = fflowi_has_bores(eqs[0]->model), is_apart = a->shares || has_bores;
    fflowi_comparison c = {
        eqs[0],  eqs[1], u[0]->x, u[1]->x,
        drive,   0,      0,       is_apart ? FFLOWI_NEW(ctx, u[0], double, cell_count) : a->errors,
        weights, 0,      0};
    FFLOWI_NEED(c.errors);
    fflowi_compare_cells(&c);
    fflowi_compare_faces(&c);
    if (eqs[0]->model->conduits)
        FFLOWI_IF(CONDUITS, fflowi_compare_conduits(u[0], u[1], fflowi_add_conduit_term, &c),
                  (void)0);
    if (has_bores)
        FFLOWI_IF(WELLS, fflowi_compare_bores(&c, u), (void)0);
    if (drive == FFLOWI_BY_SOURCES)
        fflowi_add_source_terms(&c);
    else if (eqs[0]->has_clash)
        fflowi_add_clashes(&c);
    double lower = drive == FFLOWI_BY_SOURCES ? c.of_split : c.of_mixed,
           upper = drive == FFLOWI_BY_SOURCES ? c.of_mixed : c.of_split;
    if (has_bores)
        FFLOWI_TRY(
            FFLOWI_CALL(WELLS, fflowi_bound_with_bores, ctx, u[0], c.errors, &lower, &upper));
    a->bounds.lower += lower;
    a->bounds.upper += upper;
    a->bounds.is_guaranteed &= !eqs[0]->has_clash && !has_bores;
    if (is_apart)
        fflowi_combine(cell_count, 1, c.errors, 1, a->errors);
    double residual = fflowi_max(solvers[1].residual, 1e-14);
    double own_noise = 100 * residual * residual *
                       fabs(fflowi_inner(eqs[1]->space.free_count, eqs[1]->rhs, u[1]->x));
    a->noise += own_noise;
    if (FFLOWI_HAS(ESTIMATE) && a->shares) {
        fflowi_add_shares_of_error(&c, u, fflowi_max(c.of_split, c.of_mixed) <= own_noise, a);
        if (a->slopes && drive == FFLOWI_BY_PRESSURES)
            fflowi_compare_pressures(&c, a);
    }
    fflow_free(ctx, u[0]);
    fflow_free(ctx, u[1]);
    return FFLOW_OK;
}

/* Fills an assessment whose arrays are zeros, for a model whose wells are spread over cells. With
 * a `goal` for the gap other than 0, the solves may be loose. */
static fflow_status fflowi_find_bounds(fflow_context *ctx, const fflowi_model *model,
                                       fflowi_nodes nodes, const fflow_options *given,
                                       const double *weights, double goal, fflowi_assessment *a)
{
    fflow_bounds *bounds = &a->bounds;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflow_options options = *given;
    options.linear = FFLOW_LINEAR_AUTO;
    options.tolerance =
        fflowi_min(given->tolerance > 0 ? given->tolerance : 1, FFLOWI_DEFAULT_TOLERANCE);
    double loose = FFLOWI_IF(TUNED, fflowi_loose_tolerance(model, goal), 0);
    a->is_loose = loose > FFLOWI_DEFAULT_TOLERANCE;
    options.tolerance = a->is_loose ? loose : options.tolerance;
    fflowi_equations *eqs[2];
    fflowi_linear_solver solvers[2];
    for (int i = 0; i < 2; ++i) {
        FFLOWI_TRY(fflowi_equations_create(ctx, model, nodes, i == 0 ? &fflowi_p1 : &fflowi_rt0,
                                           NULL, NULL, &eqs[i]));
        FFLOWI_TRY(fflowi_assemble_once(ctx, eqs[i]));
        solvers[i] = fflowi_linear_solver_of(eqs[i], eqs[i], eqs[i]->matrix, &options);
        solvers[i].is_matrix_final = eqs[i]->is_pruned;
    }
    bounds->is_guaranteed = !model->is_sampled && !model->topology->is_approximate;
    FFLOWI_TRY(fflowi_bound_drive(ctx, eqs, solvers, FFLOWI_BY_PRESSURES, weights, a));
    FFLOWI_TRY(fflowi_bound_drive(ctx, eqs, solvers, FFLOWI_BY_SOURCES, weights, a));

    /* The margin covers rounding, and the cap on the stiffness of slivers and of nearly open
     * faults. */
    double margin = model->overrides || model->conduits ? 10 / FFLOWI_MAX_STIFFNESS : 1e-11;
    for (int i = 0; i < model->share_count; ++i)
        if (model->shares[i].conductance >
            fflowi_open_conductance(model, model->fault_faces[model->shares[i].face].side))
            margin = 10 / FFLOWI_MAX_STIFFNESS;
    bool is_still = bounds->upper <= a->noise;
    bounds->lower = fflowi_max(bounds->lower * (1 - margin) - a->noise, 0);
    bounds->upper = bounds->upper * (1 + margin) + a->noise;
    a->is_crossed = bounds->upper < bounds->lower;
    bounds->is_guaranteed &= !a->is_crossed;
    bounds->gap = is_still ? 0
                           : fabs(bounds->upper - bounds->lower) /
                                 fflowi_max(bounds->lower, 1e-100 * bounds->upper);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BOUNDS_H */

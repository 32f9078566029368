/* Chooses a linear solver for a set of equations, and runs it until the mass balances. */
#ifndef FFLOW_FLOW_LINEAR_H
#define FFLOW_FLOW_LINEAR_H

#include "../sparse/cg.h"
#include "../sparse/gmres.h"
#include "../sparse/ilu.h"
#include "../sparse/schwarz.h"
#include "immersed.h"
#include "outflow.h"
#include "slivers.h"

/* Left to choose, a solve that is slow with one of these goes on with the next. */
typedef enum fflow_strategy {
    FFLOW_USE_IC,
    FFLOW_USE_SWEEPS,
    FFLOW_USE_MULTIGRID,
    FFLOW_USE_FILLED_IC,
    FFLOW_USE_ILU
} fflow_strategy;

/* A solver for one matrix. Its preconditioner belongs to `owner`. */
typedef struct fflow_linear_solver {
    const void *owner;
    const fflow_equations *eq; /* NULL for the saddle-point matrix */
    const fflow_csr *matrix;
    fflow_options options;
    fflow_strategy strategy;
    fflow_preconditioner *preconditioner; /* made when first needed */
    int iterations;
    double residual;
} fflow_linear_solver;

/* The split P1 functions lie among the composite and the RT0 ones. They make a far better second
 * level than aggregation finds. */
static fflow_status fflow_multigrid_create(fflow_context *ctx, const fflow_equations *eq,
                                           fflow_preconditioner **result)
{
    if (eq->space.rt0_count == 0)
        return fflow_amg_build(ctx, eq->matrix, NULL, NULL, result);
    fflow_equations *p1;
    FFLOW_TRY(fflow_p1_matrix(ctx, eq->model, eq->space.nodes, &p1));
    return fflow_cycle_through(ctx, eq, p1, p1->space.node_unknowns, result);
}

/* Sweeps suit a thin subdomain. Where faults fill the domain there is no first stage to speak of.
 */
static bool fflow_suits_sweeps(const fflow_equations *eq)
{
    return eq->space.rt0_count > 0 && eq->space.rt0_count < eq->space.mesh->cell_count / 2 &&
           !eq->model->has_compartments;
}

/* Incomplete Cholesky is quickest on a small system. But it is slow to find the level of a part
 * that is only weakly tied to the rest, and the residual hardly shows that error. */
static fflow_strategy fflow_first_strategy(const fflow_equations *eq, fflow_linear linear)
{
    if (!eq || eq->add_terms || linear == FFLOW_GMRES_ILU1)
        return FFLOW_USE_ILU;
    if (linear != FFLOW_LINEAR_AUTO)
        return linear == FFLOW_CG_IC ? FFLOW_USE_IC : FFLOW_USE_MULTIGRID;
    if (fflow_suits_sweeps(eq))
        return FFLOW_USE_SWEEPS;
    bool is_benign =
        !eq->model->has_compartments && eq->model->contrast < 1e3 && eq->model->slivers->count == 0;
    return is_benign && eq->space.free_count < (eq->space.mesh->dim == 3 ? 3000 : 300)
               ? FFLOW_USE_IC
               : FFLOW_USE_MULTIGRID;
}

static fflow_linear_solver fflow_linear_solver_of(const void *owner, const fflow_equations *eq,
                                                  const fflow_csr *matrix,
                                                  const fflow_options *options)
{
    fflow_linear_solver s = {owner, eq, matrix, *options, fflow_first_strategy(eq, options->linear),
                             NULL,  0,  0};
    if (s.options.tolerance == 0)
        s.options.tolerance = FFLOW_DEFAULT_TOLERANCE;
    return s;
}

static fflow_status fflow_cycle_create(fflow_context *ctx, const fflow_linear_solver *s,
                                       const fflow_equations *eq, fflow_preconditioner **result)
{
    return s->strategy == FFLOW_USE_SWEEPS ? fflow_sweep_create(ctx, eq, &s->options, result)
                                           : fflow_multigrid_create(ctx, eq, result);
}

/* The aspect above which slivers are few enough to be solved exactly. */
static double fflow_sliver_limit(const fflow_model *model)
{
    double limit = FFLOW_SLIVER_ASPECT;
    for (int count = model->slivers->count; count > 10000 + model->mesh->cell_count / 50;) {
        limit *= 2;
        count = 0;
        for (int i = 0; i < model->slivers->count; ++i)
            count += model->slivers->items[i].aspect > limit;
    }
    return limit;
}

/* A scratch cycle for the equations with their slivers softened, between exact solves on those. */
static fflow_status fflow_sliver_cycle_create(fflow_context *ctx, const fflow_linear_solver *s,
                                              double limit, fflow_preconditioner **result)
{
    const fflow_slivers *slivers = s->eq->model->slivers;
    int n = s->matrix->row_count, *places = FFLOW_NEW_RAW(ctx, NULL, int, n);
    fflow_model model = *s->eq->model;
    fflow_equations soft = *s->eq;
    fflow_csr matrix = *s->matrix;
    soft.model = &model;
    soft.matrix = &matrix;
    soft.leaks = FFLOW_NEW_RAW(ctx, places, double, n);
    matrix.values = FFLOW_NEW_RAW(ctx, places, double, fflow_entry_count(&matrix));
    if (!places || !soft.leaks || !matrix.values)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_soften_slivers(ctx, places, &model, limit));
    fflow_assemble_matrix(&soft);
    fflow_preconditioner *cycle;
    FFLOW_TRY(fflow_cycle_create(ctx, s, &soft, &cycle));

    fflow_fill(places, n, FFLOW_NOT_CHOSEN);
    for (int i = 0; i < slivers->count; ++i) {
        fflow_basis basis;
        fflow_cell_basis(&soft.space, slivers->items[i].cell, &basis);
        for (int m = 0; slivers->items[i].aspect > limit && m < basis.count; ++m)
            if (basis.unknowns[m] < n)
                places[basis.unknowns[m]] = FFLOW_UNNUMBERED;
    }
    FFLOW_TRY(fflow_schwarz_build(ctx, s->matrix, places, cycle, result));
    fflow_free(ctx, places);
    return FFLOW_OK;
}

static fflow_status fflow_prepare_strategy(fflow_context *ctx, fflow_linear_solver *s)
{
    fflow_preconditioner *made;
    bool is_cycle = s->strategy == FFLOW_USE_SWEEPS || s->strategy == FFLOW_USE_MULTIGRID;
    double limit = is_cycle ? fflow_sliver_limit(s->eq->model) : 0;
    if (is_cycle && s->eq->model->slivers->worst > 5 * limit)
        FFLOW_TRY(fflow_sliver_cycle_create(ctx, s, limit, &made));
    else if (is_cycle)
        FFLOW_TRY(fflow_cycle_create(ctx, s, s->eq, &made));
    else if (s->strategy == FFLOW_USE_ILU)
        FFLOW_TRY(fflow_ilu_build(ctx, s->matrix, FFLOW_DEFAULT_ILU_LEVEL, false, &made));
    else
        FFLOW_TRY(
            fflow_ilu_build(ctx, s->matrix, s->strategy == FFLOW_USE_IC ? 0 : 3, true, &made));
    fflow_adopt(s->owner, made);
    s->preconditioner = made;
    return FFLOW_OK;
}

static void fflow_drop_preconditioner(fflow_context *ctx, fflow_linear_solver *s)
{
    fflow_free(ctx, s->preconditioner);
    s->preconditioner = NULL;
}

static fflow_status fflow_run_strategies(fflow_context *ctx, fflow_linear_solver *s,
                                         fflow_krylov *k)
{
    static const int patience[] = {150, 40, 500};
    int limit = k->max_iterations;
    for (;;) {
        bool is_last = s->options.linear != FFLOW_LINEAR_AUTO || s->strategy >= FFLOW_USE_FILLED_IC;
        if (!s->preconditioner)
            FFLOW_TRY(fflow_prepare_strategy(ctx, s));
        k->preconditioner = s->preconditioner;
        k->max_iterations = is_last || limit - k->iterations < patience[s->strategy]
                                ? limit
                                : k->iterations + patience[s->strategy];
        fflow_status status =
            s->strategy == FFLOW_USE_ILU ? fflow_gmres_solve(ctx, k) : fflow_cg_solve(ctx, k);
        if (status != FFLOW_NOT_CONVERGED || is_last || k->iterations >= limit ||
            k->residual <= k->rounding)
            return status;
        fflow_drop_preconditioner(ctx, s);
        s->strategy =
            s->strategy == FFLOW_USE_MULTIGRID ? FFLOW_USE_FILLED_IC : FFLOW_USE_MULTIGRID;
    }
}

/* Hands a system to the caller's solver. Returns FFLOW_UNSUPPORTED if that declines it. */
static fflow_status fflow_offer_system(fflow_context *ctx, const fflow_linear_solver *s,
                                       fflow_krylov *k, double tolerance)
{
    fflow_linear_task task = {s->matrix, k->b, k->x, tolerance, s->eq && !s->eq->add_terms};
    fflow_status status = s->options.linear_solver(s->options.user, &task);
    if (status == FFLOW_UNSUPPORTED)
        return status;
    if (status != FFLOW_OK)
        return FFLOW_FAIL(ctx, status, "the linear_solver callback failed");
    k->r = FFLOW_NEW_RAW(ctx, NULL, double, s->matrix->row_count);
    if (!k->r)
        return FFLOW_OUT_OF_MEMORY;
    fflow_true_residual(k);
    fflow_free(ctx, k->r);
    if (!fflow_has_converged(k))
        return FFLOW_FAIL(ctx, FFLOW_NOT_CONVERGED,
                          "the linear_solver callback left a true relative residual of %g, above "
                          "the tolerance %g",
                          fflow_relative_residual(k), tolerance);
    return FFLOW_OK;
}

/* Solves matrix x = b from the guess in x. */
static fflow_status fflow_solve_system(fflow_context *ctx, fflow_linear_solver *s, const double *b,
                                       double *x, double tolerance, bool is_offered)
{
    FFLOW_TRY(fflow_report_stage(ctx, FFLOW_STAGE_SOLVE, 0, 0));
    fflow_krylov k = fflow_krylov_of(s->matrix, b, x, tolerance, s->options.max_iterations);
    fflow_status status = is_offered && s->options.linear_solver
                              ? fflow_offer_system(ctx, s, &k, tolerance)
                              : FFLOW_UNSUPPORTED;
    if (status == FFLOW_UNSUPPORTED)
        status = fflow_run_strategies(ctx, s, &k);
    s->iterations += k.iterations;
    s->residual = fflow_relative_residual(&k);
    return status;
}

/* r = b - A x, from differences of x. Rounding then moves mass about, but cannot lose any, however
 * far the permeabilities differ. */
static double fflow_balanced_residual(const fflow_equations *eq, const double *b, const double *x,
                                      double *r)
{
    const fflow_csr *a = eq->matrix;
    for (int i = 0; i < a->row_count; ++i) {
        double sum = b[i] - eq->leaks[i] * x[i];
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            sum -= a->values[k] * (x[a->columns[k]] - x[i]);
        r[i] = sum;
    }
    return fflow_length(a->row_count, r);
}

/* Solves for the error in x, to bring its residual down by `factor`. If rounding does not allow it,
 * x stays as it is. */
static fflow_status fflow_improve(fflow_context *ctx, fflow_linear_solver *s, const double *b,
                                  double *x, double factor)
{
    int n = s->matrix->row_count;
    double *r = FFLOW_NEW(ctx, NULL, double, 2 * (size_t)n);
    if (!r)
        return FFLOW_OUT_OF_MEMORY;
    fflow_balanced_residual(s->eq, b, x, r);
    fflow_status status =
        fflow_solve_system(ctx, s, r, r + n, fflow_max(factor, 1e-5), !s->preconditioner);
    if (status == FFLOW_OK)
        fflow_combine(n, 1, r + n, 1, x);
    s->residual = fflow_balanced_residual(s->eq, b, x, r) / fflow_length(n, b);
    fflow_free(ctx, r);
    return status == FFLOW_NOT_CONVERGED ? FFLOW_OK : status;
}

/* Solves loaded equations for the free part of x, and fills outflows[condition].
 *
 * A residual that is small beside the right-hand side may be large beside the flow, as behind a
 * tight layer. So the solve goes on until the imbalance too is within the tolerance. */
static fflow_status fflow_solve_equations(fflow_context *ctx, fflow_linear_solver *s,
                                          double *outflows)
{
    const fflow_equations *eq = s->eq;
    double tolerance = s->options.tolerance,
           rhs_length = fflow_length(eq->space.free_count, eq->rhs), before = DBL_MAX;
    FFLOW_TRY(fflow_solve_system(ctx, s, eq->rhs, eq->x, tolerance, true));
    for (int round = 0;; ++round) {
        double flow;
        FFLOW_TRY(fflow_find_outflows(ctx, eq, outflows));
        double imbalance = fflow_imbalance(eq, outflows, &flow);
        double excess =
            fflow_max(imbalance, flow > 0 ? 0.01 * s->residual * rhs_length / flow : 0) / tolerance;
        if (excess <= 1 || eq->add_terms || round == 8 ||
            !(s->residual > 0 && s->residual < 0.7 * before))
            return FFLOW_OK;
        before = s->residual;
        FFLOW_TRY(fflow_improve(ctx, s, eq->rhs, eq->x, 0.3 / excess));
    }
}

#endif /* FFLOW_FLOW_LINEAR_H */

/* Solves a set of equations, until the residual is small and the mass balances. */
#ifndef FFLOW_FLOW_LINEAR_H
#define FFLOW_FLOW_LINEAR_H

#include "../../sparse/cg.h"
#include "../../sparse/ilu.h"
#include "../fem/outflow.h"
#include "strategy.h"
#if FFLOWI_HAS(BLOCKS)
#include "../../sparse/gmres.h"
#endif
#if FFLOWI_HAS(MULTIGRID)
#include "multigrid.h"
#endif
#if FFLOWI_HAS(TUNED)
#include "reduced.h"
#endif

static bool fflowi_uses_multigrid(const fflowi_linear_solver *s)
{
    return s->strategy >= FFLOWI_USE_SWEEPS && s->strategy <= FFLOWI_USE_AMG;
}

static fflow_status fflowi_run_strategy(fflow_context *ctx, fflowi_linear_solver *s,
                                        fflowi_krylov *k)
{
    int level = s->strategy == FFLOWI_USE_ILU  ? FFLOW_DEFAULT_ILU_LEVEL
                : s->strategy == FFLOWI_USE_IC ? 0
                                               : 3;
    fflow_preconditioner *m = s->preconditioner;
    if (!m && fflowi_uses_multigrid(s))
        FFLOWI_TRY(FFLOWI_CALL(MULTIGRID, fflowi_multigrid_create, ctx, s, &m));
    else if (!m)
        FFLOWI_TRY(fflowi_ilu_build(ctx, s->matrix, level, s->strategy != FFLOWI_USE_ILU, &m));
    fflowi_adopt(s->owner, k->preconditioner = s->preconditioner = m);
    if (FFLOWI_HAS(MULTIGRID) && s->balancing)
        return FFLOWI_CALL(MULTIGRID, fflowi_balance_parts, ctx, s->balancing, k,
                           s->options.tolerance * (fflowi_uses_multigrid(s) ? 1 : 0.01));
    return s->strategy == FFLOWI_USE_ILU ? FFLOWI_CALL(BLOCKS, fflowi_gmres_solve, ctx, k)
                                         : fflowi_cg_solve(ctx, k);
}

/* Left to choose, a solve that is slow with one strategy goes on with a more robust one. One that
 * outgrows a fixed amount of memory tries a P1 second level, which in 3D may need less, and then
 * incomplete Cholesky, while that gains at all. GMRES restarts sooner. */
static fflow_status fflowi_run_strategies(fflow_context *ctx, fflowi_linear_solver *s,
                                          fflowi_krylov *k)
{
    static const int iterations_a_digit[] = {30, 5, 5, 200};
    bool is_auto = s->options.linear == FFLOW_LINEAR_AUTO, is_last = !is_auto, is_lean = false;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    for (int tries = 0;; ++tries) {
        is_last |= s->strategy >= FFLOWI_USE_FILLED_IC;
        k->patience = is_lean ? 1000 : is_last ? 0 : iterations_a_digit[s->strategy];
        fflow_status status = fflowi_run_strategy(ctx, s, k);
        if (is_lean && status == FFLOW_NOT_CONVERGED && k->has_given_up) {
            fflowi_out_of_memory(ctx, 0);
            return FFLOW_OUT_OF_MEMORY;
        }
        bool is_cramped =
            status == FFLOW_OUT_OF_MEMORY && (ctx->buffer || ctx->limits.memory_bytes);
        if (FFLOWI_HAS(BLOCKS) && is_cramped && s->strategy == FFLOWI_USE_ILU && k->restart > 20) {
            k->restart -= 5;
        } else if (FFLOWI_HAS(MULTIGRID) && is_cramped && is_auto &&
                   s->strategy != FFLOWI_USE_ILU && !(is_last && s->strategy == FFLOWI_USE_IC)) {
            is_lean = is_last = tries > 0 || s->balancing || s->strategy == FFLOWI_USE_SPLIT ||
                                s->eq->space.face_cell_count == 0;
            s->strategy = is_last ? FFLOWI_USE_IC : FFLOWI_USE_SPLIT;
        } else if (status != FFLOW_NOT_CONVERGED || is_last || k->iterations >= k->max_iterations ||
                   k->residual <= k->rounding) {
            return status;
        } else {
            s->strategy = s->strategy == FFLOWI_USE_AMG || !FFLOWI_HAS(MULTIGRID)
                              ? FFLOWI_USE_FILLED_IC
                              : FFLOWI_USE_AMG;
        }
        fflowi_drop_preconditioner(ctx, s);
        fflowi_release(ctx, mark);
    }
}

/* Hands a system to the caller's solver. Returns FFLOW_UNSUPPORTED if that declines it. */
static fflow_status fflowi_offer_system(fflow_context *ctx, const fflowi_linear_solver *s,
                                        fflowi_krylov *k, double tolerance)
{
    fflow_linear_task task = {s->matrix, k->b, k->x, tolerance, s->eq && !s->eq->add_terms};
    fflow_status status = s->options.linear_solver(s->options.user, &task);
    if (status == FFLOW_UNSUPPORTED)
        return status;
    if (status != FFLOW_OK)
        return FFLOWI_FAIL(ctx, status, "the linear_solver callback failed");
    k->r = FFLOWI_NEW_RAW(ctx, NULL, double, s->matrix->row_count);
    FFLOWI_NEED(k->r);
    fflowi_true_residual(k);
    fflow_free(ctx, k->r);
    if (!fflowi_has_converged(k))
        return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED,
                           "the linear_solver callback left a true relative residual of %g, above "
                           "the tolerance %g",
                           fflowi_relative_residual(k), tolerance);
    return FFLOW_OK;
}

/* Solves matrix x = b from the guess in x. */
static fflow_status fflowi_solve_system(fflow_context *ctx, fflowi_linear_solver *s,
                                        const double *b, double *x, double tolerance,
                                        bool is_offered)
{
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_SOLVE, 0, 0));
    fflowi_krylov k = fflowi_krylov_of(s->matrix, b, x, tolerance, s->options.max_iterations);
    fflow_status status = is_offered && s->options.linear_solver
                              ? FFLOWI_CALL(BLOCKS, fflowi_offer_system, ctx, s, &k, tolerance)
                              : FFLOW_UNSUPPORTED;
    if (FFLOWI_HAS(TUNED) && status == FFLOW_UNSUPPORTED && !s->options.linear_solver)
        status = FFLOWI_CALL(TUNED, fflowi_solve_reduced, ctx, s, &k);
    if (status == FFLOW_UNSUPPORTED && (FFLOWI_HAS(BLOCKS) || !s->options.linear_solver))
        status = fflowi_run_strategies(ctx, s, &k);
    s->iterations += k.iterations;
    s->residual = fflowi_relative_residual(&k);
    return status;
}

typedef struct fflowi_balance {
    const fflowi_equations *eq;
    const double *b, *x;
    double *r;
} fflowi_balance;

/* r = b - A x, from differences of x. Rounding then moves mass about, but cannot lose any, however
 * far the permeabilities differ. Returns r . r. */
static double fflowi_balanced_residual(void *job, fflowi_chunk rows)
{
    const fflowi_balance *balance = (const fflowi_balance *)job;
    const fflow_csr *a = balance->eq->matrix;
    const double *x = balance->x;
    double squares = 0;
    for (int i = rows.begin; i < rows.end; ++i) {
        double sum = balance->b[i] - balance->eq->row_sums[i] * x[i];
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            sum -= a->values[k] * (x[a->columns[k]] - x[i]);
        balance->r[i] = sum;
        squares += sum * sum;
    }
    return squares;
}

/* Solves for the error in x, to bring its residual down by `factor`. If rounding does not allow it,
 * x stays as it is. */
static fflow_status fflowi_improve(fflow_context *ctx, fflowi_linear_solver *s, const double *b,
                                   double *x, double factor)
{
    int n = s->matrix->row_count;
    double *r = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)n);
    FFLOWI_NEED(r);
    fflowi_balance balance = {s->eq, b, x, r};
    fflowi_run(fflowi_balanced_residual, &balance, n);
    fflow_status status =
        fflowi_solve_system(ctx, s, r, r + n, fflowi_max(factor, 1e-5), !s->preconditioner);
    if (status == FFLOW_OK)
        fflowi_combine(n, 1, r + n, 1, x);
    s->residual = sqrt(fflowi_run(fflowi_balanced_residual, &balance, n)) / fflowi_length(n, b);
    fflow_free(ctx, r);
    return status == FFLOW_NOT_CONVERGED ? FFLOW_OK : status;
}

#if FFLOWI_HAS(MULTIGRID)
/* Solves for u->x and a new u->rest, with these loads apart from the given potentials. If the
 * equations are all one part, it leaves them to the usual solve, and u->rest NULL. */
static fflow_status fflowi_solve_in_parts(fflow_context *ctx, fflowi_linear_solver *s,
                                          fflowi_unknowns *u, const double *rhs,
                                          const double *loads)
{
    fflowi_balancing b = {NULL, loads, u->x, NULL, s->options.tolerance, 0, 0, 0};
    FFLOWI_TRY(fflowi_parts_create(ctx, u->eq, u->x, &b.parts));
    const fflowi_parts *p = b.parts;
    bool floats = p->floating_count > 0;
    fflow_status status = FFLOW_OK;
    if ((p->count > 1 || floats || fflowi_robin_spread(u->eq->model) > FFLOWI_PART_CONTRAST) &&
        fflowi_length(s->matrix->row_count, rhs) > 0) {
        b.rest = u->rest = FFLOWI_NEW(ctx, u, double, u->eq->space.count);
        FFLOWI_NEED(u->rest);
        FFLOWI_ZERO(u->x, s->matrix->row_count);
        /* The caller's solver gives a first guess, for it cannot see a weak coupling. */
        fflowi_krylov k = fflowi_krylov_of(s->matrix, rhs, u->x, b.tolerance, 0);
        if (s->options.linear_solver)
            status = FFLOWI_CALL(BLOCKS, fflowi_offer_system, ctx, s, &k, b.tolerance);
        FFLOWI_TRY(status == FFLOW_UNSUPPORTED ? FFLOW_OK : status);
        fflowi_sum_part_loads(p, loads);
        if (floats) {
            fflowi_drop_preconditioner(ctx, s);
            if (s->strategy == FFLOWI_USE_SPLIT || s->strategy == FFLOWI_USE_SWEEPS)
                s->strategy = FFLOWI_USE_AMG;
        }
        fflowi_anchor_parts(p, s->matrix);
        s->balancing = &b;
        status = fflowi_solve_system(ctx, s, rhs, u->x, b.tolerance, false);
        s->balancing = NULL;
        for (const fflowi_part *part = p->items; part < p->items + p->count; ++part)
            *fflowi_csr_entry(s->matrix, part->anchor, part->anchor) = part->diagonal;
        if (floats)
            fflowi_drop_preconditioner(ctx, s);
        u->imbalance = b.imbalance;
    }
    return status;
}

/* Leaves u->rest NULL if the usual solve is to do, as it must where a fixed memory is too small. */
static fflow_status fflowi_solve_compartments(fflow_context *ctx, fflowi_linear_solver *s,
                                              fflowi_unknowns *u)
{
    fflow_free(ctx, u->rest);
    u->rest = NULL;
    if (s->eq->add_terms || s->eq->space.free_count == 0 ||
        fflowi_spread(s->eq->model) <= FFLOWI_WIDE_SPREAD)
        return FFLOW_OK;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_strategy strategy = s->strategy;
    fflowi_equations sources = *s->eq;
    sources.rhs = NULL;
    if (sources.drive != FFLOWI_BY_PRESSURES &&
        (fflowi_has_sources(sources.model) || fflowi_has_extras(sources.model))) {
        sources.rhs = FFLOWI_NEW(ctx, NULL, double, sources.space.count);
        FFLOWI_NEED(sources.rhs);
        fflowi_load_sources(&sources);
    }
    fflow_status status = fflowi_solve_in_parts(ctx, s, u, s->eq->rhs, sources.rhs);
    fflowi_release(ctx, mark);
    if (status != FFLOW_OUT_OF_MEMORY || !(ctx->buffer || ctx->limits.memory_bytes))
        return status;
    fflowi_warn(ctx, "there is too little memory to balance each compartment, so pressures and "
                     "flows behind tight faults or rock may be wrong");
    fflowi_drop_preconditioner(ctx, s);
    fflow_free(ctx, u->rest);
    u->rest = NULL;
    s->strategy = strategy;
    return FFLOW_OK;
}
#endif

/* Solves loaded equations for their free unknowns and outflows.
 *
 * A residual that is small beside the right-hand side may be large beside the flow, as behind a
 * tight layer. So the solve goes on until the imbalance too is within the tolerance. Nor
 * does it show the level of a compartment, which multigrid from zero finds by itself. Anything else
 * goes on to a residual that is smaller by the contrast. */
static fflow_status fflowi_solve_equations(fflow_context *ctx, fflowi_linear_solver *s,
                                           fflowi_unknowns *u)
{
    const fflowi_equations *eq = s->eq;
    double tolerance = s->options.tolerance,
           rhs_length = fflowi_length(eq->space.free_count, eq->rhs), before = DBL_MAX;
    bool is_warm = FFLOWI_HAS(PREPARED) && u->residual + u->iterations > 0;
    FFLOWI_TRY(FFLOWI_IF(MULTIGRID, fflowi_solve_compartments(ctx, s, u), FFLOW_OK));
    if (!fflowi_rest_of(u))
        FFLOWI_TRY(fflowi_solve_system(ctx, s, eq->rhs, u->x, tolerance, true));
    double spread = eq->model->has_compartments || !FFLOWI_HAS(MULTIGRID) ? fflowi_spread(eq->model)
                                                                          : eq->model->contrast;
    if (!FFLOWI_HAS(MULTIGRID) && spread > 1e8)
        fflowi_warn(ctx, "this contrast needs FAULTFLOW_WITH_MULTIGRID");
    double caution =
        !FFLOWI_HAS(MULTIGRID) || is_warm || (s->preconditioner && !fflowi_uses_multigrid(s))
            ? fflowi_min(spread / 300, 1e4)
            : 0;
    for (int round = 0;; ++round) {
        double flow;
        u->iterations = s->iterations;
        u->residual = s->residual;
        FFLOWI_TRY(fflowi_find_outflows(ctx, u));
        double imbalance = fflowi_imbalance(eq, u->outflows, &flow);
        double excess =
            fflowi_max(imbalance, flow > 0 ? 0.01 * s->residual * rhs_length / flow : 0) /
            tolerance;
        excess = fflowi_max(excess, caution * s->residual / tolerance);
        if (excess <= 1 || fflowi_rest_of(u) || eq->add_terms)
            return FFLOW_OK;
        if (round == 8 || !(s->residual > 0 && s->residual < 0.7 * before))
            break;
        before = s->residual;
        FFLOWI_TRY(fflowi_improve(ctx, s, eq->rhs, u->x, 0.3 / excess));
    }
    if (FFLOWI_HAS(MULTIGRID) &&
        caution * s->residual > 1e3 * fflowi_max(tolerance, FFLOWI_DEFAULT_TOLERANCE))
        fflowi_warn(ctx,
                    "the residual stays at %g, too large to settle the pressure behind tight "
                    "faults or rock",
                    s->residual);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_LINEAR_H */

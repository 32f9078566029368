/* Solves a set of equations, until the residual is small and the mass balances. */
#ifndef FFLOW_FLOW_LINEAR_H
#define FFLOW_FLOW_LINEAR_H

#include "../../sparse/cg.h"
#include "../../sparse/gmres.h"
#include "../fem/outflow.h"
#include "strategy.h"

/* Left to choose, a solve that is slow with one strategy goes on with a more robust one. */
static fflow_status fflow_run_strategies(fflow_context *ctx, fflow_linear_solver *s,
                                         fflow_krylov *k)
{
    static const int iterations_a_digit[] = {30, 5, 5, 200};
    for (;;) {
        bool is_last = s->options.linear != FFLOW_LINEAR_AUTO || s->strategy >= FFLOW_USE_FILLED_IC;
        if (!s->preconditioner)
            FFLOW_TRY(fflow_prepare_strategy(ctx, s));
        k->preconditioner = s->preconditioner;
        k->patience = is_last ? 0 : iterations_a_digit[s->strategy];
        fflow_status status =
            s->strategy == FFLOW_USE_ILU ? fflow_gmres_solve(ctx, k) : fflow_cg_solve(ctx, k);
        if (status != FFLOW_NOT_CONVERGED || is_last || k->iterations >= k->max_iterations ||
            k->residual <= k->rounding)
            return status;
        fflow_drop_preconditioner(ctx, s);
        s->strategy = s->strategy == FFLOW_USE_AMG ? FFLOW_USE_FILLED_IC : FFLOW_USE_AMG;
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

typedef struct fflow_balance {
    const fflow_equations *eq;
    const double *b, *x;
    double *r;
} fflow_balance;

/* r = b - A x, from differences of x. Rounding then moves mass about, but cannot lose any, however
 * far the permeabilities differ. Returns r . r. */
static double fflow_balanced_residual(void *job, fflow_chunk rows)
{
    const fflow_balance *balance = (const fflow_balance *)job;
    const fflow_csr *a = balance->eq->matrix;
    const double *x = balance->x;
    double squares = 0;
    for (int i = rows.begin; i < rows.end; ++i) {
        double sum = balance->b[i] - balance->eq->leaks[i] * x[i];
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            sum -= a->values[k] * (x[a->columns[k]] - x[i]);
        balance->r[i] = sum;
        squares += sum * sum;
    }
    return squares;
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
    fflow_balance balance = {s->eq, b, x, r};
    fflow_run(fflow_balanced_residual, &balance, n);
    fflow_status status =
        fflow_solve_system(ctx, s, r, r + n, fflow_max(factor, 1e-5), !s->preconditioner);
    if (status == FFLOW_OK)
        fflow_combine(n, 1, r + n, 1, x);
    s->residual = sqrt(fflow_run(fflow_balanced_residual, &balance, n)) / fflow_length(n, b);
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

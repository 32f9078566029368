/* What CG and GMRES share: the true residual, and when to stop. */
#ifndef FFLOW_SPARSE_KRYLOV_H
#define FFLOW_SPARSE_KRYLOV_H

#include "csr.h"
#include "vector_simd.h"

#define FFLOWI_DEFAULT_TOLERANCE 1e-8
#define FFLOWI_DEFAULT_MAX_ITERATIONS 20000

typedef struct fflowi_krylov {
    const fflow_csr *matrix;
    const fflow_preconditioner *preconditioner;
    const double *b;
    double *x, *r;
    int restart, max_iterations, iterations;
    double b_length, target;         /* stop at |r| <= target */
    double first_residual, residual; /* true lengths of r */
    double rounding;                 /* the error made in computing the last of them */
    int patience; /* if not 0, CG gives up when so many iterations gain less than a digit */
    bool has_given_up;
    double roundings[FFLOWI_MAX_CHUNKS];
} fflowi_krylov;

/* Improves x from the residual in r until it believes the target is met, or must restart. */
typedef fflow_status fflowi_krylov_method(fflow_context *ctx, fflowi_krylov *k, double *work);

static fflowi_krylov fflowi_krylov_of(const fflow_csr *matrix, const double *b, double *x,
                                      double tolerance, int max_iterations)
{
    fflowi_krylov k;
    FFLOWI_CLEAR(k);
    k.matrix = matrix;
    k.b = b;
    k.x = x;
    k.restart = 30;
    k.max_iterations = max_iterations > 0 ? max_iterations : FFLOWI_DEFAULT_MAX_ITERATIONS;
    k.b_length = fflowi_length(matrix->row_count, b);
    k.target = (tolerance > 0 ? tolerance : FFLOWI_DEFAULT_TOLERANCE) * k.b_length;
    return k;
}

static double fflowi_residual_rows(void *job, fflowi_chunk chunk)
{
    fflowi_krylov *k = (fflowi_krylov *)job;
    const fflow_csr *a = k->matrix;
    double squares = 0, size_squares = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        double r = k->b[i], size = fabs(r);
        fflowi_prefetch_rows(a, i, 1, k->x);
        for (int m = a->row_starts[i]; m < a->row_starts[i + 1]; ++m) {
            double term = a->values[m] * k->x[a->columns[m]];
            r -= term;
            size += fabs(term);
        }
        k->r[i] = r;
        squares += r * r;
        size_squares += size * size;
    }
    k->roundings[chunk.index] = size_squares;
    return squares;
}

/* r = b - A x, which is only known to eps |(|b| + |A| |x|)|. */
static void fflowi_true_residual(fflowi_krylov *k)
{
    FFLOWI_CLEAR(k->roundings);
    k->residual = sqrt(fflowi_run(fflowi_residual_rows, k, k->matrix->row_count));
    double sum = 0;
    for (int i = 0; i < FFLOWI_MAX_CHUNKS; ++i)
        sum += k->roundings[i];
    k->rounding = 2 * DBL_EPSILON * sqrt(sum);
}

static double fflowi_relative_residual(const fflowi_krylov *k)
{
    return k->b_length > 0 ? k->residual / k->b_length : 0;
}

static void fflowi_precondition(const fflowi_krylov *k, const double *r, double *z)
{
    if (k->preconditioner)
        k->preconditioner->apply(k->preconditioner->user, r, z);
    else
        FFLOWI_COPY(z, r, k->matrix->row_count);
}

static fflow_status fflowi_count_iteration(fflow_context *ctx, fflowi_krylov *k, double residual)
{
    ++k->iterations;
    if (!ctx->progress)
        return FFLOW_OK;
    double fraction = log(k->first_residual / residual) / log(k->first_residual / k->target);
    return fflowi_report_stage(ctx, FFLOW_STAGE_SOLVE, k->iterations,
                               fflowi_min(fflowi_max(fraction, 0), 1));
}

/* Rounding excuses a residual up to this many times the target. */
#define FFLOWI_ROUNDING_ALLOWANCE 1e4

static bool fflowi_has_converged(const fflowi_krylov *k)
{
    return k->residual <=
           k->target + fflowi_min(k->rounding, FFLOWI_ROUNDING_ALLOWANCE * k->target);
}

static fflow_status fflowi_not_converged(fflow_context *ctx, const fflowi_krylov *k)
{
    return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED,
                       "the linear solve did not converge: after %d iterations the relative "
                       "residual is %g, above the tolerance %g%s",
                       k->iterations, fflowi_relative_residual(k), k->target / k->b_length,
                       k->residual <= k->rounding ? ", which double precision cannot reach" : "");
}

/* Runs a method, with `vector_count` work vectors, until the true residual agrees with it. */
static fflow_status fflowi_krylov_solve(fflow_context *ctx, fflowi_krylov *k,
                                        fflowi_krylov_method *method, int vector_count)
{
    int n = k->matrix->row_count;
    if (!fflowi_is_finite(k->b_length))
        return FFLOWI_REJECT(ctx, NULL, "the right-hand side is not finite");
    if (k->b_length == 0)
        FFLOWI_ZERO(k->x, n);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    k->r = FFLOWI_NEW_RAW(ctx, NULL, double, n);
    double *work = (double *)fflowi_allocate_zeros(ctx, NULL, (size_t)n,
                                                   (size_t)vector_count * sizeof(double));
    FFLOWI_NEED(k->r && work);

    fflowi_true_residual(k);
    k->first_residual = k->residual;
    k->has_given_up = false;
    bool is_stuck = false, is_done = k->residual <= k->target;
    while (!is_done && !is_stuck && k->iterations < k->max_iterations) {
        double before = k->residual;
        FFLOWI_TRY(method(ctx, k, work));
        fflowi_true_residual(k);
        is_done = fflowi_has_converged(k);
        is_stuck = k->has_given_up || !(k->residual < before) || k->residual <= k->rounding;
    }
    fflowi_release(ctx, mark);
    k->r = NULL;
    return is_done ? FFLOW_OK : fflowi_not_converged(ctx, k);
}

#endif /* FFLOW_SPARSE_KRYLOV_H */

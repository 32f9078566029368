/* What CG and GMRES share: the true residual, and when to stop. */
#ifndef FFLOW_SPARSE_KRYLOV_H
#define FFLOW_SPARSE_KRYLOV_H

#include "csr.h"
#include "vector_simd.h"

#define FFLOW_DEFAULT_TOLERANCE 1e-8
#define FFLOW_DEFAULT_MAX_ITERATIONS 20000

typedef struct fflow_krylov {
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
    double roundings[FFLOW_MAX_CHUNKS];
} fflow_krylov;

/* Improves x from the residual in r until it believes the target is met, or must restart. */
typedef fflow_status fflow_krylov_method(fflow_context *ctx, fflow_krylov *k, double *work);

static fflow_krylov fflow_krylov_of(const fflow_csr *matrix, const double *b, double *x,
                                    double tolerance, int max_iterations)
{
    fflow_krylov k;
    FFLOW_CLEAR(k);
    k.matrix = matrix;
    k.b = b;
    k.x = x;
    k.restart = 30;
    k.max_iterations = max_iterations > 0 ? max_iterations : FFLOW_DEFAULT_MAX_ITERATIONS;
    k.b_length = fflow_length(matrix->row_count, b);
    k.target = (tolerance > 0 ? tolerance : FFLOW_DEFAULT_TOLERANCE) * k.b_length;
    return k;
}

static double fflow_residual_rows(void *job, fflow_chunk chunk)
{
    fflow_krylov *k = (fflow_krylov *)job;
    const fflow_csr *a = k->matrix;
    double squares = 0, size_squares = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        double r = k->b[i], size = fabs(r);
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
static void fflow_true_residual(fflow_krylov *k)
{
    FFLOW_CLEAR(k->roundings);
    k->residual = sqrt(fflow_run(fflow_residual_rows, k, k->matrix->row_count));
    double sum = 0;
    for (int i = 0; i < FFLOW_MAX_CHUNKS; ++i)
        sum += k->roundings[i];
    k->rounding = 2 * DBL_EPSILON * sqrt(sum);
}

static double fflow_relative_residual(const fflow_krylov *k)
{
    return k->b_length > 0 ? k->residual / k->b_length : 0;
}

static void fflow_precondition(const fflow_krylov *k, const double *r, double *z)
{
    if (k->preconditioner)
        k->preconditioner->apply(k->preconditioner->user, r, z);
    else
        FFLOW_COPY(z, r, k->matrix->row_count);
}

static fflow_status fflow_count_iteration(fflow_context *ctx, fflow_krylov *k, double residual)
{
    ++k->iterations;
    if (!ctx->progress)
        return FFLOW_OK;
    double fraction = log(k->first_residual / residual) / log(k->first_residual / k->target);
    return fflow_report_stage(ctx, FFLOW_STAGE_SOLVE, k->iterations,
                              fflow_min(fflow_max(fraction, 0), 1));
}

/* Rounding excuses a residual up to this many times the target. */
#define FFLOW_ROUNDING_ALLOWANCE 1e4

static bool fflow_has_converged(const fflow_krylov *k)
{
    return k->residual <= k->target + fflow_min(k->rounding, FFLOW_ROUNDING_ALLOWANCE * k->target);
}

static fflow_status fflow_not_converged(fflow_context *ctx, const fflow_krylov *k)
{
    return FFLOW_FAIL(ctx, FFLOW_NOT_CONVERGED,
                      "the linear solve did not converge: after %d iterations the relative "
                      "residual is %g, above the tolerance %g%s",
                      k->iterations, fflow_relative_residual(k), k->target / k->b_length,
                      k->residual <= k->rounding ? ", which double precision cannot reach" : "");
}

/* Runs a method, with `vector_count` work vectors, until the true residual agrees with it. */
static fflow_status fflow_krylov_solve(fflow_context *ctx, fflow_krylov *k,
                                       fflow_krylov_method *method, int vector_count)
{
    int n = k->matrix->row_count;
    if (!fflow_is_finite(k->b_length))
        return FFLOW_REJECT(ctx, NULL, "the right-hand side is not finite");
    if (k->b_length == 0)
        FFLOW_ZERO(k->x, n);
    fflow_mark mark = fflow_mark_scratch(ctx);
    k->r = FFLOW_NEW_RAW(ctx, NULL, double, n);
    double *work =
        (double *)fflow_allocate(ctx, NULL, (size_t)n, (size_t)vector_count * sizeof(double), true);
    if (!k->r || !work)
        return FFLOW_OUT_OF_MEMORY;

    fflow_true_residual(k);
    k->first_residual = k->residual;
    k->has_given_up = false;
    bool is_stuck = false, is_done = k->residual <= k->target;
    while (!is_done && !is_stuck && k->iterations < k->max_iterations) {
        double before = k->residual;
        FFLOW_TRY(method(ctx, k, work));
        fflow_true_residual(k);
        is_done = fflow_has_converged(k);
        is_stuck = k->has_given_up || !(k->residual < before) || k->residual <= k->rounding;
    }
    fflow_release(ctx, mark);
    k->r = NULL;
    return is_done ? FFLOW_OK : fflow_not_converged(ctx, k);
}

static fflow_status fflow_iterate_for_caller(fflow_context *ctx,
                                             fflow_status (*solve)(fflow_context *, fflow_krylov *),
                                             const fflow_csr *matrix, const double *b, double *x,
                                             fflow_iteration *iteration)
{
    fflow_mark mark = fflow_enter(ctx);
    FFLOW_TRY(fflow_csr_check_square(ctx, matrix));
    if (!(iteration->tolerance >= 0) || iteration->max_iterations < 0 || iteration->restart < 0)
        return FFLOW_REJECT(ctx, NULL, "the tolerance, max_iterations or restart is negative");
    fflow_krylov k = fflow_krylov_of(matrix, b, x, iteration->tolerance, iteration->max_iterations);
    k.preconditioner = iteration->preconditioner;
    if (iteration->restart > 0)
        k.restart = iteration->restart;
    fflow_status status = solve(ctx, &k);
    iteration->iterations = k.iterations;
    iteration->residual = fflow_relative_residual(&k);
    return fflow_finish(ctx, mark, status);
}

#endif /* FFLOW_SPARSE_KRYLOV_H */

/* Preconditioned conjugate gradients, in the flexible form that tolerates an inexact M:
 *
 *     z = M^-1 r,   p = z - (z . q / p . q) p,   q = A p,
 *     alpha = z . r / p . q,   x += alpha p,   r -= alpha q.
 */
#ifndef FFLOW_SPARSE_CG_H
#define FFLOW_SPARSE_CG_H

#include "krylov.h"

typedef struct fflowi_cg_state {
    const fflowi_krylov *k;
    double *z, *p, *q;
    double alpha, beta;
} fflowi_cg_state;

static double fflowi_cg_overlap(void *job, fflowi_chunk chunk)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    return fflowi_inner(chunk.end - chunk.begin, s->z + chunk.begin, s->q + chunk.begin);
}

/* p = z + beta p. Returns z . r. */
static double fflowi_cg_turn(void *job, fflowi_chunk chunk)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    int n = chunk.end - chunk.begin;
    fflowi_combine(n, 1, s->z + chunk.begin, s->beta, s->p + chunk.begin);
    return fflowi_inner(n, s->z + chunk.begin, s->k->r + chunk.begin);
}

/* q = A p. Returns p . q. */
static double fflowi_cg_multiply(void *job, fflowi_chunk chunk)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    const fflow_csr a = *s->k->matrix;
    double curvature = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        fflowi_prefetch_rows(&a, i, 1, s->p);
        double q = s->q[i] = fflowi_row_times(&a, i, s->p);
        curvature += s->p[i] * q;
    }
    return curvature;
}

/* Steps along p. Returns r . r. */
static double fflowi_cg_advance(void *job, fflowi_chunk chunk)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    int n = chunk.end - chunk.begin;
    double *r = s->k->r + chunk.begin;
    fflowi_combine(n, s->alpha, s->p + chunk.begin, 1, s->k->x + chunk.begin);
    fflowi_combine(n, -s->alpha, s->q + chunk.begin, 1, r);
    return fflowi_inner(n, r, r);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): work is written through s */
static fflow_status fflowi_cg_steps(fflow_context *ctx, fflowi_krylov *k, double *work)
{
    int n = k->matrix->row_count;
    fflowi_cg_state s = {k, work, FFLOWI_ROW(work, 1, n), FFLOWI_ROW(work, 2, n), 0, 0};
    double curvature = 0, residual = k->residual, milestone = residual;
    int deadline = k->iterations + k->patience;
    while (residual > fflowi_max(k->target, 1e-20 * k->residual) &&
           k->iterations < k->max_iterations) {
        fflowi_precondition(k, k->r, s.z);
        s.beta = curvature > 0 ? -fflowi_run(fflowi_cg_overlap, &s, n) / curvature : 0;
        double descent = fflowi_run(fflowi_cg_turn, &s, n);
        curvature = fflowi_run(fflowi_cg_multiply, &s, n);
        if (!(curvature > 0))
            break;
        s.alpha = descent / curvature;
        residual = sqrt(fflowi_run(fflowi_cg_advance, &s, n));
        FFLOWI_TRY(fflowi_count_iteration(ctx, k, residual));
        if (residual < 0.1 * milestone) {
            milestone = residual;
            deadline = k->iterations + k->patience;
        }
        k->has_given_up = k->patience > 0 && k->iterations > deadline;
        if (k->has_given_up)
            break;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_cg_solve(fflow_context *ctx, fflowi_krylov *k)
{
    return fflowi_krylov_solve(ctx, k, fflowi_cg_steps, 3);
}

#endif /* FFLOW_SPARSE_CG_H */

/* An exact solve on some rows, before and after another preconditioner B:
 *
 *     M^-1 = S + (I - S A) B (I - A S),   where S inverts A's block on those rows.
 *
 * Whatever is hard about those rows, B then need not know of it. */
#ifndef FFLOW_SPARSE_SCHWARZ_H
#define FFLOW_SPARSE_SCHWARZ_H

#include "cholesky.h"
#include "dissect.h"

typedef struct fflowi_schwarz {
    fflow_preconditioner preconditioner;
    const fflow_csr *matrix;
    const fflow_preconditioner *rest;
    fflowi_factor factor;
    int count, *rows;
    double *residual; /* [row_count] */
    double *local;    /* [count] */
} fflowi_schwarz;

static void fflowi_schwarz_apply(void *user, const double *r, double *z)
{
    const fflowi_schwarz *s = (const fflowi_schwarz *)user;
    const fflow_csr *a = s->matrix;
    for (int i = 0; i < s->count; ++i)
        s->local[i] = r[s->rows[i]];
    fflowi_factor_solve(&s->factor, s->local);
    FFLOWI_COPY(s->residual, r, a->row_count);
    for (int i = 0; i < s->count; ++i)
        for (int k = a->row_starts[s->rows[i]]; k < a->row_starts[s->rows[i] + 1]; ++k)
            s->residual[a->columns[k]] -= a->values[k] * s->local[i];

    s->rest->apply(s->rest->user, s->residual, z);

    for (int i = 0; i < s->count; ++i)
        z[s->rows[i]] = 0;
    for (int i = 0; i < s->count; ++i)
        s->local[i] = r[s->rows[i]] - fflowi_row_times(a, s->rows[i], z);
    fflowi_factor_solve(&s->factor, s->local);
    for (int i = 0; i < s->count; ++i)
        z[s->rows[i]] = s->local[i];
}

/* A scratch preconditioner for the symmetric matrix a, which must outlive it. It takes over `rest`.
 * Each row's place is FFLOWI_UNNUMBERED if it is to be solved exactly, else FFLOWI_NOT_CHOSEN. If
 * that takes over `budget` multiplications, both are freed and *result is NULL. */
static fflow_status fflowi_schwarz_build(fflow_context *ctx, const fflow_csr *a, int *places,
                                         const fflow_preconditioner *rest, double budget,
                                         fflow_preconditioner **result)
{
    fflowi_schwarz *s = FFLOWI_NEW(ctx, NULL, fflowi_schwarz, 1);
    FFLOWI_NEED(s);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_adopt(s, s->rest = rest);
    s->matrix = a;
    for (int row = 0; row < a->row_count; ++row)
        s->count += places[row] == FFLOWI_UNNUMBERED;
    s->rows = FFLOWI_NEW_RAW(ctx, s, int, s->count);
    s->residual = FFLOWI_NEW_RAW(ctx, s, double, (size_t)a->row_count + (size_t)s->count);
    FFLOWI_NEED(s->rows && s->residual);
    s->local = s->residual + a->row_count;

    /* A long row, as a bore has, comes last: through it, all rows are too near to be parted. */
    int left = s->count;
    for (int row = 0; FFLOWI_HAS(WELLS) && row < a->row_count; ++row)
        if (places[row] == FFLOWI_UNNUMBERED && a->row_starts[row + 1] - a->row_starts[row] > 100)
            places[row] = --left;
    FFLOWI_TRY(fflowi_dissect(ctx, a, left, places));
    for (int row = 0; row < a->row_count; ++row)
        if (places[row] >= 0)
            s->rows[places[row]] = row;
    fflowi_block_view block = {a, s->rows, places, s->count, NULL, NULL, NULL};
    FFLOWI_TRY(fflowi_factor_block(ctx, s, block, budget, &s->factor));
    fflowi_release(ctx, mark);
    s->preconditioner.apply = fflowi_schwarz_apply;
    s->preconditioner.user = s;
    *result = s->factor.columns ? &s->preconditioner : NULL;
    fflow_free(ctx, *result ? NULL : s);
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_SCHWARZ_H */

/* An exact solve on some rows, before and after another preconditioner B:
 *
 *     M^-1 = S + (I - S A) B (I - A S),   where S inverts A's block on those rows.
 *
 * Whatever is hard about those rows, B then need not know of it. */
#ifndef FFLOW_SPARSE_SCHWARZ_H
#define FFLOW_SPARSE_SCHWARZ_H

#include "dissect.h"
#include "ilu.h"

typedef struct fflowi_schwarz {
    fflow_preconditioner preconditioner;
    const fflow_csr *matrix;
    const fflow_preconditioner *rest;
    fflow_preconditioner *factor;
    int count, *rows;
    double *residual;            /* [row_count] */
    double *in, *before, *after; /* [count] */
} fflowi_schwarz;

static void fflowi_schwarz_apply(void *user, const double *r, double *z)
{
    const fflowi_schwarz *s = (const fflowi_schwarz *)user;
    const fflow_csr *a = s->matrix;
    for (int i = 0; i < s->count; ++i)
        s->in[i] = r[s->rows[i]];
    s->factor->apply(s->factor->user, s->in, s->before);
    FFLOWI_COPY(s->residual, r, a->row_count);
    for (int i = 0; i < s->count; ++i)
        for (int k = a->row_starts[s->rows[i]]; k < a->row_starts[s->rows[i] + 1]; ++k)
            s->residual[a->columns[k]] -= a->values[k] * s->before[i];

    s->rest->apply(s->rest->user, s->residual, z);

    for (int i = 0; i < s->count; ++i)
        z[s->rows[i]] = 0;
    for (int i = 0; i < s->count; ++i)
        s->in[i] -= fflowi_row_times(a, s->rows[i], z);
    s->factor->apply(s->factor->user, s->in, s->after);
    for (int i = 0; i < s->count; ++i)
        z[s->rows[i]] = s->after[i];
}

/* The block in its new order, as scratch. Transposing it, which changes nothing else, sorts it. */
static fflow_csr *fflowi_schwarz_block(fflow_context *ctx, const fflowi_schwarz *s,
                                       const int *places)
{
    const fflow_csr *a = s->matrix;
    size_t capacity = 0;
    for (int i = 0; i < s->count; ++i)
        capacity += (size_t)(a->row_starts[s->rows[i] + 1] - a->row_starts[s->rows[i]]);
    fflow_csr *block = fflowi_csr_allocate(ctx, s->count, s->count, capacity);
    if (!block)
        return NULL;
    for (int i = 0, count = 0; i < s->count; block->row_starts[++i] = count)
        for (int k = a->row_starts[s->rows[i]]; k < a->row_starts[s->rows[i] + 1]; ++k) {
            block->columns[count] = places[a->columns[k]];
            block->values[count] = a->values[k];
            count += places[a->columns[k]] >= 0;
        }
    return fflowi_csr_transpose(ctx, block);
}

/* A scratch preconditioner for the symmetric matrix a, which must outlive it. It takes over `rest`.
 * Each row's place is FFLOWI_UNNUMBERED if it is to be solved exactly, else FFLOWI_NOT_CHOSEN. */
static fflow_status fflowi_schwarz_build(fflow_context *ctx, const fflow_csr *a, int *places,
                                         const fflow_preconditioner *rest,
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
    s->residual = FFLOWI_NEW_RAW(ctx, s, double, (size_t)a->row_count + 3 * (size_t)s->count);
    FFLOWI_NEED(s->rows && s->residual);
    s->in = s->residual + a->row_count;
    s->before = s->in + s->count;
    s->after = s->before + s->count;

    FFLOWI_TRY(fflowi_dissect(ctx, a, s->count, places));
    for (int row = 0; row < a->row_count; ++row)
        if (places[row] >= 0)
            s->rows[places[row]] = row;
    const fflow_csr *block = fflowi_schwarz_block(ctx, s, places);
    FFLOWI_NEED(block);
    FFLOWI_TRY(fflowi_ilu_build(ctx, block, INT_MAX, true, &s->factor));
    fflowi_adopt(s, s->factor);
    fflowi_release(ctx, mark);
    s->preconditioner.apply = fflowi_schwarz_apply;
    s->preconditioner.user = s;
    *result = &s->preconditioner;
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_SCHWARZ_H */

/* Moves vectors between two levels of a hierarchy, in single precision. */
#ifndef FFLOW_SPARSE_TRANSFER_H
#define FFLOW_SPARSE_TRANSFER_H

#include "smoother.h"

#define FFLOWI_TRANSFER_WIDTH 4

/* The prolongator P. Rows are padded with zeros to one width, so that loops over them have no
 * branch to guess. */
typedef struct fflowi_prolongator {
    int row_count, column_count;
    fflowi_coupling *weights; /* [row_count * FFLOWI_TRANSFER_WIDTH] */
} fflowi_prolongator;

/* A scratch prolongator, whose rows are yet to be set. */
static fflowi_prolongator *fflowi_prolongator_allocate(fflow_context *ctx, int row_count,
                                                       int column_count)
{
    fflowi_prolongator *p = FFLOWI_NEW(ctx, NULL, fflowi_prolongator, 1);
    if (!p)
        return NULL;
    p->row_count = row_count;
    p->column_count = column_count;
    p->weights = FFLOWI_NEW_RAW(ctx, p, fflowi_coupling, (size_t)row_count * FFLOWI_TRANSFER_WIDTH);
    return p->weights ? p : NULL;
}

/* Sets a row to `factor` times the first `count` of weights[FFLOWI_TRANSFER_WIDTH]. The padding is
 * spread over a few columns, so that its updates do not wait on each other. */
static inline void fflowi_prolongator_set(const fflowi_prolongator *p, int row,
                                          const fflowi_coupling *weights, int count, float factor)
{
    fflowi_coupling *to = FFLOWI_ROW(p->weights, row, FFLOWI_TRANSFER_WIDTH);
    int spread = p->column_count > 63 ? 63 : 0;
    for (int m = 0; m < FFLOWI_TRANSFER_WIDTH; ++m) {
        int is_kept = m < count, padding = (4 * (row & 15) + m) & spread;
        to[m].column = padding + is_kept * (weights[m].column - padding);
        to[m].value = (float)is_kept * factor * weights[m].value;
    }
}

typedef struct fflowi_transfer {
    int fine_count, coarse_count, chunk_count;
    const fflowi_coupling *weights;
    const fflowi_smoother *fine, *coarse;
    float *partial_sums; /* [(chunk_count - 1) * coarse_count] */
} fflowi_transfer;

/* `owner` takes over p. */
static fflow_status fflowi_transfer_build(fflow_context *ctx, const void *owner,
                                          const fflowi_prolongator *p, fflowi_transfer *t)
{
    fflowi_adopt(owner, p);
    t->fine_count = p->row_count;
    t->coarse_count = p->column_count;
    t->chunk_count = fflowi_chunk_count(p->row_count);
    t->weights = p->weights;
    t->partial_sums =
        FFLOWI_NEW_RAW(ctx, owner, float, (size_t)(t->chunk_count - 1) * (size_t)p->column_count);
    return t->partial_sums ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

static double fflowi_restrict_chunk(void *job, fflowi_chunk chunk)
{
    const fflowi_transfer *t = (const fflowi_transfer *)job;
    float *b =
        chunk.index ? FFLOWI_ROW(t->partial_sums, chunk.index - 1, t->coarse_count) : t->coarse->b;
    FFLOWI_ZERO(b, t->coarse_count);
    for (int i = chunk.begin; i < chunk.end; ++i) {
        const fflowi_coupling *w = FFLOWI_ROW(t->weights, i, FFLOWI_TRANSFER_WIDTH);
        float r = t->fine->r[i];
        b[w[0].column] += w[0].value * r;
        b[w[1].column] += w[1].value * r;
        b[w[2].column] += w[2].value * r;
        b[w[3].column] += w[3].value * r;
    }
    return 0;
}

static double fflowi_prolong_chunk(void *job, fflowi_chunk chunk)
{
    const fflowi_transfer *t = (const fflowi_transfer *)job;
    const float *x = t->coarse->x;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        const fflowi_coupling *w = FFLOWI_ROW(t->weights, i, FFLOWI_TRANSFER_WIDTH);
        t->fine->x[i] += (w[0].value * x[w[0].column] + w[1].value * x[w[1].column]) +
                         (w[2].value * x[w[2].column] + w[3].value * x[w[3].column]);
    }
    return 0;
}

/* coarse b = P^T r */
static void fflowi_restrict(fflowi_transfer *t)
{
    fflowi_run_chunks(fflowi_restrict_chunk, t, t->fine_count, t->chunk_count);
    for (int c = 1; c < t->chunk_count; ++c)
        for (int i = 0; i < t->coarse_count; ++i)
            t->coarse->b[i] += FFLOWI_ROW(t->partial_sums, c - 1, t->coarse_count)[i];
}

/* fine x += P x */
static void fflowi_prolong(fflowi_transfer *t)
{
    fflowi_run_chunks(fflowi_prolong_chunk, t, t->fine_count, t->chunk_count);
}

#endif /* FFLOW_SPARSE_TRANSFER_H */

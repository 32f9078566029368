/* Moves vectors between two levels of a hierarchy, in single precision. */
#ifndef FFLOW_SPARSE_TRANSFER_H
#define FFLOW_SPARSE_TRANSFER_H

#include "smoother.h"

/* The prolongator P. Every row is padded to one width, so that the loops have no branch to guess.
 */
typedef struct fflow_transfer {
    int fine_count, coarse_count, chunk_count;
    fflow_coupling *weights; /* [fine_count * FFLOW_TRANSFER_WIDTH] */
    const fflow_smoother *fine, *coarse;
    float *partial_sums; /* [(chunk_count - 1) * coarse_count] */
} fflow_transfer;

#define FFLOW_TRANSFER_WIDTH 4

/* The rows of p must have at most FFLOW_TRANSFER_WIDTH entries. */
static fflow_status fflow_transfer_build(fflow_context *ctx, const void *owner, const fflow_csr *p,
                                         fflow_transfer *t)
{
    t->fine_count = p->row_count;
    t->coarse_count = p->column_count;
    t->chunk_count = fflow_chunk_count(p->row_count);
    t->weights =
        FFLOW_NEW_RAW(ctx, owner, fflow_coupling, (size_t)p->row_count * FFLOW_TRANSFER_WIDTH);
    t->partial_sums =
        FFLOW_NEW_RAW(ctx, owner, float, (size_t)(t->chunk_count - 1) * (size_t)p->column_count);
    if (!t->weights || !t->partial_sums)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < p->row_count; ++i) {
        fflow_coupling *weights = FFLOW_ROW(t->weights, i, FFLOW_TRANSFER_WIDTH);
        for (int m = 0, k = p->row_starts[i]; m < FFLOW_TRANSFER_WIDTH; ++m, ++k) {
            /* Padding is spread over a few columns, so that its updates do not wait on each other.
             */
            bool is_padding = k >= p->row_starts[i + 1];
            weights[m].column = is_padding ? (4 * (i & 15) + m) % p->column_count : p->columns[k];
            weights[m].value = is_padding ? 0 : (float)p->values[k];
        }
    }
    return FFLOW_OK;
}

static double fflow_restrict_chunk(void *job, fflow_chunk chunk)
{
    const fflow_transfer *t = (const fflow_transfer *)job;
    float *b =
        chunk.index ? FFLOW_ROW(t->partial_sums, chunk.index - 1, t->coarse_count) : t->coarse->b;
    FFLOW_ZERO(b, t->coarse_count);
    for (int i = chunk.begin; i < chunk.end; ++i) {
        const fflow_coupling *w = FFLOW_ROW(t->weights, i, FFLOW_TRANSFER_WIDTH);
        float r = t->fine->r[i];
        b[w[0].column] += w[0].value * r;
        b[w[1].column] += w[1].value * r;
        b[w[2].column] += w[2].value * r;
        b[w[3].column] += w[3].value * r;
    }
    return 0;
}

static double fflow_prolong_chunk(void *job, fflow_chunk chunk)
{
    const fflow_transfer *t = (const fflow_transfer *)job;
    const float *x = t->coarse->x;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        const fflow_coupling *w = FFLOW_ROW(t->weights, i, FFLOW_TRANSFER_WIDTH);
        t->fine->x[i] += (w[0].value * x[w[0].column] + w[1].value * x[w[1].column]) +
                         (w[2].value * x[w[2].column] + w[3].value * x[w[3].column]);
    }
    return 0;
}

/* coarse b = P^T r */
static void fflow_restrict(fflow_transfer *t)
{
    fflow_run_chunks(fflow_restrict_chunk, t, t->fine_count, t->chunk_count);
    for (int c = 1; c < t->chunk_count; ++c)
        for (int i = 0; i < t->coarse_count; ++i)
            t->coarse->b[i] += FFLOW_ROW(t->partial_sums, c - 1, t->coarse_count)[i];
}

/* fine x += P x */
static void fflow_prolong(fflow_transfer *t)
{
    fflow_run_chunks(fflow_prolong_chunk, t, t->fine_count, t->chunk_count);
}

#endif /* FFLOW_SPARSE_TRANSFER_H */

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
    const fflow_csr *source; /* while it is built */
    float *partial_sums;     /* [(chunk_count - 1) * coarse_count] */
} fflow_transfer;

#define FFLOW_TRANSFER_WIDTH 4

static double fflow_pad_rows(void *job, fflow_chunk chunk)
{
    const fflow_transfer *t = (const fflow_transfer *)job;
    const fflow_csr *p = t->source;
    int spread = p->column_count > 63 ? 63 : 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        fflow_coupling *weights = FFLOW_ROW(t->weights, i, FFLOW_TRANSFER_WIDTH);
        /* Padding is spread over a few columns, so that its updates do not wait on each other. */
        for (int m = 0; m < FFLOW_TRANSFER_WIDTH; ++m) {
            weights[m].column = (4 * (i & 15) + m) & spread;
            weights[m].value = 0;
        }
        for (int k = p->row_starts[i]; k < p->row_starts[i + 1]; ++k, ++weights) {
            weights->column = p->columns[k];
            weights->value = (float)p->values[k];
        }
    }
    return 0;
}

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
    t->source = p;
    fflow_run(fflow_pad_rows, t, p->row_count);
    t->source = NULL;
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

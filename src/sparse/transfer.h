/* Moves vectors between two levels of a hierarchy, in single precision. */
#ifndef FFLOW_SPARSE_TRANSFER_H
#define FFLOW_SPARSE_TRANSFER_H

#include "smoother.h"

#define FFLOWI_TRANSFER_WIDTH 4 /* at most */

/* The prolongator P. Rows are padded with zeros to one width, so that loops over them have no
 * branch to guess. */
typedef struct fflowi_prolongator {
    int row_count, column_count, width;
    fflowi_coupling *weights; /* [row_count * width] */
} fflowi_prolongator;

/* A scratch prolongator, whose rows are yet to be set. */
static fflowi_prolongator *fflowi_prolongator_allocate(fflow_context *ctx, int row_count,
                                                       int column_count, int width)
{
    fflowi_prolongator *p = FFLOWI_NEW(ctx, NULL, fflowi_prolongator, 1);
    if (!p)
        return NULL;
    p->row_count = row_count;
    p->column_count = column_count;
    p->width = width;
    p->weights = FFLOWI_NEW_RAW(ctx, p, fflowi_coupling, (size_t)row_count * (size_t)width);
    return p->weights ? p : NULL;
}

/* Sets a row to `factor` times the first `count` of weights[FFLOWI_TRANSFER_WIDTH]. The padding
 * repeats a column, so that it adds none to a product. */
static inline void fflowi_prolongator_set(const fflowi_prolongator *p, int row,
                                          const fflowi_coupling *weights, int count, float factor)
{
    fflowi_coupling *to = FFLOWI_ROW(p->weights, row, p->width);
    for (int m = 0, width = p->width; m < width; ++m) {
        int is_kept = m < count;
        to[m].column = (count > 0) * weights[is_kept ? m : 0].column;
        to[m].value = (float)is_kept * factor * weights[m].value;
    }
}

typedef struct fflowi_transfer {
    int fine_count, coarse_count, chunk_count, width;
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
    t->width = p->width;
    t->weights = p->weights;
    t->partial_sums =
        FFLOWI_NEW_RAW(ctx, owner, float, (size_t)(t->chunk_count - 1) * (size_t)p->column_count);
    return t->partial_sums ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

/* fine x += P coarse, or else coarse += P^T r. A constant width unrolls the loops. */
FFLOWI_INLINE void fflowi_transfer_rows(const fflowi_transfer *t, fflowi_chunk rows, int width,
                                        bool is_up, float *coarse)
{
    float *fine = is_up ? t->fine->x : t->fine->r;
    for (int i = rows.begin; i < rows.end; ++i) {
        const fflowi_coupling *w = FFLOWI_ROW(t->weights, i, width);
        float value = fine[i];
        FFLOWI_UNROLL
        for (int m = 0; m < width; ++m)
            if (is_up)
                value += w[m].value * coarse[w[m].column];
            else
                coarse[w[m].column] += w[m].value * value;
        if (is_up)
            fine[i] = value;
    }
}

FFLOWI_INLINE void fflowi_transfer_chunk(const fflowi_transfer *t, fflowi_chunk rows, bool is_up,
                                         float *coarse)
{
    if (FFLOWI_IS_TUNED && t->width == 4)
        fflowi_transfer_rows(t, rows, 4, is_up, coarse);
    else if (FFLOWI_IS_TUNED && t->width == 3)
        fflowi_transfer_rows(t, rows, 3, is_up, coarse);
    else if (FFLOWI_IS_TUNED && t->width == 2)
        fflowi_transfer_rows(t, rows, 2, is_up, coarse);
    else
        fflowi_transfer_rows(t, rows, t->width, is_up, coarse);
}

static double fflowi_restrict_chunk(void *job, fflowi_chunk chunk)
{
    const fflowi_transfer *t = (const fflowi_transfer *)job;
    float *b =
        chunk.index ? FFLOWI_ROW(t->partial_sums, chunk.index - 1, t->coarse_count) : t->coarse->b;
    FFLOWI_ZERO(b, t->coarse_count);
    fflowi_transfer_chunk(t, chunk, false, b);
    return 0;
}

static double fflowi_prolong_chunk(void *job, fflowi_chunk chunk)
{
    const fflowi_transfer *t = (const fflowi_transfer *)job;
    fflowi_transfer_chunk(t, chunk, true, t->coarse->x);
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

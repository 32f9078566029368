/* Gauss-Seidel sweeps in single precision, for a symmetric matrix stored as one triangle.
 *
 * Each row holds its couplings to the rows swept before it, so one pass over the triangle does a
 * sweep and its residual. With threads, the rows that touch another chunk are swept first, by one
 * thread. The rest of each chunk then depends on no other. */
#ifndef FFLOW_SPARSE_SMOOTHER_H
#define FFLOW_SPARSE_SMOOTHER_H

#include "csr.h"

typedef struct fflow_coupling {
    int column;
    float value;
} fflow_coupling;

typedef struct fflow_sweep_row {
    int row, end; /* its couplings run from the previous row's end */
    float inverse_diagonal;
} fflow_sweep_row;

typedef struct fflow_smoother {
    int chunk_count, *chunk_starts; /* in `rows`; before the first lie the shared rows */
    fflow_sweep_row *rows;          /* in sweep order, after an empty one at [-1] */
    fflow_coupling *couplings;
    float *x, *b, *r;
} fflow_smoother;

/* Fills ranks[row] with each row's place in the sweep. */
static void fflow_plan_sweep(const fflow_csr *a, fflow_smoother *s, int *ranks)
{
    int count = 0;
    for (int c = 0; c < s->chunk_count; ++c) {
        fflow_chunk chunk = fflow_chunk_of(a->row_count, s->chunk_count, c);
        for (int i = chunk.begin; i < chunk.end; ++i) {
            bool is_shared = false;
            for (int k = a->row_starts[i]; s->chunk_count > 1 && k < a->row_starts[i + 1]; ++k)
                is_shared |= !fflow_is_in_chunk(chunk, a->columns[k]);
            ranks[i] = is_shared ? count++ : -1;
        }
    }
    for (int c = 0; c < s->chunk_count; ++c) {
        fflow_chunk chunk = fflow_chunk_of(a->row_count, s->chunk_count, c);
        s->chunk_starts[c] = count;
        for (int i = chunk.begin; i < chunk.end; ++i)
            if (ranks[i] < 0)
                ranks[i] = count++;
    }
    s->chunk_starts[s->chunk_count] = count;
    for (int i = 0; i < a->row_count; ++i)
        s->rows[ranks[i]].row = i;
}

/* Stores factor * a, whose diagonal is 1 / scales^2. */
static fflow_status fflow_smoother_build(fflow_context *ctx, const void *owner, const fflow_csr *a,
                                         const double *scales, double factor, fflow_smoother *s)
{
    int n = a->row_count, count = 0, capacity = (fflow_entry_count(a) - n) / 2;
    s->chunk_count = fflow_chunk_count(n);
    s->chunk_starts = FFLOW_NEW(ctx, owner, int, s->chunk_count + 1);
    s->rows = FFLOW_NEW(ctx, owner, fflow_sweep_row, (size_t)n + 1);
    s->couplings = FFLOW_NEW_RAW(ctx, owner, fflow_coupling, (size_t)capacity + 1);
    int *ranks = FFLOW_NEW_RAW(ctx, NULL, int, n);
    if (!s->chunk_starts || !s->rows || !s->couplings || !ranks)
        return FFLOW_OUT_OF_MEMORY;
    ++s->rows;
    fflow_plan_sweep(a, s, ranks);
    for (int rank = 0; rank < n; ++rank) {
        int i = s->rows[rank].row;
        for (int k = a->row_starts[i], end = a->row_starts[i + 1]; k < end; ++k) {
            s->couplings[count].column = a->columns[k];
            s->couplings[count].value = (float)(factor * a->values[k]);
            count += (ranks[a->columns[k]] < rank) & (a->values[k] != 0) & (count < capacity);
        }
        s->rows[rank].end = count;
        s->rows[rank].inverse_diagonal = (float)(scales[i] * scales[i] / factor);
    }
    fflow_free(ctx, ranks);
    return FFLOW_OK;
}

/* x = (D + L)^-1 b, which leaves the residual r = -L^T x. */
static void fflow_sweep_up(const fflow_smoother *s, int begin, int end)
{
    float *x = s->x, *r = s->r;
    for (const fflow_sweep_row *row = s->rows + begin; row < s->rows + end; ++row) {
        const fflow_coupling *first = s->couplings + row[-1].end, *last = s->couplings + row->end;
        float value = s->b[row->row];
        for (const fflow_coupling *c = first; c < last; ++c)
            value -= c->value * x[c->column];
        x[row->row] = value *= row->inverse_diagonal;
        r[row->row] = 0;
        for (const fflow_coupling *c = first; c < last; ++c)
            r[c->column] -= c->value * value;
    }
}

/* x = (D + L^T)^-1 (b - L x), which uses b up. */
static void fflow_sweep_down(const fflow_smoother *s, int begin, int end)
{
    float *x = s->x, *b = s->b;
    for (const fflow_sweep_row *row = s->rows + end - 1; row >= s->rows + begin; --row) {
        const fflow_coupling *first = s->couplings + row[-1].end, *last = s->couplings + row->end;
        float sum = 0;
        for (const fflow_coupling *c = first; c < last; ++c)
            sum += c->value * x[c->column];
        float value = x[row->row] = (b[row->row] - sum) * row->inverse_diagonal;
        for (const fflow_coupling *c = first; c < last; ++c)
            b[c->column] -= c->value * value;
    }
}

static double fflow_sweep_chunk_up(void *job, fflow_chunk chunk)
{
    const fflow_smoother *s = (const fflow_smoother *)job;
    fflow_sweep_up(s, s->chunk_starts[chunk.index], s->chunk_starts[chunk.index + 1]);
    return 0;
}

static double fflow_sweep_chunk_down(void *job, fflow_chunk chunk)
{
    const fflow_smoother *s = (const fflow_smoother *)job;
    fflow_sweep_down(s, s->chunk_starts[chunk.index], s->chunk_starts[chunk.index + 1]);
    return 0;
}

static void fflow_smooth_before(fflow_smoother *s)
{
    fflow_sweep_up(s, 0, s->chunk_starts[0]);
    fflow_run_chunks(fflow_sweep_chunk_up, s, 0, s->chunk_count);
}

static void fflow_smooth_after(fflow_smoother *s)
{
    fflow_run_chunks(fflow_sweep_chunk_down, s, 0, s->chunk_count);
    fflow_sweep_down(s, 0, s->chunk_starts[0]);
}

#endif /* FFLOW_SPARSE_SMOOTHER_H */

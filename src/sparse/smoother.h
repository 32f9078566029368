/* Gauss-Seidel sweeps in single precision, for a symmetric matrix stored as one triangle.
 *
 * Each row holds its couplings to the rows swept before it, so one pass over the triangle does a
 * sweep and its residual. They are taken in pairs, which halves the branches to be guessed.
 *
 * With threads, the rows that touch another chunk are swept first, by one thread. The rest of each
 * chunk then depends on no other. */
#ifndef FFLOW_SPARSE_SMOOTHER_H
#define FFLOW_SPARSE_SMOOTHER_H

#include "csr.h"

typedef struct fflowi_coupling {
    int column;
    float value;
} fflowi_coupling;

typedef struct fflowi_sweep_row {
    int row, end; /* its couplings run from the previous row's end */
    float inverse_diagonal;
} fflowi_sweep_row;

/* Rows that one thread sweeps in order. An empty one stands before the first. */
typedef struct fflowi_sweep_list {
    fflowi_sweep_row *rows;
    int count;
} fflowi_sweep_list;

typedef struct fflowi_smoother {
    int chunk_count;
    fflowi_sweep_list *lists; /* each chunk's own rows, then the shared ones */
    fflowi_coupling *couplings;
    float *x, *b, *r;
} fflowi_smoother;

typedef struct fflowi_smoother_plan {
    fflowi_smoother *smoother;
    const fflow_csr *a;
    const double *scales;
    double factor;
    int *ranks; /* rows are swept by ascending rank: a shared row's is below 0 */
} fflowi_smoother_plan;

/* Returns twice the room that the shared rows need. */
static double fflowi_rank_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_smoother_plan *plan = (const fflowi_smoother_plan *)job;
    const fflow_csr *a = plan->a;
    int entry_count = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        bool is_shared = false;
        for (int k = a->row_starts[i]; plan->smoother->chunk_count > 1 && k < a->row_starts[i + 1];
             ++k)
            is_shared |= !fflowi_is_in_chunk(chunk, a->columns[k]);
        plan->ranks[i] = is_shared ? i - a->row_count : i;
        entry_count += is_shared ? a->row_starts[i + 1] - a->row_starts[i] + 2 : 0;
    }
    return entry_count;
}

/* Lists the chunk's rows that are shared or that are not, with their couplings from `count` up
 * to `limit`, which only a matrix that is not symmetric would pass. */
static void fflowi_list_rows(const fflowi_smoother_plan *plan, fflowi_chunk chunk, bool are_shared,
                             fflowi_sweep_list *list, int count, int limit)
{
    const fflow_csr *a = plan->a;
    fflowi_coupling *couplings = plan->smoother->couplings;
    fflowi_sweep_row *row = list->rows;
    row[-1].end = count;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        int rank = plan->ranks[i];
        if ((rank < 0) != are_shared)
            continue;
        for (int k = a->row_starts[i], end = a->row_starts[i + 1]; k < end; ++k) {
            couplings[count].column = a->columns[k];
            couplings[count].value = (float)(plan->factor * a->values[k]);
            count +=
                (plan->ranks[a->columns[k]] < rank) & (a->values[k] != 0) & (count + 2 < limit);
        }
        int is_odd = (count - row[-1].end) & 1;
        couplings[count].column = couplings[count - is_odd].column;
        couplings[count].value = 0;
        count += is_odd;
        row->row = i;
        row->end = count;
        row++->inverse_diagonal = (float)(plan->scales[i] * plan->scales[i] / plan->factor);
    }
    list->count = (int)(row - list->rows);
}

/* Room for the rows before this one: half their entries off the diagonal, and their padding. */
static int fflowi_coupling_offset(const fflow_csr *a, int row, int chunk)
{
    return (a->row_starts[row] > row ? a->row_starts[row] - row : 0) / 2 + row + 4 * chunk;
}

static double fflowi_list_own_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_smoother_plan *plan = (const fflowi_smoother_plan *)job;
    fflowi_list_rows(plan, chunk, false, &plan->smoother->lists[chunk.index],
                     fflowi_coupling_offset(plan->a, chunk.begin, chunk.index),
                     fflowi_coupling_offset(plan->a, chunk.end, chunk.index + 1));
    return plan->smoother->lists[chunk.index].count;
}

/* Stores factor * a, whose diagonal is 1 / scales^2. */
static fflow_status fflowi_smoother_build(fflow_context *ctx, const void *owner, const fflow_csr *a,
                                          const double *scales, double factor, fflowi_smoother *s)
{
    int n = a->row_count, chunk_count = s->chunk_count = fflowi_chunk_count(n);
    fflowi_smoother_plan plan = {s, a, scales, factor, FFLOWI_NEW_RAW(ctx, NULL, int, n)};
    FFLOWI_NEED(plan.ranks);
    int own_end = fflowi_coupling_offset(a, n, chunk_count),
        end = own_end + (int)fflowi_run(fflowi_rank_rows, &plan, n) / 2 + 4;
    fflowi_sweep_row *rows =
        FFLOWI_NEW_RAW(ctx, owner, fflowi_sweep_row, (size_t)n + (size_t)chunk_count);
    s->lists = FFLOWI_NEW(ctx, owner, fflowi_sweep_list, chunk_count + 1);
    s->couplings = FFLOWI_NEW_RAW(ctx, owner, fflowi_coupling, end);
    FFLOWI_NEED(rows && s->lists && s->couplings);
    for (int c = 0; c < chunk_count; ++c)
        s->lists[c].rows = rows + fflowi_chunk_of(n, chunk_count, c).begin + c + 1;
    int shared_count = n - (int)fflowi_run(fflowi_list_own_rows, &plan, n);

    rows = FFLOWI_NEW_RAW(ctx, owner, fflowi_sweep_row, shared_count + 1);
    FFLOWI_NEED(rows);
    s->lists[chunk_count].rows = rows + 1;
    fflowi_list_rows(&plan, fflowi_chunk_of(shared_count > 0 ? n : 0, 1, 0), true,
                     &s->lists[chunk_count], own_end, end);
    fflow_free(ctx, plan.ranks);
    return FFLOW_OK;
}

/* The sum of value * x[column] over a row's couplings. */
static inline float fflowi_gather(const fflowi_coupling *c, const fflowi_coupling *end,
                                  const float *x)
{
    float sum = 0;
    for (; c < end; c += 2)
        sum += c[0].value * x[c[0].column] + c[1].value * x[c[1].column];
    return sum;
}

/* The transpose: y[column] -= value * amount. */
static inline void fflowi_scatter(const fflowi_coupling *c, const fflowi_coupling *end,
                                  float amount, float *y)
{
    for (; c < end; c += 2) {
        y[c[0].column] -= c[0].value * amount;
        y[c[1].column] -= c[1].value * amount;
    }
}

/* x = (D + L)^-1 b, which leaves the residual r = -L^T x. */
static void fflowi_sweep_up(const fflowi_smoother *s, fflowi_sweep_list list)
{
    float *x = s->x, *r = s->r;
    for (const fflowi_sweep_row *row = list.rows; row < list.rows + list.count; ++row) {
        const fflowi_coupling *first = s->couplings + row[-1].end, *last = s->couplings + row->end;
        float value = x[row->row] =
            (s->b[row->row] - fflowi_gather(first, last, x)) * row->inverse_diagonal;
        r[row->row] = 0;
        fflowi_scatter(first, last, value, r);
    }
}

/* Going down, a column is read before its own row brings it into cache. */
FFLOWI_INLINE void fflowi_prefetch_down(const fflowi_smoother *s, const fflowi_sweep_row *row)
{
    const fflowi_sweep_row *nearer = row - FFLOWI_AHEAD;
    int column = nearer[-1].end < nearer->end ? s->couplings[nearer[-1].end].column : nearer->row;
    FFLOWI_PREFETCH(s->couplings + (nearer - FFLOWI_AHEAD)->end);
    FFLOWI_PREFETCH(s->x + column);
    FFLOWI_PREFETCH(s->b + column);
}

/* x = (D + L^T)^-1 (b - L x), which uses b up. */
static void fflowi_sweep_down(const fflowi_smoother *s, fflowi_sweep_list list)
{
    float *x = s->x, *b = s->b;
    for (const fflowi_sweep_row *row = list.rows + list.count - 1; row >= list.rows; --row) {
        const fflowi_coupling *first = s->couplings + row[-1].end, *last = s->couplings + row->end;
        if (FFLOWI_IS_TUNED && (row - list.rows) / 2 > FFLOWI_AHEAD)
            fflowi_prefetch_down(s, row);
        x[row->row] = (b[row->row] - fflowi_gather(first, last, x)) * row->inverse_diagonal;
        fflowi_scatter(first, last, x[row->row], b);
    }
}

static double fflowi_sweep_chunk_up(void *job, fflowi_chunk chunk)
{
    const fflowi_smoother *s = (const fflowi_smoother *)job;
    fflowi_sweep_up(s, s->lists[chunk.index]);
    return 0;
}

static double fflowi_sweep_chunk_down(void *job, fflowi_chunk chunk)
{
    const fflowi_smoother *s = (const fflowi_smoother *)job;
    fflowi_sweep_down(s, s->lists[chunk.index]);
    return 0;
}

static void fflowi_smooth_before(fflowi_smoother *s)
{
    fflowi_sweep_up(s, s->lists[s->chunk_count]);
    fflowi_run_chunks(fflowi_sweep_chunk_up, s, 0, s->chunk_count);
}

static void fflowi_smooth_after(fflowi_smoother *s)
{
    fflowi_run_chunks(fflowi_sweep_chunk_down, s, 0, s->chunk_count);
    fflowi_sweep_down(s, s->lists[s->chunk_count]);
}

/* y -= A x, from A's row sums and differences of x. Summed directly, the rounding errors inside a
 * very permeable inclusion would outweigh what leaks from it. */
static void fflowi_subtract_product(const fflowi_smoother *s, const float *row_sums, float *y)
{
    for (const fflowi_sweep_list *list = s->lists; list <= s->lists + s->chunk_count; ++list)
        for (const fflowi_sweep_row *row = list->rows; row < list->rows + list->count; ++row) {
            float own = s->x[row->row], sum = row_sums[row->row] * own;
            for (int k = row[-1].end; k < row->end; ++k) {
                fflowi_coupling c = s->couplings[k];
                float flow = c.value * (s->x[c.column] - own);
                sum += flow;
                y[c.column] += flow;
            }
            y[row->row] -= sum;
        }
}

#endif /* FFLOW_SPARSE_SMOOTHER_H */

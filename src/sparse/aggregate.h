/* Coarsening by smoothed aggregation (Vanek, Mandel and Brezina, 1996).
 *
 * Strongly coupled unknowns are gathered into aggregates. T is 1 on an unknown's aggregate, the
 * prolongator is P = (I - omega D^-1 A) T, and the coarse matrix is P^T A P. */
#ifndef FFLOW_SPARSE_AGGREGATE_H
#define FFLOW_SPARSE_AGGREGATE_H

#include "builder.h"
#include "transfer.h"

#define FFLOWI_STRONG 0.05     /* of sqrt(a_ii a_jj), halved on each level */
#define FFLOWI_DAMPING 1.6     /* omega, with D the rows' absolute sums */
#define FFLOWI_TRUNCATION 0.05 /* smaller weights are dropped from P */
#define FFLOWI_MAX_WEIGHTS 53  /* that leaves (1 + omega) / FFLOWI_TRUNCATION at most */

typedef struct fflowi_coarsening {
    const fflow_csr *a;
    const double *scales; /* 1 / sqrt(a_ii) */
    double threshold;
    int *aggregates; /* -1: none */
    int aggregate_count;
    fflowi_prolongator *prolongator;
    double *sums;           /* for each chunk, a zero for each aggregate and one for none */
    fflowi_lists by_column; /* places among the prolongator's weights */
} fflowi_coarsening;

static inline bool fflowi_is_strong(const fflowi_coarsening *c, int row, int entry)
{
    return -c->a->values[entry] * c->scales[row] * c->scales[c->a->columns[entry]] > c->threshold;
}

/* An unknown whose strong neighbours are all free starts an aggregate with them. */
static void fflowi_start_aggregate(fflowi_coarsening *c, int row)
{
    const fflow_csr *a = c->a;
    int strong_count = 0;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k) {
        if (!fflowi_is_strong(c, row, k))
            continue;
        if (c->aggregates[a->columns[k]] >= 0)
            return;
        ++strong_count;
    }
    if (strong_count == 0)
        return;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
        if (fflowi_is_strong(c, row, k))
            c->aggregates[a->columns[k]] = c->aggregate_count;
    c->aggregates[row] = c->aggregate_count++;
}

/* The aggregate that pulls hardest on an unknown left over. With none that matters beside its
 * diagonal, the smoother takes care of it. */
static int fflowi_nearest_aggregate(const fflowi_coarsening *c, int row)
{
    const fflow_csr *a = c->a;
    double strongest = c->threshold / (4 * c->scales[row] * c->scales[row]);
    int aggregate = -1;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
        if (-a->values[k] > strongest && c->aggregates[a->columns[k]] >= 0) {
            strongest = -a->values[k];
            aggregate = c->aggregates[a->columns[k]];
        }
    return aggregate;
}

/* The rows from `first` on start theirs before the others. */
static void fflowi_aggregate(fflowi_coarsening *c, int first)
{
    int n = c->a->row_count;
    fflowi_fill(c->aggregates, n, -1);
    for (int i = first; i < first + n; ++i)
        if (c->aggregates[i < n ? i : i - n] < 0)
            fflowi_start_aggregate(c, i < n ? i : i - n);
    /* Those that join are coded below -1 for now, so that no chain forms behind them. */
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = -2 - fflowi_nearest_aggregate(c, i);
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = -2 - c->aggregates[i];
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = fflowi_nearest_aggregate(c, i);
}

/* Drops all but the largest few weights. Returns the sum of those. */
static inline double fflowi_keep_largest(fflowi_coupling *weights, int count, double sum)
{
    while (count > FFLOWI_TRANSFER_WIDTH) {
        int smallest = --count;
        for (int k = 0; k < count; ++k)
            smallest = fabsf(weights[k].value) < fabsf(weights[smallest].value) ? k : smallest;
        sum -= weights[smallest].value;
        weights[smallest] = weights[count];
    }
    return sum;
}

/* Rows of P. The weights that are kept are scaled to the sum of all, so that constants are kept. */
static double fflowi_smooth_aggregates(void *job, fflowi_chunk chunk)
{
    const fflowi_coarsening *c = (const fflowi_coarsening *)job;
    const fflow_csr *a = c->a;
    double *sums = FFLOWI_ROW(c->sums, chunk.index, c->aggregate_count + 1) + 1;
    fflowi_coupling weights[FFLOWI_MAX_WEIGHTS + 1];
    FFLOWI_CLEAR(weights);
    for (int row = chunk.begin; row < chunk.end; ++row) {
        int first = a->row_starts[row], end = a->row_starts[row + 1], count = 0;
        double size = 0, total = 0, kept = 0;
        for (int k = first; k < end; ++k) {
            size += fabs(a->values[k]);
            sums[c->aggregates[a->columns[k]]] -= a->values[k];
        }
        sums[c->aggregates[row]] += size / FFLOWI_DAMPING;
        sums[-1] = 0;
        double scale = size > 0 ? FFLOWI_DAMPING / size : 0;
        for (int k = first; k < end; ++k) {
            int column = weights[count].column = c->aggregates[a->columns[k]];
            double weight = scale * sums[column];
            int is_kept = fabs(weight) >= FFLOWI_TRUNCATION;
            sums[column] = 0;
            weights[count].value = (float)weight;
            count += is_kept;
            total += weight;
            kept += weight * is_kept;
        }
        kept = fflowi_keep_largest(weights, count, kept);
        fflowi_prolongator_set(c->prolongator, row, weights, count,
                               kept > 0.25 * total && total > 0 ? (float)(total / kept) : 1);
    }
    return 0;
}

static fflow_status fflowi_list_by_column(fflow_context *ctx, const fflowi_prolongator *p,
                                          fflowi_lists *lists)
{
    FFLOWI_TRY(fflowi_check_entry_count(ctx, (size_t)p->row_count * FFLOWI_TRANSFER_WIDTH));
    int count = p->row_count * FFLOWI_TRANSFER_WIDTH, *keys = FFLOWI_NEW_RAW(ctx, NULL, int, count);
    FFLOWI_NEED(keys);
    for (int i = 0; i < count; ++i)
        keys[i] = p->weights[i].column + (p->weights[i].value == 0) * p->column_count;
    FFLOWI_TRY(fflowi_bucket(ctx, keys, count, 2 * p->column_count + 1, lists));
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

/* A row of (P^T A) P, with no need to store either product. */
static void fflowi_galerkin_row(const void *job, int row, fflowi_row_sum *sum,
                                fflowi_row_sum *spare)
{
    const fflowi_coarsening *c = (const fflowi_coarsening *)job;
    const fflowi_coupling *weights = c->prolongator->weights;
    fflowi_row_sum local = *sum;
    spare->count = 0;
    for (int k = c->by_column.starts[row]; k < c->by_column.starts[row + 1]; ++k)
        fflowi_row_add_row(spare, weights[c->by_column.items[k]].value, c->a,
                           c->by_column.items[k] / FFLOWI_TRANSFER_WIDTH);
    fflowi_row_sum product = *spare;
    for (int k = 0; k < product.count; ++k) {
        const fflowi_coupling *w = FFLOWI_ROW(weights, product.columns[k], FFLOWI_TRANSFER_WIDTH);
        double factor = fflowi_row_take(&product, product.columns[k]);
        FFLOWI_UNROLL
        for (int m = 0; m < FFLOWI_TRANSFER_WIDTH; ++m)
            fflowi_row_add(&local, w[m].column, factor * w[m].value);
    }
    sum->count = local.count;
}

/* The scratch prolongator and coarse matrix of the next level. Their rows are not sorted. */
static fflow_status fflowi_coarsen(fflow_context *ctx, const fflow_csr *a, const double *scales,
                                   double threshold, int first, fflowi_prolongator **prolongator,
                                   fflow_csr **coarse)
{
    int n = a->row_count;
    fflowi_coarsening c = {a, scales, threshold, FFLOWI_NEW_RAW(ctx, NULL, int, n),
                           0, NULL,   NULL,      {NULL, NULL}};
    FFLOWI_NEED(c.aggregates);
    fflowi_aggregate(&c, first);
    c.prolongator = *prolongator =
        fflowi_prolongator_allocate(ctx, n, c.aggregate_count, FFLOWI_TRANSFER_WIDTH);
    c.sums = FFLOWI_NEW(ctx, c.aggregates, double,
                        ((size_t)c.aggregate_count + 1) * (size_t)fflowi_chunk_count(n));
    FFLOWI_NEED(c.prolongator && c.sums);
    fflowi_run(fflowi_smooth_aggregates, &c, n);
    fflow_free(ctx, c.aggregates);

    FFLOWI_TRY(fflowi_list_by_column(ctx, c.prolongator, &c.by_column));
    double guess = fflowi_min(5.0 * fflowi_entry_count(a) / n, c.aggregate_count);
    fflowi_builder product = {
        c.aggregate_count, c.aggregate_count, n, guess, false, fflowi_galerkin_row, &c};
    FFLOWI_TRY(fflowi_csr_build(ctx, &product, coarse));
    fflow_free(ctx, c.by_column.starts);
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_AGGREGATE_H */

/* Coarsening by smoothed aggregation (Vanek, Mandel and Brezina, 1996).
 *
 * Strongly coupled unknowns are gathered into aggregates. T is 1 on an unknown's aggregate, the
 * prolongator is P = (I - omega D^-1 A) T, and the coarse matrix is P^T A P. */
#ifndef FFLOW_SPARSE_AGGREGATE_H
#define FFLOW_SPARSE_AGGREGATE_H

#include "builder.h"
#include "transfer.h"

#define FFLOW_STRONG 0.05     /* of sqrt(a_ii a_jj), halved on each level */
#define FFLOW_DAMPING 1.6     /* omega, with D the rows' absolute sums */
#define FFLOW_TRUNCATION 0.05 /* smaller weights are dropped from P */
#define FFLOW_MAX_WEIGHTS 53  /* that leaves (1 + omega) / FFLOW_TRUNCATION at most */

typedef struct fflow_coarsening {
    const fflow_csr *a;
    const double *scales; /* 1 / sqrt(a_ii) */
    double threshold;
    int *aggregates; /* -1: none */
    int aggregate_count;
    fflow_prolongator *prolongator;
    double *sums;          /* for each chunk, a zero for each aggregate and one for none */
    fflow_lists by_column; /* places among the prolongator's weights */
} fflow_coarsening;

static inline bool fflow_is_strong(const fflow_coarsening *c, int row, int entry)
{
    return -c->a->values[entry] * c->scales[row] * c->scales[c->a->columns[entry]] > c->threshold;
}

/* An unknown whose strong neighbours are all free starts an aggregate with them. */
static void fflow_start_aggregate(fflow_coarsening *c, int row)
{
    const fflow_csr *a = c->a;
    int strong_count = 0;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k) {
        if (!fflow_is_strong(c, row, k))
            continue;
        if (c->aggregates[a->columns[k]] >= 0)
            return;
        ++strong_count;
    }
    if (strong_count == 0)
        return;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
        if (fflow_is_strong(c, row, k))
            c->aggregates[a->columns[k]] = c->aggregate_count;
    c->aggregates[row] = c->aggregate_count++;
}

/* The aggregate that pulls hardest on an unknown left over. With none that matters beside its
 * diagonal, the smoother takes care of it. */
static int fflow_nearest_aggregate(const fflow_coarsening *c, int row)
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

static void fflow_aggregate(fflow_coarsening *c)
{
    int n = c->a->row_count;
    fflow_fill(c->aggregates, n, -1);
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            fflow_start_aggregate(c, i);
    /* Those that join are coded below -1 for now, so that no chain forms behind them. */
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = -2 - fflow_nearest_aggregate(c, i);
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = -2 - c->aggregates[i];
    for (int i = 0; i < n; ++i)
        if (c->aggregates[i] < 0)
            c->aggregates[i] = fflow_nearest_aggregate(c, i);
}

/* Drops all but the largest few weights. Returns the sum of those. */
static inline double fflow_keep_largest(fflow_coupling *weights, int count, double sum)
{
    while (count > FFLOW_TRANSFER_WIDTH) {
        int smallest = --count;
        for (int k = 0; k < count; ++k)
            smallest = fabsf(weights[k].value) < fabsf(weights[smallest].value) ? k : smallest;
        sum -= weights[smallest].value;
        weights[smallest] = weights[count];
    }
    return sum;
}

/* Rows of P. The weights that are kept are scaled to the sum of all, so that constants are kept. */
static double fflow_smooth_aggregates(void *job, fflow_chunk chunk)
{
    const fflow_coarsening *c = (const fflow_coarsening *)job;
    const fflow_csr *a = c->a;
    double *sums = FFLOW_ROW(c->sums, chunk.index, c->aggregate_count + 1) + 1;
    fflow_coupling weights[FFLOW_MAX_WEIGHTS + 1];
    FFLOW_CLEAR(weights);
    for (int row = chunk.begin; row < chunk.end; ++row) {
        int first = a->row_starts[row], end = a->row_starts[row + 1], count = 0;
        double size = 0, total = 0, kept = 0;
        for (int k = first; k < end; ++k) {
            size += fabs(a->values[k]);
            sums[c->aggregates[a->columns[k]]] -= a->values[k];
        }
        sums[c->aggregates[row]] += size / FFLOW_DAMPING;
        sums[-1] = 0;
        double scale = size > 0 ? FFLOW_DAMPING / size : 0;
        for (int k = first; k < end; ++k) {
            int column = weights[count].column = c->aggregates[a->columns[k]];
            double weight = scale * sums[column];
            int is_kept = fabs(weight) >= FFLOW_TRUNCATION;
            sums[column] = 0;
            weights[count].value = (float)weight;
            count += is_kept;
            total += weight;
            kept += weight * is_kept;
        }
        kept = fflow_keep_largest(weights, count, kept);
        fflow_prolongator_set(c->prolongator, row, weights, count,
                              kept > 0.25 * total && total > 0 ? (float)(total / kept) : 1);
    }
    return 0;
}

static fflow_status fflow_list_by_column(fflow_context *ctx, const fflow_prolongator *p,
                                         fflow_lists *lists)
{
    FFLOW_TRY(fflow_check_entry_count(ctx, (size_t)p->row_count * FFLOW_TRANSFER_WIDTH));
    int count = p->row_count * FFLOW_TRANSFER_WIDTH, *keys = FFLOW_NEW_RAW(ctx, NULL, int, count);
    if (!keys)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < count; ++i)
        keys[i] = p->weights[i].column + (p->weights[i].value == 0) * p->column_count;
    FFLOW_TRY(fflow_bucket(ctx, keys, count, 2 * p->column_count + 1, lists));
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

/* sum += factor * weight, where padding adds no column. */
static inline void fflow_row_add_weighted(fflow_row_sum *sum, fflow_coupling weight, double factor)
{
    int is_new = (weight.value != 0) & !sum->is_used[weight.column];
    sum->values[weight.column] += factor * weight.value;
    sum->columns[sum->count] = weight.column;
    sum->count += is_new;
    sum->is_used[weight.column] |= (unsigned short)is_new;
}

/* A row of (P^T A) P, with no need to store either product. */
static void fflow_galerkin_row(const void *job, int row, fflow_row_sum *sum, fflow_row_sum *spare)
{
    const fflow_coarsening *c = (const fflow_coarsening *)job;
    const fflow_coupling *weights = c->prolongator->weights;
    fflow_row_sum local = *sum;
    spare->count = 0;
    for (int k = c->by_column.starts[row]; k < c->by_column.starts[row + 1]; ++k)
        fflow_row_add_row(spare, weights[c->by_column.items[k]].value, c->a,
                          c->by_column.items[k] / FFLOW_TRANSFER_WIDTH);
    for (int k = 0; k < spare->count; ++k) {
        const fflow_coupling *w = FFLOW_ROW(weights, spare->columns[k], FFLOW_TRANSFER_WIDTH);
        double factor = fflow_row_take(spare, spare->columns[k]);
        fflow_row_add_weighted(&local, w[0], factor);
        fflow_row_add_weighted(&local, w[1], factor);
        fflow_row_add_weighted(&local, w[2], factor);
        fflow_row_add_weighted(&local, w[3], factor);
    }
    sum->count = local.count;
}

/* The scratch prolongator and coarse matrix below level `depth`. Their rows are not sorted. */
static fflow_status fflow_coarsen(fflow_context *ctx, const fflow_csr *a, const double *scales,
                                  int depth, fflow_prolongator **prolongator, fflow_csr **coarse)
{
    int n = a->row_count;
    fflow_coarsening c = {
        a,    scales,      ldexp(FFLOW_STRONG, -depth), FFLOW_NEW_RAW(ctx, NULL, int, n), 0, NULL,
        NULL, {NULL, NULL}};
    if (!c.aggregates)
        return FFLOW_OUT_OF_MEMORY;
    fflow_aggregate(&c);
    c.prolongator = *prolongator = fflow_prolongator_allocate(ctx, n, c.aggregate_count);
    c.sums = FFLOW_NEW(ctx, c.aggregates, double,
                       ((size_t)c.aggregate_count + 1) * (size_t)fflow_chunk_count(n));
    if (!c.prolongator || !c.sums)
        return FFLOW_OUT_OF_MEMORY;
    fflow_run(fflow_smooth_aggregates, &c, n);
    fflow_free(ctx, c.aggregates);

    FFLOW_TRY(fflow_list_by_column(ctx, c.prolongator, &c.by_column));
    double guess = fflow_min(5.0 * fflow_entry_count(a) / n, c.aggregate_count);
    fflow_builder product = {
        c.aggregate_count, c.aggregate_count, n, guess, false, fflow_galerkin_row, &c};
    FFLOW_TRY(fflow_csr_build(ctx, &product, coarse));
    fflow_free(ctx, c.by_column.starts);
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_AGGREGATE_H */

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

typedef struct fflow_coarsening {
    const fflow_csr *a;
    const double *scales; /* 1 / sqrt(a_ii) */
    double threshold;
    int *aggregates; /* -1: none */
    int aggregate_count;
    const fflow_csr *prolongator, *restrictor;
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

/* Keeps the largest few weights and scales them to the same sum, so that constants are kept. */
static void fflow_truncate_row(fflow_row_sum *sum)
{
    double total = 0, kept_total = 0;
    int kept = 0;
    for (int k = 0; k < sum->count; ++k) {
        int column = sum->columns[k];
        double value = sum->values[column];
        bool is_kept = fabs(value) >= FFLOW_TRUNCATION;
        total += value;
        kept_total += sum->values[column] = value * is_kept;
        sum->is_used[column] = is_kept;
        sum->columns[kept] = column;
        kept += is_kept;
    }
    while (kept > FFLOW_TRANSFER_WIDTH) {
        int smallest = --kept;
        for (int k = 0; k < kept; ++k)
            if (fabs(sum->values[sum->columns[k]]) < fabs(sum->values[sum->columns[smallest]]))
                smallest = k;
        kept_total -= fflow_row_take(sum, sum->columns[smallest]);
        sum->columns[smallest] = sum->columns[kept];
    }
    sum->count = kept;
    double factor = kept_total > 0.25 * total && total > 0 ? total / kept_total : 1;
    for (int k = 0; k < kept; ++k)
        sum->values[sum->columns[k]] *= factor;
}

static void fflow_prolongator_row(const void *job, int row, fflow_row_sum *sum,
                                  fflow_row_sum *spare)
{
    const fflow_coarsening *c = (const fflow_coarsening *)job;
    const fflow_csr *a = c->a;
    fflow_row_sum local = *sum;
    double size = 0;
    (void)spare;
    for (int k = a->row_starts[row], end = a->row_starts[row + 1]; k < end; ++k) {
        size += fabs(a->values[k]);
        if (c->aggregates[a->columns[k]] >= 0)
            fflow_row_add(&local, c->aggregates[a->columns[k]], a->values[k]);
    }
    double factor = -FFLOW_DAMPING / size;
    for (int k = 0; k < local.count; ++k)
        local.values[local.columns[k]] *= factor;
    if (c->aggregates[row] >= 0)
        local.values[c->aggregates[row]] += 1;
    fflow_truncate_row(&local);
    sum->count = local.count;
}

/* A row of (P^T A) P, with no need to store either product. */
static void fflow_galerkin_row(const void *job, int row, fflow_row_sum *sum, fflow_row_sum *spare)
{
    const fflow_coarsening *c = (const fflow_coarsening *)job;
    const fflow_csr *restrictor = c->restrictor;
    spare->count = 0;
    for (int k = restrictor->row_starts[row]; k < restrictor->row_starts[row + 1]; ++k)
        fflow_row_add_row(spare, restrictor->values[k], c->a, restrictor->columns[k]);
    for (int k = 0; k < spare->count; ++k)
        fflow_row_add_row(sum, fflow_row_take(spare, spare->columns[k]), c->prolongator,
                          spare->columns[k]);
}

/* The scratch prolongator and coarse matrix below level `depth`. Their rows are not sorted. */
static fflow_status fflow_coarsen(fflow_context *ctx, const fflow_csr *a, const double *scales,
                                  int depth, fflow_csr **prolongator, fflow_csr **coarse)
{
    int n = a->row_count;
    fflow_coarsening c = {
        a, scales, ldexp(FFLOW_STRONG, -depth), FFLOW_NEW_RAW(ctx, NULL, int, n), 0, NULL, NULL};
    if (!c.aggregates)
        return FFLOW_OUT_OF_MEMORY;
    fflow_aggregate(&c);
    fflow_builder smoothing = {n, c.aggregate_count, 0, 3.5, false, fflow_prolongator_row, &c};
    FFLOW_TRY(fflow_csr_build(ctx, &smoothing, prolongator));
    fflow_free(ctx, c.aggregates);

    fflow_csr *restrictor = fflow_csr_transpose(ctx, *prolongator);
    if (!restrictor)
        return FFLOW_OUT_OF_MEMORY;
    c.prolongator = *prolongator;
    c.restrictor = restrictor;
    double guess = fflow_min(3.0 * fflow_entry_count(a) / n, c.aggregate_count);
    fflow_builder product = {
        c.aggregate_count, c.aggregate_count, n, guess, false, fflow_galerkin_row, &c};
    FFLOW_TRY(fflow_csr_build(ctx, &product, coarse));
    fflow_free(ctx, restrictor);
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_AGGREGATE_H */

/* Exact relaxation of small clusters of tightly coupled unknowns.
 *
 * A sliver cell, or a fault that barely resists, ties a few unknowns together so stiffly that
 * Gauss-Seidel cannot move one without the others. Each such cluster is solved as a whole. */
#ifndef FFLOW_SPARSE_CLUSTERS_H
#define FFLOW_SPARSE_CLUSTERS_H

#include "../base/dense.h"
#include "smoother.h"

#define FFLOWI_TIGHT 0.55 /* of sqrt(a_ii a_jj) */
#define FFLOWI_MAX_CLUSTER 48

typedef struct fflowi_clusters {
    int count;
    fflowi_lists members;
    fflow_csr *outer; /* for each member in turn, its couplings to unknowns outside the cluster */
    double *factors;  /* for each cluster in turn, the Cholesky factor of its block */
    size_t factor_size;
} fflowi_clusters;

typedef struct fflowi_tightness {
    const fflow_csr *a;
    const double *scales;
    int *sizes; /* of the set at each root; 0 for an unknown with no tight coupling */
} fflowi_tightness;

static inline bool fflowi_is_tight(const fflowi_tightness *t, int row, int entry)
{
    int column = t->a->columns[entry];
    return (fabs(t->a->values[entry]) * t->scales[row] * t->scales[column] > FFLOWI_TIGHT) &
           (column != row);
}

static double fflowi_mark_tight_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_tightness *t = (const fflowi_tightness *)job;
    int count = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        bool is_tight = false;
        for (int k = t->a->row_starts[i], end = t->a->row_starts[i + 1]; k < end; ++k)
            is_tight |= fflowi_is_tight(t, i, k);
        count += t->sizes[i] = is_tight;
    }
    return count;
}

/* Turns the sizes into each unknown's cluster or -1, and returns the number of clusters. */
static int fflowi_label_clusters(fflowi_tightness *t, int *sets)
{
    const fflow_csr *a = t->a;
    int count = 0, *sizes = t->sizes;
    if (fflowi_run(fflowi_mark_tight_rows, t, a->row_count) == 0)
        return 0;
    for (int i = 0; i < a->row_count; ++i)
        for (int k = a->row_starts[i]; sizes[i] > 0 && k < a->row_starts[i + 1]; ++k) {
            int first = fflowi_sets_root(sets, i), second = fflowi_sets_root(sets, a->columns[k]);
            if (!fflowi_is_tight(t, i, k) || first == second || sizes[second] == 0 ||
                sizes[first] + sizes[second] > FFLOWI_MAX_CLUSTER)
                continue;
            sizes[first] = sizes[second] = sizes[first] + sizes[second];
            fflowi_sets_join(sets, first, second);
        }
    for (int i = 0; i < a->row_count; ++i)
        sizes[i] = sets[i] != i ? sizes[sets[i]] : sizes[i] > 1 ? count++ : -1;
    return count;
}

static void fflowi_factor_clusters(const fflow_csr *a, double factor, fflowi_clusters *c)
{
    double *block = c->factors;
    for (int cluster = 0, count = 0; cluster < c->count; ++cluster) {
        int first = c->members.starts[cluster], size = c->members.starts[cluster + 1] - first;
        const int *members = c->members.items + first;
        for (int m = 0; m < size; ++m) {
            for (int k = a->row_starts[members[m]]; k < a->row_starts[members[m] + 1]; ++k) {
                int inner = fflowi_find(members, size, a->columns[k]);
                if (inner >= 0) {
                    block[m * size + inner] = factor * a->values[k];
                } else {
                    c->outer->columns[count] = a->columns[k];
                    c->outer->values[count++] = factor * a->values[k];
                }
            }
            c->outer->row_starts[first + m + 1] = count;
        }
        fflowi_cholesky(size, block);
        block = FFLOWI_ROW(block, size, size);
    }
}

/* For the matrix factor * a, whose diagonal is 1 / scales^2. */
static fflow_status fflowi_clusters_build(fflow_context *ctx, const void *owner, const fflow_csr *a,
                                          const double *scales, double factor, fflowi_clusters *c)
{
    int n = a->row_count;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    int *sets = fflowi_sets_create(ctx, NULL, n), *labels = FFLOWI_NEW_RAW(ctx, NULL, int, n);
    FFLOWI_NEED(sets && labels);
    fflowi_tightness tightness = {a, scales, labels};
    c->count = fflowi_label_clusters(&tightness, sets);
    if (c->count > 0) {
        FFLOWI_TRY(fflowi_bucket(ctx, labels, n, c->count, &c->members));
        size_t entry_count = 0;
        for (int i = 0; i < n; ++i)
            if (labels[i] >= 0) {
                entry_count += (size_t)(a->row_starts[i + 1] - a->row_starts[i]);
                c->factor_size +=
                    (size_t)(c->members.starts[labels[i] + 1] - c->members.starts[labels[i]]);
            }
        c->outer = fflowi_csr_allocate(ctx, c->members.starts[c->count], n, entry_count);
        c->factors = FFLOWI_NEW(ctx, owner, double, c->factor_size);
        FFLOWI_NEED(c->outer && c->factors);
        fflowi_adopt(owner, c->members.starts);
        fflowi_adopt(owner, c->outer);
        fflowi_factor_clusters(a, factor, c);
    }
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* Corrects x in each cluster so that its residual vanishes, and updates r. */
static void fflowi_relax_clusters_before(const fflowi_clusters *c, const fflowi_smoother *s)
{
    const double *block = c->factors;
    double change[FFLOWI_MAX_CLUSTER];
    for (int cluster = 0; cluster < c->count; ++cluster) {
        int first = c->members.starts[cluster], size = c->members.starts[cluster + 1] - first;
        const int *members = c->members.items + first, *starts = c->outer->row_starts + first;
        for (int m = 0; m < size; ++m)
            change[m] = s->r[members[m]];
        fflowi_cholesky_solve(size, block, change);
        block = FFLOWI_ROW(block, size, size);
        for (int m = 0; m < size; ++m) {
            s->x[members[m]] += (float)change[m];
            s->r[members[m]] = 0;
            for (int k = starts[m]; k < starts[m + 1]; ++k)
                s->r[c->outer->columns[k]] -= (float)(c->outer->values[k] * change[m]);
        }
    }
}

/* The same in reverse order, from b and x. */
static void fflowi_relax_clusters_after(const fflowi_clusters *c, const fflowi_smoother *s)
{
    size_t offset = c->factor_size;
    double x[FFLOWI_MAX_CLUSTER];
    for (int cluster = c->count - 1; cluster >= 0; --cluster) {
        int first = c->members.starts[cluster], size = c->members.starts[cluster + 1] - first;
        const int *members = c->members.items + first, *starts = c->outer->row_starts + first;
        for (int m = 0; m < size; ++m) {
            x[m] = s->b[members[m]];
            for (int k = starts[m]; k < starts[m + 1]; ++k)
                x[m] -= c->outer->values[k] * s->x[c->outer->columns[k]];
        }
        offset -= (size_t)size * (size_t)size;
        fflowi_cholesky_solve(size, c->factors + offset, x);
        for (int m = 0; m < size; ++m)
            s->x[members[m]] = (float)x[m];
    }
}

#endif /* FFLOW_SPARSE_CLUSTERS_H */

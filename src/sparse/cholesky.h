/* Sparse Cholesky, A = L D L^T, a row at a time (Liu). The columns of L's row i are those met on
 * the ways up the elimination tree from the columns of A's. */
#ifndef FFLOW_SPARSE_CHOLESKY_H
#define FFLOW_SPARSE_CHOLESKY_H

#include "csr.h"

typedef struct fflowi_factor {
    fflow_csr *columns; /* row j holds L's column j, below the diagonal */
    double *inverse_pivots;
} fflowi_factor;

/* The block of a matrix on some rows: rows[i] is its row i, and places[row] is i or negative. */
typedef struct fflowi_block_view {
    const fflow_csr *a;
    const int *rows, *places;
    int count;
    int *parents, *marks, *stack; /* [count] */
} fflowi_block_view;

/* Lists the columns of L's row i in stack[top] onwards, each before its parent. Returns top. */
static int fflowi_reach_row(const fflowi_block_view *b, int i)
{
    int top = b->count;
    b->marks[i] = i;
    for (int k = b->a->row_starts[b->rows[i]]; k < b->a->row_starts[b->rows[i] + 1]; ++k) {
        int length = 0;
        for (int j = b->places[b->a->columns[k]]; j >= 0 && j < i && b->marks[j] != i;
             j = b->parents[j]) {
            b->parents[j] = b->parents[j] < 0 ? i : b->parents[j];
            b->marks[b->stack[length++] = j] = i;
        }
        while (length > 0)
            b->stack[--top] = b->stack[--length];
    }
    return top;
}

/* Sums sizes[j] up to the entries of L's column j. Returns the multiplications that L takes, but
 * stops once they pass `budget`. */
static double fflowi_count_factor(const fflowi_block_view *b, int *sizes, double budget)
{
    double work = 0;
    fflowi_fill(b->parents, b->count, -1);
    for (int i = 0; i < b->count && work <= budget; ++i)
        for (int top = fflowi_reach_row(b, i); top < b->count; ++top)
            work += sizes[b->stack[top]]++;
    return work;
}

/* A pivot lost to rounding keeps the size of that error. `ends` starts as the columns' starts. */
static void fflowi_fill_factor(const fflowi_block_view *b, const fflowi_factor *f, int *ends,
                               double *w)
{
    const fflow_csr *a = b->a, *l = f->columns;
    for (int i = 0; i < b->count; ++i) {
        for (int k = a->row_starts[b->rows[i]]; k < a->row_starts[b->rows[i] + 1]; ++k)
            if (b->places[a->columns[k]] >= 0 && b->places[a->columns[k]] <= i)
                w[b->places[a->columns[k]]] = a->values[k];
        double diagonal = w[i], pivot = diagonal;
        w[i] = 0;
        for (int top = fflowi_reach_row(b, i); top < b->count; ++top) {
            int j = b->stack[top], end = ends[j]++;
            double entry = w[j];
            w[j] = 0;
            for (int k = l->row_starts[j]; k < end; ++k)
                w[l->columns[k]] -= l->values[k] * entry;
            l->columns[end] = i;
            l->values[end] = entry * f->inverse_pivots[j];
            pivot -= l->values[end] * entry;
        }
        f->inverse_pivots[i] = 1 / fflowi_max(fabs(pivot), 1e-14 * diagonal);
    }
}

/* Factors a block for `owner`. Leaves f->columns NULL if that would take over `budget`
 * multiplications. */
static fflow_status fflowi_factor_block(fflow_context *ctx, const void *owner, fflowi_block_view b,
                                        double budget, fflowi_factor *f)
{
    size_t n = (size_t)b.count, entry_count = 0;
    int *sizes = FFLOWI_NEW(ctx, NULL, int, 4 * n);
    double *w = FFLOWI_NEW(ctx, sizes, double, n);
    FFLOWI_NEED(sizes && w);
    b.parents = sizes + n;
    b.marks = sizes + 2 * n;
    b.stack = sizes + 3 * n;
    double work = fflowi_count_factor(&b, sizes, budget);

    if (work <= budget) {
        for (size_t j = 0; j < n; ++j)
            entry_count += (size_t)sizes[j];
        FFLOWI_TRY(fflowi_check_entry_count(ctx, entry_count));
        f->inverse_pivots = FFLOWI_NEW_RAW(ctx, owner, double, n);
        f->columns = fflowi_csr_allocate(ctx, b.count, b.count, entry_count);
        FFLOWI_NEED(f->inverse_pivots && f->columns);
        fflowi_adopt(owner, f->columns);
        for (size_t j = 0; j < n; ++j)
            f->columns->row_starts[j + 1] = f->columns->row_starts[j] + sizes[j];
        FFLOWI_COPY(sizes, f->columns->row_starts, n);
        fflowi_fill_factor(&b, f, sizes, w);
    }
    fflow_free(ctx, sizes);
    return FFLOW_OK;
}

/* x = (L D L^T)^-1 x */
static void fflowi_factor_solve(const fflowi_factor *f, double *x)
{
    const fflow_csr *l = f->columns;
    for (int j = 0; j < l->row_count; ++j)
        for (int k = l->row_starts[j]; k < l->row_starts[j + 1]; ++k)
            x[l->columns[k]] -= l->values[k] * x[j];
    for (int j = l->row_count - 1; j >= 0; --j)
        x[j] = x[j] * f->inverse_pivots[j] - fflowi_row_times(l, j, x);
}

#endif /* FFLOW_SPARSE_CHOLESKY_H */

/* Compressed sparse rows. */
#ifndef FFLOW_SPARSE_CSR_H
#define FFLOW_SPARSE_CSR_H

#include "../base/sets.h"
#include "../base/threads.h"

static inline int fflowi_entry_count(const fflow_csr *a)
{
    return a->row_starts[a->row_count];
}

static fflow_status fflowi_check_entry_count(fflow_context *ctx, size_t count)
{
    if (count > INT_MAX)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "a matrix would have over %d entries", INT_MAX);
    return FFLOW_OK;
}

/* A scratch matrix with empty rows and room for `capacity` entries. */
static fflow_csr *fflowi_csr_allocate(fflow_context *ctx, int row_count, int column_count,
                                      size_t capacity)
{
    fflow_csr *a = FFLOWI_NEW(ctx, NULL, fflow_csr, 1);
    if (!a)
        return NULL;
    a->row_count = row_count;
    a->column_count = column_count;
    a->row_starts = FFLOWI_NEW(ctx, a, int, (size_t)row_count + 1);
    a->columns = FFLOWI_NEW_RAW(ctx, a, int, capacity);
    a->values = FFLOWI_NEW_RAW(ctx, a, double, capacity);
    return a->row_starts && a->columns && a->values ? a : NULL;
}

/* The first step of a binary search that suffices for every row. */
static int fflowi_search_stride(const fflow_csr *a)
{
    int stride = 1;
    for (int row = 0; row < a->row_count; ++row)
        while (a->row_starts[row + 1] - a->row_starts[row] > 2 * stride)
            stride *= 2;
    return stride;
}

/* The place of entry (row, column), which must exist. Every search takes the same steps, so that
 * there is no branch to guess. */
FFLOWI_INLINE int fflowi_csr_place(const fflow_csr *a, int stride, int row, int column)
{
    int place = a->row_starts[row], last = a->row_starts[row + 1] - 1;
    for (; stride > 0; stride >>= 1) {
        int probe = place + stride < last ? place + stride : last;
        place = a->columns[probe] <= column ? probe : place;
    }
    return place;
}

/* An entry that must exist, in a row that need not be sorted. */
static inline double *fflowi_csr_entry(const fflow_csr *a, int row, int column)
{
    int first = a->row_starts[row];
    return a->values + first +
           fflowi_find(a->columns + first, a->row_starts[row + 1] - first, column);
}

static double fflowi_csr_diagonal(const fflow_csr *a, int row)
{
    double diagonal = 0;
    for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
        diagonal += a->columns[k] == row ? a->values[k] : 0;
    return diagonal;
}

static inline double fflowi_row_times(const fflow_csr *a, int row, const double *x)
{
    double sum = 0;
    for (int k = a->row_starts[row], end = a->row_starts[row + 1]; k < end; ++k)
        sum += a->values[k] * x[a->columns[k]];
    return sum;
}

/* For a loop that goes through the rows by `step`, 1 or -1: fetches a later row, and x at the ends
 * of a nearer one, which are its columns that lie farthest off. */
FFLOWI_INLINE void fflowi_prefetch_rows(const fflow_csr *a, int row, int step, const double *x)
{
    unsigned later = (unsigned)row + (unsigned)(3 * step * FFLOWI_AHEAD);
    if (later >= (unsigned)a->row_count || !FFLOWI_IS_TUNED)
        return;
    const int *starts = a->row_starts + row + (ptrdiff_t)step * FFLOWI_AHEAD;
    FFLOWI_PREFETCH(a->values + a->row_starts[later]);
    FFLOWI_PREFETCH(a->columns + a->row_starts[later]);
    if (starts[0] < starts[1]) {
        FFLOWI_PREFETCH(x + a->columns[starts[0]]);
        FFLOWI_PREFETCH(x + a->columns[starts[1] - 1]);
    }
}

FFLOW_API void fflow_csr_multiply(const fflow_csr *matrix, const double *x, double *y)
{
    const fflow_csr a = *matrix;
    for (int i = 0; i < a.row_count; ++i) {
        fflowi_prefetch_rows(&a, i, 1, x);
        y[i] = fflowi_row_times(&a, i, x);
    }
}

/* The transpose, as scratch. Its rows are sorted even if a's are not. */
static fflow_csr *fflowi_csr_transpose(fflow_context *ctx, const fflow_csr *a)
{
    int count = fflowi_entry_count(a);
    fflow_csr *t = fflowi_csr_allocate(ctx, a->column_count, a->row_count, (size_t)count);
    if (!t)
        return NULL;
    for (int k = 0; k < count; ++k)
        ++t->row_starts[a->columns[k]];
    fflowi_accumulate(t->row_starts, t->row_count);
    for (int i = a->row_count - 1; i >= 0; --i)
        for (int k = a->row_starts[i + 1] - 1; k >= a->row_starts[i]; --k) {
            int place = --t->row_starts[a->columns[k]];
            t->columns[place] = i;
            t->values[place] = a->values[k];
        }
    return t;
}

#endif /* FFLOW_SPARSE_CSR_H */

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

FFLOW_API void fflow_csr_multiply(const fflow_csr *matrix, const double *x, double *y)
{
    for (int i = 0; i < matrix->row_count; ++i)
        y[i] = fflowi_row_times(matrix, i, x);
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

/* Checks a square matrix from the caller. */
static fflow_status fflowi_csr_check_square(fflow_context *ctx, const fflow_csr *a)
{
    if (a->row_count != a->column_count || a->row_count < 0 || !a->row_starts ||
        a->row_starts[0] != 0)
        return FFLOWI_REJECT(ctx, NULL,
                             "the matrix is %d by %d: it must be square, with row_starts from 0",
                             a->row_count, a->column_count);
    for (int i = 0; i < a->row_count; ++i) {
        bool is_valid = a->row_starts[i] <= a->row_starts[i + 1];
        for (int k = a->row_starts[i], last = -1; k < a->row_starts[i + 1]; last = a->columns[k++])
            is_valid &= a->columns[k] > last && a->columns[k] < a->column_count &&
                        fflowi_is_finite(a->values[k]);
        if (!is_valid)
            return FFLOWI_REJECT(
                ctx, NULL,
                "row %d of the matrix must have finite values in ascending columns below %d", i,
                a->column_count);
    }
    return FFLOW_OK;
}

/* Adds up neighbouring entries in the same column. */
static void fflowi_csr_merge_repeats(fflow_csr *a)
{
    for (int i = 0, k = 0, count = 0; i < a->row_count; ++i) {
        for (; k < a->row_starts[i + 1]; ++k) {
            if (count > a->row_starts[i] && a->columns[count - 1] == a->columns[k]) {
                a->values[count - 1] += a->values[k];
                continue;
            }
            a->columns[count] = a->columns[k];
            a->values[count++] = a->values[k];
        }
        a->row_starts[i + 1] = count;
    }
}

static fflow_status fflowi_csr_from_entries(fflow_context *ctx, int row_count, int column_count,
                                            const int *rows, const int *columns,
                                            const double *values, int count, fflow_csr **matrix)
{
    if (row_count < 0 || column_count < 0 || count < 0)
        return FFLOWI_REJECT(ctx, NULL, "a matrix cannot have a negative size");
    for (int k = 0; k < count; ++k)
        if (rows[k] < 0 || rows[k] >= row_count || columns[k] < 0 || columns[k] >= column_count)
            return FFLOWI_REJECT(ctx, NULL, "entry (%d, %d) is outside the %d by %d matrix",
                                 rows[k], columns[k], row_count, column_count);
    fflowi_lists by_column;
    FFLOWI_TRY(fflowi_bucket(ctx, columns, count, column_count, &by_column));
    /* NOLINTNEXTLINE(readability-suspicious-call-argument): it is the transpose */
    fflow_csr *transpose = fflowi_csr_allocate(ctx, column_count, row_count, (size_t)count);
    if (!transpose)
        return FFLOW_OUT_OF_MEMORY;
    transpose->row_starts = by_column.starts;
    for (int k = 0; k < count; ++k) {
        transpose->columns[k] = rows[by_column.items[k]];
        transpose->values[k] = values[by_column.items[k]];
    }
    *matrix = fflowi_csr_transpose(ctx, transpose);
    if (!*matrix)
        return FFLOW_OUT_OF_MEMORY;
    fflowi_csr_merge_repeats(*matrix);
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_csr_create(fflow_context *ctx, int row_count, int column_count,
                                        const int *rows, const int *columns, const double *values,
                                        int count, fflow_csr **matrix)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_csr *made = NULL;
    fflow_status status =
        fflowi_csr_from_entries(ctx, row_count, column_count, rows, columns, values, count, &made);
    *matrix = (fflow_csr *)fflowi_leave(ctx, mark, status, made);
    return status;
}

#endif /* FFLOW_SPARSE_CSR_H */

/* Matrices and solves that come from the caller, and so are checked. */
#ifndef FFLOW_SPARSE_GIVEN_H
#define FFLOW_SPARSE_GIVEN_H

#include "cg.h"
#include "gmres.h"
#include "ilu.h"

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
    FFLOWI_NEED(transpose);
    transpose->row_starts = by_column.starts;
    for (int k = 0; k < count; ++k) {
        transpose->columns[k] = rows[by_column.items[k]];
        transpose->values[k] = values[by_column.items[k]];
    }
    *matrix = fflowi_csr_transpose(ctx, transpose);
    FFLOWI_NEED(*matrix);
    fflowi_csr_merge_repeats(*matrix);
    return FFLOW_OK;
}

static fflow_status fflowi_factor_given(fflow_context *ctx, const fflow_csr *matrix, int level,
                                        bool is_cholesky, fflow_preconditioner **result)
{
    if (level < 0)
        return FFLOWI_REJECT(ctx, NULL, "the level of fill is negative");
    FFLOWI_TRY(fflowi_csr_check_square(ctx, matrix));
    return fflowi_ilu_build(ctx, matrix, level, is_cholesky, result);
}

static fflow_status fflowi_iterate_given(fflow_context *ctx, bool is_cg, const fflow_csr *matrix,
                                         const double *b, double *x, fflow_iteration *iteration)
{
    FFLOWI_TRY(fflowi_csr_check_square(ctx, matrix));
    if (!(iteration->tolerance >= 0) || iteration->max_iterations < 0 || iteration->restart < 0)
        return FFLOWI_REJECT(ctx, NULL, "the tolerance, max_iterations or restart is negative");
    fflowi_krylov k =
        fflowi_krylov_of(matrix, b, x, iteration->tolerance, iteration->max_iterations);
    k.preconditioner = iteration->preconditioner;
    if (iteration->restart > 0)
        k.restart = iteration->restart;
    fflow_status status = is_cg ? fflowi_cg_solve(ctx, &k) : fflowi_gmres_solve(ctx, &k);
    iteration->iterations = k.iterations;
    iteration->residual = fflowi_relative_residual(&k);
    return status;
}

#endif /* FFLOW_SPARSE_GIVEN_H */

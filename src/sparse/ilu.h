/* Incomplete factorisations with levels of fill: A ~ L D U, with unit triangles L and U.
 *
 * An entry of A has level 0. Eliminating with pivot k gives (i, j) the level
 * level(i, k) + level(k, j) + 1, and it is kept if that is at most the limit. */
#ifndef FFLOW_SPARSE_ILU_H
#define FFLOW_SPARSE_ILU_H

#include "csr.h"

typedef struct fflowi_ilu {
    fflow_preconditioner preconditioner;
    fflow_csr *lower, *upper; /* without their diagonals; Cholesky keeps only `upper` */
    double *inverse_pivots;
} fflowi_ilu;

/* The row being eliminated, as a sorted linked list that starts at next[n] and ends with n.
 * Column j is in it if holders[j] is `index`. */
typedef struct fflowi_ilu_row {
    int *next, *levels, *holders, index, count;
} fflowi_ilu_row;

/* Puts a column in the row, somewhere after the entry `before`, and returns it. */
static inline int fflowi_ilu_insert(fflowi_ilu_row *row, int before, int column, int level)
{
    if (row->holders[column] == row->index) {
        row->levels[column] = level < row->levels[column] ? level : row->levels[column];
        return column;
    }
    while (row->next[before] < column)
        before = row->next[before];
    row->next[column] = row->next[before];
    row->next[before] = column;
    row->levels[column] = level;
    row->holders[column] = row->index;
    ++row->count;
    return column;
}

static void fflowi_ilu_fill_row(const fflow_csr *a, int i, int limit, const fflow_csr *upper,
                                const int *upper_levels, fflowi_ilu_row *row)
{
    int n = a->row_count, cursor = n;
    row->next[n] = n;
    row->index = i + 1;
    row->count = 0;
    fflowi_ilu_insert(row, n, i, 0);
    for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
        cursor = fflowi_ilu_insert(row, cursor, a->columns[k], 0);
    for (int pivot = row->next[n]; pivot < i; pivot = row->next[pivot]) {
        int level = row->levels[pivot];
        cursor = pivot;
        if (level == limit - 1) { /* only A's own entries make fill that is kept */
            for (int k = a->row_starts[pivot]; k < a->row_starts[pivot + 1]; ++k)
                if (a->columns[k] > pivot)
                    cursor = fflowi_ilu_insert(row, cursor, a->columns[k], limit);
        } else if (level < limit) {
            for (int k = upper->row_starts[pivot]; k < upper->row_starts[pivot + 1]; ++k)
                if (upper_levels[k] < limit - level)
                    cursor = fflowi_ilu_insert(row, cursor, upper->columns[k],
                                               level + upper_levels[k] + 1);
        }
    }
}

/* Finds the columns of L and U. */
static fflow_status fflowi_ilu_pattern(fflow_context *ctx, const fflow_csr *a, int limit,
                                       fflow_csr *lower, fflow_csr *upper)
{
    int n = a->row_count;
    size_t lower_count = 0, upper_count = 0,
           guess = (size_t)fflowi_entry_count(a) / (limit ? 1 : 2);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_ilu_row row = {FFLOWI_NEW_RAW(ctx, NULL, int, (size_t)n + 1),
                          FFLOWI_NEW(ctx, NULL, int, n), FFLOWI_NEW(ctx, NULL, int, n), 0, 0};
    int *upper_levels = FFLOWI_NEW_RAW(ctx, NULL, int, limit > 1 ? guess : 1);
    FFLOWI_NEED(row.next && row.levels && row.holders && upper_levels);
    for (int i = 0; i < n; ++i) {
        fflowi_ilu_fill_row(a, i, limit, upper, upper_levels, &row);
        size_t room = (lower_count > upper_count ? lower_count : upper_count) + (size_t)row.count;
        FFLOWI_TRY(fflowi_check_entry_count(ctx, room));
        FFLOWI_GROW(ctx, lower->columns, int, room > guess ? room : guess);
        FFLOWI_GROW(ctx, upper->columns, int, room > guess ? room : guess);
        FFLOWI_GROW(ctx, upper_levels, int, limit > 1 ? room : 1); /* read only past ILU(1) */
        for (int j = row.next[n]; j < i; j = row.next[j])
            lower->columns[lower_count++] = j;
        for (int j = row.next[i]; j < n; j = row.next[j]) {
            upper_levels[limit > 1 ? upper_count : 0] = row.levels[j];
            upper->columns[upper_count++] = j;
        }
        lower->row_starts[i + 1] = (int)lower_count;
        upper->row_starts[i + 1] = (int)upper_count;
    }
    fflowi_release(ctx, mark);
    /* Cholesky frees L, which leaves no gap if it comes last. */
    upper->values = FFLOWI_NEW_RAW(ctx, upper, double, upper_count);
    lower->values = FFLOWI_NEW_RAW(ctx, lower, double, lower_count);
    return lower->values && upper->values ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

/* Eliminates row i in the dense work row w, and returns its pivot. Updates outside the pattern land
 * in entries of w that are cleared before they are next used. */
static double fflowi_ilu_eliminate(const fflowi_ilu *f, const fflow_csr *a, int i, double shift,
                                   double *w)
{
    const fflow_csr *lower = f->lower, *upper = f->upper;
    for (int k = lower->row_starts[i]; k < lower->row_starts[i + 1]; ++k)
        w[lower->columns[k]] = 0;
    for (int k = upper->row_starts[i]; k < upper->row_starts[i + 1]; ++k)
        w[upper->columns[k]] = 0;
    w[i] = 0;
    for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
        w[a->columns[k]] = a->values[k];
    w[i] *= 1 + shift;

    for (int k = lower->row_starts[i]; k < lower->row_starts[i + 1]; ++k) {
        int pivot = lower->columns[k];
        double entry = w[pivot];
        lower->values[k] = entry * f->inverse_pivots[pivot];
        for (int m = upper->row_starts[pivot]; m < upper->row_starts[pivot + 1]; ++m)
            w[upper->columns[m]] -= entry * upper->values[m];
    }
    double inverse = f->inverse_pivots[i] = w[i] != 0 ? 1 / w[i] : 0;
    for (int k = upper->row_starts[i]; k < upper->row_starts[i + 1]; ++k)
        upper->values[k] = inverse * w[upper->columns[k]];
    return w[i];
}

/* Factors A + shift diag(A). Returns the first row whose pivot is unusable, or -1. */
static int fflowi_ilu_factor(const fflowi_ilu *f, const fflow_csr *a, bool is_cholesky,
                             double shift, double *w)
{
    for (int i = 0; i < a->row_count; ++i) {
        double pivot = fflowi_ilu_eliminate(f, a, i, shift, w);
        if (!fflowi_is_finite(pivot) || !((is_cholesky ? pivot : fabs(pivot)) > DBL_MIN))
            return i;
    }
    return -1;
}

/* z = U^-1 D^-1 z. A row is summed from its far end, so that it waits less for the row before. */
static void fflowi_ilu_backward(const fflowi_ilu *f, double *z)
{
    const fflow_csr *upper = f->upper;
    for (int i = upper->row_count - 1; i >= 0; --i) {
        double sum = z[i] * f->inverse_pivots[i];
        fflowi_prefetch_rows(upper, i, -1, z);
        for (int k = upper->row_starts[i + 1] - 1; k >= upper->row_starts[i]; --k)
            sum -= upper->values[k] * z[upper->columns[k]];
        z[i] = sum;
    }
}

static void fflowi_ilu_apply(void *user, const double *r, double *z)
{
    const fflowi_ilu *f = (const fflowi_ilu *)user;
    for (int i = 0; i < f->lower->row_count; ++i) {
        fflowi_prefetch_rows(f->lower, i, 1, z);
        z[i] = r[i] - fflowi_row_times(f->lower, i, z);
    }
    fflowi_ilu_backward(f, z);
}

/* With L = U^T. */
static void fflowi_ic_apply(void *user, const double *r, double *z)
{
    const fflowi_ilu *f = (const fflowi_ilu *)user;
    const fflow_csr *upper = f->upper;
    FFLOWI_COPY(z, r, upper->row_count);
    for (int i = 0; i < upper->row_count; ++i) {
        double value = z[i];
        for (int k = upper->row_starts[i]; k < upper->row_starts[i + 1]; ++k)
            z[upper->columns[k]] -= upper->values[k] * value;
    }
    fflowi_ilu_backward(f, z);
}

static fflow_status fflowi_ilu_build(fflow_context *ctx, const fflow_csr *a, int level,
                                     bool is_cholesky, fflow_preconditioner **result)
{
    int n = a->row_count;
    fflowi_ilu *f = FFLOWI_NEW(ctx, NULL, fflowi_ilu, 1);
    FFLOWI_NEED(f);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    f->lower = fflowi_csr_allocate(ctx, n, n, 0);
    f->upper = fflowi_csr_allocate(ctx, n, n, 0);
    f->inverse_pivots = FFLOWI_NEW_RAW(ctx, f, double, n);
    double *w = FFLOWI_NEW(ctx, NULL, double, n);
    FFLOWI_NEED(f->lower && f->upper && f->inverse_pivots && w);
    FFLOWI_TRY(fflowi_ilu_pattern(ctx, a, level, f->lower, f->upper));

    int bad_row = fflowi_ilu_factor(f, a, is_cholesky, 0, w);
    for (int attempt = 0; is_cholesky && bad_row >= 0 && attempt < 8; ++attempt)
        bad_row = fflowi_ilu_factor(f, a, true, ldexp(1e-3, 2 * attempt), w);
    if (bad_row >= 0)
        return FFLOWI_FAIL(
            ctx, FFLOW_SINGULAR,
            is_cholesky
                ? "incomplete Cholesky failed in row %d: the matrix is not positive definite"
                : "ILU met a zero pivot in row %d",
            bad_row);

    f->preconditioner.apply = is_cholesky ? fflowi_ic_apply : fflowi_ilu_apply;
    f->preconditioner.user = f;
    f->preconditioner.level_count = 1;
    f->preconditioner.entry_count = (size_t)n + (size_t)fflowi_entry_count(f->upper) +
                                    (size_t)(is_cholesky ? 0 : fflowi_entry_count(f->lower));
    fflowi_adopt(f, f->upper);
    if (is_cholesky)
        f->lower = NULL;
    else
        fflowi_adopt(f, f->lower);
    fflowi_release(ctx, mark);
    *result = &f->preconditioner;
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_ILU_H */

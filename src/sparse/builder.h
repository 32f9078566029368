/* Builds a matrix whose rows are sums of unknown length, a row at a time and on all threads. */
#ifndef FFLOW_SPARSE_BUILDER_H
#define FFLOW_SPARSE_BUILDER_H

#include "csr.h"

/* A sparse vector being summed: dense values, and a list of the columns in use. */
typedef struct fflowi_row_sum {
    double *values;
    int *columns, count;
    unsigned short *is_used; /* not char, which could alias the arrays in the inner loops */
} fflowi_row_sum;

static bool fflowi_row_sum_allocate(fflow_context *ctx, fflowi_row_sum *sum, int column_count)
{
    sum->count = 0;
    sum->values = FFLOWI_NEW(ctx, NULL, double, column_count);
    sum->columns = FFLOWI_NEW_RAW(ctx, NULL, int, (size_t)column_count + 1);
    sum->is_used = FFLOWI_NEW(ctx, NULL, unsigned short, column_count);
    return sum->values && sum->columns && sum->is_used;
}

/* Without a branch: whether a column is new cannot be predicted. */
static inline void fflowi_row_touch(fflowi_row_sum *sum, int column)
{
    sum->columns[sum->count] = column;
    sum->count += !sum->is_used[column];
    sum->is_used[column] = 1;
}

static inline void fflowi_row_add(fflowi_row_sum *sum, int column, double value)
{
    sum->values[column] += value;
    fflowi_row_touch(sum, column);
}

/* sum += factor * a's row */
static inline void fflowi_row_add_row(fflowi_row_sum *sum, double factor, const fflow_csr *a,
                                      int row)
{
    fflowi_row_sum local = *sum;
    for (int k = a->row_starts[row], end = a->row_starts[row + 1]; k < end; ++k)
        fflowi_row_add(&local, a->columns[k], factor * a->values[k]);
    sum->count = local.count;
}

/* Returns a column's value and clears it. Reset the count once all are taken. */
static inline double fflowi_row_take(fflowi_row_sum *sum, int column)
{
    double value = sum->values[column];
    sum->values[column] = 0;
    sum->is_used[column] = 0;
    return value;
}

/* Adds up one row in `sum`. `spare` is work space, to be left clear. */
typedef void fflowi_row_maker(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare);

typedef struct fflowi_builder {
    int row_count, column_count;
    int spare_count;        /* the columns of `spare` */
    double entries_per_row; /* a guess */
    bool is_sorted;
    fflowi_row_maker *make_row;
    const void *job;
} fflowi_builder;

typedef struct fflowi_build_chunk {
    fflowi_row_sum sum, spare;
    int rows_done;
    size_t used;
} fflowi_build_chunk;

/* Each chunk fills a share of the matrix's arrays, and stops if that is full. */
typedef struct fflowi_build {
    const fflowi_builder *builder;
    fflow_csr *matrix;
    size_t share;
    fflowi_build_chunk *chunks;
} fflowi_build;

/* Leaves the rows' sizes in row_starts. Returns 1 if it ran out of room. */
static double fflowi_build_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_build *build = (const fflowi_build *)job;
    fflowi_build_chunk state = build->chunks[chunk.index];
    int *columns = FFLOWI_ROW(build->matrix->columns, chunk.index, build->share);
    double *values = FFLOWI_ROW(build->matrix->values, chunk.index, build->share);
    bool fits = true;
    for (int row = chunk.begin + state.rows_done; fits && row < chunk.end; ++row) {
        state.sum.count = 0;
        build->builder->make_row(build->builder->job, row, &state.sum, &state.spare);
        if (build->builder->is_sorted)
            fflowi_sort(state.sum.columns, state.sum.count);
        fits = state.used + (size_t)state.sum.count <= build->share;
        for (int k = 0; k < state.sum.count; ++k) {
            double value = fflowi_row_take(&state.sum, state.sum.columns[k]);
            if (fits) {
                columns[state.used] = state.sum.columns[k];
                values[state.used++] = value;
            }
        }
        build->matrix->row_starts[row + 1] = state.sum.count;
        state.rows_done += fits;
    }
    build->chunks[chunk.index] = state;
    return !fits;
}

static void fflowi_build_move(const fflowi_build *build, int chunk, size_t to)
{
    size_t from = (size_t)chunk * build->share, count = build->chunks[chunk].used;
    if (from == to)
        return;
    memmove(build->matrix->columns + to, build->matrix->columns + from, count * sizeof(int));
    memmove(build->matrix->values + to, build->matrix->values + from, count * sizeof(double));
}

static fflow_status fflowi_build_widen(fflow_context *ctx, fflowi_build *build, int chunk_count)
{
    size_t share = build->share + build->share / 2 + 16, total = share * (size_t)chunk_count;
    FFLOWI_TRY(fflowi_check_entry_count(ctx, total));
    FFLOWI_GROW(ctx, build->matrix->columns, int, total);
    FFLOWI_GROW(ctx, build->matrix->values, double, total);
    for (int i = chunk_count - 1; i > 0; --i)
        fflowi_build_move(build, i, (size_t)i * share);
    build->share = share;
    return FFLOW_OK;
}

/* The matrix is scratch. */
static fflow_status fflowi_csr_build(fflow_context *ctx, const fflowi_builder *builder,
                                     fflow_csr **matrix)
{
    int rows = builder->row_count;
    int chunk_count = fflowi_chunk_count(rows > builder->spare_count ? rows : builder->spare_count);
    fflowi_build build = {builder, NULL, (size_t)(builder->entries_per_row * rows / chunk_count),
                          NULL};
    FFLOWI_TRY(fflowi_check_entry_count(ctx, build.share * (size_t)chunk_count));
    build.matrix =
        fflowi_csr_allocate(ctx, rows, builder->column_count, build.share * (size_t)chunk_count);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    build.chunks = FFLOWI_NEW(ctx, NULL, fflowi_build_chunk, chunk_count);
    FFLOWI_NEED(build.matrix && build.chunks);
    for (int i = 0; i < chunk_count; ++i)
        if (!fflowi_row_sum_allocate(ctx, &build.chunks[i].sum, builder->column_count) ||
            !fflowi_row_sum_allocate(ctx, &build.chunks[i].spare, builder->spare_count))
            return FFLOW_OUT_OF_MEMORY;

    while (fflowi_run_chunks(fflowi_build_rows, &build, rows, chunk_count) > 0)
        FFLOWI_TRY(fflowi_build_widen(ctx, &build, chunk_count));
    size_t end = 0;
    for (int i = 0; i < chunk_count; end += build.chunks[i++].used)
        fflowi_build_move(&build, i, end);
    fflowi_accumulate(build.matrix->row_starts, rows);
    fflowi_release(ctx, mark);
    *matrix = build.matrix;
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_BUILDER_H */

/* Builds a matrix whose rows are sums of unknown length, a row at a time and on all threads. */
#ifndef FFLOW_SPARSE_BUILDER_H
#define FFLOW_SPARSE_BUILDER_H

#include "csr.h"

/* A sparse vector being summed: dense values, and a list of the columns in use. */
typedef struct fflow_row_sum {
    double *values;
    int *columns, count;
    unsigned short *is_used; /* not char, which could alias the arrays in the inner loops */
} fflow_row_sum;

static bool fflow_row_sum_allocate(fflow_context *ctx, fflow_row_sum *sum, int column_count)
{
    sum->count = 0;
    sum->values = FFLOW_NEW(ctx, NULL, double, column_count);
    sum->columns = FFLOW_NEW_RAW(ctx, NULL, int, (size_t)column_count + 1);
    sum->is_used = FFLOW_NEW(ctx, NULL, unsigned short, column_count);
    return sum->values && sum->columns && sum->is_used;
}

/* Without a branch: whether a column is new cannot be predicted. */
static inline void fflow_row_touch(fflow_row_sum *sum, int column)
{
    sum->columns[sum->count] = column;
    sum->count += !sum->is_used[column];
    sum->is_used[column] = 1;
}

static inline void fflow_row_add(fflow_row_sum *sum, int column, double value)
{
    sum->values[column] += value;
    fflow_row_touch(sum, column);
}

/* sum += factor * a's row */
static inline void fflow_row_add_row(fflow_row_sum *sum, double factor, const fflow_csr *a, int row)
{
    fflow_row_sum local = *sum;
    for (int k = a->row_starts[row], end = a->row_starts[row + 1]; k < end; ++k)
        fflow_row_add(&local, a->columns[k], factor * a->values[k]);
    sum->count = local.count;
}

/* Returns a column's value and clears it. Reset the count once all are taken. */
static inline double fflow_row_take(fflow_row_sum *sum, int column)
{
    double value = sum->values[column];
    sum->values[column] = 0;
    sum->is_used[column] = 0;
    return value;
}

/* Adds up one row in `sum`. `spare` is work space, to be left clear. */
typedef void fflow_row_maker(const void *job, int row, fflow_row_sum *sum, fflow_row_sum *spare);

typedef struct fflow_builder {
    int row_count, column_count;
    int spare_count;        /* the columns of `spare` */
    double entries_per_row; /* a guess */
    bool is_sorted;
    fflow_row_maker *make_row;
    const void *job;
} fflow_builder;

typedef struct fflow_build_chunk {
    fflow_row_sum sum, spare;
    int rows_done;
    size_t used;
} fflow_build_chunk;

/* Each chunk fills a share of the matrix's arrays, and stops if that is full. */
typedef struct fflow_build {
    const fflow_builder *builder;
    fflow_csr *matrix;
    size_t share;
    fflow_build_chunk *chunks;
} fflow_build;

/* Leaves the rows' sizes in row_starts. Returns 1 if it ran out of room. */
static double fflow_build_rows(void *job, fflow_chunk chunk)
{
    const fflow_build *build = (const fflow_build *)job;
    fflow_build_chunk state = build->chunks[chunk.index];
    int *columns = FFLOW_ROW(build->matrix->columns, chunk.index, build->share);
    double *values = FFLOW_ROW(build->matrix->values, chunk.index, build->share);
    bool fits = true;
    for (int row = chunk.begin + state.rows_done; fits && row < chunk.end; ++row) {
        state.sum.count = 0;
        build->builder->make_row(build->builder->job, row, &state.sum, &state.spare);
        if (build->builder->is_sorted)
            fflow_sort(state.sum.columns, state.sum.count);
        fits = state.used + (size_t)state.sum.count <= build->share;
        for (int k = 0; k < state.sum.count; ++k) {
            double value = fflow_row_take(&state.sum, state.sum.columns[k]);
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

static void fflow_build_move(const fflow_build *build, int chunk, size_t to)
{
    size_t from = (size_t)chunk * build->share, count = build->chunks[chunk].used;
    if (from == to)
        return;
    memmove(build->matrix->columns + to, build->matrix->columns + from, count * sizeof(int));
    memmove(build->matrix->values + to, build->matrix->values + from, count * sizeof(double));
}

static fflow_status fflow_build_widen(fflow_context *ctx, fflow_build *build, int chunk_count)
{
    size_t share = build->share + build->share / 2 + 16, total = share * (size_t)chunk_count;
    FFLOW_TRY(fflow_check_entry_count(ctx, total));
    FFLOW_GROW(ctx, build->matrix->columns, int, total);
    FFLOW_GROW(ctx, build->matrix->values, double, total);
    for (int i = chunk_count - 1; i > 0; --i)
        fflow_build_move(build, i, (size_t)i * share);
    build->share = share;
    return FFLOW_OK;
}

/* The matrix is scratch. */
static fflow_status fflow_csr_build(fflow_context *ctx, const fflow_builder *builder,
                                    fflow_csr **matrix)
{
    int rows = builder->row_count;
    int chunk_count = fflow_chunk_count(rows > builder->spare_count ? rows : builder->spare_count);
    fflow_build build = {builder, NULL, (size_t)(builder->entries_per_row * rows / chunk_count),
                         NULL};
    FFLOW_TRY(fflow_check_entry_count(ctx, build.share * (size_t)chunk_count));
    build.matrix =
        fflow_csr_allocate(ctx, rows, builder->column_count, build.share * (size_t)chunk_count);
    fflow_mark mark = fflow_mark_scratch(ctx);
    build.chunks = FFLOW_NEW(ctx, NULL, fflow_build_chunk, chunk_count);
    if (!build.matrix || !build.chunks)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < chunk_count; ++i)
        if (!fflow_row_sum_allocate(ctx, &build.chunks[i].sum, builder->column_count) ||
            !fflow_row_sum_allocate(ctx, &build.chunks[i].spare, builder->spare_count))
            return FFLOW_OUT_OF_MEMORY;

    while (fflow_run_chunks(fflow_build_rows, &build, rows, chunk_count) > 0)
        FFLOW_TRY(fflow_build_widen(ctx, &build, chunk_count));
    size_t end = 0;
    for (int i = 0; i < chunk_count; end += build.chunks[i++].used)
        fflow_build_move(&build, i, end);
    fflow_accumulate(build.matrix->row_starts, rows);
    fflow_release(ctx, mark);
    *matrix = build.matrix;
    return FFLOW_OK;
}

#endif /* FFLOW_SPARSE_BUILDER_H */

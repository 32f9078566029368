/* Algebraic multigrid. The hierarchy is computed in double precision and stored in single, which
 * halves the memory that a cycle reads. The Krylov method around it restores the accuracy. */
#ifndef FFLOW_SPARSE_AMG_H
#define FFLOW_SPARSE_AMG_H

#include "aggregate.h"
#include "clusters.h"
#include "vector_simd.h"

#define FFLOW_MAX_LEVELS 24
#define FFLOW_SMALL_LEVEL 15 /* one this many times smaller than the finest is cycled twice */

typedef struct fflow_level {
    int size;
    fflow_smoother smoother;
    fflow_clusters clusters;
    fflow_transfer transfer;     /* to the next level */
    double *factor, *solution;   /* on a last level that is solved directly */
    float *kept, *row_sums;      /* [size] on a level that is cycled twice */
    struct fflow_level *coarser; /* NULL on the last level */
} fflow_level;

typedef struct fflow_amg {
    fflow_preconditioner preconditioner;
    fflow_level *finest;
    double factor; /* the matrices are stored times this, to suit a float's range */
    /* While it is applied: */
    const double *r;
    double *z, r_scale;
} fflow_amg;

static void fflow_solve_last_level(const fflow_level *level)
{
    for (int i = 0; i < level->size; ++i)
        level->solution[i] = level->smoother.b[i];
    fflow_cholesky_solve(level->size, level->factor, level->solution);
    for (int i = 0; i < level->size; ++i)
        level->smoother.x[i] = (float)level->solution[i];
}

static void fflow_cycle(fflow_level *level);

/* One pass from b to x, which uses b up. The recursion is at most FFLOW_MAX_LEVELS deep.
 * NOLINTNEXTLINE(misc-no-recursion) */
static void fflow_pass(fflow_level *level)
{
    fflow_smooth_before(&level->smoother);
    fflow_relax_clusters_before(&level->clusters, &level->smoother);
    if (level->coarser) {
        fflow_restrict(&level->transfer);
        fflow_cycle(level->coarser);
        fflow_prolong(&level->transfer);
    }
    fflow_relax_clusters_after(&level->clusters, &level->smoother);
    fflow_smooth_after(&level->smoother);
}

/* A V-cycle on the fine levels. On the small ones, where it costs little, a second pass on the
 * residual makes it a W-cycle, which keeps the iterations from growing with the levels.
 * NOLINTNEXTLINE(misc-no-recursion) */
static void fflow_cycle(fflow_level *level)
{
    const fflow_smoother *s = &level->smoother;
    if (level->factor) {
        fflow_solve_last_level(level);
        return;
    }
    if (level->kept)
        FFLOW_COPY(level->kept, s->b, level->size);
    fflow_pass(level);
    if (!level->kept)
        return;
    FFLOW_COPY(s->b, level->kept, level->size);
    fflow_subtract_product(s, level->row_sums, s->b);
    FFLOW_COPY(level->kept, s->x, level->size);
    fflow_pass(level);
    for (int i = 0; i < level->size; ++i)
        s->x[i] += level->kept[i];
}

static double fflow_amg_squares(void *job, fflow_chunk chunk)
{
    const double *r = ((const fflow_amg *)job)->r + chunk.begin;
    return fflow_inner(chunk.end - chunk.begin, r, r);
}

static double fflow_amg_load(void *job, fflow_chunk chunk)
{
    const fflow_amg *amg = (const fflow_amg *)job;
    for (int i = chunk.begin; i < chunk.end; ++i)
        amg->finest->smoother.b[i] = (float)(amg->r_scale * amg->r[i]);
    return 0;
}

static double fflow_amg_unload(void *job, fflow_chunk chunk)
{
    const fflow_amg *amg = (const fflow_amg *)job;
    double scale = amg->factor / amg->r_scale;
    for (int i = chunk.begin; i < chunk.end; ++i)
        amg->z[i] = scale * amg->finest->smoother.x[i];
    return 0;
}

static void fflow_amg_apply(void *user, const double *r, double *z)
{
    fflow_amg *amg = (fflow_amg *)user;
    int n = amg->finest->size;
    amg->r = r;
    amg->z = z;
    double squares = fflow_run(fflow_amg_squares, amg, n);
    amg->r_scale = squares > 0 ? 1 / sqrt(squares) : 1;
    fflow_run(fflow_amg_load, amg, n);
    fflow_cycle(amg->finest);
    fflow_run(fflow_amg_unload, amg, n);
}

static fflow_level *fflow_add_level(fflow_context *ctx, fflow_amg *amg, fflow_level *finer,
                                    int size)
{
    fflow_level *level = FFLOW_NEW(ctx, amg, fflow_level, 1);
    bool is_doubled =
        finer && size < amg->finest->size / FFLOW_SMALL_LEVEL && size < finer->size / 4;
    float *vectors = FFLOW_NEW_RAW(ctx, amg, float, (is_doubled ? 5 : 3) * (size_t)size);
    if (!level || !vectors)
        return NULL;
    level->size = size;
    level->smoother.x = vectors;
    level->smoother.b = FFLOW_ROW(vectors, 1, size);
    level->smoother.r = FFLOW_ROW(vectors, 2, size);
    level->kept = is_doubled ? FFLOW_ROW(vectors, 3, size) : NULL;
    level->row_sums = is_doubled ? FFLOW_ROW(vectors, 4, size) : NULL;
    ++amg->preconditioner.level_count;
    if (!finer)
        return amg->finest = level;
    finer->transfer.fine = &finer->smoother;
    finer->transfer.coarse = &level->smoother;
    return finer->coarser = level;
}

static fflow_status fflow_factor_last_level(fflow_context *ctx, fflow_amg *amg, const fflow_csr *a,
                                            fflow_level *level)
{
    size_t n = (size_t)a->row_count;
    level->factor = FFLOW_NEW(ctx, amg, double, n *n + n);
    if (!level->factor)
        return FFLOW_OUT_OF_MEMORY;
    level->solution = level->factor + n * n;
    for (int i = 0; i < a->row_count; ++i)
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            FFLOW_ROW(level->factor, i, n)[a->columns[k]] = amg->factor * a->values[k];
    if (!fflow_cholesky(a->row_count, level->factor) && level == amg->finest)
        return FFLOW_FAIL(ctx, FFLOW_SINGULAR, "the matrix is not positive definite");
    amg->preconditioner.entry_count += n * n;
    return FFLOW_OK;
}

typedef struct fflow_scaling {
    const fflow_csr *a;
    double *scales;
} fflow_scaling;

/* scales = 1 / sqrt(a_ii), or 0 where a_ii is not positive. Returns how often that is. */
static double fflow_scale_rows(void *job, fflow_chunk chunk)
{
    const fflow_scaling *s = (const fflow_scaling *)job;
    int bad_count = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        double diagonal = fflow_csr_diagonal(s->a, i);
        s->scales[i] = diagonal > 0 ? 1 / sqrt(diagonal) : 0;
        bad_count += !(diagonal > 0);
    }
    return bad_count;
}

/* Sets up a level's smoothers. Unless *coarse is given, finds it and *prolongator. */
static fflow_status fflow_prepare_level(fflow_context *ctx, fflow_amg *amg, const fflow_csr *a,
                                        fflow_level *level, int depth,
                                        fflow_prolongator **prolongator, fflow_csr **coarse)
{
    fflow_scaling s = {a, FFLOW_NEW_RAW(ctx, NULL, double, a->row_count)};
    if (!s.scales)
        return FFLOW_OUT_OF_MEMORY;
    if (fflow_run(fflow_scale_rows, &s, a->row_count) > 0 && level == amg->finest)
        return FFLOW_FAIL(ctx, FFLOW_SINGULAR,
                          "the matrix is not positive definite: a diagonal entry is not positive");
    FFLOW_TRY(fflow_smoother_build(ctx, amg, a, s.scales, amg->factor, &level->smoother));
    FFLOW_TRY(fflow_clusters_build(ctx, amg, a, s.scales, amg->factor, &level->clusters));
    for (int i = 0; level->row_sums && i < a->row_count; ++i) {
        double sum = 0;
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            sum += a->values[k];
        level->row_sums[i] = (float)(amg->factor * sum);
    }
    if (!*coarse)
        FFLOW_TRY(fflow_coarsen(ctx, a, s.scales, depth, prolongator, coarse));
    fflow_free(ctx, s.scales);
    amg->preconditioner.entry_count += ((size_t)fflow_entry_count(a) + (size_t)a->row_count) / 2;
    return FFLOW_OK;
}

/* A scratch hierarchy for a. The caller may supply the first prolongator and coarse matrix, which
 * are taken over; otherwise they are NULL. */
static fflow_status fflow_amg_build(fflow_context *ctx, const fflow_csr *a,
                                    fflow_prolongator *prolongator, fflow_csr *coarse,
                                    fflow_preconditioner **result)
{
    fflow_amg *amg = FFLOW_NEW(ctx, NULL, fflow_amg, 1);
    if (!amg)
        return FFLOW_OUT_OF_MEMORY;
    amg->preconditioner.apply = fflow_amg_apply;
    amg->preconditioner.user = amg;
    double diagonal = a->row_count > 0 ? fflow_csr_diagonal(a, a->row_count / 2) : 1;
    amg->factor = diagonal > 0 ? 1 / diagonal : 1;
    /* A dense factor of this size is about as large as a few vectors. */
    double direct_size = fflow_min(20 + sqrt(a->row_count), 300);

    fflow_level *level = NULL;
    fflow_csr *held = NULL;
    for (int depth = coarse ? -1 : 0; a; ++depth) {
        level = fflow_add_level(ctx, amg, level, a->row_count);
        if (!level)
            return FFLOW_OUT_OF_MEMORY;
        bool is_direct = a->row_count <= direct_size;
        if (is_direct)
            FFLOW_TRY(fflow_factor_last_level(ctx, amg, a, level));
        else
            FFLOW_TRY(fflow_prepare_level(ctx, amg, a, level, depth, &prolongator, &coarse));
        bool goes_on = !is_direct && coarse->row_count > 0 && depth + 2 < FFLOW_MAX_LEVELS;
        if (goes_on)
            FFLOW_TRY(fflow_transfer_build(ctx, amg, prolongator, &level->transfer));
        else
            fflow_free(ctx, prolongator);
        fflow_free(ctx, held);
        held = coarse;
        a = goes_on ? coarse : NULL;
        prolongator = NULL;
        coarse = NULL;
    }
    fflow_free(ctx, held);
    *result = &amg->preconditioner;
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_amg_create(fflow_context *ctx, const fflow_csr *matrix,
                                        fflow_preconditioner **preconditioner)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_preconditioner *made = NULL;
    fflow_status status = fflow_csr_check_square(ctx, matrix);
    if (status == FFLOW_OK)
        status = fflow_amg_build(ctx, matrix, NULL, NULL, &made);
    *preconditioner = (fflow_preconditioner *)fflow_leave(ctx, mark, status, made);
    return status;
}

#endif /* FFLOW_SPARSE_AMG_H */

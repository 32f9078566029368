/* Algebraic multigrid. The hierarchy is computed in double precision and stored in single, which
 * halves the memory that a cycle reads. The Krylov method around it restores the accuracy. */
#ifndef FFLOW_SPARSE_AMG_H
#define FFLOW_SPARSE_AMG_H

#include "aggregate.h"
#include "clusters.h"
#include "vector_simd.h"

#define FFLOWI_MAX_LEVELS 24
#define FFLOWI_SMALL_LEVEL 15 /* one this many times smaller than the finest is cycled twice */

typedef struct fflowi_level {
    int size;
    fflowi_smoother smoother;
    fflowi_clusters clusters;
    fflowi_transfer transfer;     /* to the next level */
    double *factor, *solution;    /* on a last level that is solved directly */
    float *kept, *row_sums;       /* [size] on a level that is cycled twice */
    struct fflowi_level *coarser; /* NULL on the last level */
} fflowi_level;

typedef struct fflowi_amg {
    fflow_preconditioner preconditioner;
    fflowi_level *finest;
    double factor; /* the matrices are stored times this, to suit a float's range */
    /* While it is applied: */
    const double *r;
    double *z, r_scale;
} fflowi_amg;

static void fflowi_solve_last_level(const fflowi_level *level)
{
    for (int i = 0; i < level->size; ++i)
        level->solution[i] = level->smoother.b[i];
    fflowi_cholesky_solve(level->size, level->factor, level->solution);
    for (int i = 0; i < level->size; ++i)
        level->smoother.x[i] = (float)level->solution[i];
}

static void fflowi_cycle(fflowi_level *level);

/* One pass from b to x, which uses b up. The recursion is at most FFLOWI_MAX_LEVELS deep.
 * NOLINTNEXTLINE(misc-no-recursion) */
static void fflowi_pass(fflowi_level *level)
{
    fflowi_smooth_before(&level->smoother);
    fflowi_relax_clusters_before(&level->clusters, &level->smoother);
    if (level->coarser) {
        fflowi_restrict(&level->transfer);
        fflowi_cycle(level->coarser);
        fflowi_prolong(&level->transfer);
    }
    fflowi_relax_clusters_after(&level->clusters, &level->smoother);
    fflowi_smooth_after(&level->smoother);
}

/* A V-cycle on the fine levels. On the small ones, where it costs little, a second pass on the
 * residual makes it a W-cycle, which keeps the iterations from growing with the levels.
 * NOLINTNEXTLINE(misc-no-recursion) */
static void fflowi_cycle(fflowi_level *level)
{
    const fflowi_smoother *s = &level->smoother;
    if (level->factor) {
        fflowi_solve_last_level(level);
        return;
    }
    if (level->kept)
        FFLOWI_COPY(level->kept, s->b, level->size);
    fflowi_pass(level);
    if (!level->kept)
        return;
    FFLOWI_COPY(s->b, level->kept, level->size);
    fflowi_subtract_product(s, level->row_sums, s->b);
    FFLOWI_COPY(level->kept, s->x, level->size);
    fflowi_pass(level);
    for (int i = 0; i < level->size; ++i)
        s->x[i] += level->kept[i];
}

static double fflowi_amg_squares(void *job, fflowi_chunk chunk)
{
    const double *r = ((const fflowi_amg *)job)->r + chunk.begin;
    return fflowi_inner(chunk.end - chunk.begin, r, r);
}

static double fflowi_amg_load(void *job, fflowi_chunk chunk)
{
    const fflowi_amg *amg = (const fflowi_amg *)job;
    for (int i = chunk.begin; i < chunk.end; ++i)
        amg->finest->smoother.b[i] = (float)(amg->r_scale * amg->r[i]);
    return 0;
}

static double fflowi_amg_unload(void *job, fflowi_chunk chunk)
{
    const fflowi_amg *amg = (const fflowi_amg *)job;
    double scale = amg->factor / amg->r_scale;
    for (int i = chunk.begin; i < chunk.end; ++i)
        amg->z[i] = scale * amg->finest->smoother.x[i];
    return 0;
}

static void fflowi_amg_apply(void *user, const double *r, double *z)
{
    fflowi_amg *amg = (fflowi_amg *)user;
    int n = amg->finest->size;
    amg->r = r;
    amg->z = z;
    double squares = fflowi_run(fflowi_amg_squares, amg, n);
    amg->r_scale = squares > 0 ? 1 / sqrt(squares) : 1;
    fflowi_run(fflowi_amg_load, amg, n);
    fflowi_cycle(amg->finest);
    fflowi_run(fflowi_amg_unload, amg, n);
}

static fflowi_level *fflowi_add_level(fflow_context *ctx, fflowi_amg *amg, fflowi_level *finer,
                                      int size)
{
    fflowi_level *level = FFLOWI_NEW(ctx, amg, fflowi_level, 1);
    bool is_doubled =
        finer && size < amg->finest->size / FFLOWI_SMALL_LEVEL && size < finer->size / 4;
    float *vectors = FFLOWI_NEW_RAW(ctx, amg, float, (is_doubled ? 5 : 3) * (size_t)size);
    if (!level || !vectors)
        return NULL;
    level->size = size;
    level->smoother.x = vectors;
    level->smoother.b = FFLOWI_ROW(vectors, 1, size);
    level->smoother.r = FFLOWI_ROW(vectors, 2, size);
    level->kept = is_doubled ? FFLOWI_ROW(vectors, 3, size) : NULL;
    level->row_sums = is_doubled ? FFLOWI_ROW(vectors, 4, size) : NULL;
    ++amg->preconditioner.level_count;
    if (!finer)
        return amg->finest = level;
    finer->transfer.fine = &finer->smoother;
    finer->transfer.coarse = &level->smoother;
    return finer->coarser = level;
}

static fflow_status fflowi_factor_last_level(fflow_context *ctx, fflowi_amg *amg,
                                             const fflow_csr *a, fflowi_level *level)
{
    size_t n = (size_t)a->row_count;
    level->factor = FFLOWI_NEW(ctx, amg, double, n *n + n);
    FFLOWI_NEED(level->factor);
    level->solution = level->factor + n * n;
    for (int i = 0; i < a->row_count; ++i)
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            FFLOWI_ROW(level->factor, i, n)[a->columns[k]] = amg->factor * a->values[k];
    if (!fflowi_cholesky(a->row_count, level->factor) && level == amg->finest)
        return FFLOWI_FAIL(ctx, FFLOW_SINGULAR, "the matrix is not positive definite");
    amg->preconditioner.entry_count += n * n;
    return FFLOW_OK;
}

typedef struct fflowi_scaling {
    const fflow_csr *a;
    double *scales;
} fflowi_scaling;

/* scales = 1 / sqrt(a_ii), or 0 where a_ii is not positive. Returns how often that is. */
static double fflowi_scale_rows(void *job, fflowi_chunk chunk)
{
    const fflowi_scaling *s = (const fflowi_scaling *)job;
    int bad_count = 0;
    for (int i = chunk.begin; i < chunk.end; ++i) {
        double diagonal = fflowi_csr_diagonal(s->a, i);
        s->scales[i] = diagonal > 0 ? 1 / sqrt(diagonal) : 0;
        bad_count += !(diagonal > 0);
    }
    return bad_count;
}

/* Sets up a level's smoothers. If there is a *coarse to be found, finds it and *prolongator. */
static fflow_status fflowi_prepare_level(fflow_context *ctx, fflowi_amg *amg, const fflow_csr *a,
                                         fflowi_level *level, double threshold,
                                         fflowi_prolongator **prolongator, fflow_csr **coarse)
{
    fflowi_scaling s = {a, FFLOWI_NEW_RAW(ctx, NULL, double, a->row_count)};
    FFLOWI_NEED(s.scales);
    if (fflowi_run(fflowi_scale_rows, &s, a->row_count) > 0 && level == amg->finest)
        return FFLOWI_FAIL(ctx, FFLOW_SINGULAR,
                           "the matrix is not positive definite: a diagonal entry is not positive");
    FFLOWI_TRY(fflowi_smoother_build(ctx, amg, a, s.scales, amg->factor, &level->smoother));
    FFLOWI_TRY(fflowi_clusters_build(ctx, amg, a, s.scales, amg->factor, &level->clusters));
    for (int i = 0; level->row_sums && i < a->row_count; ++i) {
        double sum = 0;
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            sum += a->values[k];
        level->row_sums[i] = (float)(amg->factor * sum);
    }
    if (coarse && !*coarse)
        FFLOWI_TRY(fflowi_coarsen(ctx, a, s.scales, threshold, 0, prolongator, coarse));
    fflow_free(ctx, s.scales);
    amg->preconditioner.entry_count += ((size_t)fflowi_entry_count(a) + (size_t)a->row_count) / 2;
    return FFLOW_OK;
}

static fflowi_amg *fflowi_amg_allocate(fflow_context *ctx, double factor)
{
    fflowi_amg *amg = FFLOWI_NEW(ctx, NULL, fflowi_amg, 1);
    if (!amg)
        return NULL;
    amg->preconditioner.apply = fflowi_amg_apply;
    amg->preconditioner.user = amg;
    amg->factor = factor;
    return amg;
}

/* A scratch hierarchy that puts a's level on top of another, which must outlive it. It takes over
 * the prolongator. */
static inline fflow_status fflowi_amg_extend(fflow_context *ctx, const fflow_csr *a,
                                             fflowi_prolongator *prolongator,
                                             const fflowi_amg *below, fflow_preconditioner **result)
{
    fflowi_amg *amg = fflowi_amg_allocate(ctx, below->factor);
    fflowi_level *level = amg ? fflowi_add_level(ctx, amg, NULL, a->row_count) : NULL;
    FFLOWI_NEED(level);
    FFLOWI_TRY(fflowi_prepare_level(ctx, amg, a, level, 0, NULL, NULL));
    level->coarser = below->finest;
    level->transfer.fine = &level->smoother;
    level->transfer.coarse = &below->finest->smoother;
    *result = &amg->preconditioner;
    return fflowi_transfer_build(ctx, amg, prolongator, &level->transfer);
}

/* A scratch hierarchy for a. The caller may supply the first prolongator and coarse matrix, which
 * are taken over; otherwise they are NULL. */
static fflow_status fflowi_amg_build(fflow_context *ctx, const fflow_csr *a, double strength,
                                     fflowi_prolongator *prolongator, fflow_csr *coarse,
                                     fflow_preconditioner **result)
{
    double diagonal = a->row_count > 0 ? fflowi_csr_diagonal(a, a->row_count / 2) : 1;
    fflowi_amg *amg = fflowi_amg_allocate(ctx, diagonal > 0 ? 1 / diagonal : 1);
    FFLOWI_NEED(amg);
    /* A dense factor of this size is about as large as a few vectors. */
    double direct_size = fflowi_min(20 + sqrt(a->row_count), 300);

    fflowi_level *level = NULL;
    fflow_csr *held = NULL;
    for (int depth = coarse ? -1 : 0; a; ++depth) {
        level = fflowi_add_level(ctx, amg, level, a->row_count);
        FFLOWI_NEED(level);
        bool is_direct = a->row_count <= direct_size;
        if (is_direct)
            FFLOWI_TRY(fflowi_factor_last_level(ctx, amg, a, level));
        else
            FFLOWI_TRY(fflowi_prepare_level(ctx, amg, a, level, ldexp(strength, -depth),
                                            &prolongator, &coarse));
        bool goes_on = !is_direct && coarse->row_count > 0 && depth + 2 < FFLOWI_MAX_LEVELS;
        if (goes_on)
            FFLOWI_TRY(fflowi_transfer_build(ctx, amg, prolongator, &level->transfer));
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

#endif /* FFLOW_SPARSE_AMG_H */

/* The public calls of the sparse linear algebra. */
#ifndef FFLOW_SPARSE_CALLS_H
#define FFLOW_SPARSE_CALLS_H

#include "csr.h"
#if FFLOWI_HAS(BLOCKS)
#include "eigen.h"
#endif
#if FFLOWI_HAS(MULTIGRID)
#include "amg.h"
#endif

FFLOW_API fflow_status fflow_csr_create(fflow_context *ctx, int row_count, int column_count,
                                        const int *rows, const int *columns, const double *values,
                                        int count, fflow_csr **matrix)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_csr *made = NULL;
    fflow_status status = FFLOWI_CALL(BLOCKS, fflowi_csr_from_entries, ctx, row_count, column_count,
                                      rows, columns, values, count, &made);
    *matrix = (fflow_csr *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_csr_spectral_radius(fflow_context *ctx, const fflow_csr *matrix,
                                                 double *radius)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(ctx, mark,
                         FFLOWI_CALL(BLOCKS, fflowi_power_iteration, ctx, matrix, radius));
}

FFLOW_API fflow_status fflow_csr_eigenvalues(fflow_context *ctx, const fflow_csr *matrix,
                                             double *real, double *imaginary)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(
        ctx, mark, FFLOWI_CALL(BLOCKS, fflowi_dense_eigenvalues, ctx, matrix, real, imaginary));
}

static fflow_status fflowi_factor_call(fflow_context *ctx, const fflow_csr *matrix, int level,
                                       bool is_cholesky, fflow_preconditioner **preconditioner)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_preconditioner *made = NULL;
    fflow_status status =
        FFLOWI_CALL(BLOCKS, fflowi_factor_given, ctx, matrix, level, is_cholesky, &made);
    *preconditioner = (fflow_preconditioner *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_ilu_create(fflow_context *ctx, const fflow_csr *matrix, int level,
                                        fflow_preconditioner **preconditioner)
{
    return fflowi_factor_call(ctx, matrix, level, false, preconditioner);
}

FFLOW_API fflow_status fflow_ic_create(fflow_context *ctx, const fflow_csr *matrix, int level,
                                       fflow_preconditioner **preconditioner)
{
    return fflowi_factor_call(ctx, matrix, level, true, preconditioner);
}

FFLOW_API fflow_status fflow_amg_create(fflow_context *ctx, const fflow_csr *matrix,
                                        fflow_preconditioner **preconditioner)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_preconditioner *made = NULL;
    fflow_status status = FFLOWI_CALL(BLOCKS, fflowi_csr_check_square, ctx, matrix);
    if (status == FFLOW_OK)
        status =
            FFLOWI_CALL(MULTIGRID, fflowi_amg_build, ctx, matrix, FFLOWI_STRONG, NULL, NULL, &made);
    *preconditioner = (fflow_preconditioner *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_gmres(fflow_context *ctx, const fflow_csr *matrix, const double *b,
                                   double *x, fflow_iteration *iteration)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(
        ctx, mark, FFLOWI_CALL(BLOCKS, fflowi_iterate_given, ctx, false, matrix, b, x, iteration));
}

FFLOW_API fflow_status fflow_cg(fflow_context *ctx, const fflow_csr *matrix, const double *b,
                                double *x, fflow_iteration *iteration)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(
        ctx, mark, FFLOWI_CALL(BLOCKS, fflowi_iterate_given, ctx, true, matrix, b, x, iteration));
}

#endif /* FFLOW_SPARSE_CALLS_H */

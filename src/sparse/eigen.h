/* Eigenvalues, for studying how a matrix is conditioned. */
#ifndef FFLOW_SPARSE_EIGEN_H
#define FFLOW_SPARSE_EIGEN_H

#include "given.h"

#ifdef FAULTFLOW_USE_LAPACKE
#include <lapacke.h>
#endif

/* x <- A x / |A x|. The growth is averaged over a batch of steps, since it oscillates when the
 * largest eigenvalues are a complex pair. */
static fflow_status fflowi_power_iteration(fflow_context *ctx, const fflow_csr *a, double *radius)
{
    enum {
        batch = 100,
        max_batches = 2000
    };
    int n = a->row_count;
    FFLOWI_TRY(fflowi_csr_check_square(ctx, a));
    double *x = FFLOWI_NEW(ctx, NULL, double, n), *y = FFLOWI_NEW(ctx, NULL, double, n);
    FFLOWI_NEED(x && y);
    for (int i = 0; i < n; ++i)
        x[i] = 0.1 + ldexp((uint32_t)i * (uint32_t)i * 0x9E3779B1u, -32);
    double log_sum = 0, previous = 0;
    for (int step = 1; step <= batch * max_batches; ++step) {
        fflow_csr_multiply(a, x, y);
        double growth = *radius = fflowi_length(n, y);
        if (growth == 0)
            return FFLOW_OK;
        fflowi_combine(n, 1 / growth, y, 0, x);
        log_sum += log(growth);
        if (step % batch != 0)
            continue;
        *radius = exp(log_sum / (double)batch);
        if (fabs(*radius - previous) <= 1e-6 * *radius)
            return FFLOW_OK;
        previous = *radius;
        log_sum = 0;
    }
    return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED,
                       "the power iteration did not settle; it is near %g", *radius);
}

static fflow_status fflowi_dense_eigenvalues(fflow_context *ctx, const fflow_csr *a, double *real,
                                             double *imaginary)
{
    FFLOWI_TRY(fflowi_csr_check_square(ctx, a));
    int n = a->row_count;
    FFLOWI_ZERO(real, n);
    FFLOWI_ZERO(imaginary, n);
#ifdef FAULTFLOW_USE_LAPACKE
    double *dense =
        (double *)fflowi_allocate_zeros(ctx, NULL, (size_t)n, ((size_t)n + 1) * sizeof(double));
    FFLOWI_NEED(dense);
    for (int i = 0; i < n; ++i)
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            FFLOWI_ROW(dense, a->columns[k], n)[i] = a->values[k];
    if (n > 0 && LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', n, dense, n, real, imaginary, NULL, 1,
                               NULL, 1) != 0)
        return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED, "LAPACK's dgeev failed");
    return FFLOW_OK;
#else
    return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                       "all eigenvalues need a build with FAULTFLOW_USE_LAPACKE");
#endif
}

#endif /* FFLOW_SPARSE_EIGEN_H */

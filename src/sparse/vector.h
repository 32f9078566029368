/* Long vectors: the plain kernels. */
#ifndef FFLOW_SPARSE_VECTOR_H
#define FFLOW_SPARSE_VECTOR_H

#include "../base/common.h"

/* x . y */
static double fflowi_inner_plain(int n, const double *x, const double *y)
{
    double even = 0, odd = 0;
    for (int i = 0; i + 1 < n; i += 2) {
        even += x[i] * y[i];
        odd += x[i + 1] * y[i + 1];
    }
    return even + odd + (n % 2 ? x[n - 1] * y[n - 1] : 0);
}

/* y = a x + b y */
static void fflowi_combine_plain(int n, double a, const double *x, double b, double *y)
{
    for (int i = 0; i < n; ++i)
        y[i] = a * x[i] + b * y[i];
}

/* h += V^T x, for four vectors V that start `stride` apart. */
static void fflowi_project_four_plain(int n, const double *v, size_t stride, const double *x,
                                      double *h)
{
    for (size_t j = 0; j < 4; ++j)
        h[j] += fflowi_inner_plain(n, v + j * stride, x);
}

/* y -= V h, likewise */
static void fflowi_subtract_four_plain(int n, const double *v, size_t stride, const double *h,
                                       double *y)
{
    for (size_t j = 0; j < 4; ++j)
        fflowi_combine_plain(n, -h[j], v + j * stride, 1, y);
}

#endif /* FFLOW_SPARSE_VECTOR_H */

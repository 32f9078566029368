/* Long vectors: AVX2 kernels, chosen at run time where the compiler and processor have them. */
#ifndef FFLOW_SPARSE_VECTOR_SIMD_H
#define FFLOW_SPARSE_VECTOR_SIMD_H

#include "vector.h"

#if defined(__GNUC__) && defined(__x86_64__) && defined(__linux__) && !defined(FAULTFLOW_NO_SIMD)
#define FFLOW_AVX2 __attribute__((target("avx2,fma")))

/* Four doubles at any address that a double may have. */
typedef double fflow_lanes __attribute__((vector_size(32), aligned(8), may_alias));

static inline bool fflow_has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

FFLOW_AVX2 static double fflow_inner_avx2(int n, const double *x, const double *y)
{
    fflow_lanes even = {0, 0, 0, 0}, odd = even;
    int i = 0;
    for (; i + 8 <= n; i += 8) {
        even += *(const fflow_lanes *)(x + i) * *(const fflow_lanes *)(y + i);
        odd += *(const fflow_lanes *)(x + i + 4) * *(const fflow_lanes *)(y + i + 4);
    }
    even += odd;
    double sum = even[0] + even[1] + even[2] + even[3];
    for (; i < n; ++i)
        sum += x[i] * y[i];
    return sum;
}

FFLOW_AVX2 static void fflow_combine_avx2(int n, double a, const double *x, double b, double *y)
{
    int i = 0;
    for (; i + 4 <= n; i += 4)
        *(fflow_lanes *)(y + i) = a * *(const fflow_lanes *)(x + i) + b * *(fflow_lanes *)(y + i);
    for (; i < n; ++i)
        y[i] = a * x[i] + b * y[i];
}

#define FFLOW_FASTEST(kernel) (fflow_has_avx2() ? kernel##_avx2 : kernel##_plain)
#else
#define FFLOW_FASTEST(kernel) kernel##_plain
#endif

static double fflow_inner(int n, const double *x, const double *y)
{
    return FFLOW_FASTEST(fflow_inner)(n, x, y);
}

static void fflow_combine(int n, double a, const double *x, double b, double *y)
{
    FFLOW_FASTEST(fflow_combine)(n, a, x, b, y);
}

static double fflow_length(int n, const double *x)
{
    return sqrt(fflow_inner(n, x, x));
}

#endif /* FFLOW_SPARSE_VECTOR_SIMD_H */

/* Long vectors: AVX2 kernels, chosen at run time where the compiler and processor have them. */
#ifndef FFLOW_SPARSE_VECTOR_SIMD_H
#define FFLOW_SPARSE_VECTOR_SIMD_H

#include "vector.h"

#if defined(__GNUC__) && defined(__x86_64__) && defined(__linux__) && FLT_EVAL_METHOD == 0 &&      \
    !defined(FAULTFLOW_NO_SIMD)
#define FFLOWI_AVX2 __attribute__((target("avx2,fma")))

/* Four doubles at any address that a double may have. */
typedef double fflowi_lanes __attribute__((vector_size(32), aligned(8), may_alias));

static inline bool fflowi_has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

FFLOWI_AVX2 static double fflowi_inner_avx2(int n, const double *x, const double *y)
{
    fflowi_lanes even = {0, 0, 0, 0}, odd = even;
    int i = 0;
    for (; i + 8 <= n; i += 8) {
        even += *(const fflowi_lanes *)(x + i) * *(const fflowi_lanes *)(y + i);
        odd += *(const fflowi_lanes *)(x + i + 4) * *(const fflowi_lanes *)(y + i + 4);
    }
    even += odd;
    double sum = even[0] + even[1] + even[2] + even[3];
    for (; i < n; ++i)
        sum += x[i] * y[i];
    return sum;
}

FFLOWI_AVX2 static void fflowi_combine_avx2(int n, double a, const double *x, double b, double *y)
{
    int i = 0;
    for (; i + 4 <= n; i += 4)
        *(fflowi_lanes *)(y + i) =
            a * *(const fflowi_lanes *)(x + i) + b * *(fflowi_lanes *)(y + i);
    for (; i < n; ++i)
        y[i] = a * x[i] + b * y[i];
}

/* Four streams at once come from memory faster than one after another. */
FFLOWI_AVX2 static void fflowi_project_four_avx2(int n, const double *v, size_t stride,
                                                 const double *x, double *h)
{
    fflowi_lanes sums[4] = {{0}, {0}, {0}, {0}};
    int i = 0;
    for (; i + 4 <= n; i += 4) {
        fflowi_lanes lanes = *(const fflowi_lanes *)(x + i);
        sums[0] += *(const fflowi_lanes *)(v + i) * lanes;
        sums[1] += *(const fflowi_lanes *)(v + stride + i) * lanes;
        sums[2] += *(const fflowi_lanes *)(v + 2 * stride + i) * lanes;
        sums[3] += *(const fflowi_lanes *)(v + 3 * stride + i) * lanes;
    }
    for (int j = 0; j < 4; ++j)
        h[j] += sums[j][0] + sums[j][1] + sums[j][2] + sums[j][3];
    fflowi_project_four_plain(n - i, v + i, stride, x + i, h);
}

FFLOWI_AVX2 static void fflowi_subtract_four_avx2(int n, const double *v, size_t stride,
                                                  const double *h, double *y)
{
    double a = h[0], b = h[1], c = h[2], d = h[3];
    int i = 0;
    for (; i + 4 <= n; i += 4)
        *(fflowi_lanes *)(y + i) -= a * *(const fflowi_lanes *)(v + i) +
                                    b * *(const fflowi_lanes *)(v + stride + i) +
                                    c * *(const fflowi_lanes *)(v + 2 * stride + i) +
                                    d * *(const fflowi_lanes *)(v + 3 * stride + i);
    fflowi_subtract_four_plain(n - i, v + i, stride, h, y + i);
}

#define FFLOWI_FASTEST(kernel) (fflowi_has_avx2() ? kernel##_avx2 : kernel##_plain)
#else
#define FFLOWI_FASTEST(kernel) kernel##_plain
#endif

static double fflowi_inner(int n, const double *x, const double *y)
{
    return FFLOWI_FASTEST(fflowi_inner)(n, x, y);
}

static void fflowi_combine(int n, double a, const double *x, double b, double *y)
{
    FFLOWI_FASTEST(fflowi_combine)(n, a, x, b, y);
}

/* h += V^T x, for `count` vectors V that start `stride` apart */
static void fflowi_project(int n, const double *v, size_t stride, int count, const double *x,
                           double *h)
{
    int j = 0;
    for (; j + 4 <= count; j += 4)
        FFLOWI_FASTEST(fflowi_project_four)(n, FFLOWI_ROW(v, j, stride), stride, x, h + j);
    for (; j < count; ++j)
        h[j] += fflowi_inner(n, FFLOWI_ROW(v, j, stride), x);
}

/* y -= V h, likewise */
static void fflowi_subtract_vectors(int n, const double *v, size_t stride, int count,
                                    const double *h, double *y)
{
    int j = 0;
    for (; j + 4 <= count; j += 4)
        FFLOWI_FASTEST(fflowi_subtract_four)(n, FFLOWI_ROW(v, j, stride), stride, h + j, y);
    for (; j < count; ++j)
        fflowi_combine(n, -h[j], FFLOWI_ROW(v, j, stride), 1, y);
}

static double fflowi_length(int n, const double *x)
{
    return sqrt(fflowi_inner(n, x, x));
}

#endif /* FFLOW_SPARSE_VECTOR_SIMD_H */

/* What every part uses: the C library, and a few macros. */
#ifndef FFLOW_BASE_COMMON_H
#define FFLOW_BASE_COMMON_H

#include "../api.h"
#include "features.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define FFLOWI_PI 3.14159265358979323846
#define FFLOWI_MAX_CORNERS (FFLOW_MAX_DIM + 1)

/* Whether speed is worth more code. FFLOWI_INLINE is for the few functions that every loop over the
 * cells is made of. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define FFLOWI_IS_TUNED 1
#define FFLOWI_INLINE static inline __attribute__((always_inline))
#define FFLOWI_PREFETCH(address) __builtin_prefetch(address)
#else
#define FFLOWI_IS_TUNED 0
#define FFLOWI_INLINE static inline
#define FFLOWI_PREFETCH(address) ((void)(address))
#endif

/* For a function whose large frame would otherwise stay on the stack under all that follows. */
#ifdef __GNUC__
#define FFLOWI_NOT_INLINE static __attribute__((noinline))
#else
#define FFLOWI_NOT_INLINE static
#endif

/* Before a loop of a few turns, which gcc would otherwise keep at -O2. */
#if FFLOWI_IS_TUNED && __GNUC__ >= 8 && !defined(__clang__)
#define FFLOWI_UNROLL _Pragma("GCC unroll 8")
#else
#define FFLOWI_UNROLL
#endif

/* A loop that jumps about in memory prefetches for this many turns later. */
#define FFLOWI_AHEAD 24

/* Passes a failure up. Nothing needs freeing on the way: see memory.h. */
#define FFLOWI_TRY(call)                                                                           \
    do {                                                                                           \
        fflow_status fflowi_tried = (call);                                                        \
        if (fflowi_tried != FFLOW_OK)                                                              \
            return fflowi_tried;                                                                   \
    } while (0)

/* `= {0}` draws warnings from C++ compilers. */
#define FFLOWI_CLEAR(object) memset(&(object), 0, sizeof(object))

/* Row `index` of a flat table with `width` entries a row. */
#define FFLOWI_ROW(table, index, width) ((table) + (size_t)(index) * (size_t)(width))

#define FFLOWI_COPY(to, from, count) memcpy((to), (from), (size_t)(count) * sizeof *(to))
#define FFLOWI_ZERO(array, count) memset((array), 0, (size_t)(count) * sizeof *(array))

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double fflowi_min(double a, double b)
{
    return a < b ? a : b;
}

static inline double fflowi_max(double a, double b)
{
    return a > b ? a : b;
}

static inline int fflowi_lesser(int a, int b)
{
    return a < b ? a : b;
}

static inline int fflowi_greater(int a, int b)
{
    return a > b ? a : b;
}

/* a - b, rounded before anything is added to it, even under -ffast-math. */
static inline double fflowi_difference(double a, double b)
{
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
    volatile double difference = a - b;
    return difference;
#else
    return a - b;
#endif
}

/* Under -ffast-math no comparison is sure to see a NaN, so there the bits are read. */
static inline bool fflowi_is_finite(double x)
{
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
    volatile union {
        double value;
        uint64_t bits;
    } number = {x};
    return (number.bits >> 52 & 0x7FF) != 0x7FF;
#else
    return fabs(x) <= DBL_MAX;
#endif
}

static inline void fflowi_fill(int *array, int count, int value)
{
    for (int i = 0; i < count; ++i)
        array[i] = value;
}

#endif /* FFLOW_BASE_COMMON_H */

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

#define FFLOW_PI 3.14159265358979323846
#define FFLOW_MAX_CORNERS (FFLOW_MAX_DIM + 1)

/* For the few functions that every loop over the cells is made of. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define FFLOW_INLINE static inline __attribute__((always_inline))
#else
#define FFLOW_INLINE static inline
#endif

/* Passes a failure up. Nothing needs freeing on the way: see memory.h. */
#define FFLOW_TRY(call)                                                                            \
    do {                                                                                           \
        fflow_status fflow_tried = (call);                                                         \
        if (fflow_tried != FFLOW_OK)                                                               \
            return fflow_tried;                                                                    \
    } while (0)

/* `= {0}` draws warnings from C++ compilers. */
#define FFLOW_CLEAR(object) memset(&(object), 0, sizeof(object))

/* Row `index` of a flat table with `width` entries a row. */
#define FFLOW_ROW(table, index, width) ((table) + (size_t)(index) * (size_t)(width))

#define FFLOW_COPY(to, from, count) memcpy((to), (from), (size_t)(count) * sizeof *(to))
#define FFLOW_ZERO(array, count) memset((array), 0, (size_t)(count) * sizeof *(array))

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double fflow_min(double a, double b)
{
    return a < b ? a : b;
}

static inline double fflow_max(double a, double b)
{
    return a > b ? a : b;
}

static inline bool fflow_is_finite(double x)
{
    return fabs(x) <= DBL_MAX;
}

static inline void fflow_fill(int *array, int count, int value)
{
    for (int i = 0; i < count; ++i)
        array[i] = value;
}

#endif /* FFLOW_BASE_COMMON_H */

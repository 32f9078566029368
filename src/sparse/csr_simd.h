/* Finds an entry by comparing sixteen columns at once, where the compiler has SSE2. */
#ifndef FFLOW_SPARSE_CSR_SIMD_H
#define FFLOW_SPARSE_CSR_SIMD_H

#include "csr.h"

#if defined(__GNUC__) && defined(__SSE2__) && !defined(FAULTFLOW_NO_SIMD)
#define FFLOWI_HAS_SSE2
typedef int fflowi_ints __attribute__((vector_size(16), aligned(4), may_alias));
typedef char fflowi_chars __attribute__((vector_size(16)));
#endif

/* The place of entry (row, column), which must exist. */
FFLOWI_INLINE int fflowi_csr_seek(const fflow_csr *a, int row, int column)
{
    int place = a->row_starts[row];
#ifdef FFLOWI_HAS_SSE2
    for (int last = fflowi_entry_count(a) - 16; place <= last; place += 16) {
        const fflowi_ints *at = (const fflowi_ints *)(a->columns + place);
        int found = __builtin_ia32_pmovmskb128((fflowi_chars)__builtin_ia32_packsswb128(
            __builtin_ia32_packssdw128(at[0] == column, at[1] == column),
            __builtin_ia32_packssdw128(at[2] == column, at[3] == column)));
        if (found)
            return place + __builtin_ctz((unsigned)found);
    }
#endif
    while (a->columns[place] != column)
        ++place;
    return place;
}

#endif /* FFLOW_SPARSE_CSR_SIMD_H */

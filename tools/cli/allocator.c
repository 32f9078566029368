#include "allocator.h"

#include <limits.h>
#include <stdlib.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

void allocator_install(fflow_context *ctx)
{
    ctx->resize = NULL;
#ifdef __GLIBC__
    /* A block that is mapped afresh costs a page fault every 4 KiB; one from the heap is reused. */
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
#endif
}

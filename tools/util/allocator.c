#define _DEFAULT_SOURCE
#include "allocator.h"

#include "platform.h"

#if defined(__linux__) && !defined(__TINYC__)
#include <limits.h>
#include <malloc.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
/* Fresh memory costs a page fault every 4 KiB, which can take longer than the solve. So blocks come
 * from the heap, which is never given back, and the heap is advised to use huge pages as it grows.
 */
static void *resize(void *user, void *block, size_t old_size, size_t new_size)
{
    static char *advised;
    (void)user;
    (void)old_size;
    if (new_size == 0) {
        free(block);
        return NULL;
    }
    char *start = advised ? advised : sbrk(0), *memory = realloc(block, new_size), *end = sbrk(0);
    start -= (uintptr_t)start % (uintptr_t)sysconf(_SC_PAGESIZE);
    if (end > start && end != advised)
        madvise(start, (size_t)(end - start), MADV_HUGEPAGE);
    advised = end;
    return memory;
}

void allocator_install(fflow_context *ctx)
{
    if (platform_memory_limit() < HUGE_VAL) /* then a heap that only grows would waste it */
        return;
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
    mallopt(M_TOP_PAD, 64 << 20);
    ctx->resize = resize;
}
#else
void allocator_install(fflow_context *ctx)
{
    ctx->resize = NULL;
}
#endif

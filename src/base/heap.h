/* Where blocks of memory come from.
 *
 * Every block gets an offset by first fit. In a fixed buffer the offset is its place. With an
 * allocator the offset is only noted, so that any run can tell how large a buffer it would need. */
#ifndef FFLOW_BASE_HEAP_H
#define FFLOW_BASE_HEAP_H

#include "error.h"

#ifndef FAULTFLOW_NO_MALLOC
#include <stdlib.h>
#endif

typedef struct fflow_block {
    union {
        unsigned long long serial;
        struct fflow_block *last; /* instead, if a run starts here: see fflowi_set_aside */
    } tag;
    struct fflow_block *next;  /* by offset, among the blocks of the same reserve */
    struct fflow_block *owner; /* freed with this block; see memory.h */
    size_t offset, size;       /* the size includes this header */
    bool is_kept, is_doomed, is_aside, is_busy, is_in_reserve, starts_run;
} fflow_block;

#define FFLOWI_HAS_RESERVES (FFLOWI_HAS(PREPARED) || FFLOWI_HAS(TRANSIENT))
#define FFLOWI_ALIGNMENT ((size_t)16)
#define FFLOWI_ALIGNED(size) (((size) + FFLOWI_ALIGNMENT - 1) / FFLOWI_ALIGNMENT * FFLOWI_ALIGNMENT)
#define FFLOWI_HEADER_BYTES FFLOWI_ALIGNED(sizeof(fflow_block))

static inline fflow_block *fflowi_block_of(const void *data)
{
    return data ? (fflow_block *)(void *)((char *)(void *)data - FFLOWI_HEADER_BYTES) : NULL;
}

static inline void *fflowi_block_data(fflow_block *block)
{
    return (char *)block + FFLOWI_HEADER_BYTES;
}

/* Walks through the blocks step over a run of them at once. */
static inline fflow_block *fflowi_run_end(fflow_block *block)
{
    return FFLOWI_HAS(PREPARED) && block->starts_run ? block->tag.last : block;
}

/* The block that this one lies inside, if any. */
static inline const fflow_block *fflowi_reserve_of(const fflow_block *block)
{
    return FFLOWI_HAS_RESERVES && block->is_in_reserve
               ? fflowi_block_of((const char *)block - block->offset)
               : NULL;
}

static void *fflowi_system_resize(fflow_context *ctx, void *block, size_t old_size, size_t new_size)
{
    if (ctx->resize)
        return ctx->resize(ctx->user, block, old_size, new_size);
#ifndef FAULTFLOW_NO_MALLOC
    if (new_size > 0)
        return realloc(block, new_size);
    free(block);
#endif
    return NULL;
}

/* The first gap of `size` bytes: its offset, and the link at which a block there belongs. */
static fflow_block **fflowi_first_fit(fflow_context *ctx, const fflow_block *reserve, size_t size,
                                      size_t *offset)
{
    fflow_block **link = &ctx->internal.blocks;
    for (*offset = 0; *link; link = &fflowi_run_end(*link)->next) {
        if (fflowi_reserve_of(*link) != reserve)
            continue;
        if ((*link)->offset - *offset >= size)
            break;
        *offset = fflowi_run_end(*link)->offset + fflowi_run_end(*link)->size;
    }
    return link;
}

static fflow_block *fflowi_out_of_memory(fflow_context *ctx, size_t size)
{
    if (ctx->buffer)
        fflowi_record_error(ctx, FFLOW_OUT_OF_MEMORY, 0, NULL,
                            "out of memory: the buffer has %z bytes and needs at least %z",
                            ctx->buffer_size, ctx->buffer_needed);
    else
        fflowi_record_error(ctx, FFLOW_OUT_OF_MEMORY, 0, NULL,
                            "out of memory: could not get %z bytes beside the %z in use", size,
                            ctx->bytes);
    return NULL;
}

/* Whether memory ran out where its amount is fixed, so that a leaner way may be worth trying. */
static inline bool fflowi_is_cramped(const fflow_context *ctx, fflow_status status)
{
    return status == FFLOW_OUT_OF_MEMORY && (ctx->buffer || ctx->limits.memory_bytes);
}

/* Memory for a block at `offset`, from the caller's buffer or from the allocator. */
static fflow_block *fflowi_obtain(fflow_context *ctx, size_t offset, size_t size)
{
    if (size > SIZE_MAX - FFLOWI_ALIGNMENT - offset ||
        (ctx->limits.memory_bytes && ctx->bytes + size > ctx->limits.memory_bytes))
        return fflowi_out_of_memory(ctx, size);
    if (offset + size + FFLOWI_ALIGNMENT > ctx->buffer_needed)
        ctx->buffer_needed = offset + size + FFLOWI_ALIGNMENT;

    void *memory = NULL;
    size_t skip = (size_t)(0 - (uintptr_t)ctx->buffer) % FFLOWI_ALIGNMENT;
    if (!ctx->buffer)
        memory = fflowi_system_resize(ctx, NULL, 0, size);
    else if (skip + offset + size <= ctx->buffer_size)
        memory = (char *)ctx->buffer + skip + offset;
    if (!memory)
        return fflowi_out_of_memory(ctx, size);

    ctx->bytes += size;
    if (ctx->bytes > ctx->peak_bytes)
        ctx->peak_bytes = ctx->bytes;
    return (fflow_block *)memory;
}

/* A block for count * item_size bytes, from the context's reserve if it has one with room. */
static fflow_block *fflowi_block_create(fflow_context *ctx, size_t count, size_t item_size)
{
    if (count > (SIZE_MAX / 2 - FFLOWI_HEADER_BYTES) / item_size)
        return fflowi_out_of_memory(ctx, SIZE_MAX);
    size_t offset, size = FFLOWI_HEADER_BYTES + FFLOWI_ALIGNED(count * item_size);
    fflow_block *block, *reserve = FFLOWI_HAS_RESERVES ? ctx->internal.reserve : NULL;
    fflow_block **link = fflowi_first_fit(ctx, reserve, size, &offset);
    if (reserve && offset + size <= reserve->size - FFLOWI_HEADER_BYTES) {
        block = (fflow_block *)(void *)((char *)fflowi_block_data(reserve) + offset);
    } else {
        if (reserve)
            link = fflowi_first_fit(ctx, NULL, size, &offset);
        reserve = NULL;
        block = fflowi_obtain(ctx, offset, size);
        if (!block)
            return NULL;
    }
    FFLOWI_CLEAR(*block);
    block->is_in_reserve = reserve != NULL;
    block->offset = offset;
    block->size = size;
    block->tag.serial = ++ctx->internal.serial;
    block->next = *link;
    *link = block;
    return block;
}

/* The same in a fixed buffer, where it may overlap `old`. That is gone unless this fails. */
static fflow_block *fflowi_block_replace(fflow_context *ctx, fflow_block *old, size_t count,
                                         size_t item_size)
{
    fflow_block **link = &ctx->internal.blocks;
    while (*link != old)
        link = &(*link)->next;
    *link = old->next;
    ctx->bytes -= old->size;
    fflow_block *block = fflowi_block_create(ctx, count, item_size);
    if (!block) {
        *link = old;
        ctx->bytes += old->size;
    }
    return block;
}

/* Frees the blocks marked as doomed. All are unlinked first, since some lie inside others. */
static void fflowi_sweep_blocks(fflow_context *ctx)
{
    fflow_block *unlinked = NULL;
    for (fflow_block **link = &ctx->internal.blocks; *link;) {
        fflow_block *block = *link;
        if (!block->is_doomed) {
            link = &fflowi_run_end(block)->next;
            continue;
        }
        *link = block->next;
        if (!fflowi_reserve_of(block)) {
            block->next = unlinked;
            unlinked = block;
        }
    }
    while (unlinked) {
        fflow_block *block = unlinked;
        unlinked = block->next;
        ctx->bytes -= block->size;
        if (!ctx->buffer)
            fflowi_system_resize(ctx, block, block->size, 0);
    }
}

#endif /* FFLOW_BASE_HEAP_H */

/* Who frees what.
 *
 * A block either has an owner, and is freed with it, or is scratch. Scratch is freed by
 * fflow_release, and at the latest when the public call ends. So a function that fails just
 * returns, and the one clean-up path is fflow_leave:
 *
 *     fflow_mark mark = fflow_enter(ctx);
 *     fflow_status status = fflow_make_thing(ctx, &thing);
 *     *result = (fflow_thing *)fflow_leave(ctx, mark, status, thing);
 */
#ifndef FFLOW_BASE_MEMORY_H
#define FFLOW_BASE_MEMORY_H

#include "heap.h"

typedef unsigned long long fflow_mark;

static void *fflow_allocate(fflow_context *ctx, const void *owner, size_t count, size_t item_size,
                            bool is_zeroed)
{
    fflow_block *block = fflow_block_create(ctx, count, item_size);
    if (!block)
        return NULL;
    block->owner = fflow_block_of(owner);
    if (is_zeroed)
        memset(fflow_block_data(block), 0, block->size - FFLOW_HEADER_BYTES);
    return fflow_block_data(block);
}

/* `count` items, zeroed or not, for `owner` or as scratch if that is NULL. On failure these record
 * the error and give NULL. */
#define FFLOW_NEW(ctx, owner, type, count)                                                         \
    ((type *)fflow_allocate(ctx, owner, (size_t)(count), sizeof(type), true))
#define FFLOW_NEW_RAW(ctx, owner, type, count)                                                     \
    ((type *)fflow_allocate(ctx, owner, (size_t)(count), sizeof(type), false))

static void fflow_adopt(const void *owner, const void *object)
{
    fflow_block_of(object)->owner = fflow_block_of(owner);
}

/* Frees the doomed blocks and all that they own. */
static void fflow_free_doomed(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        for (fflow_block *owner = block->owner; owner && !block->is_doomed; owner = owner->owner)
            block->is_doomed = owner->is_doomed;
    fflow_sweep_blocks(ctx);
}

FFLOW_API void fflow_free(fflow_context *ctx, void *object)
{
    if (!object)
        return;
    fflow_block_of(object)->is_doomed = true;
    fflow_free_doomed(ctx);
}

FFLOW_API void fflow_free_all(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        block->is_doomed = true;
    fflow_sweep_blocks(ctx);
}

static inline size_t fflow_capacity(const void *array)
{
    return fflow_block_of(array)->size - FFLOW_HEADER_BYTES;
}

/* Moves an array that owns nothing to a block of `count` items, keeping what fits. */
static void *fflow_move(fflow_context *ctx, void *array, size_t count, size_t item_size)
{
    fflow_block *old = fflow_block_of(array), *block = fflow_block_create(ctx, count, item_size);
    if (!block)
        return NULL;
    block->owner = old->owner;
    block->serial = old->serial;
    memcpy(fflow_block_data(block), array,
           (old->size < block->size ? old->size : block->size) - FFLOW_HEADER_BYTES);
    fflow_free(ctx, array);
    return fflow_block_data(block);
}

static inline void *fflow_grow(fflow_context *ctx, void *array, size_t count, size_t item_size)
{
    if (count <= fflow_capacity(array) / item_size)
        return array;
    return fflow_move(ctx, array, count < SIZE_MAX / 2 ? count + count / 2 : count, item_size);
}

/* Makes room for `count` items in an allocated array, or returns from the calling function. */
#define FFLOW_GROW(ctx, array, type, count)                                                        \
    do {                                                                                           \
        void *fflow_grown = fflow_grow(ctx, array, (size_t)(count), sizeof(type));                 \
        if (!fflow_grown)                                                                          \
            return FFLOW_OUT_OF_MEMORY;                                                            \
        (array) = (type *)fflow_grown;                                                             \
    } while (0)

static inline fflow_mark fflow_mark_scratch(const fflow_context *ctx)
{
    return ctx->internal.serial;
}

/* Frees the scratch allocated since the mark. */
static void fflow_release(fflow_context *ctx, fflow_mark mark)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        block->is_doomed = !block->owner && !block->is_kept && block->serial > mark;
    fflow_free_doomed(ctx);
}

/* Begins a public call. */
static fflow_mark fflow_enter(fflow_context *ctx)
{
    FFLOW_CLEAR(ctx->error);
    return fflow_mark_scratch(ctx);
}

/* Ends a public call. Its scratch is freed, except that on success `result` becomes the caller's.
 */
static void *fflow_leave(fflow_context *ctx, fflow_mark mark, fflow_status status, void *result)
{
    if (status == FFLOW_OK)
        FFLOW_CLEAR(ctx->error);
    else if (status != FFLOW_ACCURACY_NOT_REACHED)
        result = NULL;
    if (result)
        fflow_block_of(result)->is_kept = true;
    fflow_release(ctx, mark);
    return result;
}

/* Ends a public call that returns no object. */
static fflow_status fflow_finish(fflow_context *ctx, fflow_mark mark, fflow_status status)
{
    fflow_leave(ctx, mark, status, NULL);
    return status;
}

#endif /* FFLOW_BASE_MEMORY_H */

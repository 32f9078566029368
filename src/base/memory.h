/* Who frees what.
 *
 * A block either has an owner, and is freed with it, or is scratch. Scratch is freed by
 * fflowi_release, and at the latest when the public call ends. So a function that fails just
 * returns, and the one clean-up path is fflowi_leave:
 *
 *     fflowi_mark mark = fflowi_enter(ctx);
 *     fflow_status status = fflowi_make_thing(ctx, &thing);
 *     *result = (fflowi_thing *)fflowi_leave(ctx, mark, status, thing);
 */
#ifndef FFLOW_BASE_MEMORY_H
#define FFLOW_BASE_MEMORY_H

#include "heap.h"

typedef unsigned long long fflowi_mark;

static void *fflowi_allocate(fflow_context *ctx, const void *owner, size_t count, size_t item_size)
{
    fflow_block *block = fflowi_block_create(ctx, count, item_size);
    if (!block)
        return NULL;
    block->owner = fflowi_block_of(owner);
    return fflowi_block_data(block);
}

static inline size_t fflowi_capacity(const void *array)
{
    return fflowi_block_of(array)->size - FFLOWI_HEADER_BYTES;
}

static void *fflowi_allocate_zeros(fflow_context *ctx, const void *owner, size_t count,
                                   size_t item_size)
{
    void *data = fflowi_allocate(ctx, owner, count, item_size);
    return data ? memset(data, 0, fflowi_capacity(data)) : NULL;
}

/* `count` items, zeroed or not, for `owner` or as scratch if that is NULL. On failure these record
 * the error and give NULL. */
#define FFLOWI_NEW(ctx, owner, type, count)                                                        \
    ((type *)fflowi_allocate_zeros(ctx, owner, (size_t)(count), sizeof(type)))
#define FFLOWI_NEW_RAW(ctx, owner, type, count)                                                    \
    ((type *)fflowi_allocate(ctx, owner, (size_t)(count), sizeof(type)))

/* Returns from the calling function unless the allocations that it names succeeded. */
#define FFLOWI_NEED(allocated) FFLOWI_TRY((allocated) ? FFLOW_OK : FFLOW_OUT_OF_MEMORY)

static void fflowi_adopt(const void *owner, const void *object)
{
    fflowi_block_of(object)->owner = fflowi_block_of(owner);
}

static void fflowi_end_runs(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next) {
        if (block->starts_run)
            block->tag.serial = 0; /* older than any mark */
        block->starts_run = block->is_aside = block->is_busy = false;
    }
}

/* A call must not slow down with the objects that the caller keeps. So their blocks are joined
 * into runs, wherever no other block could come between. Those of `busy` stay out of the runs,
 * until these are next ended. */
static void fflowi_set_aside(fflow_context *ctx, const void *busy)
{
    if (busy && !fflowi_block_of(busy)->is_busy) {
        fflowi_end_runs(ctx);
        fflowi_block_of(busy)->is_busy = true;
    }
    fflow_block *first = NULL;
    for (fflow_block *block = ctx->internal.blocks; block; block = fflowi_run_end(block)->next) {
        const fflow_block *root = block, *end = first ? fflowi_run_end(first) : NULL;
        while (root->owner)
            root = root->owner;
        block->is_aside = root->is_kept && !root->is_busy;
        if (end && block->is_aside && fflowi_reserve_of(block) == fflowi_reserve_of(end) &&
            (block->is_in_reserve ||
             block->offset - end->offset - end->size < FFLOWI_HEADER_BYTES)) {
            first->tag.last = fflowi_run_end(block);
            first->starts_run = true;
        } else {
            first = block->is_aside ? block : NULL;
        }
    }
}

/* Frees the doomed blocks and all that they own. */
static void fflowi_free_doomed(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = fflowi_run_end(block)->next)
        for (fflow_block *owner = block->owner; owner && !block->is_doomed; owner = owner->owner)
            block->is_doomed = owner->is_doomed;
    fflowi_sweep_blocks(ctx);
}

FFLOW_API void fflow_free(fflow_context *ctx, void *object)
{
    if (!object)
        return;
    if (FFLOWI_HAS(PREPARED) && fflowi_block_of(object)->is_aside)
        fflowi_end_runs(ctx);
    fflowi_block_of(object)->is_doomed = true;
    fflowi_free_doomed(ctx);
}

FFLOW_API void fflow_free_all(fflow_context *ctx)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = block->next)
        block->is_doomed = true;
    fflowi_sweep_blocks(ctx);
}

/* Moves an array that owns nothing to a block of `count` items, keeping what fits. */
static void *fflowi_move(fflow_context *ctx, void *array, size_t count, size_t item_size)
{
    fflow_block old = *fflowi_block_of(array), *block = fflowi_block_create(ctx, count, item_size);
    bool is_replaced = FFLOWI_HAS(MESHER) && !block && ctx->buffer;
    if (is_replaced)
        block = fflowi_block_replace(ctx, fflowi_block_of(array), count, item_size);
    if (!block)
        return NULL;
    block->owner = old.owner;
    block->tag = old.tag;
    memmove(fflowi_block_data(block), array,
            (old.size < block->size ? old.size : block->size) - FFLOWI_HEADER_BYTES);
    if (!is_replaced)
        fflow_free(ctx, array);
    return fflowi_block_data(block);
}

static inline void *fflowi_grow(fflow_context *ctx, void *array, size_t count, size_t item_size)
{
    if (count <= fflowi_capacity(array) / item_size)
        return array;
    void *moved =
        fflowi_move(ctx, array, count < SIZE_MAX / 2 ? count + count / 2 : count, item_size);
    /* A fixed buffer may have room for a smaller step. */
    return moved || !FFLOWI_HAS(MESHER) || !ctx->buffer || count >= SIZE_MAX / 2
               ? moved
               : fflowi_move(ctx, array, count + count / 3, item_size);
}

/* Makes room for `count` items in an allocated array, or returns from the calling function. */
#define FFLOWI_GROW(ctx, array, type, count)                                                       \
    do {                                                                                           \
        void *fflowi_grown = fflowi_grow(ctx, array, (size_t)(count), sizeof(type));               \
        if (!fflowi_grown)                                                                         \
            return FFLOW_OUT_OF_MEMORY;                                                            \
        (array) = (type *)fflowi_grown;                                                            \
    } while (0)

static inline fflowi_mark fflowi_mark_scratch(const fflow_context *ctx)
{
    return ctx->internal.serial;
}

/* Frees the scratch allocated since the mark. */
static void fflowi_release(fflow_context *ctx, fflowi_mark mark)
{
    for (fflow_block *block = ctx->internal.blocks; block; block = fflowi_run_end(block)->next)
        block->is_doomed = !block->owner && !block->is_kept && block->tag.serial > mark;
    fflowi_free_doomed(ctx);
}

/* Begins a public call. */
static fflowi_mark fflowi_enter(fflow_context *ctx)
{
    FFLOWI_CLEAR(ctx->error);
    if (FFLOWI_HAS(PREPARED))
        fflowi_set_aside(ctx, NULL);
    return fflowi_mark_scratch(ctx);
}

/* Ends a public call. Its scratch is freed, but on success `result` becomes the caller's. */
static void *fflowi_leave(fflow_context *ctx, fflowi_mark mark, fflow_status status, void *result)
{
    if (status == FFLOW_OK)
        FFLOWI_CLEAR(ctx->error);
    else if (status != FFLOW_ACCURACY_NOT_REACHED)
        result = NULL;
    if (result)
        fflowi_block_of(result)->is_kept = true;
    fflowi_release(ctx, mark);
    return result;
}

/* Ends a public call that returns no object. */
static fflow_status fflowi_finish(fflow_context *ctx, fflowi_mark mark, fflow_status status)
{
    fflowi_leave(ctx, mark, status, NULL);
    return status;
}

#endif /* FFLOW_BASE_MEMORY_H */

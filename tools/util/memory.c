#include "memory.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *memory_checked(void *block)
{
    if (!block) {
        fputs("faultflow: out of memory\n", stderr);
        exit(1);
    }
    return block;
}

void *memory_zeroed(size_t count, size_t item_size)
{
    return memory_checked(calloc(count ? count : 1, item_size));
}

void *memory_resize(void *block, size_t count, size_t item_size)
{
    return memory_checked(count < SIZE_MAX / item_size ? realloc(block, count * item_size + 1)
                                                       : NULL);
}

void *memory_append(void *array, int count, size_t item_size)
{
    /* The capacity is the next power of two, so it need not be stored. */
    int is_full = (count & (count - 1)) == 0;
    return is_full ? memory_resize(array, count ? 2 * (size_t)count : 1, item_size) : array;
}

void *pool_adopt(pool *owner, void *block)
{
    *APPEND(void *, owner->blocks, owner->count) = block;
    return block;
}

void *pool_zeroed(pool *owner, size_t count, size_t item_size)
{
    return pool_adopt(owner, memory_zeroed(count, item_size));
}

char *pool_string(pool *owner, const char *text)
{
    size_t size = strlen(text) + 1;
    return memcpy(pool_zeroed(owner, size, 1), text, size);
}

void pool_free(pool *owner)
{
    while (owner->count > 0)
        free(owner->blocks[--owner->count]);
    free(owner->blocks);
    owner->blocks = NULL;
}

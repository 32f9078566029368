/* The tool's own memory. It needs little, so running out ends the program with status 1. */
#ifndef TOOL_MEMORY_H
#define TOOL_MEMORY_H

#include <stddef.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))
#define NEW(type, count) ((type *)memory_zeroed((size_t)(count), sizeof(type)))
#define POOL_NEW(owner, type, count) ((type *)pool_zeroed(owner, (size_t)(count), sizeof(type)))

void *memory_checked(void *block); /* returns only if the block is not NULL */
void *memory_zeroed(size_t count, size_t item_size);

/* Makes room for one more item in an array that has only ever grown this way, from NULL. */
void *memory_append(void *array, int count, size_t item_size);
#define APPEND(type, array, count)                                                                 \
    ((array) = (type *)memory_append(array, count, sizeof(type)), &(array)[(count)++])

void *memory_resize(void *block, size_t count, size_t item_size);

/* Blocks that are freed together. */
typedef struct pool {
    void **blocks;
    int count;
} pool;

void *pool_zeroed(pool *owner, size_t count, size_t item_size);
void *pool_adopt(pool *owner, void *block); /* from malloc, or NULL */
char *pool_string(pool *owner, const char *text);
void pool_free(pool *owner);

#endif

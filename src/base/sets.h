/* Sorting, bucketing and joining of integers. */
#ifndef FFLOW_BASE_SETS_H
#define FFLOW_BASE_SETS_H

#include "memory.h"

/* Shell sort, which for the short lists met here is an insertion sort. */
static inline void fflowi_sort(int *items, int count)
{
    int gap = 1;
    while (gap < count / 16)
        gap = 3 * gap + 1;
    for (; gap > 0; gap /= 3)
        for (int i = gap; i < count; ++i) {
            int item = items[i], j = i;
            for (; j >= gap && items[j - gap] > item; j -= gap)
                items[j] = items[j - gap];
            items[j] = item;
        }
}

/* The place of `item` in a short list, or -1. */
static inline int fflowi_find(const int *items, int count, int item)
{
    for (int i = 0; i < count; ++i)
        if (items[i] == item)
            return i;
    return -1;
}

/* List k is items[starts[k]] up to items[starts[k + 1]]. */
typedef struct fflowi_lists {
    int *starts, *items;
} fflowi_lists;

/* Turns the sizes in starts[1..count] into offsets. */
static void fflowi_accumulate(int *starts, int count)
{
    for (int i = 1, sum = starts[0]; i <= count; ++i)
        starts[i] = sum += starts[i];
}

/* Counting sort: list k gets every i with keys[i] == k, ascending. Keys outside [0, key_count) are
 * left out. The lists are scratch. */
static fflow_status fflowi_bucket(fflow_context *ctx, const int *keys, int count, int key_count,
                                  fflowi_lists *lists)
{
    int *starts = lists->starts = FFLOWI_NEW(ctx, NULL, int, (size_t)key_count + 2);
    int *items = lists->items = FFLOWI_NEW_RAW(ctx, starts, int, count);
    FFLOWI_NEED(starts && items);
    for (int i = 0; i < count; ++i)
        if (keys[i] >= 0 && keys[i] < key_count)
            ++starts[keys[i] + 2];
    fflowi_accumulate(starts + 1, key_count);
    for (int i = 0; i < count; ++i)
        if (keys[i] >= 0 && keys[i] < key_count)
            items[starts[keys[i] + 1]++] = i;
    return FFLOW_OK;
}

/* Fills order[count] so that keys[order[i]] ascends, by a stable radix sort. */
static fflow_status fflowi_order_by_key(fflow_context *ctx, const uint64_t *keys, int count,
                                        int *order)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    int *spare = FFLOWI_NEW_RAW(ctx, NULL, int, count),
        *starts = FFLOWI_NEW_RAW(ctx, NULL, int, 257);
    FFLOWI_NEED(spare && starts);
    uint64_t varying = 0;
    for (int i = 0; i < count; ++i) {
        order[i] = i;
        varying |= keys[i] ^ keys[0];
    }
    for (int shift = 0; shift < 64; shift += 8) {
        if (!(varying >> shift & 255))
            continue;
        FFLOWI_ZERO(starts, 257);
        for (int i = 0; i < count; ++i)
            ++starts[(keys[i] >> shift & 255) + 1];
        fflowi_accumulate(starts, 256);
        for (int i = 0; i < count; ++i)
            spare[starts[keys[order[i]] >> shift & 255]++] = order[i];
        FFLOWI_COPY(order, spare, count);
    }
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* Disjoint sets: parents[i] == i at a set's root, which is its smallest member. */
static int *fflowi_sets_create(fflow_context *ctx, const void *owner, int count)
{
    int *parents = FFLOWI_NEW_RAW(ctx, owner, int, count);
    for (int i = 0; parents && i < count; ++i)
        parents[i] = i;
    return parents;
}

static inline int fflowi_sets_root(int *parents, int i)
{
    while (parents[i] != i) {
        parents[i] = parents[parents[i]];
        i = parents[i];
    }
    return i;
}

static inline void fflowi_sets_join(int *parents, int a, int b)
{
    a = fflowi_sets_root(parents, a);
    b = fflowi_sets_root(parents, b);
    parents[a > b ? a : b] = a > b ? b : a;
}

/* Replaces each parent with its set's number, from 0, and returns the number of sets. */
static int fflowi_sets_number(int *parents, int count)
{
    int set_count = 0;
    for (int i = 0; i < count; ++i)
        parents[i] = parents[i] == i ? set_count++ : parents[parents[i]];
    return set_count;
}

#endif /* FFLOW_BASE_SETS_H */

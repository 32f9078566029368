/* Points in space, found by the numbers that a file gives them. */
#ifndef FFLOW_IO_POINTS_H
#define FFLOW_IO_POINTS_H

#include "../mesh/create.h"
#include "text.h"

typedef struct fflowi_numbered_points {
    fflowi_array positions; /* fflowi_vec */
    fflowi_array numbers;   /* int64_t */
    /* The first points are numbered consecutively from first_number. The rest are hashed. */
    uint64_t first_number;
    int consecutive_count, indexed_count;
    int *slots;
    size_t slot_count;
} fflowi_numbered_points;

static inline bool fflowi_is_int(double x)
{
    return fabs(x) <= INT_MAX && x == (int)x;
}

/* Adds `count` points, to be numbered and read, and returns the first. On failure, count is 0. */
static int fflowi_add_points(fflowi_reader *in, fflowi_numbered_points *points, int *count)
{
    int first = points->positions.count;
    if (!FFLOWI_PUSH(in, points->positions, fflowi_vec, *count) ||
        !FFLOWI_PUSH(in, points->numbers, int64_t, *count))
        *count = 0;
    return first;
}

static inline int64_t *fflowi_point_numbers(const fflowi_numbered_points *points)
{
    return (int64_t *)points->numbers.items;
}

static inline fflowi_vec *fflowi_positions(const fflowi_numbered_points *points)
{
    return (fflowi_vec *)points->positions.items;
}

static void fflowi_check_position(fflowi_reader *in, fflowi_vec x)
{
    if (!fflowi_are_coordinates(x.at, 3))
        FFLOWI_MALFORMED(in, "%P is not a usable position", 3, x.at);
}

static fflowi_vec fflowi_read_position(fflowi_reader *in, int dim)
{
    fflowi_vec x = fflowi_vec_of(0, 0, 0);
    for (int k = 0; k < dim; ++k)
        x.at[k] = fflowi_read_real(in);
    fflowi_check_position(in, x);
    return x;
}

static inline uint64_t fflowi_scramble(uint64_t bits)
{
    bits *= UINT64_C(0x9E3779B97F4A7C15);
    return bits ^ bits >> 32;
}

/* A hash table of -1s that `count` entries fill to a half at most. Its size is a power of two. */
static int *fflowi_slots_create(fflowi_reader *in, int count, size_t *slot_count)
{
    for (*slot_count = 2; *slot_count / 2 < (size_t)count;)
        *slot_count *= 2;
    int *slots = FFLOWI_NEW_RAW(in->ctx, in->owner, int, *slot_count);
    if (slots)
        memset(slots, 0xFF, *slot_count * sizeof *slots);
    return slots;
}

/* The slot of the point with this number, or else a free one. */
static int *fflowi_number_slot(const fflowi_numbered_points *points, int64_t number)
{
    for (size_t hash = (size_t)fflowi_scramble((uint64_t)number);; ++hash) {
        int *slot = &points->slots[hash & (points->slot_count - 1)];
        if (*slot < 0 || fflowi_point_numbers(points)[*slot] == number)
            return slot;
    }
}

/* The point with this number, or -1. */
static inline int fflowi_find_point(const fflowi_numbered_points *points, int64_t number)
{
    uint64_t offset = (uint64_t)number - points->first_number;
    if (offset < (uint64_t)points->consecutive_count)
        return (int)offset;
    return points->slots ? *fflowi_number_slot(points, number) : -1;
}

static void fflowi_hash_points(fflowi_reader *in, fflowi_numbered_points *points)
{
    int count = points->positions.count;
    if (points->slot_count / 2 < (size_t)(count - points->consecutive_count)) {
        fflow_free(in->ctx, points->slots);
        points->slots =
            fflowi_slots_create(in, count - points->consecutive_count, &points->slot_count);
        points->indexed_count = points->consecutive_count;
        fflowi_reader_take(in, points->slots ? FFLOW_OK : FFLOW_OUT_OF_MEMORY);
    }
    const fflowi_vec *x = fflowi_positions(points);
    for (int i = points->indexed_count; i < count && in->status == FFLOW_OK; ++i) {
        int64_t number = fflowi_point_numbers(points)[i];
        int earlier = fflowi_find_point(points, number);
        if (earlier < 0)
            *fflowi_number_slot(points, number) = i;
        else if (fflowi_distance_squared(x[i], x[earlier]) > 0)
            FFLOWI_MALFORMED(in, "node %l is given twice, in different places", number);
    }
    points->indexed_count = count;
}

/* Makes the points read so far known by their numbers. */
static void fflowi_index_points(fflowi_reader *in, fflowi_numbered_points *points)
{
    const int64_t *numbers = fflowi_point_numbers(points);
    if (in->status != FFLOW_OK || points->positions.count == 0)
        return;
    points->first_number = (uint64_t)numbers[0];
    int count = points->consecutive_count;
    while (count < points->positions.count &&
           (uint64_t)numbers[count] - points->first_number == (uint64_t)count)
        ++count;
    points->consecutive_count = count;
    if (count < points->positions.count)
        fflowi_hash_points(in, points);
}

#endif /* FFLOW_IO_POINTS_H */

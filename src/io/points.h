/* Points in space, found by the numbers that a file gives them. */
#ifndef FFLOW_IO_POINTS_H
#define FFLOW_IO_POINTS_H

#include "../mesh/create.h"
#include "text.h"

#if defined(FAULTFLOW_WITH_READERS) || defined(FAULTFLOW_WITH_SHAPE_READERS)
typedef struct fflow_numbered_points {
    fflow_array positions; /* fflow_vec */
    fflow_array numbers;   /* int64_t */
    /* The first points are numbered consecutively from first_number. The rest are hashed. */
    uint64_t first_number;
    int consecutive_count, indexed_count;
    int *slots;
    size_t slot_count;
} fflow_numbered_points;

static inline bool fflow_is_int(double x)
{
    return fabs(x) <= INT_MAX && x == (int)x;
}

/* Adds `count` points, to be numbered and read, and returns the first. On failure, count is 0. */
static int fflow_add_points(fflow_reader *in, fflow_numbered_points *points, int *count)
{
    int first = points->positions.count;
    if (!FFLOW_PUSH(in, points->positions, fflow_vec, *count) ||
        !FFLOW_PUSH(in, points->numbers, int64_t, *count))
        *count = 0;
    return first;
}

static inline int64_t *fflow_point_numbers(const fflow_numbered_points *points)
{
    return (int64_t *)points->numbers.items;
}

static inline fflow_vec *fflow_positions(const fflow_numbered_points *points)
{
    return (fflow_vec *)points->positions.items;
}

static void fflow_check_position(fflow_reader *in, fflow_vec x)
{
    if (!fflow_are_coordinates(x.at, 3))
        FFLOW_MALFORMED(in, "%P is not a usable position", 3, x.at);
}

static fflow_vec fflow_read_position(fflow_reader *in, int dim)
{
    fflow_vec x = fflow_vec_of(0, 0, 0);
    for (int k = 0; k < dim; ++k)
        x.at[k] = fflow_read_real(in);
    fflow_check_position(in, x);
    return x;
}

static inline uint64_t fflow_scramble(uint64_t bits)
{
    bits *= UINT64_C(0x9E3779B97F4A7C15);
    return bits ^ bits >> 32;
}

/* A hash table of -1s that `count` entries fill to a half at most. Its size is a power of two. */
static int *fflow_slots_create(fflow_reader *in, int count, size_t *slot_count)
{
    for (*slot_count = 2; *slot_count / 2 < (size_t)count;)
        *slot_count *= 2;
    int *slots = FFLOW_NEW_RAW(in->ctx, in->owner, int, *slot_count);
    if (slots)
        memset(slots, 0xFF, *slot_count * sizeof *slots);
    return slots;
}

/* The slot of the point with this number, or else a free one. */
static int *fflow_number_slot(const fflow_numbered_points *points, int64_t number)
{
    for (size_t hash = (size_t)fflow_scramble((uint64_t)number);; ++hash) {
        int *slot = &points->slots[hash & (points->slot_count - 1)];
        if (*slot < 0 || fflow_point_numbers(points)[*slot] == number)
            return slot;
    }
}

/* The point with this number, or -1. */
static inline int fflow_find_point(const fflow_numbered_points *points, int64_t number)
{
    uint64_t offset = (uint64_t)number - points->first_number;
    if (offset < (uint64_t)points->consecutive_count)
        return (int)offset;
    return points->slots ? *fflow_number_slot(points, number) : -1;
}

static void fflow_hash_points(fflow_reader *in, fflow_numbered_points *points)
{
    int count = points->positions.count;
    if (points->slot_count / 2 < (size_t)(count - points->consecutive_count)) {
        fflow_free(in->ctx, points->slots);
        points->slots =
            fflow_slots_create(in, count - points->consecutive_count, &points->slot_count);
        points->indexed_count = points->consecutive_count;
        fflow_reader_take(in, points->slots ? FFLOW_OK : FFLOW_OUT_OF_MEMORY);
    }
    const fflow_vec *x = fflow_positions(points);
    for (int i = points->indexed_count; i < count && in->status == FFLOW_OK; ++i) {
        int64_t number = fflow_point_numbers(points)[i];
        int earlier = fflow_find_point(points, number);
        if (earlier < 0)
            *fflow_number_slot(points, number) = i;
        else if (fflow_distance_squared(x[i], x[earlier]) > 0)
            FFLOW_MALFORMED(in, "node %l is given twice, in different places", number);
    }
    points->indexed_count = count;
}

/* Makes the points read so far known by their numbers. */
static void fflow_index_points(fflow_reader *in, fflow_numbered_points *points)
{
    const int64_t *numbers = fflow_point_numbers(points);
    if (in->status != FFLOW_OK || points->positions.count == 0)
        return;
    points->first_number = (uint64_t)numbers[0];
    int count = points->consecutive_count;
    while (count < points->positions.count &&
           (uint64_t)numbers[count] - points->first_number == (uint64_t)count)
        ++count;
    points->consecutive_count = count;
    if (count < points->positions.count)
        fflow_hash_points(in, points);
}
#endif

#endif /* FFLOW_IO_POINTS_H */

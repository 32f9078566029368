/* The exact arithmetic behind reading and printing numbers: n 2^a 5^b, rounded once. */
#ifndef FFLOW_BASE_NUMBER_SCALE_H
#define FFLOW_BASE_NUMBER_SCALE_H

#include "common.h"

/* The halfway point between two doubles has at most this many significant digits. */
#define FFLOWI_DECISIVE_DIGITS 768

typedef struct fflowi_big {
    uint32_t limbs[90]; /* least significant first; room for those digits and 64 bits more */
    int count;
    bool is_inexact; /* the true value is a little larger */
} fflowi_big;

static void fflowi_big_set(fflowi_big *big, uint64_t value)
{
    big->limbs[0] = (uint32_t)value;
    big->limbs[1] = (uint32_t)(value >> 32);
    big->count = 2;
    big->is_inexact = false;
}

static void fflowi_big_multiply_add(fflowi_big *big, uint32_t factor, uint32_t addend)
{
    uint64_t carry = addend;
    for (int i = 0; i < big->count; ++i, carry >>= 32) {
        carry += (uint64_t)big->limbs[i] * factor;
        big->limbs[i] = (uint32_t)carry;
    }
    if (carry)
        big->limbs[big->count++] = (uint32_t)carry;
}

static void fflowi_big_divide(fflowi_big *big, uint32_t divisor)
{
    uint64_t rest = 0;
    for (int i = big->count; i-- > 0; rest %= divisor) {
        rest = rest << 32 | big->limbs[i];
        big->limbs[i] = (uint32_t)(rest / divisor);
    }
    big->is_inexact |= rest != 0;
    if (big->count > 2 && big->limbs[big->count - 1] == 0)
        --big->count;
}

/* Takes the largest factor that fits a limb out of 2^twos 5^fives. */
static uint32_t fflowi_take_factor(int *twos, int *fives)
{
    int shift = *twos < 0 ? 0 : *twos < 31 ? *twos : 31;
    uint32_t factor = (uint32_t)1 << shift;
    *twos -= shift;
    for (; *fives > 0 && factor <= UINT32_MAX / 5; --*fives)
        factor *= 5;
    return factor;
}

/* floor(big 2^twos 5^fives), which must fit 64 bits, with its lowest bit set if it is inexact. */
static uint64_t fflowi_big_scale(fflowi_big *big, int twos, int fives)
{
    int twos_below = -twos, fives_below = -fives;
    while (twos > 0 || fives > 0)
        fflowi_big_multiply_add(big, fflowi_take_factor(&twos, &fives), 0);
    while (twos_below > 0 || fives_below > 0)
        fflowi_big_divide(big, fflowi_take_factor(&twos_below, &fives_below));
    return (uint64_t)big->limbs[1] << 32 | big->limbs[0] | (uint64_t)big->is_inexact;
}

/* quarters / 4 to the nearest integer, with ties to even. */
static uint64_t fflowi_round_quarters(uint64_t quarters)
{
    return (quarters + 1 + (quarters >> 2 & 1)) >> 2;
}

#endif /* FFLOW_BASE_NUMBER_SCALE_H */

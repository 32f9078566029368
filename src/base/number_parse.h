/* Text to numbers, correctly rounded, whatever the locale. */
#ifndef FFLOW_BASE_NUMBER_PARSE_H
#define FFLOW_BASE_NUMBER_PARSE_H

#include "number_scale.h"

static inline bool fflowi_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

#define FFLOWI_BYTES(byte) (UINT64_C(0x0101010101010101) * (byte))

/* The number whose digits are these bytes, the lowest first: by pairs, fours and eights. */
static inline uint64_t fflowi_eight_digits(uint64_t bytes)
{
    bytes = (bytes * (10 << 8 | 1) >> 8) & UINT64_C(0x00FF00FF00FF00FF);
    bytes = (bytes * (100 << 16 | 1) >> 16) & UINT64_C(0x0000FFFF0000FFFF);
    return bytes * (UINT64_C(10000) << 32 | 1) >> 32;
}

/* Appends the digits at `at` to *value, modulo 2^64, and returns where they end. */
FFLOWI_INLINE const char *fflowi_scan_digits(const char *at, const char *end, uint64_t *value)
{
    uint64_t sum = *value;
#if FFLOWI_IS_TUNED && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    /* Eight bytes at once, so that no branch has to guess a number's length. */
    static const uint32_t tens[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000};
    for (; end - at >= 8; at += 8) {
        uint64_t bytes;
        memcpy(&bytes, at, 8);
        bytes ^= FFLOWI_BYTES('0');
        uint64_t others = (bytes | (bytes + FFLOWI_BYTES(0x80 - 10))) & FFLOWI_BYTES(0x80);
        if (others) {
            int count = __builtin_ctzll(others) / 8;
            *value = sum * tens[count] + fflowi_eight_digits(bytes << 8 << (56 - 8 * count));
            return at + count;
        }
        sum = sum * 100000000 + fflowi_eight_digits(bytes);
    }
#endif
    for (; at < end && fflowi_is_digit(*at); ++at)
        sum = 10 * sum + (uint64_t)(*at - '0');
    *value = sum;
    return at;
}

static inline const char *fflowi_scan_sign(const char *at, const char *end, bool *is_negative)
{
    *is_negative = at < end && *at == '-';
    return at + (*is_negative || (at < end && *at == '+'));
}

/* Adds an exponent such as e-7, or Fortran's D-7, to *tens, if one is there. */
static const char *fflowi_scan_exponent(const char *at, const char *end, int64_t *tens)
{
    if (at == end || ((*at | 32) != 'e' && (*at | 32) != 'd'))
        return at;
    bool is_negative;
    const char *first = fflowi_scan_sign(at + 1, end, &is_negative), *last = first;
    int64_t exponent = 0;
    for (; last < end && fflowi_is_digit(*last); ++last)
        if (exponent < INT64_MAX / 100)
            exponent = 10 * exponent + (*last - '0');
    *tens += is_negative ? -exponent : exponent;
    return last > first ? last : at;
}

#define FFLOWI_QUICK_PLACES 25

/* digits / 10^places, or -1 just below a power of two, where the spacing of doubles changes.
 *
 * Division gives a guess m 2^e that is a few units off at most. Its error, times 5^places / 2^e,
 * is the integer digits 2^(-e - places) - m 5^places. That is small, so it can be found modulo
 * 2^64, with no wide product. */
static inline double fflowi_quick_decimal(uint64_t digits, int places)
{
    static const uint64_t fives[FFLOWI_QUICK_PLACES + 1] = {1u,
                                                            5u,
                                                            25u,
                                                            125u,
                                                            625u,
                                                            3125u,
                                                            15625u,
                                                            78125u,
                                                            390625u,
                                                            1953125u,
                                                            9765625u,
                                                            48828125u,
                                                            244140625u,
                                                            1220703125u,
                                                            6103515625u,
                                                            30517578125u,
                                                            152587890625u,
                                                            762939453125u,
                                                            3814697265625u,
                                                            19073486328125u,
                                                            95367431640625u,
                                                            476837158203125u,
                                                            2384185791015625u,
                                                            11920928955078125u,
                                                            59604644775390625u,
                                                            298023223876953125u};
    const uint64_t leading_bit = (uint64_t)1 << 52;
    uint64_t bits, unit = fives[places];
    double guess = (double)digits / ((double)(int64_t)unit * (double)((int32_t)1 << places));
    memcpy(&bits, &guess, sizeof bits);
    uint64_t mantissa = bits % leading_bit + leading_bit, rounded = mantissa;
    int shift = 1075 - (int)(bits >> 52) - places;
    if (shift < 0)
        unit <<= -shift;
    else
        digits = shift < 64 ? digits << shift : 0;

    int64_t error = (int64_t)(digits - mantissa * unit), step = (int64_t)unit;
    for (; 2 * error + (int64_t)(rounded & 1) > step; error -= step)
        ++rounded;
    for (; 2 * error - (int64_t)(rounded & 1) < -step; error += step)
        --rounded;
    if (rounded - (error < 0) < leading_bit || rounded > 2 * leading_bit)
        return -1;
    bits += rounded - mantissa;
    memcpy(&guess, &bits, sizeof guess);
    return guess;
}

/* The digits from `at`, which start with no zero and may hold a point, times 10^tens. */
static double fflowi_exact_decimal(const char *at, int64_t count, int64_t tens)
{
    int64_t magnitude = count + tens - 1;
    if (magnitude < -325 || magnitude > 308)
        return magnitude < 0 ? 0 : HUGE_VAL;
    fflowi_big big;
    fflowi_big_set(&big, 0);
    for (int64_t i = 0; i < count; ++i, ++at) {
        at += *at == '.';
        if (i < FFLOWI_DECISIVE_DIGITS) {
            fflowi_big_multiply_add(&big, 10, (uint32_t)(*at - '0'));
        } else {
            big.is_inexact |= *at != '0';
            ++tens;
        }
    }
    /* Scale to 55 bits or more, or else to a quarter of the smallest subnormal. */
    int twos = (int)fflowi_min(57 - (double)magnitude * 3.321928094887362, 1076);
    uint64_t quarters = fflowi_big_scale(&big, twos + (int)tens, (int)tens);
    for (; quarters >> 55; --twos)
        quarters = quarters >> 1 | (quarters & 1);
    return ldexp((double)fflowi_round_quarters(quarters), 2 - twos);
}

/* Reads a decimal number and returns where it ends, or NULL if there is none. One that is too
 * large is infinite. */
static inline const char *fflowi_parse_real(const char *at, const char *end, double *value)
{
    bool is_negative;
    uint64_t digits = 0;
    const char *first = fflowi_scan_sign(at, end, &is_negative);
    const char *point = fflowi_scan_digits(first, end, &digits);
    bool has_point = point < end && *point == '.';
    const char *last = has_point ? fflowi_scan_digits(point + 1, end, &digits) : point;
    int64_t count = last - first - has_point, tens = has_point ? point + 1 - last : 0;
    if (count == 0)
        return NULL;
    for (; count > 0 && (*first == '0' || *first == '.'); ++first)
        count -= *first == '0';
    last = fflowi_scan_exponent(last, end, &tens);

    double magnitude = count == 0 ? 0 : -1;
    if (count > 0 && count <= 19 && tens <= 0 && tens >= -FFLOWI_QUICK_PLACES)
        magnitude = fflowi_quick_decimal(digits, (int)-tens);
    if (magnitude < 0)
        magnitude = fflowi_exact_decimal(first, count, tens);
    *value = is_negative ? -magnitude : magnitude;
    return last;
}

#endif /* FFLOW_BASE_NUMBER_PARSE_H */

/* Numbers to text, whatever the locale. */
#ifndef FFLOW_BASE_NUMBER_PRINT_H
#define FFLOW_BASE_NUMBER_PRINT_H

#include "number_scale.h"

#define FFLOWI_NUMBER_BYTES 32

/* The printers write at most FFLOWI_NUMBER_BYTES characters and no terminator, and return the
 * length. */
static size_t fflowi_print_unsigned(char *text, uint64_t value)
{
    size_t length = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        ++length;
    for (size_t i = length; i-- > 0; value /= 10)
        text[i] = (char)('0' + value % 10);
    return length;
}

/* The first `precision` digits of a positive value, correctly rounded, and the power of ten at
 * which they start. */
static uint64_t fflowi_leading_digits(double value, int precision, int *exponent)
{
    int twos;
    uint64_t mantissa = (uint64_t)(frexp(value, &twos) * 9007199254740992.0), limit = 1;
    for (int i = 0; i < precision; ++i)
        limit *= 10;
    /* The first guess is right or one too small, and rounding up may add one more. */
    for (*exponent = (int)floor((twos - 1) * 0.30102999566398120);; ++*exponent) {
        fflowi_big big;
        fflowi_big_set(&big, mantissa);
        int tens = precision - 1 - *exponent;
        uint64_t digits = fflowi_round_quarters(fflowi_big_scale(&big, twos - 53 + tens + 2, tens));
        if (digits < limit)
            return digits;
    }
}

/* Writes the digits with a point after `whole` of them, less any zeros that end the fraction. */
static size_t fflowi_print_fixed(char *text, uint64_t digits, int whole)
{
    char figures[FFLOWI_NUMBER_BYTES];
    int count = (int)fflowi_print_unsigned(figures, digits);
    while (count > 1 && count > whole && figures[count - 1] == '0')
        --count;
    size_t length = 0;
    for (int i = whole > 0 ? 0 : whole - 1; i < count; ++i) {
        if (i == whole)
            text[length++] = '.';
        text[length++] = (char)(i < 0 ? '0' : figures[i]);
    }
    return length;
}

static size_t fflowi_print_magnitude(char *text, double value, int precision)
{
    int exponent = 0;
    uint64_t digits = value > 0 ? fflowi_leading_digits(value, precision, &exponent) : 0;
    if (exponent >= -4 && exponent < precision)
        return fflowi_print_fixed(text, digits, exponent + 1);
    size_t length = fflowi_print_fixed(text, digits, 1);
    text[length++] = 'e';
    text[length++] = exponent < 0 ? '-' : '+';
    if (exponent > -10 && exponent < 10)
        text[length++] = '0';
    return length +
           fflowi_print_unsigned(text + length, (uint64_t)(exponent < 0 ? -exponent : exponent));
}

/* As printf's %.*g, for 1 to 17 digits, except that zero has no sign. 17 read back exactly. */
static size_t fflowi_print_real(char *text, double value, int precision)
{
    size_t sign = value < 0;
    text[0] = '-';
    if (fflowi_is_finite(value))
        return sign + fflowi_print_magnitude(text + sign, fabs(value), precision);
    memcpy(text + sign, fabs(value) > DBL_MAX ? "inf" : "nan", 4);
    return sign + 3;
}

#endif /* FFLOW_BASE_NUMBER_PRINT_H */

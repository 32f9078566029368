/* Numbers to text, whatever the locale. */
#ifndef FFLOW_BASE_NUMBER_PRINT_H
#define FFLOW_BASE_NUMBER_PRINT_H

#include "common.h"

#define FFLOW_NUMBER_BYTES 32

/* These write at most FFLOW_NUMBER_BYTES characters and no terminator, and return the length. */
static size_t fflow_print_unsigned(char *text, uint64_t value)
{
    size_t length = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        ++length;
    for (size_t i = length; i-- > 0; value /= 10)
        text[i] = (char)('0' + value % 10);
    return length;
}

/* `precision` significant digits, in scientific notation. */
static size_t fflow_print_real(char *text, double value, int precision)
{
    size_t length = 0;
    if (value < 0)
        text[length++] = '-';
    if (value == 0 || !fflow_is_finite(value)) {
        text[length] = value == 0 ? '0' : '?';
        return length + 1;
    }
    int exponent = (int)floor(log10(fabs(value))) - precision + 1;
    length +=
        fflow_print_unsigned(text + length, (uint64_t)(fabs(value) / pow(10, exponent) + 0.5));
    text[length++] = 'e';
    text[length++] = exponent < 0 ? '-' : '+';
    return length +
           fflow_print_unsigned(text + length, (uint64_t)(exponent < 0 ? -exponent : exponent));
}

#endif /* FFLOW_BASE_NUMBER_PRINT_H */

/* Units, and the dimension of each key. */
#ifndef TOOL_UNITS_H
#define TOOL_UNITS_H

#include "../util/text.h"

/* Powers of the base units. Zeros are a pure number. */
typedef struct dimension {
    int metres, kilograms, seconds, degrees;
} dimension;

/* `key` is in the vocabulary of pressures. */
dimension dimension_of_key(const char *key, bool uses_heads);
bool dimensions_match(dimension a, dimension b);
label dimension_describe(dimension kind); /* "units such as m2, mD or D" */

/* Reads a unit such as "mPa s", "m3/d" or "m/(Pa*s)", and its size in SI. */
bool unit_parse(const char *text, size_t length, dimension *kind, double *size);

/* If a text's last word is a unit of this dimension, cuts it off and returns its size; else 0. */
double unit_cut(char *text, dimension wanted);

#endif

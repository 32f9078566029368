/* A perceptual colour map, from dark violet through teal to gold. */
#ifndef TOOL_COLOUR_MAP_H
#define TOOL_COLOUR_MAP_H

#include "canvas.h"

/* The colour at a fraction from 0 to 1. Its lightness grows evenly, so it also reads in grey. */
colour colour_map(double fraction);

#endif

/* A case speaks of pressure and permeability, or of head and conductivity. The library and the
 * schema know only the first. */
#ifndef TOOL_VOCABULARY_H
#define TOOL_VOCABULARY_H

#include "../util/text.h"

/* Pairs of keys: with pressures, and with heads. They end with NULL. */
extern const char *const vocabulary_keys[][2];

/* The row that has this key in column `side`, in any letter case, or -1. */
int vocabulary_find(const char *key, int side);

/* A message or title in the words of heads. */
char *vocabulary_with_heads(pool *owner, const char *text);

#endif

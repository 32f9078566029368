#include "dictionary.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* The word's slot, or else a free one. The hash is FNV-1a. */
static int *find_slot(const dictionary *known, const char *word)
{
    uint32_t hash = 2166136261u;
    for (const char *at = word; *at; ++at)
        hash = (hash ^ (unsigned char)*at) * 16777619u;
    for (hash ^= hash >> 15;; ++hash) {
        int *slot = &known->slots[hash & (known->slot_count - 1)];
        if (!*slot || !strcmp(known->words[*slot - 1], word))
            return slot;
    }
}

int dictionary_find(const dictionary *known, const char *word)
{
    return known->slots ? *find_slot(known, word) - 1 : -1;
}

int dictionary_add(dictionary *known, const char *word)
{
    if (known->slot_count <= 2 * (size_t)known->count) {
        free(known->slots);
        known->slot_count = known->slot_count ? 2 * known->slot_count : 16;
        known->slots = NEW(int, known->slot_count);
        for (int i = 0; i < known->count; ++i)
            *find_slot(known, known->words[i]) = i + 1;
    }
    int *slot = find_slot(known, word);
    if (!*slot) {
        *APPEND(const char *, known->words, known->count) = pool_string(&known->strings, word);
        *slot = known->count;
    }
    return *slot - 1;
}

void dictionary_free(dictionary *known)
{
    free((void *)known->words);
    free(known->slots);
    pool_free(&known->strings);
    *known = (dictionary){0};
}

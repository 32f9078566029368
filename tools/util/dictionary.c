#include "dictionary.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* With its hash at hand, a slot is seldom mistaken, and moves without a look at its word. */
typedef struct dictionary_slot {
    uint32_t hash;
    int number; /* plus one; 0 in a free slot */
} dictionary_slot;

/* FNV-1a, with its high bits folded in. */
static uint32_t hash_of(const char *word)
{
    uint32_t hash = 2166136261u;
    for (; *word; ++word)
        hash = (hash ^ (unsigned char)*word) * 16777619u;
    return hash ^ hash >> 15;
}

/* The word's slot, or else a free one. No slot has the word NULL. */
static dictionary_slot *find_slot(const dictionary *known, const char *word, uint32_t hash)
{
    for (size_t i = hash;; ++i) {
        dictionary_slot *slot = &known->slots[i & (known->slot_count - 1)];
        if (!slot->number ||
            (word && slot->hash == hash && !strcmp(known->words[slot->number - 1], word)))
            return slot;
    }
}

int dictionary_find(const dictionary *known, const char *word)
{
    return known->slots ? find_slot(known, word, hash_of(word))->number - 1 : -1;
}

static void grow(dictionary *known)
{
    dictionary_slot *old = known->slots;
    const size_t old_count = known->slot_count;
    known->slot_count = old_count ? 2 * old_count : 16;
    known->slots = NEW(dictionary_slot, known->slot_count);
    for (size_t i = 0; i < old_count; ++i)
        if (old[i].number)
            *find_slot(known, NULL, old[i].hash) = old[i];
    free(old);
}

int dictionary_add(dictionary *known, const char *word)
{
    const uint32_t hash = hash_of(word);
    if (known->slot_count <= 2 * (size_t)known->count)
        grow(known);
    dictionary_slot *slot = find_slot(known, word, hash);
    if (!slot->number) {
        *APPEND(const char *, known->words, known->count) = pool_string(&known->strings, word);
        *slot = (dictionary_slot){hash, known->count};
    }
    return slot->number - 1;
}

void dictionary_free(dictionary *known)
{
    free((void *)known->words);
    free(known->slots);
    pool_free(&known->strings);
    *known = (dictionary){0};
}

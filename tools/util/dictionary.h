/* Distinct strings, numbered from 0 in the order in which they were added. Zeros are an empty one.
 */
#ifndef TOOL_DICTIONARY_H
#define TOOL_DICTIONARY_H

#include "memory.h"

typedef struct dictionary {
    const char **words;
    int count;

    struct dictionary_slot *slots;
    size_t slot_count;
    pool strings;
} dictionary;

int dictionary_find(const dictionary *known, const char *word); /* -1 if it is not there */
int dictionary_add(dictionary *known, const char *word);        /* copies it, if it is new */
void dictionary_free(dictionary *known);

#endif

#include "vocabulary.h"

#include <ctype.h>
#include <string.h>

const char *const vocabulary_keys[][2] = {{"pressure", "head"},
                                          {"permeability", "conductivity"},
                                          {"pressure_gradient", "head_gradient"},
                                          {"floating_pressure", "floating_head"},
                                          {"permeability_file", "conductivity_file"},
                                          {"permeability_along", "conductivity_along"},
                                          {NULL, NULL}};

int vocabulary_find(const char *key, int side)
{
    for (int i = 0; vocabulary_keys[i][0]; ++i)
        if (text_matches(vocabulary_keys[i][side], key))
            return i;
    return -1;
}

/* A word in a file's name, or in double quotes, is the user's own. */
char *vocabulary_with_heads(pool *owner, const char *text)
{
    buffer out = {0};
    for (bool is_quoted = false; *text;) {
        const char *const *pair = vocabulary_keys[*text == 'p' && text[1] == 'e'];
        const size_t length = strlen(pair[0]);
        is_quoted ^= *text == '"';
        if (is_quoted || strncmp(text, pair[0], length) != 0 || text[length] == '/' ||
            (text[length] == '.' && isalpha((unsigned char)text[length + 1]))) {
            buffer_add(&out, text++, 1);
            continue;
        }
        buffer_add_text(&out, pair[1]);
        text += length;
    }
    return buffer_to_string(&out, owner);
}

/* Canonical prefix codes, as deflate uses them. */
#ifndef TOOL_HUFFMAN_H
#define TOOL_HUFFMAN_H

#define HUFFMAN_MAX_SYMBOLS 286

typedef struct huffman {
    unsigned counts[HUFFMAN_MAX_SYMBOLS];
    unsigned char lengths[HUFFMAN_MAX_SYMBOLS];
    unsigned codes[HUFFMAN_MAX_SYMBOLS]; /* reversed, to be written from the lowest bit */
    int used;                            /* one more than the last symbol with a code */
} huffman;

/* Gives a code of at most max_length bits to each symbol that has a count. Spends the counts. */
void huffman_build(huffman *code, int max_length);

#endif

#include "huffman.h"

enum {
    SYMBOLS = HUFFMAN_MAX_SYMBOLS
};

/* The lightest node that has no parent yet, which then gets one; -1 if there is none. */
static int adopt_lightest(const unsigned *weights, int *parents, int parent)
{
    int lightest = -1;
    for (int i = 0; i < parent; ++i)
        if (weights[i] && !parents[i] && (lightest < 0 || weights[i] < weights[lightest]))
            lightest = i;
    if (lightest >= 0)
        parents[lightest] = parent;
    return lightest;
}

/* Builds Huffman's tree, and returns its height. */
static int assign_lengths(huffman *code)
{
    unsigned weights[2 * SYMBOLS] = {0};
    int parents[2 * SYMBOLS] = {0}, leaves = 0, height = 0;
    for (int i = 0; i < SYMBOLS; ++i) {
        weights[i] = code->counts[i];
        leaves += weights[i] > 0;
    }
    for (int node = SYMBOLS; node < SYMBOLS + leaves - 1; ++node)
        for (int child = 0; child < 2; ++child)
            weights[node] += weights[adopt_lightest(weights, parents, node)];
    for (int i = 0; i < SYMBOLS; ++i) {
        int depth = 0;
        for (int node = i; parents[node]; node = parents[node])
            ++depth;
        code->lengths[i] = (unsigned char)depth;
        height = depth > height ? depth : height;
    }
    return height;
}

static unsigned reversed(unsigned bits, int count)
{
    unsigned result = 0;
    for (int i = 0; i < count; ++i)
        result = result << 1 | (bits >> i & 1);
    return result;
}

void huffman_build(huffman *code, int max_length)
{
    /* Decoders want a complete code, which takes two symbols. */
    for (int i = 0; i < 2; ++i)
        code->counts[i] += code->counts[i] == 0;
    /* Halving evens the counts out, until the tree is low enough. */
    while (assign_lengths(code) > max_length)
        for (int i = 0; i < SYMBOLS; ++i)
            code->counts[i] = (code->counts[i] + 1) / 2;
    unsigned next = 0;
    code->used = 0;
    for (int length = 1; length <= max_length; ++length, next <<= 1)
        for (int i = 0; i < SYMBOLS; ++i)
            if (code->lengths[i] == length) {
                code->codes[i] = reversed(next++, length);
                code->used = i >= code->used ? i + 1 : code->used;
            }
}

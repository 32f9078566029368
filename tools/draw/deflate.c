#include "deflate.h"

#include "huffman.h"
#include "../util/bytes.h"
#include "../util/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    WINDOW = 32768,
    MIN_MATCH = 4, /* the format allows 3, which in filtered pixels seldom pays */
    MAX_MATCH = 258,
    MAX_TRIES = 48,
    HASH_BITS = 16,
    BLOCK_TOKENS = 32768,
    END_OF_BLOCK = 256
};

/* ---- Bits ---- */

typedef struct bit_writer {
    buffer *out;
    uint32_t pending;
    int pending_count;
} bit_writer;

static void put_bits(bit_writer *writer, unsigned bits, int count)
{
    writer->pending |= (uint32_t)bits << writer->pending_count;
    for (writer->pending_count += count; writer->pending_count >= 8; writer->pending_count -= 8) {
        buffer_add_byte(writer->out, writer->pending & 0xFF);
        writer->pending >>= 8;
    }
}

/* A symbol of a prefix code, and the plain bits that follow it. */
typedef struct symbol {
    int index;
    uint64_t extra; /* this wide because tcc cannot return a struct of 12 bytes */
    int extra_count;
} symbol;

static void put_symbol(bit_writer *writer, const huffman *code, symbol s)
{
    put_bits(writer, code->codes[s.index], code->lengths[s.index]);
    put_bits(writer, (unsigned)s.extra, s.extra_count);
}

/* Lengths and distances are coded like floating-point numbers, with `precision` bits after the
 * leading one in the symbol and the rest as extra bits. */
static symbol float_symbol(int value, int precision)
{
    int shift = 0;
    while (value >> shift >= 2 << precision)
        ++shift;
    return (symbol){(shift << precision) + (value >> shift), (unsigned)value & ((1u << shift) - 1),
                    shift};
}

/* ---- Blocks ---- */

/* A copy of earlier bytes. With no distance, `length` is a literal byte. */
typedef struct token {
    int length, distance;
} token;

static symbol length_symbol(token t)
{
    if (t.distance == 0)
        return (symbol){t.length, 0, 0};
    symbol s = t.length == MAX_MATCH ? (symbol){28, 0, 0} : float_symbol(t.length - 3, 2);
    s.index += END_OF_BLOCK + 1;
    return s;
}

static symbol distance_symbol(token t)
{
    return float_symbol(t.distance - 1, 1);
}

/* The run-length symbol for the code lengths from *at on. */
static symbol next_run(const unsigned char *lengths, int count, int *at)
{
    int value = lengths[*at], run = 1, longest = value == 0 ? 138 : 6;
    while (run < longest && *at + run < count && lengths[*at + run] == value)
        ++run;
    bool is_run = run >= 3 && (value == 0 || (*at > 0 && lengths[*at - 1] == value));
    *at += is_run ? run : 1;
    if (!is_run)
        return (symbol){value, 0, 0};
    if (run >= 11)
        return (symbol){18, (unsigned)run - 11, 7};
    return (symbol){value ? 16 : 17, (unsigned)run - 3, value ? 2 : 3};
}

static void put_codes(bit_writer *writer, const huffman *literals, const huffman *distances)
{
    static const int order[] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    unsigned char lengths[2 * HUFFMAN_MAX_SYMBOLS];
    int count = literals->used + distances->used;
    memcpy(lengths, literals->lengths, (size_t)literals->used);
    memcpy(lengths + literals->used, distances->lengths, (size_t)distances->used);
    huffman runs = {.used = 0};
    for (int at = 0; at < count;)
        ++runs.counts[next_run(lengths, count, &at).index];
    huffman_build(&runs, 7);

    put_bits(writer, (unsigned)literals->used - 257, 5);
    put_bits(writer, (unsigned)distances->used - 1, 5);
    put_bits(writer, LENGTH(order) - 4, 4);
    for (int i = 0; i < LENGTH(order); ++i)
        put_bits(writer, runs.lengths[order[i]], 3);
    for (int at = 0; at < count;)
        put_symbol(writer, &runs, next_run(lengths, count, &at));
}

static void put_block(bit_writer *writer, const token *tokens, int count, bool is_last)
{
    huffman literals = {.counts = {[END_OF_BLOCK] = 1}}, distances = {.used = 0};
    for (int i = 0; i < count; ++i) {
        ++literals.counts[length_symbol(tokens[i]).index];
        if (tokens[i].distance)
            ++distances.counts[distance_symbol(tokens[i]).index];
    }
    huffman_build(&literals, 15);
    huffman_build(&distances, 15);

    put_bits(writer, is_last, 1);
    put_bits(writer, 2, 2); /* the block brings its own codes */
    put_codes(writer, &literals, &distances);
    for (int i = 0; i < count; ++i) {
        put_symbol(writer, &literals, length_symbol(tokens[i]));
        if (tokens[i].distance)
            put_symbol(writer, &distances, distance_symbol(tokens[i]));
    }
    put_symbol(writer, &literals, (symbol){END_OF_BLOCK, 0, 0});
}

/* ---- Matches ---- */

/* Chains of the places that begin with the same bytes. A link is a place plus one. */
typedef struct matcher {
    const unsigned char *data;
    size_t size, indexed;
    size_t newest[1 << HASH_BITS], older[WINDOW];
} matcher;

static size_t *chain_of(matcher *index, size_t at)
{
    uint32_t word = 0;
    for (size_t i = 0; i < MIN_MATCH; ++i)
        word = word << 8 | index->data[at + i];
    return &index->newest[(uint32_t)(word * UINT32_C(0x9E3779B1)) >> (32 - HASH_BITS)];
}

static void index_up_to(matcher *index, size_t end)
{
    for (; index->indexed < end; ++index->indexed) {
        size_t *chain = chain_of(index, index->indexed);
        index->older[index->indexed % WINDOW] = *chain;
        *chain = index->indexed + 1;
    }
}

static token longest_match(matcher *index, size_t at)
{
    token best = {0, 0};
    if (at + MIN_MATCH > index->size)
        return best;
    index_up_to(index, at);
    const unsigned char *here = index->data + at;
    int limit = index->size - at < MAX_MATCH ? (int)(index->size - at) : MAX_MATCH;
    size_t link = *chain_of(index, at);
    for (int tries = 0; link && at - link < WINDOW && tries < MAX_TRIES && best.length < limit;
         ++tries, link = index->older[(link - 1) % WINDOW]) {
        const unsigned char *there = index->data + link - 1;
        if (there[best.length] != here[best.length])
            continue;
        int length = 0;
        while (length < limit && there[length] == here[length])
            ++length;
        if (length > best.length)
            best = (token){length, (int)(here - there)};
    }
    return best;
}

/* A match is passed over if a longer one starts at the next byte. */
static token next_token(matcher *index, size_t *at)
{
    token match = longest_match(index, *at);
    if (match.length < MIN_MATCH ||
        (match.length < 32 && longest_match(index, *at + 1).length > match.length))
        return (token){index->data[(*at)++], 0};
    *at += (size_t)match.length;
    return match;
}

void deflate_zlib(const unsigned char *data, size_t size, buffer *out)
{
    matcher *index = NEW(matcher, 1);
    token *tokens = NEW(token, BLOCK_TOKENS);
    bit_writer writer = {out, 0, 0};
    size_t at = 0;
    index->data = data;
    index->size = size;
    buffer_add(out, "\x78\x9C", 2);
    do {
        int count = 0;
        while (at < size && count < BLOCK_TOKENS)
            tokens[count++] = next_token(index, &at);
        put_block(&writer, tokens, count, at == size);
    } while (at < size);
    put_bits(&writer, 0, 7);
    buffer_add_big_endian(out, bytes_adler32(data, size));
    free(tokens);
    free(index);
}

/* Inflation: blocks of Huffman codes for literal bytes, and for lengths and distances. */
#include "../util/bytes.h"
#include "unpack.h"

#include <string.h>

#define MAX_BITS 15
#define LITERAL_CODES 288
#define DISTANCE_CODES 32
#define END_OF_BLOCK 256

typedef struct bit_reader {
    unpacking *job;
    unsigned used; /* bits of the byte at job->in */
    bool has_run_out;
} bit_reader;

/* A canonical code: those of one length are consecutive numbers, in the order of their symbols. */
typedef struct code {
    unsigned counts[MAX_BITS + 1];
    unsigned short symbols[LITERAL_CODES];
} code;

static unsigned take_bit(bit_reader *in)
{
    if (in->job->in == in->job->in_end) {
        in->has_run_out = true;
        return 0;
    }
    unsigned bit = (unsigned)*in->job->in >> in->used & 1;
    in->used = (in->used + 1) % 8;
    in->job->in += in->used == 0;
    return bit;
}

static unsigned take_bits(bit_reader *in, unsigned count)
{
    unsigned value = 0;
    for (unsigned i = 0; i < count; ++i)
        value |= take_bit(in) << i;
    return value;
}

static void skip_to_byte(bit_reader *in)
{
    take_bits(in, (8 - in->used) % 8);
}

static void make_code(const unsigned char *lengths, unsigned count, code *result)
{
    unsigned places[MAX_BITS + 2] = {0};
    memset(result, 0, sizeof *result);
    for (unsigned i = 0; i < count; ++i)
        ++result->counts[lengths[i]];
    for (int bits = 1; bits <= MAX_BITS; ++bits)
        places[bits + 1] = places[bits] + result->counts[bits];
    for (unsigned i = 0; i < count; ++i)
        if (lengths[i])
            result->symbols[places[lengths[i]]++] = (unsigned short)i;
}

/* Returns LITERAL_CODES, which is no symbol, on failure. */
static unsigned take_symbol(bit_reader *in, const code *known)
{
    unsigned rank = 0, shorter = 0; /* among the codes of this length; the count of those before */
    for (int bits = 1; bits <= MAX_BITS; ++bits) {
        rank = 2 * rank + take_bit(in);
        if (rank < known->counts[bits])
            return in->has_run_out ? LITERAL_CODES : known->symbols[shorter + rank];
        rank -= known->counts[bits];
        shorter += known->counts[bits];
    }
    return LITERAL_CODES;
}

/* Lengths and distances are floating-point numbers, whose low bits follow their symbol. */
static size_t take_magnitude(bit_reader *in, unsigned symbol, unsigned steps)
{
    if (symbol < 2 * steps)
        return symbol;
    unsigned extra = symbol / steps - 1;
    return ((size_t)(steps + symbol % steps) << extra) + take_bits(in, extra);
}

static bool read_symbols(bit_reader *in, const unsigned char *lengths, unsigned literal_count,
                         unsigned distance_count)
{
    unpacking *job = in->job;
    code literals, distances;
    make_code(lengths, literal_count, &literals);
    make_code(lengths + literal_count, distance_count, &distances);
    for (unsigned symbol; (symbol = take_symbol(in, &literals)) != END_OF_BLOCK;) {
        if (symbol > 285 || job->done == job->size)
            return false;
        if (symbol < END_OF_BLOCK) {
            job->out[job->done++] = (unsigned char)symbol;
            continue;
        }
        size_t length = symbol == 285 ? 258 : 3 + take_magnitude(in, symbol - 257, 4);
        symbol = take_symbol(in, &distances);
        if (symbol > 29 || !unpack_repeat(job, 1 + take_magnitude(in, symbol, 2), length))
            return false;
    }
    return true;
}

static bool read_stored_block(bit_reader *in)
{
    skip_to_byte(in);
    unsigned length = take_bits(in, 16);
    return (length ^ take_bits(in, 16)) == 0xFFFF && unpack_copy(in->job, length);
}

static bool read_fixed_block(bit_reader *in)
{
    unsigned char lengths[LITERAL_CODES + DISTANCE_CODES];
    memset(lengths, 8, LITERAL_CODES);
    memset(lengths + 144, 9, 112);
    memset(lengths + 256, 7, 24);
    memset(lengths + LITERAL_CODES, 5, DISTANCE_CODES);
    return read_symbols(in, lengths, LITERAL_CODES, DISTANCE_CODES);
}

/* The lengths of the two codes are themselves in a code, where 16, 17 and 18 stand for runs. */
static bool read_code_lengths(bit_reader *in, unsigned char *lengths, unsigned total)
{
    static const unsigned char order[] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                          11, 4,  12, 3, 13, 2, 14, 1, 15};
    static const unsigned run_bits[] = {2, 3, 7}, shortest_runs[] = {3, 3, 11};
    unsigned char own_lengths[sizeof order] = {0};
    code own;
    for (unsigned i = 0, count = 4 + take_bits(in, 4); i < count; ++i)
        own_lengths[order[i]] = (unsigned char)take_bits(in, 3);
    make_code(own_lengths, sizeof order, &own);
    for (unsigned i = 0, run; i < total; i += run) {
        unsigned symbol = take_symbol(in, &own);
        if (symbol > 18 || (symbol == 16 && i == 0))
            return false;
        run = symbol < 16 ? 1 : shortest_runs[symbol - 16] + take_bits(in, run_bits[symbol - 16]);
        if (run > total - i)
            return false;
        memset(lengths + i, symbol == 16 ? lengths[i - 1] : symbol < 16 ? (int)symbol : 0, run);
    }
    return true;
}

static bool read_dynamic_block(bit_reader *in)
{
    unsigned char lengths[LITERAL_CODES + DISTANCE_CODES] = {0};
    unsigned literal_count = 257 + take_bits(in, 5), distance_count = 1 + take_bits(in, 5);
    return read_code_lengths(in, lengths, literal_count + distance_count) &&
           read_symbols(in, lengths, literal_count, distance_count);
}

bool unpack_zlib(unpacking *job)
{
    static bool (*const read_block[])(bit_reader *) = {read_stored_block, read_fixed_block,
                                                       read_dynamic_block};
    bit_reader in = {job, 0, false};
    unsigned method = take_bits(&in, 8), flags = take_bits(&in, 8);
    if (method % 16 != 8 || (method << 8 | flags) % 31 != 0)
        return false;
    for (bool is_last = false; !is_last;) {
        is_last = take_bit(&in);
        unsigned type = take_bits(&in, 2);
        if (type == 3 || !read_block[type](&in))
            return false;
    }
    skip_to_byte(&in);
    return job->done == job->size && job->in_end - job->in >= 4 &&
           bytes_unsigned(job->in, 4, true) == bytes_adler32(job->out, job->size);
}

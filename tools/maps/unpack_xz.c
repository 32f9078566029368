/* LZMA2 in the .xz container: literals and matches, bit by bit through a range coder whose
 * probabilities adapt. */
#include "../util/bytes.h"
#include "unpack.h"

#include <string.h>

#define STATES 12
#define AFTER_MATCH 7 /* the first state in which the last item was no literal */
#define POSITIONS 16

/* The chance of a zero bit, in 2048ths, less a half: so zeros are a fresh model. */
typedef int16_t chance;

typedef struct length_model {
    chance is_long[2], low[POSITIONS][8], middle[POSITIONS][8], high[256];
} length_model;

typedef struct model {
    chance is_match[STATES][POSITIONS], is_repeat[STATES], is_older[3][STATES];
    chance is_long_repeat[STATES][POSITIONS];
    chance slots[4][64], near_bits[128], low_bits[16], literals[16][0x300];
    length_model match_lengths, repeat_lengths;
    unsigned state;
    uint32_t distances[4]; /* the latest, less one */
} model;

typedef struct decoder {
    unpacking *job;
    uint32_t range, code;
    unsigned context_bits, literal_position_bits, position_bits;
    model learned;
} decoder;

/* ---- The range coder ---- */

static unsigned take_byte(unpacking *job)
{
    return job->in < job->in_end ? *job->in++ : 0;
}

static void refill(decoder *in)
{
    if (in->range < 1u << 24) {
        in->range <<= 8;
        in->code = in->code << 8 | take_byte(in->job);
    }
}

static unsigned take_bit(decoder *in, chance *odds)
{
    int zero = *odds + 1024;
    uint32_t bound = (in->range >> 11) * (uint32_t)zero;
    unsigned bit = in->code >= bound;
    in->code -= bit ? bound : 0;
    in->range = bit ? in->range - bound : bound;
    *odds = (chance)(*odds + (bit ? -(zero >> 5) : (2048 - zero) >> 5));
    refill(in);
    return bit;
}

static uint32_t take_even_bits(decoder *in, unsigned count)
{
    uint32_t value = 0;
    for (; count > 0; --count, refill(in)) {
        in->range >>= 1;
        value = value << 1 | (in->code >= in->range);
        in->code -= value & 1 ? in->range : 0;
    }
    return value;
}

/* Each bit's chance depends on the bits before it. */
static unsigned take_tree(decoder *in, chance *tree, unsigned count)
{
    unsigned node = 1;
    for (unsigned i = 0; i < count; ++i)
        node = node << 1 | take_bit(in, &tree[node]);
    return node - (1u << count);
}

static unsigned take_reversed_tree(decoder *in, chance *tree, unsigned count)
{
    unsigned value = 0;
    for (unsigned bits = take_tree(in, tree, count); count > 0; --count, bits >>= 1)
        value = value << 1 | (bits & 1);
    return value;
}

/* ---- Literals and matches ---- */

static size_t low_bits_of(size_t value, unsigned count)
{
    return value & ((1u << count) - 1);
}

/* After a match, the byte that would have continued it guides the bits until one differs. */
static void read_literal(decoder *in)
{
    unpacking *job = in->job;
    model *m = &in->learned;
    unsigned previous = job->done ? job->out[job->done - 1] : 0, node = 1;
    chance *tree =
        m->literals[low_bits_of(job->done, in->literal_position_bits) << in->context_bits |
                    previous >> (8 - in->context_bits)];
    bool is_guided = m->state >= AFTER_MATCH;
    unsigned guide = is_guided ? job->out[job->done - m->distances[0] - 1] : 0;
    for (int i = 7; i >= 0; --i) {
        unsigned expected = guide >> i & 1;
        node = node << 1 | take_bit(in, &tree[node + (is_guided ? (1 + expected) << 8 : 0)]);
        is_guided = is_guided && (node & 1) == expected;
    }
    job->out[job->done++] = (unsigned char)node;
    m->state -= m->state < 4 ? m->state : m->state < 10 ? 3 : 6;
}

static unsigned take_length(decoder *in, length_model *m, size_t position)
{
    if (!take_bit(in, &m->is_long[0]))
        return 2 + take_tree(in, m->low[position], 3);
    if (!take_bit(in, &m->is_long[1]))
        return 10 + take_tree(in, m->middle[position], 3);
    return 18 + take_tree(in, m->high, 8);
}

static uint32_t take_distance(decoder *in, unsigned length)
{
    model *m = &in->learned;
    unsigned slot = take_tree(in, m->slots[length < 5 ? length - 2 : 3], 6);
    if (slot < 4)
        return slot;
    unsigned extra = slot / 2 - 1;
    uint32_t base = (2 | (slot & 1)) << extra;
    if (slot < 14)
        return base + take_reversed_tree(in, &m->near_bits[base - slot], extra);
    base += take_even_bits(in, extra - 4) << 4;
    return base + take_reversed_tree(in, m->low_bits, 4);
}

static void put_first(model *m, int old_place, uint32_t distance)
{
    memmove(&m->distances[1], m->distances, (size_t)old_place * sizeof distance);
    m->distances[0] = distance;
}

/* Leaves the match's distance first among the latest, and returns its length. */
static unsigned take_match(decoder *in, size_t position)
{
    model *m = &in->learned;
    const unsigned state = m->state;
    if (!take_bit(in, &m->is_repeat[state])) {
        unsigned length = take_length(in, &m->match_lengths, position);
        put_first(m, 3, take_distance(in, length));
        m->state = state < AFTER_MATCH ? 7 : 10;
        return length;
    }
    int age = 0;
    while (age < 3 && take_bit(in, &m->is_older[age][state]))
        ++age;
    put_first(m, age, m->distances[age]);
    bool is_one_byte = age == 0 && !take_bit(in, &m->is_long_repeat[state][position]);
    m->state = state >= AFTER_MATCH ? 11 : is_one_byte ? 9 : 8;
    return is_one_byte ? 1 : take_length(in, &m->repeat_lengths, position);
}

static bool read_items(decoder *in, size_t end)
{
    unpacking *job = in->job;
    model *m = &in->learned;
    in->range = 0xFFFFFFFFu;
    for (int i = 0; i < 5; ++i)
        in->code = in->code << 8 | take_byte(job);
    while (job->done < end) {
        size_t position = low_bits_of(job->done, in->position_bits);
        if (!take_bit(in, &m->is_match[m->state][position])) {
            read_literal(in);
            continue;
        }
        size_t length = take_match(in, position);
        if (!unpack_repeat(job, (size_t)m->distances[0] + 1, length))
            return false;
    }
    return job->done == end;
}

/* ---- Chunks and the container ---- */

static size_t take_size(unpacking *job)
{
    size_t high = take_byte(job);
    return (high << 8 | take_byte(job)) + 1;
}

/* From 0x80 on, the control byte says what starts afresh, and holds the size's highest bits. */
static bool read_chunk(decoder *in, unsigned control)
{
    unpacking *job = in->job;
    if (control < 0x80)
        return control < 3 && unpack_copy(job, take_size(job));
    size_t size = ((size_t)(control & 31) << 16) + take_size(job), packed_size = take_size(job);
    if (control >= 0xC0) {
        unsigned properties = take_byte(job);
        in->context_bits = properties % 9;
        in->literal_position_bits = properties / 9 % 5;
        in->position_bits = properties / 45;
    }
    if (control >= 0xA0)
        memset(&in->learned, 0, sizeof in->learned);
    const unsigned char *start = job->in;
    return in->context_bits + in->literal_position_bits <= 4 && in->position_bits <= 4 &&
           size <= job->size - job->done && read_items(in, job->done + size) &&
           (size_t)(job->in - start) == packed_size;
}

bool unpack_xz(unpacking *job)
{
    enum {
        STREAM_HEADER_BYTES = 12,
        CHECK_IS_CRC32 = 1
    };
    const unsigned char *start = job->in;
    const size_t size = (size_t)(job->in_end - start);
    decoder in = {.job = job};
    if (size <= STREAM_HEADER_BYTES || memcmp(start,
                                              "\375"
                                              "7zXZ",
                                              6) != 0)
        return false;
    size_t at = STREAM_HEADER_BYTES + 4 * ((size_t)start[STREAM_HEADER_BYTES] + 1);
    if (at >= size || start[STREAM_HEADER_BYTES + 1] % 4 != 0) /* a filter besides LZMA2 */
        return false;
    job->in += at;
    for (unsigned control; (control = take_byte(job)) != 0;)
        if (!read_chunk(&in, control))
            return false;
    at = ((size_t)(job->in - start) + 3) / 4 * 4;
    return job->done == job->size && at + 4 <= size &&
           (start[7] != CHECK_IS_CRC32 ||
            bytes_unsigned(start + at, 4, false) == bytes_crc32(job->out, job->size));
}

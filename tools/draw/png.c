#include "png.h"

#include "../util/bytes.h"
#include "deflate.h"
#include "../util/memory.h"

#include <limits.h>
#include <stdint.h>
#include <stdlib.h>

enum {
    FILTER_NONE = 0,
    FILTER_LEFT = 1,
    FILTER_UP = 2,
    FILTER_PAETH = 4,
    CHANNELS = 3
};

/* Empties `contents`, for the next chunk. */
static void add_chunk(buffer *out, const char *type, buffer *contents)
{
    buffer_add_big_endian(out, (unsigned long)contents->size);
    size_t start = out->size;
    buffer_add_text(out, type);
    buffer_add(out, contents->data, contents->size);
    buffer_add_big_endian(out, bytes_crc32(out->data + start, out->size - start));
    contents->size = 0;
}

static int paeth(int left, int up, int corner)
{
    int to_left = abs(up - corner), to_up = abs(left - corner);
    int to_corner = abs(left + up - 2 * corner);
    return to_left <= to_up && to_left <= to_corner ? left : to_up <= to_corner ? up : corner;
}

static int predict(int filter, const unsigned char *row, const unsigned char *above, size_t i)
{
    int left = i >= CHANNELS ? row[i - CHANNELS] : 0;
    if (filter == FILTER_PAETH)
        return paeth(left, above[i], i >= CHANNELS ? above[i - CHANNELS] : 0);
    return filter == FILTER_LEFT ? left : filter == FILTER_UP ? above[i] : 0;
}

/* Writes the filter's byte and the filtered row. Returns how many bytes differ from the pixel
 * before: in drawings that foretells the compressed size better than the bytes' magnitudes. */
static int filter_row(int filter, const unsigned char *row, const unsigned char *above, size_t size,
                      unsigned char *out)
{
    int changes = 0;
    *out++ = (unsigned char)filter;
    for (size_t i = 0; i < size; ++i) {
        out[i] = (unsigned char)(row[i] - predict(filter, row, above, i));
        changes += i >= CHANNELS && out[i] != out[i - CHANNELS];
    }
    return changes;
}

static void filter_row_best(const unsigned char *row, const unsigned char *above, size_t size,
                            unsigned char *out)
{
    static const int filters[] = {FILTER_NONE, FILTER_LEFT, FILTER_UP, FILTER_PAETH};
    int best = FILTER_NONE, fewest = INT_MAX;
    for (int i = 0; i < LENGTH(filters); ++i) {
        int changes = filter_row(filters[i], row, above, size, out);
        if (changes < fewest) {
            fewest = changes;
            best = filters[i];
        }
    }
    filter_row(best, row, above, size, out);
}

static void compress_pixels(const canvas *image, buffer *out)
{
    size_t size = CHANNELS * (size_t)image->width, height = (size_t)image->height;
    unsigned char *filtered = NEW(unsigned char, (size + 1) * height);
    unsigned char *zeros = NEW(unsigned char, size);
    for (size_t y = 0; y < height; ++y) {
        const unsigned char *row = &image->pixels[y * size];
        filter_row_best(row, y ? row - size : zeros, size, &filtered[y * (size + 1)]);
    }
    deflate_zlib(filtered, (size + 1) * height, out);
    free(zeros);
    free(filtered);
}

void png_encode(const canvas *image, buffer *out)
{
    static const unsigned char rgb_8_bit[] = {8, 2, 0, 0, 0};
    buffer chunk = {0};
    buffer_add_text(out, "\x89PNG\r\n\x1A\n");
    buffer_add_big_endian(&chunk, (unsigned long)image->width);
    buffer_add_big_endian(&chunk, (unsigned long)image->height);
    buffer_add(&chunk, rgb_8_bit, sizeof rgb_8_bit);
    add_chunk(out, "IHDR", &chunk);
    compress_pixels(image, &chunk);
    add_chunk(out, "IDAT", &chunk);
    add_chunk(out, "IEND", &chunk);
    free(chunk.data);
}

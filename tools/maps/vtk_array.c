#include "vtk_array.h"

#include "../util/bytes.h"
#include "unpack.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_RATIO 8000 /* of any of the compressors */

/* Bytes, raw or in base64. Padding may come in the middle, where a header ends. */
typedef struct stream {
    const char *at, *end;
    bool is_raw, is_big_endian;
    size_t size_bytes; /* of each number in the header */
    unsigned bits, bit_count;
} stream;

static int base64_value(char c)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const char *found = c ? strchr(alphabet, c) : NULL;
    return found ? (int)(found - alphabet) : -1;
}

static bool take_base64(stream *in, buffer *out, size_t size)
{
    while (size > 0 && in->at < in->end) {
        char c = *in->at++;
        int value = base64_value(c);
        if (value < 0 && c != '=' && !isspace((unsigned char)c))
            return false;
        if (value < 0) {
            in->bit_count = c == '=' ? 0 : in->bit_count;
            continue;
        }
        in->bits = in->bits << 6 | (unsigned)value;
        if ((in->bit_count += 6) >= 8) {
            buffer_add_byte(out, in->bits >> (in->bit_count -= 8));
            --size;
        }
    }
    return size == 0;
}

static bool take_bytes(stream *in, buffer *out, uint64_t size)
{
    if (size > (uint64_t)(in->end - in->at))
        return false;
    if (!in->is_raw)
        return take_base64(in, out, (size_t)size);
    buffer_add(out, in->at, (size_t)size);
    in->at += size;
    return true;
}

static uint64_t header_item(const stream *in, const buffer *header, size_t index)
{
    return bytes_unsigned(header->data + index * in->size_bytes, in->size_bytes, in->is_big_endian);
}

static bool take_block(stream *in, bool (*unpack)(unpacking *), uint64_t packed_size, size_t size,
                       buffer *out)
{
    buffer packed = {0};
    bool is_read = packed_size > size / MAX_RATIO && take_bytes(in, &packed, packed_size);
    if (is_read) {
        unpacking job = {packed.data, packed.data + packed.size, NEW(unsigned char, size), 0, size};
        is_read = unpack(&job);
        buffer_add(out, job.out, job.done);
        free(job.out);
    }
    free(packed.data);
    return is_read;
}

/* The header: the count of blocks, their size, the last one's unless it is 0, and their packed
 * sizes. */
static bool take_blocks(stream *in, bool (*unpack)(unpacking *), size_t size, buffer *header,
                        buffer *out)
{
    if (!take_bytes(in, header, 3 * in->size_bytes))
        return false;
    uint64_t count = header_item(in, header, 0), last = header_item(in, header, 2);
    if (count > size || !take_bytes(in, header, count * in->size_bytes))
        return false;
    for (size_t i = 0; i < count; ++i) {
        uint64_t block = i + 1 == count && last ? last : header_item(in, header, 1);
        if (block > size - out->size ||
            !take_block(in, unpack, header_item(in, header, 3 + i), (size_t)block, out))
            return false;
    }
    return out->size == size;
}

static bool fail_in_array(vtk_file *file, const vtk_array *array, double count)
{
    label name = xml_attribute(&array->tag, "Name");
    return FAIL(file->why, WHOLE(file->path),
                "the array '%s' is cut short or corrupt: it does not hold its %.0f numbers",
                *name.text ? name.text : "Points", count);
}

static bool open_stream(vtk_file *file, const vtk_array *array, bool is_appended, stream *in)
{
    label order = xml_attribute(&file->root, "byte_order");
    label header = xml_attribute(&file->root, "header_type");
    double offset = 0;
    *in = (stream){array->text,
                   file->end,
                   is_appended && file->is_appended_raw,
                   text_matches(order.text, "BigEndian"),
                   text_matches(header.text, "UInt64") ? 8 : 4,
                   0,
                   0};
    if (!is_appended)
        return true;
    if (!vtk_read_count(file, &array->tag, "offset", &offset))
        return false;
    if (!file->appended || offset > (double)(file->end - file->appended))
        return FAIL(file->why, WHOLE(file->path), "an array lies outside the appended data");
    in->at = file->appended + (size_t)offset;
    return true;
}

static bool find_compressor(vtk_file *file, bool (**unpack)(unpacking *))
{
    static const char *const names[] = {"", "vtkZLibDataCompressor", "vtkLZ4DataCompressor",
                                        "vtkLZMADataCompressor", NULL};
    static bool (*const unpackers[])(unpacking *) = {NULL, unpack_zlib, unpack_lz4, unpack_xz};
    label name = xml_attribute(&file->root, "compressor");
    int index = text_find(names, name.text);
    if (index < 0)
        return FAIL(file->why, WHOLE(file->path), "the compressor '%s' is not known", name.text);
    *unpack = unpackers[index];
    return true;
}

typedef struct number_type {
    size_t size;
    char kind; /* the first letter of Float, Int or UInt */
} number_type;

static bool find_type(vtk_file *file, const vtk_array *array, number_type *type)
{
    static const char *const names[] = {"Int8",   "Int16",  "Int32",   "Int64",   "UInt8", "UInt16",
                                        "UInt32", "UInt64", "Float32", "Float64", NULL};
    label name = xml_attribute(&array->tag, "type");
    int index = text_find(names, name.text);
    if (index < 0)
        return FAIL(file->why, WHOLE(file->path), "'%s' is not a type of number", name.text);
    *type = (number_type){(size_t)1 << (index < 8 ? index % 4 : index - 6), *names[index]};
    return true;
}

static double number_at(const unsigned char *bytes, number_type type, bool is_big_endian)
{
    if (type.kind == 'F')
        return bytes_real(bytes, type.size, is_big_endian);
    uint64_t bits = bytes_unsigned(bytes, type.size, is_big_endian);
    uint64_t sign = (uint64_t)1 << (8 * type.size - 1);
    return type.kind == 'I' && bits >= sign ? -(double)(sign - (bits - sign)) : (double)bits;
}

static bool read_binary(vtk_file *file, const vtk_array *array, bool is_appended, size_t count,
                        pool *owner, const double **values)
{
    stream in;
    number_type type;
    bool (*unpack)(unpacking *);
    buffer header = {0}, data = {0};
    if (!open_stream(file, array, is_appended, &in) || !find_type(file, array, &type) ||
        !find_compressor(file, &unpack))
        return false;
    const size_t size = count * type.size;
    bool is_read = unpack
                       ? take_blocks(&in, unpack, size, &header, &data)
                       : take_bytes(&in, &header, in.size_bytes) &&
                             header_item(&in, &header, 0) == size && take_bytes(&in, &data, size);
    double *numbers = POOL_NEW(owner, double, is_read ? count : 0);
    for (size_t i = 0; is_read && i < count; ++i)
        numbers[i] = number_at(data.data + i * type.size, type, in.is_big_endian);
    *values = numbers;
    free(header.data);
    free(data.data);
    return is_read || fail_in_array(file, array, (double)count);
}

static bool read_text(vtk_file *file, const vtk_array *array, size_t count, pool *owner,
                      const double **values)
{
    const char *at = array->text, *end = xml_search(at, file->end, "<");
    if (!end || count > (size_t)(end - at))
        return fail_in_array(file, array, (double)count);
    double *numbers = POOL_NEW(owner, double, count);
    *values = numbers;
    for (size_t i = 0; i < count; ++i) {
        const char *word = at = xml_skip_space(at, end);
        while (at < end && !isspace((unsigned char)*at))
            ++at;
        if (at == word)
            return fail_in_array(file, array, (double)count);
        if (!text_number(word, (size_t)(at - word), &numbers[i]))
            return FAIL(file->why, WHOLE(file->path), "'%.*s' is not a finite decimal number",
                        at - word < 40 ? (int)(at - word) : 40, word);
    }
    return xml_skip_space(at, end) == end || fail_in_array(file, array, (double)count);
}

bool vtk_array_read(vtk_file *file, const vtk_array *array, double count, pool *owner,
                    const double **values)
{
    static const char *const formats[] = {"ascii", "binary", "appended", NULL};
    label name = xml_attribute(&array->tag, "format");
    int format = text_find(formats, name.text);
    if (format < 0)
        return FAIL(file->why, WHOLE(file->path), "'%s' is not a format of an array", name.text);
    file->bytes_left -= count * sizeof **values;
    if (!(count >= 0 && file->bytes_left >= 0))
        return FAIL(file->why, WHOLE(file->path),
                    "unpacked, the arrays are larger than the limit file_bytes");
    return format == 0 ? read_text(file, array, (size_t)count, owner, values)
                       : read_binary(file, array, format == 2, (size_t)count, owner, values);
}

bool vtk_read_count(vtk_file *file, const xml_tag *tag, const char *name, double *count)
{
    label text = xml_attribute(tag, name);
    if (text_number(text.text, strlen(text.text), count) && *count >= 0 && *count == floor(*count))
        return true;
    return FAIL(file->why, WHOLE(file->path), "%s is '%s', not a count", name, text.text);
}

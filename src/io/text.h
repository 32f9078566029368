/* Text as editors save it, to UTF-8 with '\n' line ends. */
#ifndef FFLOW_IO_TEXT_H
#define FFLOW_IO_TEXT_H

#include "reader.h"

#define FFLOWI_BYTE_ORDER_MARK 0xFEFFu
#define FFLOWI_UNKNOWN_CHARACTER 0xFFFDu

/* Whether the text is UTF-16, by its byte-order mark or by the zeros in its first characters. */
static bool fflowi_detect_utf16(fflowi_reader *in)
{
    const unsigned char *b = (const unsigned char *)in->start;
    size_t size = (size_t)(in->end - in->start);
    if (size < 2)
        return false;
    in->is_big_endian = b[0] == 0xFE || b[0] == 0;
    return (b[0] >= 0xFE && b[0] + b[1] == 0xFE + 0xFF) ||
           (size >= 4 && !b[0] != !b[1] && !b[0] == !b[2] && !b[1] == !b[3]);
}

static uint32_t fflowi_read_utf16(fflowi_reader *in)
{
    uint32_t code = (uint32_t)fflowi_read_bits(in, 2);
    if (code >> 11 != 0xD800 >> 11)
        return code;
    fflowi_reader ahead = *in;
    uint32_t low = fflowi_bytes_left(in) >= 2 ? (uint32_t)fflowi_read_bits(&ahead, 2) : 0;
    if (code >= 0xDC00 || low >> 10 != 0xDC00 >> 10)
        return FFLOWI_UNKNOWN_CHARACTER;
    in->at = ahead.at;
    return 0x10000 + ((code & 1023) << 10 | (low & 1023));
}

/* A byte that starts no UTF-8 character is taken as Latin-1. The first of them draws a warning. */
static uint32_t fflowi_read_utf8(fflowi_reader *in, bool *has_warned)
{
    static const uint32_t smallest[] = {0x80, 0x80, 0x800, 0x10000};
    uint32_t first = (unsigned char)*in->at++;
    if (first < 0x80)
        return first;
    size_t wanted = first >= 0xF0 ? 3 : first >= 0xE0 ? 2 : 1, found = 0;
    uint32_t code = first & (0x7Fu >> (wanted + 1));
    for (; found < wanted && found < fflowi_bytes_left(in) && (in->at[found] & 0xC0) == 0x80;
         ++found)
        code = code << 6 | (uint32_t)(in->at[found] & 63);
    if (first >= 0xC0 && first < 0xF8 && found == wanted && code >= smallest[wanted] &&
        code <= 0x10FFFF && code >> 11 != 0xD800 >> 11) {
        in->at += found;
        return code;
    }
    if (!*has_warned)
        fflowi_warn(in->ctx, "line %d is not UTF-8 and is read as Latin-1; save the file as UTF-8",
                    fflowi_reader_line(in));
    *has_warned = true;
    return first < 0xA0 ? FFLOWI_UNKNOWN_CHARACTER : first;
}

static void fflowi_push_utf8(fflowi_reader *in, fflowi_array *text, uint32_t code)
{
    int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    unsigned char *bytes = FFLOWI_PUSH(in, *text, unsigned char, extra + 1);
    if (!bytes)
        return;
    for (int i = extra; i > 0; --i, code >>= 6)
        bytes[i] = (unsigned char)(0x80 | (code & 63));
    bytes[0] = (unsigned char)(extra ? 0xFF80u >> extra | code : code);
}

/* Points the reader at a decoded, zero-terminated copy of its file, and returns that. */
static char *fflowi_decode(fflowi_reader *in)
{
    bool is_utf16 = fflowi_detect_utf16(in), has_warned = false;
    fflowi_array text = {NULL, 0, 0};
    fflowi_enlarge(in, &text, (int)fflowi_min((double)fflowi_bytes_left(in) + 1, INT_MAX), 1);
    for (uint32_t code, previous = 0; in->at < in->end; previous = code) {
        code = is_utf16 ? fflowi_read_utf16(in) : fflowi_read_utf8(in, &has_warned);
        bool is_dos_end = code == 0x1A && in->at == in->end;
        if (code == 0)
            FFLOWI_MALFORMED(in, "the file holds a zero byte, so it is not text; save it as UTF-8");
        else if (code != FFLOWI_BYTE_ORDER_MARK && !is_dos_end &&
                 !(code == '\n' && previous == '\r'))
            fflowi_push_utf8(in, &text, code == '\r' ? '\n' : code);
    }
    fflowi_push_utf8(in, &text, 0);
    if (in->status != FFLOW_OK)
        return NULL;
    fflowi_reader_point_at(in, (char *)text.items, (size_t)text.count - 1);
    fflowi_check_line_lengths(in);
    return (char *)text.items;
}

/* Makes a file's words readable. Only UTF-16 needs a copy for that. */
static void fflowi_decode_words(fflowi_reader *in)
{
    if (fflowi_detect_utf16(in))
        fflowi_decode(in);
    else if (fflowi_bytes_left(in) >= 3 && memcmp(in->at, "\xEF\xBB\xBF", 3) == 0)
        in->at += 3;
}

/* Readies a file of words, numbers and '#' comments. */
static void fflowi_begin_text(fflowi_reader *in)
{
    in->has_comments = true;
    fflowi_check_line_lengths(in);
}

/* In a format with no closing word, only a line end shows that the last number is whole. */
static inline void fflowi_expect_more(fflowi_reader *in)
{
    if (in->at == in->end)
        FFLOWI_MALFORMED(
            in, "the file may be cut short; if it is whole, end its last line with a line break");
}

static inline fflow_status fflowi_read_text(fflow_context *ctx, fflow_bytes file, char **text)
{
    fflowi_reader in;
    FFLOWI_TRY(fflowi_reader_open(&in, ctx, NULL, file));
    *text = fflowi_decode(&in);
    return in.status;
}

#endif /* FFLOW_IO_TEXT_H */

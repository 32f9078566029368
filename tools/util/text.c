#include "text.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

bool text_matches(const char *a, const char *b)
{
    while (*a && is_same_letter(*a, *b))
        ++a, ++b;
    return *a == *b;
}

int text_find(const char *const *words, const char *text)
{
    for (int i = 0; words[i]; ++i)
        if (text_matches(words[i], text))
            return i;
    return -1;
}

bool text_starts(const char *text, const char *start)
{
    while (*start && is_same_letter(*text, *start))
        ++text, ++start;
    return !*start;
}

const char *text_search(const char *text, const char *part)
{
    for (; *text; ++text)
        if (text_starts(text, part))
            return text;
    return NULL;
}

/* Leaves out what else strtod takes: hexadecimal, infinities, NaN, overflow and underflow. */
bool text_number(const char *text, size_t length, double *value)
{
    char digits[400], *end;
    if (length == 0 || length >= sizeof digits)
        return false;
    for (size_t i = 0; i < length; ++i)
        digits[i] = (char)(is_same_letter(text[i], 'd') ? 'e' : text[i]);
    digits[length] = '\0';
    errno = 0;
    *value = strtod(digits, &end);
    return end == digits + length && errno == 0 && strspn(digits, DIGITS ".+-eE") == length;
}

static int least(int a, int b)
{
    return a < b ? a : b;
}

/* Levenshtein's distance between the beginnings of two strings. */
static int edit_distance(const char *a, const char *b)
{
    int row[64], width = 0;
    for (row[0] = 0; b[width] && width + 1 < LENGTH(row); ++width)
        row[width + 1] = width + 1;
    for (int i = 0; a[i] && i + 1 < LENGTH(row); ++i) {
        int diagonal = row[0]++;
        for (int j = 0; j < width; ++j) {
            int replaced = diagonal + !is_same_letter(a[i], b[j]);
            diagonal = row[j + 1];
            row[j + 1] = least(replaced, least(row[j], row[j + 1]) + 1);
        }
    }
    return row[width];
}

const char *text_nearest(const char *const *words, const char *text)
{
    const char *nearest = words[0];
    int best = INT_MAX;
    for (; *words; ++words) {
        bool is_abbreviation = *text && strstr(*words, text) == *words;
        int distance = is_abbreviation ? 1 : edit_distance(text, *words);
        if (distance < best) {
            best = distance;
            nearest = *words;
        }
    }
    return nearest;
}

static const char *next_character(const char *text)
{
    int size = text_character_size(text);
    return text + (size ? size : 1);
}

/* On a mismatch, only the last star need take one more character. */
bool text_fits_pattern(const char *text, const char *pattern)
{
    const char *after_star = NULL, *star_end = text;
    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            star_end = text;
        } else if (*pattern == '?' || *pattern == *text) {
            text = *pattern++ == '?' ? next_character(text) : text + 1;
        } else if (after_star) {
            pattern = after_star;
            text = star_end = next_character(star_end);
        } else {
            return false;
        }
    }
    return !pattern[strspn(pattern, "*")];
}

char *text_trim(char *text)
{
    text += strspn(text, BLANKS);
    for (size_t end = strlen(text); end > 0 && strchr(BLANKS, text[end - 1]);)
        text[--end] = '\0';
    return text;
}

char *text_next_line(char **rest)
{
    char *line = *rest;
    *rest += strcspn(line, "\n");
    if (**rest)
        *(*rest)++ = '\0';
    return line;
}

int text_character_size(const char *text)
{
    static const unsigned long smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4)
        return 0;
    int size = 2 + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    unsigned long code = bytes[0] & (0x7Fu >> size);
    for (int i = 1; i < size; ++i) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3Fu);
    }
    bool is_surrogate = code >= 0xD800 && code < 0xE000;
    return code >= smallest[size] && code <= 0x10FFFF && !is_surrogate ? size : 0;
}

char *text_as_utf8(pool *owner, const char *text, size_t length)
{
    char *copy = memcpy(NEW(char, length + 1), text, length);
    buffer out = {0};
    for (const char *at = copy; *at; at = next_character(at))
        if (text_character_size(at))
            buffer_add(&out, at, (size_t)text_character_size(at));
        else
            buffer_add_utf8(&out, (unsigned char)*at);
    free(copy);
    return buffer_to_string(&out, owner);
}

char *text_printable(pool *owner, const char *text)
{
    buffer out = {0};
    for (text = text_as_utf8(owner, text, strlen(text)); *text; text = next_character(text)) {
        unsigned code = (unsigned char)text[*text == '\xC2'];
        if (code < ' ' || (code >= 0x7F && code < 0xA0)) {
            label spelled = label_format("\\x%02x", code);
            buffer_add_text(&out, spelled.text);
        } else {
            buffer_add(&out, text, (size_t)text_character_size(text));
        }
    }
    return buffer_to_string(&out, owner);
}

label *label_print(label *result, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(result->text, sizeof result->text, format, arguments);
    va_end(arguments);
    return result;
}

label label_exact(double value)
{
    for (int digits = 15;; ++digits) {
        label result = label_format("%.*g", digits, value + 0.0);
        double read_back = strtod(result.text, NULL);
        if (digits == 17 || read_back == value)
            return result;
    }
}

label label_point(const double *x, int dim)
{
    label result = {""};
    for (int i = 0; i < dim; ++i)
        result = label_format("%s%s%.10g%s", result.text, i ? ", " : "(", x[i] + 0.0,
                              i + 1 < dim ? "" : ")");
    return result;
}

label label_list(const char *const *words)
{
    label result = label_format("%s", *words);
    while (*++words)
        result = label_format("%s%s%s", result.text, words[1] ? ", " : " or ", *words);
    return result;
}

void buffer_add(buffer *out, const void *data, size_t size)
{
    if (size == 0)
        return;
    if (!out->data || size > out->capacity - out->size) {
        out->data = memory_resize(out->data, out->size + size, 2);
        out->capacity = 2 * (out->size + size);
    }
    memcpy(out->data + out->size, data, size);
    out->size += size;
}

void buffer_add_byte(buffer *out, unsigned byte)
{
    unsigned char low = (unsigned char)byte;
    buffer_add(out, &low, 1);
}

void buffer_add_text(buffer *out, const char *text)
{
    buffer_add(out, text, strlen(text));
}

void buffer_add_utf8(buffer *out, unsigned long code)
{
    int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    buffer_add_byte(out, (unsigned)(code >> 6 * extra | (extra ? 0xFF80u >> extra : 0)));
    while (extra-- > 0)
        buffer_add_byte(out, (unsigned)(0x80 | (code >> 6 * extra & 63)));
}

char *buffer_to_string(buffer *out, pool *owner)
{
    buffer_add_byte(out, 0);
    char *text = pool_adopt(owner, out->data);
    *out = (buffer){0};
    return text;
}

void buffer_add_big_endian(buffer *out, unsigned long word)
{
    for (int shift = 24; shift >= 0; shift -= 8)
        buffer_add_byte(out, (unsigned)(word >> shift));
}

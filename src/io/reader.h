/* A cursor over a file's words, numbers and bytes.
 *
 * The first failure sticks: it is recorded with its line, and later reads give zeros. So a parser
 * checks the status only where a zero could do harm. */
#ifndef FFLOW_IO_READER_H
#define FFLOW_IO_READER_H

#include "../base/memory.h"
#include "../base/number_parse.h"

typedef struct fflowi_reader {
    fflow_context *ctx;
    const void *owner; /* of all that is allocated while reading */
    const char *start, *at, *end;
    fflow_status status;
    bool has_comments; /* from '#' to the end of the line */
    bool is_binary, is_big_endian;
} fflowi_reader;

typedef struct fflowi_word {
    const char *text;
    size_t length;
} fflowi_word;

/* An array that grows. Zeros are an empty one. */
typedef struct fflowi_array {
    void *items;
    int count, capacity;
} fflowi_array;

/* Four times this is still an int. */
#define FFLOWI_MAX_ITEMS 500000000

static inline bool fflowi_is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static inline bool fflowi_is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static inline bool fflowi_is_letter(char c)
{
    return (c | 32) >= 'a' && (c | 32) <= 'z';
}

static inline char fflowi_lower(char c)
{
    return (char)(fflowi_is_letter(c) ? c | 32 : c);
}

static inline fflowi_word fflowi_word_of(const char *text)
{
    fflowi_word word = {text, strlen(text)};
    return word;
}

/* These two ignore letter case. */
static bool fflowi_word_starts(fflowi_word word, const char *prefix)
{
    for (size_t i = 0; prefix[i]; ++i)
        if (i == word.length || fflowi_lower(word.text[i]) != fflowi_lower(prefix[i]))
            return false;
    return true;
}

static bool fflowi_word_is(fflowi_word word, const char *text)
{
    return word.length == strlen(text) && fflowi_word_starts(word, text);
}

/* How much of a word a message can quote. */
static int fflowi_quoted_length(fflowi_word word)
{
    int length = 0;
    while ((size_t)length < word.length && length < 40 && word.text[length] >= ' ' &&
           word.text[length] <= '~')
        ++length;
    return length;
}

/* The cursor's line. Counting only when asked keeps the loops that read numbers short. */
static int fflowi_reader_line(const fflowi_reader *in)
{
    int line = 1;
    for (const char *at = in->start; at < in->at && at + 1 < in->end && line < INT_MAX; ++at)
        line += *at == '\n' || (*at == '\r' && at[1] != '\n');
    return line;
}

/* Takes on the status of a call that records its own error. Returns whether all is well. */
static bool fflowi_reader_take(fflowi_reader *in, fflow_status status)
{
    if (in->status == FFLOW_OK)
        in->status = status;
    if (in->status != FFLOW_OK)
        in->at = in->end;
    return in->status == FFLOW_OK;
}

static void fflowi_reader_fail(fflowi_reader *in, fflow_status status, const char *format, ...)
{
    if (in->status != FFLOW_OK)
        return;
    fflow_error *error = &in->ctx->error;
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
    error->line = in->is_binary ? 0 : fflowi_reader_line(in);
    fflowi_reader_take(in, status);
}

#define FFLOWI_MALFORMED(in, ...) fflowi_reader_fail(in, FFLOW_BAD_INPUT, __VA_ARGS__)

static inline size_t fflowi_bytes_left(const fflowi_reader *in)
{
    return (size_t)(in->end - in->at);
}

/* Moves to the end of the line, not past it. */
static void fflowi_skip_line(fflowi_reader *in)
{
    while (in->at < in->end && !fflowi_is_line_end(*in->at))
        ++in->at;
}

/* Moves to the next word, and returns whether there is one. */
static inline bool fflowi_seek_word(fflowi_reader *in)
{
    for (;; fflowi_skip_line(in)) {
        const char *at = in->at;
        while (at < in->end && fflowi_is_space(*at))
            ++at;
        in->at = at;
        if (at == in->end || *at != '#' || !in->has_comments)
            return at < in->end;
    }
}

/* The same, within the line. */
static bool fflowi_seek_word_in_line(fflowi_reader *in)
{
    while (in->at < in->end && (*in->at == ' ' || *in->at == '\t'))
        ++in->at;
    return in->at < in->end && !fflowi_is_space(*in->at) && !(*in->at == '#' && in->has_comments);
}

static fflowi_word fflowi_read_word(fflowi_reader *in)
{
    fflowi_seek_word(in);
    fflowi_word word = {in->at, 0};
    for (; in->at < in->end && !fflowi_is_space(*in->at); ++in->at)
        ++word.length;
    return word;
}

/* Fails because the next word is not what is wanted. */
static void fflowi_fail_expecting(fflowi_reader *in, const char *wanted)
{
    fflowi_word word = fflowi_read_word(in);
    if (word.length == 0)
        FFLOWI_MALFORMED(in, "the file is cut short: it ends where %s should be", wanted);
    else
        FFLOWI_MALFORMED(in, "expected %s but found \"%S\"", wanted, fflowi_quoted_length(word),
                         word.text);
}

static void fflowi_expect_word(fflowi_reader *in, const char *wanted)
{
    fflowi_word word = fflowi_read_word(in);
    if (fflowi_word_is(word, wanted))
        return;
    in->at = word.text;
    fflowi_fail_expecting(in, wanted);
}

static inline bool fflowi_word_ends_at(const fflowi_reader *in, const char *at)
{
    return at == in->end || fflowi_is_space(*at) || (*at == '#' && in->has_comments);
}

/* An unsigned number of `size` bytes. */
static uint64_t fflowi_read_bits(fflowi_reader *in, int size)
{
    if (fflowi_bytes_left(in) < (size_t)size) {
        FFLOWI_MALFORMED(in, "the file is cut short inside its binary data");
        return 0;
    }
    const unsigned char *bytes = (const unsigned char *)in->at;
    uint64_t bits = 0;
    for (int i = 0; i < size; ++i)
        bits = bits << 8 | bytes[in->is_big_endian ? i : size - 1 - i];
    in->at += size;
    return bits;
}

static int64_t fflowi_read_text_integer(fflowi_reader *in)
{
    bool is_negative;
    uint64_t value = 0;
    fflowi_seek_word(in);
    const char *first = fflowi_scan_sign(in->at, in->end, &is_negative);
    const char *last = fflowi_scan_digits(first, in->end, &value);
    if (last == first || last - first > 18 || !fflowi_word_ends_at(in, last)) {
        fflowi_fail_expecting(in, "a whole number");
        return 0;
    }
    in->at = last;
    return is_negative ? -(int64_t)value : (int64_t)value;
}

/* A whole number that takes `size` bytes if the file is binary. */
FFLOWI_INLINE int64_t fflowi_read_integer(fflowi_reader *in, int size)
{
    if (in->is_binary)
        return (int64_t)fflowi_read_bits(in, size);
    /* Most of a mesh file is a few digits between single spaces. */
    if (FFLOWI_IS_TUNED && fflowi_bytes_left(in) > 9 && *in->at == ' ') {
        uint64_t value = 0;
        const char *first = in->at + 1 + (in->at[1] == '\n');
        const char *last = fflowi_scan_digits(first, first + 8, &value);
        if (last > first && last < first + 8 && (*last == ' ' || *last == '\n')) {
            in->at = last;
            return (int64_t)value;
        }
    }
    return fflowi_read_text_integer(in);
}

static inline int fflowi_read_int(fflowi_reader *in)
{
    int64_t value = fflowi_read_integer(in, 4);
    if (in->is_binary)
        value = (int32_t)(uint32_t)value;
    if (value >= -INT_MAX && value <= INT_MAX)
        return (int)value;
    FFLOWI_MALFORMED(in, "the number %l is too large", value);
    return 0;
}

/* A count of items that each take at least item_bytes of what is left of the file. */
static int fflowi_read_count(fflowi_reader *in, int size, int item_bytes)
{
    int64_t count = fflowi_read_integer(in, size);
    if (count >= 0 && count <= FFLOWI_MAX_ITEMS &&
        (uint64_t)count * (uint64_t)item_bytes <= fflowi_bytes_left(in))
        return (int)count;
    FFLOWI_MALFORMED(
        in, "the count %l does not fit the %z bytes that follow: the file is cut short or corrupt",
        count, fflowi_bytes_left(in));
    return 0;
}

static double fflowi_read_real(fflowi_reader *in)
{
    double value = 0;
    if (in->is_binary) {
        uint64_t bits = fflowi_read_bits(in, 8);
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    fflowi_seek_word(in);
    const char *last = fflowi_parse_real(in->at, in->end, &value);
    if (last && fflowi_word_ends_at(in, last))
        in->at = last;
    else
        fflowi_fail_expecting(in, "a number");
    return value;
}

static inline void fflowi_skip_reals(fflowi_reader *in, int count)
{
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i)
        fflowi_read_real(in);
}

static inline void fflowi_skip_integers(fflowi_reader *in, int size, int count)
{
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i)
        fflowi_read_integer(in, size);
}

static bool fflowi_enlarge(fflowi_reader *in, fflowi_array *array, int extra, size_t item_size)
{
    if (extra > FFLOWI_MAX_ITEMS - array->count)
        fflowi_reader_fail(in, FFLOW_OVER_LIMIT, "the file has more than %d items of one kind",
                           FFLOWI_MAX_ITEMS);
    if (in->status != FFLOW_OK)
        return false;
    int capacity = array->count + (extra > array->count / 2 ? extra : array->count / 2 + 8);
    void *items = array->items ? fflowi_move(in->ctx, array->items, (size_t)capacity, item_size)
                               : fflowi_allocate(in->ctx, in->owner, (size_t)capacity, item_size);
    if (!items)
        return fflowi_reader_take(in, FFLOW_OUT_OF_MEMORY);
    array->items = items;
    array->capacity = capacity < FFLOWI_MAX_ITEMS ? capacity : FFLOWI_MAX_ITEMS;
    return true;
}

/* Appends `count` unset items and returns the first, or fails and returns NULL. */
static void *fflowi_push(fflowi_reader *in, fflowi_array *array, int count, size_t item_size)
{
    bool has_room = array->items && count <= array->capacity - array->count;
    if (!has_room && !fflowi_enlarge(in, array, count, item_size))
        return NULL;
    array->count += count;
    return FFLOWI_ROW((char *)array->items, array->count - count, item_size);
}

#define FFLOWI_PUSH(in, array, type, count) ((type *)fflowi_push(in, &(array), count, sizeof(type)))

static fflow_status fflowi_check_file_size(fflow_context *ctx, size_t size)
{
    size_t limit = ctx->limits.file_bytes ? ctx->limits.file_bytes : FFLOW_DEFAULT_MAX_FILE_BYTES;
    if (size <= limit)
        return FFLOW_OK;
    return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "the file is larger than the limit of %z bytes",
                       limit);
}

/* Jumps ahead by the limit and looks back for a line end, so that few bytes are touched. */
static void fflowi_check_line_lengths(fflowi_reader *in)
{
    size_t limit = in->ctx->limits.line_bytes ? in->ctx->limits.line_bytes
                                              : (size_t)FFLOW_DEFAULT_MAX_LINE_BYTES;
    for (const char *line = in->at; (size_t)(in->end - line) > limit;) {
        const char *next = line + limit + 1;
        while (next > line && !fflowi_is_line_end(next[-1]))
            --next;
        if (next == line) {
            in->at = line;
            fflowi_reader_fail(in, FFLOW_OVER_LIMIT, "a line is longer than the limit of %z bytes",
                               limit);
            return;
        }
        line = next;
    }
}

static void fflowi_reader_point_at(fflowi_reader *in, const char *text, size_t size)
{
    in->start = in->at = text;
    in->end = text + size;
}

static fflow_status fflowi_reader_open(fflowi_reader *in, fflow_context *ctx, const void *owner,
                                       fflow_bytes file)
{
    FFLOWI_CLEAR(*in);
    in->ctx = ctx;
    in->owner = owner;
    if (!file.data && file.size > 0)
        return FFLOWI_REJECT(ctx, NULL, "the file has a size but no data");
    FFLOWI_TRY(fflowi_check_file_size(ctx, file.size));
    fflowi_reader_point_at(in, file.data ? (const char *)file.data : "", file.size);
    return FFLOW_OK;
}

#endif /* FFLOW_IO_READER_H */

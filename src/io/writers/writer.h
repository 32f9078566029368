/* Buffered output to a sink. The first failure sticks, and the sink is not called again. */
#ifndef FFLOW_IO_WRITERS_WRITER_H
#define FFLOW_IO_WRITERS_WRITER_H

#include "../../base/memory.h"

typedef struct fflowi_writer {
    fflow_sink sink;
    bool has_failed;
    size_t length;
    char buffer[8192];
} fflowi_writer;

/* Writes one kind of object. */
typedef fflow_status (*fflowi_write_format)(fflow_context *ctx, fflowi_writer *out,
                                            const void *object);

static void fflowi_flush(fflowi_writer *out)
{
    if (!out->has_failed && out->length > 0)
        out->has_failed = out->sink.write(out->sink.user, out->buffer, out->length) != 0;
    out->length = 0;
}

/* Room for `size` more bytes, which must be few. */
static inline char *fflowi_room(fflowi_writer *out, size_t size)
{
    if (sizeof out->buffer - out->length < size)
        fflowi_flush(out);
    return out->buffer + out->length;
}

static inline void fflowi_put_char(fflowi_writer *out, char c)
{
    *fflowi_room(out, 1) = c;
    ++out->length;
}

static void fflowi_put_text(fflowi_writer *out, const char *text)
{
    for (; *text; ++text)
        fflowi_put_char(out, *text);
}

/* A line or so, with the conversions of fflowi_format. */
static void fflowi_put_format(fflowi_writer *out, const char *format, ...)
{
    char *text = fflowi_room(out, 256);
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(text, 256, format, arguments);
    va_end(arguments);
    out->length += strlen(text);
}

/* These two write a number and the character after it. */
static void fflowi_put_count(fflowi_writer *out, int64_t count, char separator)
{
    size_t length = fflowi_print_unsigned(fflowi_room(out, FFLOWI_NUMBER_BYTES), (uint64_t)count);
    out->length += length;
    fflowi_put_char(out, separator);
}

static void fflowi_put_real(fflowi_writer *out, double value, char separator)
{
    size_t length = fflowi_print_real(fflowi_room(out, FFLOWI_NUMBER_BYTES), value, 17);
    out->length += length;
    fflowi_put_char(out, separator);
}

static fflow_status fflowi_write_to(fflow_context *ctx, fflow_sink sink, fflowi_write_format format,
                                    const void *object)
{
    if (!sink.write || !object)
        return FFLOWI_REJECT(ctx, NULL,
                             "there is nothing to write, or the sink has no write function");
    fflowi_writer *out = FFLOWI_NEW(ctx, NULL, fflowi_writer, 1);
    FFLOWI_NEED(out);
    out->sink = sink;
    FFLOWI_TRY(format(ctx, out, object));
    fflowi_flush(out);
    return out->has_failed ? FFLOWI_FAIL(ctx, FFLOW_IO_FAILED, "the output could not be written")
                           : FFLOW_OK;
}

/* The whole of a public call that writes to a sink. */
static fflow_status fflowi_write_call(fflow_context *ctx, fflow_sink sink,
                                      fflowi_write_format format, const void *object)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(ctx, mark, fflowi_write_to(ctx, sink, format, object));
}

#endif /* FFLOW_IO_WRITERS_WRITER_H */

/* Buffered output to a sink. The first failure sticks, and the sink is not called again. */
#ifndef FFLOW_IO_WRITERS_WRITER_H
#define FFLOW_IO_WRITERS_WRITER_H

#include "../../base/memory.h"

#ifdef FAULTFLOW_WITH_WRITERS
typedef struct fflow_writer {
    fflow_sink sink;
    bool has_failed;
    size_t length;
    char buffer[8192];
} fflow_writer;

/* Writes one kind of object. */
typedef fflow_status (*fflow_write_format)(fflow_context *ctx, fflow_writer *out,
                                           const void *object);

static void fflow_flush(fflow_writer *out)
{
    if (!out->has_failed && out->length > 0)
        out->has_failed = out->sink.write(out->sink.user, out->buffer, out->length) != 0;
    out->length = 0;
}

/* Room for `size` more bytes, which must be few. */
static inline char *fflow_room(fflow_writer *out, size_t size)
{
    if (sizeof out->buffer - out->length < size)
        fflow_flush(out);
    return out->buffer + out->length;
}

static inline void fflow_put_char(fflow_writer *out, char c)
{
    *fflow_room(out, 1) = c;
    ++out->length;
}

static void fflow_put_text(fflow_writer *out, const char *text)
{
    for (; *text; ++text)
        fflow_put_char(out, *text);
}

/* A line or so, with the conversions of fflow_format. */
static void fflow_put_format(fflow_writer *out, const char *format, ...)
{
    char *text = fflow_room(out, 256);
    va_list arguments;
    va_start(arguments, format);
    fflow_format_list(text, 256, format, arguments);
    va_end(arguments);
    out->length += strlen(text);
}

/* These two write a number and the character after it. */
static void fflow_put_count(fflow_writer *out, int64_t count, char separator)
{
    size_t length = fflow_print_unsigned(fflow_room(out, FFLOW_NUMBER_BYTES), (uint64_t)count);
    out->length += length;
    fflow_put_char(out, separator);
}

static void fflow_put_real(fflow_writer *out, double value, char separator)
{
    size_t length = fflow_print_real(fflow_room(out, FFLOW_NUMBER_BYTES), value, 17);
    out->length += length;
    fflow_put_char(out, separator);
}

static fflow_status fflow_write_to(fflow_context *ctx, fflow_sink sink, fflow_write_format format,
                                   const void *object)
{
    if (!sink.write || !object)
        return FFLOW_REJECT(ctx, NULL,
                            "there is nothing to write, or the sink has no write function");
    fflow_writer *out = FFLOW_NEW(ctx, NULL, fflow_writer, 1);
    if (!out)
        return FFLOW_OUT_OF_MEMORY;
    out->sink = sink;
    FFLOW_TRY(format(ctx, out, object));
    fflow_flush(out);
    return out->has_failed ? FFLOW_FAIL(ctx, FFLOW_IO_FAILED, "the output could not be written")
                           : FFLOW_OK;
}

/* The whole of a public call that writes to a sink. */
static fflow_status fflow_write_call(fflow_context *ctx, fflow_sink sink, fflow_write_format format,
                                     const void *object)
{
    fflow_mark mark = fflow_enter(ctx);
    return fflow_finish(ctx, mark, fflow_write_to(ctx, sink, format, object));
}
#endif

#endif /* FFLOW_IO_WRITERS_WRITER_H */

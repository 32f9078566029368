/* Reading a whole file from disk. */
#ifndef FFLOW_IO_LOAD_H
#define FFLOW_IO_LOAD_H

#include "files.h"
#include "reader.h"

#ifndef FAULTFLOW_NO_STDIO
/* The size of a file, or 0 if it is a pipe or cannot be read, as a directory cannot. */
static size_t fflowi_stream_size(FILE *stream)
{
    if (fseek(stream, 0, SEEK_END) != 0)
        return 0;
    long size = ftell(stream);
    rewind(stream);
    int first = getc(stream);
    return first != EOF && ungetc(first, stream) != EOF && size > 0 ? (size_t)size : 0;
}

static fflow_status fflowi_read_stream(fflow_context *ctx, FILE *stream, fflow_bytes *file)
{
    size_t expected = fflowi_stream_size(stream);
    FFLOWI_TRY(fflowi_check_file_size(ctx, expected));
    char *data = FFLOWI_NEW_RAW(ctx, file, char, expected + 1);
    FFLOWI_NEED(data);
    for (;;) {
        file->size += fread(data + file->size, 1, fflowi_capacity(data) - file->size, stream);
        FFLOWI_TRY(fflowi_check_file_size(ctx, file->size));
        if (file->size < fflowi_capacity(data))
            break;
        FFLOWI_GROW(ctx, data, char, file->size + 4096);
    }
    file->data = data;
    return ferror(stream) ? fflowi_fail_on_disk(ctx, "read") : FFLOW_OK;
}

/* A file's contents, as scratch. */
static fflow_status fflowi_read_file(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    *file = FFLOWI_NEW(ctx, NULL, fflow_bytes, 1);
    FFLOWI_NEED(*file);
    errno = 0;
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return fflowi_fail_on_disk(ctx, "open");
    fflow_status status = fflowi_read_stream(ctx, stream, *file);
    (void)fclose(stream);
    return status;
}

/* What follows a path's last dot. */
static fflowi_word fflowi_extension(const char *path)
{
    const char *dot = strrchr(path, '.');
    return fflowi_word_of(dot ? dot + 1 : path + strlen(path));
}
#endif /* FAULTFLOW_NO_STDIO */

#endif /* FFLOW_IO_LOAD_H */

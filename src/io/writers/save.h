/* Writing files on disk, under a temporary name until they are whole. */
#ifndef FFLOW_IO_WRITERS_SAVE_H
#define FFLOW_IO_WRITERS_SAVE_H

#include "../files.h"
#include "writer.h"

#ifndef FAULTFLOW_NO_STDIO
static int fflowi_write_stream(void *stream, const void *data, size_t size)
{
    return fwrite(data, 1, size, (FILE *)stream) != size;
}

static fflow_status fflowi_write_bytes(fflow_context *ctx, fflowi_writer *out, const void *object)
{
    const fflow_bytes *file = (const fflow_bytes *)object;
    if (!file->data && file->size > 0)
        return FFLOWI_REJECT(ctx, NULL, "the file has a size but no data");
    out->has_failed =
        file->size > 0 && out->sink.write(out->sink.user, file->data, file->size) != 0;
    return FFLOW_OK;
}

/* A name beside `path` that no file has, as scratch. */
static char *fflowi_unused_name(fflow_context *ctx, const char *path, const char *suffix)
{
    size_t size = strlen(path) + FFLOWI_NUMBER_BYTES;
    char *name = FFLOWI_NEW_RAW(ctx, NULL, char, size);
    /* The address tells apart threads, and most processes, that save to one path at once. */
    for (size_t number = (size_t)((uintptr_t)name / FFLOWI_ALIGNMENT % 1000000); name; ++number) {
        fflowi_format(name, size, "%s.%z.%s", path, number, suffix);
        if (!fflowi_file_exists(name))
            break;
    }
    return name;
}

/* Where rename does not replace a file, as on Windows, the old one steps aside first. */
static fflow_status fflowi_replace_file(fflow_context *ctx, const char *temporary, const char *path)
{
    if (rename(temporary, path) == 0)
        return FFLOW_OK;
    fflow_status status = fflowi_fail_on_disk(ctx, "replace");
    if ((errno != EEXIST && errno != EACCES) || !fflowi_file_exists(path))
        return status;
    char *aside = fflowi_unused_name(ctx, path, "old");
    FFLOWI_NEED(aside);
    if (rename(path, aside) != 0)
        return status;
    if (rename(temporary, path) != 0) {
        (void)rename(aside, path);
        return status;
    }
    (void)remove(aside);
    return FFLOW_OK;
}

static fflow_status fflowi_write_file(fflow_context *ctx, const char *path,
                                      fflowi_write_format format, const void *object)
{
    errno = 0;
    FILE *stream = fopen(path, "wb");
    if (!stream)
        return fflowi_fail_on_disk(ctx, "create");
    fflow_sink sink = {fflowi_write_stream, stream};
    fflow_status status = fflowi_write_to(ctx, sink, format, object);
    if ((fclose(stream) != 0 && status == FFLOW_OK) || status == FFLOW_IO_FAILED)
        return fflowi_fail_on_disk(ctx, "write");
    return status;
}

static fflow_status fflowi_save(fflow_context *ctx, const char *path, fflowi_write_format format,
                                const void *object)
{
    char *temporary = fflowi_unused_name(ctx, path, "tmp");
    FFLOWI_NEED(temporary);
    fflow_status status = fflowi_write_file(ctx, temporary, format, object);
    if (status == FFLOW_OK)
        status = fflowi_replace_file(ctx, temporary, path);
    if (status != FFLOW_OK)
        (void)remove(temporary);
    return status;
}

/* The whole of a public call that saves a file. */
static fflow_status fflowi_save_call(fflow_context *ctx, const char *path,
                                     fflowi_write_format format, const void *object)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(ctx, mark,
                         fflowi_blame(ctx, path, fflowi_save(ctx, path, format, object)));
}
#endif /* FAULTFLOW_NO_STDIO */

#endif /* FFLOW_IO_WRITERS_SAVE_H */

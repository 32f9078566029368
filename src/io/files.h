/* Errors that concern a file as a whole. */
#ifndef FFLOW_IO_FILES_H
#define FFLOW_IO_FILES_H

#include "../base/error.h"

/* Passes a status on. A failure's message gets the file's name and line in front. */
static inline fflow_status fflowi_blame(fflow_context *ctx, const char *name, fflow_status status)
{
    if (status == FFLOW_OK)
        return status;
    fflow_error cause = ctx->error;
    /* Of a long path the end says most, and the cause must still fit. */
    size_t length = strlen(name), skipped = length > 160 ? length - 160 : 0;
    char line[16] = "";
    if (cause.line > 0)
        fflowi_format(line, sizeof line, ":%d", cause.line);
    fflowi_format(ctx->error.message, sizeof cause.message, "%s%s%s: %s", skipped ? "..." : "",
                  name + skipped, line, cause.message);
    return status;
}

#ifndef FAULTFLOW_NO_STDIO
#include <errno.h>
#include <stdio.h>

/* strerror is not safe in threads, and its words follow the locale. */
static fflow_status fflowi_fail_on_disk(fflow_context *ctx, const char *action)
{
    const char *reason = errno == ENOENT   ? ": no such file or directory"
                         : errno == EACCES ? ": permission denied"
                         : errno == EISDIR ? ": it is a directory"
                         : errno == ENOSPC ? ": the disk is full"
                                           : "";
    return FFLOWI_FAIL(ctx, FFLOW_IO_FAILED, "cannot %s the file%s", action, reason);
}

static inline bool fflowi_file_exists(const char *path)
{
    FILE *stream = fopen(path, "rb");
    if (stream)
        (void)fclose(stream);
    return stream != NULL;
}
#endif /* FAULTFLOW_NO_STDIO */

#endif /* FFLOW_IO_FILES_H */

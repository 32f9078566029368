/* Reading files on disk. Only this part and save.h use stdio. */
#ifndef FFLOW_IO_LOAD_H
#define FFLOW_IO_LOAD_H

#include "mesh_read.h"
#include "shape_read.h"
#include "triangle.h"

#ifndef FAULTFLOW_NO_STDIO
#include <errno.h>
#include <stdio.h>

/* strerror is not safe in threads, and its words follow the locale. */
static fflow_status fflow_fail_on_disk(fflow_context *ctx, const char *action)
{
    const char *reason = errno == ENOENT   ? ": no such file or directory"
                         : errno == EACCES ? ": permission denied"
                         : errno == EISDIR ? ": it is a directory"
                         : errno == ENOSPC ? ": the disk is full"
                                           : "";
    return FFLOW_FAIL(ctx, FFLOW_IO_FAILED, "cannot %s the file%s", action, reason);
}

/* The size of a file, or 0 if it is a pipe or cannot be read, as a directory cannot. */
static size_t fflow_stream_size(FILE *stream)
{
    if (fseek(stream, 0, SEEK_END) != 0)
        return 0;
    long size = ftell(stream);
    rewind(stream);
    int first = getc(stream);
    return first != EOF && ungetc(first, stream) != EOF && size > 0 ? (size_t)size : 0;
}

static fflow_status fflow_read_stream(fflow_context *ctx, FILE *stream, fflow_bytes *file)
{
    size_t expected = fflow_stream_size(stream);
    FFLOW_TRY(fflow_check_file_size(ctx, expected));
    char *data = FFLOW_NEW_RAW(ctx, file, char, expected + 1);
    if (!data)
        return FFLOW_OUT_OF_MEMORY;
    for (;;) {
        file->size += fread(data + file->size, 1, fflow_capacity(data) - file->size, stream);
        FFLOW_TRY(fflow_check_file_size(ctx, file->size));
        if (file->size < fflow_capacity(data))
            break;
        FFLOW_GROW(ctx, data, char, file->size + 4096);
    }
    file->data = data;
    return ferror(stream) ? fflow_fail_on_disk(ctx, "read") : FFLOW_OK;
}

/* A file's contents, as scratch. */
static fflow_status fflow_read_file(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    *file = FFLOW_NEW(ctx, NULL, fflow_bytes, 1);
    if (!*file)
        return FFLOW_OUT_OF_MEMORY;
    errno = 0;
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return fflow_fail_on_disk(ctx, "open");
    fflow_status status = fflow_read_stream(ctx, stream, *file);
    (void)fclose(stream);
    return status;
}

static bool fflow_file_exists(const char *path)
{
    FILE *stream = fopen(path, "rb");
    if (stream)
        (void)fclose(stream);
    return stream != NULL;
}

/* What follows a path's last dot. */
static fflow_word fflow_extension(const char *path)
{
    const char *dot = strrchr(path, '.');
    return fflow_word_of(dot ? dot + 1 : path + strlen(path));
}

/* Writes into `sibling` the path with another extension, in the letter case that exists on disk if
 * any does. Returns whether one does. */
static bool fflow_find_sibling(const char *path, const char *extension, char *sibling)
{
    fflow_word given = fflow_extension(path);
    size_t stem = (size_t)(given.text - path), length = strlen(extension);
    memcpy(sibling, path, stem + given.length + 1);
    if (fflow_word_is(given, extension))
        return true;
    /* Each bit of `capitals` is a letter. The last round, like the first, is in lower case. */
    for (unsigned capitals = 0; capitals <= 1u << length; ++capitals) {
        for (size_t i = 0; i <= length; ++i)
            sibling[stem + i] =
                (char)(extension[i] - (i < length && (capitals >> i & 1) ? 'a' - 'A' : 0));
        if (fflow_file_exists(sibling))
            return true;
    }
    return false;
}

static fflow_status
fflow_load_triangle_part(fflow_context *ctx, const char *path, fflow_triangle *mesh,
                         fflow_status (*read_part)(fflow_context *, fflow_triangle *, fflow_bytes))
{
    fflow_bytes *file = NULL;
    fflow_status status = fflow_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = read_part(ctx, mesh, *file);
    fflow_free(ctx, file);
    return fflow_blame(ctx, path, status);
}

static fflow_status fflow_load_triangle(fflow_context *ctx, const char *path, fflow_draft **draft)
{
    fflow_triangle mesh;
    char *sibling = FFLOW_NEW_RAW(ctx, NULL, char, strlen(path) + sizeof "node");
    if (!sibling)
        return FFLOW_OUT_OF_MEMORY;
    fflow_find_sibling(path, "node", sibling);
    FFLOW_TRY(fflow_load_triangle_part(ctx, sibling, &mesh, fflow_triangle_read_nodes));
    fflow_find_sibling(path, "ele", sibling);
    FFLOW_TRY(fflow_load_triangle_part(ctx, sibling, &mesh, fflow_triangle_read_elements));
    *draft = mesh.draft;
    if (mesh.dim > 1 && fflow_find_sibling(path, mesh.dim == 3 ? "face" : "edge", sibling))
        return fflow_load_triangle_part(ctx, sibling, &mesh, fflow_triangle_read_faces);
    return FFLOW_OK;
}

static fflow_status fflow_load_draft(fflow_context *ctx, const char *path, fflow_draft **draft)
{
    fflow_word extension = fflow_extension(path);
    if (fflow_word_is(extension, "node") || fflow_word_is(extension, "ele") ||
        fflow_word_is(extension, "edge") || fflow_word_is(extension, "face"))
        return fflow_load_triangle(ctx, path, draft);
    fflow_bytes *file = NULL;
    fflow_status status = fflow_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = fflow_read_draft(ctx, *file, draft);
    fflow_free(ctx, file);
    return fflow_blame(ctx, path, status);
}

/* GOCAD's files have many extensions, so their first word counts too, unless it may be a title. */
static fflow_shape_format fflow_shape_format_of(fflow_word extension, fflow_bytes file)
{
    fflow_word start = {(const char *)file.data, file.size};
    start = fflow_trim(start, "\xEF\xBB\xBF \t\r\n", "");
    if (fflow_word_is(extension, "stl"))
        return FFLOW_SHAPE_STL;
    if (fflow_word_is(extension, "obj"))
        return FFLOW_SHAPE_OBJ;
    bool is_tsurf = fflow_word_is(extension, "ts") || fflow_word_is(extension, "tsurf") ||
                    fflow_word_starts(start, "GOCAD TSurf") ||
                    (fflow_word_starts(start, "GOCAD ") && !fflow_word_is(extension, "csv"));
    return is_tsurf ? FFLOW_SHAPE_TSURF : FFLOW_SHAPE_CSV;
}

static fflow_status fflow_load_shape(fflow_context *ctx, const char *path, int dim,
                                     fflow_shape **shape)
{
    fflow_bytes *file = NULL;
    FFLOW_TRY(fflow_read_file(ctx, path, &file));
    return fflow_read_shape(ctx, *file, fflow_shape_format_of(fflow_extension(path), *file), dim,
                            shape);
}

FFLOW_API fflow_status fflow_bytes_load(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_status status = fflow_blame(ctx, path, fflow_read_file(ctx, path, file));
    *file = (fflow_bytes *)fflow_leave(ctx, mark, status, *file);
    return status;
}

FFLOW_API fflow_status fflow_mesh_load(fflow_context *ctx, const char *path, fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_draft *draft = NULL;
    fflow_grid *grid = NULL;
    fflow_status status = fflow_load_draft(ctx, path, &draft);
    if (status == FFLOW_OK)
        status = fflow_blame(ctx, path, fflow_draft_finish(ctx, draft, &grid));
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, grid);
    return status;
}

FFLOW_API fflow_status fflow_shape_load(fflow_context *ctx, const char *path, int dim,
                                        fflow_shape **shape)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_shape *made = NULL;
    fflow_status status = fflow_blame(ctx, path, fflow_load_shape(ctx, path, dim, &made));
    *shape = (fflow_shape *)fflow_leave(ctx, mark, status, made);
    return status;
}

#endif /* FAULTFLOW_NO_STDIO */

#endif /* FFLOW_IO_LOAD_H */

/* A fault's shape from a file in any of the formats. */
#ifndef FFLOW_IO_SHAPES_SHAPE_READ_H
#define FFLOW_IO_SHAPES_SHAPE_READ_H

#include "../load.h"
#include "network.h"
#include "obj.h"
#include "stl.h"
#include "tsurf.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
static fflow_status fflow_read_shape(fflow_context *ctx, fflow_bytes file,
                                     fflow_shape_format format, int dim, fflow_shape **shape)
{
    fflow_reader in;
    fflow_shape_draft draft = {dim, {NULL, 0, 0}, {NULL, 0, 0}, 0, 0};
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        return FFLOW_REJECT(ctx, NULL, "the shape's dimension is %d, not 1, 2 or 3", dim);
    FFLOW_TRY(fflow_reader_open(&in, ctx, NULL, file));
    FFLOW_TRY(format == FFLOW_SHAPE_STL     ? fflow_read_stl(&in, &draft)
              : format == FFLOW_SHAPE_OBJ   ? fflow_read_obj(&in, &draft)
              : format == FFLOW_SHAPE_TSURF ? fflow_read_tsurf(&in, &draft)
                                            : fflow_read_network(&in, &draft));
    return fflow_shape_draft_finish(ctx, &draft, shape);
}

#ifndef FAULTFLOW_NO_STDIO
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
    fflow_status status = fflow_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = fflow_read_shape(ctx, *file, fflow_shape_format_of(fflow_extension(path), *file),
                                  dim, shape);
    return fflow_blame(ctx, path, status);
}
#endif /* FAULTFLOW_NO_STDIO */
#endif

#endif /* FFLOW_IO_SHAPES_SHAPE_READ_H */

/* A fault's shape from a file in any of the formats. */
#ifndef FFLOW_IO_SHAPES_SHAPE_READ_H
#define FFLOW_IO_SHAPES_SHAPE_READ_H

#include "../load.h"
#include "network.h"
#include "obj.h"
#include "stl.h"
#include "tsurf.h"

static fflow_status fflowi_read_shape(fflow_context *ctx, fflow_bytes file,
                                      fflow_shape_format format, int dim, fflow_shape **shape)
{
    fflowi_reader in;
    fflowi_csv csv;
    fflowi_shape_draft draft = {dim, {NULL, 0, 0}, {NULL, 0, 0}, 0, 0};
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        return FFLOWI_REJECT(ctx, NULL, "the shape's dimension is %d, not 1, 2 or 3", dim);
    FFLOWI_TRY(fflowi_reader_open(&in, ctx, NULL, file));
    FFLOWI_TRY(format == FFLOW_SHAPE_STL     ? fflowi_read_stl(&in, &draft)
               : format == FFLOW_SHAPE_OBJ   ? fflowi_read_obj(&in, &draft)
               : format == FFLOW_SHAPE_TSURF ? fflowi_read_tsurf(&in, &draft)
                                             : fflowi_read_network(&in, NULL, &csv, &draft));
    return fflowi_shape_draft_finish(ctx, &draft, shape);
}

#ifndef FAULTFLOW_NO_STDIO
/* GOCAD's files have many extensions, so their first word counts too, unless it may be a title. */
static fflow_shape_format fflowi_shape_format_of(fflowi_word extension, fflow_bytes file)
{
    fflowi_word start = {(const char *)file.data, file.size};
    start = fflowi_trim(start, "\xEF\xBB\xBF \t\r\n", "");
    if (fflowi_word_is(extension, "stl"))
        return FFLOW_SHAPE_STL;
    if (fflowi_word_is(extension, "obj"))
        return FFLOW_SHAPE_OBJ;
    bool is_tsurf = fflowi_word_is(extension, "ts") || fflowi_word_is(extension, "tsurf") ||
                    fflowi_word_starts(start, "GOCAD TSurf") ||
                    (fflowi_word_starts(start, "GOCAD ") && !fflowi_word_is(extension, "csv"));
    return is_tsurf ? FFLOW_SHAPE_TSURF : FFLOW_SHAPE_CSV;
}

static fflow_status fflowi_load_shape(fflow_context *ctx, const char *path, int dim,
                                      fflow_shape **shape)
{
    fflow_bytes *file = NULL;
    fflow_status status = fflowi_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = fflowi_read_shape(
            ctx, *file, fflowi_shape_format_of(fflowi_extension(path), *file), dim, shape);
    return fflowi_blame(ctx, path, status);
}
#endif /* FAULTFLOW_NO_STDIO */

#endif /* FFLOW_IO_SHAPES_SHAPE_READ_H */

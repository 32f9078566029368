/* A fault's shape from a file in any of the formats. */
#ifndef FFLOW_IO_SHAPE_READ_H
#define FFLOW_IO_SHAPE_READ_H

#include "network.h"
#include "obj.h"
#include "stl.h"
#include "tsurf.h"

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

FFLOW_API fflow_status fflow_shape_parse(fflow_context *ctx, fflow_bytes file,
                                         fflow_shape_format format, int dim, fflow_shape **shape)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_shape *made = NULL;
    fflow_status status = fflow_read_shape(ctx, file, format, dim, &made);
    *shape = (fflow_shape *)fflow_leave(ctx, mark, status, made);
    return status;
}

#endif /* FFLOW_IO_SHAPE_READ_H */

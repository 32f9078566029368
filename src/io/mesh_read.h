/* A mesh from one file, whose contents tell its format. */
#ifndef FFLOW_IO_MESH_READ_H
#define FFLOW_IO_MESH_READ_H

#include "draft_grid.h"
#include "gmsh_read.h"
#include "medit.h"

static fflow_status fflow_read_draft(fflow_context *ctx, fflow_bytes file, fflow_draft **draft)
{
    FFLOW_TRY(fflow_draft_create(ctx, draft));
    FFLOW_TRY(fflow_draft_open(ctx, *draft, file));
    fflow_reader ahead = (*draft)->in;
    ahead.has_comments = true;
    fflow_word first = fflow_read_word(&ahead);
    if (first.length == 0)
        return FFLOW_REJECT(ctx, NULL, "the file is empty");
    if (fflow_word_starts(first, "$"))
        return fflow_read_gmsh(*draft);
    if (fflow_word_starts(first, "MeshVersion") || fflow_word_is(first, "Dimension"))
        return fflow_read_medit(*draft);
    return FFLOW_REJECT(ctx, NULL,
                        "this is not a Gmsh mesh or a Medit text mesh: it starts with \"%S\", not "
                        "with $MeshFormat or MeshVersionFormatted",
                        fflow_quoted_length(first), first.text);
}

FFLOW_API fflow_status fflow_mesh_parse(fflow_context *ctx, fflow_bytes file, fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_draft *draft = NULL;
    fflow_grid *grid = NULL;
    fflow_status status = fflow_read_draft(ctx, file, &draft);
    if (status == FFLOW_OK)
        status = fflow_draft_finish(ctx, draft, &grid);
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, grid);
    return status;
}

#endif /* FFLOW_IO_MESH_READ_H */

/* A mesh from one file, whose contents tell its format. */
#ifndef FFLOW_IO_MESHES_MESH_READ_H
#define FFLOW_IO_MESHES_MESH_READ_H

#include "draft_grid.h"
#include "gmsh_read.h"
#include "medit.h"

#ifdef FAULTFLOW_WITH_READERS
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

static fflow_status fflow_read_mesh(fflow_context *ctx, fflow_bytes file, fflow_grid **grid)
{
    fflow_draft *draft = NULL;
    FFLOW_TRY(fflow_read_draft(ctx, file, &draft));
    return fflow_draft_finish(ctx, draft, grid);
}
#endif

#endif /* FFLOW_IO_MESHES_MESH_READ_H */

/* A mesh from one file, whose contents tell its format. */
#ifndef FFLOW_IO_MESHES_MESH_READ_H
#define FFLOW_IO_MESHES_MESH_READ_H

#include "draft_topology.h"
#include "gmsh_read.h"
#include "medit.h"

static fflow_status fflowi_read_draft(fflow_context *ctx, fflow_bytes file, fflowi_draft **draft)
{
    FFLOWI_TRY(fflowi_draft_create(ctx, draft));
    FFLOWI_TRY(fflowi_draft_open(ctx, *draft, file));
    fflowi_reader ahead = (*draft)->in;
    ahead.has_comments = true;
    fflowi_word first = fflowi_read_word(&ahead);
    if (first.length == 0)
        return FFLOWI_REJECT(ctx, NULL, "the file is empty");
    if (fflowi_word_starts(first, "$"))
        return fflowi_read_gmsh(*draft);
    if (fflowi_word_starts(first, "MeshVersion") || fflowi_word_is(first, "Dimension"))
        return fflowi_read_medit(*draft);
    return FFLOWI_REJECT(ctx, NULL,
                         "this is not a Gmsh mesh or a Medit text mesh: it starts with \"%S\", not "
                         "with $MeshFormat or MeshVersionFormatted",
                         fflowi_quoted_length(first), first.text);
}

static fflow_status fflowi_read_mesh(fflow_context *ctx, fflow_bytes file,
                                     fflowi_topology **topology)
{
    fflowi_draft *draft = NULL;
    FFLOWI_TRY(fflowi_read_draft(ctx, file, &draft));
    return fflowi_draft_finish(ctx, draft, topology);
}

#endif /* FFLOW_IO_MESHES_MESH_READ_H */

/* A mesh from disk, where Triangle's and TetGen's take several files. */
#ifndef FFLOW_IO_MESHES_MESH_LOAD_H
#define FFLOW_IO_MESHES_MESH_LOAD_H

#include "../load.h"
#include "mesh_read.h"
#include "triangle.h"

#ifdef FAULTFLOW_WITH_READERS
#ifndef FAULTFLOW_NO_STDIO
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

static fflow_status fflow_load_mesh(fflow_context *ctx, const char *path, fflow_grid **grid)
{
    fflow_draft *draft = NULL;
    FFLOW_TRY(fflow_load_draft(ctx, path, &draft));
    return fflow_blame(ctx, path, fflow_draft_finish(ctx, draft, grid));
}

static fflow_status fflow_load_bytes(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    return fflow_blame(ctx, path, fflow_read_file(ctx, path, file));
}
#endif /* FAULTFLOW_NO_STDIO */
#endif

#endif /* FFLOW_IO_MESHES_MESH_LOAD_H */

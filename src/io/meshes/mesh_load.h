/* A mesh from disk, where Triangle's and TetGen's take several files. */
#ifndef FFLOW_IO_MESHES_MESH_LOAD_H
#define FFLOW_IO_MESHES_MESH_LOAD_H

#include "../load.h"
#include "mesh_read.h"
#include "triangle.h"

#ifndef FAULTFLOW_NO_STDIO
/* Writes into `sibling` the path with another extension, in the letter case that exists on disk if
 * any does. Returns whether one does. */
static bool fflowi_find_sibling(const char *path, const char *extension, char *sibling)
{
    fflowi_word given = fflowi_extension(path);
    size_t stem = (size_t)(given.text - path), length = strlen(extension);
    memcpy(sibling, path, stem + given.length + 1);
    if (fflowi_word_is(given, extension))
        return true;
    /* Each bit of `capitals` is a letter. The last round, like the first, is in lower case. */
    for (unsigned capitals = 0; capitals <= 1u << length; ++capitals) {
        for (size_t i = 0; i <= length; ++i)
            sibling[stem + i] =
                (char)(extension[i] - (i < length && (capitals >> i & 1) ? 'a' - 'A' : 0));
        if (fflowi_file_exists(sibling))
            return true;
    }
    return false;
}

static fflow_status fflowi_load_triangle_part(
    fflow_context *ctx, const char *path, fflowi_triangle *mesh,
    fflow_status (*read_part)(fflow_context *, fflowi_triangle *, fflow_bytes))
{
    fflow_bytes *file = NULL;
    fflow_status status = fflowi_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = read_part(ctx, mesh, *file);
    fflow_free(ctx, file);
    return fflowi_blame(ctx, path, status);
}

static fflow_status fflowi_load_triangle(fflow_context *ctx, const char *path, fflowi_draft **draft)
{
    fflowi_triangle mesh;
    char *sibling = FFLOWI_NEW_RAW(ctx, NULL, char, strlen(path) + sizeof "node");
    FFLOWI_NEED(sibling);
    fflowi_find_sibling(path, "node", sibling);
    FFLOWI_TRY(fflowi_load_triangle_part(ctx, sibling, &mesh, fflowi_triangle_read_nodes));
    fflowi_find_sibling(path, "ele", sibling);
    FFLOWI_TRY(fflowi_load_triangle_part(ctx, sibling, &mesh, fflowi_triangle_read_elements));
    *draft = mesh.draft;
    if (mesh.dim > 1 && fflowi_find_sibling(path, mesh.dim == 3 ? "face" : "edge", sibling))
        return fflowi_load_triangle_part(ctx, sibling, &mesh, fflowi_triangle_read_faces);
    return FFLOW_OK;
}

static fflow_status fflowi_load_draft(fflow_context *ctx, const char *path, fflowi_draft **draft)
{
    fflowi_word extension = fflowi_extension(path);
    if (fflowi_word_is(extension, "node") || fflowi_word_is(extension, "ele") ||
        fflowi_word_is(extension, "edge") || fflowi_word_is(extension, "face"))
        return fflowi_load_triangle(ctx, path, draft);
    fflow_bytes *file = NULL;
    fflow_status status = fflowi_read_file(ctx, path, &file);
    if (status == FFLOW_OK)
        status = fflowi_read_draft(ctx, *file, draft);
    fflow_free(ctx, file);
    return fflowi_blame(ctx, path, status);
}

static fflow_status fflowi_load_mesh(fflow_context *ctx, const char *path,
                                     fflowi_topology **topology)
{
    fflowi_draft *draft = NULL;
    FFLOWI_TRY(fflowi_load_draft(ctx, path, &draft));
    return fflowi_blame(ctx, path, fflowi_draft_finish(ctx, draft, topology));
}

static fflow_status fflowi_load_bytes(fflow_context *ctx, const char *path, fflow_bytes **file)
{
    return fflowi_blame(ctx, path, fflowi_read_file(ctx, path, file));
}
#endif /* FAULTFLOW_NO_STDIO */

#endif /* FFLOW_IO_MESHES_MESH_LOAD_H */

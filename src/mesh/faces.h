/* Face topology in linear time: sides are filed under their smallest vertex, and matched within
 * each vertex's short list by a hash table. */
#ifndef FFLOW_MESH_FACES_H
#define FFLOW_MESH_FACES_H

#include "grid.h"

/* A face, filed under its smallest vertex. In 2D `middle` repeats `high`, and in 1D both repeat
 * that. */
typedef struct fflow_filed_face {
    int middle, high, side;
} fflow_filed_face;

typedef struct fflow_face_index {
    int *starts; /* by vertex */
    fflow_filed_face *faces;
} fflow_face_index;

/* Sorts a face's vertices. Returns the smallest. */
FFLOW_INLINE int fflow_sort_face(int dim, int a, int b, int c, fflow_filed_face *face)
{
    int low = a < b ? a : b, high = a < b ? b : a;
    low = c < low ? c : low;
    face->high = c > high ? c : high;
    face->middle = dim == 3 ? a ^ b ^ c ^ low ^ face->high : face->high;
    return low;
}

/* Counts the sides under their vertices or, once there is room, files them. */
static void fflow_file_sides(const fflow_mesh *mesh, int *cursors, fflow_filed_face *faces)
{
    int dim = mesh->dim;
    for (int cell = 0, side = 0; cell < mesh->cell_count; ++cell) {
        const int *corners = mesh->cells + side;
        int a = corners[1], b = corners[dim > 1 ? 2 : 1], c = corners[dim];
        for (int k = 0; k <= dim; ++k) {
            fflow_filed_face face = {0, 0, side++};
            int place = cursors[fflow_sort_face(dim, a, b, c, &face)]++;
            if (faces)
                faces[place] = face;
            /* The next side has corner k in place of corner k + 1. */
            a = k == 0 ? corners[k] : a;
            b = k == (dim > 1) ? corners[k] : b;
            c = k == dim - 1 ? corners[k] : c;
        }
    }
}

static fflow_status fflow_index_faces(fflow_context *ctx, const fflow_mesh *mesh,
                                      fflow_face_index *index)
{
    index->starts = FFLOW_NEW(ctx, NULL, int, (size_t)mesh->vertex_count + 2);
    index->faces = FFLOW_NEW_RAW(ctx, NULL, fflow_filed_face, fflow_side_count(mesh));
    if (!index->starts || !index->faces)
        return FFLOW_OUT_OF_MEMORY;
    fflow_file_sides(mesh, index->starts + 2, NULL);
    fflow_accumulate(index->starts + 1, mesh->vertex_count);
    fflow_file_sides(mesh, index->starts + 1, index->faces);
    return FFLOW_OK;
}

/* The hash table's slot for faces[i]. Slots hold places in `faces`, and those before `first`, which
 * are of earlier vertices, count as free. */
static inline int *fflow_face_slot(const fflow_filed_face *faces, int first, int i, int *slots,
                                   uint32_t mask)
{
    uint32_t hash = (uint32_t)faces[i].middle * 0x9E3779B1u + (uint32_t)faces[i].high * 0x85EBCA6Bu;
    for (hash ^= hash >> 15;; ++hash) {
        int *slot = &slots[hash & mask];
        const fflow_filed_face *held = &faces[*slot < first ? i : *slot];
        if (((held->middle ^ faces[i].middle) | (held->high ^ faces[i].high)) == 0)
            return slot;
    }
}

static fflow_status fflow_match_sides(fflow_context *ctx, fflow_grid *grid,
                                      const fflow_face_index *index)
{
    const fflow_mesh *mesh = &grid->mesh;
    const fflow_filed_face *faces = index->faces;
    uint32_t size = 1024;
    for (int v = 0; v < mesh->vertex_count; ++v)
        while (size / 2 < (uint32_t)(index->starts[v + 1] - index->starts[v]) && size < 1u << 30)
            size *= 2;
    int *slots = FFLOW_NEW_RAW(ctx, NULL, int, size), *across = grid->across;
    if (!slots)
        return FFLOW_OUT_OF_MEMORY;
    fflow_fill(slots, (int)size, -1);
    fflow_fill(across, fflow_side_count(mesh), -1);
    for (int v = 0; v < mesh->vertex_count; ++v)
        for (int first = index->starts[v], i = first, end = index->starts[v + 1]; i < end; ++i) {
            /* A face seen for the first time is its own twin, which spares a branch. */
            int *slot = fflow_face_slot(faces, first, i, slots, size - 1);
            int side = faces[i].side, twin = faces[*slot < first ? i : *slot].side;
            if (across[twin] >= 0) {
                fflow_vec x = fflow_side_centre(mesh, side);
                return FFLOW_REJECT(ctx, NULL, "the face at %P belongs to more than two cells",
                                    mesh->dim, x.at);
            }
            *slot = i;
            across[side] = twin | -(twin == side);
            across[twin] = side | -(twin == side);
        }
    return FFLOW_OK;
}

/* The side with these vertices that lies behind their normal, else any, else -1. */
static int fflow_find_side(const fflow_grid *grid, const fflow_face_index *index,
                           const int *vertices)
{
    const fflow_mesh *mesh = &grid->mesh;
    fflow_filed_face wanted;
    int low = fflow_sort_face(mesh->dim, vertices[0], vertices[mesh->dim > 1],
                              vertices[mesh->dim - 1], &wanted);
    for (int i = index->starts[low]; i < index->starts[low + 1]; ++i) {
        int side = index->faces[i].side;
        if (index->faces[i].middle != wanted.middle || index->faces[i].high != wanted.high)
            continue;
        fflow_simplex face = fflow_face_simplex(mesh, vertices);
        bool is_behind = fflow_dot(fflow_simplex_normal(&face), fflow_side_normal(mesh, side)) > 0;
        return is_behind || grid->across[side] < 0 ? side : grid->across[side];
    }
    return -1;
}

static void fflow_measure_group(fflow_grid *grid, const fflow_face_index *index,
                                const double *measures, int g)
{
    const fflow_mesh *mesh = &grid->mesh;
    fflow_group *group = &grid->groups[g];
    group->measure = 0;
    group->boundary_count = group->interior_count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            group->measure += measures[group->members[i]];
            continue;
        }
        const int *vertices = FFLOW_ROW(group->members, i, mesh->dim);
        fflow_simplex face = fflow_face_simplex(mesh, vertices);
        int side = grid->faces[g].sides[i] = fflow_find_side(grid, index, vertices);
        group->measure += fflow_norm(fflow_simplex_normal(&face));
        group->boundary_count += side >= 0 && grid->across[side] < 0;
        group->interior_count += side >= 0 && grid->across[side] >= 0;
    }
}

static fflow_status fflow_measure_mesh(fflow_context *ctx, fflow_mesh *mesh, double *measures)
{
    bool *is_used = FFLOW_NEW(ctx, NULL, bool, mesh->vertex_count);
    if (!is_used)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0, count = fflow_side_count(mesh); i < count; ++i)
        is_used[mesh->cells[i]] = true;
    mesh->extent = fflow_box_empty(mesh->dim);
    mesh->used_vertex_count = 0;
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (is_used[v]) {
            ++mesh->used_vertex_count;
            fflow_box_include(&mesh->extent, fflow_vertex(mesh, v));
        }
    mesh->measure = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        mesh->measure += measures[cell] = fflow_cell_measure(mesh, cell);
    return FFLOW_OK;
}

/* Completes a grid whose vertices, cells and group members are set. */
static fflow_status fflow_grid_connect(fflow_context *ctx, fflow_grid *grid)
{
    fflow_mesh *mesh = &grid->mesh;
    fflow_mark mark = fflow_mark_scratch(ctx);
    fflow_face_index index;
    grid->across = FFLOW_NEW_RAW(ctx, grid, int, fflow_side_count(mesh));
    double *measures = FFLOW_NEW_RAW(ctx, NULL, double, mesh->cell_count);
    if (!grid->across || !measures)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_index_faces(ctx, mesh, &index));
    FFLOW_TRY(fflow_match_sides(ctx, grid, &index));
    FFLOW_TRY(fflow_measure_mesh(ctx, mesh, measures));
    for (int g = 0; g < mesh->group_count; ++g)
        fflow_measure_group(grid, &index, measures, g);
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_FACES_H */

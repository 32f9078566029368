/* Face topology in linear time: sides are filed under their smallest vertex, and matched within
 * each vertex's short list by a hash table. */
#ifndef FFLOW_MESH_FACES_H
#define FFLOW_MESH_FACES_H

#include "grid.h"

/* A face's vertices in ascending order, with the last repeated up to three. */
typedef struct fflow_face_key {
    int low, middle, high;
    int padding; /* tcc corrupts the stack when a function returns 12 bytes */
} fflow_face_key;

static inline fflow_face_key fflow_face_key_of(int dim, const int *vertices)
{
    int a = vertices[0], b = vertices[dim > 1], c = vertices[dim - 1];
    int low = a < b ? a : b, high = a < b ? b : a;
    fflow_face_key key = {0, 0, 0, 0};
    key.low = c < low ? c : low;
    key.high = c > high ? c : high;
    key.middle = dim == 3 ? a ^ b ^ c ^ key.low ^ key.high : key.high;
    return key;
}

static inline fflow_face_key fflow_side_key(const fflow_mesh *mesh, int side)
{
    int vertices[FFLOW_MAX_DIM] = {0, 0, 0};
    fflow_side_vertices(mesh, side, vertices);
    return fflow_face_key_of(mesh->dim, vertices);
}

typedef struct fflow_face_slot {
    fflow_face_key key;
    int side;
} fflow_face_slot;

/* The slot that holds this key, or else a free one: any left from another smallest vertex. */
static inline fflow_face_slot *fflow_face_lookup(fflow_face_slot *slots, uint32_t mask,
                                                 fflow_face_key key)
{
    uint32_t hash = (uint32_t)key.middle * 0x9E3779B1u + (uint32_t)key.high * 0x85EBCA6Bu;
    for (hash ^= hash >> 15;; ++hash) {
        fflow_face_slot *slot = &slots[hash & mask];
        if (slot->key.low != key.low ||
            (slot->key.middle == key.middle && slot->key.high == key.high))
            return slot;
    }
}

static fflow_status fflow_match_sides(fflow_context *ctx, fflow_grid *grid,
                                      const fflow_lists *by_vertex)
{
    const fflow_mesh *mesh = &grid->mesh;
    uint32_t size = 256;
    for (int v = 0; v < mesh->vertex_count; ++v)
        while (size / 2 < (uint32_t)(by_vertex->starts[v + 1] - by_vertex->starts[v]) &&
               size < 1u << 31)
            size *= 2;
    fflow_face_slot *slots = FFLOW_NEW_RAW(ctx, NULL, fflow_face_slot, size);
    if (!slots)
        return FFLOW_OUT_OF_MEMORY;
    memset(slots, 0xFF, size * sizeof *slots);
    fflow_fill(grid->across, fflow_side_count(mesh), -1);

    for (int i = 0, count = fflow_side_count(mesh); i < count; ++i) {
        int side = by_vertex->items[i];
        fflow_face_key key = fflow_side_key(mesh, side);
        fflow_face_slot *slot = fflow_face_lookup(slots, size - 1, key);
        if (slot->key.low != key.low) {
            slot->key = key;
            slot->side = side;
            continue;
        }
        if (grid->across[slot->side] >= 0) {
            fflow_vec x = fflow_side_centre(mesh, side);
            return FFLOW_REJECT(ctx, NULL, "the face at %P belongs to more than two cells",
                                mesh->dim, x.at);
        }
        grid->across[side] = slot->side;
        grid->across[slot->side] = side;
    }
    return FFLOW_OK;
}

/* The side with these vertices that lies behind their normal, else any, else -1. */
static int fflow_find_side(const fflow_grid *grid, const fflow_lists *by_vertex,
                           const int *vertices)
{
    const fflow_mesh *mesh = &grid->mesh;
    fflow_face_key key = fflow_face_key_of(mesh->dim, vertices);
    for (int i = by_vertex->starts[key.low]; i < by_vertex->starts[key.low + 1]; ++i) {
        int side = by_vertex->items[i];
        fflow_face_key other = fflow_side_key(mesh, side);
        if (other.middle != key.middle || other.high != key.high)
            continue;
        fflow_simplex face = fflow_face_simplex(mesh, vertices);
        bool is_behind = fflow_dot(fflow_simplex_normal(&face), fflow_side_normal(mesh, side)) > 0;
        return is_behind || grid->across[side] < 0 ? side : grid->across[side];
    }
    return -1;
}

static void fflow_measure_group(fflow_grid *grid, const fflow_lists *by_vertex, int g)
{
    const fflow_mesh *mesh = &grid->mesh;
    fflow_group *group = &grid->groups[g];
    group->measure = 0;
    group->boundary_count = group->interior_count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            group->measure += fflow_cell_measure(mesh, group->members[i]);
            continue;
        }
        const int *vertices = FFLOW_ROW(group->members, i, mesh->dim);
        fflow_simplex face = fflow_face_simplex(mesh, vertices);
        int side = grid->faces[g].sides[i] = fflow_find_side(grid, by_vertex, vertices);
        group->measure += fflow_norm(fflow_simplex_normal(&face));
        group->boundary_count += side >= 0 && grid->across[side] < 0;
        group->interior_count += side >= 0 && grid->across[side] >= 0;
    }
}

static fflow_status fflow_measure_mesh(fflow_context *ctx, fflow_mesh *mesh)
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
        mesh->measure += fflow_cell_measure(mesh, cell);
    return FFLOW_OK;
}

/* Completes a grid whose vertices, cells and group members are set. */
static fflow_status fflow_grid_connect(fflow_context *ctx, fflow_grid *grid)
{
    fflow_mesh *mesh = &grid->mesh;
    fflow_mark mark = fflow_mark_scratch(ctx);
    int side_count = fflow_side_count(mesh);
    grid->across = FFLOW_NEW_RAW(ctx, grid, int, side_count);
    if (!grid->across)
        return FFLOW_OUT_OF_MEMORY;
    for (int side = 0; side < side_count; ++side)
        grid->across[side] = fflow_side_key(mesh, side).low;

    fflow_lists by_vertex;
    FFLOW_TRY(fflow_bucket(ctx, grid->across, side_count, mesh->vertex_count, &by_vertex));
    FFLOW_TRY(fflow_match_sides(ctx, grid, &by_vertex));
    for (int g = 0; g < mesh->group_count; ++g)
        fflow_measure_group(grid, &by_vertex, g);
    FFLOW_TRY(fflow_measure_mesh(ctx, mesh));
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_FACES_H */

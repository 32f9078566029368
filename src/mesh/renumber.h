/* Renumbering along a Z-order curve, so that neighbours in space are neighbours in memory. */
#ifndef FFLOW_MESH_RENUMBER_H
#define FFLOW_MESH_RENUMBER_H

#include "faces.h"

/* Interleaves the bits of x's position in the cube on a box's longest side. */
static uint64_t fflow_z_key(const fflow_box *box, double scale, fflow_vec x)
{
    uint64_t key = 0;
    for (int i = 0; i < box->dim; ++i) {
        double position = fflow_min(fflow_max((x.at[i] - box->lower[i]) * scale, 0), 1 - 1e-9);
        uint64_t bits = (uint32_t)(position * (box->dim == 3 ? 65536 : 16777216));
        if (box->dim == 3) {
            bits = (bits | bits << 16) & UINT64_C(0x0000FF0000FF);
            bits = (bits | bits << 8) & UINT64_C(0x00F00F00F00F);
            bits = (bits | bits << 4) & UINT64_C(0x0C30C30C30C3);
            bits = (bits | bits << 2) & UINT64_C(0x249249249249);
        } else {
            bits = (bits | bits << 16) & UINT64_C(0x0000FFFF0000FFFF);
            bits = (bits | bits << 8) & UINT64_C(0x00FF00FF00FF00FF);
            bits = (bits | bits << 4) & UINT64_C(0x0F0F0F0F0F0F0F0F);
            bits = (bits | bits << 2) & UINT64_C(0x3333333333333333);
            bits = (bits | bits << 1) & UINT64_C(0x5555555555555555);
        }
        key |= bits << i;
    }
    return key;
}

static double fflow_z_scale(const fflow_box *box)
{
    double longest = 0;
    for (int i = 0; i < box->dim; ++i)
        longest = fflow_max(longest, box->upper[i] - box->lower[i]);
    return longest > 0 ? 1 / longest : 0;
}

/* Fills numbers[old] with the new number, or -1 for a vertex of no cell. */
static fflow_status fflow_number_vertices(fflow_context *ctx, const fflow_mesh *mesh, int *numbers,
                                          int *count)
{
    fflow_mark mark = fflow_mark_scratch(ctx);
    uint64_t *keys = FFLOW_NEW_RAW(ctx, NULL, uint64_t, mesh->vertex_count);
    int *order = FFLOW_NEW_RAW(ctx, NULL, int, mesh->vertex_count);
    if (!keys || !order)
        return FFLOW_OUT_OF_MEMORY;
    double scale = fflow_z_scale(&mesh->extent);
    for (int v = 0; v < mesh->vertex_count; ++v)
        keys[v] = fflow_z_key(&mesh->extent, scale, fflow_vertex(mesh, v));
    FFLOW_TRY(fflow_order_by_key(ctx, keys, mesh->vertex_count, order));
    fflow_fill(numbers, mesh->vertex_count, -1);
    for (int i = 0, end = fflow_side_count(mesh); i < end; ++i)
        numbers[mesh->cells[i]] = 0;
    *count = 0;
    for (int i = 0; i < mesh->vertex_count; ++i)
        if (numbers[order[i]] == 0)
            numbers[order[i]] = (*count)++;
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

/* Cells follow their first vertices. Fills numbers[old] with the new number. */
static fflow_status fflow_number_cells(fflow_context *ctx, const fflow_mesh *mesh,
                                       const int *vertex_numbers, int *numbers)
{
    int *starts = FFLOW_NEW(ctx, NULL, int, (size_t)mesh->vertex_count + 1);
    if (!starts)
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        int first = INT_MAX;
        for (int k = 0; k <= mesh->dim; ++k) {
            int number = vertex_numbers[FFLOW_ROW(mesh->cells, cell, mesh->dim + 1)[k]];
            first = number < first ? number : first;
        }
        numbers[cell] = first;
        ++starts[first + 1];
    }
    fflow_accumulate(starts, mesh->vertex_count);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        numbers[cell] = starts[numbers[cell]]++;
    fflow_free(ctx, starts);
    return FFLOW_OK;
}

typedef struct fflow_renumbering {
    const fflow_grid *old;
    bool is_given; /* the old grid is the one that parents and sources refer to */
    const int *vertices, *cells;
    fflow_grid *grid;
} fflow_renumbering;

static inline int fflow_renumber_side(const fflow_renumbering *r, int side)
{
    const fflow_mesh *mesh = &r->old->mesh;
    return side < 0 ? -1
                    : r->cells[fflow_side_cell(mesh, side)] * (mesh->dim + 1) +
                          fflow_side_corner(mesh, side);
}

static double fflow_renumber_cells(void *job, fflow_chunk chunk)
{
    const fflow_renumbering *r = (const fflow_renumbering *)job;
    const fflow_grid *old = r->old;
    fflow_grid *grid = r->grid;
    int dim = old->mesh.dim;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        int from = cell * (dim + 1), to = r->cells[cell] * (dim + 1);
        for (int k = 0; k <= dim; ++k)
            grid->cells[to + k] = r->vertices[old->cells[from + k]];
        for (int k = 0; old->across && k <= dim; ++k)
            grid->across[to + k] = fflow_renumber_side(r, old->across[from + k]);
        grid->parents[r->cells[cell]] = r->is_given ? cell : old->parents[cell];
    }
    return 0;
}

/* Faces that belong to no cell are dropped. */
static void fflow_renumber_group(const fflow_renumbering *r, int g, fflow_grid *grid)
{
    const fflow_group *group = &r->old->groups[g];
    const fflow_group_faces *faces = &r->old->faces[g];
    int dim = grid->mesh.dim, *members = fflow_grid_members(grid, g), count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            members[count++] = r->cells[group->members[i]];
        } else if (faces->sides[i] >= 0) {
            int *face = FFLOW_ROW(members, count, dim);
            for (int k = 0; k < dim; ++k)
                face[k] = r->vertices[FFLOW_ROW(group->members, i, dim)[k]];
            grid->faces[g].sides[count] = fflow_renumber_side(r, faces->sides[i]);
            grid->faces[g].sources[count++] = r->is_given ? i : faces->sources[i];
        }
    }
    grid->groups[g].count = count;
}

/* A renumbered scratch copy, without unused vertices. It is connected if the old grid was. */
static fflow_status fflow_grid_renumber(fflow_context *ctx, const fflow_grid *old, bool is_given,
                                        fflow_grid **result)
{
    const fflow_mesh *mesh = &old->mesh;
    int *vertices = FFLOW_NEW_RAW(ctx, NULL, int, mesh->vertex_count), vertex_count;
    int *cells = FFLOW_NEW_RAW(ctx, vertices, int, mesh->cell_count);
    if (!vertices || !cells)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_number_vertices(ctx, mesh, vertices, &vertex_count));
    FFLOW_TRY(fflow_number_cells(ctx, mesh, vertices, cells));

    fflow_grid *grid =
        fflow_grid_allocate(ctx, mesh, vertex_count, mesh->cell_count, mesh->group_count);
    if (!grid)
        return FFLOW_OUT_OF_MEMORY;
    grid->mesh.parents = grid->parents = FFLOW_NEW_RAW(ctx, grid, int, mesh->cell_count);
    if (old->across)
        grid->across = FFLOW_NEW_RAW(ctx, grid, int, fflow_side_count(mesh));
    if (!grid->parents || (old->across && !grid->across))
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_grid_allocate_groups(ctx, grid, mesh->groups, mesh->group_count));

    fflow_renumbering renumbering = {old, is_given, vertices, cells, grid};
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (vertices[v] >= 0)
            fflow_vec_store(mesh->dim, fflow_vertex(mesh, v),
                            FFLOW_ROW(grid->vertices, vertices[v], mesh->dim));
    fflow_run(fflow_renumber_cells, &renumbering, mesh->cell_count);
    for (int g = 0; g < mesh->group_count; ++g)
        fflow_renumber_group(&renumbering, g, grid);
    grid->mesh.used_vertex_count = vertex_count;
    grid->mesh.measure = mesh->measure;
    grid->mesh.extent = mesh->extent;
    fflow_free(ctx, vertices);
    *result = grid;
    return FFLOW_OK;
}

/* Replaces a scratch grid with its renumbered copy. */
static fflow_status fflow_grid_reorder(fflow_context *ctx, fflow_grid **grid)
{
    fflow_grid *old = *grid;
    FFLOW_TRY(fflow_grid_renumber(ctx, old, !old->parents, grid));
    fflow_free(ctx, old);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_RENUMBER_H */

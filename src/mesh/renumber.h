/* Renumbering along a Z-order curve, so that neighbours in space are neighbours in memory. */
#ifndef FFLOW_MESH_RENUMBER_H
#define FFLOW_MESH_RENUMBER_H

#include "faces.h"

/* Interleaves the bits of x's position in the cube on a box's longest side. */
static uint64_t fflowi_z_key(const fflow_box *box, double scale, fflowi_vec x)
{
    /* In five steps, each bit moves apart from the next, by 2 places or by 3. */
    static const uint64_t masks[2][5] = {
        {0x0000FFFF0000FFFFu, 0x00FF00FF00FF00FFu, 0x0F0F0F0F0F0F0F0Fu, 0x3333333333333333u,
         0x5555555555555555u},
        {0x0000FF0000FFu, 0x00F00F00F00Fu, 0x0C30C30C30C3u, 0x249249249249u, 0x249249249249u}};
    uint64_t key = 0;
    for (int i = 0; i < box->dim; ++i) {
        double position = fflowi_min(fflowi_max((x.at[i] - box->lower[i]) * scale, 0), 1 - 1e-9);
        uint64_t bits = (uint32_t)(position * (box->dim == 3 ? 65536 : 16777216));
        FFLOWI_UNROLL
        for (int step = 0; step < 5; ++step)
            bits = (bits | bits << (16 >> step)) & masks[box->dim == 3][step];
        key |= bits << i;
    }
    return key;
}

static double fflowi_z_scale(const fflow_box *box)
{
    double longest = 0;
    for (int i = 0; i < box->dim; ++i)
        longest = fflowi_max(longest, box->upper[i] - box->lower[i]);
    return longest > 0 ? 1 / longest : 0;
}

typedef struct fflowi_renumbering {
    const fflowi_topology *old;
    bool is_given;         /* the old mesh is the one that parents and sources refer to */
    int *vertices, *cells; /* the new numbers by the old; -1 for a vertex of no cell */
    uint64_t *keys;        /* by old vertex */
    fflowi_topology *topology;
} fflowi_renumbering;

static double fflowi_key_vertices(void *job, fflowi_chunk vertices)
{
    const fflowi_renumbering *r = (const fflowi_renumbering *)job;
    const fflow_mesh *mesh = &r->old->mesh;
    double scale = fflowi_z_scale(&mesh->extent);
    for (int v = vertices.begin; v < vertices.end; ++v)
        r->keys[v] = fflowi_z_key(&mesh->extent, scale, fflowi_vertex(mesh, v));
    return 0;
}

static fflow_status fflowi_number_vertices(fflow_context *ctx, fflowi_renumbering *r, int *count)
{
    const fflow_mesh *mesh = &r->old->mesh;
    r->keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, mesh->vertex_count);
    int *order = FFLOWI_NEW_RAW(ctx, r->keys, int, mesh->vertex_count);
    FFLOWI_NEED(r->keys && order);
    fflowi_run(fflowi_key_vertices, r, mesh->vertex_count);
    FFLOWI_TRY(fflowi_order_by_key(ctx, r->keys, mesh->vertex_count, order));
    fflowi_mark_unused_vertices(mesh, r->vertices);
    *count = 0;
    for (int i = 0; i < mesh->vertex_count; ++i)
        if (r->vertices[order[i]] == 0)
            r->vertices[order[i]] = (*count)++;
    fflow_free(ctx, r->keys);
    return FFLOW_OK;
}

static inline fflowi_quad fflowi_quad_through(const int *numbers, fflowi_quad q)
{
    fflowi_quad image = {numbers[q.a], numbers[q.b], numbers[q.c], numbers[q.d]};
    return image;
}

static double fflowi_key_cells(void *job, fflowi_chunk cells)
{
    const fflowi_renumbering *r = (const fflowi_renumbering *)job;
    for (int cell = cells.begin; cell < cells.end; ++cell) {
        fflowi_quad q = fflowi_quad_through(r->vertices, fflowi_cell_quad(&r->old->mesh, cell));
        r->cells[cell] = fflowi_lesser(fflowi_lesser(q.a, q.b), fflowi_lesser(q.c, q.d));
    }
    return 0;
}

/* Cells follow their first vertices. */
static fflow_status fflowi_number_cells(fflow_context *ctx, fflowi_renumbering *r)
{
    int count = r->old->mesh.cell_count, *numbers = r->cells;
    int *starts = FFLOWI_NEW(ctx, NULL, int, (size_t)r->old->mesh.vertex_count + 1);
    FFLOWI_NEED(starts);
    fflowi_run(fflowi_key_cells, r, count);
    for (int cell = 0; cell < count; ++cell)
        ++starts[numbers[cell] + 1];
    fflowi_accumulate(starts, r->old->mesh.vertex_count);
    for (int cell = 0; cell < count; ++cell)
        numbers[cell] = starts[numbers[cell]]++;
    fflow_free(ctx, starts);
    return FFLOW_OK;
}

static inline int fflowi_renumber_side(const fflow_mesh *mesh, const int *cells, int side)
{
    int cell = fflowi_side_cell(mesh, side);
    return side < 0 ? -1 : side + (cells[cell] - cell) * (mesh->dim + 1);
}

/* Fills new cells, whose parents are the old ones until then. */
static double fflowi_renumber_cells(void *job, fflowi_chunk chunk)
{
    const fflowi_renumbering *r = (const fflowi_renumbering *)job;
    const fflow_mesh old = r->old->mesh;
    const int *across = r->old->across, width = old.dim + 1;
    fflowi_topology *topology = r->topology;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        int from = topology->parents[cell];
        if (cell + FFLOWI_AHEAD < chunk.end) {
            int later = topology->parents[cell + FFLOWI_AHEAD] * width;
            FFLOWI_PREFETCH(old.cells + later);
            FFLOWI_PREFETCH((across ? across : old.cells) + later);
        }
        fflowi_quad_store(old.dim, fflowi_quad_through(r->vertices, fflowi_cell_quad(&old, from)),
                          FFLOWI_ROW(topology->cells, cell, width));
        for (int k = 0; across && k < width; ++k)
            topology->across[cell * width + k] =
                fflowi_renumber_side(&old, r->cells, across[from * width + k]);
        topology->parents[cell] = r->is_given ? from : r->old->parents[from];
    }
    return 0;
}

/* Faces that belong to no cell are dropped. */
static void fflowi_renumber_group(const fflowi_renumbering *r, int g, fflowi_topology *topology)
{
    const fflow_group *group = &r->old->groups[g];
    const fflowi_group_faces *faces = &r->old->faces[g];
    int dim = topology->mesh.dim, *members = fflowi_topology_members(topology, g), count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            members[count++] = r->cells[group->members[i]];
        } else if (faces->sides[i] >= 0) {
            int *face = FFLOWI_ROW(members, count, dim);
            for (int k = 0; k < dim; ++k)
                face[k] = r->vertices[FFLOWI_ROW(group->members, i, dim)[k]];
            topology->faces[g].sides[count] =
                fflowi_renumber_side(&r->old->mesh, r->cells, faces->sides[i]);
            topology->faces[g].sources[count++] = r->is_given ? i : faces->sources[i];
        }
    }
    topology->groups[g].count = count;
}

/* A renumbered scratch copy, without unused vertices. It is connected if the old mesh was. */
static fflow_status fflowi_topology_renumber(fflow_context *ctx, const fflowi_topology *old,
                                             bool is_given, fflowi_topology **result)
{
    const fflow_mesh *mesh = &old->mesh;
    int *vertices = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->vertex_count), vertex_count;
    int *cells = FFLOWI_NEW_RAW(ctx, vertices, int, mesh->cell_count);
    FFLOWI_NEED(vertices && cells);
    fflowi_renumbering r = {old, is_given, vertices, cells, NULL, NULL};
    FFLOWI_TRY(fflowi_number_vertices(ctx, &r, &vertex_count));
    FFLOWI_TRY(fflowi_number_cells(ctx, &r));

    fflowi_topology *topology = r.topology =
        fflowi_topology_allocate(ctx, mesh, vertex_count, mesh->cell_count, mesh->group_count);
    FFLOWI_NEED(topology);
    topology->mesh.parents = topology->parents =
        FFLOWI_NEW_RAW(ctx, topology, int, mesh->cell_count);
    if (old->across)
        topology->across = FFLOWI_NEW_RAW(ctx, topology, int, fflowi_side_count(mesh));
    if (!topology->parents || (old->across && !topology->across))
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, topology, mesh->groups, mesh->group_count));

    for (int v = 0; v < mesh->vertex_count; ++v)
        if (vertices[v] >= 0)
            fflowi_vec_store(mesh->dim, fflowi_vertex(mesh, v),
                             FFLOWI_ROW(topology->vertices, vertices[v], mesh->dim));
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        topology->parents[cells[cell]] = cell;
    fflowi_run(fflowi_renumber_cells, &r, mesh->cell_count);
    for (int g = 0; g < mesh->group_count; ++g)
        fflowi_renumber_group(&r, g, topology);
    topology->mesh.used_vertex_count = vertex_count;
    topology->mesh.measure = mesh->measure;
    topology->mesh.extent = mesh->extent;
    fflow_free(ctx, vertices);
    *result = topology;
    return FFLOW_OK;
}

/* Replaces a scratch mesh with its renumbered copy. */
static fflow_status fflowi_topology_reorder(fflow_context *ctx, fflowi_topology **topology)
{
    fflowi_topology *old = *topology;
    FFLOWI_TRY(fflowi_topology_renumber(ctx, old, !old->parents, topology));
    fflow_free(ctx, old);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_RENUMBER_H */

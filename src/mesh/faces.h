/* Face topology in linear time: sides are filed under their smallest vertex, and matched within
 * each vertex's short list by a hash table. */
#ifndef FFLOW_MESH_FACES_H
#define FFLOW_MESH_FACES_H

#include "../base/threads.h"
#include "topology.h"

/* A face, filed under its smallest vertex. In 2D `middle` repeats `high`, and in 1D both repeat
 * that. */
typedef struct fflowi_filed_face {
    int middle, high, side;
} fflowi_filed_face;

typedef struct fflowi_face_index {
    fflowi_topology *topology;
    int *starts; /* by vertex */
    fflowi_filed_face *faces;
    int *tables; /* for each chunk: a cursor for each vertex, and later a hash table */
    size_t table_size;
    double *measures; /* [cells] */
} fflowi_face_index;

/* Sorts a face's vertices. Returns the smallest. */
FFLOWI_INLINE int fflowi_sort_face(int dim, int a, int b, int c, fflowi_filed_face *face)
{
    int low = a < b ? a : b, high = a < b ? b : a;
    low = c < low ? c : low;
    face->high = c > high ? c : high;
    face->middle = dim == 3 ? a ^ b ^ c ^ low ^ face->high : face->high;
    return low;
}

/* Counts the sides under their vertices or, once there is room, files them. */
static double fflowi_file_sides(void *job, fflowi_chunk chunk)
{
    const fflowi_face_index *index = (const fflowi_face_index *)job;
    const fflow_mesh *mesh = &index->topology->mesh;
    fflowi_filed_face *faces = index->faces;
    int dim = mesh->dim, *cursors = FFLOWI_ROW(index->tables, chunk.index, index->table_size);
    for (int cell = chunk.begin, side = cell * (dim + 1); cell < chunk.end; ++cell) {
        const int *corners = mesh->cells + side;
        int a = corners[1], b = corners[dim > 1 ? 2 : 1], c = corners[dim];
        for (int k = 0; k <= dim; ++k) {
            fflowi_filed_face face = {0, 0, side++};
            int place = cursors[fflowi_sort_face(dim, a, b, c, &face)]++;
            if (faces)
                faces[place] = face;
            /* The next side has corner k in place of corner k + 1. */
            a = k == 0 ? corners[k] : a;
            b = k == (dim > 1) ? corners[k] : b;
            c = k == dim - 1 ? corners[k] : c;
        }
    }
    return 0;
}

/* Returns through *longest the most faces at a vertex. */
static fflow_status fflowi_index_faces(fflow_context *ctx, fflowi_face_index *index, int *longest)
{
    const fflow_mesh *mesh = &index->topology->mesh;
    int chunk_count = fflowi_chunk_count(mesh->cell_count), count = *longest = 0;
    index->table_size = (size_t)mesh->vertex_count;
    index->starts = FFLOWI_NEW(ctx, NULL, int, index->table_size + 1);
    index->tables = FFLOWI_NEW(ctx, NULL, int, index->table_size *(size_t)chunk_count);
    fflowi_filed_face *faces =
        FFLOWI_NEW_RAW(ctx, NULL, fflowi_filed_face, fflowi_side_count(mesh));
    FFLOWI_NEED(index->starts && index->tables && faces);
    fflowi_run(fflowi_file_sides, index, mesh->cell_count);
    for (int v = 0; v < mesh->vertex_count; index->starts[++v] = count) {
        for (int c = 0; c < chunk_count; ++c) {
            int *cursor = &FFLOWI_ROW(index->tables, c, index->table_size)[v], size = *cursor;
            *cursor = count;
            count += size;
        }
        *longest = count - index->starts[v] > *longest ? count - index->starts[v] : *longest;
    }
    index->faces = faces;
    fflowi_run(fflowi_file_sides, index, mesh->cell_count);
    fflow_free(ctx, index->tables);
    return FFLOW_OK;
}

/* The hash table's slot for faces[i]. Slots hold places in `faces`, and those before `first`, which
 * are of earlier vertices, count as free. */
static inline int *fflowi_face_slot(const fflowi_filed_face *faces, int first, int i, int *slots,
                                    uint32_t mask)
{
    uint32_t hash = (uint32_t)faces[i].middle * 0x9E3779B1u + (uint32_t)faces[i].high * 0x85EBCA6Bu;
    for (hash ^= hash >> 15;; ++hash) {
        int *slot = &slots[hash & mask];
        const fflowi_filed_face *held = &faces[*slot < first ? i : *slot];
        if (((held->middle ^ faces[i].middle) | (held->high ^ faces[i].high)) == 0)
            return slot;
    }
}

/* Matches the faces of a chunk of vertices. Returns how many have a third cell. */
static double fflowi_match_faces(void *job, fflowi_chunk chunk)
{
    const fflowi_face_index *index = (const fflowi_face_index *)job;
    const fflowi_filed_face *faces = index->faces;
    int *slots = FFLOWI_ROW(index->tables, chunk.index, index->table_size),
        *across = index->topology->across;
    int crowded_count = 0;
    fflowi_fill(slots, (int)index->table_size, -1);
    for (int v = chunk.begin; v < chunk.end; ++v)
        for (int first = index->starts[v], i = first, end = index->starts[v + 1]; i < end; ++i) {
            /* A face seen for the first time is its own twin, which spares a branch. */
            int *slot = fflowi_face_slot(faces, first, i, slots, (uint32_t)index->table_size - 1);
            int side = faces[i].side, twin = faces[*slot < first ? i : *slot].side;
            *slot = i;
            across[side] = -1;
            crowded_count += across[twin] >= 0;
            across[side] = twin | -(twin == side);
            across[twin] = side | -(twin == side);
        }
    return crowded_count;
}

static fflow_status fflowi_match_sides(fflow_context *ctx, fflowi_face_index *index, int longest)
{
    const fflow_mesh *mesh = &index->topology->mesh;
    const int *across = index->topology->across;
    for (index->table_size = 1024;
         index->table_size / 2 < (size_t)longest && index->table_size < 1U << 30;)
        index->table_size *= 2;
    index->tables = FFLOWI_NEW_RAW(
        ctx, NULL, int, index->table_size *(size_t)fflowi_chunk_count(mesh->vertex_count));
    FFLOWI_NEED(index->tables);
    if (fflowi_run(fflowi_match_faces, index, mesh->vertex_count) == 0)
        return FFLOW_OK;
    int side = 0;
    while (across[side] < 0 || across[across[side]] == side)
        ++side;
    fflowi_vec x = fflowi_side_centre(mesh, side);
    return FFLOWI_REJECT(ctx, NULL, "the face at %P belongs to more than two cells", mesh->dim,
                         x.at);
}

/* The side with these vertices that lies behind their normal, else any, else -1. */
static int fflowi_find_side(const fflowi_topology *topology, const fflowi_face_index *index,
                            const int *vertices)
{
    const fflow_mesh *mesh = &topology->mesh;
    fflowi_filed_face wanted;
    int low = fflowi_sort_face(mesh->dim, vertices[0], vertices[mesh->dim > 1],
                               vertices[mesh->dim - 1], &wanted);
    for (int i = index->starts[low]; i < index->starts[low + 1]; ++i) {
        int side = index->faces[i].side;
        if (index->faces[i].middle != wanted.middle || index->faces[i].high != wanted.high)
            continue;
        fflowi_simplex face = fflowi_face_simplex(mesh, vertices);
        bool is_behind =
            fflowi_dot(fflowi_simplex_normal(&face), fflowi_side_normal(mesh, side)) > 0;
        return is_behind || topology->across[side] < 0 ? side : topology->across[side];
    }
    return -1;
}

static void fflowi_measure_group(fflowi_topology *topology, const fflowi_face_index *index, int g)
{
    const fflow_mesh *mesh = &topology->mesh;
    fflow_group *group = &topology->groups[g];
    group->measure = 0;
    group->boundary_count = group->interior_count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            group->measure += index->measures[group->members[i]];
            continue;
        }
        const int *vertices = FFLOWI_ROW(group->members, i, mesh->dim);
        fflowi_simplex face = fflowi_face_simplex(mesh, vertices);
        int side = topology->faces[g].sides[i] = fflowi_find_side(topology, index, vertices);
        group->measure += fflowi_norm(fflowi_simplex_normal(&face));
        group->boundary_count += side >= 0 && topology->across[side] < 0;
        group->interior_count += side >= 0 && topology->across[side] >= 0;
    }
}

static double fflowi_measure_cells(void *job, fflowi_chunk chunk)
{
    const fflowi_face_index *index = (const fflowi_face_index *)job;
    double sum = 0;
    for (int cell = chunk.begin; cell < chunk.end; ++cell)
        sum += index->measures[cell] = fflowi_cell_measure(&index->topology->mesh, cell);
    return sum;
}

static fflow_status fflowi_find_extent(fflow_context *ctx, fflow_mesh *mesh)
{
    bool *is_used = FFLOWI_NEW(ctx, NULL, bool, mesh->vertex_count);
    FFLOWI_NEED(is_used);
    for (int i = 0, count = fflowi_side_count(mesh); i < count; ++i)
        is_used[mesh->cells[i]] = true;
    mesh->extent = fflowi_box_empty(mesh->dim);
    mesh->used_vertex_count = 0;
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (is_used[v]) {
            ++mesh->used_vertex_count;
            fflowi_box_include(&mesh->extent, fflowi_vertex(mesh, v));
        }
    return FFLOW_OK;
}

/* Completes a mesh whose vertices, cells and group members are set. */
static fflow_status fflowi_topology_connect(fflow_context *ctx, fflowi_topology *topology)
{
    fflow_mesh *mesh = &topology->mesh;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_face_index index = {topology, NULL, NULL,
                               NULL,     0,    FFLOWI_NEW_RAW(ctx, NULL, double, mesh->cell_count)};
    topology->across = FFLOWI_NEW_RAW(ctx, topology, int, fflowi_side_count(mesh));
    FFLOWI_NEED(topology->across && index.measures);
    int longest;
    FFLOWI_TRY(fflowi_index_faces(ctx, &index, &longest));
    FFLOWI_TRY(fflowi_match_sides(ctx, &index, longest));
    FFLOWI_TRY(fflowi_find_extent(ctx, mesh));
    mesh->measure = fflowi_run(fflowi_measure_cells, &index, mesh->cell_count);
    for (int g = 0; g < mesh->group_count; ++g)
        fflowi_measure_group(topology, &index, g);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_FACES_H */

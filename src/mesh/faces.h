/* Face topology in linear time. A face is sought at its lowest vertex, which is one of the two
 * lowest of its cell. So cells are filed under those, and each vertex's few faces are matched by a
 * hash table. */
#ifndef FFLOW_MESH_FACES_H
#define FFLOW_MESH_FACES_H

#include "../base/threads.h"
#include "topology.h"

/* In `across`, for a face's third cell. */
#define FFLOWI_CROWDED (-2)

typedef struct fflowi_face_slot {
    uint64_t others; /* its vertices but the lowest */
    int low, side;   /* the latter is what the next side with these vertices finds across */
} fflowi_face_slot;

/* A cell is filed by the entry of its lowest corner: as that under the corner's vertex, and as
 * ~entry, for the side opposite, under the next lowest. */
typedef struct fflowi_face_index {
    fflowi_topology *topology;
    int *cursors; /* [chunks * vertices] */
    fflowi_lists filed;
    fflowi_face_slot *slots; /* [chunks * slot_count] */
    uint32_t slot_count;
} fflowi_face_index;

static inline int fflowi_filed_entry(int item)
{
    return item < 0 ? ~item : item;
}

/* Counts the cells under their vertices or, once there is room, files them. */
static double fflowi_file_cells(void *job, fflowi_chunk chunk)
{
    const fflowi_face_index *index = (const fflowi_face_index *)job;
    const fflow_mesh *mesh = &index->topology->mesh;
    int dim = mesh->dim, *items = index->filed.items,
        *cursors = FFLOWI_ROW(index->cursors, chunk.index, mesh->vertex_count);
    for (int first = chunk.begin * (dim + 1); first < chunk.end * (dim + 1); first += dim + 1) {
        fflowi_quad q = fflowi_quad_of(dim, mesh->cells + first, INT_MAX);
        int ab = fflowi_lesser(q.a, q.b), cd = fflowi_lesser(q.c, q.d), low = fflowi_lesser(ab, cd);
        int next = fflowi_lesser(fflowi_greater(ab, cd),
                                 fflowi_lesser(fflowi_greater(q.a, q.b), fflowi_greater(q.c, q.d)));
        int low_place = cursors[low]++, next_place = cursors[next]++;
        if (items)
            items[next_place] = ~(items[low_place] = first + fflowi_quad_place(q, low));
    }
    return 0;
}

/* Files the cells, and chooses a table size that holds any vertex's faces. */
static fflow_status fflowi_index_faces(fflow_context *ctx, fflowi_face_index *index)
{
    const fflow_mesh *mesh = &index->topology->mesh;
    int chunk_count = fflowi_chunk_count(mesh->cell_count), count = 0;
    int *starts = index->filed.starts = FFLOWI_NEW(ctx, NULL, int, (size_t)mesh->vertex_count + 1);
    int *items = FFLOWI_NEW_RAW(ctx, NULL, int, 2 * mesh->cell_count);
    index->cursors = FFLOWI_NEW(ctx, NULL, int, (size_t)mesh->vertex_count *(size_t)chunk_count);
    FFLOWI_NEED(starts && items && index->cursors);
    fflowi_run(fflowi_file_cells, index, mesh->cell_count);
    for (int v = 0; v < mesh->vertex_count; starts[++v] = count) {
        for (int c = 0; c < chunk_count; ++c) {
            int *cursor = &FFLOWI_ROW(index->cursors, c, mesh->vertex_count)[v], size = *cursor;
            *cursor = count;
            count += size;
        }
        while (index->slot_count / 4 < (uint32_t)(count - starts[v]))
            index->slot_count *= 2;
    }
    index->filed.items = items;
    fflowi_run(fflowi_file_cells, index, mesh->cell_count);
    fflow_free(ctx, index->cursors);
    return FFLOW_OK;
}

typedef struct fflowi_matcher {
    fflowi_face_slot *slots;
    uint32_t mask;
    int *across, crowded_count;
} fflowi_matcher;

/* Pairs a side with the one before it that has these vertices. The slots of earlier vertices count
 * as free. Half of the sides come first, so that must not be a branch. */
FFLOWI_INLINE void fflowi_match_side(fflowi_matcher *m, int side, int low, int b, int c)
{
    uint64_t others = (uint64_t)(uint32_t)fflowi_lesser(b, c) << 32 | (uint32_t)(b ^ c);
    uint32_t hash = (uint32_t)(others * UINT64_C(0x9E3779B97F4A7C15) >> 32);
    fflowi_face_slot *slot;
    do
        slot = &m->slots[hash++ & m->mask];
    while ((slot->others ^ others) & (0 - (uint64_t)(slot->low == low)));
    int is_first = -(slot->low != low), twin = slot->side | is_first;
    slot->others = others;
    slot->low = low;
    slot->side = (side & is_first) | (FFLOWI_CROWDED & ~is_first);
    m->across[twin < 0 ? side : twin] = side;
    m->across[side] = twin;
    m->crowded_count += twin == FFLOWI_CROWDED;
}

/* Matches the faces of a chunk of vertices. Returns how many have a third cell. */
static double fflowi_match_faces(void *job, fflowi_chunk chunk)
{
    const fflowi_face_index *index = (const fflowi_face_index *)job;
    const fflow_mesh mesh = index->topology->mesh;
    const int *items = index->filed.items;
    fflowi_matcher m = {FFLOWI_ROW(index->slots, chunk.index, index->slot_count),
                        index->slot_count - 1, index->topology->across, 0};
    memset(m.slots, 0xFF, index->slot_count * sizeof *m.slots);
    for (int i = index->filed.starts[chunk.begin], end = index->filed.starts[chunk.end]; i < end;
         ++i) {
        if (i + FFLOWI_AHEAD < end) {
            FFLOWI_PREFETCH(mesh.cells + fflowi_filed_entry(items[i + FFLOWI_AHEAD]));
            FFLOWI_PREFETCH(m.across + fflowi_filed_entry(items[i + FFLOWI_AHEAD]));
        }
        int entry = fflowi_filed_entry(items[i]), low = mesh.cells[entry];
        int first = fflowi_side_entry(&mesh, entry, 0), second = fflowi_side_entry(&mesh, entry, 1),
            third = fflowi_side_entry(&mesh, entry, 2);
        int a = mesh.cells[first], b = mesh.dim > 1 ? mesh.cells[second] : INT_MAX,
            c = mesh.dim > 2 ? mesh.cells[third] : INT_MAX;
        if (items[i] < 0) {
            int ab = fflowi_lesser(a, b);
            fflowi_match_side(&m, entry, fflowi_lesser(ab, c), fflowi_greater(ab, c),
                              fflowi_greater(a, b));
            continue;
        }
        fflowi_match_side(&m, first, low, b, c);
        if (mesh.dim > 1)
            fflowi_match_side(&m, second, low, a, c);
        if (mesh.dim > 2)
            fflowi_match_side(&m, third, low, a, b);
    }
    return m.crowded_count;
}

static fflow_status fflowi_match_sides(fflow_context *ctx, fflowi_face_index *index)
{
    const fflow_mesh *mesh = &index->topology->mesh;
    index->slots =
        FFLOWI_NEW_RAW(ctx, NULL, fflowi_face_slot,
                       index->slot_count * (size_t)fflowi_chunk_count(mesh->vertex_count));
    FFLOWI_NEED(index->slots);
    if (fflowi_run(fflowi_match_faces, index, mesh->vertex_count) == 0)
        return FFLOW_OK;
    fflowi_vec x = fflowi_side_centre(
        mesh, fflowi_find(index->topology->across, fflowi_side_count(mesh), FFLOWI_CROWDED));
    return FFLOWI_REJECT(ctx, NULL, "the face at %P belongs to more than two cells", mesh->dim,
                         x.at);
}

/* The side with these vertices that lies behind their normal, else any, else -1. */
static int fflowi_find_side(const fflowi_face_index *index, const int *vertices, fflowi_vec normal)
{
    const fflowi_topology *topology = index->topology;
    const fflow_mesh *mesh = &topology->mesh;
    int dim = mesh->dim, a = vertices[0], b = vertices[dim > 1], c = vertices[dim - 1];
    int low = fflowi_lesser(fflowi_lesser(a, b), c);
    for (int i = index->filed.starts[low]; i < index->filed.starts[low + 1]; ++i) {
        int first = fflowi_side_cell(mesh, fflowi_filed_entry(index->filed.items[i])) * (dim + 1),
            side = 0, other_count = 0;
        for (int entry = first; entry <= first + dim; ++entry) {
            int v = mesh->cells[entry], is_other = (v != a) & (v != b) & (v != c);
            other_count += is_other;
            side += is_other * entry;
        }
        if (other_count > 1)
            continue;
        fflowi_vec outward =
            fflowi_sub(fflowi_vertex(mesh, a), fflowi_vertex(mesh, mesh->cells[side]));
        return topology->across[side] < 0 || fflowi_dot(normal, outward) > 0
                   ? side
                   : topology->across[side];
    }
    return -1;
}

static void fflowi_measure_group(const fflowi_face_index *index, const double *volumes, int g)
{
    fflowi_topology *topology = index->topology;
    const fflow_mesh *mesh = &topology->mesh;
    fflow_group *group = &topology->groups[g];
    double measure = 0;
    group->boundary_count = group->interior_count = 0;
    for (int i = 0; i < group->count; ++i) {
        if (group->kind == FFLOW_CELLS) {
            measure += fabs(volumes[group->members[i]]);
            continue;
        }
        const int *vertices = FFLOWI_ROW(group->members, i, mesh->dim);
        fflowi_simplex face = fflowi_face_simplex(mesh, vertices);
        fflowi_vec normal = fflowi_simplex_normal(&face);
        int side = topology->faces[g].sides[i] = fflowi_find_side(index, vertices, normal);
        measure += fflowi_norm(normal);
        group->boundary_count += side >= 0 && topology->across[side] < 0;
        group->interior_count += side >= 0 && topology->across[side] >= 0;
    }
    group->measure = measure;
}

/* Finds the sides across each other and those of the groups, and the groups' measures. */
static fflow_status fflowi_connect_faces(fflow_context *ctx, fflowi_topology *topology,
                                         const double *volumes)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_face_index index = {topology, NULL, {NULL, NULL}, NULL, 256};
    topology->across = FFLOWI_NEW_RAW(ctx, topology, int, fflowi_side_count(&topology->mesh));
    FFLOWI_NEED(topology->across);
    FFLOWI_TRY(fflowi_index_faces(ctx, &index));
    FFLOWI_TRY(fflowi_match_sides(ctx, &index));
    for (int g = 0; g < topology->mesh.group_count; ++g)
        fflowi_measure_group(&index, volumes, g);
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

typedef struct fflowi_measuring {
    const fflow_mesh *mesh;
    double *volumes;
} fflowi_measuring;

static double fflowi_measure_cells(void *job, fflowi_chunk chunk)
{
    const fflowi_measuring *m = (const fflowi_measuring *)job;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(m->mesh, cell);
        m->volumes[cell] = fflowi_simplex_volume(&s);
    }
    return 0;
}

static fflow_status fflowi_find_extent(fflow_context *ctx, fflow_mesh *mesh)
{
    int *marks = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->vertex_count);
    FFLOWI_NEED(marks);
    fflowi_mark_unused_vertices(mesh, marks);
    mesh->extent = fflowi_box_empty(mesh->dim);
    mesh->used_vertex_count = 0;
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (marks[v] == 0) {
            ++mesh->used_vertex_count;
            fflowi_box_include(&mesh->extent, fflowi_vertex(mesh, v));
        }
    fflow_free(ctx, marks);
    return FFLOW_OK;
}

/* Sets a mesh's measure and extent. Gives the cells' signed measures, as scratch, or NULL. */
static double *fflowi_measure_mesh(fflow_context *ctx, fflow_mesh *mesh)
{
    fflowi_measuring m = {mesh, FFLOWI_NEW_RAW(ctx, NULL, double, mesh->cell_count)};
    if (!m.volumes || fflowi_find_extent(ctx, mesh) != FFLOW_OK)
        return NULL;
    fflowi_run(fflowi_measure_cells, &m, mesh->cell_count);
    double measure = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        measure += fabs(m.volumes[cell]);
    mesh->measure = measure;
    return m.volumes;
}

/* Completes a mesh whose vertices, cells and group members are set. */
static fflow_status fflowi_topology_connect(fflow_context *ctx, fflowi_topology *topology)
{
    double *volumes = fflowi_measure_mesh(ctx, &topology->mesh);
    FFLOWI_NEED(volumes);
    FFLOWI_TRY(fflowi_connect_faces(ctx, topology, volumes));
    fflow_free(ctx, volumes);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_FACES_H */

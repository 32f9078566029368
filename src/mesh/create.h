/* A mesh from arrays that nobody has checked yet. */
#ifndef FFLOW_MESH_CREATE_H
#define FFLOW_MESH_CREATE_H

#include "faces.h"
#if FFLOWI_HAS(CHECKS)
#include "contacts.h"
#endif

/* Beyond this, products of three lengths overflow. */
#define FFLOWI_MAX_COORDINATE 1e50

static bool fflowi_are_coordinates(const double *x, int count)
{
    for (int i = 0; i < count; ++i)
        if (!fflowi_is_finite(x[i]) || fabs(x[i]) > FFLOWI_MAX_COORDINATE)
            return false;
    return true;
}

static fflow_status fflowi_check_numbers(fflow_context *ctx, const char *user, const char *kind,
                                         const int *numbers, size_t count, int limit)
{
    for (size_t i = 0; i < count; ++i)
        if (numbers[i] < 0 || numbers[i] >= limit)
            return FFLOWI_REJECT(ctx, NULL, "%s refers to %s %d, but they run from 0 to %d", user,
                                 kind, numbers[i], limit - 1);
    return FFLOW_OK;
}

static fflow_status fflowi_check_arrays(fflow_context *ctx, const fflow_mesh *mesh)
{
    int dim = mesh->dim;
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        return FFLOWI_REJECT(ctx, NULL, "the mesh's dimension is %d, not 1, 2 or 3", dim);
    if (mesh->cell_count < 1 || mesh->vertex_count < 1 || !mesh->cells || !mesh->vertices)
        return FFLOWI_REJECT(ctx, NULL, "the mesh has no cells or no vertices");
    FFLOWI_TRY(fflowi_check_cell_count(ctx, mesh->cell_count));
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (!fflowi_are_coordinates(FFLOWI_ROW(mesh->vertices, v, dim), dim))
            return FFLOWI_REJECT(ctx, NULL, "vertex %d is at %P, which is not a usable position", v,
                                 dim, FFLOWI_ROW(mesh->vertices, v, dim));
    FFLOWI_TRY(fflowi_check_numbers(ctx, "a cell", "vertex", mesh->cells,
                                    (size_t)fflowi_side_count(mesh), mesh->vertex_count));
    if (mesh->group_count < 0 || (mesh->group_count > 0 && !mesh->groups))
        return FFLOWI_REJECT(ctx, NULL, "the mesh's group_count does not match its groups");
    for (int g = 0; g < mesh->group_count; ++g) {
        const fflow_group *group = &mesh->groups[g];
        size_t count = (size_t)group->count;
        if (group->count < 0 || (group->count > 0 && !group->members))
            return FFLOWI_REJECT(ctx, NULL, "group %d's count does not match its members", g);
        if (group->kind == FFLOW_FACES)
            FFLOWI_TRY(fflowi_check_numbers(ctx, "a face group", "vertex", group->members,
                                            count * (size_t)dim, mesh->vertex_count));
        else
            FFLOWI_TRY(fflowi_check_numbers(ctx, "a cell group", "cell", group->members, count,
                                            mesh->cell_count));
    }
    return FFLOW_OK;
}

/* Which way the sorted vertices of a cell's sides face, in bit k for side k. Each swap that it
 * takes to sort them turns the side over. */
static inline int fflowi_facings(fflowi_quad q, bool is_negative)
{
    /* Two corners that are out of order count for the sides that have both. */
    return (q.a > q.b) * 0xC ^ (q.a > q.c) * 0xA ^ (q.a > q.d) * 0x6 ^ (q.b > q.c) * 0x9 ^
           (q.b > q.d) * 0x5 ^ (q.c > q.d) * 0x3 ^ (is_negative ? 0x5 : 0xA);
}

/* Refuses flat cells, and finds the facings of the others. */
static fflow_status fflowi_check_volumes(fflow_context *ctx, const fflow_mesh *mesh,
                                         const double *volumes, unsigned char *facings)
{
    int dim = mesh->dim;
    double ample = 1e-12;
    for (int i = 0; i < dim; ++i)
        ample *= fflowi_box_diagonal(&mesh->extent);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        facings[cell] = (unsigned char)fflowi_facings(
            fflowi_quad_of(dim, FFLOWI_ROW(mesh->cells, cell, dim + 1), INT_MAX),
            volumes[cell] < 0);
        if (fabs(volumes[cell]) > ample)
            continue;
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        if (!(fabs(fflowi_simplex_quality(&s)) > 1e-9) &&
            !(fflowi_simplex_thickness(&s) > 4 * DBL_EPSILON * fflowi_simplex_diameter(&s))) {
            fflowi_vec x = fflowi_simplex_centre(&s);
            return FFLOWI_REJECT(ctx, NULL, "the cell at %P has zero %s", dim, x.at,
                                 dim == 3   ? "volume"
                                 : dim == 2 ? "area"
                                            : "length");
        }
    }
    return FFLOW_OK;
}

/* Two cells on the same side of the face that they share overlap. */
static fflow_status fflowi_check_folds(fflow_context *ctx, const fflowi_topology *topology,
                                       const unsigned char *facings)
{
    const fflow_mesh *mesh = &topology->mesh;
    for (int cell = 0, side = 0; cell < mesh->cell_count; ++cell)
        for (int k = 0; k <= mesh->dim; ++k, ++side) {
            int other = topology->across[side];
            if (other < 0 || ((facings[cell] >> k) ^ (facings[fflowi_side_cell(mesh, other)] >>
                                                      fflowi_side_corner(mesh, other))) &
                                 1)
                continue;
            fflowi_vec x = fflowi_side_centre(mesh, side);
            return FFLOWI_REJECT(
                ctx, NULL,
                "the cells on the face at %P overlap: the mesh is folded, or lists a cell twice",
                mesh->dim, x.at);
        }
    return FFLOW_OK;
}

/* Warns of two boundary vertices at one place. They are hashed by their position on a lattice far
 * finer than any cell. */
static fflow_status fflowi_check_seams(fflow_context *ctx, const fflowi_topology *topology)
{
    const fflow_mesh *mesh = &topology->mesh;
    bool *is_listed = FFLOWI_NEW(ctx, NULL, bool, mesh->vertex_count);
    int *outer = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->vertex_count), count = 0;
    FFLOWI_NEED(is_listed && outer);
    fflowi_mark_boundary_vertices(topology, is_listed);
    for (int v = 0; v < mesh->vertex_count; ++v)
        if (is_listed[v])
            outer[count++] = v;
    uint64_t *keys = FFLOWI_NEW(ctx, NULL, uint64_t, count);
    int *order = FFLOWI_NEW_RAW(ctx, NULL, int, count);
    FFLOWI_NEED(keys && order);
    double spacing = 1e-9 * fflowi_box_diagonal(&mesh->extent);
    for (int i = 0; i < count; ++i)
        for (int k = 0; k < mesh->dim; ++k) {
            double offset = fflowi_vertex(mesh, outer[i]).at[k] - mesh->extent.lower[k];
            keys[i] =
                (keys[i] + (uint64_t)(offset / spacing + 0.382)) * UINT64_C(0x9E3779B97F4A7C15);
        }
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, count, order));
    for (int i = 1; i < count; ++i)
        if (keys[order[i]] == keys[order[i - 1]]) {
            fflowi_warn(ctx,
                        "the mesh has coincident, unmerged nodes at %P: no flow passes between the "
                        "blocks that touch there",
                        mesh->dim, FFLOWI_ROW(mesh->vertices, outer[order[i]], mesh->dim));
            return FFLOW_OK;
        }
    fflow_free(ctx, keys);
    return FFLOWI_IF(CHECKS, fflowi_check_contacts(ctx, topology), FFLOW_OK);
}

/* Checks a mesh that was filled in from outside, and completes it. */
static fflow_status fflowi_topology_check(fflow_context *ctx, fflowi_topology *topology)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    unsigned char *facings = FFLOWI_NEW_RAW(ctx, NULL, unsigned char, topology->mesh.cell_count);
    double *volumes = fflowi_measure_mesh(ctx, &topology->mesh);
    FFLOWI_NEED(facings && volumes);
    FFLOWI_TRY(fflowi_check_volumes(ctx, &topology->mesh, volumes, facings));
    FFLOWI_TRY(fflowi_connect_faces(ctx, topology, volumes));
    fflow_free(ctx, volumes);
    FFLOWI_TRY(fflowi_check_folds(ctx, topology, facings));
    FFLOWI_TRY(fflowi_check_seams(ctx, topology));
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* A checked copy of the arrays, as scratch. */
static fflow_status fflowi_topology_create(fflow_context *ctx, const fflow_mesh *arrays,
                                           fflowi_topology **result)
{
    FFLOWI_TRY(fflowi_check_arrays(ctx, arrays));
    fflowi_topology *topology = fflowi_topology_allocate(ctx, arrays, arrays->vertex_count,
                                                         arrays->cell_count, arrays->group_count);
    FFLOWI_NEED(topology);
    FFLOWI_COPY(topology->vertices, arrays->vertices,
                (size_t)arrays->vertex_count * (size_t)arrays->dim);
    FFLOWI_COPY(topology->cells, arrays->cells, fflowi_side_count(arrays));
    FFLOWI_TRY(fflowi_topology_allocate_groups(ctx, topology, arrays->groups, arrays->group_count));
    for (int g = 0; g < arrays->group_count; ++g) {
        const fflow_group *group = &arrays->groups[g];
        bool has_faces = group->kind == FFLOW_FACES;
        if (group->count > 0)
            FFLOWI_COPY(fflowi_topology_members(topology, g), group->members,
                        (size_t)group->count * (size_t)(has_faces ? arrays->dim : 1));
        for (int i = 0; has_faces && i < group->count; ++i)
            topology->faces[g].sources[i] = i;
    }
    *result = topology;
    return fflowi_topology_check(ctx, topology);
}

/* The mesh behind a mesh from the library, or a scratch one made from a caller's arrays. */
static fflow_status fflowi_topology_of(fflow_context *ctx, const fflow_mesh *mesh,
                                       const fflowi_topology **result)
{
    fflowi_topology *made = NULL;
    if (mesh->internal != mesh)
        FFLOWI_TRY(fflowi_topology_create(ctx, mesh, &made));
    *result = made ? made : (const fflowi_topology *)mesh->internal;
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_mesh_create(fflow_context *ctx, const fflow_mesh *arrays,
                                         fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *topology = NULL;
    fflow_status status = fflowi_topology_create(ctx, arrays, &topology);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, topology);
    return status;
}

#endif /* FFLOW_MESH_CREATE_H */

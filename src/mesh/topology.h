/* A topology is a mesh as the library holds it: checked, and with its faces matched up.
 *
 * Side cell * (dim + 1) + k is the face of that cell opposite its corner k, seen from inside. */
#ifndef FFLOW_MESH_TOPOLOGY_H
#define FFLOW_MESH_TOPOLOGY_H

#include "../base/sets.h"
#include "extent.h"

/* What a face group holds beside its public fields. */
typedef struct fflowi_group_faces {
    int *sides;   /* [count] the side behind each face's normal if there is one; -1: no cell's */
    int *sources; /* [count] the given face, or part of a shape, that each came from */
    const double *weights; /* [count] surface that each stands for, over its measure; or NULL */
} fflowi_group_faces;

typedef struct fflowi_topology {
    fflow_mesh mesh; /* first, so that a pointer to either is a pointer to both */
    /* The mesh's arrays, writable. */
    double *vertices;
    int *cells, *parents;
    fflow_group *groups;
    fflowi_group_faces *faces; /* [group_count] */
    int *across;               /* [sides] the same face seen from the next cell, or -1 */
    signed char flatness[3];   /* cells count as round once axis i is stretched by 2^flatness[i] */
    bool is_approximate;       /* it only approximates some surface */
    bool has_inactive_rock;    /* whose cells have left it */
} fflowi_topology;

/* The factors are powers of two, so that stretching and shrinking round nothing. */
static inline fflowi_vec fflowi_stretch_of(const fflowi_topology *topology, int power)
{
    return fflowi_vec_of(ldexp(1, power * topology->flatness[0]),
                         ldexp(1, power * topology->flatness[1]),
                         ldexp(1, power * topology->flatness[2]));
}

static inline int fflowi_side_count(const fflow_mesh *mesh)
{
    return mesh->cell_count * (mesh->dim + 1);
}

/* A cell's vertices, or anything else by corner, for the steps that a loop would slow down. */
typedef struct fflowi_quad {
    int a, b, c, d;
} fflowi_quad;

static inline fflowi_quad fflowi_quad_of(int dim, const int *corners, int padding)
{
    fflowi_quad q = {corners[0], corners[1], dim > 1 ? corners[2] : padding,
                     dim > 2 ? corners[3] : padding};
    return q;
}

static inline void fflowi_quad_store(int dim, fflowi_quad q, int *corners)
{
    corners[0] = q.a;
    corners[1] = q.b;
    if (dim > 1)
        corners[2] = q.c;
    if (dim > 2)
        corners[3] = q.d;
}

/* Of a value that is there once. */
static inline int fflowi_quad_place(fflowi_quad q, int value)
{
    return (q.b == value) + 2 * (q.c == value) + 3 * (q.d == value);
}

/* Unused corners repeat the first. */
static inline fflowi_quad fflowi_cell_quad(const fflow_mesh *mesh, int cell)
{
    const int *corners = FFLOWI_ROW(mesh->cells, cell, mesh->dim + 1);
    return fflowi_quad_of(mesh->dim, corners, corners[0]);
}

/* Constant divisors spare a division instruction. */
static inline int fflowi_side_cell(const fflow_mesh *mesh, int side)
{
    unsigned at = (unsigned)side;
    return (int)(mesh->dim == 3 ? at / 4 : mesh->dim == 2 ? at / 3 : at / 2);
}

static inline int fflowi_side_corner(const fflow_mesh *mesh, int side)
{
    return side - fflowi_side_cell(mesh, side) * (mesh->dim + 1);
}

/* A side's corner i of dim, as an index into mesh->cells or any other array by corner. */
static inline int fflowi_side_entry(const fflow_mesh *mesh, int side, int i)
{
    int opposite = fflowi_side_corner(mesh, side);
    return side - opposite + i + (i >= opposite);
}

static inline void fflowi_side_vertices(const fflow_mesh *mesh, int side, int *vertices)
{
    for (int i = 0; i < mesh->dim; ++i)
        vertices[i] = mesh->cells[fflowi_side_entry(mesh, side, i)];
}

/* The corner of side `other`'s cell that is at the same vertex as `entry`. */
static inline int fflowi_matching_entry(const fflow_mesh *mesh, int entry, int other)
{
    int first = other - fflowi_side_corner(mesh, other);
    return first + fflowi_quad_place(fflowi_quad_of(mesh->dim, mesh->cells + first, -1),
                                     mesh->cells[entry]);
}

/* Reverses a face's normal, in 2D or 3D. */
static inline void fflowi_flip_face(int *vertices)
{
    int first = vertices[0];
    vertices[0] = vertices[1];
    vertices[1] = first;
}

static inline fflowi_vec fflowi_vertex(const fflow_mesh *mesh, int vertex)
{
    return fflowi_vec_load(mesh->dim, FFLOWI_ROW(mesh->vertices, vertex, mesh->dim));
}

FFLOWI_INLINE fflowi_simplex fflowi_cell_simplex(const fflow_mesh *mesh, int cell)
{
    if (FFLOWI_IS_TUNED && mesh->dim == 3)
        return fflowi_simplex_gather(3, mesh->vertices, FFLOWI_ROW(mesh->cells, cell, 4), 4);
    return fflowi_simplex_gather(mesh->dim, mesh->vertices,
                                 FFLOWI_ROW(mesh->cells, cell, mesh->dim + 1), mesh->dim + 1);
}

static fflowi_simplex fflowi_face_simplex(const fflow_mesh *mesh, const int *vertices)
{
    return fflowi_simplex_gather(mesh->dim, mesh->vertices, vertices, mesh->dim);
}

static fflowi_simplex fflowi_side_simplex(const fflow_mesh *mesh, int side)
{
    int vertices[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0}; /* gcc cannot tell that three will do */
    fflowi_side_vertices(mesh, side, vertices);
    return fflowi_face_simplex(mesh, vertices);
}

static fflowi_vec fflowi_cell_centre(const fflow_mesh *mesh, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
    return fflowi_simplex_centre(&s);
}

static fflowi_vec fflowi_side_centre(const fflow_mesh *mesh, int side)
{
    fflowi_simplex s = fflowi_side_simplex(mesh, side);
    return fflowi_simplex_centre(&s);
}

static double fflowi_cell_measure(const fflow_mesh *mesh, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
    return fabs(fflowi_simplex_volume(&s));
}

/* The normal that points out of a side's cell, times the face's measure. */
static fflowi_vec fflowi_side_normal(const fflow_mesh *mesh, int side)
{
    fflowi_simplex face = fflowi_side_simplex(mesh, side);
    fflowi_vec normal = fflowi_simplex_normal(&face);
    fflowi_vec inward = fflowi_sub(fflowi_vertex(mesh, mesh->cells[side]), face.corner[0]);
    return fflowi_scale(fflowi_dot(normal, inward) > 0 ? -1 : 1, normal);
}

/* Sets marks[v] to 0 for a vertex of some cell, and to -1 for the others. */
static void fflowi_mark_unused_vertices(const fflow_mesh *mesh, int *marks)
{
    bool may_have_some = mesh->used_vertex_count < mesh->vertex_count;
    fflowi_fill(marks, mesh->vertex_count, -may_have_some);
    for (int entry = 0, count = may_have_some * fflowi_side_count(mesh); entry < count; ++entry)
        marks[mesh->cells[entry]] = 0;
}

static void fflowi_mark_side_vertices(const fflow_mesh *mesh, int side, bool *is_marked)
{
    for (int i = 0; i < mesh->dim; ++i)
        is_marked[mesh->cells[fflowi_side_entry(mesh, side, i)]] = true;
}

static void fflowi_mark_boundary_vertices(const fflowi_topology *topology, bool *is_marked)
{
    for (int side = 0, count = fflowi_side_count(&topology->mesh); side < count; ++side)
        if (topology->across[side] < 0)
            fflowi_mark_side_vertices(&topology->mesh, side, is_marked);
}

/* A bit for each wall of the mesh's extent that a vertex is in. */
static inline int fflowi_walls_at(const fflow_mesh *mesh, int vertex)
{
    const double *x = FFLOWI_ROW(mesh->vertices, vertex, mesh->dim);
    int walls = 0;
    for (int i = 0; i < mesh->dim; ++i)
        walls = 4 * walls + (x[i] == mesh->extent.lower[i]) + 2 * (x[i] == mesh->extent.upper[i]);
    return walls;
}

/* Such a side can neither touch another block of the mesh nor end a pinch. */
static bool fflowi_is_in_wall(const fflow_mesh *mesh, int side)
{
    int walls = ~0;
    for (int i = 0; i < mesh->dim; ++i)
        walls &= fflowi_walls_at(mesh, mesh->cells[fflowi_side_entry(mesh, side, i)]);
    return walls != 0;
}

/* A direction of the mesh as a direction in space. */
static fflowi_vec fflowi_direction_in_space(const fflow_mesh *mesh, fflowi_vec direction)
{
    fflowi_vec sum = fflowi_vec_of(0, 0, 0);
    for (int i = 0; i < mesh->dim; ++i)
        sum = fflowi_step(sum, direction.at[i], fflowi_vec_load(3, mesh->axes[i]));
    return sum;
}

static fflowi_vec fflowi_point_in_space(const fflow_mesh *mesh, fflowi_vec x)
{
    return fflowi_step(fflowi_vec_load(3, mesh->origin), 1, fflowi_direction_in_space(mesh, x));
}

/* A scratch mesh with unset vertices and cells and room for groups, placed in space as `like` is.
 * Fill it in, and then call fflowi_topology_connect. */
static fflowi_topology *fflowi_topology_allocate(fflow_context *ctx, const fflow_mesh *like,
                                                 int vertex_count, int cell_count,
                                                 int group_capacity)
{
    fflowi_topology *topology = FFLOWI_NEW(ctx, NULL, fflowi_topology, 1);
    if (!topology)
        return NULL;
    fflow_mesh *mesh = &topology->mesh;
    mesh->internal = topology;
    mesh->dim = like->dim;
    mesh->vertex_count = vertex_count;
    mesh->cell_count = cell_count;
    FFLOWI_COPY(mesh->origin, like->origin, 3);
    if (like->internal == like) {
        const fflowi_topology *old = (const fflowi_topology *)like->internal;
        FFLOWI_COPY(topology->flatness, old->flatness, 3);
        topology->is_approximate = old->is_approximate;
        topology->has_inactive_rock = old->has_inactive_rock;
    }
    bool has_axes = fflowi_norm(fflowi_vec_load(3, like->axes[0])) > 0;
    for (int i = 0; i < like->dim; ++i)
        fflowi_vec_store(3, has_axes ? fflowi_vec_load(3, like->axes[i]) : fflowi_axis(i),
                         mesh->axes[i]);
    mesh->vertices = topology->vertices =
        FFLOWI_NEW_RAW(ctx, topology, double, (size_t)vertex_count *(size_t)like->dim);
    mesh->cells = topology->cells = FFLOWI_NEW_RAW(ctx, topology, int, fflowi_side_count(mesh));
    mesh->groups = topology->groups = FFLOWI_NEW(ctx, topology, fflow_group, group_capacity);
    topology->faces = FFLOWI_NEW(ctx, topology, fflowi_group_faces, group_capacity);
    return topology->vertices && topology->cells && topology->groups && topology->faces ? topology
                                                                                        : NULL;
}

/* Gives a mesh copies of these groups, with room for their members but none filled in. They share
 * one block, because a mesh may have thousands. */
static fflow_status fflowi_topology_allocate_groups(fflow_context *ctx, fflowi_topology *topology,
                                                    const fflow_group *groups, int count)
{
    size_t dim = (size_t)topology->mesh.dim, number_count = 0, name_bytes = 0;
    for (int g = 0; g < count; ++g) {
        number_count += (size_t)groups[g].count * (groups[g].kind == FFLOW_FACES ? dim + 2 : 1);
        name_bytes += (groups[g].name ? strlen(groups[g].name) : 0) + 1;
    }
    int *numbers = FFLOWI_NEW(ctx, topology, int, number_count);
    char *names = FFLOWI_NEW(ctx, topology, char, name_bytes);
    FFLOWI_NEED(numbers && names);
    topology->mesh.group_count = count;
    for (int g = 0; g < count; ++g) {
        size_t size = (size_t)groups[g].count, length = groups[g].name ? strlen(groups[g].name) : 0;
        if (length > 0)
            memcpy(names, groups[g].name, length + 1);
        memmove(&topology->groups[g], &groups[g], sizeof *groups);
        topology->groups[g].name = names;
        names += length + 1;
        topology->groups[g].members = numbers;
        numbers += groups[g].kind == FFLOW_FACES ? size * dim : size;
        if (groups[g].kind == FFLOW_FACES) {
            topology->faces[g].sides = numbers;
            topology->faces[g].sources = numbers + size;
            numbers += 2 * size;
        }
    }
    return FFLOW_OK;
}

/* A group's members, writable. */
static inline int *fflowi_topology_members(fflowi_topology *topology, int group)
{
    return (int *)topology->groups[group].members;
}

#endif /* FFLOW_MESH_TOPOLOGY_H */

/* A grid is a mesh as the library holds it: checked, and with its faces matched up.
 *
 * Side cell * (dim + 1) + k is the face of that cell opposite its corner k, seen from inside. */
#ifndef FFLOW_MESH_GRID_H
#define FFLOW_MESH_GRID_H

#include "../base/sets.h"
#include "simplex.h"

/* What a face group holds beside its public fields. */
typedef struct fflow_group_faces {
    int *sides;   /* [count] the side behind each face's normal if there is one; -1: no cell's */
    int *sources; /* [count] the given face, or part of a shape, that each came from */
} fflow_group_faces;

typedef struct fflow_grid {
    fflow_mesh mesh; /* first, so that a pointer to either is a pointer to both */
    /* The mesh's arrays, writable. */
    double *vertices;
    int *cells, *parents;
    fflow_group *groups;
    fflow_group_faces *faces; /* [group_count] */
    int *across;              /* [sides] the same face seen from the next cell, or -1 */
} fflow_grid;

static inline int fflow_side_count(const fflow_mesh *mesh)
{
    return mesh->cell_count * (mesh->dim + 1);
}

/* Constant divisors spare a division instruction. */
static inline int fflow_side_cell(const fflow_mesh *mesh, int side)
{
    return mesh->dim == 3 ? side / 4 : mesh->dim == 2 ? side / 3 : side / 2;
}

static inline int fflow_side_corner(const fflow_mesh *mesh, int side)
{
    return side - fflow_side_cell(mesh, side) * (mesh->dim + 1);
}

/* A side's corner i of dim, as an index into mesh->cells or any other array by corner. */
static inline int fflow_side_entry(const fflow_mesh *mesh, int side, int i)
{
    int opposite = fflow_side_corner(mesh, side);
    return side - opposite + i + (i >= opposite);
}

static inline void fflow_side_vertices(const fflow_mesh *mesh, int side, int *vertices)
{
    for (int i = 0; i < mesh->dim; ++i)
        vertices[i] = mesh->cells[fflow_side_entry(mesh, side, i)];
}

/* The corner of side `other`'s cell that is at the same vertex as `entry`. */
static inline int fflow_matching_entry(const fflow_mesh *mesh, int entry, int other)
{
    int first = other - fflow_side_corner(mesh, other);
    return first + fflow_find(mesh->cells + first, mesh->dim + 1, mesh->cells[entry]);
}

/* Reverses a face's normal, in 2D or 3D. */
static inline void fflow_flip_face(int *vertices)
{
    int first = vertices[0];
    vertices[0] = vertices[1];
    vertices[1] = first;
}

static inline fflow_vec fflow_vertex(const fflow_mesh *mesh, int vertex)
{
    return fflow_vec_load(mesh->dim, FFLOW_ROW(mesh->vertices, vertex, mesh->dim));
}

FFLOW_INLINE fflow_simplex fflow_cell_simplex(const fflow_mesh *mesh, int cell)
{
    return fflow_simplex_gather(mesh->dim, mesh->vertices,
                                FFLOW_ROW(mesh->cells, cell, mesh->dim + 1), mesh->dim + 1);
}

static fflow_simplex fflow_face_simplex(const fflow_mesh *mesh, const int *vertices)
{
    return fflow_simplex_gather(mesh->dim, mesh->vertices, vertices, mesh->dim);
}

static fflow_simplex fflow_side_simplex(const fflow_mesh *mesh, int side)
{
    int vertices[FFLOW_MAX_DIM] = {0, 0, 0};
    fflow_side_vertices(mesh, side, vertices);
    return fflow_face_simplex(mesh, vertices);
}

static fflow_vec fflow_cell_centre(const fflow_mesh *mesh, int cell)
{
    fflow_simplex s = fflow_cell_simplex(mesh, cell);
    return fflow_simplex_centre(&s);
}

static fflow_vec fflow_side_centre(const fflow_mesh *mesh, int side)
{
    fflow_simplex s = fflow_side_simplex(mesh, side);
    return fflow_simplex_centre(&s);
}

static double fflow_cell_measure(const fflow_mesh *mesh, int cell)
{
    fflow_simplex s = fflow_cell_simplex(mesh, cell);
    return fabs(fflow_simplex_volume(&s));
}

/* The normal that points out of a side's cell, times the face's measure. */
static fflow_vec fflow_side_normal(const fflow_mesh *mesh, int side)
{
    fflow_simplex face = fflow_side_simplex(mesh, side);
    fflow_vec normal = fflow_simplex_normal(&face);
    fflow_vec inward = fflow_sub(fflow_vertex(mesh, mesh->cells[side]), face.corner[0]);
    return fflow_scale(fflow_dot(normal, inward) > 0 ? -1 : 1, normal);
}

static void fflow_mark_side_vertices(const fflow_mesh *mesh, int side, bool *is_marked)
{
    for (int i = 0; i < mesh->dim; ++i)
        is_marked[mesh->cells[fflow_side_entry(mesh, side, i)]] = true;
}

static void fflow_mark_boundary_vertices(const fflow_grid *grid, bool *is_marked)
{
    for (int side = 0, count = fflow_side_count(&grid->mesh); side < count; ++side)
        if (grid->across[side] < 0)
            fflow_mark_side_vertices(&grid->mesh, side, is_marked);
}

/* A direction of the mesh as a direction in space. */
static fflow_vec fflow_direction_in_space(const fflow_mesh *mesh, fflow_vec direction)
{
    fflow_vec sum = fflow_vec_of(0, 0, 0);
    for (int i = 0; i < mesh->dim; ++i)
        sum = fflow_step(sum, direction.at[i], fflow_vec_load(3, mesh->axes[i]));
    return sum;
}

static fflow_vec fflow_point_in_space(const fflow_mesh *mesh, fflow_vec x)
{
    return fflow_step(fflow_vec_load(3, mesh->origin), 1, fflow_direction_in_space(mesh, x));
}

static double fflow_box_diagonal(const fflow_box *box)
{
    return fflow_norm(
        fflow_sub(fflow_vec_load(box->dim, box->upper), fflow_vec_load(box->dim, box->lower)));
}

/* A length that the rounding of coordinates in this box cannot reach. */
static double fflow_box_resolution(const fflow_box *box)
{
    double largest = 0;
    for (int i = 0; i < box->dim; ++i)
        largest = fflow_max(largest, fflow_max(fabs(box->lower[i]), fabs(box->upper[i])));
    return 8 * DBL_EPSILON * largest;
}

static bool fflow_box_holds(const fflow_box *box, fflow_vec x, double slack)
{
    for (int i = 0; i < box->dim; ++i)
        if (!(x.at[i] >= box->lower[i] - slack && x.at[i] <= box->upper[i] + slack))
            return false;
    return true;
}

static fflow_box fflow_box_empty(int dim)
{
    fflow_box box = {dim, {0, 0, 0}, {0, 0, 0}};
    for (int i = 0; i < dim; ++i) {
        box.lower[i] = DBL_MAX;
        box.upper[i] = -DBL_MAX;
    }
    return box;
}

static inline void fflow_box_include(fflow_box *box, fflow_vec x)
{
    for (int i = 0; i < 3; ++i) {
        box->lower[i] = fflow_min(box->lower[i], x.at[i]);
        box->upper[i] = fflow_max(box->upper[i], x.at[i]);
    }
}

/* A scratch grid with unset vertices and cells and room for groups, placed in space as `like` is.
 * Fill it in, and then call fflow_grid_connect. */
static fflow_grid *fflow_grid_allocate(fflow_context *ctx, const fflow_mesh *like, int vertex_count,
                                       int cell_count, int group_capacity)
{
    fflow_grid *grid = FFLOW_NEW(ctx, NULL, fflow_grid, 1);
    if (!grid)
        return NULL;
    fflow_mesh *mesh = &grid->mesh;
    mesh->internal = grid;
    mesh->dim = like->dim;
    mesh->vertex_count = vertex_count;
    mesh->cell_count = cell_count;
    FFLOW_COPY(mesh->origin, like->origin, 3);
    bool has_axes = fflow_norm(fflow_vec_load(3, like->axes[0])) > 0;
    for (int i = 0; i < like->dim; ++i)
        fflow_vec_store(3, has_axes ? fflow_vec_load(3, like->axes[i]) : fflow_axis(i),
                        mesh->axes[i]);
    mesh->vertices = grid->vertices =
        FFLOW_NEW_RAW(ctx, grid, double, (size_t)vertex_count *(size_t)like->dim);
    mesh->cells = grid->cells = FFLOW_NEW_RAW(ctx, grid, int, fflow_side_count(mesh));
    mesh->groups = grid->groups = FFLOW_NEW(ctx, grid, fflow_group, group_capacity);
    grid->faces = FFLOW_NEW(ctx, grid, fflow_group_faces, group_capacity);
    return grid->vertices && grid->cells && grid->groups && grid->faces ? grid : NULL;
}

/* Gives a grid copies of these groups, with room for their members but none filled in. They share
 * one block, because a mesh may have thousands. */
static fflow_status fflow_grid_allocate_groups(fflow_context *ctx, fflow_grid *grid,
                                               const fflow_group *groups, int count)
{
    size_t dim = (size_t)grid->mesh.dim, number_count = 0, name_bytes = 0;
    for (int g = 0; g < count; ++g) {
        number_count += (size_t)groups[g].count * (groups[g].kind == FFLOW_FACES ? dim + 2 : 1);
        name_bytes += (groups[g].name ? strlen(groups[g].name) : 0) + 1;
    }
    int *numbers = FFLOW_NEW(ctx, grid, int, number_count);
    char *names = FFLOW_NEW(ctx, grid, char, name_bytes);
    if (!numbers || !names)
        return FFLOW_OUT_OF_MEMORY;
    grid->mesh.group_count = count;
    for (int g = 0; g < count; ++g) {
        size_t size = (size_t)groups[g].count, length = groups[g].name ? strlen(groups[g].name) : 0;
        if (length > 0)
            memcpy(names, groups[g].name, length + 1);
        memmove(&grid->groups[g], &groups[g], sizeof *groups);
        grid->groups[g].name = names;
        names += length + 1;
        grid->groups[g].members = numbers;
        numbers += groups[g].kind == FFLOW_FACES ? size * dim : size;
        if (groups[g].kind == FFLOW_FACES) {
            grid->faces[g].sides = numbers;
            grid->faces[g].sources = numbers + size;
            numbers += 2 * size;
        }
    }
    return FFLOW_OK;
}

/* A group's members, writable. */
static inline int *fflow_grid_members(fflow_grid *grid, int group)
{
    return (int *)grid->groups[group].members;
}

#endif /* FFLOW_MESH_GRID_H */

/* A file's elements become simplices. Each quadrilateral, alone or as a face, is split through its
 * lowest-numbered corner, so that neighbours agree. */
#ifndef FFLOW_IO_MESHES_ELEMENTS_H
#define FFLOW_IO_MESHES_ELEMENTS_H

#include "draft.h"

/* The corners are the first nodes, in Gmsh's order. Their count and dim tell the shape. */
typedef struct fflowi_element_type {
    int dim, corner_count, node_count;
} fflowi_element_type;

static inline void fflowi_add_simplex(fflowi_draft *draft, int dim, const int *corners)
{
    int *added =
        (int *)fflowi_push(&draft->in, &draft->simplices[dim], 1, (size_t)(dim + 1) * sizeof(int));
    for (int k = 0; added && k <= dim; ++k)
        added[k] = corners[k];
}

static int fflowi_place_of_lowest(const int *items, int count)
{
    int place = 0;
    for (int i = 1; i < count; ++i)
        place = items[i] < items[place] ? i : place;
    return place;
}

/* Adds a quadrilateral's triangles, or in 3D their cones to the apex. Collapsed ones are left out.
 */
static void fflowi_split_quadrilateral(fflowi_draft *draft, int dim, const int *ring, int apex)
{
    if (ring[0] == ring[2] || ring[1] == ring[3])
        return;
    int lowest = fflowi_place_of_lowest(ring, 4);
    for (int i = lowest + 1; i < lowest + 3; ++i) {
        const int piece[] = {ring[lowest], ring[i % 4], ring[(i + 1) % 4], apex};
        if (piece[0] != piece[1] && piece[1] != piece[2] && piece[2] != piece[0])
            fflowi_add_simplex(draft, dim, piece);
    }
}

/* Joins the lowest-numbered corner to each face that it is not on. Its own faces are then split
 * through it. */
static void fflowi_split_solid(fflowi_draft *draft, const int *corners, int count)
{
    /* The faces of a pyramid, a prism and a hexahedron. A triangle repeats a corner. */
    static const unsigned char faces[3][6][4] = {
        {{0, 1, 2, 3}, {0, 1, 4, 4}, {1, 2, 4, 4}, {2, 3, 4, 4}, {3, 0, 4, 4}},
        {{0, 1, 2, 2}, {3, 4, 5, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}},
        {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}};
    int apex = corners[fflowi_place_of_lowest(corners, count)];
    for (int f = 0; f < (count == 8 ? 6 : 5); ++f) {
        const unsigned char *face = faces[count == 5 ? 0 : count == 6 ? 1 : 2][f];
        const int ring[] = {corners[face[0]], corners[face[1]], corners[face[2]], corners[face[3]]};
        if (fflowi_find(ring, 4, apex) < 0)
            fflowi_split_quadrilateral(draft, 3, ring, apex);
    }
}

/* Reads an element's node numbers, of `size` bytes if binary. Returns the first of its simplices.
 */
static int fflowi_read_element(fflowi_draft *draft, int size, fflowi_element_type type)
{
    fflowi_reader *in = &draft->in;
    int corners[8] = {0}, first = draft->simplices[type.dim].count;
    for (int k = 0; k < type.node_count; ++k) {
        int64_t number = fflowi_read_integer(in, size);
        if (k < type.corner_count && (corners[k] = fflowi_find_point(&draft->points, number)) < 0)
            FFLOWI_MALFORMED(
                in, "an element refers to node %l, which is not among the nodes before it", number);
    }
    if (type.corner_count == type.dim + 1) {
        fflowi_add_simplex(draft, type.dim, corners);
        return first;
    }
    if (type.dim == 2)
        fflowi_split_quadrilateral(draft, 2, corners, -1);
    else
        fflowi_split_solid(draft, corners, type.corner_count);
    fflowi_simplex_range split = {first, draft->simplices[type.dim].count - first};
    fflowi_simplex_range *added =
        FFLOWI_PUSH(in, draft->splits[type.dim - 2], fflowi_simplex_range, 1);
    if (added)
        *added = split;
    return first;
}

/* The product of two triangles' signed areas, times four. */
static double fflowi_area_product(const fflowi_vec *x, const int *pair)
{
    fflowi_vec normals[2];
    for (int i = 0; i < 2; ++i, pair += 3)
        normals[i] =
            fflowi_cross(fflowi_sub(x[pair[1]], x[pair[0]]), fflowi_sub(x[pair[2]], x[pair[0]]));
    return fflowi_dot(normals[0], normals[1]);
}

/* In 2D no neighbour shares a diagonal, so one that lies outside, or leaves a sliver, is swapped.
 */
static void fflowi_choose_inner_diagonals(fflowi_draft *draft)
{
    const fflowi_simplex_range *splits = (const fflowi_simplex_range *)draft->splits[0].items;
    const fflowi_vec *x = fflowi_draft_points(draft);
    for (int i = 0; i < draft->splits[0].count; ++i) {
        if (splits[i].count < 2)
            continue;
        int *pair = FFLOWI_ROW((int *)draft->simplices[2].items, splits[i].first, 3);
        const int swapped[] = {pair[1], pair[2], pair[5], pair[1], pair[5], pair[0]};
        if (fflowi_area_product(x, pair) < 0.5 * fflowi_area_product(x, swapped))
            FFLOWI_COPY(pair, swapped, 6);
    }
}

#endif /* FFLOW_IO_MESHES_ELEMENTS_H */

/* Finds blocks of a mesh that touch without sharing faces, as across a fault's throw. */
#ifndef FFLOW_MESH_CONTACTS_H
#define FFLOW_MESH_CONTACTS_H

#include "topology.h"
#include "tree.h"

typedef struct fflowi_side_list {
    const fflow_mesh *mesh;
    int *sides;
} fflowi_side_list;

static fflowi_span fflowi_listed_side_span(const void *list, int item)
{
    const fflowi_side_list *l = (const fflowi_side_list *)list;
    fflowi_simplex face = fflowi_side_simplex(l->mesh, l->sides[item]);
    return fflowi_simplex_span(&face);
}

/* Whether x is on a side, to a thousandth of its cell's height, and the side faces `normal`. */
static bool fflowi_meets_side(const fflow_mesh *mesh, int side, fflowi_vec x, fflowi_vec normal)
{
    fflowi_simplex s = fflowi_cell_simplex(mesh, fflowi_side_cell(mesh, side));
    double weights[FFLOWI_MAX_CORNERS];
    return fflowi_dot(normal, fflowi_unit(fflowi_side_normal(mesh, side))) < -0.99 &&
           fflowi_simplex_weights(&s, x, weights) > -1e-3 &&
           weights[fflowi_side_corner(mesh, side)] < 1e-3;
}

static fflow_status fflowi_check_contacts(fflow_context *ctx, const fflowi_topology *topology)
{
    const fflow_mesh *mesh = &topology->mesh;
    int count = 0, room = 0, side_count = fflowi_side_count(mesh);
    for (int side = 0; side < side_count; ++side)
        room += topology->across[side] < 0;
    fflowi_side_list outer = {mesh, FFLOWI_NEW_RAW(ctx, NULL, int, room)};
    FFLOWI_NEED(outer.sides);
    for (int side = 0; side < side_count; ++side)
        if (topology->across[side] < 0 && !fflowi_is_in_wall(mesh, side))
            outer.sides[count++] = side;
    fflowi_tree *tree;
    FFLOWI_TRY(
        fflowi_tree_create(ctx, count, 8, &mesh->extent, fflowi_listed_side_span, &outer, &tree));
    for (int i = 0; i < count; ++i) {
        fflowi_simplex cell = fflowi_cell_simplex(mesh, fflowi_side_cell(mesh, outer.sides[i]));
        fflowi_vec x = fflowi_side_centre(mesh, outer.sides[i]),
                   normal = fflowi_unit(fflowi_side_normal(mesh, outer.sides[i]));
        double reach = 1e-3 * fflowi_simplex_thickness(&cell);
        fflowi_search search = fflowi_search_near(x, reach);
        for (int item; (item = fflowi_search_next(tree, &search)) >= 0;)
            if (item != i && fflowi_meets_side(mesh, outer.sides[item], x, normal) &&
                fabs(fflowi_dot(fflowi_unit(fflowi_side_normal(mesh, outer.sides[item])),
                                fflowi_sub(x, fflowi_side_centre(mesh, outer.sides[item])))) <=
                    reach) {
                fflowi_warn(ctx,
                            "two blocks of the mesh touch at %P without sharing faces, so no flow "
                            "passes between them; mesh them as one",
                            mesh->dim, x.at);
                return FFLOW_OK;
            }
    }
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_CONTACTS_H */

/* Point location. */
#ifndef FFLOW_MESH_LOCATE_H
#define FFLOW_MESH_LOCATE_H

#include "tree.h"

struct fflow_locator {
    const fflow_mesh *mesh;
    fflowi_tree *tree;
    double slack; /* a point this far outside counts as on the boundary */
};

/* A scratch locator. A renumbered mesh needs no sorting. */
static fflow_status fflowi_locator_build(fflow_context *ctx, const fflow_mesh *mesh,
                                         bool is_renumbered, fflow_locator **result)
{
    fflow_locator *locator = *result = FFLOWI_NEW(ctx, NULL, fflow_locator, 1);
    FFLOWI_NEED(locator);
    locator->mesh = mesh;
    locator->slack =
        1e-10 * fflowi_box_diagonal(&mesh->extent) + fflowi_box_resolution(&mesh->extent);
    FFLOWI_TRY(fflowi_tree_create(ctx, mesh->cell_count, 16, is_renumbered ? NULL : &mesh->extent,
                                  fflowi_cell_span, mesh, &locator->tree));
    fflowi_adopt(locator, locator->tree);
    return FFLOW_OK;
}

/* How far x lies beyond the farthest of a cell's face planes: at most 0 inside. */
static double fflowi_distance_outside(const fflowi_simplex *s, fflowi_vec x)
{
    fflowi_vec gradient[FFLOWI_MAX_CORNERS];
    fflowi_simplex_gradients(s, gradient);
    double distance = 0;
    for (int k = 0; k < s->count; ++k) {
        double weight = fflowi_dot(gradient[k], fflowi_sub(x, s->corner[k ? 0 : 1]));
        if (weight < 0)
            distance = fflowi_max(distance, -weight / fflowi_norm(gradient[k]));
    }
    return distance;
}

/* The next cell that holds x to within the slack, or -1. */
static int fflowi_locate_next(const fflow_locator *locator, fflowi_search *search, fflowi_vec x,
                              double *distance)
{
    for (int cell; (cell = fflowi_search_next(locator->tree, search)) >= 0;) {
        fflowi_simplex s = fflowi_cell_simplex(locator->mesh, cell);
        fflowi_span span = fflowi_simplex_span(&s);
        if (fflowi_spans_meet(&search->span, &span) &&
            (*distance = fflowi_distance_outside(&s, x)) <= locator->slack)
            return cell;
    }
    return -1;
}

static int fflowi_locate(const fflow_locator *locator, fflowi_vec x, double *weights)
{
    fflowi_search search = fflowi_search_near(x, locator->slack);
    double nearest = DBL_MAX, distance = 0;
    int best = -1;
    for (int cell; nearest > 0 && (cell = fflowi_locate_next(locator, &search, x, &distance)) >= 0;)
        if (distance < nearest) {
            nearest = distance;
            best = cell;
        }
    if (best >= 0) {
        fflowi_simplex s = fflowi_cell_simplex(locator->mesh, best);
        fflowi_simplex_weights(&s, x, weights);
    }
    return best;
}

FFLOW_API fflow_status fflow_locator_create(fflow_context *ctx, const fflow_mesh *mesh,
                                            fflow_locator **locator)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_locator *made = NULL;
    fflow_status status =
        mesh->internal == mesh
            ? fflowi_locator_build(ctx, mesh, false, &made)
            : FFLOWI_REJECT(ctx, NULL, "pass the arrays through fflow_mesh_create first");
    *locator = (fflow_locator *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API int fflow_locator_find(const fflow_locator *locator, const double *x, double *weights)
{
    double found[FFLOWI_MAX_CORNERS];
    int cell = fflowi_locate(locator, fflowi_vec_copy(locator->mesh->dim, x), found);
    if (cell >= 0)
        FFLOWI_COPY(weights, found, locator->mesh->dim + 1);
    return cell;
}

#endif /* FFLOW_MESH_LOCATE_H */

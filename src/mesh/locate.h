/* Point location. */
#ifndef FFLOW_MESH_LOCATE_H
#define FFLOW_MESH_LOCATE_H

#include "tree.h"

struct fflow_locator {
    const fflow_mesh *mesh;
    fflow_tree *tree;
    double slack; /* a point this far outside counts as on the boundary */
};

static fflow_span fflow_cell_span(const void *mesh, int cell)
{
    fflow_simplex s = fflow_cell_simplex((const fflow_mesh *)mesh, cell);
    return fflow_simplex_span(&s);
}

/* A scratch locator. A renumbered mesh needs no sorting. */
static fflow_status fflow_locator_build(fflow_context *ctx, const fflow_mesh *mesh,
                                        bool is_renumbered, fflow_locator **result)
{
    fflow_locator *locator = *result = FFLOW_NEW(ctx, NULL, fflow_locator, 1);
    if (!locator)
        return FFLOW_OUT_OF_MEMORY;
    locator->mesh = mesh;
    locator->slack =
        1e-10 * fflow_box_diagonal(&mesh->extent) + fflow_box_resolution(&mesh->extent);
    FFLOW_TRY(fflow_tree_create(ctx, mesh->cell_count, 16, is_renumbered ? NULL : &mesh->extent,
                                fflow_cell_span, mesh, &locator->tree));
    fflow_adopt(locator, locator->tree);
    return FFLOW_OK;
}

/* How far x lies beyond the farthest of a cell's face planes: at most 0 inside. */
static double fflow_distance_outside(const fflow_simplex *s, fflow_vec x)
{
    fflow_vec gradient[FFLOW_MAX_CORNERS];
    fflow_simplex_gradients(s, gradient);
    double distance = 0;
    for (int k = 0; k < s->count; ++k) {
        double weight = fflow_dot(gradient[k], fflow_sub(x, s->corner[k ? 0 : 1]));
        if (weight < 0)
            distance = fflow_max(distance, -weight / fflow_norm(gradient[k]));
    }
    return distance;
}

/* The next cell that holds x to within the slack, or -1. */
static int fflow_locate_next(const fflow_locator *locator, fflow_search *search, fflow_vec x,
                             double *distance)
{
    for (int cell; (cell = fflow_search_next(locator->tree, search)) >= 0;) {
        fflow_simplex s = fflow_cell_simplex(locator->mesh, cell);
        fflow_span span = fflow_simplex_span(&s);
        if (fflow_spans_meet(&search->span, &span) &&
            (*distance = fflow_distance_outside(&s, x)) <= locator->slack)
            return cell;
    }
    return -1;
}

static int fflow_locate(const fflow_locator *locator, fflow_vec x, double *weights)
{
    fflow_search search = fflow_search_near(x, locator->slack);
    double nearest = DBL_MAX, distance = 0;
    int best = -1;
    for (int cell; nearest > 0 && (cell = fflow_locate_next(locator, &search, x, &distance)) >= 0;)
        if (distance < nearest) {
            nearest = distance;
            best = cell;
        }
    if (best >= 0) {
        fflow_simplex s = fflow_cell_simplex(locator->mesh, best);
        fflow_simplex_weights(&s, x, weights);
    }
    return best;
}

FFLOW_API fflow_status fflow_locator_create(fflow_context *ctx, const fflow_mesh *mesh,
                                            fflow_locator **locator)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_locator *made = NULL;
    fflow_status status =
        mesh->internal == mesh
            ? fflow_locator_build(ctx, mesh, false, &made)
            : FFLOW_REJECT(ctx, NULL, "pass the arrays through fflow_mesh_create first");
    *locator = (fflow_locator *)fflow_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API int fflow_locator_find(const fflow_locator *locator, const double *x, double *weights)
{
    double found[FFLOW_MAX_CORNERS];
    int cell = fflow_locate(locator, fflow_vec_copy(locator->mesh->dim, x), found);
    if (cell >= 0)
        FFLOW_COPY(weights, found, locator->mesh->dim + 1);
    return cell;
}

#endif /* FFLOW_MESH_LOCATE_H */

/* Faults that nearly touch leave slivers that no snapping can remove. A sliver conducts across its
 * thickness far better than a sound cell of its size: its "stiffness" is that ratio. */
#ifndef FFLOW_FLOW_SLIVERS_H
#define FFLOW_FLOW_SLIVERS_H

#include "model.h"

/* The longest edge over the smallest height, above which multigrid starts to suffer. */
#define FFLOW_SLIVER_ASPECT 20

/* max_k |cell| |grad lambda_k|^2 / diameter^(dim - 2), scaled to about 1 for the cells of a box.
 * Adds to `shape` the sum of grad lambda_k grad lambda_k^T, with the same factor. */
static inline double fflow_cell_stiffness(const fflow_mesh *mesh, int cell, fflow_tensor *shape)
{
    fflow_simplex s = fflow_cell_simplex(mesh, cell);
    fflow_vec gradients[FFLOW_MAX_CORNERS];
    double factor = fflow_simplex_gradients(&s, gradients), steepest = 0;
    factor *= mesh->dim == 3 ? 5 / fflow_simplex_diameter(&s) : mesh->dim == 1 ? factor : 1;
    for (int k = 0; k < s.count; ++k) {
        steepest = fflow_max(steepest, fflow_dot(gradients[k], gradients[k]));
        fflow_add_outer(shape, factor, gradients[k]);
    }
    return factor * steepest;
}

/* The slivers of a mesh, as scratch. */
static fflow_status fflow_slivers_create(fflow_context *ctx, const fflow_mesh *mesh,
                                         fflow_slivers **result)
{
    fflow_slivers *slivers = *result = FFLOW_NEW(ctx, NULL, fflow_slivers, 1);
    fflow_sliver *items = FFLOW_NEW_RAW(ctx, slivers, fflow_sliver, 4);
    if (!slivers || !items)
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflow_simplex s = fflow_cell_simplex(mesh, cell);
        fflow_sliver sliver = {cell, fflow_simplex_diameter(&s) / fflow_simplex_thickness(&s)};
        if (sliver.aspect <= FFLOW_SLIVER_ASPECT)
            continue;
        FFLOW_GROW(ctx, items, fflow_sliver, slivers->count + 1);
        items[slivers->count++] = sliver;
        slivers->worst = fflow_max(slivers->worst, sliver.aspect);
    }
    slivers->items = items;
    return FFLOW_OK;
}

/* Caps the slivers' stiffness at `limit`, by a resistance across them in series with their own, as
 * if they were that much thicker. The model's overrides, which belong to `owner`, are replaced. */
static fflow_status fflow_soften_slivers(fflow_context *ctx, const void *owner, fflow_model *model,
                                         double limit)
{
    const fflow_slivers *slivers = model->slivers;
    if (slivers->worst <= limit)
        return FFLOW_OK;
    model->overrides = NULL;
    fflow_overrides *overrides = fflow_overrides_create(ctx, model, slivers->count);
    if (!overrides)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < slivers->count; ++i) {
        int cell = slivers->items[i].cell;

        fflow_tensor shape = fflow_isotropic(0), mobility = fflow_mobility(model, cell);
        if (fflow_cell_stiffness(model->mesh, cell, &shape) <= limit)
            continue;
        overrides->slots[cell] = overrides->count;
        overrides->mobilities[overrides->count++] =
            fflow_in_series(&mobility, 1 / (limit * fflow_mean_mobility(model, cell)), &shape);
    }
    fflow_adopt(owner, overrides);
    model->overrides = overrides;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SLIVERS_H */

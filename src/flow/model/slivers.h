/* Faults that nearly touch leave slivers that no snapping can remove. A sliver conducts across its
 * thickness far better than a sound cell of its size: its "stiffness" is that ratio. */
#ifndef FFLOW_FLOW_SLIVERS_H
#define FFLOW_FLOW_SLIVERS_H

#include "../../base/threads.h"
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

typedef struct fflow_sliver_hunt {
    const fflow_mesh *mesh;
    bool *is_sliver;
} fflow_sliver_hunt;

/* A cell's smallest height is dim |cell| over its largest face, so a cell whose measure is large
 * beside its longest edge needs no closer look. */
static double fflow_hunt_slivers(void *job, fflow_chunk chunk)
{
    const fflow_sliver_hunt *hunt = (const fflow_sliver_hunt *)job;
    double sound = (hunt->mesh->dim == 3 ? 0.145 : 0.5) / FFLOW_SLIVER_ASPECT;
    int count = 0;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        fflow_simplex s = fflow_cell_simplex(hunt->mesh, cell);
        count += hunt->is_sliver[cell] = fabs(fflow_simplex_quality(&s)) < sound &&
                                         fflow_simplex_aspect(&s) > FFLOW_SLIVER_ASPECT;
    }
    return count;
}

/* The slivers of a mesh, as scratch. */
static fflow_status fflow_slivers_create(fflow_context *ctx, const fflow_mesh *mesh,
                                         fflow_slivers **result)
{
    fflow_slivers *slivers = *result = FFLOW_NEW(ctx, NULL, fflow_slivers, 1);
    fflow_sliver_hunt hunt = {mesh, FFLOW_NEW_RAW(ctx, NULL, bool, mesh->cell_count)};
    if (!slivers || !hunt.is_sliver)
        return FFLOW_OUT_OF_MEMORY;
    int count = (int)fflow_run(fflow_hunt_slivers, &hunt, mesh->cell_count);
    fflow_sliver *items = FFLOW_NEW_RAW(ctx, slivers, fflow_sliver, count);
    if (!items)
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; slivers->count < count; ++cell) {
        if (!hunt.is_sliver[cell])
            continue;
        fflow_simplex s = fflow_cell_simplex(mesh, cell);
        fflow_sliver sliver = {cell, fflow_simplex_aspect(&s)};
        items[slivers->count++] = sliver;
        slivers->worst = fflow_max(slivers->worst, sliver.aspect);
    }
    slivers->items = items;
    fflow_free(ctx, hunt.is_sliver);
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

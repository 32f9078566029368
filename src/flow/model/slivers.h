/* Faults that nearly touch leave slivers that no snapping can remove. A sliver conducts across its
 * thickness far better than a sound cell of its size: its "stiffness" is that ratio. */
#ifndef FFLOW_FLOW_SLIVERS_H
#define FFLOW_FLOW_SLIVERS_H

#include "../../base/threads.h"
#include "model.h"

/* The longest edge over the smallest height, above which multigrid starts to suffer. */
#define FFLOWI_SLIVER_ASPECT 20

/* max_k |cell| |grad lambda_k|^2 / diameter^(dim - 2), scaled to about 1 for the cells of a box.
 * Adds to `shape` the sum of grad lambda_k grad lambda_k^T, with the same factor. */
static inline double fflowi_cell_stiffness(const fflow_mesh *mesh, int cell, fflowi_tensor *shape)
{
    fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
    fflowi_vec gradients[FFLOWI_MAX_CORNERS];
    double factor = fflowi_simplex_gradients(&s, gradients), steepest = 0;
    factor *= mesh->dim == 3 ? 5 / fflowi_simplex_diameter(&s) : mesh->dim == 1 ? factor : 1;
    for (int k = 0; k < s.count; ++k) {
        steepest = fflowi_max(steepest, fflowi_dot(gradients[k], gradients[k]));
        fflowi_add_outer(shape, factor, gradients[k]);
    }
    return factor * steepest;
}

static double fflowi_cell_aspect(const fflow_mesh *mesh, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
    return fflowi_simplex_aspect(&s);
}

typedef struct fflowi_sliver_hunt {
    const fflow_mesh *mesh;
    bool *is_sliver;
} fflowi_sliver_hunt;

/* A cell's smallest height is dim |cell| over its largest face, so a cell whose measure is large
 * beside its longest edge needs no closer look. */
static double fflowi_hunt_slivers(void *job, fflowi_chunk chunk)
{
    const fflowi_sliver_hunt *hunt = (const fflowi_sliver_hunt *)job;
    double sound = (hunt->mesh->dim == 3 ? 0.145 : 0.5) / FFLOWI_SLIVER_ASPECT;
    int count = 0;
    for (int cell = chunk.begin; cell < chunk.end; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(hunt->mesh, cell);
        count += hunt->is_sliver[cell] =
            fabs(fflowi_simplex_quality(&s)) < sound &&
            fflowi_cell_aspect(hunt->mesh, cell) > FFLOWI_SLIVER_ASPECT;
    }
    return count;
}

/* The slivers of a mesh, as scratch. */
static fflow_status fflowi_slivers_create(fflow_context *ctx, const fflow_mesh *mesh,
                                          fflowi_slivers **result)
{
    fflowi_slivers *slivers = *result = FFLOWI_NEW(ctx, NULL, fflowi_slivers, 1);
    fflowi_sliver_hunt hunt = {mesh, FFLOWI_NEW_RAW(ctx, NULL, bool, mesh->cell_count)};
    FFLOWI_NEED(slivers && hunt.is_sliver);
    int count = (int)fflowi_run(fflowi_hunt_slivers, &hunt, mesh->cell_count);
    fflowi_sliver *items = FFLOWI_NEW_RAW(ctx, slivers, fflowi_sliver, count);
    FFLOWI_NEED(items);
    for (int cell = 0; slivers->count < count; ++cell) {
        if (!hunt.is_sliver[cell])
            continue;
        fflowi_sliver sliver = {cell, fflowi_cell_aspect(mesh, cell)};
        items[slivers->count++] = sliver;
        slivers->worst = fflowi_max(slivers->worst, sliver.aspect);
    }
    slivers->items = items;
    fflow_free(ctx, hunt.is_sliver);
    return FFLOW_OK;
}

/* Caps the slivers' stiffness at `limit`, by a resistance across them in series with their own, as
 * if they were that much thicker. The model's overrides, which belong to `owner`, are replaced. */
static fflow_status fflowi_soften_slivers(fflow_context *ctx, const void *owner,
                                          fflowi_model *model, double limit)
{
    const fflowi_slivers *slivers = model->slivers;
    if (slivers->worst <= limit)
        return FFLOW_OK;
    model->overrides = NULL;
    fflowi_overrides *overrides = fflowi_overrides_create(ctx, model, slivers->count);
    FFLOWI_NEED(overrides);
    for (int i = 0; i < slivers->count; ++i) {
        int cell = slivers->items[i].cell;

        fflowi_tensor shape = fflowi_isotropic(0), mobility = fflowi_mobility(model, cell);
        if (fflowi_cell_stiffness(model->mesh, cell, &shape) <= limit)
            continue;
        overrides->slots[cell] = overrides->count;
        overrides->mobilities[overrides->count++] =
            fflowi_in_series(&mobility, 1 / (limit * fflowi_mean_mobility(model, cell)), &shape);
    }
    fflowi_adopt(owner, overrides);
    model->overrides = overrides;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SLIVERS_H */

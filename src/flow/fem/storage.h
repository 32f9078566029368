/* The storage term (storage dphi/dt, w), lumped: each cell and conduit face shares its storage
 * evenly among its unknowns. A consistent one would undershoot in a short step. */
#ifndef FFLOW_FLOW_STORAGE_H
#define FFLOW_FLOW_STORAGE_H

#include "numbering.h"

/* Volumes stored for a unit rise in pressure. */
typedef struct fflowi_storage {
    double *cells, *conduits; /* [cells], [conduit faces] */
    double rate;              /* they enter a matrix times this */
} fflowi_storage;

/* Adds each unknown's storage to lumps[all unknowns]. */
static void fflowi_lump_storage(const fflowi_model *model, const fflowi_space *space, double *lumps)
{
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        fflowi_load_cell(space, cell, model->storage->cells[cell], NULL, lumps);
#if FFLOWI_HAS(CONDUITS)
    int dim = model->mesh->dim;
    for (int slot = 0; model->conduits && slot < model->conduits->count * dim; ++slot)
        lumps[space->extras->conduits[slot]] += model->storage->conduits[slot / dim] / dim;
#endif
}

static fflow_status fflowi_assemble_storage(fflow_context *ctx, const fflowi_model *model,
                                            const fflowi_space *space, double *row_sums)
{
    double *lumps = FFLOWI_NEW(ctx, NULL, double, space->count);
    FFLOWI_NEED(lumps);
    fflowi_lump_storage(model, space, lumps);
    for (int row = 0; row < space->free_count; ++row)
        row_sums[row] += model->storage->rate * lumps[row];
    fflow_free(ctx, lumps);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_STORAGE_H */

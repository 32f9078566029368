/* Lays the storage of the rocks and conduits onto a model. */
#ifndef FFLOW_FLOW_TIME_CAPACITY_H
#define FFLOW_FLOW_TIME_CAPACITY_H

#include "../fem/equations.h"
#include "../model/islands.h"
#include "../model/properties.h"

static fflow_status fflowi_check_storage(fflow_context *ctx, const fflow_problem *problem)
{
    bool has_any = false;
    for (int r = 0; r < problem->rock_count; ++r) {
        const fflow_rock *rock = &problem->rocks[r];
        fflowi_title title = fflowi_title_of("rock", rock->name, r);
        FFLOWI_TRY(fflowi_check_amount(ctx, rock, title.text, "storage", rock->storage));
        has_any |= rock->storage > 0;
    }
    for (int f = 0; f < problem->fault_count; ++f) {
        const fflow_fault *fault = &problem->faults[f];
        fflowi_title title = fflowi_title_of("fault", fault->name, f);
        FFLOWI_TRY(fflowi_check_amount(ctx, fault, title.text, "storage", fault->storage));
        if (fault->storage > 0 && fault->permeability_along == 0)
            return FFLOWI_REJECT(
                ctx, fault, "%s has a storage, which needs a permeability_along and a thickness",
                title.text);
        has_any |= fault->storage > 0;
    }
    return has_any ? FFLOW_OK
                   : FFLOWI_REJECT(ctx, NULL, "flow in time needs a storage, but no rock has one");
}

static fflow_status fflowi_lay_storage(fflow_context *ctx, const fflow_problem *problem,
                                       fflowi_model *model)
{
    const fflow_mesh *mesh = model->mesh;
    fflowi_storage *s = model->storage = FFLOWI_NEW(ctx, model, fflowi_storage, 1);
    FFLOWI_NEED(s && (s->cells = FFLOWI_NEW_RAW(ctx, s, double, mesh->cell_count)));
    FFLOWI_TRY(fflowi_lay_property(ctx, problem, model->topology, offsetof(fflow_rock, storage),
                                   "storage", s->cells, NULL));
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        s->cells[cell] *= fflowi_cell_measure(mesh, cell);
#if FFLOWI_HAS(CONDUITS)
    if (model->conduits)
        FFLOWI_NEED(s->conduits = FFLOWI_NEW(ctx, s, double, model->conduits->count));
    for (int i = 0; model->conduits && i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        const fflow_fault *fault = &problem->faults[share->fault];
        if (fault->storage > 0)
            s->conduits[model->conduits->face_of[share->face]] +=
                fault->storage * fault->thickness * share->area;
    }
#endif
    return FFLOW_OK;
}

/* Storage gives an island its level, so it needs no anchor. Refuses one that has no storage. */
static fflow_status fflowi_check_islands_store(fflow_context *ctx, fflowi_model *model)
{
    FFLOWI_TRY(fflowi_find_islands(ctx, model));
    bool *stores = FFLOWI_NEW(ctx, NULL, bool, model->island_count + 1);
    FFLOWI_NEED(stores);
    for (int cell = 0; model->cell_islands && cell < model->mesh->cell_count; ++cell)
        stores[1 + model->cell_islands[cell]] |= model->storage->cells[cell] > 0;
#if FFLOWI_HAS(CONDUITS)
    for (int i = 0; model->cell_islands && model->conduits && i < model->conduits->count; ++i) {
        int cell = model->conduits->networks[model->conduits->faces[i].network].cell;
        stores[cell < 0 ? 0 : 1 + model->cell_islands[cell]] |= model->storage->conduits[i] > 0;
    }
#endif
    for (int i = 0; i < model->island_count; ++i) {
        fflowi_vec x = fflowi_cell_centre(model->mesh, model->islands[i].anchor);
        if (!stores[1 + i])
            return FFLOWI_FAIL(ctx, FFLOW_SINGULAR,
                               "the part of the domain around %P has neither a storage nor a "
                               "pressure condition, so nothing sets its pressure",
                               model->mesh->dim, x.at);
    }
    fflow_free(ctx, stores);
    fflow_free(ctx, model->cell_islands);
    model->cell_islands = NULL;
    model->island_count = 0;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TIME_CAPACITY_H */

/* Parts of the domain that no pressure condition reaches. Their pressure is known only up to a
 * constant, and they have a steady state only if their sources balance. */
#ifndef FFLOW_FLOW_ISLANDS_H
#define FFLOW_FLOW_ISLANDS_H

#include "model.h"
#if FFLOWI_HAS(CONDUITS)
#include "junctions.h"
#endif
#if FFLOWI_HAS(WELLS)
#include "bores.h"
#endif

/* The sets are over 1 + cell, and 0 stands for the pressure conditions. */
static void fflowi_join_across(const fflowi_model *model, int *sets, int side)
{
    fflowi_sets_join(sets, 1 + fflowi_side_cell(model->mesh, side),
                     1 + fflowi_side_cell(model->mesh, model->topology->across[side]));
}

/* Puts a cell that is in no set yet into this one, and into the queue. No branch could guess. */
static inline int fflowi_reach_cell(int *sets, int set, int cell, int *queue, int count)
{
    bool is_new = sets[1 + cell] < 0;
    sets[1 + cell] = set;
    queue[count] = cell;
    return count + is_new;
}

/* Floods a set from the queued cells, up to the faults. Returns how many cells it has. */
static int fflowi_flood(const fflowi_model *model, int *sets, int set, int *queue, int count)
{
    const fflow_mesh *mesh = model->mesh;
    const int *across = model->topology->across, width = mesh->dim + 1;
    for (int done = 0; done < count; ++done) {
        int later = queue[fflowi_lesser(done + FFLOWI_AHEAD, count - 1)];
        FFLOWI_PREFETCH(FFLOWI_ROW(across, later, width));
        FFLOWI_PREFETCH(FFLOWI_ROW(model->is_fault, later, width));
        for (int side = queue[done] * width, end = side + width; side < end; ++side)
            if (across[side] >= 0 && !model->is_fault[side])
                count = fflowi_reach_cell(sets, set, fflowi_side_cell(mesh, across[side]), queue,
                                          count);
    }
    return count;
}

/* Joins the cells that no fault parts. Returns whether some are cut off from the conditions. */
static bool fflowi_join_neighbours(const fflowi_model *model, int *sets, int *queue)
{
    const fflow_mesh *mesh = model->mesh;
    int count = sets[0] = 0;
    fflowi_fill(sets + 1, mesh->cell_count, -1);
    for (int i = 0; i < model->condition_count; ++i)
        if (fflowi_holds_pressure(&model->conditions[i]))
            count = fflowi_reach_cell(sets, 0, fflowi_side_cell(mesh, model->conditions[i].side),
                                      queue, count);
    bool has_rest = fflowi_flood(model, sets, 0, queue, count) < mesh->cell_count;
    for (int cell = 0; has_rest && cell < mesh->cell_count; ++cell)
        if (sets[1 + cell] < 0)
            fflowi_flood(model, sets, 1 + cell, queue,
                         fflowi_reach_cell(sets, 1 + cell, cell, queue, 0));
    return has_rest;
}

/* Finds the islands, with their anchors and volumes. */
static fflow_status fflowi_find_islands(fflow_context *ctx, fflowi_model *model)
{
    const fflow_mesh *mesh = model->mesh;
    int *sets = FFLOWI_NEW_RAW(ctx, model, int, mesh->cell_count + 1);
    int *queue = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->cell_count + 1);
    FFLOWI_NEED(sets && queue);
    model->has_compartments = fflowi_join_neighbours(model, sets, queue);
    fflow_free(ctx, queue);
    for (int i = 0; model->has_compartments && i < model->fault_face_count; ++i)
        if (model->fault_faces[i].conductance > 0)
            fflowi_join_across(model, sets, model->fault_faces[i].side);
    if (model->conduits)
        FFLOWI_IF(CONDUITS, fflowi_join_along_conduits(model, sets), (void)0);
    if (fflowi_has_bores(model))
        FFLOWI_IF(WELLS, fflowi_join_along_bores(model, sets), (void)0);
    model->island_count =
        model->has_compartments ? fflowi_sets_number(sets, mesh->cell_count + 1) - 1 : 0;
    if (model->island_count == 0) {
        fflow_free(ctx, sets);
        return FFLOW_OK;
    }

    model->islands = FFLOWI_NEW(ctx, model, fflowi_island, model->island_count);
    FFLOWI_NEED(model->islands);
    model->cell_islands = sets;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        sets[cell] = sets[cell + 1] - 1;
        if (sets[cell] < 0)
            continue;
        fflowi_island *island = &model->islands[sets[cell]];
        if (island->volume == 0 ||
            fflowi_cell_conductance(model, cell) > fflowi_cell_conductance(model, island->anchor))
            island->anchor = cell;
        island->volume += fflowi_cell_measure(mesh, cell);
    }
    return FFLOW_OK;
}

/* What enters an island, on balance and in all. */
typedef struct fflowi_budget {
    double net, gross;
} fflowi_budget;

static void fflowi_add_to_budget(const fflowi_model *model, fflowi_budget *budgets, int cell,
                                 double rate)
{
    if (model->cell_islands[cell] >= 0) {
        budgets[model->cell_islands[cell]].net += rate;
        budgets[model->cell_islands[cell]].gross += fabs(rate);
    }
}

static void fflowi_sum_budgets(const fflowi_model *model, fflowi_budget *budgets)
{
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell)
        fflowi_add_to_budget(model, budgets, cell, model->sources[cell]);
    for (int i = 0; i < model->injection_count; ++i)
        fflowi_add_to_budget(model, budgets, model->injections[i].cell, model->injections[i].rate);
    for (int i = 0; i < model->condition_count; ++i)
        if (model->conditions[i].kind == FFLOW_INFLOW)
            fflowi_add_to_budget(model, budgets,
                                 fflowi_side_cell(model->mesh, model->conditions[i].side),
                                 model->conditions[i].values[0]);
#if FFLOWI_HAS(CONDUITS)
    for (int i = 0; model->conduits && i < model->conduits->network_count; ++i)
        if (model->conduits->networks[i].cell >= 0)
            fflowi_add_to_budget(model, budgets, model->conduits->networks[i].cell,
                                 model->conduits->networks[i].inflow);
#endif
#if FFLOWI_HAS(WELLS)
    for (int i = 0; i < model->bore_count; ++i)
        fflowi_add_to_budget(model, budgets, model->bores->items[i].cell,
                             model->bores->items[i].value);
#endif
}

/* Refuses an island whose sources are out of balance by more than `allowance`, relatively. A
 * smaller excess is taken out evenly. */
static fflow_status fflowi_balance_islands(fflow_context *ctx, fflowi_model *model,
                                           double allowance)
{
    fflowi_budget *budgets = FFLOWI_NEW(ctx, NULL, fflowi_budget, model->island_count);
    FFLOWI_NEED(budgets);
    fflowi_sum_budgets(model, budgets);
    for (int i = 0; i < model->island_count; ++i) {
        fflowi_vec x = fflowi_cell_centre(model->mesh, model->islands[i].anchor);
        if (fabs(budgets[i].net) > allowance * budgets[i].gross)
            return FFLOWI_FAIL(ctx, FFLOW_SINGULAR,
                               "the part of the domain around %P has no pressure condition, and a "
                               "net inflow of %g with nowhere to go: there is no steady state",
                               model->mesh->dim, x.at, budgets[i].net);
        if (budgets[i].net != 0)
            FFLOWI_TRY(fflowi_require_sources(ctx, model));
    }
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell) {
        int i = model->cell_islands[cell];
        if (i >= 0)
            model->sources[cell] -=
                budgets[i].net * fflowi_cell_measure(model->mesh, cell) / model->islands[i].volume;
    }
    fflow_free(ctx, budgets);
    return FFLOW_OK;
}

static fflow_status fflowi_lay_islands(fflow_context *ctx, fflowi_model *model,
                                       double mean_pressure)
{
    const fflow_mesh *mesh = model->mesh;
    FFLOWI_TRY(fflowi_find_islands(ctx, model));
    if (model->island_count == 0)
        return FFLOW_OK;
    /* Sampled data balances only to the quadrature's error. */
    FFLOWI_TRY(fflowi_balance_islands(ctx, model, model->is_sampled ? 1e-3 : 1e-9));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        if (model->cell_islands[cell] < 0)
            continue;
        fflowi_island *island = &model->islands[model->cell_islands[cell]];
        double potential =
            mean_pressure - fflowi_static_pressure(model, fflowi_cell_centre(mesh, cell));
        island->mean_potential += potential * fflowi_cell_measure(mesh, cell) / island->volume;
    }
    fflowi_vec x = fflowi_cell_centre(mesh, model->islands[0].anchor);
    if (!model->is_quiet)
        fflowi_warn(ctx,
                    "no pressure condition reaches %d part%s of the domain, the first around %P; "
                    "the mean pressure there is set to %g",
                    model->island_count, model->island_count > 1 ? "s" : "", mesh->dim, x.at,
                    mean_pressure);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ISLANDS_H */

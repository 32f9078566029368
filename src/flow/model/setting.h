/* A setting is a domain with what depends on its mesh alone. Models of the problem are laid on it.
 */
#ifndef FFLOW_FLOW_SETTING_H
#define FFLOW_FLOW_SETTING_H

#include "../fem/nodes.h"
#include "boundaries.h"
#include "domain.h"
#include "faults.h"
#include "islands.h"
#include "rocks.h"
#include "slivers.h"
#include "wells.h"

typedef struct fflow_setting {
    fflow_domain *domain;
    fflow_locator *locator;
    fflow_slivers *slivers;
    fflow_nodes *nodes; /* made with the first model */
    bool is_all_held;   /* fixed pressures reach every cell without crossing a fault */
} fflow_setting;

/* A scratch setting, which takes over the domain. */
static fflow_status fflow_setting_create(fflow_context *ctx, fflow_domain *domain,
                                         fflow_setting **result)
{
    fflow_setting *setting = *result = FFLOW_NEW(ctx, NULL, fflow_setting, 1);
    if (!setting)
        return FFLOW_OUT_OF_MEMORY;
    fflow_adopt(setting, setting->domain = domain);
    FFLOW_TRY(fflow_locator_build(ctx, &domain->grid->mesh, true, &setting->locator));
    fflow_adopt(setting, setting->locator);
    FFLOW_TRY(fflow_slivers_create(ctx, &domain->grid->mesh, &setting->slivers));
    fflow_adopt(setting, setting->slivers);
    return FFLOW_OK;
}

/* A scratch model. With `well_cells`, each well is spread over one of them instead of being a
 * point. */
static fflow_status fflow_model_create(fflow_context *ctx, const fflow_problem *problem,
                                       fflow_setting *setting, const fflow_simplex *well_cells,
                                       bool is_quiet, fflow_model **result)
{
    FFLOW_TRY(fflow_report_stage(ctx, FFLOW_STAGE_ASSEMBLE, 0, 0));
    fflow_model *model = *result = FFLOW_NEW(ctx, NULL, fflow_model, 1);
    if (!model)
        return FFLOW_OUT_OF_MEMORY;
    model->grid = setting->domain->grid;
    model->mesh = &model->grid->mesh;
    model->viscosity = fflow_viscosity(problem);
    model->weight =
        fflow_scale(problem->density, fflow_vec_load(model->mesh->dim, problem->gravity));
    model->rock_count = problem->rock_count;
    model->fault_count = problem->fault_count;
    model->boundary_count = problem->boundary_count;
    model->is_quiet = is_quiet;
    model->slivers = setting->slivers;
    FFLOW_TRY(fflow_lay_rocks(ctx, problem, model));
    FFLOW_TRY(fflow_soften_slivers(ctx, model, model, FFLOW_MAX_STIFFNESS));
    FFLOW_TRY(fflow_lay_faults(ctx, problem, setting->domain->fault_groups, model));
    FFLOW_TRY(fflow_lay_boundaries(ctx, problem, model));
    for (int w = 0; w < problem->well_count; ++w)
        FFLOW_TRY(well_cells ? fflow_spread_well(ctx, setting->locator, &well_cells[w],
                                                 problem->wells[w].rate, model)
                             : fflow_lay_well(ctx, setting->locator, &problem->wells[w], w, model));
    if (!setting->is_all_held)
        FFLOW_TRY(fflow_lay_islands(ctx, model, problem->floating_pressure));
    /* A Robin boundary may be closed in a later solve, so it does not count. */
    bool has_robin = false;
    for (int b = 0; b < problem->boundary_count; ++b)
        has_robin |= problem->boundaries[b].kind == FFLOW_ROBIN;
    setting->is_all_held |= !model->has_compartments && !has_robin;
    if (setting->nodes)
        return FFLOW_OK;
    fflow_nodes *nodes;
    FFLOW_TRY(fflow_nodes_create(ctx, model, &nodes));
    fflow_adopt(setting, setting->nodes = nodes);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SETTING_H */

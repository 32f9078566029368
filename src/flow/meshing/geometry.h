/* A geometry is a domain with what depends on its mesh alone. Models are laid on it. */
#ifndef FFLOW_FLOW_GEOMETRY_H
#define FFLOW_FLOW_GEOMETRY_H

#include "../model/boundaries.h"
#include "domain_create.h"
#include "../model/faults.h"
#include "../model/islands.h"
#include "../model/nodes.h"
#include "../model/rocks.h"
#include "../model/slivers.h"
#include "../model/wells.h"
#if FFLOWI_HAS(WELLS)
#include "../model/bore_contacts.h"
#endif

typedef struct fflowi_geometry {
    fflowi_domain *domain;
    fflow_locator *locator;
    fflowi_slivers *slivers;
    fflowi_nodes *nodes;
} fflowi_geometry;

/* A scratch geometry, which takes over the domain. */
static fflow_status fflowi_geometry_create(fflow_context *ctx, fflowi_domain *domain,
                                           int fault_count, fflowi_geometry **result)
{
    fflowi_geometry *geometry = *result = FFLOWI_NEW(ctx, NULL, fflowi_geometry, 1);
    const fflowi_topology *topology = domain->topology;
    FFLOWI_NEED(geometry);
    fflowi_adopt(geometry, geometry->domain = domain);
    FFLOWI_TRY(fflowi_locator_build(ctx, &topology->mesh, true, &geometry->locator));
    fflowi_adopt(geometry, geometry->locator);
    FFLOWI_TRY(fflowi_slivers_create(ctx, &topology->mesh, &geometry->slivers));
    fflowi_adopt(geometry, geometry->slivers);
    bool *is_fault = FFLOWI_NEW(ctx, NULL, bool, fflowi_side_count(&topology->mesh));
    FFLOWI_NEED(is_fault);
    for (int f = 0; f < fault_count; ++f)
        for (int g = domain->fault_groups[f], i = 0; g >= 0 && i < topology->groups[g].count; ++i) {
            int side = topology->faces[g].sides[i], other = topology->across[side];
            if (other >= 0)
                is_fault[side] = is_fault[other] = true;
        }
    FFLOWI_TRY(fflowi_nodes_create(ctx, topology, is_fault, &geometry->nodes));
    fflowi_adopt(geometry, geometry->nodes);
    fflow_free(ctx, is_fault);
    return FFLOW_OK;
}

/* A scratch model. With `is_connected`, it is known to have no compartments. A model for the bounds
 * has `well_cells`: it spreads the wells over them, and gives no warnings. */
static fflow_status fflowi_model_create(fflow_context *ctx, const fflow_problem *problem,
                                        const fflowi_geometry *geometry, bool is_connected,
                                        const fflowi_holder *well_cells, fflowi_model **result)
{
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_ASSEMBLE, 0, 0));
    fflowi_model *model = *result = FFLOWI_NEW(ctx, NULL, fflowi_model, 1);
    FFLOWI_NEED(model);
    model->topology = geometry->domain->topology;
    model->mesh = &model->topology->mesh;
    model->viscosity = fflowi_viscosity(problem);
    model->weight =
        fflowi_scale(problem->density, fflowi_vec_load(model->mesh->dim, problem->gravity));
    model->rock_count = problem->rock_count;
    model->fault_count = problem->fault_count;
    model->boundary_count = problem->boundary_count;
    model->is_quiet = well_cells != NULL;
    model->slivers = geometry->slivers;
    FFLOWI_TRY(fflowi_lay_rocks(ctx, problem, model));
    FFLOWI_TRY(fflowi_soften_slivers(ctx, model, model, FFLOWI_MAX_STIFFNESS));
    FFLOWI_TRY(fflowi_lay_faults(ctx, problem, geometry->domain->fault_groups, model));
    FFLOWI_TRY(fflowi_lay_boundaries(ctx, problem, model));
    if (FFLOWI_HAS(CONDUITS) && fflowi_has_conduits(problem))
        FFLOWI_TRY(FFLOWI_CALL(CONDUITS, fflowi_lay_conduits, ctx, problem,
                               geometry->domain->fault_groups, model));
    for (int w = 0; w < problem->well_count; ++w)
        FFLOWI_TRY(
            fflowi_is_bore(&problem->wells[w])
                ? FFLOWI_CALL(WELLS, fflowi_lay_bores, ctx, problem, geometry->locator, model)
                : fflowi_lay_well(ctx, geometry->locator, &problem->wells[w], w, model));
    if (FFLOWI_HAS(CONDUITS) && model->conduits)
        FFLOWI_TRY(FFLOWI_CALL(CONDUITS, fflowi_check_networks, ctx, model));
    if (FFLOWI_HAS(BOUNDS) && well_cells)
        FFLOWI_TRY(fflowi_spread_wells(ctx, geometry->locator, well_cells, model));
    if (!is_connected)
        FFLOWI_TRY(fflowi_lay_islands(ctx, model, problem->floating_pressure));
    /* A Robin boundary may be closed in a later solve, so it does not count. */
    model->is_always_connected = !model->has_compartments;
    for (int b = 0; b < problem->boundary_count; ++b)
        model->is_always_connected &= problem->boundaries[b].kind != FFLOW_ROBIN;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_GEOMETRY_H */

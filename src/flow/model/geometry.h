/* A geometry is a domain with what depends on its mesh alone. Models of the problem are laid on it.
 */
#ifndef FFLOW_FLOW_GEOMETRY_H
#define FFLOW_FLOW_GEOMETRY_H

#include "../fem/nodes.h"
#include "boundaries.h"
#include "domain.h"
#include "faults.h"
#include "islands.h"
#include "rocks.h"
#include "slivers.h"
#include "wells.h"

typedef struct fflowi_geometry {
    fflowi_domain *domain;
    fflow_locator *locator;
    fflowi_slivers *slivers;
    fflowi_nodes *nodes; /* made with the first model */
    bool is_all_held;    /* fixed pressures reach every cell without crossing a fault */
} fflowi_geometry;

/* A scratch geometry, which takes over the domain. */
static fflow_status fflowi_geometry_create(fflow_context *ctx, fflowi_domain *domain,
                                           fflowi_geometry **result)
{
    fflowi_geometry *geometry = *result = FFLOWI_NEW(ctx, NULL, fflowi_geometry, 1);
    if (!geometry)
        return FFLOW_OUT_OF_MEMORY;
    fflowi_adopt(geometry, geometry->domain = domain);
    FFLOWI_TRY(fflowi_locator_build(ctx, &domain->topology->mesh, true, &geometry->locator));
    fflowi_adopt(geometry, geometry->locator);
    FFLOWI_TRY(fflowi_slivers_create(ctx, &domain->topology->mesh, &geometry->slivers));
    fflowi_adopt(geometry, geometry->slivers);
    return FFLOW_OK;
}

/* A scratch model. With `well_cells`, each well is spread over one of them instead of being a
 * point. */
static fflow_status fflowi_model_create(fflow_context *ctx, const fflow_problem *problem,
                                        fflowi_geometry *geometry, const fflowi_simplex *well_cells,
                                        bool is_quiet, fflowi_model **result)
{
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_ASSEMBLE, 0, 0));
    fflowi_model *model = *result = FFLOWI_NEW(ctx, NULL, fflowi_model, 1);
    if (!model)
        return FFLOW_OUT_OF_MEMORY;
    model->topology = geometry->domain->topology;
    model->mesh = &model->topology->mesh;
    model->viscosity = fflowi_viscosity(problem);
    model->weight =
        fflowi_scale(problem->density, fflowi_vec_load(model->mesh->dim, problem->gravity));
    model->rock_count = problem->rock_count;
    model->fault_count = problem->fault_count;
    model->boundary_count = problem->boundary_count;
    model->is_quiet = is_quiet;
    model->slivers = geometry->slivers;
    FFLOWI_TRY(fflowi_lay_rocks(ctx, problem, model));
    FFLOWI_TRY(fflowi_soften_slivers(ctx, model, model, FFLOWI_MAX_STIFFNESS));
    FFLOWI_TRY(fflowi_lay_faults(ctx, problem, geometry->domain->fault_groups, model));
    FFLOWI_TRY(fflowi_lay_boundaries(ctx, problem, model));
    for (int w = 0; w < problem->well_count; ++w)
        FFLOWI_TRY(well_cells
                       ? fflowi_spread_well(ctx, geometry->locator, &well_cells[w],
                                            problem->wells[w].rate, model)
                       : fflowi_lay_well(ctx, geometry->locator, &problem->wells[w], w, model));
    if (!geometry->is_all_held)
        FFLOWI_TRY(fflowi_lay_islands(ctx, model, problem->floating_pressure));
    /* A Robin boundary may be closed in a later solve, so it does not count. */
    bool has_robin = false;
    for (int b = 0; b < problem->boundary_count; ++b)
        has_robin |= problem->boundaries[b].kind == FFLOW_ROBIN;
    geometry->is_all_held |= !model->has_compartments && !has_robin;
    if (geometry->nodes)
        return FFLOW_OK;
    fflowi_nodes *nodes;
    FFLOWI_TRY(fflowi_nodes_create(ctx, model, &nodes));
    fflowi_adopt(geometry, geometry->nodes = nodes);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_GEOMETRY_H */

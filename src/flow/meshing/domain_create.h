/* From a problem to its domain. */
#ifndef FFLOW_FLOW_MESHING_DOMAIN_CREATE_H
#define FFLOW_FLOW_MESHING_DOMAIN_CREATE_H

#include "../model/domain.h"
#if FFLOWI_HAS(MESHER)
#include "meshing.h"
#endif

/* Whether the given mesh serves as it is, with its groups as the faults. */
static bool fflowi_is_ready(const fflow_problem *problem, const fflow_mesh *given)
{
    bool is_ready =
        problem->size + problem->fault_size + problem->tip_size == 0 && !fflowi_has_layers(problem);
    for (int r = 0; r < problem->rock_count; ++r)
        is_ready &=
            !problem->rocks[r].box.dim &&
            FFLOWI_IF(LAYERS, !fflowi_field_is_set(&problem->rocks[r].permeability_field), true);
    for (int b = 0; FFLOWI_HAS(ESTIMATE) && b < problem->boundary_count; ++b)
        is_ready &= !(problem->options.estimate && problem->boundaries[b].box.dim);
    for (int w = 0; FFLOWI_HAS(WELLS) && FFLOWI_HAS(MESHER) && w < problem->well_count; ++w)
        is_ready &= !fflowi_is_bore(&problem->wells[w]);
    for (int f = 0; is_ready && f < problem->fault_count; ++f) {
        int g = fflowi_has_shape(&problem->faults[f])
                    ? -1
                    : fflowi_find_group(given, FFLOW_FACES, problem->faults[f].name);
        is_ready = !fflowi_has_shape(&problem->faults[f]) &&
                   (g < 0 || fflowi_is_embedded(&given->groups[g]));
    }
    return is_ready;
}

static fflow_status fflowi_take_mesh(fflow_context *ctx, const fflow_problem *problem,
                                     const fflowi_topology *given, fflowi_domain *domain)
{
    for (int f = 0; f < problem->fault_count; ++f)
        FFLOWI_TRY(
            fflowi_find_fault_group(ctx, problem, &given->mesh, f, &domain->fault_groups[f]));
    FFLOWI_TRY(fflowi_topology_renumber(ctx, given, true, &domain->topology));
    fflowi_adopt(domain, domain->topology);
    return fflowi_orient_faults(ctx, problem, domain);
}

/* The problem's domain, as scratch. Without `cuts_faults`, its pieces stand in for their faces. */
static fflow_status fflowi_domain_create_with(fflow_context *ctx, const fflow_problem *problem,
                                              bool cuts_faults, const struct fflowi_wishes *wishes,
                                              fflowi_domain **result)
{
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_MESH, 0, 0));
    FFLOWI_TRY(FFLOWI_IF(MESHER, fflowi_check_sizes(ctx, problem), FFLOW_OK));
    fflowi_domain *domain = *result = FFLOWI_NEW(ctx, NULL, fflowi_domain, 1);
    FFLOWI_NEED(domain);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    const fflowi_topology *given = NULL;
    domain->fault_groups = FFLOWI_NEW(ctx, domain, int, problem->fault_count);
    FFLOWI_NEED(domain->fault_groups);
    if (problem->mesh) {
        FFLOWI_TRY(fflowi_topology_of(ctx, problem->mesh, &given));
        FFLOWI_TRY(fflowi_check_boundary_groups(ctx, problem, &given->mesh));
    }
    if (FFLOWI_HAS(TRANSIENT))
        domain->wishes = wishes;
    if (given && cuts_faults && !wishes && fflowi_is_ready(problem, &given->mesh))
        FFLOWI_TRY(fflowi_take_mesh(ctx, problem, given, domain));
    else
        FFLOWI_TRY(FFLOWI_CALL(MESHER, fflowi_make_mesh, ctx, problem, given, cuts_faults, domain));
    fflowi_release(ctx, mark);
    return cuts_faults ? fflowi_check_fault_faces(ctx, problem, domain) : FFLOW_OK;
}

static inline fflow_status fflowi_domain_create(fflow_context *ctx, const fflow_problem *problem,
                                                bool cuts_faults, fflowi_domain **result)
{
    return fflowi_domain_create_with(ctx, problem, cuts_faults, NULL, result);
}

FFLOW_API fflow_status fflow_mesh_for_problem(fflow_context *ctx, const fflow_problem *problem,
                                              fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_domain *domain = NULL;
    fflow_status status = fflowi_domain_create(ctx, problem, true, &domain);
    fflowi_topology *topology = status == FFLOW_OK ? domain->topology : NULL;
    if (topology)
        fflowi_adopt(NULL, topology);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, topology);
    return status;
}

FFLOW_API fflow_status fflow_mesh_refine(fflow_context *ctx, const fflow_mesh *coarse,
                                         const unsigned char *marks, fflow_mesh **mesh)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_topology *topology = NULL;
    fflow_status status = FFLOWI_CALL(MESHER, fflowi_refine_given, ctx, coarse, marks, &topology);
    *mesh = (fflow_mesh *)fflowi_leave(ctx, mark, status, topology);
    return status;
}

#endif /* FFLOW_FLOW_MESHING_DOMAIN_CREATE_H */

/* Chen and Biros, "An efficient method for modeling flow in porous media with immersed faults".
 *
 * Start here, with section 3.1 of the paper beside you, and go on to delta.h, stage1.h and
 * stage2.h. Numbers such as (2.22) are its equations'. It has unit permeability and viscosity; here
 * their ratio, the mobility, multiplies each term. */
#ifndef FFLOW_FLOW_PUBLISHED_H
#define FFLOW_FLOW_PUBLISHED_H

#include "stage2.h"

static fflow_status fflowi_solve_published(fflow_context *ctx, const fflow_problem *problem,
                                           fflowi_discretisation *d, fflowi_result **result)
{
    const fflow_options *options = &problem->options;
    fflowi_flow smeared, corrected;
    fflowi_subdomain boxes;

    /* 1. A P1 pressure on the whole mesh, with the faults smeared (2.22), by GMRES and ILU(1). */
    FFLOWI_TRY(fflowi_assemble_stage1(ctx, problem, d));
    FFLOWI_TRY(fflowi_solve_unknowns(ctx, d, options));
    FFLOWI_TRY(fflowi_check_stage1(ctx, d->unknowns));

    /* 2. Its velocity (3.1). In 1D that is (2.15), which needs no correction. */
    FFLOWI_TRY(fflowi_stage1_flow(ctx, d->unknowns, options, &smeared));
    if (d->model->mesh->dim == 1 || problem->fault_count == 0) {
        FFLOWI_TRY(fflowi_store_stage1(ctx, &smeared, result));
        FFLOWI_IF(CHECKS, fflowi_check_line(ctx, d->unknowns, &(*result)->solution), (void)0);
        return FFLOW_OK;
    }

    /* 3. RT0/DG0 in a box around each fault, with that flux and pressure on its sides (3.2). */
    FFLOWI_TRY(fflowi_cut_out_boxes(ctx, &smeared, &boxes));
    FFLOWI_TRY(fflowi_solve_stage2(ctx, boxes.model, options, &corrected));
    FFLOWI_IF(CHECKS, fflowi_check_stages_agree(ctx, &smeared, &boxes, &corrected), (void)0);

    /* 4. The corrected flow in the boxes, and the smeared one elsewhere (3.3). */
    return fflowi_join_stages(ctx, &smeared, &boxes, &corrected, result);
}

#endif /* FFLOW_FLOW_PUBLISHED_H */

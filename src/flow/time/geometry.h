/* The geometry for a flow in time: graded at its fronts, and adapted to its steady flow. */
#ifndef FFLOW_FLOW_TIME_GEOMETRY_H
#define FFLOW_FLOW_TIME_GEOMETRY_H

#include "../solver.h"
#include "grading.h"

/* Adapts as a steady solve with the wells shut would. A flow from rest may have no steady state. */
static fflow_status fflowi_adapt_to_shut_in(fflow_context *ctx, const fflow_problem *problem,
                                            fflowi_geometry **geometry)
{
    fflow_problem shut;
    struct fflowi_estimator *estimator = NULL;
    FFLOWI_TRY(fflowi_with_rate(ctx, problem, 0, &shut));
    fflow_status status =
        FFLOWI_CALL(BOUNDS, fflowi_reach_accuracy, ctx, NULL, &shut, geometry, &estimator);
    FFLOWI_TRY(
        fflowi_blame_original(ctx, problem, &shut, status == FFLOW_SINGULAR ? FFLOW_OK : status));
#if FFLOWI_HAS(BOUNDS)
    if (problem->options.accuracy > 0 && estimator->shortfall.status)
        fflowi_warn(ctx, "the accuracy %g was not reached for the steady flow: %s",
                    problem->options.accuracy, estimator->shortfall.message);
#endif
    fflow_free(ctx, estimator);
    return FFLOW_OK;
}

/* A scratch geometry. A build without the mesher takes a given mesh as it is. */
static fflow_status fflowi_geometry_in_time(fflow_context *ctx, const fflow_problem *problem,
                                            const fflow_transient_options *options,
                                            fflowi_geometry **geometry)
{
    fflowi_domain *domain;
#if FFLOWI_HAS(MESHER)
    fflow_problem sized = *problem;
    fflowi_wishes wishes;
    FFLOWI_CLEAR(wishes);
    if (options->time_count > 0)
        FFLOWI_TRY(fflowi_wish_for_fronts(ctx, problem, options, &wishes, &sized.sizes[2]));
    FFLOWI_TRY(
        fflowi_domain_create_with(ctx, &sized, true, wishes.count ? &wishes : NULL, &domain));
    domain->wishes = NULL;
#else
    FFLOWI_TRY(fflowi_domain_create(ctx, problem, true, &domain));
#endif
    FFLOWI_TRY(fflowi_geometry_create(ctx, domain, problem->fault_count, geometry));
    bool adapts = problem->options.accuracy > 0 ||
                  (fflowi_chooses_size(problem) &&
                   domain->topology->mesh.cell_count < FFLOWI_IF(ESTIMATE, FFLOWI_CHOSEN_CELLS, 0));
    return adapts ? fflowi_adapt_to_shut_in(ctx, problem, geometry) : FFLOW_OK;
}

#endif /* FFLOW_FLOW_TIME_GEOMETRY_H */

/* A solver's bounds: made before each solve, and reported with its result. */
#ifndef FFLOW_FLOW_ESTIMATOR_H
#define FFLOW_FLOW_ESTIMATOR_H

#include "../fem/solution.h"
#include "adapt.h"

struct fflowi_estimator {
    fflowi_assessment *assessment; /* or NULL */
    int refinement_count;
    fflow_error shortfall; /* why the accuracy was not reached, if it was not */
    fflowi_holder *well_cells;
};

static void fflowi_drop_assessment(fflow_context *ctx, struct fflowi_estimator *e)
{
    fflow_free(ctx, e->assessment);
    e->assessment = NULL;
}

/* Estimates afresh. If *estimator is NULL, it is first made for `owner`. */
static fflow_status fflowi_estimate_again(fflow_context *ctx, const void *owner,
                                          const fflow_problem *problem,
                                          const fflowi_geometry *geometry,
                                          struct fflowi_estimator **estimator)
{
    struct fflowi_estimator *e = *estimator =
        *estimator ? *estimator : FFLOWI_NEW(ctx, owner, struct fflowi_estimator, 1);
    FFLOWI_NEED(e);
    fflowi_drop_assessment(ctx, e);
    FFLOWI_TRY(fflowi_find_well_cells(ctx, e, problem, geometry->locator, &e->well_cells));
    fflowi_assessment *assessment;
    FFLOWI_TRY(fflowi_assess(ctx, problem, geometry, e->well_cells, 0, &assessment));
    fflowi_adopt(e, e->assessment = assessment);
    return FFLOW_OK;
}

/* Replaces a scratch geometry with one that has the problem's accuracy, or the default one. */
static fflow_status fflowi_reach_accuracy(fflow_context *ctx, const void *owner,
                                          const fflow_problem *problem, fflowi_geometry **geometry,
                                          struct fflowi_estimator **estimator)
{
    FFLOWI_TRY(fflowi_estimate_again(ctx, owner, problem, *geometry, estimator));
    struct fflowi_estimator *e = *estimator;
    fflowi_adaptation d = {problem, e->well_cells, *geometry, e->assessment,
                           0,       false,         false,     e->shortfall};
    FFLOWI_TRY(fflowi_adapt(ctx, &d));
    fflowi_adopt(e, e->assessment = d.assessment);
    *geometry = d.geometry;
    e->refinement_count = d.step;
    e->shortfall = d.shortfall;
    return FFLOW_OK;
}

static fflow_status fflowi_report_bounds(fflow_context *ctx, struct fflowi_estimator *e,
                                         double accuracy, fflowi_result *r)
{
    r->solution.cell_errors = r->errors =
        FFLOWI_NEW_RAW(ctx, r, double, r->solution.mesh->cell_count);
    FFLOWI_NEED(r->errors);
    for (int cell = 0; cell < r->solution.mesh->cell_count; ++cell)
        r->errors[cell] = sqrt(e->assessment->errors[cell]);
    r->bounds = e->assessment->bounds;
    r->solution.bounds = &r->bounds;
    if (accuracy == 0 || (r->bounds.gap <= accuracy && !e->assessment->is_crossed))
        return FFLOW_OK;
    return FFLOWI_FAIL(
        ctx, FFLOW_ACCURACY_NOT_REACHED,
        "the accuracy %g was not reached; the bounds' gap is %g: %s", accuracy, r->bounds.gap,
        e->shortfall.status ? e->shortfall.message : "the mesh was adapted to other coefficients");
}

#endif /* FFLOW_FLOW_ESTIMATOR_H */

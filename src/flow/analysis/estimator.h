/* A solver's bounds: made before each solve, and reported with its result. */
#ifndef FFLOW_FLOW_ESTIMATOR_H
#define FFLOW_FLOW_ESTIMATOR_H

#include "../fem/solution.h"
#include "adapt.h"

struct fflowi_estimator {
    fflowi_estimate *estimate; /* or NULL */
    fflow_error shortfall;     /* why the accuracy was not reached, if it was not */
    fflowi_simplex *well_cells;
    int well_capacity;
};

/* Estimates afresh. If *estimator is NULL, it is first made for `owner`. */
static fflow_status fflowi_estimate_again(fflow_context *ctx, const void *owner,
                                          const fflow_problem *problem,
                                          const fflowi_geometry *geometry,
                                          struct fflowi_estimator **estimator)
{
    struct fflowi_estimator *e = *estimator =
        *estimator ? *estimator : FFLOWI_NEW(ctx, owner, struct fflowi_estimator, 1);
    FFLOWI_NEED(e);
    fflow_free(ctx, e->estimate);
    e->estimate = NULL;
    if (problem->well_count > e->well_capacity || !e->well_cells) {
        fflow_free(ctx, e->well_cells);
        e->well_cells = FFLOWI_NEW(ctx, e, fflowi_simplex, e->well_capacity = problem->well_count);
    }
    FFLOWI_NEED(e->well_cells);
    FFLOWI_TRY(fflowi_find_well_cells(ctx, problem, geometry->locator, e->well_cells));
    fflowi_estimate *estimate;
    FFLOWI_TRY(fflowi_estimate_create(ctx, problem, geometry, e->well_cells, 0, &estimate));
    fflowi_adopt(e, e->estimate = estimate);
    return FFLOW_OK;
}

/* Replaces a scratch geometry with one that has the problem's accuracy. */
static fflow_status fflowi_reach_accuracy(fflow_context *ctx, const void *owner,
                                          const fflow_problem *problem, fflowi_geometry **geometry,
                                          struct fflowi_estimator **estimator)
{
    FFLOWI_TRY(fflowi_estimate_again(ctx, owner, problem, *geometry, estimator));
    struct fflowi_estimator *e = *estimator;
    FFLOWI_TRY(fflowi_adapt(ctx, problem, e->well_cells, geometry, &e->estimate, &e->shortfall));
    fflowi_adopt(e, e->estimate);
    return FFLOW_OK;
}

/* Uses up the estimate. */
static fflow_status fflowi_report_bounds(fflow_context *ctx, struct fflowi_estimator *e,
                                         double accuracy, fflowi_result *r)
{
    r->solution.cell_errors = r->errors =
        FFLOWI_NEW_RAW(ctx, r, double, r->solution.mesh->cell_count);
    FFLOWI_NEED(r->errors);
    for (int cell = 0; cell < r->solution.mesh->cell_count; ++cell)
        r->errors[cell] = sqrt(e->estimate->errors[cell]);
    r->bounds = e->estimate->bounds;
    r->solution.bounds = &r->bounds;
    fflow_free(ctx, e->estimate);
    e->estimate = NULL;
    if (accuracy == 0 || r->bounds.gap <= accuracy)
        return FFLOW_OK;
    return FFLOWI_FAIL(
        ctx, FFLOW_ACCURACY_NOT_REACHED,
        "the accuracy %g was not reached; the bounds' gap is %g: %s", accuracy, r->bounds.gap,
        e->shortfall.status ? e->shortfall.message : "the mesh was adapted to other coefficients");
}

#endif /* FFLOW_FLOW_ESTIMATOR_H */

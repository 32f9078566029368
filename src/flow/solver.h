/* A solve from end to end, by any method. */
#ifndef FFLOW_FLOW_SOLVER_H
#define FFLOW_FLOW_SOLVER_H

#include "method.h"
#if FFLOWI_HAS(ESTIMATE)
#include "analysis/estimate.h"
#endif
#if FFLOWI_HAS(BOUNDS)
#include "analysis/estimator.h"
#endif

struct fflow_solver {
    fflowi_discretisation *discretisation;
    struct fflowi_estimator *estimator; /* NULL until bounds are wanted */
    fflowi_result *result;
    bool is_solved;
    uint64_t signature;   /* of a prepared solver's problem */
    fflow_block *reserve; /* its later solves work in this */
};

/* A scratch solver with its geometry. */
static fflow_status fflowi_solver_create(fflow_context *ctx, const fflow_problem *problem,
                                         const fflowi_method *method, double accuracy,
                                         fflow_solver **result)
{
    fflowi_domain *domain;
    fflowi_geometry *geometry;
    if (fflowi_has_conduits(problem))
        FFLOWI_TRY(
            FFLOWI_CALL(CONDUITS, fflowi_check_conduits, ctx, problem, fflowi_plain_form(method)));
    FFLOWI_TRY(
        FFLOWI_IF(WELLS, fflowi_check_bores(ctx, problem, fflowi_plain_form(method)), FFLOW_OK));
    FFLOWI_TRY(fflowi_domain_create(ctx, problem, method->cuts_faults, &domain));
    FFLOWI_TRY(fflowi_geometry_create(ctx, domain, problem->fault_count, &geometry));
    fflow_solver *solver = *result = FFLOWI_NEW(ctx, NULL, fflow_solver, 1);
    fflowi_discretisation *d = FFLOWI_NEW(ctx, solver, fflowi_discretisation, 1);
    FFLOWI_NEED(solver && d);
    if (accuracy > 0 ||
        (method->cuts_faults && fflowi_chooses_size(problem) &&
         domain->topology->mesh.cell_count < FFLOWI_IF(ESTIMATE, FFLOWI_CHOSEN_CELLS, 0)))
        FFLOWI_TRY(FFLOWI_CALL(BOUNDS, fflowi_reach_accuracy, ctx, solver, problem, &geometry,
                               &solver->estimator));
    fflowi_adopt(d, d->geometry = geometry);
    d->method = method;
    solver->discretisation = d;
    return FFLOW_OK;
}

/* Says what a solution does not live up to. */
static void fflowi_judge_solution(fflow_context *ctx, const fflowi_method *method,
                                  const fflow_options *options, const fflow_solution *s)
{
    double tolerance = options->tolerance > 0 ? options->tolerance : FFLOWI_DEFAULT_TOLERANCE;
    if (s->residual > 100 * tolerance)
        fflowi_warn(ctx, "rounding errors keep the relative residual at %g, above the tolerance %g",
                    s->residual, tolerance);
    if (s->imbalance > fflowi_max(1e3 * tolerance, method->usual_imbalance))
        fflowi_warn(ctx,
                    "inflow and outflow differ by %g of the flow, so the outflows are no more "
                    "accurate than that",
                    s->imbalance);
}

static fflow_status fflowi_solver_run(fflow_context *ctx, fflow_solver *solver,
                                      const fflow_problem *problem)
{
    fflowi_discretisation *d = solver->discretisation;
    const fflow_options *options = &problem->options;
    bool wants_bounds = options->bounds || options->accuracy > 0;
    /* In a prepared solver, the bounds in hand may be for other coefficients. */
    if (d->is_reused && solver->estimator)
        FFLOWI_IF(BOUNDS, fflowi_drop_assessment(ctx, solver->estimator), (void)0);
    if (wants_bounds && (d->is_reused || !solver->estimator))
        FFLOWI_TRY(FFLOWI_CALL(BOUNDS, fflowi_estimate_again, ctx, solver, problem, d->geometry,
                               &solver->estimator));
    FFLOWI_TRY(fflowi_discretise(ctx, problem, d));
    fflowi_result *result = solver->result;
    FFLOWI_TRY(d->method->solve(ctx, problem, d, &result));
    fflowi_adopt(solver, solver->result = result);
    fflowi_label_result(d, result);
    fflowi_judge_solution(ctx, d->method, options, &result->solution);
    result->solution.estimate = NULL;
    if (d->method->cuts_faults && fflowi_wants_estimate(problem))
        FFLOWI_TRY(FFLOWI_CALL(ESTIMATE, fflowi_report_estimate, ctx, solver, problem, d,
                               &solver->estimator, result));
    fflow_status status = wants_bounds ? FFLOWI_CALL(BOUNDS, fflowi_report_bounds, ctx,
                                                     solver->estimator, options->accuracy, result)
                                       : FFLOW_OK;
    solver->is_solved = status == FFLOW_OK || status == FFLOW_ACCURACY_NOT_REACHED;
    return status;
}

#endif /* FFLOW_FLOW_SOLVER_H */

/* Solving RT0 equations by way of the paper's saddle-point system, with GMRES and ILU(1). */
#ifndef FFLOW_FLOW_MIXED_H
#define FFLOW_FLOW_MIXED_H

#include "fem/saddle.h"
#include "method.h"

static fflow_status fflowi_solve_as_saddle(fflow_context *ctx, const fflow_options *options,
                                           fflowi_unknowns *u)
{
    fflowi_saddle *saddle;
    FFLOWI_TRY(fflowi_saddle_create(ctx, u->eq->model, &saddle));
    double *y = FFLOWI_NEW(ctx, saddle, double, saddle->count);
    FFLOWI_NEED(y);
    fflowi_linear_solver solver = fflowi_linear_solver_of(saddle, NULL, saddle->matrix, options);
    FFLOWI_TRY(fflowi_solve_system(ctx, &solver, saddle->rhs, y, solver.options.tolerance, true));
    fflowi_saddle_to_faces(saddle, y, &u->eq->space, u->x);
    u->count = saddle->count;
    u->iterations = solver.iterations;
    u->residual = solver.residual;
    fflow_free(ctx, saddle);
    return fflowi_find_outflows(ctx, u);
}

static fflow_status fflowi_solve_saddle(fflow_context *ctx, const fflow_problem *problem,
                                        fflowi_discretisation *d, fflowi_result **result)
{
    FFLOWI_TRY(fflowi_equations_load(ctx, d->eq, FFLOWI_BY_BOTH));
    fflowi_unknowns *u = fflowi_unknowns_create(ctx, d->eq);
    FFLOWI_NEED(u);
    FFLOWI_TRY(fflowi_solve_as_saddle(ctx, &problem->options, u));
    return fflowi_recover(ctx, d, u, &problem->options, result);
}

static fflow_status fflowi_assemble_saddle(fflow_context *ctx, const fflow_problem *problem,
                                           fflowi_discretisation *d)
{
    fflowi_saddle *saddle;
    (void)problem;
    FFLOWI_TRY(fflowi_saddle_create(ctx, d->model, &saddle));
    fflowi_adopt(d->model, d->data = saddle);
    d->system.matrix = *saddle->matrix;
    d->system.rhs = saddle->rhs;
    return fflowi_equations_load(ctx, d->eq, FFLOWI_BY_BOTH);
}

#endif /* FFLOW_FLOW_MIXED_H */

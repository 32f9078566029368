/* Assembly as a building block: a problem's matrix and right-hand side, for the caller to solve. */
#ifndef FFLOW_FLOW_SYSTEM_H
#define FFLOW_FLOW_SYSTEM_H

#include "solver.h"

typedef struct fflowi_assembly {
    fflow_system system; /* first, so that a pointer to either is a pointer to both */
    const fflowi_discretisation *discretisation;
    fflow_options options;
} fflowi_assembly;

static fflow_status fflowi_assembly_create(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_method *method, fflow_system **result)
{
    fflow_solver *solver;
    FFLOWI_TRY(fflowi_solver_create(ctx, problem, method, 0, &solver));
    FFLOWI_TRY(fflowi_discretise(ctx, problem, solver->discretisation));
    FFLOWI_TRY(method->assemble(ctx, problem, solver->discretisation));
    fflowi_assembly *a = FFLOWI_NEW(ctx, NULL, fflowi_assembly, 1);
    FFLOWI_NEED(a);
    fflowi_adopt(a, a->discretisation = solver->discretisation);
    a->options = problem->options;
    a->system = a->discretisation->system;
    a->system.internal = *result = &a->system;
    return FFLOW_OK;
}

static fflow_status fflowi_assembly_result(fflow_context *ctx, const fflow_system *system,
                                           const double *x, fflowi_result **result)
{
    const fflowi_assembly *a = (const fflowi_assembly *)system->internal;
    const fflowi_discretisation *d = a->discretisation;
    fflowi_unknowns *u = fflowi_unknowns_create(ctx, d->eq);
    fflowi_krylov k = fflowi_krylov_of(&a->system.matrix, a->system.rhs, (double *)x, 0, 0);
    k.r = FFLOWI_NEW_RAW(ctx, NULL, double, k.matrix->row_count);
    FFLOWI_NEED(u && k.r);
    if (d->method->convert)
        d->method->convert(d->data, x, &d->eq->space, u->x);
    else
        FFLOWI_COPY(u->x, x, u->count);
    fflowi_true_residual(&k);
    fflow_free(ctx, k.r);
    u->residual = fflowi_relative_residual(&k);
    u->count = k.matrix->row_count;
    FFLOWI_TRY(fflowi_find_outflows(ctx, u));
    FFLOWI_TRY(d->method->recover(ctx, d, u, &a->options, result));
    fflowi_label_result(d, *result);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SYSTEM_H */

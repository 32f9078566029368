/* Assembly as a building block: a problem's matrix and right-hand side, for the caller to solve. */
#ifndef FFLOW_FLOW_SYSTEM_H
#define FFLOW_FLOW_SYSTEM_H

#include "method.h"

typedef struct fflowi_assembly {
    fflow_system system; /* first, so that a pointer to either is a pointer to both */
    fflowi_scheme scheme;
    fflowi_saddle *saddle;
    fflow_options options;
} fflowi_assembly;

static fflow_status fflowi_assembly_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_form form, fflowi_assembly **result)
{
    if ((unsigned)form > FFLOW_FORM_RT0_SADDLE)
        return FFLOWI_REJECT(ctx, NULL, "the form is unknown");
    fflowi_domain *domain;
    FFLOWI_TRY(fflowi_domain_create(ctx, problem, form != FFLOW_FORM_P1_REGULARISED, &domain));
    fflowi_assembly *a = *result = FFLOWI_NEW(ctx, NULL, fflowi_assembly, 1);
    if (!a)
        return FFLOW_OUT_OF_MEMORY;
    a->scheme.form = form;
    a->options = problem->options;
    FFLOWI_TRY(fflowi_geometry_create(ctx, domain, &a->scheme.geometry));
    fflowi_adopt(a, a->scheme.geometry);
    FFLOWI_TRY(fflowi_scheme_assemble(ctx, a, problem, &a->scheme));
    if (form == FFLOW_FORM_RT0_SADDLE) {
        FFLOWI_TRY(fflowi_saddle_create(ctx, a->scheme.model, &a->saddle));
        fflowi_adopt(a, a->saddle);
    }
    a->system.matrix = a->saddle ? *a->saddle->matrix : *a->scheme.eq->matrix;
    a->system.rhs = a->saddle ? a->saddle->rhs : a->scheme.eq->rhs;
    a->system.internal = a;
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_system_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_form form, fflow_system **system)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_assembly *made = NULL;
    fflow_status status = fflowi_assembly_create(ctx, problem, form, &made);
    *system = (fflow_system *)fflowi_leave(ctx, mark, status, made);
    return status;
}

static fflow_status fflowi_assembly_answer(fflow_context *ctx, const fflowi_assembly *a,
                                           const double *x, fflowi_answer **result)
{
    const fflowi_equations *eq = a->scheme.eq;
    fflowi_answer *answer = *result = fflowi_answer_allocate(ctx, eq->model);
    double *outflows = FFLOWI_NEW(ctx, NULL, double, eq->model->condition_count);
    fflowi_krylov k = fflowi_krylov_of(&a->system.matrix, a->system.rhs, (double *)x, 0, 0);
    k.r = FFLOWI_NEW_RAW(ctx, NULL, double, k.matrix->row_count);
    if (!answer || !outflows || !k.r)
        return FFLOW_OUT_OF_MEMORY;
    if (a->saddle)
        fflowi_saddle_to_faces(a->saddle, x, eq);
    else
        FFLOWI_COPY(eq->x, x, eq->space.free_count);
    FFLOWI_TRY(fflowi_find_outflows(ctx, eq, outflows));
    FFLOWI_TRY(fflowi_scheme_answer(ctx, &a->scheme, &a->options, false, outflows, answer));
    fflowi_true_residual(&k);
    answer->solution.residual = fflowi_relative_residual(&k);
    answer->solution.unknown_count = k.matrix->row_count;
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_system_solution(fflow_context *ctx, const fflow_system *system,
                                             const double *x, fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_answer *made = NULL;
    fflow_status status =
        fflowi_assembly_answer(ctx, (const fflowi_assembly *)system->internal, x, &made);
    *solution = (fflow_solution *)fflowi_leave(ctx, mark, status, made);
    return status;
}

#endif /* FFLOW_FLOW_SYSTEM_H */

/* Assembly as a building block: a problem's matrix and right-hand side, for the caller to solve. */
#ifndef FFLOW_FLOW_SYSTEM_H
#define FFLOW_FLOW_SYSTEM_H

#include "method.h"

typedef struct fflow_assembly {
    fflow_system system; /* first, so that a pointer to either is a pointer to both */
    fflow_scheme scheme;
    fflow_saddle *saddle;
    fflow_options options;
} fflow_assembly;

static fflow_status fflow_assembly_create(fflow_context *ctx, const fflow_problem *problem,
                                          fflow_form form, fflow_assembly **result)
{
    if ((unsigned)form > FFLOW_FORM_RT0_SADDLE)
        return FFLOW_REJECT(ctx, NULL, "the form is unknown");
    fflow_domain *domain;
    FFLOW_TRY(fflow_domain_create(ctx, problem, form != FFLOW_FORM_P1_REGULARISED, &domain));
    fflow_assembly *a = *result = FFLOW_NEW(ctx, NULL, fflow_assembly, 1);
    if (!a)
        return FFLOW_OUT_OF_MEMORY;
    a->scheme.form = form;
    a->options = problem->options;
    FFLOW_TRY(fflow_setting_create(ctx, domain, &a->scheme.setting));
    fflow_adopt(a, a->scheme.setting);
    FFLOW_TRY(fflow_scheme_assemble(ctx, a, problem, &a->scheme));
    if (form == FFLOW_FORM_RT0_SADDLE) {
        FFLOW_TRY(fflow_saddle_create(ctx, a->scheme.model, &a->saddle));
        fflow_adopt(a, a->saddle);
    }
    a->system.matrix = a->saddle ? *a->saddle->matrix : *a->scheme.eq->matrix;
    a->system.rhs = a->saddle ? a->saddle->rhs : a->scheme.eq->rhs;
    a->system.internal = a;
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_system_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_form form, fflow_system **system)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_assembly *made = NULL;
    fflow_status status = fflow_assembly_create(ctx, problem, form, &made);
    *system = (fflow_system *)fflow_leave(ctx, mark, status, made);
    return status;
}

static fflow_status fflow_assembly_answer(fflow_context *ctx, const fflow_assembly *a,
                                          const double *x, fflow_answer **result)
{
    const fflow_equations *eq = a->scheme.eq;
    fflow_answer *answer = *result = fflow_answer_allocate(ctx, eq->model);
    double *outflows = FFLOW_NEW(ctx, NULL, double, eq->model->condition_count);
    fflow_krylov k = fflow_krylov_of(&a->system.matrix, a->system.rhs, (double *)x, 0, 0);
    k.r = FFLOW_NEW_RAW(ctx, NULL, double, k.matrix->row_count);
    if (!answer || !outflows || !k.r)
        return FFLOW_OUT_OF_MEMORY;
    if (a->saddle)
        fflow_saddle_to_faces(a->saddle, x, eq);
    else
        FFLOW_COPY(eq->x, x, eq->space.free_count);
    FFLOW_TRY(fflow_find_outflows(ctx, eq, outflows));
    FFLOW_TRY(fflow_scheme_answer(ctx, &a->scheme, &a->options, false, outflows, answer));
    fflow_true_residual(&k);
    answer->solution.residual = fflow_relative_residual(&k);
    answer->solution.unknown_count = k.matrix->row_count;
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_system_solution(fflow_context *ctx, const fflow_system *system,
                                             const double *x, fflow_solution **solution)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_answer *made = NULL;
    fflow_status status =
        fflow_assembly_answer(ctx, (const fflow_assembly *)system->internal, x, &made);
    *solution = (fflow_solution *)fflow_leave(ctx, mark, status, made);
    return status;
}

#endif /* FFLOW_FLOW_SYSTEM_H */

/* The table of methods, and the calls that users make. */
#ifndef FFLOW_FLOW_SOLVE_H
#define FFLOW_FLOW_SOLVE_H

#include "fem/sample.h"
#include "paper/delta.h"
#include "solver.h"
#if FFLOWI_HAS(MIXED)
#include "mixed.h"
#endif
#if FFLOWI_HAS(PUBLISHED)
#include "paper/published.h"
#endif
#if FFLOWI_HAS(IMMERSED)
#include "fem/rt0.h"
#include "immersed/regularised.h"
#include "immersed/sweeps.h"
#endif
#if FFLOWI_HAS(PREPARED)
#include "prepared.h"
#endif
#if FFLOWI_HAS(BLOCKS)
#include "analysis/distance.h"
#include "system.h"
#endif

static const fflowi_method fflowi_methods[] = {
#if FFLOWI_HAS(SPLIT)
    {FFLOW_FORM_P1_SPLIT, FFLOW_SPLIT, &fflowi_p1, NULL, true, false, 1e-4,
     fflowi_solve_in_one_stage, fflowi_assemble, fflowi_recover, NULL, NULL, NULL},
#endif
#if FFLOWI_HAS(MIXED)
    {FFLOW_FORM_RT0_HYBRID, FFLOW_MIXED, &fflowi_rt0, NULL, true, false, 1e-4,
     fflowi_solve_in_one_stage, fflowi_assemble, fflowi_recover, NULL, NULL, NULL},
    {FFLOW_FORM_RT0_SADDLE, FFLOW_MIXED, &fflowi_rt0, NULL, true, false, 1e-4, fflowi_solve_saddle,
     fflowi_assemble_saddle, fflowi_recover, NULL, NULL, fflowi_saddle_to_faces},
#endif
#if FFLOWI_HAS(IMMERSED)
    {FFLOW_FORM_COMPOSITE, FFLOW_IMMERSED, &fflowi_p1, &fflowi_rt0, true, false, 1e-4,
     fflowi_solve_in_one_stage, fflowi_assemble, fflowi_recover, fflowi_mark_subdomain,
     fflowi_sweep_create, NULL},
    {FFLOW_FORM_P1_REGULARISED, FFLOW_IMMERSED, &fflowi_p1, NULL, false, false, 1e-4,
     fflowi_solve_in_one_stage, fflowi_assemble_regularised, fflowi_recover_regularised, NULL, NULL,
     NULL},
#endif
#if FFLOWI_HAS(PUBLISHED)
    {FFLOW_FORM_P1_PUBLISHED, FFLOW_PUBLISHED, &fflowi_p1, NULL, true, true, 0.05,
     fflowi_solve_published, fflowi_assemble_stage1, fflowi_recover_stage1, NULL, NULL, NULL},
#endif
    {FFLOW_FORM_COMPOSITE, FFLOW_IMMERSED, NULL, NULL, false, false, 0, NULL, NULL, NULL, NULL,
     NULL, NULL}};

static fflow_status fflowi_find_method(fflow_context *ctx, fflow_form form,
                                       const fflowi_method **method)
{
    static const char switches[][10] = {"IMMERSED", "PUBLISHED", "IMMERSED",
                                        "SPLIT",    "MIXED",     "MIXED"};
    for (*method = fflowi_methods; (*method)->solve; ++*method)
        if ((*method)->form == form)
            return FFLOW_OK;
    if ((unsigned)form >= sizeof switches / sizeof *switches)
        return FFLOWI_REJECT(ctx, NULL, "the form is unknown");
    fflowi_record_absence(switches[form], ctx);
    return FFLOW_UNSUPPORTED;
}

static fflow_form fflowi_form_of(const fflow_options *options)
{
    if (options->method == FFLOW_MIXED)
        return options->saddle_point ? FFLOW_FORM_RT0_SADDLE : FFLOW_FORM_RT0_HYBRID;
    return options->method == FFLOW_SPLIT       ? FFLOW_FORM_P1_SPLIT
           : options->method == FFLOW_PUBLISHED ? FFLOW_FORM_P1_PUBLISHED
                                                : FFLOW_FORM_COMPOSITE;
}

/* Solves once, and keeps only the result and its geometry. */
static fflow_status fflowi_solve_form(fflow_context *ctx, const fflow_problem *problem,
                                      fflow_form form, fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    const fflowi_method *method;
    fflow_solver *solver = NULL;
    fflow_status status = fflowi_find_method(ctx, form, &method);
    if (status == FFLOW_OK)
        status = fflowi_solver_create(ctx, problem, method, problem->options.accuracy, &solver);
    if (status == FFLOW_OK)
        status = fflowi_solver_run(ctx, solver, problem);
    fflowi_result *result = solver && solver->is_solved ? solver->result : NULL;
    if (result) {
        fflowi_adopt(NULL, result);
        fflowi_adopt(result, solver->discretisation->geometry);
        fflowi_adopt(result, result->solution.cell_rocks);
    }
    *solution = (fflow_solution *)fflowi_leave(ctx, mark, status, result);
    return status;
}

FFLOW_API fflow_status fflow_solve(fflow_context *ctx, const fflow_problem *problem,
                                   fflow_solution **solution)
{
    return fflowi_solve_form(ctx, problem, fflowi_form_of(&problem->options), solution);
}

FFLOW_API fflow_status fflow_solve_regularised(fflow_context *ctx, const fflow_problem *problem,
                                               fflow_solution **solution)
{
    *solution = NULL;
    if (problem->options.bounds || problem->options.accuracy > 0)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "bounds need the faults cut into the mesh, which the regularised stage "
                           "alone does not do");
    return fflowi_solve_form(ctx, problem, FFLOW_FORM_P1_REGULARISED, solution);
}

FFLOW_API fflow_status fflow_solution_distance(fflow_context *ctx, const fflow_solution *solution,
                                               const fflow_solution *reference, double *pressure,
                                               double *velocity)
{
    fflowi_enter(ctx);
    return FFLOWI_CALL(BLOCKS, fflowi_distance_between, ctx, solution, reference, pressure,
                       velocity);
}

FFLOW_API fflow_status fflow_solver_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_solver **solver)
{
    fflowi_mark mark = fflowi_enter(ctx);
    const fflowi_method *method;
    fflow_solver *made = NULL;
    fflow_status status = fflowi_find_method(ctx, fflowi_form_of(&problem->options), &method);
    if (status == FFLOW_OK)
        status = FFLOWI_CALL(PREPARED, fflowi_prepare, ctx, problem, method, &made);
    *solver = (fflow_solver *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_solver_solve(fflow_context *ctx, fflow_solver *solver,
                                          const fflow_problem *problem,
                                          const fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    *solution = NULL;
    return fflowi_finish(
        ctx, mark, FFLOWI_CALL(PREPARED, fflowi_solve_prepared, ctx, solver, problem, solution));
}

FFLOW_API fflow_status fflow_solver_derivatives(fflow_context *ctx, fflow_solver *solver,
                                                const fflow_output *output,
                                                const fflow_derivatives *derivatives)
{
    fflowi_mark mark = fflowi_enter(ctx);
    return fflowi_finish(
        ctx, mark,
        FFLOWI_CALL(PREPARED, fflowi_differentiate_prepared, ctx, solver, output, derivatives));
}

FFLOW_API fflow_status fflow_solver_sensitivity(fflow_context *ctx, fflow_solver *solver,
                                                const fflow_output *output, double *by_fault,
                                                double *by_rock)
{
    fflow_derivatives derivatives = {NULL, NULL, NULL};
    derivatives.by_fault = by_fault;
    derivatives.by_rock = by_rock;
    return fflow_solver_derivatives(ctx, solver, output, &derivatives);
}

FFLOW_API fflow_status fflow_system_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_form form, fflow_system **system)
{
    fflowi_mark mark = fflowi_enter(ctx);
    const fflowi_method *method;
    fflow_system *made = NULL;
    fflow_status status = fflowi_find_method(ctx, form, &method);
    if (status == FFLOW_OK)
        status = FFLOWI_CALL(BLOCKS, fflowi_assembly_create, ctx, problem, method, &made);
    *system = (fflow_system *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_system_solution(fflow_context *ctx, const fflow_system *system,
                                             const double *x, fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflowi_result *made = NULL;
    fflow_status status = FFLOWI_CALL(BLOCKS, fflowi_assembly_result, ctx, system, x, &made);
    *solution = (fflow_solution *)fflowi_leave(ctx, mark, status, made);
    return status;
}

#endif /* FFLOW_FLOW_SOLVE_H */

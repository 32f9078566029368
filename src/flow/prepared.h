/* A prepared solver: one geometry, and many solves. */
#ifndef FFLOW_FLOW_PREPARED_H
#define FFLOW_FLOW_PREPARED_H

#include "analysis/sensitivity.h"
#include "model/signature.h"
#include "solver.h"

static fflow_status fflowi_prepare(fflow_context *ctx, const fflow_problem *problem,
                                   const fflowi_method *method, fflow_solver **solver)
{
    FFLOWI_TRY(fflowi_solver_create(ctx, problem, method, problem->options.accuracy, solver));
    (*solver)->discretisation->is_reused = true;
    (*solver)->signature = fflowi_signature(problem);
    return FFLOW_OK;
}

/* Runs the first solve, and sets aside enough for any later one to rebuild what it must. A fixed
 * buffer is set aside already, and a solver that cannot get a reserve does without. */
static fflow_status fflowi_solver_run_first(fflow_context *ctx, fflow_solver *solver,
                                            const fflow_problem *problem)
{
    size_t earlier_peak = ctx->peak_bytes, before = ctx->peak_bytes = ctx->bytes;
    fflow_status status = fflowi_solver_run(ctx, solver, problem);
    size_t used = ctx->peak_bytes - before;
    ctx->peak_bytes = earlier_peak > ctx->peak_bytes ? earlier_peak : ctx->peak_bytes;
    if (solver->is_solved && !ctx->buffer)
        solver->reserve = fflowi_block_of(FFLOWI_NEW_RAW(ctx, solver, char, 2 * used + 65536));
    return status;
}

static fflow_status fflowi_solve_prepared(fflow_context *ctx, fflow_solver *solver,
                                          const fflow_problem *problem,
                                          const fflow_solution **solution)
{
    fflowi_discretisation *d = solver->discretisation;
    fflowi_set_aside(ctx, solver);
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    if (fflowi_signature(problem) != solver->signature)
        return FFLOWI_REJECT(
            ctx, NULL,
            "the problem's mesh, geometry, method or kinds of boundary differ from those "
            "that the solver was made for, or a fault has started or stopped conducting");
    const fflowi_domain *domain = d->geometry->domain;
    if (domain->inactive)
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_check_inactive, ctx, problem, domain->inactive));
    if (!solver->is_solved) {
        fflow_free(ctx, d->unknowns);
        d->unknowns = NULL;
    }
    solver->is_solved = false;
    ctx->internal.reserve = solver->reserve;
    fflow_status status = solver->result ? fflowi_solver_run(ctx, solver, problem)
                                         : fflowi_solver_run_first(ctx, solver, problem);
    ctx->internal.reserve = NULL;
    *solution = solver->is_solved ? &solver->result->solution : NULL;
    return status;
}

static fflow_status fflowi_differentiate_prepared(fflow_context *ctx, fflow_solver *solver,
                                                  const fflow_output *output,
                                                  const fflow_derivatives *wanted)
{
    fflowi_set_aside(ctx, solver);
    ctx->internal.reserve = solver->reserve;
    fflow_status status = fflowi_differentiate(
        ctx, solver->discretisation, solver->is_solved ? solver->result : NULL, output, wanted);
    ctx->internal.reserve = NULL;
    return status;
}

#endif /* FFLOW_FLOW_PREPARED_H */

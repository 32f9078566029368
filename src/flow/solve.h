/* The solver: mesh once, then assemble, solve and answer as often as asked. */
#ifndef FFLOW_FLOW_SOLVE_H
#define FFLOW_FLOW_SOLVE_H

#include "analysis/adapt.h"
#include "method.h"
#include "model/signature.h"

struct fflow_solver {
    fflow_scheme scheme;
    fflow_linear_solver linear;
    fflow_answer *answer;
    bool is_solved;
    uint64_t signature;
    /* What the preconditioner was built for: the matrix's diagonal, then the faults' conductances.
     */
    double *references;
    int reference_island_count;
    /* With `accuracy`: the first solve's estimate, and why it fell short, if it did. */
    fflow_estimate *estimate;
    fflow_error shortfall;
    fflow_simplex *well_cells;
    int well_capacity;
    fflow_block *reserve; /* later solves work in this */
};

/* A scratch estimate on a setting. */
static fflow_status fflow_solver_estimate(fflow_context *ctx, fflow_solver *solver,
                                          const fflow_problem *problem, fflow_setting *setting,
                                          fflow_estimate **result)
{
    if (problem->well_count > solver->well_capacity || !solver->well_cells) {
        fflow_free(ctx, solver->well_cells);
        solver->well_cells =
            FFLOW_NEW(ctx, solver, fflow_simplex, solver->well_capacity = problem->well_count);
    }
    if (!solver->well_cells)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_find_well_cells(ctx, problem, setting->locator, solver->well_cells));
    return fflow_estimate_create(ctx, problem, setting, solver->well_cells, 0, result);
}

/* A scratch solver with its mesh. */
static fflow_status fflow_solver_prepare(fflow_context *ctx, const fflow_problem *problem,
                                         fflow_form form, fflow_solver **result)
{
    fflow_domain *domain;
    fflow_setting *setting;
    FFLOW_TRY(fflow_domain_create(ctx, problem, form != FFLOW_FORM_P1_REGULARISED, &domain));
    FFLOW_TRY(fflow_setting_create(ctx, domain, &setting));
    fflow_solver *solver = *result = FFLOW_NEW(ctx, NULL, fflow_solver, 1);
    if (!solver)
        return FFLOW_OUT_OF_MEMORY;
    if (problem->options.accuracy > 0) {
        FFLOW_TRY(fflow_solver_estimate(ctx, solver, problem, setting, &solver->estimate));
        FFLOW_TRY(fflow_adapt(ctx, problem, solver->well_cells, &setting, &solver->estimate,
                              &solver->shortfall));
        fflow_adopt(solver, solver->estimate);
    }
    fflow_adopt(solver, setting);
    solver->scheme.form = form;
    solver->scheme.setting = setting;
    solver->signature = fflow_signature(problem);
    return FFLOW_OK;
}

static double fflow_reference_value(const fflow_scheme *s, int i)
{
    int n = s->eq->space.free_count;
    return i < n ? fflow_csr_diagonal(s->eq->matrix, i) : s->model->fault_faces[i - n].conductance;
}

/* A preconditioner stays good while no coefficient has changed by more than a small factor. */
static fflow_status fflow_review_preconditioner(fflow_context *ctx, fflow_solver *solver)
{
    const fflow_scheme *s = &solver->scheme;
    int count = s->eq->space.free_count + s->model->fault_face_count;
    if (!solver->references)
        solver->references = FFLOW_NEW(ctx, solver, double, count);
    if (!solver->references)
        return FFLOW_OUT_OF_MEMORY;
    bool is_good =
        solver->linear.preconditioner && solver->reference_island_count == s->model->island_count;
    for (int i = 0; is_good && i < count; ++i) {
        double value = fflow_reference_value(s, i);
        is_good = value <= 1.5 * solver->references[i] && solver->references[i] <= 1.5 * value;
    }
    if (is_good)
        return FFLOW_OK;
    fflow_drop_preconditioner(ctx, &solver->linear);
    for (int i = 0; i < count; ++i)
        solver->references[i] = fflow_reference_value(s, i);
    solver->reference_island_count = s->model->island_count;
    return FFLOW_OK;
}

static fflow_status fflow_solve_scheme(fflow_context *ctx, fflow_solver *solver,
                                       const fflow_options *options, double *outflows,
                                       int *unknown_count)
{
    fflow_equations *eq = solver->scheme.eq;
    if (solver->scheme.is_reused && eq->matrix)
        FFLOW_TRY(fflow_review_preconditioner(ctx, solver));
    fflow_linear_solver old = solver->linear;
    solver->linear = fflow_linear_solver_of(solver, eq, eq->matrix, options);
    if (old.preconditioner) {
        solver->linear.preconditioner = old.preconditioner;
        solver->linear.strategy = old.strategy;
    }
    if (solver->scheme.form == FFLOW_FORM_RT0_SADDLE)
        return fflow_solve_as_saddle(ctx, &solver->linear, outflows, unknown_count);

    FFLOW_TRY(fflow_solve_equations(ctx, &solver->linear, outflows));
    if (!solver->scheme.is_reused) {
        fflow_drop_preconditioner(ctx, &solver->linear);
        fflow_free(ctx, eq->matrix);
        eq->matrix = NULL;
    }
    return FFLOW_OK;
}

/* Moves the estimate, if there is one, into the answer. */
static void fflow_attach_estimate(fflow_context *ctx, fflow_solver *solver)
{
    fflow_answer *a = solver->answer;
    fflow_free(ctx, a->errors);
    a->solution.cell_errors = a->errors = solver->estimate ? solver->estimate->errors : NULL;
    a->solution.bounds = solver->estimate ? &a->bounds : NULL;
    if (!solver->estimate)
        return;
    a->bounds = solver->estimate->bounds;
    for (int cell = 0; cell < a->solution.mesh->cell_count; ++cell)
        a->errors[cell] = sqrt(a->errors[cell]);
    fflow_adopt(a, a->errors);
    fflow_free(ctx, solver->estimate);
    solver->estimate = NULL;
}

/* Says what an answer does not live up to. */
static fflow_status fflow_judge_answer(fflow_context *ctx, const fflow_solver *solver,
                                       double accuracy)
{
    const fflow_solution *s = &solver->answer->solution;
    double tolerance = solver->linear.options.tolerance;
    if (s->residual > 100 * tolerance)
        fflow_warn(ctx, "rounding errors keep the relative residual at %g, above the tolerance %g",
                   s->residual, tolerance);
    if (s->imbalance > (s->method == FFLOW_PUBLISHED ? 0.05 : fflow_max(1e3 * tolerance, 1e-4)))
        fflow_warn(ctx,
                   "inflow and outflow differ by %g of the flow, so the outflows are no more "
                   "accurate than that",
                   s->imbalance);
    if (accuracy == 0 || !s->bounds || s->bounds->gap <= accuracy)
        return FFLOW_OK;
    return FFLOW_FAIL(ctx, FFLOW_ACCURACY_NOT_REACHED,
                      "the accuracy %g was not reached; the bounds' gap is %g: %s", accuracy,
                      s->bounds->gap,
                      solver->shortfall.status ? solver->shortfall.message
                                               : "the mesh was adapted to other coefficients");
}

static fflow_status fflow_solver_run(fflow_context *ctx, fflow_solver *solver,
                                     const fflow_problem *problem)
{
    fflow_scheme *s = &solver->scheme;
    const fflow_options *options = &problem->options;
    if (!solver->estimate && (options->bounds || options->accuracy > 0)) {
        fflow_estimate *estimate;
        FFLOW_TRY(fflow_solver_estimate(ctx, solver, problem, s->setting, &estimate));
        fflow_adopt(solver, solver->estimate = estimate);
    }
    FFLOW_TRY(fflow_scheme_assemble(ctx, solver, problem, s));
    double *outflows = FFLOW_NEW(ctx, NULL, double, s->model->condition_count);
    if (!outflows)
        return FFLOW_OUT_OF_MEMORY;
    int saddle_count = 0;
    FFLOW_TRY(fflow_solve_scheme(ctx, solver, options, outflows, &saddle_count));

    if (!solver->answer) {
        fflow_answer *answer = fflow_answer_allocate(ctx, s->model);
        if (!answer)
            return FFLOW_OUT_OF_MEMORY;
        fflow_adopt(solver, solver->answer = answer);
    }
    fflow_solution *solution = &solver->answer->solution;
    solution->iterations = solver->linear.iterations;
    solution->residual = solver->linear.residual;
    FFLOW_TRY(fflow_scheme_answer(ctx, s, options, true, outflows, solver->answer));
    solution->unknown_count = saddle_count > 0 ? saddle_count : solution->unknown_count;
    fflow_attach_estimate(ctx, solver);
    solver->is_solved = true;
    return fflow_judge_answer(ctx, solver, options->accuracy);
}

/* Solves once, and keeps only the answer and its mesh. */
static fflow_status fflow_solve_form(fflow_context *ctx, const fflow_problem *problem,
                                     fflow_form form, fflow_solution **solution)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_solver *solver = NULL;
    fflow_status status = fflow_solver_prepare(ctx, problem, form, &solver);
    if (status == FFLOW_OK)
        status = fflow_solver_run(ctx, solver, problem);
    fflow_answer *answer = solver && solver->is_solved ? solver->answer : NULL;
    if (answer) {
        fflow_adopt(NULL, answer);
        fflow_adopt(answer, solver->scheme.setting);
    }
    *solution = (fflow_solution *)fflow_leave(ctx, mark, status, answer);
    return status;
}

FFLOW_API fflow_status fflow_solve(fflow_context *ctx, const fflow_problem *problem,
                                   fflow_solution **solution)
{
    return fflow_solve_form(ctx, problem, fflow_form_of(&problem->options), solution);
}

FFLOW_API fflow_status fflow_solve_regularised(fflow_context *ctx, const fflow_problem *problem,
                                               fflow_solution **solution)
{
    *solution = NULL;
    if (problem->options.bounds || problem->options.accuracy > 0)
        return FFLOW_FAIL(ctx, FFLOW_UNSUPPORTED,
                          "bounds need the faults cut into the mesh, which the regularised stage "
                          "alone does not do");
    return fflow_solve_form(ctx, problem, FFLOW_FORM_P1_REGULARISED, solution);
}

FFLOW_API fflow_status fflow_solver_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_solver **solver)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_solver *made = NULL;
    fflow_status status =
        fflow_solver_prepare(ctx, problem, fflow_form_of(&problem->options), &made);
    if (status == FFLOW_OK)
        made->scheme.is_reused = true;
    *solver = (fflow_solver *)fflow_leave(ctx, mark, status, made);
    return status;
}

/* Runs the first solve, and sets aside enough for any later one to rebuild what it must. A fixed
 * buffer is set aside already, and a solver that cannot get a reserve does without. */
static fflow_status fflow_solver_run_first(fflow_context *ctx, fflow_solver *solver,
                                           const fflow_problem *problem)
{
    size_t earlier_peak = ctx->peak_bytes, before = ctx->peak_bytes = ctx->bytes;
    fflow_status status = fflow_solver_run(ctx, solver, problem);
    size_t used = ctx->peak_bytes - before;
    ctx->peak_bytes = earlier_peak > ctx->peak_bytes ? earlier_peak : ctx->peak_bytes;
    if (solver->is_solved && !ctx->buffer)
        solver->reserve = fflow_block_of(FFLOW_NEW_RAW(ctx, solver, char, 2 * used + 65536));
    return status;
}

FFLOW_API fflow_status fflow_solver_solve(fflow_context *ctx, fflow_solver *solver,
                                          const fflow_problem *problem,
                                          const fflow_solution **solution)
{
    fflow_mark mark = fflow_enter(ctx);
    *solution = NULL;
    FFLOW_TRY(fflow_check_problem(ctx, problem));
    if (fflow_signature(problem) != solver->signature)
        return FFLOW_REJECT(ctx, NULL,
                            "the problem's geometry, method or kinds of boundary differ from those "
                            "that the solver was made for");
    if (!solver->is_solved && solver->scheme.eq)
        FFLOW_ZERO(solver->scheme.eq->x, solver->scheme.eq->space.count);
    solver->is_solved = false;
    /* Any estimate left from adapting the mesh may be for other coefficients. */
    fflow_free(ctx, solver->estimate);
    solver->estimate = NULL;
    ctx->internal.reserve = solver->reserve;
    fflow_status status = solver->answer ? fflow_solver_run(ctx, solver, problem)
                                         : fflow_solver_run_first(ctx, solver, problem);
    ctx->internal.reserve = NULL;
    if (solver->is_solved)
        *solution = &solver->answer->solution;
    return fflow_finish(ctx, mark, status);
}

#endif /* FFLOW_FLOW_SOLVE_H */

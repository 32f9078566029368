/* The solver: mesh once, then assemble, solve and answer as often as asked. */
#ifndef FFLOW_FLOW_SOLVE_H
#define FFLOW_FLOW_SOLVE_H

#include "analysis/adapt.h"
#include "method.h"
#include "model/signature.h"

struct fflow_solver {
    fflowi_scheme scheme;
    fflowi_linear_solver linear;
    fflowi_answer *answer;
    bool is_solved;
    uint64_t signature;
    /* What the preconditioner was built for: the matrix's diagonal, then the faults' conductances.
     */
    double *references;
    int reference_island_count;
    /* With `accuracy`: the first solve's estimate, and why it fell short, if it did. */
    fflowi_estimate *estimate;
    fflow_error shortfall;
    fflowi_simplex *well_cells;
    int well_capacity;
    fflow_block *reserve; /* later solves work in this */
};

/* A scratch estimate on a geometry. */
static fflow_status fflowi_solver_estimate(fflow_context *ctx, fflow_solver *solver,
                                           const fflow_problem *problem, fflowi_geometry *geometry,
                                           fflowi_estimate **result)
{
    if (problem->well_count > solver->well_capacity || !solver->well_cells) {
        fflow_free(ctx, solver->well_cells);
        solver->well_cells =
            FFLOWI_NEW(ctx, solver, fflowi_simplex, solver->well_capacity = problem->well_count);
    }
    if (!solver->well_cells)
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_TRY(fflowi_find_well_cells(ctx, problem, geometry->locator, solver->well_cells));
    return fflowi_estimate_create(ctx, problem, geometry, solver->well_cells, 0, result);
}

/* A scratch solver with its mesh. */
static fflow_status fflowi_solver_prepare(fflow_context *ctx, const fflow_problem *problem,
                                          fflow_form form, fflow_solver **result)
{
    fflowi_domain *domain;
    fflowi_geometry *geometry;
    FFLOWI_TRY(fflowi_domain_create(ctx, problem, form != FFLOW_FORM_P1_REGULARISED, &domain));
    FFLOWI_TRY(fflowi_geometry_create(ctx, domain, &geometry));
    fflow_solver *solver = *result = FFLOWI_NEW(ctx, NULL, fflow_solver, 1);
    if (!solver)
        return FFLOW_OUT_OF_MEMORY;
    if (problem->options.accuracy > 0) {
        FFLOWI_TRY(fflowi_solver_estimate(ctx, solver, problem, geometry, &solver->estimate));
        FFLOWI_TRY(fflowi_adapt(ctx, problem, solver->well_cells, &geometry, &solver->estimate,
                                &solver->shortfall));
        fflowi_adopt(solver, solver->estimate);
    }
    fflowi_adopt(solver, geometry);
    solver->scheme.form = form;
    solver->scheme.geometry = geometry;
    solver->signature = fflowi_signature(problem);
    return FFLOW_OK;
}

static double fflowi_reference_value(const fflowi_scheme *s, int i)
{
    int n = s->eq->space.free_count;
    return i < n ? fflowi_csr_diagonal(s->eq->matrix, i) : s->model->fault_faces[i - n].conductance;
}

/* A preconditioner stays good while no coefficient has changed by more than a small factor. */
static fflow_status fflowi_review_preconditioner(fflow_context *ctx, fflow_solver *solver)
{
    const fflowi_scheme *s = &solver->scheme;
    int count = s->eq->space.free_count + s->model->fault_face_count;
    if (!solver->references)
        solver->references = FFLOWI_NEW(ctx, solver, double, count);
    if (!solver->references)
        return FFLOW_OUT_OF_MEMORY;
    bool is_good =
        solver->linear.preconditioner && solver->reference_island_count == s->model->island_count;
    for (int i = 0; is_good && i < count; ++i) {
        double value = fflowi_reference_value(s, i);
        is_good = value <= 1.5 * solver->references[i] && solver->references[i] <= 1.5 * value;
    }
    if (is_good)
        return FFLOW_OK;
    fflowi_drop_preconditioner(ctx, &solver->linear);
    for (int i = 0; i < count; ++i)
        solver->references[i] = fflowi_reference_value(s, i);
    solver->reference_island_count = s->model->island_count;
    return FFLOW_OK;
}

static fflow_status fflowi_solve_scheme(fflow_context *ctx, fflow_solver *solver,
                                        const fflow_options *options, double *outflows,
                                        int *unknown_count)
{
    fflowi_equations *eq = solver->scheme.eq;
    if (solver->scheme.is_reused && eq->matrix)
        FFLOWI_TRY(fflowi_review_preconditioner(ctx, solver));
    fflowi_linear_solver old = solver->linear;
    solver->linear = fflowi_linear_solver_of(solver, eq, eq->matrix, options);
    if (old.preconditioner) {
        solver->linear.preconditioner = old.preconditioner;
        solver->linear.strategy = old.strategy;
    }
    if (solver->scheme.form == FFLOW_FORM_RT0_SADDLE)
        return fflowi_solve_as_saddle(ctx, &solver->linear, outflows, unknown_count);

    FFLOWI_TRY(fflowi_solve_equations(ctx, &solver->linear, outflows));
    if (!solver->scheme.is_reused) {
        fflowi_drop_preconditioner(ctx, &solver->linear);
        fflow_free(ctx, eq->matrix);
        eq->matrix = NULL;
    }
    return FFLOW_OK;
}

/* Moves the estimate, if there is one, into the answer. */
static void fflowi_attach_estimate(fflow_context *ctx, fflow_solver *solver)
{
    fflowi_answer *a = solver->answer;
    fflow_free(ctx, a->errors);
    a->solution.cell_errors = a->errors = solver->estimate ? solver->estimate->errors : NULL;
    a->solution.bounds = solver->estimate ? &a->bounds : NULL;
    if (!solver->estimate)
        return;
    a->bounds = solver->estimate->bounds;
    for (int cell = 0; cell < a->solution.mesh->cell_count; ++cell)
        a->errors[cell] = sqrt(a->errors[cell]);
    fflowi_adopt(a, a->errors);
    fflow_free(ctx, solver->estimate);
    solver->estimate = NULL;
}

/* Says what an answer does not live up to. */
static fflow_status fflowi_judge_answer(fflow_context *ctx, const fflow_solver *solver,
                                        double accuracy)
{
    const fflow_solution *s = &solver->answer->solution;
    double tolerance = solver->linear.options.tolerance;
    if (s->residual > 100 * tolerance)
        fflowi_warn(ctx, "rounding errors keep the relative residual at %g, above the tolerance %g",
                    s->residual, tolerance);
    if (s->imbalance > (s->method == FFLOW_PUBLISHED ? 0.05 : fflowi_max(1e3 * tolerance, 1e-4)))
        fflowi_warn(ctx,
                    "inflow and outflow differ by %g of the flow, so the outflows are no more "
                    "accurate than that",
                    s->imbalance);
    if (accuracy == 0 || !s->bounds || s->bounds->gap <= accuracy)
        return FFLOW_OK;
    return FFLOWI_FAIL(ctx, FFLOW_ACCURACY_NOT_REACHED,
                       "the accuracy %g was not reached; the bounds' gap is %g: %s", accuracy,
                       s->bounds->gap,
                       solver->shortfall.status ? solver->shortfall.message
                                                : "the mesh was adapted to other coefficients");
}

static fflow_status fflowi_solver_run(fflow_context *ctx, fflow_solver *solver,
                                      const fflow_problem *problem)
{
    fflowi_scheme *s = &solver->scheme;
    const fflow_options *options = &problem->options;
    if (!solver->estimate && (options->bounds || options->accuracy > 0)) {
        fflowi_estimate *estimate;
        FFLOWI_TRY(fflowi_solver_estimate(ctx, solver, problem, s->geometry, &estimate));
        fflowi_adopt(solver, solver->estimate = estimate);
    }
    FFLOWI_TRY(fflowi_scheme_assemble(ctx, solver, problem, s));
    double *outflows = FFLOWI_NEW(ctx, NULL, double, s->model->condition_count);
    if (!outflows)
        return FFLOW_OUT_OF_MEMORY;
    int saddle_count = 0;
    FFLOWI_TRY(fflowi_solve_scheme(ctx, solver, options, outflows, &saddle_count));

    if (!solver->answer) {
        fflowi_answer *answer = fflowi_answer_allocate(ctx, s->model);
        if (!answer)
            return FFLOW_OUT_OF_MEMORY;
        fflowi_adopt(solver, solver->answer = answer);
    }
    fflow_solution *solution = &solver->answer->solution;
    solution->iterations = solver->linear.iterations;
    solution->residual = solver->linear.residual;
    FFLOWI_TRY(fflowi_scheme_answer(ctx, s, options, true, outflows, solver->answer));
    solution->unknown_count = saddle_count > 0 ? saddle_count : solution->unknown_count;
    fflowi_attach_estimate(ctx, solver);
    solver->is_solved = true;
    return fflowi_judge_answer(ctx, solver, options->accuracy);
}

/* Solves once, and keeps only the answer and its mesh. */
static fflow_status fflowi_solve_form(fflow_context *ctx, const fflow_problem *problem,
                                      fflow_form form, fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_solver *solver = NULL;
    fflow_status status = fflowi_solver_prepare(ctx, problem, form, &solver);
    if (status == FFLOW_OK)
        status = fflowi_solver_run(ctx, solver, problem);
    fflowi_answer *answer = solver && solver->is_solved ? solver->answer : NULL;
    if (answer) {
        fflowi_adopt(NULL, answer);
        fflowi_adopt(answer, solver->scheme.geometry);
    }
    *solution = (fflow_solution *)fflowi_leave(ctx, mark, status, answer);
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

FFLOW_API fflow_status fflow_solver_create(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_solver **solver)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_solver *made = NULL;
    fflow_status status =
        fflowi_solver_prepare(ctx, problem, fflowi_form_of(&problem->options), &made);
    if (status == FFLOW_OK)
        made->scheme.is_reused = true;
    *solver = (fflow_solver *)fflowi_leave(ctx, mark, status, made);
    return status;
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

FFLOW_API fflow_status fflow_solver_solve(fflow_context *ctx, fflow_solver *solver,
                                          const fflow_problem *problem,
                                          const fflow_solution **solution)
{
    fflowi_mark mark = fflowi_enter(ctx);
    *solution = NULL;
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    if (fflowi_signature(problem) != solver->signature)
        return FFLOWI_REJECT(
            ctx, NULL,
            "the problem's geometry, method or kinds of boundary differ from those "
            "that the solver was made for");
    if (!solver->is_solved && solver->scheme.eq)
        FFLOWI_ZERO(solver->scheme.eq->x, solver->scheme.eq->space.count);
    solver->is_solved = false;
    /* Any estimate left from adapting the mesh may be for other coefficients. */
    fflow_free(ctx, solver->estimate);
    solver->estimate = NULL;
    ctx->internal.reserve = solver->reserve;
    fflow_status status = solver->answer ? fflowi_solver_run(ctx, solver, problem)
                                         : fflowi_solver_run_first(ctx, solver, problem);
    ctx->internal.reserve = NULL;
    if (solver->is_solved)
        *solution = &solver->answer->solution;
    return fflowi_finish(ctx, mark, status);
}

#endif /* FFLOW_FLOW_SOLVE_H */

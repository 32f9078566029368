/* Chooses and builds the preconditioner for a set of equations. */
#ifndef FFLOW_FLOW_STRATEGY_H
#define FFLOW_FLOW_STRATEGY_H

#include "../../sparse/krylov.h"
#include "../../sparse/schwarz.h"
#include "../model/slivers.h"
#include "immersed.h"

typedef enum fflowi_strategy {
    FFLOWI_USE_IC,
    FFLOWI_USE_SWEEPS, /* multigrid through the smeared first stage */
    FFLOWI_USE_SPLIT,  /* multigrid through the split P1 matrix */
    FFLOWI_USE_AMG,    /* multigrid by aggregation alone: dearer to set up, but the most robust */
    FFLOWI_USE_FILLED_IC,
    FFLOWI_USE_ILU
} fflowi_strategy;

/* A solver for one matrix. Its preconditioner belongs to `owner`. */
typedef struct fflowi_linear_solver {
    const void *owner;
    const fflowi_equations *eq; /* NULL for the saddle-point matrix */
    const fflow_csr *matrix;
    fflow_options options;
    fflowi_strategy strategy;
    fflow_preconditioner *preconditioner; /* made when first needed */
    int iterations;
    double residual;
} fflowi_linear_solver;

/* On sound cells in smooth rock, the P1 functions are a good second level for RT0, and a cheap one.
 * Sweeps need a thin subdomain too: where faults fill the domain there is no first stage to speak
 * of. */
static fflowi_strategy fflowi_first_multigrid(const fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    if (eq->space.rt0_count == 0 || model->slivers->count > model->mesh->cell_count / 100)
        return FFLOWI_USE_AMG;
    bool is_thin = eq->space.rt0_count < model->mesh->cell_count / 2 && !model->has_compartments;
    return is_thin && !eq->space.nodes.has_pinch ? FFLOWI_USE_SWEEPS : FFLOWI_USE_SPLIT;
}

/* Incomplete Cholesky is quickest on a small system. But it is slow to find the level of a part
 * that is only weakly tied to the rest, and the residual hardly shows that error. */
static fflowi_strategy fflowi_first_strategy(const fflowi_equations *eq, fflow_linear linear)
{
    if (!eq || eq->add_terms || linear == FFLOW_GMRES_ILU1)
        return FFLOWI_USE_ILU;
    if (linear != FFLOW_LINEAR_AUTO)
        return linear == FFLOW_CG_IC ? FFLOWI_USE_IC : FFLOWI_USE_AMG;
    fflowi_strategy multigrid = fflowi_first_multigrid(eq);
    bool is_benign =
        !eq->model->has_compartments && eq->model->contrast < 1e3 && eq->model->slivers->count == 0;
    return multigrid != FFLOWI_USE_SWEEPS && is_benign &&
                   eq->space.free_count < (eq->space.mesh->dim == 3 ? 3000 : 1000)
               ? FFLOWI_USE_IC
               : multigrid;
}

static fflowi_linear_solver fflowi_linear_solver_of(const void *owner, const fflowi_equations *eq,
                                                    const fflow_csr *matrix,
                                                    const fflow_options *options)
{
    fflowi_linear_solver s = {
        owner, eq, matrix, *options, fflowi_first_strategy(eq, options->linear), NULL, 0, 0};
    if (s.options.tolerance == 0)
        s.options.tolerance = FFLOWI_DEFAULT_TOLERANCE;
    return s;
}

static fflow_status fflowi_cycle_create(fflow_context *ctx, const fflowi_linear_solver *s,
                                        const fflowi_equations *eq, fflow_preconditioner **result)
{
    if (s->strategy == FFLOWI_USE_SWEEPS)
        return fflowi_sweep_create(ctx, eq, &s->options, result);
    if (s->strategy == FFLOWI_USE_AMG)
        return fflowi_amg_build(ctx, eq->matrix, NULL, NULL, result);
    fflowi_equations *p1 = fflowi_equations_allocate(ctx, eq->model, eq->space.nodes);
    if (!p1)
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_TRY(fflowi_space_number(ctx, p1, eq->model, &p1->space));
    FFLOWI_TRY(fflowi_equations_assemble(ctx, p1));
    fflowi_equations_prune(p1);
    fflow_csr *coarse = p1->matrix;
    int *columns = p1->space.node_unknowns;
    fflowi_adopt(NULL, coarse);
    fflowi_adopt(NULL, columns);
    fflow_free(ctx, p1);
    return fflowi_cycle_through(ctx, eq, coarse, columns, result);
}

/* The aspect above which slivers are few enough to be solved exactly. */
static double fflowi_sliver_limit(const fflowi_model *model)
{
    double limit = FFLOWI_SLIVER_ASPECT;
    for (int count = model->slivers->count; count > 10000 + model->mesh->cell_count / 50;) {
        limit *= 2;
        count = 0;
        for (int i = 0; i < model->slivers->count; ++i)
            count += model->slivers->items[i].aspect > limit;
    }
    return limit;
}

static bool fflowi_needs_sliver_cycle(const fflowi_model *model)
{
    return model->slivers->worst > 5 * fflowi_sliver_limit(model);
}

/* A scratch cycle for the equations with their slivers softened, between exact solves on those. */
static fflow_status fflowi_sliver_cycle_create(fflow_context *ctx, const fflowi_linear_solver *s,
                                               fflow_preconditioner **result)
{
    const fflowi_slivers *slivers = s->eq->model->slivers;
    double limit = fflowi_sliver_limit(s->eq->model);
    int n = s->matrix->row_count, *places = FFLOWI_NEW_RAW(ctx, NULL, int, n);
    fflowi_model model = *s->eq->model;
    fflowi_equations soft = *s->eq;
    fflow_csr matrix = *s->matrix;
    soft.model = &model;
    soft.matrix = &matrix;
    soft.leaks = FFLOWI_NEW_RAW(ctx, places, double, 2 * (size_t)n);
    matrix.values = FFLOWI_NEW_RAW(ctx, places, double, fflowi_entry_count(&matrix));
    if (!places || !soft.leaks || !matrix.values)
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_TRY(fflowi_soften_slivers(ctx, places, &model, limit));
    soft.cell_leaks = soft.leaks + n;
    FFLOWI_TRY(fflowi_equations_assemble(ctx, &soft));
    fflow_preconditioner *cycle;
    FFLOWI_TRY(fflowi_cycle_create(ctx, s, &soft, &cycle));

    fflowi_fill(places, n, FFLOWI_NOT_CHOSEN);
    for (int i = 0; i < slivers->count; ++i) {
        fflowi_basis basis;
        fflowi_cell_basis(&soft.space, slivers->items[i].cell, &basis);
        for (int m = 0; slivers->items[i].aspect > limit && m < basis.count; ++m)
            if (basis.unknowns[m] < n)
                places[basis.unknowns[m]] = FFLOWI_UNNUMBERED;
    }
    FFLOWI_TRY(fflowi_schwarz_build(ctx, s->matrix, places, cycle, result));
    fflow_free(ctx, places);
    return FFLOW_OK;
}

static fflow_status fflowi_prepare_strategy(fflow_context *ctx, fflowi_linear_solver *s)
{
    fflow_preconditioner *made;
    bool is_cycle = s->strategy >= FFLOWI_USE_SWEEPS && s->strategy <= FFLOWI_USE_AMG;

    if (is_cycle && fflowi_needs_sliver_cycle(s->eq->model))
        FFLOWI_TRY(fflowi_sliver_cycle_create(ctx, s, &made));
    else if (is_cycle)
        FFLOWI_TRY(fflowi_cycle_create(ctx, s, s->eq, &made));
    else if (s->strategy == FFLOWI_USE_ILU)
        FFLOWI_TRY(fflowi_ilu_build(ctx, s->matrix, FFLOW_DEFAULT_ILU_LEVEL, false, &made));
    else
        FFLOWI_TRY(
            fflowi_ilu_build(ctx, s->matrix, s->strategy == FFLOWI_USE_IC ? 0 : 3, true, &made));
    fflowi_adopt(s->owner, made);
    s->preconditioner = made;
    return FFLOW_OK;
}

static void fflowi_drop_preconditioner(fflow_context *ctx, fflowi_linear_solver *s)
{
    fflow_free(ctx, s->preconditioner);
    s->preconditioner = NULL;
}

#endif /* FFLOW_FLOW_STRATEGY_H */

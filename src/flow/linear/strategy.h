/* Chooses the preconditioner for a set of equations. */
#ifndef FFLOW_FLOW_STRATEGY_H
#define FFLOW_FLOW_STRATEGY_H

#include "../../sparse/krylov.h"
#include "../fem/equations.h"

typedef enum fflowi_strategy {
    FFLOWI_USE_IC,
    FFLOWI_USE_SWEEPS, /* multigrid through the smeared first stage */
    FFLOWI_USE_SPLIT,  /* multigrid through the split P1 matrix */
    FFLOWI_USE_AMG,    /* multigrid by aggregation alone: dearer to set up, but the most robust */
    FFLOWI_USE_FILLED_IC,
    FFLOWI_USE_ILU
} fflowi_strategy;

typedef fflow_status fflowi_sweep_maker(fflow_context *ctx, const fflowi_equations *eq,
                                        const fflow_options *options,
                                        fflow_preconditioner **result);

/* A solver for one matrix. Its preconditioner belongs to `owner`. */
typedef struct fflowi_linear_solver {
    const void *owner;
    const fflowi_equations *eq; /* NULL for the saddle-point matrix */
    const fflow_csr *matrix;
    fflow_options options;
    fflowi_strategy strategy;
    fflow_preconditioner *preconditioner; /* made when first needed */
    int island_count, iterations;
    double residual;
    fflowi_sweep_maker *sweeps;         /* for FFLOW_SWEEPS */
    struct fflowi_balancing *balancing; /* while it solves part by part */
    bool is_matrix_final;               /* it is pruned, and will not change */
    struct fflowi_reduction *reduction; /* if the preconditioner is for what this leaves */
} fflowi_linear_solver;

/* Where most unknowns are on the faces of sound cells, the P1 functions are a good second level,
 * and a cheap one. So they are among conduits in 2D, whose chains of RT0 faces aggregate badly.
 *
 * Incomplete Cholesky is quickest on a small system. But it is slow to find the level of a part
 * that is only weakly tied to the rest, and the residual hardly shows that error. */
static fflowi_strategy fflowi_first_strategy(const fflowi_equations *eq, fflow_linear linear)
{
    if (!eq || eq->add_terms || linear == FFLOW_GMRES_ILU1)
        return FFLOWI_USE_ILU;
    const fflowi_model *model = eq->model;
    int face_cell_count = eq->space.face_cell_count, cell_count = model->mesh->cell_count;
    if (linear == FFLOW_SWEEPS && face_cell_count > 0)
        return FFLOWI_USE_SWEEPS;
    if (linear != FFLOW_LINEAR_AUTO)
        return linear == FFLOW_CG_IC ? FFLOWI_USE_IC : FFLOWI_USE_AMG;
    bool is_benign = !model->has_compartments && model->contrast < 1e3 &&
                     model->slivers->count == 0 && !fflowi_has_extras(model);
    if (!FFLOWI_HAS(MULTIGRID) ||
        (is_benign && eq->space.free_count < (model->mesh->dim == 3 ? 3000 : 1000)))
        return FFLOWI_USE_IC;
    bool has_lines = FFLOWI_HAS(CONDUITS) && model->conduits && model->mesh->dim == 2;
    return face_cell_count > 0 && (face_cell_count >= cell_count / 2 || has_lines) &&
                   !model->topology->is_approximate && model->slivers->count <= cell_count / 100
               ? FFLOWI_USE_SPLIT
               : FFLOWI_USE_AMG;
}

static fflowi_linear_solver fflowi_linear_solver_of(const void *owner, const fflowi_equations *eq,
                                                    const fflow_csr *matrix,
                                                    const fflow_options *options)
{
    fflowi_linear_solver s = {owner,
                              eq,
                              matrix,
                              *options,
                              fflowi_first_strategy(eq, options->linear),
                              NULL,
                              eq ? eq->model->island_count : 0,
                              0,
                              0,
                              NULL,
                              NULL,
                              false,
                              NULL};
    if (s.options.tolerance == 0)
        s.options.tolerance = FFLOWI_DEFAULT_TOLERANCE;
    return s;
}

static void fflowi_drop_preconditioner(fflow_context *ctx, fflowi_linear_solver *s)
{
    fflow_free(ctx, s->preconditioner);
    s->preconditioner = NULL;
    if (FFLOWI_HAS(TUNED))
        s->reduction = NULL;
}

#endif /* FFLOW_FLOW_STRATEGY_H */

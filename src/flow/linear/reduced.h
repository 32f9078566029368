/* The quickest way with a matrix that is solved once: eliminate what can be, and cycle on the rest.
 */
#ifndef FFLOW_FLOW_LINEAR_REDUCED_H
#define FFLOW_FLOW_LINEAR_REDUCED_H

#include "../../sparse/amg.h"
#include "../../sparse/reduce.h"
#include "strategy.h"

static bool fflowi_may_reduce(const fflowi_linear_solver *s)
{
    return !s->preconditioner && s->options.linear == FFLOW_LINEAR_AUTO && s->is_matrix_final &&
           (s->strategy == FFLOWI_USE_SPLIT || s->strategy == FFLOWI_USE_AMG) &&
           !fflowi_has_extras(s->eq->model) && !fflowi_has_flat_cells(s->eq->model);
}

/* Leaves s->reduction NULL if too little can be eliminated. */
static fflow_status fflowi_reduced_cycle_create(fflow_context *ctx, fflowi_linear_solver *s)
{
    const fflow_csr *rest = s->matrix;
    fflowi_reduction *reduction;
    fflow_preconditioner *cycle;
    FFLOWI_TRY(fflowi_reduce(ctx, &rest, &reduction));
    if (!reduction)
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_amg_build(ctx, rest, FFLOWI_STRONG, NULL, NULL, &cycle));
    fflowi_adopt(cycle, s->reduction = reduction);
    fflowi_adopt(s->owner, s->preconditioner = cycle);
    return FFLOW_OK;
}

/* FFLOW_UNSUPPORTED leaves the solve, or the rest of it, to the other strategies. */
static fflow_status fflowi_solve_reduced(fflow_context *ctx, fflowi_linear_solver *s,
                                         fflowi_krylov *k)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflow_status status =
        !s->balancing && fflowi_may_reduce(s) ? fflowi_reduced_cycle_create(ctx, s) : FFLOW_OK;
    if (s->reduction && !s->balancing) {
        k->preconditioner = s->preconditioner;
        k->patience = 20;
        status = fflowi_reduced_cg_solve(ctx, s->reduction, k);
        if (!fflowi_is_cramped(ctx, status) && !(status == FFLOW_NOT_CONVERGED && k->has_given_up))
            return status;
    } else if (!fflowi_is_cramped(ctx, status)) {
        FFLOWI_TRY(status);
    }
    if (s->reduction)
        fflowi_drop_preconditioner(ctx, s);
    fflowi_release(ctx, mark);
    return FFLOW_UNSUPPORTED;
}

#endif /* FFLOW_FLOW_LINEAR_REDUCED_H */

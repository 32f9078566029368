/* Bounds that need only be as sharp as a goal. Their solves may be loose, and then set-up costs
 * more than iterating. So `mixed` starts from `split`'s solution, and borrows its multigrid. */
#ifndef FFLOW_FLOW_ANALYSIS_HEAD_START_H
#define FFLOW_FLOW_ANALYSIS_HEAD_START_H

#include "../linear/linear.h"

/* The bounds err by the square of the residual. That holds where multigrid leaves no hidden error
 * behind, as it could in a compartment. Returns 0 elsewhere. */
static double fflowi_loose_tolerance(const fflowi_model *model, double goal)
{
    bool is_benign = !model->has_compartments && model->contrast < 1e3 &&
                     fflowi_spread(model) <= FFLOWI_WIDE_SPREAD && !fflowi_has_extras(model);
    return is_benign ? 3e-4 * sqrt(fflowi_min(goal, 0.02)) : 0;
}

/* Starts `mixed` from the means of `split` on the faces. */
static void fflowi_guess_faces(const fflowi_unknowns *split, const fflowi_unknowns *mixed)
{
    const fflowi_space *nodes = &split->eq->space, *faces = &mixed->eq->space;
    for (int first = 0, width = faces->mesh->dim + 1; first < fflowi_side_count(faces->mesh);
         first += width) {
        double sum = 0;
        for (int k = first; k < first + width; ++k)
            sum += split->x[fflowi_corner_unknown(nodes, k)];
        for (int k = first; k < first + width; ++k)
            if (faces->unknowns[k] < faces->free_count)
                mixed->x[faces->unknowns[k]] =
                    (sum - split->x[fflowi_corner_unknown(nodes, k)]) / (width - 1);
    }
}

/* Solves `mixed`, which is solvers[1] and u[1], after `split`. */
static fflow_status fflowi_solve_after_split(fflow_context *ctx, fflowi_linear_solver *solvers,
                                             fflowi_unknowns *const *u)
{
    const fflowi_equations *split = solvers[0].eq, *mixed = solvers[1].eq;
    const fflow_preconditioner *cycle = solvers[0].preconditioner;
    bool borrows = cycle && cycle->apply == fflowi_amg_apply && !solvers[0].reduction &&
                   solvers[1].strategy == FFLOWI_USE_SPLIT && mixed->is_pruned;
    fflowi_guess_faces(u[0], u[1]);
    if (borrows) {
        fflowi_p1_level level = {split->matrix, split->space.node_unknowns, split->space.extras};
        fflowi_prolongator *lift = fflowi_lift_create(ctx, mixed, level);
        FFLOWI_NEED(lift);
        fflowi_drop_preconditioner(ctx, &solvers[1]);
        FFLOWI_TRY(fflowi_amg_extend(ctx, mixed->matrix, lift, (const fflowi_amg *)cycle->user,
                                     &solvers[1].preconditioner));
    }
    FFLOWI_TRY(fflowi_solve_equations(ctx, &solvers[1], u[1]));
    if (borrows)
        fflowi_drop_preconditioner(ctx, &solvers[1]);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ANALYSIS_HEAD_START_H */

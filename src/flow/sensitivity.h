/* Derivatives by the adjoint.
 *
 * An output is J = c . phi - w . A phi + constant: c samples the potential, and w picks the fixed
 * unknowns whose residual is an outflow. Let z equal w there and solve A z = c elsewhere. Then for
 * any coefficient, dJ = -z . dA phi, a sum over the cells or faces that the coefficient touches. */
#ifndef FFLOW_FLOW_SENSITIVITY_H
#define FFLOW_FLOW_SENSITIVITY_H

#include "solve.h"

typedef struct fflow_adjoint {
    const fflow_equations *eq;
    double *z, *load;
    double *by_rock; /* by a factor on each rock's K */
} fflow_adjoint;

/* Adds a term factor * (K grad lambda_k, grad phi) of the output, on a P1 cell's corner. */
static void fflow_add_gradient_output(const fflow_adjoint *a, int entry, double factor)
{
    const fflow_equations *eq = a->eq;
    int cell = fflow_side_cell(eq->space.mesh, entry), rock = eq->model->rocks[cell];
    fflow_basis basis;
    fflow_tensor mobility = fflow_mobility(eq->model, cell);
    fflow_cell_basis(&eq->space, cell, &basis);
    fflow_vec flux = fflow_scale(
        factor * basis.volume,
        fflow_apply(&mobility, basis.gradients[fflow_side_corner(eq->space.mesh, entry)]));
    for (int m = 0; m < basis.count; ++m)
        a->load[basis.unknowns[m]] += fflow_dot(flux, basis.gradients[m]);
    if (rock >= 0)
        a->by_rock[rock] += fflow_dot(flux, fflow_basis_gradient(&basis, eq->x));
}

/* Follows fflow_find_outflows. Where two boundaries meet, its gradient terms do not cancel. */
static void fflow_load_outflow(const fflow_adjoint *a, int boundary, double *areas)
{
    const fflow_equations *eq = a->eq;
    const fflow_space *space = &eq->space;
    fflow_sum_fixed_areas(eq, -1, areas);
    fflow_sum_fixed_areas(eq, boundary, a->z);
    for (int i = space->free_count; i < space->count; ++i)
        a->z[i] = areas[i] > 0 ? a->z[i] / areas[i] : 0;
    for (int i = 0; i < eq->model->condition_count; ++i) {
        const fflow_condition *c = &eq->model->conditions[i];
        double own = c->boundary == boundary, factor = 0;
        if (c->kind == FFLOW_ROBIN)
            fflow_load_side(space, c->side, own * c->conductance, a->load);
        if (c->kind != FFLOW_PRESSURE)
            continue;
        if (fflow_side_is_rt0(space, c->side)) {
            a->z[space->unknowns[c->side]] = own;
            continue;
        }
        for (int k = 0; k < space->mesh->dim; ++k)
            factor += own - a->z[fflow_fixed_corner(space, c, k)];
        if (factor != 0)
            fflow_add_gradient_output(a, c->side, factor);
    }
}

/* On an island the pressure is relative to the island's mean. */
static fflow_status fflow_load_point(fflow_context *ctx, const fflow_adjoint *a,
                                     const fflow_solver *solver, const double *x)
{
    const fflow_model *model = a->eq->model;
    const fflow_answer *answer = solver->answer;
    double weights[FFLOW_MAX_CORNERS];
    int cell = fflow_locator_find(answer->locator, x, weights), count = model->mesh->dim + 1;
    if (cell < 0)
        return FFLOW_REJECT(ctx, NULL, "the point %P is outside the domain", count - 1, x);
    bool is_constant = solver->linear.options.constant_pressure && a->eq->space.is_rt0[cell];
    fflow_load_cell(&a->eq->space, cell, 1, is_constant ? NULL : weights, a->load);
    if (is_constant && answer->divergences && model->rocks[cell] >= 0)
        a->by_rock[model->rocks[cell]] -= answer->divergences[cell] *
                                          fflow_cell_measure(model->mesh, cell) *
                                          fflow_rt0_of(model, cell).spread;
    int island = model->cell_islands ? model->cell_islands[cell] : -1;
    for (int other = 0; island >= 0 && other < model->mesh->cell_count; ++other)
        if (model->cell_islands[other] == island)
            fflow_load_cell(&a->eq->space, other,
                            -fflow_cell_measure(model->mesh, other) / model->islands[island].volume,
                            NULL, a->load);
    return FFLOW_OK;
}

static void fflow_differentiate_rocks(const fflow_adjoint *a, double *by_rock)
{
    const fflow_model *model = a->eq->model;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        if (model->rocks[cell] < 0)
            continue;
        fflow_basis basis;
        fflow_tensor mobility = fflow_mobility(model, cell);
        fflow_cell_basis(&a->eq->space, cell, &basis);
        a->by_rock[model->rocks[cell]] -=
            basis.volume *
            fflow_dot(fflow_basis_gradient(&basis, a->z),
                      fflow_apply(&mobility, fflow_basis_gradient(&basis, a->eq->x)));
    }
    for (int r = 0; r < model->rock_count; ++r)
        by_rock[r] = a->by_rock[r] / model->rock_scales[r];
}

/* A face's conductance is C = 1 / sum (1 / C_i), so dC = (C / C_i)^2 dC_i. A seal opens only if it
 * is the face's only one; seal_counts[face] is work space for that. */
static void fflow_differentiate_faults(const fflow_adjoint *a, int *seal_counts, double *by_fault)
{
    const fflow_model *model = a->eq->model;
    const double *x = a->eq->x;
    FFLOW_ZERO(by_fault, model->fault_count);
    for (int i = 0; i < model->share_count; ++i)
        seal_counts[model->shares[i].face] += model->shares[i].conductance == 0;
    for (int i = 0; i < model->share_count; ++i) {
        const fflow_fault_share *share = &model->shares[i];
        const fflow_fault_face *face = &model->fault_faces[share->face];
        double ratio = share->conductance > 0 ? face->conductance / share->conductance
                                              : seal_counts[share->face] == 1;
        int behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM],
            count = fflow_facing_unknowns(&a->eq->space, face->side, behind, ahead);
        for (int k = 0; k < count; ++k)
            by_fault[share->fault] -= ratio * ratio * share->slope / count *
                                      (a->z[behind[k]] - a->z[ahead[k]]) *
                                      (x[behind[k]] - x[ahead[k]]);
    }
}

static fflow_status fflow_check_output(fflow_context *ctx, const fflow_solver *solver,
                                       const fflow_output *output)
{
    if (!solver->is_solved)
        return FFLOW_REJECT(ctx, NULL, "there is no solution to differentiate yet");
    if (solver->scheme.form == FFLOW_FORM_P1_PUBLISHED ||
        solver->scheme.form == FFLOW_FORM_RT0_SADDLE)
        return FFLOW_FAIL(ctx, FFLOW_UNSUPPORTED,
                          "sensitivities need the immersed, split or hybridised mixed method");
    const fflow_model *model = solver->scheme.model;
    if ((unsigned)output->kind > FFLOW_POINT_PRESSURE ||
        (output->kind == FFLOW_OUTFLOW &&
         (output->boundary < 0 || output->boundary >= model->boundary_count)))
        return FFLOW_REJECT(
            ctx, NULL,
            "the output is neither a pressure nor the outflow of one of the %d boundaries",
            model->boundary_count);
    for (int i = 0; model->cell_islands && i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        if (model->cell_islands[fflow_side_cell(model->mesh, side)] !=
            model->cell_islands[fflow_side_cell(model->mesh, model->grid->across[side])]) {
            fflow_warn(ctx, "the derivative by a fault that seals a compartment is not meaningful: "
                            "opening it at all sets the compartment's pressure");
            break;
        }
    }
    return FFLOW_OK;
}

static fflow_status fflow_differentiate(fflow_context *ctx, fflow_solver *solver,
                                        const fflow_output *output, double *by_fault,
                                        double *by_rock)
{
    FFLOW_TRY(fflow_check_output(ctx, solver, output));
    const fflow_equations *eq = solver->scheme.eq;
    size_t count = (size_t)eq->space.count;
    double *vectors = FFLOW_NEW(ctx, NULL, double, 3 * count + (size_t)eq->model->rock_count);
    int *seal_counts = FFLOW_NEW(ctx, NULL, int, eq->model->fault_face_count);
    if (!vectors || !seal_counts)
        return FFLOW_OUT_OF_MEMORY;
    fflow_adjoint a = {eq, vectors, vectors + count, vectors + 3 * count};
    if (output->kind == FFLOW_OUTFLOW)
        fflow_load_outflow(&a, output->boundary, vectors + 2 * count);
    else
        FFLOW_TRY(fflow_load_point(ctx, &a, solver, output->at));
    fflow_subtract_held(eq, a.z, a.load);
    FFLOW_TRY(fflow_solve_system(ctx, &solver->linear, a.load, a.z,
                                 solver->linear.options.tolerance, true));
    /* Where the flow needed a far smaller residual than the tolerance, so does its adjoint. */
    double wanted = 100 * solver->answer->solution.residual;
    if (solver->linear.residual > wanted)
        FFLOW_TRY(
            fflow_improve(ctx, &solver->linear, a.load, a.z, wanted / solver->linear.residual));
    if (by_fault)
        fflow_differentiate_faults(&a, seal_counts, by_fault);
    if (by_rock)
        fflow_differentiate_rocks(&a, by_rock);
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_solver_sensitivity(fflow_context *ctx, fflow_solver *solver,
                                                const fflow_output *output, double *by_fault,
                                                double *by_rock)
{
    fflow_mark mark = fflow_enter(ctx);
    ctx->internal.reserve = solver->reserve;
    fflow_status status = fflow_differentiate(ctx, solver, output, by_fault, by_rock);
    ctx->internal.reserve = NULL;
    return fflow_finish(ctx, mark, status);
}

#endif /* FFLOW_FLOW_SENSITIVITY_H */

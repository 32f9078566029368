/* Derivatives by the adjoint.
 *
 * An output is J = c . phi - w . A phi + constant: c samples the potential, and w picks the fixed
 * unknowns whose residual is an outflow. Let z equal w there and solve A z = c elsewhere. Then for
 * any coefficient, dJ = -z . dA phi, a sum over the cells or faces that the coefficient touches. */
#ifndef FFLOW_FLOW_SENSITIVITY_H
#define FFLOW_FLOW_SENSITIVITY_H

#include "../method.h"
#if FFLOWI_HAS(CONDUITS)
#include "conduit_energy.h"
#endif
#if FFLOWI_HAS(WELLS)
#include "bore_energy.h"
#endif

typedef struct fflowi_adjoint {
    const fflowi_equations *eq;
    const double *x;
    double *z, *load;
    double *by_rock; /* by a factor on each rock's K */
    double *rest;    /* what z rounds away, or NULL */
} fflowi_adjoint;

/* Adds a term factor * (K grad lambda_k, grad phi) of the output, on a P1 cell's corner. */
static void fflowi_add_gradient_output(const fflowi_adjoint *a, int entry, double factor)
{
    const fflowi_equations *eq = a->eq;
    int cell = fflowi_side_cell(eq->space.mesh, entry), rock = eq->model->rocks[cell];
    fflowi_basis basis;
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    fflowi_cell_basis(&eq->space, cell, &basis);
    fflowi_vec flux = fflowi_scale(
        factor * basis.volume,
        fflowi_apply(&mobility, basis.gradients[fflowi_side_corner(eq->space.mesh, entry)]));
    for (int m = 0; m < basis.count; ++m)
        a->load[basis.unknowns[m]] += fflowi_dot(flux, basis.gradients[m]);
    if (rock >= 0)
        a->by_rock[rock] += fflowi_dot(flux, fflowi_basis_gradient(&basis, a->x));
}

/* Follows fflowi_find_outflows. Where two boundaries meet, its gradient terms do not cancel. */
static void fflowi_load_outflow(const fflowi_adjoint *a, int boundary, double *areas,
                                double *own_areas)
{
    const fflowi_equations *eq = a->eq;
    const fflowi_space *space = &eq->space;
    fflowi_sum_fixed_areas(eq, -1, areas);
    fflowi_sum_fixed_areas(eq, boundary, own_areas);
    for (int i = space->free_count; i < space->count; ++i)
        a->z[i] = areas[i] > 0 ? own_areas[i] / areas[i] : 0;
    for (int i = 0; i < eq->model->condition_count; ++i) {
        const fflowi_condition *c = &eq->model->conditions[i];
        double own = c->boundary == boundary, factor = 0;
        if (c->kind == FFLOW_ROBIN)
            fflowi_load_side(space, c->side, own * c->conductance, a->load);
        if (c->kind != FFLOW_PRESSURE)
            continue;
        if (fflowi_side_has_unknown(space, c->side)) {
            a->z[space->unknowns[c->side]] = own;
            continue;
        }
        for (int k = 0; k < space->mesh->dim; ++k)
            factor += own - a->z[fflowi_fixed_corner(space, c, k)];
        if (factor != 0)
            fflowi_add_gradient_output(a, c->side, factor);
    }
    for (int i = 0; i < fflowi_terminal_count(space); ++i) {
        const fflowi_terminal *t = &space->extras->terminals[i];
        if (t->boundary == boundary && t->kind != FFLOW_INFLOW)
            (t->kind == FFLOW_PRESSURE ? a->z : a->load)[t->unknown] += t->weight;
    }
}

/* On an island, a pressure at this cell is relative to the island's mean. */
static void fflowi_load_island(const fflowi_adjoint *a, int cell)
{
    const fflowi_model *model = a->eq->model;
    int island = model->cell_islands ? model->cell_islands[cell] : -1;
    for (int other = 0; island >= 0 && other < model->mesh->cell_count; ++other)
        if (model->cell_islands[other] == island)
            fflowi_load_cell(&a->eq->space, other,
                             -fflowi_cell_measure(model->mesh, other) /
                                 model->islands[island].volume,
                             NULL, a->load);
}

/* What is given has no derivative: a rate, or a held bore's pressure. */
static fflow_status fflowi_load_well(fflow_context *ctx, const fflowi_adjoint *a,
                                     const fflow_output *output)
{
    const fflowi_model *model = a->eq->model;
    bool is_rate = output->kind == FFLOW_WELL_RATE;
#if FFLOWI_HAS(WELLS)
    int b = fflowi_find_bore(model, output->well);
    if (b >= 0 && (is_rate || model->bores->items[b].has_radius)) {
        if (is_rate != model->bores->items[b].is_held)
            return FFLOW_OK;
        (is_rate ? a->z : a->load)[fflowi_bore_unknown(model, &a->eq->space, b)] = is_rate ? -1 : 1;
        fflowi_load_island(a, model->bores->items[b].cell);
        return FFLOW_OK;
    }
#endif
    for (int i = 0; is_rate && i < model->injection_count; ++i)
        if (model->injections[i].well == output->well)
            return FFLOW_OK;
    return FFLOWI_REJECT(ctx, NULL, "the output's well, index %d, does not exist or has no radius",
                         output->well);
}

static fflow_status fflowi_load_point(fflow_context *ctx, const fflowi_adjoint *a,
                                      const fflowi_discretisation *d, const fflowi_result *result,
                                      const double *x)
{
    const fflowi_model *model = a->eq->model;
    double weights[FFLOWI_MAX_CORNERS];
    int cell = fflow_locator_find(result->locator, x, weights), count = model->mesh->dim + 1;
    if (cell < 0)
        return FFLOWI_REJECT(ctx, NULL, "the point %P is outside the domain", count - 1, x);
    const fflowi_finite_element *element = fflowi_element_of(&a->eq->space, cell);
    bool is_constant = d->linear.options.constant_pressure && element->source_resistance;
    fflowi_load_cell(&a->eq->space, cell, 1, is_constant ? NULL : weights, a->load);
    if (is_constant && result->divergences && model->rocks[cell] >= 0)
        a->by_rock[model->rocks[cell]] -= result->divergences[cell] *
                                          fflowi_cell_measure(model->mesh, cell) *
                                          element->source_resistance(model, cell);
    fflowi_load_island(a, cell);
    return FFLOW_OK;
}

static double fflowi_adjoint_at(const fflowi_adjoint *a, const fflowi_injection *well)
{
    double corners[FFLOWI_MAX_CORNERS];
    fflowi_element_of(&a->eq->space, well->cell)
        ->corner_values(&a->eq->space, well->cell, a->z, corners);
    return fflowi_inner(a->eq->space.mesh->dim + 1, corners, well->weights);
}

/* A well between rocks turns to the one that gains: dJ = sum rate (z - the well's mean z). */
static void fflowi_differentiate_wells(const fflowi_adjoint *a)
{
    const fflowi_model *model = a->eq->model;
    const fflowi_injection *wells = model->injections;
    for (int first = 0, end = 0; first < model->injection_count; first = end) {
        double rate = 0, sum = 0;
        for (; end < model->injection_count && wells[end].well == wells[first].well; ++end) {
            rate += wells[end].rate;
            sum += wells[end].rate * fflowi_adjoint_at(a, &wells[end]);
        }
        for (int i = first; rate != 0 && i < end; ++i)
            if (model->rocks[wells[i].cell] >= 0)
                a->by_rock[model->rocks[wells[i].cell]] +=
                    wells[i].rate * (fflowi_adjoint_at(a, &wells[i]) - sum / rate);
    }
}

static void fflowi_differentiate_rocks(const fflowi_adjoint *a, double *by_rock)
{
    const fflowi_model *model = a->eq->model;
    fflowi_differentiate_wells(a);
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        if (model->rocks[cell] < 0)
            continue;
        fflowi_basis basis;
        fflowi_tensor mobility = fflowi_mobility(model, cell);
        fflowi_cell_basis(&a->eq->space, cell, &basis);
        a->by_rock[model->rocks[cell]] -=
            basis.volume * fflowi_dot(fflowi_basis_gradient(&basis, a->z),
                                      fflowi_apply(&mobility, fflowi_basis_gradient(&basis, a->x)));
    }
    for (int r = 0; r < model->rock_count; ++r)
        by_rock[r] = a->by_rock[r] / model->rock_scales[r];
}

/* A face's conductance is C = 1 / sum (1 / C_i), so dC = (C / C_i)^2 dC_i. A seal opens only if it
 * is the face's only one, of seal_counts[face]. */
static void fflowi_differentiate_faults(const fflowi_adjoint *a, const int *seal_counts,
                                        double *by_fault)
{
    const fflowi_model *model = a->eq->model;
    const double *x = a->x;
    FFLOWI_ZERO(by_fault, model->fault_count);
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        const fflowi_fault_face *face = &model->fault_faces[share->face];
        double ratio = share->conductance > 0 ? face->conductance / share->conductance
                                              : seal_counts[share->face] == 1;
        int behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM],
            count = fflowi_facing_unknowns(&a->eq->space, face->side, behind, ahead);
        for (int k = 0; k < count && !face->conducts; ++k)
            by_fault[share->fault] -= ratio * ratio * share->slope / count *
                                      (a->z[behind[k]] - a->z[ahead[k]]) *
                                      (x[behind[k]] - x[ahead[k]]);
    }
}

static fflow_status fflowi_check_output(fflow_context *ctx, const fflowi_discretisation *d,
                                        const fflow_output *output)
{
    if (!d->eq->matrix || d->eq->add_terms)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "sensitivities need the immersed, split or hybridised mixed method");
    const fflowi_model *model = d->model;
    if ((unsigned)output->kind > FFLOW_WELL_RATE ||
        (output->kind == FFLOW_OUTFLOW &&
         (output->boundary < 0 || output->boundary >= model->boundary_count)))
        return FFLOWI_REJECT(
            ctx, NULL,
            "the output is neither a pressure nor the outflow of one of the %d boundaries",
            model->boundary_count);
    for (int i = 0; model->cell_islands && i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        if (model->cell_islands[fflowi_side_cell(model->mesh, side)] !=
            model->cell_islands[fflowi_side_cell(model->mesh, model->topology->across[side])]) {
            fflowi_warn(ctx,
                        "the derivative by a fault that seals a compartment is not meaningful: "
                        "opening it at all sets the compartment's pressure");
            break;
        }
    }
    return FFLOW_OK;
}

static fflow_status fflowi_solve_adjoint(fflow_context *ctx, fflowi_discretisation *d,
                                         fflowi_adjoint *a)
{
    if (fflowi_rest_of(d->unknowns)) {
        fflowi_equations eq = *d->eq;
        fflowi_unknowns *u = FFLOWI_NEW(ctx, NULL, fflowi_unknowns, 1);
        double *rhs = FFLOWI_NEW_RAW(ctx, NULL, double, eq.space.count);
        FFLOWI_NEED(u && rhs);
        FFLOWI_COPY(rhs, a->load, eq.space.count);
        fflowi_subtract_dirichlet(&eq, a->z, rhs);
        eq.drive = FFLOWI_BY_SOURCES; /* so that Robin faces lead to 0 */
        u->eq = &eq;
        u->x = a->z;
        FFLOWI_TRY(FFLOWI_CALL(MULTIGRID, fflowi_solve_in_parts, ctx, &d->linear, u, rhs, a->load));
        a->rest = u->rest;
        return FFLOW_OK;
    }
    fflowi_subtract_dirichlet(a->eq, a->z, a->load);
    FFLOWI_TRY(
        fflowi_solve_system(ctx, &d->linear, a->load, a->z, d->linear.options.tolerance, true));
    /* Where the flow needed a far smaller residual than the tolerance, so does its adjoint. */
    double wanted = 100 * d->unknowns->residual;
    return d->linear.residual > wanted
               ? fflowi_improve(ctx, &d->linear, a->load, a->z, wanted / d->linear.residual)
               : FFLOW_OK;
}

static fflow_status fflowi_sum_derivatives(fflow_context *ctx, const fflowi_adjoint *a,
                                           const fflowi_unknowns *x,
                                           const fflow_derivatives *wanted)
{
    const fflowi_model *model = a->eq->model;
    int *seal_counts = FFLOWI_NEW(ctx, NULL, int, model->fault_face_count);
    FFLOWI_NEED(seal_counts);
    for (int i = 0; i < model->share_count; ++i)
        seal_counts[model->shares[i].face] += model->shares[i].conductance == 0;
    if (wanted->by_fault)
        fflowi_differentiate_faults(a, seal_counts, wanted->by_fault);
    if (wanted->by_rock)
        fflowi_differentiate_rocks(a, wanted->by_rock);
    if (wanted->by_conduit)
        FFLOWI_ZERO(wanted->by_conduit, model->fault_count);
    fflowi_unknowns z = {a->eq, a->z, NULL, 0, 0, 0, a->rest, 0};
    if (fflowi_has_bores(model))
        FFLOWI_TRY(FFLOWI_CALL(WELLS, fflowi_differentiate_bores, ctx, &z, x, wanted));
    if (!FFLOWI_HAS(CONDUITS) || !model->conduits)
        return FFLOW_OK;
    return FFLOWI_CALL(CONDUITS, fflowi_differentiate_conduits, ctx, &z, x, seal_counts,
                       wanted->by_fault, wanted->by_conduit);
}

static fflow_status fflowi_differentiate(fflow_context *ctx, fflowi_discretisation *d,
                                         const fflowi_result *result, const fflow_output *output,
                                         const fflow_derivatives *wanted)
{
    if (!result)
        return FFLOWI_REJECT(ctx, NULL, "there is no solution to differentiate yet");
    FFLOWI_TRY(fflowi_check_output(ctx, d, output));
    const fflowi_equations *eq = d->eq;
    size_t count = (size_t)eq->space.count;
    double *vectors = FFLOWI_NEW(ctx, NULL, double, 2 * count + (size_t)eq->model->rock_count);
    double *areas = FFLOWI_NEW(ctx, NULL, double, 2 * count);
    FFLOWI_NEED(vectors && areas);
    fflowi_adjoint a = {eq, d->unknowns->x, vectors, vectors + count, vectors + 2 * count, NULL};
    if (output->kind == FFLOW_OUTFLOW)
        fflowi_load_outflow(&a, output->boundary, areas, areas + count);
    else
        FFLOWI_TRY(output->kind == FFLOW_POINT_PRESSURE
                       ? fflowi_load_point(ctx, &a, d, result, output->at)
                       : fflowi_load_well(ctx, &a, output));
    fflow_free(ctx, areas);
    FFLOWI_TRY(fflowi_solve_adjoint(ctx, d, &a));
    return fflowi_sum_derivatives(ctx, &a, d->unknowns, wanted);
}

#endif /* FFLOW_FLOW_SENSITIVITY_H */

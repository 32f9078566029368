/* Solved unknowns, and what flows out through each boundary face.
 *
 * At a fixed unknown it is the residual of that unknown's equation, which balances the mass exactly
 * and converges faster than the gradient does. A node's outflow is divided among the faces at it:
 * each gets what its cell's gradient says, and the remainder goes by area. */
#ifndef FFLOW_FLOW_OUTFLOW_H
#define FFLOW_FLOW_OUTFLOW_H

#include "loads.h"

typedef struct fflowi_unknowns {
    const fflowi_equations *eq;
    double *x;             /* [all unknowns] */
    double *outflows;      /* [conditions + terminals] */
    int count, iterations; /* of the linear system that was solved */
    double residual;
    double *rest;     /* [all unknowns] what x rounds away, or NULL: see linear/balance.h */
    double imbalance; /* with it, that of the worst compartment */
} fflowi_unknowns;

static inline int fflowi_outflow_count(const fflowi_equations *eq)
{
    return eq->model->condition_count + fflowi_terminal_count(&eq->space);
}

/* The boundary that outflow i belongs to, or -1. */
static inline int fflowi_outflow_boundary(const fflowi_equations *eq, int i)
{
    int count = eq->model->condition_count;
    return !FFLOWI_HAS_EXTRAS || i < count ? eq->model->conditions[i].boundary
                                           : eq->space.extras->terminals[i - count].boundary;
}

/* Scratch unknowns of loaded equations, with the free ones at 0. */
static fflowi_unknowns *fflowi_unknowns_create(fflow_context *ctx, const fflowi_equations *eq)
{
    int n = eq->space.free_count, count = eq->space.count;
    fflowi_unknowns *u = FFLOWI_NEW(ctx, NULL, fflowi_unknowns, 1);
    double *x = FFLOWI_NEW(ctx, u, double, (size_t)count + (size_t)fflowi_outflow_count(eq));
    if (!u || !x)
        return NULL;
    fflowi_unknowns made = {eq, x, x + count, n, 0, 0, NULL, 0};
    *u = made;
    FFLOWI_COPY(x + n, eq->fixed_values, count - n);
    return u;
}

static inline const double *fflowi_rest_of(const fflowi_unknowns *u)
{
    return FFLOWI_HAS(MULTIGRID) ? u->rest : NULL;
}

/* x[behind] - x[ahead], to all its digits. */
static inline double fflowi_drop(const fflowi_unknowns *u, int behind, int ahead)
{
    return fflowi_difference(u->x[behind], u->x[ahead]) +
           (fflowi_rest_of(u) ? u->rest[behind] - u->rest[ahead] : 0);
}

static fflowi_vec fflowi_potential_gradient(const fflowi_basis *basis, const fflowi_unknowns *u)
{
    fflowi_vec gradient = fflowi_basis_gradient(basis, u->x);
    return fflowi_rest_of(u) ? fflowi_step(gradient, 1, fflowi_basis_gradient(basis, u->rest))
                             : gradient;
}

/* -K grad phi . n on a side, times its area. */
static double fflowi_gradient_outflow(const fflowi_unknowns *u, int side)
{
    const fflowi_equations *eq = u->eq;
    int cell = fflowi_side_cell(eq->space.mesh, side);
    fflowi_basis basis;
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    fflowi_cell_basis(&eq->space, cell, &basis);
    return -fflowi_dot(fflowi_side_normal(eq->space.mesh, side),
                       fflowi_apply(&mobility, fflowi_potential_gradient(&basis, u)));
}

/* Adds to areas[node] the area of the pressure faces at each fixed node. With boundary >= 0, only
 * of that boundary's. */
static void fflowi_sum_fixed_areas(const fflowi_equations *eq, int boundary, double *areas)
{
    for (int i = 0; i < eq->model->condition_count; ++i)
        for (int k = 0; k < eq->space.mesh->dim; ++k) {
            const fflowi_condition *c = &eq->model->conditions[i];
            int node = fflowi_fixed_corner(&eq->space, c, k);
            if (node >= 0 && (boundary < 0 || c->boundary == boundary))
                areas[node] += c->area;
        }
}

static double fflowi_robin_outflow(const fflowi_unknowns *u, const fflowi_condition *c)
{
    const fflowi_space *space = &u->eq->space;
    double given = u->eq->drive != FFLOWI_BY_SOURCES, values[FFLOW_MAX_DIM], drop = 0;
    if (!fflowi_rest_of(u))
        return c->conductance * (fflowi_side_mean(space, c->side, u->x) -
                                 given * fflowi_mean(c->values, space->mesh->dim));
    int unknowns[FFLOW_MAX_DIM], count = fflowi_given_values(space, c, unknowns, values);
    for (int k = 0; k < count; ++k)
        drop += fflowi_difference(u->x[unknowns[k]], given * values[k]) + u->rest[unknowns[k]];
    return c->conductance * drop / count;
}

static double fflowi_own_outflow(const fflowi_unknowns *u, const fflowi_condition *c,
                                 const double *residuals)
{
    const fflowi_equations *eq = u->eq;
    if (c->kind == FFLOW_INFLOW)
        return eq->drive == FFLOWI_BY_PRESSURES ? 0 : -c->values[0];
    if (c->kind == FFLOW_ROBIN)
        return fflowi_robin_outflow(u, c);
    return fflowi_side_has_unknown(&eq->space, c->side) ? residuals[eq->space.unknowns[c->side]]
                                                        : fflowi_gradient_outflow(u, c->side);
}

static double fflowi_terminal_outflow(const fflowi_unknowns *u, const fflowi_terminal *t,
                                      const double *residuals)
{
    if (t->kind == FFLOW_PRESSURE)
        return t->weight * residuals[t->unknown];
    if (t->kind == FFLOW_INFLOW)
        return u->eq->drive == FFLOWI_BY_PRESSURES ? 0 : -t->value;
    double given = u->eq->drive == FFLOWI_BY_SOURCES ? 0 : t->value;
    return t->weight * (fflowi_difference(u->x[t->unknown], given) +
                        (fflowi_rest_of(u) ? u->rest[t->unknown] : 0));
}

static fflow_status fflowi_find_outflows(fflow_context *ctx, fflowi_unknowns *u)
{
    const fflowi_equations *eq = u->eq;
    const fflowi_model *model = eq->model;
    int dim = model->mesh->dim, count = eq->space.count;
    double *residuals = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)count);
    FFLOWI_NEED(residuals);
    double *areas = residuals + count, *outflows = u->outflows;
    FFLOWI_COPY(residuals, eq->rhs, count);
    fflowi_subtract_dirichlet(eq, u->x, residuals);
    if (fflowi_rest_of(u))
        fflowi_subtract_dirichlet(eq, u->rest, residuals);
    fflowi_sum_fixed_areas(eq, -1, areas);
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        outflows[i] = fflowi_own_outflow(u, c, residuals);
        for (int k = 0;
             c->kind == FFLOW_PRESSURE && !fflowi_side_has_unknown(&eq->space, c->side) && k < dim;
             ++k)
            residuals[fflowi_fixed_corner(&eq->space, c, k)] -= outflows[i] / dim;
    }
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; k < dim; ++k) {
            int node = fflowi_fixed_corner(&eq->space, &model->conditions[i], k);
            if (node >= 0)
                outflows[i] += residuals[node] * model->conditions[i].area / areas[node];
        }
    for (int i = 0; i < fflowi_terminal_count(&eq->space); ++i)
        outflows[model->condition_count + i] =
            fflowi_terminal_outflow(u, &eq->space.extras->terminals[i], residuals);
    fflow_free(ctx, residuals);
    return FFLOW_OK;
}

/* |what enters - what leaves| over *flow, the larger of the two. Where nothing flows but rounding
 * errors, both are 0. */
static double fflowi_imbalance(const fflowi_equations *eq, const double *outflows, double *flow)
{
    const fflowi_model *model = eq->model;
    bool has_sources = eq->drive != FFLOWI_BY_PRESSURES;
    double net = 0, gross = 0, rhs_sum = 0;
    for (int i = 0; i < fflowi_outflow_count(eq); ++i) {
        net += outflows[i];
        gross += fabs(outflows[i]);
    }
    for (int cell = 0; has_sources && model->sources && cell < model->mesh->cell_count; ++cell) {
        net -= model->sources[cell];
        gross += fabs(model->sources[cell]);
    }
    for (int i = 0; has_sources && i < model->injection_count; ++i) {
        net -= model->injections[i].rate;
        gross += fabs(model->injections[i].rate);
    }
    for (int i = 0; i < eq->space.free_count; ++i)
        rhs_sum += fabs(eq->rhs[i]);
    *flow = gross > 100 * DBL_EPSILON * rhs_sum ? (gross + fabs(net)) / 2 : 0;
    return *flow > 0 ? fabs(net) / *flow : 0;
}

#endif /* FFLOW_FLOW_OUTFLOW_H */

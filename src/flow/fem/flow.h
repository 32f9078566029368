/* The potential and the velocity that solved unknowns stand for. */
#ifndef FFLOW_FLOW_FLOW_H
#define FFLOW_FLOW_FLOW_H

#include "outflow.h"
#if FFLOWI_HAS(WELLS)
#include "bore_flow.h"
#endif

typedef struct fflowi_flow {
    const fflowi_equations *eq;
    const fflowi_unknowns *unknowns;
    const double *levels;           /* [islands] added to the potential, to give each its mean */
    const double *rates;            /* [cells] of the sources; NULL if no cell has to balance one */
    const double *velocity_factors; /* [cells] on -K grad phi, or NULL */
    const double *node_velocities;  /* [dim * nodes] projected, or NULL */
    bool has_gravity;
} fflowi_flow;

typedef struct fflowi_cell_flow {
    double corners[FFLOWI_MAX_CORNERS], mean; /* of the potential */
    fflowi_vec velocity;                      /* its mean */
    double divergence;
} fflowi_cell_flow;

static inline double fflowi_level_of(const fflowi_flow *flow, int cell)
{
    const int *islands = flow->eq->model->cell_islands;
    return islands && islands[cell] >= 0 ? flow->levels[islands[cell]] : 0;
}

static double fflowi_side_potential(const fflowi_flow *flow, int side)
{
    return fflowi_side_mean(&flow->eq->space, side, flow->unknowns->x) +
           fflowi_level_of(flow, fflowi_side_cell(flow->eq->space.mesh, side));
}

/* The potential's mean on a side of a fault, less that on the other. */
static double fflowi_side_jump(const fflowi_flow *flow, int side)
{
    const fflowi_space *space = &flow->eq->space;
    const fflowi_unknowns *u = flow->unknowns;
    int other = space->topology->across[side], behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
    double jump = fflowi_side_potential(flow, side) - fflowi_side_potential(flow, other);
    /* Only a jump between islands, which carries no flow, needs their levels. */
    if (!fflowi_rest_of(u) || fflowi_level_of(flow, fflowi_side_cell(space->mesh, side)) !=
                                  fflowi_level_of(flow, fflowi_side_cell(space->mesh, other)))
        return jump;
    int count = fflowi_facing_unknowns(space, side, behind, ahead);
    double sum = 0;
    for (int k = 0; k < count; ++k)
        sum += fflowi_drop(u, behind[k], ahead[k]);
    return sum / count;
}

/* u = -K grad phi. Where it balances a source f, it gains f (x - centre) / dim, and the DG0
 * pressure lies above the linear one's mean by that part's dissipation over the source's rate. */
FFLOWI_INLINE void fflowi_flow_in_cell(const fflowi_flow *flow, int cell, fflowi_cell_flow *c)
{
    const fflowi_equations *eq = flow->eq;
    const fflowi_finite_element *element = fflowi_element_of(&eq->space, cell);
    element->corner_values(&eq->space, cell, flow->unknowns->x, c->corners);
    fflowi_simplex s = fflowi_cell_simplex(eq->space.mesh, cell);
    fflowi_vec gradients[FFLOWI_MAX_CORNERS], descent = fflowi_vec_of(0, 0, 0);
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    double volume = fflowi_simplex_gradients(&s, gradients), sum = c->corners[0];
    for (int k = 1; k < s.count; ++k) {
        descent = fflowi_step(descent, c->corners[0] - c->corners[k], gradients[k]);
        sum += c->corners[k];
    }
    if (fflowi_rest_of(flow->unknowns)) {
        fflowi_basis basis;
        fflowi_cell_basis(&eq->space, cell, &basis);
        descent = fflowi_scale(-1, fflowi_potential_gradient(&basis, flow->unknowns));
    }
    if (FFLOWI_HAS(PUBLISHED) && flow->velocity_factors)
        descent = fflowi_scale(flow->velocity_factors[cell], descent);
    c->velocity = fflowi_apply(&mobility, descent);
    c->mean = sum / s.count;
    c->divergence = 0;
    if (eq->model->cell_islands) {
        c->mean += fflowi_level_of(flow, cell);
        for (int k = 0; k < s.count; ++k)
            c->corners[k] += fflowi_level_of(flow, cell);
    }
    if (flow->rates && flow->rates[cell] != 0 && element->source_resistance) {
        c->mean += flow->rates[cell] * element->source_resistance(eq->model, cell);
        c->divergence = flow->rates[cell] / volume;
    }
}

static fflowi_vec fflowi_node_velocity(const fflowi_flow *flow, int entry)
{
    const fflowi_space *space = &flow->eq->space;
    fflowi_vec u = fflowi_vec_of(0, 0, 0);
    for (int i = 0; i < space->mesh->dim; ++i)
        u.at[i] =
            FFLOWI_ROW(flow->node_velocities, i, space->nodes.count)[space->nodes.corners[entry]];
    return u;
}

/* Its arrays are scratch. */
static fflow_status fflowi_flow_create(fflow_context *ctx, const fflowi_unknowns *unknowns,
                                       fflowi_flow *flow)
{
    const fflowi_space *space = &unknowns->eq->space;
    const fflowi_model *model = unknowns->eq->model;
    bool has_rates = space->face_cell_count > 0 &&
                     (model->sources || model->injection_count > 0 || fflowi_has_bores(model));
    double *levels = FFLOWI_NEW(ctx, NULL, double, model->island_count);
    double *rates = has_rates ? fflowi_cell_rates(ctx, NULL, model) : NULL;
    if (rates && fflowi_has_bores(model))
        FFLOWI_IF(WELLS, fflowi_add_bore_rates(unknowns, rates), (void)0);
    fflowi_flow made = {
        unknowns->eq, unknowns, levels, rates, NULL, NULL, fflowi_norm(model->weight) > 0};
    *flow = made;
    if (!levels || (has_rates && !flow->rates))
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; model->cell_islands && cell < model->mesh->cell_count; ++cell) {
        int i = model->cell_islands[cell];
        double corners[FFLOWI_MAX_CORNERS];
        fflowi_element_of(space, cell)->corner_values(space, cell, unknowns->x, corners);
        if (i >= 0)
            levels[i] -= fflowi_mean(corners, model->mesh->dim + 1) *
                         fflowi_cell_measure(model->mesh, cell) / model->islands[i].volume;
    }
    for (int i = 0; i < model->island_count; ++i)
        levels[i] += model->islands[i].mean_potential;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_FLOW_H */

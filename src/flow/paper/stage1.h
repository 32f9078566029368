/* Stage 1: a continuous pressure, with each fault's jump smeared over its delta.
 *
 * With t = t_f / permeability, and sums over the fault's tangents tau, the strong form is
 *
 *     -lap p + G dp/dn + D sum d2p/dtau2 = f                                        (2.20)
 *     G = delta' / (t + delta),   D = x_n G
 *
 * and the weak form, for all w,
 *
 *     (grad p, grad w)                     the usual P1 matrix
 *       + (G dp/dn, w)                     term 1
 *       - sum (dD/dtau dp/dtau, w)         term 2
 *       - sum (D dp/dtau, dw/dtau)         term 3
 *       = (f, w)                                                                    (2.22)
 */
#ifndef FFLOW_FLOW_STAGE1_H
#define FFLOW_FLOW_STAGE1_H

#include "../fem/projection.h"
#include "../method.h"
#include "checks.h"

typedef struct fflowi_stage1 {
    const fflowi_rectangles *faults;
    fflowi_rule rules[FFLOWI_MAX_GAUSS + 1]; /* by order */
} fflowi_stage1;

/* P1 gradients are constant in a cell, so (2.22) needs only these means over it. */
typedef struct fflowi_means {
    fflowi_vec advection[FFLOWI_MAX_CORNERS]; /* (G, -dD/dtau_1, -dD/dtau_2) w_m */
    double d, delta;
} fflowi_means;

static fflowi_means fflowi_means_of(const fflowi_stage1 *stage, const fflowi_rectangle *r,
                                    const fflowi_simplex *s, double t)
{
    const fflowi_rule *rule = &stage->rules[fflowi_published_order(r, s)];
    fflowi_means means;
    FFLOWI_CLEAR(means);
    for (int q = 0; q < rule->count; ++q) {
        double w[FFLOWI_MAX_CORNERS] = {0}, weight = fflowi_rule_point(rule, q, w);
        fflowi_vec x = fflowi_delta_frame(&r->delta, fflowi_simplex_point(s, w)), slopes;
        double delta = fflowi_delta_local(&r->delta, x, &slopes);
        double g = slopes.at[0] / (t + delta), d = x.at[0] * g;
        /* delta' = -x_n delta / eps^2, so -dD/dtau = (x_n / eps)^2 t ddelta/dtau / (t + delta)^2 */
        double ratio = x.at[0] / (r->delta.epsilon * (t + delta));
        fflowi_vec advection = fflowi_scale(ratio * ratio * t, slopes);
        advection.at[0] = g;
        for (int m = 0; m < s->count; ++m)
            means.advection[m] = fflowi_step(means.advection[m], weight * w[m], advection);
        means.d += weight * d;
        means.delta += weight * delta;
    }
    return means;
}

/* Adds terms 1 to 3 of each fault to a cell's matrix: row m is for w, and column n for p. */
static void fflowi_add_delta_terms(const void *terms, const fflowi_model *model, int cell,
                                   fflowi_local *local)
{
    const fflowi_stage1 *stage = (const fflowi_stage1 *)terms;
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    double mobility = fflowi_mean_mobility(model, cell);
    for (int i = 0; i < stage->faults->count; ++i) {
        const fflowi_rectangle *r = &stage->faults->items[i];
        double t = r->conductance / mobility;
        if (!fflowi_is_within_reach(r, &s, t))
            continue;
        fflowi_means means = fflowi_means_of(stage, r, &s, t);
        fflowi_vec slopes[FFLOWI_MAX_CORNERS]; /* of each basis function: d/dn, then d/dtau */
        for (int n = 0; n < s.count; ++n)
            slopes[n] = fflowi_delta_turn(&r->delta, local->basis.gradients[n]);
        for (int m = 0; m < s.count; ++m)
            for (int n = 0; n < s.count; ++n) {
                double terms_1_and_2 = fflowi_dot(means.advection[m], slopes[n]);
                double term_3 = -means.d * (slopes[n].at[1] * slopes[m].at[1] +
                                            slopes[n].at[2] * slopes[m].at[2]);
                if (m != n) /* the diagonal follows, as each row sums to 0 */
                    local->matrix[m][n] +=
                        mobility * local->basis.volume * (terms_1_and_2 + term_3);
            }
    }
}

static fflow_status fflowi_assemble_stage1(fflow_context *ctx, const fflow_problem *problem,
                                           fflowi_discretisation *d)
{
    if (d->geometry->nodes->has_pinch)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "the published method cannot take cells that touch only at a vertex or "
                           "an edge; the other methods can");
    fflowi_rectangles *faults;
    FFLOWI_TRY(fflowi_find_rectangles(ctx, problem, d->geometry, d->model, &faults));
    fflowi_adopt(d->model, faults);
    for (int i = 0; i < faults->count; ++i)
        FFLOWI_TRY(fflowi_check_isotropy(ctx, problem, d->model, &faults->items[i]));
    fflowi_stage1 *stage = FFLOWI_NEW(ctx, d->model, fflowi_stage1, 1);
    FFLOWI_NEED(stage);
    stage->faults = faults;
    for (int order = 1; order <= FFLOWI_MAX_GAUSS; ++order)
        stage->rules[order] = fflowi_gauss_rule(d->model->mesh->dim + 1, order);
    d->eq->terms = d->data = stage;
    d->eq->add_terms = fflowi_add_delta_terms;
    return fflowi_assemble(ctx, problem, d);
}

/* In 1D the velocity holds at the fault too:
 *
 *     u = -p' / (1 + delta / t)                                                     (2.15)
 */
static double fflowi_line_velocity_factor(const fflowi_stage1 *stage, const fflowi_model *model,
                                          int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    double divisor = 1;
    for (int i = 0; i < stage->faults->count; ++i) {
        const fflowi_rectangle *r = &stage->faults->items[i];
        double t = r->conductance / fflowi_mean_mobility(model, cell);
        if (fflowi_is_within_reach(r, &s, t))
            divisor += fflowi_means_of(stage, r, &s, t).delta / t;
    }
    return 1 / divisor;
}

/* In 2D and 3D it is projected onto P1 vectors (section 3.3):
 *
 *     u = -grad p                                                                   (3.1)
 */
static fflow_status fflowi_stage1_flow(fflow_context *ctx, const fflowi_unknowns *u,
                                       const fflow_options *options, fflowi_flow *flow)
{
    const fflowi_model *model = u->eq->model;
    FFLOWI_TRY(fflowi_flow_create(ctx, u, flow));
    if (model->mesh->dim > 1)
        return fflowi_project_velocity(ctx, flow);
    double *factors = FFLOWI_NEW_RAW(ctx, NULL, double, model->mesh->cell_count);
    FFLOWI_NEED(factors);
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        factors[cell] =
            fflowi_line_velocity_factor((const fflowi_stage1 *)u->eq->terms, model, cell);
    flow->velocity_factors = factors;
    return options->nodal_velocity ? fflowi_project_velocity(ctx, flow) : FFLOW_OK;
}

/* Stage 1 as the result. In 1D its velocity gives each fault's jump:
 *
 *     [p] = u . n / t_f                                                             (2.3)
 */
static fflow_status fflowi_store_stage1(fflow_context *ctx, const fflowi_flow *flow,
                                        fflowi_result **result)
{
    const fflowi_model *model = flow->eq->model;
    FFLOWI_TRY(fflowi_store_flow(ctx, flow, false, result));
    for (int i = 0; model->mesh->dim == 1 && i < model->share_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[model->shares[i].face];
        fflow_fault_result *fault = &(*result)->faults[model->shares[i].fault];
        const double *u = (*result)->velocities;
        double flux = (u[face->side / 2] + u[model->topology->across[face->side] / 2]) / 2;
        fault->flux += flux;
        fault->mean_jump += flux / face->conductance / fault->measure;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_recover_stage1(fflow_context *ctx, const fflowi_discretisation *d,
                                          const fflowi_unknowns *u, const fflow_options *options,
                                          fflowi_result **result)
{
    fflowi_flow flow;
    (void)d;
    FFLOWI_TRY(fflowi_stage1_flow(ctx, u, options, &flow));
    return fflowi_store_stage1(ctx, &flow, result);
}

#endif /* FFLOW_FLOW_STAGE1_H */

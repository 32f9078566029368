/* The first stage of Chen and Biros's method, as printed. With t = t_f / permeability,
 *
 *     G = delta' / (t + delta),   D = x_n G,
 *
 * the smeared pressure solves, for all w and with sums over the fault's tangents tau,
 *
 *     (grad p, grad w) + (G dp/dn, w) - sum (dD/dtau dp/dtau, w) - sum (D dp/dtau, dw/dtau) = (f,
 * w).
 *
 * The first term is the ordinary P1 matrix. This part adds the other three. */
#ifndef FFLOW_FLOW_PUBLISHED_H
#define FFLOW_FLOW_PUBLISHED_H

#include "../../mesh/quadrature.h"
#include "../fem/equations.h"
#include "rectangles.h"

/* Where the delta is this far below t, G and D are nothing. */
#define FFLOWI_NEGLIGIBLE_DELTA 1e-11

/* Whether a cell is near enough to a rectangle to feel it. */
static bool fflowi_is_within_reach(const fflowi_rectangle *r, const fflowi_simplex *s, double t)
{
    const fflow_delta *delta = &r->delta;
    double depth = sqrt(
        2 * fflowi_max(log(fflowi_gauss(0, delta->epsilon) / (t * FFLOWI_NEGLIGIBLE_DELTA)), 0));
    fflow_box box = fflowi_box_empty(delta->dim);
    for (int k = 0; k < s->count; ++k)
        fflowi_box_include(&box, fflowi_delta_frame(delta, s->corner[k]));
    for (int i = 0; i < delta->dim; ++i) {
        double reach = depth * (i == 0 ? delta->epsilon : sqrt(FFLOWI_PI) * delta->epsilon_tau);
        if (box.lower[i] > delta->upper[i] + reach || box.upper[i] < delta->lower[i] - reach)
            return false;
    }
    return true;
}

/* G and D vary within a cell: 16 points in 2D and 27 in 3D, and more if the delta is narrow. */
static int fflowi_published_order(const fflowi_rectangle *r, const fflowi_simplex *s)
{
    double order =
        fflowi_max(s->count == 4 ? 3 : 4, ceil(fflowi_simplex_diameter(s) / r->delta.epsilon));
    return (int)fflowi_min(order, s->count == 4 ? 6 : FFLOWI_MAX_GAUSS);
}

typedef struct fflowi_published {
    const fflowi_rectangles *rectangles;
    fflowi_rule rules[FFLOWI_MAX_GAUSS + 1]; /* by order */
} fflowi_published;

/* Over a cell: the means of G w_m and of dD/dtau w_m in the delta's frame, of D, and of delta. */
typedef struct fflowi_moments {
    fflowi_vec drifts[FFLOWI_MAX_CORNERS];
    double d, delta;
} fflowi_moments;

static fflowi_moments fflowi_moments_of(const fflowi_published *published,
                                        const fflowi_rectangle *r, const fflowi_simplex *s,
                                        double t)
{
    const fflowi_rule *rule = &published->rules[fflowi_published_order(r, s)];
    fflowi_moments moments;
    FFLOWI_CLEAR(moments);
    for (int q = 0; q < rule->count; ++q) {
        double w[FFLOWI_MAX_CORNERS] = {0}, weight = fflowi_rule_point(rule, q, w);
        fflowi_vec x = fflowi_delta_frame(&r->delta, fflowi_simplex_point(s, w)), slopes;
        double delta = fflowi_delta_local(&r->delta, x, &slopes), g = slopes.at[0] / (t + delta);
        /* delta' = -x_n delta / eps^2, so dD/dtau = -(x_n / eps)^2 t / (t + delta)^2 ddelta/dtau.
         */
        double distance = x.at[0] / r->delta.epsilon;
        fflowi_vec drift =
            fflowi_scale(distance * distance * t / ((t + delta) * (t + delta)), slopes);
        drift.at[0] = g;
        for (int m = 0; m < s->count; ++m)
            moments.drifts[m] = fflowi_step(moments.drifts[m], weight * w[m], drift);
        moments.d += weight * x.at[0] * g;
        moments.delta += weight * delta;
    }
    return moments;
}

static void fflowi_add_published_terms(const void *terms, const fflowi_model *model, int cell,
                                       fflowi_local *local)
{
    const fflowi_published *published = (const fflowi_published *)terms;
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    double mobility = fflowi_mean_mobility(model, cell);
    for (int i = 0; i < published->rectangles->count; ++i) {
        const fflowi_rectangle *r = &published->rectangles->items[i];
        if (!fflowi_is_within_reach(r, &s, r->conductance / mobility))
            continue;
        fflowi_moments moments = fflowi_moments_of(published, r, &s, r->conductance / mobility);
        fflowi_vec turned[FFLOWI_MAX_CORNERS];
        for (int n = 0; n < s.count; ++n)
            for (int k = 0; k < 3; ++k)
                turned[n].at[k] = k + 1 < s.count ? fflowi_dot(local->basis.gradients[n],
                                                               fflowi_vec_load(3, r->delta.axes[k]))
                                                  : 0;
        for (int m = 0; m < s.count; ++m)
            for (int n = 0; n < s.count; ++n) {
                double along =
                    turned[m].at[1] * turned[n].at[1] + turned[m].at[2] * turned[n].at[2];
                if (m != n)
                    local->matrix[m][n] +=
                        mobility * local->basis.volume *
                        (fflowi_dot(moments.drifts[m], turned[n]) - moments.d * along);
            }
    }
}

/* The paper's velocity in 1D is u = -p' / (1 + delta / t). Returns that divisor in a cell. */
static double fflowi_published_drag(const fflowi_published *published, const fflowi_model *model,
                                    int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    double drag = 1;
    for (int i = 0; i < published->rectangles->count; ++i) {
        const fflowi_rectangle *r = &published->rectangles->items[i];
        double t = r->conductance / fflowi_mean_mobility(model, cell);
        if (fflowi_is_within_reach(r, &s, t))
            drag += fflowi_moments_of(published, r, &s, t).delta / t;
    }
    return drag;
}

/* The derivation takes K to be one number wherever the delta matters. */
static fflow_status fflowi_check_isotropy(fflow_context *ctx, const fflow_problem *problem,
                                          const fflowi_model *model, const fflowi_rectangle *r)
{
    double common = 0;
    for (int cell = 0;
         (model->components > 1 || model->contrast > 1) && cell < model->mesh->cell_count; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
        fflowi_tensor k = fflowi_mobility(model, cell);
        if (!fflowi_is_within_reach(
                r, &s, 1e-3 / FFLOWI_NEGLIGIBLE_DELTA * r->conductance / k.row[0].at[0]))
            continue;
        common = common > 0 ? common : k.row[0].at[0];
        for (int i = 0; i < 3; ++i)
            if (fflowi_norm(fflowi_step(k.row[i], -common, fflowi_axis(i))) > 1e-9 * common)
                return fflowi_refuse_published(ctx, problem, r->fault,
                                               "lies in rock that is not uniform and isotropic");
    }
    return FFLOW_OK;
}

/* The terms for fflowi_add_published_terms, as scratch. */
static fflow_status fflowi_published_create(fflow_context *ctx, const fflow_problem *problem,
                                            const fflowi_model *model, const int *fault_groups,
                                            fflowi_published **result)
{
    fflowi_published *published = *result = FFLOWI_NEW(ctx, NULL, fflowi_published, 1);
    if (!published)
        return FFLOW_OUT_OF_MEMORY;
    fflowi_rectangles *rectangles;
    FFLOWI_TRY(fflowi_find_rectangles(ctx, problem, model, fault_groups, &rectangles));
    fflowi_adopt(published, rectangles);
    published->rectangles = rectangles;
    for (int order = 1; order <= FFLOWI_MAX_GAUSS; ++order)
        published->rules[order] = fflowi_gauss_rule(model->mesh->dim + 1, order);
    for (int i = 0; i < rectangles->count; ++i)
        FFLOWI_TRY(fflowi_check_isotropy(ctx, problem, model, &rectangles->items[i]));
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_PUBLISHED_H */

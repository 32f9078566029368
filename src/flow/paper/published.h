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
#define FFLOW_NEGLIGIBLE_DELTA 1e-11

/* Whether a cell is near enough to a rectangle to feel it. */
static bool fflow_is_within_reach(const fflow_rectangle *r, const fflow_simplex *s, double t)
{
    const fflow_delta *delta = &r->delta;
    double depth =
        sqrt(2 * fflow_max(log(fflow_gauss(0, delta->epsilon) / (t * FFLOW_NEGLIGIBLE_DELTA)), 0));
    fflow_box box = fflow_box_empty(delta->dim);
    for (int k = 0; k < s->count; ++k)
        fflow_box_include(&box, fflow_delta_frame(delta, s->corner[k]));
    for (int i = 0; i < delta->dim; ++i) {
        double reach = depth * (i == 0 ? delta->epsilon : sqrt(FFLOW_PI) * delta->epsilon_tau);
        if (box.lower[i] > delta->upper[i] + reach || box.upper[i] < delta->lower[i] - reach)
            return false;
    }
    return true;
}

/* G and D vary within a cell: 16 points in 2D and 27 in 3D, and more if the delta is narrow. */
static int fflow_published_order(const fflow_rectangle *r, const fflow_simplex *s)
{
    double order =
        fflow_max(s->count == 4 ? 3 : 4, ceil(fflow_simplex_diameter(s) / r->delta.epsilon));
    return (int)fflow_min(order, s->count == 4 ? 6 : FFLOW_MAX_GAUSS);
}

typedef struct fflow_published {
    const fflow_rectangles *rectangles;
    fflow_rule rules[FFLOW_MAX_GAUSS + 1]; /* by order */
} fflow_published;

/* Over a cell: the means of G w_m and of dD/dtau w_m in the delta's frame, of D, and of delta. */
typedef struct fflow_moments {
    fflow_vec drifts[FFLOW_MAX_CORNERS];
    double d, delta;
} fflow_moments;

static fflow_moments fflow_moments_of(const fflow_published *published, const fflow_rectangle *r,
                                      const fflow_simplex *s, double t)
{
    const fflow_rule *rule = &published->rules[fflow_published_order(r, s)];
    fflow_moments moments;
    FFLOW_CLEAR(moments);
    for (int q = 0; q < rule->count; ++q) {
        double w[FFLOW_MAX_CORNERS] = {0}, weight = fflow_rule_point(rule, q, w);
        fflow_vec x = fflow_delta_frame(&r->delta, fflow_simplex_point(s, w)), slopes;
        double delta = fflow_delta_local(&r->delta, x, &slopes), g = slopes.at[0] / (t + delta);
        /* delta' = -x_n delta / eps^2, so dD/dtau = -(x_n / eps)^2 t / (t + delta)^2 ddelta/dtau.
         */
        double distance = x.at[0] / r->delta.epsilon;
        fflow_vec drift =
            fflow_scale(distance * distance * t / ((t + delta) * (t + delta)), slopes);
        drift.at[0] = g;
        for (int m = 0; m < s->count; ++m)
            moments.drifts[m] = fflow_step(moments.drifts[m], weight * w[m], drift);
        moments.d += weight * x.at[0] * g;
        moments.delta += weight * delta;
    }
    return moments;
}

static void fflow_add_published_terms(const void *terms, const fflow_model *model, int cell,
                                      fflow_local *local)
{
    const fflow_published *published = (const fflow_published *)terms;
    fflow_simplex s = fflow_cell_simplex(model->mesh, cell);
    double mobility = fflow_mean_mobility(model, cell);
    for (int i = 0; i < published->rectangles->count; ++i) {
        const fflow_rectangle *r = &published->rectangles->items[i];
        if (!fflow_is_within_reach(r, &s, r->conductance / mobility))
            continue;
        fflow_moments moments = fflow_moments_of(published, r, &s, r->conductance / mobility);
        fflow_vec turned[FFLOW_MAX_CORNERS];
        for (int n = 0; n < s.count; ++n)
            for (int k = 0; k < 3; ++k)
                turned[n].at[k] = k + 1 < s.count ? fflow_dot(local->basis.gradients[n],
                                                              fflow_vec_load(3, r->delta.axes[k]))
                                                  : 0;
        for (int m = 0; m < s.count; ++m)
            for (int n = 0; n < s.count; ++n) {
                double along =
                    turned[m].at[1] * turned[n].at[1] + turned[m].at[2] * turned[n].at[2];
                if (m != n)
                    local->matrix[m][n] +=
                        mobility * local->basis.volume *
                        (fflow_dot(moments.drifts[m], turned[n]) - moments.d * along);
            }
    }
}

/* The paper's velocity in 1D is u = -p' / (1 + delta / t). Returns that divisor in a cell. */
static double fflow_published_drag(const fflow_published *published, const fflow_model *model,
                                   int cell)
{
    fflow_simplex s = fflow_cell_simplex(model->mesh, cell);
    double drag = 1;
    for (int i = 0; i < published->rectangles->count; ++i) {
        const fflow_rectangle *r = &published->rectangles->items[i];
        double t = r->conductance / fflow_mean_mobility(model, cell);
        if (fflow_is_within_reach(r, &s, t))
            drag += fflow_moments_of(published, r, &s, t).delta / t;
    }
    return drag;
}

/* The derivation takes K to be one number wherever the delta matters. */
static fflow_status fflow_check_isotropy(fflow_context *ctx, const fflow_problem *problem,
                                         const fflow_model *model, const fflow_rectangle *r)
{
    double common = 0;
    for (int cell = 0;
         (model->components > 1 || model->contrast > 1) && cell < model->mesh->cell_count; ++cell) {
        fflow_simplex s = fflow_cell_simplex(model->mesh, cell);
        fflow_tensor k = fflow_mobility(model, cell);
        if (!fflow_is_within_reach(r, &s,
                                   1e-3 / FFLOW_NEGLIGIBLE_DELTA * r->conductance / k.row[0].at[0]))
            continue;
        common = common > 0 ? common : k.row[0].at[0];
        for (int i = 0; i < 3; ++i)
            if (fflow_norm(fflow_step(k.row[i], -common, fflow_axis(i))) > 1e-9 * common)
                return fflow_refuse_published(ctx, problem, r->fault,
                                              "lies in rock that is not uniform and isotropic");
    }
    return FFLOW_OK;
}

/* The terms for fflow_add_published_terms, as scratch. */
static fflow_status fflow_published_create(fflow_context *ctx, const fflow_problem *problem,
                                           const fflow_model *model, const int *fault_groups,
                                           fflow_published **result)
{
    fflow_published *published = *result = FFLOW_NEW(ctx, NULL, fflow_published, 1);
    if (!published)
        return FFLOW_OUT_OF_MEMORY;
    fflow_rectangles *rectangles;
    FFLOW_TRY(fflow_find_rectangles(ctx, problem, model, fault_groups, &rectangles));
    fflow_adopt(published, rectangles);
    published->rectangles = rectangles;
    for (int order = 1; order <= FFLOW_MAX_GAUSS; ++order)
        published->rules[order] = fflow_gauss_rule(model->mesh->dim + 1, order);
    for (int i = 0; i < rectangles->count; ++i)
        FFLOW_TRY(fflow_check_isotropy(ctx, problem, model, &rectangles->items[i]));
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_PUBLISHED_H */

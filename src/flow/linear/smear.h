/* The paper's first stage in conservative form: the faults smeared into the permeability.
 *
 * With a = 1 + K_nn delta / t and D = delta' x_n / (t / K_nn + delta), the paper's strong form
 * divided by a is -div(K' grad p), where K' is K / a across the fault and K (1 - D) / a along it.
 * In a cell, a is averaged across the fault, as resistances add, and (1 - D) / a along it. The
 * deltas of a fault's pieces add up to the whole, so bends and crossings need no special case. */
#ifndef FFLOW_FLOW_SMEAR_H
#define FFLOW_FLOW_SMEAR_H

#include "../../mesh/pieces.h"
#include "../../mesh/quadrature.h"
#include "../model/model.h"
#include "../paper/delta.h"

#define FFLOW_SMEAR_REACH 4 /* in units of epsilon */

/* One piece's delta, integrated over one cell. */
typedef struct fflow_smudge {
    int cell, piece;
    double area, resistance;
} fflow_smudge;

typedef struct fflow_smearer {
    const fflow_model *model;
    const fflow_pieces *pieces; /* indexed */
    /* t / viscosity of a piece near x. */
    fflow_status (*conductance_at)(fflow_context *ctx, const void *job, const fflow_piece *piece,
                                   fflow_vec x, double *value);
    const void *job;
    double epsilon, epsilon_tau; /* 0: by the cell's size */
    double relative_epsilon;     /* then, of that size */
    double floor;                /* on t, relative to K over the domain's size: keeps K' regular */
    fflow_rule rule;
    fflow_smudge *smudges; /* if not NULL, gets every cell's */
    int smudge_count;
    /* At each quadrature point: its place, a - 1, and -a D. */
    fflow_vec *points;
    double *excesses, *bends;
} fflow_smearer;

static double fflow_piece_delta(const fflow_pieces *pieces, const fflow_piece *piece, fflow_vec x,
                                double epsilon, double epsilon_tau)
{
    const fflow_plane *walls = pieces->walls + piece->first;
    int wall_count = pieces->dim > 1 ? piece->count : 0;
    for (int k = 0; k < wall_count; ++k)
        if (fflow_height(&walls[k], x) > 2 * FFLOW_SMEAR_REACH * epsilon_tau)
            return 0;
    double height = fflow_height(&piece->plane, x);
    double value = fabs(height) < FFLOW_SMEAR_REACH * epsilon ? fflow_gauss(height, epsilon) : 0;
    for (int k = 0; value > 0 && k < wall_count; ++k)
        value *= fflow_smooth_step(-fflow_height(&walls[k], x), epsilon_tau);
    return value;
}

/* What the pieces near a cell add up to. */
typedef struct fflow_smear_sum {
    fflow_tensor mobility;
    fflow_tensor resistivity; /* mean of delta / t  n n^T */
    fflow_tensor normals;     /* the same, with each term over K_nn */
    double volume, epsilon, epsilon_tau;
} fflow_smear_sum;

static fflow_status fflow_smear_piece(fflow_context *ctx, fflow_smearer *s, int cell, int item,
                                      fflow_vec centre, fflow_smear_sum *sum)
{
    const fflow_piece *piece = &s->pieces->items[item];
    double across = fflow_quadratic(&sum->mobility, piece->plane.normal), mean = 0, conductance = 0;
    for (int q = 0; q < s->rule.count; ++q) {
        double weights[FFLOW_MAX_CORNERS],
            delta =
                fflow_piece_delta(s->pieces, piece, s->points[q], sum->epsilon, sum->epsilon_tau);
        if (delta == 0)
            continue;
        if (conductance == 0) {
            FFLOW_TRY(s->conductance_at(
                ctx, s->job, piece,
                fflow_step(centre, -fflow_height(&piece->plane, centre), piece->plane.normal),
                &conductance));
            conductance = fflow_max(conductance, s->floor * across /
                                                     fflow_box_diagonal(&s->model->mesh->extent));
        }
        double distance = fflow_height(&piece->plane, s->points[q]) / sum->epsilon;
        mean += fflow_rule_point(&s->rule, q, weights) * delta;
        s->excesses[q] += across * delta / conductance;
        s->bends[q] += across * delta / conductance * distance * distance;
    }
    if (mean == 0)
        return FFLOW_OK;
    fflow_add_outer(&sum->resistivity, mean / conductance, piece->plane.normal);
    fflow_add_outer(&sum->normals, mean / conductance / across, piece->plane.normal);
    if (s->smudges) {
        fflow_smudge smudge = {cell, item, mean * sum->volume, 1 / conductance};
        FFLOW_GROW(ctx, s->smudges, fflow_smudge, s->smudge_count + 1);
        s->smudges[s->smudge_count++] = smudge;
    }
    return FFLOW_OK;
}

/* K'^-1 = (K^-1 - N) / along + N + R, where N = n n^T / K_nn is the part of K^-1 across the fault.
 */
static fflow_tensor fflow_smeared_mobility(const fflow_smearer *s, const fflow_smear_sum *sum,
                                           double total)
{
    double along = 0, weights[FFLOW_MAX_CORNERS];
    for (int q = 0; q < s->rule.count; ++q) {
        double a = 1 + s->excesses[q];
        along += fflow_rule_point(&s->rule, q, weights) * (1 + s->bends[q] / a) / a;
    }
    fflow_tensor inverse = fflow_inverse(&sum->mobility);
    for (int i = 0; i < 3; ++i)
        inverse.row[i] = fflow_step(fflow_step(sum->resistivity.row[i], 1 / along, inverse.row[i]),
                                    (1 - 1 / along) / total, sum->normals.row[i]);
    return fflow_inverse(&inverse);
}

/* Sets *is_changed, and if so *mobility. */
static fflow_status fflow_smear_cell(fflow_context *ctx, fflow_smearer *s, int cell,
                                     bool *is_changed, fflow_tensor *mobility)
{
    fflow_simplex simplex = fflow_cell_simplex(s->model->mesh, cell);
    fflow_smear_sum sum = {
        fflow_mobility(s->model, cell),       fflow_isotropic(0), fflow_isotropic(0),
        fabs(fflow_simplex_volume(&simplex)), s->epsilon,         s->epsilon_tau};
    if (sum.epsilon == 0)
        sum.epsilon =
            s->relative_epsilon * fflow_simplex_diameter(&simplex) / sqrt(simplex.count - 1);
    if (sum.epsilon_tau == 0)
        sum.epsilon_tau = sum.epsilon / 10;
    double reach = FFLOW_SMEAR_REACH * fflow_max(sum.epsilon, 2 * sum.epsilon_tau);
    fflow_search search = fflow_search_in(fflow_span_widen(fflow_simplex_span(&simplex), reach));
    int item = fflow_search_next(s->pieces->tree, &search);
    for (int q = 0; item >= 0 && q < s->rule.count; ++q) {
        double weights[FFLOW_MAX_CORNERS];
        fflow_rule_point(&s->rule, q, weights);
        s->points[q] = fflow_simplex_point(&simplex, weights);
        s->excesses[q] = s->bends[q] = 0;
    }
    fflow_vec centre = fflow_simplex_centre(&simplex);
    for (; item >= 0; item = fflow_search_next(s->pieces->tree, &search))
        FFLOW_TRY(fflow_smear_piece(ctx, s, cell, item, centre, &sum));

    double total =
        sum.resistivity.row[0].at[0] + sum.resistivity.row[1].at[1] + sum.resistivity.row[2].at[2];
    *is_changed = total > 0;
    if (*is_changed)
        *mobility = fflow_smeared_mobility(s, &sum, total);
    return FFLOW_OK;
}

/* Scratch overrides for the model, with the faults smeared over the chosen cells, or with NULL all.
 */
static fflow_status fflow_smear(fflow_context *ctx, fflow_smearer *s, const bool *is_chosen,
                                fflow_overrides **result)
{
    fflow_overrides *o = *result = fflow_overrides_create(ctx, s->model, 16);
    s->points = FFLOW_NEW_RAW(ctx, NULL, fflow_vec, s->rule.count);
    s->excesses = FFLOW_NEW_RAW(ctx, s->points, double, 2 * s->rule.count);
    if (!o || !s->points || !s->excesses)
        return FFLOW_OUT_OF_MEMORY;
    s->bends = s->excesses + s->rule.count;
    for (int cell = 0; cell < s->model->mesh->cell_count; ++cell) {
        bool is_changed = false;
        if (is_chosen && !is_chosen[cell])
            continue;
        FFLOW_GROW(ctx, o->mobilities, fflow_tensor, o->count + 1);
        FFLOW_TRY(fflow_smear_cell(ctx, s, cell, &is_changed, &o->mobilities[o->count]));
        if (is_changed)
            o->slots[cell] = o->count++;
    }
    fflow_free(ctx, s->points);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SMEAR_H */

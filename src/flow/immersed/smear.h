/* The paper's first stage in conservative form: the faults smeared into the permeability.
 *
 * With a = 1 + K_nn delta / t and D = delta' x_n / (t / K_nn + delta), the paper's strong form
 * (2.20) divided by a is -div(K' grad p), where K' is K / a across the fault and K (1 - D) / a
 * along it. In a cell, a is averaged across the fault, as resistances add, and (1 - D) / a along
 * it. The deltas of a fault's pieces add up to the whole, so bends and crossings need no special
 * case. */
#ifndef FFLOW_FLOW_SMEAR_H
#define FFLOW_FLOW_SMEAR_H

#include "../../mesh/pieces.h"
#include "../../mesh/quadrature.h"
#include "../model/model.h"
#include "../paper/delta.h"

#define FFLOWI_SMEAR_REACH 4 /* in units of epsilon */

/* One piece's delta, integrated over one cell. */
typedef struct fflowi_delta_integral {
    int cell, piece;
    double area, resistance;
} fflowi_delta_integral;

/* t / viscosity of a piece near x. */
typedef fflow_status fflowi_piece_rule(fflow_context *ctx, const void *job,
                                       const fflowi_piece *piece, fflowi_vec x, double *value);

typedef struct fflowi_smearer {
    const fflowi_model *model;
    const fflowi_pieces *pieces; /* indexed */
    fflowi_piece_rule *conductance_at;
    const void *job;
    double epsilon, epsilon_tau; /* 0: by the cell's size */
    double relative_epsilon;     /* then, of that size */
    double floor;                /* on t, relative to K over the domain's size: keeps K' regular */
    fflowi_rule rule;
    fflowi_delta_integral *integrals; /* if not NULL, gets every cell's */
    int integral_count;
    int raised_count,
        coarse_count; /* cells where the floor acts; too large for the given epsilon */
    fflowi_vec raised_at, coarse_at;
    /* At each quadrature point: its place, a - 1, and -a D. */
    fflowi_vec *points;
    double *excesses, *bends;
} fflowi_smearer;

static fflowi_smearer fflowi_smearer_of(const fflowi_model *model, const fflowi_pieces *pieces,
                                        const fflow_options *options,
                                        fflowi_piece_rule *conductance_at, const void *job)
{
    fflowi_smearer s;
    FFLOWI_CLEAR(s);
    s.model = model;
    s.pieces = pieces;
    s.conductance_at = conductance_at;
    s.job = job;
    s.epsilon = options->epsilon;
    s.epsilon_tau = options->epsilon_tau;
    return s;
}

static double fflowi_piece_delta(const fflowi_pieces *pieces, const fflowi_piece *piece,
                                 fflowi_vec x, double epsilon, double epsilon_tau)
{
    const fflowi_plane *walls = pieces->walls + piece->first;
    int wall_count = pieces->dim > 1 ? piece->count : 0;
    for (int k = 0; k < wall_count; ++k)
        if (fflowi_height(&walls[k], x) > 2 * FFLOWI_SMEAR_REACH * epsilon_tau)
            return 0;
    double height = fflowi_height(&piece->plane, x);
    double value = fabs(height) < FFLOWI_SMEAR_REACH * epsilon ? fflowi_gauss(height, epsilon) : 0;
    for (int k = 0; value > 0 && k < wall_count; ++k)
        value *= fflowi_smooth_step(-fflowi_height(&walls[k], x), epsilon_tau);
    return value;
}

/* What the pieces near a cell add up to. */
typedef struct fflowi_smear_sum {
    fflowi_tensor mobility;
    fflowi_tensor resistivity; /* mean of delta / t  n n^T */
    fflowi_tensor normals;     /* the same, with each term over K_nn */
    double volume, epsilon, epsilon_tau;
} fflowi_smear_sum;

static fflow_status fflowi_smear_piece(fflow_context *ctx, fflowi_smearer *s, int cell, int item,
                                       fflowi_vec centre, fflowi_smear_sum *sum)
{
    const fflowi_piece *piece = &s->pieces->items[item];
    double across = fflowi_quadratic(&sum->mobility, piece->plane.normal), mean = 0,
           conductance = 0;
    for (int q = 0; q < s->rule.count; ++q) {
        double weights[FFLOWI_MAX_CORNERS],
            delta =
                fflowi_piece_delta(s->pieces, piece, s->points[q], sum->epsilon, sum->epsilon_tau);
        if (delta == 0)
            continue;
        if (conductance == 0) {
            FFLOWI_TRY(s->conductance_at(
                ctx, s->job, piece,
                fflowi_step(centre, -fflowi_height(&piece->plane, centre), piece->plane.normal),
                &conductance));
            double least = s->floor * across / fflowi_box_diagonal(&s->model->mesh->extent);
            if (conductance < least && s->raised_count++ == 0)
                s->raised_at = centre;
            conductance = fflowi_max(conductance, least);
        }
        double distance = fflowi_height(&piece->plane, s->points[q]) / sum->epsilon;
        mean += fflowi_rule_point(&s->rule, q, weights) * delta;
        s->excesses[q] += across * delta / conductance;
        s->bends[q] += across * delta / conductance * distance * distance;
    }
    if (mean == 0)
        return FFLOW_OK;
    fflowi_add_outer(&sum->resistivity, mean / conductance, piece->plane.normal);
    fflowi_add_outer(&sum->normals, mean / conductance / across, piece->plane.normal);
    if (s->integrals) {
        fflowi_delta_integral integral = {cell, item, mean * sum->volume, 1 / conductance};
        FFLOWI_GROW(ctx, s->integrals, fflowi_delta_integral, s->integral_count + 1);
        s->integrals[s->integral_count++] = integral;
    }
    return FFLOW_OK;
}

/* K'^-1 = (K^-1 - N) / along + N + R, where N = n n^T / K_nn is K^-1's part across the fault. */
static fflowi_tensor fflowi_smeared_mobility(const fflowi_smearer *s, const fflowi_smear_sum *sum,
                                             double total)
{
    double along = 0, weights[FFLOWI_MAX_CORNERS];
    for (int q = 0; q < s->rule.count; ++q) {
        double a = 1 + s->excesses[q];
        along += fflowi_rule_point(&s->rule, q, weights) * (1 + s->bends[q] / a) / a;
    }
    fflowi_tensor inverse = fflowi_inverse(&sum->mobility);
    for (int i = 0; i < 3; ++i)
        inverse.row[i] =
            fflowi_step(fflowi_step(sum->resistivity.row[i], 1 / along, inverse.row[i]),
                        (1 - 1 / along) / total, sum->normals.row[i]);
    return fflowi_inverse(&inverse);
}

/* Sets *is_changed, and if so *mobility. */
static fflow_status fflowi_smear_cell(fflow_context *ctx, fflowi_smearer *s, int cell,
                                      bool *is_changed, fflowi_tensor *mobility)
{
    fflowi_simplex simplex = fflowi_cell_simplex(s->model->mesh, cell);
    fflowi_smear_sum sum = {
        fflowi_mobility(s->model, cell),       fflowi_isotropic(0), fflowi_isotropic(0),
        fabs(fflowi_simplex_volume(&simplex)), s->epsilon,          s->epsilon_tau};
    if (sum.epsilon == 0)
        sum.epsilon =
            s->relative_epsilon * fflowi_simplex_diameter(&simplex) / sqrt(simplex.count - 1);
    if (sum.epsilon_tau == 0)
        sum.epsilon_tau = sum.epsilon / 10;
    double reach = FFLOWI_SMEAR_REACH * fflowi_max(sum.epsilon, 2 * sum.epsilon_tau);
    fflowi_search search =
        fflowi_search_in(fflowi_span_widen(fflowi_simplex_span(&simplex), reach));
    int item = fflowi_search_next(s->pieces->tree, &search);
    for (int q = 0; item >= 0 && q < s->rule.count; ++q) {
        double weights[FFLOWI_MAX_CORNERS];
        fflowi_rule_point(&s->rule, q, weights);
        s->points[q] = fflowi_simplex_point(&simplex, weights);
        s->excesses[q] = s->bends[q] = 0;
    }
    fflowi_vec centre = fflowi_simplex_centre(&simplex);
    for (; item >= 0; item = fflowi_search_next(s->pieces->tree, &search))
        FFLOWI_TRY(fflowi_smear_piece(ctx, s, cell, item, centre, &sum));

    double total =
        sum.resistivity.row[0].at[0] + sum.resistivity.row[1].at[1] + sum.resistivity.row[2].at[2];
    *is_changed = total > 0;
    if (*is_changed &&
        fflowi_simplex_diameter(&simplex) > 6 * sqrt(simplex.count - 1) * sum.epsilon &&
        s->coarse_count++ == 0)
        s->coarse_at = centre;
    if (*is_changed)
        *mobility = fflowi_smeared_mobility(s, &sum, total);
    return FFLOW_OK;
}

/* Scratch overrides, with the faults smeared over the chosen cells, or with NULL over all. */
static fflow_status fflowi_smear(fflow_context *ctx, fflowi_smearer *s, const bool *is_chosen,
                                 fflowi_overrides **result)
{
    fflowi_overrides *o = *result = fflowi_overrides_create(ctx, s->model, 16);
    s->points = FFLOWI_NEW_RAW(ctx, NULL, fflowi_vec, s->rule.count);
    s->excesses = FFLOWI_NEW_RAW(ctx, s->points, double, 2 * s->rule.count);
    FFLOWI_NEED(o && s->points && s->excesses);
    s->bends = s->excesses + s->rule.count;
    for (int cell = 0; cell < s->model->mesh->cell_count; ++cell) {
        bool is_changed = false;
        if (is_chosen && !is_chosen[cell])
            continue;
        FFLOWI_GROW(ctx, o->mobilities, fflowi_tensor, o->count + 1);
        FFLOWI_TRY(fflowi_smear_cell(ctx, s, cell, &is_changed, &o->mobilities[o->count]));
        if (is_changed)
            o->slots[cell] = o->count++;
    }
    fflow_free(ctx, s->points);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SMEAR_H */

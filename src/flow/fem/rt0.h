/* The RT0/DG0 element. psi_k = (x - x_k) / (dim |cell|) carries a unit volume rate out through face
 * k and none through the others.
 *
 * Hybridised, its unknowns are the potential's means on the faces, with one for each side of a
 * fault, and its equations those of the Crouzeix-Raviart basis functions 1 - dim lambda_k. */
#ifndef FFLOW_FLOW_RT0_H
#define FFLOW_FLOW_RT0_H

#include "p1.h"

/* psi_k is a constant, (centre - x_k) / (dim |cell|), plus a part with no mean that is the same for
 * every k. The two are orthogonal. */
typedef struct fflowi_rt0_cell {
    int count;
    fflowi_vec means[FFLOWI_MAX_CORNERS];
    fflowi_tensor resistivity;
    double volume;
    double spread; /* (K^-1 psi, psi) of the part with no mean */
} fflowi_rt0_cell;

static fflowi_rt0_cell fflowi_rt0_of(const fflowi_model *model, int cell)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
    fflowi_tensor mobility = fflowi_mobility(model, cell);
    fflowi_vec centre = fflowi_simplex_centre(&s);
    fflowi_rt0_cell e;
    FFLOWI_CLEAR(e);
    e.count = s.count;
    e.resistivity = fflowi_inverse(&mobility);
    e.volume = fabs(fflowi_simplex_volume(&s));
    for (int k = 0; k < s.count; ++k) {
        e.means[k] = fflowi_scale(1 / ((s.count - 1) * e.volume), fflowi_sub(centre, s.corner[k]));
        e.spread +=
            e.volume * fflowi_quadratic(&e.resistivity, e.means[k]) / (s.count * (s.count + 1));
    }
    return e;
}

static double fflowi_rt0_mass(const fflowi_rt0_cell *e, int k, int l)
{
    return e->volume * fflowi_dot(e->means[k], fflowi_apply(&e->resistivity, e->means[l])) +
           e->spread;
}

static double fflowi_rt0_source_resistance(const fflowi_model *model, int cell)
{
    return fflowi_rt0_of(model, cell).spread;
}

static void fflowi_rt0_number_faces(const fflowi_model *model, fflowi_space *space)
{
    for (int side = 0, count = fflowi_side_count(space->mesh); side < count; ++side) {
        int other = space->topology->across[side];
        if (!fflowi_side_has_unknown(space, side) || space->unknowns[side] != FFLOWI_TO_BE_FREE)
            continue;
        if (other >= 0 && !fflowi_side_has_unknown(space, other))
            space->unknowns[side] = FFLOWI_INTERFACE;
        else
            space->unknowns[side] = other >= 0 && other < side && !model->is_fault[side]
                                        ? space->unknowns[other]
                                        : space->count++;
    }
}

static inline int fflowi_rt0_trace(const fflowi_space *space, int side, int *unknowns)
{
    unknowns[0] = space->unknowns[side];
    return unknowns[0] == FFLOWI_INTERFACE ? fflowi_p1_trace(space, side, unknowns) : 1;
}

/* An interface face's corners have 1 / dim of its function each. */
static void fflowi_rt0_basis(const fflowi_space *space, int cell, fflowi_basis *basis)
{
    int dim = space->mesh->dim;
    fflowi_vec barycentric[FFLOWI_MAX_CORNERS];
    FFLOWI_COPY(barycentric, basis->gradients, FFLOWI_MAX_CORNERS);
    basis->count = 0;
    for (int k = 0; k <= dim; ++k) {
        int unknowns[FFLOW_MAX_DIM],
            count = fflowi_rt0_trace(space, cell * (dim + 1) + k, unknowns);
        for (int i = 0; i < count; ++i) {
            int m = count > 1 ? fflowi_find(basis->unknowns, basis->count, unknowns[i]) : -1;
            fflowi_vec gradient = fflowi_scale(count > 1 ? -1 : -dim, barycentric[k]);
            if (m >= 0) {
                basis->gradients[m] = fflowi_step(basis->gradients[m], 1, gradient);
            } else {
                basis->unknowns[basis->count] = unknowns[i];
                basis->gradients[basis->count++] = gradient;
            }
        }
    }
}

/* With face means m, corner k has m_k + sum_j (m_j - m_k). */
static void fflowi_rt0_corner_values(const fflowi_space *space, int cell, const double *x,
                                     double *values)
{
    int count = space->mesh->dim + 1, first = cell * count;
    const int *unknowns = space->unknowns + first;
    for (int k = 0; k < count; ++k)
        values[k] = unknowns[k] != FFLOWI_INTERFACE ? x[unknowns[k]]
                                                    : fflowi_side_mean(space, first + k, x);
    double base = values[0], sum = 0;
    for (int k = 0; k < count; ++k)
        sum += values[k] -= base;
    for (int k = 0; k < count; ++k)
        values[k] = base + (sum - (count - 1) * values[k]);
}

static void fflowi_rt0_load(const fflowi_space *space, int cell, double amount,
                            const double *weights, double *load)
{
    for (int k = 0, dim = space->mesh->dim; k <= dim; ++k)
        fflowi_load_side(space, cell * (dim + 1) + k, amount * (1 - dim * weights[k]), load);
}

static const fflowi_finite_element fflowi_rt0 = {
    fflowi_rt0_number_faces,  fflowi_rt0_trace, fflowi_rt0_basis,
    fflowi_rt0_corner_values, fflowi_rt0_load,  fflowi_rt0_source_resistance};

#endif /* FFLOW_FLOW_RT0_H */

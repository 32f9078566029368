/* Brings a broken linear function towards the least energy that a space of linear functions allows,
 * by a few steps of conjugate gradients, with no matrix but each cell's own.
 *
 * The P1 functions have an unknown at each corner. The Crouzeix-Raviart functions have one on each
 * side, and dim^2 times the same matrix. */
#ifndef FFLOW_FLOW_ANALYSIS_RELAX_H
#define FFLOW_FLOW_ANALYSIS_RELAX_H

#include "../../sparse/vector_simd.h"
#include "../model/model.h"

#define FFLOWI_MAX_RELAXATIONS 16
#define FFLOWI_SETTLED 0.15

/* A term conductance (offset + x[behind] - x[ahead])^2, charged to a cell. */
typedef struct fflowi_spring {
    int behind, ahead, cell;
    double conductance, offset;
} fflowi_spring;

typedef struct fflowi_relaxation {
    int width, cell_count;
    const double
        *couplings;      /* [cells * pairs] -|cell| grad lambda_m . K grad lambda_n, for n < m */
    double factor;       /* on them */
    const int *unknowns; /* [cells * width] */
    int count;           /* of them; one more stands for 0 */
    fflowi_spring *springs;
    int spring_count;
    double *x, *residual, *inverse_diagonal; /* the last is 0 where x is fixed */
} fflowi_relaxation;

/* y[k] -= the rate out of a cell's unknown k, for values v. Returns their energy. */
FFLOWI_INLINE double fflowi_cell_product(int width, const double *couplings, const double *v,
                                         double *y)
{
    double energy = 0;
    FFLOWI_UNROLL
    for (int m = 1; m < width; ++m) {
        FFLOWI_UNROLL
        for (int n = 0; n < m; ++n) {
            double rate = *couplings++ * (v[m] - v[n]);
            y[m] -= rate;
            y[n] += rate;
            energy += rate * (v[m] - v[n]);
        }
    }
    return energy;
}

/* y -= A (x + offsets), where offsets[entry] may be NULL. With `energies`, adds each cell's. */
FFLOWI_INLINE void fflowi_cell_products(const fflowi_relaxation *r, int width, const double *x,
                                        const double *offsets, double *y, double *energies)
{
    double factor = r->factor;
    for (int cell = 0; cell < r->cell_count; ++cell) {
        const int *unknowns = FFLOWI_ROW(r->unknowns, cell, width);
        double v[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0}, rates[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0};
        FFLOWI_UNROLL
        for (int k = 0; k < width; ++k)
            v[k] = (x ? x[unknowns[k]] : 0) + (offsets ? FFLOWI_ROW(offsets, cell, width)[k] : 0);
        double energy = fflowi_cell_product(
            width, FFLOWI_ROW(r->couplings, cell, width * (width - 1) / 2), v, rates);
        FFLOWI_UNROLL
        for (int k = 0; k < width; ++k)
            y[unknowns[k]] += factor * rates[k];
        if (energies)
            energies[cell] += factor * energy;
    }
}

/* The same with the springs, whose offsets count if `is_offset`. Fixed widths unroll the loops. */
static void fflowi_subtract_energy_gradient(const fflowi_relaxation *r, const double *x,
                                            bool is_offset, const double *offsets, double *y,
                                            double *energies)
{
    if (x && !offsets && !energies && r->width == 4)
        fflowi_cell_products(r, 4, x, NULL, y, NULL);
    else if (x && !offsets && !energies && r->width == 3)
        fflowi_cell_products(r, 3, x, NULL, y, NULL);
    else if (r->width == 4)
        fflowi_cell_products(r, 4, x, offsets, y, energies);
    else if (r->width == 3)
        fflowi_cell_products(r, 3, x, offsets, y, energies);
    else
        fflowi_cell_products(r, 2, x, offsets, y, energies);
    for (const fflowi_spring *s = r->springs; s < r->springs + r->spring_count; ++s) {
        double stretch = (is_offset ? s->offset : 0) + (x ? x[s->behind] - x[s->ahead] : 0);
        y[s->behind] -= s->conductance * stretch;
        y[s->ahead] += s->conductance * stretch;
        if (energies)
            energies[s->cell] += s->conductance * stretch * stretch;
    }
}

/* A cell's diagonal: each unknown's sum of couplings. */
FFLOWI_INLINE void fflowi_cell_diagonal(const fflowi_relaxation *r, int cell, double *sums)
{
    static const double none[3] = {0, 0, 0};
    int width = r->width;
    const double *c = FFLOWI_ROW(r->couplings, cell, width * (width - 1) / 2),
                 *third = width > 2 ? c + 1 : none, *fourth = width > 3 ? c + 3 : none;
    sums[0] = c[0] + third[0] + fourth[0];
    sums[1] = c[0] + third[1] + fourth[1];
    sums[2] = third[0] + third[1] + fourth[2];
    sums[3] = fourth[0] + fourth[1] + fourth[2];
}

/* Adds the diagonal of the cells and springs to d. */
static void fflowi_add_diagonal(const fflowi_relaxation *r, double *d)
{
    for (int cell = 0; cell < r->cell_count; ++cell) {
        double sums[FFLOWI_MAX_CORNERS];
        fflowi_cell_diagonal(r, cell, sums);
        for (int k = 0; k < r->width; ++k)
            d[FFLOWI_ROW(r->unknowns, cell, r->width)[k]] += r->factor * sums[k];
    }
    for (const fflowi_spring *s = r->springs; s < r->springs + r->spring_count; ++s) {
        d[s->behind] += s->conductance;
        d[s->ahead] += s->conductance;
    }
}

/* Relaxes x from 0. `energy` is that at the start if it is to be used up, or else 0. Sets *is_done
 * once two steps in a row gain little beside what is left, or else beside what has been gained. */
static fflow_status fflowi_relax(fflow_context *ctx, const fflowi_relaxation *r, double energy,
                                 double negligible, bool *is_done)
{
    int n = r->count + 1;
    double *p = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)n), *q = p + n, gained = 0, gain = 0,
           squares = 0, alpha = 0;
    FFLOWI_NEED(p);
    *is_done = false;
    for (int step = 0; step < FFLOWI_MAX_RELAXATIONS && !*is_done; ++step) {
        double before = squares, last_gain = gain;
        squares = 0;
        for (int i = 0; i < n; ++i) {
            r->residual[i] += alpha * q[i];
            squares += r->residual[i] * r->residual[i] * r->inverse_diagonal[i];
        }
        double beta = step > 0 ? squares / before : 0;
        for (int i = 0; i < n; ++i) {
            p[i] = r->residual[i] * r->inverse_diagonal[i] + beta * p[i];
            q[i] = 0;
        }
        fflowi_subtract_energy_gradient(r, p, false, NULL, q, NULL);
        double curvature = -fflowi_inner(n, p, q);
        alpha = curvature > 0 ? squares / curvature : 0;
        fflowi_combine(n, alpha, p, 1, r->x);
        gained += gain = alpha * squares;
        *is_done =
            alpha == 0 ||
            (step > 0 && gain + last_gain < FFLOWI_SETTLED * fabs(energy - gained) + negligible);
    }
    fflow_free(ctx, p);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ANALYSIS_RELAX_H */

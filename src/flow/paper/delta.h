/* The regularised delta of a fault, section 3.2 of the paper: a Gaussian across the fault, times a
 * window along each of its tangents tau,
 *
 *     delta = gauss(x_n) prod_tau step(x_tau - lower_tau) step(upper_tau - x_tau) */
#ifndef FFLOW_FLOW_DELTA_H
#define FFLOW_FLOW_DELTA_H

#include "../../base/dense.h"

#define FFLOWI_ROOT_TWO_PI 2.50662827463100050242

/* gauss(x) = exp(-x^2 / (2 eps^2)) / (sqrt(2 pi) eps) */
static inline double fflowi_gauss(double x, double epsilon)
{
    return exp(-x * x / (2 * epsilon * epsilon)) / (FFLOWI_ROOT_TWO_PI * epsilon);
}

/* step(x) = (1 + erf(x / (sqrt(2 pi) eps_tau))) / 2 */
static inline double fflowi_smooth_step(double x, double epsilon)
{
    double z = x / (FFLOWI_ROOT_TWO_PI * epsilon);
    return z > 6 ? 1 : 0.5 * erfc(-z);
}

static double fflowi_smooth_step_slope(double x, double epsilon)
{
    return fflowi_gauss(x, sqrt(FFLOWI_PI) * epsilon);
}

/* A vector's components in the delta's frame: across the fault, then along its tangents. */
static inline fflowi_vec fflowi_delta_turn(const fflow_delta *delta, fflowi_vec v)
{
    fflowi_vec local = {{0, 0, 0}};
    for (int i = 0; i < delta->dim; ++i)
        local.at[i] = fflowi_dot(v, fflowi_vec_load(delta->dim, delta->axes[i]));
    return local;
}

/* A point in that frame: (x_n, x_tau). */
static fflowi_vec fflowi_delta_frame(const fflow_delta *delta, fflowi_vec x)
{
    return fflowi_delta_turn(delta, fflowi_sub(x, fflowi_vec_load(delta->dim, delta->origin)));
}

/* The delta at an x in its frame, and by the product rule its derivatives there. */
static double fflowi_delta_local(const fflow_delta *delta, fflowi_vec x, fflowi_vec *slopes)
{
    double value = fflowi_gauss(x.at[0], delta->epsilon), tau = delta->epsilon_tau;
    *slopes = fflowi_vec_of(-x.at[0] / (delta->epsilon * delta->epsilon) * value, 0, 0);
    for (int i = 1; i < delta->dim; ++i) {
        double above = x.at[i] - delta->lower[i], below = delta->upper[i] - x.at[i];
        double rise = fflowi_smooth_step(above, tau), fall = fflowi_smooth_step(below, tau);
        *slopes = fflowi_scale(rise * fall, *slopes);
        slopes->at[i] = value * (fflowi_smooth_step_slope(above, tau) * fall -
                                 rise * fflowi_smooth_step_slope(below, tau));
        value *= rise * fall;
    }
    return value;
}

FFLOW_API double fflow_delta_at(const fflow_delta *delta, const double *x, double *slopes)
{
    fflowi_vec found;
    double value = fflowi_delta_local(
        delta, fflowi_delta_frame(delta, fflowi_vec_copy(delta->dim, x)), &found);
    if (slopes)
        FFLOWI_COPY(slopes, found.at, delta->dim);
    return value;
}

#endif /* FFLOW_FLOW_DELTA_H */

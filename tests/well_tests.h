/* Closed forms for a well of unit rate that starts at time 0, with unit permeability and storage.
 */
#ifndef WELL_TESTS_H
#define WELL_TESTS_H

#include "problems.h"

/* Theis: E1(u) / (4 pi) with u = r^2 / (4 t). E1(u) is the integral of exp(-u e^s) over s > 0. */
static inline double theis(double r, double t)
{
    if (t <= 0)
        return 0;
    double u = r * r / (4 * t), step = fmax(log(40 / u), 0) / 2000, sum = exp(-u);
    for (int i = 1; i < 2000; ++i)
        sum += (i % 2 ? 4 : 2) * exp(-u * exp(i * step));
    return sum * step / 3 / (4 * PI);
}

/* Stehfest's inversion of a Laplace transform, with twelve terms. */
static inline double invert(double (*transform)(double s, const double *data), const double *data,
                            double t)
{
    double sum = 0;
    for (int i = 1; i <= 12; ++i)
        for (int k = (i + 1) / 2; k <= i && k <= 6; ++k)
            sum += (i % 2 ? -1 : 1) * pow(k, 6) * tgamma(2 * k + 1) /
                   (tgamma(7 - k) * tgamma(k + 1) * tgamma(k) * tgamma(i - k + 1) *
                    tgamma(2 * k - i + 1)) *
                   transform(i * log(2) / t, data);
    return sum * log(2) / t;
}

/* At (x, 0), for a well at (-d, 0) and a fault x = 0; data is x, d and its transmissibility. The
 * cosine transform in y is undone with the wave number sqrt(s) sinh(angle). */
static inline double beside_leaky_fault(double s, const double *data)
{
    double x = data[0], d = data[1], sum = 0;
    for (int i = 0; i < 400; ++i) {
        double g = sqrt(s) * cosh((i + 0.5) / 20), reflected = g / (g + 2 * data[2]);
        sum += x < 0 ? exp(-g * fabs(x + d)) + reflected * exp(-g * (d - x))
                     : (1 - reflected) * exp(-g * (x + d));
    }
    return sum / 20 / (2 * PI * s);
}

#endif

/* What the paper leaves open: where the delta is negligible, and the quadrature. */
#ifndef FFLOW_FLOW_TUNING_H
#define FFLOW_FLOW_TUNING_H

#include "../../mesh/quadrature.h"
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

#endif /* FFLOW_FLOW_TUNING_H */

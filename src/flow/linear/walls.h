/* Aggregation among conduits. Two RT0 walls that hardly resist are tied to each other so stiffly
 * that all their other couplings look weak, and the conduit between them would not be coarsened as
 * one path. So strength is judged as if that tie were not there, and the conduits choose first. */
#ifndef FFLOW_FLOW_LINEAR_WALLS_H
#define FFLOW_FLOW_LINEAR_WALLS_H

#include "../../sparse/amg.h"
#include "../fem/equations.h"

static fflow_status fflowi_amg_across_walls(fflow_context *ctx, const fflowi_equations *eq,
                                            double strength, fflow_preconditioner **result)
{
    const fflow_csr *a = eq->matrix;
    const fflowi_extras *extras = eq->space.extras;
    double *scales = FFLOWI_NEW(ctx, NULL, double, a->row_count);
    FFLOWI_NEED(scales);
    for (const fflowi_link *l = extras->links; l < extras->links + extras->link_count; ++l)
        if (l->ahead >= 0 && l->ahead < extras->first && l->behind < extras->first) {
            scales[l->behind] += l->conductance;
            scales[l->ahead] += l->conductance;
        }
    for (int row = 0; row < a->row_count; ++row) {
        double diagonal = fflowi_csr_diagonal(a, row);
        scales[row] = 1 / sqrt(fflowi_max(diagonal - scales[row], 1e-9 * diagonal));
    }
    fflowi_prolongator *prolongator = NULL;
    fflow_csr *coarse = NULL;
    if (a->row_count > 0)
        FFLOWI_TRY(fflowi_coarsen(ctx, a, scales, strength, extras->first, &prolongator, &coarse));
    fflow_free(ctx, scales);
    return fflowi_amg_build(ctx, a, strength / 2, prolongator, coarse, result);
}

#endif /* FFLOW_FLOW_LINEAR_WALLS_H */

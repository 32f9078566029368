/* How far apart two solutions are. */
#ifndef FFLOW_FLOW_DISTANCE_H
#define FFLOW_FLOW_DISTANCE_H

#include "../../mesh/quadrature.h"
#include "../fem/sample.h"

/* Like a probe, but tries *cell first. Returns false outside the mesh. */
static bool fflowi_probe_near(const fflowi_result *r, fflowi_vec x, int *cell, fflow_sample *sample)
{
    double weights[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0};
    fflowi_simplex s = fflowi_cell_simplex(r->solution.mesh, *cell);
    if (fflowi_simplex_weights(&s, x, weights) < 0)
        *cell = fflowi_locate(r->locator, x, weights);
    if (*cell >= 0)
        fflowi_sample_cell(r, *cell, weights, sample);
    return *cell >= 0;
}

static fflow_status fflowi_distance_between(fflow_context *ctx, const fflow_solution *solution,
                                            const fflow_solution *reference, double *pressure,
                                            double *velocity)
{
    const fflow_mesh *mesh = reference->mesh;
    fflowi_rule rule = fflowi_corner_rule(mesh->dim + 1);
    double pressures = 0, velocities = 0, weights[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0};
    if (solution->mesh->dim != mesh->dim)
        return FFLOWI_REJECT(ctx, NULL, "the two solutions differ in dimension");
    for (int cell = 0, near = 0; cell < mesh->cell_count; ++cell) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        for (int q = 0; q < rule.count; ++q) {
            double volume = fflowi_rule_point(&rule, q, weights) * fabs(fflowi_simplex_volume(&s));
            fflowi_vec x = fflowi_simplex_point(&s, weights);
            fflow_sample own, other;
            if (!fflowi_probe_near((const fflowi_result *)solution->internal, x, &near, &own))
                return FFLOWI_REJECT(ctx, NULL,
                                     "the reference's point %P is outside the solution's mesh",
                                     mesh->dim, x.at);
            fflowi_sample_cell((const fflowi_result *)reference->internal, cell, weights, &other);
            pressures += volume * (own.pressure - other.pressure) * (own.pressure - other.pressure);
            velocities += volume * fflowi_distance_squared(fflowi_vec_load(3, own.velocity),
                                                           fflowi_vec_load(3, other.velocity));
        }
    }
    *pressure = sqrt(pressures);
    *velocity = sqrt(velocities);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_DISTANCE_H */

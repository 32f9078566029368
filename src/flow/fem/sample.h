/* Reading a solution at points and at nodes. */
#ifndef FFLOW_FLOW_SAMPLE_H
#define FFLOW_FLOW_SAMPLE_H

#include "solution.h"

static fflowi_vec fflowi_velocity_at(const fflowi_result *r, int cell, const double *weights)
{
    const fflow_mesh *mesh = r->solution.mesh;
    int dim = mesh->dim;
    fflowi_vec u = fflowi_vec_load(dim, FFLOWI_ROW(r->velocities, cell, dim));
    if (r->corner_velocities) {
        u = fflowi_vec_of(0, 0, 0);
        for (int k = 0; k <= dim; ++k)
            /* NOLINTNEXTLINE(*CallAndMessage): there are dim + 1 weights */
            u = fflowi_step(
                u, weights[k],
                fflowi_vec_load(dim, FFLOWI_ROW(r->corner_velocities, cell * (dim + 1) + k, dim)));
    } else if (r->divergences) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        u = fflowi_step(u, r->divergences[cell] / dim,
                        fflowi_sub(fflowi_simplex_point(&s, weights), fflowi_simplex_centre(&s)));
    }
    return u;
}

static void fflowi_sample_cell(const fflowi_result *r, int cell, const double *weights,
                               fflow_sample *sample)
{
    int count = r->solution.mesh->dim + 1;
    const double *corners = FFLOWI_ROW(r->corners, cell, count);
    double rise = 0;
    for (int k = 1; k < count && k < FFLOWI_MAX_CORNERS; ++k)
        rise += weights[k] * (corners[k] - corners[0]);
    sample->pressure = corners[0] + rise;
    sample->cell = cell;
    fflowi_vec_store(3, fflowi_velocity_at(r, cell, weights), sample->velocity);
}

FFLOW_API int fflow_solution_probe(const fflow_solution *solution, const double *x,
                                   fflow_sample *sample)
{
    const fflowi_result *r = (const fflowi_result *)solution->internal;
    double weights[FFLOWI_MAX_CORNERS];
    int cell = fflow_locator_find(r->locator, x, weights);
    if (cell >= 0)
        fflowi_sample_cell(r, cell, weights, sample);
    return cell >= 0;
}

FFLOW_API int fflow_solution_probe_conduit(const fflow_solution *solution, int fault,
                                           const double *x, fflow_sample *sample)
{
    const fflowi_result *r = (const fflowi_result *)solution->internal;
    return FFLOWI_IF(CONDUITS, fflowi_probe_conduit(solution, r->conduits, fault, x, sample), 0);
}

/* The means over the cells at each node, run so that equal values stay exactly as they are. */
static fflow_status fflowi_average_at_nodes(fflow_context *ctx, const fflow_solution *solution,
                                            double *pressures, double *velocities)
{
    int dim = solution->mesh->dim, *counts = FFLOWI_NEW(ctx, NULL, int, solution->node_count);
    FFLOWI_NEED(counts);
    for (int entry = 0, end = fflowi_side_count(solution->mesh); entry < end; ++entry) {
        int node = solution->corner_nodes[entry], count = ++counts[node];
        for (int i = pressures ? -1 : 0; i < (velocities ? dim : 0); ++i) {
            double *mean = i < 0 ? &pressures[node] : &FFLOWI_ROW(velocities, node, dim)[i];
            double value = i < 0 ? solution->corner_pressures[entry]
                                 : FFLOWI_ROW(solution->cell_velocities, entry / (dim + 1), dim)[i];
            *mean = count == 1 ? value : *mean + (value - *mean) / count;
        }
    }
    fflow_free(ctx, counts);
    return FFLOW_OK;
}

FFLOW_API fflow_status fflow_solution_at_nodes(fflow_context *ctx, const fflow_solution *solution,
                                               double *pressures, double *velocities)
{
    fflowi_enter(ctx);
    return fflowi_average_at_nodes(ctx, solution, pressures, velocities);
}

#endif /* FFLOW_FLOW_SAMPLE_H */

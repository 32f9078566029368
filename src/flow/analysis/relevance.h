/* A well's dissipation has no bound, and would swamp that of the flow which the user asks about. So
 * the estimate weights each cell by min(1, r / reach)^3, with r its distance from the nearest well.
 * A bore counts in full.
 */
#ifndef FFLOW_FLOW_ANALYSIS_RELEVANCE_H
#define FFLOW_FLOW_ANALYSIS_RELEVANCE_H

#include "../../mesh/locate.h"
#include "../model/problem.h"

/* Scratch weights[cells], or NULL if there are no wells. */
static fflow_status fflowi_weigh_cells(fflow_context *ctx, const fflow_problem *problem,
                                       const fflow_locator *locator, double **result)
{
    const fflow_mesh *mesh = locator->mesh;
    double *weights = *result =
        problem->well_count ? FFLOWI_NEW_RAW(ctx, NULL, double, mesh->cell_count) : NULL;
    FFLOWI_NEED(weights || !problem->well_count);
    for (int cell = 0; weights && cell < mesh->cell_count; ++cell)
        weights[cell] = 1;
    for (int w = 0; weights && w < problem->well_count; ++w) {
        fflowi_vec x = fflowi_vec_load(mesh->dim, problem->wells[w].at);
        double corners[FFLOWI_MAX_CORNERS];
        if (fflowi_is_bore(&problem->wells[w]))
            continue;
        int cell = fflowi_locate(locator, x, corners);
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell < 0 ? 0 : cell);
        double reach =
            fflowi_max(2 * fflowi_simplex_diameter(&s),
                       0.03 * fflowi_box_diagonal(&mesh->extent) / sqrt(problem->well_count));
        fflowi_search search = fflowi_search_near(x, reach);
        while (mesh->dim > 1 && (cell = fflowi_search_next(locator->tree, &search)) >= 0) {
            double ratio = fflowi_norm(fflowi_sub(fflowi_cell_centre(mesh, cell), x)) / reach;
            weights[cell] = fflowi_min(weights[cell], ratio * ratio * ratio);
        }
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ANALYSIS_RELEVANCE_H */

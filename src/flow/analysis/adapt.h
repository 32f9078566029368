/* Refinement to an accuracy: bound the error, bisect the cells that hold most of it, repeat. */
#ifndef FFLOW_FLOW_ADAPT_H
#define FFLOW_FLOW_ADAPT_H

#include "../meshing/geometry.h"
#include "bounds.h"

/* Without a limit from the caller, refinement stops here, at about 8 GB in 3D. */
#define FFLOWI_DEFAULT_ADAPTED_CELLS 10000000
#define FFLOWI_MAX_ADAPTATIONS 100

/* Bounds on a geometry's mesh. */
typedef struct fflowi_estimate {
    fflow_bounds bounds;
    double *errors; /* [cells] squared */
} fflowi_estimate;

/* A scratch estimate. */
static fflow_status fflowi_estimate_create(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_geometry *geometry,
                                           const fflowi_simplex *well_cells, int step,
                                           fflowi_estimate **result)
{
    const fflow_mesh *mesh = &geometry->domain->topology->mesh;
    fflowi_estimate *estimate = *result = FFLOWI_NEW(ctx, NULL, fflowi_estimate, 1);
    FFLOWI_NEED(estimate);
    estimate->errors = FFLOWI_NEW_RAW(ctx, estimate, double, mesh->cell_count);
    FFLOWI_NEED(estimate->errors);
    fflowi_model *model;
    FFLOWI_TRY(fflowi_model_create(ctx, problem, geometry, false, well_cells, &model));
    FFLOWI_TRY(fflowi_find_bounds(ctx, model, *geometry->nodes, &problem->options,
                                  &estimate->bounds, estimate->errors));
    fflow_free(ctx, model);
    fflow_progress progress = {FFLOW_STAGE_BOUNDS,
                               0,
                               step,
                               mesh->vertex_count,
                               mesh->cell_count,
                               estimate->bounds.lower,
                               estimate->bounds.upper};
    return fflowi_report(ctx, &progress);
}

/* The threshold above which the errors make up `share` of their sum (Doerfler), by bisection. */
static double fflowi_error_threshold(const double *errors, int count, double share)
{
    double total = fflowi_mean(errors, count) * count, low = (1 - share) * total / count,
           high = total;
    for (int step = 0; step < 12; ++step) {
        double middle = sqrt(low * high), sum = 0;
        for (int i = 0; i < count; ++i)
            sum += errors[i] >= middle ? errors[i] : 0;
        if (sum >= share * total)
            low = middle;
        else
            high = middle;
    }
    return low * (1 - 1e-9);
}

/* How often to bisect each cell: more for those far above the threshold, as at a fault's tip, and
 * never down to where the coordinates' rounding would tell. Returns how many are to be. */
static int fflowi_choose_depths(const fflow_mesh *mesh, const fflowi_estimate *estimate,
                                double accuracy, unsigned char *depths)
{
    /* A bisection takes off about a third of a cell's error, so near the goal fewer are needed. */
    double share = fflowi_min(0.6, fflowi_max(0.2, 4 * (1 - accuracy / estimate->bounds.gap)));
    double threshold = fflowi_error_threshold(estimate->errors, mesh->cell_count, share);
    double smallest =
        1e-8 * fflowi_box_diagonal(&mesh->extent) + 1e3 * fflowi_box_resolution(&mesh->extent);
    int count = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        double excess = estimate->errors[cell] / threshold;
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        bool is_marked = excess >= 1 && fflowi_simplex_diameter(&s) > smallest;
        depths[cell] =
            (unsigned char)(is_marked ? 1 + (excess > 3) + (excess > 8) + (excess > 20) : 0);
        count += is_marked;
    }
    return count;
}

/* The next scratch geometry, or FFLOW_OVER_LIMIT if there is none to be had. */
static fflow_status fflowi_refine_geometry(fflow_context *ctx, const fflow_problem *problem,
                                           const fflowi_geometry *coarse,
                                           const fflowi_estimate *estimate,
                                           fflowi_geometry **result)
{
    const fflowi_topology *topology = coarse->domain->topology;
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_MESH, 0, 0));

    unsigned char *depths = FFLOWI_NEW_RAW(ctx, NULL, unsigned char, topology->mesh.cell_count);
    FFLOWI_NEED(depths);
    double resolved =
        fflowi_mean(estimate->errors, topology->mesh.cell_count) * topology->mesh.cell_count;
    if (resolved < 0.01 * (estimate->bounds.upper - estimate->bounds.lower) ||
        fflowi_choose_depths(&topology->mesh, estimate, problem->options.accuracy, depths) == 0)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "rounding errors allow no better");
    fflowi_domain *domain;
    FFLOWI_TRY(fflowi_domain_refine(ctx, problem, coarse->domain, depths, &domain));
    fflow_free(ctx, depths);
    if (ctx->limits.cells == 0 && domain->topology->mesh.cell_count > FFLOWI_DEFAULT_ADAPTED_CELLS)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT,
                           "refinement stops at %d cells unless a cell limit is set",
                           FFLOWI_DEFAULT_ADAPTED_CELLS);
    return fflowi_geometry_create(ctx, domain, problem->fault_count, result);
}

/* Replaces a scratch geometry and its estimate with finer ones until the gap is small enough. At a
 * limit they stay the last good ones, and *shortfall gets the reason. */
static fflow_status fflowi_adapt(fflow_context *ctx, const fflow_problem *problem,
                                 const fflowi_simplex *well_cells, fflowi_geometry **geometry,
                                 fflowi_estimate **estimate, fflow_error *shortfall)
{
    for (int step = 1; (*estimate)->bounds.gap > problem->options.accuracy; ++step) {
        fflowi_mark mark = fflowi_mark_scratch(ctx);
        fflowi_geometry *finer = NULL;
        fflowi_estimate *better = NULL;
        fflow_status status =
            step > FFLOWI_MAX_ADAPTATIONS
                ? FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "refinement stops after %d steps",
                              FFLOWI_MAX_ADAPTATIONS)
                : fflowi_refine_geometry(ctx, problem, *geometry, *estimate, &finer);
        if (status == FFLOW_OK)
            status = fflowi_estimate_create(ctx, problem, finer, well_cells, step, &better);
        if (status == FFLOW_OVER_LIMIT || status == FFLOW_OUT_OF_MEMORY) {
            *shortfall = ctx->error;
            fflowi_release(ctx, mark);
            break;
        }
        FFLOWI_TRY(status);
        if ((*geometry)->domain->inactive)
            fflowi_adopt(finer->domain, finer->domain->inactive = (*geometry)->domain->inactive);
        fflow_free(ctx, *geometry);
        fflow_free(ctx, *estimate);
        *geometry = finer;
        *estimate = better;
    }
    fflowi_settle_domain(ctx, (*geometry)->domain);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ADAPT_H */

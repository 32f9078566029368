/* Refinement to a given accuracy: bound the error, bisect the cells that hold most of it, repeat.
 */
#ifndef FFLOW_FLOW_ADAPT_H
#define FFLOW_FLOW_ADAPT_H

#include "../model/setting.h"
#include "bounds.h"

/* Without a limit from the caller, refinement stops here, at about 8 GB in 3D. */
#define FFLOW_DEFAULT_ADAPTED_CELLS 10000000
#define FFLOW_MAX_ADAPTATIONS 100

/* Bounds on a setting's mesh. */
typedef struct fflow_estimate {
    fflow_bounds bounds;
    double *errors; /* [cells] squared */
} fflow_estimate;

/* A scratch estimate. */
static fflow_status fflow_estimate_create(fflow_context *ctx, const fflow_problem *problem,
                                          fflow_setting *setting, const fflow_simplex *well_cells,
                                          int step, fflow_estimate **result)
{
    const fflow_mesh *mesh = &setting->domain->grid->mesh;
    fflow_estimate *estimate = *result = FFLOW_NEW(ctx, NULL, fflow_estimate, 1);
    if (!estimate)
        return FFLOW_OUT_OF_MEMORY;
    estimate->errors = FFLOW_NEW_RAW(ctx, estimate, double, mesh->cell_count);
    if (!estimate->errors)
        return FFLOW_OUT_OF_MEMORY;
    fflow_model *model;
    FFLOW_TRY(fflow_model_create(ctx, problem, setting, well_cells, true, &model));
    FFLOW_TRY(fflow_find_bounds(ctx, model, *setting->nodes, &problem->options, &estimate->bounds,
                                estimate->errors));
    fflow_free(ctx, model);
    fflow_progress progress = {FFLOW_STAGE_BOUNDS,
                               0,
                               step,
                               mesh->vertex_count,
                               mesh->cell_count,
                               estimate->bounds.lower,
                               estimate->bounds.upper};
    return fflow_report(ctx, &progress);
}

/* The threshold above which the errors make up `share` of their sum (Doerfler), by bisection. */
static double fflow_error_threshold(const double *errors, int count, double share)
{
    double total = fflow_mean(errors, count) * count, low = (1 - share) * total / count,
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
static int fflow_choose_depths(const fflow_mesh *mesh, const fflow_estimate *estimate,
                               double accuracy, unsigned char *depths)
{
    /* A bisection takes off about a third of a cell's error, so near the goal fewer are needed. */
    double share = fflow_min(0.6, fflow_max(0.2, 4 * (1 - accuracy / estimate->bounds.gap)));
    double threshold = fflow_error_threshold(estimate->errors, mesh->cell_count, share);
    double smallest =
        1e-8 * fflow_box_diagonal(&mesh->extent) + 1e3 * fflow_box_resolution(&mesh->extent);
    int count = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        double excess = estimate->errors[cell] / threshold;
        fflow_simplex s = fflow_cell_simplex(mesh, cell);
        bool is_marked = excess >= 1 && fflow_simplex_diameter(&s) > smallest;
        depths[cell] =
            (unsigned char)(is_marked ? 1 + (excess > 3) + (excess > 8) + (excess > 20) : 0);
        count += is_marked;
    }
    return count;
}

/* The next scratch setting, or FFLOW_OVER_LIMIT if there is none to be had. */
static fflow_status fflow_refine_setting(fflow_context *ctx, const fflow_problem *problem,
                                         const fflow_setting *coarse,
                                         const fflow_estimate *estimate, fflow_setting **result)
{
    const fflow_grid *grid = coarse->domain->grid;
    FFLOW_TRY(fflow_report_stage(ctx, FFLOW_STAGE_MESH, 0, 0));
    fflow_domain *domain = FFLOW_NEW(ctx, NULL, fflow_domain, 1);
    unsigned char *depths = FFLOW_NEW_RAW(ctx, NULL, unsigned char, grid->mesh.cell_count);
    int *fault_groups = FFLOW_NEW_RAW(ctx, domain, int, problem->fault_count);
    if (!domain || !depths || !fault_groups)
        return FFLOW_OUT_OF_MEMORY;
    double resolved = fflow_mean(estimate->errors, grid->mesh.cell_count) * grid->mesh.cell_count;
    if (resolved < 0.01 * (estimate->bounds.upper - estimate->bounds.lower) ||
        fflow_choose_depths(&grid->mesh, estimate, problem->options.accuracy, depths) == 0)
        return FFLOW_FAIL(ctx, FFLOW_OVER_LIMIT, "rounding errors allow no better");
    fflow_grid *fine;
    FFLOW_TRY(fflow_refine_marked(ctx, grid, depths, 4, &fine));
    fflow_free(ctx, depths);
    if (ctx->limits.cells == 0 && fine->mesh.cell_count > FFLOW_DEFAULT_ADAPTED_CELLS)
        return FFLOW_FAIL(ctx, FFLOW_OVER_LIMIT,
                          "refinement stops at %d cells unless a cell limit is set",
                          FFLOW_DEFAULT_ADAPTED_CELLS);
    if (!problem->mesh)
        fine->mesh.parents = NULL;
    fflow_domain_replace_grid(ctx, domain, fine);
    domain->fault_groups =
        (int *)FFLOW_COPY(fault_groups, coarse->domain->fault_groups, problem->fault_count);
    return fflow_setting_create(ctx, domain, result);
}

/* Replaces a scratch setting and its estimate with finer ones until the gap is small enough. At a
 * limit they stay the last good ones, and *shortfall gets the reason. */
static fflow_status fflow_adapt(fflow_context *ctx, const fflow_problem *problem,
                                const fflow_simplex *well_cells, fflow_setting **setting,
                                fflow_estimate **estimate, fflow_error *shortfall)
{
    for (int step = 1; (*estimate)->bounds.gap > problem->options.accuracy; ++step) {
        fflow_mark mark = fflow_mark_scratch(ctx);
        fflow_setting *finer = NULL;
        fflow_estimate *better = NULL;
        fflow_status status =
            step > FFLOW_MAX_ADAPTATIONS
                ? FFLOW_FAIL(ctx, FFLOW_OVER_LIMIT, "refinement stops after %d steps",
                             FFLOW_MAX_ADAPTATIONS)
                : fflow_refine_setting(ctx, problem, *setting, *estimate, &finer);
        if (status == FFLOW_OK)
            status = fflow_estimate_create(ctx, problem, finer, well_cells, step, &better);
        if (status == FFLOW_OVER_LIMIT || status == FFLOW_OUT_OF_MEMORY) {
            *shortfall = ctx->error;
            fflow_release(ctx, mark);
            return FFLOW_OK;
        }
        FFLOW_TRY(status);
        fflow_free(ctx, *setting);
        fflow_free(ctx, *estimate);
        *setting = finer;
        *estimate = better;
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ADAPT_H */

/* Refinement to an accuracy: bound the error, bisect the cells that hold most of it, repeat. */
#ifndef FFLOW_FLOW_ANALYSIS_ADAPT_H
#define FFLOW_FLOW_ANALYSIS_ADAPT_H

#include "../meshing/geometry.h"
#include "bounds.h"
#if FFLOWI_HAS(TUNED)
#include "predict.h"
#endif
#if FFLOWI_HAS(ESTIMATE)
#include "relevance.h"
#endif

/* Without a limit from the caller, refinement stops here, at about 8 GB in 3D. */
#define FFLOWI_DEFAULT_ADAPTED_CELLS 10000000
#define FFLOWI_MAX_ADAPTATIONS 100

/* What a mesh of no given size is refined to, and the cells that it may take. */
#define FFLOWI_CHOSEN_ERROR 0.02
#define FFLOWI_CHOSEN_DOUBT 2e-3 /* see fflowi_assessment.doubtful */
#define FFLOWI_CHOSEN_CELLS 300000

typedef struct fflowi_adaptation {
    const fflow_problem *problem;
    const fflowi_holder *well_cells;
    fflowi_geometry *geometry;     /* scratch */
    fflowi_assessment *assessment; /* of it */
    int step;
    bool is_leaping, lags; /* this step follows a forecast; one that did has fallen short */
    fflow_error shortfall; /* why the goal was not reached, if it was not */
} fflowi_adaptation;

/* The gap that refinement is to reach in a few large steps, or 0. */
static double fflowi_predicted_goal(const fflow_problem *problem)
{
    const fflow_options *options = &problem->options;
    if (!FFLOWI_HAS(TUNED) || !(options->predict || fflowi_wants_estimate(problem)))
        return 0;
    return fflowi_chooses_size(problem) ? FFLOWI_CHOSEN_ERROR : options->accuracy;
}

/* Whether loose solves have blurred the gap, or a small flow. */
static bool fflowi_is_blurred(const fflow_problem *problem, const fflowi_assessment *a, double goal)
{
    double largest = 0, smallest = HUGE_VAL;
    for (int b = 0; a->outflows && b < problem->boundary_count; ++b) {
        largest = fflowi_max(largest, FFLOWI_ROW(a->outflows, b, 3)[2]);
        if (problem->boundaries[b].kind != FFLOW_INFLOW)
            smallest = fflowi_min(smallest, FFLOWI_ROW(a->outflows, b, 3)[2]);
    }
    return a->is_loose && (a->noise > 0.02 * goal * a->bounds.lower || smallest < 0.01 * largest);
}

static fflow_status fflowi_assess_for(fflow_context *ctx, const fflow_problem *problem,
                                      const fflowi_geometry *geometry,
                                      const fflowi_holder *well_cells, double goal,
                                      fflowi_assessment **result)
{
    const fflow_mesh *mesh = &geometry->domain->topology->mesh;
    fflowi_assessment *a = *result = FFLOWI_NEW(ctx, NULL, fflowi_assessment, 1);
    FFLOWI_NEED(a && (a->errors = FFLOWI_NEW(ctx, a, double, mesh->cell_count)));
    double *weights = NULL;
    if (fflowi_chooses_size(problem))
        FFLOWI_NEED(a->slopes = FFLOWI_NEW(ctx, a, double, mesh->cell_count));
    if (fflowi_wants_estimate(problem)) {
        FFLOWI_NEED(a->shares = FFLOWI_NEW(ctx, a, double, mesh->cell_count));
        FFLOWI_NEED(a->outflows = FFLOWI_NEW(ctx, a, double, 3 * (size_t)problem->boundary_count));
        FFLOWI_TRY(
            FFLOWI_CALL(ESTIMATE, fflowi_weigh_cells, ctx, problem, geometry->locator, &weights));
    }
    fflowi_model *model;
    FFLOWI_TRY(fflowi_model_create(ctx, problem, geometry, false, well_cells, &model));
    FFLOWI_TRY(
        fflowi_find_bounds(ctx, model, *geometry->nodes, &problem->options, weights, goal, a));
    fflow_free(ctx, model);
    fflow_free(ctx, weights);
    return FFLOW_OK;
}

/* A scratch assessment. */
static fflow_status fflowi_assess(fflow_context *ctx, const fflow_problem *problem,
                                  const fflowi_geometry *geometry, const fflowi_holder *well_cells,
                                  int step, fflowi_assessment **result)
{
    const fflow_mesh *mesh = &geometry->domain->topology->mesh;
    double goal = fflowi_predicted_goal(problem);
    FFLOWI_TRY(fflowi_assess_for(ctx, problem, geometry, well_cells, goal, result));
    if (FFLOWI_HAS(TUNED) && fflowi_is_blurred(problem, *result, goal)) {
        fflow_free(ctx, *result);
        FFLOWI_TRY(fflowi_assess_for(ctx, problem, geometry, well_cells, 0, result));
    }
    const fflowi_assessment *a = *result;
    fflow_progress progress = {
        FFLOW_STAGE_BOUNDS, 0, step, mesh->vertex_count, mesh->cell_count, a->bounds.lower,
        a->bounds.upper};
    return fflowi_report(ctx, &progress);
}

/* The centre of the cell with the largest value. */
static fflowi_vec fflowi_worst_place(const fflow_mesh *mesh, const double *values)
{
    int worst = 0;
    for (int cell = 1; cell < mesh->cell_count; ++cell)
        worst = values[cell] > values[worst] ? cell : worst;
    return fflowi_cell_centre(mesh, worst);
}

/* How many times the goal the error is, and *errors, the cells' parts of it. With wells, the flow
 * away from them must have the accuracy too. With no accuracy, the pressure follows the flow. */
static double fflowi_excess_error(const fflowi_adaptation *d, const double **errors)
{
    const fflowi_assessment *a = d->assessment;
    double accuracy = d->problem->options.accuracy;
    bool is_by_shares = accuracy == 0 || (d->problem->well_count > 0 && a->error > a->bounds.gap);
    *errors = a->slopes;
    if (accuracy == 0 && a->error <= FFLOWI_CHOSEN_ERROR)
        return a->doubtful / FFLOWI_CHOSEN_DOUBT;
    *errors = is_by_shares ? a->shares : a->errors;
    return (is_by_shares ? a->error : a->bounds.gap) /
           (accuracy > 0 ? accuracy : FFLOWI_CHOSEN_ERROR);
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
 * never down to where the coordinates' rounding would tell. Returns false if none is to be, or if
 * those that are too small hold more error than the goal allows. */
static bool fflowi_choose_depths(const fflow_mesh *mesh, const double *errors, double excess_error,
                                 unsigned char *depths)
{
    /* A bisection takes off about a third of a cell's error, so near the goal fewer are needed. */
    double share = fflowi_min(0.6, fflowi_max(0.2, 4 * (1 - 1 / excess_error)));
    double threshold = fflowi_error_threshold(errors, mesh->cell_count, share);
    double smallest =
        1e-8 * fflowi_box_diagonal(&mesh->extent) + 1e3 * fflowi_box_resolution(&mesh->extent);
    double stuck = 0, marked = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        double excess = errors[cell] / threshold;
        fflowi_simplex s = fflowi_cell_simplex(mesh, cell);
        bool is_marked = excess >= 1 && fflowi_simplex_diameter(&s) > smallest;
        depths[cell] =
            (unsigned char)(is_marked ? 1 + (excess > 3) + (excess > 8) + (excess > 20) : 0);
        marked += is_marked;
        stuck += excess >= 1 && !is_marked ? errors[cell] : 0;
    }
    return marked > 0 &&
           stuck * excess_error < fflowi_mean(errors, mesh->cell_count) * mesh->cell_count;
}

static fflow_status fflowi_give_up(fflow_context *ctx, const fflowi_adaptation *d,
                                   const char *reason)
{
    const fflow_mesh *mesh = &d->geometry->domain->topology->mesh;
    const double *errors;
    fflowi_excess_error(d, &errors);
    fflowi_vec x = fflowi_worst_place(mesh, errors);
    return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "%s near %P", reason, mesh->dim, x.at);
}

/* Fewer cells where solves are slow, as among flat cells that refinement has left askew. Both their
 * iterations and the cost of each then grow. */
static int fflowi_chosen_limit(const fflowi_assessment *a)
{
    double ease = fflowi_min(1, 80.0 / (a->iterations + 1));
    return (int)(FFLOWI_CHOSEN_CELLS * ease * ease);
}

/* The next scratch geometry, or FFLOW_OVER_LIMIT if there is none to be had. */
static fflow_status fflowi_refine_geometry(fflow_context *ctx, fflowi_adaptation *d,
                                           fflowi_geometry **result)
{
    const fflow_mesh *mesh = &d->geometry->domain->topology->mesh;
    const fflowi_assessment *a = d->assessment;
    const double *errors;
    double excess = fflowi_excess_error(d, &errors);
    bool is_chosen = d->problem->options.accuracy == 0;
    int limit = is_chosen           ? fflowi_chosen_limit(a)
                : ctx->limits.cells ? INT_MAX
                                    : FFLOWI_DEFAULT_ADAPTED_CELLS;
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_MESH, 0, 0));
    unsigned char *depths = FFLOWI_NEW_RAW(ctx, NULL, unsigned char, mesh->cell_count);
    FFLOWI_NEED(depths);
    if (fflowi_mean(a->errors, mesh->cell_count) * mesh->cell_count <
            0.01 * (a->bounds.upper - a->bounds.lower) ||
        !fflowi_choose_depths(mesh, errors, excess, depths))
        return fflowi_give_up(
            ctx, d, "refinement has stopped gaining, for rounding errors allow no better");
    /* A large step keeps clear of the limit, which the small ones then creep up to. */
    double room = 0.7 *
                  (ctx->limits.cells && ctx->limits.cells < limit ? ctx->limits.cells : limit) /
                  mesh->cell_count;
    d->is_leaping =
        fflowi_predicted_goal(d->problem) > 0 && !d->lags && room > 1.5 && errors != a->slopes &&
        FFLOWI_IF(TUNED, fflowi_predict_depths(mesh, errors, excess, room, depths), false);
    fflowi_domain *domain;
    FFLOWI_TRY(fflowi_domain_refine(ctx, d->problem, d->geometry->domain, depths, &domain));
    fflow_free(ctx, depths);
    if (domain->topology->mesh.cell_count > limit)
        return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT, "refinement stops at %d cells unless %s is set",
                           limit, is_chosen ? "an accuracy" : "a cell limit");
    return fflowi_geometry_create(ctx, domain, d->problem->fault_count, result);
}

/* When the error last fell by a tenth, and by a half. */
typedef struct fflowi_gains {
    double tenth, half;
    int step, cell_count;
} fflowi_gains;

/* Healthy refinement takes a tenth off in a step or two, and a half for three times the cells. */
static bool fflowi_is_gaining(fflowi_gains *g, double excess, int step, int cell_count)
{
    if (excess < 0.9 * g->tenth) {
        g->tenth = excess;
        g->step = step;
    }
    if (excess < 0.5 * g->half) {
        g->half = excess;
        g->cell_count = cell_count;
    }
    return step < g->step + 8 && step < FFLOWI_MAX_ADAPTATIONS &&
           cell_count / 8 < g->cell_count + 1000;
}

/* Replaces the geometry and its assessment with finer ones until the error is small enough. At a
 * limit they stay the last good ones. */
static fflow_status fflowi_adapt(fflow_context *ctx, fflowi_adaptation *d)
{
    const double *errors;
    fflowi_gains gains[2] = {{DBL_MAX, DBL_MAX, 0, 0}, {DBL_MAX, DBL_MAX, 0, 0}};
    for (double excess;
         (excess = fflowi_excess_error(d, &errors)) > 1 || d->assessment->is_crossed;) {
        d->is_leaping = false;
        fflowi_mark mark = fflowi_mark_scratch(ctx);
        fflowi_geometry *finer = NULL;
        fflowi_assessment *better = NULL;
        fflow_status status =
            fflowi_is_gaining(&gains[errors == d->assessment->slopes], excess, d->step,
                              d->geometry->domain->topology->mesh.cell_count)
                ? fflowi_refine_geometry(ctx, d, &finer)
                : fflowi_give_up(ctx, d, "refinement has stopped gaining");
        if (status == FFLOW_OK)
            status = fflowi_assess(ctx, d->problem, finer, d->well_cells, d->step + 1, &better);
        if (status == FFLOW_CANCELLED || status == FFLOW_BAD_INPUT)
            return status;
        if (status != FFLOW_OK) {
            fflowi_release(ctx, mark);
            if (d->is_leaping) {
                d->lags = true;
                continue;
            }
            d->shortfall = ctx->error;
            break;
        }
        ++d->step;
        if (d->geometry->domain->inactive)
            fflowi_adopt(finer->domain, finer->domain->inactive = d->geometry->domain->inactive);
        const fflow_mesh *mesh = &finer->domain->topology->mesh;
        double growth = (double)mesh->cell_count / d->geometry->domain->topology->mesh.cell_count;
        fflow_free(ctx, d->geometry);
        fflow_free(ctx, d->assessment);
        d->geometry = finer;
        d->assessment = better;
        d->lags |= d->is_leaping && growth > 2 &&
                   fflowi_excess_error(d, &errors) * pow(growth, 1.3 / mesh->dim) > excess;
    }
    fflowi_settle_domain(ctx, d->geometry->domain);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ANALYSIS_ADAPT_H */

/* From the initial state and its change to a solution. */
#ifndef FFLOW_FLOW_TIME_REPORT_H
#define FFLOW_FLOW_TIME_REPORT_H

#include "change.h"

#define FFLOWI_TOO_ROUGH 0.05  /* of the typical change in pressure */
#define FFLOWI_YOUNG_FRONT 300 /* about 100 of a cell's diffusion times */

static double fflowi_cell_mean(const fflowi_space *space, int cell, const double *x)
{
    double corners[FFLOWI_MAX_CORNERS];
    fflowi_element_of(space, cell)->corner_values(space, cell, x, corners);
    return fflowi_mean(corners, space->mesh->dim + 1);
}

/* The volume rate that goes into a cell's storage. */
static double fflowi_storing_rate(const fflowi_stepper *s, int cell)
{
    return s->eq->model->storage->cells[cell] * fflowi_cell_mean(&s->eq->space, cell, s->slope);
}

/* Whether the last change is so recent that a front in a cell may be thin beside it. */
static bool fflowi_is_young(const fflowi_stepper *s, int cell)
{
    const fflowi_model *model = s->eq->model;
    return (s->time - s->last_change) * fflowi_cell_conductance(model, cell) <
           FFLOWI_YOUNG_FRONT * model->storage->cells[cell];
}

/* Along the flow, a pressure with div u = f bulges by f h^2 / (8 K) in a cell of length h,
 * and by no more than it drops there. Gives 0 if that is below `least`. */
static double fflowi_bulge(const fflowi_stepper *s, int cell, const fflowi_cell_flow *c,
                           double least)
{
    const fflowi_model *model = s->eq->model;
    double low = c->corners[0], high = low;
    for (int k = 1; k <= model->mesh->dim; ++k) {
        low = fflowi_min(low, c->corners[k]);
        high = fflowi_max(high, c->corners[k]);
    }
    if (high - low <= least)
        return 0;
    fflowi_basis basis;
    fflowi_cell_basis(&s->eq->space, cell, &basis);
    double drop = high - low,
           power = -basis.volume * fflowi_dot(c->velocity, fflowi_basis_gradient(&basis, s->y)),
           rate = (model->sources ? model->sources[cell] : 0) - fflowi_storing_rate(s, cell);
    return power > 0 ? drop * fflowi_min(fabs(rate) * drop / (8 * power), 1) : 0;
}

static double fflowi_way_into_range(const fflowi_change *c, double value)
{
    return fflowi_max(c->lowest, fflowi_min(value, c->highest)) - value;
}

/* A linear pressure overshoots at a front that is thin beside its cell. While it is, the change is
 * cut back to its range, which can only bring it nearer the truth. */
static void fflowi_trim_cell(const fflowi_change *change, const fflowi_stepper *s, int cell,
                             const fflowi_cell_flow *c, bool is_constant, fflowi_result *r)
{
    const fflowi_model *model = change->d->model;
    int count = model->mesh->dim + 1;
    bool is_balanced = fflowi_element_of(&change->d->eq->space, cell)->source_resistance;
    double ways[FFLOWI_MAX_CORNERS], of_mean = fflowi_way_into_range(change, c->mean),
                                     size = fabs(of_mean);
    for (int k = 0; k < count; ++k)
        size += fabs(ways[k] = is_balanced && is_constant
                                   ? of_mean
                                   : fflowi_way_into_range(change, c->corners[k]));
    if (size == 0 || !fflowi_is_young(s, cell))
        return;
    for (int k = 0; k < count; ++k)
        FFLOWI_ROW(r->corners, cell, count)[k] += ways[k];
    r->means[cell] += is_balanced ? of_mean : fflowi_mean(ways, count);
}

#if FFLOWI_HAS(CONDUITS)
/* The same for the corners of conduits' triangles. A fault's shares are its group's inner faces. */
static void fflowi_trim_conduits(const fflowi_change *change, const fflowi_stepper *s,
                                 const fflowi_unknowns *u, const fflowi_result *r)
{
    const fflowi_model *model = s->eq->model;
    int dim = model->mesh->dim;
    for (int i = 0, place = 0; i < model->share_count; ++i, ++place) {
        const fflowi_fault_share *share = &model->shares[i];
        const double *pressures = r->solution.conduits[share->fault].corner_pressures;
        int g = r->faults[share->fault].group, face = model->conduits->face_of[share->face];
        place = i > 0 && share->fault == share[-1].fault ? place : 0;
        while (model->topology->across[model->topology->faces[g].sides[place]] < 0)
            ++place;
        if (!pressures || (s->time - s->last_change) * model->conduits->faces[face].along >
                              FFLOWI_YOUNG_FRONT * model->storage->conduits[face])
            continue;
        fflowi_conduit_flow f = fflowi_flow_in_conduit(u, face);
        double *values = r->conduits->values + (pressures - r->conduits->values);
        for (int k = place * dim; k < (place + 1) * dim; ++k)
            values[k] += fflowi_way_into_range(
                change,
                f.corners[fflowi_slot_at(model, face, model->mesh->groups[g].members[k]) % dim]);
    }
}
#endif

/* The size of the change where the water is stored, which a well's peak hardly affects. */
static double fflowi_typical_change(const fflowi_stepper *s)
{
    double volume = DBL_MIN, moment = 0;
    for (int i = 0; i < s->eq->space.count; ++i) {
        volume += s->lumps[i] * fabs(s->y[i]);
        moment += s->lumps[i] * s->y[i] * s->y[i];
    }
    return moment / volume + DBL_MIN;
}

/* Trims a stored flow by that of its change. Returns the cell where the change is roughest, if it
 * is too rough; else -1. */
static int fflowi_review_cells(const fflowi_change *change, const fflowi_stepper *s,
                               const fflowi_flow *flow, bool is_constant, fflowi_result *r)
{
    double worst = FFLOWI_TOO_ROUGH * fflowi_typical_change(s);
    int roughest = -1;
    for (int cell = 0; s->step_count > 0 && cell < s->eq->space.mesh->cell_count; ++cell) {
        fflowi_cell_flow c;
        fflowi_flow_in_cell(flow, cell, &c);
        fflowi_trim_cell(change, s, cell, &c, is_constant, r);
        double bulge = fflowi_bulge(s, cell, &c, worst);
        roughest = bulge > worst ? cell : roughest;
        worst = fflowi_max(worst, bulge);
    }
    return roughest;
}

/* Scratch unknowns of the initial state and the change together. */
static fflowi_unknowns *fflowi_add_change(fflow_context *ctx, const fflowi_unknowns *initial,
                                          const fflowi_unknowns *change)
{
    int count = change->eq->space.count;
    fflowi_unknowns *sum = fflowi_unknowns_create(ctx, change->eq);
    if (!sum || (fflowi_rest_of(initial) && !(sum->rest = FFLOWI_NEW_RAW(ctx, sum, double, count))))
        return NULL;
    for (int i = 0; i < count; ++i)
        sum->x[i] = initial->x[i] + change->x[i];
    for (int i = 0; fflowi_rest_of(initial) && i < count; ++i)
        sum->rest[i] = initial->rest[i] +
                       fflowi_difference(change->x[i], fflowi_difference(sum->x[i], initial->x[i]));
    for (int i = 0; i < fflowi_outflow_count(change->eq); ++i)
        sum->outflows[i] = initial->outflows[i] + change->outflows[i];
    return sum;
}

/* Fills rates[cells] with what sources and wells put into each cell. */
static void fflowi_sum_given_rates(const fflowi_unknowns *u, const double *sources, double *rates)
{
    const fflowi_model *model = u->eq->model;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        rates[cell] = sources ? sources[cell] : 0;
    for (int i = 0; i < model->injection_count; ++i)
        rates[model->injections[i].cell] += model->injections[i].rate;
    if (fflowi_has_bores(model))
        FFLOWI_IF(WELLS, fflowi_add_bore_rates(u, rates), (void)0);
}

/* A steady source lifts an RT0 cell's DG0 pressure over its faces'. In time, only the part that is
 * not stored does, and in a young cell by no more than the faces have moved. Returns that part. */
static double fflowi_lifting_rate(const fflowi_stepper *s, int cell, double given)
{
    const fflowi_finite_element *element = fflowi_element_of(&s->eq->space, cell);
    if (given == 0 || !element->source_resistance)
        return 0;
    double share = fflowi_min(fflowi_max(1 - fflowi_storing_rate(s, cell) / given, 0), 1);
    if (fflowi_is_young(s, cell))
        share = fflowi_min(share, fabs(fflowi_cell_mean(&s->eq->space, cell, s->y) / given) /
                                      element->source_resistance(s->eq->model, cell));
    return share * given;
}

/* The scratch flows of the change, and of the whole. With RT0 cells, their rates are those that
 * lift, and *outflows[cells] is set to those that leave each cell. */
static fflow_status fflowi_flows_in_time(fflow_context *ctx, const fflowi_change *c,
                                         const fflowi_stepper *s, fflowi_flow *of_change,
                                         fflowi_flow *whole, const double **outflows)
{
    const fflowi_equations *eq = s->eq;
    int cell_count = eq->space.mesh->cell_count;
    fflowi_unknowns *change = fflowi_unknowns_create(ctx, eq);
    FFLOWI_NEED(change);
    FFLOWI_COPY(change->x, s->y, eq->space.count);
    if (s->step_count > 0)
        FFLOWI_TRY(fflowi_find_outflows(ctx, change));
    fflowi_unknowns *sum = fflowi_add_change(ctx, c->d->unknowns, change);
    FFLOWI_NEED(sum);
    sum->iterations = s->linear.iterations;
    sum->residual = s->linear.residual;
    fflowi_flow flow = {eq, change, NULL, NULL, NULL, NULL, fflowi_norm(eq->model->weight) > 0};
    *of_change = *whole = flow;
    whole->unknowns = sum;
    if (eq->space.face_cell_count == 0)
        return FFLOW_OK;
    double *own = FFLOWI_NEW_RAW(ctx, NULL, double, 3 * (size_t)cell_count);
    FFLOWI_NEED(own);
    double *all = own + cell_count, *leaving = all + cell_count;
    const double *sources = s->step_count > 0 ? eq->model->sources : NULL;
    fflowi_sum_given_rates(change, sources, own);
    fflowi_sum_given_rates(sum, sources ? sources : c->steady_sources, all);
    for (int cell = 0; cell < cell_count; ++cell) {
        leaving[cell] = all[cell] - fflowi_storing_rate(s, cell);
        all[cell] -= own[cell];
        all[cell] += own[cell] = fflowi_lifting_rate(s, cell, own[cell]);
    }
    of_change->rates = own;
    whole->rates = all;
    *outflows = leaving;
    return FFLOW_OK;
}

/* Fills a report and *result, which is first made as scratch if it is NULL. */
static fflow_status fflowi_fill_report(fflow_context *ctx, const fflowi_change *c,
                                       const fflowi_stepper *s, const fflow_options *options,
                                       fflowi_result **result, fflow_report *report,
                                       int *rough_cell)
{
    fflowi_flow of_change, whole;
    const double *outflows = NULL;
    FFLOWI_TRY(fflowi_flows_in_time(ctx, c, s, &of_change, &whole, &outflows));
    if (options->nodal_velocity)
        FFLOWI_TRY(FFLOWI_CALL(BLOCKS, fflowi_project_velocity, ctx, &whole));
    FFLOWI_TRY(fflowi_store_flow(ctx, &whole, options->constant_pressure, result));
    fflowi_label_result(c->d, *result);
    for (int cell = 0; outflows && cell < s->eq->space.mesh->cell_count; ++cell)
        if (fflowi_element_of(&s->eq->space, cell)->source_resistance)
            (*result)->divergences[cell] =
                outflows[cell] / fflowi_cell_measure(s->eq->space.mesh, cell);
    *rough_cell = fflowi_review_cells(c, s, &of_change, options->constant_pressure, *result);
    if (s->eq->model->conduits && s->eq->space.mesh->dim == 3)
        FFLOWI_IF(CONDUITS, fflowi_trim_conduits(c, s, of_change.unknowns, *result), (void)0);
    report->time = s->time;
    report->solution = &(*result)->solution;
    report->stored = fflowi_inner(s->eq->space.count, s->lumps, s->y);
    report->entered = s->entered;
    report->step_count = s->step_count;
    (*result)->solution.imbalance = s->moved > 0 ? fabs(report->stored - s->entered) / s->moved : 0;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TIME_REPORT_H */

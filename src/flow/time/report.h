/* From the initial state and its change to a solution. */
#ifndef FFLOW_FLOW_TIME_REPORT_H
#define FFLOW_FLOW_TIME_REPORT_H

#include "change.h"

#define FFLOWI_YOUNG_FRONT 100 /* a cell's diffusion times, after which it is smooth there */

/* The greatest error that a cell's linear pressure is estimated to have, and the cell. */
typedef struct fflowi_roughness {
    double error;
    int cell;
} fflowi_roughness;

/* The volume rate that the change's sources leave in a cell, after what it stores. */
static double fflowi_unstored_rate(const fflowi_stepper *s, int cell)
{
    const fflowi_model *model = s->eq->model;
    double slopes[FFLOWI_MAX_CORNERS];
    fflowi_element_of(&s->eq->space, cell)->corner_values(&s->eq->space, cell, s->slope, slopes);
    return (model->sources ? model->sources[cell] : 0) -
           model->storage->cells[cell] * fflowi_mean(slopes, model->mesh->dim + 1);
}

/* Along the flow, a pressure with div u = f bulges by f h^2 / (8 K) in a cell of length h. */
static double fflowi_bulge(const fflowi_stepper *s, int cell, const fflowi_cell_flow *c)
{
    const fflowi_model *model = s->eq->model;
    fflowi_basis basis;
    fflowi_cell_basis(&s->eq->space, cell, &basis);
    double low = c->corners[0], high = low,
           power = -basis.volume * fflowi_dot(c->velocity, fflowi_basis_gradient(&basis, s->y));
    for (int k = 1; k <= model->mesh->dim; ++k) {
        low = fflowi_min(low, c->corners[k]);
        high = fflowi_max(high, c->corners[k]);
    }
    double drop = high - low;
    return power > 0
               ? drop * fflowi_min(fabs(fflowi_unstored_rate(s, cell)) * drop / (8 * power), 1)
               : 0;
}

static double fflowi_way_into_range(const fflowi_change *c, double value)
{
    return fflowi_max(c->lowest, fflowi_min(value, c->highest)) - value;
}

/* A linear pressure overshoots at a front that is thin beside its cell. While it is, the change is
 * cut back to its range, which can only bring it nearer the truth. */
static void fflowi_trim_cell(const fflowi_change *change, double age, int cell,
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
    if (size == 0 || age * fflowi_cell_conductance(model, cell) >
                         FFLOWI_YOUNG_FRONT * count * model->storage->cells[cell])
        return;
    for (int k = 0; k < count; ++k)
        FFLOWI_ROW(r->corners, cell, count)[k] += ways[k];
    r->means[cell] += is_balanced ? of_mean : fflowi_mean(ways, count);
}

/* Trims a stored flow by that of its change, and finds how rough the change is beside its size. */
static fflowi_roughness fflowi_review_cells(const fflowi_change *change, const fflowi_stepper *s,
                                            const fflowi_flow *flow, bool is_constant,
                                            fflowi_result *r)
{
    fflowi_roughness worst = {0, 0};
    double size = DBL_MIN;
    for (int i = 0; i < s->eq->space.count; ++i)
        size = fflowi_max(size, fabs(s->y[i]));
    for (int cell = 0; cell < s->eq->space.mesh->cell_count; ++cell) {
        fflowi_cell_flow c;
        fflowi_flow_in_cell(flow, cell, &c);
        fflowi_trim_cell(change, s->time - s->last_change, cell, &c, is_constant, r);
        fflowi_roughness own = {fflowi_bulge(s, cell, &c) / size, cell};
        worst = own.error > worst.error ? own : worst;
    }
    return worst;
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
    for (int i = 0; fflowi_rest_of(sum) && i < count; ++i)
        sum->rest[i] = initial->rest[i] +
                       fflowi_difference(change->x[i], fflowi_difference(sum->x[i], initial->x[i]));
    for (int i = 0; i < fflowi_outflow_count(change->eq); ++i)
        sum->outflows[i] = initial->outflows[i] + change->outflows[i];
    return sum;
}

/* The scratch flows of the change, and of the whole. */
static fflow_status fflowi_flows_in_time(fflow_context *ctx, const fflowi_change *c,
                                         const fflowi_stepper *s, fflowi_flow *of_change,
                                         fflowi_flow *whole)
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
    double *rates = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)cell_count);
    FFLOWI_NEED(rates);
    for (int i = 0; i < eq->model->injection_count; ++i)
        rates[eq->model->injections[i].cell] += eq->model->injections[i].rate;
    for (int cell = 0; cell < cell_count; ++cell) {
        rates[cell] += s->step_count > 0 ? fflowi_unstored_rate(s, cell) : 0;
        rates[cell_count + cell] = rates[cell] + (c->steady_sources ? c->steady_sources[cell] : 0);
    }
    if (fflowi_has_bores(eq->model)) {
        FFLOWI_IF(WELLS, fflowi_add_bore_rates(change, rates), (void)0);
        FFLOWI_IF(WELLS, fflowi_add_bore_rates(sum, rates + cell_count), (void)0);
    }
    of_change->rates = rates;
    whole->rates = rates + cell_count;
    return FFLOW_OK;
}

/* Fills a report and *result, which is first made as scratch if it is NULL. */
static fflow_status fflowi_fill_report(fflow_context *ctx, const fflowi_change *c,
                                       const fflowi_stepper *s, const fflow_options *options,
                                       fflowi_result **result, fflow_report *report,
                                       fflowi_roughness *roughness)
{
    fflowi_flow of_change, whole;
    FFLOWI_TRY(fflowi_flows_in_time(ctx, c, s, &of_change, &whole));
    if (options->nodal_velocity)
        FFLOWI_TRY(FFLOWI_CALL(BLOCKS, fflowi_project_velocity, ctx, &whole));
    FFLOWI_TRY(fflowi_store_flow(ctx, &whole, options->constant_pressure, result));
    fflowi_label_result(c->d, *result);
    *roughness = fflowi_review_cells(c, s, &of_change, options->constant_pressure, *result);
    report->time = s->time;
    report->solution = &(*result)->solution;
    report->stored = fflowi_inner(s->eq->space.count, s->lumps, s->y);
    report->entered = s->entered;
    report->step_count = s->step_count;
    (*result)->solution.imbalance = s->moved > 0 ? fabs(report->stored - s->entered) / s->moved : 0;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TIME_REPORT_H */

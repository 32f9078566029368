/* The estimate that comes with an answer: a quick one where that can be trusted, and otherwise the
 * gap between the bounds. */
#ifndef FFLOW_FLOW_ANALYSIS_ESTIMATE_H
#define FFLOW_FLOW_ANALYSIS_ESTIMATE_H

#include "../method.h"
#include "distances.h"
#include "estimator.h"

#define FFLOWI_QUICK_ERROR 0.05 /* a larger one is worth the bounds */
#define FFLOWI_LARGE_ERROR 0.1

/* Adds the sources' part to the squared errors[cells], and weights them. Returns their sum over the
 * dissipation. */
static double fflowi_relative_error(const fflowi_distances *d, const double *weights,
                                    const double *rates, double *errors)
{
    double error = 0, energy = 0;
    for (int cell = 0; cell < d->model->mesh->cell_count; ++cell) {
        double weight = weights ? weights[cell] : 1, rate = rates ? rates[cell] : 0;
        errors[cell] += rate == 0 ? 0 : rate * rate * fflowi_rt0_source_resistance(d->model, cell);
        error += errors[cell] *= weight;
        energy += weight * d->energies[cell];
    }
    return error > 0 ? error / fflowi_max(energy - error, 1e-3 * error) : 0;
}

/* Sets *is_done unless the relaxation was slow, or the error is large. */
static fflow_status fflowi_estimate_quickly(fflow_context *ctx, const fflow_problem *problem,
                                            const fflowi_discretisation *d,
                                            fflow_estimate *estimate, bool *is_done)
{
    const fflowi_model *model = d->model;
    int count = model->mesh->cell_count, face_cell_count = d->eq->space.face_cell_count;
    bool has_rates = model->sources || model->injection_count > 0;
    double *weights, *errors = FFLOWI_NEW_RAW(ctx, NULL, double, count);
    double *rates = has_rates ? fflowi_cell_rates(ctx, NULL, model) : NULL;
    FFLOWI_NEED(errors && (rates || !has_rates));
    fflowi_distances distances;
    FFLOWI_TRY(fflowi_weigh_cells(ctx, problem, d->geometry->locator, &weights));
    FFLOWI_TRY(fflowi_distances_create(ctx, d->unknowns, &distances));
    *is_done = true;
    for (int way = face_cell_count == count; *is_done && way <= (face_cell_count > 0); ++way) {
        fflowi_mark mark = fflowi_mark_scratch(ctx);
        FFLOWI_ZERO(errors, count);
        FFLOWI_TRY(way == 0 ? fflowi_distance_to_mixed(ctx, &distances, rates, errors, is_done)
                            : fflowi_distance_to_split(ctx, &distances, errors, is_done));
        fflowi_release(ctx, mark);
        double error = fflowi_relative_error(&distances, weights, rates, errors);
        if (error > estimate->error)
            fflowi_vec_store(3, fflowi_worst_place(model->mesh, errors), estimate->at);
        estimate->error = fflowi_max(estimate->error, error);
        *is_done &= error <= FFLOWI_QUICK_ERROR;
    }
    return FFLOW_OK;
}

/* A small flow may be far off while the dissipation is right: its error scales with the largest. */
static bool fflowi_has_small_flow(const fflow_problem *problem, const fflow_solution *s,
                                  double error)
{
    double largest = 0, smallest = HUGE_VAL;
    for (int b = 0; b < problem->boundary_count; ++b) {
        double flow = fabs(s->boundaries[b].outflow);
        largest = fflowi_max(largest, flow);
        if (problem->boundaries[b].kind != FFLOW_INFLOW)
            smallest = fflowi_min(smallest, flow);
    }
    return error * largest > FFLOWI_LARGE_ERROR * smallest;
}

static void fflowi_warn_of_doubtful_flow(fflow_context *ctx, const fflow_problem *problem,
                                         const double *outflows)
{
    double total = 0;
    for (int b = 0; b < problem->boundary_count; ++b)
        total += FFLOWI_ROW(outflows, b, 3)[2];
    for (int b = 0; b < problem->boundary_count; ++b) {
        const double *q = FFLOWI_ROW(outflows, b, 3);
        fflowi_title title = fflowi_title_of("boundary", problem->boundaries[b].name, b);
        if (fabs(q[0] - q[1]) >
            FFLOWI_LARGE_ERROR * fflowi_min(fabs(q[0]), fabs(q[1])) + 1e-3 * q[2] + 1e-7 * total) {
            fflowi_warn(ctx,
                        "%s: its outflow is uncertain, for split gives %g and mixed %g; set a "
                        "smaller accuracy",
                        title.text, q[0], q[1]);
            return;
        }
    }
}

/* Gives the result its estimate. *e holds the bounds, if this solve has any; else it may be NULL.
 */
static fflow_status fflowi_report_estimate(fflow_context *ctx, const void *owner,
                                           const fflow_problem *problem,
                                           const fflowi_discretisation *d,
                                           struct fflowi_estimator **e, fflowi_result *r)
{
    const fflow_mesh *mesh = d->model->mesh;
    fflow_estimate *estimate = &r->estimate;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    bool is_done = false;
    FFLOWI_CLEAR(*estimate);
    if (!(*e && (*e)->assessment) && d->unknowns && !d->eq->has_clash &&
        !fflowi_has_flat_cells(d->model) && !fflowi_has_extras(d->model))
        FFLOWI_TRY(fflowi_estimate_quickly(ctx, problem, d, estimate, &is_done));
    fflowi_release(ctx, mark);
    is_done = is_done && !fflowi_has_small_flow(problem, &r->solution, estimate->error);
    if (!is_done && !(*e && (*e)->assessment))
        FFLOWI_TRY(fflowi_estimate_again(ctx, owner, problem, d->geometry, e));
    if (!is_done) {
        estimate->error = (*e)->assessment->error;
        fflowi_vec_store(3, fflowi_worst_place(mesh, (*e)->assessment->shares), estimate->at);
    }
    estimate->refinement_count = *e ? (*e)->refinement_count : 0;
    r->solution.estimate = estimate;
    bool has_tried = *e && (*e)->shortfall.status;
    if (estimate->error > FFLOWI_LARGE_ERROR)
        fflowi_warn(ctx, "the estimated error is %g %%, and lies mostly near %P; %s%s",
                    floor(100 * estimate->error + 0.5), mesh->dim, estimate->at,
                    has_tried ? (*e)->shortfall.message : "set accuracy = 0.02, or a smaller size",
                    has_tried ? "; check the geometry there before you set an accuracy" : "");
    else if (!is_done)
        fflowi_warn_of_doubtful_flow(ctx, problem, (*e)->assessment->outflows);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ANALYSIS_ESTIMATE_H */

/* Flow in time from end to end:
 *
 *     times -> geometry -> initial state and a model of its change -> steps -> reports */
#ifndef FFLOW_FLOW_TIME_TRANSIENT_H
#define FFLOW_FLOW_TIME_TRANSIENT_H

#include "../model/signature.h"
#include "geometry.h"
#include "report.h"

#define FFLOWI_DEFAULT_TIME_TOLERANCE 1e-3

struct fflow_transient {
    fflowi_change change;
    fflowi_stepper stepper;
    fflowi_result *result;
    fflow_report report;
    uint64_t signature;
    fflow_block *reserve; /* its steps and reports work in this */
    bool has_warned;
};

/* Of all that must stay as it is. */
static uint64_t fflowi_signature_in_time(const fflow_problem *problem)
{
    uint64_t hash = fflowi_signature(problem);
    double fluid[] = {problem->viscosity, problem->density};
    fflowi_hash(&hash, fluid, sizeof fluid);
    fflowi_hash(&hash, problem->gravity, sizeof problem->gravity);
    for (int r = 0; r < problem->rock_count; ++r) {
        const fflow_rock *rock = &problem->rocks[r];
        double numbers[] = {rock->permeability, rock->source, rock->storage};
        fflowi_hash(&hash, numbers, sizeof numbers);
        fflowi_hash(&hash, rock->permeability_tensor, sizeof rock->permeability_tensor);
    }
    for (int f = 0; f < problem->fault_count; ++f) {
        const fflow_fault *fault = &problem->faults[f];
        double numbers[] = {fault->transmissibility, fault->permeability_along, fault->thickness,
                            fault->storage};
        fflowi_hash(&hash, numbers, sizeof numbers);
    }
    for (int b = 0; b < problem->boundary_count; ++b) {
        const fflow_boundary *boundary = &problem->boundaries[b];
        double numbers[] = {(double)boundary->kind, boundary->conductance};
        fflowi_hash(&hash, numbers, sizeof numbers);
        fflowi_hash(&hash, boundary->gradient, sizeof boundary->gradient);
    }
    for (int w = 0; w < problem->well_count; ++w) {
        const fflow_well *well = &problem->wells[w];
        double numbers[] = {(double)well->control, (double)well->is_vertical, well->radius,
                            well->skin};
        fflowi_hash(&hash, numbers, sizeof numbers);
        fflowi_hash(&hash, well->at, sizeof well->at);
        fflowi_hash_shape(&hash, &well->screen, 3);
    }
    return hash;
}

static fflow_status fflowi_check_transient(fflow_context *ctx, const fflow_problem *problem,
                                           const fflow_transient_options *options,
                                           const fflowi_method *method)
{
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    if (fflowi_plain_form(method))
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                           "%s is for steady flow; use immersed, mixed or split",
                           fflowi_plain_form(method));
    if (problem->options.bounds)
        return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED, "bounds are for steady flow");
    if (!(fflowi_is_finite(options->tolerance) && options->tolerance < 1 &&
          (options->tolerance == 0 || options->tolerance >= 1e-9)))
        return FFLOWI_REJECT(ctx, NULL,
                             "the tolerance in time is %g, but must be from 1e-9 to below 1",
                             options->tolerance);
    if ((unsigned)options->initial > FFLOW_FROM_PRESSURE)
        return FFLOWI_REJECT(ctx, NULL, "the initial state is unknown");
    if (options->initial == FFLOW_FROM_STEADY && options->initial_pressure != 0)
        return FFLOWI_REJECT(ctx, NULL, "an initial_pressure needs initial = FFLOW_FROM_PRESSURE");
    FFLOWI_TRY(fflowi_check_finite(ctx, NULL, "the transient", "initial_pressure",
                                   &options->initial_pressure, 1));
    FFLOWI_TRY(
        fflowi_check_times(ctx, NULL, "the reports", options->times, options->time_count, 1));
    FFLOWI_TRY(fflowi_check_schedules(ctx, problem));
    if (fflowi_has_conduits(problem))
        FFLOWI_TRY(FFLOWI_CALL(CONDUITS, fflowi_check_conduits, ctx, problem, NULL));
    FFLOWI_TRY(FFLOWI_IF(WELLS, fflowi_check_bores(ctx, problem, NULL), FFLOW_OK));
    return fflowi_check_storage(ctx, problem);
}

/* Updates the report. With `is_judged`, warns once of a mesh that is too coarse for it. */
static fflow_status fflowi_update_report(fflow_context *ctx, fflow_transient *t,
                                         const fflow_problem *problem, bool is_judged)
{
    fflowi_result *result = t->result;
    int rough_cell;
    FFLOWI_TRY(fflowi_fill_report(ctx, &t->change, &t->stepper, &problem->options, &result,
                                  &t->report, &rough_cell));
    fflowi_adopt(t, t->result = result);
    if (!is_judged || t->has_warned || rough_cell < 0)
        return FFLOW_OK;
    const fflow_mesh *mesh = result->solution.mesh;
    fflowi_vec x = fflowi_cell_centre(mesh, rough_cell);
    fflowi_warn(ctx,
                "at time %g the cells near %P are too coarse for the pressure front, so pressures "
                "and flows there are unreliable; report later after a change, or lower the size",
                t->report.time, mesh->dim, x.at);
    t->has_warned = true;
    return FFLOW_OK;
}

/* Does the work of a report and of a long step, whose preconditioner is the largest, and sets aside
 * twice what that takes, and room to balance compartments. A fixed buffer is set aside already. */
static fflow_status fflowi_rehearse(fflow_context *ctx, fflow_transient *t,
                                    const fflow_problem *problem)
{
    fflowi_stepper *s = &t->stepper;
    int n = s->eq->space.free_count;
    size_t earlier_peak = ctx->peak_bytes, before = ctx->peak_bytes = ctx->bytes;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    double *work = FFLOWI_NEW(ctx, NULL, double, 4 * (size_t)n);
    fflowi_set_step(ctx, s, 1e3 * n * s->cell_time);
    fflow_status status =
        work ? fflowi_solve_step(ctx, s, s->lumps, work, 0.5) : FFLOW_OUT_OF_MEMORY;
    s->linear.iterations = 0;
    s->linear.residual = 0;
    if (status == FFLOW_OK)
        status = fflowi_update_report(ctx, t, problem, false);
    size_t used = ctx->peak_bytes - before;
    ctx->peak_bytes = earlier_peak > ctx->peak_bytes ? earlier_peak : ctx->peak_bytes;
    FFLOWI_TRY(status);
    fflowi_drop_preconditioner(ctx, &s->linear);
    fflowi_release(ctx, mark);
    if (!ctx->buffer)
        t->reserve =
            fflowi_block_of(FFLOWI_NEW_RAW(ctx, t, char, 2 * used + 150 * (size_t)n + 65536));
    return FFLOW_OK;
}

static fflow_status fflowi_begin_transient(fflow_context *ctx, const fflow_problem *problem,
                                           const fflow_transient_options *given,
                                           const fflowi_method *method, fflow_transient **result)
{
    fflow_transient_options options;
    FFLOWI_CLEAR(options);
    options = given ? *given : options;
    FFLOWI_TRY(fflowi_check_transient(ctx, problem, &options, method));
    fflow_transient *t = *result = FFLOWI_NEW(ctx, NULL, fflow_transient, 1);
    fflowi_discretisation *d = FFLOWI_NEW(ctx, t, fflowi_discretisation, 1);
    FFLOWI_NEED(t && d);
    d->method = method;
    t->change.d = d;
    t->signature = fflowi_signature_in_time(problem);

    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_geometry *geometry;
    FFLOWI_TRY(fflowi_geometry_in_time(ctx, problem, &options, &geometry));
    fflowi_adopt(d, d->geometry = geometry);
    FFLOWI_TRY(fflowi_change_start(ctx, problem, &options, &t->change));
    fflowi_release(ctx, mark);
    fflowi_stepper *s = &t->stepper;
    FFLOWI_TRY(fflowi_stepper_start(
        ctx, t, d->eq, &problem->options,
        options.tolerance > 0 ? options.tolerance : FFLOWI_DEFAULT_TIME_TOLERANCE, s));
    s->linear.sweeps = method->sweeps;
    if (options.initial == FFLOW_FROM_PRESSURE)
        fflowi_note_change(s, 1);
    return fflowi_rehearse(ctx, t, problem);
}

/* The steps up to the next stop are equal, so that they share a preconditioner. */
static fflow_status fflowi_step_towards(fflow_context *ctx, fflow_transient *t,
                                        const fflow_problem *problem, double target)
{
    fflowi_stepper *s = &t->stepper;
    FFLOWI_TRY(fflowi_follow_schedules(ctx, problem, &t->change, s));
    double stop = fflowi_next_stop(problem, s->time, target),
           count = ceil((stop - s->time) / fflowi_longest_step(s, target) * (1 - 1e-9)),
           end = s->time + (stop - s->time) / count;
    end = count > 1 && end > s->time ? end : stop;
    if (s->step_count > 0)
        end = fflowi_min(end, s->time + FFLOWI_MAX_GROWTH * s->last_step);
    return fflowi_take_step(ctx, s, end);
}

static fflow_status fflowi_run_steps(fflow_context *ctx, fflow_transient *t,
                                     const fflow_problem *problem, double target, bool is_single)
{
    const fflowi_stepper *s = &t->stepper;
    for (double start = s->time; s->time < target && !(is_single && s->time > start);) {
        FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_STEP, s->step_count + 1,
                                       (s->time - start) / (target - start)));
        FFLOWI_TRY(fflowi_step_towards(ctx, t, problem, target));
    }
    /* A step that was cancelled may have loaded the next values already. */
    return t->report.time == s->time ? FFLOW_OK
                                     : fflowi_update_report(ctx, t, problem, s->time == target);
}

static fflow_status fflowi_advance_transient(fflow_context *ctx, fflow_transient *t,
                                             const fflow_problem *problem, double target,
                                             bool is_single, const fflow_report **report)
{
    if (FFLOWI_HAS(PREPARED))
        fflowi_set_aside(ctx, t);
    FFLOWI_TRY(fflowi_check_problem(ctx, problem));
    if (fflowi_signature_in_time(problem) != t->signature)
        return FFLOWI_REJECT(ctx, NULL,
                             "the problem differs from the one that the transient was made for, in "
                             "more than the values and schedules of its wells and boundaries");
    FFLOWI_TRY(fflowi_check_schedules(ctx, problem));
    FFLOWI_TRY(fflowi_check_times(ctx, NULL, "the report", &target, 1, 1));
    if (target < t->stepper.time)
        return FFLOWI_REJECT(ctx, NULL, "the times must rise, but %g comes after %g", target,
                             t->stepper.time);
    ctx->internal.reserve = t->reserve;
    fflow_status status = fflowi_run_steps(ctx, t, problem, target, is_single);
    ctx->internal.reserve = NULL;
    *report = status == FFLOW_OK ? &t->report : NULL;
    return status;
}

#endif /* FFLOW_FLOW_TIME_TRANSIENT_H */

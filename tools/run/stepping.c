/* [time]: from one report to the next, in a flow that changes or with a tracer in one that does
 * not. */
#include "../util/platform.h"
#include "run.h"

#include <math.h>

#define SAMPLE_RATIO 1.26 /* ten to a decade */

/* ---- The flow ---- */

double run_next_change(const run *job, double time)
{
    const fflow_problem *problem = &job->input.problem;
    double next = HUGE_VAL;
    for (int i = 0; i < problem->well_count; ++i)
        next = fmin(next, schedule_next(&problem->wells[i].schedule, time));
    for (int i = 0; i < problem->boundary_count; ++i)
        next = fmin(next, schedule_next(&problem->boundaries[i].schedule, time));
    return next;
}

typedef struct stepper {
    run *job;
    fflow_transient *transient;
    const fflow_report *flow;
    double first_sample; /* how long after a change a plot begins; 0 if there is no plot */
    double last_change;
} stepper;

static bool advance(stepper *state, double time)
{
    run *job = state->job;
    if (!run_has_result(job, fflow_transient_advance(job->ctx, state->transient,
                                                     &job->input.problem, time, &state->flow)))
        return false;
    job->solution = state->flow->solution;
    if (state->first_sample > 0)
        *APPEND(moment, job->samples, job->sample_count) = moment_take(job, state->flow);
    return true;
}

/* A log-log plot wants the state at time 0, at each change, and at even steps in the logarithm of
 * the time since then. */
static bool advance_by_samples(stepper *state, double time)
{
    const case_time *plan = &state->job->input.time;
    const double end = plan->reports[plan->report_count - 1];
    if (!state->flow && !advance(state, 0))
        return false;
    while (state->flow->time < time) {
        const double now = state->flow->time, change = run_next_change(state->job, now);
        const double span = fmin(time, change) - state->last_change;
        const double elapsed = now > state->last_change
                                   ? SAMPLE_RATIO * (now - state->last_change)
                                   : fmin(state->first_sample, (fmin(change, end) - now) / 10);
        const double next = state->last_change + elapsed;
        if (!advance(state, 1.1 * elapsed < span && next > now ? next : fmin(time, change)))
            return false;
        state->last_change = state->flow->time < change ? state->last_change : change;
    }
    return true;
}

/* The mesh is graded for the reports, and for a plot that spans three decades at least. */
static bool create_stepper(stepper *state)
{
    run *job = state->job;
    const case_time *plan = &job->input.time;
    double *times = POOL_NEW(&job->input.arrays, double, plan->report_count + 1);
    fflow_transient_options options = {.times = times,
                                       .tolerance = plan->tolerance,
                                       .initial = plan->has_initial ? FFLOW_FROM_PRESSURE
                                                                    : FFLOW_FROM_STEADY,
                                       .initial_pressure = plan->initial};
    const bool has_plot = arguments_show(job->args, SHOW_DRAWDOWN);
    const double latest_start = has_plot ? plan->reports[plan->report_count - 1] / 1000 : HUGE_VAL;
    for (int i = 0; i < plan->report_count; ++i) {
        if (options.time_count == 0 && plan->reports[i] > latest_start)
            times[options.time_count++] = latest_start;
        if (plan->reports[i] > 0)
            times[options.time_count++] = plan->reports[i];
    }
    state->first_sample = has_plot ? times[0] : 0;
    return run_has_result(
        job, fflow_transient_create(job->ctx, &job->input.problem, &options, &state->transient));
}

bool step_flow(run *job)
{
    const case_time *plan = &job->input.time;
    stepper state = {.job = job};
    if (!create_stepper(&state))
        return false;
    platform_catch_interrupts();
    for (int i = 0; i < plan->report_count; ++i) {
        monitor_aim(job->watch, plan, i);
        if (!(state.first_sample > 0 ? advance_by_samples : advance)(&state, plan->reports[i]) ||
            !run_add_report(job, state.flow))
            return false;
    }
    return true;
}

/* ---- The tracer ---- */

/* Stops wherever a concentration changes. */
static fflow_status advance_tracer(run *job, double time)
{
    const case_time *plan = &job->input.time;
    fflow_status status = FFLOW_OK;
    double now = job->plume ? job->plume->time : 0;
    do {
        double end = time;
        for (int i = 0; i < plan->dose_count; ++i)
            end = fmin(end, schedule_next(&plan->doses[i].schedule, now));
        for (const dose *item = plan->doses; item && item < plan->doses + plan->dose_count; ++item)
            *item->concentration = schedule_value(&item->schedule, *item->concentration, end);
        status = fflow_tracer_advance(job->ctx, job->tracer, &job->input.problem, end, &job->plume);
        now = end;
    } while (status == FFLOW_OK && now < time);
    return status;
}

static bool create_tracer(run *job)
{
    const fflow_tracer_options options = {.tolerance = job->input.time.tolerance,
                                          .initial = job->input.time.initial_concentration};
    return (job->transport ||
            run_has_result(job, fflow_transport_create(job->ctx, &job->input.problem, job->solution,
                                                       &job->transport))) &&
           run_has_result(job,
                          fflow_tracer_create(job->ctx, job->transport, &options, &job->tracer));
}

bool step_tracer(run *job)
{
    const case_time *plan = &job->input.time;
    if (plan->has_tracer && !create_tracer(job))
        return false;
    platform_catch_interrupts();
    for (int i = 0; i < plan->report_count; ++i) {
        monitor_aim(job->watch, plan, i);
        if (job->tracer && !run_has_result(job, advance_tracer(job, plan->reports[i])))
            return false;
        if (!run_add_report(job, &(fflow_report){.time = plan->reports[i]}))
            return false;
    }
    return true;
}

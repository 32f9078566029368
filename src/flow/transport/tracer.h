/* The tracer's steps: Strang's splitting of dispersion and advection, under error control.
 *
 * Each step's first half of dispersion is joined to the last one's second half. */
#ifndef FFLOW_FLOW_TRANSPORT_TRACER_H
#define FFLOW_FLOW_TRANSPORT_TRACER_H

#include "tracer_state.h"
#include "transport.h"

#define FFLOWI_TRACER_TOLERANCE 1e-3

/* Gives the outer nodes their concentrations. Only those that water comes from are data. */
static void fflowi_feed_tracer(fflow_tracer *tracer, const double *concentrations)
{
    const fflow_transport *t = tracer->t;
    for (int node = t->first_outer; node < t->node_count; ++node) {
        double value = concentrations[node - t->first_outer];
        if (value != tracer->profiles[node].at[0])
            tracer->fed_at = tracer->report.time;
        tracer->profiles[node].at[0] = tracer->means[node].at[0] = value;
        for (int i = t->ports.starts[node]; i < t->ports.starts[node + 1]; ++i)
            if (fflowi_port_outflow(t, t->ports.items[i]) > 0)
                fflowi_admit(&tracer->range, value);
    }
}

static void fflowi_count_outflow(fflow_tracer *tracer, int outer, double mass)
{
    tracer->flows[outer - tracer->t->first_outer].total += mass;
    *(mass > 0 ? &tracer->left : &tracer->entered) += fabs(mass);
}

static void fflowi_count_dispersed(fflow_tracer *tracer, double duration)
{
    const fflow_transport *t = tracer->t;
    const fflowi_dispersion *d = tracer->dispersion;
    FFLOWI_ZERO(tracer->dispersed, t->node_count - t->first_outer);
    for (int i = 0; i < d->mixing.feed_count; ++i) {
        int outer = d->mixing.feeds[i].ends[1];
        fflowi_count_outflow(tracer, outer, -d->fed[i]);
        tracer->dispersed[outer - t->first_outer] -= d->fed[i] / duration;
    }
}

/* Returns the step's error over that allowed; both grow as its duration squared.
 *
 * A front that bends by e in a step is off by about e^(3/2). Splitting errs by a fraction of what
 * dispersion changes. A plume that has thinned is judged by its own range, to a thousandth. */
static double fflowi_try_tracer_step(fflow_tracer *tracer, double duration)
{
    double width = tracer->range.high - tracer->range.low, change = 0;
    fflowi_advection a = {tracer->means, tracer->trials, duration,
                          1e-20 * width, {0, 0},         {DBL_MAX, -DBL_MAX}};
    FFLOWI_COPY(tracer->trials, tracer->profiles, tracer->t->node_count);
    if (tracer->dispersion)
        change = fflowi_disperse(tracer->dispersion, tracer->lag + duration / 2, tracer->range,
                                 tracer->trials);
    /* A shorter step could not lessen what the last one left. */
    change *= fflowi_min(duration / (tracer->lag + duration / 2), 1);
    fflowi_advect(&tracer->sweep, &a);
    double allowed =
        pow(tracer->tolerance, 2.0 / 3) * fflowi_max(a.range.high - a.range.low, 1e-3 * width);
    return allowed > 0 ? fflowi_max(fflowi_typical_size(a.error), change / 2) / allowed : 0;
}

static void fflowi_accept_tracer_step(fflow_tracer *tracer, double duration)
{
    const fflow_transport *t = tracer->t;
    fflowi_profile *old = tracer->profiles;
    tracer->profiles = tracer->trials;
    tracer->trials = old;
    for (int i = t->ports.starts[t->first_outer]; i < t->ports.starts[t->node_count]; ++i)
        fflowi_count_outflow(tracer, fflowi_port_node(t, t->ports.items[i]),
                             duration * fflowi_tracer_outflow(t, t->ports.items[i], tracer->means));
    if (tracer->dispersion)
        fflowi_count_dispersed(tracer, tracer->lag + duration / 2);
    tracer->lag = duration / 2;
    ++tracer->report.step_count;
}

/* Tries one step, of those that divide the time to `end` evenly. A front starts as a jump, in the
 * smallest cells, and soon outgrows the errors made then. So the first tenth of the way from a
 * change in the data is judged more mildly. */
static void fflowi_step_tracer(fflow_tracer *tracer, double end)
{
    double now = tracer->report.time, shortest = 1e-13 * end;
    double wanted = fflowi_max(tracer->next_duration, shortest), count = ceil((end - now) / wanted),
           duration = (end - now) / fflowi_max(count, 1);
    double weight = fflowi_min(10 * (now - tracer->fed_at + duration) / (end - tracer->fed_at), 1),
           error = weight * fflowi_try_tracer_step(tracer, duration),
           fitting = 0.9 * duration / sqrt(fflowi_max(error, 1e-20));
    if (error > 1.5 && wanted > shortest) {
        tracer->next_duration = fitting;
        return;
    }
    fflowi_accept_tracer_step(tracer, duration);
    tracer->next_duration = fflowi_min(fitting, fflowi_max(3 * duration, wanted));
    tracer->report.time = count > 1 ? now + duration : end;
}

static fflow_status fflowi_tracer_create(fflow_context *ctx, const fflow_transport *t,
                                         const fflow_tracer_options *given, fflow_tracer **result)
{
    fflow_tracer_options options;
    FFLOWI_CLEAR(options);
    options = given ? *given : options;
    if (!(options.tolerance == 0 || (options.tolerance >= 1e-12 && options.tolerance < 1)))
        return FFLOWI_REJECT(ctx, NULL,
                             "the tracer's tolerance is %g, but must be from 1e-12 to below 1",
                             options.tolerance);
    if (options.initial_field.components > 1)
        return FFLOWI_REJECT(ctx, NULL, "the initial concentration must have one component");
    fflow_tracer *tracer = *result = FFLOWI_NEW(ctx, NULL, fflow_tracer, 1);
    FFLOWI_NEED(tracer);
    tracer->t = t;
    tracer->tolerance = options.tolerance > 0 ? options.tolerance : FFLOWI_TRACER_TOLERANCE;
    FFLOWI_TRY(fflowi_allocate_tracer(ctx, tracer));
    FFLOWI_TRY(fflowi_sweep_prepare(ctx, tracer, t, &tracer->sweep));
    if (t->dispersivities[0])
        FFLOWI_TRY(fflowi_dispersion_create(ctx, tracer, t, &tracer->dispersion));
    FFLOWI_TRY(fflowi_lay_initial(ctx, &options, tracer));
    fflowi_feed_tracer(tracer, t->concentrations);
    fflowi_report_masses(tracer);
    tracer->first_mass = tracer->report.mass;
    return FFLOW_OK;
}

static fflow_status fflowi_refeed_tracer(fflow_context *ctx, fflow_tracer *tracer,
                                         const fflow_problem *problem)
{
    if (problem->boundary_count != tracer->t->model->boundary_count ||
        problem->well_count != tracer->t->well_count)
        return FFLOWI_REJECT(ctx, NULL,
                             "the problem's boundaries or wells differ in number from those that "
                             "the transport was made for");
    FFLOWI_TRY(fflowi_read_concentrations(ctx, problem, tracer->concentrations));
    fflowi_feed_tracer(tracer, tracer->concentrations);
    return FFLOW_OK;
}

static fflow_status fflowi_tracer_advance(fflow_context *ctx, fflow_tracer *tracer,
                                          const fflow_problem *problem, double time,
                                          const fflow_tracer_report **report)
{
    fflow_tracer_report *r = &tracer->report;
    double start = r->time;
    if (!fflowi_are_coordinates(&time, 1) || time < start)
        return FFLOWI_REJECT(ctx, NULL,
                             "the time is %g, but must be finite, and the tracer is at %g already",
                             time, start);
    if (problem)
        FFLOWI_TRY(fflowi_refeed_tracer(ctx, tracer, problem));
    if (tracer->next_duration == 0)
        tracer->next_duration = 1e-3 * time;
    while (r->time < time) {
        FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_STEP, r->step_count,
                                       (r->time - start) / (time - start)));
        fflowi_step_tracer(tracer, time);
    }
    if (tracer->dispersion && tracer->lag > 0) {
        fflowi_disperse(tracer->dispersion, tracer->lag, tracer->range, tracer->profiles);
        fflowi_count_dispersed(tracer, tracer->lag);
    }
    tracer->lag = 0;
    fflowi_report_tracer(tracer);
    *report = r;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TRANSPORT_TRACER_H */

/* Streamlines that carry equal shares of all that flows in, so they crowd where the flow is fast.
 */
#include "bridge.h"

#include <math.h>

enum {
    LINE_COUNT = 24,
    SAMPLES = 400 /* along a side, across a conduit and around a well */
};

/* One pass over the inlets adds up their flow. A second starts a line at each share of it. */
typedef struct seeding {
    double passed, share;
    fflow_particle starts[LINE_COUNT];
    int count;
} seeding;

static void pass_inlet(seeding *s, fflow_particle inlet, double inflow)
{
    s->passed += fmax(inflow, 0);
    if (s->count < LINE_COUNT && s->passed > (s->count + 0.5) * s->share)
        s->starts[s->count++] = inlet;
}

static void pass_side(seeding *s, double x, double inward)
{
    for (int k = 0; k < SAMPLES; ++k) {
        fflow_particle inlet = {.at = {x + 1e-9 * inward, HEIGHT * (k + 0.5) / SAMPLES}};
        fflow_sample sample;
        if (fflow_solution_probe(solution, inlet.at, &sample))
            pass_inlet(s, inlet, inward * sample.velocity[0] * HEIGHT / SAMPLES);
    }
}

/* A conduit takes in water where it ends on the left or the right side. */
static void pass_conduit_end(seeding *s, int f, const double *end, const double *other)
{
    fflow_sample sample;
    if ((end[0] != 0 && end[0] != WIDTH) ||
        !fflow_solution_probe_conduit(solution, f, end, &sample))
        return;
    double dx = other[0] - end[0], dy = other[1] - end[1];
    double speed = (sample.velocity[0] * dx + sample.velocity[1] * dy) / hypot(dx, dy);
    fflow_particle inlet = {
        .at = {end[0] + 1e-6 * dx, end[1] + 1e-6 * dy}, .is_in_conduit = 1, .fault = f};
    for (int k = 0; k < SAMPLES; ++k) {
        inlet.across = (k + 0.5) / SAMPLES - 0.5;
        pass_inlet(s, inlet, speed * problem.faults[f].thickness / SAMPLES);
    }
}

static void pass_well(seeding *s, const fflow_well *well)
{
    for (int k = 0; k < SAMPLES; ++k) {
        double angle = 2 * acos(-1) * (k + 0.5) / SAMPLES, reach = 2 * well->radius;
        fflow_particle inlet = {
            .at = {well->at[0] + reach * cos(angle), well->at[1] + reach * sin(angle)}};
        pass_inlet(s, inlet, well->rate / SAMPLES);
    }
}

static seeding pass_inlets(double share)
{
    seeding s = {.share = share};
    pass_side(&s, 0, 1);
    pass_side(&s, WIDTH, -1);
    for (int f = 0; f < problem.fault_count; ++f) {
        const double *ends = problem.faults[f].shape.points;
        pass_conduit_end(&s, f, ends, ends + 2);
        pass_conduit_end(&s, f, ends + 2, ends);
    }
    for (int w = 0; w < problem.well_count; ++w)
        pass_well(&s, &problem.wells[w]);
    return s;
}

fflow_status EXPORT(trace_streamlines)(void)
{
    double inflow = pass_inlets(HUGE_VAL).passed;
    if (inflow < 1e-6) /* only the solver's noise would be drawn */
        return FFLOW_OK;
    seeding s = pass_inlets(inflow / LINE_COUNT);
    fflow_transport *transport;
    fflow_pathline *lines;
    TRY(fflow_transport_create(&context, &problem, solution, &transport));
    TRY(fflow_pathlines_create(&context, transport, s.starts, s.count, NULL, &lines));
    for (int i = 0; i < s.count; ++i)
        send_numbers("streamlines", lines[i].points, 2 * lines[i].point_count);
    return FFLOW_OK;
}

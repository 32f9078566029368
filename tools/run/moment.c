#include "run.h"

#include <math.h>
#include <string.h>

double schedule_value(const fflow_schedule *schedule, double constant, double time)
{
    for (size_t i = 0; i < (size_t)schedule->count && schedule->entries[2 * i] < time; ++i)
        constant = schedule->entries[2 * i + 1];
    return constant;
}

double schedule_next(const fflow_schedule *schedule, double time)
{
    for (size_t i = 0; i < (size_t)schedule->count; ++i)
        if (schedule->entries[2 * i] > time)
            return schedule->entries[2 * i];
    return HUGE_VAL;
}

static fflow_tracer_flow through_slab(const run *job, const fflow_tracer_flow *flow)
{
    return (fflow_tracer_flow){flow->outflow * job->input.thickness,
                               flow->total * job->input.thickness};
}

static void take_boundary(const run *job, int i, boundary_moment *to)
{
    to->measure = job->solution->boundaries[i].measure;
    to->outflow = job->solution->boundaries[i].outflow * job->input.thickness;
    if (job->plume)
        to->tracer = through_slab(job, &job->plume->boundaries[i]);
}

static void take_fault(const run *job, int i, fault_moment *to)
{
    const fflow_fault_result *result = &job->solution->faults[i];
    to->measure = result->measure;
    to->flux = result->flux * job->input.thickness;
    to->mean_jump = result->mean_jump;
    if (!job->solution->conduits)
        return;
    to->mean_pressure = job->solution->conduits[i].mean_pressure;
    to->mean_flow = job->solution->conduits[i].mean_flow * job->input.thickness;
    if (job->plume)
        to->tracer_mass = job->plume->conduit_masses[i] * job->input.thickness;
}

static void take_well(const run *job, int i, double time, well_moment *to)
{
    const fflow_well *well = &job->input.problem.wells[i];
    fflow_well_result result = {well->rate, NAN};
    if (job->solution->wells)
        result = job->solution->wells[i];
    else if (job->input.time.is_transient)
        result.rate = time > 0 ? schedule_value(&well->schedule, well->rate, time) : 0;
    to->rate = result.rate * job->input.thickness;
    to->pressure = result.pressure;
    if (job->plume)
        to->tracer = through_slab(job, &job->plume->wells[i]);
    to->concentration = to->rate != 0 ? fabs(to->tracer.outflow / to->rate) : NAN;
}

static void take_probe(const run *job, const double *x, probe_moment *to)
{
    fflow_sample sample;
    to->pressure = to->concentration = NAN;
    to->is_inside = fflow_solution_probe(job->solution, x, &sample) != 0;
    if (!to->is_inside)
        return;
    to->pressure = sample.pressure;
    memcpy(to->velocity, sample.velocity, sizeof to->velocity);
    if (job->plume)
        fflow_tracer_probe(job->tracer, x, &to->concentration);
}

moment moment_take(run *job, const fflow_report *flow)
{
    const fflow_problem *problem = &job->input.problem;
    pool *arrays = &job->input.arrays;
    moment now = {.time = flow->time,
                  .imbalance = job->solution->imbalance,
                  .step_count = job->plume ? job->plume->step_count : flow->step_count,
                  .stored = flow->stored * job->input.thickness,
                  .tracer_mass = job->plume ? job->plume->mass * job->input.thickness : 0,
                  .tracer_imbalance = job->plume ? job->plume->imbalance : 0,
                  .boundaries = POOL_NEW(arrays, boundary_moment, problem->boundary_count),
                  .faults = POOL_NEW(arrays, fault_moment, problem->fault_count),
                  .wells = POOL_NEW(arrays, well_moment, problem->well_count),
                  .probes = POOL_NEW(arrays, probe_moment, job->probes.count)};
    for (int i = 0; i < problem->boundary_count; ++i)
        take_boundary(job, i, &now.boundaries[i]);
    for (int i = 0; i < problem->fault_count; ++i)
        take_fault(job, i, &now.faults[i]);
    for (int i = 0; i < problem->well_count; ++i)
        take_well(job, i, now.time, &now.wells[i]);
    for (int i = 0; i < job->probes.count; ++i)
        take_probe(job, job->probes.at[i], &now.probes[i]);
    return now;
}

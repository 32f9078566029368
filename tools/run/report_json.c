/* The result of a run, for programs. */
#include "run.h"

#include <math.h>

static void write_tracer_flow(json *out, const run *job, const fflow_tracer_flow *flow)
{
    if (!job->input.time.has_tracer)
        return;
    json_number(out, "tracer_outflow", flow->outflow);
    json_number(out, "tracer_total", flow->total);
}

static void write_boundaries(json *out, const run *job, const moment *now)
{
    json_open_object(out, "boundaries");
    for (int i = 0; i < job->input.problem.boundary_count; ++i) {
        json_open_object(out, job->input.problem.boundaries[i].name);
        json_number(out, "outflow", now->boundaries[i].outflow);
        json_number(out, "measure", now->boundaries[i].measure);
        write_tracer_flow(out, job, &now->boundaries[i].tracer);
        json_close(out);
    }
    json_close(out);
}

static void write_conduit(json *out, const run *job, const fault_moment *fault, int index)
{
    json_number(out, job->input.text.uses_heads ? "mean_head" : "mean_pressure",
                fault->mean_pressure);
    json_number(out, "mean_flow", fault->mean_flow);
    if (job->input.time.has_tracer)
        json_number(out, "tracer_mass", fault->tracer_mass);
    if (job->derivatives.by_conduit)
        json_number(out, "sensitivity_along", job->derivatives.by_conduit[index]);
}

static void write_faults(json *out, const run *job, const moment *now)
{
    json_open_object(out, "faults");
    for (int i = 0; i < job->input.problem.fault_count; ++i) {
        const fault_moment *fault = &now->faults[i];
        if (run_has_missed(job, i))
            continue;
        json_open_object(out, job->input.problem.faults[i].name);
        json_number(out, "measure", fault->measure);
        json_number(out, "flux", fault->flux);
        json_number(out, "mean_jump", fault->mean_jump);
        if (job->derivatives.by_fault)
            json_number(out, "sensitivity", job->derivatives.by_fault[i]);
        if (run_is_conduit(job, i))
            write_conduit(out, job, fault, i);
        json_close(out);
    }
    json_close(out);
}

static void write_wells(json *out, const run *job, const moment *now)
{
    json_open_object(out, "wells");
    for (int i = 0; i < job->input.problem.well_count; ++i) {
        json_open_object(out, job->input.problem.wells[i].name);
        json_number(out, "rate", now->wells[i].rate);
        json_number(out, case_potential(&job->input), now->wells[i].pressure);
        if (job->input.time.has_tracer)
            json_number(out, "concentration", now->wells[i].concentration);
        write_tracer_flow(out, job, &now->wells[i].tracer);
        json_close(out);
    }
    json_close(out);
}

static void write_rocks(json *out, const run *job)
{
    json_open_object(out, "rocks");
    for (int i = 0; i < job->input.problem.rock_count; ++i) {
        const char *name = job->input.problem.rocks[i].name;
        json_open_object(out, name ? name : "");
        json_number(out, "sensitivity", job->derivatives.by_rock[i]);
        json_close(out);
    }
    json_close(out);
}

static void write_bounds(json *out, const fflow_bounds *bounds, double thickness)
{
    json_open_object(out, "bounds");
    json_number(out, "lower", bounds->lower * thickness);
    json_number(out, "upper", bounds->upper * thickness);
    json_number(out, "gap", bounds->gap);
    json_bool(out, "guaranteed", bounds->is_guaranteed != 0);
    json_close(out);
}

static void write_refinements(json *out, const monitor *watch)
{
    json_open_array(out, "refinements");
    for (int i = 0; i < watch->refinement_count; ++i) {
        const fflow_progress *step = &watch->refinements[i];
        json_open_object(out, NULL);
        json_number(out, "vertices", step->vertex_count);
        json_number(out, "cells", step->cell_count);
        json_number(out, "lower", step->lower);
        json_number(out, "upper", step->upper);
        json_close(out);
    }
    json_close(out);
}

static void write_probe(json *out, const probe_moment *probe, const case_file *input)
{
    if (!probe->is_inside) {
        json_null(out, NULL);
        return;
    }
    json_open_object(out, NULL);
    json_number(out, case_potential(input), probe->pressure);
    json_vector(out, "velocity", probe->velocity, input->dim);
    if (input->time.has_tracer)
        json_number(out, "concentration", probe->concentration);
    json_close(out);
}

static void write_moment(json *out, const run *job, const moment *now)
{
    if (job->input.time.report_count > 0) {
        json_number(out, "time", now->time);
        json_number(out, "steps", now->step_count);
    }
    write_boundaries(out, job, now);
    write_faults(out, job, now);
    write_wells(out, job, now);
    json_number(out, "imbalance", now->imbalance);
    if (job->input.time.is_transient)
        json_number(out, "stored", now->stored);
    if (job->input.time.has_tracer) {
        json_number(out, "tracer_mass", now->tracer_mass);
        json_number(out, "tracer_imbalance", now->tracer_imbalance);
    }
    json_open_array(out, "probes");
    for (int i = 0; i < job->probes.count; ++i)
        write_probe(out, &now->probes[i], &job->input);
    json_close(out);
}

static void write_times(json *out, const run *job)
{
    json_open_array(out, "times");
    for (int i = 0; i < job->report_count; ++i) {
        json_open_object(out, NULL);
        write_moment(out, job, &job->reports[i]);
        json_close(out);
    }
    json_close(out);
}

static void write_particles(json *out, const run *job)
{
    static const char *const endings[] = {NULL, "boundary", "well", "rock", "time"};
    json_open_array(out, "particles");
    for (int i = 0; i < job->particles.count; ++i) {
        const fflow_pathline *path = &job->pathlines[i];
        const char *destination = particle_destination(job, path);
        if (path->ending == FFLOW_ENDS_OUTSIDE) {
            json_null(out, NULL);
            continue;
        }
        json_open_object(out, NULL);
        json_number(out, "time", path->time);
        json_number(out, "length", path->length);
        json_vector(out, "end", path->end.at, job->input.dim);
        if (destination)
            json_string(out, "ends_at", destination);
        else
            json_null(out, "ends_at");
        json_string(out, "ending", endings[path->ending]);
        json_close(out);
    }
    json_close(out);
}

static void write_results(json *out, const run *job)
{
    const fflow_solution *solution = job->solution;
    json_number(out, "vertices", solution->mesh->used_vertex_count);
    json_number(out, "cells", solution->mesh->cell_count);
    json_number(out, "unknowns", solution->unknown_count);
    json_number(out, "iterations", solution->iterations);
    json_number(out, "residual", solution->residual);
    write_moment(out, job, &job->reports[job->report_count - 1]);
    if (job->derivatives.by_rock)
        write_rocks(out, job);
    json_number(out, "estimated_error", solution->estimate ? solution->estimate->error : NAN);
    if (solution->bounds)
        write_bounds(out, solution->bounds, job->input.thickness);
    if (job->input.problem.options.accuracy > 0) {
        json_bool(out, "accuracy_reached", !job->missed_accuracy);
        write_refinements(out, job->watch);
    }
    if (job->args->particle_path)
        write_particles(out, job);
}

static void write_costs(json *out, const run *job)
{
    static const char *const phases[PHASE_COUNT] = {"mesh", "assemble", "solve", "output"};
    json_open_object(out, "seconds");
    for (int i = 0; i < PHASE_COUNT; ++i)
        json_number(out, phases[i], job->watch->seconds[i]);
    json_number(out, "total", monitor_total_seconds(job->watch));
    json_close(out);
    json_number(out, "peak_bytes", (double)job->ctx->peak_bytes);
    json_number(out, "buffer_bytes", (double)job->ctx->buffer_needed);
}

void report_json(const run *job)
{
    json out = {.depth = 0};
    json_open_object(&out, NULL);
    json_string(&out, "method", case_method_name(&job->input));
    json_bool(&out, "converged", job->solution != NULL);
    json_number(&out, "dimension", job->input.dim);
    if (job->solution)
        write_results(&out, job);
    if (job->input.time.report_count > 0) {
        json_bool(&out, "interrupted", job->is_interrupted);
        write_times(&out, job);
    }
    write_costs(&out, job);
    monitor_write_warnings(job->watch, &out);
    json_close(&out);
}

/* The result of a run, for programs. */
#include "run.h"

#include <math.h>

static void write_boundaries(json *out, const run *job)
{
    json_open_object(out, "boundaries");
    for (int i = 0; i < job->solution->boundary_count; ++i) {
        json_open_object(out, job->input.problem.boundaries[i].name);
        json_number(out, "outflow", job->solution->boundaries[i].outflow * job->input.thickness);
        json_number(out, "measure", job->solution->boundaries[i].measure);
        json_close(out);
    }
    json_close(out);
}

static void write_faults(json *out, const run *job)
{
    json_open_object(out, "faults");
    for (int i = 0; i < job->solution->fault_count; ++i) {
        const fflow_fault_result *fault = &job->solution->faults[i];
        if (run_has_missed(job, i))
            continue;
        json_open_object(out, job->input.problem.faults[i].name);
        json_number(out, "measure", fault->measure);
        json_number(out, "flux", fault->flux * job->input.thickness);
        json_number(out, "mean_jump", fault->mean_jump);
        if (job->by_fault)
            json_number(out, "sensitivity", job->by_fault[i]);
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
        json_number(out, "sensitivity", job->by_rock[i]);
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

static void write_probe(json *out, const probe *point, const case_file *input)
{
    if (!point->is_inside) {
        json_null(out, NULL);
        return;
    }
    json_open_object(out, NULL);
    json_number(out, case_potential(input), point->sample.pressure);
    json_vector(out, "velocity", point->sample.velocity, input->dim);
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
    write_boundaries(out, job);
    write_faults(out, job);
    if (job->by_rock)
        write_rocks(out, job);
    json_number(out, "imbalance", solution->imbalance);
    json_number(out, "estimated_error", solution->estimate ? solution->estimate->error : NAN);
    if (solution->bounds)
        write_bounds(out, solution->bounds, job->input.thickness);
    if (job->input.problem.options.accuracy > 0) {
        json_bool(out, "accuracy_reached", !job->missed_accuracy);
        write_refinements(out, job->watch);
    }
    json_open_array(out, "probes");
    for (int i = 0; i < job->probe_count; ++i)
        write_probe(out, &job->probes[i], &job->input);
    json_close(out);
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
    write_costs(&out, job);
    monitor_write_warnings(job->watch, &out);
    json_close(&out);
}

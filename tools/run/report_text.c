/* The result of a run, for people. */
#include "../util/duration.h"
#include "run.h"

#include <stdio.h>
#include <string.h>

#define HEADING "\n%-*s"
#define TITLE " %14s"
#define NUMBER " %14.7g"

static bool has_chosen_size(const run *job)
{
    const fflow_problem *problem = &job->input.problem;
    return job->solution->estimate && !problem->mesh && problem->size == 0 &&
           problem->sizes[0] == 0 && problem->options.accuracy == 0;
}

static void print_problem(const run *job)
{
    const fflow_solution *solution = job->solution;
    printf("mesh       %dD, %d vertices, %d cells\n", job->input.dim,
           solution->mesh->used_vertex_count, solution->mesh->cell_count);
    if (has_chosen_size(job))
        printf("size       chosen: refined %d time%s from the default size\n",
               solution->estimate->refinement_count,
               solution->estimate->refinement_count == 1 ? "" : "s");
    printf("method     %s: %d unknowns, %d iteration%s, residual %.1e\n",
           case_method_name(&job->input), solution->unknown_count, solution->iterations,
           solution->iterations == 1 ? "" : "s", solution->residual);
}

static void print_boundaries(const run *job, const moment *now, int width)
{
    printf(HEADING TITLE TITLE "\n", width + 2, "boundary", "measure", "outflow");
    for (int i = 0; i < job->solution->boundary_count; ++i) {
        print_name(job->input.problem.boundaries[i].name, width);
        printf(NUMBER NUMBER "\n", now->boundaries[i].measure, now->boundaries[i].outflow);
    }
}

static void print_faults(const run *job, const moment *now, int width)
{
    printf(HEADING TITLE TITLE TITLE, width + 2, "fault", "measure", "flux", "mean jump");
    if (job->solution->conduits)
        printf(TITLE TITLE, job->input.text.uses_heads ? "mean head" : "mean pressure",
               "flow along");
    putchar('\n');
    for (int i = 0; i < job->solution->fault_count; ++i) {
        const fault_moment *result = &now->faults[i];
        if (run_has_missed(job, i))
            continue;
        print_name(job->input.problem.faults[i].name, width);
        printf(NUMBER NUMBER NUMBER, result->measure, result->flux, result->mean_jump);
        if (run_is_conduit(job, i))
            printf(NUMBER NUMBER, result->mean_pressure, result->mean_flow);
        putchar('\n');
    }
}

static void print_wells(const run *job, const moment *now, int width)
{
    printf(HEADING TITLE TITLE "\n", width + 2, "well", "rate", case_potential(&job->input));
    for (int i = 0; i < job->input.problem.well_count; ++i) {
        print_name(job->input.problem.wells[i].name, width);
        if (job->input.problem.wells[i].radius > 0)
            printf(NUMBER NUMBER "\n", now->wells[i].rate, now->wells[i].pressure);
        else
            printf(NUMBER TITLE "\n", now->wells[i].rate, "(no radius)");
    }
}

static void print_sensitivity(int width, const char *kind, const char *name, double value,
                              bool is_factor, const char *by)
{
    label title = label_format("%s %s", kind, name ? name : "");
    print_name(title.text, width);
    printf(NUMBER "   by %sits %s\n", value, is_factor ? "a factor on " : "", by);
}

static bool varies(const fflow_field *field)
{
    return field->values || field->at;
}

static void print_sensitivities(const run *job, int width)
{
    const fflow_problem *problem = &job->input.problem;
    printf("\nsensitivity of %s\n", job->args->sensitivity);
    for (int i = 0; i < problem->fault_count; ++i) {
        if (run_has_missed(job, i))
            continue;
        print_sensitivity(width, "fault", problem->faults[i].name, job->derivatives.by_fault[i],
                          varies(&problem->faults[i].transmissibility_field), "transmissibility");
        if (run_is_conduit(job, i))
            print_sensitivity(
                width, "fault", problem->faults[i].name, job->derivatives.by_conduit[i], false,
                job->input.text.uses_heads ? "conductivity_along" : "permeability_along");
    }
    for (int i = 0; i < problem->rock_count; ++i) {
        const fflow_rock *rock = &problem->rocks[i];
        bool is_factor = varies(&rock->permeability_field) || rock->permeability_tensor[0][0] != 0;
        print_sensitivity(width, "rock", rock->name, job->derivatives.by_rock[i], is_factor,
                          job->input.text.uses_heads ? "conductivity" : "permeability");
    }
}

static void print_probes(const run *job, const moment *now, int width)
{
    printf(HEADING TITLE TITLE "\n", width + 2, "probe", case_potential(&job->input), "velocity");
    for (int i = 0; i < job->probes.count; ++i) {
        const probe_moment *point = &now->probes[i];
        label name = label_point(job->probes.at[i], job->input.dim);
        print_name(name.text, width);
        if (!point->is_inside) {
            printf(TITLE "\n", "outside");
            continue;
        }
        printf(" %14.10g", point->pressure);
        for (int k = 0; k < job->input.dim; ++k)
            printf(NUMBER, point->velocity[k]);
        putchar('\n');
    }
}

static void print_quality(const run *job, const moment *now)
{
    const fflow_bounds *bounds = job->solution->bounds;
    double accuracy = job->input.problem.options.accuracy;
    printf("\nimbalance  %.1e\n", job->solution->imbalance);
    if (job->input.time.has_tracer)
        printf("tracer     mass %.7g, imbalance %.1e\n", now->tracer_mass, now->tracer_imbalance);
    if (job->solution->estimate)
        printf("error      about %.2f %% (estimated)%s\n", 100 * job->solution->estimate->error,
               job->transport ? ", of the flow alone" : "");
    if (bounds)
        printf("bounds     dissipation from %.8g to %.8g, gap %.2e (%s)\n",
               bounds->lower * job->input.thickness, bounds->upper * job->input.thickness,
               bounds->gap, bounds->is_guaranteed ? "guaranteed" : "an estimate");
    if (accuracy > 0)
        printf("accuracy   %g %s\n", accuracy, job->missed_accuracy ? "NOT reached" : "reached");
}

static void print_costs(const run *job)
{
    const double *seconds = job->watch->seconds;
    printf("cost       %.3f s (mesh %.3f, assemble %.3f, solve %.3f, output %.3f), %.1f MB\n",
           monitor_total_seconds(job->watch), seconds[PHASE_MESH], seconds[PHASE_ASSEMBLE],
           seconds[PHASE_SOLVE], seconds[PHASE_OUTPUT], 1e-6 * (double)job->ctx->peak_bytes);
}

static void print_outputs(const arguments *args)
{
    for (int i = 0; i < args->output_count; ++i) {
        const output_file *file = &args->outputs[i];
        if (file->is_written)
            printf("wrote      %s%s%s\n", file->path, file->rhs_path ? " and " : "",
                   file->rhs_path ? file->rhs_path : "");
    }
}

static int widen(int width, const char *name)
{
    return strlen(name) > (size_t)width && strlen(name) <= 60 ? (int)strlen(name) : width;
}

/* The tables' first column is wide enough for all but the longest names. */
static int name_width(const run *job)
{
    const fflow_problem *problem = &job->input.problem;
    int width = 20;
    for (int i = 0; i < problem->boundary_count; ++i)
        width = widen(width, problem->boundaries[i].name);
    for (int i = 0; i < problem->fault_count; ++i)
        width = widen(width, problem->faults[i].name);
    for (int i = 0; i < problem->well_count; ++i)
        width = widen(width, problem->wells[i].name);
    for (int i = 0; i < job->probes.count && !arguments_want(job->args, FORMAT_CSV); ++i) {
        label name = label_point(job->probes.at[i], job->input.dim);
        width = widen(width, name.text);
    }
    return width;
}

static void print_last_report(const run *job)
{
    const moment *now = &job->reports[job->report_count - 1];
    const label time = duration_label(now->time, job->input.time.is_in_seconds);
    const int width = name_width(job);
    if (job->input.time.report_count > 0)
        printf("\nat %s, after %d step%s:\n", time.text, now->step_count,
               now->step_count == 1 ? "" : "s");
    if (job->solution->boundary_count > 0)
        print_boundaries(job, now, width);
    if (job->solution->fault_count > 0)
        print_faults(job, now, width);
    if (job->input.problem.well_count > 0)
        print_wells(job, now, width);
    if (job->derivatives.by_fault)
        print_sensitivities(job, width);
    if (job->probes.count > 0 && !arguments_want(job->args, FORMAT_CSV))
        print_probes(job, now, width);
    if (job->pathlines)
        particles_print(job, width);
    print_quality(job, now);
}

/* A run that was cut short has only its table of times. */
void report_text(const run *job)
{
    if (job->solution)
        print_problem(job);
    if (job->input.time.report_count > 0)
        report_times(job);
    if (job->solution)
        print_last_report(job);
    else
        putchar('\n');
    print_costs(job);
    print_outputs(job->args);
}

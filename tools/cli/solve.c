/* `faultflow solve`: read, check, solve, write, report. */
#include "commands.h"
#include "../run/run.h"
#include "../util/platform.h"

#include <math.h>
#include <stdlib.h>

static bool read_case(run *job)
{
    const arguments *args = job->args;
    fflow_bytes *contents;
    if (fflow_bytes_load(job->ctx, args->input, &contents) != FFLOW_OK)
        return FAIL_ON_DISK(&job->input.why, NOWHERE, job->ctx);
    bool is_read = case_parse(&job->input, *contents, args->overrides, args->override_count);
    fflow_free(job->ctx, contents);
    job->watch->uses_heads = job->input.text.uses_heads;
    job->watch->thickness = job->input.thickness;
    return is_read;
}

/* A missed accuracy leaves a solution to go on with. */
bool run_has_result(run *job, fflow_status status)
{
    if (status != FFLOW_OK)
        case_blame(&job->input);
    job->missed_accuracy |= status == FFLOW_ACCURACY_NOT_REACHED;
    job->has_stalled = status == FFLOW_NOT_CONVERGED;
    return status == FFLOW_OK || status == FFLOW_ACCURACY_NOT_REACHED;
}

static bool solve_steady(run *job)
{
    fflow_solution *solution = NULL;
    if (job->args->sensitivity)
        return sensitivity_solve(job);
    fflow_status status = (job->input.is_regularised ? fflow_solve_regularised : fflow_solve)(
        job->ctx, &job->input.problem, &solution);
    job->solution = solution;
    return run_has_result(job, status);
}

bool run_has_missed(const run *job, int fault)
{
    return job->input.problem.faults[fault].may_miss && job->reports->faults[fault].measure == 0;
}

/* A few named faults outside the model are to be expected, but not all of a section's. */
static bool check_missed(run *job)
{
    const section *const *sources = job->input.sources[SECTION_FAULT];
    const int count = job->input.problem.fault_count;
    for (int first = 0, end = 0; first < count; first = end) {
        int missed = 0, example = first;
        for (; end < count && sources[end] == sources[first]; ++end)
            if (run_has_missed(job, end) && missed++ == 0)
                example = end;
        if (missed == end - first)
            return FAIL(&job->input.why, sources[first]->where,
                        "all of the faults in '%.100s' lie outside the domain; 'faultflow info' "
                        "shows where they are",
                        sources[first]->name);
        if (missed > 0)
            warn_about(job->ctx, sources[first]->where,
                       "%d of %d named faults, such as \"%.100s\", lie outside the domain and are "
                       "left out",
                       missed, end - first, job->input.problem.faults[example].name);
    }
    return true;
}

static bool check_first_report(run *job)
{
    int outside = 0;
    if (!check_missed(job))
        return false;
    conduits_warn(job);
    for (int i = 0; i < job->probes.count; ++i)
        outside += !job->reports->probes[i].is_inside;
    points_warn_outside(job, outside, job->probes.count, "probes");
    return true;
}

bool run_add_report(run *job, const fflow_report *flow)
{
    monitor_enter(job->watch, PHASE_OUTPUT);
    *APPEND(moment, job->reports, job->report_count) = moment_take(job, flow);
    if (job->report_count == 1 && !check_first_report(job))
        return false;
    if (job->input.time.report_count == 0)
        return true;
    return outputs_add_report(job) &&
           (job->report_count == job->input.time.report_count || !platform_is_interrupted());
}

/* The default limit on cells is what the memory can hold, so that a mesh that is too fine is
 * refused before it is made. No method takes fewer than 160 bytes a cell. */
static void fit_limits_to_memory(run *job)
{
    fflow_limits *limits = &job->ctx->limits;
    double bytes = fmin(platform_memory_bytes(),
                        limits->memory_bytes ? (double)limits->memory_bytes : HUGE_VAL);
    double cells = fmax(1, floor(bytes / 150));
    if (!limits->cells && cells < FFLOW_DEFAULT_MAX_CELLS) {
        limits->cells = (int)cells;
        job->input.memory_bytes = bytes;
    }
}

/* Particles need the steady flow, also in a case whose flow changes. */
static bool compute(run *job)
{
    const case_time *time = &job->input.time;
    if ((!time->is_transient || job->particles.count > 0) &&
        !(solve_steady(job) && particles_follow(job, job->solution)))
        return false;
    if (time->report_count == 0)
        return run_add_report(job, &(fflow_report){.time = 0});
    return time->is_transient ? step_flow(job) : step_tracer(job);
}

static exit_status solve(run *job)
{
    fflow_options *options = &job->input.problem.options;
    if (arguments_want(job->args, FORMAT_MTX)) {
        options->linear_solver = system_catch;
        options->user = &job->system;
    }
    fit_limits_to_memory(job);
    job->watch->shows_refinements = options->accuracy > 0;
    bool is_solved = compute(job);
    monitor_aim(job->watch, NULL, 0);
    monitor_enter(job->watch, PHASE_OUTPUT);
    if (is_solved)
        return job->missed_accuracy ? STATUS_NOT_REACHED : STATUS_SOLVED;
    job->solution = NULL;
    job->is_interrupted = platform_is_interrupted();
    if (job->is_interrupted)
        failure_set(&job->input.why, NOWHERE, "interrupted after %d of %d reports",
                    job->report_count, job->input.time.report_count);
    return job->has_stalled || job->is_interrupted ? STATUS_NOT_REACHED : STATUS_BAD_INPUT;
}

static exit_status perform(run *job)
{
    if (!read_case(job))
        return STATUS_BAD_INPUT;
    if (outputs_overwrite_input(job))
        return STATUS_BAD_USAGE;
    if (!outputs_check(job) || !points_read(job, job->args->probe_path, "probes", &job->probes) ||
        !pictures_check(job) || !particles_read(job) || !sensitivity_read(job))
        return STATUS_BAD_INPUT;
    exit_status status = solve(job);
    if (status == STATUS_BAD_INPUT)
        return status;
    bool is_written = outputs_write(job);
    monitor_enter(job->watch, PHASE_OUTPUT);
    if (job->args->wants_json)
        report_json(job);
    else if (job->report_count > 0)
        report_text(job);
    return is_written ? status : STATUS_BAD_INPUT;
}

exit_status command_solve(fflow_context *ctx, arguments *args, monitor *watch, failure *why)
{
    run job = {
        .ctx = ctx, .args = args, .watch = watch, .input = {.ctx = ctx, .path = args->input}};
    exit_status status = perform(&job);
    *why = job.input.why;
    system_free(&job.system);
    free(job.reports);
    free(job.samples);
    case_free(&job.input);
    return status;
}

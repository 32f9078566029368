/* `faultflow solve`: read, check, solve, write, report. */
#include "commands.h"
#include "run.h"
#include "../case/values.h"
#include "../util/platform.h"

#include <math.h>
#include <string.h>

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

static bool find_boundary(case_file *file, const entry *given, int *index)
{
    int count = file->problem.boundary_count;
    const char **names = POOL_NEW(&file->arrays, const char *, count + 1);
    for (*index = 0; *index < count; ++*index) {
        names[*index] = file->problem.boundaries[*index].name;
        if (!strcmp(names[*index], given->value))
            return true;
    }
    if (count == 0)
        return FAIL(&file->why, given->where, "the case has no [boundary] section");
    return read_choice(file, given, names, index);
}

/* The commas of X,Y,Z separate, so they are blanked before any can pass for a decimal comma. */
static const char *with_blanks(case_file *file, const char *coordinates)
{
    char *copy = pool_string(&file->arrays, coordinates);
    for (char *comma = copy; (comma = strchr(comma, ',')) != NULL;)
        *comma = ' ';
    return copy;
}

static bool read_sensitivity(run *job)
{
    case_file *file = &job->input;
    entry given = {"outflow", job->args->sensitivity_target, {"--sensitivity", 0}, {.metres = 1}};
    if (!job->args->sensitivity)
        return true;
    if (file->is_regularised || file->problem.options.method == FFLOW_PUBLISHED)
        return FAIL(&file->why, given.where, "the method must be immersed, mixed or split, not %s",
                    case_method_name(file));
    job->differentiated.kind = job->args->sensitivity_kind;
    if (job->differentiated.kind == FFLOW_OUTFLOW)
        return find_boundary(file, &given, &job->differentiated.boundary);
    given.key = case_potential(file);
    given.value = with_blanks(file, given.value);
    return read_point(file, &given, job->differentiated.at);
}

/* A missed accuracy leaves a solution to go on with. */
static bool has_result(run *job, fflow_status status)
{
    if (status != FFLOW_OK)
        case_blame(&job->input);
    job->missed_accuracy |= status == FFLOW_ACCURACY_NOT_REACHED;
    return status == FFLOW_OK || status == FFLOW_ACCURACY_NOT_REACHED;
}

static bool solve_and_differentiate(run *job)
{
    const fflow_problem *problem = &job->input.problem;
    fflow_solver *solver;
    if (!has_result(job, fflow_solver_create(job->ctx, problem, &solver)) ||
        !has_result(job, fflow_solver_solve(job->ctx, solver, problem, &job->solution)))
        return false;
    job->system.is_frozen = true; /* the adjoint is not the system that was asked for */
    job->by_fault = POOL_NEW(&job->input.arrays, double, problem->fault_count);
    job->by_rock = POOL_NEW(&job->input.arrays, double, problem->rock_count);
    fflow_status status = fflow_solver_sensitivity(job->ctx, solver, &job->differentiated,
                                                   job->by_fault, job->by_rock);
    const double scale = job->differentiated.kind == FFLOW_OUTFLOW ? job->input.thickness : 1;
    for (int i = 0; i < problem->fault_count; ++i)
        job->by_fault[i] *= scale;
    for (int i = 0; i < problem->rock_count; ++i)
        job->by_rock[i] *= scale;
    return has_result(job, status);
}

static bool solve_once(run *job)
{
    fflow_solution *solution = NULL;
    fflow_status status = (job->input.is_regularised ? fflow_solve_regularised : fflow_solve)(
        job->ctx, &job->input.problem, &solution);
    job->solution = solution;
    return has_result(job, status);
}

bool run_has_missed(const run *job, int fault)
{
    return job->input.problem.faults[fault].may_miss && job->solution->faults[fault].measure == 0;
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

static exit_status solve(run *job)
{
    fflow_options *options = &job->input.problem.options;
    if (arguments_want(job->args, FORMAT_MTX)) {
        options->linear_solver = system_catch;
        options->user = &job->system;
    }
    fit_limits_to_memory(job);
    job->watch->shows_refinements = options->accuracy > 0;
    bool is_solved = job->args->sensitivity ? solve_and_differentiate(job) : solve_once(job);
    monitor_enter(job->watch, PHASE_OUTPUT);
    if (is_solved && !check_missed(job))
        return STATUS_BAD_INPUT;
    if (is_solved)
        return job->missed_accuracy ? STATUS_NOT_REACHED : STATUS_SOLVED;
    job->solution = NULL;
    return job->ctx->error.status == FFLOW_NOT_CONVERGED ? STATUS_NOT_REACHED : STATUS_BAD_INPUT;
}

static exit_status perform(run *job)
{
    if (!read_case(job))
        return STATUS_BAD_INPUT;
    if (outputs_overwrite_input(job))
        return STATUS_BAD_USAGE;
    if (!outputs_check(job) || !probes_read(job) || !read_sensitivity(job))
        return STATUS_BAD_INPUT;
    exit_status status = solve(job);
    if (status == STATUS_BAD_INPUT)
        return status;
    if (job->solution) {
        conduits_warn(job);
        probes_sample(job);
    }
    bool is_written = outputs_write(job);
    monitor_enter(job->watch, PHASE_OUTPUT);
    if (job->args->wants_json)
        report_json(job);
    else if (job->solution)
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
    case_free(&job.input);
    return status;
}

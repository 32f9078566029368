/* --sensitivity: which output is meant, and its derivatives. */
#include "../case/values.h"
#include "run.h"

#include <string.h>

/* Finds a boundary or a well by its name, or says which is nearest. */
static bool find_named(case_file *file, section_kind kind, const entry *given, int *index)
{
    const fflow_problem *problem = &file->problem;
    const int count = kind == SECTION_WELL ? problem->well_count : problem->boundary_count;
    const char **names = POOL_NEW(&file->arrays, const char *, count + 1);
    for (*index = 0; *index < count; ++*index) {
        names[*index] =
            kind == SECTION_WELL ? problem->wells[*index].name : problem->boundaries[*index].name;
        if (!strcmp(names[*index], given->value))
            return true;
    }
    if (count == 0)
        return FAIL(&file->why, given->where, "the case has no [%s] section", section_names[kind]);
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

static bool names_well(const case_file *file, const char *target)
{
    return ini_find(&file->text, SECTION_WELL, target) ||
           (file->problem.well_count > 0 && !strchr(DIGITS BLANKS "+-.([", *target));
}

bool sensitivity_read(run *job)
{
    case_file *file = &job->input;
    fflow_output *output = &job->differentiated;
    entry given = {"outflow", job->args->sensitivity_target, {"--sensitivity", 0}, {.metres = 1}};
    if (!job->args->sensitivity)
        return true;
    if (file->is_regularised || file->problem.options.method == FFLOW_PUBLISHED)
        return FAIL(&file->why, given.where, "the method must be immersed, mixed or split, not %s",
                    case_method_name(file));
    if (file->time.is_transient)
        return FAIL(&file->why, given.where,
                    "the flow must be steady, but this case's changes in [time]");
    output->kind = job->args->sensitivity_kind;
    if (output->kind == FFLOW_OUTFLOW)
        return find_named(file, SECTION_BOUNDARY, &given, &output->boundary);
    given.key = output->kind == FFLOW_WELL_RATE ? "rate" : case_potential(file);
    if (output->kind == FFLOW_POINT_PRESSURE && names_well(file, given.value))
        output->kind = FFLOW_WELL_PRESSURE;
    if (output->kind != FFLOW_POINT_PRESSURE)
        return find_named(file, SECTION_WELL, &given, &output->well) &&
               (file->problem.wells[output->well].radius > 0 ||
                FAIL(&file->why, file->sources[SECTION_WELL][output->well]->where,
                     "--sensitivity %s needs the well's 'radius'", job->args->sensitivity));
    given.value = with_blanks(file, given.value);
    return read_point(file, &given, output->at);
}

bool sensitivity_solve(run *job)
{
    const fflow_problem *problem = &job->input.problem;
    const fflow_output_kind kind = job->differentiated.kind;
    const int count = 2 * problem->fault_count + problem->rock_count;
    fflow_solver *solver;
    if (!run_has_result(job, fflow_solver_create(job->ctx, problem, &solver)) ||
        !run_has_result(job, fflow_solver_solve(job->ctx, solver, problem, &job->solution)))
        return false;
    job->system.is_frozen = true; /* the adjoint is not the system that was asked for */
    double *all = POOL_NEW(&job->input.arrays, double, count);
    job->derivatives = (fflow_derivatives){.by_fault = all,
                                           .by_conduit = all + problem->fault_count,
                                           .by_rock = all + count - problem->rock_count};
    fflow_status status =
        fflow_solver_derivatives(job->ctx, solver, &job->differentiated, &job->derivatives);
    for (int i = 0; (kind == FFLOW_OUTFLOW || kind == FFLOW_WELL_RATE) && i < count; ++i)
        all[i] *= job->input.thickness;
    return run_has_result(job, status);
}

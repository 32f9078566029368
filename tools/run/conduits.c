/* Nothing flows along a barrier, which matters if it is more permeable than its rock. */
#include "run.h"

bool run_is_conduit(const run *job, int fault)
{
    return job->input.problem.faults[fault].permeability_along > 0;
}

/* The mean of the diagonal of the permeability at x. */
static double permeability_at(const run *job, const double *x)
{
    const fflow_solution *solution = job->solution;
    const int dim = solution->mesh->dim;
    fflow_sample sample;
    if (!fflow_solution_probe(solution, x, &sample) || solution->cell_rocks[sample.cell] < 0)
        return 1;
    const fflow_rock *rock = &job->input.problem.rocks[solution->cell_rocks[sample.cell]];
    const fflow_field *field = &rock->permeability_field;
    const int count = field->components > 1 ? field->components : 1;
    double given[FFLOW_MAX_DIM * FFLOW_MAX_DIM] = {0}, sum = 0;
    const double *values =
        field->values ? field->values + (size_t)solution->mesh->parents[sample.cell] * (size_t)count
                      : given;
    if (field->at)
        field->at(field->user, x, given);
    for (int i = 0; i < dim; ++i)
        sum += field->values || field->at ? values[count == 1     ? 0
                                                   : count == dim ? i
                                                                  : i * (dim + 1)]
                                          : rock->permeability_tensor[i][i];
    return sum > 0 ? sum / dim : rock->permeability;
}

/* Whether most of a fault's faces lie in rock that is tighter than this. */
static bool is_more_permeable(const run *job, int fault, double permeability)
{
    const fflow_mesh *mesh = job->solution->mesh;
    const int g = job->solution->faults[fault].group;
    int count = 0;
    for (int face = 0; g >= 0 && face < mesh->groups[g].count; ++face) {
        double centre[FFLOW_MAX_DIM] = {0};
        const int *corners = mesh->groups[g].members + (size_t)face * (size_t)mesh->dim;
        for (int k = 0; k < mesh->dim; ++k)
            for (int i = 0; i < mesh->dim; ++i)
                centre[i] +=
                    mesh->vertices[(size_t)corners[k] * (size_t)mesh->dim + (size_t)i] / mesh->dim;
        count += permeability > 1.001 * permeability_at(job, centre);
    }
    return g >= 0 && 2 * count > mesh->groups[g].count;
}

void conduits_warn(run *job)
{
    const section *warned = NULL;
    for (int f = 0; job->input.dim > 1 && f < job->input.problem.fault_count; ++f) {
        const section *source = job->input.sources[SECTION_FAULT][f];
        const fflow_fault *fault = &job->input.problem.faults[f];
        if (source == warned || !section_get(source, "permeability") ||
            section_get(source, "permeability_along") ||
            !is_more_permeable(job, f, fault->thickness * fault->transmissibility))
            continue;
        warned = source;
        warn_about(job->ctx, source->where,
                   "fault \"%.100s\" is more permeable than the rock around it, but it only "
                   "resists the flow across it; "
                   "for flow along it, give 'permeability_along'",
                   source->name);
    }
}

/* Flow along a fault is not modelled, which matters if it is more permeable than its rock. */
#include "run.h"
#include "../case/values.h"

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
static bool is_conduit(const run *job, int fault, double permeability)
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
        double thickness = 0;
        if (source == warned ||
            !read_number(&job->input, section_get(source, "thickness"), POSITIVE, &thickness) ||
            thickness == 0 ||
            !is_conduit(job, f, thickness * job->input.problem.faults[f].transmissibility))
            continue;
        warned = source;
        warn_about(job->ctx, source->where,
                   "fault \"%.100s\" is more permeable than the rock around it, but flow along a "
                   "fault is not modelled: it only resists the flow across it",
                   source->name);
    }
}

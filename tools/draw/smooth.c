#include "smooth.h"

#include "../util/memory.h"

#include <stdlib.h>
#include <string.h>

static fflow_sample *average_at_nodes(fflow_context *ctx, const fflow_solution *solution)
{
    const size_t dim = (size_t)solution->mesh->dim, count = (size_t)solution->node_count;
    fflow_sample *nodes = NEW(fflow_sample, count);
    double *pressures = NEW(double, (count * (dim + 1))), *velocities = pressures + count;
    if (fflow_solution_at_nodes(ctx, solution, pressures, velocities) != FFLOW_OK)
        memory_checked(NULL);
    for (size_t node = 0; node < count; ++node) {
        nodes[node].pressure = pressures[node];
        memcpy(nodes[node].velocity, &velocities[node * dim], dim * sizeof *velocities);
    }
    free(pressures);
    return nodes;
}

smooth smooth_create(const fflow_solution *solution)
{
    smooth field = {solution, NULL, NEW(fflow_context, 1), NULL, NULL};
    field.nodes = average_at_nodes(field.ctx, solution);
    fflow_locator_create(field.ctx, solution->mesh, &field.locator);
    field.locator = memory_checked(field.locator);
    return field;
}

/* The mean over the cells of one rock at one node. */
typedef struct node_mean {
    double value;
    int rock, count;
    int next; /* the node's next one, or 0 */
} node_mean;

/* A tracer may fill a sand and leave the shale beside it clean, so each rock has its own mean. */
void smooth_add_concentrations(smooth *field, const double *by_cell)
{
    const fflow_solution *solution = field->solution;
    const size_t width = (size_t)solution->mesh->dim + 1;
    const size_t corners = width * (size_t)solution->mesh->cell_count;
    node_mean *means = NEW(node_mean, corners + 1);
    int *firsts = NEW(int, solution->node_count), *places = NEW(int, corners), count = 0;
    for (size_t corner = 0; corner < corners; ++corner) {
        const int rock = solution->cell_rocks[corner / width];
        int *link = &firsts[solution->corner_nodes[corner]];
        while (*link && means[*link].rock != rock)
            link = &means[*link].next;
        places[corner] = *link = *link ? *link : ++count;
        node_mean *mean = &means[*link];
        mean->rock = rock;
        mean->value += (by_cell[corner / width] - mean->value) / ++mean->count;
    }
    field->concentrations = NEW(double, corners);
    for (size_t corner = 0; corner < corners; ++corner)
        field->concentrations[corner] = means[places[corner]].value;
    free(means);
    free(firsts);
    free(places);
}

void smooth_free(smooth *field)
{
    fflow_free_all(field->ctx);
    free(field->ctx);
    free(field->nodes);
    free(field->concentrations);
}

const fflow_sample *smooth_corner(const smooth *field, size_t corner)
{
    return &field->nodes[field->solution->corner_nodes[corner]];
}

bool smooth_probe(const smooth *field, const double *x, fflow_sample *sample)
{
    size_t dim = (size_t)field->solution->mesh->dim;
    double weights[FFLOW_MAX_DIM + 1];
    *sample = (fflow_sample){.cell = fflow_locator_find(field->locator, x, weights)};
    for (size_t i = 0; sample->cell >= 0 && i <= dim; ++i) {
        const fflow_sample *corner = smooth_corner(field, (size_t)sample->cell * (dim + 1) + i);
        sample->pressure += weights[i] * corner->pressure;
        for (size_t k = 0; k < dim; ++k)
            sample->velocity[k] += weights[i] * corner->velocity[k];
    }
    return sample->cell >= 0;
}

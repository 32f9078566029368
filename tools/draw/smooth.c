#include "smooth.h"

#include "../util/memory.h"

#include <stdlib.h>

/* A running mean, which leaves equal values exactly as they are. */
static void add_to_mean(double *mean, double value, int count)
{
    *mean += (value - *mean) / count;
}

static fflow_sample *average_at_nodes(const fflow_solution *solution)
{
    size_t dim = (size_t)solution->mesh->dim,
           corners = (size_t)solution->mesh->cell_count * (dim + 1);
    fflow_sample *nodes = NEW(fflow_sample, solution->node_count);
    int *counts = NEW(int, solution->node_count);
    for (size_t corner = 0; corner < corners; ++corner) {
        int node = solution->corner_nodes[corner], count = ++counts[node];
        const double *velocity = &solution->cell_velocities[corner / (dim + 1) * dim];
        add_to_mean(&nodes[node].pressure, solution->corner_pressures[corner], count);
        for (size_t k = 0; k < dim; ++k)
            add_to_mean(&nodes[node].velocity[k], velocity[k], count);
    }
    free(counts);
    return nodes;
}

smooth smooth_create(const fflow_solution *solution)
{
    smooth field = {solution, average_at_nodes(solution), NEW(fflow_context, 1), NULL};
    fflow_locator_create(field.ctx, solution->mesh, &field.locator);
    field.locator = memory_checked(field.locator);
    return field;
}

void smooth_free(smooth *field)
{
    fflow_free_all(field->ctx);
    free(field->ctx);
    free(field->nodes);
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

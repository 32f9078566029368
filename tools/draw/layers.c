#include "layers.h"

#include "../util/frame.h"
#include "../util/memory.h"

#include <math.h>
#include <stdlib.h>

/* Bilinear, over those of the four nodes that have data. */
static double interpolate(const fflow_horizon *grid, const double *x)
{
    const int counts[] = {grid->column_count, grid->row_count};
    size_t first[2];
    double fraction[2], sum = 0, total = 0;
    for (int k = 0; k < 2; ++k) {
        double index = fmin(fmax((x[k] - grid->origin[k]) / grid->spacing[k], 0), counts[k] - 1);
        first[k] = (size_t)index;
        fraction[k] = index - floor(index);
    }
    for (size_t up = 0; up < 2; ++up)
        for (size_t right = 0; right < 2; ++right) {
            double weight =
                (right ? fraction[0] : 1 - fraction[0]) * (up ? fraction[1] : 1 - fraction[1]);
            size_t node = (first[1] + up) * (size_t)counts[0] + first[0] + right;
            if (weight > 0 && fabs(grid->values[node]) < HUGE_VAL) {
                sum += weight * grid->values[node];
                total += weight;
            }
        }
    return total > 0 ? sum / total : NAN;
}

static double elevation(const fflow_horizon *horizon, const double *x)
{
    double z = horizon->level;
    if (horizon->values)
        return interpolate(horizon, x);
    if (horizon->at)
        horizon->at(horizon->user, x, &z);
    return z;
}

layer_span layer_span_at(const fflow_problem *problem, int layer, const double *x)
{
    double top = HUGE_VAL;
    for (int i = 0; i < layer; ++i)
        top = fmin(top, elevation(&problem->horizons[i], x));
    return (layer_span){top, fmin(top, elevation(&problem->horizons[layer], x))};
}

static int layer_at(const fflow_problem *problem, const double *x)
{
    int layer = 1;
    while (layer + 1 < problem->horizon_count && x[2] < elevation(&problem->horizons[layer], x))
        ++layer;
    return layer;
}

/* Returns the volume. */
static double measure_cell(const fflow_mesh *mesh, size_t cell, double centre[3])
{
    const double *apex = &mesh->vertices[3 * (size_t)mesh->cells[4 * cell + 3]];
    double edges[3][3], volume = 0;
    for (size_t k = 0; k < 3; ++k) {
        centre[k] = apex[k];
        for (size_t i = 0; i < 3; ++i) {
            edges[i][k] = mesh->vertices[3 * (size_t)mesh->cells[4 * cell + i] + k] - apex[k];
            centre[k] += edges[i][k] / 4;
        }
    }
    for (int k = 0; k < 3; ++k)
        volume += edges[0][k] * (edges[1][(k + 1) % 3] * edges[2][(k + 2) % 3] -
                                 edges[1][(k + 2) % 3] * edges[2][(k + 1) % 3]);
    return fabs(volume) / 6;
}

int layer_with_most_flow(const fflow_problem *problem, const fflow_solution *solution)
{
    double *flows = NEW(double, problem->horizon_count);
    double *volumes = NEW(double, problem->horizon_count);
    for (size_t cell = 0; cell < (size_t)solution->mesh->cell_count; ++cell) {
        const double *velocity = &solution->cell_velocities[3 * cell];
        double centre[3], volume = measure_cell(solution->mesh, cell, centre);
        int layer = layer_at(problem, centre);
        flows[layer] += volume * sqrt(dot(velocity, velocity, 3));
        volumes[layer] += volume;
    }
    int best = 1;
    for (int layer = 2; layer < problem->horizon_count; ++layer)
        if (flows[layer] > flows[best] || (flows[best] == 0 && volumes[layer] > volumes[best]))
            best = layer;
    free(flows);
    free(volumes);
    return best;
}

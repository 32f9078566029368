/* Solves the scene, and sends what there is to draw. */
#include "bridge.h"

#include <math.h>
#include <stdlib.h>

fflow_solution *solution;

/* Sends x, y and the pressure at each corner of each cell. Means at the nodes join the isobars. */
static fflow_status send_triangles(void)
{
    const fflow_mesh *mesh = solution->mesh;
    size_t corner_count = 3 * (size_t)mesh->cell_count;
    double *corners = calloc(3 * corner_count + (size_t)solution->node_count, sizeof *corners);
    if (!corners)
        abort();
    double *pressures = corners + 3 * corner_count;
    fflow_status status = fflow_solution_at_nodes(&context, solution, pressures, NULL);
    for (size_t k = 0; k < corner_count; ++k) {
        corners[3 * k] = mesh->vertices[2 * (size_t)mesh->cells[k]];
        corners[3 * k + 1] = mesh->vertices[2 * (size_t)mesh->cells[k] + 1];
        corners[3 * k + 2] = pressures[solution->corner_nodes[k]];
    }
    send_numbers("triangles", corners, 9 * mesh->cell_count);
    free(corners);
    return status;
}

static fflow_status send_solution(void)
{
    double error = solution->estimate ? solution->estimate->error : (double)NAN;
    send_numbers("totals", (double[]){solution->boundaries[1].outflow, error}, 2);
    for (int f = 0; f < solution->fault_count; ++f) {
        double along = solution->conduits ? solution->conduits[f].mean_flow : 0;
        send_numbers("faults", (double[]){solution->faults[f].flux, along}, 2);
    }
    for (int w = 0; w < solution->well_count; ++w)
        send_numbers("wells", &solution->wells[w].pressure, 1);
    return send_triangles();
}

fflow_status EXPORT(solve)(void)
{
    TRY(fflow_solve(&context, &problem, &solution));
    return send_solution();
}

/* The paper's first stage alone, as in examples/02_two_stages.c. */
fflow_status EXPORT(solve_first_stage)(void)
{
    fflow_system *system;
    fflow_preconditioner *ilu;
    TRY(fflow_system_create(&context, &problem, FFLOW_FORM_P1_PUBLISHED, &system));
    TRY(fflow_ilu_create(&context, &system->matrix, 1, &ilu));
    fflow_iteration gmres = {.preconditioner = ilu};
    double *x = calloc((size_t)system->matrix.row_count, sizeof *x);
    if (!x)
        abort();
    fflow_status status = fflow_gmres(&context, &system->matrix, system->rhs, x, &gmres);
    if (status == FFLOW_OK)
        status = fflow_system_solution(&context, system, x, &solution);
    free(x);
    return status == FFLOW_OK ? send_solution() : status;
}

double EXPORT(pressure_at)(double x, double y)
{
    fflow_sample sample;
    int is_found = fflow_solution_probe(solution, (double[]){x, y}, &sample);
    return is_found ? sample.pressure : (double)NAN;
}

double EXPORT(conduit_pressure_at)(int fault, double x, double y)
{
    fflow_sample sample;
    int is_found = fflow_solution_probe_conduit(solution, fault, (double[]){x, y}, &sample);
    return is_found ? sample.pressure : (double)NAN;
}

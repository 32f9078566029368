/* The caller's arrays have DIM entries, not FFLOW_MAX_DIM. A compiler that inlines the library here
 * cannot tell that the rest are never touched, and must be given no reason to warn. */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#ifndef DIM
#define DIM 2
#endif

int main(void)
{
    static const fflow_boundary ends[] = {{.name = "xmin", .value = 1}, {.name = "xmax"}};
    fflow_problem problem = {.box = {.dim = DIM, .upper = {1, 1}},
                             .boundaries = ends,
                             .boundary_count = 2,
                             .rocks = &(fflow_rock){.porosity = 1},
                             .rock_count = 1};
    double x[DIM] = {0.25}, weights[DIM + 1], slopes[DIM];
    fflow_context ctx = {0};
    fflow_solution *solution;
    fflow_locator *locator;
    fflow_sample sample;
    if (fflow_solve(&ctx, &problem, &solution) != FFLOW_OK ||
        fflow_locator_create(&ctx, solution->mesh, &locator) != FFLOW_OK)
        return 1;
    fflow_delta delta = {.dim = solution->mesh->dim,
                         .axes = {{1}, {0, 1}},
                         .lower = {0, -9},
                         .upper = {0, 9},
                         .epsilon = 1,
                         .epsilon_tau = 1};
    double value = fflow_delta_at(&delta, x, slopes);
    int is_right = fflow_solution_probe(solution, x, &sample) &&
                   fabs(sample.pressure - 0.75) < 1e-6 &&
                   fflow_locator_find(locator, x, weights) == sample.cell && weights[0] <= 1 &&
                   fabs(slopes[0] + 0.25 * value) < 1e-12;
    is_right = is_right && !fflow_solution_probe_conduit(solution, 0, x, &sample);

    fflow_transport *transport;
    fflow_tracer *tracer;
    is_right = is_right &&
               fflow_transport_create(&ctx, &problem, solution, &transport) == FFLOW_OK &&
               fflow_tracer_create(&ctx, transport, NULL, &tracer) == FFLOW_OK &&
               fflow_tracer_probe(tracer, x, &value) && value == 0;
    fflow_free_all(&ctx);
    return !is_right;
}

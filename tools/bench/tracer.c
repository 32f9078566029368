/* The cost of a tracer's step and of 10,000 pathlines, beside that of a steady solve.
 *
 *     tracer [CELLS]     in the paper's 2D and 3D cases, with about so many cells; 200,000 */
#include "faultflow.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define PARTICLES 10000

static fflow_context ctx;

static void check(fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx.error.message);
        exit(1);
    }
}

/* Processor seconds since the last call. */
static double lap(void)
{
    static clock_t last;
    clock_t before = last;
    last = clock();
    return (double)(last - before) / CLOCKS_PER_SEC;
}

static void measure(const fflow_problem *problem)
{
    static fflow_particle starts[PARTICLES];
    fflow_solution *solution;
    fflow_transport *transport;
    fflow_pathline *lines;
    fflow_tracer *tracer;
    const fflow_tracer_report *report;
    for (int i = 0; i < PARTICLES; ++i)
        starts[i] = (fflow_particle){.at = {0, (i + 0.5) / PARTICLES, fmod(0.618034 * i, 1)}};
    lap();
    check(fflow_solve(&ctx, problem, &solution));
    double solve = lap();
    check(fflow_transport_create(&ctx, problem, solution, &transport));
    double balance = lap();
    check(fflow_pathlines_create(&ctx, transport, starts, PARTICLES,
                                 &(fflow_pathline_options){.ends_only = 1}, &lines));
    double pathlines = lap();
    check(fflow_tracer_create(&ctx, transport, NULL, &tracer));
    lap();
    check(fflow_tracer_advance(&ctx, tracer, NULL, 0.8, &report));
    double step = lap() / report->step_count;
    printf("%dD  %8d  %12g  %7.3f  %9.2f  %9.2f  %6.3f  %5d\n", problem->box.dim,
           solution->mesh->cell_count, problem->rocks->dispersivity[0], solve, balance / solve,
           pathlines / solve, step / solve, report->step_count);
    fflow_free_all(&ctx);
}

int main(int argc, char **argv)
{
    static const double segment[] = {0.5, 0.3, 0.5, 0.7};
    static const double square[] = {0.5, 0.3, 0.3, 0.5, 0.7, 0.3, 0.5, 0.7, 0.7, 0.5, 0.3, 0.7};
    const fflow_boundary sides[] = {{.name = "xmin", .value = 1, .concentration = 1},
                                    {.name = "xmax"}};
    double cells = argc > 1 ? strtod(argv[1], NULL) : 2e5;
    puts("       cells  dispersivity  solve/s  transport  pathlines    step  steps");
    for (int i = 0; i < 4; ++i) {
        int dim = 2 + i / 2;
        fflow_rock rock = {.porosity = 1, .dispersivity = {0.01 * (i % 2), 0.001 * (i % 2)}};
        fflow_fault fault = {
            .shape = {.points = dim == 2 ? segment : square, .point_count = 2 * dim - 2},
            .transmissibility = 0.02};
        measure(&(fflow_problem){.box = {.dim = dim, .upper = {1, 1, 1}},
                                 .size = pow((dim == 2 ? 2 : 6) / cells, 1.0 / dim),
                                 .rocks = &rock,
                                 .rock_count = 1,
                                 .faults = &fault,
                                 .fault_count = 1,
                                 .boundaries = sides,
                                 .boundary_count = 2});
    }
    return 0;
}

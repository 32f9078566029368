/* Lesson 5: a fault network with wells, in SI units.
 *
 * An aquifer of 2 km by 1 km is open to the east. One well injects into a block that faults nearly
 * close off, and another produces outside it. In 2D, rates are per metre of thickness. Give a path,
 * such as field.vtu, to save the solution for ParaView.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/05_network.c -lm -o lesson && ./lesson
 *
 * Output:
 *     outflow to the east: 4.00e-05 m2/s
 *     fault  length/m  flux/(m2/s)  mean jump/MPa
 *     main       1027     1.00e-04          0.974
 *     north      1154    -4.19e-06         -0.363
 *     splay       696     0.00e+00         -0.740
 *     50 m east of the injector: 13.03 MPa
 *     50 m east of the producer: 10.25 MPa
 *
 * Exercises:
 *  1. Extend "north" to x = 0, which closes the block. Where does the water go, at what pressure?
 *  2. Probe at the injector itself while you halve size. Why does that pressure never settle?
 */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <stdio.h>
#include <stdlib.h>

static fflow_context ctx;

static void check(fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx.error.message);
        exit(1);
    }
}

int main(int argc, char **argv)
{
    /* 1. Faults may bend, cross and end on each other. t_f is permeability over thickness. */
    const double main_trace[] = {800, 0, 950, 450, 900, 1000};
    const double north[] = {150, 750, 1300, 650}, splay[] = {950, 450, 1600, 200};
    const fflow_fault faults[] = {
        {.name = "main",
         .shape = {.points = main_trace, .point_count = 3},
         .transmissibility = 1e-16},
        {.name = "north", .shape = {.points = north, .point_count = 2}, .transmissibility = 1e-17},
        {.name = "splay", .shape = {.points = splay, .point_count = 2}, .transmissibility = 0}};

    /* 2. Later rocks override earlier ones. A positive rate injects. */
    const fflow_rock rocks[] = {
        {.permeability = 1e-13},
        {.box = {.dim = 2, .lower = {1700, 0}, .upper = {2000, 1000}}, .permeability = 3e-14}};
    const fflow_well wells[] = {{.name = "injector", .at = {410, 310}, .rate = 1e-4},
                                {.name = "producer", .at = {1410, 510}, .rate = -6e-5}};
    const fflow_boundary east = {.name = "xmax", .value = 10e6};
    const fflow_problem problem = {.box = {.dim = 2, .upper = {2000, 1000}},
                                   .size = 20,
                                   .viscosity = 1e-3,
                                   .rocks = rocks,
                                   .rock_count = 2,
                                   .faults = faults,
                                   .fault_count = 3,
                                   .boundaries = &east,
                                   .boundary_count = 1,
                                   .wells = wells,
                                   .well_count = 2};
    fflow_solution *solution;
    check(fflow_solve(&ctx, &problem, &solution));

    /* 3. What is injected and not produced must leave to the east. */
    printf("outflow to the east: %.2e m2/s\n", solution->boundaries[0].outflow);

    /* 4. Signs follow each fault's normal: its direction, turned clockwise. */
    printf("fault  length/m  flux/(m2/s)  mean jump/MPa\n");
    for (int i = 0; i < problem.fault_count; ++i)
        printf("%-5s  %8.0f  %11.2e  %13.3f\n", faults[i].name, solution->faults[i].measure,
               solution->faults[i].flux, solution->faults[i].mean_jump / 1e6);

    /* 5. A well is a point, where the pressure is infinite. Read it a few cells away. */
    for (int i = 0; i < problem.well_count; ++i) {
        fflow_sample sample;
        if (fflow_solution_probe(solution, (double[]){wells[i].at[0] + 50, wells[i].at[1]},
                                 &sample))
            printf("50 m east of the %s: %.2f MPa\n", wells[i].name, sample.pressure / 1e6);
    }

    if (argc > 1)
        check(fflow_solution_save(&ctx, solution, argv[1]));
    fflow_free_all(&ctx);
    return 0;
}

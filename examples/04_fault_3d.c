/* Lesson 4: the paper's 3D case.
 *
 * A square fault, all but sealed, stands in the middle of the unit cube. The code is that of 2D
 * with one more coordinate. Give a path, such as cube.vtu, to save the solution for ParaView.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/04_fault_3d.c -lm -o lesson && ./lesson
 *
 * Output:
 *     flow 0.9704, of which 1.48e-05 crosses the fault
 *     fault area 0.16, mean jump 0.185
 *     x      p      u_x
 *     0.125  0.884  0.92
 *     0.325  0.714  0.73
 *     0.499  0.638  0.00
 *     0.501  0.360  0.00
 *     0.675  0.286  0.73
 *     0.875  0.116  0.92
 *
 * Exercises:
 *  1. The converged flow is 0.97114. Which buys more per cell, halving size or halving tip_size?
 *  2. Tilt the fault: move its last two corners to x = 0.7. Does it block more or less?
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
    /* 1. A fault is a plane polygon. These corners turn about +x, which is then its normal. */
    const double corners[] = {0.5, 0.3, 0.3, 0.5, 0.7, 0.3, 0.5, 0.7, 0.7, 0.5, 0.3, 0.7};
    const fflow_fault fault = {.shape = {.points = corners, .point_count = 4},
                               .transmissibility = 5e-4};

    /* 2. Most of the error arises at the fault's edges, so ask for small cells there. */
    const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
    const fflow_problem problem = {.box = {.dim = 3, .upper = {1, 1, 1}},
                                   .size = 0.05,
                                   .tip_size = 0.01,
                                   .faults = &fault,
                                   .fault_count = 1,
                                   .boundaries = sides,
                                   .boundary_count = 2};
    fflow_solution *solution;
    check(fflow_solve(&ctx, &problem, &solution));

    /* 3. The totals. Without the fault the flow would be 1. */
    printf("flow %.4f, of which %.2e crosses the fault\n", solution->boundaries[1].outflow,
           solution->faults[0].flux);
    printf("fault area %.2f, mean jump %.3f\n", solution->faults[0].measure,
           solution->faults[0].mean_jump);

    /* 4. Follow a line through the fault. The water stops, and the pressure jumps. */
    const double stations[] = {0.125, 0.325, 0.499, 0.501, 0.675, 0.875};
    printf("x      p      u_x\n");
    for (int i = 0; i < 6; ++i) {
        fflow_sample sample;
        if (fflow_solution_probe(solution, (double[]){stations[i], 0.507, 0.516}, &sample))
            printf("%.3f  %.3f  %.2f\n", stations[i], sample.pressure, sample.velocity[0]);
    }

    if (argc > 1)
        check(fflow_solution_save(&ctx, solution, argv[1]));
    fflow_free_all(&ctx);
    return 0;
}

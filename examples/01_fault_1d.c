/* Lesson 1: a fault in one dimension.
 *
 * Water flows along (0, 10) from p = 1 to p = 0, through a fault at x = 5 where u = t_f [p]. Rock
 * and fault are resistances in series, so u = 1 / (10 + 1 / t_f). The immersed-fault method spreads
 * the jump [p] over a Gaussian of width epsilon. That blurs the pressure but keeps the velocity.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/01_fault_1d.c -lm -o lesson && ./lesson
 *
 * Output:
 *     epsilon  p(4.5)  p(5.5)  velocity
 *       exact  0.7000  0.3000  0.06667
 *        1.00  0.5972  0.4028  0.06667
 *        0.50  0.6471  0.3529  0.06667
 *        0.01  0.7001  0.2999  0.06665
 *
 * Exercises:
 *  1. Set epsilon to 3. Why does the velocity now come out too high?
 *  2. Use FFLOW_SPLIT with size 5. Why are two cells enough?
 */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <stdio.h>

int main(void)
{
    /* 1. Describe the problem. Whatever is left out takes its default. */
    const double position = 5, t_f = 0.2;
    const fflow_fault fault = {.shape = {.points = &position, .point_count = 1},
                               .transmissibility = t_f};
    const fflow_boundary ends[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
    fflow_problem problem = {.box = {.dim = 1, .upper = {10}},
                             .size = 0.0002,
                             .faults = &fault,
                             .fault_count = 1,
                             .boundaries = ends,
                             .boundary_count = 2,
                             .options = {.method = FFLOW_PUBLISHED}};

    /* 2. Work out the exact answer. */
    const double u = 1 / (10 + 1 / t_f), behind = 4.5, ahead = 5.5;
    printf("epsilon  p(4.5)  p(5.5)  velocity\n");
    printf("  exact  %.4f  %.4f  %.5f\n", 1 - u * behind, u * (10 - ahead), u);

    const double epsilons[] = {1, 0.5, 0.01};
    fflow_context ctx = {0};
    for (int i = 0; i < 3; ++i) {
        /* 3. Solve. The context holds the memory, and the message if a call fails. */
        fflow_solution *solution;
        problem.options.epsilon = epsilons[i];
        if (fflow_solve(&ctx, &problem, &solution) != FFLOW_OK) {
            fprintf(stderr, "%s\n", ctx.error.message);
            return 1;
        }

        /* 4. Read the solution on each side of the fault. */
        fflow_sample left = {0}, right = {0};
        fflow_solution_probe(solution, &behind, &left);
        fflow_solution_probe(solution, &ahead, &right);
        printf("%7.2f  %.4f  %.4f  %.5f\n", epsilons[i], left.pressure, right.pressure,
               left.velocity[0]);
        fflow_free(&ctx, solution);
    }
    return 0;
}

/* Lesson 3: the paper's 2D case by four methods, with an error table.
 *
 * A nearly sealed fault stands across the flow in a 2 x 1 channel. The pressure has a square-root
 * singularity at its tips, so on uniform meshes the L2 errors fall only as h and sqrt(h).
 * On the coarsest mesh the box of `published` fills the domain, so its flow is that of `mixed`.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/03_four_methods.c -lm -o lesson && ./lesson
 *
 * Output:
 *     reference flow 0.4685
 *     method     h       unknowns  flow    error in p  error in u
 *     published  0.0500      3247  0.4629     9.5e-03     7.5e-02
 *     published  0.0250      8135  0.4406     1.1e-02     6.5e-02
 *     published  0.0125     21583  0.4551     7.4e-03     4.6e-02
 *     immersed   0.0500       914  0.4635     4.5e-03     7.4e-02
 *     immersed   0.0250      3406  0.4662     2.1e-03     5.3e-02
 *     immersed   0.0125     13190  0.4674     1.0e-03     3.9e-02
 *     mixed      0.0500      2428  0.4629     5.1e-03     7.5e-02
 *     mixed      0.0250      9656  0.4658     2.5e-03     5.4e-02
 *     mixed      0.0125     38512  0.4672     1.2e-03     3.9e-02
 *     split      0.0500       826  0.4741     5.1e-03     7.4e-02
 *     split      0.0250      3254  0.4714     2.6e-03     5.4e-02
 *     split      0.0125     12910  0.4700     1.4e-03     3.8e-02
 *
 * Exercises:
 *  1. Set tip_size to size * size. What are the rates now, and which method does not gain?
 *  2. Set options.constant_pressure, as the paper's baseline does. What happens to `mixed`?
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

static fflow_solution *solve(fflow_method method, double size, double tip_size)
{
    /* 1. The fault is a segment. It is cut into the mesh wherever it lies. */
    const double ends[] = {1, 0.3, 1, 0.7};
    const fflow_fault fault = {.shape = {.points = ends, .point_count = 2},
                               .transmissibility = 0.02};
    const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
    const fflow_problem problem = {.box = {.dim = 2, .upper = {2, 1}},
                                   .size = size,
                                   .tip_size = tip_size,
                                   .faults = &fault,
                                   .fault_count = 1,
                                   .boundaries = sides,
                                   .boundary_count = 2,
                                   .options = {.method = method}};
    fflow_solution *solution;
    check(fflow_solve(&ctx, &problem, &solution));
    return solution;
}

int main(void)
{
    /* 2. There is no closed form, so take a mesh that is much finer at the tips as the truth. */
    const fflow_solution *reference = solve(FFLOW_MIXED, 0.01, 1e-5);
    printf("reference flow %.4f\n", reference->boundaries[1].outflow);

    const fflow_method methods[] = {FFLOW_PUBLISHED, FFLOW_IMMERSED, FFLOW_MIXED, FFLOW_SPLIT};
    const char *names[] = {"published", "immersed", "mixed", "split"};
    printf("method     h       unknowns  flow    error in p  error in u\n");
    for (int m = 0; m < 4; ++m)
        for (int divisions = 20; divisions <= 80; divisions *= 2) {
            /* 3. Solve on a uniform mesh, and integrate the difference from the reference. */
            double h = 1.0 / divisions, pressure_error, velocity_error;
            fflow_solution *solution = solve(methods[m], h, h);
            check(fflow_solution_distance(&ctx, solution, reference, &pressure_error,
                                          &velocity_error));
            printf("%-9s  %.4f  %8d  %.4f  %10.1e  %10.1e\n", names[m], h, solution->unknown_count,
                   solution->boundaries[1].outflow, pressure_error, velocity_error);
            fflow_free(&ctx, solution);
        }
    fflow_free_all(&ctx);
    return 0;
}

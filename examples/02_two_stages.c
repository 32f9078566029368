/* Lesson 2: Chen and Biros's method, put together from the building blocks.
 *
 * Stage 1 smears the fault with a delta and solves for a continuous P1 pressure everywhere:
 *     -laplace p + G dp/dn + D d2p/dtau2 = 0,   G = delta' / (t_f + delta),   D = x_n G.
 * Stage 2 brings the jump back with RT0 in a box around the fault, fed on its rim by stage 1.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/02_two_stages.c -lm -o lesson && ./lesson
 *
 * Output:
 *     delta: 31.92 at the centre, 15.96 at a tip
 *         x - 1  stage 1  stage 2
 *     -0.150000   0.6133   0.6028
 *     -0.020000   0.5644   0.5620
 *     -0.000001   0.5000   0.5571
 *      0.000001   0.5000   0.4428
 *      0.020000   0.4357   0.4380
 *      0.150000   0.3867   0.3971
 *
 * Exercises:
 *  1. The converged jump is 0.1157. Halve size and epsilon. How fast does stage 2 approach it?
 *  2. Print gmres.iterations for ILU levels 0, 1 and 2. Which stage needs the fill more?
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

/* Assembles one form of a problem, and solves it with ILU(1) and GMRES. */
static fflow_solution *solve(const fflow_problem *problem, fflow_form form)
{
    fflow_system *system;
    fflow_preconditioner *ilu;
    fflow_solution *solution;
    check(fflow_system_create(&ctx, problem, form, &system));
    check(fflow_ilu_create(&ctx, &system->matrix, 1, &ilu));
    fflow_iteration gmres = {.preconditioner = ilu};
    double *x = calloc((size_t)system->matrix.row_count, sizeof *x);
    if (!x)
        exit(1);
    check(fflow_gmres(&ctx, &system->matrix, system->rhs, x, &gmres));
    check(fflow_system_solution(&ctx, system, x, &solution));
    free(x);
    return solution;
}

static fflow_sample sample(const fflow_solution *solution, double x, double y)
{
    fflow_sample result = {0};
    fflow_solution_probe(solution, (double[]){x, y}, &result);
    return result;
}

static void rim_pressure(void *first, const double *x, double *value)
{
    *value = sample(first, x[0], x[1]).pressure;
}

static void rim_inflow(void *first, const double *x, double *value)
{
    *value = (x[0] < 1 ? 1 : -1) * sample(first, x[0], x[1]).velocity[0];
}

int main(void)
{
    const double size = 0.0125, epsilon = size, ends[] = {1, 0.3, 1, 0.7};
    const fflow_fault fault = {.shape = {.points = ends, .point_count = 2}, .transmissibility = 2};

    /* 1. The delta is a Gaussian across the fault, times a window along it. */
    const fflow_delta delta = {.dim = 2,
                               .origin = {1, 0},
                               .axes = {{1, 0}, {0, 1}},
                               .lower = {0, 0.3},
                               .upper = {0, 0.7},
                               .epsilon = epsilon,
                               .epsilon_tau = epsilon / 4};
    printf("delta: %.2f at the centre, %.2f at a tip\n",
           fflow_delta_at(&delta, (double[]){1, 0.5}, NULL), fflow_delta_at(&delta, ends, NULL));

    /* 2. Stage 1, with that delta, on a mesh that is not graded at the tips. */
    const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
    fflow_problem problem = {
        .box = {.dim = 2, .upper = {2, 1}},
        .size = size,
        .tip_size = size,
        .faults = &fault,
        .fault_count = 1,
        .boundaries = sides,
        .boundary_count = 2,
        .options = {.epsilon = delta.epsilon, .epsilon_tau = delta.epsilon_tau}};
    fflow_solution *first = solve(&problem, FFLOW_FORM_P1_PUBLISHED);

    /* 3. Stage 2. The sides parallel to the fault take the flux, and the others the pressure. */
    const fflow_field inflow = {.at = rim_inflow, .user = first};
    const fflow_field pressure = {.at = rim_pressure, .user = first};
    const fflow_boundary rim[] = {{.name = "xmin", .kind = FFLOW_INFLOW, .value_field = inflow},
                                  {.name = "xmax", .kind = FFLOW_INFLOW, .value_field = inflow},
                                  {.name = "ymin", .value_field = pressure},
                                  {.name = "ymax", .value_field = pressure}};
    problem.box = (fflow_box){.dim = 2, .lower = {0.8, 0.1}, .upper = {1.2, 0.9}};
    problem.boundaries = rim;
    problem.boundary_count = 4;
    fflow_solution *second = solve(&problem, FFLOW_FORM_RT0_SADDLE);

    /* 4. Compare the stages across the fault's centre. */
    const double offsets[] = {-0.15, -0.02, -1e-6, 1e-6, 0.02, 0.15};
    printf("    x - 1  stage 1  stage 2\n");
    for (int i = 0; i < 6; ++i)
        printf("%9.6f   %.4f   %.4f\n", offsets[i], sample(first, 1 + offsets[i], 0.5).pressure,
               sample(second, 1 + offsets[i], 0.5).pressure);
    fflow_free_all(&ctx);
    return 0;
}

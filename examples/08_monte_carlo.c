/* Lesson 8: how much leaks through a fault that is known only to an order of magnitude?
 *
 * A well injects between an open boundary and a fault. The fault has two segments, whose t_f are
 * independent and log-normal. The prepared solver keeps its mesh and memory from draw to draw.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/08_monte_carlo.c -lm -o lesson && ./lesson
 *
 * Output:
 *     with the median t_f: 1.39 % leaks
 *     mean of 400 draws: 5.63 % +- 0.33
 *     percentile 10:  0.34 %
 *     percentile 50:  2.89 %
 *     percentile 90: 15.49 %
 *
 * Exercises:
 *  1. Give both segments the same draw. Why does the median fall, while the range widens?
 *  2. How many draws would fix the mean to 1 % of itself?
 */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define DRAWS 400
#define MEDIAN_T_F 0.02

static fflow_context ctx;

static void check(fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx.error.message);
        exit(1);
    }
}

/* The Lehmer generator, in (0, 1). Unlike rand(), it gives the same draws everywhere. */
static double uniform(void)
{
    static unsigned long long state = 12345;
    state = state * 48271 % 2147483647;
    return (double)state / 2147483647;
}

/* Box and Muller's transform. */
static double normal(void)
{
    double radius = sqrt(-2 * log(uniform()));
    return radius * cos(2 * acos(-1) * uniform());
}

static int ascending(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* In per cent of what the well injects. */
static double leakage(fflow_solver *solver, const fflow_problem *problem)
{
    const fflow_solution *solution;
    check(fflow_solver_solve(&ctx, solver, problem, &solution));
    return 100 * (solution->faults[0].flux + solution->faults[1].flux) / problem->wells[0].rate;
}

int main(void)
{
    /* 1. Prepare the solver, and solve the median model. */
    const double south[] = {1, 0, 1.1, 0.5}, north[] = {1.1, 0.5, 1, 1};
    fflow_fault faults[] = {
        {.shape = {.points = south, .point_count = 2}, .transmissibility = MEDIAN_T_F},
        {.shape = {.points = north, .point_count = 2}, .transmissibility = MEDIAN_T_F}};
    const fflow_well well = {.at = {0.71, 0.42}, .rate = 1};
    const fflow_boundary sides[] = {{.name = "xmin", .value = 0}, {.name = "xmax", .value = 0}};
    const fflow_problem problem = {.box = {.dim = 2, .upper = {2, 1}},
                                   .size = 0.05,
                                   .faults = faults,
                                   .fault_count = 2,
                                   .boundaries = sides,
                                   .boundary_count = 2,
                                   .wells = &well,
                                   .well_count = 1};
    fflow_solver *solver;
    check(fflow_solver_create(&ctx, &problem, &solver));
    printf("with the median t_f: %.2f %% leaks\n", leakage(solver, &problem));

    /* 2. Draw each t_f with a standard deviation of one decade, and solve again. */
    double leaks[DRAWS], sum = 0, squares = 0;
    for (int draw = 0; draw < DRAWS; ++draw) {
        for (int i = 0; i < problem.fault_count; ++i)
            faults[i].transmissibility = MEDIAN_T_F * pow(10, normal());
        leaks[draw] = leakage(solver, &problem);
        sum += leaks[draw];
        squares += leaks[draw] * leaks[draw];
    }

    /* 3. The leakier segment governs, so the median model is far too hopeful. */
    double mean = sum / DRAWS, variance = (squares - sum * mean) / (DRAWS - 1);
    printf("mean of %d draws: %.2f %% +- %.2f\n", DRAWS, mean, sqrt(variance / DRAWS));
    qsort(leaks, DRAWS, sizeof *leaks, ascending);
    for (int percent = 10; percent < 100; percent += 40)
        printf("percentile %d: %5.2f %%\n", percent, leaks[DRAWS * percent / 100]);
    fflow_free_all(&ctx);
    return 0;
}

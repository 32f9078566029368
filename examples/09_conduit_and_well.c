/* Lesson 9: how much more does a well yield beside a fault that conducts?
 *
 * A well is pumped to 20 m below a river that is 600 m away. A fault 2 m thick runs from the river
 * past the well. With conductivities in m/d for permeabilities, pressures are heads in m.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/09_conduit_and_well.c -lm -o lesson && ./lesson
 *
 * Output:
 *     no fault: 188 m3/d; an image well gives 189
 *     as a barrier: 186 m3/d
 *     as a conduit: 231 m3/d; its head beside the well is -2.39 m
 *     1 % more gives: rock 0.909 %, across the fault 0.027 %, along it 0.063 %
 *
 * Exercises:
 *  1. Double the radius. Which skin does the same?
 *  2. Move the well onto the fault. What limits its yield now?
 *  3. Halve the size, and change the method. How much does the yield move?
 */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define AQUIFER 30 /* its thickness: rates in 2D are per metre of it */

static fflow_context ctx;

static void check(fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx.error.message);
        exit(1);
    }
}

static double yield(const fflow_solution *solution)
{
    return -AQUIFER * solution->wells[0].rate;
}

int main(void)
{
    /* 1. A well with a radius has a pressure, and can be run at one. */
    const fflow_well well = {
        .at = {600, 0}, .radius = 0.15, .skin = 1, .control = FFLOW_AT_PRESSURE, .pressure = -20};
    const fflow_rock rock = {.permeability = 0.5};
    const fflow_boundary river = {.name = "xmin", .value = 0};
    fflow_problem problem = {.box = {.dim = 2, .lower = {0, -5000}, .upper = {10000, 5000}},
                             .size = 250,
                             .rocks = &rock,
                             .rock_count = 1,
                             .boundaries = &river,
                             .boundary_count = 1,
                             .wells = &well,
                             .well_count = 1};
    fflow_solution *plain;
    check(fflow_solve(&ctx, &problem, &plain));
    double by_image = 2 * acos(-1) * 0.5 * AQUIFER * 20 / (log(2 * 600 / 0.15) + 1);
    printf("no fault: %.0f m3/d; an image well gives %.0f\n", yield(plain), by_image);

    /* 2. The fault is 10 times tighter than the rock across it, and 1,000 times more open along. */
    const double trace[] = {0, 100, 1200, -40};
    fflow_fault fault = {
        .shape = {.points = trace, .point_count = 2}, .transmissibility = 0.05 / 2, .thickness = 2};
    problem.faults = &fault;
    problem.fault_count = 1;
    fflow_solution *barrier;
    check(fflow_solve(&ctx, &problem, &barrier));
    printf("as a barrier: %.0f m3/d\n", yield(barrier));

    fault.permeability_along = 500;
    fflow_solver *solver;
    const fflow_solution *conduit;
    fflow_sample inside;
    check(fflow_solver_create(&ctx, &problem, &solver));
    check(fflow_solver_solve(&ctx, solver, &problem, &conduit));
    fflow_solution_probe_conduit(conduit, 0, well.at, &inside);
    printf("as a conduit: %.0f m3/d; its head beside the well is %.2f m\n", yield(conduit),
           inside.pressure);

    /* 3. Which number is worth measuring? One more solve gives d ln(yield) / d ln(each). */
    const fflow_output rate = {.kind = FFLOW_WELL_RATE, .well = 0};
    double by_rock = 0, across = 0, along = 0;
    const fflow_derivatives wanted = {
        .by_rock = &by_rock, .by_fault = &across, .by_conduit = &along};
    check(fflow_solver_derivatives(&ctx, solver, &rate, &wanted));
    printf("1 %% more gives: rock %.3f %%, across the fault %.3f %%, along it %.3f %%\n",
           by_rock * rock.permeability / conduit->wells[0].rate,
           across * fault.transmissibility / conduit->wells[0].rate,
           along * fault.permeability_along / conduit->wells[0].rate);
    fflow_free_all(&ctx);
    return 0;
}

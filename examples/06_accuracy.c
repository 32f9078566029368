/* Lesson 6: an answer with guaranteed bounds.
 *
 * `mixed` conserves mass in every cell, and so underestimates the flow between two pressures.
 * `split` has a continuous pressure off the faults, and so overestimates it. The true flow lies
 * between the two, and the cells where they disagree are the ones to refine.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/06_accuracy.c -lm -o lesson && ./lesson
 *
 * Output:
 *     mesh      vertices  lower    upper    gap      guaranteed
 *     uniform        231  0.45703  0.47914  4.8e-02  yes
 *     uniform        861  0.46292  0.47405  2.4e-02  yes
 *     uniform       3321  0.46580  0.47137  1.2e-02  yes
 *     uniform      13041  0.46721  0.47000  6.0e-03  yes
 *     adaptive       282  0.46659  0.47061  8.6e-03  yes
 *     adaptive      2252  0.46843  0.46880  8.0e-04  yes
 *     adaptive     10969  0.46858  0.46865  1.6e-04  yes
 *
 * Exercises:
 *  1. Fit gap = C / vertices^r to each half of the table. What would 1e-4 cost on a uniform mesh?
 *  2. Set ctx.limits.cells to 2000, and handle FFLOW_ACCURACY_NOT_REACHED: it returns a solution.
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

/* The bounds are on flow times pressure drop. The drop is 1 here. */
static void print_bounds(const char *label, const fflow_problem *problem)
{
    fflow_solution *solution;
    check(fflow_solve(&ctx, problem, &solution));
    const fflow_bounds *bounds = solution->bounds;
    printf("%-8s  %8d  %.5f  %.5f  %.1e  %s\n", label, solution->mesh->vertex_count, bounds->lower,
           bounds->upper, bounds->gap, bounds->is_guaranteed ? "yes" : "no");
    fflow_free(&ctx, solution);
}

int main(void)
{
    /* 1. The case of lesson 3, with bounds switched on. */
    const double ends[] = {1, 0.3, 1, 0.7};
    const fflow_fault fault = {.shape = {.points = ends, .point_count = 2},
                               .transmissibility = 0.02};
    const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
    fflow_problem problem = {.box = {.dim = 2, .upper = {2, 1}},
                             .faults = &fault,
                             .fault_count = 1,
                             .boundaries = sides,
                             .boundary_count = 2,
                             .options = {.bounds = 1}};
    printf("mesh      vertices  lower    upper    gap      guaranteed\n");

    /* 2. Refine everywhere. Four times the vertices only halve the gap. */
    for (int divisions = 10; divisions <= 80; divisions *= 2) {
        problem.size = problem.tip_size = 1.0 / divisions;
        print_bounds("uniform", &problem);
    }

    /* 3. Name the gap instead, and let the library choose where to refine. */
    const double accuracies[] = {1e-2, 1e-3, 2e-4};
    problem.size = problem.tip_size = 0.2;
    for (int i = 0; i < 3; ++i) {
        problem.options.accuracy = accuracies[i];
        print_bounds("adaptive", &problem);
    }
    return 0;
}

/* Lesson 7: three faults' transmissibilities from five pressure gauges.
 *
 * Gauss-Newton in m = log t_f, which keeps t_f positive: with misfits r = reading - p and the
 * Jacobian J = dp/dm, each step solves (J'J) dm = J'r. A row of J costs one adjoint solve, however
 * many faults there are. The program fails unless it recovers all three values to 1 %.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/07_calibration.c -lm -o lesson && ./lesson
 *
 * Output:
 *     fault  true    found
 *         1  0.5000  0.5000
 *         2  0.0500  0.0500
 *         3  3.0000  3.0000
 *
 * Exercises:
 *  1. Add 0.001 to one reading. Which fault's estimate suffers most? Look at its column of J.
 *  2. Take the readings from a finer mesh. How large is the bias that the coarse one causes?
 */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define FAULTS 3
#define GAUGES 5

static const double gauges[GAUGES][2] = {
    {0.41, 0.32}, {0.72, 0.21}, {0.88, 0.73}, {1.21, 0.82}, {1.63, 0.31}};
static fflow_context ctx;

static void check(fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx.error.message);
        exit(1);
    }
}

static double pressure_at(const fflow_solution *solution, int gauge)
{
    fflow_sample sample = {0};
    fflow_solution_probe(solution, gauges[gauge], &sample);
    return sample.pressure;
}

/* Gauss-Jordan elimination of [J'J | J'r]. The step is then a[i][FAULTS] / a[i][i]. */
static void eliminate(double a[FAULTS][FAULTS + 1])
{
    for (int pivot = 0; pivot < FAULTS; ++pivot)
        for (int i = 0; i < FAULTS; ++i)
            for (int j = FAULTS; i != pivot && j >= pivot; --j)
                a[i][j] -= a[i][pivot] / a[pivot][pivot] * a[pivot][j];
}

/* One step. None changes a t_f by more than a factor e, since far away J is a poor guide. */
static void improve(fflow_solver *solver, const fflow_problem *problem, fflow_fault *faults,
                    const double *readings)
{
    const fflow_solution *solution;
    check(fflow_solver_solve(&ctx, solver, problem, &solution));
    double normal[FAULTS][FAULTS + 1] = {{0}};
    for (int g = 0; g < GAUGES; ++g) {
        fflow_output output = {.kind = FFLOW_POINT_PRESSURE, .at = {gauges[g][0], gauges[g][1]}};
        double row[FAULTS + 1] = {[FAULTS] = readings[g] - pressure_at(solution, g)};
        check(fflow_solver_sensitivity(&ctx, solver, &output, row, NULL));
        for (int i = 0; i < FAULTS; ++i)
            row[i] *= faults[i].transmissibility;
        for (int i = 0; i < FAULTS; ++i)
            for (int j = 0; j <= FAULTS; ++j)
                normal[i][j] += row[i] * row[j];
    }
    eliminate(normal);
    for (int i = 0; i < FAULTS; ++i)
        faults[i].transmissibility *= exp(fmax(-1, fmin(normal[i][FAULTS] / normal[i][i], 1)));
}

int main(void)
{
    /* 1. Prepare a solver: it meshes once, for all the solves. */
    const double traces[FAULTS][4] = {{0.5, 0, 0.6, 0.7}, {1, 0.3, 1.1, 1}, {1.5, 0, 1.4, 0.8}};
    const double truth[FAULTS] = {0.5, 0.05, 3};
    fflow_fault faults[FAULTS];
    for (int i = 0; i < FAULTS; ++i)
        faults[i] = (fflow_fault){.shape = {.points = traces[i], .point_count = 2},
                                  .transmissibility = truth[i]};
    const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax", .value = 0}};
    const fflow_problem problem = {.box = {.dim = 2, .upper = {2, 1}},
                                   .size = 0.04,
                                   .faults = faults,
                                   .fault_count = FAULTS,
                                   .boundaries = sides,
                                   .boundary_count = 2};
    fflow_solver *solver;
    check(fflow_solver_create(&ctx, &problem, &solver));

    /* 2. Take the readings from the true model, then forget it. */
    const fflow_solution *solution;
    double readings[GAUGES];
    check(fflow_solver_solve(&ctx, solver, &problem, &solution));
    for (int g = 0; g < GAUGES; ++g)
        readings[g] = pressure_at(solution, g);
    for (int i = 0; i < FAULTS; ++i)
        faults[i].transmissibility = 1;

    /* 3. Iterate, and compare with the truth. */
    for (int step = 0; step < 8; ++step)
        improve(solver, &problem, faults, readings);
    int misses = 0;
    printf("fault  true    found\n");
    for (int i = 0; i < FAULTS; ++i) {
        printf("%5d  %.4f  %.4f\n", i + 1, truth[i], faults[i].transmissibility);
        misses += !(fabs(faults[i].transmissibility / truth[i] - 1) <= 0.01);
    }
    fflow_free_all(&ctx);
    return misses > 0;
}

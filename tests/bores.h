/* Wells with a radius, and their closed forms. */
#ifndef BORES_H
#define BORES_H

#include "problems.h"

static const fflow_boundary zero_around[] = {
    {.name = "xmin"}, {.name = "xmax"}, {.name = "ymin"}, {.name = "ymax"}};

/* The unit square or cube, with pressure 0 on its upright sides. */
static inline fflow_problem around_well(int dim, double size, fflow_method method,
                                        const fflow_well *well)
{
    fflow_problem problem = unit_problem(dim, size, method);
    problem.boundaries = zero_around;
    problem.boundary_count = 4;
    problem.wells = well;
    problem.well_count = 1;
    return problem;
}

/* The pressure at a small distance r from a unit source at (x, y) in a rectangle a by b, with
 * pressure 0 around it: a strip's Green's function, and its images. */
static inline double rectangle_pressure(double a, double b, double x, double y, double r)
{
    double sum = 2 * log(2 * a * sin(PI * x / a) / (PI * r));
    for (int n = -20; n <= 20; ++n)
        for (int is_mirrored = n == 0; is_mirrored < 2; ++is_mirrored) {
            double c = cosh(fmin(fabs(2 * PI * (n * b + is_mirrored * y) / a), 100));
            sum += (1 - 2 * is_mirrored) * log((c - cos(2 * PI * x / a)) / (c - 1));
        }
    return sum / (4 * PI);
}

/* Solves, and gives the first well's result; NaNs if that fails or warns. */
static inline fflow_well_result well_of(const fflow_problem *problem)
{
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_solution *s;
    fflow_well_result result = {NAN, NAN};
    if (fflow_solve(ctx, problem, &s) == FFLOW_OK && ctx->warning_count == 0 && s->imbalance < 1e-6)
        result = s->wells[0];
    else
        printf("%s%s\n", ctx->error.message, l.warning);
    if (s && getenv("BORES_VERBOSE"))
        printf("method %d, %6d cells, %3d iterations: ", s->method, s->mesh->cell_count,
               s->iterations);
    fflow_free_all(ctx);
    return result;
}

/* Checks the pressure over the rate with each method. Without faults, immersed is split. */
static inline void check_resistance(fflow_problem problem, double expected, double tolerance,
                                    const char *file, int line)
{
    for (int i = problem.fault_count == 0; i < COUNT(general_methods); ++i) {
        problem.options.method = general_methods[i];
        fflow_well_result well = well_of(&problem);
        double error = well.pressure / well.rate / expected - 1;
        if (getenv("BORES_VERBOSE"))
            printf("line %d, size %.4f: %+.3f %%\n", line, problem.size, 100 * error);
        check_between(error, -tolerance, tolerance, file, line, "the relative error");
    }
}

#define CHECK_RESISTANCE(problem, expected, tolerance)                                             \
    check_resistance(problem, expected, tolerance, __FILE__, __LINE__)

#endif

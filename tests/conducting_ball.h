/* A circle or sphere that conducts, in a uniform flow. */
#ifndef CONDUCTING_BALL_H
#define CONDUCTING_BALL_H

#include "networks.h"

/* Inside p = A x, in the fault C x / R, and outside (1 + B / r^d) x. */
typedef struct ball {
    int dim;
    double a, b, c;
} ball;

#define BALL_RADIUS 0.5

static inline ball conducting_ball(int dim, double t, double along)
{
    /* With b = B / R^d and c = C / R: -A = w (A - c), (d - 1) b - 1 = w (c - 1 - b), and
     * -A - (d - 1) b + 1 = (d - 1) T c / R, where w = 2 t R. */
    double w = 2 * t * BALL_RADIUS, m = dim - 1;
    double c =
        (1 - m * (1 - w) / (m + w)) / (w / (1 + w) + m * w / (m + w) + m * along / BALL_RADIUS);
    return (ball){dim, w * c / (1 + w), (1 - w + w * c) / (m + w) * pow(BALL_RADIUS, dim), c};
}

static inline void ball_pressure(void *user, const double *x, double *value)
{
    const ball *b = user;
    double r = sqrt(x[0] * x[0] + x[1] * x[1] + (b->dim == 3 ? x[2] * x[2] : 0));
    *value = x[0] * (r < BALL_RADIUS ? b->a : 1 + b->b / pow(r, b->dim));
}

/* The octant's part of a circle or sphere, far finer than the cells. */
static inline fflow_shape ball_shape(int dim)
{
    enum {
        N = 240
    };
    static double points[N * N * 18];
    static int sizes[2 * N * N];
    static const int corners[6][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 0}, {1, 1}, {0, 1}};
    int count = 0;
    for (int i = 0; dim == 2 && i <= N * N; ++i) {
        points[count++] = BALL_RADIUS * cos(PI * (0.6 * i / (N * N) - 0.05));
        points[count++] = BALL_RADIUS * sin(PI * (0.6 * i / (N * N) - 0.05));
    }
    for (int i = 0; dim == 3 && i < 6 * N * N; ++i) {
        int row = i / 6 / N + corners[i % 6][0], column = i / 6 % N + corners[i % 6][1];
        double u = 3.6 * row / N - 1.8, v = 3.6 * column / N - 1.8;
        double x[] = {1 + u + v / sqrt(3), 1 - u + v / sqrt(3), 1 - 2 * v / sqrt(3)};
        for (int k = 0; k < 3; ++k)
            points[count++] = BALL_RADIUS * x[k] / sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
        sizes[i / 3] = 3;
    }
    return (fflow_shape){points, count / dim, dim == 3 ? sizes : NULL, dim == 3 ? 2 * N * N : 0};
}

/* The root mean square error of the conduit's pressure. It is linear in each face. */
static inline double ball_error_inside(const fflow_solution *s, const ball *b)
{
    const fflow_group *group = &s->mesh->groups[s->faults[0].group];
    double total = 0;
    for (int i = 0; i < group->count; ++i) {
        double sum = 0, squares = 0, corners[3][3] = {{0}};
        for (int k = 0, slot = i * b->dim; k < b->dim; ++k, ++slot) {
            memcpy(corners[k], s->mesh->vertices + (size_t)group->members[slot] * (size_t)b->dim,
                   (size_t)b->dim * sizeof(double));
            double error = s->conduits[0].corner_pressures[slot] - b->c * corners[k][0];
            sum += error;
            squares += error * error;
        }
        total += outline_measure(b->dim, corners, b->dim) * (squares + sum * sum) /
                 (b->dim * (b->dim + 1));
    }
    return sqrt(total / group->measure);
}

/* Solves on three sizes. Where the pressure jumps, a few samples between the true fault and the
 * mesh's would hide the rock's rate. */
static inline void check_ball(int dim, fflow_method method, double t, const double sizes[3])
{
    ball b = conducting_ball(dim, t, 0.7);
    fflow_field exact = {.at = ball_pressure, .user = &b};
    fflow_boundary sides[] = {{.name = "xmin"},
                              {.name = "xmax", .value_field = exact},
                              {.name = "ymax", .value_field = exact},
                              {.name = "zmax", .value_field = exact}};
    fflow_fault fault = {.shape = ball_shape(dim),
                         .transmissibility = t,
                         .permeability_along = 70,
                         .thickness = 0.01};
    double errors[3], inside[3];
    for (int i = 0; i < 3; ++i) {
        fflow_context ctx = {0};
        fflow_problem problem = unit_problem(dim, sizes[i], method);
        fflow_solution *s;
        problem.faults = &fault;
        problem.fault_count = 1;
        problem.boundaries = sides;
        problem.boundary_count = dim + 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        errors[i] = pressure_error(s, ball_pressure, &b, 2000);
        inside[i] = ball_error_inside(s, &b);
        fflow_free_all(&ctx);
    }
    if (dim == 3 || getenv("VERBOSE"))
        printf("  %dD, method %d, t_f %g: rock %.2g at rate %.2f, conduit %.2g at rate %.2f\n", dim,
               method, t, errors[2], fitted_rate(sizes, errors, 3), inside[2],
               fitted_rate(sizes, inside, 3));
    /* In `immersed`, the errors of P1 and RT0 cancel more as the subdomain thins. */
    CHECK_BETWEEN(fitted_rate(sizes, inside, 3), 1.7, method == FFLOW_IMMERSED ? 4 : 3);
    CHECK(inside[2] < 0.01 * b.c);
    if (t > 100)
        CHECK_BETWEEN(fitted_rate(sizes, errors, 3), 1.7, 2.6);
}

#endif

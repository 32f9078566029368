/* Problems and measurements that several tests share. */
#ifndef PROBLEMS_H
#define PROBLEMS_H

#include "faultflow.h"

#include "check.h"

#include <stdint.h>
#include <stdlib.h>

#define PI 3.14159265358979323846

/* The methods that take every problem. */
static const fflow_method general_methods[] = {FFLOW_IMMERSED, FFLOW_MIXED, FFLOW_SPLIT};

static const fflow_boundary unit_drop[] = {{.name = "xmin", .value = 1},
                                           {.name = "xmax", .value = 0}};

/* The unit interval, square or cube, with pressure 1 at x = 0 and 0 at x = 1. */
static inline fflow_problem unit_problem(int dim, double size, fflow_method method)
{
    return (fflow_problem){.box = {.dim = dim, .upper = {1, 1, 1}},
                           .size = size,
                           .boundaries = unit_drop,
                           .boundary_count = 2,
                           .options.method = method};
}

/* Chen and Biros's cases. The flows are of converged P2 solutions, good to six digits in 2D and
 * five in 3D. */
#define PAPER_FLOW_2D_OPEN 0.481163  /* t_f = 2 */
#define PAPER_FLOW_2D_TIGHT 0.468616 /* t_f = 0.02 */
#define PAPER_FLOW_3D 0.97114        /* t_f = 5e-4 */

static inline fflow_problem paper_problem(int dim, double size, fflow_method method,
                                          double transmissibility, fflow_fault *fault)
{
    static const double segment[] = {1, 0.3, 1, 0.7};
    static const double square[] = {0.5, 0.3, 0.3, 0.5, 0.7, 0.3, 0.5, 0.7, 0.7, 0.5, 0.3, 0.7};
    *fault =
        (fflow_fault){.name = "main",
                      .shape = {.points = dim == 2 ? segment : square, .point_count = 2 * dim - 2},
                      .transmissibility = transmissibility};
    fflow_problem problem = unit_problem(dim, size, method);
    problem.box.upper[0] = dim == 2 ? 2 : 1;
    problem.faults = fault;
    problem.fault_count = 1;
    return problem;
}

/* A fault right across the unit box, on the plane x = at + lean . (y - 1/2, z - 1/2). */
static inline fflow_fault crossing_fault(int dim, double at, double lean_y, double lean_z,
                                         double transmissibility, double points[12])
{
    static const double corners[4][2] = {{-1, -1}, {2, -1}, {2, 2}, {-1, 2}};
    int count = 1 << (dim - 1);
    for (int k = 0, n = 0; k < count; ++k) {
        points[n++] = at + (dim > 1) * lean_y * (corners[k][0] - 0.5) +
                      (dim > 2) * lean_z * (corners[k][1] - 0.5);
        for (int i = 1; i < dim; ++i)
            points[n++] = corners[k][i - 1];
    }
    return (fflow_fault){.shape = {.points = points, .point_count = count},
                         .transmissibility = transmissibility};
}

/* The same condition on every side of a box. */
static inline void surround(fflow_problem *problem, fflow_boundary sides[6],
                            fflow_boundary condition)
{
    static const char *const names[] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};
    problem->boundaries = sides;
    problem->boundary_count = 2 * problem->box.dim;
    for (int i = 0; i < problem->boundary_count; ++i) {
        sides[i] = condition;
        sides[i].name = names[i];
    }
}

/* splitmix64, so that every platform sees the same numbers. */
static inline double uniform(uint64_t *state, double low, double high)
{
    uint64_t z = *state += UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return low + (high - low) * ldexp((double)((z ^ z >> 31) >> 11), -53);
}

static inline fflow_sample sample_at(const fflow_solution *solution, double x, double y, double z)
{
    fflow_sample sample = {.pressure = NAN};
    fflow_solution_probe(solution, (double[]){x, y, z}, &sample);
    return sample;
}

typedef void exact_pressure(void *user, const double *x, double *value);

/* The root mean square error of the pressure, at random points of the mesh's extent. */
static inline double pressure_error(const fflow_solution *solution, exact_pressure *exact,
                                    void *user, int count)
{
    const fflow_box *box = &solution->mesh->extent;
    uint64_t state = 1;
    double sum = 0;
    for (int n = 0; n < count; ++n) {
        double x[3] = {0, 0, 0}, value;
        for (int i = 0; i < box->dim; ++i)
            x[i] = uniform(&state, box->lower[i], box->upper[i]);
        exact(user, x, &value);
        sum += pow(sample_at(solution, x[0], x[1], x[2]).pressure - value, 2);
    }
    return sqrt(sum / count);
}

/* The least-squares slope of log(error) against log(size). */
static inline double fitted_rate(const double *sizes, const double *errors, int count)
{
    double x = 0, y = 0, xx = 0, xy = 0;
    for (int i = 0; i < count; ++i) {
        x += log(sizes[i]);
        y += log(errors[i]);
        xx += log(sizes[i]) * log(sizes[i]);
        xy += log(sizes[i]) * log(errors[i]);
    }
    return (count * xy - x * y) / (count * xx - x * x);
}

/* A context that keeps its first and last warnings. */
typedef struct listener {
    fflow_context ctx;
    char warning[400], first_warning[400];
} listener;

static inline void keep_warning(void *user, const char *message)
{
    listener *l = user;
    snprintf(l->warning, sizeof l->warning, "%s", message);
    if (!l->first_warning[0])
        memcpy(l->first_warning, l->warning, sizeof l->warning);
}

static inline fflow_context *listen_to(listener *l)
{
    *l = (listener){.ctx = {.warn = keep_warning, .user = l}};
    return &l->ctx;
}

#endif

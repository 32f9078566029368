/* Problems that the tests of pathlines and of the tracer share. */
#ifndef TRANSPORT_H
#define TRANSPORT_H

#include "networks.h"

static const fflow_rock quarter_pores = {.porosity = 0.25};

static inline fflow_problem porous(fflow_problem problem)
{
    problem.rocks = &quarter_pores;
    problem.rock_count = 1;
    return problem;
}

static inline fflow_status solve_transport(fflow_context *ctx, const fflow_problem *problem,
                                           fflow_solution **solution, fflow_transport **transport)
{
    fflow_status status = fflow_solve(ctx, problem, solution);
    return status == FFLOW_OK ? fflow_transport_create(ctx, problem, *solution, transport) : status;
}

/* The line, or in 3D the upright plane, through two points in plan. */
static inline fflow_fault upright_fault(int dim, double points[12], const double ends[4],
                                        double transmissibility)
{
    const double corners[] = {ends[0], ends[1], -1, ends[2], ends[3], -1,
                              ends[2], ends[3], 2,  ends[0], ends[1], 2};
    memcpy(points, dim == 2 ? ends : corners, (dim == 2 ? 4 : 12) * sizeof(double));
    return (fflow_fault){.shape = {.points = points, .point_count = 2 * dim - 2},
                         .transmissibility = transmissibility};
}

/* With a thickness of 0.01 and a porosity of 0.5. `along` is the permeability times that thickness.
 */
static inline fflow_fault as_conduit(fflow_fault fault, double along)
{
    fault.permeability_along = along / 0.01;
    fault.thickness = 0.01;
    fault.porosity = 0.5;
    return fault;
}

static inline double distance(int dim, const double *a, const double *b)
{
    double sum = 0;
    for (int i = 0; i < dim; ++i)
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrt(sum);
}

/* The pressure of wells in an endless plane. */
static inline void among_wells(void *user, const double *x, double *value)
{
    const fflow_problem *problem = user;
    *value = 0;
    for (int w = 0; w < problem->well_count; ++w)
        *value -= problem->wells[w].rate / (2 * PI) * log(distance(2, x, problem->wells[w].at));
}

static inline void open_plane(fflow_problem *problem, fflow_boundary sides[6],
                              const fflow_well *wells, int count)
{
    *problem = porous(unit_problem(2, 1.0 / 48, FFLOW_IMMERSED));
    problem->wells = wells;
    problem->well_count = count;
    surround(problem, sides, (fflow_boundary){.value_field = {.at = among_wells, .user = problem}});
}

/* A random network in which, for odd seeds, half of the leaky faults conduct. */
static inline fflow_problem random_porous_network(network *n, int dim, int seed)
{
    fflow_problem problem = porous(random_network(n, dim, seed));
    for (int f = 0; seed % 2 && f < n->count; ++f)
        if (n->faults[f].transmissibility > 0 && pick(n, 2))
            n->faults[f] = as_conduit(n->faults[f], pow(10, uniform(&n->state, -2, 2)));
    problem.options.method = general_methods[seed % 3];
    return problem;
}

/* FAULTFLOW_TRANSPORT=N tries N networks in each dimension. */
static inline int network_count(int by_default)
{
    const char *text = getenv("FAULTFLOW_TRANSPORT");
    return text ? (int)strtol(text, NULL, 10) : by_default;
}

#endif

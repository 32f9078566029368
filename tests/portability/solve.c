/* Solves the paper's 2D case by each method, and exits with 0 if the flows are right. It is both C
 * and C++, and uses no stdio and no heap, so it suits every compiler and every switch. */
#include "faultflow.h"

#include <math.h>

static double flow_by(fflow_method method)
{
    static unsigned char memory[1 << 21];
    static const double ends[] = {1, 0.3, 1, 0.7};
    static fflow_fault fault;
    static fflow_boundary sides[2];
    static fflow_problem problem;
    static fflow_context ctx;
    fault.shape.points = ends;
    fault.shape.point_count = 2;
    fault.transmissibility = 0.02;
    sides[0].name = "xmin";
    sides[0].value = 1;
    sides[1].name = "xmax";
    problem.box.dim = 2;
    problem.box.upper[0] = 2;
    problem.box.upper[1] = 1;
    problem.size = 0.0625;
    problem.faults = &fault;
    problem.fault_count = 1;
    problem.boundaries = sides;
    problem.boundary_count = 2;
    problem.options.method = method;
    ctx.buffer = memory;
    ctx.buffer_size = sizeof memory;

    fflow_solution *solution;
    if (fflow_solve(&ctx, &problem, &solution) != FFLOW_OK)
        return 0;
    double flow = solution->boundaries[1].outflow;
    fflow_free(&ctx, solution);
    return flow;
}

/* This mesh is good to 0.5 %, but the published method does not conserve mass. */
static int is_wrong(fflow_method method)
{
    double tolerance = method == FFLOW_PUBLISHED ? 0.2 : 0.005;
    return !(fabs(flow_by(method) / 0.468616 - 1) <= tolerance);
}

int main(void)
{
    return is_wrong(FFLOW_IMMERSED) + is_wrong(FFLOW_MIXED) + is_wrong(FFLOW_SPLIT) +
           is_wrong(FFLOW_PUBLISHED);
}

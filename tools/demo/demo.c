/* Chen and Biros's method beside the default, on their 2D case and a mesh built as they describe.
 */
#include "faultflow.h"

#include <stdio.h>
#include <stdlib.h>

static void check(const fflow_context *ctx, fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx->error.message);
        exit(1);
    }
}

int main(void)
{
    fflow_context ctx = {0};
    fflow_mesh *mesh;
    check(&ctx, fflow_mesh_load(&ctx, "meshes/paper2d.msh", &mesh));
    fflow_fault fault = {.name = "fault", .transmissibility = 0.02};
    fflow_boundary sides[] = {{.name = "left", .value = 1}, {.name = "right", .value = 0}};
    fflow_problem problem = {
        .mesh = mesh, .faults = &fault, .fault_count = 1, .boundaries = sides, .boundary_count = 2};

    fflow_problem fine = problem;
    fine.size = 0.01;
    fine.tip_size = 1e-5;
    fine.options.method = FFLOW_MIXED;
    fflow_solution *reference;
    check(&ctx, fflow_solve(&ctx, &fine, &reference));

    static const fflow_method methods[] = {FFLOW_PUBLISHED, FFLOW_IMMERSED};
    static const char *const names[] = {"published", "immersed (default)"};
    printf("\n%-20s %8s  %-7s  %s\n", "method", "unknowns", "flow", "L2 error in p, and in u");
    for (int m = 0; m < 2; ++m) {
        fflow_solution *solution;
        double pressure, velocity;
        problem.options.method = methods[m];
        check(&ctx, fflow_solve(&ctx, &problem, &solution));
        check(&ctx, fflow_solution_distance(&ctx, solution, reference, &pressure, &velocity));
        printf("%-20s %8d  %.5f  %.1e        %.1e\n", names[m], solution->unknown_count,
               solution->boundaries[1].outflow, pressure, velocity);
    }
    printf("%-20s %8d  %.5f\n", "mixed, refined", reference->unknown_count,
           reference->boundaries[1].outflow);
    fflow_free_all(&ctx);
    return 0;
}

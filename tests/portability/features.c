/* Uses each optional feature once, on a unit square with a fault across it, and prints the names of
 * those that work. One that is left out must say so and name a switch; any other outcome fails. */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <stdio.h>

static fflow_context ctx;
static int failures;

static void report(const char *feature, fflow_status status, int is_right)
{
    if (status == FFLOW_OK && is_right)
        printf(" %s", feature);
    else if (status != FFLOW_UNSUPPORTED || !strstr(ctx.error.message, "FAULTFLOW_WITH_"))
        failures += printf(" [%s is wrong: %s]", feature, ctx.error.message);
}

/* With t_f = 1 the flow is 1 / 2. */
static void solve(const char *feature, fflow_problem problem)
{
    fflow_solution *s;
    fflow_status status = fflow_solve(&ctx, &problem, &s);
    report(feature, status, s && fabs(s->boundaries[1].outflow - 0.5) < 1e-6);
}

static int discard(void *user, const void *data, size_t size)
{
    return user || !data || size == 0;
}

static void read_and_write(const fflow_mesh *square)
{
    static const char msh[] = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n2\n1 0 0 0\n2 3 0 0\n"
                              "$EndNodes\n$Elements\n1\n1 1 0 1 2\n$EndElements\n";
    fflow_mesh *mesh;
    fflow_shape *shape;
    fflow_status status = fflow_mesh_parse(&ctx, (fflow_bytes){msh, sizeof msh - 1}, &mesh);
    report("READERS", status, mesh && mesh->measure == 3);
    status = fflow_shape_parse(&ctx, (fflow_bytes){"0,0,1,1\n", 8}, FFLOW_SHAPE_CSV, 2, &shape);
    report("SHAPE_READERS", status, shape && shape->point_count == 2);
    report("WRITERS", fflow_mesh_write(&ctx, square, (fflow_sink){discard, NULL}), 1);
}

static void use_the_mesher(fflow_problem problem)
{
    static const double flap[] = {0.5, -1, -1, 0.5, 2, -1, 0.5, 2,  2,
                                  0.5, -1, -1, 0.5, 2, 2,  0.5, -1, 2};
    problem.size = 0.25;
    solve("MESHER", problem);
    problem.mesh = NULL;
    problem.box = (fflow_box){3, {0, 0, 0}, {1, 1, 1}};
    problem.faults = &(fflow_fault){.shape = {flap, 6, (int[]){3, 3}, 2}, .transmissibility = 1};
    solve("SURFACES", problem);
    problem.box = (fflow_box){2, {0, 0, 0}, {1, 1, 0}};
    problem.horizons = (fflow_horizon[]){{.level = 1}, {.level = 0}};
    problem.horizon_count = 2;
    problem.faults =
        &(fflow_fault){.trace = {(double[]){0.5, 0, 0.5, 1}, 2, NULL, 0}, .transmissibility = 1};
    solve("LAYERS", problem);
}

/* Neither a conduit across the flow nor a thin bore that is shut changes it. */
static void use_conduits_and_bores(fflow_problem problem)
{
    fflow_problem conducting = problem;
    conducting.faults = &(fflow_fault){
        .name = "wall", .transmissibility = 1, .permeability_along = 1, .thickness = 1};
    solve("CONDUITS", conducting);
    /* Shut in, it reads the pressure where it is: 0.9, as nearly as four cells can tell. */
    fflow_solution *s;
    problem.wells = &(fflow_well){.at = {0.2, 0.5}, .radius = 1e-4};
    problem.well_count = 1;
    fflow_status status = fflow_solve(&ctx, &problem, &s);
    report("WELLS", status, s && fabs(s->wells[0].pressure - 0.9) < 0.01);
}

static void step_in_time(fflow_problem problem)
{
    fflow_transient *transient;
    const fflow_report *now = NULL;
    fflow_status status = fflow_transient_create(&ctx, &problem, NULL, &transient);
    if (status == FFLOW_OK)
        status = fflow_transient_advance(&ctx, transient, &problem, 1, &now);
    report("TRANSIENT", status, now && fabs(now->solution->boundaries[1].outflow - 0.5) < 1e-6);
}

/* With a porosity of 1 / 2 the water moves at 1. */
static void use_transport(fflow_problem problem)
{
    fflow_solution *solution;
    fflow_transport *transport;
    fflow_status status = fflow_solve(&ctx, &problem, &solution);
    if (status == FFLOW_OK)
        status = fflow_transport_create(&ctx, &problem, solution, &transport);
    if (status != FFLOW_OK) {
        report("transport", status, 0);
        return;
    }
    fflow_pathline *line;
    fflow_particle start = {.at = {0.25, 0.4}};
    status = fflow_pathlines_create(&ctx, transport, &start, 1, NULL, &line);
    report("PATHLINES", status, line && fabs(line->time - 0.75) < 1e-6);
    fflow_tracer *tracer;
    const fflow_tracer_report *now = NULL;
    status = fflow_tracer_create(&ctx, transport, NULL, &tracer);
    status = status == FFLOW_OK ? fflow_tracer_advance(&ctx, tracer, NULL, 0.1, &now) : status;
    report("TRACER", status, now && fabs(now->boundaries[0].total + 0.05) < 1e-6);
}

int main(void)
{
    static const char *const methods[] = {"IMMERSED", "PUBLISHED", "MIXED", "SPLIT"};
    fflow_mesh square = {
        .dim = 2,
        .vertices = (double[]){0, 0, 0.5, 0, 1, 0, 0, 1, 0.5, 1, 1, 1},
        .vertex_count = 6,
        .cells = (int[]){0, 1, 4, 0, 4, 3, 1, 2, 5, 1, 5, 4},
        .cell_count = 4,
        .groups = &(
            fflow_group){.name = "wall", .kind = FFLOW_FACES, .members = (int[]){1, 4}, .count = 1},
        .group_count = 1};
    fflow_problem problem = {
        .mesh = &square,
        .faults = &(fflow_fault){.name = "wall", .transmissibility = 1},
        .fault_count = 1,
        .rocks = &(fflow_rock){.storage = 1, .porosity = 0.5},
        .rock_count = 1,
        .boundaries =
            (fflow_boundary[]){{.name = "xmin", .value = 1, .concentration = 1}, {.name = "xmax"}},
        .boundary_count = 2};
    for (int method = FFLOW_IMMERSED; method <= FFLOW_SPLIT; ++method) {
        problem.options.method = (fflow_method)method;
        solve(methods[method], problem);
    }
    use_the_mesher(problem);
    use_conduits_and_bores(problem);
    step_in_time(problem);
    use_transport(problem);

    fflow_solver *solver;
    const fflow_solution *solution = NULL;
    fflow_status status = fflow_solver_create(&ctx, &problem, &solver);
    status = status == FFLOW_OK ? fflow_solver_solve(&ctx, solver, &problem, &solution) : status;
    report("PREPARED", status, solution && fabs(solution->faults[0].flux - 0.5) < 1e-6);
    problem.options = (fflow_options){.method = FFLOW_SPLIT, .bounds = 1};
    solve("BOUNDS", problem);
    problem.options = (fflow_options){.method = FFLOW_SPLIT, .estimate = 1};
    solve("ESTIMATE", problem);
    problem.options = (fflow_options){.method = FFLOW_SPLIT, .linear = FFLOW_CG_AMG};
    solve("MULTIGRID", problem);
    problem.options.linear = FFLOW_GMRES_ILU1;
    solve("BLOCKS", problem);
    read_and_write(&square);
    printf(" \n");
    fflow_free_all(&ctx);
    return failures > 0;
}

/* Properties of random fault networks. NETWORKS=1000 in the environment runs the full set: that
 * many in 2D and a fifth as many in 3D. FIRST_SEED starts elsewhere. */
#include "mesh_checks.h"
#include "networks.h"

static int check_mesh(const network *n, const fflow_problem *problem,
                      const fflow_solution *solution)
{
    int holds = check_fills_box(solution->mesh, &problem->box);
    for (int f = 0; f < n->count; ++f)
        holds &= CHECK_NEAR(solution->faults[f].measure / fault_measure(n, f, 0), 1, 1e-6);
    return holds;
}

/* The flows are ordered as the spaces are nested: split, then composite, then RT0's face pressures.
 */
static int check_network(int dim, int seed)
{
    network n;
    fflow_problem problem = random_network(&n, dim, seed);
    fflow_context ctx = {0};
    double flows[3] = {0, 0, 0};
    int holds = 1;
    for (int m = 0; holds && m < 3; ++m) {
        fflow_solution *solution;
        problem.options.method = general_methods[m];
        if (fflow_solve(&ctx, &problem, &solution) != FFLOW_OK)
            return check_that(0, __FILE__, __LINE__, ctx.error.message);
        flows[m] = solution->boundaries[1].outflow;
        holds = CHECK_NEAR(solution->boundaries[0].outflow, -flows[m], 1e-6) &&
                (m > 0 || check_mesh(&n, &problem, solution));
        fflow_free(&ctx, solution);
    }
    return holds && CHECK_BETWEEN(flows[1], -1e-7, flows[2] + 1e-7) &&
           CHECK_BETWEEN(flows[0], flows[1] - 1e-7, flows[2] + 1e-7) && CHECK(flows[2] <= 1 + 1e-7);
}

static void check_networks(int dim, int count)
{
    for (int seed = from_environment("FIRST_SEED", 0), end = seed + count; seed < end; ++seed)
        if (!check_network(dim, seed))
            printf("    with seed %d in %dD\n", seed, dim);
}

static void networks_in_2d(void)
{
    check_networks(2, from_environment("NETWORKS", 100));
}

static void networks_in_3d(void)
{
    check_networks(3, from_environment("NETWORKS", 100) / 5);
}

/* One polygon's corners are round numbers but for 1e-7, and two lie that near the box's sides. */
static void a_plane_polygon_beside_the_boundary_stays_exact(void)
{
    CHECK(check_network(3, 187));
}

int main(void)
{
    RUN(a_plane_polygon_beside_the_boundary_stays_exact);
    RUN(networks_in_2d);
    RUN(networks_in_3d);
    return CHECK_EXIT_STATUS;
}

/* Random networks of conduits and barriers. NETWORKS=500 in the environment runs the full set: that
 * many in 2D and a fifth as many in 3D. FIRST_SEED starts elsewhere. */
#include "mesh_checks.h"
#include "networks.h"

/* Two faults in three conduct, from 1e-4 to 1e4 times as much as the rock. Half of those are as
 * permeable across as along. */
static fflow_problem mixed_network(network *n, int dim, int seed)
{
    fflow_problem problem = random_network(n, dim, seed);
    for (fflow_fault *fault = n->faults; fault < n->faults + n->count; ++fault) {
        if (fault > n->faults && pick(n, 3) == 0)
            continue;
        fault->thickness = pow(10, uniform(&n->state, -4, -2));
        fault->permeability_along = pow(10, uniform(&n->state, -4, 4)) / fault->thickness;
        if (pick(n, 2))
            fault->transmissibility = fault->permeability_along / fault->thickness;
    }
    return problem;
}

/* Every method's flow lies within the bounds, and a finer mesh's bounds within those. */
static int has_nested_bounds(int dim, int seed)
{
    network n;
    fflow_problem problem = mixed_network(&n, dim, seed);
    fflow_context ctx = {0};
    fflow_solution *s;
    fflow_bounds bounds = {0};
    int holds = 1;
    for (int i = 0; holds && i < 4; ++i) {
        problem.options.method = general_methods[i % 3];
        problem.options.bounds = i == 0;
        problem.options.accuracy = i == 3 ? fmax(0.9 * bounds.gap, 1e-4) : 0;
        fflow_solve(&ctx, &problem, &s);
        if (!s) {
            holds = check_that(0, __FILE__, __LINE__, ctx.error.message);
            break;
        }
        bounds = i == 0 ? *s->bounds : bounds;
        double flow = s->boundaries[1].outflow, slack = 1e-5 * bounds.upper + 1e-9;
        if (getenv("VERBOSE"))
            printf("%dD seed %d, run %d: %d cells, %d iterations, gap %.2g\n", dim, seed, i,
                   s->mesh->cell_count, s->iterations, s->bounds ? s->bounds->gap : 0);
        holds = CHECK_NEAR(s->boundaries[0].outflow, -flow, slack) &&
                CHECK_BETWEEN(flow, bounds.lower - slack, bounds.upper + slack) &&
                CHECK(s->iterations < 400) &&
                CHECK(i < 3 || (s->bounds && s->bounds->lower >= bounds.lower - slack &&
                                s->bounds->upper <= bounds.upper + slack));
    }
    fflow_free_all(&ctx);
    return holds;
}

static void check_networks(int dim, int count)
{
    for (int seed = from_environment("FIRST_SEED", 0), end = seed + count; seed < end; ++seed)
        if (!has_nested_bounds(dim, seed))
            printf("    with seed %d in %dD\n", seed, dim);
}

static void mixed_networks_in_2d(void)
{
    check_networks(2, from_environment("NETWORKS", 20));
}

static void mixed_networks_in_3d(void)
{
    check_networks(3, from_environment("NETWORKS", 20) / 5);
}

/* Two of its conduits lie 1e-7 apart, and leave faces that are 1e10 times longer than wide. */
static void needles_on_a_conduit_do_no_harm(void)
{
    network n;
    fflow_problem problem = random_network(&n, 3, 102);
    fflow_context ctx = {0};
    fflow_solution *s;
    for (fflow_fault *fault = n.faults; fault < n.faults + n.count; ++fault) {
        fault->thickness = 1e-3;
        fault->permeability_along = pick(&n, 2);
        fault->permeability_along *= pow(10, uniform(&n.state, 0, 7));
        fault->transmissibility += 1e-3;
    }
    problem.options.bounds = 1;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_BETWEEN(s->boundaries[1].outflow, s->bounds->lower, s->bounds->upper);
    CHECK(s->iterations < 100 && s->imbalance < 1e-6);
    fflow_free_all(&ctx);
}

/* Two conduits that cross, one of them from the inlet, and a barrier that cuts the other. */
static fflow_problem three_faults(int dim, double size, fflow_method method, fflow_fault faults[3])
{
    static const double ends[3][4] = {
        {-0.1, 0.3, 0.7, 0.62}, {0.3, 0.2, 0.62, 0.85}, {0.4, 0.8, 0.85, 0.7}};
    static double points[3][12];
    for (int f = 0; f < 3; ++f) {
        for (int k = 0, n = 0; k < 2 * dim - 2; ++k) {
            points[f][n++] = ends[f][k == 1 || k == 2 ? 2 : 0];
            points[f][n++] = ends[f][k == 1 || k == 2 ? 3 : 1];
            if (dim == 3)
                points[f][n++] = k < 2 ? 0.15 + 0.1 * f : 1.1;
        }
        faults[f] = (fflow_fault){.shape = {.points = points[f], .point_count = 2 * dim - 2},
                                  .transmissibility = f < 2 ? 30 : 0.5,
                                  .permeability_along = f < 2 ? 50 : 0,
                                  .thickness = 0.01};
    }
    fflow_problem problem = unit_problem(dim, size, method);
    problem.tip_size = size;
    problem.faults = faults;
    problem.fault_count = 3;
    return problem;
}

/* With T from 1e-6 to 1e8, behind walls that resist and behind walls that do not. */
static void iterations_hardly_depend_on_a_conduit(void)
{
    int is_full = from_environment("NETWORKS", 0) > 0;
    for (int i = 0; i < 12; ++i) {
        int dim = 2 + i / 6, fewest = INT32_MAX, most = 0;
        fflow_fault faults[3];
        fflow_problem problem =
            three_faults(dim, (dim == 2 ? 1 / 24.0 : 1 / 6.0) / (1 + is_full * (5 - dim)),
                         general_methods[i % 3], faults);
        for (int power = -6; power <= 8; power += is_full ? 2 : 7) {
            fflow_context ctx = {0};
            fflow_solution *s;
            for (int f = 0; f < 2; ++f) {
                faults[f].permeability_along = pow(10, power) / faults[f].thickness;
                faults[f].transmissibility = i / 3 % 2 ? 1e10 : 3;
            }
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
            fewest = (int)fmin(fewest, s->iterations);
            most = (int)fmax(most, s->iterations);
            if (getenv("VERBOSE"))
                printf(" %d", s->iterations);
            fflow_free_all(&ctx);
        }
        if (getenv("VERBOSE"))
            printf(" in %dD by method %d, t_f %g\n", dim, problem.options.method,
                   faults[0].transmissibility);
        CHECK(most <= 2.5 * fewest && most < 70);
    }
}

static double output_of(fflow_context *ctx, fflow_solver *solver, const fflow_problem *problem,
                        const fflow_output *output)
{
    const fflow_solution *s;
    if (!check_that(fflow_solver_solve(ctx, solver, problem, &s) == FFLOW_OK, __FILE__, __LINE__,
                    ctx->error.message))
        return NAN;
    return output->kind == FFLOW_OUTFLOW
               ? s->boundaries[output->boundary].outflow
               : sample_at(s, output->at[0], output->at[1], output->at[2]).pressure;
}

static void sensitivities_match_differences(void)
{
    static const fflow_output outputs[] = {{.kind = FFLOW_OUTFLOW, .boundary = 0},
                                           {.kind = FFLOW_POINT_PRESSURE, .at = {0.55, 0.8, 0.6}}};
    double worst = 0;
    for (int i = 0; i < 12; ++i) {
        fflow_context ctx = {0};
        fflow_fault faults[3];
        fflow_rock rock = {.permeability = 0.7, .source = 0.3};
        fflow_problem problem =
            three_faults(2 + i / 6, i < 6 ? 0.125 : 0.5, general_methods[i % 3], faults);
        const fflow_output *output = &outputs[i / 3 % 2];
        fflow_solver *solver;
        double exact[7], *inputs[] = {&faults[0].transmissibility,   &faults[1].transmissibility,
                                      &faults[2].transmissibility,   &rock.permeability,
                                      &faults[0].permeability_along, &faults[1].permeability_along};
        problem.rocks = &rock;
        problem.rock_count = 1;
        problem.viscosity = 2;
        problem.options.tolerance = 1e-13;
        REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
        output_of(&ctx, solver, &problem, output);
        REQUIRE_OK(&ctx, fflow_solver_derivatives(&ctx, solver, output,
                                                  &(fflow_derivatives){.by_fault = exact,
                                                                       .by_rock = exact + 3,
                                                                       .by_conduit = exact + 4}));
        CHECK(exact[6] == 0);
        for (int k = 0; k < COUNT(inputs); ++k) {
            double value = *inputs[k];
            *inputs[k] = 1.001 * value;
            double above = output_of(&ctx, solver, &problem, output);
            *inputs[k] = 0.999 * value;
            double below = output_of(&ctx, solver, &problem, output);
            *inputs[k] = value;
            worst = fmax(worst, fabs((above - below) / (0.002 * value) / exact[k] - 1));
            CHECK_NEAR((above - below) / (0.002 * value) / exact[k], 1, 1e-5);
        }
        fflow_free_all(&ctx);
    }
    if (getenv("VERBOSE"))
        printf("the worst derivative is off by %.2g\n", worst);
}

static void a_prepared_solver_follows_its_conduits(void)
{
    for (int i = 0; i < 6; ++i) {
        fflow_context ctx = {0};
        fflow_fault faults[3];
        fflow_problem problem =
            three_faults(2 + i / 3, i < 3 ? 0.125 : 0.5, general_methods[i % 3], faults);
        fflow_solver *solver;
        fflow_solution *fresh;
        const fflow_solution *s;
        uint64_t state = (uint64_t)i;
        REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
        for (int k = 0; k < 6; ++k) {
            faults[k % 2].permeability_along = pow(10, uniform(&state, -4, 8));
            faults[k % 2].thickness = pow(10, uniform(&state, -3, -1));
            faults[k % 3].transmissibility = k == 4 ? 0 : pow(10, uniform(&state, -4, 10));
            REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &fresh));
            CHECK_NEAR(s->boundaries[1].outflow / fresh->boundaries[1].outflow, 1, 1e-6);
            CHECK_NEAR(s->conduits[1].mean_pressure, fresh->conduits[1].mean_pressure, 1e-6);
        }
        faults[2].permeability_along = 1;
        CHECK(fflow_solver_solve(&ctx, solver, &problem, &s) == FFLOW_BAD_INPUT);
        fflow_free_all(&ctx);
    }
}

int main(void)
{
    RUN(iterations_hardly_depend_on_a_conduit);
    RUN(sensitivities_match_differences);
    RUN(a_prepared_solver_follows_its_conduits);
    if (getenv("NETWORKS"))
        RUN(needles_on_a_conduit_do_no_harm);
    RUN(mixed_networks_in_2d);
    RUN(mixed_networks_in_3d);
    return CHECK_EXIT_STATUS;
}

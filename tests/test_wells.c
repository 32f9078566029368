/* Wells act where they are, and share their rate as the flow decides. */
#include "problems.h"

static const fflow_boundary drained[] = {{.name = "xmin"}, {.name = "xmax"}};

static fflow_problem well_problem(int dim, fflow_method method, const fflow_well *well)
{
    fflow_problem problem = unit_problem(dim, dim == 3 ? 0.2 : 0.07, method);
    problem.boundaries = drained;
    problem.wells = well;
    problem.well_count = 1;
    return problem;
}

/* By reciprocity with the linear pressure, the share x of the rate leaves at xmax. */
static void test_a_well_is_not_moved(void)
{
    for (int dim = 1; dim <= 3; ++dim)
        for (int m = 0; m <= COUNT(general_methods); ++m) {
            fflow_context ctx = {0};
            fflow_solution *s;
            fflow_well well = {.at = {0.537, 0.411, 0.29}, .rate = 2};
            fflow_problem problem =
                well_problem(dim, m < 3 ? general_methods[m] : FFLOW_MIXED, &well);
            problem.options.saddle_point = m == 3;
            problem.options.tolerance = 1e-10;
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
            CHECK_NEAR(s->boundaries[1].outflow, 2 * 0.537, 1e-7);
            fflow_free(&ctx, s);
        }
}

/* In 1D the fluxes on both sides are exact, and RT0 is linear between them. */
static void test_the_velocity_balances_at_a_well(void)
{
    fflow_context ctx = {0};
    fflow_solution *s;
    fflow_well well = {.at = {0.52}, .rate = 1};
    fflow_problem problem = well_problem(1, FFLOW_MIXED, &well);
    problem.size = 0.25;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_NEAR(sample_at(s, 0.5 + 1e-9, 0, 0).velocity[0], -0.48, 1e-7);
    CHECK_NEAR(sample_at(s, 0.75 - 1e-9, 0, 0).velocity[0], 0.52, 1e-7);
    fflow_free(&ctx, s);
}

/* The shale takes next to nothing, so the pressure in it is near the sand's, whose mean over the
 * well's cross-section is 2 x (1 - x). */
static void test_a_well_on_a_shale(void)
{
    for (int dim = 2; dim <= 3; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m) {
            fflow_context ctx = {0};
            fflow_solution *s;
            fflow_well well = {.at = {0.53, 0.5, 0.45}, .rate = 1};
            fflow_rock shale = {.box = {dim, {0, 0.5, 0}, {1, 1, 1}}, .permeability = 1e-9};
            fflow_problem problem = well_problem(dim, general_methods[m], &well);
            problem.rocks = (fflow_rock[]){{.permeability = 1}, shale};
            problem.rock_count = 2;
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
            CHECK_NEAR(s->boundaries[1].outflow, 0.53, 1e-6);
            CHECK_NEAR(sample_at(s, 0.53, 0.8, 0.45).pressure, 0.5, 0.2);
            fflow_free(&ctx, s);
        }
}

/* Each side of a seal takes sqrt(det K) times its angle. */
static void test_a_well_on_a_seal(void)
{
    for (int dim = 2; dim <= 3; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m)
            for (int k = 1; k <= 3; k += 2) {
                fflow_context ctx = {0};
                fflow_solution *s;
                double points[12];
                fflow_well well = {.at = {0.47, m == 1 ? 0.4 : 0.5, 0.4}, .rate = 1};
                fflow_fault seal = crossing_fault(dim, 0.47, 0, 0, 0, points);
                fflow_rock right = {.box = {dim, {0.47}, {1, 1, 1}}, .permeability = k};
                if (dim == 2 && k == 3)
                    memcpy(right.permeability_tensor, (double[3][3]){{5, 1}, {1, 2}},
                           sizeof right.permeability_tensor);
                right.permeability = right.permeability_tensor[0][0] > 0 ? 0 : k;
                fflow_problem problem = well_problem(dim, general_methods[m], &well);
                problem.faults = &seal;
                problem.rocks = &right;
                problem.fault_count = problem.rock_count = 1;
                REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
                CHECK_NEAR(s->boundaries[1].outflow, k / (1.0 + k), 1e-6);
                fflow_free(&ctx, s);
            }
}

static void test_a_well_in_the_corner_of_a_seal(void)
{
    static const double corner[] = {1, 0.43, 0.6, 0.43, 0.6, 1};
    fflow_context ctx = {0};
    fflow_solution *s;
    fflow_well well = {.at = {0.6, 0.43}, .rate = 1};
    fflow_fault seal = {.shape = {.points = corner, .point_count = 3}};
    fflow_problem problem = well_problem(2, FFLOW_IMMERSED, &well);
    problem.boundaries = (fflow_boundary[]){{.name = "xmin"}, {.box = {2, {1, 0.6}, {1, 1}}}};
    problem.faults = &seal;
    problem.fault_count = 1;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow, 0.25, 1e-6);
    fflow_free(&ctx, s);
}

/* The bounds' well must not be in the shale, where it would dissipate 1e9 times more. */
static void test_the_bounds_of_a_well_on_a_shale(void)
{
    for (int i = 0; i < 2; ++i) {
        fflow_context ctx = {0};
        fflow_solution *s;
        fflow_well well = {.at = {0.53, 0.5}, .rate = 1};
        fflow_problem problem = well_problem(2, FFLOW_SPLIT, &well);
        problem.rocks =
            (fflow_rock[]){{.permeability = 1},
                           {.box = {2, {0, 0.5 * i}, {1, 0.5 + 0.5 * i}}, .permeability = 1e-9}};
        problem.rock_count = 2;
        problem.options.accuracy = 0.01;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_BETWEEN(s->bounds->upper, 0.5, 2);
        fflow_free(&ctx, s);
    }
}

/* The flow to the right is k / (1 + k). */
static void test_the_derivative_follows_the_share(void)
{
    fflow_context ctx = {0};
    fflow_solver *solver;
    const fflow_solution *s;
    double points[12], by_rock;
    fflow_well well = {.at = {0.47, 0.5}, .rate = 1};
    fflow_fault seal = crossing_fault(2, 0.47, 0, 0, 0, points);
    fflow_rock right = {.box = {2, {0.47}, {1, 1}}, .permeability = 3};
    fflow_problem problem = well_problem(2, FFLOW_IMMERSED, &well);
    problem.faults = &seal;
    problem.rocks = &right;
    problem.fault_count = problem.rock_count = 1;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
    REQUIRE_OK(&ctx, fflow_solver_sensitivity(&ctx, solver, &(fflow_output){.boundary = 1}, NULL,
                                              &by_rock));
    CHECK_NEAR(by_rock, 1.0 / 16, 1e-6);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(test_a_well_is_not_moved);
    RUN(test_the_velocity_balances_at_a_well);
    RUN(test_a_well_on_a_shale);
    RUN(test_a_well_on_a_seal);
    RUN(test_a_well_in_the_corner_of_a_seal);
    RUN(test_the_bounds_of_a_well_on_a_shale);
    RUN(test_the_derivative_follows_the_share);
    return CHECK_EXIT_STATUS;
}

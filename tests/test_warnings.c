/* Each doubtful problem gets its warning, with a place, and its harmless twin gets none. */
#include "problems.h"

/* With `expected` NULL, there must be no warning. */
static void check_solve(const fflow_problem *problem, int is_regularised, const char *expected)
{
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_solution *s;
    REQUIRE_OK(ctx, (is_regularised ? fflow_solve_regularised : fflow_solve)(ctx, problem, &s));
    if (expected)
        CHECK_CONTAINS(l.warning, expected);
    else
        check_that(ctx->warning_count == 0, __FILE__, __LINE__, l.warning);
    fflow_free_all(ctx);
}

static void test_pressures_that_clash(void)
{
    static const double diagonal[] = {0, 0, 0.5, 0.5};
    fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "ymin"}};
    fflow_fault fault = {.shape = {.points = diagonal, .point_count = 2}, .transmissibility = 1};
    for (int m = 0; m < COUNT(general_methods); ++m) {
        fflow_problem problem = unit_problem(2, 0.1, general_methods[m]);
        problem.boundaries = sides;
        sides[0].gradient[1] = 0;
        sides[0].value = 1;
        check_solve(&problem, 0, "\"ymin\" meet at (0, 0)");
        problem.faults = &fault;
        problem.fault_count = 1;
        check_solve(&problem, 0, NULL);
        problem.fault_count = 0;
        sides[0].gradient[1] = 1;
        sides[0].value = 0;
        check_solve(&problem, 0, NULL);
    }
}

static void test_a_fault_along_the_boundary(void)
{
    static const double open[] = {0, 0, 0, 0.9, 0.2, 0.9}, closed[] = {0.1, 0, 0.6, 0, 0.6, 0.5};
    static const double near[] = {1e-5, 0, 1e-5, 0.9, 0.2, 0.9};
    static const double walls[] = {0,   0,   0, 0, 1,   0, 0, 1,   0.5, 0,  0,
                                   0.5, 0.5, 0, 0, 0.5, 1, 0, 0.5, 1,   0.5};
    for (int dim = 2; dim <= 3; ++dim)
        for (int i = 0; i < 3; ++i) {
            fflow_problem problem = unit_problem(dim, 0.25, FFLOW_SPLIT);
            fflow_fault fault = {.trace = {.points = i == 0   ? open
                                                     : i == 1 ? closed
                                                              : near,
                                           .point_count = 3}};
            problem.tip_size = problem.size;
            problem.faults = &fault;
            problem.fault_count = 1;
            check_solve(&problem, 0, i == 0 ? "runs along the boundary at (0, " : NULL);
            fault = (fflow_fault){.shape = {walls, 7, (int[]){4, 3}, 2}};
            if (dim == 3 && i == 0)
                check_solve(&problem, 0, "runs along the boundary at (0, ");
        }
}

static void test_blocks_that_touch(void)
{
    static const int cells[] = {0, 1, 2, 0, 2, 3, 4, 5, 6, 4, 6, 7};
    for (int i = 0; i < 2; ++i) {
        listener l;
        fflow_mesh *mesh;
        double x = 1 + 0.01 * i,
               vertices[] = {0, 0, 1, 0, 1, 1, 0, 1, x, 0.1, 2, 0.1, 2, 1.1, x, 1.1};
        fflow_mesh arrays = {
            .dim = 2, .vertices = vertices, .vertex_count = 8, .cells = cells, .cell_count = 4};
        REQUIRE_OK(&l.ctx, fflow_mesh_create(listen_to(&l), &arrays, &mesh));
        CHECK(l.ctx.warning_count == !i);
        CHECK(i || strstr(l.warning, "touch at (1, 0.5) without sharing faces"));
        fflow_free(&l.ctx, mesh);
    }
}

static void test_the_delta_and_the_floor(void)
{
    double points[12];
    for (int dim = 1; dim <= 2; ++dim) {
        fflow_problem problem = unit_problem(dim, 0.02, FFLOW_PUBLISHED);
        fflow_fault fault = crossing_fault(dim, 0.5, 0, 0, 0.2, points);
        problem.faults = &fault;
        problem.fault_count = 1;
        problem.options.epsilon = 0.015 * dim;
        listener l;
        fflow_solution *s;
        REQUIRE_OK(&l.ctx, fflow_solve(listen_to(&l), &problem, &s));
        CHECK(l.ctx.warning_count > 0);
        CHECK(dim > 1 || strstr(l.warning, "does not resolve the delta at (0.5)"));
        fflow_free(&l.ctx, s);
        problem.size = 0.01;
        problem.options.epsilon = 0.06;
        problem.options.margin = 0.4;
        check_solve(&problem, 0, NULL);

        problem.size = 0.1;
        problem.options.epsilon = 0;
        check_solve(&problem, 1, NULL);
        fault.transmissibility = 1e-8;
        check_solve(&problem, 1, "raised t_f at (0.");
        fault.transmissibility = 1;
        problem.options.epsilon = 0.01;
        check_solve(&problem, 1, "does not resolve the delta at (0.");
    }
}

/* A tensor 1000 times stronger along a line that the cells do not follow. */
static void test_a_pressure_out_of_range(void)
{
    static const double seal[] = {0.3, 0, 0.7, 0.7};
    fflow_rock rock = {.permeability_tensor = {{0.841, 0.364}, {0.364, 0.1587}}};
    fflow_fault fault = {.shape = {.points = seal, .point_count = 2}};
    fflow_problem problem = unit_problem(2, 0.1, FFLOW_MIXED);
    problem.faults = &fault;
    problem.fault_count = 1;
    check_solve(&problem, 0, NULL);
    problem.rocks = &rock;
    problem.rock_count = 1;
    check_solve(&problem, 0, "outside the range that the boundaries allow");
}

int main(void)
{
    RUN(test_pressures_that_clash);
    RUN(test_a_fault_along_the_boundary);
    RUN(test_blocks_that_touch);
    RUN(test_the_delta_and_the_floor);
    RUN(test_a_pressure_out_of_range);
    return CHECK_EXIT_STATUS;
}

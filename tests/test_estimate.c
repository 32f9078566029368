/* What options.estimate does: the estimate, the size that it chooses, and the grading. */
#include "mesh_checks.h"

static fflow_problem by_default(int dim, fflow_method method)
{
    fflow_problem problem = unit_problem(dim, 0, method);
    problem.options.estimate = 1;
    return problem;
}

/* The quick estimate is the gap for `split` and `mixed`, and no less than anyone's error. */
static void quick_estimate_is_near_the_gap(void)
{
    for (int k = 0; k < 6; ++k) {
        int dim = 2 + k / 3;
        fflow_fault fault;
        fflow_problem problem =
            paper_problem(dim, 0.1, general_methods[k % 3], dim == 2 ? 0.02 : 5e-4, &fault);
        fflow_context ctx = {0};
        fflow_solution *quick, *bounded;
        problem.tip_size = 0.05;
        problem.options.estimate = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &quick));
        problem.options.bounds = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &bounded));
        double error = fabs(
            quick->boundaries[1].outflow / (dim == 2 ? PAPER_FLOW_2D_TIGHT : PAPER_FLOW_3D) - 1);
        CHECK_NEAR(bounded->estimate->error / bounded->bounds->gap, 1, 1e-3);
        CHECK_BETWEEN(quick->estimate->error / bounded->bounds->gap, 0.75, 1.3);
        CHECK(error < quick->estimate->error && !quick->bounds && ctx.warning_count == 0);
        CHECK_NEAR(quick->estimate->at[0], fault.shape.points[0], 0.1);
        CHECK(quick->estimate->refinement_count == 0);
        fflow_free_all(&ctx);
    }
}

/* A source, an inflow and a Robin side all enter it. */
static void quick_estimate_takes_every_term(void)
{
    const fflow_boundary sides[] = {{.name = "xmin", .kind = FFLOW_INFLOW, .value = 0.3},
                                    {.name = "ymax", .kind = FFLOW_ROBIN, .conductance = 30}};
    const fflow_rock rock = {.box = {2, {0.25, 0}, {0.75, 0.5}}, .source = 2, .permeability = 3};
    for (int m = 0; m < 3; ++m) {
        fflow_problem problem = by_default(2, general_methods[m]);
        fflow_context ctx = {0};
        fflow_solution *quick, *bounded;
        problem.size = 0.125;
        problem.boundaries = sides;
        problem.rocks = &rock;
        problem.rock_count = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &quick));
        problem.options.bounds = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &bounded));
        CHECK_BETWEEN(quick->estimate->error / bounded->bounds->gap, 0.75, 1.3);
        fflow_free_all(&ctx);
    }
}

/* A seal across the unit square but for a gap g at the wall. As g goes to 0, the resistance is
 * 1 + (4 / pi) log(2 / (pi g)), by the conformal map of a strip. */
static void narrow_gap_is_seen(void)
{
    for (int k = 0; k < 6; ++k) {
        double gap = k < 3 ? 1e-3 : 1e-6, ends[] = {0.5, gap, 0.5, 1};
        fflow_fault fault = {.shape = {.points = ends, .point_count = 2}};
        fflow_problem problem = by_default(2, general_methods[k % 3]);
        fflow_context ctx = {0};
        fflow_solution *s;
        problem.faults = &fault;
        problem.fault_count = 1;
        problem.size = k < 3 ? 0 : 0.0625;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow * (1 + 4 / PI * log(2 / (PI * gap))), 1,
                   k < 3 ? 0.021 : 0.03);
        CHECK(ctx.warning_count == 0 && s->mesh->cell_count < 20000);
        fflow_free(&ctx, s);
    }
}

/* A sealed segment of length 2 a, across a unit flow, has the mean jump pi a / 2. */
static void tiny_fault_is_seen(void)
{
    static const double ends[] = {0.52, 0.4, 0.52, 0.4002};
    fflow_fault fault = {.shape = {.points = ends, .point_count = 2}};
    for (int m = 0; m < 3; ++m) {
        fflow_problem problem = by_default(2, general_methods[m]);
        fflow_context ctx = {0};
        fflow_solution *s;
        problem.faults = &fault;
        problem.fault_count = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->faults[0].mean_jump / (PI * 1e-4 / 2), 1, 0.1);
        fflow_free(&ctx, s);
    }
}

/* A sheet 1,000 times as wide as thick, with a seal across all but the lowest fifth of it. The
 * seal adds the resistance -(4 / pi) log sin(pi / 10) of a slit in a strip. The jump is that of a
 * converged 2D solution. */
static void thin_domain_is_seen(void)
{
    static const double corners[] = {500, -1, 0.2, 500, 1001, 0.2, 500, 1001, 2, 500, -1, 2};
    for (int k = 0; k < 3; ++k) {
        fflow_fault fault = {.shape = {.points = corners, .point_count = 4}};
        fflow_problem problem = by_default(3, general_methods[k]);
        fflow_context ctx = {0};
        fflow_solution *s;
        problem.box = (fflow_box){3, {0}, {1000, 1000, 1}};
        problem.size = 250;
        problem.faults = &fault;
        problem.fault_count = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        double extra = -4 / PI * log(sin(PI / 10));
        CHECK_NEAR(s->boundaries[1].outflow, 1000 / (1000 + extra), 3e-4);
        CHECK_NEAR(s->faults[0].mean_jump / 0.00185, 1, 0.08);
        fflow_free(&ctx, s);
    }
}

/* Near a unit well, the pressure falls by log(10) / (2 pi) in each decade of distance. */
static void well_is_seen(void)
{
    const fflow_well well = {.at = {0.43, 0.52}, .rate = 1};
    for (int m = 0; m < 3; ++m) {
        fflow_problem problem = by_default(2, general_methods[m]);
        fflow_boundary sides[6];
        fflow_context ctx = {0};
        fflow_solution *s;
        surround(&problem, sides, (fflow_boundary){0});
        problem.wells = &well;
        problem.well_count = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(sample_at(s, 0.4308, 0.5206, 0).pressure -
                       sample_at(s, 0.438, 0.526, 0).pressure,
                   log(10) / (2 * PI), 0.005);
        CHECK(s->estimate->error <= 0.02 && ctx.warning_count == 0);
        fflow_free(&ctx, s);
    }
}

/* A unit inflow on y in [a, b] of the side x = 0 dissipates w^2 + 2 sum c_n^2 tanh(n pi) / (n pi),
 * where c_n is the integral of cos(n pi y) over it. */
static void boundary_box_is_cut_in(void)
{
    const fflow_boundary sides[] = {
        {.box = {2, {-0.01, 0.41}, {0.01, 0.422}}, .kind = FFLOW_INFLOW, .value = 1},
        {.name = "xmax"}};
    double exact = 0.012 * 0.012;
    for (int n = 1; n < 100000; ++n)
        exact += 2 * pow((sin(n * PI * 0.422) - sin(n * PI * 0.41)) / (n * PI), 2) * tanh(n * PI) /
                 (n * PI);
    fflow_problem problem = by_default(2, FFLOW_SPLIT);
    fflow_context ctx = {0};
    fflow_solution *s;
    problem.boundaries = sides;
    problem.options.bounds = 1;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[0].outflow, -0.012, 1e-12);
    CHECK_BETWEEN(exact, s->bounds->lower, s->bounds->upper);
    CHECK(s->bounds->is_guaranteed && s->bounds->gap <= 0.02 && ctx.warning_count == 0);
    fflow_free(&ctx, s);
}

/* The flow through a checkerboard is the geometric mean, which no mesh comes near. */
static void hopeless_corner_is_named(void)
{
    const fflow_rock rocks[] = {{.box = {2, {0, 0}, {0.5, 0.5}}, .permeability = 1e4},
                                {.box = {2, {0.5, 0.5}, {1, 1}}, .permeability = 1e4}};
    for (int k = 0; k < 6; ++k) {
        listener l;
        fflow_problem problem = by_default(2, general_methods[k % 3]);
        fflow_solution *s;
        problem.rocks = rocks;
        problem.rock_count = 2;
        problem.size = k < 3 ? 0 : 0.0625;
        REQUIRE_OK(&l.ctx, fflow_solve(listen_to(&l), &problem, &s));
        CHECK(s->estimate->error > fabs(s->boundaries[1].outflow / 100 - 1));
        CHECK_NEAR(hypot(s->estimate->at[0] - 0.5, s->estimate->at[1] - 0.5), 0, 0.06);
        CHECK_CONTAINS(l.warning, "the estimated error is");
        CHECK_CONTAINS(l.warning, "accuracy");
        CHECK_BETWEEN(s->mesh->cell_count, 0, k < 3 ? 100000 : 512);
        fflow_free(&l.ctx, s);
    }
}

/* Two pressures that meet drive an infinite flow. */
static void clash_never_reaches_an_accuracy(void)
{
    const fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "ymin"}};
    for (int dim = 2; dim <= 3; ++dim) {
        fflow_problem problem = unit_problem(dim, 0.25, FFLOW_SPLIT);
        fflow_context ctx = {.limits.cells = 20000};
        fflow_solution *s;
        problem.boundaries = sides;
        problem.options.accuracy = 0.01;
        CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_ACCURACY_NOT_REACHED);
        CHECK(s && s->bounds->gap > 0.1 && !s->bounds->is_guaranteed);
        CHECK_CONTAINS(ctx.error.message, dim == 2 ? " near (" : "not reached");
        fflow_free(&ctx, s);
    }
}

static void nothing_flows_and_nothing_is_in_doubt(void)
{
    for (int k = 0; k < 12; ++k) {
        double points[12];
        int dim = 2 + k / 6;
        fflow_fault fault = crossing_fault(dim, 0.45, 0.2, 0.1, 0, points);
        fflow_problem problem = by_default(dim, general_methods[k % 3]);
        fflow_context ctx = {0};
        fflow_solution *s;
        problem.faults = &fault;
        problem.fault_count = 1;
        problem.size = k % 6 < 3 && dim == 2 ? 0 : 0.2;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK(s->estimate->error == 0 && s->estimate->refinement_count == 0 &&
              ctx.warning_count == 0);
        fflow_free(&ctx, s);
    }
}

static void prepared_solver_estimates_each_solve(void)
{
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.1, FFLOW_SPLIT, 0.02, &fault);
    fflow_context ctx = {0};
    fflow_solver *solver;
    problem.options.estimate = 1;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    for (int i = 0; i < 3; ++i) {
        fault.transmissibility *= i > 0 ? 30 : 1;
        const fflow_solution *again;
        fflow_solution *fresh;
        REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &again));
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &fresh));
        CHECK_NEAR(again->estimate->error / fresh->estimate->error, 1, 1e-3);
    }
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(quick_estimate_is_near_the_gap);
    RUN(quick_estimate_takes_every_term);
    RUN(narrow_gap_is_seen);
    RUN(tiny_fault_is_seen);
    RUN(thin_domain_is_seen);
    RUN(well_is_seen);
    RUN(boundary_box_is_cut_in);
    RUN(hopeless_corner_is_named);
    RUN(clash_never_reaches_an_accuracy);
    RUN(nothing_flows_and_nothing_is_in_doubt);
    RUN(prepared_solver_estimates_each_solve);
    return CHECK_EXIT_STATUS;
}

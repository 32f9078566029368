/* Faults that conduct, against closed forms. */
#include "conducting_ball.h"

/* The line, or in 3D the upright plane, through two points in plan. */
typedef struct wall {
    double points[12];
} wall;

static fflow_fault upright(int dim, wall *w, double x0, double y0, double x1, double y1,
                           double transmissibility)
{
    *w = dim == 2 ? (wall){{x0, y0, x1, y1}}
                  : (wall){{x0, y0, -1, x1, y1, -1, x1, y1, 2, x0, y0, 2}};
    return (fflow_fault){.shape = {.points = w->points, .point_count = 2 * dim - 2},
                         .transmissibility = transmissibility};
}

static fflow_fault conducting(fflow_fault fault, double along, double thickness)
{
    fault.permeability_along = along / thickness;
    fault.thickness = thickness;
    return fault;
}

/* Runs a check in 2D and 3D with each method. */
static void for_each_method(void (*check)(fflow_context *ctx, fflow_problem problem))
{
    for (int i = 0; i < 6; ++i) {
        fflow_context ctx = {0};
        fflow_problem problem = unit_problem(2 + i / 3, 1.0 / 3, general_methods[i % 3]);
        problem.tip_size = problem.size;
        problem.options.tolerance = 1e-10;
        check(&ctx, problem);
        fflow_free_all(&ctx);
    }
}

/* The flow is (k W + T) dp / (mu L), whatever the walls pass. */
static void along_a_slab(fflow_context *ctx, fflow_problem problem)
{
    static const double cases[][2] = {{2, 1}, {1e-6, 1e8}, {1e8, 1e8}, {3, 0}, {1e8, 1e-9}};
    for (int i = 0; i < COUNT(cases); ++i) {
        wall w;
        double along = cases[i][0], flow = (1 + along) / 4, x[] = {0.3, 0.9, 0.5};
        fflow_fault fault =
            conducting(upright(problem.box.dim, &w, -1, 0.4, 2, 0.4, cases[i][1]), along, 0.01);
        fflow_solution *s;
        fflow_sample inside;
        problem.faults = &fault;
        problem.fault_count = problem.options.bounds = 1;
        problem.viscosity = 4;
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow / flow, 1, 1e-8);
        CHECK_NEAR(s->boundaries[0].outflow / flow, -1, 1e-8);
        CHECK_BETWEEN(flow, s->bounds->lower, s->bounds->upper);
        CHECK(s->bounds->gap < 1e-5 && s->bounds->is_guaranteed);
        CHECK_NEAR(sample_at(s, 0.3, 0.8, 0.5).pressure, 0.7, 1e-7);
        CHECK_NEAR(s->conduits[0].mean_pressure, 0.5, 1e-8);
        CHECK_NEAR(s->conduits[0].mean_flow / (along / 4), 1, 1e-7);
        CHECK(fflow_solution_probe_conduit(s, 0, x, &inside));
        CHECK_NEAR(inside.pressure, 0.7, 1e-7);
        CHECK_NEAR(inside.velocity[0] / (along / 4 / 0.01), 1, 1e-6);
    }
    CHECK(ctx->warning_count == 0);
}

static void a_conduit_along_a_slab_adds_its_flow(void)
{
    for_each_method(along_a_slab);
}

/* Nothing flows along it, so its two walls in series are the barrier. */
static void across_a_slab(fflow_context *ctx, fflow_problem problem)
{
    wall w;
    fflow_fault fault = conducting(upright(problem.box.dim, &w, 0.4, -1, 0.4, 2, 0.25), 7, 0.1);
    fflow_solution *s;
    problem.faults = &fault;
    problem.fault_count = 1;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow, 0.2, 1e-9);
    CHECK_NEAR(s->faults[0].flux, 0.2, 1e-9);
    CHECK_NEAR(s->faults[0].mean_jump, 0.8, 1e-9);
    CHECK_NEAR(s->conduits[0].mean_pressure, 1 - 0.2 * (0.4 + 2), 1e-9);
}

static void a_conduit_across_a_slab_is_a_barrier(void)
{
    for_each_method(across_a_slab);
}

static void with_no_permeability_along(fflow_context *ctx, fflow_problem problem)
{
    wall w;
    fflow_fault fault = upright(problem.box.dim, &w, 0.2, 0.1, 0.7, 0.8, 0.3);
    fflow_solution *barrier, *thick, *faint;
    fflow_sample sample;
    problem.faults = &fault;
    problem.fault_count = 1;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &barrier));
    fault.thickness = 0.01;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &thick));
    CHECK(!thick->conduits && !fflow_solution_probe_conduit(thick, 0, w.points, &sample));
    CHECK(same_bytes(barrier->cell_pressures, thick->cell_pressures,
                     (size_t)barrier->mesh->cell_count * sizeof(double)));
    fault.permeability_along = 1e-10;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &faint));
    CHECK_NEAR(faint->boundaries[1].outflow, barrier->boundaries[1].outflow, 1e-9);
}

static void a_conduit_tends_to_the_barrier(void)
{
    for_each_method(with_no_permeability_along);
}

/* With sealed walls, conduits are a network of resistors L / T. The rock is made negligible. */
static void as_pipes(fflow_context *ctx, fflow_problem problem)
{
    const fflow_rock tight = {.permeability = 1e-12};
    int dim = problem.box.dim;
    wall w[4];
    fflow_fault faults[] = {conducting(upright(dim, w, -1, 0.5, 0.6, 0.5, 0), 2, 0.1),
                            conducting(upright(dim, w + 1, 0.6, 0.5, 1.4, 1.1, 0), 3, 0.1),
                            conducting(upright(dim, w + 2, 0.6, 0.5, 1.4, -0.1, 0), 5, 0.1),
                            upright(dim, w + 3, 0.25, 0.2, 0.35, 0.8, 4)};
    double resistance = 0.6 / 2 + 0.5 / (3 + 5);
    fflow_solution *s;
    problem.rocks = &tight;
    problem.rock_count = 1;
    problem.faults = faults;
    problem.fault_count = 3;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow * resistance, 1, 1e-8);
    CHECK_NEAR(s->conduits[2].mean_flow * resistance, 5.0 / 8, 1e-8);
    /* A barrier that crosses adds 1 / (t_f thickness), however tight the rock. */
    problem.fault_count = 4;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow * (resistance + 1 / (4 * 0.1)), 1, 1e-8);
    faults[3].transmissibility = 0;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow, 0, 1e-11);
    /* One that only ends on the conduit does not cut it. */
    faults[3] = upright(dim, w + 3, 0.25, 0.2, 0.3, 0.5, 0);
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow * resistance, 1, 1e-8);
}

static void conduits_meet_and_barriers_cut_them(void)
{
    for_each_method(as_pipes);
}

/* With the rock's permeability, a conduit is that much more of the slab's section. */
static void at_boundaries(fflow_context *ctx, fflow_problem problem)
{
    const fflow_boundary sides[] = {
        {.name = "xmin", .kind = FFLOW_INFLOW, .value = 2},
        {.name = "xmax", .kind = FFLOW_ROBIN, .value = 100, .conductance = 4, .gradient = {0, -6}}};
    wall w;
    fflow_fault fault = conducting(upright(problem.box.dim, &w, -1, 0.4, 2, 0.4, 5), 0.25, 0.25);
    fflow_solution *s;
    problem.faults = &fault;
    problem.fault_count = problem.options.bounds = 1;
    problem.boundaries = sides;
    problem.density = 2;
    problem.gravity[1] = -3;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[0].outflow, -2.5, 1e-9);
    CHECK_NEAR(s->boundaries[1].outflow, 2.5, 1e-9);
    CHECK_NEAR(s->conduits[0].mean_pressure, 100 - 6 * 0.4 + 0.5 + 1, 1e-8);
    CHECK_BETWEEN(2.5 * (2 + 0.5), s->bounds->lower, s->bounds->upper);
    CHECK(s->bounds->gap < 1e-5);
}

static void an_end_takes_its_boundarys_condition(void)
{
    for_each_method(at_boundaries);
}

/* Two sealed boxes with a well each, joined by a conduit whose walls leak only at its ends. */
static void between_islands(fflow_context *ctx, fflow_problem problem)
{
    int dim = problem.box.dim;
    wall w[5];
    fflow_fault faults[] = {conducting(upright(dim, w, 0.1, 0.5, 0.3, 0.5, 10), 1, 0.1),
                            conducting(upright(dim, w + 1, 0.3, 0.5, 0.7, 0.5, 0), 2, 0.1),
                            conducting(upright(dim, w + 2, 0.7, 0.5, 0.9, 0.5, 10), 1, 0.1),
                            conducting(upright(dim, w + 3, 0.5, -1, 0.5, 2, 0), 1e-9, 0.1),
                            conducting(upright(dim, w + 4, 0.1, 0.9, 0.3, 0.8, 0), 1, 0.1)};
    fflow_well wells[] = {{.at = {0.2, 0.2, 0.5}, .rate = 3}, {.at = {0.8, 0.2, 0.5}, .rate = -3}};
    fflow_solution *s;
    problem.faults = faults;
    problem.fault_count = 5;
    problem.wells = wells;
    problem.well_count = 2;
    problem.boundary_count = 0;
    problem.floating_pressure = 50;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_BETWEEN(s->conduits[1].mean_flow, 3 - 1e-7, dim == 2 ? 3 + 1e-7 : 3.1);
    CHECK_NEAR(s->conduits[1].mean_pressure, 50, 0.2);
    CHECK_NEAR(s->conduits[4].mean_pressure, 50, 1e-9);
    CHECK(ctx->warning_count == 2);
}

static void a_conduit_joins_compartments(void)
{
    for_each_method(between_islands);
}

static void a_circle_converges_at_second_order(void)
{
    for (int i = 0; i < 6; ++i)
        check_ball(2, general_methods[i % 3], i / 3 ? 1e6 : 2,
                   (double[]){1 / 9., 1 / 19., 1 / 39.});
}

static void bad_conduits_are_refused(void)
{
    static const struct {
        double along, thickness;
        int dim;
        fflow_options options;
        const char *message;
    } cases[] = {{1, 0, 2, {0}, "\"main\" has a permeability_along, which needs a thickness"},
                 {-1, 1, 2, {0}, "the permeability_along is -1"},
                 {1, -2, 3, {0}, "the thickness is -2"},
                 {0, -2, 2, {0}, "the thickness is -2"},
                 {NAN, 1, 2, {0}, "must be finite"},
                 {1e200, 1e200, 2, {0}, "too large"},
                 {1, 1, 1, {0}, "in 1D nothing flows along"},
                 {1, 1, 2, {.method = FFLOW_PUBLISHED}, "the published method cannot"},
                 {1, 1, 2, {.method = FFLOW_MIXED, .saddle_point = 1}, "saddle-point form cannot"}};
    for (int i = 0; i < COUNT(cases); ++i) {
        fflow_context ctx = {0};
        double points[12];
        fflow_fault fault = crossing_fault(cases[i].dim, 0.5, 0, 0, 1, points);
        fflow_problem problem = unit_problem(cases[i].dim, 0.5, FFLOW_IMMERSED);
        fflow_solution *s;
        fault.name = "main";
        fault.permeability_along = cases[i].along;
        fault.thickness = cases[i].thickness;
        problem.faults = &fault;
        problem.fault_count = 1;
        problem.options = cases[i].options;
        CHECK(fflow_solve(&ctx, &problem, &s) != FFLOW_OK && ctx.error.subject == &fault);
        CHECK_CONTAINS(ctx.error.message, cases[i].message);
        fflow_free_all(&ctx);
    }
}

int main(void)
{
    RUN(a_conduit_along_a_slab_adds_its_flow);
    RUN(a_conduit_across_a_slab_is_a_barrier);
    RUN(a_conduit_tends_to_the_barrier);
    RUN(conduits_meet_and_barriers_cut_them);
    RUN(an_end_takes_its_boundarys_condition);
    RUN(a_conduit_joins_compartments);
    RUN(a_circle_converges_at_second_order);
    RUN(bad_conduits_are_refused);
    return CHECK_EXIT_STATUS;
}

/* Pressure fronts in rock, layers and conduits: resolved by the default mesh, or kept in range. */
#include "time_problems.h"

/* p = erfc(x / sqrt(4 D t)), with D = 3 / (2 * 0.5), and the mesh left to the times. */
static void a_step_at_a_boundary_spreads_as_erfc(void)
{
    const double times[] = {1e-4, 1e-3};
    for (int i = 0; i < 6; ++i) {
        fflow_context ctx = {0};
        fflow_rock rock = {.permeability = 3, .storage = 0.5};
        fflow_problem problem = storing_problem(1 + i / 3, 0, general_methods[i % 3]);
        fflow_transient_options options = {times, 2, 0, FFLOW_FROM_PRESSURE, 0};
        problem.rocks = &rock;
        problem.viscosity = 2;
        problem.box.upper[1] = 0.1;
        for (int k = 0; k < 2; ++k) {
            const fflow_report *r = report_at(&ctx, &problem, options, times[k]);
            double width = sqrt(3 * times[k]);
            if (!r)
                break;
            CHECK_NEAR(sample_at(r->solution, width, 0.04, 0).pressure, erfc(0.5), 3e-3);
            CHECK_NEAR(r->solution->boundaries[0].outflow * width * sqrt(PI) / (i < 3 ? 1.5 : 0.15),
                       -1, 0.01);
            CHECK_NEAR(r->stored * sqrt(PI) / width / (i < 3 ? 1 : 0.1), 1, 0.01);
            CHECK_NEAR(r->entered / r->stored, 1, 1e-10);
        }
        CHECK(ctx.warning_count == 0);
        fflow_free_all(&ctx);
    }
}

static void check_range(const fflow_report *r, double low, double high)
{
    double least = INFINITY, most = -INFINITY;
    const fflow_mesh *mesh = r ? r->solution->mesh : NULL;
    for (int i = 0; r && i < mesh->cell_count * (mesh->dim + 2); ++i) {
        double p = i < mesh->cell_count ? r->solution->cell_pressures[i]
                                        : r->solution->corner_pressures[i - mesh->cell_count];
        least = fmin(least, p);
        most = fmax(most, p);
    }
    CHECK_BETWEEN(least, low - 1e-14, low + 1e-14);
    CHECK_BETWEEN(most, low + 1e-14, high + 1e-14);
}

static void starts_in_range(fflow_context *ctx, fflow_problem problem)
{
    double points[12];
    fflow_fault fault = crossing_fault(problem.box.dim, 0.2, 0.1, 0.1, 1, points);
    fflow_well well = {.at = {0.26, 0.52, 0.49}, .rate = 1};
    problem.faults = &fault;
    problem.fault_count = 1;
    const fflow_report *r = report_at(ctx, &problem, from_rest, 1e-9);
    check_range(r, 0, 1);
    /* The pressure has not left the first cells, so consistent storage would show here. */
    CHECK(r && fabs(sample_at(r->solution, 0.3, 0.4, 0.4).pressure) < 1e-9);
    CHECK(ctx->warning_count == 1);
    problem.boundary_count = 0;
    problem.wells = &well;
    problem.well_count = 1;
    check_range(report_at(ctx, &problem, from_rest, 1e-9), 0, 1);
    CHECK(ctx->warning_count == 2);
}

static void a_very_early_report_warns_and_does_not_undershoot(void)
{
    for_each_method(1, starts_in_range);
}

/* Rock that is too tight for its cells lags, and must not make their means wild. */
static void tight_rock_stays_in_range(void)
{
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_rock rocks[] = {unit_storage, {.box = {2, {0.5, 0.5}, {1, 1}}, .permeability = 1e-9}};
    fflow_well wells[] = {{.at = {0.3, 0.7}, .rate = 1}, {.at = {0.7, 0.3}, .rate = -1}};
    fflow_problem problem = storing_problem(2, 1.0 / 8, FFLOW_MIXED);
    problem.rocks = rocks;
    problem.wells = wells;
    problem.rock_count = problem.well_count = 2;
    problem.boundary_count = 0;
    const fflow_report *r = report_at(ctx, &problem, from_rest, 0.05);
    for (int cell = 0; r && cell < r->solution->mesh->cell_count; ++cell)
        CHECK_NEAR(r->solution->cell_pressures[cell], 0, 1);
    CHECK_CONTAINS(l.warning, "too coarse for the pressure front");
    fflow_free_all(ctx);
}

/* Between sealed walls, a conduit of D = 2 / 8 fills from its end as a slab does. */
static void conduit_stores(fflow_context *ctx, fflow_problem problem)
{
    int dim = problem.box.dim;
    const double line[] = {-1, 0.5, 2, 0.5}, wall[] = {-1, .5, -1, 2, .5, -1, 2, .5, 2, -1, .5, 2};
    fflow_fault conduit = {.shape = {dim == 2 ? line : wall, 2 * dim - 2, NULL, 0},
                           .permeability_along = 2,
                           .thickness = 0.01,
                           .storage = 8};
    fflow_sample inside = {0};
    problem.rock_count = 0;
    problem.faults = &conduit;
    problem.fault_count = problem.boundary_count = 1;
    const fflow_report *r = report_at(ctx, &problem, from_rest, 2);
    double left = exp(-PI * PI / 8);
    CHECK(r && fflow_solution_probe_conduit(r->solution, 0, (double[]){1, 0.5, 0.4}, &inside));
    CHECK_NEAR(inside.pressure, 1 - 4 / PI * left, 0.01);
    CHECK_NEAR(r ? r->stored / 0.08 : 0, 1 - 8 / (PI * PI) * left, 0.01);
    r = report_at(ctx, &problem, from_rest, 1e-9);
    const fflow_solution *s = r ? r->solution : NULL;
    for (int i = 0; s && i < dim * s->mesh->groups[s->faults[0].group].count; ++i)
        CHECK_NEAR(s->conduits[0].corner_pressures[i], 0.5, 0.5 + 1e-14);
}

static void a_conduit_has_its_own_storage(void)
{
    for_each_method(2, conduit_stores);
}

/* Bilinear flow (Cinco and Samaniego): a well of unit rate on a conduit with T = 1e-3, which leaks
 * across into rock with K = 1e-4. The pressure in it at the distance *x. */
static double along_conduit(double s, const double *x)
{
    double decay = sqrt(2 * sqrt(1e-4 * s) / 1e-3);
    return exp(-decay * *x) / (2e-3 * decay * s);
}

static void a_conduit_feeds_slow_rock(void)
{
    const double line[] = {-2, 0, 2, 0}, time = 1, x[] = {0.1, 0};
    fflow_fault conduit = {.shape = {line, 2, NULL, 0}, .transmissibility = 1e3};
    fflow_rock rock = {.permeability = 1e-4, .storage = 1};
    fflow_well well = {.rate = 1};
    fflow_transient_options options = {&time, 1, 0, FFLOW_FROM_PRESSURE, 0};
    conduit.permeability_along = 1;
    conduit.thickness = 1e-3;
    for (int m = 0; m < 3; ++m) {
        fflow_context ctx = {0};
        fflow_problem problem = {.box = {2, {-0.9, -0.06}, {0.9, 0.06}}};
        fflow_sample inside = {0};
        problem.options.method = general_methods[m];
        problem.rocks = &rock;
        problem.faults = &conduit;
        problem.wells = &well;
        problem.rock_count = problem.fault_count = problem.well_count = 1;
        const fflow_report *r = report_at(&ctx, &problem, options, time);
        CHECK(r && fflow_solution_probe_conduit(r->solution, 0, x, &inside));
        CHECK_NEAR(inside.pressure / invert(along_conduit, x, time), 1, 0.01);
        fflow_free_all(&ctx);
    }
}

/* A pressure on top soaks into layers whose cells are 100 wide, and would be 1 high. */
static void layers_are_split_for_a_front_that_crosses_them(void)
{
    const fflow_horizon levels[] = {{.level = 0}, {.level = -1}, {.level = -2}, {.level = -3}};
    const fflow_boundary top = {.name = "top", .value = 1};
    const double time = 0.5;
    fflow_context ctx = {0};
    fflow_problem problem = storing_problem(2, 100, FFLOW_SPLIT);
    problem.box.upper[0] = problem.box.upper[1] = 200;
    problem.horizons = levels;
    problem.horizon_count = 4;
    problem.boundaries = &top;
    problem.boundary_count = 1;
    const fflow_report *r = report_at(
        &ctx, &problem, (fflow_transient_options){&time, 1, 0, FFLOW_FROM_PRESSURE, 0}, time);
    CHECK_NEAR(r ? r->solution->boundaries[0].outflow / 4e4 : 0, -1 / sqrt(PI * time), 0.01);
    CHECK(ctx.warning_count == 0);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(a_step_at_a_boundary_spreads_as_erfc);
    RUN(a_very_early_report_warns_and_does_not_undershoot);
    RUN(tight_rock_stays_in_range);
    RUN(a_conduit_has_its_own_storage);
    RUN(a_conduit_feeds_slow_rock);
    RUN(layers_are_split_for_a_front_that_crosses_them);
    return CHECK_EXIT_STATUS;
}

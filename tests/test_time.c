/* Flow in time on small meshes: fronts, rates, limits, schedules and conduits, against closed
 * forms. */
#include "well_tests.h"

#include <float.h>

static const fflow_rock unit_storage = {.storage = 1};
static const fflow_transient_options from_rest = {.initial = FFLOW_FROM_PRESSURE};

static fflow_problem storing_problem(int dim, double size, fflow_method method)
{
    fflow_problem problem = unit_problem(dim, size, method);
    problem.rocks = &unit_storage;
    problem.rock_count = 1;
    problem.tip_size = size;
    return problem;
}

/* Runs a check in each dimension from `lowest` with each method. */
static void for_each_method(int lowest, void (*check)(fflow_context *ctx, fflow_problem problem))
{
    for (int i = 3 * lowest; i < 12; ++i) {
        fflow_context ctx = {0};
        check(&ctx, storing_problem(i / 3, i < 9 ? 1.0 / 8 : 1.0 / 4, general_methods[i % 3]));
        fflow_free_all(&ctx);
    }
}

/* The report at one time of a new transient, or NULL. */
static const fflow_report *report_at(fflow_context *ctx, const fflow_problem *problem,
                                     fflow_transient_options options, double time)
{
    fflow_transient *transient;
    const fflow_report *report = NULL;
    if (fflow_transient_create(ctx, problem, &options, &transient) == FFLOW_OK)
        fflow_transient_advance(ctx, transient, problem, time, &report);
    check_that(report != NULL, __FILE__, __LINE__, ctx->error.message);
    return report;
}

static double largest_difference(const fflow_solution *a, const fflow_solution *b)
{
    double largest = 0;
    for (int i = 0; i < a->mesh->cell_count * (a->mesh->dim + 1); ++i)
        largest = fmax(largest, fabs(a->corner_pressures[i] - b->corner_pressures[i]));
    for (int i = 0; i < a->mesh->cell_count; ++i)
        largest = fmax(largest, fabs(a->cell_pressures[i] - b->cell_pressures[i]));
    return largest;
}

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

/* On 8 segments with lumped storage, the modes sin(k pi x) decay exactly at 256 sin^2(k pi / 16).
 * So all the error is that in time. */
static double error_in_time(const fflow_report *r)
{
    double error = 0;
    for (int i = 1; i < 8; ++i) {
        double exact = 1 - i / 8.0;
        for (int k = 1; k < 8; ++k)
            exact -= sin(k * PI * i / 8) / (8 * tan(k * PI / 16)) *
                     exp(-256 * pow(sin(k * PI / 16), 2) * r->time);
        error = fmax(error, fabs(sample_at(r->solution, i / 8.0, 0, 0).pressure - exact));
    }
    return error;
}

static void the_error_in_time_is_of_second_order_and_within_the_tolerance(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = storing_problem(1, 1.0 / 8, FFLOW_SPLIT);
    for (int k = 0; k < 4; ++k) {
        double steps[5], errors[5], time = 0.01 * pow(3, k);
        for (int i = 0; i < 5; ++i) {
            fflow_transient_options options = from_rest;
            options.tolerance = pow(10, -3 - i);
            const fflow_report *r = report_at(&ctx, &problem, options, time);
            steps[i] = r ? 1.0 / r->step_count : NAN;
            errors[i] = r ? error_in_time(r) : NAN;
            CHECK_BETWEEN(errors[i], 0.02 * options.tolerance, options.tolerance);
        }
        CHECK_NEAR(fitted_rate(steps, errors, 5), 2, 0.05);
    }
    fflow_free_all(&ctx);
}

/* With a fault, a conduit, a well, a source, gravity and every kind of boundary. */
static void ends_steady(fflow_context *ctx, fflow_problem problem)
{
    int dim = problem.box.dim;
    double points[2][12];
    fflow_fault faults[] = {crossing_fault(dim, 0.3, 0.2, 0.1, 0.05, points[0]),
                            crossing_fault(dim, 0.7, -0.1, 0.1, 3, points[1])};
    fflow_rock rocks[] = {{.storage = 2, .source = 0.3},
                          {.box = {dim, {0.5}, {1, 0.5, 1}}, .storage = DBL_MIN}};
    fflow_well well = {.at = {0.42, 0.61, 0.37}, .rate = -0.4};
    fflow_boundary sides[] = {{.name = "xmin", .value = 1, .gradient = {0, 0.5}},
                              {.name = "xmax", .kind = FFLOW_ROBIN, .value = 4, .conductance = 2},
                              {.name = "ymax", .kind = FFLOW_INFLOW, .value = 0.2}};
    if (dim > 1) {
        faults[1].permeability_along = 50;
        faults[1].thickness = faults[1].storage = 0.1;
    }
    problem.faults = faults;
    problem.rocks = rocks;
    problem.fault_count = problem.rock_count = 2;
    problem.wells = &well;
    problem.well_count = 1;
    problem.boundaries = sides;
    problem.boundary_count = dim > 1 ? 3 : 2;
    problem.density = 2;
    problem.gravity[dim - 1] = -1;
    problem.options.tolerance = 1e-11;
    fflow_solution *steady;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &steady));
    problem.options.tolerance = 0;
    for (int i = 0; i < 2; ++i) {
        fflow_transient_options options = {NULL, 0, 0, (fflow_initial)i, 7.0 * i};
        const fflow_report *r = report_at(ctx, &problem, options, 1e4);
        if (!r)
            return;
        CHECK_BETWEEN(largest_difference(r->solution, steady), 0, 1e-6);
        for (int b = 0; b < problem.boundary_count; ++b)
            CHECK_NEAR(r->solution->boundaries[b].outflow, steady->boundaries[b].outflow, 1e-6);
        for (int f = 0; f < 2; ++f)
            CHECK_NEAR(r->solution->faults[f].flux, steady->faults[f].flux, 1e-6);
        CHECK_NEAR(r->entered / r->stored, 1, 1e-8);
    }
}

static void a_long_run_ends_at_the_steady_solution(void)
{
    for_each_method(1, ends_steady);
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

/* The sealed half fills as source t / storage, and the other stays as it was, to the last digit. */
static void fills_evenly(fflow_context *ctx, fflow_problem problem)
{
    int dim = problem.box.dim;
    double points[12];
    fflow_fault seal = crossing_fault(dim, 0.5, 0, 0, 0, points);
    fflow_rock rocks[] = {{.storage = 4}, {.box = {dim, {0.5}, {1, 1, 1}}, .source = 2}};
    fflow_transient_options options = {.initial = FFLOW_FROM_PRESSURE, .initial_pressure = 1};
    problem.faults = &seal;
    problem.fault_count = problem.boundary_count = 1;
    problem.rocks = rocks;
    problem.rock_count = 2;
    for (int i = -1; i < 3; ++i) {
        double time = pow(1e4, i);
        const fflow_report *r = report_at(ctx, &problem, options, time);
        if (!r)
            return;
        fflow_sample inside = sample_at(r->solution, 0.8, 0.3, 0.6);
        CHECK_NEAR((inside.pressure - 1) / time, 0.5, 1e-5);
        CHECK_NEAR((r->solution->cell_pressures[inside.cell] - 1) / time, 0.5, 1e-5);
        CHECK_NEAR(inside.velocity[0], 0, 1e-4);
        CHECK_NEAR(r->stored / time, 1, 1e-10);
        CHECK(sample_at(r->solution, 0.3, 0.3, 0.6).pressure == 1);
    }
    CHECK(ctx->warning_count == 0);
}

static void a_closed_compartment_fills_evenly(void)
{
    for_each_method(1, fills_evenly);
}

/* Two closed halves that a very tight fault joins even out as exp(-4 t_f t), over 1e14 times the
 * diffusion time of either. A well has filled one of them. */
static void evens_out(fflow_context *ctx, fflow_problem problem)
{
    double points[12];
    fflow_fault fault = crossing_fault(problem.box.dim, 0.5, 0, 0, 1e-14, points);
    fflow_well well = {.at = {0.2, 0.3, 0.4}, .rate = 1, .schedule = {(double[]){1, 0}, 1}};
    problem.faults = &fault;
    problem.wells = &well;
    problem.fault_count = problem.well_count = 1;
    problem.boundary_count = 0;
    const fflow_report *r = report_at(ctx, &problem, from_rest, 0.25e14);
    for (int k = -1; r && k < 2; k += 2)
        CHECK_NEAR(sample_at(r->solution, 0.5 - 0.3 * k, 0.5, 0.5).pressure, 1 + k * exp(-1), 1e-3);
}

static void compartments_even_out_over_very_long_times(void)
{
    for_each_method(1, evens_out);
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

/* A schedule is a sum of steps. The regional flow, 1e6 times larger, is not in the way. */
static void schedules_add_up(void)
{
    const double entries[] = {0.001, 1e6 + 1, 0.002, 1e6 - 2, 0.003, 1e6 - 1.99};
    const double times[] = {0, 0.001, 0.0015, 0.002, 0.0031, 0.006};
    fflow_context ctx = {0};
    fflow_boundary sides[] = {{.name = "xmin", .value = 1e6, .schedule = {entries, 3}},
                              {.name = "xmax", .kind = FFLOW_INFLOW, .value = -1e6}};
    fflow_problem problem = storing_problem(1, 0, FFLOW_MIXED);
    fflow_transient_options options = {.times = times, .time_count = COUNT(times)};
    fflow_transient *transient;
    const fflow_report *r;
    sides[1].schedule = (fflow_schedule){(double[]){0.002, 10 - 1e6}, 1};
    problem.boundaries = sides;
    problem.options.tolerance = 1e-13;
    REQUIRE_OK(&ctx, fflow_transient_create(&ctx, &problem, &options, &transient));
    for (int i = 0; i < COUNT(times); ++i) {
        double left = 0.98e6, right = 20 * sqrt(fmax(times[i] - 0.002, 0) / PI);
        for (int k = 0; k < 6 && entries[k] < times[i]; k += 2)
            left += (entries[k + 1] - (k ? entries[k - 1] : 1e6)) *
                    erfc(0.01 / sqrt(times[i] - entries[k]));
        REQUIRE_OK(&ctx, fflow_transient_advance(&ctx, transient, &problem, times[i], &r));
        CHECK(r->time == times[i]);
        CHECK_NEAR(sample_at(r->solution, 0.02, 0, 0).pressure, left, 2e-3);
        CHECK_NEAR(sample_at(r->solution, 1, 0, 0).pressure, right, 1e-3);
        CHECK_NEAR(r->solution->boundaries[1].outflow, 1e6 - (times[i] > 0.002 ? 10 : 0), 1e-6);
    }
    fflow_free_all(&ctx);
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

/* An island starts at its floating pressure, and the flow in it goes on. */
static void keeps_its_steady_state(fflow_context *ctx, fflow_problem problem)
{
    int dim = problem.box.dim;
    double points[2][12];
    fflow_fault faults[] = {crossing_fault(dim, 0.3, 0.1, 0, 0, points[0]),
                            crossing_fault(dim, 0.7, 0, 0, 1e-12, points[1])};
    fflow_transient_options options = {0};
    fflow_solution *steady;
    faults[1].permeability_along = faults[1].thickness = dim > 1 ? 0.1 : 0;
    problem.faults = faults;
    problem.fault_count = 2;
    problem.boundary_count = 1;
    problem.floating_pressure = 5;
    problem.density = problem.gravity[0] = 2;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &steady));
    const fflow_report *r = report_at(ctx, &problem, options, 3);
    CHECK(r && largest_difference(r->solution, steady) < 1e-12 && r->step_count == 1);
    if (r && dim > 1)
        CHECK_NEAR(r->solution->conduits[1].mean_pressure, steady->conduits[1].mean_pressure,
                   1e-12);
    CHECK(ctx->warning_count == 2);
}

static void a_steady_state_stays(void)
{
    for_each_method(1, keeps_its_steady_state);
}

int main(void)
{
    RUN(a_step_at_a_boundary_spreads_as_erfc);
    RUN(the_error_in_time_is_of_second_order_and_within_the_tolerance);
    RUN(a_long_run_ends_at_the_steady_solution);
    RUN(a_very_early_report_warns_and_does_not_undershoot);
    RUN(a_closed_compartment_fills_evenly);
    RUN(compartments_even_out_over_very_long_times);
    RUN(tight_rock_stays_in_range);
    RUN(schedules_add_up);
    RUN(a_conduit_has_its_own_storage);
    RUN(a_conduit_feeds_slow_rock);
    RUN(layers_are_split_for_a_front_that_crosses_them);
    RUN(a_steady_state_stays);
    return CHECK_EXIT_STATUS;
}

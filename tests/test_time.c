/* Flow in time on small meshes: the order of the steps, long runs and schedules. */
#include "time_problems.h"

#include <float.h>

static double largest_difference(const fflow_solution *a, const fflow_solution *b)
{
    double largest = 0;
    for (int i = 0; i < a->mesh->cell_count * (a->mesh->dim + 1); ++i)
        largest = fmax(largest, fabs(a->corner_pressures[i] - b->corner_pressures[i]));
    for (int i = 0; i < a->mesh->cell_count; ++i)
        largest = fmax(largest, fabs(a->cell_pressures[i] - b->cell_pressures[i]));
    return largest;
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

/* Rock that stores nothing, between faults of 3e-15 and 1e-15, is at the mean that they weigh. */
static void floats_between(fflow_context *ctx, fflow_problem problem)
{
    int dim = problem.box.dim;
    double points[2][12];
    fflow_fault faults[] = {crossing_fault(dim, 0.25, 0, 0, 3e-15, points[0]),
                            crossing_fault(dim, 0.75, 0, 0, 1e-15, points[1])};
    fflow_rock rocks[] = {unit_storage, {.box = {dim, {0.25}, {0.75, 1, 1}}, .storage = DBL_MIN}};
    problem.faults = faults;
    problem.rocks = rocks;
    problem.fault_count = problem.rock_count = 2;
    const fflow_report *r = report_at(ctx, &problem, from_rest, 1);
    CHECK_NEAR(r ? sample_at(r->solution, 0.5, 0.5, 0.5).pressure : 0, 0.75, 1e-3);
}

static void a_compartment_without_storage_follows_at_once(void)
{
    for_each_method(1, floats_between);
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
    RUN(the_error_in_time_is_of_second_order_and_within_the_tolerance);
    RUN(a_long_run_ends_at_the_steady_solution);
    RUN(a_closed_compartment_fills_evenly);
    RUN(compartments_even_out_over_very_long_times);
    RUN(a_compartment_without_storage_follows_at_once);
    RUN(schedules_add_up);
    RUN(a_steady_state_stays);
    return CHECK_EXIT_STATUS;
}

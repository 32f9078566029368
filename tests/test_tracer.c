/* The tracer, against closed forms and in random networks. */
#include "transport.h"

static const fflow_boundary salty_drop[] = {{.name = "xmin", .value = 1, .concentration = 1},
                                            {.name = "xmax", .concentration = 7}};

static const fflow_boundary half_salty[] = {
    {.box = {2, {0, 0}, {0, 0.5}}, .value = 1, .concentration = 1},
    {.box = {2, {0, 0.5}, {0, 1}}, .value = 1},
    {.name = "xmax"}};

typedef struct run {
    fflow_context ctx;
    fflow_solution *solution;
    fflow_tracer *tracer;
    const fflow_tracer_report *report;
} run;

static fflow_status run_to(run *r, const fflow_problem *problem,
                           const fflow_tracer_options *options, double time)
{
    fflow_transport *transport;
    fflow_status status = solve_transport(&r->ctx, problem, &r->solution, &transport);
    if (status == FFLOW_OK)
        status = fflow_tracer_create(&r->ctx, transport, options, &r->tracer);
    return status == FFLOW_OK ? fflow_tracer_advance(&r->ctx, r->tracer, NULL, time, &r->report)
                              : status;
}

static double concentration_at(const run *r, double x, double y, double z)
{
    double value = NAN;
    fflow_tracer_probe(r->tracer, (double[]){x, y, z}, &value);
    return value;
}

/* The front has moved `reach`. */
static double ogata_banks(double x, double reach, double dispersivity)
{
    double width = sqrt(4 * dispersivity * reach);
    return (erfc((x - reach) / width) + exp(x / dispersivity) * erfc((x + reach) / width)) / 2;
}

/* A slab two cells wide, with the salt entering at x = 0. */
static fflow_problem slab(int dim, double size, const fflow_rock *rock)
{
    return (fflow_problem){.box = {.dim = dim, .upper = {1, 2 * size, 2 * size}},
                           .size = size,
                           .tip_size = size,
                           .rocks = rock,
                           .rock_count = 1,
                           .boundaries = salty_drop,
                           .boundary_count = 2};
}

/* At a cell Peclet number of 1, and also through a barrier that halves the flow. */
static void a_front_is_that_of_ogata_and_banks(void)
{
    for (int i = 0; i < 6; ++i) {
        int dim = 1 + i / 2, has_fault = i % 2;
        double points[12], worst = 0;
        run r = {0};
        fflow_rock rock = {.porosity = 0.25, .dispersivity = {0.01, 0.001}};
        fflow_fault fault = crossing_fault(dim, 0.3, 0, 0, 1, points);
        fflow_problem problem = slab(dim, 0.01, &rock);
        problem.faults = &fault;
        problem.fault_count = has_fault;
        REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 0));
        for (int n = 1; n <= 3; ++n) {
            double reach = 0.2 * n;
            REQUIRE_OK(&r.ctx, fflow_tracer_advance(&r.ctx, r.tracer, NULL,
                                                    reach * (1 + has_fault) / 4, &r.report));
            for (int k = 0; k < 300; ++k)
                worst = fmax(worst, fabs(concentration_at(&r, k * 0.003, 0.013, 0.004) -
                                         ogata_banks(k * 0.003, reach, 0.01)));
        }
        CHECK_BETWEEN(worst, 0, 0.02);
        CHECK_BETWEEN(r.report->imbalance, 0, 1e-10);
        fflow_free_all(&r.ctx);
    }
}

/* Behind Ogata and Banks's front lies one dispersivity more than the flow has brought, also where
 * the cells are far longer than that. */
static void an_inlet_disperses_no_more_than_it_should(void)
{
    for (int i = 0; i < 6; ++i) {
        run r = {0};
        fflow_rock rock = {.porosity = 0.25, .dispersivity = {i % 2 ? 0.005 : 0.001}};
        fflow_problem problem = slab(1 + i / 2, 0.05, &rock);
        REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 0.125));
        double reach = r.report->mass / (0.25 * r.solution->mesh->measure);
        CHECK_NEAR((reach - 0.5) / rock.dispersivity[0], 1, 0.25);
        fflow_free_all(&r.ctx);
    }
}

/* With sealed walls, a conduit is a slab of its own, here with a speed of 200. */
static void a_front_moves_along_a_conduit(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        double points[12];
        run r = {0};
        fflow_rock rock = {.porosity = 0.25, .dispersivity = {0.02}};
        fflow_fault fault =
            as_conduit(upright_fault(dim, points, (double[]){-1, 0.02, 2, 0.02}, 0), 1);
        fflow_problem problem = slab(dim, 0.02, &rock);
        problem.faults = &fault;
        problem.fault_count = 1;
        REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 0.4 / 200));
        const fflow_mesh *mesh = r.solution->mesh;
        const fflow_group *group = &mesh->groups[r.solution->faults[0].group];
        for (int face = 0; face < group->count; ++face) {
            double x = 0;
            for (int k = face * dim; k < (face + 1) * dim; ++k)
                x += mesh->vertices[(size_t)group->members[k] * (size_t)dim] / dim;
            CHECK_NEAR(r.report->conduit_concentrations[0][face], ogata_banks(x, 0.4, 0.02), 0.02);
        }
        CHECK_NEAR(r.report->conduit_masses[0] / (dim == 2 ? 0.005 : 0.0002), 0.42, 0.005);
        fflow_free_all(&r.ctx);
    }
}

/* A Gaussian that starts at (0.3, 0.35), and moves along (0.8, 0.6) with a speed of 1. */
typedef struct cloud {
    double time, along, across;
} cloud;

static void cloud_at(void *user, const double *x, double *value)
{
    const cloud *c = user;
    double dx = x[0] - 0.3, dy = x[1] - 0.35, start = 0.07 * 0.07;
    double along = start + 2 * c->along * c->time, across = start + 2 * c->across * c->time;
    *value = start / sqrt(along * across) *
             exp(-pow(0.8 * dx + 0.6 * dy - c->time, 2) / (2 * along) -
                 pow(0.8 * dy - 0.6 * dx, 2) / (2 * across));
}

/* The root mean square error at time 0.3, over the height of the cloud. */
static void measure_cloud(cloud c, double size, double tolerance, double *error)
{
    run r = {0};
    fflow_boundary sides[6];
    fflow_problem problem = unit_problem(2, size, FFLOW_SPLIT);
    fflow_tracer_options options = {tolerance, 0, {.at = cloud_at, .user = &c}};
    uint64_t state = 1;
    double sum = 0, height, exact;
    problem.rocks = &(fflow_rock){.porosity = 1, .dispersivity = {c.along, c.across}};
    problem.rock_count = 1;
    surround(&problem, sides, (fflow_boundary){.gradient = {-0.8, -0.6}});
    REQUIRE_OK(&r.ctx, run_to(&r, &problem, &options, 0.3));
    c.time = 0.3;
    cloud_at(&c, (double[]){0.54, 0.53}, &height);
    for (int i = 0; i < 2000; ++i) {
        double x[] = {uniform(&state, 0.34, 0.74), uniform(&state, 0.33, 0.73)};
        cloud_at(&c, x, &exact);
        sum += pow(concentration_at(&r, x[0], x[1], 0) - exact, 2);
    }
    *error = sqrt(sum / 2000) / height;
    CHECK_BETWEEN(r.report->imbalance, 0, 1e-10);
    fflow_free_all(&r.ctx);
}

/* The limiter clips the peak, which costs a little of the order. */
static void a_cloud_converges_at_second_order(void)
{
    const double sizes[] = {1.0 / 16, 1.0 / 32, 1.0 / 64};
    for (int disperses = 0; disperses < 2; ++disperses) {
        double errors[] = {1, 1, 1};
        for (int i = 0; i < 3; ++i)
            measure_cloud((cloud){0, 0.02 * disperses, 0.002 * disperses}, sizes[i],
                          4e-3 / pow(8, i), &errors[i]);
        CHECK_BETWEEN(fitted_rate(sizes, errors, 3), 1.7, 3);
        CHECK_BETWEEN(errors[2], 0, 0.003);
    }
}

/* In a doublet, the share of the streamlines that have arrived is b / pi, with b as in
 * test_pathlines.c. */
static void a_doublet_breaks_through(void)
{
    run r = {0};
    fflow_problem problem;
    fflow_boundary sides[6];
    fflow_well wells[] = {{.at = {0.4, 0.5}, .rate = 1, .radius = 0.005, .concentration = 3},
                          {.at = {0.6, 0.5}, .rate = -1, .radius = 0.005}};
    open_plane(&problem, sides, wells, 2);
    REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 0.5 * PI * 0.01 / 3));
    CHECK_NEAR(r.report->wells[1].outflow, 0, 0.003);
    CHECK_NEAR(r.report->wells[0].outflow, -3, 1e-12);
    REQUIRE_OK(&r.ctx, fflow_tracer_advance(&r.ctx, r.tracer, NULL, PI * 0.01, &r.report));
    CHECK_NEAR(r.report->wells[1].outflow / 3, 0.5, 0.01);
    CHECK_NEAR(r.report->mass + r.report->wells[1].total, 3 * PI * 0.01, 1e-9);
    fflow_free_all(&r.ctx);
}

/* Clean recharge f dilutes an inflow q to q / (q + f x), in the end. */
static void recharge_dilutes(void)
{
    run r = {0};
    fflow_rock rock = {.porosity = 0.25, .source = 3};
    fflow_problem problem = slab(2, 0.05, &rock);
    problem.boundaries = (fflow_boundary[]){
        {.name = "xmin", .kind = FFLOW_INFLOW, .value = 1, .concentration = 1}, {.name = "xmax"}};
    REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 1e6));
    CHECK_NEAR(concentration_at(&r, 0.52, 0.03, 0), 1 / 2.56, 2e-3);
    CHECK_NEAR(r.report->boundaries[1].outflow, 0.1, 1e-9);
    CHECK_BETWEEN(r.report->step_count, 1, 150);
    fflow_free_all(&r.ctx);
}

/* A pulse stays sharp, and leaves when it is due. */
static void a_pulse_passes_through(void)
{
    run r = {0};
    fflow_problem problem = slab(2, 0.01, &quarter_pores);
    REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 0.05));
    size_t peak = r.ctx.peak_bytes = r.ctx.bytes;
    problem.boundaries = unit_drop;
    REQUIRE_OK(&r.ctx, fflow_tracer_advance(&r.ctx, r.tracer, &problem, 0.2, &r.report));
    for (int i = 0; i < 5; ++i)
        CHECK_NEAR(concentration_at(&r, (double[]){0.56, 0.64, 0.7, 0.76, 0.84}[i], 0.013, 0),
                   i > 0 && i < 4, 0.02);
    REQUIRE_OK(&r.ctx, fflow_tracer_advance(&r.ctx, r.tracer, NULL, 0.275, &r.report));
    CHECK_NEAR(r.report->boundaries[1].total / 0.001, 0.5, 0.005);
    CHECK_NEAR(r.report->boundaries[0].total / 0.001, -1, 1e-7);
    CHECK(r.ctx.peak_bytes == peak);
    fflow_free_all(&r.ctx);
}

/* The data's range is twice the front's height, so that alone would allow an overshoot. */
static void a_front_does_not_overshoot(void)
{
    run r = {0};
    fflow_problem problem = slab(2, 0.025, &quarter_pores);
    REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 0));
    problem.boundaries =
        (fflow_boundary[]){{.name = "xmin", .value = 1, .concentration = 0.5}, unit_drop[1]};
    REQUIRE_OK(&r.ctx, fflow_tracer_advance(&r.ctx, r.tracer, &problem, 0.15, &r.report));
    for (int i = 0; i < 100; ++i)
        CHECK_BETWEEN(concentration_at(&r, 0.01 * i, 0.03, 0), i < 52 ? 0.49 : 0, 0.5 + 1e-15);
    fflow_free_all(&r.ctx);
}

/* A bore that is shut in joins two layers, and carries the salt of one into the other. */
static void a_shut_bore_carries_tracer_between_layers(void)
{
    static const double level[] = {-1, -1, 0.5, 2, -1, 0.5, 2, 2, 0.5, -1, 2, 0.5};
    run r = {0};
    fflow_problem problem = porous(unit_problem(3, 0.5, FFLOW_MIXED));
    problem.faults = &(fflow_fault){.shape = {level, 4}};
    problem.wells = &(fflow_well){.at = {0.4, 0.6}, .radius = 0.1, .is_vertical = 1};
    problem.fault_count = problem.well_count = 1;
    problem.boundaries =
        (fflow_boundary[]){{.name = "zmin", .value = 1, .concentration = 2}, {.name = "zmax"}};
    REQUIRE_OK(&r.ctx, run_to(&r, &problem, &(fflow_tracer_options){.tolerance = 0.03}, 1e4));
    CHECK_NEAR(r.report->boundaries[1].outflow / r.solution->boundaries[1].outflow, 2, 1e-4);
    CHECK(r.report->wells[0].total == 0 && r.report->imbalance < 1e-10);
    fflow_free_all(&r.ctx);
}

/* Two open faults 1e-7 apart leave cells with a millionth of the others' volume. */
static void tiny_cells_do_not_limit_the_step(void)
{
    int steps[2] = {0, 0};
    for (int i = 0; i < 2; ++i) {
        run r = {0};
        double points[2][12];
        fflow_rock rock = {.porosity = 0.25, .dispersivity = {0.01, 0.001}};
        fflow_fault faults[] = {crossing_fault(2, 0.31, 0, 0, 1e4, points[0]),
                                crossing_fault(2, 0.31 + 1e-7, 0, 0, 1e4, points[1])};
        fflow_problem problem = slab(2, 0.02, &rock);
        problem.faults = faults;
        problem.fault_count = 2 * i;
        REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 0.125));
        CHECK_NEAR(concentration_at(&r, 0.5, 0.01, 0), ogata_banks(0.5, 0.5, 0.01), 0.02);
        CHECK(i == 0 || r.solution->faults[0].group != r.solution->faults[1].group);
        steps[i] = r.report->step_count;
        fflow_free_all(&r.ctx);
    }
    CHECK_BETWEEN(steps[1], 10, 1.2 * steps[0]);
}

/* At this inlet the mesh is graded, and there the concentration jumps for good. */
static void a_jump_among_tiny_cells_does_not_limit_the_step(void)
{
    int steps[2] = {0, 0};
    for (int i = 0; i < 2; ++i) {
        run r = {0};
        double points[12];
        fflow_problem problem = unit_problem(2, 0.05, FFLOW_SPLIT);
        fflow_fault fault = upright_fault(2, points, (double[]){0.001, 0.5, 0.002, 0.5}, 1e3);
        problem.rocks = &(fflow_rock){.porosity = 0.25, .dispersivity = {0.02, 0.002}};
        problem.faults = &fault;
        problem.rock_count = 1;
        problem.fault_count = i;
        problem.tip_size = 1e-3;
        problem.boundaries = half_salty;
        problem.boundary_count = 3;
        REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 0.15));
        steps[i] = r.report->step_count;
        fflow_free_all(&r.ctx);
    }
    CHECK_BETWEEN(steps[1], 10, 1.5 * steps[0]);
}

static void check_bounded_and_balanced(const run *r, double low, double high)
{
    const fflow_solution *s = r->solution;
    double least = low, most = high, gone = 0;
    for (int cell = 0; cell < s->mesh->cell_count; ++cell) {
        least = fmin(least, r->report->cell_concentrations[cell]);
        most = fmax(most, r->report->cell_concentrations[cell]);
    }
    for (int b = 0; b < s->boundary_count; ++b)
        gone += r->report->boundaries[b].total;
    CHECK(least == low && most == high);
    CHECK_BETWEEN(r->report->imbalance, 0, 1e-10);
    CHECK_NEAR(r->report->mass + gone + r->report->wells[0].total, 0,
               1e-10 * (r->report->mass + fabs(r->report->boundaries[0].total)));
}

static void random_networks_keep_mass_and_range(void)
{
    for (int i = 0; i < 2 * network_count(8); ++i) {
        network n;
        run r = {0};
        fflow_problem problem = random_porous_network(&n, 2 + i % 2, i / 2);
        fflow_rock rock = {.porosity = 0.25, .dispersivity = {i % 8 < 4 ? 0 : 0.1}};
        problem.rocks = &rock;
        problem.boundaries = (fflow_boundary[]){salty_drop[0], unit_drop[1]};
        problem.wells = &(fflow_well){.at = {0.71, 0.43, 0.52}, .rate = i % 3 ? -0.1 : 0.1};
        problem.well_count = 1;
        fflow_status status = run_to(&r, &problem, NULL, 0.15);
        /* The well may be sealed in. */
        if (status != FFLOW_SINGULAR) {
            REQUIRE_OK(&r.ctx, status);
            check_bounded_and_balanced(&r, 0, 1);
            CHECK_BETWEEN(r.report->step_count, 1, 250);
        }
        fflow_free_all(&r.ctx);
    }
}

/* Water flows along both sides of a sealed fault, and the salt enters on one. */
static void nothing_disperses_through_a_seal(void)
{
    double points[12];
    run r = {0};
    fflow_problem problem = unit_problem(2, 0.1, FFLOW_IMMERSED);
    fflow_fault fault = upright_fault(2, points, (double[]){0, 0.5, 1, 0.65}, 0);
    problem.rocks = &(fflow_rock){.porosity = 0.25, .dispersivity = {0.1, 0.05}};
    problem.faults = &fault;
    problem.rock_count = problem.fault_count = 1;
    problem.boundaries = half_salty;
    problem.boundary_count = 3;
    REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 3));
    CHECK_NEAR(concentration_at(&r, 0.6, 0.58, 0), 1, 1e-4);
    CHECK(concentration_at(&r, 0.6, 0.6, 0) == 0);
    CHECK_NEAR(r.report->rock_masses[0], 0.25 * 0.575, 1e-5);
    fflow_free_all(&r.ctx);
}

static int cancel_fifth_step(void *user, const fflow_progress *progress)
{
    (void)user;
    return progress->stage == FFLOW_STAGE_STEP && progress->step == 5;
}

static void a_cancelled_run_goes_on(void)
{
    run whole = {0}, r = {.ctx.progress = cancel_fifth_step};
    fflow_problem problem = slab(1, 0.02, &(fflow_rock){.porosity = 0.25, .dispersivity = {0.01}});
    REQUIRE_OK(&whole.ctx, run_to(&whole, &problem, NULL, 0.1));
    CHECK(run_to(&r, &problem, NULL, 0.1) == FFLOW_CANCELLED && !r.report);
    r.ctx.progress = NULL;
    REQUIRE_OK(&r.ctx, fflow_tracer_advance(&r.ctx, r.tracer, NULL, 0.1, &r.report));
    CHECK_NEAR(r.report->mass, whole.report->mass, 1e-14);
    fflow_free_all(&r.ctx);
    fflow_free_all(&whole.ctx);
}

static void check_refused(const run *r, fflow_status status, const char *cause)
{
    CHECK(status == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(r->ctx.error.message, cause);
}

static void bad_input_is_named(void)
{
    run r = {0};
    fflow_rock rock = {.porosity = 0.25, .dispersivity = {1, -1}};
    fflow_problem problem = slab(1, 0.1, &rock);
    check_refused(&r, run_to(&r, &problem, NULL, 1), "dispersivity is -1");
    rock.dispersivity[1] = 0;
    check_refused(&r, run_to(&r, &problem, &(fflow_tracer_options){.tolerance = -1}, 1),
                  "tolerance");
    check_refused(&r, run_to(&r, &problem, &(fflow_tracer_options){.initial = NAN}, 1), "initial");
    check_refused(&r, run_to(&r, &problem, NULL, INFINITY), "the time is");
    REQUIRE_OK(&r.ctx, run_to(&r, &problem, NULL, 2));
    CHECK(isnan(concentration_at(&r, 1.5, 0, 0)));
    check_refused(&r, fflow_tracer_advance(&r.ctx, r.tracer, NULL, 1, &r.report), "at 2 already");
    problem.boundaries = (fflow_boundary[]){{.name = "xmin", .concentration = NAN}, unit_drop[1]};
    check_refused(&r, fflow_tracer_advance(&r.ctx, r.tracer, &problem, 3, &r.report),
                  "\"xmin\": the concentration");
    problem.boundary_count = 1;
    check_refused(&r, fflow_tracer_advance(&r.ctx, r.tracer, &problem, 3, &r.report), "in number");
    fflow_free_all(&r.ctx);
}

int main(void)
{
    RUN(a_front_is_that_of_ogata_and_banks);
    RUN(an_inlet_disperses_no_more_than_it_should);
    RUN(a_front_moves_along_a_conduit);
    RUN(a_cloud_converges_at_second_order);
    RUN(a_doublet_breaks_through);
    RUN(recharge_dilutes);
    RUN(a_pulse_passes_through);
    RUN(a_front_does_not_overshoot);
    RUN(a_shut_bore_carries_tracer_between_layers);
    RUN(tiny_cells_do_not_limit_the_step);
    RUN(a_jump_among_tiny_cells_does_not_limit_the_step);
    RUN(random_networks_keep_mass_and_range);
    RUN(nothing_disperses_through_a_seal);
    RUN(a_cancelled_run_goes_on);
    RUN(bad_input_is_named);
    return CHECK_EXIT_STATUS;
}

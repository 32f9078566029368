/* Well tests on the default mesh and at the default tolerance, against closed forms. With
 * FULL_WELL_TESTS in the environment, each runs with every method and prints its errors. */
#include "well_tests.h"

#define REPORTS 17 /* four a decade */

/* A well at (-1, 0), in a plane that is too wide for its edges to be felt. */
typedef struct pumping {
    fflow_rock rock;
    fflow_well well;
    fflow_fault fault;
    fflow_problem problem;
    double times[REPORTS], start; /* the reports count from `start` */
    double gauges[2];             /* their x */
    double (*exact)(const struct pumping *test, double x, double t);
} pumping;

static void set_up(pumping *test, double first_time, double start)
{
    static const double line[] = {0, -1e3, 0, 1e3};
    *test = (pumping){.rock = {.storage = 1},
                      .well = {.at = {-1, 0}, .rate = 1},
                      .fault = {.shape = {.points = line, .point_count = 2}},
                      .start = start};
    test->problem = (fflow_problem){.box = {2, {-470, -510}, {530, 490}},
                                    .rocks = &test->rock,
                                    .rock_count = 1,
                                    .wells = &test->well,
                                    .well_count = 1,
                                    .faults = &test->fault};
    for (int i = 0; i < REPORTS; ++i)
        test->times[i] = start + first_time * pow(10, i / 4.0);
}

static void run_method(const pumping *test, fflow_method method)
{
    fflow_context ctx = {0};
    fflow_problem problem = test->problem;
    fflow_transient_options options = {
        .times = test->times, .time_count = REPORTS, .initial = FFLOW_FROM_PRESSURE};
    fflow_transient *transient;
    const fflow_report *report = NULL;
    double worst = 0, imbalance = 0;
    problem.options.method = method;
    REQUIRE_OK(&ctx, fflow_transient_create(&ctx, &problem, &options, &transient));
    for (int i = 0; i < REPORTS; ++i) {
        double t = test->times[i], pumped = test->start > 0 ? test->start : t;
        REQUIRE_OK(&ctx, fflow_transient_advance(&ctx, transient, &problem, t, &report));
        for (int g = 0; g < 2; ++g) {
            double x = test->gauges[g], p = sample_at(report->solution, x, 0, 0).pressure;
            worst = fmax(worst, isnan(p) ? 1 : fabs(p / test->exact(test, x, t) - 1));
        }
        imbalance = fmax(imbalance, fabs(report->stored / pumped - 1));
    }
    CHECK_BETWEEN(worst, 0, 0.01);
    CHECK_BETWEEN(imbalance, 0, 1e-10);
    CHECK_BETWEEN(report->step_count, 1, 150);
    CHECK(ctx.warning_count == 0);
    if (getenv("FULL_WELL_TESTS"))
        printf("  method %d: error %.2f %%, imbalance %.0e, %d steps, %d iterations, %d cells\n",
               (int)method, 100 * worst, imbalance, report->step_count,
               report->solution->iterations, report->solution->mesh->cell_count);
    fflow_free_all(&ctx);
}

static void run(const pumping *test, fflow_method usual)
{
    for (int m = 0; m < 3; ++m)
        if (general_methods[m] == usual || getenv("FULL_WELL_TESTS"))
            run_method(test, general_methods[m]);
}

static double one_well(const pumping *test, double x, double t)
{
    return theis(x + 1, t) - (test->start > 0 ? theis(x + 1, t - test->start) : 0);
}

static double with_image(const pumping *test, double x, double t)
{
    (void)test;
    return theis(x + 1, t) + theis(x - 1, t);
}

static double with_leak(const pumping *test, double x, double t)
{
    return invert(beside_leaky_fault, (double[]){x, 1, test->fault.transmissibility}, t);
}

static void a_well_follows_theis(void)
{
    pumping test;
    set_up(&test, 0.25, 0);
    test.gauges[0] = 0;
    test.gauges[1] = -1.1;
    test.exact = one_well;
    run(&test, FFLOW_SPLIT);
}

static void a_sealed_fault_adds_an_image_well(void)
{
    pumping test;
    set_up(&test, 0.1, 0);
    test.problem.fault_count = 1;
    test.gauges[0] = -0.4;
    test.gauges[1] = -1.3;
    test.exact = with_image;
    run(&test, FFLOW_IMMERSED);
}

static void a_leaky_fault_follows_its_transform(void)
{
    pumping test;
    set_up(&test, 0.5, 0);
    test.problem.fault_count = 1;
    test.fault.transmissibility = 0.1;
    test.gauges[0] = -0.4;
    test.gauges[1] = 0.3;
    test.exact = with_leak;
    run(&test, FFLOW_IMMERSED);
}

static void pressure_builds_up_after_shut_in(void)
{
    pumping test;
    set_up(&test, 0.1, 100);
    test.well.schedule = (fflow_schedule){(double[]){100, 0}, 1};
    test.gauges[0] = 0;
    test.gauges[1] = -1.1;
    test.exact = one_well;
    run(&test, FFLOW_SPLIT);
}

/* In a bore of radius a with skin s, a line source gives theis(a, t) + s / (2 pi). */
static double in_bore(double s, const double *data)
{
    double k0 = 0;
    for (int i = 0; i < 600; ++i)
        k0 += exp(-data[0] * sqrt(s) * cosh((i + 0.5) / 20)) / 20;
    double pressure = (k0 + data[1]) / (2 * PI * s);
    return data[2] == 0 ? pressure : 1 / (s * s * pressure);
}

/* A bore at a unit rate has that pressure, and by Duhamel's principle one at a unit pressure has
 * the rate whose transform is 1 / (s^2 p). In 3D it is upright, through a slab 2 thick. */
static void run_bore(int dim, fflow_method method, fflow_well_control control)
{
    const double times[] = {10, 100, 1000}, data[] = {0.05, 2, control};
    fflow_context ctx = {0};
    fflow_rock rock = {.storage = 1};
    fflow_boundary far = {.name = "xmin", .value = 7};
    fflow_well well = {.at = {3, 4}, .radius = 0.05, .skin = 2, .is_vertical = dim == 3};
    fflow_problem problem = {.box = {dim, {-150, -150, 0}, {150, 150, 2}},
                             .options.method = method};
    fflow_transient_options options = {.times = times, .time_count = 3};
    fflow_transient *transient;
    const fflow_report *r;
    well.control = control;
    *(control == FFLOW_AT_RATE ? &well.rate : &well.pressure) =
        control == FFLOW_AT_RATE ? dim - 1 : 8;
    problem.rocks = &rock;
    problem.wells = &well;
    problem.boundaries = &far;
    problem.rock_count = problem.well_count = problem.boundary_count = 1;
    REQUIRE_OK(&ctx, fflow_transient_create(&ctx, &problem, &options, &transient));
    REQUIRE_OK(&ctx, fflow_transient_advance(&ctx, transient, &problem, 0, &r));
    CHECK(r->solution->wells[0].rate == 0 && r->solution->wells[0].pressure == 7);
    for (int i = 0; i < 3; ++i) {
        REQUIRE_OK(&ctx, fflow_transient_advance(&ctx, transient, &problem, times[i], &r));
        double rate = r->solution->wells[0].rate / (dim - 1),
               rise = r->solution->wells[0].pressure - 7;
        CHECK_NEAR((control == FFLOW_AT_RATE ? rise : rate) / invert(in_bore, data, times[i]), 1,
                   0.01);
        CHECK_NEAR(control == FFLOW_AT_RATE ? rate : rise, 1, 1e-12);
        CHECK_NEAR(r->entered / r->stored, 1, 1e-10);
    }
    CHECK(ctx.warning_count == 0);
    fflow_free_all(&ctx);
}

static void a_bore_follows_the_line_source(void)
{
    for (int i = 0; i < 12; ++i)
        if (i == 0 || i == 3 || i == 11 || getenv("FULL_WELL_TESTS"))
            run_bore(2 + i / 6, general_methods[i % 6 / 2], (fflow_well_control)(i % 2));
}

int main(void)
{
    RUN(a_well_follows_theis);
    RUN(a_sealed_fault_adds_an_image_well);
    RUN(a_leaky_fault_follows_its_transform);
    RUN(pressure_builds_up_after_shut_in);
    RUN(a_bore_follows_the_line_source);
    return CHECK_EXIT_STATUS;
}

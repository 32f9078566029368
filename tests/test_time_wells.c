/* Well tests on the default mesh and at the default tolerance, against closed forms. With
 * ALL_METHODS in the environment, each runs with every method and prints its errors. */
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
    if (getenv("ALL_METHODS"))
        printf("  method %d: error %.2f %%, imbalance %.0e, %d steps, %d iterations, %d cells\n",
               (int)method, 100 * worst, imbalance, report->step_count,
               report->solution->iterations, report->solution->mesh->cell_count);
    fflow_free_all(&ctx);
}

static void run(const pumping *test, fflow_method usual)
{
    for (int m = 0; m < 3; ++m)
        if (general_methods[m] == usual || getenv("ALL_METHODS"))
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

int main(void)
{
    RUN(a_well_follows_theis);
    RUN(a_sealed_fault_adds_an_image_well);
    RUN(a_leaky_fault_follows_its_transform);
    RUN(pressure_builds_up_after_shut_in);
    return CHECK_EXIT_STATUS;
}

/* Lesson 10: a fault's transmissibility from a pumping test.
 *
 * A well pumps for two days, 100 m from a fault. A gauge behind the fault feels it later and less
 * the tighter the fault is. Its readings here come from the closed form for an endless aquifer. The
 * secant method then finds the t_f with which the model draws down as far. The program fails unless
 * that is within 2 % of the truth.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/10_pumping_test.c -lm -o lesson && ./lesson
 *
 * Output:
 *     hours  read (mm)  fitted
 *         3        1.0     1.0
 *         8        4.1     4.1
 *        20       10.5    10.5
 *        48       21.5    21.5
 *     transmissibility: true 2.0e-08, found 2.0e-08 per second
 *
 * Exercises:
 *  1. Make the fault 100 times leakier. Why does the same test then say so little about it?
 *  2. Give the well a schedule that shuts it after a day. When is the drawdown at the gauge
 * largest?
 *  3. Leave options.times out, and print ctx.warning_count. What did the graded mesh resolve?
 */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define READINGS 4
#define HOUR 3600.0

/* In metres of head, for an aquifer of unit thickness. */
static const double conductivity = 1e-4, storage = 1e-4, rate = 1e-4, true_fault = 2e-8;
static const double well_x = -100, gauge[] = {50, 0};
static const double times[READINGS] = {3 * HOUR, 8 * HOUR, 20 * HOUR, 48 * HOUR};
static fflow_context ctx;

static void check(fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx.error.message);
        exit(1);
    }
}

/* Behind the fault, the well seems smeared out away from it, by exp(-b s) with b = 2 t_f / K. So
 * the drawdown is an integral of Theis's, which is itself one: E1(u) = integral of exp(-u e^v). */
static double field_reading(double time)
{
    double b = 2 * true_fault / conductivity, sum = 0;
    for (int i = 0; i < 1000; ++i) {
        double s = 4 * (i + 0.5), r = gauge[0] - well_x + s;
        for (int k = 0; k < 100; ++k)
            sum += b * exp(-b * s) * 4 * 0.1 *
                   exp(-r * r * storage / (4 * conductivity * time) * exp(0.1 * (k + 0.5)));
    }
    return rate / (4 * acos(-1) * conductivity) * sum;
}

/* Runs the test in the model. Returns the mean of log(drawdown / reading). */
static double misfit(double transmissibility, const double *readings, double *drawdowns)
{
    const double trace[] = {0, -3000, 0, 3000};
    const fflow_rock rock = {.permeability = conductivity, .storage = storage};
    const fflow_fault fault = {.shape = {.points = trace, .point_count = 2},
                               .transmissibility = transmissibility};
    const fflow_well well = {.at = {well_x, 0}, .rate = -rate};
    const fflow_problem problem = {.box = {2, {-3000, -3000}, {3000, 3000}},
                                   .rocks = &rock,
                                   .rock_count = 1,
                                   .faults = &fault,
                                   .fault_count = 1,
                                   .wells = &well,
                                   .well_count = 1};
    /* The times grade the mesh. The library chooses the steps between them. */
    const fflow_transient_options options = {
        .times = times, .time_count = READINGS, .initial = FFLOW_FROM_PRESSURE};
    fflow_transient *transient;
    double sum = 0;
    check(fflow_transient_create(&ctx, &problem, &options, &transient));
    for (int i = 0; i < READINGS; ++i) {
        const fflow_report *report;
        fflow_sample sample = {0};
        check(fflow_transient_advance(&ctx, transient, &problem, times[i], &report));
        fflow_solution_probe(report->solution, gauge, &sample);
        drawdowns[i] = -sample.pressure;
        sum += log(drawdowns[i] / readings[i]);
    }
    fflow_free(&ctx, transient);
    return sum / READINGS;
}

int main(void)
{
    /* 1. Read the gauge. */
    double readings[READINGS], drawdowns[READINGS];
    for (int i = 0; i < READINGS; ++i)
        readings[i] = field_reading(times[i]);

    /* 2. Search in log t_f. Behind a tight fault, the drawdown is nearly proportional to t_f. */
    double guess = 1e-9, slope = 1, miss = misfit(guess, readings, drawdowns);
    for (int trial = 0; trial < 10 && fabs(miss) > 1e-4; ++trial) {
        double step = -miss / slope, before = miss;
        guess *= exp(step);
        miss = misfit(guess, readings, drawdowns);
        slope = (miss - before) / step;
    }

    /* 3. Compare. */
    printf("hours  read (mm)  fitted\n");
    for (int i = 0; i < READINGS; ++i)
        printf("%5.0f  %9.1f  %6.1f\n", times[i] / HOUR, 1e3 * readings[i], 1e3 * drawdowns[i]);
    printf("transmissibility: true %.1e, found %.1e per second\n", true_fault, guess);
    return !(fabs(guess / true_fault - 1) <= 0.02);
}

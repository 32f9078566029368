/* The pumping test of opm.py, in SI units: well_test METHOD SIZE HEIGHT TOLERANCE CELLS
 *
 * Prints JSON with the drawdowns in bars. The numbers are 0 for their defaults. CELLS is the limit
 * of which the grading for the times takes a share. If it is "cost", there is no such grading, and
 * a steady solve on the same mesh is timed too. */
#include "faultflow.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MILLIDARCY 9.869233e-16
#define DAY 86400.0
#define BAR 1e5

static const double times[] = {2 * DAY, 6 * DAY, 20 * DAY, 60 * DAY};
static const double gauges[][3] = {
    {500, 900, -20}, {900, 700, -60}, {1100, 700, -20}, {700, 300, -20}, {700, 700, -100}};
static fflow_context ctx;

static void check(fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx.error.message);
        exit(1);
    }
}

static double seconds_used(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static fflow_problem reservoir(void)
{
    static const double traces[][4] = {{1000, 0, 1000, 1000}, {200, 400, 1000, 400}};
    static const double screen[] = {700, 700, 0, 700, 700, -40}, millidarcies[] = {200, 20, 100};
    static const fflow_horizon levels[] = {
        {.level = 0}, {.level = -40}, {.level = -80}, {.level = -120}};
    static const fflow_fault faults[] = {
        {.trace = {.points = traces[0], .point_count = 2}, .transmissibility = 0.2 * MILLIDARCY},
        {.trace = {.points = traces[1], .point_count = 2}, .transmissibility = 0.5 * MILLIDARCY}};
    static const fflow_well well = {
        .screen = {.points = screen, .point_count = 2}, .radius = 0.1, .rate = -1000 / DAY};
    static fflow_rock rocks[3];
    for (int i = 0; i < 3; ++i) {
        double k = millidarcies[i] * MILLIDARCY;
        rocks[i] = (fflow_rock){.first_layer = i + 1,
                                .permeability_tensor = {{k}, {0, k}, {0, 0, k / 10}},
                                .storage = 0.2 * 1e-4 / BAR};
    }
    return (fflow_problem){.box = {.dim = 2, .upper = {2000, 1400}},
                           .horizons = levels,
                           .horizon_count = 4,
                           .viscosity = 1e-3,
                           .rocks = rocks,
                           .rock_count = 3,
                           .faults = faults,
                           .fault_count = 2,
                           .wells = &well,
                           .well_count = 1};
}

static void print_drawdowns(const fflow_solution *solution, int is_first)
{
    printf("%s%.6g", is_first ? "" : ", ", -solution->wells[0].pressure / BAR);
    for (size_t g = 0; g < sizeof gauges / sizeof *gauges; ++g) {
        fflow_sample sample = {0};
        fflow_solution_probe(solution, gauges[g], &sample);
        printf(", %.6g", -sample.pressure / BAR);
    }
}

/* With one side held, so that there is a steady state. */
static double time_steady_solve(fflow_problem problem, int *cell_count)
{
    const fflow_boundary side = {.name = "xmax"};
    fflow_solution *solution;
    problem.boundaries = &side;
    problem.boundary_count = 1;
    double start = seconds_used();
    check(fflow_solve(&ctx, &problem, &solution));
    *cell_count = solution->mesh->cell_count;
    return seconds_used() - start;
}

int main(int count, char **words)
{
    if (count != 6)
        return fputs("usage: well_test METHOD SIZE HEIGHT TOLERANCE CELLS\n", stderr), 2;
    int times_cost = strcmp(words[5], "cost") == 0;
    ctx.limits.cells = (int)strtol(words[5], NULL, 10);
    fflow_problem problem = reservoir();
    problem.options.method = strcmp(words[1], "split") == 0   ? FFLOW_SPLIT
                             : strcmp(words[1], "mixed") == 0 ? FFLOW_MIXED
                                                              : FFLOW_IMMERSED;
    problem.size = strtod(words[2], NULL);
    problem.sizes[2] = strtod(words[3], NULL);
    fflow_transient_options options = {times, times_cost ? 0 : 4, strtod(words[4], NULL),
                                       FFLOW_FROM_PRESSURE, 0};
    fflow_transient *transient;
    const fflow_report *report = NULL;
    check(fflow_transient_create(&ctx, &problem, &options, &transient));
    double start = seconds_used();
    printf("{\"drawdowns\": [");
    for (int i = 0; i < 4; ++i) {
        check(fflow_transient_advance(&ctx, transient, &problem, times[i], &report));
        print_drawdowns(report->solution, i == 0);
    }
    printf("], \"cells\": %d, \"steps\": %d, \"iterations\": %d, \"step\": %g",
           report->solution->mesh->cell_count, report->step_count, report->solution->iterations,
           (seconds_used() - start) / report->step_count);
    if (times_cost) {
        int cell_count;
        double seconds = time_steady_solve(problem, &cell_count);
        printf(", \"steady\": %g, \"steady_cells\": %d", seconds, cell_count);
    }
    puts("}");
    fflow_free_all(&ctx);
    return 0;
}

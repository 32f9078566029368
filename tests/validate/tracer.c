/* The tracer in case 1 of Berre et al., Advances in Water Resources 147 (2021), against the median
 * of the participants' curves. */
#include "data.h"

/* The root mean square difference from a median curve, over its range; and that at its end. */
static void check_curve(fflow_context *ctx, const char *name, const double *values, double limit)
{
    char path[100];
    fflow_table *table;
    double sum = 0, most = 0;
    snprintf(path, sizeof path, "benchmarks/3d1_single_%s_all.csv", name);
    REQUIRE_OK(ctx, load_table(ctx, path, 2, &table));
    if (!CHECK(table->row_count == 99))
        return;
    for (int i = 0; i < 99; ++i) {
        sum += pow(values[i] - table_row(table, i)[1], 2);
        most = fmax(most, table_row(table, i)[1]);
    }
    double mean = sqrt(sum / 99) / most, last = values[98] / table_row(table, 98)[1] - 1;
    printf("  %s: %.1f %% along the curve, %+.1f %% at its end\n", name, 100 * mean, 100 * last);
    CHECK_BETWEEN(mean, 0, limit);
    CHECK_NEAR(last, 0, limit);
}

static void a_single_fracture(void)
{
    static const double corners[] = {0, 0, 80, 100, 0, 20, 100, 100, 20, 0, 100, 80};
    const fflow_fault fracture = {.shape = {.points = corners, .point_count = 4},
                                  .transmissibility = 10,
                                  .permeability_along = 0.1,
                                  .thickness = 0.01,
                                  .porosity = 0.4};
    const fflow_rock rocks[] = {
        {.permeability = 1e-6, .porosity = 0.2},
        {.box = {3, {0}, {100, 100, 10}}, .permeability = 1e-5, .porosity = 0.25}};
    const fflow_boundary sides[] = {
        {.box = {3, {0, 0, 90}, {0, 100, 100}}, .value = 4, .concentration = 0.01},
        {.box = {3, {0}, {100, 0, 10}}, .value = 1}};
    const fflow_problem problem = {.box = {3, {0}, {100, 100, 100}},
                                   .size = 5,
                                   .rocks = rocks,
                                   .rock_count = 2,
                                   .faults = &fracture,
                                   .fault_count = 1,
                                   .boundaries = sides,
                                   .boundary_count = 2};
    fflow_context ctx = {0};
    fflow_solution *solution;
    fflow_transport *transport;
    fflow_tracer *tracer;
    const fflow_tracer_report *report;
    double masses[99], outflows[99], lower_masses[99];
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &solution));
    REQUIRE_OK(&ctx, fflow_transport_create(&ctx, &problem, solution, &transport));
    REQUIRE_OK(&ctx, fflow_tracer_create(&ctx, transport, NULL, &tracer));
    for (int i = 0; i < 99; ++i) {
        REQUIRE_OK(&ctx, fflow_tracer_advance(&ctx, tracer, NULL, 1e7 * (i + 1), &report));
        masses[i] = report->conduit_masses[0];
        lower_masses[i] = report->rock_masses[1];
        outflows[i] = report->boundaries[1].outflow;
        CHECK_BETWEEN(report->imbalance, 0, 1e-10);
    }
    printf("  %d cells, %d steps, an imbalance of %.0e\n", solution->mesh->cell_count,
           report->step_count, report->imbalance);
    check_curve(&ctx, "fracture_mass", masses, 0.05);
    check_curve(&ctx, "outflux", outflows, 0.05);
    check_curve(&ctx, "lower_rock_mass", lower_masses, 0.05);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(a_single_fracture);
    return CHECK_EXIT_STATUS;
}

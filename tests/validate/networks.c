/* Published fault networks, given as coordinates on a box: Flemisch et al., Advances in Water
 * Resources 111 (2018), and Berre et al., Advances in Water Resources 147 (2021). */
#include "data.h"

/* The root mean square difference from a reference curve, over the curve's range. */
static double curve_error(const fflow_solution *s, const fflow_table *curve)
{
    double sum = 0, count = 0, low = HUGE_VAL, high = -HUGE_VAL;
    for (int i = 0; i < curve->row_count; ++i) {
        const double *row = table_row(curve, i);
        int is_plane = s->mesh->dim == 2;
        double along = fmin(row[0] / sqrt(3), 1), expected = row[!is_plane];
        if (is_plane && row[1] < 0.5)
            continue; /* inside a fault */
        sum += pow((is_plane ? sample_at(s, row[6], row[7], 0) : sample_at(s, along, along, along))
                           .pressure -
                       expected,
                   2);
        low = fmin(low, expected);
        high = fmax(high, expected);
        ++count;
    }
    return sqrt(sum / count) / (high - low);
}

static void check_curve(fflow_context *ctx, fflow_problem problem, const char *name,
                        int column_count, double limit)
{
    fflow_table *curve;
    REQUIRE_OK(ctx, load_table(ctx, name, column_count, &curve));
    for (int m = 0; m < COUNT(general_methods); ++m) {
        fflow_solution *s;
        problem.options.method = general_methods[m];
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        printf("  %dD, %s: %.3f %% with %d cells\n", problem.box.dim, method_names[s->method],
               100 * curve_error(s, curve), s->mesh->cell_count);
        CHECK(curve_error(s, curve) <= limit);
        fflow_free(ctx, s);
    }
    fflow_free_all(ctx);
}

static void regular_network_in_2d(void)
{
    static const double points[] = {0,   0.5,   1,    0.5,   0.5,   0,   0.5,   1,
                                    0.5, 0.75,  1,    0.75,  0.75,  0.5, 0.75,  1,
                                    0.5, 0.625, 0.75, 0.625, 0.625, 0.5, 0.625, 0.75};
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(2, 1 / 64.0, FFLOW_IMMERSED);
    problem.faults =
        &(fflow_fault){.shape = {points, 12, (int[]){2, 2, 2, 2, 2, 2}, 6}, .transmissibility = 1};
    problem.fault_count = 1;
    problem.boundaries = (fflow_boundary[]){{.name = "xmin", .kind = FFLOW_INFLOW, .value = 1},
                                            {.name = "xmax", .value = 1}};
    check_curve(&ctx, problem, "benchmarks/regular2d_reference.csv", 8, 0.003);
}

static void regular_network_in_3d(void)
{
    fflow_context ctx = {0};
    fflow_shape *shape;
    REQUIRE_OK(&ctx, fflow_shape_load(&ctx, path_in("DATA", "benchmarks/regular3d_network.csv"), 3,
                                      &shape));
    fflow_problem problem = unit_problem(3, 1 / 32.0, FFLOW_IMMERSED);
    problem.faults = &(fflow_fault){.shape = *shape, .transmissibility = 1};
    problem.fault_count = 1;
    fill_regular_cube(&problem);
    check_curve(&ctx, problem, "benchmarks/regular3d_reference.csv", 2, 0.02);
}

static void sotra_outcrop_as_barriers(void)
{
    static const double transmissibilities[] = {1e-2, 1e-4, 1e-8, 0};
    fflow_context ctx = {0};
    fflow_shape *shape;
    REQUIRE_OK(&ctx,
               fflow_shape_load(&ctx, path_in("DATA", "benchmarks/sotra_network.csv"), 2, &shape));
    CHECK(shape->part_count == 63);
    for (int i = 0; i < COUNT(transmissibilities); ++i) {
        double least = HUGE_VAL, most = 0;
        printf("  t_f %g:", transmissibilities[i]);
        for (int m = 0; m < COUNT(general_methods); ++m) {
            fflow_problem problem = {
                .box = {2, {0, 0}, {700, 600}},
                .size = 4,
                .tip_size = 0.03,
                .faults =
                    &(fflow_fault){.shape = *shape, .transmissibility = transmissibilities[i]},
                .fault_count = 1,
                .boundaries = unit_drop,
                .boundary_count = 2,
                .options.method = general_methods[m]};
            fflow_solution *s;
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
            printf(" %s %.5f in %d iterations;", method_names[s->method], s->boundaries[1].outflow,
                   s->iterations);
            CHECK(s->iterations < 100);
            least = fmin(least, s->boundaries[1].outflow);
            most = fmax(most, s->boundaries[1].outflow);
            fflow_free(&ctx, s);
        }
        printf(" spread %.2f %%\n", 100 * (most / least - 1));
        CHECK(most <= 1.01 * least);
    }
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(regular_network_in_2d);
    RUN(regular_network_in_3d);
    RUN(sotra_outcrop_as_barriers);
    return CHECK_EXIT_STATUS;
}

/* Flows and pressures behind tight faults, tight rock and weak or stiff Robin boundaries. */
#include "problems.h"

static const double contrasts[] = {1e3, 3e5, 1e7, 1e10, 1e14, 1e20};

/* Runs a check for every method and contrast, in 2D and 3D. */
typedef void contrast_check(fflow_problem problem, double contrast);

static void for_all_contrasts(contrast_check *check, int last_dim)
{
    for (int dim = 2; dim <= last_dim; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m)
            for (int c = 0; c < COUNT(contrasts); ++c) {
                int before = check_failures;
                fflow_problem problem =
                    unit_problem(dim, dim == 2 ? 0.04 : 0.2, general_methods[m]);
                problem.tip_size = problem.size;
                check(problem, contrasts[c]);
                if (check_failures > before)
                    printf("    in %dD, method %d, contrast %g\n", dim, m, contrasts[c]);
            }
}

/* Everything is in series along x: the boundaries, the faults and each cell carry the same flow. */
static void check_series(const fflow_problem *problem, double flow, double x, double pressure)
{
    fflow_context ctx = {0};
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, problem, &s));
    CHECK_NEAR(s->boundaries[0].outflow / flow, -1, 1e-6);
    CHECK_NEAR(s->boundaries[1].outflow / flow, 1, 1e-6);
    for (int f = 0; f < s->fault_count; ++f)
        CHECK_NEAR(fabs(s->faults[f].flux) / flow, 1, 1e-5);
    double worst = 0;
    for (int cell = 0; cell < s->mesh->cell_count; ++cell)
        worst =
            fmax(worst, fabs(s->cell_velocities[(size_t)cell * (size_t)s->mesh->dim] / flow - 1));
    CHECK_BETWEEN(worst, 0, 1e-3);
    CHECK_NEAR(sample_at(s, x, 0.4, 0.3).pressure, pressure, 1e-6);
    CHECK_BETWEEN(s->imbalance, 0, 1e-7);
    CHECK_BETWEEN(s->iterations, 0, 160);
    CHECK(ctx.warning_count == 0);
    fflow_free(&ctx, s);
}

static void check_chain(fflow_problem problem, double contrast)
{
    double points[5][12], resistances[] = {contrast, sqrt(contrast), 0.5, 3 * contrast, 100},
                          sum = 1;
    fflow_fault faults[5];
    for (int f = 0; f < 5; ++f) {
        faults[f] =
            crossing_fault(problem.box.dim, 0.13 + 0.18 * f, 0, 0, 1 / resistances[f], points[f]);
        sum += resistances[f];
    }
    problem.faults = faults;
    problem.fault_count = 5;
    check_series(&problem, 1 / sum, 0.4, 1 - (0.4 + resistances[0] + resistances[1]) / sum);
}

static void check_layers(fflow_problem problem, double contrast)
{
    int dim = problem.box.dim;
    fflow_rock rocks[] = {{.permeability = 1},
                          {.box = {dim, {0.1}, {0.3, 1, 1}}, .permeability = 1 / contrast},
                          {.box = {dim, {0.5}, {0.52, 1, 1}}, .permeability = 1 / sqrt(contrast)},
                          {.box = {dim, {0.6}, {0.9, 1, 1}}, .permeability = 2 / contrast}};
    double sum = 0.48 + 0.35 * contrast + 0.02 * sqrt(contrast);
    problem.rocks = rocks;
    problem.rock_count = COUNT(rocks);
    check_series(&problem, 1 / sum, 0.4, 1 - (0.2 + 0.2 * contrast) / sum);
}

static void check_robin(fflow_problem problem, double contrast)
{
    double pairs[][2] = {
        {contrast, contrast}, {1 / contrast, 3 / contrast}, {contrast, 1 / contrast}};
    for (int i = 0; i < COUNT(pairs); ++i) {
        fflow_boundary sides[] = {
            {.name = "xmin", .kind = FFLOW_ROBIN, .value = 1, .conductance = pairs[i][0]},
            {.name = "xmax", .kind = FFLOW_ROBIN, .conductance = pairs[i][1]}};
        double sum = 1 + 1 / pairs[i][0] + 1 / pairs[i][1];
        problem.boundaries = sides;
        check_series(&problem, 1 / sum, 0.4, 1 - (0.4 + 1 / pairs[i][0]) / sum);
    }
}

static fflow_fault ring(double low, double high, double transmissibility, double points[10])
{
    const double corners[] = {low, low, high, low, high, high, low, high, low, low};
    memcpy(points, corners, sizeof corners);
    return (fflow_fault){.shape = {.points = points, .point_count = 5},
                         .transmissibility = transmissibility};
}

/* By symmetry the middle is at 1/2. A well there drives its rate through each ring in turn. */
static void check_nested_rings(fflow_problem problem, double contrast)
{
    double points[3][10];
    fflow_fault faults[] = {ring(0.2, 0.8, 1 / contrast, points[0]),
                            ring(0.32, 0.68, 1 / sqrt(contrast), points[1]),
                            ring(0.4, 0.6, 2 / contrast, points[2])};
    fflow_well well = {.at = {0.51, 0.47}, .rate = 1 / contrast};
    problem.faults = faults;
    problem.fault_count = 3;
    problem.wells = &well;
    for (; problem.well_count < 2; ++problem.well_count) {
        fflow_context ctx = {0};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        double rise = 1 / 2.4 + 1 / (1.44 * sqrt(contrast)) + 1 / 1.6;
        CHECK_NEAR(sample_at(s, 0.5, 0.5, 0).pressure, 0.5 + problem.well_count * rise, 2e-3);
        for (int f = 0; f < 3; ++f)
            CHECK_NEAR(s->faults[f].flux * contrast, problem.well_count, 1e-5);
        CHECK(ctx.warning_count == 0);
        fflow_free(&ctx, s);
    }
}

/* The wells' rates cancel, so nothing crosses the ring on balance, and its mean jump is 0. */
static void check_doublet(fflow_problem problem, double contrast)
{
    double points[10];
    fflow_fault fault = ring(0.2, 0.8, 1 / contrast, points);
    fflow_well wells[] = {{.at = {0.33, 0.47}, .rate = 0.1}, {.at = {0.61, 0.58}, .rate = -0.1}};
    fflow_context ctx = {0};
    fflow_solution *s;
    problem.faults = &fault;
    problem.fault_count = 1;
    problem.wells = wells;
    problem.well_count = 2;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_NEAR(s->faults[0].mean_jump, 0, 1e-6);
    fflow_free(&ctx, s);
}

static void lens_permeability(void *user, const double *x, double *value)
{
    int is_lens = fmod(x[0], 0.2) > 0.04 && fmod(x[0], 0.2) < 0.16 && fmod(x[1], 0.2) > 0.04 &&
                  fmod(x[1], 0.2) < 0.16;
    *value = is_lens ? *(const double *)user : 1;
}

/* Each column of lenses is at its centre's pressure, but for the mesh's lack of symmetry. */
static void check_lenses(fflow_problem problem, double contrast)
{
    fflow_rock rock = {.permeability_field = {.at = lens_permeability, .user = &contrast}};
    fflow_context ctx = {0};
    fflow_solution *s, *mild;
    problem.rocks = &rock;
    problem.rock_count = 1;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    double given = contrast;
    contrast = 1e5;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &mild));
    CHECK_NEAR(s->boundaries[1].outflow / mild->boundaries[1].outflow, 1, 1e-4 + 5 / given);
    for (int i = 0; i < 5; ++i)
        CHECK_NEAR(sample_at(s, 0.1 + 0.2 * i, 0.3, 0).pressure, 0.9 - 0.2 * i, 5e-3);
    fflow_free_all(&ctx);
}

static void test_chained_compartments(void)
{
    for_all_contrasts(check_chain, 3);
}

static void test_tight_layers(void)
{
    for_all_contrasts(check_layers, 3);
}

static void test_weak_and_stiff_robin(void)
{
    for_all_contrasts(check_robin, 3);
}

static void test_nested_compartments(void)
{
    for_all_contrasts(check_nested_rings, 2);
}

static void test_wells_that_cancel(void)
{
    for_all_contrasts(check_doublet, 2);
}

static void test_lenses(void)
{
    for_all_contrasts(check_lenses, 2);
}

/* Whatever the buffer, the answer is right, or comes with a warning, or there is none. */
static void test_a_small_buffer_is_never_silently_wrong(void)
{
    static char buffer[1 << 20];
    double points[10];
    fflow_fault fault = ring(0.3, 0.7, 1e-14, points);
    fflow_problem problem = unit_problem(2, 0.1, FFLOW_MIXED);
    int right_count = 0;
    problem.faults = &fault;
    problem.fault_count = 1;
    for (size_t size = 40000; size < sizeof buffer; size += size / 50) {
        fflow_context ctx = {.buffer = buffer, .buffer_size = size};
        fflow_solution *s;
        if (fflow_solve(&ctx, &problem, &s) == FFLOW_OK && ctx.warning_count == 0)
            right_count += CHECK_NEAR(sample_at(s, 0.5, 0.5, 0).pressure, 0.5, 1e-6);
        fflow_free(&ctx, s);
        CHECK(ctx.bytes == 0);
    }
    CHECK(right_count > 0);
}

int main(void)
{
    RUN(test_chained_compartments);
    RUN(test_tight_layers);
    RUN(test_weak_and_stiff_robin);
    RUN(test_nested_compartments);
    RUN(test_wells_that_cancel);
    RUN(test_lenses);
    RUN(test_a_small_buffer_is_never_silently_wrong);
    return CHECK_EXIT_STATUS;
}

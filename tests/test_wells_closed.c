/* A bore's pressure against closed forms. BORES_FINEST=128 goes on to finer meshes, and
 * BORES_VERBOSE=1 prints each error. */
#include "bores.h"
#include "mesh_checks.h"

static void the_pressure_does_not_depend_on_the_mesh(void)
{
    static const fflow_well wells[] = {
        {.at = {0.5, 0.5}, .radius = 1e-3, .rate = 1},
        {.at = {0.4137, 0.6291}, .radius = 1e-5, .rate = -2, .skin = 3},
        {.at = {0.21, 0.33},
         .radius = 1e-3,
         .skin = -3,
         .control = FFLOW_AT_PRESSURE,
         .pressure = -4},
        {.at = {0.5, 0.5}, .radius = 0.05, .rate = 1}};
    CHECK_NEAR(rectangle_pressure(1, 1, 0.5, 0.5, 1e-3), log(539.3526) / (2 * PI), 1e-7);
    for (int n = 8; n <= from_environment("BORES_FINEST", 16); n *= 2)
        for (const fflow_well *w = wells; w < wells + COUNT(wells); ++w)
            CHECK_RESISTANCE(
                around_well(2, 1.0 / n, FFLOW_SPLIT, w),
                rectangle_pressure(1, 1, w->at[0], w->at[1], w->radius * exp(-w->skin)), 0.005);
}

/* K has the eigenvalues 25 and 1, along (0.6, 0.8) and across it. */
static void turned_logarithm(void *user, const double *x, double *value)
{
    const double *at = user, dx = x[0] - at[0], dy = x[1] - at[1];
    *value = -log(hypot((0.6 * dx + 0.8 * dy) / 5, 0.8 * dx - 0.6 * dy)) / (2 * PI * 5);
}

/* Where the rock is isotropic, the bore is an ellipse, and counts as a circle of its mean radius.
 */
static void a_tensor_turns_the_bore_into_an_ellipse(void)
{
    fflow_well well = {.at = {0.47, 0.56}, .radius = 1e-3, .skin = 1, .rate = 1};
    const fflow_rock layered = {.permeability_tensor = {{100, 0}, {0, 1}}},
                     turned = {.permeability_tensor = {{9.64, 11.52}, {11.52, 16.36}}};
    fflow_boundary sides[6];
    for (int n = 8; n <= from_environment("BORES_FINEST", 8); n *= 2) {
        fflow_problem problem = around_well(2, 1.0 / n, FFLOW_SPLIT, &well);
        problem.rocks = &layered;
        problem.rock_count = 1;
        CHECK_RESISTANCE(problem, rectangle_pressure(0.1, 1, 0.047, 0.56, 0.55e-3 / exp(1)) / 10,
                         0.01);
        problem.rocks = &turned;
        surround(&problem, sides,
                 (fflow_boundary){.value_field = {.at = turned_logarithm, .user = well.at}});
        CHECK_RESISTANCE(problem, (1 - log(0.6e-3)) / (2 * PI * 5), 0.01);
    }
}

/* By symmetry nothing crosses the middle, so the two halves are in parallel. */
static void a_bore_between_rocks_or_on_a_fault_takes_from_both_sides(void)
{
    const fflow_well well = {.at = {0.5, 0.43}, .radius = 1e-3, .rate = 1, .is_vertical = 1};
    for (int dim = 2; dim <= 3; ++dim) {
        const fflow_rock rock = {.box = {dim, {0.5, 0, 0}, {1, 1, 1}}, .permeability = 99};
        const fflow_fault seal = {
            .trace = {.points = (double[]){0.5, -1, 0.5, 2}, .point_count = 2}};
        fflow_problem problem = around_well(dim, 1.0 / 5, FFLOW_SPLIT, &well);
        problem.rocks = &rock;
        problem.rock_count = 1;
        problem.faults = &seal;
        for (; problem.fault_count < 2; ++problem.fault_count)
            CHECK_RESISTANCE(problem, rectangle_pressure(1, 1, 0.5, 0.43, 1e-3) / 50, 0.01);
    }
}

/* A seal at a distance d adds the well's mirror image. */
static void a_bore_beside_a_seal_sees_its_image(void)
{
    const fflow_fault seal = {.trace = {.points = (double[]){0.5, -1, 0.5, 2}, .point_count = 2}};
    for (int dim = 2; dim <= 3; ++dim) {
        const fflow_well well = {.at = {0.495, 0.5}, .radius = 2e-4, .rate = 1, .is_vertical = 1};
        fflow_problem problem = around_well(dim, 1.0 / 5, FFLOW_SPLIT, &well);
        problem.faults = &seal;
        problem.fault_count = 1;
        CHECK_RESISTANCE(problem, (log(0.5393526 / 2e-4) + log(0.5393526 / 0.01)) / (2 * PI),
                         dim == 2 ? 0.005 : 0.02);
    }
}

static void a_bore_through_a_cube_is_that_of_the_square(void)
{
    static const fflow_well wells[] = {
        {.at = {0.5, 0.5}, .radius = 1e-3, .rate = 1, .is_vertical = 1},
        {.at = {0.4137, 0.6291}, .radius = 0.02, .skin = -1, .rate = 1, .is_vertical = 1}};
    const fflow_rock rock = {.permeability_tensor = {{4, 0, 0}, {0, 1, 0}, {0, 0, 0.1}}};
    for (int n = 4; n <= from_environment("BORES_FINEST", 32) / 8; n *= 2)
        for (const fflow_well *w = wells; w < wells + COUNT(wells); ++w) {
            double r = w->radius * exp(-w->skin);
            fflow_problem problem = around_well(3, 0.5 / n, FFLOW_SPLIT, w);
            problem.sizes[2] = n == 4 ? 0.5 : 0.125;
            CHECK_RESISTANCE(problem, rectangle_pressure(1, 1, w->at[0], w->at[1], r), 0.01);
            problem.rocks = &rock;
            problem.rock_count = 1;
            CHECK_RESISTANCE(
                problem, rectangle_pressure(0.5, 1, w->at[0] / 2, w->at[1], 0.75 * r) / 2, 0.01);
        }
}

static const double slanted[] = {0.4, 0.42, 0.36, 0.5, 0.52, 0.41, 0.6, 0.62, 0.46};

static void slanted_source(void *user, const double *x, double *value)
{
    double sum = 0;
    (void)user;
    for (const double *end = slanted; end < slanted + 9; end += 6)
        sum += hypot(hypot(x[0] - end[0], x[1] - end[1]), x[2] - end[2]);
    *value = log((sum + 0.3) / (sum - 0.3)) / (4 * PI * 0.3);
}

/* The capacitance of a thin wire, to second order in 1 / ln(length / radius) (Jackson, 2000). */
static void a_short_screen_is_a_charged_wire(void)
{
    const fflow_well well = {
        .screen = {.points = slanted, .point_count = 3}, .radius = 3e-4, .rate = 1};
    double ratio = log(1000), first = 1 - log(2), second = 1 + first * first - PI * PI / 12;
    fflow_problem problem = around_well(3, 1.0 / 8, FFLOW_SPLIT, &well);
    fflow_boundary sides[6];
    surround(&problem, sides, (fflow_boundary){.value_field.at = slanted_source});
    CHECK_RESISTANCE(problem,
                     ratio / (2 * PI * 0.3) / (1 + first / ratio + second / (ratio * ratio)), 0.01);
}

/* Between closed top and bottom, it is one of a row of wells. */
static void a_level_screen_in_a_thin_layer_draws_linear_flow(void)
{
    const fflow_well well = {
        .screen = {.points = (double[]){0.5, 0, 0.02, 0.5, 1, 0.02}, .point_count = 2},
        .radius = 1e-4,
        .rate = 1};
    fflow_problem problem = around_well(3, 1.0 / 7, FFLOW_SPLIT, &well);
    problem.box.upper[2] = 0.05;
    problem.boundary_count = 2;
    CHECK_RESISTANCE(problem, 0.25 / 0.05 + log(0.05 / (2 * PI * 1e-4 * sin(0.4 * PI))) / (2 * PI),
                     0.01);
}

/* Sealed walls keep the layers apart from a conduit; open ones change nothing. */
static void a_bore_takes_from_a_conduit_that_it_crosses(void)
{
    const fflow_well well = {
        .at = {0.45, 0.57}, .radius = 1e-3, .skin = 1, .rate = 1, .is_vertical = 1};
    fflow_fault conduit = {
        .shape = {.points = (double[]){-1, -1, 0.4, 2, -1, 0.4, 2, 2, 0.4, -1, 2, 0.4},
                  .point_count = 4},
        .permeability_along = 900,
        .thickness = 0.01};
    fflow_problem problem = around_well(3, 1.0 / 5, FFLOW_SPLIT, &well);
    problem.faults = &conduit;
    problem.fault_count = 1;
    for (int i = 0; i < 2; ++i) {
        conduit.transmissibility = i * 1e5;
        CHECK_RESISTANCE(problem, rectangle_pressure(1, 1, 0.45, 0.57, 1e-3 / exp(1)) / 10, 0.01);
    }
}

/* The rock is too tight to count, so the flow is linear, both ways along the conduit. */
static void a_bore_in_a_conduit_draws_linear_flow(void)
{
    const fflow_well well = {.at = {0.37, 0.45}, .radius = 1e-4, .rate = 1, .is_vertical = 1};
    const fflow_fault conduit = {
        .trace = {.points = (double[]){-1, 0.45, 2, 0.45}, .point_count = 2},
        .transmissibility = 10,
        .permeability_along = 1e7,
        .thickness = 0.01};
    for (int dim = 2; dim <= 3; ++dim) {
        fflow_problem problem = around_well(dim, 1.0 / 5, FFLOW_SPLIT, &well);
        problem.faults = &conduit;
        problem.fault_count = 1;
        CHECK_RESISTANCE(problem, 0.37 * 0.63 / 1e5, 0.01);
    }
}

/* Each layer's rate is seen at a boundary of its own. P1 shares the outflow at a node, which shows
 * in the tightest layer. */
static void check_layers(double width, fflow_method method, double kv)
{
    static const double levels[] = {0, -0.1, -0.45, -0.5, -1}, k[] = {3, 0.5, 20, 1};
    const fflow_well well = {.at = {0.43 * width, 0.52 * width},
                             .radius = 1e-3,
                             .is_vertical = 1,
                             .control = FFLOW_AT_PRESSURE,
                             .pressure = 2};
    fflow_horizon horizons[5] = {{0}};
    fflow_rock rocks[4];
    fflow_boundary sides[4];
    for (int i = 0; i < 4; ++i) {
        horizons[i + 1].level = levels[i + 1];
        rocks[i] = (fflow_rock){.first_layer = i + 1,
                                .permeability_tensor = {{k[i]}, {0, k[i]}, {0, 0, kv * k[i]}}};
        sides[i] = (fflow_boundary){
            .box = {3, {-1, -1, levels[i + 1] + 1e-6}, {2 * width, 2 * width, levels[i] - 1e-6}}};
    }
    fflow_problem problem = {.box = {2, {0}, {width, width}},
                             .size = width / 8,
                             .tip_size = width,
                             .horizons = horizons,
                             .horizon_count = 5,
                             .rocks = rocks,
                             .rock_count = 4,
                             .boundaries = sides,
                             .boundary_count = 4,
                             .wells = &well,
                             .well_count = 1,
                             .options.method = method};
    fflow_context ctx = {0};
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    double unit = 2 / rectangle_pressure(width, width, well.at[0], well.at[1], 1e-3);
    for (int i = 0; i < 4; ++i) {
        double ratio = s->boundaries[i].outflow / (unit * k[i] * (levels[i] - levels[i + 1]));
        if (getenv("BORES_VERBOSE"))
            printf("method %d, %6d cells, %3d iterations: width %g, layer %d: %+.3f %%\n", method,
                   s->mesh->cell_count, s->iterations, width, i + 1, 100 * (ratio - 1));
        CHECK_NEAR(ratio, 1, method == FFLOW_SPLIT && i == 1 ? 0.02 : 0.005);
    }
    CHECK_NEAR(s->wells[0].rate / (unit * 1.975), 1, 0.005);
    fflow_free_all(&ctx);
}

static void each_layer_gives_in_proportion_to_its_transmissivity(void)
{
    for (int i = 1; i < 3; ++i) {
        check_layers(2, general_methods[i], 0.1);
        check_layers(100, general_methods[i], 1);
    }
}

int main(void)
{
    RUN(the_pressure_does_not_depend_on_the_mesh);
    RUN(a_tensor_turns_the_bore_into_an_ellipse);
    RUN(a_bore_between_rocks_or_on_a_fault_takes_from_both_sides);
    RUN(a_bore_beside_a_seal_sees_its_image);
    RUN(a_bore_through_a_cube_is_that_of_the_square);
    RUN(a_short_screen_is_a_charged_wire);
    RUN(a_level_screen_in_a_thin_layer_draws_linear_flow);
    RUN(a_bore_takes_from_a_conduit_that_it_crosses);
    RUN(a_bore_in_a_conduit_draws_linear_flow);
    RUN(each_layer_gives_in_proportion_to_its_transmissivity);
    return CHECK_EXIT_STATUS;
}

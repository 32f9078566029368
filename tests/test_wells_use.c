/* Bores with the rest of the library. BORE_NETWORKS=200 runs that many random networks in 2D, and a
 * fifth as many in 3D. */
#include "bores.h"
#include "mesh_checks.h"
#include "networks.h"

static void check_refusal(fflow_problem problem, fflow_status status, const char *words)
{
    fflow_context ctx = {0};
    fflow_solution *s;
    CHECK(fflow_solve(&ctx, &problem, &s) == status && ctx.error.subject == problem.wells);
    CHECK_CONTAINS(ctx.error.message, words);
    fflow_free_all(&ctx);
}

static void a_bad_well_is_refused_with_its_cause(void)
{
    static const double leaving[] = {0.5, 0.5, 0.5, 0.5, 0.5, 1.5}, away[] = {2, 2, 2, 3, 3, 3},
                        on_top[] = {0.2, 0.5, 1, 0.8, 0.5, 1};
    static const struct {
        int dim;
        fflow_well well;
        const char *words;
    } cases[] = {
        {2, {.at = {0.5, 0.5}, .radius = -1}, "radius is -1"},
        {2, {.at = {0.5, 0.5}, .radius = 0.1, .skin = INFINITY}, "skin is not"},
        {2, {.at = {0.5, 0.05}, .radius = 0.06}, "radius of 0.06 reaches past"},
        {2, {.at = {0.5, 0.5}, .radius = 0.01, .skin = -5}, "skin of -5"},
        {2, {.at = {0.5, 0.5}, .radius = 1e-20}, "too small"},
        {2, {.at = {1.5, 0.5}, .radius = 0.01}, "outside the domain"},
        {2, {.radius = 0.01, .rate = 1, .pressure = 1}, "both a rate and a pressure"},
        {2,
         {.radius = 0.01, .rate = 1, .control = FFLOW_AT_PRESSURE},
         "both a rate and a pressure"},
        {2, {.radius = 0.01, .pressure = 1}, "FFLOW_AT_PRESSURE"},
        {2, {.control = FFLOW_AT_PRESSURE}, "pressure, which needs a radius"},
        {2, {.skin = 1}, "skin, which needs a radius"},
        {2, {.radius = 0.01, .screen = {.points = away, .point_count = 2}}, "needs a 3D domain"},
        {1, {.at = {0.5}, .radius = 0.01}, "in 1D"},
        {3, {.at = {0.5, 0.5, 0.5}, .radius = 0.01}, "must be vertical or have a screen"},
        {3, {.at = {0.5, 0.95}, .radius = 0.1, .is_vertical = 1}, "reaches past"},
        {3, {.at = {0.5, 1.1}, .radius = 0.1, .is_vertical = 1}, "outside the domain"},
        {3, {.radius = 0.05, .screen = {.points = away, .point_count = 1}}, "no length"},
        {3, {.radius = 0.05, .screen = {.points = away, .point_count = 2}}, "screen is outside"},
        {3, {.radius = 0.05, .screen = {.points = leaving, .point_count = 2}}, "(0.5, 0.5, 1.25)"},
        {3, {.radius = 0.05, .screen = {.points = on_top, .point_count = 2}}, "reaches past"}};
    for (int i = 0; i < COUNT(cases); ++i) {
        fflow_problem problem = around_well(cases[i].dim, 0.5, FFLOW_SPLIT, &cases[i].well);
        problem.boundary_count = 2;
        check_refusal(problem, FFLOW_BAD_INPUT, cases[i].words);
    }
    const fflow_well good = {.at = {0.5, 0.5}, .radius = 0.01};
    fflow_problem problem = around_well(2, 0.5, FFLOW_PUBLISHED, &good);
    check_refusal(problem, FFLOW_UNSUPPORTED, "the published method has only point sources");
    problem.options = (fflow_options){.method = FFLOW_MIXED, .saddle_point = 1};
    check_refusal(problem, FFLOW_UNSUPPORTED, "saddle-point form");
}

/* In a closed square, a well at a pressure takes all that the others put in. At a rate it leaves
 * the level free, and the same differences. */
static void a_well_at_a_pressure_holds_its_compartment(void)
{
    for (int i = 0; i < COUNT(general_methods); ++i) {
        fflow_well wells[] = {
            {.at = {0.3, 0.4}, .radius = 0.01, .control = FFLOW_AT_PRESSURE, .pressure = 2e7},
            {.at = {0.8, 0.2}, .rate = 1},
            {.at = {0.7, 0.6}, .radius = 0.01, .rate = 2}};
        fflow_problem problem = around_well(2, 0.125, general_methods[i], wells);
        fflow_context ctx = {0};
        fflow_solution *held, *floating;
        problem.boundary_count = 0;
        problem.well_count = 3;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &held));
        CHECK(ctx.warning_count == 0 && held->well_count == 3 && isnan(held->wells[1].pressure));
        CHECK_NEAR(held->wells[0].rate, -3, 1e-7);
        CHECK_NEAR(held->wells[1].rate, 1, 1e-12);
        CHECK(held->wells[0].pressure == 2e7);
        wells[0] = (fflow_well){.at = {0.3, 0.4}, .radius = 0.01, .rate = -3};
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &floating));
        double shift =
            sample_at(held, 0.1, 0.9, 0).pressure - sample_at(floating, 0.1, 0.9, 0).pressure;
        CHECK_NEAR(floating->wells[0].pressure + shift, 2e7, 1e-6);
        CHECK_NEAR(floating->wells[2].pressure + shift, held->wells[2].pressure, 1e-6);
        wells[0].rate = -2;
        CHECK(fflow_solve(&ctx, &problem, &floating) == FFLOW_SINGULAR);
        fflow_free_all(&ctx);
    }
}

/* A shut well in still water has the water's pressure at its first point. */
static void a_bore_is_hydrostatic(void)
{
    const fflow_well wells[] = {{.at = {0.3, 0.4},
                                 .radius = 0.05,
                                 .is_vertical = 1,
                                 .control = FFLOW_AT_PRESSURE,
                                 .pressure = 5},
                                {.radius = 0.05,
                                 .screen = {.points = (double[]){0.7, 0.7, 0.25, 0.7, 0.6, 0.5, 0.7,
                                                                 0.3, 0.6, 0.6, 0.2, 0.9},
                                            .point_count = 4,
                                            .part_sizes = (int[]){2, 2},
                                            .part_count = 2}}};
    fflow_problem problem = around_well(3, 0.25, FFLOW_MIXED, wells);
    fflow_context ctx = {0};
    fflow_solution *s;
    problem.boundary_count = 0;
    problem.well_count = 2;
    problem.density = 2;
    problem.gravity[2] = -10;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_NEAR(s->wells[0].rate, 0, 1e-9);
    CHECK_NEAR(s->wells[1].pressure, 20, 1e-9);
    CHECK_NEAR(sample_at(s, 0.9, 0.1, 0.5).pressure, 15, 1e-9);
    fflow_free_all(&ctx);
}

/* A bore at a pressure and one at a rate, two rocks, a barrier and a conduit through a bore. */
typedef struct field {
    fflow_rock rocks[2];
    fflow_fault faults[2];
    fflow_well wells[2];
    fflow_problem problem;
} field;

static void make_field(field *f, int dim, fflow_method method)
{
    static const double barrier[] = {0.5, -1, 0.55, 2}, line[] = {0.1, 0.2, 0.5, 0.6},
                        plane[] = {-1, -1, 0.1, 2, -1, 0.7, 2, 2, 0.7, -1, 2, 0.1};
    *f = (field){{{.permeability = 2},
                  {.box = {dim, {0.75, 0, 0}, {1, 1, 0.5 * (4 - dim)}},
                   .permeability_tensor = {{3, 1}, {1, 2}, {0, 0, 1}}}},
                 {{.trace = {.points = barrier, .point_count = 2}, .transmissibility = 3},
                  {.shape = {.points = dim == 2 ? line : plane, .point_count = 2 * dim - 2},
                   .transmissibility = 20,
                   .permeability_along = 100,
                   .thickness = 0.01}},
                 {{.at = {0.3, 0.4}, .radius = 0.03, .skin = 1, .rate = 1, .is_vertical = 1},
                  {.at = {0.75, 0.5},
                   .radius = 0.03,
                   .control = FFLOW_AT_PRESSURE,
                   .pressure = -1,
                   .is_vertical = 1}},
                 unit_problem(dim, dim == 2 ? 0.25 : 0.5, method)};
    f->problem.tip_size = 1;
    f->problem.rocks = f->rocks;
    f->problem.faults = f->faults;
    f->problem.wells = f->wells;
    f->problem.rock_count = f->problem.fault_count = f->problem.well_count = 2;
    f->problem.options.tolerance = 1e-12;
}

/* Multiplies one coefficient: a rock's, the barrier's, or the conduit's across or along. */
static void scale_field(field *f, int which, double factor)
{
    double *const numbers[] = {&f->rocks[0].permeability, NULL, &f->faults[0].transmissibility,
                               &f->faults[1].transmissibility, &f->faults[1].permeability_along};
    for (int i = 0; which == 1 && i < 9; ++i)
        f->rocks[1].permeability_tensor[i / 3][i % 3] *= factor;
    if (which != 1)
        *numbers[which] *= factor;
}

static void check_derivatives(int dim, fflow_method method)
{
    static const fflow_output outputs[] = {{.kind = FFLOW_WELL_PRESSURE},
                                           {.kind = FFLOW_WELL_RATE, .well = 1},
                                           {.kind = FFLOW_OUTFLOW},
                                           {.kind = FFLOW_WELL_RATE}};
    static const double sizes[] = {2, 1, 3, 20, 100}, step = 1e-4;
    field f;
    fflow_context ctx = {0};
    fflow_solver *solver;
    const fflow_solution *s;
    double found[4][5], along[2];
    make_field(&f, dim, method);
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &f.problem, &solver));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &f.problem, &s));
    for (int k = 0; k < 4; ++k) {
        fflow_derivatives wanted = {
            .by_rock = found[k], .by_fault = found[k] + 2, .by_conduit = along};
        REQUIRE_OK(&ctx, fflow_solver_derivatives(&ctx, solver, &outputs[k], &wanted));
        found[k][4] = along[1];
    }
    for (int i = 0; i < 5; ++i) {
        double change[3] = {0, 0, 0};
        for (int sign = -1; sign < 2; sign += 2) {
            make_field(&f, dim, method);
            scale_field(&f, i, 1 + sign * step);
            REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &f.problem, &s));
            change[0] += sign * s->wells[0].pressure;
            change[1] += sign * s->wells[1].rate;
            change[2] += sign * s->boundaries[0].outflow;
        }
        for (int k = 0; k < 3; ++k) {
            double ratio = change[k] / (2 * step * sizes[i]) / found[k][i];
            if (getenv("BORES_VERBOSE"))
                printf("derivative off by %.1e\n", fabs(ratio - 1));
            CHECK_NEAR(ratio, 1, 1e-5);
        }
        CHECK(found[3][i] == 0);
    }
    const fflow_output missing = {.kind = FFLOW_WELL_RATE, .well = 2};
    CHECK(fflow_solver_sensitivity(&ctx, solver, &missing, along, NULL) == FFLOW_BAD_INPUT);
    fflow_free_all(&ctx);
}

static void derivatives_match_differences(void)
{
    for (int i = 0; i < (getenv("BORE_NETWORKS") ? 6 : 4); ++i)
        check_derivatives(2 + i / 3, general_methods[i % 3]);
}

/* It is moved to where the mesh is not graded, so its pressure rests on its equivalent radii. */
static void a_prepared_solver_follows_its_wells(void)
{
    for (int i = 1; i < COUNT(general_methods); ++i) {
        fflow_well well = {.at = {0.2, 0.2}, .rate = 1};
        fflow_problem problem = around_well(2, 1.0 / 16, general_methods[i], &well);
        fflow_context ctx = {0};
        fflow_solver *solver;
        const fflow_solution *s;
        uint64_t state = 1;
        REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
        for (int k = 0; k < 12; ++k) {
            if (k % 2 == 0)
                well = (fflow_well){.at = {uniform(&state, 0.3, 0.7), uniform(&state, 0.3, 0.7)},
                                    .radius = pow(10, uniform(&state, -5, -2))};
            well.control = k % 2 ? FFLOW_AT_PRESSURE : FFLOW_AT_RATE;
            well.rate = 1 - k % 2;
            well.pressure = k % 2;
            REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
            CHECK_NEAR(s->wells[0].pressure / s->wells[0].rate /
                           rectangle_pressure(1, 1, well.at[0], well.at[1], well.radius),
                       1, 0.005);
        }
        well = (fflow_well){.at = {0.2, 0.2}, .rate = 1};
        REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
        CHECK(!s->wells && ctx.warning_count == 0);
        fflow_free_all(&ctx);
    }
}

/* A slanted fault elsewhere keeps the cells at the well round, and so too large for this gap. */
static void a_fault_within_a_cell_of_a_bore_is_warned_of(void)
{
    const fflow_well well = {.at = {0.495, 0.5}, .radius = 1e-4, .rate = 1, .is_vertical = 1};
    const fflow_fault faults[] = {
        {.trace = {.points = (double[]){0.5, -1, 0.5, 2}, .point_count = 2}},
        {.shape = {.points = (double[]){0.7, -1, -1, 0.7, 3, -1, 0.9, 0.5, 5}, .point_count = 3},
         .transmissibility = 1}};
    fflow_problem problem = around_well(3, 0.5, FFLOW_SPLIT, &well);
    listener l;
    fflow_solution *s;
    problem.tip_size = 1;
    problem.faults = faults;
    problem.fault_count = 2;
    REQUIRE_OK(&l.ctx, fflow_solve(listen_to(&l), &problem, &s));
    CHECK_CONTAINS(l.warning, "well 1 is nearer to a fault than its cells can show");
    fflow_free_all(&l.ctx);
}

static void *resize_until(void *user, void *block, size_t old_size, size_t new_size)
{
    int *left = user;
    (void)old_size;
    if (new_size == 0) {
        free(block);
        return NULL;
    }
    return --*left == 0 ? NULL : realloc(block, new_size);
}

static void a_failed_allocation_leaves_nothing_behind(void)
{
    const int step = getenv("BORE_NETWORKS") ? 1 : 13;
    field f;
    make_field(&f, 2, FFLOW_MIXED);
    f.wells[0].radius = f.wells[1].radius = 0.2;
    for (int count = 1, left = 0; left <= 0; count += step) {
        fflow_context ctx = {.resize = resize_until, .user = &left};
        fflow_solution *s;
        left = count;
        fflow_status status = fflow_solve(&ctx, &f.problem, &s);
        CHECK(status == FFLOW_OK || (status == FFLOW_OUT_OF_MEMORY && left <= 0));
        fflow_free(&ctx, s);
        CHECK(ctx.bytes == 0);
    }
}

/* The dissipation is the rate times the well's pressure. */
static void the_bounds_close_in_on_a_bore(void)
{
    for (int i = 0; i < 4; ++i) {
        int dim = 2 + i / 2;
        fflow_well well = {.at = {0.43, 0.6},
                           .radius = 1e-3,
                           .is_vertical = 1,
                           .rate = i % 2,
                           .pressure = 1 - i % 2,
                           .control = i % 2 ? FFLOW_AT_RATE : FFLOW_AT_PRESSURE};
        fflow_problem problem = around_well(dim, 0.25, FFLOW_SPLIT, &well);
        fflow_context ctx = {0};
        fflow_solution *s;
        double exact = pow(rectangle_pressure(1, 1, 0.43, 0.6, 1e-3), i % 2 ? 1 : -1), squares = 0;
        problem.sizes[2] = dim - 2;
        problem.options.accuracy = dim == 2 ? 0.004 : 0.02;
        problem.options.estimate = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_BETWEEN(exact, s->bounds->lower, s->bounds->upper);
        CHECK_NEAR(s->wells[0].rate * s->wells[0].pressure / exact, 1, problem.options.accuracy);
        CHECK(!s->bounds->is_guaranteed && s->estimate->error <= problem.options.accuracy);
        for (int cell = 0; cell < s->mesh->cell_count; ++cell)
            squares += s->cell_errors[cell] * s->cell_errors[cell];
        CHECK_NEAR(squares / (s->bounds->upper - s->bounds->lower), 1, 1e-3);
        if (getenv("BORES_VERBOSE"))
            printf("%d cells: %g < %g < %g\n", s->mesh->cell_count, s->bounds->lower, exact,
                   s->bounds->upper);
        fflow_free_all(&ctx);
    }
}

/* A bore at a pressure and one at a rate, among barriers and conduits. The first is often on one.
 */
static void check_network(int dim, int seed)
{
    network n;
    fflow_problem problem = random_network(&n, dim, seed);
    double screen[6];
    fflow_well wells[] = {{.is_vertical = 1, .control = FFLOW_AT_PRESSURE, .pressure = 2},
                          {.rate = -1}};
    for (int f = 0; f < n.count; ++f) {
        n.faults[f].thickness = 1e-3;
        n.faults[f].permeability_along = pick(&n, 2) * pow(10, uniform(&n.state, 0, 7));
        n.faults[f].transmissibility += 1e-3;
    }
    for (int i = 0; i < 6; ++i)
        screen[i] = wells[i / 3].at[i % 3] = uniform(&n.state, 0.1, 0.9);
    for (int i = 0, is_on = pick(&n, 2); is_on && i < 2; ++i)
        wells[0].at[i] = fmin(fmax((n.points[0][i] + n.points[0][dim + i]) / 2, 0.1), 0.9);
    for (int w = 0; w < 2; ++w) {
        wells[w].radius = pow(10, uniform(&n.state, -4, -2));
        wells[w].skin = uniform(&n.state, 0, 3);
    }
    wells[1].screen =
        (fflow_shape){.points = dim == 3 ? screen : NULL, .point_count = 2 * (dim - 2)};
    problem.wells = wells;
    problem.well_count = 2;
    for (int i = 0; i < 2; ++i) {
        fflow_context ctx = {0};
        fflow_solution *s;
        problem.options.method = i ? FFLOW_SPLIT : general_methods[seed % 2];
        problem.options.bounds = i;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        double out = s->boundaries[0].outflow + s->boundaries[1].outflow,
               power = 2 * s->wells[0].rate - s->wells[1].pressure - s->boundaries[0].outflow;
        CHECK_NEAR(out, s->wells[0].rate - 1,
                   1e-6 * (1 + fabs(s->wells[0].rate) + fabs(s->boundaries[0].outflow)));
        CHECK(s->wells[1].pressure < 2 && s->iterations < 400 && s->imbalance < 1e-6);
        if (i)
            CHECK_BETWEEN(power, s->bounds->lower * (1 - s->bounds->gap),
                          s->bounds->upper * (1 + s->bounds->gap));
        if (getenv("BORES_VERBOSE"))
            printf(
                "%dD seed %d: %d cells, %d iterations, %d warnings, rate %g pressure %g gap %g\n",
                dim, seed, s->mesh->cell_count, s->iterations, ctx.warning_count, s->wells[0].rate,
                s->wells[1].pressure, i ? s->bounds->gap : 0);
        fflow_free_all(&ctx);
    }
}

static void bores_in_random_networks_converge_and_balance(void)
{
    int count = from_environment("BORE_NETWORKS", 2);
    for (int seed = 0; seed < count + count / 5; ++seed)
        check_network(seed < count ? 2 : 3, seed);
}

int main(void)
{
    RUN(a_bad_well_is_refused_with_its_cause);
    RUN(a_well_at_a_pressure_holds_its_compartment);
    RUN(a_bore_is_hydrostatic);
    RUN(derivatives_match_differences);
    RUN(a_prepared_solver_follows_its_wells);
    RUN(a_fault_within_a_cell_of_a_bore_is_warned_of);
    RUN(a_failed_allocation_leaves_nothing_behind);
    RUN(the_bounds_close_in_on_a_bore);
    RUN(bores_in_random_networks_converge_and_balance);
    return CHECK_EXIT_STATUS;
}

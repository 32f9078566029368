/* Flows that are linear on each side of plane faults. Every method has them exactly. */
#include "problems.h"

#define EXACT 3e-8

/* Runs a check for each general method in 1D, 2D and 3D, on a mesh that no fault is aligned with.
 */
static void everywhere(void (*check)(fflow_context *ctx, fflow_problem problem, int dim))
{
    for (int dim = 1; dim <= 3; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m) {
            fflow_context ctx = {0};
            int before = check_failures;
            check(&ctx, unit_problem(dim, dim == 3 ? 0.13 : 0.06, general_methods[m]), dim);
            if (check_failures > before)
                printf("    in %dD with method %d\n", dim, general_methods[m]);
            fflow_free_all(&ctx);
        }
}

/* u = dp / (L / k + 1 / t) / viscosity */
static void check_plain(fflow_context *ctx, fflow_problem problem, int dim)
{
    static const double transmissibilities[] = {0, 1e-6, 0.7, 1e4, 1e300};
    fflow_rock rock = {.permeability = 2};
    problem.rocks = &rock;
    problem.rock_count = problem.fault_count = 1;
    problem.viscosity = 0.5;
    for (int i = 0; i < COUNT(transmissibilities); ++i) {
        double points[12], t = transmissibilities[i], u = t == 0 ? 0 : 2 / (0.5 + 1 / t);
        fflow_fault fault = crossing_fault(dim, 0.37, 0, 0, t, points);
        problem.faults = &fault;
        fflow_solution *s;
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        double slack = (t == 0 ? 1e-12 : u * (t < 1e-3 ? 10 : 1) * EXACT) + 1e-13;
        CHECK_NEAR(s->boundaries[1].outflow, u, slack);
        CHECK_NEAR(s->boundaries[0].outflow, -u, slack);
        CHECK_NEAR(s->faults[0].flux, u, 10 * slack);
        CHECK_NEAR(s->faults[0].mean_jump, 1 - u / 4, 3 * EXACT);
        CHECK_NEAR(s->faults[0].measure, 1, 1e-12);
        CHECK_NEAR(sample_at(s, 0.2, 0.4, 0.6).pressure, 1 - 0.2 * u / 4, 3 * EXACT);
        CHECK_NEAR(sample_at(s, 0.9, 0.4, 0.6).velocity[0], u, 100 * EXACT);
        CHECK(ctx->warning_count == 0);
    }
}

static void one_fault(void)
{
    everywhere(check_plain);
}

/* A uniform velocity u crosses a leaning fault in anisotropic rock: p = g . x - [x ahead] u . n /
 * t. */
typedef struct oblique {
    double gradient[3], normal[3], jump;
} oblique;

static void oblique_pressure(void *user, const double *x, double *value)
{
    const oblique *o = user;
    double height = 0;
    *value = 0;
    for (int i = 0; i < 3; ++i) {
        *value += o->gradient[i] * x[i];
        height += o->normal[i] * (x[i] - 0.5);
    }
    *value -= height > 0 ? o->jump : 0;
}

/* Inflows on all sides but the two ends, since the pressure there has no single value at the fault.
 */
static void check_oblique(fflow_context *ctx, fflow_problem problem, int dim)
{
    static const double k[3][3] = {{2, 0.5, 0.1}, {0.5, 1, -0.2}, {0.1, -0.2, 0.7}};
    double lean_y = dim > 1 ? 0.31 : 0, lean_z = dim > 2 ? -0.17 : 0,
           length = sqrt(1 + lean_y * lean_y + lean_z * lean_z);
    oblique o = {{-1, dim > 1 ? 0.4 : 0, dim > 2 ? 0.3 : 0},
                 {1 / length, -lean_y / length, -lean_z / length},
                 0};
    double points[12], u[3] = {0, 0, 0};
    fflow_rock rock = {0};
    for (int i = 0; i < dim; ++i)
        for (int j = 0; j < dim; ++j) {
            rock.permeability_tensor[i][j] = k[i][j];
            u[i] -= k[i][j] * o.gradient[j];
            o.jump -= k[i][j] * o.gradient[j] * o.normal[i] / 3;
        }
    fflow_fault fault = crossing_fault(dim, 0.5, lean_y, lean_z, 3, points);
    fflow_boundary sides[6];
    surround(&problem, sides, (fflow_boundary){.kind = FFLOW_INFLOW});
    for (int i = 0; i < 2 * dim; ++i) {
        sides[i].kind = i < 2 ? FFLOW_PRESSURE : FFLOW_INFLOW;
        sides[i].value = i < 2 ? -i * o.jump : i % 2 ? -u[i / 2] : u[i / 2];
        if (i < 2)
            memcpy(sides[i].gradient, o.gradient, sizeof o.gradient);
    }
    problem.rocks = &rock;
    problem.faults = &fault;
    problem.rock_count = problem.fault_count = 1;
    fflow_solution *s;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(pressure_error(s, oblique_pressure, &o, 300), 0, EXACT);
    CHECK_NEAR(s->faults[0].measure, length, 1e-12);
    CHECK_NEAR(s->faults[0].mean_jump, o.jump, EXACT);
    CHECK_NEAR(s->faults[0].flux, 3 * o.jump * length, 10 * EXACT);
    CHECK_NEAR(s->boundaries[1].outflow, u[0], 10 * EXACT);
    for (int i = 0; i < dim; ++i)
        CHECK_NEAR(sample_at(s, 0.52, 0.3, 0.7).velocity[i], u[i], 1e-6);
}

static void oblique_fault_in_anisotropic_rock(void)
{
    everywhere(check_oblique);
}

/* Layers in series, the tight one thinner than a cell, with a contrast of 1e8. */
static void check_layers(fflow_context *ctx, fflow_problem problem, int dim)
{
    fflow_rock rocks[] = {{.permeability = 1e-12},
                          {.box = {dim, {0.41, -1, -1}, {0.43, 2, 2}}, .permeability = 1e-20},
                          {.box = {dim, {0.8, 0, 0}, {1, 1, 1}}, .permeability = 3e-13}};
    double points[12], u = 1 / (0.78 / 1e-12 + 0.02 / 1e-20 + 0.2 / 3e-13 + 1 / 1e-18);
    fflow_fault fault = crossing_fault(dim, 0.6, 0, 0, 1e-18, points);
    problem.rocks = rocks;
    problem.rock_count = 3;
    problem.faults = &fault;
    problem.fault_count = 1;
    fflow_solution *s;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow / u, 1, 1e-7);
    CHECK_NEAR(s->boundaries[0].outflow / u, -1, 3e-7);
    CHECK_NEAR(s->faults[0].mean_jump, u / 1e-18, EXACT);
}

static void layers_of_great_contrast(void)
{
    everywhere(check_layers);
}

static void check_overlap(fflow_context *ctx, fflow_problem problem, int dim)
{
    static const double gaps[] = {0, 1e-12, 1e-6, 1e-3};
    for (int i = 0; i < COUNT(gaps); ++i) {
        double first[12], second[12];
        fflow_fault faults[] = {crossing_fault(dim, 0.37, 0, 0, 0.5, first),
                                crossing_fault(dim, 0.37 + gaps[i], 0, 0, 0.25, second)};
        problem.faults = faults;
        problem.fault_count = 2;
        fflow_solution *s;
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow, 1 / 7.0, EXACT);
        CHECK_NEAR(s->faults[0].flux, 1 / 7.0, EXACT);
        CHECK_NEAR(s->faults[1].flux, 1 / 7.0, EXACT);
    }
}

static void resistances_of_overlapping_faults_add(void)
{
    everywhere(check_overlap);
}

/* Gravity along x. At rest the pressure is hydrostatic; an excess of 50 Pa on 3e7 drives a flow. */
static void check_gravity(fflow_context *ctx, fflow_problem problem, int dim)
{
    double points[12];
    fflow_fault fault = crossing_fault(dim, 0.5, 0, 0, 1e-14, points);
    fflow_rock rock = {.permeability = 1e-14};
    fflow_boundary ends[] = {{.name = "xmin", .value = 3e7},
                             {.name = "xmax", .value = 3e7, .gradient = {-9810}}};
    problem.boundaries = ends;
    problem.faults = &fault;
    problem.rocks = &rock;
    problem.fault_count = problem.rock_count = 1;
    problem.density = 1000;
    problem.viscosity = 1e-3;
    problem.gravity[0] = -9.81;
    for (int excess = 0; excess <= 50; excess += 50) {
        fflow_solution *s;
        ends[0].value = 3e7 + excess;
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow / 0.5e-11, excess, excess * EXACT);
        CHECK_NEAR(sample_at(s, 0.3, 0.2, 0.9).pressure, 3e7 - 9810 * 0.3 + excess * 0.85, 1e-5);
        CHECK_NEAR(s->faults[0].mean_jump, excess * 0.5, 1e-5);
    }
}

static void hydrostatic_and_driven_under_gravity(void)
{
    everywhere(check_gravity);
}

/* An inflow q leaves through a Robin boundary: p = outside + q / c there. */
static void check_robin(fflow_context *ctx, fflow_problem problem, int dim)
{
    double points[12];
    fflow_fault fault = crossing_fault(dim, 0.44, 0, 0, 2, points);
    fflow_boundary ends[] = {{.box = {dim, {0, 0, 0}, {0, 1, 1}}, .kind = FFLOW_INFLOW, .value = 3},
                             {.name = "xmax", .kind = FFLOW_ROBIN, .value = 10, .conductance = 4}};
    problem.boundaries = ends;
    problem.faults = &fault;
    problem.fault_count = 1;
    for (int saddle = 0; saddle <= (problem.options.method == FFLOW_MIXED); ++saddle) {
        fflow_solution *s;
        problem.options.saddle_point = saddle;
        problem.options.tolerance = 1e-11;
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow, 3, 1e-7);
        CHECK_NEAR(s->boundaries[0].measure, 1, 1e-12);
        CHECK_NEAR(sample_at(s, 0.1, 0.5, 0.5).pressure, 10 + 0.75 + 2.7 + 1.5, 1e-7);
    }
}

static void inflow_and_robin_boundaries(void)
{
    everywhere(check_robin);
}

/* Between two seals, and with no pressure condition at all, the mean is the floating pressure. */
static void check_islands(fflow_context *ctx, fflow_problem problem, int dim)
{
    double first[12], second[12];
    fflow_fault faults[] = {crossing_fault(dim, 0.3, 0.1, 0, 0, first),
                            crossing_fault(dim, 0.7, 0, 0, 0, second)};
    problem.faults = faults;
    problem.fault_count = 2;
    problem.floating_pressure = 7;
    fflow_solution *s;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK(ctx->warning_count == 1);
    CHECK_NEAR(sample_at(s, 0.5, 0.5, 0.5).pressure, 7, EXACT);
    CHECK_NEAR(sample_at(s, 0.1, 0.5, 0.5).pressure, 1, EXACT);

    fflow_boundary ends[] = {{.name = "xmin", .kind = FFLOW_INFLOW, .value = 1},
                             {.name = "xmax", .kind = FFLOW_INFLOW, .value = -1}};
    problem.boundaries = ends;
    CHECK(fflow_solve(ctx, &problem, &s) == FFLOW_SINGULAR && !s);
    CHECK_CONTAINS(ctx->error.message, "no pressure condition");
    faults[0] = crossing_fault(dim, 0.5, 0, 0, 2, first);
    problem.fault_count = 1;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(sample_at(s, 0.1, 0.5, 0.5).pressure, 7 + 0.25 + 0.4, 1e-7);
}

static void parts_with_no_pressure_condition(void)
{
    everywhere(check_islands);
}

/* A compartment behind two very tight faults takes the pressure that their ratio gives it. */
static void check_tight_compartment(fflow_context *ctx, fflow_problem problem, int dim)
{
    double first[12], second[12];
    fflow_fault faults[] = {crossing_fault(dim, 0.3, 0, 0, 3e-10, first),
                            crossing_fault(dim, 0.7, 0, 0, 1e-10, second)};
    problem.faults = faults;
    problem.fault_count = 2;
    fflow_solution *s;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(sample_at(s, 0.5, 0.5, 0.5).pressure, 0.75, 1e-5);
    CHECK_NEAR(s->boundaries[1].outflow / 0.75e-10, 1, 1e-5);
}

static void tight_compartment_finds_its_level(void)
{
    everywhere(check_tight_compartment);
}

static void banded(void *user, const double *x, double *value)
{
    *value = *(double *)user * (x[1] < 0.5 ? 1 : 3);
}

/* Two bands side by side, whose k and t are in one ratio, share a pressure and do not mix. The data
 * comes by callback, and then by cell and by part on a given mesh. */
static void varying_data_by_callback_and_by_array(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m) {
        fflow_context ctx = {0};
        double k = 2, t = 0.5, by_cell[32];
        fflow_problem problem = unit_problem(2, 0.25, general_methods[m]);
        fflow_mesh *mesh;
        REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
        for (int cell = 0; cell < 32; ++cell) {
            double y = 0;
            for (int c = 0; c < 3; ++c)
                y += mesh->vertices[2 * mesh->cells[3 * cell + c] + 1] / 3;
            by_cell[cell] = y < 0.5 ? 2 : 6;
        }
        fflow_rock rock = {.permeability_field = {.at = banded, .user = &k}};
        fflow_fault fault = {
            .shape = {(double[]){0.29, 0, 0.29, 0.5, 0.29, 0.5, 0.29, 1}, 4, (int[]){2, 2}, 2},
            .transmissibility_field = {.at = banded, .user = &t}};
        problem.rocks = &rock;
        problem.faults = &fault;
        problem.rock_count = problem.fault_count = 1;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow, 2 / (0.5 + 2), EXACT);

        double by_part[] = {0.5, 1.5};
        rock.permeability_field = (fflow_field){.values = by_cell};
        fault.transmissibility_field = (fflow_field){.values = by_part};
        problem.box = (fflow_box){0};
        problem.mesh = mesh;
        problem.size = 0.1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow, 2 / (0.5 + 2), EXACT);
        fflow_free_all(&ctx);
    }
}

int main(void)
{
    RUN(one_fault);
    RUN(oblique_fault_in_anisotropic_rock);
    RUN(layers_of_great_contrast);
    RUN(resistances_of_overlapping_faults_add);
    RUN(hydrostatic_and_driven_under_gravity);
    RUN(inflow_and_robin_boundaries);
    RUN(parts_with_no_pressure_condition);
    RUN(tight_compartment_finds_its_level);
    RUN(varying_data_by_callback_and_by_array);
    return CHECK_EXIT_STATUS;
}

/* The paper's delta, its 1D closed forms, its two stages and its cases. */
#include "problems.h"

static const fflow_delta tilted = {.dim = 3,
                                   .origin = {0.2, -0.1, 0.3},
                                   .axes = {{0.6, 0.8, 0}, {-0.8, 0.6, 0}, {0, 0, 1}},
                                   .lower = {0, -0.2, 0},
                                   .upper = {0, 0.3, 0.4},
                                   .epsilon = 0.05,
                                   .epsilon_tau = 0.02};

/* The trapezium rule on a lattice is exact to rounding for so smooth a function. */
static void delta_integrates_to_the_faults_measure(void)
{
    static const double measures[] = {1, 0.5, 0.2};
    for (int dim = 1; dim <= 3; ++dim) {
        fflow_delta delta = tilted;
        delta.dim = dim;
        delta.axes[0][0] = dim == 1 ? 1 : 0.6;
        double sum = 0, h = 0.025;
        for (int n = 0; n < (int)pow(80, dim); ++n) {
            int i = n % 80, j = n / 80 % 80, k = n / 6400;
            sum += pow(h, dim) *
                   fflow_delta_at(&delta, (double[]){i * h - 0.8, j * h - 1.1, k * h - 0.5}, NULL);
        }
        CHECK_NEAR(sum, measures[dim - 1], 1e-7);
    }
}

static void delta_slopes_match_differences(void)
{
    uint64_t state = 1;
    for (int n = 0; n < 200; ++n) {
        double x[3] = {uniform(&state, 0, 0.4), uniform(&state, -0.3, 0.1),
                       uniform(&state, 0.2, 0.8)},
               slopes[3];
        fflow_delta_at(&tilted, x, slopes);
        for (int axis = 0; axis < 3; ++axis) {
            double ahead[3], behind[3];
            for (int i = 0; i < 3; ++i) {
                ahead[i] = x[i] + 1e-6 * tilted.axes[axis][i];
                behind[i] = x[i] - 1e-6 * tilted.axes[axis][i];
            }
            CHECK_NEAR(
                slopes[axis],
                (fflow_delta_at(&tilted, ahead, NULL) - fflow_delta_at(&tilted, behind, NULL)) /
                    2e-6,
                1e-6);
        }
    }
}

/* L = 10 and t_f = 0.2 give u = 1 / 15, and p_eps = 1 - u x - (u / t_f) H_eps(x). */
static void line_matches_the_closed_forms(void)
{
    static const double epsilons[] = {1, 0.5, 0.01};
    for (int e = 0; e < COUNT(epsilons); ++e) {
        fflow_context ctx = {0};
        fflow_fault fault = {.shape = {.points = (double[]){5}, .point_count = 1},
                             .transmissibility = 0.2};
        fflow_problem problem = unit_problem(1, epsilons[e] / 50, FFLOW_PUBLISHED);
        problem.box.upper[0] = 10;
        problem.faults = &fault;
        problem.fault_count = 1;
        problem.options.epsilon = epsilons[e];
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        for (int k = -40; k <= 40; ++k) {
            double x = 5 + k * (k % 2 ? 0.12 : epsilons[e] / 10),
                   step = erfc((5 - x) / (sqrt(2) * epsilons[e])) / 2;
            CHECK_NEAR(sample_at(s, x, 0, 0).pressure, 1 - x / 15 - step / 3, 1e-4);
            CHECK_NEAR(sample_at(s, x, 0, 0).velocity[0], 1 / 15.0, 1e-4);
        }
        CHECK_NEAR(s->faults[0].mean_jump, 1 / 3.0, 5e-4);
        fflow_free_all(&ctx);
    }
}

/* With t_f = 0.5 right across the unit square, p_eps = 1 - (x + 2 H_eps) / 3. */
static void first_stages_smear_a_slab(void)
{
    for (int is_published = 0; is_published < 2; ++is_published) {
        fflow_context ctx = {0};
        double points[12];
        fflow_fault fault = crossing_fault(2, 0.5, 0, 0, 0.5, points);
        fflow_problem problem = unit_problem(2, 0.0125, FFLOW_IMMERSED);
        problem.faults = &fault;
        problem.fault_count = 1;
        problem.options.epsilon = 0.08;
        fflow_system *system;
        fflow_preconditioner *ilu;
        REQUIRE_OK(&ctx, fflow_system_create(&ctx, &problem,
                                             is_published ? FFLOW_FORM_P1_PUBLISHED
                                                          : FFLOW_FORM_P1_REGULARISED,
                                             &system));
        REQUIRE_OK(&ctx, fflow_ilu_create(&ctx, &system->matrix, FFLOW_DEFAULT_ILU_LEVEL, &ilu));
        static double x[81 * 81];
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_gmres(&ctx, &system->matrix, system->rhs, x,
                                     &(fflow_iteration){.preconditioner = ilu}));
        REQUIRE_OK(&ctx, fflow_system_solution(&ctx, system, x, &s));
        for (int k = 1; k < 20; ++k)
            CHECK_NEAR(sample_at(s, k / 20.0, 0.45, 0).pressure,
                       1 - (k / 20.0 + erfc((0.5 - k / 20.0) / (sqrt(2) * 0.08))) / 3, 2e-3);
        CHECK(s->residual <= 1e-8);
        fflow_free_all(&ctx);
    }
}

static double row_sum(const fflow_system *system, const double *x, const double *w)
{
    static double y[41 * 41];
    double sum = 0;
    fflow_csr_multiply(&system->matrix, x, y);
    for (int i = 0; i < system->matrix.row_count; ++i)
        sum += w[i] * y[i];
    return sum;
}

/* Every term of the weak form. For p = x + y^2 and a w that vanishes on the boundary, integrating
 * by parts gives back the strong form: B(p, w) = (-2 + G + 2 D, w). The fault ends inside w's
 * support, so that dD/dtau counts. With no pressure condition, the unknowns are the vertices in
 * their order. */
static void weak_form_matches_the_strong_form(void)
{
    fflow_context ctx = {0};
    fflow_delta delta = {.dim = 2,
                         .origin = {0.5, 0},
                         .axes = {{1, 0}, {0, 1}},
                         .lower = {0, 0.3},
                         .upper = {0, 0.6},
                         .epsilon = 0.1,
                         .epsilon_tau = 0.04};
    fflow_fault fault = {.shape = {.points = (double[]){0.5, 0.3, 0.5, 0.6}, .point_count = 2},
                         .transmissibility = 0.5};
    fflow_problem problem = {.box = {2, {0, 0}, {1, 1}},
                             .size = 0.025,
                             .tip_size = 0.025,
                             .faults = &fault,
                             .fault_count = 1,
                             .options = {.epsilon = 0.1, .epsilon_tau = 0.04}};
    fflow_system *system;
    fflow_mesh *mesh;
    REQUIRE_OK(&ctx, fflow_system_create(&ctx, &problem, FFLOW_FORM_P1_PUBLISHED, &system));
    REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
    static double p[41 * 41], w[41 * 41];
    double expected = 0, extra = 0;
    if (!CHECK(system->matrix.row_count == COUNT(p) && mesh->vertex_count == COUNT(p)))
        return;
    for (size_t v = 0; v < COUNT(p); ++v) {
        const double *x = mesh->vertices + 2 * v;
        double slopes[2], value = fflow_delta_at(&delta, x, slopes), g = slopes[0] / (0.5 + value);
        p[v] = x[0] + x[1] * x[1];
        w[v] = x[0] * x[0] * sin(PI * x[0]) * sin(PI * x[1]);
        expected += (-2 + g + 2 * g * (x[0] - 0.5)) * w[v] / 1600;
        extra += 2 * g * (x[0] - 0.5) * w[v] / 1600;
    }
    CHECK_NEAR(row_sum(system, p, w), expected, 0.03 * fabs(extra));
    fflow_free_all(&ctx);
}

static void saddle_point_and_hybrid_agree(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        fflow_fault fault;
        fflow_problem problem =
            paper_problem(dim, dim == 2 ? 0.11 : 0.26, FFLOW_MIXED, 0.3, &fault);
        fflow_rock rock = {.permeability_tensor = {{2, 0.3, 0}, {0.3, 1, 0}, {0, 0, 0.5}},
                           .source = 1.5};
        problem.rocks = &rock;
        problem.rock_count = 1;
        problem.options.tolerance = 1e-12;
        problem.options.constant_pressure = 1;
        fflow_solution *hybrid, *saddle;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &hybrid));
        problem.options.saddle_point = 1;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &saddle));
        double pressure, velocity;
        REQUIRE_OK(&ctx, fflow_solution_distance(&ctx, saddle, hybrid, &pressure, &velocity));
        CHECK(pressure < 1e-9 && velocity < 1e-8 && saddle->unknown_count > hybrid->unknown_count);
        CHECK_NEAR(saddle->faults[0].flux, hybrid->faults[0].flux, 1e-9);
        fflow_free_all(&ctx);
    }
}

/* In 1D, RT0 holds the exact velocity for a constant source, and DG0 the exact mean pressure. */
static void dg0_pressure_is_the_exact_mean(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(1, 0.5, FFLOW_MIXED);
    problem.rocks = &(fflow_rock){.source = 2};
    problem.rock_count = problem.options.constant_pressure = 1;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_NEAR(sample_at(s, 0.1, 0, 0).pressure, 1 - 0.25 / 3, 1e-9);
    CHECK_NEAR(sample_at(s, 0.1, 0, 0).velocity[0], 0.2, 1e-9);
    fflow_free_all(&ctx);
}

/* The case turned, scaled and moved to UTM coordinates, on a given mesh and with two faults. */
static void published_does_not_depend_on_the_frame(void)
{
    fflow_context ctx = {0};
    fflow_fault faults[2];
    fflow_problem problem = paper_problem(2, 0.04, FFLOW_PUBLISHED, 2, faults);
    faults[1] = (fflow_fault){.name = "other",
                              .shape = {.points = (double[]){0.4, 0.2, 0.6, 0.5}, .point_count = 2},
                              .transmissibility = 1};
    problem.fault_count = 2;
    problem.tip_size = problem.fault_size = 0.02;
    problem.options.margin = 0.1501;
    fflow_solution *plain, *turned;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &plain));

    fflow_mesh arrays = *plain->mesh;
    double *vertices = malloc(2 * (size_t)arrays.vertex_count * sizeof(double));
    for (size_t v = 0; vertices && v < (size_t)arrays.vertex_count; ++v) {
        vertices[2 * v] =
            5e5 + 100 * (0.96 * arrays.vertices[2 * v] - 0.28 * arrays.vertices[2 * v + 1]);
        vertices[2 * v + 1] =
            4e6 + 100 * (0.28 * arrays.vertices[2 * v] + 0.96 * arrays.vertices[2 * v + 1]);
    }
    arrays.vertices = vertices;
    fflow_fault named[] = {{.name = "main", .transmissibility = 2e-17},
                           {.name = "other", .transmissibility = 1e-17}};
    int ends[2][200], counts[2] = {0, 0};
    for (int i = 0; i < 3 * arrays.cell_count; ++i) {
        int a = arrays.cells[i], b = arrays.cells[i - i % 3 + (i + 1) % 3];
        double x = plain->mesh->vertices[2 * (size_t)a];
        if (x == plain->mesh->vertices[2 * (size_t)b] && (x == 0 || x == 2)) {
            ends[x > 0][counts[x > 0]++] = a;
            ends[x > 0][counts[x > 0]++] = b;
        }
    }
    arrays.groups = (fflow_group[]){
        plain->mesh->groups[0],
        plain->mesh->groups[1],
        {.name = "xmin", .kind = FFLOW_FACES, .members = ends[0], .count = counts[0] / 2},
        {.name = "xmax", .kind = FFLOW_FACES, .members = ends[1], .count = counts[1] / 2}};
    arrays.group_count = 4;
    problem = (fflow_problem){
        .mesh = &arrays,
        .rocks = &(fflow_rock){.permeability = 1e-15},
        .rock_count = 1,
        .faults = named,
        .fault_count = 2,
        .boundaries = unit_drop,
        .boundary_count = 2,
        .options = {.method = FFLOW_PUBLISHED, .margin = 15.01, .linear = FFLOW_GMRES_ILU1}};
    fflow_status status = fflow_solve(&ctx, &problem, &turned);
    free(vertices);
    REQUIRE_OK(&ctx, status);
    CHECK_NEAR(turned->boundaries[1].outflow / 1e-15, plain->boundaries[1].outflow, 1e-6);
    CHECK_NEAR(turned->faults[1].flux / 1e-15, plain->faults[1].flux, 1e-6);
    fflow_free_all(&ctx);
}

static void published_names_its_limits(void)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.1, FFLOW_PUBLISHED, 0, &fault);
    fflow_solution *s;
    CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_UNSUPPORTED && ctx.error.subject == &fault);
    CHECK_CONTAINS(ctx.error.message, "sealed");
    fault.transmissibility = 1;
    problem.rocks = &(fflow_rock){.permeability_tensor = {{1, 0}, {0, 2}}};
    problem.rock_count = 1;
    CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_UNSUPPORTED);
    CHECK_CONTAINS(ctx.error.message, "isotropic");
    problem.rock_count = 0;
    fault.shape = (fflow_shape){.points = (double[]){1, 0.3, 1.1, 0.5, 1, 0.7}, .point_count = 3};
    CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_UNSUPPORTED);
    CHECK_CONTAINS(ctx.error.message, "straight");
    problem = paper_problem(3, 0.3, FFLOW_PUBLISHED, 1, &fault);
    fault.shape.point_count = 3;
    CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_UNSUPPORTED && ctx.bytes == 0);
}

/* A 2 km by 1 km field at UTM coordinates, with a drop of 50 Pa on 30 MPa. */
static void paper_case_in_si_units(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m) {
        fflow_context ctx = {0};
        fflow_fault fault = {
            .shape = {.points = (double[]){501000, 4000300, 501000, 4000700}, .point_count = 2},
            .transmissibility = 0.02 * 1e-17 / 1000};
        fflow_boundary ends[] = {{.name = "xmin", .value = 3e7 + 50},
                                 {.name = "xmax", .value = 3e7}};
        fflow_problem problem = {.box = {2, {5e5, 4e6}, {502000, 4001000}},
                                 .size = 25,
                                 .viscosity = 1e-3,
                                 .rocks = &(fflow_rock){.permeability = 1e-17},
                                 .rock_count = 1,
                                 .faults = &fault,
                                 .fault_count = 1,
                                 .boundaries = ends,
                                 .boundary_count = 2,
                                 .options.method = general_methods[m]};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        double ratio = s->boundaries[1].outflow / (1e-17 / 1e-3 * 50 * PAPER_FLOW_2D_TIGHT);
        if (!CHECK_NEAR(ratio, 1, 2e-3) || getenv("VERBOSE"))
            printf("    method %d: %.5f of the reference\n", general_methods[m], ratio);
        CHECK(s->imbalance <= 1e-8);
        fflow_free_all(&ctx);
    }
}

/* Alone, the first stage has the fault's effect to within a third, on a mesh that ignores it. */
static void regularised_stage_is_rough_but_right(void)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.013, FFLOW_IMMERSED, 0.02, &fault);
    problem.tip_size = problem.size;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve_regularised(&ctx, &problem, &s));
    CHECK(s->mesh->vertex_count == 155 * 78 && s->faults[0].group == -1);
    CHECK_NEAR((0.5 - s->boundaries[1].outflow) / (0.5 - PAPER_FLOW_2D_TIGHT), 1, 0.33);
    CHECK_NEAR(s->faults[0].measure, 0.4, 0.004);
    fflow_free_all(&ctx);
}

static int iterations_for(int dim, double size, fflow_method method, double transmissibility,
                          double contrast)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(dim, size, method, transmissibility, &fault);
    problem.rocks =
        &(fflow_rock){.box = {dim, {0.15, 0.15, 0.15}, {0.4, 0.6, 0.6}}, .permeability = contrast};
    problem.rock_count = 1;
    problem.tip_size = problem.size / 2;
    /* A single solve may first eliminate unknowns, where the contrast is mild. That only helps. */
    fflow_solution *single;
    fflow_solver *solver;
    const fflow_solution *s;
    int count = fflow_solver_create(&ctx, &problem, &solver) == FFLOW_OK &&
                        fflow_solver_solve(&ctx, solver, &problem, &s) == FFLOW_OK
                    ? s->iterations
                    : 1000000;
    CHECK(fflow_solve(&ctx, &problem, &single) == FFLOW_OK && single->iterations <= count + 2);
    fflow_free_all(&ctx);
    return count;
}

static void iterations_do_not_depend_on_the_coefficients(void)
{
    static const double cases[][2] = {{0, 1},   {1e-3, 1}, {1, 1},   {1e3, 1},
                                      {1e8, 1}, {1, 1e6},  {1, 1e-6}};
    for (int dim = 2; dim <= 3; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m) {
            int least = 1000000, most = 0;
            for (int i = 0; i < COUNT(cases); ++i) {
                int count = iterations_for(dim, dim == 2 ? 0.025 : 0.07, general_methods[m],
                                           cases[i][0], cases[i][1]);
                least = count < least ? count : least;
                most = count > most ? count : most;
            }
            if (!CHECK(most <= 2 * least && most <= 40) || getenv("VERBOSE"))
                printf("    %dD, method %d: %d to %d iterations\n", dim, general_methods[m], least,
                       most);
        }
}

/* What leaks from this inclusion is below a float's rounding of the couplings inside it. */
static void single_precision_copes_with_a_very_permeable_inclusion(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m)
        CHECK(iterations_for(2, 0.01, general_methods[m], 1, 1e9) <= 50);
}

/* By parts, the integral of u_x is that of x u.n over the boundary, less that of x div u. An RT0
 * field's divergence is uniform in the well's cell. */
static void the_second_stage_balances_a_well(void)
{
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.1, FFLOW_PUBLISHED, 2, &fault);
    fflow_well well = {.at = {0.612, 0.431}, .rate = 0.7};
    problem.wells = &well;
    problem.well_count = 1;
    problem.options.margin = 3;
    fflow_context ctx = {0};
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    fflow_sample at_well = {0};
    CHECK(fflow_solution_probe(s, well.at, &at_well));
    double integral = 0;
    for (size_t cell = 0; cell < (size_t)s->mesh->cell_count; ++cell) {
        const int *v = s->mesh->cells + 3 * cell;
        const double *a = s->mesh->vertices + 2 * (size_t)v[0],
                     *b = s->mesh->vertices + 2 * (size_t)v[1],
                     *c = s->mesh->vertices + 2 * (size_t)v[2];
        double area = fabs((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2;
        integral += area * s->cell_velocities[2 * cell];
        integral += cell == (size_t)at_well.cell ? well.rate * (a[0] + b[0] + c[0]) / 3 : 0;
    }
    CHECK_NEAR(integral, 2 * s->boundaries[1].outflow, 1e-6);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(the_second_stage_balances_a_well);
    RUN(delta_integrates_to_the_faults_measure);
    RUN(delta_slopes_match_differences);
    RUN(line_matches_the_closed_forms);
    RUN(first_stages_smear_a_slab);
    RUN(weak_form_matches_the_strong_form);
    RUN(saddle_point_and_hybrid_agree);
    RUN(dg0_pressure_is_the_exact_mean);
    RUN(published_does_not_depend_on_the_frame);
    RUN(published_names_its_limits);
    RUN(paper_case_in_si_units);
    RUN(regularised_stage_is_rough_but_right);
    RUN(iterations_do_not_depend_on_the_coefficients);
    RUN(single_precision_copes_with_a_very_permeable_inclusion);
    return CHECK_EXIT_STATUS;
}

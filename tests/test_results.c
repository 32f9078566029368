/* Each field of a solution against a closed form, or against what the others say it must be. */
#include "plain_paper.h"

static const fflow_method all_methods[] = {FFLOW_IMMERSED, FFLOW_PUBLISHED, FFLOW_MIXED,
                                           FFLOW_SPLIT};

/* p = 7 + slope . x in rock with K = 3, with a datum, and with or without gravity. */
static void a_linear_pressure_is_exact_in_every_field(void)
{
    for (int n = 0; n < 48; ++n) {
        int dim = 1 + n % 3, has_gravity = n / 3 % 2, is_nodal = n / 6 % 2;
        point slope = {{0.5, dim > 1 ? -0.3 : 0, dim > 2 ? 0.2 : 0}}, weight = {{0}};
        fflow_context ctx = {0};
        fflow_boundary sides[6];
        fflow_problem problem = {.box = {dim, {1, 2, 3}, {3, 3, 4}},
                                 .size = 0.34,
                                 .viscosity = 2,
                                 .density = 1.5,
                                 .rocks = &(fflow_rock){.permeability = 6},
                                 .rock_count = 1,
                                 .options = {.method = all_methods[n / 12],
                                             .tolerance = 1e-12,
                                             .nodal_velocity = is_nodal}};
        problem.gravity[dim - 1] = -2 * has_gravity;
        weight.at[dim - 1] = -3 * has_gravity;
        surround(&problem, sides,
                 (fflow_boundary){.value = 7, .gradient = {slope.at[0], slope.at[1], slope.at[2]}});
        point u = plus((point){{0}}, 3, plus(weight, -1, slope));
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        double error = 0;
        for (int cell = 0; cell < s->mesh->cell_count; ++cell) {
            plain_cell c = cell_of(s->mesh, cell);
            point x = plus(c.centre, 0.5, plus(c.corners[1], -1, c.centre));
            fflow_sample sample = sample_at(s, x.at[0], x.at[1], x.at[2]);
            error += fabs(s->cell_pressures[cell] - 7 - dot(slope, c.centre)) +
                     fabs(sample.pressure - 7 - dot(slope, x));
            for (int k = 0; k <= dim; ++k)
                error +=
                    fabs(s->corner_pressures[cell * (dim + 1) + k] - 7 - dot(slope, c.corners[k]));
            for (int i = 0; i < dim; ++i)
                error += fabs(s->cell_velocities[cell * dim + i] - u.at[i]) +
                         fabs(sample.velocity[i] - u.at[i]);
        }
        for (int b = 0; b < 2 * dim; ++b)
            error +=
                fabs(s->boundaries[b].outflow - (b % 2 ? 1 : -1) * (b < 2 ? 1 : 2) * u.at[b / 2]);
        CHECK_NEAR(error, 0, 1e-6);
        fflow_free_all(&ctx);
    }
}

static void quadratic(void *user, const double *x, double *value)
{
    *value = -(x[0] * x[0] + x[1] * x[1] + (*(int *)user > 2 ? x[2] * x[2] : 0)) / 2;
}

/* With u = x, which RT0 holds, the velocity is exact within each cell. */
static void rt0_velocity_varies_with_a_source(void)
{
    for (int n = 0; n < 8; ++n) {
        static const char *const names[] = {"xmax", "ymax", "zmax"};
        int dim = 2 + n % 2;
        fflow_context ctx = {0};
        fflow_boundary sides[3];
        for (int i = 0; i < 3; ++i)
            sides[i] = (fflow_boundary){.name = names[i], .kind = FFLOW_INFLOW, .value = -1};
        fflow_problem problem = unit_problem(dim, 0.34, FFLOW_MIXED);
        problem.boundaries = sides;
        problem.boundary_count = dim;
        problem.rocks = &(fflow_rock){.source = dim};
        problem.rock_count = 1;
        problem.floating_pressure = 4;
        problem.options = (fflow_options){.method = FFLOW_MIXED,
                                          .tolerance = 1e-12,
                                          .nodal_velocity = n / 2 % 2,
                                          .saddle_point = n / 4};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        fflow_sample sample = sample_at(s, 0.31, 0.72, 0.55);
        CHECK_NEAR(fabs(sample.velocity[0] - 0.31) +
                       fabs(sample.velocity[dim - 1] - (dim == 2 ? 0.72 : 0.55)),
                   0, 1e-8);
        double mean = 0, least = 9, most = -9;
        for (int cell = 0; cell < s->mesh->cell_count; ++cell) {
            plain_cell c = cell_of(s->mesh, cell);
            double exact; /* DG0 is the exact mean, up to a constant */
            quadratic(&dim, c.centre.at, &exact);
            for (int k = 0; k <= dim; ++k) {
                point arm = plus(c.corners[k], -1, c.centre);
                exact -= dot(arm, arm) / (2 * (dim + 1) * (dim + 2));
                mean += c.volume * s->corner_pressures[cell * (dim + 1) + k] / (dim + 1);
            }
            least = fmin(least, s->cell_pressures[cell] - exact);
            most = fmax(most, s->cell_pressures[cell] - exact);
        }
        CHECK(fabs(mean - 4) < 1e-9 && most - least < 1e-8 && s->imbalance < 1e-9);
        fflow_free_all(&ctx);
    }
}

/* Two seals make three rooms. The middle one holds a fault, two wells and no pressure condition. */
static fflow_problem rooms(fflow_method method, fflow_fault faults[3], fflow_rock *rock)
{
    static double points[3][12];
    static const fflow_well wells[] = {{.at = {0.3, 0.45}, .rate = 1},
                                       {.at = {0.7, 0.58}, .rate = -1}};
    static const fflow_boundary sides[] = {
        {.name = "xmin", .kind = FFLOW_ROBIN, .conductance = 2, .value = 5},
        {.name = "xmax", .value = 3},
        {.box = {2, {0, 0}, {0.2, 0}}, .kind = FFLOW_INFLOW, .value = 2}};
    fflow_problem problem = unit_problem(2, 0.1, method);
    for (int f = 0; f < 3; ++f)
        faults[f] = crossing_fault(2, 0.2 + 0.3 * f, 0, 0, f == 1 ? 2 : 0, points[f]);
    *rock = (fflow_rock){.permeability = 1.5};
    problem.faults = faults;
    problem.fault_count = problem.boundary_count = 3;
    problem.boundaries = sides;
    problem.wells = wells;
    problem.well_count = 2;
    problem.rocks = rock;
    problem.rock_count = 1;
    problem.tip_size = 1;
    problem.floating_pressure = 10;
    problem.options.tolerance = 1e-12;
    return problem;
}

static void sealed_rooms_by_every_form(void)
{
    for (int m = 0; m < 5; ++m) {
        listener l;
        fflow_context *ctx = listen_to(&l);
        fflow_fault faults[3];
        fflow_rock rock;
        fflow_problem problem = rooms(m < 3    ? general_methods[m]
                                      : m == 3 ? FFLOW_MIXED
                                               : FFLOW_IMMERSED,
                                      faults, &rock);
        problem.options.saddle_point = m == 3;
        problem.options.linear = m == 4 ? FFLOW_SWEEPS : FFLOW_LINEAR_AUTO;
        fflow_solution *s;
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        CHECK_CONTAINS(l.warning, "reaches 1 part of");
        CHECK_NEAR(s->faults[1].flux, 1, 1e-8);
        CHECK_NEAR(s->faults[1].mean_jump, 0.5, 1e-8);
        CHECK_NEAR(s->boundaries[0].outflow, 0.4, 1e-8);
        CHECK_NEAR(s->boundaries[2].outflow, -0.4, 1e-12);
        double mean = 0, edge = 0;
        for (int cell = 0; cell < s->mesh->cell_count; ++cell) {
            plain_cell c = cell_of(s->mesh, cell);
            for (int k = 0; k < 3 && fabs(c.centre.at[0] - 0.5) < 0.3; ++k)
                mean += c.volume * s->corner_pressures[3 * cell + k] / 3 / 0.6;
        }
        for (int k = 0; k < 10; ++k)
            edge += sample_at(s, 0.8 - 1e-9, 0.05 + 0.1 * k, 0).pressure / 10;
        CHECK_NEAR(mean, 10, 1e-8);
        CHECK_NEAR(s->faults[2].mean_jump, edge - 3, 1e-6);
        fflow_free_all(ctx);
    }
}

/* By central differences, at a point whose pressure is relative to its room's mean. */
static void sensitivities_in_a_sealed_room(void)
{
    for (int m = 0; m < 4; ++m) {
        listener l;
        fflow_context *ctx = listen_to(&l);
        fflow_fault faults[3];
        fflow_rock rock;
        fflow_problem problem = rooms(general_methods[m % 3], faults, &rock);
        problem.options.constant_pressure = m == 3;
        fflow_output output = {.kind = FFLOW_POINT_PRESSURE, .at = {0.305, 0.452}};
        fflow_solver *solver;
        const fflow_solution *s;
        double slopes[4];
        REQUIRE_OK(ctx, fflow_solver_create(ctx, &problem, &solver));
        REQUIRE_OK(ctx, fflow_solver_solve(ctx, solver, &problem, &s));
        REQUIRE_OK(ctx, fflow_solver_sensitivity(ctx, solver, &output, slopes, slopes + 3));
        CHECK_CONTAINS(l.warning, "not meaningful");
        for (int k = 1; k < 4; k += 2) {
            double *value = k == 1 ? &faults[1].transmissibility : &rock.permeability, rise = 0;
            for (int sign = -1; sign <= 1; sign += 2) {
                *value += sign * 1e-4;
                REQUIRE_OK(ctx, fflow_solver_solve(ctx, solver, &problem, &s));
                rise += sign * sample_at(s, output.at[0], output.at[1], 0).pressure;
                *value -= sign * 1e-4;
            }
            CHECK_NEAR(slopes[k], rise / 2e-4, 1e-5);
        }
        fflow_free_all(ctx);
    }
}

/* p = 1 - x against p = 3 - 4 x: the difference is 2 - 3 x, and that of the velocities 3. */
static void distance_has_a_closed_form(void)
{
    for (int dim = 1; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        fflow_problem problem = unit_problem(dim, 0.5, FFLOW_SPLIT);
        fflow_solution *a, *b;
        double pressure, velocity;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &a));
        problem.size = 0.34;
        problem.boundaries =
            (fflow_boundary[]){{.name = "xmin", .value = 3}, {.name = "xmax", .value = -1}};
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &b));
        REQUIRE_OK(&ctx, fflow_solution_distance(&ctx, a, b, &pressure, &velocity));
        CHECK(fabs(pressure - 1) + fabs(velocity - 3) < 1e-7);
        fflow_free_all(&ctx);
    }
}

static void nodal_values_are_plain_means(void)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.25, FFLOW_MIXED, 0.1, &fault);
    problem.tip_size = 1;
    fflow_solution *s;
    static double values[3 * 200], sums[200][4];
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    REQUIRE_OK(&ctx, fflow_solution_at_nodes(&ctx, s, values, values + 200));
    for (size_t i = 0; i < 3 * (size_t)s->mesh->cell_count; ++i) {
        double terms[] = {1, s->corner_pressures[i], s->cell_velocities[i / 3 * 2],
                          s->cell_velocities[i / 3 * 2 + 1]};
        for (int k = 0; k < 4; ++k)
            sums[s->corner_nodes[i]][k] += terms[k];
    }
    for (int node = 0; node < s->node_count; ++node)
        for (int k = 1; k < 4; ++k)
            CHECK_NEAR(values[k == 1 ? node : 198 + 2 * node + k], sums[node][k] / sums[node][0],
                       1e-12);
    fflow_free_all(&ctx);
}

/* Each cell's squared error is the dissipation of the difference of `split` and `mixed` in it, and
 * half of that on its fault faces. */
static void cell_errors_are_the_two_solutions_difference(void)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.1, FFLOW_SPLIT, 3, &fault);
    problem.boundaries = (fflow_boundary[]){
        {.name = "xmin", .value = 1},
        {.name = "xmax", .kind = FFLOW_ROBIN, .conductance = 2, .gradient = {0, 0.3}}};
    problem.options.bounds = problem.rock_count = 1;
    for (int has_source = 1; has_source >= 0; --has_source) {
        problem.rocks = &(fflow_rock){.permeability = 2, .source = has_source};
        fflow_solution *split, *mixed;
        problem.options.method = FFLOW_SPLIT;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &split));
        problem.options.method = FFLOW_MIXED;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &mixed));
        double sum = 0, extra[2] = {0, 0};
        for (int cell = 0; cell < split->mesh->cell_count; ++cell) {
            plain_cell c = cell_of(split->mesh, cell);
            const double *a = split->cell_velocities + 2 * (size_t)cell,
                         *b = mixed->cell_velocities + 2 * (size_t)cell;
            double own = c.volume * (pow(a[0] - b[0], 2) + pow(a[1] - b[1], 2)) / 2,
                   error = pow(split->cell_errors[cell], 2);
            sum += error;
            if (fabs(c.centre.at[0] - 1) < 0.1)
                extra[c.centre.at[0] > 1] += error - own;
            else if (!has_source && c.centre.at[0] < 1.9)
                CHECK_NEAR(error, own, 1e-10);
        }
        CHECK_NEAR(sum / (split->bounds->upper - split->bounds->lower), 1, 1e-4);
        CHECK(has_source || (extra[0] > 0 && fabs(extra[0] / extra[1] - 1) < 1e-3));
        CHECK_NEAR(split->bounds->gap, split->bounds->upper / split->bounds->lower - 1, 1e-12);
    }
    fflow_free_all(&ctx);
}

/* Across a slab the smeared resistances add up exactly. Along it, the delta takes away the share
 * 1 - (1 - D) / a of the flow, which is integrated here. */
static void the_smeared_problem_has_closed_forms(void)
{
    for (int n = 0; n < 4; ++n) {
        int dim = n < 3 ? n + 1 : 2;
        fflow_context ctx = {0};
        double points[2][12];
        fflow_fault faults[] = {crossing_fault(dim, 0.27, 0, 0, 4, points[0]),
                                crossing_fault(dim, 0.73, 0, 0, 1, points[1])};
        fflow_problem problem = unit_problem(dim, dim == 3 ? 0.025 : 0.01, FFLOW_IMMERSED);
        problem.box.upper[1] = problem.box.upper[2] = 0.05;
        problem.faults = faults;
        problem.fault_count = 2;
        problem.rocks = &(fflow_rock){.permeability_tensor = {{2, 0, 0}, {0, 3, 0}, {0, 0, 5}}};
        problem.rock_count = 1;
        problem.viscosity = 2;
        problem.options.epsilon = 0.05;
        fflow_boundary along_y[] = {{.name = "ymin", .value = 1}, {.name = "ymax"}};
        problem.boundaries = n == 3 ? along_y : unit_drop;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve_regularised(&ctx, &problem, &s));
        double area = pow(0.05, dim - 1), u = 1 / (2 * (0.5 + 0.25 + 1)), along = 0;
        for (int k = 0; k < 1000; ++k) {
            double x = (k + 0.5) / 1000, z = (x - (x < 0.5 ? 0.27 : 0.73)) / 0.05,
                   t = x < 0.5 ? 2 : 0.5;
            double delta = exp(-z * z / 2) / (sqrt(2 * PI) * 0.05);
            along += 1.5 * (1 + z * z * delta / (t + delta)) / (1 + delta / t) / 1000 / 0.05;
        }
        CHECK_NEAR(s->boundaries[1].outflow / (n < 3 ? area * u : along), 1, n == 2 ? 0.03 : 0.005);
        for (int f = 0; n < 3 && f < 2; ++f) {
            CHECK_NEAR(s->faults[f].measure / area, 1, 1e-3);
            CHECK_NEAR(s->faults[f].flux / (area * u), 1, 0.03);
            CHECK_NEAR(s->faults[f].mean_jump * faults[f].transmissibility / (2 * u), 1, 0.03);
        }
        points[n % 2][0] = points[n % 2][dim] = points[n % 2][(size_t)2 * (size_t)dim] =
            points[n % 2][(size_t)3 * (size_t)dim] = 7;
        CHECK(fflow_solve_regularised(&ctx, &problem, &s) == FFLOW_BAD_INPUT &&
              ctx.error.subject == &faults[n % 2]);
        fflow_free_all(&ctx);
    }
}

/* Where two pressures meet at a vertex it takes their mean, and a well on a fault feeds both sides.
 */
static void shared_places(void)
{
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_problem problem = unit_problem(2, 0.25, FFLOW_SPLIT);
    problem.boundaries =
        (fflow_boundary[]){{.name = "xmin", .value = 5}, {.name = "ymin", .value = 2}};
    fflow_solution *s;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(sample_at(s, 0, 0, 0).pressure, 3.5, 1e-12);
    CHECK_CONTAINS(l.warning, "meet at (0, 0)");
    ctx->warning_count = 0;
    double points[12];
    fflow_fault fault = crossing_fault(2, 0.5, 0, 0, 0, points);
    problem.boundaries = unit_drop;
    problem.faults = &fault;
    problem.fault_count = problem.well_count = 1;
    for (int is_on = 0; is_on < 2; ++is_on) {
        problem.wells = &(fflow_well){.at = {is_on ? 0.5 : 0.45, 0.4}, .rate = 2};
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        CHECK(fabs(s->boundaries[1].outflow - is_on) < 1e-7 && ctx->warning_count == is_on);
    }
    CHECK_CONTAINS(l.warning, "on a fault");
    fflow_free_all(ctx);
}

static void a_loose_solve_says_how_far_it_is_from_balance(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(2, 0.25, FFLOW_SPLIT);
    problem.rocks = &(fflow_rock){.source = -0.5};
    problem.wells = &(fflow_well){.at = {0.3, 0.4}, .rate = 2};
    problem.rock_count = problem.well_count = 1;
    fflow_system *system;
    fflow_solution *s;
    double x[15] = {0}, y[15], squares[2] = {0, 0};
    x[7] = 0.3;
    REQUIRE_OK(&ctx, fflow_system_create(&ctx, &problem, FFLOW_FORM_P1_SPLIT, &system));
    REQUIRE_OK(&ctx, fflow_system_solution(&ctx, system, x, &s));
    fflow_csr_multiply(&system->matrix, x, y);
    for (int i = 0; i < 15; ++i) {
        squares[0] += pow(system->rhs[i] - y[i], 2);
        squares[1] += pow(system->rhs[i], 2);
    }
    CHECK_NEAR(s->residual, sqrt(squares[0] / squares[1]), 1e-12);
    double in = 2 - s->boundaries[0].outflow - fmin(s->boundaries[1].outflow, 0),
           out = 0.5 + fmax(s->boundaries[1].outflow, 0);
    CHECK_NEAR(s->imbalance, (in - out) / in, 1e-12);
    fflow_free_all(&ctx);
}

/* For the bounds a well fills its cell, as one at its centre does in `mixed`, where it then
 * dissipates its rate times that cell's pressure. A prepared solver follows the wells as they move.
 */
static void bounds_spread_each_well_over_its_cell(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(2, 0.125, FFLOW_MIXED);
    fflow_well wells[] = {{.at = {0.31, 0.42}, .rate = 2}, {.at = {0.7, 0.21}, .rate = -0.5}};
    problem.boundaries = (fflow_boundary[]){{.name = "xmin"}, {.name = "xmax"}};
    problem.wells = wells;
    problem.options.bounds = 1;
    fflow_solver *solver;
    const fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    for (int step = 0; step < 4; ++step) {
        double dissipation = 0;
        problem.well_count = step == 0 ? 1 : 2;
        wells[step % 2].at[1] += 0.13;
        REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
        for (int w = 0; w < problem.well_count; ++w) {
            const int *corners =
                s->mesh->cells + 3 * (size_t)sample_at(s, wells[w].at[0], wells[w].at[1], 0).cell;
            for (int i = 0; i < 2; ++i) {
                wells[w].at[i] = 0;
                for (int k = 0; k < 3; ++k)
                    wells[w].at[i] += s->mesh->vertices[2 * corners[k] + i] / 3;
            }
        }
        REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
        for (int w = 0; w < problem.well_count; ++w)
            dissipation += wells[w].rate *
                           s->cell_pressures[sample_at(s, wells[w].at[0], wells[w].at[1], 0).cell];
        CHECK_NEAR(s->bounds->upper, dissipation, 1e-7);
        CHECK(s->bounds->lower < dissipation && s->bounds->lower > 0.6 * dissipation &&
              !s->bounds->is_guaranteed);
    }
    fflow_free_all(&ctx);
}

/* A fault's conductance is capped, and the bounds allow for that, even if it has only one face. */
static void bounds_hold_past_the_cap_on_a_conductance(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(1, 0.5, FFLOW_SPLIT);
    problem.faults =
        &(fflow_fault){.shape = {(double[]){0.5}, 1, NULL, 0}, .transmissibility = 1e30};
    problem.fault_count = problem.options.bounds = 1;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(s->bounds->lower <= 1 && s->bounds->upper >= 1 && s->bounds->gap < 1e-5);
    fflow_free_all(&ctx);
}

/* Faults, rocks, boundaries and wells may come in any order. */
static void the_order_of_the_lists_does_not_matter(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m) {
        fflow_context ctx = {0};
        fflow_fault faults[2][3];
        fflow_rock rock;
        fflow_problem problem = rooms(general_methods[m], faults[0], &rock), turned = problem;
        fflow_boundary sides[3];
        faults[0][0].transmissibility = 3;
        for (int i = 0; i < 3; ++i) {
            faults[1][i] = faults[0][2 - i];
            sides[i] = problem.boundaries[2 - i];
        }
        turned.faults = faults[1];
        turned.boundaries = sides;
        turned.wells = (fflow_well[]){problem.wells[1], problem.wells[0]};
        problem.options.bounds = turned.options.bounds = 1;
        fflow_solution *a, *b;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &a));
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &turned, &b));
        for (int i = 0; i < 3; ++i) {
            CHECK_NEAR(a->faults[i].mean_jump, b->faults[2 - i].mean_jump, 1e-9);
            CHECK_NEAR(a->boundaries[i].outflow, b->boundaries[2 - i].outflow, 1e-9);
        }
        CHECK_NEAR(a->bounds->lower, b->bounds->lower, 1e-7);
        CHECK_NEAR(a->bounds->upper, b->bounds->upper, 1e-7);
        fflow_free_all(&ctx);
    }
}

/* The smeared resistance of a slab is the same along whichever axis it lies. */
static void smearing_along_each_axis(void)
{
    static const char *const names[] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};
    for (size_t axis = 0; axis < 3; ++axis) {
        fflow_context ctx = {0};
        double along_x[12], points[12];
        fflow_fault fault = crossing_fault(3, 0.5, 0, 0, 1, along_x);
        for (size_t i = 0; i < 12; ++i)
            points[i - i % 3 + (i + axis) % 3] = along_x[i];
        fault.shape.points = points;
        fflow_boundary sides[] = {{.name = names[2 * axis], .value = 1},
                                  {.name = names[2 * axis + 1]}};
        fflow_problem problem = {.box = {3, {0, 0, 0}, {0.05, 0.05, 0.05}},
                                 .size = 0.025,
                                 .faults = &fault,
                                 .fault_count = 1,
                                 .boundaries = sides,
                                 .boundary_count = 2,
                                 .options.epsilon = 0.08};
        problem.box.upper[axis] = 1;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve_regularised(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow / 0.0025, 0.5, 0.005);
        fflow_free_all(&ctx);
    }
}

int main(void)
{
    RUN(a_linear_pressure_is_exact_in_every_field);
    RUN(rt0_velocity_varies_with_a_source);
    RUN(sealed_rooms_by_every_form);
    RUN(sensitivities_in_a_sealed_room);
    RUN(distance_has_a_closed_form);
    RUN(nodal_values_are_plain_means);
    RUN(cell_errors_are_the_two_solutions_difference);
    RUN(the_smeared_problem_has_closed_forms);
    RUN(shared_places);
    RUN(a_loose_solve_says_how_far_it_is_from_balance);
    RUN(bounds_spread_each_well_over_its_cell);
    RUN(bounds_hold_past_the_cap_on_a_conductance);
    RUN(the_order_of_the_lists_does_not_matter);
    RUN(smearing_along_each_axis);
    return CHECK_EXIT_STATUS;
}

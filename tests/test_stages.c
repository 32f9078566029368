/* The published method, stage by stage, against the plain one of plain_paper.h. */
#include "plain_paper.h"

/* A problem as the library and as the plain method take it. */
typedef struct twin {
    fflow_problem problem;
    fflow_fault faults[2];
    fflow_rock rock;
    double points[2][12];
    plain_problem plain;
    plain_fault plain_faults[2];
} twin;

static void start_twin(twin *t, fflow_box box, double size, double source)
{
    *t = (twin){.problem = unit_problem(box.dim, size, FFLOW_PUBLISHED),
                .rock = {.permeability = 2.5, .source = source},
                .plain = {NULL, t->plain_faults, 0, 2.5, 2, source, 0}};
    t->problem.box = box;
    t->problem.tip_size = 10;
    t->problem.viscosity = 2;
    t->problem.rocks = &t->rock;
    t->problem.rock_count = 1;
    t->problem.faults = t->faults;
    t->problem.options.tolerance = 1e-12;
}

/* A fault from `origin`, `length` long at an angle from the y axis, and in 3D `height` high. */
static plain_fault *add_fault(twin *t, point origin, double angle, double length, double height,
                              double t_f)
{
    int dim = t->problem.box.dim, index = t->problem.fault_count++;
    plain_fault *f = &t->plain_faults[t->plain.fault_count++];
    *f = (plain_fault){
        .origin = origin,
        .axes = {{{cos(angle), -sin(angle), 0}}, {{sin(angle), cos(angle), 0}}, {{0, 0, 1}}},
        .upper = {0, length, height},
        .t_f = t_f,
        .epsilon = t->problem.options.epsilon,
        .epsilon_tau = t->problem.options.epsilon_tau,
        .margin = t->problem.options.margin};
    for (int k = 0; k < 2 * dim - 2; ++k) {
        point x = plus(plus(origin, (k == 1 || k == 2) * length, f->axes[1]), (k > 1) * height,
                       f->axes[2]);
        for (int i = 0; i < dim; ++i)
            t->points[index][k * dim + i] = x.at[i];
    }
    t->faults[index] =
        (fflow_fault){.shape = {t->points[index], 2 * dim - 2, NULL, 0}, .transmissibility = t_f};
    return f;
}

static void set_widths(twin *t, double epsilon, double epsilon_tau, double margin)
{
    t->problem.options.epsilon = epsilon;
    t->problem.options.epsilon_tau = epsilon_tau;
    t->problem.options.margin = margin;
}

/* The largest difference of a system's matrix from the chosen terms, over the free vertices. */
static double matrix_error(const fflow_system *system, const int *vertices,
                           const plain_problem *plain, int terms)
{
    const fflow_csr *a = &system->matrix;
    dense expected = weak_form(plain, terms);
    double error = 0;
    for (int i = 0; i < a->row_count; ++i) {
        double *row = row_of(expected, vertices[i]);
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            row[vertices[a->columns[k]]] -= a->values[k];
        for (int j = 0; j < a->row_count; ++j)
            error = fmax(error, fabs(row[vertices[j]]));
    }
    free(expected.entries);
    return error;
}

/* With the documented rule the matrices agree to rounding. With a far finer one they differ by much
 * less than any one term amounts to. */
static void check_weak_form(twin *t)
{
    fflow_context ctx = {0};
    fflow_system *system;
    fflow_solution *s;
    static double x[1000];
    static int vertices[1000];
    REQUIRE_OK(&ctx, fflow_system_create(&ctx, &t->problem, FFLOW_FORM_P1_PUBLISHED, &system));
    for (int i = 0; i < COUNT(x); ++i)
        x[i] = i + 2;
    REQUIRE_OK(&ctx, fflow_system_solution(&ctx, system, x, &s));
    for (int i = 0; i < s->mesh->cell_count * (s->mesh->dim + 1); ++i)
        if (s->corner_pressures[i] > 1.5)
            vertices[lround(s->corner_pressures[i]) - 2] = s->mesh->cells[i];
    t->plain.mesh = s->mesh;
    CHECK_BETWEEN(matrix_error(system, vertices, &t->plain, ALL_TERMS), 0, 1e-8);
    t->plain.order = s->mesh->dim == 2 ? 16 : 5;
    double error = matrix_error(system, vertices, &t->plain, ALL_TERMS);
    t->plain.order = 0;
    for (int term = 1; term < ALL_TERMS; term *= 2)
        CHECK_BETWEEN(matrix_error(system, vertices, &t->plain, ALL_TERMS - term), 30 * error, 1e9);
    fflow_free_all(&ctx);
}

static void weak_form_term_by_term(void)
{
    twin t;
    start_twin(&t, (fflow_box){2, {0, 0}, {2, 1.5}}, 0.125, 0);
    set_widths(&t, 0.1, 0.05, 0);
    add_fault(&t, (point){{0.8, 0.52}}, 0.4, 0.45, 0, 0.7);
    check_weak_form(&t);
    start_twin(&t, (fflow_box){3, {0, 0, 0}, {1, 1, 1}}, 0.25, 0);
    set_widths(&t, 0.25, 0.1, 0);
    add_fault(&t, (point){{0.4, 0.3, 0.25}}, 0.4, 0.45, 0.5, 3);
    check_weak_form(&t);
}

static void check_cells(const twin *t, const fflow_solution *s, const plain_stage1 *first,
                        const plain_stage2 *second, double tolerance)
{
    static const double weights[2][4] = {{0.2, 0.3, 0.5}, {0.1, 0.2, 0.3, 0.4}};
    const double *lambda = weights[s->mesh->dim - 2];
    double pressure_error = 0, velocity_error = 0;
    for (int cell = 0; cell < s->mesh->cell_count; ++cell) {
        plain_cell c = cell_of(s->mesh, cell);
        point x = {{0}}, u, mean = {{0}};
        double pressure = plain_sample(first, second, &c, cell, lambda, &u), centre[4];
        for (int k = 0; k < c.count; ++k) {
            x = plus(x, lambda[k], c.corners[k]);
            centre[k] = 1.0 / c.count;
        }
        fflow_sample sample = sample_at(s, x.at[0], x.at[1], x.at[2]);
        pressure_error += fabs(sample.pressure - pressure);
        for (int i = 0; i < 3; ++i)
            velocity_error += fabs(sample.velocity[i] - u.at[i]);
        pressure_error +=
            fabs(s->cell_pressures[cell] - plain_sample(first, second, &c, cell, centre, &u));
        for (int k = 0; k < c.count; ++k) /* outside the boxes, a cell's own is not projected */
            mean = plus(mean, -first->pressures[c.vertices[k]], c.gradients[k]);
        for (int i = 0; i < s->mesh->dim; ++i)
            velocity_error += fabs(s->cell_velocities[cell * s->mesh->dim + i] -
                                   (second->firsts[cell] < 0
                                        ? t->plain.permeability / t->plain.viscosity * mean.at[i]
                                        : u.at[i]));
    }
    CHECK_BETWEEN(pressure_error / s->mesh->cell_count, 0, tolerance);
    CHECK_BETWEEN(velocity_error / s->mesh->cell_count, 0, 1e-8);
}

/* What leaves through the side at x = 0, if the boxes hold all of it; else NaN. */
static double boxed_outflow(const fflow_mesh *mesh, const plain_stage2 *second)
{
    double sum = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        plain_cell c = cell_of(mesh, cell);
        for (int k = 0; k < c.count; ++k)
            if (c.count * c.centre.at[0] - c.corners[k].at[0] < 1e-12)
                sum += second->firsts[cell] < 0 ? NAN : second->x[second->firsts[cell] + k];
    }
    return sum;
}

/* The hybridised second stage and the saddle-point one both give the direct solve's result. */
static void check_both_stages(twin *t, double tolerance)
{
    fflow_context ctx = {0};
    fflow_solution *solutions[2];
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &t->problem, &solutions[0]));
    t->problem.options.linear = FFLOW_GMRES_ILU1;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &t->problem, &solutions[1]));
    t->plain.mesh = solutions[0]->mesh;
    plain_stage1 first = solve_stage1(&t->plain);
    plain_stage2 second = solve_stage2(&t->plain, &first);
    double outflow = boxed_outflow(t->plain.mesh, &second);
    for (int i = 0; i < 2; ++i) {
        const fflow_solution *s = solutions[i];
        check_cells(t, s, &first, &second, tolerance);
        for (int f = 0; f < s->fault_count; ++f) {
            CHECK_NEAR(s->faults[f].flux, second.fluxes[f], 1e-8);
            CHECK_NEAR(s->faults[f].mean_jump * s->faults[f].measure * t->plain_faults[f].t_f,
                       second.fluxes[f] * t->plain.viscosity, 1e-8);
        }
        if (!isnan(outflow))
            CHECK_NEAR(s->boundaries[0].outflow, outflow, 1e-8);
        CHECK(s->method == FFLOW_PUBLISHED && s->iterations > 0 && s->residual > 0);
    }
    CHECK(solutions[1]->unknown_count != solutions[0]->unknown_count);
    CHECK(solutions[0]->unknown_count > t->plain.mesh->vertex_count);
    for (int i = 0; i < 3; ++i)
        free(first.velocities[i]);
    free(first.pressures);
    free(second.firsts);
    free(second.x);
    fflow_free_all(&ctx);
}

static void a_slanted_fault_with_a_source(void)
{
    twin t;
    start_twin(&t, (fflow_box){2, {0, 0}, {2, 1.5}}, 0.125, 0.3);
    set_widths(&t, 0.1, 0.04, 0.27);
    add_fault(&t, (point){{0.8, 0.52}}, 0.4, 0.45, 0, 0.7);
    check_both_stages(&t, 1e-8);
}

/* The first box reaches the inlet. The delta is narrow enough to need the finest rule. */
static void two_boxes_that_overlap(void)
{
    twin t;
    start_twin(&t, (fflow_box){2, {0, 0}, {2, 1}}, 0.125, 0);
    set_widths(&t, 0.014, 0.05, 0.41);
    add_fault(&t, (point){{0.25, 0.25}}, 0, 0.5, 0, 20);
    add_fault(&t, (point){{0.9, 0.7}}, 2.6, 0.3, 0, 30);
    check_both_stages(&t, 1e-8);
}

static void a_box_thinner_than_a_cell(void)
{
    twin t;
    start_twin(&t, (fflow_box){2, {0, 0}, {1, 1}}, 0.125, 0);
    set_widths(&t, 0.03, 0.05, 0.06);
    add_fault(&t, (point){{0.5, 0.25}}, 0, 0.5, 0, 5);
    check_both_stages(&t, 1e-8);
}

static void a_rectangle_in_3d(void)
{
    twin t;
    start_twin(&t, (fflow_box){3, {0, 0, 0}, {1.25, 1, 1}}, 0.25, -0.2);
    set_widths(&t, 0.07, 0.1, 0.17);
    add_fault(&t, (point){{0.5, 0.25, 0.25}}, 0, 0.5, 0.25, 3);
    check_both_stages(&t, 1e-8);
}

/* eps = h_f, eps_tau = eps / 4 and a margin of 20 h_f. The box spans the strip, so that it has only
 * flux data and keeps stage 1's mean. At the boundary the fault does not end. */
static void defaults_in_2d(void)
{
    for (int is_reversed = 0; is_reversed < 2; ++is_reversed) {
        twin t;
        start_twin(&t, (fflow_box){2, {0, 0}, {5.5, 0.375}}, 0.125, 0);
        plain_fault *f = add_fault(&t, (point){{2.75, is_reversed ? 0.125 : 0}}, 0, 0.25, 0, 4);
        f->epsilon = 0.125;
        f->epsilon_tau = 0.125 / 4;
        f->margin = 20 * 0.125;
        f->beyond[1][is_reversed] = 100;
        check_both_stages(&t, 1e-7);
    }
}

/* h_f is the mean edge of the fault's triangles, and the margin 10 h_f. */
static void defaults_in_3d(void)
{
    twin t;
    start_twin(&t, (fflow_box){3, {0, 0, 0}, {3.75, 0.5, 0.25}}, 0.25, 0);
    plain_fault *f = add_fault(&t, (point){{0.5, 0, 0}}, 0, 0.25, 0.25, 4);
    f->epsilon = 0.25 * (2 + sqrt(2)) / 3;
    f->epsilon_tau = f->epsilon / 4;
    f->margin = 10 * f->epsilon;
    f->beyond[1][0] = f->beyond[2][0] = f->beyond[2][1] = 100;
    check_both_stages(&t, 1e-8);
}

/* (2.15) and (2.16) with two faults, in rock and fluid that are not unit: u = drop / sum of the
 * resistances, and p falls by u / t_f over each delta's integral. */
static void line_with_two_faults(void)
{
    fflow_context ctx = {0};
    fflow_fault faults[] = {{.shape = {(double[]){0.3}, 1, NULL, 0}, .transmissibility = 4},
                            {.shape = {(double[]){0.7}, 1, NULL, 0}, .transmissibility = 10}};
    fflow_problem problem = unit_problem(1, 1e-4, FFLOW_PUBLISHED);
    problem.rocks = &(fflow_rock){.permeability = 2.5};
    problem.rock_count = 1;
    problem.viscosity = 2;
    problem.faults = faults;
    problem.fault_count = 2;
    problem.options.epsilon = 0.02;
    double u = 1 / (2 * (1 / 2.5 + 1 / 4.0 + 1 / 10.0));
    for (int is_nodal = 0; is_nodal < 2; ++is_nodal) {
        fflow_solution *s;
        problem.options.nodal_velocity = is_nodal;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        for (int k = 1; k < 100; ++k) {
            double x = k / 100.0, resistance = x / 2.5 + erfc((0.3 - x) / (sqrt(2) * 0.02)) / 8 +
                                               erfc((0.7 - x) / (sqrt(2) * 0.02)) / 20;
            CHECK_NEAR(sample_at(s, x, 0, 0).pressure, 1 - 2 * u * resistance, 1e-5);
            CHECK_NEAR(sample_at(s, x, 0, 0).velocity[0], u, 2e-5);
        }
        for (int f = 0; f < 2; ++f) {
            CHECK_NEAR(s->faults[f].flux, u, 2e-5);
            CHECK_NEAR(s->faults[f].mean_jump, 2 * u / faults[f].transmissibility, 2e-5);
            CHECK_NEAR(s->faults[f].measure, 1, 0);
        }
        CHECK_NEAR(s->boundaries[1].outflow, u, 2e-5);
    }
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(a_slanted_fault_with_a_source);
    RUN(two_boxes_that_overlap);
    RUN(a_box_thinner_than_a_cell);
    RUN(a_rectangle_in_3d);
    RUN(defaults_in_2d);
    RUN(defaults_in_3d);
    RUN(weak_form_term_by_term);
    RUN(line_with_two_faults);
    return CHECK_EXIT_STATUS;
}

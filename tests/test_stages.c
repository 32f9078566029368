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
    double mismatch;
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

/* Where the options leave them out, eps = h_f, eps_tau = eps / 4, and the margin is 20 h_f or 10
 * h_f. h_f is the mean edge of a fault's faces, weighted by their area. */
static void use_mesh(twin *t, const fflow_mesh *mesh)
{
    t->plain.mesh = mesh;
    for (plain_fault *f = t->plain_faults; f < t->plain_faults + t->plain.fault_count; ++f) {
        double sum = 0, area = 0;
        for (int cell = 0; cell < mesh->cell_count; ++cell) {
            plain_cell c = cell_of(mesh, cell);
            for (int k = 0; k < c.count; ++k)
                for (int i = 0; i < mesh->dim && fault_of_face(&t->plain, &c, k) == f; ++i) {
                    point edge = plus(c.corners[(k + 1 + i) % c.count], -1,
                                      c.corners[(k + 1 + (i + 1) % mesh->dim) % c.count]);
                    double weight = c.volume * sqrt(dot(c.gradients[k], c.gradients[k]));
                    sum += weight * sqrt(dot(edge, edge));
                    area += weight;
                }
        }
        f->epsilon = f->epsilon > 0 ? f->epsilon : sum / area;
        f->epsilon_tau = f->epsilon_tau > 0 ? f->epsilon_tau : f->epsilon / 4;
        f->margin = f->margin > 0 ? f->margin : (mesh->dim == 2 ? 20 : 10) * sum / area;
    }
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
static void check_weak_form(twin *t, int checks_each_term)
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
    use_mesh(t, s->mesh);
    CHECK_BETWEEN(matrix_error(system, vertices, &t->plain, ALL_TERMS), 0, 1e-8);
    t->plain.order = s->mesh->dim == 2 ? 16 : 5;
    double error = checks_each_term ? matrix_error(system, vertices, &t->plain, ALL_TERMS) : 0;
    t->plain.order = 0;
    for (int term = 1; checks_each_term && term < ALL_TERMS; term *= 2)
        CHECK_BETWEEN(matrix_error(system, vertices, &t->plain, ALL_TERMS - term), 30 * error, 1e9);
    fflow_free_all(&ctx);
}

static void weak_form_term_by_term(void)
{
    twin t;
    start_twin(&t, (fflow_box){2, {0, 0}, {2, 1.5}}, 0.125, 0);
    set_widths(&t, 0.1, 0.05, 0);
    add_fault(&t, (point){{0.8, 0.52}}, 0.4, 0.45, 0, 0.7);
    check_weak_form(&t, 1);
    start_twin(&t, (fflow_box){3, {0, 0, 0}, {1, 1, 1}}, 0.25, 0);
    set_widths(&t, 0.25, 0.1, 0);
    add_fault(&t, (point){{0.4, 0.3, 0.25}}, 0.4, 0.45, 0.5, 3);
    check_weak_form(&t, 1);
}

/* Each part of a fault has a delta of its own, as wide as its uneven faces are on average. */
static void one_fault_in_two_parts(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        twin t;
        start_twin(&t, (fflow_box){dim, {-1, 2, 3}, {0.25, 3, 3.75}}, dim == 2 ? 0.125 : 0.25, 0);
        add_fault(&t, (point){{-0.8, 2.3, dim == 3 ? 3.2 : 0}}, 0.4, 0.45, 0.3, 3);
        add_fault(&t, (point){{-0.2, 2.8, dim == 3 ? 3.1 : 0}}, 3, 0.3, 0.5, 3);
        int count = 2 * dim - 2, sizes[] = {count, count};
        double points[24];
        for (int i = 0; i < 2 * count * dim; ++i)
            points[i] = t.points[i / (count * dim)][i % (count * dim)];
        t.faults[0].shape = (fflow_shape){points, 2 * count, sizes, 2};
        t.problem.fault_count = 1;
        check_weak_form(&t, 0);
    }
}

/* Inactive rock lies along an end of the fault: along all of it, or all but a bit at one corner. */
static void an_end_is_open_only_if_all_of_it_is(void)
{
    for (int bit = 0; bit < 3; ++bit) {
        twin t;
        start_twin(&t, (fflow_box){3, {0, 0, 0}, {1, 1, 1}}, 0.34, 0);
        set_widths(&t, 0.3, 0.1, 0);
        plain_fault *f = add_fault(&t, (point){{0.5, 0.3, 0.2}}, 0, 0.4, 0.6, 3);
        fflow_rock rocks[] = {
            t.rock,
            {.box = {3, {0, 0.7, bit == 1 ? 0.27 : 0}, {1, 1, bit == 2 ? 0.73 : 1}},
             .is_inactive = 1}};
        f->beyond[1][1] = bit == 0 ? 100 : 0;
        t.problem.rocks = rocks;
        t.problem.rock_count = 2;
        check_weak_form(&t, 0);
    }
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

/* The root mean square step between the stages where they meet, over the range of the pressure. */
static double mismatch_of(const plain_problem *p, const plain_stage1 *first,
                          const plain_stage2 *second)
{
    double low = 1e9, high = -1e9, squares = 0, count = 1e-100;
    for (int cell = 0; cell < p->mesh->cell_count; ++cell) {
        plain_cell c = cell_of(p->mesh, cell);
        for (int k = 0, corner = 0; k < c.count; ++k) {
            double row[5] = {0}, value = first->pressures[c.vertices[k]], outer = 0;
            if (second->firsts[cell] >= 0) {
                int other = neighbour(p->mesh, cell, k, &corner);
                add_face_pressure(p, &c, k, 1, row);
                value = 0;
                for (int l = 0; l <= c.count; ++l)
                    value += row[l] * second->x[second->firsts[cell] + l];
                for (int l = 0; l < c.count; ++l)
                    outer += (l != k) * first->pressures[c.vertices[l]] / (c.count - 1);
                count += other >= 0 && second->firsts[other] < 0;
                squares += other >= 0 && second->firsts[other] < 0 ? pow(value - outer, 2) : 0;
            }
            low = fmin(low, value);
            high = fmax(high, value);
        }
    }
    return sqrt(squares / count) / (high - low);
}

/* The hybridised second stage and the saddle-point one both give the direct solve's result. */
static void check_both_stages(twin *t, double tolerance)
{
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_solution *solutions[2];
    REQUIRE_OK(ctx, fflow_solve(ctx, &t->problem, &solutions[0]));
    t->problem.options.linear = FFLOW_GMRES_ILU1;
    REQUIRE_OK(ctx, fflow_solve(ctx, &t->problem, &solutions[1]));
    use_mesh(t, solutions[0]->mesh);
    plain_stage1 first = solve_stage1(&t->plain);
    plain_stage2 second = solve_stage2(&t->plain, &first);
    double outflow = boxed_outflow(t->plain.mesh, &second);
    char words[40];
    t->mismatch = mismatch_of(&t->plain, &first, &second);
    snprintf(words, sizeof words, "differ by %g %% of the p", floor(1000 * t->mismatch) / 10);
    CHECK((strstr(l.first_warning, t->mismatch > 0.03 ? words : "two stages") != NULL) ==
          (t->mismatch > 0.03));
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
        if (t->plain_faults[0].margin > 9)
            CHECK_NEAR(s->boundaries[1].outflow, t->plain.source * s->mesh->measure - outflow,
                       1e-8);
        CHECK(s->method == FFLOW_PUBLISHED && s->iterations > 0 && s->residual > 0);
    }
    CHECK(solutions[1]->unknown_count != solutions[0]->unknown_count);
    CHECK(solutions[0]->unknown_count > t->plain.mesh->vertex_count);
    for (int i = 0; i < 3; ++i)
        free(first.velocities[i]);
    free(first.pressures);
    free(second.firsts);
    free(second.x);
    fflow_free_all(ctx);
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

/* A delta that is wider than its box. The sink takes the pressure below the boundary values. */
static void stages_that_disagree(void)
{
    twin t;
    start_twin(&t, (fflow_box){2, {0, 0}, {1, 1}}, 0.125, -12);
    set_widths(&t, 0.15, 0.1, 0.13);
    add_fault(&t, (point){{0.375, 0.25}}, 0, 0.5, 0, 0.5);
    check_both_stages(&t, 1e-8);
    CHECK_BETWEEN(t.mismatch, 0.03, 1);
}

static void a_rectangle_in_3d(void)
{
    twin t;
    start_twin(&t, (fflow_box){3, {0, 0, 0}, {1.25, 1, 1}}, 0.25, -0.2);
    set_widths(&t, 0.07, 0.1, 0.17);
    add_fault(&t, (point){{0.5, 0.25, 0.25}}, 0, 0.5, 0.25, 3);
    check_both_stages(&t, 1e-8);
}

/* The box spans the strip, so that it has only
 * flux data and keeps stage 1's mean. At the boundary the fault does not end. */
static void defaults_in_2d(void)
{
    for (int is_reversed = 0; is_reversed < 2; ++is_reversed) {
        twin t;
        start_twin(&t, (fflow_box){2, {0, 0}, {5.5, 0.375}}, 0.125, 0);
        plain_fault *f = add_fault(&t, (point){{2.75, is_reversed ? 0.125 : 0}}, 0, 0.25, 0, 4);
        f->beyond[1][is_reversed] = 100;
        check_both_stages(&t, 1e-7);
    }
}

/* The fault's free end is one cell long, between two boundaries. */
static void defaults_in_3d(void)
{
    twin t;
    start_twin(&t, (fflow_box){3, {0, 0, 0}, {3.75, 0.5, 0.25}}, 0.25, 0);
    plain_fault *f = add_fault(&t, (point){{0.5, 0, 0}}, 0, 0.25, 0.25, 4);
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

/* In 1D the default eps is a cell's length. */
static void defaults_in_1d(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(1, 0.05, FFLOW_PUBLISHED);
    problem.faults = &(fflow_fault){.shape = {(double[]){0.5}, 1, NULL, 0}, .transmissibility = 2};
    problem.fault_count = 1;
    fflow_solution *a, *b;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &a));
    problem.options.epsilon = 0.05;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &b));
    CHECK_NEAR(a->faults[0].flux, b->faults[0].flux, 1e-7);
    CHECK_NEAR(a->faults[0].flux,
               (sample_at(a, 0.49, 0, 0).velocity[0] + sample_at(a, 0.51, 0, 0).velocity[0]) / 2,
               1e-12);
    fflow_free_all(&ctx);
}

typedef struct onlooker {
    int task_count, row_count, is_last_definite, solved_task;
} onlooker;

static fflow_status look_on(void *user, const fflow_linear_task *task)
{
    onlooker *o = user;
    fflow_context ctx = {0};
    o->row_count += task->matrix->row_count;
    o->is_last_definite = task->is_positive_definite;
    if (++o->task_count != o->solved_task)
        return FFLOW_UNSUPPORTED;
    return fflow_gmres(&ctx, task->matrix, task->rhs, task->x,
                       &(fflow_iteration){.tolerance = 1e-13, .restart = 300});
}

/* Both systems count, and the second is the saddle-point one only when GMRES is asked for. */
static void each_stage_has_one_system(void)
{
    for (int n = 0; n < 4; ++n) {
        twin t;
        start_twin(&t, (fflow_box){2, {0, 0}, {1, 1}}, 0.125, 0);
        set_widths(&t, 0.1, 0.05, 0.1);
        add_fault(&t, (point){{0.5, 0.25}}, 0, 0.5, 0, 5);
        onlooker o = {.solved_task = 1 + n % 2};
        t.problem.options.linear = n / 2 ? FFLOW_GMRES_ILU1 : FFLOW_LINEAR_AUTO;
        t.problem.options.tolerance = 1e-6;
        t.problem.options.linear_solver = look_on;
        t.problem.options.user = &o;
        fflow_context ctx = {0};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &t.problem, &s));
        CHECK(o.task_count == 2 && o.row_count == s->unknown_count &&
              o.is_last_definite == (n < 2));
        CHECK(s->iterations > 0 && s->residual > 1e-12);
        fflow_free_all(&ctx);
    }
}

/* Gives one unknown of a strip a value of its own, and the rest the exact one, halfway up. */
static fflow_status spoil(void *user, const fflow_linear_task *task)
{
    const double *place_and_value = user;
    int n = task->matrix->row_count;
    for (int i = 0; i < n; ++i)
        task->x[i] = i == (int)place_and_value[0] * (n - 1) ? place_and_value[1] : 1;
    return FFLOW_OK;
}

/* Between pressures 2 apart, with nothing else to drive it, 1 / 2 outside them is a breakdown. */
static void a_pressure_out_of_range_is_a_breakdown(void)
{
    static const double values[] = {2.51, -0.51, 2.49, -0.49};
    for (int n = 0; n < 13; ++n) {
        fflow_context ctx = {0};
        fflow_problem problem = unit_problem(2, 0.5, FFLOW_PUBLISHED);
        fflow_boundary sides[] = {
            {.name = "ymin", .kind = FFLOW_INFLOW, .value = n == 8 ? 1e-3 : 0},
            {.name = "xmin", .value = 5},
            {.name = "xmax", .value = 3}};
        problem.box.upper[1] = 100;
        problem.boundaries = sides;
        problem.boundary_count = 3;
        problem.rocks = &(fflow_rock){.source = 1e-3};
        problem.rock_count = n == 9;
        problem.wells = &(fflow_well){.at = {0.4, 3}, .rate = 1e-3};
        problem.well_count = n == 10;
        problem.options.tolerance = 0.9;
        problem.options.linear_solver = spoil;
        problem.options.user = (double[]){n / 4 % 2, values[n < 8 ? n % 4 : 0]};
        if (n >= 11) /* only one end of the inlet is higher, and enough so */
            sides[1] = (fflow_boundary){.name = "xmin",
                                        .value = n == 11 ? 5.00801 : 4.90801,
                                        .gradient = {0, n == 11 ? -1e-3 : 1e-3}};
        fflow_solution *s;
        CHECK(fflow_solve(&ctx, &problem, &s) ==
              (n < 8 && n % 4 < 2 ? FFLOW_NOT_CONVERGED : FFLOW_OK));
        CHECK(s || strstr(ctx.error.message, "values by 0.51"));
        fflow_free_all(&ctx);
    }
}

/* Other rock is refused where the delta is a thousandth of t or more, and taken beyond that. */
static void rock_must_be_uniform_only_near_a_fault(void)
{
    for (int n = 0; n < 14; ++n) {
        twin t;
        start_twin(&t, (fflow_box){3, {0, 0, 0}, {1, 1, 1}}, 0.5, 0);
        set_widths(&t, 0.04, 0.03, 0.1);
        add_fault(&t, (point){{0.5, 0.4, 0.4}}, 0, 0.2, 0.2, 25);
        int axis = n / 2 % 3;
        double reach = sqrt(2 * log(1 / (sqrt(2 * PI) * 0.04) / (1e-3 * 10))) *
                           (axis ? sqrt(PI) * 0.03 : 0.04) +
                       (axis ? 0.1 : 0);
        fflow_rock rocks[] = {t.rock, {.box = t.problem.box, .permeability = 2.6}};
        if (n < 6)
            rocks[1].box.lower[axis] = 0.5 + reach + (n % 2 ? 0.003 : -0.003);
        else if (n < 12)
            rocks[1].box.upper[axis] = 0.5 - reach - (n % 2 ? 0.003 : -0.003);
        else
            rocks[1] =
                (fflow_rock){.permeability_tensor = {{2, 0, 0}, {0, 2, 0}, {0, 0, n % 2 ? 2 : 3}}};
        t.problem.rocks = rocks;
        t.problem.rock_count = 2;
        fflow_context ctx = {0};
        fflow_system *system;
        CHECK_NEAR(fflow_system_create(&ctx, &t.problem, FFLOW_FORM_P1_PUBLISHED, &system),
                   n % 2 ? FFLOW_OK : FFLOW_UNSUPPORTED, 0);
        fflow_free_all(&ctx);
    }
}

/* Stage 1 is lifted to the mean that is asked for before stage 2 reads it. */
static void a_domain_with_no_pressure_condition(void)
{
    twin t;
    start_twin(&t, (fflow_box){2, {0, 0}, {2, 1.5}}, 0.0625, 0);
    set_widths(&t, 0.06, 0.03, 0.27);
    add_fault(&t, (point){{1, 0.5}}, 0, 0.5, 0, 20);
    t.problem.boundaries = (fflow_boundary[]){{.name = "xmin", .kind = FFLOW_INFLOW, .value = 1},
                                              {.name = "xmax", .kind = FFLOW_INFLOW, .value = -1}};
    t.problem.floating_pressure = 7;
    fflow_context ctx = {0};
    fflow_solution *published, *mixed;
    double pressure, velocity;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &t.problem, &published));
    CHECK(ctx.warning_count == 1);
    t.problem.options.method = FFLOW_MIXED;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &t.problem, &mixed));
    REQUIRE_OK(&ctx, fflow_solution_distance(&ctx, published, mixed, &pressure, &velocity));
    CHECK_BETWEEN(pressure, 0, 0.03);
    t.problem.options.method = FFLOW_PUBLISHED;
    t.problem.options.margin = 10;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &t.problem, &published));
    double mean = 0;
    for (int cell = 0; cell < published->mesh->cell_count; ++cell)
        mean += published->cell_pressures[cell] / published->mesh->cell_count;
    CHECK_NEAR(mean, 7, 1e-9);
    fflow_free_all(&ctx);
}

/* (2.15) holds in the first and last cells too, when the delta is as wide as the line. */
static void a_wide_delta_on_a_line(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(1, 0.01, FFLOW_PUBLISHED);
    problem.faults = &(fflow_fault){.shape = {(double[]){0.5}, 1, NULL, 0}, .transmissibility = 2};
    problem.fault_count = 1;
    problem.options.epsilon = 0.5;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    for (int cell = 0; cell < s->mesh->cell_count; ++cell)
        CHECK_NEAR(s->cell_velocities[cell], 1 / (1 + erf(sqrt(0.5)) / 2), 1e-4);

    /* Any one cell of other rock is then in its reach. */
    fflow_mesh *mesh;
    problem.size = 0.25;
    REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
    problem.mesh = mesh;
    problem.box = (fflow_box){0};
    for (int cell = 0; cell < 4; ++cell) {
        double values[] = {1, 1, 1, 1};
        values[cell] = 2;
        problem.rocks = &(fflow_rock){.permeability_field.values = values};
        problem.rock_count = 1;
        CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_UNSUPPORTED);
    }
    fflow_free_all(&ctx);
}

/* Two triangles that share one vertex, which comes first or last in any order by place. */
static void a_pinched_mesh_is_refused(void)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        fflow_context ctx = {0};
        double vertices[] = {0, 0, 4, 0, 4, 1, 1, 4, 0, 4};
        for (int i = 0; i < COUNT(vertices); ++i)
            vertices[i] *= sign;
        fflow_mesh mesh = {.dim = 2,
                           .vertices = vertices,
                           .vertex_count = 5,
                           .cells = (int[]){0, 1, 2, 0, 3, 4},
                           .cell_count = 2};
        fflow_solution *s;
        CHECK(fflow_solve(&ctx, &(fflow_problem){.mesh = &mesh, .options.method = FFLOW_PUBLISHED},
                          &s) == FFLOW_UNSUPPORTED);
        fflow_free_all(&ctx);
    }
}

static void one_face_in_a_box_that_holds_everything(void)
{
    twin t;
    start_twin(&t, (fflow_box){2, {0, 0}, {1, 0.75}}, 0.25, 0.4);
    set_widths(&t, 0, 0, 10);
    add_fault(&t, (point){{0.5, 0.25}}, 0, 0.25, 0, 5);
    check_both_stages(&t, 1e-8);
}

/* Too slight to show in its length. */
static void a_slight_bend_either_way_is_refused(void)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        fflow_context ctx = {0};
        fflow_fault fault;
        fflow_problem problem = paper_problem(2, 0.25, FFLOW_PUBLISHED, 1, &fault);
        fault.shape = (fflow_shape){(double[]){1, 0.3, 1 + sign * 1e-3, 0.5, 1, 0.7}, 3, NULL, 0};
        fflow_solution *s;
        CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_UNSUPPORTED);
        fflow_free_all(&ctx);
    }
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
    RUN(defaults_in_1d);
    RUN(a_wide_delta_on_a_line);
    RUN(a_domain_with_no_pressure_condition);
    RUN(a_pinched_mesh_is_refused);
    RUN(stages_that_disagree);
    RUN(one_fault_in_two_parts);
    RUN(an_end_is_open_only_if_all_of_it_is);
    RUN(each_stage_has_one_system);
    RUN(a_pressure_out_of_range_is_a_breakdown);
    RUN(rock_must_be_uniform_only_near_a_fault);

    RUN(one_face_in_a_box_that_holds_everything);
    RUN(a_slight_bend_either_way_is_refused);
    return CHECK_EXIT_STATUS;
}

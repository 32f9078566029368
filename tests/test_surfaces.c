/* Triangulated surfaces and fine polylines, against closed forms and against plane polygons. */
#include "mesh_checks.h"
#include "surfaces.h"

static fflow_problem with_fault(fflow_problem problem, const fflow_fault *fault)
{
    problem.faults = fault;
    problem.fault_count = 1;
    return problem;
}

/* A leaky ball in a uniform flow: p = -A x inside, and -x (1 + B (R / r)^dim) outside. */
typedef struct leaky_ball {
    int dim;
    double radius, transmissibility;
} leaky_ball;

static double inner_gradient(const leaky_ball *b)
{
    double t = b->transmissibility * b->radius, n = b->dim - 1;
    return b->dim * t / (b->dim * t + n);
}

static void ball_pressure(void *user, const double *x, double *value)
{
    const leaky_ball *b = user;
    double squared = 0, inner = inner_gradient(b);
    for (int i = 0; i < b->dim; ++i)
        squared += (x[i] - 0.5) * (x[i] - 0.5);
    double ratio = pow(b->radius / sqrt(squared), b->dim);
    *value = (0.5 - x[0]) * (ratio > 1 ? inner : 1 + (1 - inner) / (b->dim - 1) * ratio);
}

static fflow_problem around_ball(leaky_ball *b, double size, fflow_method method,
                                 fflow_boundary *sides, const fflow_fault *fault)
{
    fflow_problem problem = with_fault(unit_problem(b->dim, size, method), fault);
    surround(&problem, sides, (fflow_boundary){.value_field = {.at = ball_pressure, .user = b}});
    return problem;
}

/* The root mean square, at random points that are not beside the jump. */
static double ball_error(const fflow_solution *solution, leaky_ball *b)
{
    uint64_t state = 1;
    double sum = 0, exact;
    for (int count = 0; count < 2000;) {
        double x[3] = {0.5, 0.5, 0.5};
        for (int i = 0; i < b->dim; ++i)
            x[i] = uniform(&state, 0, 1);
        if (fabs(hypot(hypot(x[0] - 0.5, x[1] - 0.5), x[2] - 0.5) - b->radius) < 0.03)
            continue;
        ball_pressure(b, x, &exact);
        sum += pow(sample_at(solution, x[0], x[1], x[2]).pressure - exact, 2);
        ++count;
    }
    return sqrt(sum / 2000);
}

static void leaky_sphere_converges(void)
{
    leaky_ball b = {3, 0.3, 2};
    surface drawn = {0};
    add_ball(&drawn, (ball){{0.5, 0.5, 0.5}, b.radius, 0}, 40);
    fflow_fault fault = {.shape = shape_of(&drawn), .transmissibility = b.transmissibility};
    for (int m = 0; m < 3; ++m) {
        double sizes[] = {1.0 / 8, 1.0 / 16, 0.6 / 16}, errors[3];
        for (int i = 0; i < 3; ++i) {
            fflow_context ctx = {0};
            fflow_boundary sides[6];
            fflow_problem problem = around_ball(&b, sizes[i], general_methods[m], sides, &fault);
            fflow_solution *solution;
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &solution));
            errors[i] = ball_error(solution, &b);
            if (getenv("VERBOSE"))
                printf("size %g: error %g, measure %g\n", sizes[i], errors[i],
                       solution->faults[0].measure / (4 * PI * b.radius * b.radius));
            if (i > 0)
                CHECK_NEAR(solution->faults[0].measure / (4 * PI * b.radius * b.radius), 1, 0.01);
            fflow_free(&ctx, solution);
        }
        CHECK(errors[2] < 1e-3);
        CHECK_BETWEEN(fitted_rate(sizes, errors, 3), 1.7, 2.5);
    }
    free_surface(&drawn);
}

static double *circle_points(double radius, int count)
{
    double *points = malloc((size_t)(count + 1) * 2 * sizeof *points);
    for (int k = 0; points && k <= count; ++k) {
        points[2 * (size_t)k] = 0.5 + radius * cos(2 * PI * (k % count) / count);
        points[2 * (size_t)k + 1] = 0.5 + radius * sin(2 * PI * (k % count) / count);
    }
    return points;
}

/* The cells follow `size`, not the 100,000 points, and refinement returns to the circle. */
static void fine_polyline_costs_no_cells(void)
{
    leaky_ball b = {2, 0.3, 2};
    fflow_fault fault = {
        .shape = {.points = circle_points(b.radius, 100000), .point_count = 100001},
        .transmissibility = b.transmissibility};
    fflow_context ctx = {0};
    fflow_boundary sides[6];
    fflow_problem problem = around_ball(&b, 1.0 / 32, FFLOW_IMMERSED, sides, &fault);
    fflow_solution *solution;
    if (CHECK(fflow_solve(&ctx, &problem, &solution) == FFLOW_OK)) {
        CHECK(solution->mesh->cell_count < 1.1 * 2 * 32 * 32 && ball_error(solution, &b) < 3e-4);
        CHECK_NEAR(solution->faults[0].measure / (2 * PI * b.radius), 1, 1e-3);
    }
    problem = with_fault(unit_problem(2, 0.25, FFLOW_MIXED), &fault);
    problem.options.accuracy = 2e-3;
    if (CHECK(fflow_solve(&ctx, &problem, &solution) == FFLOW_OK)) {
        CHECK(!solution->bounds->is_guaranteed);
        CHECK_NEAR(solution->faults[0].measure / (2 * PI * b.radius), 1, 2e-3);
    }
    fflow_free_all(&ctx);
    free((void *)fault.shape.points);
}

/* x = 0.5 + lean (y - 0.5) + amplitude sin(2 pi y) cos(pi z), from `margin` inside the unit cube.
 */
typedef struct wave {
    double lean, amplitude, margin, shift;
} wave;

static void wave_point(const void *user, double u, double v, double *x)
{
    const wave *w = user;
    x[1] = w->margin + (1 - 2 * w->margin) * u;
    x[2] = w->margin + (1 - 2 * w->margin) * v;
    x[0] = 0.5 + w->shift + w->lean * (x[1] - 0.5) +
           w->amplitude * sin(2 * PI * x[1]) * cos(PI * x[2]);
}

typedef struct outcome {
    double flow;
    fflow_fault_result fault;
    int cell_count, warning_count, is_guaranteed;
} outcome;

static outcome solve_across(fflow_fault fault, double size, fflow_method method)
{
    fflow_context ctx = {0};
    fflow_problem problem = with_fault(unit_problem(3, size, method), &fault);
    fflow_solution *s;
    outcome o = {.flow = NAN};
    problem.tip_size = size / 4;
    problem.options.bounds = size > 0.15;
    if (check_that(fflow_solve(&ctx, &problem, &s) == FFLOW_OK, __FILE__, __LINE__,
                   ctx.error.message))
        o = (outcome){s->boundaries[1].outflow, s->faults[0], s->mesh->cell_count,
                      ctx.warning_count, s->bounds && s->bounds->is_guaranteed};
    fflow_free_all(&ctx);
    return o;
}

static outcome solve_surface(surface *drawn, double transmissibility, double size,
                             fflow_method method)
{
    outcome o =
        solve_across((fflow_fault){.shape = shape_of(drawn), .transmissibility = transmissibility},
                     size, method);
    free_surface(drawn);
    *drawn = (surface){0};
    return o;
}

static void more_triangles_change_nothing(void)
{
    const wave w = {0.2, 0.06, 0.15, 0};
    for (int m = 0; m < 3; ++m) {
        outcome o[2];
        for (int i = 0; i < 2; ++i) {
            surface drawn = {0};
            add_sheet(&drawn, wave_point, &w, i ? 160 : 16, i ? 160 : 16, 0);
            o[i] = solve_surface(&drawn, 0.1, 0.1, general_methods[m]);
        }
        if (getenv("VERBOSE"))
            printf("flow %g, cells %g\n", o[1].flow / o[0].flow,
                   (double)o[1].cell_count / o[0].cell_count);
        CHECK_NEAR(o[1].flow / o[0].flow, 1, 0.005);
        CHECK(o[1].cell_count <= 1.2 * o[0].cell_count && o[1].warning_count == 0);
    }
}

/* It is cut in as the polygon that it fills, whatever its winding, copies and rounding. */
static void triangulated_plane_is_its_polygon(void)
{
    const wave w = {0.3, 0, 0.2, 0};
    double corners[12];
    for (int k = 0; k < 4; ++k)
        wave_point(&w, k == 1 || k == 2, k >= 2, &corners[3 * (size_t)k]);
    outcome polygon = solve_across(
        (fflow_fault){.shape = {.points = corners, .point_count = 4}, .transmissibility = 0.1}, 0.2,
        FFLOW_MIXED);
    for (int kind = 0; kind < 5; ++kind) {
        surface drawn = {0};
        add_sheet(&drawn, wave_point, &w, 9, 7, 0);
        if (kind == 2 || kind == 3)
            add_sheet(&drawn, wave_point, &w, 9, 7, kind == 3);
        for (int i = 1; i < drawn.count; ++i)
            if (kind == 1 ? i % 3 > 0 : i >= 2 * 9 * 7)
                turn_triangle(&drawn, i);
        for (int k = 0; kind == 4 && k < 9 * drawn.count; ++k)
            drawn.points[k] = (float)drawn.points[k];
        outcome o = solve_surface(&drawn, 0.1, 0.2, FFLOW_MIXED);
        CHECK_NEAR(o.fault.measure, 0.36 * sqrt(1.09), 1e-6);
        CHECK_NEAR(o.flow / polygon.flow, 1, 2e-3);
        CHECK_NEAR(o.fault.flux / polygon.fault.flux, 1, 0.03);
        CHECK(o.is_guaranteed == (kind < 4));
    }
}

static void curved_copies_count_once(void)
{
    const wave w = {0.1, 0.05, 0, 0};
    outcome o[4];
    for (int kind = 0; kind < 4; ++kind) {
        surface drawn = {0};
        add_sheet(&drawn, wave_point, &w, 12, 12, 0);
        if (kind >= 2)
            add_sheet(&drawn, wave_point, &w, 12, 12, kind == 3);
        for (int i = 1; i < drawn.count; ++i)
            if (kind == 1 ? i % 2 : i >= 2 * 12 * 12)
                turn_triangle(&drawn, i);
        o[kind] = solve_surface(&drawn, 0.1, 0.2, FFLOW_SPLIT);
        CHECK_NEAR(o[kind].flow / o[0].flow, 1, kind < 3 ? 1e-6 : 0.01);
        CHECK_NEAR(o[kind].fault.flux / o[kind].flow, 1, 1e-6);
        CHECK(!o[kind].is_guaranteed);
    }
}

/* With a tight fault, the flow is t_f times the area, and two walls in one cell halve it. */
static void resistance_is_that_of_the_surface(void)
{
    wave w = {0.5, 0.002, -0.1, 0};
    for (int walls = 1; walls <= 2; ++walls) {
        surface drawn = {0};
        for (int i = 0; i < walls; ++i) {
            w.shift = 0.001 * i;
            add_sheet(&drawn, wave_point, &w, 20, 20, 0);
        }
        outcome o = solve_surface(&drawn, 1e-5, 0.125, FFLOW_MIXED);
        CHECK_NEAR(o.flow / (1e-5 * sqrt(1.25) / walls), 1, 0.005);
    }
}

static void crossing_point(const void *user, double u, double v, double *x)
{
    wave_point(user, u, v, x);
    double first = x[0];
    x[0] = x[1];
    x[1] = first;
}

static void crossing_surfaces_keep_their_measures(void)
{
    const wave w = {0.3, 0.002, -0.1, 0};
    surface drawn = {0};
    add_sheet(&drawn, wave_point, &w, 15, 15, 0);
    add_sheet(&drawn, crossing_point, &w, 15, 15, 0);
    CHECK_NEAR(solve_surface(&drawn, 1, 0.125, FFLOW_SPLIT).fault.measure / (2 * sqrt(1.09)), 1,
               0.005);
}

/* Two plane panels at an angle, and a ball far smaller than the cells. */
static void facets_stay_exact_and_small_sheets_stay(void)
{
    static const double panels[] = {0.3, 0,    0, 0.6, 0.45, 0, 0.6, 0.45, 1, 0.3, 0,    1,
                                    0.6, 0.45, 0, 0.4, 1,    0, 0.4, 1,    1, 0.6, 0.45, 1};
    outcome o =
        solve_across((fflow_fault){.shape = {panels, 8, (int[]){4, 4}, 2}, .transmissibility = 1},
                     0.2, FFLOW_SPLIT);
    CHECK_NEAR(o.fault.measure, hypot(0.3, 0.45) + hypot(0.2, 0.55), 1e-9);
    CHECK(o.is_guaranteed);
    surface drawn = {0};
    add_ball(&drawn, (ball){{0.47, 0.52, 0.55}, 0.004, 0}, 6);
    CHECK_NEAR(solve_surface(&drawn, 1, 0.25, FFLOW_SPLIT).fault.measure / (4 * PI * 0.004 * 0.004),
               1, 0.1);
}

/* A sealed trace with gentle bends, through a 3D box. */
static void trace_is_a_vertical_fault(void)
{
    double points[2 * 21], length = 0;
    for (size_t k = 0; k <= 20; ++k) {
        points[2 * k + 1] = (double)k / 20;
        points[2 * k] = 0.5 + 0.03 * sin(3 * points[2 * k + 1]);
        length += k ? hypot(points[2 * k] - points[2 * k - 2], 0.05) : 0;
    }
    fflow_fault fault = {.trace = {.points = points, .point_count = 21}};
    outcome sealed = solve_across(fault, 0.125, FFLOW_SPLIT);
    CHECK_NEAR(sealed.flow, 0, 1e-12);
    CHECK_NEAR(sealed.fault.measure / length, 1, 1e-3);
    CHECK_NEAR(sealed.fault.mean_jump, 1, 1e-7);
}

static void empty_parts_are_dropped_and_misses_are_told(void)
{
    static const double rows[] = {0.5, 0, 0.5, 0.4, 0.5, 0.4, 0.5, 0.4, 0.5, 0.4, 0.5, 1};
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_fault fault = {.shape = {rows, 6, (int[]){2, 2, 2}, 3}, .transmissibility = 0.1};
    fflow_problem problem = with_fault(unit_problem(2, 0.25, FFLOW_SPLIT), &fault);
    fflow_solution *solution;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &solution));
    CHECK_NEAR(solution->boundaries[1].outflow, 1.0 / 11, 1e-8);
    CHECK(ctx->warning_count == 0);

    surface drawn = {0};
    add_ball(&drawn, (ball){{3, 0.5, 0.5}, 0.3, 0}, 5);
    fault.shape = shape_of(&drawn);
    problem = with_fault(unit_problem(3, 0.25, FFLOW_SPLIT), &fault);
    CHECK(fflow_solve(ctx, &problem, &solution) == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(ctx->error.message, "lies outside the domain");
    fault.may_miss = 1;
    CHECK(fflow_solve(ctx, &problem, &solution) == FFLOW_OK && solution->faults[0].measure == 0);
    add_ball(&drawn, (ball){{0.5, 0.5, 0.5}, 0.3, 0}, 5);
    fault = (fflow_fault){.shape = shape_of(&drawn), .transmissibility = 1};
    CHECK(fflow_solve(ctx, &problem, &solution) == FFLOW_OK);
    CHECK_CONTAINS(l.warning, "1 of its 2 sheets lie outside");
    free_surface(&drawn);
    fflow_free_all(ctx);
}

int main(void)
{
    RUN(leaky_sphere_converges);
    RUN(fine_polyline_costs_no_cells);
    RUN(more_triangles_change_nothing);
    RUN(triangulated_plane_is_its_polygon);
    RUN(curved_copies_count_once);
    RUN(resistance_is_that_of_the_surface);
    RUN(crossing_surfaces_keep_their_measures);
    RUN(facets_stay_exact_and_small_sheets_stay);
    RUN(trace_is_a_vertical_fault);
    RUN(empty_parts_are_dropped_and_misses_are_told);
    return CHECK_EXIT_STATUS;
}

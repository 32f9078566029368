/* Fitted rates of convergence to closed forms. VERBOSE=1 in the environment prints them. */
#include "problems.h"

#define STEPS 3

static void check_rate(const char *name, int dim, fflow_method method, const double *sizes,
                       const double *errors, double least_rate, double largest_error)
{
    double rate = fitted_rate(sizes, errors, STEPS);
    int holds = CHECK_BETWEEN(rate, least_rate, 3) & CHECK(errors[STEPS - 1] < largest_error);
    if (!holds || getenv("VERBOSE"))
        printf("    %s, %dD, method %d: rate %.2f, last error %.2e\n", name, dim, method, rate,
               errors[STEPS - 1]);
}

/* p = (sin(pi x) + x) c(y, z) less a jump at x = 0.4 that is u_x / t there, with c = cos(pi y)
 * cos(pi z). */
#define FAULT_AT 0.4
#define FAULT_T 0.8

static double profile(double x)
{
    return sin(PI * x) + x + (x > FAULT_AT) * (PI * cos(PI * FAULT_AT) + 1) / FAULT_T;
}

static void manufactured_pressure(void *user, const double *x, double *value)
{
    (void)user;
    *value = profile(x[0]) * cos(PI * x[1]) * cos(PI * x[2]);
}

static void manufactured_source(void *user, const double *x, double *value)
{
    int dim = *(int *)user;
    *value =
        PI * PI * (sin(PI * x[0]) + (dim - 1) * profile(x[0])) * cos(PI * x[1]) * cos(PI * x[2]);
}

static double manufactured_velocity_error(const fflow_solution *s, int dim)
{
    uint64_t state = 2;
    double sum = 0;
    for (int n = 0; n < 2000; ++n) {
        double x = uniform(&state, 0, 1), y = uniform(&state, 0, 1),
               z = uniform(&state, 0, dim - 2);
        sum += pow(sample_at(s, x, y, z).velocity[0] +
                       (PI * cos(PI * x) + 1) * cos(PI * y) * cos(PI * z),
                   2);
    }
    return sqrt(sum / 2000);
}

/* Second order in the linear pressure, and first order in DG0's and in the velocity. */
static void check_manufactured(int dim, fflow_options options)
{
    double sizes[STEPS], pressures[STEPS], velocities[STEPS], points[12];
    for (int step = 0; step < STEPS; ++step) {
        fflow_context ctx = {0};
        fflow_problem problem = unit_problem(
            dim, sizes[step] = 1.0 / (dim == 2 ? 8 << step : 6 + 5 * step), options.method);
        fflow_fault fault = crossing_fault(dim, FAULT_AT, 0, 0, FAULT_T, points);
        fflow_rock rock = {.source_field = {.at = manufactured_source, .user = &dim}};
        fflow_boundary ends[] = {{.name = "xmin"},
                                 {.name = "xmax", .value_field.at = manufactured_pressure}};
        problem.options = options;
        problem.boundaries = ends;
        problem.faults = &fault;
        problem.rocks = &rock;
        problem.fault_count = problem.rock_count = 1;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK(s->imbalance <= 1e-8);
        pressures[step] = pressure_error(s, manufactured_pressure, NULL, 2000);
        velocities[step] = manufactured_velocity_error(s, dim);
        fflow_free_all(&ctx);
    }
    check_rate("pressure", dim, options.method, sizes, pressures,
               options.constant_pressure ? 0.9 : 1.8, options.constant_pressure ? 0.2 : 0.04);
    check_rate("velocity", dim, options.method, sizes, velocities,
               options.nodal_velocity ? 1.3 : 0.85, 0.7);
}

/* The subdomain has a fixed width. In layers, it would be most of the coarsest mesh and little of
 * the finest, and the fit would compare two methods. */
static void manufactured_solution_with_a_source(void)
{
    for (int dim = 2; dim <= 3; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m)
            check_manufactured(dim, (fflow_options){.method = general_methods[m], .margin = 0.2});
    check_manufactured(2, (fflow_options){.method = FFLOW_MIXED, .constant_pressure = 1});
    check_manufactured(2, (fflow_options){.method = FFLOW_SPLIT, .nodal_velocity = 1});
}

/* A circle or sphere of radius R with b = k / (t R) and c = d + (d - 1) b, in the far field p = x.
 */
#define RADIUS 0.5
#define BALL_T 1.0

static void ball_pressure(void *user, const double *x, double *value)
{
    int dim = *(int *)user;
    double r = sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]), b = 1 / (BALL_T * RADIUS),
           c = dim + (dim - 1) * b;
    *value = r < RADIUS ? dim / c * x[0] : x[0] * (1 + b / c * pow(RADIUS / r, dim));
}

static double *on_sphere(double *x, int octant, double a, double b, double c)
{
    double scale = RADIUS / sqrt(a * a + b * b + c * c),
           signs[3] = {octant & 1 ? -1 : 1, octant & 2 ? -1 : 1, octant & 4 ? -1 : 1};
    int is_mirrored = signs[0] * signs[1] * signs[2] < 0;
    x[0] = signs[0] * scale * (is_mirrored ? b : a);
    x[1] = signs[1] * scale * (is_mirrored ? a : b);
    x[2] = signs[2] * scale * c;
    return x + 3;
}

/* A polygon of 8 n sides, or an octahedron cut into 8 n^2 triangles and blown up. */
static fflow_shape ball_shape(int dim, int n)
{
    static double points[8 * 256 * 9];
    static int sizes[8 * 256];
    double *x = points;
    for (int k = 0; dim == 2 && k <= 8 * n; ++k) {
        *x++ = RADIUS * cos(k % (8 * n) * PI / (4 * n));
        *x++ = RADIUS * sin(k % (8 * n) * PI / (4 * n));
    }
    if (dim == 2)
        return (fflow_shape){.points = points, .point_count = 8 * n + 1};
    int count = 0;
    for (int octant = 0; octant < 8; ++octant)
        for (int i = 0; i < n; ++i)
            for (int j = 0; i + j < n; ++j)
                for (int is_down = 0; is_down <= (i + j + 1 < n); ++is_down) {
                    x = on_sphere(x, octant, i + 1, j, n - i - j - 1);
                    x = is_down ? on_sphere(x, octant, i + 1, j + 1, n - i - j - 2) : x;
                    x = on_sphere(x, octant, i, j + 1, n - i - j - 1);
                    x = is_down ? x : on_sphere(x, octant, i, j, n - i - j);
                    sizes[count++] = 3;
                }
    return (fflow_shape){points, 3 * count, sizes, count};
}

/* Away from the shell between the ball and its facets, where the side is simply the wrong one. */
static double ball_error(const fflow_solution *s, int dim)
{
    uint64_t state = 3;
    double sum = 0;
    for (int n = 0; n < 4000; ++n) {
        double x[3] = {uniform(&state, -1, 1), uniform(&state, -1, 1),
                       uniform(&state, -1, 1) * (dim - 2)},
               exact;
        ball_pressure(&dim, x, &exact);
        if (fabs(sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]) / RADIUS - 0.95) > 0.05)
            sum += pow(sample_at(s, x[0], x[1], x[2]).pressure - exact, 2);
    }
    return sqrt(sum / 4000);
}

static void check_ball(int dim, fflow_method method)
{
    double sizes[STEPS], errors[STEPS];
    for (int step = 0; step < STEPS; ++step) {
        int n = 4 << step;
        fflow_context ctx = {0};
        fflow_fault fault = {.shape = ball_shape(dim, n), .transmissibility = BALL_T};
        fflow_problem problem = {.box = {dim, {-1, -1, -1}, {1, 1, 1}},
                                 .size = sizes[step] = (dim == 2 ? 0.47 : 0.9) / n,
                                 .faults = &fault,
                                 .fault_count = 1,
                                 .options.method = method};
        fflow_boundary sides[6];
        surround(&problem, sides,
                 (fflow_boundary){.value_field = {.at = ball_pressure, .user = &dim}});
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        errors[step] = ball_error(s, dim);
        CHECK_NEAR(s->faults[0].flux, 0, 1e-7);
        fflow_free_all(&ctx);
    }
    check_rate("ball", dim, method, sizes, errors, 1.7, dim == 2 ? 3e-4 : 3e-3);
}

static void circle_and_sphere(void)
{
    for (int dim = 2; dim <= 3; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m)
            check_ball(dim, general_methods[m]);
}

/* p = Re sqrt(z^2 + a^2) around a sealed segment of half-length a. */
static void segment_pressure(void *user, const double *x, double *value)
{
    double a = *(double *)user, real = x[0] * x[0] - x[1] * x[1] + a * a;
    *value = copysign(sqrt((hypot(real, 2 * x[0] * x[1]) + real) / 2), x[0]);
}

/* The tips' singularity allows first order on a uniform mesh. Grading brings back the second. */
static void check_segment(fflow_method method, int is_graded)
{
    double sizes[STEPS], errors[STEPS], a = 0.5;
    for (int step = 0; step < STEPS; ++step) {
        fflow_context ctx = {0};
        double size = sizes[step] = 0.125 / (1 << step);
        fflow_fault fault = {.shape = {.points = (double[]){0, -a, 0, a}, .point_count = 2}};
        fflow_problem problem = {.box = {2, {-1, -1}, {1, 1}},
                                 .size = size,
                                 .tip_size = is_graded ? size * size : size,
                                 .faults = &fault,
                                 .fault_count = 1,
                                 .options.method = method};
        fflow_boundary sides[6];
        surround(&problem, sides,
                 (fflow_boundary){.value_field = {.at = segment_pressure, .user = &a}});
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        errors[step] = pressure_error(s, segment_pressure, &a, 4000);
        CHECK_NEAR(s->faults[0].mean_jump, -PI * a / 2, 1.5 * size);
        fflow_free_all(&ctx);
    }
    check_rate(is_graded ? "graded segment" : "segment", 2, method, sizes, errors,
               is_graded ? 1.2 : 0.9, is_graded ? 1e-3 : 5e-3);
}

static void sealed_segment(void)
{
    for (int m = 0; m < 2 * COUNT(general_methods); ++m)
        check_segment(general_methods[m / 2], m % 2);
}

/* A well of unit rate in the plane or in space. */
static void well_pressure(void *user, const double *x, double *value)
{
    double r = sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
    *value = *(int *)user == 2 ? -log(r) / (2 * PI) : 1 / (4 * PI * r);
}

static void well_matches_the_fundamental_solution(void)
{
    for (int dim = 2; dim <= 3; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m) {
            fflow_context ctx = {0};
            fflow_well well = {.rate = 1};
            fflow_problem problem = {.box = {dim, {-1, -1, -1}, {1, 1, 1}},
                                     .size = dim == 2 ? 0.03 : 0.125,
                                     .wells = &well,
                                     .well_count = 1,
                                     .options.method = general_methods[m]};
            fflow_boundary sides[6];
            surround(&problem, sides,
                     (fflow_boundary){.value_field = {.at = well_pressure, .user = &dim}});
            fflow_solution *s;
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
            double x[3] = {0.5, -0.3, 0.2 * (dim - 2)}, exact, total = 0;
            well_pressure(&dim, x, &exact);
            CHECK_NEAR(sample_at(s, x[0], x[1], x[2]).pressure / exact, 1, 0.02);
            for (int b = 0; b < 2 * dim; ++b) {
                total += s->boundaries[b].outflow;
                CHECK_NEAR(s->boundaries[b].outflow * 2 * dim, 1, 0.02);
            }
            CHECK_NEAR(total, 1, 1e-8);
            fflow_free_all(&ctx);
        }
}

int main(void)
{
    RUN(manufactured_solution_with_a_source);
    RUN(circle_and_sphere);
    RUN(sealed_segment);
    RUN(well_matches_the_fundamental_solution);
    return CHECK_EXIT_STATUS;
}

/* Random sealed surfaces across a box let nothing through. SURFACES=500 in the environment runs the
 * full set, and FIRST_SEED starts elsewhere. */
#include "mesh_checks.h"
#include "surfaces.h"

typedef enum {
    PLANE,
    WAVY,
    CREASED,
    ON_LATTICE,
    CLOSED,
    BRANCHED,
    KIND_COUNT
} surface_kind;

/* x = at + lean . (y, z) + waves + a crease, in the unit cube. */
typedef struct scene {
    uint64_t state;
    surface_kind kind;
    int divisions;
    double at, lean[2], amplitude, waves[2], crease, overshoot;
} scene;

static int pick(scene *s, int count)
{
    return (int)uniform(&s->state, 0, count);
}

static void sheet_point(const void *user, double u, double v, double *x)
{
    const scene *s = user;
    x[1] = u + s->overshoot * (2 * u - 1);
    x[2] = v + s->overshoot * (2 * v - 1);
    x[0] = s->at + s->lean[0] * (x[1] - 0.5) + s->lean[1] * (x[2] - 0.5) +
           s->amplitude * sin(s->waves[0] * x[1]) * cos(s->waves[1] * x[2]) +
           s->crease * fabs(u - 0.5);
}

/* Three sheets meet along u = 1/2. The main one ends at u = 1/4, so the seal takes
 * this branch too. */
static void branch_point(const void *user, double u, double v, double *x)
{

    sheet_point(user, u / 2, v, x);
    x[0] += 0.15 * (1 - u);
}

static void half_point(const void *user, double u, double v, double *x)
{
    sheet_point(user, 0.25 + 0.75 * u, v, x);
}

static void draw_surface(scene *s, surface *drawn)
{
    int n = (int)pow(101, pow(uniform(&s->state, 0, 1), 1.3));
    s->at = uniform(&s->state, 0.4, 0.6);
    s->overshoot = pick(s, 2) * uniform(&s->state, 0, 0.1);
    for (int i = 0; i < 2; ++i) {
        s->lean[i] = uniform(&s->state, -0.15, 0.15);
        s->waves[i] = uniform(&s->state, 2, 14);
    }
    s->amplitude = s->kind == WAVY || s->kind == BRANCHED ? uniform(&s->state, 0, 0.07) : 0;
    s->crease = s->kind == CREASED ? pow(10, uniform(&s->state, -6, -0.5)) : 0;
    if (s->kind == ON_LATTICE) {
        /* Through vertices, along edges, and across bricks by their diagonals. */
        s->at = floor(s->divisions / 2.0) / s->divisions;
        s->lean[0] = (pick(s, 3) - 1) / 2.0;
        s->lean[1] = 0;
        s->overshoot = 0;
        s->crease = s->lean[0] == 0 ? pick(s, 2) * 0.5 : 0;
        s->amplitude = pick(s, 2) * 0.5 / s->divisions;
        s->waves[0] = s->waves[1] = PI * s->divisions;
        n = s->divisions * (1 + pick(s, 4));
    }
    if (s->kind == CLOSED) {
        ball b = {{s->at, 0.5 + s->lean[0], 0.5 + s->lean[1]}, uniform(&s->state, 0.02, 0.33), 0};
        add_ball(drawn, b, 1 + 2 * n / 5);
    } else if (s->kind == BRANCHED) {
        add_sheet(drawn, half_point, s, 3 * (1 + n / 6), n, pick(s, 2));
        add_sheet(drawn, branch_point, s, 1 + n / 2, n, pick(s, 2));
    } else {
        add_sheet(drawn, sheet_point, s, s->kind == CREASED ? n + n % 2 : n, n, pick(s, 2));
    }
}

/* Scales to the box, rounds as a file would, and turns some triangles over. */
static void save_surface(scene *s, surface *drawn, const fflow_box *box)
{
    int rounding = s->kind == PLANE ? 1 + pick(s, 2) : pick(s, 3), is_mixed = pick(s, 3) == 0;
    double step = pow(10, -pick(s, 4) - 1);
    for (int k = 0; k < 9 * drawn->count; ++k) {
        double x = box->lower[k % 3] + drawn->points[k] * (box->upper[k % 3] - box->lower[k % 3]);
        drawn->points[k] = rounding == 1 ? (float)x : rounding == 2 ? step * rint(x / step) : x;
    }
    for (int i = 0; is_mixed && i < drawn->count; ++i)
        if (pick(s, 2))
            turn_triangle(drawn, i);
}

/* A closed surface keeps its inside at the floating pressure, which the outside never has. */
static int check_seal(const scene *s, const fflow_problem *problem, const fflow_solution *solution)
{
    const fflow_box *box = &problem->box;
    double open_flow = (box->upper[1] - box->lower[1]) * (box->upper[2] - box->lower[2]) /
                       (box->upper[0] - box->lower[0]);
    if (s->kind != CLOSED)
        return CHECK_NEAR(solution->boundaries[0].outflow / open_flow, 0, 1e-9) &
               CHECK_NEAR(solution->boundaries[1].outflow / open_flow, 0, 1e-9);
    double centre[3] = {s->at, 0.5 + s->lean[0], 0.5 + s->lean[1]};
    for (int i = 0; i < 3; ++i)
        centre[i] = box->lower[i] + centre[i] * (box->upper[i] - box->lower[i]);
    return CHECK_NEAR(sample_at(solution, centre[0], centre[1], centre[2]).pressure, 7, 1e-9) &
           CHECK(solution->faults[0].flux == 0);
}

static int check_scene(int seed)
{
    scene s = {.state = (uint64_t)seed, .kind = (surface_kind)(seed % KIND_COUNT)};
    surface drawn = {0};
    s.divisions = 4 + pick(&s, 7);
    double offset = pick(&s, 3) == 0 ? 41234.567 : 0,
           height = pick(&s, 2) ? 1000 : 1000.0 / (3 + pick(&s, 40));
    fflow_problem problem = unit_problem(3, 1000.0 / s.divisions, FFLOW_IMMERSED);
    problem.box = (fflow_box){3, {offset, offset, -height}, {offset + 1000, offset + 1000, 0}};
    problem.sizes[2] = height / s.divisions;
    problem.tip_size = problem.size / 2;
    problem.floating_pressure = 7;
    draw_surface(&s, &drawn);
    save_surface(&s, &drawn, &problem.box);
    fflow_fault fault = {.shape = shape_of(&drawn)};
    problem.faults = &fault;
    problem.fault_count = 1;
    fflow_context ctx = {0};
    int holds = 1;
    for (int m = 0; holds && m < 3; ++m) {
        fflow_solution *solution;
        problem.options.method = general_methods[m];
        holds = check_that(fflow_solve(&ctx, &problem, &solution) == FFLOW_OK, __FILE__, __LINE__,
                           ctx.error.message) &&
                check_seal(&s, &problem, solution) &&
                (m > 0 || check_fills_box(solution->mesh, &problem.box));
        if (holds && getenv("VERBOSE"))
            printf("seed %d: %d triangles, %d cells, %d iterations, flow %g, %d warnings\n", seed,
                   drawn.count, solution->mesh->cell_count, solution->iterations,
                   s.kind == CLOSED ? 0
                                    : fmax(fabs(solution->boundaries[0].outflow),
                                           fabs(solution->boundaries[1].outflow)) /
                                          height,
                   ctx.warning_count);
        fflow_free(&ctx, solution);
    }
    free_surface(&drawn);
    return holds;
}

static void sealed_surfaces_do_not_leak(void)
{
    for (int seed = from_environment("FIRST_SEED", 0),
             end = seed + from_environment("SURFACES", 24);
         seed < end; ++seed)
        if (!check_scene(seed))
            printf("    with seed %d\n", seed);
}

int main(void)
{
    RUN(sealed_surfaces_do_not_leak);
    return CHECK_EXIT_STATUS;
}

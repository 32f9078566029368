/* A slip in a preconditioner leaves the answer right and makes it slow. So these are floors on the
 * digits gained an iteration, and caps on cells and memory, a few per cent from what is reached.
 * VERBOSE=1 prints that. */
#include "problems.h"

#ifdef _OPENMP
#define SLACK 1.2 /* threads sweep in another order, and have work space of their own */
#else
#define SLACK 1.0
#endif

enum {
    PLAIN,
    SEALED,
    OPEN, /* a fault that ties its two sides tightly */
    PATCHY,
    LAYERED, /* anisotropic */
    SLIVERS,
    ROBIN
};

typedef struct effort {
    int dim;
    fflow_method method;
    fflow_linear linear;
    int kind;
    double digits, bytes_a_cell;
} effort;

static const effort efforts[] = {
    {2, FFLOW_SPLIT, FFLOW_LINEAR_AUTO, PLAIN, 0.696, 235},
    {2, FFLOW_SPLIT, FFLOW_LINEAR_AUTO, OPEN, 0.725, 239},
    {2, FFLOW_SPLIT, FFLOW_LINEAR_AUTO, PATCHY, 0.496, 237},
    {2, FFLOW_SPLIT, FFLOW_LINEAR_AUTO, LAYERED, 0.367, 295},
    {2, FFLOW_SPLIT, FFLOW_LINEAR_AUTO, SLIVERS, 0.693, 309},
    {2, FFLOW_SPLIT, FFLOW_CG_IC, PLAIN, 0.107, 191},
    {2, FFLOW_SPLIT, FFLOW_GMRES_ILU1, PLAIN, 0.133, 355},
    {2, FFLOW_IMMERSED, FFLOW_LINEAR_AUTO, PLAIN, 0.600, 265},
    {2, FFLOW_IMMERSED, FFLOW_SWEEPS, SEALED, 0.581, 352},
    {2, FFLOW_IMMERSED, FFLOW_SWEEPS, ROBIN, 0.645, 355},
    {2, FFLOW_IMMERSED, FFLOW_SWEEPS, OPEN, 0.739, 348},
    {2, FFLOW_MIXED, FFLOW_LINEAR_AUTO, OPEN, 0.736, 503},
    {2, FFLOW_MIXED, FFLOW_LINEAR_AUTO, LAYERED, 0.241, 608},
    {3, FFLOW_SPLIT, FFLOW_CG_AMG, PLAIN, 0.853, 170},
    {3, FFLOW_IMMERSED, FFLOW_LINEAR_AUTO, OPEN, 0.588, 342},
    {3, FFLOW_IMMERSED, FFLOW_SWEEPS, PLAIN, 0.398, 351},
    {3, FFLOW_MIXED, FFLOW_LINEAR_AUTO, PLAIN, 0.441, 605},
    {3, FFLOW_SPLIT, FFLOW_LINEAR_AUTO, SLIVERS, 0.785, 414},
};

static void patches(void *user, const double *x, double *value)
{
    (void)user;
    *value = pow(10, 2 * sin(9 * x[0]) * sin(13 * x[1]) + ((int)(7 * x[0]) + (int)(7 * x[1])) % 2);
}

static void check_effort(const effort *e)
{
    fflow_context ctx = {0};
    fflow_fault faults[3];
    double points[2][12], t_f = e->kind == SEALED ? 0 : e->kind == OPEN ? 1e5 : 0.5;
    fflow_problem problem = paper_problem(e->dim, e->dim == 2 ? 0.03 : 0.1, e->method, t_f, faults);
    fflow_rock rock = {.permeability_field.at = e->kind == PATCHY ? patches : NULL};
    if (e->kind == LAYERED)
        rock = (fflow_rock){.permeability_tensor = {{30, 3, 0}, {3, 1, 0}, {0, 0, 1}}};
    faults[1] = crossing_fault(e->dim, 0.72, 0.1, 0.07, 2, points[0]);
    faults[2] = crossing_fault(e->dim, 0.72001, 0.1, 0.07, 2, points[1]);
    fflow_boundary sides[] = {{.name = "xmin", .value = 1},
                              {.name = "xmax", .kind = FFLOW_ROBIN, .conductance = 0.1}};
    problem.boundaries = e->kind == ROBIN ? sides : unit_drop;
    problem.fault_count = e->kind == SLIVERS ? 3 : 1;
    problem.rocks = &rock;
    problem.rock_count = 1;
    problem.tip_size = problem.size / (e->dim == 2 ? 8 : 1.5);
    problem.options.linear = e->linear;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    double digits = -log10(s->residual) / s->iterations,
           bytes = (double)ctx.peak_bytes / s->mesh->cell_count;
    if (!CHECK(digits * SLACK >= e->digits && bytes <= e->bytes_a_cell * SLACK) ||
        getenv("VERBOSE"))
        printf("    row %d: %.4f digits, %.1f bytes\n", (int)(e - efforts), digits, bytes);
    fflow_free_all(&ctx);
}

static void linear_solves_keep_their_pace(void)
{
    for (int i = 0; i < COUNT(efforts); ++i)
        check_effort(&efforts[i]);
}

static int count_steps(void *user, const fflow_progress *progress)
{
    *(int *)user += progress->stage == FFLOW_STAGE_BOUNDS;
    return 0;
}

static void refinement_is_frugal(void)
{
    static const struct {
        int dim;
        double accuracy;
        int cells, steps;
    } caps[] = {{2, 5e-4, 8700, 14}, {3, 1e-2, 7300, 6}};
    for (int i = 0; i < COUNT(caps); ++i) {
        int steps = 0;
        fflow_context ctx = {
            .progress = count_steps, .user = &steps, .limits.cells = 4 * caps[i].cells};
        fflow_fault fault;
        fflow_problem problem = paper_problem(caps[i].dim, 0.2, FFLOW_SPLIT, 0.02, &fault);
        problem.tip_size = 1;
        problem.options.accuracy = caps[i].accuracy;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        if (!CHECK(s->mesh->cell_count <= caps[i].cells && steps <= caps[i].steps) ||
            getenv("VERBOSE"))
            printf("    %d cells in %d steps\n", s->mesh->cell_count, steps);
        fflow_free_all(&ctx);
    }
}

/* On a lattice, with a fault right across, `immersed` has RT0 in two columns of squares on each
 * side, or in those within the margin. A column of n squares has 2 n cells and 3 n + 1 faces more.
 */
static void the_subdomain_is_thin(void)
{
    for (int columns = 1; columns <= 5; ++columns) {
        fflow_context ctx = {0};
        double points[12];
        fflow_fault fault = crossing_fault(2, 0.5, 0, 0, 1, points);
        fflow_problem problem = unit_problem(2, 0.1, FFLOW_IMMERSED);
        problem.faults = &fault;
        problem.fault_count = 1;
        problem.options.margin = columns == 2 ? 0 : columns == 1 ? 1e-3 : 0.1 * columns - 0.01;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->unknown_count, 2 * (11 * (5 - columns) + 31 * columns), 0);
        fflow_free_all(&ctx);
    }
}

/* A preconditioner is kept through a small change, which takes few blocks of memory, but not a
 * large one. */
static void solving_again_keeps_its_pace(void)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.03, FFLOW_SPLIT, 1e-3, &fault);
    fflow_rock rock = {.box = {2, {0.3, 0.3}, {0.6, 0.6}}, .permeability = 1};
    problem.rocks = &rock;
    problem.rock_count = 1;
    fflow_solver *solver;
    const fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    for (int step = 0; step < 6; ++step) {
        fault.transmissibility = step == 2 ? 1e4 : step == 1 ? 1.2e-3 : 1e-3;
        rock.permeability = step == 4 ? 500 : 1;
        unsigned long long before = ctx.internal.serial;
        REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
        CHECK((ctx.internal.serial - before < 60) == (step == 1));
        CHECK_BETWEEN(s->iterations, 1, (step == 1 ? 8 : 14) * SLACK);
    }
    fflow_free_all(&ctx);
}

/* Where multigrid by aggregation needs more than a buffer has, a leaner cycle takes over. */
static void a_small_buffer_gets_a_leaner_solver(void)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(3, 0.25, FFLOW_IMMERSED, 0.5, &fault);
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    fflow_context small = {.limits.memory_bytes = ctx.peak_bytes - 1};
    double flow = s->boundaries[1].outflow;
    fflow_free_all(&ctx);
    REQUIRE_OK(&small, fflow_solve(&small, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow, flow, 1e-7);
    fflow_free_all(&small);
}

int main(void)
{
    RUN(linear_solves_keep_their_pace);
    RUN(refinement_is_frugal);
    RUN(the_subdomain_is_thin);
    RUN(solving_again_keeps_its_pace);
    RUN(a_small_buffer_gets_a_leaner_solver);
    return CHECK_EXIT_STATUS;
}

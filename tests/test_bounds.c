/* Bounds on the dissipation, and refinement to an accuracy. */
#include "networks.h"

typedef struct watch {
    double exact, slack;
    int steps, misses;
} watch;

static int watch_bounds(void *user, const fflow_progress *progress)
{
    watch *w = user;
    if (progress->stage == FFLOW_STAGE_BOUNDS) {
        ++w->steps;
        w->misses += progress->lower > w->exact + w->slack || progress->upper < w->exact - w->slack;
    }
    return 0;
}

static void check_paper_case(int dim, double transmissibility, double flow, double accuracy,
                             int most_vertices)
{
    watch w = {.exact = flow, .slack = dim == 2 ? 2e-6 : 2e-5};
    fflow_context ctx = {.progress = watch_bounds, .user = &w};
    fflow_fault fault;
    fflow_problem problem = paper_problem(dim, 0.2, FFLOW_IMMERSED, transmissibility, &fault);
    problem.options.accuracy = accuracy;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(w.steps > 2 && w.misses == 0 && s->bounds->is_guaranteed && s->bounds->gap <= accuracy);
    CHECK_BETWEEN(s->mesh->vertex_count, 0, most_vertices);
    CHECK_BETWEEN(s->boundaries[1].outflow, s->bounds->lower, s->bounds->upper);
    fflow_free_all(&ctx);
}

static void refinement_encloses_the_papers_flows(void)
{
    check_paper_case(2, 2, PAPER_FLOW_2D_OPEN, 2e-4, 30000);
    check_paper_case(2, 0.02, PAPER_FLOW_2D_TIGHT, 2e-4, 30000);
    check_paper_case(3, 5e-4, PAPER_FLOW_3D, 4e-3, 20000);
}

/* With a source f, a fault of resistance R at x = 1/2 and a drop of 1, the two drives dissipate
 * 1 / (1 + R) and f^2 / 12. */
static void sources_and_pressures_together(void)
{
    for (int dim = 1; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        double points[12];
        fflow_fault fault = crossing_fault(dim, 0.5, 0, 0, 0.5, points);
        fflow_problem problem = unit_problem(dim, 0.15, FFLOW_SPLIT);
        problem.faults = &fault;
        problem.rocks = &(fflow_rock){.source = 3};
        problem.fault_count = problem.rock_count = problem.options.bounds = 1;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_BETWEEN(1 / 3.0 + 0.75, s->bounds->lower, s->bounds->upper);
        CHECK(s->bounds->is_guaranteed && s->bounds->gap < 0.04);
        fflow_free_all(&ctx);
    }
}

static double error_squares(const fflow_solution *s)
{
    double sum = 0;
    for (int cell = 0; cell < s->mesh->cell_count; ++cell)
        sum += s->cell_errors[cell] * s->cell_errors[cell];
    return sum;
}

/* Odd seeds have a source, an inflow and a Robin boundary too. */
static void check_nesting(int dim, int seed)
{
    network n;
    fflow_context ctx = {0};
    fflow_problem problem = random_network(&n, dim, seed);
    double a = uniform(&n.state, -0.6, 0.6), b = uniform(&n.state, -0.3, 0.3);
    fflow_rock rock = {.permeability_tensor = {{2, a, b}, {a, 0.5, 0}, {b, 0, 1}},
                       .source = seed % 2};
    fflow_boundary sides[] = {
        unit_drop[0],
        {.name = "xmax", .kind = FFLOW_ROBIN, .gradient = {0, 0.2}, .conductance = 3},
        {.name = "ymin", .kind = FFLOW_INFLOW, .value = 0.4}};
    static const char names[MAX_FAULTS][2] = {"a", "b", "c", "d", "e", "f", "g", "h"};
    for (int f = 0; f < n.count; ++f) {
        n.faults[f].name = names[f];
        n.faults[f].transmissibility += seed % 2 * 0.01;
    }
    problem.boundaries = seed % 2 ? sides : unit_drop;
    problem.boundary_count = 2 + seed % 2;
    problem.rocks = &rock;
    problem.rock_count = problem.options.bounds = 1;
    fflow_solution *coarse, *fine;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &coarse));

    for (int f = 0; f < n.count; ++f)
        n.faults[f].shape = (fflow_shape){0};
    problem.mesh = coarse->mesh;
    problem.box = (fflow_box){0};
    problem.size *= dim == 2 ? 0.4 : 0.7;
    problem.tip_size = 0;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &fine));
    double slack = 2e-6 * fine->bounds->upper + 1e-12;
    CHECK(fine->mesh->cell_count > coarse->mesh->cell_count && coarse->bounds->is_guaranteed);
    CHECK_BETWEEN(fine->bounds->lower, coarse->bounds->lower - slack, fine->bounds->upper);
    CHECK_BETWEEN(fine->bounds->upper, fine->bounds->lower, coarse->bounds->upper + slack);
    CHECK_NEAR(error_squares(coarse), coarse->bounds->upper - coarse->bounds->lower,
               2e-6 * coarse->bounds->upper + slack);
    fflow_free_all(&ctx);
}

static void coarse_bounds_enclose_fine_ones(void)
{
    for (int seed = 0; seed < 50; ++seed) {
        int before = check_failures;
        check_nesting(seed < 40 ? 2 : 3, seed);
        if (check_failures > before)
            printf("    with seed %d\n", seed);
    }
}

static void wells_give_estimates_that_converge(void)
{
    fflow_context ctx = {0};
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.2, FFLOW_MIXED, 0.02, &fault);
    problem.wells = &(fflow_well){.at = {0.53, 0.44}, .rate = 1};
    problem.well_count = 1;
    problem.options.accuracy = 5e-3;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(!s->bounds->is_guaranteed && s->bounds->gap <= 5e-3 && s->mesh->vertex_count < 5000);
    CHECK_NEAR(s->boundaries[0].outflow + s->boundaries[1].outflow, 1, 1e-8);
    fflow_free_all(&ctx);
}

/* Two pressures that meet at a corner dissipate without bound. */
static void clashing_pressures_are_not_guaranteed(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(2, 0.2, FFLOW_SPLIT);
    problem.boundaries = (fflow_boundary[]){{.name = "xmin", .value = 1}, {.name = "ymin"}};
    problem.options.bounds = 1;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(!s->bounds->is_guaranteed);
    fflow_free_all(&ctx);
}

static void a_limit_leaves_the_best_answer(void)
{
    for (int is_memory = 0; is_memory < 2; ++is_memory) {
        fflow_context ctx = {
            .limits = {.cells = is_memory ? 0 : 3000, .memory_bytes = is_memory ? 3000000 : 0}};
        fflow_fault fault;
        fflow_problem problem = paper_problem(2, 0.2, FFLOW_IMMERSED, 0.02, &fault);
        problem.options.accuracy = 1e-6;
        fflow_solution *s;
        CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_ACCURACY_NOT_REACHED);
        CHECK_CONTAINS(ctx.error.message, is_memory ? "out of memory" : "limit of 3000 cells");
        CHECK(s && s->bounds->gap < 3e-3 && s->bounds->lower < PAPER_FLOW_2D_TIGHT &&
              s->bounds->upper > PAPER_FLOW_2D_TIGHT);
        fflow_free(&ctx, s);
        CHECK(ctx.bytes == 0);
    }
}

static void a_sealed_slab_needs_no_refinement(void)
{
    fflow_context ctx = {0};
    double points[12];
    fflow_fault fault = crossing_fault(2, 0.4, 0.2, 0, 0, points);
    fflow_problem problem = unit_problem(2, 0.05, FFLOW_IMMERSED);
    problem.faults = &fault;
    problem.fault_count = 1;
    problem.options.accuracy = 1e-3;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(s->bounds->lower == 0 && s->bounds->upper < 1e-11 && s->mesh->cell_count < 900);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(refinement_encloses_the_papers_flows);
    RUN(sources_and_pressures_together);
    RUN(coarse_bounds_enclose_fine_ones);
    RUN(wells_give_estimates_that_converge);
    RUN(clashing_pressures_are_not_guaranteed);
    RUN(a_limit_leaves_the_best_answer);
    RUN(a_sealed_slab_needs_no_refinement);
    return CHECK_EXIT_STATUS;
}

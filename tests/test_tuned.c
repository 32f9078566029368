/* The quicker ways, held to the plain ones and to closed forms. */
#include "networks.h"

/* A prepared solver assembles the general way, and eliminates nothing. */
static void check_against_prepared(fflow_problem problem)
{
    fflow_context ctx = {0};
    fflow_solver *solver;
    fflow_solution *quick;
    const fflow_solution *plain;
    problem.options.tolerance = 1e-11;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &quick));
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &plain));
    double worst = 0;
    for (int i = 0; i < quick->mesh->cell_count * (quick->mesh->dim + 1); ++i)
        worst = fmax(worst, fabs(quick->corner_pressures[i] - plain->corner_pressures[i]));
    CHECK_NEAR(worst, 0, 1e-8);
    CHECK_BETWEEN(quick->iterations, 1, 30);
    CHECK_BETWEEN(quick->unknown_count, 1000, 1e5);
    fflow_free_all(&ctx);
}

static void quick_solves_match_plain_ones(void)
{
    for (int i = 0; i < 12; ++i) {
        int dim = 2 + i / 6, is_closed = i / 3 % 2;
        fflow_fault faults[2];
        double points[12];
        fflow_problem problem =
            paper_problem(dim, dim == 2 ? 0.04 : 0.09, general_methods[i % 3], 0.5, faults);
        fflow_rock rock = {.box = {dim, {0, 0, 0}, {0.2, 1, 1}},
                           .permeability_tensor = {{3, 1, 0}, {1, 2, 0}, {0, 0, 1}},
                           .source = !is_closed};
        fflow_boundary sides[] = {{.name = "xmin", .value = 1},
                                  {.name = "xmax", .kind = FFLOW_ROBIN, .conductance = 2}};
        fflow_well wells[] = {{.at = {0.1, 0.4, 0.4}, .rate = 1},
                              {.at = {0.7, 0.6, 0.3}, .rate = -1}};
        faults[1] = crossing_fault(dim, 0.8, 0, 0, 1 - is_closed, points);
        problem.tip_size = problem.size;
        problem.fault_count = 2;
        problem.rocks = &rock;
        problem.rock_count = 1;
        problem.boundaries = sides;
        problem.boundary_count = 2 * !is_closed;
        problem.wells = wells;
        problem.well_count = 2;
        check_against_prepared(problem);
    }
}

typedef struct tally {
    int mesh_count;
    double exact;
} tally;

static int check_each_mesh(void *user, const fflow_progress *progress)
{
    tally *t = user;
    if (progress->stage == FFLOW_STAGE_BOUNDS) {
        ++t->mesh_count;
        CHECK_BETWEEN(t->exact, progress->lower, progress->upper);
    }
    return 0;
}

/* Loose solves must not show in the bounds, which a tight solve on the last mesh repeats. */
static void prediction_takes_fewer_meshes(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        fflow_fault fault;
        fflow_problem problem =
            paper_problem(dim, 0.2, FFLOW_SPLIT, dim == 2 ? 0.02 : 5e-4, &fault);
        tally tallies[2] = {{0, dim == 2 ? PAPER_FLOW_2D_TIGHT : PAPER_FLOW_3D}};
        fflow_context ctx = {.progress = check_each_mesh};
        fflow_solution *s[2], *tight;
        tallies[1] = tallies[0];
        problem.options.accuracy = dim == 2 ? 4e-4 : 5e-3;
        for (int i = 0; i < 2; ++i) {
            ctx.user = &tallies[i];
            problem.options.predict = i;
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s[i]));
        }
        CHECK_BETWEEN(tallies[1].mesh_count, 1, tallies[0].mesh_count - 1);
        CHECK(s[1]->mesh->cell_count < 1.25 * s[0]->mesh->cell_count);
        fflow_fault group = {.name = "main", .transmissibility = fault.transmissibility};
        problem = (fflow_problem){.mesh = s[1]->mesh,
                                  .faults = &group,
                                  .fault_count = 1,
                                  .boundaries = unit_drop,
                                  .boundary_count = 2,
                                  .options = {.method = FFLOW_SPLIT, .bounds = 1}};
        ctx.progress = NULL;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &tight));
        double slack = 0.02 * (tight->bounds->upper - tight->bounds->lower);
        CHECK_BETWEEN(s[1]->bounds->lower, tight->bounds->lower - slack, tight->bounds->lower);
        CHECK_BETWEEN(s[1]->bounds->upper, tight->bounds->upper, tight->bounds->upper + slack);
        fflow_free_all(&ctx);
    }
}

/* A large step must not run into a limit that small ones would have kept. */
static void prediction_keeps_within_a_limit(void)
{
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.2, FFLOW_SPLIT, 0.02, &fault);
    fflow_context ctx = {.limits.cells = 9000};
    fflow_solution *s;
    problem.options.accuracy = 1e-6;
    problem.options.predict = 1;
    CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_ACCURACY_NOT_REACHED);
    CHECK(s && s->mesh->cell_count > 5000);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(quick_solves_match_plain_ones);
    RUN(prediction_takes_fewer_meshes);
    RUN(prediction_keeps_within_a_limit);
    return CHECK_EXIT_STATUS;
}

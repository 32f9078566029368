/* A prepared solver gives what a fresh solve gives, whatever changed, or refuses. */
#include "problems.h"

static const double ring[] = {0.3, 0.3, 0.7, 0.3, 0.7, 0.7, 0.3, 0.7, 0.3, 0.3};

typedef struct scene {
    double points[12];
    fflow_fault faults[2];
    fflow_rock rocks[2];
    fflow_boundary sides[3];
    fflow_well well;
    fflow_problem problem;
} scene;

static void start_scene(scene *s, fflow_method method)
{
    *s =
        (scene){.faults = {{.shape = {.points = ring, .point_count = 5}}},
                .rocks = {{.permeability = 1}, {.box = {2, {0.1, 0}, {0.2, 1}}, .permeability = 1}},
                .sides = {unit_drop[0],
                          unit_drop[1],
                          {.box = {2, {0.4, 1}, {0.6, 1}}, .kind = FFLOW_ROBIN}},
                .well = {.at = {0.25, 0.8}, .rate = 0.1},
                .problem = unit_problem(2, 0.1, method)};
    s->faults[1] = crossing_fault(2, 0.85, 0.1, 0, 1, s->points);
    s->problem.faults = s->faults;
    s->problem.rocks = s->rocks;
    s->problem.boundaries = s->sides;
    s->problem.wells = &s->well;
    s->problem.fault_count = s->problem.rock_count = 2;
    s->problem.boundary_count = 3;
}

/* Scales a coefficient a little, or draws it anew from many decades. */
static void redraw(uint64_t *state, double *value, int may_vanish)
{
    double kind = uniform(state, 0, 1);
    *value = kind < 0.4 && *value > 0    ? *value * uniform(state, 0.8, 1.25)
             : kind > 0.85 && may_vanish ? 0
                                         : pow(10, uniform(state, -10, 1));
}

static void change_at_random(scene *s, uint64_t *state)
{
    int what = (int)uniform(state, 0, 13);
    if (what < 4)
        redraw(state, &s->faults[what % 2].transmissibility, 1);
    else if (what < 6)
        redraw(state, &s->rocks[1].permeability, 0);
    else if (what == 6)
        redraw(state, &s->sides[2].conductance, 1);
    else if (what == 7)
        s->sides[0].value = uniform(state, -2, 2);
    else if (what == 8)
        s->problem.well_count = !s->problem.well_count;
    else if (what == 9)
        s->well.at[1] = uniform(state, 0, 1);
    else if (what == 10)
        s->problem.viscosity = uniform(state, 0.5, 2);
    else if (what == 11)
        s->problem.gravity[1] = -(s->problem.density = s->problem.density > 0 ? 0 : 1);
    else
        s->problem.floating_pressure = uniform(state, 0, 1);
}

static void test_random_changes(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m) {
        fflow_context ctx = {0};
        fflow_solver *solver;
        uint64_t state = (uint64_t)m;
        scene s;
        start_scene(&s, general_methods[m]);
        REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &s.problem, &solver));
        for (int step = 0; step < 300 && !check_failures; ++step, change_at_random(&s, &state)) {
            const fflow_solution *again;
            fflow_solution *fresh;
            fflow_status status = fflow_solve(&ctx, &s.problem, &fresh);
            if (!CHECK(fflow_solver_solve(&ctx, solver, &s.problem, &again) == status) || !fresh)
                continue;
            double worst = 0, size = 0,
                   flow = 1e-13 + 0.01 * s.problem.density; /* gravity stirs each side */
            for (int cell = 0; cell < fresh->mesh->cell_count; ++cell) {
                worst =
                    fmax(worst, fabs(again->cell_pressures[cell] - fresh->cell_pressures[cell]));
                size = fmax(size, fabs(fresh->cell_pressures[cell]));
            }
            CHECK_BETWEEN(worst, 0, 3e-5 * size);
            for (int b = 0; b < 3; ++b)
                flow += fabs(fresh->boundaries[b].outflow);
            CHECK_NEAR(again->boundaries[1].outflow, fresh->boundaries[1].outflow, 1e-5 * flow);
            if (check_failures)
                printf("    method %d, step %d\n", m, step);
            fflow_free(&ctx, fresh);
        }
        fflow_free_all(&ctx);
    }
}

static void test_a_seal_that_opens(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m)
        for (int digits = 1; digits < 20; ++digits) {
            fflow_context ctx = {0};
            fflow_solver *solver;
            const fflow_solution *solution;
            scene s;
            start_scene(&s, general_methods[m]);
            s.problem.fault_count = s.problem.rock_count = 1;
            REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &s.problem, &solver));
            REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &s.problem, &solution));
            s.faults[0].transmissibility = pow(10, -digits);
            REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &s.problem, &solution));
            CHECK_NEAR(sample_at(solution, 0.5, 0.5, 0).pressure, 0.5, 1e-3);
            fflow_free_all(&ctx);
        }
}

/* Two faults in series: the flow is 1 / (1 + 1 / a + 1 / b), and between them p = a / (a + b). */
static void test_derivatives_behind_tight_faults(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m) {
        fflow_context ctx = {0};
        fflow_solver *solver;
        const fflow_solution *solution;
        double points[2][12], by_fault[2];
        fflow_problem problem = unit_problem(2, 0.05, general_methods[m]);
        problem.faults = (fflow_fault[]){crossing_fault(2, 0.3, 0, 0, 1e-16, points[0]),
                                         crossing_fault(2, 0.7, 0, 0, 3e-16, points[1])};
        problem.fault_count = 2;
        REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
        REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &solution));
        fflow_output output = {.kind = FFLOW_OUTFLOW, .boundary = 1};
        REQUIRE_OK(&ctx, fflow_solver_sensitivity(&ctx, solver, &output, by_fault, NULL));
        CHECK_NEAR(by_fault[0], 9.0 / 16, 1e-6);
        output = (fflow_output){.kind = FFLOW_POINT_PRESSURE, .at = {0.51, 0.43}};
        REQUIRE_OK(&ctx, fflow_solver_sensitivity(&ctx, solver, &output, by_fault, NULL));
        CHECK_NEAR(by_fault[0] * 1e-16, 3.0 / 16, 1e-6);
        fflow_free_all(&ctx);
    }
}

static void test_another_mesh_with_the_same_counts(void)
{
    double vertices[] = {0, 0, 1, 0, 1, 1, 0, 1};
    int cells[] = {0, 1, 2, 0, 2, 3}, inlet[] = {0, 3};
    fflow_group group = {.name = "xmin", .kind = FFLOW_FACES, .members = inlet, .count = 1};
    fflow_mesh mesh = {.dim = 2,
                       .vertices = vertices,
                       .vertex_count = 4,
                       .cells = cells,
                       .cell_count = 2,
                       .groups = &group,
                       .group_count = 1};
    fflow_problem problem = {.mesh = &mesh, .boundaries = unit_drop, .boundary_count = 2};
    fflow_context ctx = {0};
    fflow_solver *solver;
    const fflow_solution *solution;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    vertices[2] = vertices[4] = 2;
    CHECK(fflow_solver_solve(&ctx, solver, &problem, &solution) == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(ctx.error.message, "mesh");
    vertices[2] = vertices[4] = 1;
    inlet[1] = 1;
    CHECK(fflow_solver_solve(&ctx, solver, &problem, &solution) == FFLOW_BAD_INPUT);
    inlet[1] = cells[2] = 3;
    cells[3] = 1;
    CHECK(fflow_solver_solve(&ctx, solver, &problem, &solution) == FFLOW_BAD_INPUT);
    cells[2] = 2;
    cells[3] = 0;
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &solution));
    CHECK_NEAR(solution->boundaries[1].outflow, 1, 1e-9);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(test_random_changes);
    RUN(test_a_seal_that_opens);
    RUN(test_derivatives_behind_tight_faults);
    RUN(test_another_mesh_with_the_same_counts);
    return CHECK_EXIT_STATUS;
}

/* The prepared solver, sensitivities, and the caller's own linear solver. */
#include "problems.h"

/* Three faults, of which two overlap in part; two rocks; a source, a well, and every kind of
 * boundary, with two pressure boundaries meeting at an edge. */
typedef struct study {
    double points[3][12];
    fflow_fault faults[3];
    fflow_rock rocks[2];
    fflow_boundary sides[4];
    fflow_well well;
    fflow_problem problem;
} study;

static void start_study(study *s, int dim, fflow_method method)
{
    *s = (study){.rocks = {{.permeability = 2, .source = 0.5},
                           {.box = {dim, {0, 0, 0}, {0.3, 0.4, 1}}, .permeability = 0.3}},
                 .sides = {{.name = "xmin", .value = 1, .gradient = {0, 0.5}},
                           {.name = "ymin", .value = 1, .gradient = {-1}},
                           {.name = "xmax", .kind = FFLOW_ROBIN, .conductance = 5},
                           {.name = "ymax", .kind = FFLOW_INFLOW, .value = 0.2}},
                 .well = {.at = {0.85, 0.6, 0.45}, .rate = -0.3}};
    s->problem = paper_problem(dim, dim == 2 ? 0.06 : 0.2, method, 0.4, &s->faults[0]);
    s->faults[1] = crossing_fault(dim, dim == 2 ? 1 : 0.5, 0, 0, 3, s->points[1]);
    s->faults[2] = crossing_fault(dim, 0.72, 0.1, 0.1, 1.5, s->points[2]);
    s->problem.tip_size = s->problem.size;
    s->problem.fault_count = 3;
    s->problem.rocks = s->rocks;
    s->problem.rock_count = 2;
    s->problem.boundaries = s->sides;
    s->problem.boundary_count = 4;
    s->problem.wells = &s->well;
    s->problem.well_count = 1;
    s->problem.viscosity = 0.7;
    s->problem.options.tolerance = 1e-12;
}

static const fflow_output outputs[] = {{.boundary = 0},
                                       {.boundary = 1},
                                       {.boundary = 2},
                                       {.kind = FFLOW_POINT_PRESSURE, .at = {0.56, 0.47, 0.52}}};

/* Adds weight times each output of a fresh solve. */
static void add_outputs(const fflow_problem *problem, double weight, double *sums)
{
    fflow_context ctx = {0};
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, problem, &s));
    for (int i = 0; i < COUNT(outputs); ++i)
        sums[i] +=
            weight *
            (outputs[i].kind == FFLOW_OUTFLOW
                 ? s->boundaries[outputs[i].boundary].outflow
                 : sample_at(s, outputs[i].at[0], outputs[i].at[1], outputs[i].at[2]).pressure);
    fflow_free_all(&ctx);
}

static void check_sensitivities(int dim, fflow_method method, int is_constant)
{
    study s;
    start_study(&s, dim, method);
    s.problem.options.constant_pressure = is_constant;
    fflow_context ctx = {0};
    fflow_solver *solver;
    const fflow_solution *solution;
    double adjoint[COUNT(outputs)][5], worst = 0;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &s.problem, &solver));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &s.problem, &solution));
    for (int i = 0; i < COUNT(outputs); ++i)
        REQUIRE_OK(&ctx,
                   fflow_solver_sensitivity(&ctx, solver, &outputs[i], adjoint[i], adjoint[i] + 3));
    for (int k = 0; k < 5; ++k) {
        double *value = k < 3 ? &s.faults[k].transmissibility : &s.rocks[k - 3].permeability;
        double middle = *value, step = 3e-4 * middle, differences[COUNT(outputs)] = {0};
        for (int sign = -1; sign <= 1; sign += 2) {
            *value = middle + sign * step;
            add_outputs(&s.problem, sign / (2 * step), differences);
        }
        *value = middle;
        for (int i = 0; i < COUNT(outputs); ++i)
            worst = fmax(worst, fabs(adjoint[i][k] / differences[i] - 1));
    }
    if (!CHECK_NEAR(worst, 0, 1e-4) || getenv("VERBOSE"))
        printf("    %dD, method %d: worst relative difference %.1e\n", dim, method, worst);
    fflow_free_all(&ctx);
}

static void sensitivities_match_central_differences(void)
{
    for (int dim = 2; dim <= 3; ++dim)
        for (int m = 0; m < COUNT(general_methods); ++m)
            check_sensitivities(dim, general_methods[m], 0);
    check_sensitivities(2, FFLOW_MIXED, 1);
}

/* u = t / (1 + t) through a slab, so du/dt = 1 when it is sealed. For a tensor, u scales with a
 * factor on the rock as u^2 / k. */
static void sensitivity_of_a_seal_and_of_a_tensor(void)
{
    fflow_context ctx = {0};
    double points[12], by_fault, by_rock;
    fflow_fault fault = crossing_fault(2, 0.4, 0, 0, 0, points);
    fflow_problem problem = unit_problem(2, 0.1, FFLOW_IMMERSED);
    problem.faults = &fault;
    problem.rocks = &(fflow_rock){.permeability_tensor = {{2, 0}, {0, 5}}};
    problem.fault_count = problem.rock_count = 1;
    fflow_solver *solver;
    const fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    CHECK(fflow_solver_sensitivity(&ctx, solver, &outputs[1], &by_fault, NULL) == FFLOW_BAD_INPUT);
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
    REQUIRE_OK(&ctx, fflow_solver_sensitivity(&ctx, solver, &outputs[1], &by_fault, NULL));
    CHECK_NEAR(by_fault, 1, 1e-7);
    fault.transmissibility = 2;
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
    REQUIRE_OK(&ctx, fflow_solver_sensitivity(&ctx, solver, &outputs[1], NULL, &by_rock));
    CHECK_NEAR(by_rock, 0.5, 1e-7);
    CHECK(fflow_solver_sensitivity(&ctx, solver, &outputs[2], &by_fault, NULL) == FFLOW_BAD_INPUT);
    fflow_free_all(&ctx);
}

static void change_study(study *s, int step)
{
    if (step == 1)
        s->faults[0].transmissibility *= 1.1;
    if (step == 2)
        s->faults[2].transmissibility = 0;
    if (step == 3)
        s->rocks[1] = (fflow_rock){
            .box = s->rocks[1].box, .permeability_tensor = {{50, 3}, {3, 1}}, .sets_source = 1};
    if (step == 4)
        s->sides[0].value = s->well.at[0] = 0.2;
    if (step == 5)
        s->sides[2] = (fflow_boundary){.name = "xmax", .kind = FFLOW_INFLOW, .value = -0.1};
    if (step == 6)
        s->problem.viscosity *= 1.2;
    if (step == 7)
        s->rocks[0].source = -1;
}

static void solving_again_matches_solving_afresh(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m) {
        study s;
        start_study(&s, 2, general_methods[m]);
        fflow_context ctx = {0};
        fflow_solver *solver;
        REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &s.problem, &solver));
        for (int step = 0; step < 9; ++step) {
            const fflow_solution *again;
            fflow_solution *fresh;
            double pressure, velocity;
            change_study(&s, step);
            REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &s.problem, &again));
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &s.problem, &fresh));
            REQUIRE_OK(&ctx, fflow_solution_distance(&ctx, again, fresh, &pressure, &velocity));
            CHECK(pressure < 1e-9 && velocity < 1e-8);
            CHECK_NEAR(again->boundaries[0].outflow, fresh->boundaries[0].outflow, 1e-9);
            CHECK_NEAR(again->faults[0].flux, fresh->faults[0].flux, 1e-9);
            CHECK(step != 1 || again->iterations < fresh->iterations);
            CHECK(step != 8 || again->iterations <= 1);
        }
        const fflow_solution *none;
        s.points[2][0] += 0.01;
        CHECK(fflow_solver_solve(&ctx, solver, &s.problem, &none) == FFLOW_BAD_INPUT && !none);
        CHECK_CONTAINS(ctx.error.message, "geometry");
        fflow_free_all(&ctx);
    }
}

typedef struct outsider {
    fflow_status reply;
    int call_count, does_solve;
} outsider;

static fflow_status solve_outside(void *user, const fflow_linear_task *task)
{
    outsider *o = user;
    fflow_context ctx = {0};
    o->call_count += task->is_positive_definite;
    if (o->does_solve)
        return fflow_cg(&ctx, task->matrix, task->rhs, task->x,
                        &(fflow_iteration){.tolerance = task->tolerance});
    return o->reply;
}

static void callers_linear_solver_is_used_and_checked(void)
{
    static const fflow_status replies[] = {FFLOW_OK, FFLOW_UNSUPPORTED, FFLOW_OK, FFLOW_IO_FAILED};
    static const fflow_status expected[] = {FFLOW_OK, FFLOW_OK, FFLOW_NOT_CONVERGED,
                                            FFLOW_IO_FAILED};
    for (int i = 0; i < COUNT(replies); ++i) {
        fflow_context ctx = {0};
        outsider o = {replies[i], 0, i == 0};
        fflow_problem problem = unit_problem(2, 0.1, FFLOW_MIXED);
        problem.options.linear_solver = solve_outside;
        problem.options.user = &o;
        fflow_solution *s;
        CHECK(fflow_solve(&ctx, &problem, &s) == expected[i] && o.call_count > 0);
        CHECK(!s ||
              (fabs(s->boundaries[1].outflow - 1) < 1e-7 && (s->iterations == 0) == (i == 0)));
        fflow_free_all(&ctx);
    }
}

static void every_linear_solver_gives_the_same_answer(void)
{
    for (int m = 0; m < COUNT(general_methods); ++m) {
        double flows[4][COUNT(outputs)] = {{0}};
        for (int linear = FFLOW_LINEAR_AUTO; linear <= FFLOW_CG_AMG; ++linear) {
            study s;
            start_study(&s, 2, general_methods[m]);
            s.problem.options.linear = (fflow_linear)linear;
            add_outputs(&s.problem, 1, flows[linear]);
            CHECK_NEAR(flows[linear][0], flows[0][0], 1e-9);
        }
    }
}

int main(void)
{
    RUN(sensitivities_match_central_differences);
    RUN(sensitivity_of_a_seal_and_of_a_tensor);
    RUN(solving_again_matches_solving_afresh);
    RUN(callers_linear_solver_is_used_and_checked);
    RUN(every_linear_solver_gives_the_same_answer);
    return CHECK_EXIT_STATUS;
}

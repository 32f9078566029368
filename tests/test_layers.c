/* Flat cells, lattices that follow layers, horizons, outlines and inactive rock. */
#include "mesh_checks.h"

#define FOR_EACH_METHOD(problem)                                                                   \
    for (int m = 0; m < 3 && ((problem).options.method = general_methods[m], 1); ++m)

static void lattice_follows_twenty_layers(void)
{
    fflow_rock rocks[20];
    double base = 0, flow = 0;
    for (int i = 0; i < 20; ++i) {
        double top = base + 0.5 + (7 * i) % 9, k = pow(10, (5 * i) % 4 - 1);
        rocks[i] = (fflow_rock){.box = {3, {0, 0, base}, {1e4, 1e4, top}},
                                .permeability_tensor = {{k}, {0, k}, {0, 0, k / 100}}};
        flow += k * (top - base);
        base = top;
    }
    fflow_problem problem = unit_problem(3, 1250, FFLOW_SPLIT);
    problem.box = (fflow_box){3, {0}, {1e4, 1e4, base}};
    problem.rocks = rocks;
    problem.rock_count = 20;
    FOR_EACH_METHOD(problem)
    {
        fflow_context ctx = {0};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK(s->mesh->cell_count == 8 * 8 * 20 * 6);
        CHECK_NEAR(s->boundaries[1].outflow / flow, 1, 1e-7);
        fflow_free(&ctx, s);
    }
}

static int cells_for_parallel_faults(int count, double lean)
{
    static double points[4 * 400];
    static int sizes[400];
    for (size_t i = 0; i < (size_t)count; ++i) {
        double x = 0.1 + 0.8 * ((double)i + 0.5) / count;
        memcpy(&points[4 * i], (double[]){x, 0, x + lean, 1}, 4 * sizeof *points);
        sizes[i] = 2;
    }
    fflow_fault fault = {.shape = {points, 2 * count, sizes, count}, .transmissibility = count};
    fflow_problem problem = unit_problem(2, 0.25, FFLOW_MIXED);
    fflow_context ctx = {0};
    fflow_solution *s;
    problem.faults = &fault;
    problem.fault_count = 1;
    int cell_count = CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_OK) ? s->mesh->cell_count : 0;
    if (cell_count > 0)
        CHECK_NEAR(s->boundaries[1].outflow, 0.5, 1e-7 + 0.04 * lean);
    fflow_free_all(&ctx);
    return cell_count;
}

/* Along an axis they are planes of the lattice. Leaning, they take 4^1.6 times the cells, not 4^2.
 */
static void parallel_faults_cost_cells_in_proportion(void)
{
    CHECK(cells_for_parallel_faults(400, 0) == 401 * 4 * 2);
    CHECK_BETWEEN(
        (double)cells_for_parallel_faults(400, 0.05) / cells_for_parallel_faults(100, 0.05), 4, 10);
}

static void refinement_keeps_cells_flat(void)
{
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.125, FFLOW_SPLIT, 0.02, &fault);
    fflow_context ctx = {0};
    fflow_solution *s;
    problem.sizes[1] = 0.125 / 8;
    problem.options.accuracy = 1e-3;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    check_fills_box(s->mesh, &problem.box);
    CHECK_BETWEEN(PAPER_FLOW_2D_TIGHT, s->bounds->lower, s->bounds->upper);
    double width = 0, height = 0;
    for (int cell = 0; cell < s->mesh->cell_count; ++cell)
        for (int k = 0; k < 3; ++k) {
            const double *a = corner_of(s->mesh, cell, k),
                         *b = corner_of(s->mesh, cell, (k + 1) % 3);
            width += fabs(a[0] - b[0]) / longest_edge(s->mesh, cell);
            height += fabs(a[1] - b[1]) / longest_edge(s->mesh, cell);
        }
    CHECK_BETWEEN(width / height, 6, 10);
    fflow_free(&ctx, s);
}

/* Aspect 1,000 and k_z = k_x / 100, with no fault, an upright one, a buried one and a low one. */
static void flat_cells_take_few_iterations(void)
{
    static const double shapes[3][12] = {
        {3500, 2000, -1, 4500, 6000, -1, 4500, 6000, 9, 3500, 2000, 9},
        {3500, 2000, 2, 4500, 6000, 2, 4503, 6000, 6.5, 3503, 2000, 6.5},
        {3500, -1, -1, 4500, 9000, -1, 4900, 9000, 9, 3900, -1, 9}};
    fflow_rock rock = {.permeability_tensor = {{100}, {0, 100}, {0, 0, 1}}};
    fflow_problem problem = unit_problem(3, 1000, FFLOW_SPLIT);
    problem.box = (fflow_box){3, {0}, {8000, 8000, 8}};
    problem.sizes[2] = 1;
    problem.rocks = &rock;
    problem.rock_count = 1;
    for (int f = -1; f < 3; ++f) {
        fflow_fault fault = {.shape = {.points = shapes[f < 0 ? 0 : f], .point_count = 4},
                             .transmissibility = 1e-3};
        problem.faults = &fault;
        problem.fault_count = f >= 0;
        FOR_EACH_METHOD(problem)
        {
            fflow_context ctx = {0};
            fflow_solution *s;
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
            CHECK_BETWEEN(s->iterations, 1, 59);
            CHECK_BETWEEN(s->boundaries[1].outflow, f < 0 ? 799.999 : 0, 800.001);
            check_fills_box(s->mesh, &problem.box);
            fflow_free(&ctx, s);
        }
    }
}

static void wedge(void *user, const double *x, double *z)
{
    *z = *(const double *)user * (x[1] - 0.5) - 0.1;
}

/* The second layer is a wedge that pinches out at y = 0.7, between a level, a callback and a grid.
 * Nothing varies along x, so the flow is the sum of permeability times section. */
static void horizons_pinch_out(void)
{
    static const double base[] = {-0.2, -0.2, -0.2, -0.2};
    double slope = 0.5;
    fflow_horizon horizons[] = {{.level = 0},
                                {.at = wedge, .user = &slope},
                                {.values = base,
                                 .column_count = 2,
                                 .row_count = 2,
                                 .origin = {0.25, 0.25},
                                 .spacing = {0.5, 0.5}}};
    fflow_rock rocks[] = {{.first_layer = 1, .permeability = 3},
                          {.first_layer = 2, .permeability = 50}};
    double upper = 0.5 * 0.35 * 0.7, lower = 0.5 * 0.4 * 0.2 + 0.3 * 0.2;
    fflow_problem problem = unit_problem(2, 0.1, FFLOW_SPLIT);
    problem.horizons = horizons;
    problem.horizon_count = 3;
    problem.rocks = rocks;
    problem.rock_count = 2;
    FOR_EACH_METHOD(problem)
    {
        fflow_context ctx = {0};
        fflow_solution *s;
        problem.sizes[2] = m * 0.04;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->mesh->groups[0].measure, upper, 1e-12);
        CHECK_NEAR(s->mesh->groups[1].measure, lower, 1e-12);
        CHECK_NEAR(s->boundaries[1].outflow, 3 * upper + 50 * lower, 1e-6);
        for (int cell = 0; cell < s->mesh->cell_count; ++cell)
            if (!CHECK(signed_measure(s->mesh, cell) > 0))
                break;
        fflow_free(&ctx, s);
    }
}

/* Down through two layers of an L with a hole, past a sealed trace that does not stand in the way.
 */
static void top_and_bottom_of_an_outline(void)
{
    static const double rings[] = {0, 0, 3, 0,   3,   1.1, 1.3, 1.1, 1.3,
                                   2, 0, 2, 0.3, 0.3, 0.8, 0.3, 0.3, 0.9};
    static const double trace[] = {2, -1, 2.2, 0.5, 2, 3};
    fflow_horizon horizons[] = {{.level = 5}, {.level = 4.9}, {.level = 4.6}};
    fflow_rock rock = {.first_layer = 2, .permeability = 0.1};
    fflow_fault fault = {.trace = {.points = trace, .point_count = 3}};
    fflow_boundary sides[] = {{.name = "top", .value = 1}, {.name = "bottom"}};
    fflow_problem problem = {.outline = {rings, 9, (int[]){6, 3}, 2},
                             .size = 0.3,
                             .horizons = horizons,
                             .horizon_count = 3,
                             .rocks = &rock,
                             .rock_count = 1,
                             .faults = &fault,
                             .fault_count = 1,
                             .boundaries = sides,
                             .boundary_count = 2,
                             .options.bounds = 1};
    double area = 3 * 1.1 + 1.3 * 0.9 - 0.15;
    FOR_EACH_METHOD(problem)
    {
        fflow_context ctx = {0};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[0].measure, area, 1e-9);
        CHECK_NEAR(s->boundaries[1].outflow, area / (0.1 + 3), 1e-7);
        CHECK_NEAR(s->faults[0].measure, 0.4 * (hypot(0.2 / 3, 0.5) + hypot(0.048, 0.6)), 1e-7);
        CHECK(s->bounds->is_guaranteed && ctx.warning_count == 0);
        fflow_free(&ctx, s);
    }
}

/* A tilted strip, with a tight polygon across it and its ends given by lines. */
static void polygons_and_lines_in_plan(void)
{
    static const double strip[] = {0, 0, 8, 6, 6.8, 7.6, -1.2, 1.6},
                        inlet[] = {0.01, 0, -1.19, 1.6}, outlet[] = {8, 6, 6.8, 7.6},
                        part[] = {7.82, 6.24, 7.4, 6.8},
                        plug[] = {4.6, 2.2, 5.4, 2.8, 3, 6, 2.2, 5.4};
    fflow_horizon horizons[] = {{.level = 1}, {.level = 0}};
    fflow_rock rock = {.polygon = {.points = plug, .point_count = 4}, .permeability = 0.1};
    fflow_boundary sides[] = {{.line = {.points = inlet, .point_count = 2}, .value = 1},
                              {.line = {.points = outlet, .point_count = 2}}};
    fflow_problem problem = {.outline = {.points = strip, .point_count = 4},
                             .rocks = &rock,
                             .rock_count = 1,
                             .boundaries = sides,
                             .boundary_count = 2,
                             .horizons = horizons};
    for (problem.horizon_count = 0; problem.horizon_count <= 2; problem.horizon_count += 2) {
        fflow_context ctx = {0};
        fflow_solution *s;
        sides[1].line.points = outlet;
        FOR_EACH_METHOD(problem)
        {
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
            CHECK_NEAR(s->boundaries[1].outflow, 2 / (9 + 10.0), 1e-5);
        }
        sides[1].line.points = part;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].measure, 0.7, 1e-7);
        fflow_free_all(&ctx);
    }
}

static void fine_outline_costs_few_cells(void)
{
    enum {
        count = 50000
    };
    static double ring[2 * count];
    for (size_t k = 0; k < count; ++k) {
        ring[2 * k] = cos(2 * PI * (double)k / count);
        ring[2 * k + 1] = sin(2 * PI * (double)k / count);
    }
    fflow_problem problem = {.outline = {.points = ring, .point_count = count}};
    fflow_context ctx = {0};
    fflow_mesh *mesh;
    REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
    CHECK(mesh->cell_count < 3000);
    CHECK_NEAR(mesh->measure, PI, 1e-3);
    fflow_free(&ctx, mesh);
}

static void lower_half_is_dead(void *user, const double *x, double *k)
{
    *k = x[1] < *(const double *)user ? 0 : 1;
}

static void inactive_rock_leaves_the_mesh(void)
{
    double level = 0.5;
    const fflow_rock by_box[] = {{.box = {2, {0, 0}, {1, 0.7}}, .is_inactive = 1},
                                 {.box = {2, {0, 0.5}, {1, 0.6}}, .permeability = 1},
                                 {.box = {2, {0, 0.6}, {1, 0.7}}, .permeability = 1}};
    const fflow_rock by_field = {.permeability_field = {.at = lower_half_is_dead, .user = &level}};
    fflow_problem problem = unit_problem(2, 0.125, FFLOW_SPLIT);
    fflow_context ctx = {0};
    fflow_solution *s;
    for (int kind = 0; kind < 2; ++kind) {
        problem.rocks = kind ? &by_field : by_box;
        problem.rock_count = kind ? 1 : 3;
        FOR_EACH_METHOD(problem)
        {
            REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
            CHECK_NEAR(s->boundaries[1].outflow, 0.5, 1e-7);
            CHECK_NEAR(s->mesh->measure, 0.5, 1e-12);
        }
    }
    fflow_solver *solver;
    const fflow_solution *again;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &again));
    for (int way = -1; way <= 1; way += 2) {
        level = 0.5 + 0.25 * way;
        CHECK(fflow_solver_solve(&ctx, solver, &problem, &again) == FFLOW_BAD_INPUT);
        CHECK_CONTAINS(ctx.error.message, "active");
    }
    fflow_free_all(&ctx);
}

static void cells_that_share_only_an_edge_exchange_nothing(void)
{
    const fflow_rock rocks[] = {{.box = {3, {0, 0, 0}, {0.5, 0.5, 1}}, .is_inactive = 1},
                                {.box = {3, {0.5, 0.5, 0}, {1, 1, 1}}, .is_inactive = 1}};
    fflow_problem problem = unit_problem(3, 0.25, FFLOW_SPLIT);
    problem.rocks = rocks;
    problem.rock_count = 2;
    FOR_EACH_METHOD(problem)
    {
        fflow_context ctx = {0};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow, 0, 1e-12);
        fflow_free(&ctx, s);
    }
}

static void check_refused(fflow_problem problem, const char *words)
{
    fflow_context ctx = {0};
    fflow_solution *s;
    CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_BAD_INPUT && ctx.bytes == 0);
    CHECK_CONTAINS(ctx.error.message, words);
}

static void bad_layers_are_named(void)
{
    static const double bow[] = {0, 0, 1, 1, 1, 0, 0, 1}, holed[] = {0, 0, 0, NAN};
    const fflow_problem square = unit_problem(2, 0.25, FFLOW_SPLIT);
    fflow_horizon horizons[] = {{.level = -1}, {.level = 0}};
    fflow_rock rock = {.is_inactive = 1};
    fflow_problem p = square;
    p.horizons = horizons;
    p.horizon_count = 2;
    check_refused(p, "from the top down");
    horizons[0] = (fflow_horizon){
        .name = "roof", .values = holed, .column_count = 2, .row_count = 2, .spacing = {1, 1}};
    check_refused(p, "horizon \"roof\" has no data at (1, 1)");
    horizons[0] = (fflow_horizon){.level = 1};
    p.rocks = &rock;
    p.rock_count = 1;
    check_refused(p, "all the rock is inactive");
    rock.box = (fflow_box){3, {0, 0, 0}, {0.25, 1, 1}};
    check_refused(p, "\"xmin\" lies wholly in inactive rock");
    rock = (fflow_rock){.first_layer = 2, .permeability = 1};
    check_refused(p, "has no layer 2");
    p = square;
    p.outline = (fflow_shape){.points = bow, .point_count = 4};
    check_refused(p, "either a mesh or a box");
    p.box = (fflow_box){0};
    check_refused(p, "the outline crosses itself at (0.5, 0.5)");
    p = square;
    p.sizes[1] = -1;
    check_refused(p, "size along an axis");
}

int main(void)
{
    RUN(lattice_follows_twenty_layers);
    RUN(parallel_faults_cost_cells_in_proportion);
    RUN(refinement_keeps_cells_flat);
    RUN(flat_cells_take_few_iterations);
    RUN(horizons_pinch_out);
    RUN(top_and_bottom_of_an_outline);
    RUN(polygons_and_lines_in_plan);
    RUN(fine_outline_costs_few_cells);
    RUN(inactive_rock_leaves_the_mesh);
    RUN(cells_that_share_only_an_edge_exchange_nothing);
    RUN(bad_layers_are_named);
    return CHECK_EXIT_STATUS;
}

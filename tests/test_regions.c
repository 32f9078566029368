/* Where rocks, boundaries and faults land in the mesh. Every domain is far from the origin, and
 * none is a square, so that a slip with a corner or an axis shows. */
#include "problems.h"

#define X0 100.0
#define Y0 (-200.0)
#define Z0 50.0

/* 2 by 1 by 1/2, with cells of 1/4 and no grading. */
static fflow_problem block(int dim)
{
    fflow_problem problem = unit_problem(dim, 0.25, FFLOW_SPLIT);
    problem.box = (fflow_box){dim, {X0, Y0, Z0}, {X0 + 2, Y0 + 1, Z0 + 0.5}};
    problem.tip_size = 1;
    problem.options.tolerance = 1e-11;
    return problem;
}

static double centre_of(const fflow_mesh *mesh, int cell, int axis)
{
    double sum = 0;
    for (int k = 0; k <= mesh->dim; ++k)
        sum += mesh->vertices[mesh->cells[cell * (mesh->dim + 1) + k] * mesh->dim + axis];
    return sum / (mesh->dim + 1);
}

/* The longest edge of the cell at a point of the block. */
static double size_at(const fflow_solution *s, double x, double y, double z)
{
    int dim = s->mesh->dim, first = sample_at(s, X0 + x, Y0 + y, Z0 + z).cell * (dim + 1);
    double longest = 0;
    for (int pair = 0; pair < (dim + 1) * (dim + 1); ++pair) {
        double squares = 0;
        for (int i = 0; i < dim; ++i)
            squares +=
                pow(s->mesh->vertices[s->mesh->cells[first + pair / (dim + 1)] * dim + i] -
                        s->mesh->vertices[s->mesh->cells[first + pair % (dim + 1)] * dim + i],
                    2);
        longest = fmax(longest, sqrt(squares));
    }
    return longest;
}

static int count_levels(const fflow_mesh *mesh, int axis, double level)
{
    int count = 0;
    for (int v = 0; v < mesh->vertex_count; ++v)
        count += fabs(mesh->vertices[v * mesh->dim + axis] - level) < 1e-9;
    return count;
}

static void check_refused(const fflow_problem *problem, const char *words)
{
    fflow_context ctx = {0};
    fflow_solution *s;
    CHECK(fflow_solve(&ctx, problem, &s) != FFLOW_OK);
    CHECK_CONTAINS(ctx.error.message, words);
    fflow_free_all(&ctx);
}

/* Layers and a fault right across take the place of even planes, and so cost no cells. */
static void the_lattice_follows_planes(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        fflow_problem problem = block(dim);
        fflow_rock rocks[] = {
            {.box = {dim, {X0 + 1.3, Y0 - 1, Z0 - 1}, {X0 + 3, Y0 + 2, Z0 + 1}}, .permeability = 2},
            {.box = {dim, {X0 + 0.21, Y0, Z0}, {X0 + 0.56, Y0 + 1, Z0 + 0.5}}, .permeability = 5},
            {.box = {dim, {X0 + 0.56, Y0 + 0.7, Z0}, {X0 + 1.3, Y0 + 1, Z0 + 0.5}},
             .permeability = 1}};
        double line[] = {X0 + 1.7, Y0, X0 + 1.7, Y0 + 1},
               wall[] = {X0 + 1.7, Y0,     Z0,       X0 + 1.7, Y0 + 1, Z0,
                         X0 + 1.7, Y0 + 1, Z0 + 0.5, X0 + 1.7, Y0,     Z0 + 0.5};
        problem.faults = &(fflow_fault){.shape = {dim == 2 ? line : wall, 2 * dim - 2, NULL, 0},
                                        .transmissibility = 4};
        problem.fault_count = 1;
        problem.rocks = rocks;
        problem.rock_count = COUNT(rocks);
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->mesh->cell_count, dim == 2 ? 2 * 8 * 4 : 6 * 8 * 4 * 2, 0);
        CHECK(count_levels(s->mesh, 0, X0 + 0.56 + 0.74 / 3) == (dim == 2 ? 5 : 15));
        CHECK(count_levels(s->mesh, 1, Y0 + 0.7 / 3) == (dim == 2 ? 9 : 27));
        CHECK_NEAR(s->boundaries[1].outflow * (0.95 + 0.35 / 5 + 0.7 / 2 + 0.25),
                   dim == 2 ? 1 : 0.5, 1e-9);

        /* A small rock is cut in where it is, and leaves the lattice even. */
        rocks[0].box = (fflow_box){dim, {X0 + 0.6, Y0 + 0.4, Z0}, {X0 + 0.9, Y0 + 0.6, Z0 + 0.5}};
        problem.rock_count = 1;
        line[3] = wall[4] = wall[7] = Y0 + 0.5;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK(count_levels(s->mesh, 0, X0 + 0.25) == (dim == 2 ? 5 : 15));
        CHECK(count_levels(s->mesh, 0, X0 + 1.5) == (dim == 2 ? 5 : 15));
        CHECK(count_levels(s->mesh, 1, Y0 + 0.25) >= (dim == 2 ? 8 : 24));
        fflow_free_all(&ctx);
    }
}

static void a_boundary_in_a_box_gets_its_planes(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = block(2);
    fflow_boundary sides[] = {{.name = "xmin", .value = 1},
                              {.box = {2, {X0 + 0.8, Y0 + 1}, {X0 + 1.45, Y0 + 1}}},
                              {.box = {2, {X0 + 0.45, Y0}, {X0 + 2, Y0}}}};
    problem.boundaries = sides;
    problem.boundary_count = COUNT(sides);
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(s->mesh->cell_count == 64 && ctx.warning_count == 0);
    CHECK_NEAR(s->boundaries[1].measure, 0.65, 1e-9);
    CHECK_NEAR(s->boundaries[2].measure, 1.55, 1e-9);
    problem.tip_size = 0.02;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(size_at(s, 0.8, 0.999, 0) < 0.03 && size_at(s, 0.45, 0.001, 0) < 0.03);
    CHECK(size_at(s, 1.99, 0.01, 0) > 0.2);
    sides[2].box = (fflow_box){2, {X0 + 0.8, Y0 + 1}, {X0 + 2, Y0 + 1}};
    check_refused(&problem, "boundary 2 and boundary 3 both set");
    fflow_free_all(&ctx);
}

/* With many rocks, their cells are found through a tree. */
static void twenty_rocks_in_a_row(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        fflow_problem problem = block(dim);
        fflow_rock rocks[20];
        double rings[20][8], resistance = 0;
        for (int r = 0; r < 20; ++r) {
            double a = X0 + r / 10.0, b = a + 0.1,
                   ring[] = {a, Y0 - 1, b, Y0 - 1, b, Y0 + 2, a, Y0 + 2};
            memcpy(rings[r], ring, sizeof ring);
            rocks[r] = r % 2 ? (fflow_rock){.polygon = {rings[r], 4, NULL, 0}}
                             : (fflow_rock){.box = {dim, {a, Y0, Z0}, {b, Y0 + 1, Z0 + 0.5}}};
            rocks[r].permeability = 1 + r;
            resistance += 0.1 / (1 + r);
        }
        problem.rocks = rocks;
        problem.rock_count = 20;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow * resistance, dim == 2 ? 1 : 0.5, 1e-8);
        for (int cell = 0; cell < s->mesh->cell_count; ++cell)
            CHECK(s->cell_rocks[cell] == (int)(10 * (centre_of(s->mesh, cell, 0) - X0)));
        fflow_free_all(&ctx);
    }
}

/* A line of two parts, of which one turns a corner. It may be off by a hundredth of the diagonal.
 */
static void boundaries_along_lines(void)
{
    for (int kind = 0; kind < 3; ++kind) {
        fflow_context ctx = {0};
        fflow_problem problem = block(kind == 1 ? 3 : 2);
        double points[] = {X0 + 1.4, Y0,        X0 + 1.7, Y0,        X0 + 2,   Y0,
                           X0 + 2,   Y0 + 0.35, X0 + 0.6, Y0 + 1.02, X0 + 1.1, Y0 + 1.02};
        fflow_boundary sides[] = {
            {.line = {(double[]){X0, Y0, X0, Y0 + 1}, 2, NULL, 0}, .value = 1},
            {.line = {points, 6, (int[]){4, 2}, 2}}};
        problem.horizons = (fflow_horizon[]){{.level = Z0 + 0.5}, {.level = Z0}};
        problem.horizon_count = kind == 2 ? 2 : 0;
        problem.boundaries = sides;
        problem.tip_size = kind == 1 ? 0.08 : 0.02;
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[0].measure, kind ? 0.5 : 1, 1e-9);
        CHECK_NEAR(s->boundaries[1].measure, (kind ? 0.5 : 1) * 1.45, 1e-9);
        if (kind < 2) {
            double fine = 1.8 * problem.tip_size;
            CHECK(size_at(s, 1.4, 0.001, 0.01) < fine && size_at(s, 1.999, 0.35, 0.49) < fine);
            CHECK(size_at(s, 0.01, 0.01, 0.2) > 0.2 && size_at(s, 1.72, 0.01, 0.2) > 0.08);
        }
        sides[1].line = (fflow_shape){points + 8, 2, NULL, 0};
        points[9] = points[11] = Y0 + 1.03;
        check_refused(&problem, "holds no face");
        fflow_free_all(&ctx);
    }
}

/* The plan is cut once, and each of its triangles makes three tetrahedra a layer. */
static void layers_are_raised_from_a_cut_plan(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = block(2);
    double ring[] = {X0, Y0,       X0 + 2,   Y0,       X0 + 2,   Y0 + 1,   X0 + 0.9, Y0 + 1,
                     X0, Y0 + 0.6, X0 + 0.3, Y0 + 0.2, X0 + 0.6, Y0 + 0.2, X0 + 0.3, Y0 + 0.4};
    fflow_fault faults[] = {
        {.trace = {(double[]){X0 + 1.1, Y0 + 0.2, X0 + 1.4, Y0 + 0.6}, 2, NULL, 0},
         .transmissibility = 1},
        {.trace = {(double[]){X0 + 1.6, Y0 + 0.9, X0 + 1.9, Y0 + 0.5}, 2, NULL, 0}}};
    fflow_rock rocks[] = {
        {.polygon = {(double[]){X0 + 0.7, Y0 + 0.1, X0 + 1, Y0 + 0.1, X0 + 0.8, Y0 + 0.6}, 3, NULL,
                     0},
         .permeability = 3},
        {.first_layer = 2, .last_layer = 3, .permeability = 2}};
    problem.box = (fflow_box){0};
    problem.outline = (fflow_shape){ring, 8, (int[]){5, 3}, 2};
    problem.faults = faults;
    problem.fault_count = 2;
    problem.rocks = rocks;
    problem.rock_count = problem.options.bounds = 1;
    problem.tip_size = 0.1;
    fflow_solution *plan, *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &plan));
    CHECK_NEAR(plan->mesh->measure, 2 - 0.18 - 0.03, 1e-9);
    problem.horizons = (fflow_horizon[]){
        {.level = Z0 + 0.5}, {.level = Z0 + 0.4}, {.level = Z0 + 0.1}, {.level = Z0}};
    problem.horizon_count = 4;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(s->mesh->cell_count == 9 * plan->mesh->cell_count);
    problem.rock_count = 2;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(s->mesh->cell_count == 9 * plan->mesh->cell_count && s->bounds->is_guaranteed);
    CHECK_NEAR(s->faults[0].measure + 2 * s->faults[1].measure, 0.75, 1e-9);
    for (int cell = 0; cell < s->mesh->cell_count; ++cell)
        CHECK((s->cell_rocks[cell] == 1) == (centre_of(s->mesh, cell, 2) < Z0 + 0.4));
    rocks[1].last_layer = 4;
    check_refused(&problem, "no layer 4; that takes 5 horizons");
    rocks[1].last_layer = 1;
    check_refused(&problem, "from 2 to 1");
    problem.horizon_count = 1;
    check_refused(&problem, "two or more");
    fflow_free_all(&ctx);
}

static void top_and_bottom_are_along_the_last_axis(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        fflow_problem problem = block(dim);
        problem.boundaries = (fflow_boundary[]){{.name = "top", .value = 1}, {.name = "bottom"}};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(sample_at(s, X0 + 1, Y0 + 0.5, Z0 + 0.2).velocity[dim - 1], 1 - dim, 1e-8);
        fflow_free_all(&ctx);
    }
}

static void nothing_above(void *user, const double *x, double *value)
{
    *value = x[1] < Y0 + *(double *)user;
}

static void inactive_rock_leaves_the_mesh(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = block(2);
    double level = 0.75;
    fflow_rock rocks[] = {{.permeability_field = {.at = nothing_above, .user = &level}},
                          {.box = {2, {X0, Y0}, {X0 + 2, Y0 + 0.25}}, .is_inactive = 1}};
    problem.rocks = rocks;
    problem.rock_count = 2;
    fflow_solver *solver;
    const fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &solver));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, &problem, &s));
    CHECK(fabs(s->mesh->measure - 1) + fabs(s->boundaries[1].outflow - 0.25) < 1e-9);
    rocks[0] = rocks[1];
    rocks[1] = (fflow_rock){.box = {2, {X0, Y0 + 0.5}, {X0 + 2, Y0 + 1}}, .permeability = 3};
    fflow_solver *other;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, &problem, &other));
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, other, &problem, &s));
    rocks[1].permeability = 0;
    CHECK(fflow_solver_solve(&ctx, other, &problem, &s) == FFLOW_BAD_INPUT);
    rocks[1] = rocks[0];
    rocks[0] = (fflow_rock){.permeability_field = {.at = nothing_above, .user = &level}};
    level = 0.85;
    CHECK(fflow_solver_solve(&ctx, solver, &problem, &s) == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(ctx.error.message, "may be active now");
    level = 0.75;
    for (int i = 0; i < 2; ++i) {
        fflow_problem shut = problem;
        shut.boundaries = (fflow_boundary[]){{.name = "xmin"}, {.name = i ? "ymax" : "ymin"}};
        check_refused(&shut, "wholly in inactive rock");
    }
    level = 0;
    check_refused(&problem, "all the rock is inactive");
    fflow_free_all(&ctx);
}

/* 100 points of an arc from (1, 0) to about (1, 0.6), a far smaller one, and one outside. */
static fflow_fault arcs(double points[600])
{
    static const int sizes[] = {100, 100, 100};
    for (size_t k = 0; k < 300; ++k) {
        double t = (double)(k % 100) / 99, scale = k / 100 == 1 ? 0.1 : 1;
        points[2 * k] = X0 + (k < 100 ? 1 : k < 200 ? 0.4 : 3) + scale * 0.1 * sin(PI * t);
        points[2 * k + 1] = Y0 + (k < 100 ? 0 : 0.6) + scale * 0.6 * t;
    }
    return (fflow_fault){.shape = {points, 300, sizes, 3}, .transmissibility = 0.1};
}

static void fine_polylines_are_graded_at_their_tips(void)
{
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_problem problem = block(2);
    double points[600];
    fflow_fault faults[] = {
        arcs(points), {.shape = {(double[]){X0 + 1.5, Y0 + 0.1, X0 + 1.8, Y0 + 0.2}, 2, NULL, 0}}};
    problem.faults = faults;
    problem.fault_count = 2;
    problem.tip_size = 0.01;
    fflow_solution *s;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_NEAR(s->faults[0].measure, 1.1 * 0.6393, 0.01);
    CHECK(size_at(s, 1, 0.6, 0) < 0.025 && size_at(s, 1, 0.01, 0) > 0.08);
    CHECK_CONTAINS(l.warning, "1 of its 3 ");
    problem.tip_size = 1;
    problem.fault_size = 0.04;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK(size_at(s, 1.1, 0.3, 0) < 0.09 && size_at(s, 1.9, 0.9, 0) > 0.2);
    CHECK(size_at(s, 0.41, 0.63, 0) < 0.03 && size_at(s, 1.65, 0.15, 0) < 0.06);
    problem.fault_size = 0;
    problem.options.accuracy = 0.02;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK(s->bounds->gap <= 0.02);
    fflow_free_all(ctx);
}

/* A bent sheet of 6 by 6 squares, from y = 0 to 0.6, through all z. */
static void a_surface_is_graded_along_its_free_edge(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = block(3);
    static double points[72 * 9];
    int sizes[72];
    for (int i = 0; i < 72 * 3; ++i) {
        static const int corners[6][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 0}, {1, 1}, {0, 1}};
        int u = i / 6 % 6 + corners[i % 6][0], v = i / 36 + corners[i % 6][1];
        double *x = points + 3 * (size_t)i;
        x[0] = X0 + 1.05 + 0.05 * sin(u / 2.0) + 0.02 * sin(v / 2.0);
        x[1] = Y0 + u / 10.0;
        x[2] = Z0 + v / 12.0;
        sizes[i / 3] = 3;
    }
    problem.faults = &(fflow_fault){.shape = {points, 72 * 3, sizes, 72}, .transmissibility = 0.1};
    problem.fault_count = 1;
    problem.tip_size = 0.05;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_NEAR(s->faults[0].measure, 0.306, 0.015);
    for (int k = 0; k < 12; ++k)
        CHECK(size_at(s, 1.07, 0.6, (k + 0.5) / 24) < 0.13);
    CHECK_BETWEEN(size_at(s, 1.15, 0.01, 0.25), 0.15, 1);
    CHECK(ctx.warning_count == 0);
    problem.tip_size = 1;
    problem.options.accuracy = 0.02;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK(s->bounds->gap <= 0.02);
    fflow_free_all(&ctx);
}

static void parts_that_miss_are_counted(void)
{
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_problem problem = block(2);
    double points[] = {X0 + 1, Y0 + 0.2, X0 + 1, Y0 + 0.6, X0 + 3, Y0,     X0 + 3,
                       Y0 + 1, X0 + 4,   Y0,     X0 + 5,   Y0,     X0 + 5, Y0 + 1};
    fflow_fault faults[] = {
        {.name = "first", .shape = {(double[]){X0 + 0.5, Y0, X0 + 0.5, Y0 + 0.5}, 2, NULL, 0}},
        {.shape = {points, 7, (int[]){2, 2, 3}, 3}}};
    problem.faults = faults;
    problem.fault_count = 2;
    fflow_solution *s, *again;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_CONTAINS(l.warning, "fault 2: 2 of its 3 parts");
    CHECK(ctx->warning_count == 1 &&
          strcmp(s->mesh->groups[s->faults[0].group].name, "first") == 0);

    /* A shape takes over the name of the group that it stands in for. */
    problem.mesh = s->mesh;
    problem.box = (fflow_box){0};
    problem.fault_count = 1;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &again));
    CHECK(again->faults[0].group == 2 && strcmp(again->mesh->groups[2].name, "first") == 0);
    CHECK(again->mesh->groups[0].name[0] == '\0');
    fflow_free_all(ctx);
}

/* Everything that a mesh depends on, and everything that must be a usable number. */
typedef struct everything {
    fflow_problem problem;
    fflow_horizon horizons[2];
    fflow_rock rocks[2];
    fflow_fault faults[2];
    fflow_boundary sides[2];
    fflow_well wells[2];
    double grid[4], ring[6], trace[4], wall[9], line[4];
} everything;

static void start_everything(everything *e)
{
    *e = (everything){
        .problem = block(2),
        .horizons = {{.values = e->grid,
                      .column_count = 2,
                      .row_count = 2,
                      .origin = {X0, Y0},
                      .spacing = {2, 1}},
                     {.level = Z0}},
        .rocks = {{.box = {3, {X0, Y0, Z0}, {X0 + 1, Y0 + 1, Z0 + 1}}, .permeability = 2},
                  {.polygon = {e->ring, 3, NULL, 0},
                   .first_layer = 1,
                   .last_layer = 1,
                   .permeability = 3}},
        .faults = {{.trace = {e->trace, 2, NULL, 0}, .transmissibility = 1},
                   {.shape = {e->wall, 3, NULL, 0}, .transmissibility = 1}},
        .sides = {{.line = {e->line, 2, NULL, 0}, .value = 1},
                  {.box = {3, {X0 + 2, Y0, Z0}, {X0 + 2, Y0 + 1, Z0 + 1}}}},
        .wells = {{.at = {X0 + 0.3, Y0 + 0.8, Z0 + 0.1}}, {.at = {X0 + 0.3, Y0 + 0.3, Z0 + 0.1}}},
        .grid = {Z0 + 0.5, Z0 + 0.5, Z0 + 0.5, Z0 + 0.5},
        .ring = {X0, Y0, X0 + 1, Y0, X0, Y0 + 1},
        .trace = {X0 + 1, Y0, X0 + 1, Y0 + 0.5},
        .wall = {X0 + 1.5, Y0, Z0, X0 + 1.5, Y0 + 1, Z0, X0 + 1.5, Y0, Z0 + 0.5},
        .line = {X0, Y0, X0, Y0 + 1}};
    e->problem.size = 0.5;
    e->problem.horizons = e->horizons;
    e->problem.rocks = e->rocks;
    e->problem.faults = e->faults;
    e->problem.boundaries = e->sides;
    e->problem.wells = e->wells;
    e->problem.horizon_count = e->problem.rock_count = e->problem.fault_count =
        e->problem.well_count = 2;
}

static void a_prepared_solver_sees_every_change_of_geometry(void)
{
    fflow_context ctx = {0};
    everything e;
    start_everything(&e);
    fflow_problem *p = &e.problem;
    double *numbers[] = {&p->size,
                         &p->sizes[2],
                         &p->box.upper[1],
                         &p->options.margin,
                         &e.grid[3],
                         &e.horizons[0].spacing[1],
                         &e.horizons[1].level,
                         &e.ring[5],
                         &e.trace[3],
                         &e.wall[8],
                         &e.line[3],
                         &e.rocks[0].box.upper[2],
                         &e.sides[1].box.lower[2]};
    int *flags[] = {&e.rocks[0].is_inactive, &e.rocks[1].is_inactive, &e.rocks[1].last_layer,
                    &e.rocks[0].first_layer};
    fflow_solver *solver;
    const fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solver_create(&ctx, p, &solver));
    for (int i = 0; i < COUNT(numbers) + COUNT(flags) + 2; ++i) {
        if (i < COUNT(numbers))
            *numbers[i] = i == 10 ? -*numbers[i] : *numbers[i] + 0.01;
        else if (i < COUNT(numbers) + COUNT(flags))
            ++*flags[i - COUNT(numbers)];
        else
            e.sides[i % 2].kind = FFLOW_INFLOW;
        CHECK(fflow_solver_solve(&ctx, solver, p, &s) == FFLOW_BAD_INPUT);
        CHECK_CONTAINS(ctx.error.message, "differ from those");
        start_everything(&e);
    }
    REQUIRE_OK(&ctx, fflow_solver_solve(&ctx, solver, p, &s));
    fflow_free_all(&ctx);
}

static void every_number_is_checked(void)
{
    everything e;
    fflow_problem *p = &e.problem;
    const struct {
        double *number, value;
        const char *words;
    } cases[] = {{&p->size, -1, "size is -1"},
                 {&p->sizes[0], -1, "along an axis"},
                 {&p->sizes[2], -1, "along an axis"},
                 {&p->options.accuracy, INFINITY, "accuracy"},
                 {&p->options.tolerance, 1, "must be below 1"},
                 {&p->gravity[2], 1, "no density"},
                 {&p->gravity[2], NAN, "gravity"},
                 {&p->floating_pressure, NAN, "floating_pressure"},
                 {&p->box.lower[1], Y0 + 2, "not below"},
                 {&p->tip_size, 1e-14, "tip_size"},
                 {&p->fault_size, 1e-10, "over the limit"},
                 {&e.rocks[0].permeability, -1, "rock 1: the permeability"},
                 {&e.rocks[1].source, NAN, "rock 2: the source"},
                 {&e.rocks[1].permeability, 1e-200, "usable size"},
                 {&e.rocks[0].box.upper[2], NAN, "rock 1: the box's corner"},
                 {&e.faults[0].transmissibility, -1, "fault 1: the transmissibility"},
                 {&e.faults[1].transmissibility, NAN, "fault 2: the transmissibility"},
                 {&e.sides[0].conductance, 1, "boundary 1 has a conductance"},
                 {&e.sides[1].gradient[2], NAN, "boundary 2: the gradient"},
                 {&e.sides[1].value, NAN, "boundary 2: the value"},
                 {&e.wells[0].rate, NAN, "well 1: the rate"},
                 {&e.wells[1].at[2], NAN, "well 2: the position"},
                 {&e.wells[1].at[2], 0, "well 2 at"},
                 {&e.ring[5], NAN, "rock 2"},
                 {&e.line[3], NAN, "boundary 1"},
                 {&e.trace[3], NAN, "fault 1"}};
    for (int i = 0; i < COUNT(cases); ++i) {
        start_everything(&e);
        *cases[i].number = cases[i].value;
        check_refused(p, cases[i].words);
    }
    static const double tensors[][2][2] = {
        {{1, 0.5}, {0.4, 1}}, {{1, 2}, {2, 1}}, {{1, 0}, {0, -1}}};
    for (int i = 0; i < 9; ++i) {
        static const char *const flaws[] = {"not symmetric", "not positive definite",
                                            "not a positive"};
        start_everything(&e);
        for (int k = 0; k < 4; ++k)
            e.rocks[1].permeability_tensor[(i / 3 + k / 2) % 3][(i / 3 + k % 2) % 3] =
                tensors[i % 3][k / 2][k % 2];
        e.rocks[1].permeability_tensor[(i / 3 + 2) % 3][(i / 3 + 2) % 3] = 1;
        check_refused(p, flaws[i % 3]);
    }
    start_everything(&e);
    e.rocks[1].permeability_field = (fflow_field){.at = nothing_above, .components = 2};
    check_refused(p, "cannot have 2 components");
    e.rocks[1].permeability_field = (fflow_field){.values = e.grid};
    check_refused(p, "need a mesh");
    start_everything(&e);
    p->well_count = -1;
    check_refused(p, "well_count");
    e.sides[1].box.dim = 2;
    check_refused(p, "has dimension 2");
}

/* Two faults across three by three squares, each with its faces listed in opposite senses. A third
 * group lies on the boundary, and the rock "lost" is inactive. */
static void groups_of_a_given_mesh(void)
{
    double vertices[16][2];
    int cells[18][3];
    for (int v = 0, cell = 0; v < 16; ++v) {
        int row = v / 4;
        vertices[v][0] = v % 4;
        vertices[v][1] = row;
        for (int half = 0; half < 2 && v % 4 > 0 && row > 0; ++half, ++cell)
            memcpy(cells[cell], (int[]){v, v - (half ? 1 : 4), v - 5}, sizeof *cells);
    }
    fflow_group groups[] = {
        {.name = "a", .kind = FFLOW_FACES, .members = (int[]){1, 5, 9, 5, 9, 13}, .count = 3},
        {.name = "b", .kind = FFLOW_FACES, .members = (int[]){2, 6, 10, 6, 10, 14}, .count = 3},
        {.name = "edge", .kind = FFLOW_FACES, .members = (int[]){0, 1}, .count = 1},
        {.name = "lost",
         .kind = FFLOW_CELLS,
         .members = (int[]){12, 13, 14, 15, 16, 17},
         .count = 6}};
    fflow_mesh mesh = {.dim = 2,
                       .vertices = vertices[0],
                       .vertex_count = 16,
                       .cells = cells[0],
                       .cell_count = 18,
                       .groups = groups,
                       .group_count = 4};
    fflow_fault faults[] = {{.name = "a", .transmissibility = 1},
                            {.name = "b", .transmissibility = 0.5}};
    fflow_rock rocks[] = {{.name = "lost", .permeability = 9}, {.name = "lost", .is_inactive = 1}};
    fflow_problem problem = {.mesh = &mesh,
                             .faults = faults,
                             .fault_count = 2,
                             .boundaries = unit_drop,
                             .boundary_count = 2,
                             .rocks = rocks};
    for (problem.rock_count = 0; problem.rock_count <= 2; problem.rock_count += 2) {
        fflow_context ctx = {0};
        fflow_solution *s;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        for (int f = 0; f < 2; ++f)
            CHECK_NEAR(fabs(s->faults[f].flux), (problem.rock_count ? 2 : 3) / 6.0, 1e-7);
        fflow_free_all(&ctx);
    }
    problem.rock_count = 2;
    rocks[0].name = "unknown";
    check_refused(&problem, "unknown");
    problem.rock_count = 0;
    for (int f = 0; f < 2; ++f) {
        faults[f].name = "edge";
        check_refused(&problem, "would have no effect");
        faults[f].name = groups[f].name;
    }
}

/* Far from the origin, a box that is off by a rounding error still holds its side. */
static void a_box_may_be_off_by_rounding(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = {.box = {2, {4e9, 4e9}, {4e9 + 2, 4e9 + 1}},
                             .size = 0.25,
                             .tip_size = 1,
                             .boundary_count = 2};
    double x = 4e9 + 2 + 1e-6;
    problem.boundaries =
        (fflow_boundary[]){{.name = "xmin", .value = 1}, {.box = {2, {x, 4e9}, {x, 4e9 + 1}}}};
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    CHECK_NEAR(s->boundaries[1].outflow, 0.5, 1e-6);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(the_lattice_follows_planes);
    RUN(a_boundary_in_a_box_gets_its_planes);
    RUN(twenty_rocks_in_a_row);
    RUN(boundaries_along_lines);
    RUN(layers_are_raised_from_a_cut_plan);
    RUN(top_and_bottom_are_along_the_last_axis);
    RUN(inactive_rock_leaves_the_mesh);
    RUN(fine_polylines_are_graded_at_their_tips);
    RUN(a_surface_is_graded_along_its_free_edge);
    RUN(parts_that_miss_are_counted);
    RUN(a_prepared_solver_sees_every_change_of_geometry);
    RUN(every_number_is_checked);
    RUN(groups_of_a_given_mesh);
    RUN(a_box_may_be_off_by_rounding);
    return CHECK_EXIT_STATUS;
}

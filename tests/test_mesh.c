/* Boxes, refinement, cutting, point location, and meshes from the caller's arrays. */
#include "mesh_checks.h"

static void box_has_the_stated_divisions(void)
{
    static const int vertex_counts[] = {21, 21 * 5, 21 * 5 * 4},
                     cell_counts[] = {20, 20 * 4 * 2, 20 * 4 * 3 * 6};
    for (int dim = 1; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        fflow_problem problem = {.box = {dim, {0.1, 0, -0.15}, {2.1, 0.31, 0.15}}, .size = 0.1};
        fflow_mesh *mesh;
        REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
        CHECK(mesh->vertex_count == vertex_counts[dim - 1] &&
              mesh->cell_count == cell_counts[dim - 1]);
        check_fills_box(mesh, &problem.box);
        fflow_free(&ctx, mesh);
        CHECK(ctx.bytes == 0);
    }
}

static double size_at(const fflow_mesh *mesh, const fflow_locator *locator, double x, double y,
                      double z)
{
    double weights[4];
    return longest_edge(mesh, fflow_locator_find(locator, (double[]){x, y, z}, weights)) /
           sqrt(mesh->dim) * (1 - 1e-9);
}

static void refinement_meets_each_size(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        fflow_fault fault;
        fflow_problem problem = paper_problem(dim, 0.1, FFLOW_SPLIT, 1, &fault);
        problem.fault_size = 0.03;
        problem.tip_size = dim == 2 ? 1e-4 : 0.01;
        fflow_mesh *mesh;
        fflow_locator *locator;
        REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
        REQUIRE_OK(&ctx, fflow_locator_create(&ctx, mesh, &locator));
        double x = fault.shape.points[0];
        check_fills_box(mesh, &problem.box);
        CHECK_BETWEEN(size_at(mesh, locator, x, 0.3, 0.44), problem.tip_size / 2, problem.tip_size);
        CHECK_BETWEEN(size_at(mesh, locator, x, 0.5, 0.5), 0.015, 0.03);
        CHECK_BETWEEN(size_at(mesh, locator, 0.01, 0.01, 0.01), 0.09, 0.1);
        /* Bisection keeps the shapes of a box's cells, and the size grows gradually. */
        double worst = 1;
        for (int cell = 0; cell < mesh->cell_count; ++cell)
            worst = fmin(worst, signed_measure(mesh, cell) / pow(longest_edge(mesh, cell), dim));
        CHECK(worst > (dim == 2 ? 0.24 : 0.029));
        for (int k = 1; k < 300; ++k)
            CHECK(size_at(mesh, locator, x + k * 1e-3, 0.3, 0.44) <=
                  problem.tip_size + 2 * k * 1e-3);
        fflow_free_all(&ctx);
    }
}

/* Only free ends are graded: not one on the boundary, on another fault, or at a bend. */
static void only_tips_are_graded(void)
{
    fflow_context ctx = {0};
    fflow_fault faults[] = {
        {.shape = {.points = (double[]){0.25, 0, 0.25, 0.5, 0.5, 0.75}, .point_count = 3}},
        {.shape = {.points = (double[]){0.25, 0.25, 1.5, 0.25}, .point_count = 2}}};
    fflow_problem problem = unit_problem(2, 1 / 16.0, FFLOW_SPLIT);
    problem.faults = faults;
    problem.fault_count = 2;
    fflow_mesh *mesh;
    fflow_locator *locator;
    REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
    REQUIRE_OK(&ctx, fflow_locator_create(&ctx, mesh, &locator));
    CHECK(size_at(mesh, locator, 0.5, 0.75, 0) <= problem.size / 8);
    for (int k = 0; k < 3; ++k)
        CHECK(size_at(mesh, locator, 0.25, 0.25 * k, 0) > problem.size / 2);
    CHECK_NEAR(mesh->groups[1].measure, 0.75, 1e-14);
    fflow_free_all(&ctx);
}

static const double square[] = {0, 0, 1, 0, 1, 1, 0, 1, 0.4, 0.5, 9, 9};
static const int fan[] = {0, 1, 4, 1, 4, 2, 2, 3, 4, 3, 0, 4};

static fflow_mesh square_arrays(void)
{
    static const int lower[] = {0}, left[] = {3, 0}, right[] = {1, 2}, spokes[] = {0, 4, 2, 4},
                     loose[] = {1, 3};
    static const fflow_group groups[] = {
        {.name = "lower", .tag = 1, .members = lower, .count = 1},
        {.name = "left", .tag = 1, .kind = FFLOW_FACES, .members = left, .count = 1},
        {.tag = 7, .kind = FFLOW_FACES, .members = right, .count = 1},
        {.name = "spokes", .kind = FFLOW_FACES, .members = spokes, .count = 2},
        {.name = "loose", .kind = FFLOW_FACES, .members = loose, .count = 1},
        {.name = "empty", .kind = FFLOW_FACES}};
    return (fflow_mesh){.dim = 2,
                        .vertices = square,
                        .vertex_count = 6,
                        .cells = fan,
                        .cell_count = 4,
                        .groups = groups,
                        .group_count = COUNT(groups)};
}

static void refinement_passes_groups_on(void)
{
    fflow_context ctx = {0};
    fflow_mesh arrays = square_arrays(), *mesh;
    REQUIRE_OK(&ctx, fflow_mesh_create(&ctx, &arrays, &mesh));
    CHECK(mesh->used_vertex_count == 5 && mesh->measure == 1 && mesh->extent.upper[0] == 1);
    CHECK(mesh->groups[1].boundary_count == 1 && mesh->groups[3].interior_count == 2 &&
          mesh->groups[4].interior_count == 0);
    unsigned char marks[4096];
    memset(marks, 1, sizeof marks);
    for (int step = 0; step < 5; ++step) {
        int before = mesh->cell_count;
        REQUIRE_OK(&ctx, fflow_mesh_refine(&ctx, mesh, marks, &mesh));
        CHECK(mesh->cell_count >= 2 * before && mesh->parents[mesh->cell_count - 1] < before);
    }
    CHECK_NEAR(mesh->groups[0].measure, 0.25, 1e-14);
    CHECK_NEAR(mesh->groups[3].measure, hypot(0.4, 0.5) + hypot(0.6, 0.5), 1e-14);
    CHECK(mesh->groups[1].boundary_count == mesh->groups[1].count && mesh->groups[1].count > 2);
    fflow_free_all(&ctx);
}

/* The spokes' two faces are listed head to head. Turned one way, they carry the whole flow.
 * Snapping for the loose group must leave them and the region where they are. */
static void groups_are_oriented_and_cut_in(void)
{
    listener l;
    fflow_context *ctx = listen_to(&l);
    fflow_mesh arrays = square_arrays();
    fflow_fault faults[] = {{.name = "spokes", .transmissibility = 1},
                            {.name = "loose", .transmissibility = 2}};
    fflow_problem problem = {.mesh = &arrays,
                             .size = 0.07,
                             .faults = faults,
                             .fault_count = 2,
                             .boundaries =
                                 (fflow_boundary[]){{.name = "left", .value = 1}, {.name = "7"}},
                             .boundary_count = 2,
                             .options.method = FFLOW_MIXED};
    fflow_solution *s;
    REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
    CHECK_CONTAINS(l.warning, "\"loose\" is not embedded");
    CHECK_NEAR(s->faults[0].flux, s->boundaries[1].outflow, 1e-8);
    CHECK_NEAR(s->faults[1].flux, s->boundaries[1].outflow, 1e-8);
    CHECK_NEAR(s->faults[0].measure, hypot(0.4, 0.5) + hypot(0.6, 0.5), 1e-14);
    CHECK_NEAR(s->faults[1].measure, sqrt(2), 1e-14);
    CHECK_NEAR(s->mesh->groups[0].measure, 0.25, 1e-14);
    CHECK(strcmp(s->mesh->groups[s->faults[1].group].name, "loose") == 0);
    fflow_free_all(ctx);
}

static void concave_polygon_is_cut_exactly(void)
{
    static const double comb[][2] = {{0, 0}, {5, 0}, {5, 4}, {4, 4}, {4, 1}, {3, 1}, {3, 4},
                                     {2, 4}, {2, 1}, {1, 1}, {1, 4}, {0, 4}, {0, 2}, {0, 0}};
    double points[3 * COUNT(comb)];
    for (size_t k = 0; k < COUNT(comb); ++k) {
        points[3 * k] = 0.3 + 0.06 * comb[k][0];
        points[3 * k + 1] = 0.21 + 0.08 * comb[k][0];
        points[3 * k + 2] = 0.33 + 0.1 * comb[k][1];
    }
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(3, 0.2, FFLOW_SPLIT);
    problem.faults = &(fflow_fault){.shape = {.points = points, .point_count = COUNT(comb)}};
    problem.fault_count = 1;
    problem.tip_size = 0.1;
    fflow_solution *s;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    check_fills_box(s->mesh, &problem.box);
    CHECK_NEAR(s->faults[0].measure, 0.14, 1e-12);
    CHECK(s->faults[0].mean_jump > 0);
    fflow_free_all(&ctx);
}

static void every_point_is_located(void)
{
    for (int dim = 1; dim <= 3; ++dim) {
        fflow_context ctx = {0};
        fflow_problem problem = {.box = {dim, {5e5, 4e6, -3000}, {5e5 + 900, 4e6 + 700, -2500}},
                                 .size = 60};
        fflow_mesh *mesh;
        fflow_locator *locator;
        REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
        REQUIRE_OK(&ctx, fflow_locator_create(&ctx, mesh, &locator));
        uint64_t state = 7;
        for (int n = 0; n < 1000; ++n) {
            double x[3], weights[4] = {0};
            for (int i = 0; i < 3; ++i)
                x[i] = fmin(uniform(&state, problem.box.lower[i], problem.box.upper[i] + 200),
                            problem.box.upper[i]);
            int cell = fflow_locator_find(locator, x, weights);
            for (int i = 0; CHECK(cell >= 0) && i < dim; ++i) {
                double sum = 0;
                for (int k = 0; k <= dim; ++k)
                    sum += CHECK(weights[k] > -1e-9) * weights[k] *
                           (corner_of(mesh, cell, k)[i] - x[i]);
                CHECK_NEAR(sum, 0, 1e-9);
            }
            x[0] = n % 2 ? NAN : problem.box.upper[0] + 1e-3;
            CHECK(fflow_locator_find(locator, x, weights) == -1);
        }
        fflow_free_all(&ctx);
    }
}

static void check_refused(fflow_mesh arrays, const char *cause)
{
    fflow_context ctx = {0};
    fflow_mesh *mesh;
    CHECK(fflow_mesh_create(&ctx, &arrays, &mesh) == FFLOW_BAD_INPUT && !mesh && ctx.bytes == 0);
    CHECK_CONTAINS(ctx.error.message, cause);
}

static void broken_meshes_are_refused(void)
{
    static const double x[] = {0, 0, 1, 0, 0, 1, 1, 1, 0.5, 0.5, 2, 2, NAN, 0};
    check_refused((fflow_mesh){2, x, 6, (int[]){0, 1, 2, 1, 4, 2}, 2, .group_count = 0},
                  "(0.5, 0.5) has zero area");
    check_refused((fflow_mesh){2, x, 6, (int[]){0, 1, 2, 1, 3, 2, 1, 5, 2}, 3, .group_count = 0},
                  "(0.5, 0.5) belongs to more than two");
    check_refused((fflow_mesh){2, x, 6, (int[]){1, 3, 2, 1, 5, 2}, 2, .group_count = 0}, "overlap");
    check_refused((fflow_mesh){2, x, 6, (int[]){0, 1, 6}, 1, .group_count = 0}, "vertex 6");
    check_refused((fflow_mesh){2, x, 7, (int[]){0, 1, 2}, 1, .group_count = 0},
                  "not a usable position");
    check_refused((fflow_mesh){4, x, 3, (int[]){0, 1, 2}, 1, .group_count = 0}, "dimension");
}

/* Blocks that touch along unmerged nodes, or at one shared vertex, pass no flow. */
static void touching_blocks_stay_apart(void)
{
    static const double x[] = {0, 0, 1, 0, 0, 1, 1, 0, 2, 0, 2, 1};
    for (int m = 0; m < 2 * COUNT(general_methods); ++m) {
        listener l;
        fflow_context *ctx = listen_to(&l);
        fflow_mesh arrays = {2, x, 6, (int[]){0, 1, 2, m % 2 ? 1 : 3, 4, 5}, 2, .group_count = 0};
        fflow_problem problem = {.mesh = &arrays,
                                 .boundaries = unit_drop,
                                 .boundary_count = 2,
                                 .options.method = general_methods[m / 2]};
        fflow_solution *s;
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[1].outflow, 0, 1e-14);
        CHECK_CONTAINS(l.warning, m % 2 ? "" : "unmerged nodes at (1, 0)");
        fflow_free_all(ctx);
    }
}

static void check_rejected(const fflow_problem *problem, fflow_status status, const void *subject,
                           const char *cause)
{
    fflow_context ctx = {0};
    fflow_solution *s;
    CHECK(fflow_solve(&ctx, problem, &s) == status && !s && ctx.bytes == 0 &&
          ctx.error.subject == subject);
    CHECK_CONTAINS(ctx.error.message, cause);
}

static void misused_groups_are_named(void)
{
    fflow_mesh arrays = square_arrays();
    fflow_fault fault = {.name = "spoke"};
    fflow_boundary sides[] = {{.name = "left"}, {.name = "xmin"}};
    fflow_problem problem = {.mesh = &arrays,
                             .faults = &fault,
                             .fault_count = 1,
                             .boundaries = sides,
                             .boundary_count = 1};
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "the nearest name is \"spokes\"");
    fault.name = "lower";
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "not a face group");
    fault.name = "empty";
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "Mesh.SaveAll");
    fault.name = "7";
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "on its boundary");
    problem.fault_count = 0;
    problem.boundary_count = 2;
    check_rejected(&problem, FFLOW_BAD_INPUT, &sides[1], "boundary \"left\" and boundary \"xmin\"");
    sides[1].name = "spokes";
    check_rejected(&problem, FFLOW_BAD_INPUT, &sides[1], "interior faces");
    sides[1].name = "zmax";
    check_rejected(&problem, FFLOW_BAD_INPUT, &sides[1], "holds no face");
}

static void bad_geometry_is_named(void)
{
    fflow_fault fault;
    fflow_problem problem = paper_problem(3, 0.3, FFLOW_IMMERSED, 1, &fault);
    fault.shape.points = (double[]){2, 0, 0, 2, 1, 0, 2, 1, 1, 2, 0, 1};
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "outside the domain");
    fault.shape.points = (double[]){0.5, 0, 0, 0.5, 1, 0, 0.8, 1, 1, 0.5, 0, 1};
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "is not plane");
    fault.shape.points = (double[]){0.5, 0, 0, 0.5, 1, 0.8, 0.5, 1, 0, 0.5, 0, 1};
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "crosses itself");
    fault.shape.points = (double[]){0.5, 0, 0, 0.5, 1, 0, 0.5, 1, 1, 0.5, 0, NAN};
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "not finite");
    problem = paper_problem(2, 0.3, FFLOW_IMMERSED, 1, &fault);
    problem.wells = &(fflow_well){.name = "far", .at = {3, 3}};
    problem.well_count = 1;
    check_rejected(&problem, FFLOW_BAD_INPUT, problem.wells, "well \"far\" at (3, 3) is outside");
    problem.well_count = 0;
    problem.tip_size = 1e-14;
    check_rejected(&problem, FFLOW_BAD_INPUT, NULL, "tip_size");
    problem.tip_size = 0;
    problem.fault_size = 1e-9;
    check_rejected(&problem, FFLOW_OVER_LIMIT, NULL, "over the limit");
    problem.box.upper[1] = 0;
    check_rejected(&problem, FFLOW_BAD_INPUT, NULL, "no extent along y");
}

static void absurd_size_is_refused_before_allocating(void)
{
    fflow_context ctx = {0};
    fflow_mesh arrays = square_arrays(), *mesh;
    fflow_problem problem = unit_problem(3, 1e-300, FFLOW_IMMERSED);
    fflow_solution *s;
    CHECK(fflow_solve(&ctx, &problem, &s) == FFLOW_OVER_LIMIT && ctx.peak_bytes == 0);
    REQUIRE_OK(&ctx, fflow_mesh_create(&ctx, &arrays, &mesh));
    size_t before = ctx.peak_bytes;
    CHECK(fflow_solve(&ctx, &(fflow_problem){.mesh = mesh, .size = 1e-7}, &s) == FFLOW_OVER_LIMIT &&
          ctx.peak_bytes == before);
    fflow_free_all(&ctx);
}

static void goes_negative(void *user, const double *x, double *value)
{
    (void)user;
    *value = 0.6 - x[1];
}

static void bad_coefficients_are_named(void)
{
    fflow_fault fault;
    fflow_problem problem = paper_problem(2, 0.2, FFLOW_IMMERSED, -1, &fault);
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "transmissibility is -1");
    fault = (fflow_fault){.shape = fault.shape, .transmissibility_field.at = goes_negative};
    check_rejected(&problem, FFLOW_BAD_INPUT, &fault, "transmissibility at (1, 0.6");
    problem.fault_count = 0;
    const struct {
        fflow_rock rock;
        const char *cause;
    } cases[] = {{{.permeability = NAN}, "permeability is nan"},
                 {{.permeability_tensor = {{1, 2}, {2, 1}}}, "not positive definite"},
                 {{.permeability_tensor = {{1, 0.5}, {0, 1}}}, "not symmetric"},
                 {{.permeability_field.at = goes_negative}, "not a positive number"},
                 {{.source = INFINITY}, "source"},
                 {{.permeability_field.values = square}, "need a mesh"},
                 {{.box = {2, {5, 5}, {6, 6}}}, "holds no cell"},
                 {{.box = {.upper = {1, 1}}}, "dimension 0"}};
    problem.rock_count = 1;
    for (int i = 0; i < COUNT(cases); ++i) {
        problem.rocks = &cases[i].rock;
        check_rejected(&problem, FFLOW_BAD_INPUT, problem.rocks, cases[i].cause);
    }
    problem.rock_count = 0;
    problem.options.max_iterations = 1;
    check_rejected(&problem, FFLOW_NOT_CONVERGED, NULL, "did not converge");
    problem.viscosity = -1;
    check_rejected(&problem, FFLOW_BAD_INPUT, NULL, "viscosity");
}

int main(void)
{
    RUN(box_has_the_stated_divisions);
    RUN(refinement_meets_each_size);
    RUN(only_tips_are_graded);
    RUN(refinement_passes_groups_on);
    RUN(groups_are_oriented_and_cut_in);
    RUN(concave_polygon_is_cut_exactly);
    RUN(every_point_is_located);
    RUN(broken_meshes_are_refused);
    RUN(touching_blocks_stay_apart);
    RUN(misused_groups_are_named);
    RUN(bad_geometry_is_named);
    RUN(absurd_size_is_refused_before_allocating);
    RUN(bad_coefficients_are_named);
    return CHECK_EXIT_STATUS;
}

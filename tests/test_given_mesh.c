/* A given mesh is taken as it is, unless a size or a box asks for more. */
#include "mesh_checks.h"

/* Eight triangles around (11, 21). The group "wall" runs from there down to the boundary. */
static const double vertices[] = {10, 20, 11, 20, 12, 20, 10, 21, 11,
                                  21, 12, 21, 10, 22, 11, 22, 12, 22};
static const int cells[] = {0, 1, 4, 0, 4, 3, 1, 2, 5, 1, 5, 4, 3, 4, 7, 3, 7, 6, 4, 5, 8, 4, 8, 7};
static const int wall[] = {1, 4, 0, 1};

static fflow_mesh square(fflow_group *group)
{
    *group = (fflow_group){.name = "wall", .kind = FFLOW_FACES, .members = wall, .count = 1};
    return (fflow_mesh){2, vertices, 9, cells, 8, .groups = group, .group_count = 1};
}

static void each_size_refines_it(void)
{
    for (int c = 0; c < 7; ++c) {
        fflow_context ctx = {0};
        fflow_group group;
        fflow_mesh given = square(&group), *mesh;
        /* Each alone, and each pair. */
        fflow_problem problem = {.mesh = &given,
                                 .size = c & 1 ? 0.2 : 0,
                                 .fault_size = c & 2 ? 0.2 : 0,
                                 .tip_size = c & 4 ? 0.2 : 0,
                                 .faults = &(fflow_fault){.name = "wall"},
                                 .fault_count = 1};
        REQUIRE_OK(&ctx, fflow_mesh_for_problem(&ctx, &problem, &mesh));
        CHECK((mesh->cell_count == 8) == (c == 0));
        for (int entry = 0; c > 0 && entry < 3 * mesh->cell_count; ++entry) {
            const double *x = corner_of(mesh, entry / 3, entry % 3);
            if (c & 1 || (x[0] == 11 && (x[1] == 21 || (c & 2 && x[1] < 21))))
                CHECK_BETWEEN(longest_edge(mesh, entry / 3), 0, 0.2 * sqrt(2));
        }
        fflow_free_all(&ctx);
    }
}

/* Whichever boundary has it, a box is cut in for the estimate, so that its measure is exact. */
static void a_boundarys_box_is_cut_in(void)
{
    for (int b = 0; b < 2; ++b) {
        fflow_context ctx = {0};
        fflow_group group;
        fflow_mesh given = square(&group);
        fflow_boundary sides[2];
        fflow_solution *s;
        sides[b] = (fflow_boundary){.box = {2, {9, 20.3}, {10.01, 21.4}}, .value = 1};
        sides[1 - b] = (fflow_boundary){.name = "xmax"};
        fflow_problem problem = {
            .mesh = &given, .boundaries = sides, .boundary_count = 2, .options.estimate = 1};
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
        CHECK_NEAR(s->boundaries[b].measure, 1.1, 1e-9);
        fflow_free_all(&ctx);
    }
}

static void faces_on_the_boundary_are_counted(void)
{
    listener l;
    fflow_group group;
    fflow_mesh given = square(&group), *mesh;
    fflow_problem problem = {
        .mesh = &given, .faults = &(fflow_fault){.name = "wall"}, .fault_count = 1};
    group.count = 2;
    REQUIRE_OK(&l.ctx, fflow_mesh_for_problem(listen_to(&l), &problem, &mesh));
    CHECK(l.ctx.warning_count == 1);
    CHECK_CONTAINS(l.warning, "1 faces of its group lie on the domain's boundary");
    problem.boundaries = &(fflow_boundary){.name = "wall"};
    problem.boundary_count = 1;
    problem.fault_count = 0;
    CHECK(fflow_mesh_for_problem(&l.ctx, &problem, &mesh) == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(l.ctx.error.message, "1 faces of its group are interior faces and 0 are no");
    fflow_free_all(&l.ctx);
}

/* The only Robin side closes in a later solve, and leaves the whole domain floating. */
static void a_robin_side_may_close(void)
{
    for (int b = 0; b < 2; ++b) {
        listener l;
        fflow_group group;
        fflow_mesh given = square(&group);
        fflow_boundary sides[2];
        fflow_solver *solver;
        const fflow_solution *s;
        sides[b] = (fflow_boundary){"xmin", .kind = FFLOW_ROBIN, .value = 3, .conductance = 1};
        sides[1 - b] = (fflow_boundary){"xmax", .kind = FFLOW_INFLOW};
        fflow_problem problem = {
            .mesh = &given, .boundaries = sides, .boundary_count = 2, .floating_pressure = 5};
        REQUIRE_OK(&l.ctx, fflow_solver_create(listen_to(&l), &problem, &solver));
        for (int is_closed = 0; is_closed < 2; ++is_closed) {
            sides[b].conductance = !is_closed;
            REQUIRE_OK(&l.ctx, fflow_solver_solve(&l.ctx, solver, &problem, &s));
            CHECK_NEAR(s->cell_pressures[0], is_closed ? 5 : 3, 1e-9);
            CHECK(l.ctx.warning_count == is_closed);
        }
        fflow_free_all(&l.ctx);
    }
}

int main(void)
{
    RUN(each_size_refines_it);
    RUN(a_boundarys_box_is_cut_in);
    RUN(faces_on_the_boundary_are_counted);
    RUN(a_robin_side_may_close);
    return CHECK_EXIT_STATUS;
}

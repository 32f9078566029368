/* The rules of docs/geometry.md and docs/errors.md for where cells are small and planes lie. */
#include "internals.h"

#include "src/flow/meshing/meshing.h"

static const fflow_box plan = {2, {10, 20}, {14, 22}}, block = {3, {10, 20, 5}, {14, 22, 7}};

/* Each fault is a segment in 2D, and a quadrilateral in 3D. */
static fflowi_mesher mesher(const fflow_problem *problem, fflow_box box, double size,
                            const double *points, int fault_count)
{
    fflowi_mesher m = {&ctx,
                       problem,
                       NULL,
                       true,
                       true,
                       box,
                       {size, size, size},
                       size,
                       size,
                       .exact = needed(fflowi_pieces_create(&ctx, box.dim))};
    for (int f = 0, count = 2 * box.dim - 2; f < fault_count; ++f) {
        fflowi_vec corners[4] = {{{0}}};
        for (int k = 0; k < count; ++k, points += box.dim)
            corners[k] = fflowi_vec_load(box.dim, points);
        must(fflowi_pieces_add(&ctx, m.exact, corners, count, f, 0));
    }
    must(fflowi_pieces_index(&ctx, m.exact, &m.extent));
    return m;
}

/* Checks the size at each tip and at the first and last well, and the least of them. */
static void check_spots(const fflowi_mesher *m, double usual, const double *sizes, int tip_count,
                        double at_wells)
{
    fflowi_pieces *tips;
    double least = usual, expected = m->problem->well_count ? at_wells : usual;
    must(fflowi_find_tips(&ctx, m->exact, &m->extent, &tips));
    must(fflowi_add_hot_spots(&ctx, m, tips, &least));
    CHECK(tips->count == tip_count + m->problem->well_count);
    for (int i = 0; i < tips->count; ++i) {
        CHECK_NEAR(tips->items[i].cell_size / (i < tip_count ? sizes[i] : at_wells), 1, 1e-9);
        expected = i < tip_count ? fmin(expected, sizes[i]) : expected;
    }
    CHECK_NEAR(least / expected, 1, 1e-9);
}

/* 1/32 of the gap to a side or a fault, or of the fault's own length. */
static void hot_spots_in_2d(void)
{
    static const double ends[] = {11, 20.01, 11, 21,    11.1, 21, 13,   21,
                                  12, 21.6,  12, 21.62, 13.8, 20, 13.8, 21.95};
    static fflow_well wells[90];
    const double sizes[] = {0.01 / 32, 0.1 / 32,  0.1 / 32, 0.5 / 32,
                            0.02 / 32, 0.02 / 32, 0.05 / 32};
    fflow_problem problem = {.wells = wells};
    fflowi_mesher m = mesher(&problem, plan, 0.5, ends, 4);
    check_spots(&m, 0.5 / 32, sizes, 7, 0);
    problem.well_count = 90;
    check_spots(&m, 0.5 / 32, sizes, 7, 0.5 / 64);
    problem.well_count = 2;
    m = mesher(&problem, plan, 0.5, ends, 0);
    check_spots(&m, 0.5 / 32, sizes, 0, 0.5 / 1024);
    fflow_free_all(&ctx);
}

/* A quarter of the width, where the cells allow: a unit length of tips may have 1/150. */
static void hot_spots_in_3d(void)
{
    static const double small[] = {12, 21, 6, 12, 21.08, 6, 12, 21.08, 6.08, 12, 21, 6.08};
    static const double low[] = {12, 20.5, 5.001, 12, 21.5, 5.001, 12, 21.5, 5.6, 12, 20.5, 5.6};
    static const fflow_well well;
    fflow_problem problem = {.wells = &well, .well_count = 1, .tip_size = 0.05};
    fflowi_mesher m = mesher(&problem, block, 0.4, small, 1);
    check_spots(&m, 0.05, (double[]){0.02, 0.02, 0.02, 0.02}, 4, 0.4 / 32);
    problem.well_count = 0;
    m = mesher(&problem, block, 0.4, low, 1);
    check_spots(&m, 0.05, (double[]){1.0 / 150, 0.05, 0.05, 0.05}, 4, 0);
    problem.tip_size = 0; /* so the lattice sees to the low edge */
    check_spots(&m, 0.05, (double[]){DBL_MAX, 0.05, 0.05, 0.05}, 4, 0);
    fflow_free_all(&ctx);
}

/* Planes lie at a fortieth of the gap from the tip, and then each 1.6 times as far, up to half a
 * cell. None is nearer to a side than a fifth of that distance. */
static void a_thin_box_is_graded_across_a_level_tip(void)
{
    static const double corners[] = {17, 19, 5.2, 17, 37, 5.2, 17, 37, 7, 17, 19, 7};
    fflow_problem problem = {0};
    fflowi_mesher m = mesher(&problem, (fflow_box){3, {10, 20, 5}, {26, 36, 6}}, 4, corners, 1);
    for (int axis = 0; axis < 3; ++axis) {
        double *levels = ZEROS(double, 1), tip = corners[axis];
        int count = 0, counts[2] = {0, 0};
        must(fflowi_add_graded_levels(&ctx, &m, axis, &levels, &count));
        CHECK(axis == 1 ? count == 0 : count > 0 && fabs(levels[0] - tip) < 1e-9);
        for (int i = 1; i < count; ++i) {
            int rank = counts[levels[i] > tip]++;
            CHECK_NEAR(fabs(levels[i] - tip), 0.005 * pow(1.6, rank), 1e-9);
        }
        CHECK(counts[0] == ((int[]){13, 0, 8})[axis] && counts[1] == ((int[]){13, 0, 11})[axis]);
    }
    fflow_free_all(&ctx);
}

/* A box that only just takes in a side is cut half a cell deep, and not along that side. */
static void boundary_boxes_are_measured_and_cut(void)
{
    const fflow_boundary sides[] = {{.box = {2, {9, 20.5}, {10.01, 20.54}}},
                                    {.box = {2, {13.99, 20.5}, {15, 21}}},
                                    {.box = {2, {9, 21}, {10.2, 21.5}}},
                                    {.box = {2, {13.8, 21.2}, {15, 21.7}}},
                                    {.box = {2, {12, 22}, {12.03, 22}}}};
    fflow_problem problem = {.boundaries = sides, .boundary_count = 5};
    fflowi_mesher m = mesher(&problem, plan, 0.5, NULL, 0);
    CHECK_NEAR(fflowi_narrowest_patch_at(&m, fflowi_vec_of(10, 20.5, 0), 1), 0.04, 1e-9);
    CHECK_NEAR(fflowi_narrowest_patch_at(&m, fflowi_vec_of(12, 22, 0), 1), 0.03, 1e-9);
    CHECK_NEAR(fflowi_narrowest_patch_at(&m, fflowi_vec_of(12, 20, 0), 1), 1, 0);
    must(fflowi_add_boundary_boxes(&ctx, &m, 0, m.exact));
    CHECK(m.exact->count == 2 + 2 + 3 + 3 + 2);
    CHECK_NEAR(fflowi_measure_within(m.exact, &plan), 3 * 0.5 + 2 * 0.9, 1e-9);
    CHECK_NEAR(fflowi_measure_within(m.exact, &(fflow_box){2, {9, 19}, {11, 23}}), 1.4, 1e-9);
    m = mesher(&problem, block, 1, (double[]){11, 20, 5, 11, 22, 5, 11, 22, 6, 11, 20, 6}, 1);
    CHECK_NEAR(fflowi_measure_within(m.exact, &block), 2, 1e-9);
    fflow_free_all(&ctx);
}

/* Rocks across a quarter of the box and faults across all of it get planes; boundaries get those
 * that are to spare. The planes between them are even. */
static void the_lattice_has_the_stated_planes(void)
{
    const fflow_rock rocks[] = {{.box = {2, {11.1, 19}, {11.2, 23}}},
                                {.box = {2, {10.3, 19}, {10.7, 20.4}}},
                                {.box = {2, {11.2, 21.4}, {15, 23}}}};
    const fflow_boundary sides[] = {{.box = {2, {9, 20.2}, {10.001, 20.8}}},
                                    {.box = {2, {13.8, 21.1}, {15, 21.9}}},
                                    {.box = {2, {10.8, 19}, {12.2, 20.001}}}};
    const double faults[] = {13.1, 19, 13.1, 23, 12.6, 20, 12.6, 21.9, 10, 21.7, 14, 21.7};
    const double xs[] = {10, 10.55, 11.1, 11.2, 11.7, 12.2, 12.65, 13.1, 13.55, 14},
                 ys[] = {20, 20.4, 20.8, 21.4, 21.7, 22};
    fflow_problem problem = {
        .rocks = rocks, .rock_count = 3, .boundaries = sides, .boundary_count = 3};
    fflowi_mesher m = mesher(&problem, plan, 0.5, faults, 3);
    fflowi_lattice lattice = {&plan, {8, 4}, {NULL}};
    must(fflowi_follow_planes(&m, &lattice));
    if (CHECK(lattice.divisions[0] == COUNT(xs) - 1 && lattice.divisions[1] == COUNT(ys) - 1))
        for (int i = 0; i < COUNT(xs); ++i) {
            CHECK_NEAR(fflowi_lattice_level(&lattice, 0, i), xs[i], 1e-9);
            CHECK_NEAR(fflowi_lattice_level(&lattice, 1, i % COUNT(ys)), ys[i % COUNT(ys)], 1e-9);
        }
    /* Without the estimate, so few planes are followed only if no fault has a tip. */
    problem.boundary_count = 0;
    for (int has_tip = 0; has_tip < 2; ++has_tip) {
        m = mesher(&problem, plan, 0.5, faults, 1 + has_tip);
        m.sees_problem = false;
        lattice = (fflowi_lattice){&plan, {8, 4}, {NULL}};
        must(fflowi_follow_planes(&m, &lattice));
        CHECK((lattice.levels[0] == NULL) == has_tip);
    }
    fflow_free_all(&ctx);
}

static void sizes_have_their_defaults(void)
{
    double sizes[3], heights[1];
    fflow_horizon horizons[2] = {{0}};
    fflow_problem problem = {.horizons = horizons, .horizon_count = 2};
    CHECK_NEAR(fflowi_choose_sizes(&problem, &block, sizes), 4.0 / 16, 1e-12);
    for (int h = 0; h < 2; ++h) {
        horizons[h].values = heights;
        horizons[1 - h].values = NULL;
        CHECK_NEAR(fflowi_choose_sizes(&problem, &block, sizes), 4.0 / 48, 1e-12);
    }
    fflowi_topology topology = {.flatness = {0}};
    fflowi_domain domain = {.topology = &topology};
    fflowi_mesher m = {.domain = &domain, .extent = block, .sizes = {0.2, 1, 0.16}, .size = 1};
    fflowi_set_flatness(&m, 0.5);
    CHECK(topology.flatness[0] == 2 && topology.flatness[1] == 0 && topology.flatness[2] == 3);
    fflowi_set_flatness(&m, 0.999);
    CHECK(topology.flatness[0] == 3 && topology.flatness[1] == 0 && topology.flatness[2] == 3);
    CHECK(fflowi_check_size(&ctx, &plan, "size", 1e-11, 0, 1) == FFLOW_BAD_INPUT);
    CHECK(fflowi_check_size(&ctx, &plan, "size", 1e-8, 0, 1) == FFLOW_OK);
    CHECK(fflowi_check_size(&ctx, &(fflow_box){1, {1e9}, {1e9 + 1}}, "size", 1e-7, 0, 1) ==
          FFLOW_BAD_INPUT);
}

/* Each part of a line has a tip at each end, but for one in a corner of the box. */
static void lines_have_tips_at_their_ends(void)
{
    static const double points[] = {10, 20,   11, 20, 12, 20, 14, 20.5, 14, 21,
                                    14, 21.5, 13, 22, 14, 22, 11, 22,   12, 22};
    static const int ends[] = {2, 3, 5, 6, 8, 9};
    const fflow_boundary sides[] = {{.line = {points, 8, (int[]){3, 3, 2}, 3}},
                                    {.line = {points + 16, 2, NULL, 0}}};
    fflow_problem problem = {.boundaries = sides, .boundary_count = 2};
    for (int dim = 2; dim <= 3; ++dim) {
        fflowi_mesher m = mesher(&problem, dim == 2 ? plan : block, 0.5, NULL, 0);
        must(fflowi_add_line_tips(&ctx, &m, m.exact));
        if (!CHECK(m.exact->count == COUNT(ends)))
            continue;
        for (int i = 0; i < COUNT(ends); ++i) {
            fflowi_span span = fflowi_piece_span(m.exact, i);
            for (int k = 0; k < 2; ++k)
                CHECK(span.lower.at[k] == points[2 * ends[i] + k] &&
                      span.upper.at[k] == span.lower.at[k]);
            CHECK(dim == 2 || (span.lower.at[2] <= 5 && span.upper.at[2] >= 7));
        }
    }
    CHECK_NEAR(fflowi_line_reach(&plan), 0.01 * sqrt(20), 1e-12);
    CHECK_NEAR(fflowi_line_reach(&(fflow_box){2, {1, 5}, {101, 7}}), 0.2, 1e-12);
    fflow_free_all(&ctx);
}

/* The plan of layers keeps every box, polygon and line, and of the faults only the traces. */
static void a_plan_keeps_what_is_upright(void)
{
    static const double points[] = {11, 21, 12, 21, 12, 22};
    const fflow_shape line = {points, 3, NULL, 0};
    const fflow_rock rocks[] = {{.box = block}, {.polygon = line}};
    const fflow_boundary sides[] = {{.line = line}, {.box = block}};
    const fflow_fault faults[] = {
        {.name = "a", .trace = line}, {.name = "b", .shape = line}, {.name = "c", .trace = line}};
    fflow_problem flat, problem = {.rocks = rocks,
                                   .rock_count = 2,
                                   .boundaries = sides,
                                   .boundary_count = 2,
                                   .faults = faults,
                                   .fault_count = 3};
    must(fflowi_plan_problem(&ctx, &(fflowi_mesher){.problem = &problem}, &flat));
    CHECK(flat.rocks[0].box.dim == 2 && flat.rocks[1].polygon.points == points);
    CHECK(flat.boundaries[1].box.dim == 2 && flat.boundaries[0].line.points == points);
    CHECK(flat.fault_count == 2 && flat.faults[1].name == faults[2].name);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(hot_spots_in_2d);
    RUN(hot_spots_in_3d);
    RUN(a_thin_box_is_graded_across_a_level_tip);
    RUN(boundary_boxes_are_measured_and_cut);
    RUN(the_lattice_has_the_stated_planes);
    RUN(sizes_have_their_defaults);
    RUN(lines_have_tips_at_their_ends);
    RUN(a_plan_keeps_what_is_upright);
    return CHECK_EXIT_STATUS;
}

/* Surfaces, layers and the estimate, when each of their allocations fails in turn. */
#include "surfaces.h"

typedef struct allocator {
    int count, failing;
    size_t live_bytes;
} allocator;

static void *resize(void *user, void *block, size_t old_size, size_t new_size)
{
    allocator *a = user;
    if (new_size > 0 && ++a->count == a->failing)
        return NULL;
    a->live_bytes += new_size - old_size;
    if (new_size > 0)
        return realloc(block, new_size);
    free(block);
    return NULL;
}

/* Short of memory, refinement may stop early with a coarser answer. */
static void fail_each_allocation(const fflow_problem *problem)
{
    for (int failing = 0, count = 0; failing <= count; ++failing) {
        allocator a = {0, failing, 0};
        fflow_context ctx = {.resize = resize, .user = &a};
        fflow_solution *s;
        fflow_status status = fflow_solve(&ctx, problem, &s);
        int holds = s ? CHECK(s->boundaries[1].outflow > 0)
                      : CHECK(failing > 0 && status == FFLOW_OUT_OF_MEMORY) &
                            CHECK_CONTAINS(ctx.error.message, "out of memory");
        fflow_free(&ctx, s);
        if (!holds || !CHECK(a.live_bytes == 0 && ctx.bytes == 0)) {
            printf("    when allocation %d fails: %s\n", failing, ctx.error.message);
            return;
        }
        count = failing == 0 ? a.count : count;
    }
}

static void surfaces_may_run_out(void)
{
    surface drawn[2] = {{0}, {0}};
    add_ball(&drawn[0], (ball){{0.3, 0.5, 0.5}, 0.6, 0}, 3);
    add_ball(&drawn[1], (ball){{1.2, 0.5, 0.5}, 0.5, 0}, 1);
    const fflow_fault faults[] = {{.shape = shape_of(&drawn[0]), .transmissibility = 1},
                                  {.shape = shape_of(&drawn[1]), .transmissibility = 1}};
    fflow_problem problem = unit_problem(3, 0.5, FFLOW_SPLIT);
    problem.faults = faults;
    problem.fault_count = 2;
    fail_each_allocation(&problem);
    free_surface(&drawn[0]);
    free_surface(&drawn[1]);
}

static void layers_may_run_out(void)
{
    static const double outline[] = {0, 0, 1, 0, 1, 1, 0, 0.7}, trace[] = {0.5, -1, 0.6, 0.4},
                        line[] = {0, 0, 0, 0.4}, corner[] = {0.7, 0.8, 2, 0.8, 0.7, 2};
    const fflow_horizon horizons[] = {{.level = 0.02}, {.level = 0.01}, {.level = 0}};
    const fflow_rock rock = {
        .first_layer = 2, .polygon = {.points = corner, .point_count = 3}, .is_inactive = 1};
    const fflow_fault fault = {.trace = {.points = trace, .point_count = 2}};
    const fflow_boundary sides[] = {{.line = {.points = line, .point_count = 2}, .value = 1},
                                    {.name = "xmax"}};
    const fflow_problem problem = {.outline = {.points = outline, .point_count = 4},
                                   .size = 0.5,
                                   .tip_size = 0.5,
                                   .horizons = horizons,
                                   .horizon_count = 3,
                                   .rocks = &rock,
                                   .rock_count = 1,
                                   .faults = &fault,
                                   .fault_count = 1,
                                   .boundaries = sides,
                                   .boundary_count = 2,
                                   .options.method = FFLOW_SPLIT};
    fail_each_allocation(&problem);
}

/* A fine polyline, and the quick estimate with a well. */
static void estimates_may_run_out(void)
{
    double points[2 * 65];
    for (size_t k = 0; k <= 64; ++k) {
        points[2 * k] = 0.5 + 0.1 * sin((double)k / 20);
        points[2 * k + 1] = (double)k / 100;
    }
    const fflow_fault fault = {.shape = {.points = points, .point_count = 65},
                               .transmissibility = 10};
    const fflow_well well = {.at = {0.2, 0.3}, .rate = 1e-3};
    fflow_problem problem = unit_problem(2, 0.2, FFLOW_IMMERSED);
    problem.tip_size = 0.2;
    problem.faults = &fault;
    problem.fault_count = problem.well_count = problem.options.estimate = 1;
    problem.wells = &well;
    fail_each_allocation(&problem);
}

int main(void)
{
    RUN(surfaces_may_run_out);
    RUN(layers_may_run_out);
    RUN(estimates_may_run_out);
    return CHECK_EXIT_STATUS;
}

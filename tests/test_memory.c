/* Running out of memory, fixed buffers, limits and cancelling, on each path through the library. */
#include "problems.h"

/* ---- A context whose callbacks count, and fail on request ---- */

typedef struct monitor {
    fflow_context ctx;
    int allocations, failing_allocation; /* counted from 1; 0 never fails */
    int reports, cancelling_report;
    size_t live_bytes;
    int refuses_large_blocks;
} monitor;

static void *counting_resize(void *user, void *block, size_t old_size, size_t new_size)
{
    monitor *m = user;
    if (new_size == 0) {
        m->live_bytes -= old_size;
        free(block);
        return NULL;
    }
    if (++m->allocations == m->failing_allocation || (m->refuses_large_blocks && new_size >= 65536))
        return NULL;
    char *resized = realloc(block, new_size);
    if (resized && !block)
        memset(resized, 0xFF, new_size); /* NaN, -1 or a wild pointer, if read before it is set */
    if (resized)
        m->live_bytes += new_size - old_size;
    return resized;
}

static int counting_progress(void *user, const fflow_progress *progress)
{
    monitor *m = user;
    (void)progress;
    return ++m->reports == m->cancelling_report;
}

static fflow_context *watch(monitor *m)
{
    *m = (monitor){.ctx = {.resize = counting_resize, .progress = counting_progress, .user = m}};
    return &m->ctx;
}

/* ---- Scenarios: each makes its calls, frees what it got, and gives one number ---- */

typedef struct scenario {
    const char *name;
    fflow_status (*run)(fflow_context *ctx, const fflow_problem *problem, double *value);
    enum {
        ONE_FAULT,
        ONE_FAULT_IN_3D,
        SLIVERS,
        CROWDED,
        CONDUIT,
        CONDUIT_AND_BORE,
        BORE_IN_3D
    } layout;
    fflow_options options;
} scenario;

static const fflow_output outflow = {.kind = FFLOW_OUTFLOW, .boundary = 1};

static fflow_status take_flow(fflow_context *ctx, fflow_status status, fflow_solution *solution,
                              double *value)
{
    CHECK((solution != NULL) == (status == FFLOW_OK || status == FFLOW_ACCURACY_NOT_REACHED));
    if (solution)
        *value = solution->boundaries[1].outflow;
    if (solution && solution->bounds)
        CHECK_BETWEEN(*value, solution->bounds->lower - 1e-6, solution->bounds->upper + 1e-6);
    fflow_free(ctx, solution);
    return status;
}

static fflow_status solve(fflow_context *ctx, const fflow_problem *problem, double *value)
{
    fflow_solution *solution;
    fflow_status status = fflow_solve(ctx, problem, &solution);
    return take_flow(ctx, status, solution, value);
}

static fflow_status solve_regularised(fflow_context *ctx, const fflow_problem *problem,
                                      double *value)
{
    fflow_solution *solution;
    fflow_status status = fflow_solve_regularised(ctx, problem, &solution);
    return take_flow(ctx, status, solution, value);
}

static fflow_status solve_system(fflow_context *ctx, const fflow_problem *problem, double *value)
{
    fflow_system *system;
    fflow_solution *solution = NULL;
    fflow_iteration iteration = {0};
    double x[1000] = {0};
    fflow_status status = fflow_system_create(ctx, problem, FFLOW_FORM_COMPOSITE, &system);
    if (status == FFLOW_OK && CHECK(system->matrix.row_count <= COUNT(x)))
        status = fflow_cg(ctx, &system->matrix, system->rhs, x, &iteration);
    if (status == FFLOW_OK)
        status = fflow_system_solution(ctx, system, x, &solution);
    take_flow(ctx, status, solution, value);
    fflow_free(ctx, system);
    return status;
}

static fflow_status refine_and_solve(fflow_context *ctx, const fflow_problem *problem,
                                     double *value)
{
    static const unsigned char marks[1000] = {1, 0, 0, 1, 1};
    fflow_mesh *coarse, *copy = NULL, *fine = NULL;
    fflow_locator *locator = NULL;
    fflow_status status = fflow_mesh_for_problem(ctx, problem, &coarse);
    if (status == FFLOW_OK && CHECK(coarse->cell_count <= COUNT(marks)))
        status = fflow_mesh_create(ctx, coarse, &copy);
    if (status == FFLOW_OK)
        status = fflow_mesh_refine(ctx, copy, marks, &fine);
    if (status == FFLOW_OK)
        status = fflow_locator_create(ctx, fine, &locator);
    fflow_problem on_mesh = *problem;
    on_mesh.box.dim = 0;
    on_mesh.mesh = fine;
    if (status == FFLOW_OK)
        status = solve(ctx, &on_mesh, value);
    void *objects[] = {locator, fine, copy, coarse};
    for (int i = 0; i < COUNT(objects); ++i)
        fflow_free(ctx, objects[i]);
    return status;
}

static fflow_status measure_distance(fflow_context *ctx, const fflow_problem *problem,
                                     double *value)
{
    fflow_solution *rough, *good = NULL;
    double velocity;
    fflow_status status = fflow_solve_regularised(ctx, problem, &rough);
    if (status == FFLOW_OK)
        status = fflow_solve(ctx, problem, &good);
    if (status == FFLOW_OK)
        status = fflow_solution_distance(ctx, rough, good, value, &velocity);
    fflow_free(ctx, rough);
    fflow_free(ctx, good);
    return status;
}

/* Solves, solves with a tighter fault, and differentiates. */
static fflow_status use_solver(fflow_context *ctx, fflow_solver *solver,
                               const fflow_problem *problem, double *value)
{
    const fflow_solution *solution;
    fflow_fault tighter = problem->faults[0];
    fflow_problem changed = *problem;
    tighter.transmissibility /= 100;
    changed.faults = &tighter;
    fflow_status status = fflow_solver_solve(ctx, solver, problem, &solution);
    if (status == FFLOW_OK)
        status = fflow_solver_solve(ctx, solver, &changed, &solution);
    CHECK((solution != NULL) == (status == FFLOW_OK));
    if (solution && problem->options.method == FFLOW_PUBLISHED)
        *value = solution->boundaries[1].outflow;
    else if (status == FFLOW_OK)
        status = fflow_solver_sensitivity(ctx, solver, &outflow, value, NULL);
    return status;
}

/* The monitor fails only once, so a solver that is still sound succeeds when it is tried again. */
static fflow_status reuse_solver(fflow_context *ctx, const fflow_problem *problem, double *value)
{
    fflow_solver *solver;
    fflow_status status = fflow_solver_create(ctx, problem, &solver);
    if (status == FFLOW_OK)
        status = use_solver(ctx, solver, problem, value);
    if (status != FFLOW_OK && solver && !ctx->buffer && !ctx->limits.memory_bytes) {
        CHECK(status == FFLOW_OUT_OF_MEMORY || status == FFLOW_CANCELLED);
        fflow_error first = ctx->error;
        if (use_solver(ctx, solver, problem, value) != FFLOW_OK)
            check_that(0, __FILE__, __LINE__, ctx->error.message);
        ctx->error = first;
    }
    fflow_free(ctx, solver);
    return status;
}

/* Steps past a change of rate. */
static fflow_status step_in_time(fflow_context *ctx, const fflow_problem *problem, double *value)
{
    fflow_transient *transient;
    const fflow_report *report;
    fflow_transient_options options = {.tolerance = 0.3};
    fflow_status status = fflow_transient_create(ctx, problem, &options, &transient);
    if (status == FFLOW_OK)
        status = fflow_transient_advance(ctx, transient, problem, 2, &report);
    if (status == FFLOW_OK)
        *value = report->solution->boundaries[1].outflow;
    fflow_free(ctx, transient);
    return status;
}

static fflow_status follow_particles(fflow_context *ctx, const fflow_transport *transport,
                                     double *value)
{
    static const fflow_particle starts[] = {{.at = {0.1, 0.45}}, {.at = {0.1, 0.9}}};
    fflow_pathline *lines;
    fflow_status status = fflow_pathlines_create(ctx, transport, starts, 2, NULL, &lines);
    if (status == FFLOW_OK)
        *value = lines[0].time + lines[1].time;
    fflow_free(ctx, lines);
    return status;
}

static fflow_status carry_tracer(fflow_context *ctx, const fflow_transport *transport,
                                 double *value)
{
    fflow_tracer *tracer;
    const fflow_tracer_report *report;
    fflow_tracer_options options = {.tolerance = 0.1, .initial = 1};
    fflow_status status = fflow_tracer_create(ctx, transport, &options, &tracer);
    if (status == FFLOW_OK)
        status = fflow_tracer_advance(ctx, tracer, NULL, 0.02, &report);
    if (status == FFLOW_OK)
        *value *= report->mass;
    fflow_free(ctx, tracer);
    return status;
}

static fflow_status use_transport(fflow_context *ctx, const fflow_problem *problem, double *value)
{
    fflow_solution *solution;
    fflow_transport *transport = NULL;
    fflow_status status = fflow_solve(ctx, problem, &solution);
    if (status == FFLOW_OK)
        status = fflow_transport_create(ctx, problem, solution, &transport);
    if (status == FFLOW_OK)
        status = follow_particles(ctx, transport, value);
    if (status == FFLOW_OK)
        status = carry_tracer(ctx, transport, value);
    fflow_free(ctx, transport);
    fflow_free(ctx, solution);
    return status;
}

#define CHAIN_LENGTH 400

/* A chain of springs, each also tied to the ground. The first has a much stiffer tie. */
static fflow_status chain_matrix(fflow_context *ctx, fflow_csr **matrix)
{
    int rows[3 * CHAIN_LENGTH], columns[3 * CHAIN_LENGTH], count = 0;
    double values[3 * CHAIN_LENGTH];
    for (int i = 0; i < CHAIN_LENGTH; ++i)
        for (int j = i - (i > 0); j <= i + 1 && j < CHAIN_LENGTH; ++j, ++count) {
            rows[count] = i;
            columns[count] = j;
            values[count] = i != j ? -1 : i == 0 ? 40 : 2.1;
        }
    return fflow_csr_create(ctx, CHAIN_LENGTH, CHAIN_LENGTH, rows, columns, values, count, matrix);
}

static fflow_status solve_chain(fflow_context *ctx, const fflow_problem *problem, double *value)
{
    fflow_linear linear = problem->options.linear;
    fflow_csr *a;
    fflow_preconditioner *m = NULL;
    double b[CHAIN_LENGTH] = {1}, x[CHAIN_LENGTH] = {0}, radius = 0;
    fflow_status status = chain_matrix(ctx, &a);
    if (status == FFLOW_OK)
        status = linear == FFLOW_CG_AMG  ? fflow_amg_create(ctx, a, &m)
                 : linear == FFLOW_CG_IC ? fflow_ic_create(ctx, a, 1, &m)
                                         : fflow_ilu_create(ctx, a, 1, &m);
    fflow_iteration iteration = {.preconditioner = m};
    if (status == FFLOW_OK)
        status = (linear == FFLOW_GMRES_ILU1 ? fflow_gmres : fflow_cg)(ctx, a, b, x, &iteration);
    if (status == FFLOW_OK)
        status = fflow_csr_spectral_radius(ctx, a, &radius);
    if (status == FFLOW_OK)
        *value = x[0] * radius;
    fflow_free(ctx, m);
    fflow_free(ctx, a);
    return status;
}

static const scenario scenarios[] = {
    {"immersed", solve, ONE_FAULT, {.method = FFLOW_IMMERSED}},
    {"published", solve, ONE_FAULT, {.method = FFLOW_PUBLISHED}},
    {"mixed", solve, ONE_FAULT, {.method = FFLOW_MIXED, .linear = FFLOW_CG_AMG}},
    {"saddle point", solve, ONE_FAULT, {.method = FFLOW_MIXED, .saddle_point = 1}},
    {"split", solve, ONE_FAULT, {.method = FFLOW_SPLIT, .nodal_velocity = 1}},
    {"sweeps", solve, ONE_FAULT, {.epsilon = 0.05, .margin = 0.1}},
    {"regularised", solve_regularised, ONE_FAULT, {.method = FFLOW_IMMERSED}},
    {"bounds", solve, ONE_FAULT, {.bounds = 1}},
    {"accuracy", solve, ONE_FAULT, {.accuracy = 0.035}},
    {"slivers", solve, SLIVERS, {.method = FFLOW_IMMERSED}},
    {"rocks, a well and a sealed part", solve, CROWDED, {.method = FFLOW_IMMERSED}},
    {"3D", solve, ONE_FAULT_IN_3D, {.method = FFLOW_IMMERSED}},
    {"system", solve_system, ONE_FAULT, {.method = FFLOW_IMMERSED}},
    {"refinement", refine_and_solve, ONE_FAULT, {.method = FFLOW_SPLIT}},
    {"distance", measure_distance, ONE_FAULT, {.method = FFLOW_SPLIT}},
    {"immersed solver", reuse_solver, ONE_FAULT, {.epsilon = 0.05, .margin = 0.1}},
    {"published solver", reuse_solver, ONE_FAULT, {.method = FFLOW_PUBLISHED}},
    {"mixed solver", reuse_solver, ONE_FAULT, {.method = FFLOW_MIXED}},
    {"split solver with bounds", reuse_solver, ONE_FAULT, {.method = FFLOW_SPLIT, .bounds = 1}},
    {"conduit with bounds", solve, CONDUIT, {.bounds = 1}},
    {"conduit and bore", solve, CONDUIT_AND_BORE, {.method = FFLOW_MIXED, .linear = FFLOW_CG_AMG}},
    {"bore in 3D", solve, BORE_IN_3D, {.method = FFLOW_SPLIT}},
    {"solver with a conduit and a bore", reuse_solver, CONDUIT_AND_BORE, {.method = FFLOW_SPLIT}},
    {"time", step_in_time, CONDUIT_AND_BORE, {.method = FFLOW_SPLIT}},
    {"pathlines and tracer", use_transport, CONDUIT_AND_BORE, {.method = FFLOW_SPLIT}},
    {"ILU and GMRES", solve_chain, ONE_FAULT, {.linear = FFLOW_GMRES_ILU1}},
    {"IC and CG", solve_chain, ONE_FAULT, {.linear = FFLOW_CG_IC}},
    {"AMG and CG", solve_chain, ONE_FAULT, {.linear = FFLOW_CG_AMG}},
};

static void add_conduit_or_bore(const scenario *s, fflow_problem *problem, fflow_fault *fault)
{
    static const double change[] = {1, 0.2};
    static const fflow_rock rock = {.storage = 1, .porosity = 0.2, .dispersivity = {0.1, 0.01}};
    static const fflow_well bores[] = {
        {.at = {1.4, 0.6}, .rate = 0.1, .radius = 0.2, .schedule = {change, 1}},
        {.at = {0.2, 0.3}, .rate = 0.1, .radius = 0.02, .is_vertical = 1}};
    problem->rocks = &rock;
    problem->rock_count = 1;
    problem->wells = &bores[s->layout == BORE_IN_3D];
    problem->well_count = s->layout != CONDUIT;
    fault->permeability_along = s->layout == BORE_IN_3D ? 0 : 10;
    fault->thickness = fault->porosity = s->layout == BORE_IN_3D ? 0 : 0.1;
}

/* The meshes are tiny, since a scenario runs once for each of its allocations. */
static fflow_problem problem_of(const scenario *s, fflow_fault faults[2])
{
    static const double beside[] = {1 + 1e-6, 0.2, 1 + 1e-6, 0.6};
    static const double ring[] = {0.25, 0.25, 0.75, 0.25, 0.5, 0.75, 0.25, 0.25};
    static const fflow_rock rock = {.box = {2, {1.3, 0.1}, {1.8, 0.6}}, .permeability = 1e-4};
    static const fflow_well well = {.at = {1.4, 0.9}, .rate = 0.1};
    int dim = s->layout == ONE_FAULT_IN_3D || s->layout == BORE_IN_3D ? 3 : 2;
    fflow_problem problem = paper_problem(dim, dim == 3 ? 0.5 : 0.25, FFLOW_IMMERSED, 0.02, faults);
    problem.tip_size = dim == 3 ? 1 : 0.2;
    problem.options = s->options;
    problem.fault_count += s->layout == SLIVERS || s->layout == CROWDED;
    faults[1] = s->layout == SLIVERS
                    ? (fflow_fault){.shape = {beside, 2, NULL, 0}, .transmissibility = 1}
                    : (fflow_fault){.shape = {ring, 4, NULL, 0}};
    problem.rocks = &rock;
    problem.wells = &well;
    problem.rock_count = problem.well_count = s->layout == CROWDED;
    if (s->layout >= CONDUIT)
        add_conduit_or_bore(s, &problem, faults);
    return problem;
}

/* Runs a scenario, and checks that it left nothing behind. A value that it did not give is NaN. */
static fflow_status play(const scenario *s, monitor *m, double *value)
{
    fflow_fault faults[2];
    fflow_problem problem = problem_of(s, faults);
    *value = NAN;
    fflow_status status = s->run(&m->ctx, &problem, value);
    CHECK(m->ctx.bytes == 0 && m->live_bytes == 0);
    CHECK(m->ctx.error.status == status);
    CHECK((m->ctx.error.message[0] == '\0') == (status == FFLOW_OK));
    return status;
}

/* ---- Trials: each disturbs a scenario, knowing how it goes when left alone ---- */

typedef void trial(const scenario *s, const monitor *calm, double expected);

static void for_each_scenario(trial *disturb)
{
    for (int i = 0; i < COUNT(scenarios); ++i) {
        int failures = check_failures;
        monitor calm;
        double expected;
        watch(&calm);
        if (CHECK(play(&scenarios[i], &calm, &expected) == FFLOW_OK) && CHECK(expected > 0))
            disturb(&scenarios[i], &calm, expected);
        if (check_failures > failures)
            printf("    in the scenario \"%s\"\n", scenarios[i].name);
    }
}

static int takes_a_reserve(const scenario *s)
{
    return s->run == reuse_solver || s->run == step_in_time;
}

/* Short of memory, a scenario may still succeed without its reserve. So may any call in a fixed
 * amount of it, by leaner means. */
static void check_shortage(const scenario *s, monitor *m, double expected)
{
    double value;
    fflow_status status = play(s, m, &value);
    if (status == FFLOW_ACCURACY_NOT_REACHED) {
        CHECK(s->options.accuracy > 0 && value > 0);
        CHECK_CONTAINS(m->ctx.error.message, "out of memory");
    } else if ((takes_a_reserve(s) && !isnan(value)) ||
               (status == FFLOW_OK && (m->ctx.buffer || m->ctx.limits.memory_bytes))) {
        CHECK_NEAR(value, expected, 1e-5 * expected);
    } else if (CHECK(status == FFLOW_OUT_OF_MEMORY)) {
        CHECK_CONTAINS(m->ctx.error.message, "out of memory");
    }
}

static void fail_allocations(const scenario *s, int first, int last, int refuses_large_blocks,
                             double expected)
{
    CHECK(first < last);
    for (int n = first, failures = check_failures; n <= last; ++n) {
        monitor m;
        watch(&m);
        m.failing_allocation = n;
        m.refuses_large_blocks = refuses_large_blocks;
        check_shortage(s, &m, expected);
        if (check_failures > failures) {
            printf("    when allocation %d of %d fails\n", n, last);
            return;
        }
    }
}

static void fail_each_allocation(const scenario *s, const monitor *calm, double expected)
{
    fail_allocations(s, 1, calm->allocations, 0, expected);
    if (!takes_a_reserve(s))
        return;
    /* The reserve is the one large block. Without it, later calls allocate and so can fail too. */
    monitor m;
    double value;
    watch(&m);
    m.refuses_large_blocks = 1;
    CHECK(play(s, &m, &value) == FFLOW_OK && value == expected);
    fail_allocations(s, calm->allocations, m.allocations, 1, expected);
}

static void cancel_at_each_report(const scenario *s, const monitor *calm, double expected)
{
    CHECK(calm->reports > 0 || s->run == solve_chain);
    for (int n = 1, failures = check_failures; n <= calm->reports; ++n) {
        monitor m;
        double value;
        watch(&m);
        m.cancelling_report = n;
        CHECK(play(s, &m, &value) == FFLOW_CANCELLED);
        if (s->run == reuse_solver && !isnan(value))
            CHECK_NEAR(value, expected, 1e-5 * expected);
        else
            CHECK(m.reports == n);
        if (check_failures > failures) {
            printf("    when report %d of %d cancels\n", n, calm->reports);
            return;
        }
    }
}

/* The buffer ends where its block does, so that a sanitiser sees any overrun. */
static char *give_buffer(monitor *m, size_t size, size_t misalignment)
{
    char *block = malloc(misalignment + size);
    if (!block)
        abort();
    memset(block, 0xFF, misalignment + size);
    watch(m)->buffer = block + misalignment;
    m->ctx.buffer_size = size;
    return block;
}

static void use_exact_buffer(const scenario *s, const monitor *calm, double expected)
{
    for (size_t misalignment = 0; misalignment < 16; ++misalignment) {
        monitor m;
        double value;
        char *block = give_buffer(&m, calm->ctx.buffer_needed, misalignment);
        CHECK(play(s, &m, &value) == FFLOW_OK);
        CHECK(value == expected && m.allocations == 0);
        /* On the heap, a reserve counts too. */
        CHECK(m.ctx.buffer_needed == calm->ctx.buffer_needed || takes_a_reserve(s));
        free(block);
    }
}

static void use_small_buffers(const scenario *s, const monitor *calm, double expected)
{
    monitor m;
    double value;
    char *block = give_buffer(&m, calm->ctx.buffer_needed, 0);
    play(s, &m, &value);
    free(block);
    /* Of the size needed, 16 bytes are to spare for alignment. */
    size_t too_small = m.ctx.buffer_needed - 17;
    for (size_t sixteenths = 0; sixteenths <= 16; ++sixteenths) {
        block = give_buffer(&m, too_small * sixteenths / 16, 1);
        check_shortage(s, &m, expected);
        CHECK(m.allocations == 0);
        CHECK(m.ctx.buffer_needed > m.ctx.buffer_size);
        free(block);
    }
}

static void limit_memory(const scenario *s, const monitor *calm, double expected)
{
    monitor m;
    double value;
    watch(&m)->limits.memory_bytes = calm->ctx.peak_bytes;
    CHECK(play(s, &m, &value) == FFLOW_OK && value == expected);
    for (size_t eighths = 1; eighths <= 8; ++eighths) {
        watch(&m)->limits.memory_bytes = calm->ctx.peak_bytes * eighths / 8 - 1;
        check_shortage(s, &m, expected);
        CHECK(m.ctx.peak_bytes <= m.ctx.limits.memory_bytes);
    }
}

static void each_allocation_may_fail(void)
{
    for_each_scenario(fail_each_allocation);
}

static void each_progress_report_may_cancel(void)
{
    for_each_scenario(cancel_at_each_report);
}

static void the_buffer_needed_is_enough_at_any_address(void)
{
    for_each_scenario(use_exact_buffer);
}

static void smaller_buffers_fail_cleanly(void)
{
    for_each_scenario(use_small_buffers);
}

static void the_memory_limit_holds(void)
{
    for_each_scenario(limit_memory);
}

/* ---- Solving again ---- */

static void check_solving_again(int dim, fflow_method method)
{
    /* The transmissibility, permeability and source of each solve in turn. */
    static const double steps[][3] = {{0.02, 1, 0},   {0.022, 1, 0}, {22, 1, 0},   {0.022, 1, 0},
                                      {2.2e-5, 1, 0}, {0.02, 50, 0}, {0.02, 1, 3}, {0.02, 1, 0}};
    monitor m;
    fflow_context *ctx = watch(&m);
    fflow_fault fault;
    fflow_rock rock = {.permeability = 1};
    fflow_problem problem = paper_problem(dim, dim == 2 ? 0.0625 : 0.25, method, 0.02, &fault);
    problem.tip_size = problem.size;
    problem.rocks = &rock;
    problem.rock_count = 1;
    fflow_solver *solver;
    REQUIRE_OK(ctx, fflow_solver_create(ctx, &problem, &solver));
    for (int i = 0; i < COUNT(steps); ++i) {
        const fflow_solution *solution;
        fault.transmissibility = steps[i][0];
        rock.permeability = steps[i][1];
        rock.source = steps[i][2];
        int before = m.allocations;
        REQUIRE_OK(ctx, fflow_solver_solve(ctx, solver, &problem, &solution));
        if (i > 0 && !CHECK(m.allocations == before))
            printf("    in step %d of method %d in %dD\n", i, (int)method, dim);
    }
    fflow_free(ctx, solver);
    CHECK(m.live_bytes == 0);
}

static void solving_again_allocates_nothing(void)
{
    for (int dim = 2; dim <= 3; ++dim)
        for (int method = FFLOW_IMMERSED; method <= FFLOW_SPLIT; ++method)
            check_solving_again(dim, (fflow_method)method);
}

int main(void)
{
    RUN(each_allocation_may_fail);
    RUN(each_progress_report_may_cancel);
    RUN(the_buffer_needed_is_enough_at_any_address);
    RUN(smaller_buffers_fail_cleanly);
    RUN(the_memory_limit_holds);
    RUN(solving_again_allocates_nothing);
    return CHECK_EXIT_STATUS;
}

/* The calls for flow in time: memory, progress, cancelling and bad input. */
#include "problems.h"

typedef struct scene {
    double points[2][12], entries[4];
    fflow_rock rocks[2];
    fflow_fault faults[2];
    fflow_boundary sides[2];
    fflow_well wells[2];
    fflow_problem problem;
    fflow_transient_options options;
} scene;

static void set_scene(scene *s, fflow_method method, double size)
{
    *s = (scene){
        .entries = {0.01, -2, 0.02, 0},
        .rocks = {{.storage = 1}},
        .sides = {unit_drop[0], unit_drop[1]},
        .wells = {{.name = "pump", .at = {0.5, 0.4}, .rate = -1}, {.at = {0.1, 0.7}, .rate = 0.5}},
        .problem = unit_problem(2, size, method)};
    s->faults[0] = crossing_fault(2, 0.3, 0.1, 0, 0.1, s->points[0]);
    s->faults[1] = crossing_fault(2, 0.8, 0, 0, 10, s->points[1]);
    s->faults[1].permeability_along = s->faults[1].thickness = s->faults[1].storage = 0.1;
    s->wells[0].schedule = (fflow_schedule){s->entries, 2};
    s->problem.rocks = s->rocks;
    s->problem.faults = s->faults;
    s->problem.boundaries = s->sides;
    s->problem.wells = s->wells;
    s->problem.rock_count = 1;
    s->problem.fault_count = s->problem.well_count = 2;
}

/* An allocator that counts its calls and can fail from one on, and progress that can cancel. */
typedef struct watcher {
    int allocations, failing_from;
    int calls, cancel_every, steps;
    double fraction;
} watcher;

static void *watch_resize(void *user, void *block, size_t old_size, size_t new_size)
{
    watcher *w = user;
    (void)old_size;
    if (new_size == 0) {
        free(block);
        return NULL;
    }
    return ++w->allocations == w->failing_from ? NULL : realloc(block, new_size);
}

static int watch_progress(void *user, const fflow_progress *progress)
{
    watcher *w = user;
    if (progress->stage == FFLOW_STAGE_STEP) {
        CHECK_BETWEEN(progress->fraction, 0, 1);
        w->steps = progress->step;
        w->fraction = progress->fraction;
    }
    return w->cancel_every > 0 && ++w->calls % w->cancel_every == 0;
}

/* Over twenty decades, with a rate that the caller changes at every call. */
static void stepping_allocates_nothing(void)
{
    for (int m = 0; m < 3; ++m) {
        watcher w = {0};
        fflow_context ctx = {.resize = watch_resize, .user = &w};
        scene s;
        fflow_transient *transient;
        const fflow_report *report;
        set_scene(&s, general_methods[m], 1.0 / 12);
        s.wells[1].radius = 0.01;
        REQUIRE_OK(&ctx, fflow_transient_create(&ctx, &s.problem, NULL, &transient));
        int before = w.allocations;
        for (int i = 0; i <= 32; ++i) {
            s.wells[1].rate += 0.01;
            REQUIRE_OK(&ctx, fflow_transient_advance(&ctx, transient, &s.problem,
                                                     1e-6 * pow(10, i * 0.625), &report));
        }
        CHECK(w.allocations == before);
        CHECK_NEAR(report->solution->wells[1].rate, 0.83, 1e-12);
        CHECK_BETWEEN(report->solution->imbalance, 0, 1e-10);
        fflow_free(&ctx, transient);
        CHECK(ctx.bytes == 0);
    }
}

static void a_fixed_buffer_does_not_fill_up(void)
{
    static char buffer[300000];
    fflow_context ctx = {.buffer = buffer, .buffer_size = sizeof buffer};
    scene s;
    fflow_transient *transient;
    const fflow_report *report;
    size_t needed = 0;
    set_scene(&s, FFLOW_SPLIT, 1.0 / 8);
    REQUIRE_OK(&ctx, fflow_transient_create(&ctx, &s.problem, NULL, &transient));
    for (int i = 1; i <= 1000; ++i) {
        s.sides[0].value = sin(0.01 * i);
        REQUIRE_OK(&ctx, fflow_transient_advance(&ctx, transient, &s.problem, 0.001 * i, &report));
        needed = i == 30 ? ctx.buffer_needed : needed;
    }
    CHECK(ctx.buffer_needed == needed);
    CHECK_BETWEEN(report->step_count, 1000, 2200); /* small changes take few steps */
}

/* Whether by single steps, or cancelled again and again, the steps and the answer are the same. */
static void steps_go_on_where_they_stopped(void)
{
    double stored[3];
    int steps[3];
    for (int way = 0; way < 3; ++way) {
        watcher w = {0};
        fflow_context ctx = {.progress = watch_progress, .user = &w};
        scene s;
        fflow_transient *transient;
        const fflow_report *report = NULL;
        int calls = 0;
        set_scene(&s, FFLOW_IMMERSED, 1.0 / 8);
        REQUIRE_OK(&ctx, fflow_transient_create(&ctx, &s.problem, NULL, &transient));
        w.cancel_every = way == 2 ? 41 : 0;
        while (!(report && report->time == 0.03) && ++calls < 100) {
            fflow_status status = (way == 1 ? fflow_transient_step : fflow_transient_advance)(
                &ctx, transient, &s.problem, 0.03, &report);
            CHECK(status == (report ? FFLOW_OK : FFLOW_CANCELLED));
        }
        stored[way] = report ? report->stored : NAN;
        steps[way] = report ? report->step_count : 0;
        CHECK(way == 0 ? calls == 1 && w.fraction > 0.9 : way == 1 ? calls == steps[0] : calls > 3);
        CHECK(steps[way] == steps[0] && w.steps == steps[0]);
        CHECK_NEAR(stored[way] / stored[0], 1, 1e-5);
        fflow_free_all(&ctx);
    }
}

static void every_allocation_may_fail(void)
{
    const double time = 0.5;
    watcher w = {0};
    for (int failing = 1; w.allocations >= w.failing_from; failing += 3) {
        fflow_context ctx = {.resize = watch_resize, .user = &w};
        scene s;
        fflow_transient *transient;
        const fflow_report *report;
        w = (watcher){.failing_from = failing};
        set_scene(&s, FFLOW_IMMERSED, 0.5);
        s.problem.well_count = 0;
        s.sides[0].schedule = (fflow_schedule){s.entries, 1};
        s.options = (fflow_transient_options){.times = &time, .time_count = 1, .tolerance = 0.1};
        fflow_status status = fflow_transient_create(&ctx, &s.problem, &s.options, &transient);
        if (status == FFLOW_OK)
            status = fflow_transient_advance(&ctx, transient, &s.problem, time, &report);
        CHECK(status == FFLOW_OK || status == FFLOW_OUT_OF_MEMORY);
        fflow_free(&ctx, transient);
        CHECK(ctx.bytes == 0);
    }
    CHECK(w.allocations > 100);
}

/* Checks that a scene is refused, and sets it afresh. */
static void refused(scene *s, fflow_status status, const void *subject, const char *words)
{
    fflow_context ctx = {0};
    fflow_transient *transient;
    CHECK(fflow_transient_create(&ctx, &s->problem, &s->options, &transient) == status);
    CHECK_CONTAINS(ctx.error.message, words);
    CHECK(!transient && ctx.bytes == 0 && ctx.error.subject == subject);
    set_scene(s, FFLOW_SPLIT, 0.25);
}

static void bad_problems_are_refused(void)
{
    scene s;
    set_scene(&s, FFLOW_PUBLISHED, 0.25);
    refused(&s, FFLOW_UNSUPPORTED, NULL, "the published method is for steady flow");
    s.problem.options.bounds = 1;
    refused(&s, FFLOW_UNSUPPORTED, NULL, "bounds are for steady flow");
    s.rocks[0].storage = -1;
    refused(&s, FFLOW_BAD_INPUT, s.rocks, "rock 1: the storage is -1");
    s.faults[1].storage = NAN;
    refused(&s, FFLOW_BAD_INPUT, &s.faults[1], "fault 2: the storage is");
    s.faults[0].storage = 1;
    refused(&s, FFLOW_BAD_INPUT, s.faults, "needs a permeability_along");
    s.rocks[0].storage = s.faults[1].storage = 0;
    refused(&s, FFLOW_BAD_INPUT, NULL, "needs a storage");
    s.rocks[0].box = (fflow_box){2, {0, 0}, {0.1, 1}};
    s.faults[0].transmissibility = s.faults[1].storage = s.problem.boundary_count = 0;
    refused(&s, FFLOW_SINGULAR, NULL, "neither a storage nor a pressure condition");
    s.rocks[0].source = 1;
    s.problem.boundary_count = 0;
    refused(&s, FFLOW_SINGULAR, NULL, "there is no steady state");
    s.wells[1].at[0] = 3;
    refused(&s, FFLOW_BAD_INPUT, &s.wells[1], "outside the domain");
}

static void bad_times_are_refused(void)
{
    scene s;
    set_scene(&s, FFLOW_SPLIT, 0.25);
    s.options = (fflow_transient_options){.times = (double[]){1, 3, 2}, .time_count = 3};
    refused(&s, FFLOW_BAD_INPUT, NULL, "the times must rise, but 2 comes after 3");
    s.options = (fflow_transient_options){.times = (double[]){-1}, .time_count = 1};
    refused(&s, FFLOW_BAD_INPUT, NULL, "the time is -1");
    s.options.time_count = 1;
    refused(&s, FFLOW_BAD_INPUT, NULL, "does not match");
    s.options.tolerance = 2;
    refused(&s, FFLOW_BAD_INPUT, NULL, "the tolerance in time is 2");
    s.options.initial_pressure = 1;
    refused(&s, FFLOW_BAD_INPUT, NULL, "needs initial = FFLOW_FROM_PRESSURE");
    s.entries[2] = 0.01;
    refused(&s, FFLOW_BAD_INPUT, s.wells, "well \"pump\": the times must rise");
    s.entries[3] = INFINITY;
    refused(&s, FFLOW_BAD_INPUT, s.wells, "not a finite number");

    fflow_context ctx = {0};
    fflow_transient *transient;
    const fflow_report *report;
    REQUIRE_OK(&ctx, fflow_transient_create(&ctx, &s.problem, NULL, &transient));
    REQUIRE_OK(&ctx, fflow_transient_advance(&ctx, transient, &s.problem, 2, &report));
    CHECK(fflow_transient_advance(&ctx, transient, &s.problem, 1, &report) == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(ctx.error.message, "1 comes after 2");
    CHECK(fflow_transient_step(&ctx, transient, &s.problem, NAN, &report) == FFLOW_BAD_INPUT);
    s.faults[0].transmissibility *= 2;
    CHECK(fflow_transient_advance(&ctx, transient, &s.problem, 3, &report) == FFLOW_BAD_INPUT);
    CHECK_CONTAINS(ctx.error.message, "the problem differs");
    CHECK(!report);
    s.faults[0].transmissibility /= 2;
    CHECK(fflow_transient_advance(&ctx, transient, &s.problem, 3, &report) == FFLOW_OK);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(stepping_allocates_nothing);
    RUN(a_fixed_buffer_does_not_fill_up);
    RUN(steps_go_on_where_they_stopped);
    RUN(every_allocation_may_fail);
    RUN(bad_problems_are_refused);
    RUN(bad_times_are_refused);
    return CHECK_EXIT_STATUS;
}

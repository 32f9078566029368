#include "monitor.h"

#include "../case/vocabulary.h"
#include "../util/duration.h"
#include "../util/platform.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define BAR_WIDTH 30
#define BAR_DELAY 0.25 /* seconds; a quick run shows no bar */
#define BAR_PERIOD 0.1

static void clear_bar(monitor *watch)
{
    if (watch->shows_bar)
        fprintf(stderr, "\r%*s\r", BAR_WIDTH + 49, "");
    watch->shows_bar = false;
}

static void print_bar(double fraction)
{
    static const char full[BAR_WIDTH + 1] = "##############################";
    fraction = fmin(fmax(fraction, 0), 1);
    fprintf(stderr, "[%-*.*s] %3.0f%%", BAR_WIDTH, (int)(fraction * BAR_WIDTH), full,
            100 * fraction);
}

static void print_stepping(const monitor *watch)
{
    const case_time *plan = watch->plan;
    label aim = duration_label(plan->reports[watch->report], plan->is_in_seconds);
    print_bar((watch->report + watch->step.fraction) / plan->report_count);
    fprintf(stderr, ", step %d, on to %s", watch->step.step, aim.text);
}

static void draw_bar(monitor *watch, const fflow_progress *progress)
{
    clear_bar(watch);
    if (watch->plan) {
        print_stepping(watch);
    } else if (progress->stage == FFLOW_STAGE_SOLVE) {
        fputs("solving ", stderr);
        print_bar(progress->fraction);
        fprintf(stderr, ", iteration %d", progress->step);
    } else {
        fputs(progress->stage == FFLOW_STAGE_MESH ? "meshing" : "assembling", stderr);
    }
    fflush(stderr);
    watch->shows_bar = true;
    watch->next_redraw = watch->phase_start + BAR_PERIOD;
}

static void book_time(monitor *watch, phase next)
{
    double now = platform_seconds();
    watch->seconds[watch->current] += now - watch->phase_start;
    watch->phase_start = now;
    watch->current = next;
}

void monitor_enter(monitor *watch, phase next)
{
    if (!watch->plan)
        clear_bar(watch);
    book_time(watch, next);
}

void monitor_aim(monitor *watch, const case_time *plan, int report)
{
    watch->plan = plan;
    watch->report = report;
    watch->step.fraction = 0;
    book_time(watch, PHASE_SOLVE);
}

static void note_refinement(monitor *watch, const fflow_progress *step)
{
    fflow_progress *progress = APPEND(fflow_progress, watch->refinements, watch->refinement_count);
    *progress = *step;
    progress->lower *= watch->thickness;
    progress->upper *= watch->thickness;
    clear_bar(watch);
    double width = progress->upper - progress->lower;
    fprintf(stderr, "refinement %2d: %8d vertices, dissipation %.8g to %.8g, gap %.2e\n",
            progress->step, progress->vertex_count, progress->lower, progress->upper,
            width == 0 ? 0 : width / fabs(progress->lower));
}

static int on_progress(void *user, const fflow_progress *progress)
{
    monitor *watch = user;
    if (progress->stage == FFLOW_STAGE_BOUNDS && watch->shows_refinements)
        note_refinement(watch, progress);
    if (progress->stage == FFLOW_STAGE_BOUNDS)
        return 0;
    if (progress->stage == FFLOW_STAGE_STEP)
        watch->step = *progress;
    book_time(watch, progress->stage == FFLOW_STAGE_STEP ? PHASE_SOLVE : (phase)progress->stage);
    if (watch->has_terminal && watch->phase_start >= watch->next_redraw)
        draw_bar(watch, progress);
    return platform_is_interrupted();
}

static void on_warning(void *user, const char *message)
{
    monitor *watch = user;
    message = (watch->uses_heads ? vocabulary_with_heads : pool_string)(&watch->strings, message);
    *APPEND(const char *, watch->warnings, watch->warning_count) = message;
    clear_bar(watch);
    print_message("warning: ", message);
}

void monitor_start(monitor *watch, fflow_context *ctx)
{
    double now = platform_seconds();
    *watch = (monitor){.thickness = 1,
                       .phase_start = now,
                       .next_redraw = now + BAR_DELAY,
                       .has_terminal = platform_stderr_is_terminal()};
    ctx->progress = on_progress;
    ctx->warn = on_warning;
    ctx->user = watch;
}

double monitor_total_seconds(const monitor *watch)
{
    double total = 0;
    for (int i = 0; i < PHASE_COUNT; ++i)
        total += watch->seconds[i];
    return total;
}

void monitor_write_warnings(const monitor *watch, json *out)
{
    json_open_array(out, "warnings");
    for (int i = 0; i < watch->warning_count; ++i)
        json_string(out, NULL, watch->warnings[i]);
    json_close(out);
}

void monitor_free(monitor *watch)
{
    free(watch->warnings);
    free(watch->refinements);
    pool_free(&watch->strings);
}

void print_message(const char *kind, const char *message)
{
    pool copies = {0};
    fprintf(stderr, "faultflow: %s%s\n", kind, text_printable(&copies, message));
    pool_free(&copies);
}

void print_name(const char *name, int width)
{
    pool copies = {0};
    name = text_printable(&copies, name);
    for (const char *at = name; *at; ++at) /* printf counts bytes */
        width += (*at & 0xC0) == 0x80;
    printf("  %-*s", width, name);
    pool_free(&copies);
}

/* Plots against time: --show drawdown and --show breakthrough. */
#include "../draw/derivative.h"
#include "../draw/plot.h"
#include "../draw/png.h"
#include "../util/duration.h"
#include "run.h"

#include <math.h>
#include <string.h>

#define MAX_GAUGES 8  /* there are as many colours */
#define MAX_PERIODS 4 /* the first ones get a panel each */
#define PANEL_WIDTH 1000
#define PANEL_HEIGHT 620
#define SHOWN_RANGE 1e-3 /* of a logarithmic axis; below it lies the error of the steps */

/* ---- What is plotted ---- */

typedef enum gauge_kind {
    GAUGE_WELL,
    GAUGE_PROBE,
    GAUGE_BOUNDARY
} gauge_kind;

typedef struct gauge {
    gauge_kind kind;
    int index;
    label name;
} gauge;

typedef struct gauge_list {
    gauge items[MAX_GAUGES];
    int count;
    const char *only; /* the name that was asked for, or NULL */
} gauge_list;

static void offer(gauge_list *list, const char *key, gauge item)
{
    if (list->count < MAX_GAUGES && (!list->only || !strcmp(list->only, key)))
        list->items[list->count++] = item;
}

static bool is_gauge(const fflow_well *well, bool is_drawdown)
{
    return is_drawdown ? well->radius > 0 && well->control == FFLOW_AT_RATE : well->rate <= 0;
}

static gauge_list list_gauges(const run *job, const output_file *file)
{
    const fflow_problem *problem = &job->input.problem;
    const moment *now = job->reports; /* NULL before the solve */
    const bool is_drawdown = file->shows == SHOW_DRAWDOWN;
    gauge_list list = {.only = file->only};
    for (int i = 0; i < problem->well_count; ++i)
        if (is_gauge(&problem->wells[i], is_drawdown) &&
            (is_drawdown || !now || now->wells[i].rate < 0))
            offer(&list, problem->wells[i].name,
                  (gauge){GAUGE_WELL, i, label_format("%s", problem->wells[i].name)});
    for (int i = 0; i < job->probes.count; ++i) {
        label number = label_format("%d", i + 1),
              at = label_point(job->probes.at[i], job->input.dim);
        if (!now || now->probes[i].is_inside)
            offer(&list, number.text,
                  (gauge){GAUGE_PROBE, i, label_format("probe %d %.100s", i + 1, at.text)});
    }
    for (int i = 0; !is_drawdown && i < problem->boundary_count; ++i)
        if (!now || now->boundaries[i].outflow > 0)
            offer(&list, problem->boundaries[i].name,
                  (gauge){GAUGE_BOUNDARY, i, label_format("%s", problem->boundaries[i].name)});
    return list;
}

bool curves_check(run *job, const output_file *file)
{
    const gauge_list list = list_gauges(job, file);
    return list.count > 0 ||
           FAIL(&job->input.why, NOWHERE, "--show %s%s%s needs %s, or %s --probe",
                subject_names[file->shows], file->only ? ":" : "", file->only ? file->only : "",
                file->shows == SHOW_DRAWDOWN ? "a well with a 'radius' and a 'rate'"
                                             : "a boundary, a well that produces",
                file->only ? "the number of a row of" : "a");
}

static label time_title(const char *words, time_unit unit)
{
    return *unit.name ? label_format("%s (%s)", words, unit.name) : label_format("%s", words);
}

/* ---- Breakthrough ---- */

static double concentration_at(const moment *now, const gauge *item)
{
    if (item->kind == GAUGE_BOUNDARY)
        return now->boundaries[item->index].tracer.outflow / now->boundaries[item->index].outflow;
    return item->kind == GAUGE_WELL ? now->wells[item->index].concentration
                                    : now->probes[item->index].concentration;
}

void curves_format_breakthrough(const run *job, const output_file *file, buffer *out)
{
    const gauge_list gauges = list_gauges(job, file);
    const int count = job->report_count;
    const time_unit unit =
        duration_unit(job->reports[count - 1].time / 2, job->input.time.is_in_seconds);
    const label title = time_title("time", unit);
    series curves[MAX_GAUGES];
    pool arrays = {0};
    double *x = POOL_NEW(&arrays, double, count);
    for (int g = 0; g < gauges.count; ++g) {
        double *y = POOL_NEW(&arrays, double, count);
        for (int i = 0; i < count; ++i) {
            x[i] = job->reports[i].time / unit.size;
            y[i] = concentration_at(&job->reports[i], &gauges.items[g]);
        }
        curves[g] = (series){gauges.items[g].name.text, x, y, count, STROKE_SOLID, count < 40, 0};
    }
    const plot figure = {
        "Breakthrough", {.title = title.text}, {.title = "concentration"}, curves, gauges.count};
    plot_encode(&figure, PANEL_WIDTH, PANEL_HEIGHT, out);
    pool_free(&arrays);
}

/* ---- Drawdown ---- */

/* The samples from one change in the schedules to the next. The first is the state before it. */
typedef struct period {
    const moment *samples;
    int count;
} period;

static bool are_wells_shut(const run *job, const moment *now)
{
    int open = 0;
    for (int i = 0; i < job->input.problem.well_count; ++i)
        open += now->wells[i].rate != 0;
    return open == 0;
}

/* A wait before the first well opens is left out. */
static int list_periods(const run *job, period periods[MAX_PERIODS])
{
    int count = 0;
    for (int first = 0, last = 0; count < MAX_PERIODS && last + 1 < job->sample_count;
         first = last) {
        const double end = run_next_change(job, job->samples[first].time);
        while (last + 1 < job->sample_count && job->samples[last].time < end)
            ++last;
        if (first > 0 || last + 1 == job->sample_count || job->input.problem.well_count == 0 ||
            !are_wells_shut(job, &job->samples[last]))
            periods[count++] = (period){&job->samples[first], last - first + 1};
    }
    return count;
}

/* How the total of the wells' given rates changes as a period begins. */
static rate_change change_before(const fflow_problem *problem, const period *span)
{
    rate_change change = {span->samples->time, 0};
    for (int i = 0; i < problem->well_count; ++i)
        if (problem->wells[i].control == FFLOW_AT_RATE)
            change.size += span->samples[1].wells[i].rate - span->samples[0].wells[i].rate;
    return change;
}

static double pressure_at(const moment *now, const gauge *item)
{
    return item->kind == GAUGE_WELL ? now->wells[item->index].pressure
                                    : now->probes[item->index].pressure;
}

static axis change_axis(const plot *figure)
{
    double low = HUGE_VAL, high = 0;
    for (const series *curve = figure->curves; curve < figure->curves + figure->curve_count;
         ++curve)
        for (int i = 0; i < curve->count; ++i)
            if (curve->y[i] > 0) {
                low = fmin(low, curve->y[i]);
                high = fmax(high, curve->y[i]);
            }
    return high > 0 ? (axis){NULL, true, fmax(low, SHOWN_RANGE * high) / 2, 2 * high}
                    : (axis){NULL, true, 0.1, 10};
}

static void draw_period(canvas *image, const run *job, const gauge_list *gauges,
                        const period *periods, int n)
{
    const moment *start = periods[n].samples, *samples = start + 1;
    const int count = periods[n].count - 1;
    const time_unit unit =
        duration_unit((samples[count - 1].time - start->time) / 30, job->input.time.is_in_seconds);
    pool arrays = {0};
    double *x = POOL_NEW(&arrays, double, count), *times = POOL_NEW(&arrays, double, count);
    for (int i = 0; i < count; ++i) {
        x[i] = (samples[i].time - start->time) / unit.size;
        times[i] = samples[i].time;
    }
    rate_change changes[MAX_PERIODS];
    for (int i = 0; i <= n; ++i)
        changes[i] = change_before(&job->input.problem, &periods[i]);
    series curves[2 * MAX_GAUGES], *curve = curves;
    for (int g = 0; g < gauges->count; ++g) {
        double *y = POOL_NEW(&arrays, double, count), *slopes = POOL_NEW(&arrays, double, count);
        for (int i = 0; i < count; ++i)
            y[i] =
                pressure_at(&samples[i], &gauges->items[g]) - pressure_at(start, &gauges->items[g]);
        derivative_find(changes, n + 1, times, y, count, slopes);
        for (int i = 0; i < count; ++i)
            y[i] = fabs(y[i]);
        *curve++ = (series){gauges->items[g].name.text, x, y, count, STROKE_SOLID, false, g + 1};
        *curve++ = (series){NULL, x, slopes, count, STROKE_DASHED, false, g + 1};
    }
    const label since = duration_label(start->time, job->input.time.is_in_seconds);
    const label title =
        n == 0
            ? label_format("Drawdown, and its derivative by ln t (dashed)")
            : label_format("Change since %.40s, and its derivative by superposition time (dashed)",
                           since.text);
    const label across = time_title(start->time == 0 ? "time" : "time since the change", unit);
    const label up = label_format("change in %s", case_potential(&job->input));
    plot figure = {title.text, {.is_log = true}, {0}, curves, 2 * gauges->count};
    figure.y = change_axis(&figure);
    figure.x.title = across.text;
    figure.y.title = up.text;
    plot_draw(image, &figure,
              (rectangle){0, n * PANEL_HEIGHT, PANEL_WIDTH, (n + 1) * PANEL_HEIGHT});
    pool_free(&arrays);
}

void curves_format_drawdown(const run *job, const output_file *file, buffer *out)
{
    const gauge_list gauges = list_gauges(job, file);
    period periods[MAX_PERIODS];
    const int count = list_periods(job, periods);
    canvas image = canvas_create(PANEL_WIDTH, PANEL_HEIGHT * (count > 0 ? count : 1));
    for (int n = 0; n < count; ++n)
        draw_period(&image, job, &gauges, periods, n);
    png_encode(&image, out);
    canvas_free(&image);
}

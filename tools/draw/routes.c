#include "routes.h"

#include "../util/duration.h"

#include <math.h>
#include <stdlib.h>

#define FEW_ROUTES 200 /* more are drawn as bare, thin lines */
#define DOT_GAP 7      /* pixels; where a particle is slower, dots would run together */

static int compare_times(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double routes_dot_interval(const scene *shown)
{
    double times[FEW_ROUTES];
    size_t count = 0;
    for (int i = 0; shown->route_count <= FEW_ROUTES && i < shown->route_count; ++i) {
        const route *way = &shown->routes[i];
        if (way->count > 1 && way->times[way->count - 1] > 0 &&
            way->times[way->count - 1] < HUGE_VAL)
            times[count++] = way->times[way->count - 1];
    }
    if (count == 0)
        return 0;
    qsort(times, count, sizeof *times, compare_times);
    const double least = times[count / 2] / 10,
                 unit = duration_unit(least, shown->is_in_seconds).size;
    return unit * round_step(least / unit);
}

typedef struct sheet {
    canvas *image;
    const slice *view;
    const chart *frame;
    double dot_interval;
} sheet;

static point route_point(const sheet *on, const route *way, int i)
{
    const double *x = &way->points[(size_t)i * (size_t)on->view->solution->mesh->dim];
    return chart_point(on->frame, x[on->view->across], x[on->view->up]);
}

/* Returns its length in pixels. */
static double draw_line(const sheet *on, const route *way, double width)
{
    double length = 0;
    for (int i = 1; i < way->count; ++i) {
        const point a = route_point(on, way, i - 1), b = route_point(on, way, i);
        canvas_line(on->image, a, b, width);
        length += point_distance(a, b);
    }
    return length;
}

/* It points with the flow, also on a route that was followed upstream. */
static void draw_arrow(const sheet *on, const route *way, double distance, double outline)
{
    for (int i = 1; i < way->count; ++i) {
        const point a = route_point(on, way, i - 1), b = route_point(on, way, i);
        const double length = point_distance(a, b);
        if (distance < length) {
            const double ahead = on->view->shown->is_backward ? -1 : 2;
            canvas_arrowhead(on->image, point_between(a, b, distance / length),
                             point_between(a, b, ahead), 7, outline);
            return;
        }
        distance -= length;
    }
}

static void draw_dots(const sheet *on, const route *way, double radius)
{
    double time = on->dot_interval;
    point last = route_point(on, way, 0);
    for (int i = 1, dots = 0; time > 0 && i < way->count && dots < 100; ++i)
        for (; time <= way->times[i] && dots < 100; time += on->dot_interval, ++dots) {
            const point at =
                point_between(route_point(on, way, i - 1), route_point(on, way, i),
                              (time - way->times[i - 1]) / (way->times[i] - way->times[i - 1]));
            if (point_distance(at, last) >= DOT_GAP)
                canvas_disc(on->image, at, radius);
            last = at;
        }
}

void routes_draw(canvas *image, const slice *view, const chart *frame)
{
    const scene *shown = view->shown;
    const sheet on = {image, view, frame, routes_dot_interval(shown)};
    const bool are_few = shown->route_count <= FEW_ROUTES;
    for (int is_core = !are_few; is_core < 2; ++is_core) {
        const double outline = is_core ? 0 : 0.9;
        for (const route *way = shown->routes; way < shown->routes + shown->route_count; ++way) {
            const double length = draw_line(&on, way, (are_few ? 1.6 : 0.8) + 2 * outline);
            if (!are_few || way->count == 0)
                continue;
            if (length > 40)
                draw_arrow(&on, way, length / 2, outline);
            draw_dots(&on, way, 2.7 + outline);
        }
        canvas_paint(image, is_core ? WHITE : INK, is_core && are_few ? 1 : 0.7);
    }
}

#include "faults.h"

#include "colour_map.h"

#include <math.h>
#include <stdlib.h>

#define BARRIER_COLOUR ((colour){226, 44, 40})
#define ARROW_SPACING 70 /* pixels */

typedef struct pen {
    double width;     /* of a barrier */
    double most_flow; /* in any conduit */
} pen;

/* A dense network gets thinner lines. */
static pen choose_pen(const slice *view)
{
    double length = 0, most_flow = 0;
    for (const trace *piece = view->traces; piece < view->traces + view->trace_count; ++piece) {
        length += point_distance(piece->ends[0], piece->ends[1]);
        most_flow = fmax(most_flow, piece->flow);
    }
    return (pen){length < 5000 ? 3.4 : 2.2, most_flow};
}

static double band_width(pen style, const trace *piece)
{
    return style.width *
           (0.6 + (style.most_flow > 0 ? 2.2 * sqrt(piece->flow / style.most_flow) : 0));
}

static void draw_barriers(canvas *image, const slice *view, pen style)
{
    for (int is_core = 0; is_core < 2; ++is_core) {
        for (const trace *piece = view->traces; piece < view->traces + view->trace_count; ++piece)
            if (!piece->conducts)
                canvas_line(image, piece->ends[0], piece->ends[1],
                            (is_core ? 1 : 1.7) * style.width);
        canvas_paint(image, is_core ? BARRIER_COLOUR : WHITE, is_core ? 1 : 0.85);
    }
}

static void draw_band_edges(canvas *image, const slice *view, pen style, double margin,
                            colour paint)
{
    for (const trace *piece = view->traces; piece < view->traces + view->trace_count; ++piece)
        if (piece->conducts)
            canvas_line(image, piece->ends[0], piece->ends[1],
                        band_width(style, piece) + margin * style.width);
    canvas_paint(image, paint, 1);
}

static void fill_band(canvas *image, const trace *piece, double width, const axis *scale)
{
    const int count = 1 + (int)(point_distance(piece->ends[0], piece->ends[1]) / 4);
    for (int i = 0; i < count; ++i) {
        const double value =
            piece->values[0] + (i + 0.5) / count * (piece->values[1] - piece->values[0]);
        canvas_line(image, point_between(piece->ends[0], piece->ends[1], (double)i / count),
                    point_between(piece->ends[0], piece->ends[1], (i + 1.0) / count), width);
        canvas_paint(image, colour_map(fmin(fmax(axis_fraction(scale, value), 0), 1)), 1);
    }
}

/* Arrowheads keep their distance, and are left out where little of the flow runs in the picture. */
static void draw_arrows(canvas *image, const slice *view, pen style)
{
    point *placed = NULL;
    int count = 0;
    for (const trace *piece = view->traces; piece < view->traces + view->trace_count; ++piece) {
        const point at = point_between(piece->ends[0], piece->ends[1], 0.5);
        bool has_room = fabs(piece->flow_along) > fmax(0.3 * piece->flow, 0.01 * style.most_flow) &&
                        point_distance(piece->ends[0], piece->ends[1]) > 2;
        for (int i = 0; has_room && i < count; ++i)
            has_room = point_distance(placed[i], at) > ARROW_SPACING;
        if (!has_room)
            continue;
        *APPEND(point, placed, count) = at;
        for (int is_core = 0; is_core < 2; ++is_core) {
            canvas_arrowhead(image, at, piece->ends[piece->flow_along > 0],
                             4 + band_width(style, piece), is_core ? 0 : 1.2);
            canvas_paint(image, is_core ? WHITE : INK, 1);
        }
    }
    free(placed);
}

void faults_draw(canvas *image, const slice *view, const axis *scale)
{
    const pen style = choose_pen(view);
    draw_band_edges(image, view, style, 1.5, INK);
    draw_band_edges(image, view, style, 0.9, WHITE);
    for (const trace *piece = view->traces; piece < view->traces + view->trace_count; ++piece)
        if (piece->conducts)
            fill_band(image, piece, band_width(style, piece), scale);
    draw_arrows(image, view, style);
    draw_barriers(image, view, style);
}

#include "plot.h"

#include "font.h"
#include "../util/memory.h"
#include "png.h"

#include <float.h>
#include <limits.h>
#include <math.h>

#define LINE_WIDTH 2.4
#define DASH_PERIOD 14.0
#define LEGEND_ROW 26
#define LEGEND_KEY 62 /* from the legend's edge to its names */
#define LEGEND_INSET 14

/* They stay distinct to colour-blind readers. */
static const colour hues[] = {{0, 104, 176},  {214, 84, 10},  {0, 150, 112}, {190, 96, 160},
                              {226, 162, 16}, {84, 176, 228}, {50, 50, 56},  {150, 150, 150}};

static bool can_show(const axis *scale, double value)
{
    return fabs(value) <= DBL_MAX && (!scale->is_log || value > 0);
}

static bool is_shown(const chart *frame, const series *curve, int i)
{
    return can_show(&frame->x, curve->x[i]) && can_show(&frame->y, curve->y[i]);
}

static axis fitted(axis scale, const plot *figure, bool is_x)
{
    double low = HUGE_VAL, high = -HUGE_VAL;
    if (scale.low != scale.high)
        return scale;
    for (int c = 0; c < figure->curve_count; ++c)
        for (int i = 0; i < figure->curves[c].count; ++i) {
            double value = (is_x ? figure->curves[c].x : figure->curves[c].y)[i];
            if (can_show(&scale, value)) {
                low = fmin(low, scale.is_log ? log(value) : value);
                high = fmax(high, scale.is_log ? log(value) : value);
            }
        }
    if (low > high)
        low = high = 0;
    bool is_flat = high - low <= 1e-13 * fabs(high);
    double room = is_flat ? (high != 0 ? 0.1 * fabs(high) : 1) : 0.05 * (high - low);
    scale.low = scale.is_log ? exp(low - room) : low - room;
    scale.high = scale.is_log ? exp(high + room) : high + room;
    return scale;
}

/* *travelled carries the pattern over from one piece of a line to the next. */
static void draw_dashed(canvas *image, point a, point b, double *travelled)
{
    double length = point_distance(a, b);
    for (int i = 0; length > 0 && i < 10000 && i * DASH_PERIOD < *travelled + length; ++i) {
        double from = i * DASH_PERIOD - *travelled, to = fmin(from + DASH_PERIOD / 2, length);
        if (to > 0)
            canvas_line(image, point_between(a, b, fmax(from, 0) / length),
                        point_between(a, b, to / length), LINE_WIDTH);
    }
    *travelled = fmod(*travelled + length, DASH_PERIOD);
}

static void draw_piece(canvas *image, const series *curve, point a, point b, double *travelled)
{
    if (curve->line == STROKE_DASHED)
        draw_dashed(image, a, b, travelled);
    else if (curve->line == STROKE_SOLID)
        canvas_line(image, a, b, LINE_WIDTH);
    if (curve->has_markers)
        canvas_disc(image, b, 4.5);
}

static void paint_curve(canvas *image, const plot *figure, int index)
{
    int hue = figure->curves[index].hue;
    canvas_paint(image, hues[(hue > 0 ? hue - 1 : index) % LENGTH(hues)], 1);
}

static void draw_curve(canvas *image, const chart *frame, const series *curve)
{
    double travelled = 0;
    for (int i = 0; i < curve->count; ++i) {
        if (!is_shown(frame, curve, i))
            continue;
        int before = i > 0 && is_shown(frame, curve, i - 1) ? i - 1 : i;
        draw_piece(image, curve, chart_point(frame, curve->x[before], curve->y[before]),
                   chart_point(frame, curve->x[i], curve->y[i]), &travelled);
    }
}

/* Counts the points along the curves that a box would hide. */
static int count_hidden(const plot *figure, const chart *frame, rectangle box)
{
    int hidden = 0;
    for (int c = 0; c < figure->curve_count; ++c)
        for (int i = 0; i < 8 * figure->curves[c].count - 7; ++i) {
            const double *x = figure->curves[c].x, *y = figure->curves[c].y;
            int from = i / 8, to = (i + 7) / 8;
            point p = point_between(chart_point(frame, x[from], y[from]),
                                    chart_point(frame, x[to], y[to]), i % 8 / 8.0);
            hidden += p.x > box.left && p.x < box.right && p.y > box.top && p.y < box.bottom;
        }
    return hidden;
}

static rectangle emptiest_corner(const plot *figure, const chart *frame, int width, int height)
{
    rectangle area = frame->area, best = area;
    int fewest = INT_MAX;
    for (int corner = 0; corner < 4; ++corner) {
        int left = corner % 2 ? area.left + LEGEND_INSET : area.right - LEGEND_INSET - width;
        int top = corner / 2 ? area.bottom - LEGEND_INSET - height : area.top + LEGEND_INSET;
        rectangle box = {left, top, left + width, top + height};
        int hidden = count_hidden(figure, frame, box);
        if (hidden < fewest) {
            fewest = hidden;
            best = box;
        }
    }
    return best;
}

static void draw_legend_row(canvas *image, const plot *figure, int index, point at)
{
    series key = figure->curves[index];
    double travelled = 0;
    if (key.has_markers)
        canvas_disc(image, (point){at.x + 31, at.y}, 4.5);
    key.has_markers = false;
    draw_piece(image, &key, (point){at.x + 13, at.y}, (point){at.x + 49, at.y}, &travelled);
    paint_curve(image, figure, index);
    font_draw(image, (point){at.x + LEGEND_KEY, at.y}, key.name, (text_style){.size = LABEL_SIZE});
    canvas_paint(image, INK, 1);
}

static void draw_legend(canvas *image, const plot *figure, const chart *frame)
{
    int rows = 0;
    double widest = 0;
    for (int c = 0; c < figure->curve_count; ++c)
        if (figure->curves[c].name) {
            ++rows;
            widest = fmax(widest, font_width(figure->curves[c].name, LABEL_SIZE));
        }
    if (rows == 0)
        return;
    rectangle box = emptiest_corner(figure, frame, (int)widest + LEGEND_KEY + LEGEND_INSET,
                                    rows * LEGEND_ROW + 12);
    canvas_rectangle(image, box);
    canvas_paint(image, WHITE, 0.9);
    canvas_frame(image, box);
    canvas_paint(image, INK, 0.25);
    for (int c = 0, row = 0; c < figure->curve_count; ++c)
        if (figure->curves[c].name)
            draw_legend_row(image, figure, c,
                            (point){box.left, box.top + 6 + LEGEND_ROW * (row++ + 0.5)});
}

void plot_draw(canvas *image, const plot *figure, rectangle panel)
{
    chart frame = {figure->title, fitted(figure->x, figure, true), fitted(figure->y, figure, false),
                   panel};
    frame.area.top += figure->title ? TOP_MARGIN : 20;
    frame.area.bottom -= BOTTOM_MARGIN;
    frame.area.left += axis_margin(&frame.y, frame.area.bottom - frame.area.top);
    frame.area.right -= 44;
    image->clip = frame.area;
    chart_draw_grid(image, &frame);
    for (int c = 0; c < figure->curve_count; ++c) {
        draw_curve(image, &frame, &figure->curves[c]);
        paint_curve(image, figure, c);
    }
    draw_legend(image, figure, &frame);
    canvas_unclip(image);
    chart_draw_axes(image, &frame);
}

void plot_encode(const plot *figure, int width, int height, buffer *png)
{
    canvas image = canvas_create(width, height);
    plot_draw(&image, figure, image.clip);
    png_encode(&image, png);
    canvas_free(&image);
}

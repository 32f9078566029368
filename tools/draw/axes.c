#include "axes.h"

#include "font.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define TICK_LENGTH 6
#define LABEL_GAP 12 /* from the area to the labels */
#define TITLE_GAP 22 /* from the labels to the middle of the title */

double axis_fraction(const axis *scale, double value)
{
    if (scale->is_log)
        return log(value / scale->low) / log(scale->high / scale->low);
    return (value - scale->low) / (scale->high - scale->low);
}

static double decade_of(double value)
{
    return floor(log10(value) + 1e-12);
}

double round_step(double least)
{
    double power = pow(10, decade_of(least)), leading = least / power * (1 - 1e-9);
    return power * (leading <= 1 ? 1 : leading <= 2 ? 2 : leading <= 5 ? 5 : 10);
}

/* Just enough digits to tell values a `step` apart. Map coordinates are written out in full. */
static label tick_label(double value, double step, double largest)
{
    int last_digit = (int)decade_of(step);
    if (value == 0)
        return label_format("0");
    if (largest >= 1e-3 && (largest < 1e5 || (largest < 1e9 && step < 1e5)))
        return label_format("%.*f", last_digit < 0 ? -last_digit : 0, value);
    int exponent = (int)decade_of(largest);
    return label_format("%.*fe%d", exponent > last_digit ? exponent - last_digit : 0,
                        value / pow(10, exponent), exponent);
}

static void add_tick(ticks *marks, double value, label text)
{
    if (marks->count == MAX_TICKS)
        return;
    marks->values[marks->count] = value;
    marks->labels[marks->count++] = text;
    marks->widest = fmax(marks->widest, font_width(text.text, LABEL_SIZE));
}

static void linear_ticks(const axis *scale, double intervals, ticks *marks)
{
    double step = round_step((scale->high - scale->low) / intervals);
    double first = ceil(scale->low / step - 1e-6), last = floor(scale->high / step + 1e-6);
    double largest = step * fmax(fabs(first), fabs(last));
    for (int i = 0; i < MAX_TICKS && first + i <= last; ++i)
        add_tick(marks, (first + i) * step, tick_label((first + i) * step, step, largest));
}

/* Powers of ten, with the twos and fives between them where there is room. */
static void log_ticks(const axis *scale, double intervals, ticks *marks)
{
    static const double multiples[] = {1, 2, 5};
    double decades = log10(scale->high / scale->low);
    int stride = (int)ceil(decades / intervals), per_decade = decades <= 8 ? 3 : 1;
    bool labels_all = decades < 2.5 && 3 * decades <= intervals;
    for (int k = (int)decade_of(scale->low); k <= (int)decade_of(scale->high); ++k)
        for (int i = 0; i < per_decade && k % stride == 0; ++i) {
            double value = multiples[i] * pow(10, k);
            label text = scale->low >= 1e-3 && scale->high < 1e5
                             ? label_format("%g", value)
                             : label_format("%ge%d", multiples[i], k);
            if (fabs(axis_fraction(scale, value) - 0.5) <= 0.5 + 1e-9)
                add_tick(marks, value, i == 0 || labels_all ? text : (label){""});
        }
}

void axis_ticks(const axis *scale, double pixels, bool is_horizontal, ticks *marks)
{
    bool spans_decade = scale->is_log && scale->high >= 5 * scale->low;
    double spacing = is_horizontal ? 75 : 50;
    for (int pass = 0; pass < 2; ++pass) {
        marks->count = 0;
        marks->widest = 0;
        (spans_decade ? log_ticks : linear_ticks)(scale, fmax(pixels / spacing, 2), marks);
        if (is_horizontal)
            spacing = fmax(spacing, marks->widest + 30);
    }
}

int axis_margin(const axis *scale, double pixels)
{
    ticks marks;
    axis_ticks(scale, pixels, false, &marks);
    return (int)marks.widest + LABEL_GAP + TITLE_GAP + 24;
}

/* The centre of the pixel that holds a value, so that a thin line through it is sharp. */
static double snapped(const axis *scale, double value, int from, int to)
{
    return floor(from + axis_fraction(scale, value) * (to - from) - 0.25) + 0.5;
}

/* The point that is `along` a side of the area, and `out` from it. */
static point beside(rectangle area, side where, double along, double out)
{
    if (where == SIDE_BOTTOM)
        return (point){along, area.bottom + out};
    return (point){where == SIDE_LEFT ? area.left - out : area.right + out, along};
}

void axis_draw(canvas *image, const axis *scale, rectangle area, side where)
{
    static const double aligns[] = {ALIGN_RIGHT, ALIGN_LEFT, ALIGN_CENTRE};
    bool is_horizontal = where == SIDE_BOTTOM;
    int from = is_horizontal ? area.left : area.bottom, to = is_horizontal ? area.right : area.top;
    ticks marks;
    axis_ticks(scale, abs(to - from), is_horizontal, &marks);
    for (int i = 0; i < marks.count; ++i) {
        const char *text = marks.labels[i].text;
        double along = snapped(scale, marks.values[i], from, to);
        canvas_line(image, beside(area, where, along, 0.5),
                    beside(area, where, along, *text ? TICK_LENGTH : 0.6 * TICK_LENGTH), 1);
        font_draw(image, beside(area, where, along, LABEL_GAP + is_horizontal * LABEL_SIZE / 2),
                  text, (text_style){.size = LABEL_SIZE, .align = aligns[where]});
    }
    double out = LABEL_GAP + (is_horizontal ? LABEL_SIZE : marks.widest) + TITLE_GAP;
    bool is_word = scale->title && strlen(scale->title) > 1;
    text_style style = {LABEL_SIZE + 2, ALIGN_CENTRE, !is_horizontal && is_word, 0};
    font_draw(image, beside(area, where, (from + to) / 2.0, out), scale->title ? scale->title : "",
              style);
    canvas_paint(image, INK, 1);
}

point chart_point(const chart *frame, double x, double y)
{
    const rectangle *area = &frame->area;
    return (point){area->left + axis_fraction(&frame->x, x) * (area->right - area->left),
                   area->bottom - axis_fraction(&frame->y, y) * (area->bottom - area->top)};
}

void chart_draw_grid(canvas *image, const chart *frame)
{
    rectangle area = frame->area;
    ticks marks;
    axis_ticks(&frame->x, area.right - area.left, true, &marks);
    for (int i = 0; i < marks.count; ++i) {
        double x = snapped(&frame->x, marks.values[i], area.left, area.right);
        canvas_line(image, (point){x, area.top}, (point){x, area.bottom}, 1);
    }
    axis_ticks(&frame->y, area.bottom - area.top, false, &marks);
    for (int i = 0; i < marks.count; ++i) {
        double y = snapped(&frame->y, marks.values[i], area.bottom, area.top);
        canvas_line(image, (point){area.left, y}, (point){area.right, y}, 1);
    }
    canvas_paint(image, INK, 0.1);
}

void chart_draw_axes(canvas *image, const chart *frame)
{
    canvas_frame(image, frame->area);
    font_draw(image, (point){frame->area.left, frame->area.top - TOP_MARGIN / 2.0},
              frame->title ? frame->title : "", (text_style){.size = TITLE_SIZE});
    axis_draw(image, &frame->x, frame->area, SIDE_BOTTOM);
    axis_draw(image, &frame->y, frame->area, SIDE_LEFT);
}

/* Linear and logarithmic axes with round ticks, and a rectangle that has two of them. */
#ifndef TOOL_AXES_H
#define TOOL_AXES_H

#include "canvas.h"
#include "../util/text.h"

#define LABEL_SIZE 13.0
#define TITLE_SIZE 16.0
#define MAX_TICKS 32

/* Room for the x axis below an area, and for a title above it. */
#define BOTTOM_MARGIN 70
#define TOP_MARGIN 54

typedef struct axis {
    const char *title;
    bool is_log;
    double low, high;
} axis;

typedef struct ticks {
    double values[MAX_TICKS];
    label labels[MAX_TICKS]; /* may be empty */
    int count;
    double widest; /* label, in pixels */
} ticks;

double axis_fraction(const axis *scale, double value); /* 0 at low and 1 at high */

/* The smallest of 1, 2 and 5 times a power of ten that is at least `least`. */
double round_step(double least);

/* Ticks for an axis of this many pixels, far enough apart for their labels. */
void axis_ticks(const axis *scale, double pixels, bool is_horizontal, ticks *marks);

/* The room that a vertical axis takes beside its area. */
int axis_margin(const axis *scale, double pixels);

typedef enum side {
    SIDE_LEFT,
    SIDE_RIGHT,
    SIDE_BOTTOM
} side;

/* Ticks, labels and title, outside one side of the area. */
void axis_draw(canvas *image, const axis *scale, rectangle area, side where);

typedef struct chart {
    const char *title;
    axis x, y;
    rectangle area;
} chart;

point chart_point(const chart *frame, double x, double y);
void chart_draw_grid(canvas *image, const chart *frame);
void chart_draw_axes(canvas *image, const chart *frame);

#endif

/* Line plots. A program that draws them needs plot.c, axes.c, font.c, canvas.c, png.c, deflate.c,
 * huffman.c, text.c and memory.c, and not the library. */
#ifndef TOOL_PLOT_H
#define TOOL_PLOT_H

#include "axes.h"

typedef enum stroke {
    STROKE_SOLID,
    STROKE_DASHED,
    STROKE_NONE
} stroke;

/* A point that an axis cannot show, such as NaN, breaks the line. */
typedef struct series {
    const char *name; /* NULL keeps it out of the legend */
    const double *x, *y;
    int count;
    stroke line;
    bool has_markers;
    int hue; /* 1 to 8 picks a colour; 0 takes them in turn */
} series;

/* An axis whose low and high are equal is fitted to the data. */
typedef struct plot {
    const char *title;
    axis x, y;
    const series *curves;
    int curve_count;
} plot;

/* Draws the plot, with its labels, into one panel of a canvas. */
void plot_draw(canvas *image, const plot *figure, rectangle panel);

/* Appends a PNG file of one plot. */
void plot_encode(const plot *figure, int width, int height, buffer *png);

#endif

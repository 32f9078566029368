/* Pressure as colour, with its contours and its colour bar. */
#ifndef TOOL_SHADING_H
#define TOOL_SHADING_H

#include "axes.h"
#include "slice.h"

#define COLOUR_BAR_GAP 36
#define COLOUR_BAR_WIDTH 22

typedef struct shading {
    axis scale;
    double contour_step; /* 0 if the pressure is uniform */
    bool is_clipped[2];  /* whether the pressure goes on below and above the scale */
} shading;

/* One scale for all the views. */
shading shading_choose(const slice *views, int count);

/* The slice is in the canvas's pixels. */
void shading_fill(canvas *image, const shading *style, const slice *view, rectangle area);
void shading_draw_contours(canvas *image, const shading *style, const slice *view);
void shading_draw_bar(canvas *image, const shading *style, rectangle beside);

#endif

/* A stroke font for ASCII. Any other character is drawn as a question mark. */
#ifndef TOOL_FONT_H
#define TOOL_FONT_H

#include "canvas.h"

#include <stdbool.h>

#define ALIGN_LEFT 0.0
#define ALIGN_CENTRE 0.5
#define ALIGN_RIGHT 1.0

typedef struct text_style {
    double size;  /* the height of a capital, in pixels */
    double align; /* the fraction of the text's width that comes before its anchor */
    bool runs_upward;
    double halo; /* widens the strokes, for an outline under the text */
} text_style;

double font_width(const char *text, double size);

/* Adds text to the canvas's stencil. The anchor is at half the height of a capital. */
void font_draw(canvas *image, point anchor, const char *text, text_style style);

#endif

#include "font.h"

#include "../util/text.h"

#include <math.h>
#include <stdlib.h>

#define CAP_HEIGHT 14.0
#define LETTER_GAP 3.3
#define STROKE 1.55
#define DEGREE 0.017453292519943295

/* From the space to the tilde. The baseline is y = 0, small letters reach 10 and capitals 14.
 * A glyph is its width, then points "x y" and arcs "(x y x_radius y_radius from to)" in degrees,
 * joined by lines. A slash lifts the pen. */
static const char *const glyphs[] = {
    "2.5",
    "1 .5 14 .5 4.5/.5 .5 .5 0",
    "3.5 0 14 0 10/3.5 14 3.5 10",
    "10 4 14 2 0/8 14 6 0/.5 9.5 10 9.5/0 4.5 9.5 4.5",
    "8 (4 10 3.7 3 30 270)(4 4 4 3 90 -150)/4 15.5 4 -1.5",
    "13 (2.5 10.8 2.5 3.2 0 360)/(10.5 3.2 2.5 3.2 0 360)/10.5 14 2.5 0",
    "10 10 0(4 11.3 2.6 2.7 215 -50)(4 3.5 4 3.5 130 320)9.5 6",
    "1 .5 14 .5 10",
    "3.5 (7 6 7 10.5 120 240)",
    "3.5 (-3.5 6 7 10.5 60 -60)",
    "6 3 14 3 7/0 12.3 6 8.7/0 8.7 6 12.3",
    "9 0 6 9 6/4.5 10.5 4.5 1.5",
    "1.5 1.3 .8 1.1 -.5 0 -2.8",
    "5.5 0 6 5.5 6",
    "1 (.5 .35 .25 .25 0 360)",
    "6 6 14.5 0 -1.5",
    "8 (4 9.3 4 4.7 0 180)(4 4.7 4 4.7 180 360)8 9.3",
    "8 .8 11.7 4.3 14 4.3 0/.8 0 7.6 0",
    "8 (4 10.2 3.8 3.8 160 -35)0 0 8 0",
    "8 (3.8 10.7 3.6 3.3 150 -90)2.8 7.4(3.8 3.7 4.2 3.7 90 -155)",
    "8 6.2 0 6.2 14 -.3 4 8.5 4",
    "8 7.3 14 1.3 14(3.6 4.4 4.4 4.4 128 -145)",
    "8 (5.2 6.5 5.2 7.5 68 180)(4 4.3 4 4.3 180 540)",
    "8 0 14 8 14 2.7 0",
    "8 (4 10.8 3.5 3.2 -90 270)(4 3.8 4 3.8 90 450)",
    "8 (2.8 7.5 5.2 7.5 -112 0)(4 9.7 4 4.3 0 360)",
    "1 (.5 .35 .25 .25 0 360)/(.5 9 .25 .25 0 360)",
    "1.5 (1.1 9 .25 .25 0 360)/1.3 .8 1.1 -.5 0 -2.8",
    "8 8 10.5 0 6 8 1.5",
    "9 0 8.2 9 8.2/0 3.8 9 3.8",
    "8 0 10.5 8 6 0 1.5",
    "7 (3.5 10.8 3.5 3.2 160 -55)3.5 6 3.5 4.3/3.5 .5 3.5 0",
    "13 (6.3 6 2.8 3.3 0 360)/9.1 9.3(11 4.5 1.9 2 180 360)(6.5 6 6.5 7.5 0 300)",
    "11 0 0 5.5 14 11 0/1.7 4.3 9.3 4.3",
    "9 0 7.5(5 10.75 3.4 3.25 -90 90)0 14 0 0(5.2 3.75 3.8 3.75 -90 90)0 7.5",
    "10.5 (6.2 7 6.2 7 48 312)",
    "10.5 0 0 0 14(4 7 6.5 7 90 -90)0 0",
    "8.5 8.5 14 0 14 0 0 8.5 0/0 7.3 7.5 7.3",
    "8 8 14 0 14 0 0/0 7.3 7 7.3",
    "11 (6.3 7 6.3 7 48 318)11 6.5 6.8 6.5",
    "10 0 14 0 0/10 14 10 0/0 7.3 10 7.3",
    "4 2 14 2 0/0 14 4 14/0 0 4 0",
    "6.5 6.5 14(3.2 3.5 3.3 3.5 0 -165)",
    "9.5 0 14 0 0/9 14 0 5/3 8 9.5 0",
    "8 0 14 0 0 8 0",
    "13 0 0 0 14 6.5 2 13 14 13 0",
    "10 0 0 0 14 10 0 10 14",
    "12 (6 7 6 7 0 360)",
    "9 0 0 0 14(5 10 4 4 90 -90)0 6",
    "12 (6 7 6 7 0 360)/7 3.5 11.8 -1.5",
    "9.5 0 0 0 14(5 10.2 3.8 3.8 90 -90)0 6.4/4.8 6.4 9.5 0",
    "9 (4.5 10.6 4.2 3.4 30 255)(4.5 3.7 4.5 3.7 78 -155)",
    "10 0 14 10 14/5 14 5 0",
    "10 0 14(5 4.7 5 4.7 180 360)10 14",
    "11 0 14 5.5 0 11 14",
    "15 0 14 3.6 0 7.5 13 11.4 0 15 14",
    "10 0 14 10 0/10 14 0 0",
    "10 0 14 5 6.5 10 14/5 6.5 5 0",
    "9.5 .3 14 9.3 14 0 0 9.5 0",
    "3 3 15 0 15 0 -3 3 -3",
    "6 0 14.5 6 -1.5",
    "3 0 15 3 15 3 -3 0 -3",
    "8 0 8 4 14 8 8",
    "7 -.8 -2.5 7.8 -2.5",
    "2.5 0 15 2.5 12",
    "7.5 (3.9 7 3.6 3 150 0)7.5 0/7.5 5.8(3.3 2.9 3.3 2.9 90 290)7.5 2.2",
    "8 0 14.5 0 0/(4 5 4 5 0 360)",
    "7.3 (4.4 5 4.4 5 50 310)",
    "8 8 14.5 8 0/(4 5 4 5 0 360)",
    "8 0 5.2 8 5.2(4 5.2 4 4.8 0 180)(4.4 5 4.4 5 180 315)",
    "5 (4.6 11.7 2.8 2.8 75 180)1.8 0/-.3 10 5 10",
    "8 (4 5.2 4 4.8 0 360)/8 10(4 -.5 4 3.5 0 -145)",
    "7.5 0 14.5 0 0/(3.75 6.2 3.75 3.8 180 0)7.5 0",
    "1 .5 10 .5 0/.5 14.2 .5 13.7",
    "2.5 2 10(-.3 -1.7 2.3 2.3 0 -95)/2 14.2 2 13.7",
    "7 0 14.5 0 0/6.6 10 0 3.7/2.3 5.9 7 0",
    "2 .3 14.5(2.3 2 2 2 180 270)",
    "12.4 0 10 0 0/(3.1 6.8 3.1 3.2 180 0)6.2 0/(9.3 6.8 3.1 3.2 180 0)12.4 0",
    "7.5 0 10 0 0/(3.75 6.2 3.75 3.8 180 0)7.5 0",
    "8.4 (4.2 5 4.2 5 0 360)",
    "8 0 10 0 -4/(4 5 4 5 0 360)",
    "8 8 10 8 -4/(4 5 4 5 0 360)",
    "4.6 0 10 0 0/(4 5.6 4 4.4 180 78)",
    "7 (3.5 7.6 3.2 2.4 30 255)(3.5 2.6 3.5 2.6 78 -155)",
    "5 1.7 13(4.1 2.4 2.4 2.4 180 292)/-.3 10 5 10",
    "7.5 0 10(3.75 3.8 3.75 3.8 180 360)/7.5 10 7.5 0",
    "8 0 10 4 0 8 10",
    "12 0 10 2.9 0 6 9.5 9.1 0 12 10",
    "7.6 0 10 7.6 0/7.6 10 0 0",
    "8 0 10 4.1 0/8 10 3.2 -2.6 2.2 -3.8 .6 -4",
    "7.3 .3 10 7.3 10 0 0 7.3 0",
    "4.5 (4.5 13 2.3 2 90 180)2.2 7.7 0 6 2.2 4.3(4.5 -1 2.3 2 180 270)",
    "1 .5 15 .5 -3",
    "4.5 (0 13 2.3 2 90 0)2.3 7.7 4.5 6 2.3 4.3(0 -1 2.3 2 0 -90)",
    "9 (2.25 5.5 2.3 2 160 20)(6.6 6.9 2.3 2 200 340)",
};

typedef struct pen {
    canvas *image;
    point origin, rightward, upward; /* the glyph's frame, in pixels */
    double width;
    point last;
    bool is_down;
} pen;

static void pen_to(pen *tool, double x, double y)
{
    point next = {tool->origin.x + x * tool->rightward.x + y * tool->upward.x,
                  tool->origin.y + x * tool->rightward.y + y * tool->upward.y};
    if (tool->is_down)
        canvas_line(tool->image, tool->last, next, tool->width);
    tool->last = next;
    tool->is_down = true;
}

static const char *scan(const char *path, double *values, int count)
{
    for (int i = 0; i < count; ++i) {
        char *end;
        values[i] = strtod(path, &end);
        path = end;
    }
    return path;
}

static const char *trace_arc(pen *tool, const char *path)
{
    double arc[6];
    path = scan(path, arc, 6);
    int steps = 1 + (int)(fabs(arc[5] - arc[4]) / 12);
    for (int i = 0; i <= steps; ++i) {
        double angle = DEGREE * (arc[4] + (arc[5] - arc[4]) * i / steps);
        pen_to(tool, arc[0] + arc[2] * cos(angle), arc[1] + arc[3] * sin(angle));
    }
    return path;
}

static void trace_glyph(pen *tool, const char *path)
{
    tool->is_down = false;
    while (*path) {
        double at[2];
        if (*path == '(') {
            path = trace_arc(tool, path + 1);
        } else if (*path == '/' || *path == ' ' || *path == ')') {
            tool->is_down &= *path++ != '/';
        } else {
            path = scan(path, at, 2);
            pen_to(tool, at[0], at[1]);
        }
    }
}

/* Steps over one character, and gives its strokes and the distance to the next one. */
static const char *next_glyph(const char **text, double *advance)
{
    int code = (unsigned char)**text, size = text_character_size(*text);
    *text += size ? size : 1;
    const char *path = scan(glyphs[(code < ' ' || code > '~' ? '?' : code) - ' '], advance, 1);
    *advance += LETTER_GAP;
    return path;
}

double font_width(const char *text, double size)
{
    double width = *text ? -LETTER_GAP : 0, advance;
    while (*text) {
        next_glyph(&text, &advance);
        width += advance;
    }
    return width * size / CAP_HEIGHT;
}

static void pen_shift(pen *tool, double x, double y)
{
    tool->is_down = false;
    pen_to(tool, x, y);
    tool->origin = tool->last;
}

void font_draw(canvas *image, point anchor, const char *text, text_style style)
{
    double scale = style.size / CAP_HEIGHT, advance;
    pen tool = {.image = image, .origin = anchor, .width = STROKE * scale + 2 * style.halo};
    tool.rightward = style.runs_upward ? (point){0, -scale} : (point){scale, 0};
    tool.upward = (point){tool.rightward.y, -tool.rightward.x};
    pen_shift(&tool, -style.align * font_width(text, CAP_HEIGHT), -CAP_HEIGHT / 2);
    /* A baseline through the pixels' centres is sharp. */
    tool.origin = (point){floor(tool.origin.x) + 0.5, floor(tool.origin.y) + 0.5};
    while (*text) {
        trace_glyph(&tool, next_glyph(&text, &advance));
        pen_shift(&tool, advance, 0);
    }
}

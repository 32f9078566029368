/* An RGB image with anti-aliased drawing. Shapes gather in a stencil, and canvas_paint colours
 * them all at once, so a translucent line is no darker where its pieces overlap. */
#ifndef TOOL_CANVAS_H
#define TOOL_CANVAS_H

typedef struct colour {
    unsigned red : 8, green : 8, blue : 8; /* a whole word: tcc cannot return three bytes */
} colour;

#define WHITE ((colour){255, 255, 255})
#define INK ((colour){33, 37, 41})

/* In pixels, from the top left corner. The first pixel's centre is (0.5, 0.5). */
typedef struct point {
    double x, y;
} point;

/* Whole pixels. The right and bottom ones are not included. */
typedef struct rectangle {
    int left, top, right, bottom;
} rectangle;

typedef struct canvas {
    int width, height;
    rectangle clip;
    unsigned char *pixels; /* [height * width * 3] */
    unsigned char *stencil;
    rectangle touched;
} canvas;

canvas canvas_create(int width, int height); /* white */
void canvas_free(canvas *image);
void canvas_unclip(canvas *image);

void canvas_line(canvas *image, point a, point b, double width); /* with round ends */
void canvas_disc(canvas *image, point centre, double radius);
void canvas_triangle(canvas *image, const point corners[3], double outline);
void canvas_arrowhead(canvas *image, point centre, point towards, double size, double outline);
void canvas_rectangle(canvas *image, rectangle area);
void canvas_frame(canvas *image, rectangle area); /* one pixel wide, just outside the area */
void canvas_paint(canvas *image, colour paint, double opacity);

void canvas_set(canvas *image, int x, int y, colour paint);

/* The pixels of `limit` that lie within `margin` of the points' bounding box. */
rectangle rectangle_around(const point *points, int count, double margin, rectangle limit);

point point_between(point a, point b, double fraction);
double point_distance(point a, point b);
double point_side(point a, point b, point p); /* twice the signed area of the triangle */
double segment_distance(point a, point b, point p);

#endif

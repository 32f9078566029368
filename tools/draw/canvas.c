#include "canvas.h"

#include "../util/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

point point_between(point a, point b, double fraction)
{
    return (point){a.x + fraction * (b.x - a.x), a.y + fraction * (b.y - a.y)};
}

double point_distance(point a, point b)
{
    return sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y));
}

double point_side(point a, point b, point p)
{
    return (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x);
}

/* NaN gives `low`. */
static double clamp(double value, double low, double high)
{
    return value > low ? (value < high ? value : high) : low;
}

double segment_distance(point a, point b, point p)
{
    double dx = b.x - a.x, dy = b.y - a.y;
    double along = ((p.x - a.x) * dx + (p.y - a.y) * dy) / (dx * dx + dy * dy + 1e-30);
    return point_distance(p, point_between(a, b, clamp(along, 0, 1)));
}

rectangle rectangle_around(const point *points, int count, double margin, rectangle limit)
{
    point low = points[0], high = points[0];
    for (int i = 1; i < count; ++i) {
        low = (point){fmin(low.x, points[i].x), fmin(low.y, points[i].y)};
        high = (point){fmax(high.x, points[i].x), fmax(high.y, points[i].y)};
    }
    return (rectangle){(int)clamp(low.x - margin, limit.left, limit.right),
                       (int)clamp(low.y - margin, limit.top, limit.bottom),
                       (int)clamp(high.x + margin + 1, limit.left, limit.right),
                       (int)clamp(high.y + margin + 1, limit.top, limit.bottom)};
}

void canvas_unclip(canvas *image)
{
    image->clip = (rectangle){0, 0, image->width, image->height};
}

canvas canvas_create(int width, int height)
{
    size_t count = (size_t)width * (size_t)height;
    canvas image = {.width = width, .height = height, .touched = {width, height, 0, 0}};
    image.pixels = memset(NEW(unsigned char, 3 * count), 255, 3 * count);
    image.stencil = NEW(unsigned char, count);
    canvas_unclip(&image);
    return image;
}

void canvas_free(canvas *image)
{
    free(image->pixels);
    free(image->stencil);
}

static size_t pixel_index(const canvas *image, int x, int y)
{
    return (size_t)y * (size_t)image->width + (size_t)x;
}

/* The pixels that a shape around these points can cover, noted for the next paint. */
static rectangle touch(canvas *image, const point *points, int count, double margin)
{
    rectangle area = rectangle_around(points, count, margin, image->clip), *all = &image->touched;
    all->left = area.left < all->left ? area.left : all->left;
    all->top = area.top < all->top ? area.top : all->top;
    all->right = area.right > all->right ? area.right : all->right;
    all->bottom = area.bottom > all->bottom ? area.bottom : all->bottom;
    return area;
}

/* `depth` is how far the pixel's centre lies inside the shape. */
static void cover(canvas *image, int x, int y, double depth)
{
    unsigned char coverage = (unsigned char)(255 * clamp(depth + 0.5, 0, 1));
    unsigned char *old = &image->stencil[pixel_index(image, x, y)];
    if (coverage > *old)
        *old = coverage;
}

void canvas_line(canvas *image, point a, point b, double width)
{
    point ends[] = {{a.x, a.y}, {b.x, b.y}};
    rectangle area = touch(image, ends, 2, width / 2 + 0.5);
    for (int y = area.top; y < area.bottom; ++y)
        for (int x = area.left; x < area.right; ++x)
            cover(image, x, y, width / 2 - segment_distance(a, b, (point){x + 0.5, y + 0.5}));
}

void canvas_disc(canvas *image, point centre, double radius)
{
    canvas_line(image, centre, centre, 2 * radius);
}

static double triangle_depth(const point corners[3], point p)
{
    double distance = HUGE_VAL;
    int left_turns = 0;
    for (int i = 0; i < 3; ++i) {
        distance = fmin(distance, segment_distance(corners[i], corners[(i + 1) % 3], p));
        left_turns += point_side(corners[i], corners[(i + 1) % 3], p) > 0;
    }
    return left_turns % 3 == 0 ? distance : -distance;
}

void canvas_triangle(canvas *image, const point corners[3], double outline)
{
    rectangle area = touch(image, corners, 3, outline + 0.5);
    for (int y = area.top; y < area.bottom; ++y)
        for (int x = area.left; x < area.right; ++x)
            cover(image, x, y, outline + triangle_depth(corners, (point){x + 0.5, y + 0.5}));
}

void canvas_arrowhead(canvas *image, point centre, point towards, double size, double outline)
{
    const double scale = size / point_distance(centre, towards);
    const double x = scale * (towards.x - centre.x), y = scale * (towards.y - centre.y);
    const point corners[] = {{centre.x + x, centre.y + y},
                             {centre.x - 0.6 * (x + y), centre.y - 0.6 * (y - x)},
                             {centre.x - 0.6 * (x - y), centre.y - 0.6 * (y + x)}};
    canvas_triangle(image, corners, outline);
}

void canvas_rectangle(canvas *image, rectangle area)
{
    point corners[] = {{area.left, area.top}, {area.right - 1, area.bottom - 1}};
    area = touch(image, corners, 2, 0);
    for (int y = area.top; y < area.bottom; ++y)
        for (int x = area.left; x < area.right; ++x)
            cover(image, x, y, 1);
}

void canvas_frame(canvas *image, rectangle area)
{
    int left = area.left - 1, top = area.top - 1, right = area.right + 1, bottom = area.bottom + 1;
    canvas_rectangle(image, (rectangle){left, top, right, area.top});
    canvas_rectangle(image, (rectangle){left, area.bottom, right, bottom});
    canvas_rectangle(image, (rectangle){left, top, area.left, bottom});
    canvas_rectangle(image, (rectangle){area.right, top, right, bottom});
}

static void blend(unsigned char *pixel, colour paint, double weight)
{
    const int channels[] = {paint.red, paint.green, paint.blue};
    for (int k = 0; k < 3; ++k)
        pixel[k] = (unsigned char)lround(pixel[k] + weight * (channels[k] - pixel[k]));
}

void canvas_paint(canvas *image, colour paint, double opacity)
{
    rectangle area = image->touched;
    for (int y = area.top; y < area.bottom; ++y)
        for (int x = area.left; x < area.right; ++x) {
            size_t i = pixel_index(image, x, y);
            /* Sixteen levels look as smooth as 256, and compress better. */
            int level = (image->stencil[i] + 8) / 17;
            if (level > 0)
                blend(&image->pixels[3 * i], paint, opacity * level / 15);
            image->stencil[i] = 0;
        }
    image->touched = (rectangle){image->width, image->height, 0, 0};
}

void canvas_set(canvas *image, int x, int y, colour paint)
{
    unsigned char *pixel = &image->pixels[3 * pixel_index(image, x, y)];
    pixel[0] = paint.red;
    pixel[1] = paint.green;
    pixel[2] = paint.blue;
}

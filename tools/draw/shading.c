#include "shading.h"

#include "colour_map.h"
#include "../util/memory.h"

#include <math.h>
#include <stdlib.h>

#define SHADES 128
#define CONTOURS 32     /* at most */
#define WELL_SHARE 1e-3 /* of the area, at each end of the scale */

/* ---- The scale ---- */

typedef struct weighted {
    double value, weight;
} weighted;

static int compare_values(const void *first, const void *second)
{
    const weighted *a = first, *b = second;
    return (a->value > b->value) - (a->value < b->value);
}

/* The pressures that all but WELL_SHARE of the area is above, and below. */
static void find_bulk(const slice *view, double bulk[2])
{
    int count = 3 * view->patch_count;
    weighted *corners = NEW(weighted, count);
    double total = 0, below = 0;
    for (int i = 0; i < count; ++i) {
        const patch *piece = &view->patches[i / 3];
        corners[i].value = piece->pressures[i % 3];
        corners[i].weight =
            fabs(point_side(piece->corners[0], piece->corners[1], piece->corners[2]));
        total += corners[i].weight;
    }
    qsort(corners, (size_t)count, sizeof *corners, compare_values);
    for (int i = 0; i < count && below <= (1 - WELL_SHARE) * total; ++i) {
        if (below <= WELL_SHARE * total)
            bulk[0] = corners[i].value;
        bulk[1] = corners[i].value;
        below += corners[i].weight;
    }
    free(corners);
}

/* The peak at a well grows without limit as the mesh is refined, so it may not set the scale. */
static void clip_peaks(shading *style, const slice *views, int count)
{
    double bulk[] = {style->scale.low, style->scale.high};
    double *ends[] = {&style->scale.low, &style->scale.high};
    find_bulk(views, bulk);
    for (int i = 1; i < count; ++i) {
        double own[] = {bulk[0], bulk[1]};
        find_bulk(&views[i], own);
        bulk[0] = fmin(bulk[0], own[0]);
        bulk[1] = fmax(bulk[1], own[1]);
    }
    for (int k = 0; k < 2; ++k) {
        style->is_clipped[k] =
            bulk[1] > bulk[0] && fabs(*ends[k] - bulk[k]) > 0.1 * (bulk[1] - bulk[0]);
        if (style->is_clipped[k])
            *ends[k] = bulk[k];
    }
}

static void widen(axis *scale, double value)
{
    scale->low = fmin(scale->low, value);
    scale->high = fmax(scale->high, value);
}

shading shading_choose(const slice *views, int count)
{
    shading style = {.scale = {views->shown->quantity, false, HUGE_VAL, -HUGE_VAL}};
    axis *scale = &style.scale;
    for (const slice *view = views; view < views + count; ++view) {
        for (int i = 0; i < 3 * view->patch_count; ++i)
            widen(scale, view->patches[i / 3].pressures[i % 3]);
        for (int i = 0; i < 2 * view->trace_count; ++i)
            if (view->traces[i / 2].conducts)
                widen(scale, view->traces[i / 2].values[i % 2]);
    }
    if (scale->low > scale->high)
        scale->low = scale->high = 0;
    if (views->problem->well_count > 0 && !views->shown->concentrations)
        clip_peaks(&style, views, count);
    if (scale->high - scale->low > 1e-12 * fabs(scale->high)) {
        style.contour_step = round_step((scale->high - scale->low) / CONTOURS);
    } else {
        double room = scale->high != 0 ? 0.1 * fabs(scale->high) : 1;
        scale->low -= views->shown->concentrations && scale->low == 0 ? 0 : room;
        scale->high += room;
    }
    return style;
}

/* ---- Colours ---- */

static int shade_at(double fraction)
{
    return fraction > 0 ? (fraction < 1 ? (int)(fraction * SHADES) : SHADES - 1) : 0;
}

static colour shade_colour(int shade)
{
    return colour_map(shade / (SHADES - 1.0));
}

/* Samples at twice the resolution, which smooths the domain's edge. 0 is no shade at all. */
typedef struct samples {
    unsigned char *shades;
    rectangle area;
    size_t stride;
} samples;

static void sample_patch(samples *grid, const axis *scale, const patch *piece)
{
    point p[3];
    double fractions[3];
    for (int k = 0; k < 3; ++k) {
        p[k] = (point){2 * piece->corners[k].x, 2 * piece->corners[k].y};
        fractions[k] = axis_fraction(scale, piece->pressures[k]);
    }
    double area = point_side(p[0], p[1], p[2]);
    rectangle box = rectangle_around(p, 3, 0, grid->area);
    for (int y = box.top; area != 0 && y < box.bottom; ++y)
        for (int x = box.left; x < box.right; ++x) {
            point centre = {x + 0.5, y + 0.5};
            double a = point_side(p[1], p[2], centre) / area;
            double b = point_side(p[2], p[0], centre) / area, c = 1 - a - b;
            if (a >= -1e-9 && b >= -1e-9 && c >= -1e-9)
                grid->shades[(size_t)y * grid->stride + (size_t)x] =
                    (unsigned char)(1 + shade_at(a * fractions[0] + b * fractions[1] +
                                                 c * fractions[2]));
        }
}

static colour faded(colour full, int quarters)
{
    return (colour){(unsigned char)(255 - (255 - full.red) * quarters / 4),
                    (unsigned char)(255 - (255 - full.green) * quarters / 4),
                    (unsigned char)(255 - (255 - full.blue) * quarters / 4)};
}

static colour resolve_pixel(const samples *grid, const colour *palette, int x, int y)
{
    const unsigned char *first = &grid->shades[2 * ((size_t)y * grid->stride + (size_t)x)];
    int inside = 0, sum = 0;
    for (size_t k = 0; k < 4; ++k) {
        int shade = first[k / 2 * grid->stride + k % 2];
        inside += shade > 0;
        sum += shade;
    }
    return inside ? faded(palette[(sum + inside / 2) / inside - 1], inside) : WHITE;
}

void shading_fill(canvas *image, const shading *style, const slice *view, rectangle area)
{
    colour palette[SHADES];
    samples grid = {NEW(unsigned char, 4 * image->width * image->height),
                    {2 * area.left, 2 * area.top, 2 * area.right, 2 * area.bottom},
                    2 * (size_t)image->width};
    for (int i = 0; i < SHADES; ++i)
        palette[i] = shade_colour(i);
    for (int i = 0; i < view->patch_count; ++i)
        sample_patch(&grid, &style->scale, &view->patches[i]);
    for (int y = area.top; y < area.bottom; ++y)
        for (int x = area.left; x < area.right; ++x)
            canvas_set(image, x, y, resolve_pixel(&grid, palette, x, y));
    free(grid.shades);
}

/* ---- Contours ---- */

/* Levels at the very ends of the scale are left out: they would trace noise on a plateau. */
static int list_levels(const shading *style, double levels[CONTOURS + 1])
{
    double step = style->contour_step;
    int count = 0;
    for (; step > 0 && count <= CONTOURS; ++count) {
        levels[count] = step * (ceil(style->scale.low / step + 0.2) + count);
        if (levels[count] > style->scale.high - 0.2 * step)
            break;
    }
    return count;
}

static void draw_level(canvas *image, const patch *piece, double level)
{
    point ends[3];
    int found = 0;
    for (int k = 0; k < 3; ++k) {
        double a = piece->pressures[k] - level, b = piece->pressures[(k + 1) % 3] - level;
        if ((a < 0) != (b < 0))
            ends[found++] =
                point_between(piece->corners[k], piece->corners[(k + 1) % 3], a / (a - b));
    }
    if (found == 2)
        canvas_line(image, ends[0], ends[1], 1);
}

#define CONTOUR_OPACITY 0.4

void shading_draw_contours(canvas *image, const shading *style, const slice *view)
{
    double levels[CONTOURS + 1];
    int count = list_levels(style, levels);
    for (int i = 0; i < view->patch_count; ++i)
        for (int k = 0; k < count; ++k)
            draw_level(image, &view->patches[i], levels[k]);
    canvas_paint(image, INK, CONTOUR_OPACITY);
}

/* ---- The colour bar ---- */

/* A point on the bar's end says that the pressure goes further. */
static void draw_bar_tip(canvas *image, rectangle bar, bool is_top)
{
    double y = is_top ? bar.top - 3 : bar.bottom + 3;
    point corners[] = {
        {bar.left, y}, {bar.right, y}, {(bar.left + bar.right) / 2.0, y + (is_top ? -14 : 14)}};
    canvas_triangle(image, corners, 1);
    canvas_paint(image, INK, 1);
    canvas_triangle(image, corners, 0);
    canvas_paint(image, colour_map(is_top), 1);
}

void shading_draw_bar(canvas *image, const shading *style, rectangle beside)
{
    rectangle bar = beside;
    bar.left = beside.right + COLOUR_BAR_GAP;
    bar.right = bar.left + COLOUR_BAR_WIDTH;
    double height = bar.bottom - bar.top, levels[CONTOURS + 1];
    for (int y = bar.top; y < bar.bottom; ++y) {
        canvas_rectangle(image, (rectangle){bar.left, y, bar.right, y + 1});
        canvas_paint(image, shade_colour(shade_at((bar.bottom - y - 0.5) / height)), 1);
    }
    for (int k = list_levels(style, levels) - 1; k >= 0; --k) {
        int y = (int)floor(bar.bottom - axis_fraction(&style->scale, levels[k]) * height - 0.25);
        canvas_rectangle(image, (rectangle){bar.left, y, bar.right, y + 1});
    }
    canvas_paint(image, INK, CONTOUR_OPACITY);
    for (int k = 0; k < 2; ++k)
        if (style->is_clipped[k])
            draw_bar_tip(image, bar, k == 1);
    canvas_frame(image, bar);
    axis_draw(image, &style->scale, bar, SIDE_RIGHT);
}

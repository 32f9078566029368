#include "picture.h"

#include "font.h"
#include "../util/frame.h"
#include "../util/memory.h"
#include "plot.h"
#include "png.h"
#include "shading.h"
#include "streamlines.h"

#include <math.h>
#include <stdlib.h>

#define MAP_WIDTH 1000
#define MAP_HEIGHT 760
#define MAP_LEAST_SIDE 220 /* a thinner domain is stretched */
#define FAULT_COLOUR ((colour){226, 44, 40})
#define MAX_NAMED_WELLS 16

/* ---- 1D ---- */

/* Separate segments, each followed by a break. */
typedef struct segments {
    double *x, *y;
    int count;
} segments;

static segments segments_create(pool *owner, int most)
{
    return (segments){POOL_NEW(owner, double, 3 * most), POOL_NEW(owner, double, 3 * most), 0};
}

static void add_segment(segments *list, point a, point b)
{
    const point points[] = {{a.x, a.y}, {b.x, b.y}, {NAN, NAN}};
    for (int k = 0; k < 3; ++k) {
        list->x[list->count] = points[k].x;
        list->y[list->count++] = points[k].y;
    }
}

/* Joins the pressures on the two sides of x. */
static void add_jump(segments *list, const fflow_solution *solution, double x)
{
    double hair = 1e-7 * solution->mesh->measure, left = x - hair, right = x + hair;
    fflow_sample before, after;
    if (fflow_solution_probe(solution, &left, &before) &&
        fflow_solution_probe(solution, &right, &after))
        add_segment(list, (point){x, before.pressure}, (point){x, after.pressure});
}

static void draw_curve(const slice *view, buffer *png)
{
    const fflow_solution *solution = view->solution;
    const fflow_mesh *mesh = solution->mesh;
    pool arrays = {0};
    segments cells = segments_create(&arrays, mesh->cell_count);
    segments faults = segments_create(&arrays, view->trace_count);
    segments wells = segments_create(&arrays, view->problem->well_count);
    for (int i = 0; i < 2 * mesh->cell_count; i += 2)
        add_segment(&cells, (point){mesh->vertices[mesh->cells[i]], solution->corner_pressures[i]},
                    (point){mesh->vertices[mesh->cells[i + 1]], solution->corner_pressures[i + 1]});
    for (int i = 0; i < view->trace_count; ++i)
        add_jump(&faults, solution, view->traces[i].ends[0].x);
    for (int i = 0; i < view->problem->well_count; ++i)
        add_jump(&wells, solution, view->problem->wells[i].at[0]);

    const series curves[] = {
        {NULL, cells.x, cells.y, cells.count, STROKE_SOLID, false, 0},
        {faults.count ? "fault" : NULL, faults.x, faults.y, faults.count, STROKE_DASHED, true, 0},
        {wells.count ? "well" : NULL, wells.x, wells.y, wells.count, STROKE_NONE, true, 0}};
    axis x = {frame_axis_name(mesh, 0), false, mesh->extent.lower[0], mesh->extent.upper[0]};
    plot figure = {"Pressure", x, {.title = "pressure"}, curves, LENGTH(curves)};
    plot_encode(&figure, 1000, 620, png);
    pool_free(&arrays);
}

/* ---- 2D and 3D ---- */

static axis mesh_axis(const fflow_mesh *mesh, int index)
{
    return (axis){frame_axis_name(mesh, index), false, mesh->extent.lower[index],
                  mesh->extent.upper[index]};
}

static chart lay_out(const slice *view, label *title)
{
    const fflow_mesh *mesh = view->solution->mesh;
    chart frame = {title->text, mesh_axis(mesh, view->across), mesh_axis(mesh, view->up), {0}};
    double across = frame.x.high - frame.x.low, up = frame.y.high - frame.y.low;
    double scale = fmin(MAP_WIDTH / across, MAP_HEIGHT / up);
    int width = (int)lround(fmax(scale * across, MAP_LEAST_SIDE));
    int height = (int)lround(fmax(scale * up, MAP_LEAST_SIDE));
    int left = axis_margin(&frame.y, height);
    frame.area = (rectangle){left, TOP_MARGIN, left + width, TOP_MARGIN + height};

    label where =
        label_format(" in the plane %c = %.8g", "xyz"[view->cut.axis], view -> cut.position);
    *title = label_format("Pressure and flow%s%s", mesh->dim == 3 ? where.text : "",
                          scale * fmin(across, up) < MAP_LEAST_SIDE - 1 ? " (not to scale)" : "");
    return frame;
}

static void draw_faults(canvas *image, const slice *view)
{
    /* A dense network gets thinner lines. */
    double length = 0;
    for (int i = 0; i < view->trace_count; ++i)
        length += point_distance(view->traces[i].ends[0], view->traces[i].ends[1]);
    double width = length < 5000 ? 3.4 : 2.2;
    for (int is_core = 0; is_core < 2; ++is_core) {
        for (int i = 0; i < view->trace_count; ++i)
            canvas_line(image, view->traces[i].ends[0], view->traces[i].ends[1],
                        is_core ? width : 1.7 * width);
        canvas_paint(image, is_core ? FAULT_COLOUR : WHITE, is_core ? 1 : 0.85);
    }
}

static void draw_well_name(canvas *image, const chart *frame, point at, const char *name)
{
    bool fits_right = at.x + 20 + font_width(name, LABEL_SIZE) < frame->area.right;
    point anchor = {at.x + (fits_right ? 16 : -16),
                    at.y + (at.y < frame->area.top + 30 ? 16 : -14)};
    text_style style = {LABEL_SIZE, fits_right ? ALIGN_LEFT : ALIGN_RIGHT, false, 2.6};
    font_draw(image, anchor, name, style);
    canvas_paint(image, WHITE, 0.9);
    style.halo = 0.1;
    font_draw(image, anchor, name, style);
    canvas_paint(image, INK, 1);
}

static bool is_near_plane(const slice *view, const double *x)
{
    const fflow_box *extent = &view->solution->mesh->extent;
    int k = view->cut.axis;
    return extent->dim < 3 ||
           fabs(x[k] - view->cut.position) <= 0.02 * (extent->upper[k] - extent->lower[k]);
}

/* A plus injects and a minus produces. A well that is off the plane is faint. */
static void draw_well(canvas *image, const slice *view, const chart *frame, const fflow_well *well)
{
    bool is_off_plane = !is_near_plane(view, well->at);
    double opacity = is_off_plane ? 0.45 : 1;
    point at = chart_point(frame, well->at[view->across], well->at[view->up]);
    canvas_disc(image, at, 9.5);
    canvas_paint(image, INK, opacity);
    canvas_disc(image, at, 8);
    canvas_paint(image, WHITE, opacity);
    canvas_line(image, (point){at.x - 4.2, at.y}, (point){at.x + 4.2, at.y}, 2);
    if (well->rate > 0)
        canvas_line(image, (point){at.x, at.y - 4.2}, (point){at.x, at.y + 4.2}, 2);
    canvas_paint(image, INK, opacity);
    label name =
        label_format("%s%s", well->name ? well->name : "", is_off_plane ? " (off the plane)" : "");
    if (view->problem->well_count <= MAX_NAMED_WELLS)
        draw_well_name(image, frame, at, name.text);
}

static void draw_layers(canvas *image, const slice *view, const chart *frame, const shading *style)
{
    image->clip = frame->area;
    shading_fill(image, style, view, frame->area);
    shading_draw_contours(image, style, view);
    if (style->contour_step > 0)
        streamlines_draw(image, view, frame, 1e-6 * (style->scale.high - style->scale.low));
    canvas_paint(image, WHITE, 0.92);
    draw_faults(image, view);
    canvas_unclip(image);
    chart_draw_axes(image, frame);
    shading_draw_bar(image, style, frame->area);
    for (int i = 0; i < view->problem->well_count; ++i)
        draw_well(image, view, frame, &view->problem->wells[i]);
}

static void draw_map(slice *view, buffer *png)
{
    label title;
    chart frame = lay_out(view, &title);
    slice_to_pixels(view, &frame);
    shading style = shading_choose(view);

    rectangle area = frame.area;
    int bar_end = area.right + COLOUR_BAR_GAP + COLOUR_BAR_WIDTH +
                  axis_margin(&style.scale, area.bottom - area.top);
    int title_end = area.left + (int)font_width(title.text, TITLE_SIZE) + 20;
    canvas image =
        canvas_create(bar_end > title_end ? bar_end : title_end, area.bottom + BOTTOM_MARGIN);
    draw_layers(&image, view, &frame, &style);
    png_encode(&image, png);
    canvas_free(&image);
}

void picture_draw(const fflow_problem *problem, const fflow_solution *solution, const plane *cut,
                  buffer *png)
{
    slice view = slice_create(problem, solution, cut);
    if (solution->mesh->dim == 1)
        draw_curve(&view, png);
    else
        draw_map(&view, png);
    slice_free(&view);
}

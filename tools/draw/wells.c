#include "wells.h"

#include "font.h"
#include "layers.h"

#include <math.h>

#define MAX_NAMED_WELLS 16

/* Where the vertical line through `at` meets a cell's side, or NaN. */
static double side_elevation(const fflow_mesh *mesh, size_t index, const double *at)
{
    const point line = {at[0], at[1]};
    point corners[3];
    double z[3];
    for (size_t k = 0; k < 3; ++k) {
        const double *x = &mesh->vertices[3 * (size_t)mesh->cells[index / 4 * 4 + (index + k) % 4]];
        corners[k] = (point){x[0], x[1]};
        z[k] = x[2];
    }
    const double area = point_side(corners[0], corners[1], corners[2]);
    if (area == 0)
        return NAN;
    const double a = point_side(corners[1], corners[2], line) / area;
    const double b = point_side(corners[2], corners[0], line) / area, c = 1 - a - b;
    return a >= -1e-9 && b >= -1e-9 && c >= -1e-9 ? a * z[0] + b * z[1] + c * z[2] : NAN;
}

fflow_shape well_path(const fflow_mesh *mesh, const fflow_well *well, double ends[6])
{
    if (well->screen.points)
        return well->screen;
    if (!well->is_vertical)
        return (fflow_shape){well->at, 1, NULL, 0};
    ends[0] = ends[3] = well->at[0];
    ends[1] = ends[4] = well->at[1];
    ends[2] = mesh->extent.lower[2], ends[5] = mesh->extent.upper[2];
    for (size_t index = 0; index < 4 * (size_t)mesh->cell_count; ++index) {
        const double z = side_elevation(mesh, index, well->at);
        ends[2] = fmax(ends[2], z);
        ends[5] = fmin(ends[5], z);
    }
    return (fflow_shape){ends, 2, NULL, 0};
}

/* -1 below the plane or layer, 1 above it, and 0 in it or close to it. */
static int side_of_plane(const slice *view, const double *x)
{
    const fflow_box *extent = &view->solution->mesh->extent;
    const int k = view->cut.axis;
    const double reach = 0.02 * (extent->upper[k] - extent->lower[k]);
    const layer_span span =
        view->cut.layer ? layer_span_at(view->problem, view->cut.layer, x)
                        : (layer_span){view->cut.position + reach, view->cut.position - reach};
    return (x[k] > span.top) - (x[k] < span.bottom);
}

static bool meets_plane(const slice *view, const fflow_shape *path)
{
    int sum = 0;
    for (int i = 0; view->solution->mesh->dim == 3 && i < path->point_count; ++i)
        sum += side_of_plane(view, &path->points[3 * (size_t)i]);
    return sum != path->point_count && sum != -path->point_count;
}

static point path_point(const slice *view, const chart *frame, const fflow_shape *path, int i)
{
    const double *x = &path->points[(size_t)i * (size_t)view->solution->mesh->dim];
    return chart_point(frame, x[view->across], x[view->up]);
}

static void draw_screen(canvas *image, const slice *view, const chart *frame,
                        const fflow_shape *path, double opacity)
{
    image->clip = frame->area;
    for (int is_core = 0; is_core < 2; ++is_core) {
        for (int i = 1; i < path->point_count; ++i)
            canvas_line(image, path_point(view, frame, path, i - 1),
                        path_point(view, frame, path, i), is_core ? 3.4 : 7);
        canvas_paint(image, is_core ? WHITE : INK, opacity);
    }
    canvas_unclip(image);
}

/* A plus injects, a minus produces, and a well that is shut has neither. */
static void draw_symbol(canvas *image, point at, double rate, double opacity)
{
    canvas_disc(image, at, 9.5);
    canvas_paint(image, INK, opacity);
    canvas_disc(image, at, 8);
    canvas_paint(image, WHITE, opacity);
    if (rate != 0)
        canvas_line(image, (point){at.x - 4.2, at.y}, (point){at.x + 4.2, at.y}, 2);
    if (rate > 0)
        canvas_line(image, (point){at.x, at.y - 4.2}, (point){at.x, at.y + 4.2}, 2);
    canvas_paint(image, INK, opacity);
}

static void draw_name(canvas *image, const chart *frame, point at, const char *name)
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

/* A well that is off the plane is faint. */
static void draw_well(canvas *image, const slice *view, const chart *frame, int index)
{
    const fflow_well *well = &view->problem->wells[index];
    double ends[6];
    const fflow_shape path = well_path(view->solution->mesh, well, ends);
    const bool is_in_plane = meets_plane(view, &path);
    const double opacity = is_in_plane ? 1 : 0.45;
    const point at = path_point(view, frame, &path, 0);
    draw_screen(image, view, frame, &path, opacity);
    if (at.y < frame->area.top - 1 || at.y > frame->area.bottom + 1)
        return;
    draw_symbol(image, at, view->shown->well_rates[index], opacity);
    label name = label_format("%s%s", well->name ? well->name : "",
                              is_in_plane       ? ""
                              : view->cut.layer ? " (in another layer)"
                                                : " (off the plane)");
    if (view->problem->well_count <= MAX_NAMED_WELLS)
        draw_name(image, frame, at, name.text);
}

void wells_draw(canvas *image, const slice *view, const chart *frame)
{
    for (int i = 0; i < view->problem->well_count; ++i)
        draw_well(image, view, frame, i);
}

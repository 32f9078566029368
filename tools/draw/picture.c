#include "picture.h"

#include "borders.h"
#include "faults.h"
#include "font.h"
#include "layers.h"
#include "viewpoint.h"
#include "../util/duration.h"
#include "../util/frame.h"
#include "../util/memory.h"
#include "plot.h"
#include "png.h"
#include "routes.h"
#include "shading.h"
#include "streamlines.h"
#include "wells.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define MAP_WIDTH 1000
#define MAP_HEIGHT 760
#define MAP_LEAST_SIDE 220 /* a thinner domain is stretched */
#define SECTION_LEAST_HEIGHT 320
#define MAX_VIEWS 2

static bool has_streamlines(const scene *shown)
{
    return !shown->concentrations && shown->route_count == 0;
}

/* "Head and flow at 2 d" */
static label subject_of(const scene *shown)
{
    const double interval = routes_dot_interval(shown);
    label lines = {""}, dots = duration_label(interval, shown->is_in_seconds);
    if (shown->solution->mesh->dim > 1 && has_streamlines(shown))
        lines = label_format(" and flow");
    else if (shown->solution->mesh->dim > 1 && shown->route_count > 0)
        lines = interval > 0 ? label_format(" and pathlines (a dot every %s)", dots.text)
                             : label_format(" and pathlines");
    return label_format("%c%s%s%s%s", toupper((unsigned char)*shown->quantity), shown->quantity + 1,
                        lines.text, shown->when ? " at " : "", shown->when ? shown->when : "");
}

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

static double sampled_value(const scene *shown, const fflow_sample *sample)
{
    return shown->concentrations ? shown->concentrations[sample->cell] : sample->pressure;
}

/* Joins the values on the two sides of x. */
static void add_jump(segments *list, const scene *shown, double x)
{
    const fflow_solution *solution = shown->solution;
    double hair = 1e-7 * solution->mesh->measure, left = x - hair, right = x + hair;
    fflow_sample before, after;
    if (fflow_solution_probe(solution, &left, &before) &&
        fflow_solution_probe(solution, &right, &after))
        add_segment(list, (point){x, sampled_value(shown, &before)},
                    (point){x, sampled_value(shown, &after)});
}

static double end_value(const slice *view, int corner)
{
    return view->field->concentrations ? view->field->concentrations[corner]
                                       : view->solution->corner_pressures[corner];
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
        add_segment(&cells, (point){mesh->vertices[mesh->cells[i]], end_value(view, i)},
                    (point){mesh->vertices[mesh->cells[i + 1]], end_value(view, i + 1)});
    for (int i = 0; i < view->trace_count; ++i)
        add_jump(&faults, view->shown, view->traces[i].ends[0].x);
    for (int i = 0; i < view->problem->well_count; ++i)
        add_jump(&wells, view->shown, view->problem->wells[i].at[0]);

    const series curves[] = {
        {NULL, cells.x, cells.y, cells.count, STROKE_SOLID, false, 0},
        {faults.count ? "fault" : NULL, faults.x, faults.y, faults.count, STROKE_DASHED, true, 0},
        {wells.count ? "well" : NULL, wells.x, wells.y, wells.count, STROKE_NONE, true, 0}};
    axis x = {frame_axis_name(mesh, 0), false, mesh->extent.lower[0], mesh->extent.upper[0]};
    label title = subject_of(view->shown);
    plot figure = {title.text, x, {.title = view->shown->quantity}, curves, LENGTH(curves)};
    plot_encode(&figure, 1000, 620, png);
    pool_free(&arrays);
}

/* ---- 2D and 3D ---- */

static axis mesh_axis(const fflow_mesh *mesh, int index)
{
    return (axis){frame_axis_name(mesh, index), false, mesh->extent.lower[index],
                  mesh->extent.upper[index]};
}

static bool is_section(const slice *view)
{
    return view->solution->mesh->dim == 3 && view->cut.axis < 2;
}

/* A section through thin beds may take up only a part of the mesh's height. */
static axis section_axis(const slice *view)
{
    axis whole = mesh_axis(view->solution->mesh, 2),
         part = {whole.title, false, HUGE_VAL, -HUGE_VAL};
    for (int i = 0; i < 3 * view->patch_count; ++i) {
        part.low = fmin(part.low, view->patches[i / 3].corners[i % 3].y);
        part.high = fmax(part.high, view->patches[i / 3].corners[i % 3].y);
    }
    double room = 0.04 * (part.high - part.low);
    part.low = fmax(part.low - room, whole.low);
    part.high = fmin(part.high + room, whole.high);
    return room > 0 ? part : whole;
}

static label title_of(const slice *view, const chart *frame)
{
    const rectangle *area = &frame->area;
    double stretch = (area->bottom - area->top) / (frame->y.high - frame->y.low) *
                     (frame->x.high - frame->x.low) / (area->right - area->left);
    double factor = fmax(stretch, 1 / stretch);
    label where = {""}, scale = {""};
    if (view->cut.layer)
        where = label_format(" along the middle of layer %d", view->cut.layer);
    else if (view->solution->mesh->dim == 3)
        where =
            label_format(" in the plane %c = %.8g", "xyz"[view->cut.axis], view -> cut.position);
    if (factor >= 1.05)
        scale = label_format(" (%s stretched %.*f times)",
                             stretch > 1 ? frame->y.title : frame->x.title, factor < 10, factor);
    label subject = subject_of(view->shown);
    return label_format("%s%s%s", subject.text, where.text, scale.text);
}

/* The area has its size, but not yet its place. */
static chart size_chart(const slice *view, int most_width)
{
    const fflow_mesh *mesh = view->solution->mesh;
    chart frame = {NULL,
                   mesh_axis(mesh, view->across),
                   is_section(view) ? section_axis(view) : mesh_axis(mesh, view->up),
                   {0}};
    double across = frame.x.high - frame.x.low, up = frame.y.high - frame.y.low;
    double scale = fmin(most_width / across, MAP_HEIGHT / up);
    bool is_flat = is_section(view) && scale * up < MAP_LEAST_SIDE;
    frame.area.right = (int)lround(fmax(scale * across, MAP_LEAST_SIDE));
    frame.area.bottom =
        (int)lround(fmax(scale * up, is_flat ? SECTION_LEAST_HEIGHT : MAP_LEAST_SIDE));
    return frame;
}

/* One below the other, with their left sides in line. */
static void lay_out(const slice *views, int count, chart *frames)
{
    int left = 0, top = TOP_MARGIN;
    for (int i = 0; i < count; ++i) {
        bool shares_axis = i > 0 && views[i].across == views[0].across;
        frames[i] = size_chart(&views[i], shares_axis ? frames[0].area.right
                                          : i > 0     ? MAP_HEIGHT
                                                      : MAP_WIDTH);
        int margin = axis_margin(&frames[i].y, frames[i].area.bottom);
        left = margin > left ? margin : left;
    }
    for (int i = 0; i < count; ++i) {
        rectangle *area = &frames[i].area;
        *area = (rectangle){left, top, left + area->right, top + area->bottom};
        top = area->bottom + BOTTOM_MARGIN + TOP_MARGIN;
    }
}

static void draw_borders(canvas *image, const slice *view)
{
    int count;
    border *borders = borders_find(view, &count);
    for (int i = 0; i < count; ++i)
        canvas_line(image, borders[i].ends[0], borders[i].ends[1],
                    borders[i].is_outline ? 1.1 : 1.6);
    canvas_paint(image, (colour){0, 0, 0}, 0.85);
    free(borders);
}

/* A dashed line on the map shows where the section is. */
static void draw_section_line(canvas *image, const chart *map, plane section)
{
    const double at = section.position, dash = 9;
    point a =
        section.axis == 0 ? chart_point(map, at, map->y.low) : chart_point(map, map->x.low, at);
    point b =
        section.axis == 0 ? chart_point(map, at, map->y.high) : chart_point(map, map->x.high, at);
    int pieces = 2 * (int)(point_distance(a, b) / (2 * dash)) + 1;
    for (int i = 0; i < pieces; i += 2)
        canvas_line(image, point_between(a, b, (double)i / pieces),
                    point_between(a, b, (i + 1.0) / pieces), 1.4);
    canvas_paint(image, INK, 0.9);
}

static void draw_view(canvas *image, const slice *view, const chart *frame, const shading *style)
{
    image->clip = frame->area;
    shading_fill(image, style, view, frame->area);
    shading_draw_contours(image, style, view);
    draw_borders(image, view);
    if (style->contour_step > 0 && has_streamlines(view->shown))
        streamlines_draw(image, view, frame, 1e-6 * (style->scale.high - style->scale.low));
    canvas_paint(image, WHITE, 0.92);
    faults_draw(image, view, &style->scale);
    routes_draw(image, view, frame);
    canvas_unclip(image);
    chart_draw_axes(image, frame);
    wells_draw(image, view, frame);
}

static void draw_maps(slice *views, int count, buffer *png)
{
    chart frames[MAX_VIEWS];
    label titles[MAX_VIEWS];
    lay_out(views, count, frames);
    shading style = shading_choose(views, count);
    const rectangle first = frames[0].area;
    int width = first.right + COLOUR_BAR_GAP + COLOUR_BAR_WIDTH +
                axis_margin(&style.scale, first.bottom - first.top);
    for (int i = 0; i < count; ++i) {
        titles[i] = title_of(&views[i], &frames[i]);
        frames[i].title = titles[i].text;
        double title_end = first.left + font_width(titles[i].text, TITLE_SIZE);
        width = (int)fmax(width, fmax(title_end + 20, frames[i].area.right + 40));
        slice_to_pixels(&views[i], &frames[i]);
    }

    canvas image = canvas_create(width, frames[count - 1].area.bottom + BOTTOM_MARGIN);
    for (int i = 0; i < count; ++i)
        draw_view(&image, &views[i], &frames[i], &style);
    if (count > 1)
        draw_section_line(&image, &frames[0], views[1].cut);
    shading_draw_bar(&image, &style, first);
    png_encode(&image, png);
    canvas_free(&image);
}

/* Layers are shown twice: in plan, and in a section. Returns the number of views. */
static int cut_views(slice views[MAX_VIEWS], const plane *cut)
{
    const fflow_problem *problem = views->problem;
    if (cut || views->solution->mesh->dim < 3) {
        slice_cut(&views[0], cut ? *cut : (plane){0});
        return 1;
    }
    if (problem->horizon_count == 0) {
        slice_cut(&views[0], viewpoint_choose_plane(&views[0]));
        return 1;
    }
    slice_cut(&views[0],
              (plane){.axis = 2, .layer = layer_with_most_flow(problem, views->solution)});
    slice_cut(&views[1], viewpoint_choose_section(&views[1]));
    return 2;
}

void picture_draw(const scene *shown, buffer *png)
{
    const fflow_solution *solution = shown->solution;
    smooth field = smooth_create(solution);
    slice views[MAX_VIEWS];
    if (shown->concentrations)
        smooth_add_concentrations(&field, shown->concentrations);
    for (int i = 0; i < MAX_VIEWS; ++i) {
        views[i] = slice_create(shown->problem, &field);
        views[i].shown = shown;
    }
    int count = cut_views(views, shown->cut);
    if (solution->mesh->dim == 1)
        draw_curve(views, png);
    else
        draw_maps(views, count, png);
    for (int i = 0; i < MAX_VIEWS; ++i)
        slice_free(&views[i]);
    smooth_free(&field);
}

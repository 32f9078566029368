#include "slice.h"

#include "../util/frame.h"
#include "../util/memory.h"
#include "layers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double *vertex_of(const fflow_mesh *mesh, int vertex)
{
    return &mesh->vertices[(size_t)vertex * (size_t)mesh->dim];
}

static point project(const slice *view, const double *x)
{
    return (point){x[view->across], view->solution->mesh->dim > 1 ? x[view->up] : 0};
}

static double height_above(const slice *view, const double *x)
{
    if (!view->cut.layer)
        return x[view->cut.axis] - view->depth;
    layer_span span = layer_span_at(view->problem, view->cut.layer, x);
    return x[2] - (span.top + span.bottom) / 2 - view->depth;
}

static bool is_above(const slice *view, const double *x)
{
    return height_above(view, x) >= 0;
}

/* How far along the edge from a to b the plane cuts it. */
static double crossing(const slice *view, const double *a, const double *b)
{
    double start = height_above(view, a);
    return start / (start - height_above(view, b));
}

static bool is_pinched_out(const slice *view, const double *x)
{
    if (!view->cut.layer)
        return false;
    layer_span span = layer_span_at(view->problem, view->cut.layer, x);
    return span.top - span.bottom <= 2 * view->depth;
}

/* ---- Cells ---- */

static double corner_pressure(const slice *view, size_t corner)
{
    if (view->field->concentrations)
        return view->field->concentrations[corner];
    return view->problem->options.constant_pressure ? view->solution->corner_pressures[corner]
                                                    : smooth_corner(view->field, corner)->pressure;
}

/* A corner of a patch lies on an edge between two corners of its cell, or on one of them. */
static void add_patch(slice *view, int cell, const int from[3], const int to[3])
{
    const fflow_mesh *mesh = view->solution->mesh;
    size_t first = (size_t)cell * (size_t)(mesh->dim + 1);
    const int *vertices = &mesh->cells[first];
    patch *added = APPEND(patch, view->patches, view->patch_count);
    added->rock = view->solution->cell_rocks[cell];
    for (int k = 0; k < 3; ++k) {
        const double *a = vertex_of(mesh, vertices[from[k]]), *b = vertex_of(mesh, vertices[to[k]]);
        double t = a == b ? 0 : crossing(view, a, b);
        added->corners[k] = point_between(project(view, a), project(view, b), t);
        added->elevations[k] = mesh->dim == 3 ? a[2] + t * (b[2] - a[2]) : 0;
        added->edges[k][0] = vertices[from[k]];
        added->edges[k][1] = vertices[to[k]];
        double start = corner_pressure(view, first + (size_t)from[k]);
        added->pressures[k] = start + t * (corner_pressure(view, first + (size_t)to[k]) - start);
    }
}

/* The plane cuts three edges or four. In this order, four make the triangles 012 and 123. */
static void cut_tetrahedron(slice *view, int cell)
{
    const fflow_mesh *mesh = view->solution->mesh;
    int from[4], to[4], count = 0;
    bool above[4], is_absent = true;
    for (size_t k = 0; k < 4; ++k) {
        const double *x = vertex_of(mesh, mesh->cells[4 * (size_t)cell + k]);
        above[k] = is_above(view, x);
        is_absent = is_absent && is_pinched_out(view, x);
    }
    if (is_absent)
        return;
    for (int i = 0; i < 4; ++i)
        for (int j = 0; j < 4; ++j)
            if (above[i] && !above[j]) {
                from[count] = i;
                to[count++] = j;
            }
    for (int first = 0; first + 3 <= count; ++first)
        add_patch(view, cell, &from[first], &to[first]);
}

/* ---- Faults ---- */

static void add_trace(slice *view, int fault, point a, point b)
{
    *APPEND(trace, view->traces, view->trace_count) =
        (trace){.ends = {{a.x, a.y}, {b.x, b.y}}, .fault = fault};
}

static int compare_points(const void *first, const void *second)
{
    const point *a = first, *b = second;
    return a->x != b->x ? (a->x > b->x) - (a->x < b->x) : (a->y > b->y) - (a->y < b->y);
}

/* Along the line where the planes meet, the crossings lead in and out of the polygon by turns. */
static void cut_polygon(slice *view, int fault, const double *corners, size_t count)
{
    point *crossings = NEW(point, count);
    size_t found = 0;
    bool is_absent = true;
    for (size_t i = 0; i < count; ++i) {
        const double *a = &corners[3 * i], *b = &corners[3 * ((i + 1) % count)];
        is_absent = is_absent && is_pinched_out(view, a);
        if (is_above(view, a) != is_above(view, b))
            crossings[found++] =
                point_between(project(view, a), project(view, b), crossing(view, a, b));
    }
    qsort(crossings, found, sizeof *crossings, compare_points);
    for (size_t i = 0; !is_absent && i + 1 < found; i += 2)
        add_trace(view, fault, crossings[i], crossings[i + 1]);
    free(crossings);
}

static void add_part(slice *view, int fault, const double *points, size_t count)
{
    size_t dim = (size_t)view->solution->mesh->dim, reach = dim - 1;
    if (dim == 3)
        cut_polygon(view, fault, points, count);
    for (size_t i = 0; dim < 3 && i + reach < count; ++i)
        add_trace(view, fault, project(view, &points[dim * i]),
                  project(view, &points[dim * (i + reach)]));
}

/* In 3D, a line in plan stands for walls that reach through the mesh. */
static void add_part_in_plan(slice *view, int fault, const double *points, size_t count)
{
    const fflow_box *extent = &view->solution->mesh->extent;
    const double height = extent->upper[2] - extent->lower[2];
    const double low = extent->lower[2] - height, high = extent->upper[2] + height;
    for (size_t i = 0; i + 1 < count; ++i) {
        const double *a = &points[2 * i], *b = a + 2;
        const double wall[] = {a[0], a[1], low,  b[0], b[1], low,
                               b[0], b[1], high, a[0], a[1], high};
        add_part(view, fault, extent->dim == 3 ? wall : a, extent->dim == 3 ? 4 : 2);
    }
}

static void add_shape(slice *view, int fault)
{
    const fflow_fault *given = &view->problem->faults[fault];
    const bool is_in_plan = given->trace.points != NULL;
    const fflow_shape *shape = is_in_plan ? &given->trace : &given->shape;
    const double *points = shape->points;
    for (int part = 0; points && part < (shape->part_sizes ? shape->part_count : 1); ++part) {
        size_t count = (size_t)(shape->part_sizes ? shape->part_sizes[part] : shape->point_count);
        (is_in_plan ? add_part_in_plan : add_part)(view, fault, points, count);
        points += count * (size_t)(is_in_plan ? 2 : view->solution->mesh->dim);
    }
}

static void copy_face(const fflow_mesh *mesh, const fflow_group *group, int face, double *points)
{
    size_t dim = (size_t)mesh->dim;
    for (size_t k = 0; k < dim; ++k)
        memcpy(&points[k * dim], vertex_of(mesh, group->members[(size_t)face * dim + k]),
               dim * sizeof *points);
}

const fflow_group *slice_fault_faces(const slice *view, int fault)
{
    const fflow_mesh *mesh = view->solution->mesh;
    const fflow_fault *given = &view->problem->faults[fault];
    if (!mesh->groups)
        return NULL;
    if (view->solution->faults[fault].group >= 0)
        return &mesh->groups[view->solution->faults[fault].group];
    for (int i = 0; !given->shape.points && !given->trace.points && i < mesh->group_count; ++i) {
        const fflow_group *group = &mesh->groups[i];
        label tag = label_format("%d", group->tag);
        if (group->kind == FFLOW_FACES &&
            (!strcmp(group->name, given->name) || !strcmp(tag.text, given->name)))
            return group;
    }
    return NULL;
}

/* Gives the trace of a conduit's face its values and its flow. */
static void fill_conduit(const slice *view, int face, const double *points, trace *piece)
{
    const fflow_conduit_result *conduit = &view->solution->conduits[piece->fault];
    const double *const *concentrations = view->shown->conduit_concentrations;
    const size_t dim = (size_t)view->solution->mesh->dim, first = (size_t)face * dim;
    const double *pressures = &conduit->corner_pressures[first], *flow = &conduit->flows[first];
    double along[FFLOW_MAX_DIM] = {0};
    for (size_t i = 0, found = 0; i < dim; ++i) {
        const double *a = &points[dim * i], *b = &points[dim * ((i + 1) % dim)];
        if (dim == 3 && is_above(view, a) == is_above(view, b))
            continue;
        const double t = dim == 3 ? crossing(view, a, b) : 0;
        for (size_t k = 0; k < dim; ++k)
            along[k] = a[k] + t * (b[k] - a[k]) - along[k];
        piece->ends[found] = point_between(project(view, a), project(view, b), t);
        piece->values[found++] = concentrations
                                     ? concentrations[piece->fault][face]
                                     : pressures[i] + t * (pressures[(i + 1) % dim] - pressures[i]);
    }
    const double length = sqrt(dot(along, along, (int)dim));
    piece->conducts = true;
    piece->flow = sqrt(dot(flow, flow, (int)dim));
    piece->flow_along = length > 0 ? dot(flow, along, (int)dim) / length : 0;
}

static void find_traces(slice *view)
{
    const fflow_mesh *mesh = view->solution->mesh;
    view->trace_count = 0;
    for (int fault = 0; fault < view->solution->fault_count; ++fault) {
        const fflow_group *group = slice_fault_faces(view, fault);
        if (!group)
            add_shape(view, fault);
        for (int face = 0; group && face < group->count; ++face) {
            double points[FFLOW_MAX_DIM * FFLOW_MAX_DIM] = {0};
            copy_face(mesh, group, face, points);
            const int next = view->trace_count;
            add_part(view, fault, points, (size_t)mesh->dim);
            if (view->trace_count > next && view->shown && view->solution->conduits &&
                view->solution->conduits[fault].flows)
                fill_conduit(view, face, points, &view->traces[next]);
        }
    }
}

/* ---- The plane ---- */

void slice_set_plane(slice *view, plane cut)
{
    const fflow_box *extent = &view->solution->mesh->extent;
    double lower = extent->lower[cut.axis], upper = extent->upper[cut.axis];
    /* A hair inward: off any layer of vertices, and inside the mesh when the plane is its side. */
    double hair = 1e-7 * (upper - lower);
    view->cut = cut;
    view->depth = cut.layer ? hair : cut.position + (cut.position < upper - hair ? hair : -hair);
    view->across = cut.axis == 0;
    view->up = cut.axis == 2 ? 1 : 2;
    find_traces(view);
}

slice slice_create(const fflow_problem *problem, const smooth *field)
{
    return (slice){.problem = problem, .solution = field->solution, .field = field, .up = 1};
}

void slice_cut(slice *view, plane cut)
{
    static const int corners[] = {0, 1, 2};
    const fflow_mesh *mesh = view->solution->mesh;
    if (mesh->dim == 3)
        slice_set_plane(view, cut);
    else
        find_traces(view);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        if (mesh->dim == 3)
            cut_tetrahedron(view, cell);
        else if (mesh->dim == 2)
            add_patch(view, cell, corners, corners);
}

static void to_pixels(const chart *frame, point *points, int count)
{
    for (int i = 0; i < count; ++i)
        points[i] = chart_point(frame, points[i].x, points[i].y);
}

void slice_to_pixels(slice *view, const chart *frame)
{
    for (int i = 0; i < view->patch_count; ++i)
        to_pixels(frame, view->patches[i].corners, 3);
    for (int i = 0; i < view->trace_count; ++i)
        to_pixels(frame, view->traces[i].ends, 2);
}

void slice_free(slice *view)
{
    free(view->patches);
    free(view->traces);
}

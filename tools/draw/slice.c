#include "slice.h"

#include "../util/memory.h"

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

static bool is_above(const slice *view, const double *x)
{
    return x[view->cut.axis] >= view->depth;
}

/* How far along the edge from a to b the plane cuts it. */
static double crossing(const slice *view, const double *a, const double *b)
{
    int normal = view->cut.axis;
    return (view->depth - a[normal]) / (b[normal] - a[normal]);
}

/* ---- Cells ---- */

static double corner_pressure(const slice *view, size_t corner)
{
    return view->problem->options.constant_pressure ? view->solution->corner_pressures[corner]
                                                    : smooth_corner(&view->field, corner)->pressure;
}

/* A corner of a patch lies on an edge between two corners of its cell, or on one of them. */
static void add_patch(slice *view, int cell, const int from[3], const int to[3])
{
    const fflow_mesh *mesh = view->solution->mesh;
    size_t first = (size_t)cell * (size_t)(mesh->dim + 1);
    const int *vertices = &mesh->cells[first];
    patch *added = APPEND(patch, view->patches, view->patch_count);
    for (int k = 0; k < 3; ++k) {
        const double *a = vertex_of(mesh, vertices[from[k]]), *b = vertex_of(mesh, vertices[to[k]]);
        double t = a == b ? 0 : crossing(view, a, b);
        added->corners[k] = point_between(project(view, a), project(view, b), t);
        double start = corner_pressure(view, first + (size_t)from[k]);
        added->pressures[k] = start + t * (corner_pressure(view, first + (size_t)to[k]) - start);
    }
}

/* The plane cuts three edges or four. In this order, four make the triangles 012 and 123. */
static void cut_tetrahedron(slice *view, int cell)
{
    const fflow_mesh *mesh = view->solution->mesh;
    int from[4], to[4], count = 0;
    bool above[4];
    for (size_t k = 0; k < 4; ++k)
        above[k] = is_above(view, vertex_of(mesh, mesh->cells[4 * (size_t)cell + k]));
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
    *APPEND(trace, view->traces, view->trace_count) = (trace){{{a.x, a.y}, {b.x, b.y}}, fault};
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
    for (size_t i = 0; i < count; ++i) {
        const double *a = &corners[3 * i], *b = &corners[3 * ((i + 1) % count)];
        if (is_above(view, a) != is_above(view, b))
            crossings[found++] =
                point_between(project(view, a), project(view, b), crossing(view, a, b));
    }
    qsort(crossings, found, sizeof *crossings, compare_points);
    for (size_t i = 0; i + 1 < found; i += 2)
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

static void add_shape(slice *view, int fault, const fflow_shape *shape)
{
    const double *points = shape->points;
    for (int part = 0; part < (shape->part_sizes ? shape->part_count : 1); ++part) {
        size_t count = (size_t)(shape->part_sizes ? shape->part_sizes[part] : shape->point_count);
        add_part(view, fault, points, count);
        points += count * (size_t)view->solution->mesh->dim;
    }
}

static void copy_face(const fflow_mesh *mesh, const fflow_group *group, int face, double *points)
{
    size_t dim = (size_t)mesh->dim;
    for (size_t k = 0; k < dim; ++k)
        memcpy(&points[k * dim], vertex_of(mesh, group->members[(size_t)face * dim + k]),
               dim * sizeof *points);
}

/* A fault's faces in the solution's mesh; NULL if it is a shape that was not cut in. */
static const fflow_group *faces_of(const slice *view, int fault)
{
    const fflow_mesh *mesh = view->solution->mesh;
    const fflow_fault *given = &view->problem->faults[fault];
    if (!mesh->groups)
        return NULL;
    if (view->solution->faults[fault].group >= 0)
        return &mesh->groups[view->solution->faults[fault].group];
    for (int i = 0; !given->shape.points && i < mesh->group_count; ++i) {
        const fflow_group *group = &mesh->groups[i];
        label tag = label_format("%d", group->tag);
        if (group->kind == FFLOW_FACES &&
            (!strcmp(group->name, given->name) || !strcmp(tag.text, given->name)))
            return group;
    }
    return NULL;
}

static void find_traces(slice *view)
{
    const fflow_mesh *mesh = view->solution->mesh;
    view->trace_count = 0;
    for (int fault = 0; fault < view->solution->fault_count; ++fault) {
        const fflow_group *group = faces_of(view, fault);
        if (!group && view->problem->faults[fault].shape.points)
            add_shape(view, fault, &view->problem->faults[fault].shape);
        for (int face = 0; group && face < group->count; ++face) {
            double points[FFLOW_MAX_DIM * FFLOW_MAX_DIM] = {0};
            copy_face(mesh, group, face, points);
            add_part(view, fault, points, (size_t)mesh->dim);
        }
    }
}

/* ---- The plane ---- */

static void set_plane(slice *view, plane cut)
{
    const fflow_box *extent = &view->solution->mesh->extent;
    double lower = extent->lower[cut.axis], upper = extent->upper[cut.axis];
    /* A hair inward: off any layer of vertices, and inside the mesh when the plane is its side. */
    double hair = 1e-7 * (upper - lower);
    view->cut = cut;
    view->depth = cut.position + (cut.position < upper - hair ? hair : -hair);
    view->across = cut.axis == 0;
    view->up = cut.axis == 2 ? 1 : 2;
    find_traces(view);
}

/* The share of the flow that runs within planes across `normal`. */
static double flow_in_plane(const fflow_solution *solution, int normal)
{
    double along = 0, total = 0;
    for (size_t i = 0; i < 3 * (size_t)solution->mesh->cell_count; ++i) {
        double speed = fabs(solution->cell_velocities[i]);
        total += speed;
        along += i % 3 == (size_t)normal ? speed : 0;
    }
    return total > 0 ? 1 - along / total : 1;
}

/* Where to look if a mid-plane misses the faults: at the middle of the first, else at a well. */
static double position_of_interest(const slice *view, int normal, double middle)
{
    const fflow_group *group = view->solution->fault_count > 0 ? faces_of(view, 0) : NULL;
    if (!group || group->count == 0)
        return view->problem->well_count > 0 ? view->problem->wells[0].at[normal] : middle;
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (int i = 0; i < 3 * group->count; ++i) {
        double x = vertex_of(view->solution->mesh, group->members[i])[normal];
        low = fmin(low, x);
        high = fmax(high, x);
    }
    return (low + high) / 2;
}

static bool meets_fault(slice *view, int normal, double position)
{
    set_plane(view, (plane){normal, position});
    return view->trace_count > 0;
}

/* The mid-plane will do if it cuts through a fault, but not if it only grazes an edge. */
static double choose_position(slice *view, int normal)
{
    const fflow_box *extent = &view->solution->mesh->extent;
    double middle = (extent->lower[normal] + extent->upper[normal]) / 2;
    double margin = 0.02 * (extent->upper[normal] - extent->lower[normal]);
    bool cuts_through =
        meets_fault(view, normal, middle - margin) && meets_fault(view, normal, middle + margin);
    return cuts_through ? middle : position_of_interest(view, normal, middle);
}

/* Of the three directions, prefers one that meets a fault, then one that the flow runs in. */
static plane choose_plane(slice *view)
{
    double best_score = -1;
    plane best = {2, 0};
    for (int normal = 2; normal >= 0; --normal) {
        double score = meets_fault(view, normal, choose_position(view, normal)) +
                       flow_in_plane(view->solution, normal);
        if (score > best_score + 0.05) {
            best_score = score;
            best = view->cut;
        }
    }
    return best;
}

slice slice_create(const fflow_problem *problem, const fflow_solution *solution, const plane *cut)
{
    static const int corners[] = {0, 1, 2};
    const fflow_mesh *mesh = solution->mesh;
    slice view = {.problem = problem, .solution = solution, .up = 1};
    view.field = smooth_create(solution);
    if (mesh->dim == 3)
        set_plane(&view, cut ? *cut : choose_plane(&view));
    else
        find_traces(&view);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        if (mesh->dim == 3)
            cut_tetrahedron(&view, cell);
        else if (mesh->dim == 2)
            add_patch(&view, cell, corners, corners);
    return view;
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
    smooth_free(&view->field);
    free(view->patches);
    free(view->traces);
}

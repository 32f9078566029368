/* A mesh that can be changed. Refining and cutting need just one change of topology: splitting an
 * edge at a point, which splits everything around it and so keeps the mesh conforming.
 *
 * Cells and the faces of groups are both "elements", so faces are split along with their cells.
 * Each vertex heads a linked list of the element corners at it, its star.
 *
 * Flat cells are stretched until they are round while they are here, so that they stay flat. */
#ifndef FFLOW_MESH_EDITOR_H
#define FFLOW_MESH_EDITOR_H

#include "faces.h"

typedef struct fflowi_element {
    int corners[FFLOWI_MAX_CORNERS]; /* a face has -1 at corners[dim] */
    int next[FFLOWI_MAX_CORNERS];    /* in each corner's star: element * 4 + corner, or -1 */
    int origin;                      /* a cell's cell in the base mesh; a face's source */
    int tie;                         /* a cell's next cell of that origin, or -1; a face's group */
} fflowi_element;

typedef struct fflowi_point {
    fflowi_vec x;
    int star;
    bool is_pinned;
    unsigned char state;   /* towards the sheet being conformed to */
    unsigned short sheets; /* a bit for each that it lies on */
} fflowi_point;

typedef struct fflowi_editor {
    fflow_context *ctx;
    const fflowi_topology *base; /* element i < base's cell count starts as its cell i */
    int dim, point_count, element_count, cell_count;
    fflowi_point *points;
    fflowi_element *elements;
    int *stack;            /* work space */
    int *ring, ring_count; /* see fflowi_find_ring */
    fflowi_vec stretch, shrink;
    fflow_box extent; /* stretched */
} fflowi_editor;

static inline bool fflowi_is_cell(const fflowi_editor *e, const fflowi_element *element)
{
    return element->corners[e->dim] >= 0;
}

static inline int fflowi_star_next(const fflowi_editor *e, int link)
{
    return e->elements[link >> 2].next[link & 3];
}

static inline bool fflowi_has_corner(const fflowi_element *element, int vertex)
{
    const int *c = element->corners;
    return (c[0] == vertex) | (c[1] == vertex) | (c[2] == vertex) | (c[3] == vertex);
}

/* Unused corners repeat the first. */
FFLOWI_INLINE fflowi_simplex fflowi_element_simplex(const fflowi_editor *e,
                                                    const fflowi_element *element)
{
    fflowi_simplex s;
    s.count = e->dim + fflowi_is_cell(e, element);
    FFLOWI_UNROLL
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        s.corner[k] = e->points[element->corners[k < s.count ? k : 0]].x;
    return s;
}

static inline void fflowi_star_push(fflowi_editor *e, int vertex, int element, int corner)
{
    fflowi_point *point = &e->points[vertex];
    e->elements[element].next[corner] = point->star;
    point->star = element * 4 + corner;
}

static fflow_status fflowi_editor_add(fflowi_editor *e, const int *corners, int count, int origin,
                                      int tie)
{
    FFLOWI_GROW(e->ctx, e->elements, fflowi_element, e->element_count + 1);
    int added = e->element_count++;
    fflowi_element *element = &e->elements[added];
    fflowi_fill(element->corners, FFLOWI_MAX_CORNERS, -1);
    for (int k = 0; k < count; ++k) {
        element->corners[k] = corners[k];
        fflowi_star_push(e, corners[k], added, k);
    }
    element->origin = origin;
    element->tie = tie;
    return FFLOW_OK;
}

static fflow_status fflowi_editor_add_point(fflowi_editor *e, fflowi_vec x)
{
    FFLOWI_GROW(e->ctx, e->points, fflowi_point, e->point_count + 1);
    fflowi_point point = {x, -1, false, 0, 0};
    e->points[e->point_count++] = point;
    return FFLOW_OK;
}

/* Takes a chunk of the base's vertices, with their stars and the cells that start at them. */
static double fflowi_import_cells(void *editor, fflowi_chunk vertices)
{
    fflowi_editor *e = (fflowi_editor *)editor;
    const fflow_mesh *mesh = &e->base->mesh;
    for (int v = vertices.begin; v < vertices.end; ++v) {
        fflowi_point point = {fflowi_stretched(fflowi_vertex(mesh, v), e->stretch), -1, false, 0,
                              0};
        e->points[v] = point;
    }
    for (int cell = 0, dim = e->dim, count = mesh->cell_count; cell < count; ++cell) {
        fflowi_element *element = &e->elements[cell];
        fflowi_quad q = fflowi_quad_of(dim, FFLOWI_ROW(mesh->cells, cell, dim + 1), -1);
        const int corners[] = {q.a, q.b, q.c, q.d};
        if (fflowi_is_in_chunk(vertices, q.a)) {
            fflowi_quad_store(3, q, element->corners);
            element->origin = cell;
            element->tie = -1;
        }
        FFLOWI_UNROLL
        for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
            if (fflowi_is_in_chunk(vertices, corners[k]))
                fflowi_star_push(e, corners[k], cell, k);
    }
    return 0;
}

/* A scratch editor on a mesh whose group faces all belong to cells. */
static fflow_status fflowi_editor_open(fflow_context *ctx, const fflowi_topology *base,
                                       fflowi_editor **result)
{
    const fflow_mesh *mesh = &base->mesh;
    fflowi_editor *e = *result = FFLOWI_NEW(ctx, NULL, fflowi_editor, 1);
    FFLOWI_NEED(e);
    e->ctx = ctx;
    e->base = base;
    e->dim = mesh->dim;
    e->element_count = e->cell_count = mesh->cell_count;
    e->stretch = fflowi_stretch_of(base, 1);
    e->shrink = fflowi_stretch_of(base, -1);
    e->extent = fflowi_box_stretched(mesh->extent, e->stretch);
    e->points = FFLOWI_NEW_RAW(ctx, e, fflowi_point, mesh->vertex_count + mesh->vertex_count / 2);
    e->elements = FFLOWI_NEW_RAW(ctx, e, fflowi_element, mesh->cell_count + mesh->cell_count / 2);
    e->stack = FFLOWI_NEW_RAW(ctx, e, int, 64);
    e->ring = FFLOWI_NEW_RAW(ctx, e, int, 16);
    FFLOWI_NEED(e->points && e->elements && e->stack && e->ring);
    fflowi_run(fflowi_import_cells, e, e->point_count = mesh->vertex_count);
    for (int g = 0; g < mesh->group_count; ++g)
        for (int i = 0; mesh->groups[g].kind == FFLOW_FACES && i < mesh->groups[g].count; ++i)
            FFLOWI_TRY(fflowi_editor_add(e, FFLOWI_ROW(mesh->groups[g].members, i, e->dim), e->dim,
                                         base->faces[g].sources[i], g));
    return FFLOW_OK;
}

/* Lists the elements around edge (a, b) as pairs: a link in b's star, and the one before or -1. */
static fflow_status fflowi_find_ring(fflowi_editor *e, int a, int b)
{
    int count = 0;
    for (int link = e->points[b].star, previous = -1; link >= 0;
         previous = link, link = fflowi_star_next(e, link)) {
        FFLOWI_GROW(e->ctx, e->ring, int, count + 2);
        e->ring[count] = link;
        e->ring[count + 1] = previous;
        count += 2 * fflowi_has_corner(&e->elements[link >> 2], a);
    }
    e->ring_count = count;
    return FFLOW_OK;
}

/* Splits the element at `link` in b's star: it keeps the end at a, and a new element takes its
 * place at b. Returns the new element's link there. */
static int fflowi_split_element(fflowi_editor *e, int link, int a, int middle)
{
    int old = link >> 2, at_b = link & 3, young = e->element_count++;
    int at_a = fflowi_quad_place(fflowi_quad_of(3, e->elements[old].corners, -1), a);
    bool is_cell = fflowi_is_cell(e, &e->elements[old]);
    e->elements[young] = e->elements[old];
    e->elements[young].corners[at_a] = middle;
    e->elements[old].corners[at_b] = middle;
    fflowi_star_push(e, middle, old, at_b);
    for (int i = 0, count = e->dim - !is_cell; i < count; ++i) {
        int k = i + (i >= at_b);
        fflowi_star_push(e, e->elements[young].corners[k], young, k);
    }
    if (is_cell) {
        e->elements[old].tie = young;
        ++e->cell_count;
    }
    return young * 4 + at_b;
}

/* Splits the ring that was found for edge (a, b) at a + t (b - a). */
static fflow_status fflowi_split_ring(fflowi_editor *e, int a, int b, double t)
{
    int middle = e->point_count;
    FFLOWI_TRY(fflowi_editor_add_point(e, fflowi_between(e->points[a].x, e->points[b].x, t)));
    for (int i = 0, replaced = -1, link = -1; i < e->ring_count; i += 2) {
        FFLOWI_GROW(e->ctx, e->elements, fflowi_element, e->element_count + 1);
        int previous = e->ring[i + 1] == replaced ? link : e->ring[i + 1];
        link = fflowi_split_element(e, replaced = e->ring[i], a, middle);
        if (previous < 0)
            e->points[b].star = link;
        else
            e->elements[previous >> 2].next[previous & 3] = link;
    }
    return fflowi_check_cell_count(e->ctx, e->cell_count);
}

/* Splits edge (a, b) at a + t (b - a), if it is still an edge. */
static fflow_status fflowi_split_edge(fflowi_editor *e, int a, int b, double t)
{
    FFLOWI_TRY(fflowi_find_ring(e, a, b));
    return e->ring_count > 0 ? fflowi_split_ring(e, a, b, t) : FFLOW_OK;
}

#endif /* FFLOW_MESH_EDITOR_H */

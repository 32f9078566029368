/* The cells near a piece that is being cut in, and their edges that cross its plane or a wall. */
#ifndef FFLOW_MESH_CROSSINGS_H
#define FFLOW_MESH_CROSSINGS_H

#include "snap.h"

typedef struct fflowi_cutter {
    fflowi_snapper snapper;
    fflowi_editor *editor;
    /* The piece being cut: */
    const fflowi_plane *plane, *walls;
    int wall_count;
    double tolerance, widest_tolerance;
    fflowi_search search;
    int *cells, cell_count; /* near it */
    int *edges, edge_count; /* pairs of vertices, that cross the plane or a wall */
    bool has_moved;         /* a vertex or the tolerance, since the cells were gathered */
} fflowi_cutter;

static inline double fflowi_vertex_height(const fflowi_cutter *c, const fflowi_plane *plane, int v)
{
    double height = fflowi_height(plane, c->editor->points[v].x);
    return fabs(height) <= c->tolerance ? 0 : height;
}

static fflow_status fflowi_consider_cell(fflowi_cutter *c, int cell)
{
    fflowi_simplex s = fflowi_element_simplex(c->editor, &c->editor->elements[cell]);
    fflowi_span span = fflowi_simplex_span(&s);
    if (s.count > c->editor->dim && fflowi_search_meets(&c->search, &span)) {
        FFLOWI_GROW(c->editor->ctx, c->cells, int, c->cell_count + 1);
        c->cells[c->cell_count++] = cell;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_gather_cells(fflowi_cutter *c)
{
    fflowi_search search = c->search;
    c->cell_count = 0;
    for (int origin; (origin = fflowi_search_next(c->snapper.tree, &search)) >= 0;)
        for (int cell = origin; cell >= 0; cell = c->editor->elements[cell].tie)
            FFLOWI_TRY(fflowi_consider_cell(c, cell));
    return FFLOW_OK;
}

/* Where a cell meets the piece's plane: a convex polygon. */
typedef struct fflowi_section {
    double heights[FFLOWI_MAX_CORNERS];
    fflowi_vec points[6];
    int count, flat_count; /* the first flat_count points are corners of the cell */
    int flat[FFLOWI_MAX_CORNERS];
} fflowi_section;

static void fflowi_section_of(const fflowi_cutter *c, int cell, fflowi_section *s)
{
    const fflowi_editor *e = c->editor;
    const int *corners = e->elements[cell].corners;
    s->count = 0;
    for (int k = 0; k <= e->dim; ++k) {
        s->heights[k] = fflowi_vertex_height(c, c->plane, corners[k]);
        if (s->heights[k] == 0) {
            s->flat[s->count] = corners[k];
            s->points[s->count++] = e->points[corners[k]].x;
        }
    }
    s->flat_count = s->count;
    for (int i = 1; i <= e->dim; ++i)
        for (int j = 0; j < i; ++j)
            if (s->heights[i] * s->heights[j] < 0)
                s->points[s->count++] =
                    fflowi_between(e->points[corners[i]].x, e->points[corners[j]].x,
                                   s->heights[i] / (s->heights[i] - s->heights[j]));
}

static bool fflowi_is_beyond(const fflowi_cutter *c, const fflowi_section *s,
                             const fflowi_plane *wall)
{
    for (int i = 0; i < s->count; ++i)
        if (fflowi_height(wall, s->points[i]) < -c->tolerance)
            return false;
    return true;
}

/* False only if the section misses the piece: it is beyond a wall, or beyond a corner. */
static bool fflowi_section_overlaps(const fflowi_cutter *c, const fflowi_section *s)
{
    for (int k = 0; k < c->wall_count; ++k) {
        const fflowi_plane *wall = &c->walls[k], *before = &c->walls[(k ? k : c->wall_count) - 1];
        fflowi_plane corner = {wall->point, fflowi_step(wall->normal, 1, before->normal)};
        if (fflowi_is_beyond(c, s, wall))
            return false;
        corner.normal = fflowi_unit(corner.normal);
        if (c->wall_count > 2 && fflowi_is_beyond(c, s, &corner))
            return false;
    }
    return true;
}

/* Lists the edges among these vertices that cross `level`, if the section matters. */
static fflow_status fflowi_list_crossings(fflowi_cutter *c, const fflowi_section *s,
                                          const fflowi_plane *level, const int *vertices, int count)
{
    double heights[FFLOWI_MAX_CORNERS];
    int before = c->edge_count;
    FFLOWI_GROW(c->editor->ctx, c->edges, int, 2 * (size_t)(c->edge_count + 4));
    for (int i = 0; i < count; ++i) {
        heights[i] = fflowi_vertex_height(c, level, vertices[i]);
        for (int j = 0; j < i; ++j)
            if (heights[i] * heights[j] < 0) {
                int *edge = FFLOWI_ROW(c->edges, c->edge_count++, 2);
                bool is_nearer = fabs(heights[i]) < fabs(heights[j]);
                edge[0] = vertices[is_nearer ? i : j];
                edge[1] = vertices[is_nearer ? j : i];
            }
    }
    if (c->edge_count > before && !fflowi_section_overlaps(c, s))
        c->edge_count = before;
    return FFLOW_OK;
}

/* Whether a cell has corners on both sides of a level. Few have, so this is asked first. */
static inline bool fflowi_straddles(const fflowi_cutter *c, int cell, const fflowi_plane *level)
{
    fflowi_simplex s = fflowi_element_simplex(c->editor, &c->editor->elements[cell]);
    double low = 0, high = 0;
    FFLOWI_UNROLL
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k) {
        low = fflowi_min(low, fflowi_height(level, s.corner[k]));
        high = fflowi_max(high, fflowi_height(level, s.corner[k]));
    }
    return fflowi_min(-low, high) > c->tolerance;
}

/* The edges to split for the plane, or for one of the walls, each with its nearer end first. */
static fflow_status fflowi_find_crossings(fflowi_cutter *c, const fflowi_plane *level)
{
    int dim = c->editor->dim;
    c->edge_count = 0;
    for (int i = 0; i < c->cell_count; ++i) {
        if (FFLOWI_IS_TUNED && !fflowi_straddles(c, c->cells[i], level))
            continue;
        fflowi_section s;
        fflowi_section_of(c, c->cells[i], &s);
        if (level == c->plane)
            FFLOWI_TRY(fflowi_list_crossings(c, &s, level, c->editor->elements[c->cells[i]].corners,
                                             dim + 1));
        else if (s.flat_count >= dim)
            FFLOWI_TRY(fflowi_list_crossings(c, &s, level, s.flat, s.flat_count));
    }
    return FFLOW_OK;
}

/* How far along a listed edge it crosses, or 0 if it no longer does. */
static double fflowi_crossing(const fflowi_cutter *c, const fflowi_plane *level, const int *edge)
{
    double from = fflowi_vertex_height(c, level, edge[0]),
           to = fflowi_vertex_height(c, level, edge[1]);
    return from * to < 0 ? from / (from - to) : 0;
}

#endif /* FFLOW_MESH_CROSSINGS_H */

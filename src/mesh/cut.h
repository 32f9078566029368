/* Cuts convex pieces into a mesh, so that each becomes a set of faces.
 *
 * In the cells that a piece passes through, split the edges that cross its plane. That leaves flat
 * faces under the piece. Split their edges that cross each wall, and the faces behind all the walls
 * are the piece. Every decision is the sign of a vertex's height, so nothing can be inconsistent,
 * and each split puts a vertex at height 0, so it ends. Near hits are snapped instead. */
#ifndef FFLOW_MESH_CUT_H
#define FFLOW_MESH_CUT_H

#include "locate.h"
#include "refine.h"
#include "snap.h"

typedef struct fflow_cutter {
    fflow_snapper snapper;
    fflow_editor *editor;
    /* The piece being cut: */
    const fflow_plane *plane, *walls;
    int wall_count;
    double tolerance, widest_tolerance;
    fflow_search search;
    int *cells, cell_count; /* near it */
    int *edges, edge_count; /* pairs of vertices, that cross the plane or a wall */
    bool has_moved;         /* a vertex or the tolerance, since the cells were gathered */
} fflow_cutter;

static inline double fflow_vertex_height(const fflow_cutter *c, const fflow_plane *plane, int v)
{
    double height = fflow_height(plane, c->editor->points[v].x);
    return fabs(height) <= c->tolerance ? 0 : height;
}

static fflow_status fflow_consider_cell(fflow_cutter *c, int cell)
{
    fflow_simplex s = fflow_element_simplex(c->editor, &c->editor->elements[cell]);
    fflow_span span = fflow_simplex_span(&s);
    if (s.count > c->editor->dim && fflow_search_meets(&c->search, &span)) {
        FFLOW_GROW(c->editor->ctx, c->cells, int, c->cell_count + 1);
        c->cells[c->cell_count++] = cell;
    }
    return FFLOW_OK;
}

static fflow_status fflow_gather_cells(fflow_cutter *c)
{
    fflow_search search = c->search;
    c->cell_count = 0;
    for (int origin; (origin = fflow_search_next(c->snapper.tree, &search)) >= 0;)
        for (int cell = origin; cell >= 0; cell = c->editor->elements[cell].tie)
            FFLOW_TRY(fflow_consider_cell(c, cell));
    return FFLOW_OK;
}

/* Where a cell meets the piece's plane: a convex polygon. */
typedef struct fflow_section {
    double heights[FFLOW_MAX_CORNERS];
    fflow_vec points[6];
    int count, flat_count; /* the first flat_count points are corners of the cell */
    int flat[FFLOW_MAX_CORNERS];
} fflow_section;

static void fflow_section_of(const fflow_cutter *c, int cell, fflow_section *s)
{
    const fflow_editor *e = c->editor;
    const int *corners = e->elements[cell].corners;
    s->count = 0;
    for (int k = 0; k <= e->dim; ++k) {
        s->heights[k] = fflow_vertex_height(c, c->plane, corners[k]);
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
                    fflow_between(e->points[corners[i]].x, e->points[corners[j]].x,
                                  s->heights[i] / (s->heights[i] - s->heights[j]));
}

static bool fflow_is_beyond(const fflow_cutter *c, const fflow_section *s, const fflow_plane *wall)
{
    for (int i = 0; i < s->count; ++i)
        if (fflow_height(wall, s->points[i]) < -c->tolerance)
            return false;
    return true;
}

/* False only if the section misses the piece: it is beyond a wall, or beyond a corner. */
static bool fflow_section_overlaps(const fflow_cutter *c, const fflow_section *s)
{
    for (int k = 0; k < c->wall_count; ++k) {
        const fflow_plane *wall = &c->walls[k], *before = &c->walls[(k ? k : c->wall_count) - 1];
        fflow_plane corner = {wall->point, fflow_step(wall->normal, 1, before->normal)};
        if (fflow_is_beyond(c, s, wall))
            return false;
        corner.normal = fflow_unit(corner.normal);
        if (c->wall_count > 2 && fflow_is_beyond(c, s, &corner))
            return false;
    }
    return true;
}

/* Lists the edges among these vertices that cross `level`, if the section matters. */
static fflow_status fflow_list_crossings(fflow_cutter *c, const fflow_section *s,
                                         const fflow_plane *level, const int *vertices, int count)
{
    double heights[FFLOW_MAX_CORNERS];
    int before = c->edge_count;
    FFLOW_GROW(c->editor->ctx, c->edges, int, 2 * (size_t)(c->edge_count + 4));
    for (int i = 0; i < count; ++i) {
        heights[i] = fflow_vertex_height(c, level, vertices[i]);
        for (int j = 0; j < i; ++j)
            if (heights[i] * heights[j] < 0) {
                int *edge = FFLOW_ROW(c->edges, c->edge_count++, 2);
                bool is_nearer = fabs(heights[i]) < fabs(heights[j]);
                edge[0] = vertices[is_nearer ? i : j];
                edge[1] = vertices[is_nearer ? j : i];
            }
    }
    if (c->edge_count > before && !fflow_section_overlaps(c, s))
        c->edge_count = before;
    return FFLOW_OK;
}

/* The edges to split for the plane, or for one of the walls, each with its nearer end first. */
static fflow_status fflow_find_crossings(fflow_cutter *c, const fflow_plane *level)
{
    int dim = c->editor->dim;
    c->edge_count = 0;
    for (int i = 0; i < c->cell_count; ++i) {
        fflow_section s;
        fflow_section_of(c, c->cells[i], &s);
        if (level == c->plane && s.count > s.flat_count)
            FFLOW_TRY(fflow_list_crossings(c, &s, level, c->editor->elements[c->cells[i]].corners,
                                           dim + 1));
        else if (level != c->plane && s.flat_count >= dim)
            FFLOW_TRY(fflow_list_crossings(c, &s, level, s.flat, s.flat_count));
    }
    return FFLOW_OK;
}

/* How far along a listed edge it crosses, or 0 if it no longer does. */
static double fflow_crossing(const fflow_cutter *c, const fflow_plane *level, const int *edge)
{
    double from = fflow_vertex_height(c, level, edge[0]),
           to = fflow_vertex_height(c, level, edge[1]);
    return from * to < 0 ? from / (from - to) : 0;
}

/* A split at t leaves cells with t times their quality, so a move must do better than that. On the
 * way to a wall, the vertex stays on the plane and on the other walls. */
static void fflow_snap_vertex(fflow_cutter *c, const fflow_plane *level, int v, double t)
{
    fflow_restraints r = fflow_restraints_at(&c->snapper, v);
    if (level != c->plane) {
        fflow_restrain(&r, c->plane->normal);
        for (int k = 0; k < c->wall_count; ++k)
            if (fflow_vertex_height(c, &c->walls[k], v) == 0)
                fflow_restrain(&r, c->walls[k].normal);
    }
    c->has_moved |= fflow_try_snap(&c->snapper, v, &r, level, fflow_min(1.2 * t, 0.35));
}

/* The nearest hits are snapped first, since each snap leaves less room for the next. */
static fflow_status fflow_snap_crossings(fflow_cutter *c, const fflow_plane *level)
{
    static const double ranges[] = {0, 0.02, 0.1, 0.2, 0.35};
    FFLOW_TRY(fflow_find_crossings(c, level));
    for (int pass = 0; pass < 4; ++pass)
        for (int i = 0; i < c->edge_count; ++i) {
            const int *edge = FFLOW_ROW(c->edges, i, 2);
            double t = fflow_crossing(c, level, edge);
            if (t > ranges[pass] && t <= ranges[pass + 1])
                fflow_snap_vertex(c, level, edge[0], t);
        }
    return FFLOW_OK;
}

/* Whether a split at t would leave a cell so thin that rounding could turn it over. */
static bool fflow_would_vanish(const fflow_cutter *c, const int *edge, double t)
{
    const fflow_editor *e = c->editor;
    for (int link = e->points[edge[0]].star; link >= 0; link = fflow_star_next(e, link)) {
        const fflow_element *cell = &e->elements[link / 4];
        if (!fflow_is_cell(e, cell) || !fflow_has_corner(cell, edge[1]))
            continue;
        fflow_simplex s = fflow_element_simplex(e, cell);
        s.corner[fflow_find(cell->corners, s.count, edge[1])] =
            fflow_between(e->points[edge[0]].x, e->points[edge[1]].x, t);
        if (fflow_simplex_thickness(&s) < 30 * fflow_box_resolution(&e->base->mesh.extent))
            return true;
    }
    return false;
}

/* Near misses of near misses can ask for such a split. The tolerance then grows, within reason, to
 * make them hits. Returns whether it did. */
static bool fflow_widen_tolerance(fflow_cutter *c, const fflow_plane *level)
{
    double before = c->tolerance;
    for (int i = 0; i < c->edge_count; ++i) {
        const int *edge = FFLOW_ROW(c->edges, i, 2);
        double t = fflow_crossing(c, level, edge),
               height = fabs(fflow_vertex_height(c, level, edge[0]));
        if (t > 0 && height < c->widest_tolerance && fflow_would_vanish(c, edge, t))
            c->tolerance = 1.01 * height;
    }
    return c->tolerance > before;
}

static fflow_status fflow_split_crossings(fflow_cutter *c, const fflow_plane *level)
{
    int old_count = c->editor->element_count;
    FFLOW_TRY(fflow_find_crossings(c, level));
    c->has_moved |= fflow_widen_tolerance(c, level);
    for (int i = 0; i < c->edge_count; ++i) {
        const int *edge = FFLOW_ROW(c->edges, i, 2);
        double t = fflow_crossing(c, level, edge);
        if (t > 0)
            FFLOW_TRY(fflow_split_edge(c->editor, edge[0], edge[1], t));
    }
    for (int cell = old_count; cell < c->editor->element_count; ++cell)
        FFLOW_TRY(fflow_consider_cell(c, cell));
    return FFLOW_OK;
}

/* Moves change which cells the piece meets, so a last round only splits. */
static fflow_status fflow_cut_levels(fflow_cutter *c)
{
    FFLOW_TRY(fflow_gather_cells(c));
    FFLOW_TRY(fflow_snap_crossings(c, c->plane));
    for (int round = 0; round == 0 || c->has_moved; ++round) {
        if (c->has_moved)
            FFLOW_TRY(fflow_gather_cells(c));
        c->has_moved = false;
        FFLOW_TRY(fflow_split_crossings(c, c->plane));
        for (int k = 0; k < c->wall_count; ++k) {
            if (round == 0)
                FFLOW_TRY(fflow_snap_crossings(c, &c->walls[k]));
            FFLOW_TRY(fflow_split_crossings(c, &c->walls[k]));
        }
    }
    return FFLOW_OK;
}

/* A sliver with every corner on the plane counts as ahead. */
static bool fflow_is_behind(const fflow_cutter *c, const fflow_element *cell)
{
    double sum = 0;
    for (int k = 0; k <= c->editor->dim; ++k)
        sum += fflow_vertex_height(c, c->plane, cell->corners[k]);
    return sum < 0;
}

/* Whether a face is flat, is in the piece, and has a cell ahead of the plane. */
static bool fflow_is_piece_face(const fflow_cutter *c, const fflow_element *face)
{
    const fflow_editor *e = c->editor;
    const int *corners = face->corners;
    for (int k = 0; k < e->dim; ++k)
        if (fflow_vertex_height(c, c->plane, corners[k]) != 0)
            return false;
    fflow_simplex s = fflow_element_simplex(e, face);
    for (int k = 0; k < c->wall_count; ++k)
        if (fflow_height(&c->walls[k], fflow_simplex_centre(&s)) >= 0)
            return false;
    for (int link = e->points[corners[0]].star; link >= 0; link = fflow_star_next(e, link)) {
        const fflow_element *cell = &e->elements[link / 4];
        if (fflow_is_cell(e, cell) && fflow_has_corner(cell, corners[e->dim / 2]) &&
            fflow_has_corner(cell, corners[e->dim - 1]) && !fflow_is_behind(c, cell))
            return true;
    }
    return false;
}

/* Makes elements of the piece's faces, turned as the piece is. */
static fflow_status fflow_add_piece_faces(fflow_cutter *c, int group, int source)
{
    fflow_editor *e = c->editor;
    for (int i = 0; i < c->cell_count; ++i) {
        fflow_element cell = e->elements[c->cells[i]];
        for (int opposite = fflow_is_behind(c, &cell) ? 0 : e->dim + 1; opposite <= e->dim;
             ++opposite) {
            fflow_element face = cell;
            face.corners[opposite] = cell.corners[e->dim];
            face.corners[e->dim] = -1;
            if (!fflow_is_piece_face(c, &face))
                continue;
            fflow_simplex s = fflow_element_simplex(e, &face);
            if (fflow_dot(fflow_simplex_normal(&s), c->plane->normal) < 0)
                fflow_flip_face(face.corners);
            FFLOW_TRY(fflow_editor_add(e, face.corners, e->dim, source, group));
        }
    }
    return FFLOW_OK;
}

static fflow_status fflow_cut_piece(fflow_cutter *c, const fflow_pieces *pieces, int item,
                                    int group)
{
    const fflow_piece *piece = &pieces->items[item];
    c->plane = &piece->plane;
    c->walls = pieces->walls + piece->first;
    c->wall_count = pieces->dim > 1 ? piece->count : 0;
    c->tolerance = fflow_piece_tolerance(piece, &c->editor->base->mesh.extent);
    c->widest_tolerance = 10 * c->tolerance;
    c->search =
        fflow_search_in(fflow_span_widen(fflow_piece_span(pieces, item), c->widest_tolerance));
    c->search.point = piece->plane.point;
    c->search.normal = piece->plane.normal;
    c->search.reach = c->widest_tolerance;
    FFLOW_TRY(fflow_cut_levels(c));
    return fflow_add_piece_faces(c, group, piece->part);
}

/* Pins a corner of the cell at x, moving it there if need be. Returns whether one could be. */
static bool fflow_pin_in_cell(fflow_cutter *c, int cell, fflow_vec x)
{
    fflow_editor *e = c->editor;
    fflow_simplex s = fflow_element_simplex(e, &e->elements[cell]);
    double weights[FFLOW_MAX_CORNERS];
    fflow_simplex_weights(&s, x, weights);
    for (int attempt = 0; attempt < e->dim; ++attempt) {
        int nearest = 0;
        for (int k = 1; k <= e->dim; ++k)
            nearest = weights[k] > weights[nearest] ? k : nearest;
        weights[nearest] = -1;
        int v = e->elements[cell].corners[nearest];
        fflow_restraints r = fflow_restraints_at(&c->snapper, v);
        fflow_vec wanted = fflow_sub(x, e->points[v].x), step = fflow_allowed_part(&r, wanted);
        if (fflow_norm(fflow_sub(wanted, step)) <= c->tolerance &&
            fflow_try_move(&c->snapper, v, step, 0.35))
            return e->points[v].is_pinned = true;
    }
    return false;
}

/* Puts a vertex at a piece's corner, bisecting a few times to find one that is free to move. This
 * only spares slivers: the cuts find the corner anyway. */
static fflow_status fflow_pin_corner(fflow_cutter *c, fflow_vec x)
{
    fflow_editor *e = c->editor;
    c->search = fflow_search_near(x, c->tolerance);
    for (int attempt = 0; attempt < 2 * e->dim; ++attempt) {
        int holder = -1;
        FFLOW_TRY(fflow_gather_cells(c));
        for (int i = 0; holder < 0 && i < c->cell_count; ++i) {
            fflow_simplex s = fflow_element_simplex(e, &e->elements[c->cells[i]]);
            holder = fflow_distance_outside(&s, x) <= c->tolerance ? c->cells[i] : -1;
        }
        if (holder < 0 || fflow_pin_in_cell(c, holder, x))
            break;
        FFLOW_TRY(fflow_bisect(e, holder));
    }
    return FFLOW_OK;
}

/* What to cut into a grid, and what must not move meanwhile. */
typedef struct fflow_cut_plan {
    const fflow_pieces *pieces; /* each owner is the group for its faces, or FFLOW_OPEN_SURFACE */
    const fflow_group *new_groups;
    int new_group_count;
    const fflow_box *boxes; /* vertices on their sides stay there */
    int box_count;
    bool keeps_given_cells; /* there is data by given cell or face, so their outlines stay too */
} fflow_cut_plan;

/* A scratch grid with the pieces cut into a renumbered, connected one. */
static fflow_status fflow_grid_cut(fflow_context *ctx, const fflow_grid *base,
                                   const fflow_cut_plan *plan, fflow_grid **result)
{
    const fflow_pieces *pieces = plan->pieces;
    fflow_cutter c;
    FFLOW_CLEAR(c);
    FFLOW_TRY(fflow_editor_open(ctx, base, &c.editor));
    FFLOW_TRY(fflow_add_fixed_faces(c.editor, plan->keeps_given_cells));
    fflow_snapper snapper = {c.editor, NULL, plan->keeps_given_cells ? 0 : base->mesh.group_count,
                             plan->boxes, plan->box_count};
    FFLOW_TRY(fflow_tree_create(ctx, base->mesh.cell_count, 8, NULL, fflow_cell_span, &base->mesh,
                                &snapper.tree));
    fflow_adopt(c.editor, snapper.tree);
    c.snapper = snapper;
    c.cells = FFLOW_NEW_RAW(ctx, c.editor, int, 64);
    c.edges = FFLOW_NEW_RAW(ctx, c.editor, int, 64);
    if (!c.cells || !c.edges)
        return FFLOW_OUT_OF_MEMORY;

    for (int item = 0; pieces->dim > 1 && item < pieces->count; ++item) {
        c.tolerance = fflow_piece_tolerance(&pieces->items[item], &base->mesh.extent);
        for (int k = 0; k < pieces->items[item].count; ++k)
            FFLOW_TRY(fflow_pin_corner(&c, pieces->walls[pieces->items[item].first + k].point));
    }
    for (int item = 0; item < pieces->count; ++item)
        FFLOW_TRY(fflow_cut_piece(&c, pieces, item, pieces->items[item].owner));
    return fflow_editor_close(c.editor, plan->new_groups, plan->new_group_count, result);
}

#endif /* FFLOW_MESH_CUT_H */

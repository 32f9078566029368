/* Cuts convex pieces into a mesh, so that each becomes a set of faces.
 *
 * In the cells that a piece passes through, split the edges that cross its plane. That leaves flat
 * faces under the piece. Split their edges that cross each wall, and the faces behind all the walls
 * are the piece. Every decision is the sign of a vertex's height, so nothing can be inconsistent,
 * and each split puts a vertex at height 0, so it ends. Near hits are snapped instead. */
#ifndef FFLOW_MESH_CUT_H
#define FFLOW_MESH_CUT_H

#include "crossings.h"
#include "locate.h"
#include "refine.h"

/* A split at t leaves cells with t times their quality, so a move must do better than that. On the
 * way to a wall, the vertex stays on the plane and on the other walls. */
static void fflowi_snap_vertex(fflowi_cutter *c, const fflowi_plane *level, int v, double t)
{
    fflowi_restraints r = fflowi_restraints_at(&c->snapper, v);
    if (level != c->plane) {
        fflowi_restrain(&r, c->plane->normal);
        for (int k = 0; k < c->wall_count; ++k)
            if (fflowi_vertex_height(c, &c->walls[k], v) == 0)
                fflowi_restrain(&r, c->walls[k].normal);
    }
    c->has_moved |= fflowi_try_snap(&c->snapper, v, &r, level, fflowi_min(1.2 * t, 0.35));
}

/* The nearest hits are snapped first, since each snap leaves less room for the next. */
static fflow_status fflowi_snap_crossings(fflowi_cutter *c, const fflowi_plane *level)
{
    static const double ranges[] = {0, 0.02, 0.1, 0.2, 0.35};
    FFLOWI_TRY(fflowi_find_crossings(c, level));
    for (int pass = 0; pass < 4; ++pass)
        for (int i = 0; i < c->edge_count; ++i) {
            const int *edge = FFLOWI_ROW(c->edges, i, 2);
            double t = fflowi_crossing(c, level, edge);
            if (t > ranges[pass] && t <= ranges[pass + 1])
                fflowi_snap_vertex(c, level, edge[0], t);
        }
    return FFLOW_OK;
}

/* Whether a split at t would leave a cell so thin that rounding could turn it over. */
static bool fflowi_would_vanish(const fflowi_cutter *c, const int *edge, double t)
{
    const fflowi_editor *e = c->editor;
    for (int link = e->points[edge[0]].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *cell = &e->elements[link / 4];
        if (!fflowi_is_cell(e, cell) || !fflowi_has_corner(cell, edge[1]))
            continue;
        fflowi_simplex s = fflowi_element_simplex(e, cell);
        s.corner[fflowi_find(cell->corners, s.count, edge[1])] =
            fflowi_between(e->points[edge[0]].x, e->points[edge[1]].x, t);
        if (fflowi_simplex_thickness(&s) < 30 * fflowi_box_resolution(&e->extent))
            return true;
    }
    return false;
}

/* Near misses of near misses can ask for such a split. The tolerance then grows, within reason, to
 * make them hits. Returns whether it did. */
static bool fflowi_widen_tolerance(fflowi_cutter *c, const fflowi_plane *level)
{
    double before = c->tolerance;
    for (int i = 0; i < c->edge_count; ++i) {
        const int *edge = FFLOWI_ROW(c->edges, i, 2);
        double t = fflowi_crossing(c, level, edge),
               height = fabs(fflowi_vertex_height(c, level, edge[0]));
        if (t > 0 && height < c->widest_tolerance && fflowi_would_vanish(c, edge, t))
            c->tolerance = 1.01 * height;
    }
    return c->tolerance > before;
}

static fflow_status fflowi_split_crossings(fflowi_cutter *c, const fflowi_plane *level)
{
    int old_count = c->editor->element_count;
    FFLOWI_TRY(fflowi_find_crossings(c, level));
    c->has_moved |= fflowi_widen_tolerance(c, level);
    for (int i = 0; i < c->edge_count; ++i) {
        const int *edge = FFLOWI_ROW(c->edges, i, 2);
        double t = fflowi_crossing(c, level, edge);
        if (t > 0)
            FFLOWI_TRY(fflowi_split_edge(c->editor, edge[0], edge[1], t));
    }
    for (int cell = old_count; cell < c->editor->element_count; ++cell)
        FFLOWI_TRY(fflowi_consider_cell(c, cell));
    return FFLOW_OK;
}

/* Once the plane is cut, only the cells with a face in it matter. */
static void fflowi_keep_flat_cells(fflowi_cutter *c)
{
    const fflowi_editor *e = c->editor;
    int count = 0;
    for (int i = 0; i < c->cell_count; ++i) {
        int off_count = 0;
        for (int k = 0; k <= e->dim; ++k)
            off_count +=
                fflowi_vertex_height(c, c->plane, e->elements[c->cells[i]].corners[k]) != 0;
        c->cells[count] = c->cells[i];
        count += off_count <= 1;
    }
    c->cell_count = count;
}

/* Moves change which cells the piece meets, so a last round only splits. */
static fflow_status fflowi_cut_levels(fflowi_cutter *c)
{
    FFLOWI_TRY(fflowi_gather_cells(c));
    FFLOWI_TRY(fflowi_snap_crossings(c, c->plane));
    for (int round = 0; round == 0 || c->has_moved; ++round) {
        if (c->has_moved)
            FFLOWI_TRY(fflowi_gather_cells(c));
        c->has_moved = false;
        FFLOWI_TRY(fflowi_split_crossings(c, c->plane));
        fflowi_keep_flat_cells(c);
        for (int k = 0; k < c->wall_count; ++k) {
            if (round == 0)
                FFLOWI_TRY(fflowi_snap_crossings(c, &c->walls[k]));
            FFLOWI_TRY(fflowi_split_crossings(c, &c->walls[k]));
        }
    }
    return FFLOW_OK;
}

/* A sliver with every corner on the plane counts as ahead. */
static bool fflowi_is_behind(const fflowi_cutter *c, const fflowi_element *cell)
{
    double sum = 0;
    for (int k = 0; k <= c->editor->dim; ++k)
        sum += fflowi_vertex_height(c, c->plane, cell->corners[k]);
    return sum < 0;
}

/* Whether a face is flat, is in the piece, and has a cell ahead of the plane. */
static bool fflowi_is_piece_face(const fflowi_cutter *c, const fflowi_element *face)
{
    const fflowi_editor *e = c->editor;
    const int *corners = face->corners;
    for (int k = 0; k < e->dim; ++k)
        if (fflowi_vertex_height(c, c->plane, corners[k]) != 0)
            return false;
    fflowi_simplex s = fflowi_element_simplex(e, face);
    for (int k = 0; k < c->wall_count; ++k)
        if (fflowi_height(&c->walls[k], fflowi_simplex_centre(&s)) >= 0)
            return false;
    for (int link = e->points[corners[0]].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *cell = &e->elements[link / 4];
        if (fflowi_is_cell(e, cell) && fflowi_has_corner(cell, corners[e->dim / 2]) &&
            fflowi_has_corner(cell, corners[e->dim - 1]) && !fflowi_is_behind(c, cell))
            return true;
    }
    return false;
}

/* Makes elements of the piece's faces, turned as the piece is. */
static fflow_status fflowi_add_piece_faces(fflowi_cutter *c, int group, int source)
{
    fflowi_editor *e = c->editor;
    for (int i = 0; i < c->cell_count; ++i) {
        fflowi_element cell = e->elements[c->cells[i]];
        for (int opposite = fflowi_is_behind(c, &cell) ? 0 : e->dim + 1; opposite <= e->dim;
             ++opposite) {
            fflowi_element face = cell;
            face.corners[opposite] = cell.corners[e->dim];
            face.corners[e->dim] = -1;
            if (!fflowi_is_piece_face(c, &face))
                continue;
            fflowi_simplex s = fflowi_element_simplex(e, &face);
            if (fflowi_dot(fflowi_simplex_normal(&s), c->plane->normal) < 0)
                fflowi_flip_face(face.corners);
            FFLOWI_TRY(fflowi_editor_add(e, face.corners, e->dim, source, group));
        }
    }
    return FFLOW_OK;
}

static fflow_status fflowi_cut_piece(fflowi_cutter *c, const fflowi_pieces *pieces, int item,
                                     int group)
{
    const fflowi_piece *piece = &pieces->items[item];
    c->plane = &piece->plane;
    c->walls = pieces->walls + piece->first;
    c->wall_count = pieces->dim > 1 ? piece->count : 0;
    c->widest_tolerance = 10 * c->tolerance;
    c->search =
        fflowi_search_in(fflowi_span_widen(fflowi_piece_span(pieces, item), c->widest_tolerance));
    c->search.point = piece->plane.point;
    c->search.normal = piece->plane.normal;
    c->search.reach = c->widest_tolerance;
    FFLOWI_TRY(fflowi_cut_levels(c));
    return fflowi_add_piece_faces(c, group, piece->part);
}

/* Pins a corner of the cell at x, moving it there if need be. Returns whether one could be. */
static bool fflowi_pin_in_cell(fflowi_cutter *c, int cell, fflowi_vec x)
{
    fflowi_editor *e = c->editor;
    fflowi_simplex s = fflowi_element_simplex(e, &e->elements[cell]);
    double weights[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0};
    fflowi_simplex_weights(&s, x, weights);
    for (int attempt = 0; attempt < e->dim; ++attempt) {
        int nearest = 0;
        for (int k = 1; k <= e->dim && k < FFLOWI_MAX_CORNERS; ++k)
            nearest = weights[k] > weights[nearest] ? k : nearest;
        weights[nearest] = -1;
        int v = e->elements[cell].corners[nearest];
        fflowi_restraints r = fflowi_restraints_at(&c->snapper, v);
        fflowi_vec wanted = fflowi_sub(x, e->points[v].x), step = fflowi_allowed_part(&r, wanted);
        if (fflowi_norm(fflowi_sub(wanted, step)) <= c->tolerance &&
            fflowi_try_move(&c->snapper, v, step, 0.35))
            return e->points[v].is_pinned = true;
    }
    return false;
}

/* Puts a vertex at a piece's corner, bisecting a few times to find one that is free to move. This
 * only spares slivers: the cuts find the corner anyway. */
static fflow_status fflowi_pin_corner(fflowi_cutter *c, fflowi_vec x)
{
    fflowi_editor *e = c->editor;
    c->search = fflowi_search_near(x, c->tolerance);
    for (int attempt = 0; attempt < 2 * e->dim; ++attempt) {
        int holder = -1;
        FFLOWI_TRY(fflowi_gather_cells(c));
        for (int i = 0; holder < 0 && i < c->cell_count; ++i) {
            fflowi_simplex s = fflowi_element_simplex(e, &e->elements[c->cells[i]]);
            holder = fflowi_distance_outside(&s, x) <= c->tolerance ? c->cells[i] : -1;
        }
        if (holder < 0 || fflowi_pin_in_cell(c, holder, x))
            break;
        FFLOWI_TRY(fflowi_bisect(e, holder));
    }
    return FFLOW_OK;
}

/* What to cut into a mesh. */
typedef struct fflowi_cut_plan {
    const fflowi_pieces *pieces; /* each owner is the group for its faces, or FFLOWI_OPEN_SURFACE */
    const fflow_group *new_groups;
    int new_group_count;
    fflowi_fixtures fixtures;
} fflowi_cut_plan;

/* Each cut crosses the edges that those beside it left, so n cuts side by side make n^2 cells in
 * their own order, and n^1.6 in a scattered one. Returns the item for a turn, or one past them.
 */
static int fflowi_scattered_item(int turn, int count)
{
    int item = 0;
    for (int bit = 1; count > 64 && bit < count; bit *= 2)
        item = 2 * item + (turn & bit ? 1 : 0);
    return count > 64 ? item : turn;
}

static fflow_status fflowi_cut_pieces(fflowi_cutter *c, const fflowi_pieces *pieces)
{
    for (int pass = pieces->dim > 1 ? 0 : 1; pass < 2; ++pass)
        for (int turn = 0, done = 0; done < pieces->count; ++turn) {
            int item = fflowi_scattered_item(turn, pieces->count);
            if (item >= pieces->count)
                continue;
            const fflowi_piece *piece = &pieces->items[item];
            c->tolerance = fflowi_piece_tolerance(piece, &c->editor->extent);
            for (int k = 0; pass == 0 && k < piece->count; ++k)
                FFLOWI_TRY(fflowi_pin_corner(c, pieces->walls[piece->first + k].point));
            if (pass == 1)
                FFLOWI_TRY(fflowi_cut_piece(c, pieces, item, piece->owner));
            ++done;
        }
    return FFLOW_OK;
}

/* A scratch mesh with the pieces cut into a renumbered one, which is connected or a box. */
static fflow_status fflowi_topology_cut(fflow_context *ctx, const fflowi_topology *base,
                                        const fflowi_cut_plan *plan, fflowi_topology **result)
{
    const fflowi_pieces *pieces;
    fflowi_cutter c;
    FFLOWI_CLEAR(c);
    FFLOWI_TRY(fflowi_pieces_stretch(ctx, plan->pieces, base, &pieces));
    FFLOWI_TRY(fflowi_snapper_open(ctx, base, &plan->fixtures, &c.snapper));
    c.editor = c.snapper.editor;
    FFLOWI_TRY(fflowi_tree_create(ctx, base->mesh.cell_count, 8, NULL, fflowi_cell_span,
                                  &base->mesh, &c.snapper.tree));
    for (int node = 1; node < 2 * c.snapper.tree->first_leaf; ++node) {
        fflowi_span *span = &c.snapper.tree->nodes[node];
        span->lower = fflowi_stretched(span->lower, c.editor->stretch);
        span->upper = fflowi_stretched(span->upper, c.editor->stretch);
    }
    fflowi_adopt(c.editor, c.snapper.tree);
    c.cells = FFLOWI_NEW_RAW(ctx, c.editor, int, 64);
    c.edges = FFLOWI_NEW_RAW(ctx, c.editor, int, 64);
    FFLOWI_NEED(c.cells && c.edges);
    FFLOWI_TRY(fflowi_cut_pieces(&c, pieces));
    fflow_free(ctx, c.snapper.tree);
    return fflowi_editor_close(c.editor, plan->new_groups, plan->new_group_count, result);
}

#endif /* FFLOW_MESH_CUT_H */

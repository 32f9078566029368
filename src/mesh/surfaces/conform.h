/* Bends a mesh to follow the sheets, one by one. This only adds accuracy: label.h does the sealing.
 *
 * Where an edge crosses the sheet near an end, that end slides along the edge onto it, if it may.
 * The other edges are split there. No vertex is added that the mesh's own edges do not ask for. */
#ifndef FFLOW_MESH_SURFACES_CONFORM_H
#define FFLOW_MESH_SURFACES_CONFORM_H

#include "../snap.h"
#include "rays.h"

#define FFLOWI_SLIDE 0.3      /* the most of an edge that an end slides along it */
#define FFLOWI_NEAR_END 0.1   /* a split nearer to an end would leave slivers */
#define FFLOWI_KEPT_SHARE 0.3 /* of a cell's quality and measure, after a move */

enum {
    FFLOWI_FAR_VERTEX,
    FFLOWI_NEAR_VERTEX,
    FFLOWI_SETTLED_VERTEX,
    FFLOWI_LISTED_VERTEX = 4 /* added to those, for a moment */
};

/* At a + t (b - a), with t at most a half. */
typedef struct fflowi_edge_crossing {
    int a, b;
    double t;
} fflowi_edge_crossing;

typedef struct fflowi_conformer {
    const fflowi_surfaces *surfaces;
    fflowi_snapper snapper;
    fflowi_editor *editor;
    int sheet;
    int *vertices, vertex_count; /* near the sheet */
    fflowi_edge_crossing *crossings;
    int crossing_count;
    fflowi_vicinity vicinity;
} fflowi_conformer;

/* Sheets 16 apart share a bit, which costs only a little accuracy where they meet. */
static inline unsigned short fflowi_sheet_bit(int sheet)
{
    return (unsigned short)(1U << sheet % 16);
}

static void fflowi_settle(fflowi_conformer *c, int v)
{
    c->editor->points[v].state = FFLOWI_SETTLED_VERTEX;
    c->editor->points[v].sheets |= fflowi_sheet_bit(c->sheet);
}

/* Lists the edge's crossing nearest to its middle, and settles an end that is on the sheet. A tile
 * reaches a little past its border here, for the edges in a boundary that it ends on. */
static fflow_status fflowi_cross_edge(fflowi_conformer *c, int a, int b)
{
    const fflowi_surfaces *s = c->surfaces;
    fflowi_vec from = fflowi_stretched(c->editor->points[a].x, c->editor->shrink),
               to = fflowi_stretched(c->editor->points[b].x, c->editor->shrink);
    fflowi_search search = fflowi_search_along(from, to);
    double best = 0;
    fflowi_search_nearby(s->tree, &c->vicinity, &search);
    for (const fflowi_tile *tile; (tile = fflowi_next_tile_along(s, &search));) {
        if (tile->sheet != c->sheet)
            continue;
        fflowi_plane plane = {tile->corner[0], fflowi_unit(fflowi_tile_normal(s->dim, tile))};
        double start = fflowi_height(&plane, from), end = fflowi_height(&plane, to);
        if (fabs(start) <= s->slack && fflowi_tile_distance(s->dim, tile, from) <= s->slack)
            fflowi_settle(c, a);
        if (fabs(end) <= s->slack && fflowi_tile_distance(s->dim, tile, to) <= s->slack)
            fflowi_settle(c, b);
        double t = start * end < 0 ? start / (start - end) : 0;
        if (fabs(t - 0.5) < fabs(best - 0.5) &&
            fflowi_tile_distance(s->dim, tile, fflowi_between(from, to, t)) <= s->slack)
            best = t;
    }
    fflowi_edge_crossing crossing = {best < 0.5 ? a : b, best < 0.5 ? b : a,
                                     fflowi_min(best, 1 - best)};
    FFLOWI_GROW(c->editor->ctx, c->crossings, fflowi_edge_crossing, (size_t)c->crossing_count + 1);
    c->crossings[c->crossing_count] = crossing;
    c->crossing_count += best > 0;
    return FFLOW_OK;
}

/* Tries each edge from v to a later vertex that is near the sheet too. */
static fflow_status fflowi_cross_edges_at(fflowi_conformer *c, int v)
{
    fflowi_editor *e = c->editor;
    int count = 0;
    for (int link = e->points[v].star; link >= 0; link = fflowi_star_next(e, link)) {
        FFLOWI_GROW(e->ctx, e->stack, int, count + FFLOWI_MAX_CORNERS);
        for (int k = 0; k <= e->dim; ++k) {
            int other = e->stack[count] = fflowi_greater(e->elements[link / 4].corners[k], v);
            unsigned char *state = &e->points[other].state;
            int is_new =
                (other > v) & (*state != FFLOWI_FAR_VERTEX) & (*state < FFLOWI_LISTED_VERTEX);
            *state = (unsigned char)(*state + is_new * FFLOWI_LISTED_VERTEX);
            count += is_new;
        }
    }
    for (int i = 0; i < count; ++i) {
        fflowi_point *other = &e->points[e->stack[i]];
        other->state %= FFLOWI_LISTED_VERTEX;
        if (e->points[v].state == FFLOWI_NEAR_VERTEX || other->state == FFLOWI_NEAR_VERTEX)
            FFLOWI_TRY(fflowi_cross_edge(c, v, e->stack[i]));
    }
    return FFLOW_OK;
}

static bool fflowi_still_crosses(const fflowi_conformer *c, const fflowi_edge_crossing *x)
{
    return c->editor->points[x->a].state == FFLOWI_NEAR_VERTEX &&
           c->editor->points[x->b].state == FFLOWI_NEAR_VERTEX;
}

static bool fflowi_try_allowed_move(const fflowi_conformer *c, int v, fflowi_vec step)
{
    fflowi_restraints r = fflowi_restraints_at(&c->snapper, v);
    fflowi_vec allowed = fflowi_allowed_part(&r, step);
    return fflowi_distance_squared(allowed, step) <= 1e-18 * fflowi_dot(step, step) &&
           fflowi_try_move(&c->snapper, v, allowed, FFLOWI_KEPT_SHARE);
}

/* The nearest first, since each slide leaves less room for the next. A vertex on earlier sheets
 * slides only towards another on them. */
static void fflowi_slide_ends(fflowi_conformer *c)
{
    const fflowi_point *points = c->editor->points;
    for (int pass = 1; pass <= 6; ++pass)
        for (int i = 0; i < c->crossing_count; ++i) {
            const fflowi_edge_crossing *x = &c->crossings[i];
            if (ceil(6 * x->t / FFLOWI_SLIDE) == pass && fflowi_still_crosses(c, x) &&
                !(points[x->a].sheets & ~points[x->b].sheets) &&
                fflowi_try_allowed_move(
                    c, x->a, fflowi_scale(x->t, fflowi_sub(points[x->b].x, points[x->a].x))))
                fflowi_settle(c, x->a);
        }
    for (int i = 0; i < c->crossing_count; ++i)
        if (c->crossings[i].t < FFLOWI_NEAR_END && fflowi_still_crosses(c, &c->crossings[i]))
            fflowi_settle(c, c->crossings[i].a);
}

/* Conforms the pieces of these base cells to the current sheet. */
static fflow_status fflowi_conform_sheet(fflowi_conformer *c, const int *origins, int count)
{
    fflowi_editor *e = c->editor;
    c->vertex_count = c->crossing_count = 0;
    for (int i = 0; i < count; ++i)
        for (int cell = origins[i]; cell >= 0; cell = e->elements[cell].tie) {
            FFLOWI_GROW(e->ctx, c->vertices, int, (size_t)c->vertex_count + FFLOWI_MAX_CORNERS);
            for (int k = 0; k <= e->dim; ++k) {
                int v = c->vertices[c->vertex_count] = e->elements[cell].corners[k];
                c->vertex_count += e->points[v].state == FFLOWI_FAR_VERTEX;
                e->points[v].state = FFLOWI_NEAR_VERTEX;
            }
        }
    for (int i = 0; i < c->vertex_count; ++i)
        FFLOWI_TRY(fflowi_cross_edges_at(c, c->vertices[i]));
    fflowi_slide_ends(c);
    for (int i = 0; i < c->crossing_count; ++i) {
        const fflowi_edge_crossing *x = &c->crossings[i];
        if (!fflowi_still_crosses(c, x))
            continue;
        FFLOWI_TRY(fflowi_split_edge(e, x->a, x->b, x->t));
        e->points[e->point_count - 1].sheets =
            (unsigned short)((e->points[x->a].sheets & e->points[x->b].sheets) |
                             fflowi_sheet_bit(c->sheet));
    }
    for (int i = 0; i < c->vertex_count; ++i)
        e->points[c->vertices[i]].state = FFLOWI_FAR_VERTEX;
    return FFLOW_OK;
}

/* The step from v to the nearest border or crease within `reach`, or zero. On a boundary, it goes
 * to where the ridge passes through that. */
static fflowi_vec fflowi_step_to_ridge(const fflowi_conformer *c, const fflowi_pieces *ridges,
                                       int v, double reach)
{
    fflowi_vec x = c->editor->points[v].x, best = fflowi_vec_of(0, 0, 0);
    fflowi_search search = fflowi_search_near(x, reach);
    fflowi_restraints r;
    FFLOWI_CLEAR(r);
    for (int item, seen = 0; (item = fflowi_search_next(ridges->tree, &search)) >= 0; ++seen) {
        const fflowi_plane *ends = ridges->walls + ridges->items[item].first;
        fflowi_vec along = fflowi_sub(ends[ridges->items[item].count - 1].point, ends[0].point);
        fflowi_vec step = fflowi_sub(ends[0].point, x);
        r = seen == 0 ? fflowi_restraints_at(&c->snapper, v) : r;
        fflowi_vec across = r.count > 0 && fabs(fflowi_dot(r.normals[0], fflowi_unit(along))) > 1e-3
                                ? r.normals[0]
                                : along;
        double t = c->editor->dim == 3 ? -fflowi_dot(step, across) / fflowi_dot(along, across) : 0;
        step = fflowi_step(step, fflowi_min(fflowi_max(t, 0), 1), along);
        if (fflowi_norm(step) < reach) {
            reach = fflowi_norm(step);
            best = step;
        }
    }
    return best;
}

static double fflowi_shortest_edge_at(const fflowi_editor *e, int v)
{
    double least = DBL_MAX;
    for (int link = e->points[v].star; link >= 0; link = fflowi_star_next(e, link))
        for (int k = 0; k <= e->dim; ++k) {
            int other = e->elements[link / 4].corners[k];
            if (other >= 0 && other != v)
                least =
                    fflowi_min(least, fflowi_distance_squared(e->points[v].x, e->points[other].x));
        }
    return sqrt(least);
}

/* Moves vertices of these cells onto the stretched ridges, so that borders and creases stay sharp.
 */
static void fflowi_follow_ridges(fflowi_conformer *c, const fflowi_pieces *ridges, const int *cells,
                                 int count)
{
    fflowi_editor *e = c->editor;
    for (int i = 0; i < count; ++i)
        for (int k = 0; k <= e->dim; ++k)
            e->points[e->elements[cells[i]].corners[k]].state = FFLOWI_NEAR_VERTEX;
    for (int pass = 0; pass < 2; ++pass)
        for (int v = 0; v < e->point_count; ++v) {
            if (e->points[v].state == FFLOWI_FAR_VERTEX)
                continue;
            double reach = 0.6 * fflowi_shortest_edge_at(e, v);
            fflowi_vec step = fflowi_step_to_ridge(c, ridges, v, reach);
            if (pass == 0 && fflowi_norm(step) > reach / 2)
                continue;
            e->points[v].state = FFLOWI_FAR_VERTEX;
            e->points[v].is_pinned = fflowi_norm(step) > 0 && fflowi_try_allowed_move(c, v, step);
        }
}

/* The borders and creases, as a stretched, indexed scratch set. */
static fflow_status fflowi_list_ridges(const fflowi_conformer *c, fflowi_pieces **result)
{
    const fflowi_surfaces *s = c->surfaces;
    fflow_context *ctx = c->editor->ctx;
    fflowi_pieces *ridges = *result = fflowi_pieces_create(ctx, s->dim);
    FFLOWI_NEED(ridges);
    for (const fflowi_tile *tile = s->tiles; tile < s->tiles + s->count; ++tile)
        for (int k = 0; (tile->borders | tile->creases) >> k; ++k) {
            fflowi_vec ends[2] = {
                fflowi_stretched(tile->corner[k], c->editor->stretch),
                fflowi_stretched(fflowi_ridge_end(s->dim, tile, k), c->editor->stretch)};
            if ((tile->borders | tile->creases) >> k & 1 && !s->sheets[tile->sheet].is_cut &&
                !s->sheets[tile->sheet].is_extruded)
                FFLOWI_TRY(fflowi_pieces_add(ctx, ridges, ends, s->dim - 1, 0, 0));
        }
    return fflowi_pieces_index(ctx, ridges, &c->editor->extent);
}

/* Lists the base cells that each sheet may touch, as scratch. */
static fflow_status fflowi_list_cells_by_sheet(fflow_context *ctx, const fflowi_surfaces *s,
                                               const fflow_mesh *mesh, fflowi_lists *lists)
{
    int *sheets = FFLOWI_NEW_RAW(ctx, NULL, int, 64), *cells = FFLOWI_NEW_RAW(ctx, NULL, int, 64);
    int *last = FFLOWI_NEW(ctx, NULL, int, s->sheet_count), count = 0;
    fflowi_vicinity vicinity;
    FFLOWI_CLEAR(vicinity);
    FFLOWI_NEED(sheets && cells && last);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflowi_simplex simplex = fflowi_cell_simplex(mesh, cell);
        fflowi_search search = fflowi_search_in(fflowi_simplex_span(&simplex));
        fflowi_search_nearby(s->tree, &vicinity, &search);
        for (int item, found = 0;
             found < s->sheet_count && (item = fflowi_search_next(s->tree, &search)) >= 0;) {
            int sheet = s->tiles[item].sheet;
            if (last[sheet] == cell + 1 || !fflowi_may_touch(s, item, &simplex, &search.span))
                continue;
            FFLOWI_GROW(ctx, sheets, int, (size_t)count + 1);
            FFLOWI_GROW(ctx, cells, int, (size_t)count + 1);
            sheets[count] = sheet;
            cells[count++] = cell;
            last[sheet] = cell + 1;
            ++found;
        }
    }
    FFLOWI_TRY(fflowi_bucket(ctx, sheets, count, s->sheet_count, lists));
    for (int i = 0; i < count; ++i)
        lists->items[i] = cells[lists->items[i]];
    return FFLOW_OK;
}

/* Conforms a freshly opened editor. `cells` are those of each sheet. */
static fflow_status fflowi_conform(const fflowi_snapper *snapper, const fflowi_surfaces *s,
                                   const fflowi_lists *cells)
{
    fflowi_editor *e = snapper->editor;
    fflowi_conformer c;
    FFLOWI_CLEAR(c);
    c.surfaces = s;
    c.snapper = *snapper;
    c.editor = e;
    c.vertices = FFLOWI_NEW_RAW(e->ctx, NULL, int, 64);
    c.crossings = FFLOWI_NEW_RAW(e->ctx, NULL, fflowi_edge_crossing, 64);
    fflowi_pieces *ridges;
    FFLOWI_NEED(c.vertices && c.crossings);
    FFLOWI_TRY(fflowi_list_ridges(&c, &ridges));
    if (ridges->count > 0)
        fflowi_follow_ridges(&c, ridges, cells->items, cells->starts[s->sheet_count]);
    for (c.sheet = 0; c.sheet < s->sheet_count; ++c.sheet)
        FFLOWI_TRY(fflowi_conform_sheet(&c, cells->items + cells->starts[c.sheet],
                                        cells->starts[c.sheet + 1] - cells->starts[c.sheet]));
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_SURFACES_CONFORM_H */

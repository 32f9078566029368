/* Sorts a drawing's bodies, its sets of connected tiles, by how each goes into the mesh:
 *
 *   a plane polygon, or a polyline of long segments    exact pieces
 *   triangles that fill a plane, convex polygon        that polygon, as an exact piece
 *   a few plane facets at clear angles                 sheets, whose facets are cut in exactly
 *   anything else                                      sheets
 */
#ifndef FFLOW_MESH_SURFACES_SORT_H
#define FFLOW_MESH_SURFACES_SORT_H

#include "../shape.h"
#include "facets.h"

#define FFLOWI_MAX_FACETS 64
#define FFLOWI_CLEAR_BEND 0.9998 /* the cosine of a degree; gentler bends would leave slivers */
#define FFLOWI_FINE_SEGMENTS 32  /* a polyline of fewer is always exact */

typedef struct fflowi_sorter {
    fflowi_drawing drawing; /* checked; a trace in plan if its dim is below the extent's */
    int owner;
    const fflow_box *extent;
    double cell_size;   /* a polyline is fine if its segments are under an eighth of this */
    bool has_part_data; /* so parts cannot be merged */
    bool is_extruded;
    fflowi_surfaces *surfaces;
    fflowi_pieces *exact;
    bool is_approximate; /* set if a piece is not quite what was drawn */

    double precision, gap; /* of the coordinates; what that could leave beside a boundary */
    fflowi_stitching stitching;
    bool *is_exact; /* [parts] */
    bool *is_plane; /* [parts] as drawn, before any corner is put on a side */
} fflowi_sorter;

/* The most that rounding, to so many decimals or to single precision, has moved a coordinate. */
static double fflowi_guess_precision(const double *x, int count)
{
    double step = 1, largest = 0;
    bool is_single = true;
    for (int i = 0; i < count; ++i)
        largest = fflowi_max(largest, fabs(x[i]));
    for (int i = 0; i < count && (is_single || step > 1e-9 * largest); ++i) {
        is_single = is_single && largest < FLT_MAX && fabs((float)x[i] - x[i]) <= 5e-9 * fabs(x[i]);
        while (step > 1e-9 * largest && fabs(x[i] / step - floor(x[i] / step + 0.5)) > 1e-5)
            step /= 10;
    }
    return 0.51 * fflowi_max(step, is_single ? FLT_EPSILON * largest : 0);
}

/* A corner that only rounding keeps from a side of the domain is put on it, so that no gap opens.
 */
static fflow_status fflowi_add_tile(fflow_context *ctx, fflowi_sorter *s, fflowi_vec a,
                                    fflowi_vec b, fflowi_vec c, int part)
{
    fflowi_surfaces *all = s->surfaces;
    fflowi_tile tile = {{a, b, c}, part, 0, false, false, 0, 0};
    for (int k = 0; k < 3; ++k)
        for (int i = 0; i < all->dim; ++i) {
            double *x = &tile.corner[k].at[i], lower = s->extent->lower[i],
                   upper = s->extent->upper[i];
            double reach = fflowi_min(s->gap, 0.02 * (upper - lower));
            *x = fabs(*x - lower) <= reach ? lower : fabs(*x - upper) <= reach ? upper : *x;
        }
    fflowi_vec normal = fflowi_tile_normal(all->dim, &tile);
    double least = all->dim == 3 ? 1e-14 * fflowi_distance_squared(a, b) : 0;
    if (!(fflowi_dot(normal, normal) > least * least))
        return FFLOW_OK;
    FFLOWI_GROW(ctx, all->tiles, fflowi_tile, (size_t)all->count + 1);
    all->tiles[all->count++] = tile;
    return FFLOW_OK;
}

/* A polygon is divided the same way whichever corner and direction it is drawn from, so that a copy
 * of it is seen to be one. */
static fflow_status fflowi_tile_polygon(fflow_context *ctx, fflowi_sorter *s,
                                        const fflowi_vec *given, int count, fflowi_vec *corners,
                                        fflowi_pieces *work, int part)
{
    int first = 0;
    for (int k = 1; k < count; ++k)
        first = fflowi_point_key(given[k]) < fflowi_point_key(given[first]) ? k : first;
    bool is_back = fflowi_point_key(given[(first + 1) % count]) >
                   fflowi_point_key(given[(first + count - 1) % count]);
    for (int k = 0; k < count; ++k)
        corners[k] = given[(first + (is_back ? count - k : k)) % count];
    work->count = work->wall_count = 0;
    FFLOWI_TRY(fflowi_add_part(ctx, work, &s->drawing, corners, count, 0, part));
    double warp = 0, size = 0;
    for (int k = 0; k < count && work->count > 0; ++k) {
        warp = fflowi_max(warp, fabs(fflowi_height(&work->items[0].plane, given[k])));
        size = fflowi_max(size, fflowi_norm(fflowi_sub(given[k], given[0])));
    }
    s->is_plane[part] = warp <= 1e-10 * size;
    for (int item = 0; item < work->count; ++item) {
        const fflowi_plane *walls = work->walls + work->items[item].first;
        for (int k = 2; k < work->items[item].count; ++k)
            FFLOWI_TRY(fflowi_add_tile(ctx, s, walls[0].point, walls[k - !is_back].point,
                                       walls[k - is_back].point, part));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_tile_polyline(fflow_context *ctx, fflowi_sorter *s,
                                         const fflowi_vec *points, int count, int part)
{
    for (int k = 1; k < count; ++k) {
        fflowi_vec c[4] = {points[k - 1], points[k], points[k - 1], points[k]};
        if (s->extent->dim == 3) {
            fflowi_raise_segment(points[k - 1], points[k], s->extent, c);
            FFLOWI_TRY(fflowi_add_tile(ctx, s, c[0], c[2], c[3], part));
        }
        FFLOWI_TRY(fflowi_add_tile(ctx, s, c[0], c[1], c[2], part));
    }
    return FFLOW_OK;
}

static fflow_status fflowi_tile_drawing(fflow_context *ctx, fflowi_sorter *s)
{
    const fflow_shape *shape = s->drawing.shape;
    const double *points = shape->points;
    int dim = s->drawing.dim, part_count = fflowi_part_count(shape, dim);
    fflowi_pieces *work = fflowi_pieces_create(ctx, 3);
    fflowi_vec *c = FFLOWI_NEW_RAW(ctx, work, fflowi_vec, 4);
    FFLOWI_NEED(work && c);
    FFLOWI_GROW(ctx, s->surfaces->tiles, fflowi_tile,
                (size_t)s->surfaces->count + (size_t)part_count);
    for (int part = 0; part < part_count; ++part) {
        int size = fflowi_part_size(shape, dim, part);
        FFLOWI_GROW(ctx, c, fflowi_vec, 2 * (size_t)size);
        int count = fflowi_load_part(dim, points, size, c);
        FFLOWI_TRY(dim == 2 ? fflowi_tile_polyline(ctx, s, c, count, part)
                   : count == 3 && part_count > 1
                       ? fflowi_add_tile(ctx, s, c[0], c[1], c[2], part)
                       : fflowi_tile_polygon(ctx, s, c, count, c + size, work, part));
        points = FFLOWI_ROW(points, size, dim);
    }
    fflow_free(ctx, work);
    return FFLOW_OK;
}

/* ---- Each body ---- */

typedef enum fflowi_treatment {
    FFLOWI_AS_PIECES,
    FFLOWI_AS_CUT_SHEETS,
    FFLOWI_AS_SHEETS
} fflowi_treatment;

static fflowi_treatment fflowi_sort_polyline(const fflowi_sorter *s, const int *tiles, int count)
{
    double length = 0;
    for (int i = 0; i < count; ++i)
        length += fflowi_norm(fflowi_tile_normal(2, &s->stitching.tiles[tiles[i]]));
    if (count >= FFLOWI_FINE_SEGMENTS && length < count * s->cell_size / 8)
        return FFLOWI_AS_SHEETS;
    for (int i = 0; i < count; ++i)
        s->is_exact[s->stitching.tiles[tiles[i]].part] = true;
    return FFLOWI_AS_PIECES;
}

static fflowi_facet fflowi_facet_of(const fflowi_sorter *s, const int *tiles, int count,
                                    const int *labels, double tolerance)
{
    fflowi_facet facet;
    FFLOWI_CLEAR(facet);
    facet.stitching = &s->stitching;
    facet.tiles = tiles;
    facet.tile_count = count;
    facet.labels = labels;
    facet.tolerance = tolerance;
    return facet;
}

/* Lists a body's tiles facet by facet in `order`, and labels each with its facet's first tile.
 * Returns false at a gentle bend, or if there are too many. */
static bool fflowi_find_facets(const fflowi_sorter *s, const int *tiles, int count, int *labels,
                               int *order)
{
    const fflowi_stitching *st = &s->stitching;
    for (int i = 0, listed = 0, facet_count = 0; i < count; ++i) {
        if (labels[tiles[i]] >= 0)
            continue;
        order[listed++] = labels[tiles[i]] = tiles[i];
        for (int place = 3 * (listed - 1); place < 3 * listed; ++place) {
            int ridge = order[place / 3] * 3 + place % 3, mate = st->mates[ridge];
            double bend = mate < 0 ? 0 : fflowi_bend(st, ridge, mate);
            if (bend > FFLOWI_CLEAR_BEND && bend < 1 - 1e-14)
                return false;
            if (bend > FFLOWI_CLEAR_BEND && labels[mate / 3] < 0 &&
                (!s->has_part_data || st->tiles[mate / 3].part == st->tiles[tiles[i]].part))
                labels[order[listed++] = mate / 3] = tiles[i];
        }
        if (++facet_count > FFLOWI_MAX_FACETS)
            return false;
    }
    return true;
}

/* Adds a body's facets, if they are few. */
FFLOWI_NOT_INLINE fflow_status fflowi_add_facets(fflow_context *ctx, const fflowi_sorter *s,
                                                 const int *order, int count, const int *labels,
                                                 double rounding, fflowi_treatment *treatment)
{
    fflowi_pieces *facets = s->surfaces->facets;
    int before = facets->count, walls_before = facets->wall_count,
        limit = before + FFLOWI_MAX_FACETS;
    for (int first = 0, end = 0; first < count && facets->count <= limit; first = end) {
        while (end < count && labels[order[end]] == order[first])
            ++end;
        fflowi_facet f = fflowi_facet_of(s, order + first, end - first, labels, rounding);
        bool is_merged = fflowi_merge_facet(&f, s->extent, rounding);
        if (is_merged)
            FFLOWI_TRY(fflowi_pieces_add(ctx, facets, f.corners, f.count, s->owner, 0));
        for (int i = first; !is_merged && i < end && facets->count <= limit; ++i)
            FFLOWI_TRY(
                fflowi_pieces_add_tile(ctx, facets, &s->stitching.tiles[order[i]], s->owner));
    }
    *treatment = facets->count <= limit ? FFLOWI_AS_CUT_SHEETS : FFLOWI_AS_SHEETS;
    facets->wall_count = facets->count <= limit ? facets->wall_count : walls_before;
    facets->count = facets->count <= limit ? facets->count : before;
    return FFLOW_OK;
}

/* `labels` starts at -1, and `order` is work space. */
FFLOWI_NOT_INLINE fflow_status fflowi_sort_surface(fflow_context *ctx, fflowi_sorter *s,
                                                   const int *tiles, int count, int *labels,
                                                   int *order, fflowi_treatment *treatment)
{
    const fflowi_tile *all = s->stitching.tiles;
    fflowi_span span = fflowi_span_of(all[tiles[0]].corner, 3);
    for (int i = 1; i < count; ++i) {
        fflowi_span own = fflowi_span_of(all[tiles[i]].corner, 3);
        fflowi_span_include(&span, &own);
    }
    double size = fflowi_norm(fflowi_sub(span.upper, span.lower));
    double rounding = 1e-10 * size + fflowi_box_resolution(s->extent);
    double noise = fflowi_min(fflowi_max(4 * s->precision, 1e-5 * size), 1e-3 * size);
    int part = all[tiles[0]].part;
    bool is_one_part = all[tiles[count - 1]].part == part;
    fflowi_facet f = fflowi_facet_of(s, tiles, count, s->stitching.bodies, noise);
    fflowi_fit_plane(&f);
    f.tolerance = f.warp <= rounding ? rounding : noise;

    *treatment = FFLOWI_AS_PIECES;
    if (is_one_part && s->drawing.dim == 3 && (s->is_plane[part] || f.warp <= 5 * rounding)) {
        s->is_exact[part] = true;
        return FFLOW_OK;
    }
    if ((is_one_part || !s->has_part_data) && fflowi_merge_facet(&f, s->extent, rounding)) {
        s->is_approximate |= f.warp > rounding;
        return fflowi_pieces_add(ctx, s->exact, f.corners, f.count, s->owner, part);
    }
    *treatment = FFLOWI_AS_SHEETS;
    if (!fflowi_find_facets(s, tiles, count, labels, order))
        return FFLOW_OK;
    return fflowi_add_facets(ctx, s, order, count, labels, rounding, treatment);
}

/* Keeps the tiles of the bodies that stay sheets, and numbers those. */
static fflow_status fflowi_keep_sheets(fflow_context *ctx, fflowi_sorter *s,
                                       const fflowi_treatment *treatments, int *numbers)
{
    fflowi_surfaces *all = s->surfaces;
    all->count = (int)(s->stitching.tiles - all->tiles);
    for (int i = 0; i < s->stitching.count; ++i) {
        fflowi_tile tile = s->stitching.tiles[i];
        fflowi_treatment treatment = treatments[s->stitching.bodies[i]];
        fflowi_sheet sheet = {s->owner, s->precision, treatment == FFLOWI_AS_CUT_SHEETS,
                              s->is_extruded, fflowi_span_of(tile.corner, 3)};
        if (treatment == FFLOWI_AS_PIECES)
            continue;
        if (tile.sheet == i) {
            FFLOWI_GROW(ctx, all->sheets, fflowi_sheet, (size_t)all->sheet_count + 1);
            all->sheets[numbers[i] = all->sheet_count++] = sheet;
        }
        tile.sheet = numbers[tile.sheet];
        fflowi_span_include(&all->sheets[tile.sheet].span, &sheet.span);
        all->tiles[all->count++] = tile;
    }
    return FFLOW_OK;
}

/* Adds the drawing to the exact pieces and to the surfaces. */
static fflow_status fflowi_sort_drawing(fflow_context *ctx, fflowi_sorter *s)
{
    const fflow_shape *shape = s->drawing.shape;
    fflowi_stitching *st = &s->stitching;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    int first = s->surfaces->count;
    s->precision = fflowi_guess_precision(shape->points, shape->point_count * s->drawing.dim);
    s->gap = fflowi_min(s->precision, 1e-3 * fflowi_box_diagonal(s->extent));
    int part_count = fflowi_part_count(shape, s->drawing.dim);
    s->is_exact = FFLOWI_NEW(ctx, NULL, bool, 2 * (size_t)part_count);
    FFLOWI_NEED(s->is_exact);
    s->is_plane = s->is_exact + part_count;
    FFLOWI_TRY(fflowi_tile_drawing(ctx, s));
    st->dim = s->extent->dim;
    st->tiles = s->surfaces->tiles + first;
    st->count = s->surfaces->count - first;
    if (st->count == 0)
        return FFLOWI_REJECT(ctx, s->drawing.subject, "%s has no %s", s->drawing.name,
                             s->drawing.dim == 3 ? "area" : "length");
    FFLOWI_TRY(fflowi_stitch(ctx, st));

    int body_count = fflowi_sets_number(st->bodies, st->count);
    int *labels = FFLOWI_NEW_RAW(ctx, NULL, int, 2 * (size_t)st->count);
    fflowi_treatment *treatments = FFLOWI_NEW_RAW(ctx, NULL, fflowi_treatment, body_count);
    FFLOWI_NEED(labels && treatments);
    fflowi_lists bodies;
    FFLOWI_TRY(fflowi_bucket(ctx, st->bodies, st->count, body_count, &bodies));
    fflowi_fill(labels, st->count, -1);
    for (int b = 0; b < body_count; ++b) {
        const int *tiles = bodies.items + bodies.starts[b];
        int count = bodies.starts[b + 1] - bodies.starts[b];
        treatments[b] = st->dim == 2 ? fflowi_sort_polyline(s, tiles, count) : FFLOWI_AS_SHEETS;
        if (st->dim == 3 && !s->is_extruded)
            FFLOWI_TRY(fflowi_sort_surface(ctx, s, tiles, count, labels, labels + st->count,
                                           &treatments[b]));
    }
    FFLOWI_TRY(fflowi_keep_sheets(ctx, s, treatments, labels));
    FFLOWI_TRY(fflowi_pieces_add_drawing(ctx, s->exact, &s->drawing, s->is_exact, s->owner));
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_SURFACES_SORT_H */

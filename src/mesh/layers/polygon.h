/* Polygons and lines in plan, as segments. */
#ifndef FFLOW_MESH_LAYERS_POLYGON_H
#define FFLOW_MESH_LAYERS_POLYGON_H

#include "../shape.h"

#define FFLOWI_FINE_POLYGON 1000 /* points; one of more is thinned before it is cut in */

/* A checked drawing's segments, as an indexed scratch set. With `is_closed`, each part is a ring.
 */
static fflow_status fflowi_segments_create(fflow_context *ctx, const fflowi_drawing *d,
                                           bool is_closed, fflowi_pieces **result)
{
    fflowi_pieces *segments = *result = fflowi_pieces_create(ctx, 2);
    fflow_box extent = fflowi_box_empty(2);
    FFLOWI_NEED(segments);
    for (int part = 0, first = 0; part < fflowi_part_count(d->shape, 2); ++part) {
        int count = fflowi_part_size(d->shape, 2, part), before = segments->count;
        for (int k = 0; k < count - !is_closed; ++k) {
            fflowi_vec ends[2] = {
                fflowi_vec_load(2, FFLOWI_ROW(d->shape->points, first + k, 2)),
                fflowi_vec_load(2, FFLOWI_ROW(d->shape->points, first + (k + 1) % count, 2))};
            fflowi_box_include(&extent, ends[0]);
            if (fflowi_distance_squared(ends[0], ends[1]) > 0)
                FFLOWI_TRY(fflowi_pieces_add(ctx, segments, ends, 2, 0, part));
        }
        if (segments->count - before < (is_closed ? 3 : 1))
            return FFLOWI_REJECT(ctx, d->subject, "%s: the part that starts at %P has no %s",
                                 d->name, 2, FFLOWI_ROW(d->shape->points, first, 2),
                                 is_closed ? "area" : "length");
        first += count;
    }
    return fflowi_pieces_index(ctx, segments, &extent);
}

/* Whether a ray from x crosses the rings an odd number of times. It goes the shorter way out. */
static bool fflowi_rings_hold(const fflowi_pieces *rings, fflowi_vec x)
{
    const fflowi_span *all = &rings->tree->nodes[1];
    bool is_inside = false, goes_right = all->upper.at[0] - x.at[0] < x.at[0] - all->lower.at[0];
    x.at[2] = 0;
    fflowi_search search = fflowi_search_near(x, 0);
    *(goes_right ? search.span.upper.at : search.span.lower.at) = goes_right ? DBL_MAX : -DBL_MAX;
    for (int item; (item = fflowi_search_next(rings->tree, &search)) >= 0;) {
        const fflowi_plane *ends = rings->walls + rings->items[item].first;
        fflowi_vec a = fflowi_sub(ends[0].point, x), b = fflowi_sub(ends[1].point, x);
        if ((a.at[1] > 0) != (b.at[1] > 0))
            is_inside ^= ((fflowi_cross(a, b).at[2] > 0) == (b.at[1] > 0)) == goes_right;
    }
    return is_inside;
}

/* Refuses rings that cross one another or themselves. */
static fflow_status fflowi_check_rings(fflow_context *ctx, const fflowi_drawing *d,
                                       const fflowi_pieces *rings)
{
    for (int item = 0; item < rings->count; ++item) {
        const fflowi_piece *own = &rings->items[item];
        fflowi_search search = fflowi_search_in(fflowi_piece_span(rings, item));
        for (int next; (next = fflowi_search_next(rings->tree, &search)) >= 0;) {
            const fflowi_piece *other = &rings->items[next];
            const fflowi_plane *a = rings->walls + own->first, *b = rings->walls + other->first;
            double from = fflowi_height(&other->plane, a[0].point),
                   to = fflowi_height(&other->plane, a[1].point);
            double start = fflowi_height(&own->plane, b[0].point),
                   end = fflowi_height(&own->plane, b[1].point);
            double slack = 1e-6 * fflowi_min(own->width, other->width);
            if (from * to < 0 && start * end < 0 &&
                fflowi_min(fflowi_min(fabs(from), fabs(to)), fflowi_min(fabs(start), fabs(end))) >
                    slack) {
                fflowi_vec x = fflowi_between(a[0].point, a[1].point, from / (from - to));
                return FFLOWI_REJECT(ctx, d->subject, "%s crosses itself at %P", d->name, 2, x.at);
            }
        }
    }
    return FFLOW_OK;
}

/* Adds a segment in plan to pieces of either dimension. */
static fflow_status fflowi_add_plan_segment(fflow_context *ctx, fflowi_pieces *pieces, fflowi_vec a,
                                            fflowi_vec b, const fflow_box *extent, int owner)
{
    fflowi_vec corners[4] = {a, b, a, b};
    if (pieces->dim == 3)
        fflowi_raise_segment(a, b, extent, corners);
    return fflowi_pieces_add(ctx, pieces, corners, 2 * pieces->dim - 2, owner, 0);
}

/* The end of the run of segments from `first` that one chord stands for, to within `tolerance`
 * (Douglas and Peucker). Marks the ends of the later runs that it comes upon. */
static int fflowi_chord_end(const fflowi_pieces *rings, int first, bool *is_end, double tolerance)
{
    const fflowi_plane *ends = rings->walls;
    int last = first;
    while (!is_end[last])
        ++last;
    for (int worst = last; worst >= 0;) {
        double farthest = tolerance;
        is_end[last = worst] = true;
        worst = -1;
        for (int k = first; k < last; ++k) {
            double distance = fflowi_segment_distance(ends[rings->items[first].first].point,
                                                      ends[rings->items[last].first + 1].point,
                                                      ends[rings->items[k].first + 1].point);
            worst = distance > farthest ? k : worst;
            farthest = fflowi_max(farthest, distance);
        }
    }
    return last;
}

/* Adds the rings as pieces to cut. Finely drawn ones are thinned to `tolerance`, except beside the
 * indexed `faults`, if any, which may end on them. Sets *is_thinned if they are. */
static fflow_status fflowi_add_rings(fflow_context *ctx, fflowi_pieces *pieces,
                                     const fflowi_pieces *rings, const fflowi_pieces *faults,
                                     const fflow_box *extent, double tolerance, int owner,
                                     bool *is_thinned)
{
    bool *is_end = FFLOWI_NEW(ctx, NULL, bool, rings->count);
    FFLOWI_NEED(is_end);
    for (int k = 0; k < rings->count; ++k) {
        const fflowi_piece *segment = &rings->items[k];
        is_end[k] = rings->count <= FFLOWI_FINE_POLYGON || k + 1 == rings->count ||
                    segment[1].part != segment->part ||
                    (faults && fflowi_pieces_near(faults, segment[1].plane.point,
                                                  fflowi_max(segment->width, segment[1].width) +
                                                      2 * tolerance));
    }
    for (int first = 0, last; first < rings->count; first = last + 1) {
        last = fflowi_chord_end(rings, first, is_end, tolerance);
        fflowi_vec a = rings->walls[rings->items[first].first].point,
                   b = rings->walls[rings->items[last].first + 1].point;
        *is_thinned |= last > first;
        if (fflowi_distance_squared(a, b) > 0)
            FFLOWI_TRY(fflowi_add_plan_segment(ctx, pieces, a, b, extent, owner));
    }
    fflow_free(ctx, is_end);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_LAYERS_POLYGON_H */

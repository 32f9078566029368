/* Where a segment crosses the tiles. */
#ifndef FFLOW_MESH_SURFACES_RAYS_H
#define FFLOW_MESH_SURFACES_RAYS_H

#include "sheets.h"

/* A search along the segment from `point`, by `normal`. */
static fflowi_search fflowi_search_along(fflowi_vec from, fflowi_vec to)
{
    fflowi_vec ends[2] = {from, to};
    fflowi_search search = fflowi_search_in(fflowi_span_of(ends, 2));
    search.point = from;
    search.normal = fflowi_sub(to, from);
    return search;
}

/* No axis, and no cross product of an axis with the segment, separates it from the box. */
static inline bool fflowi_segment_meets(const fflowi_search *search, const fflowi_span *span)
{
    if (!fflowi_spans_meet(&search->span, span))
        return false;
    fflowi_vec half = fflowi_scale(0.5, fflowi_sub(span->upper, span->lower)), d = search->normal;
    fflowi_vec miss = fflowi_cross(d, fflowi_step(fflowi_sub(span->lower, search->point), 1, half));
    return fabs(miss.at[0]) <= half.at[1] * fabs(d.at[2]) + half.at[2] * fabs(d.at[1]) &&
           fabs(miss.at[1]) <= half.at[2] * fabs(d.at[0]) + half.at[0] * fabs(d.at[2]) &&
           fabs(miss.at[2]) <= half.at[0] * fabs(d.at[1]) + half.at[1] * fabs(d.at[0]);
}

static const fflowi_tile *fflowi_next_tile_along(const fflowi_surfaces *s, fflowi_search *search)
{
    int item = fflowi_search_by(s->tree, search, fflowi_segment_meets);
    return item < 0 ? NULL : &s->tiles[item];
}

/* Which side of the search's line a ridge passes. The ends are taken in one order, so that the two
 * tiles at a ridge round alike, and a line through the ridge crosses just one of them. */
static bool fflowi_passes_left(int dim, const fflowi_search *search, fflowi_vec a, fflowi_vec b)
{
    bool is_swapped = a.at[0] != b.at[0]   ? a.at[0] > b.at[0]
                      : a.at[1] != b.at[1] ? a.at[1] > b.at[1]
                                           : a.at[2] > b.at[2];
    fflowi_vec start = is_swapped ? b : a;
    fflowi_vec along = dim == 3 ? fflowi_sub(is_swapped ? a : b, start) : fflowi_axis(2);
    return (fflowi_dot(search->normal, fflowi_cross(fflowi_sub(start, search->point), along)) >=
            0) != is_swapped;
}

static bool fflowi_line_meets_tile(int dim, const fflowi_search *search, const fflowi_tile *tile)
{
    const fflowi_vec *c = tile->corner;
    if (dim == 2)
        return fflowi_passes_left(2, search, c[0], c[0]) !=
               fflowi_passes_left(2, search, c[1], c[1]);
    bool first = fflowi_passes_left(3, search, c[0], c[1]);
    return fflowi_passes_left(3, search, c[1], c[2]) == first &&
           fflowi_passes_left(3, search, c[2], c[0]) == first;
}

/* Whether a tile's plane meets a cell, and their boxes meet. */
static bool fflowi_may_touch(const fflowi_surfaces *s, int item, const fflowi_simplex *cell,
                             const fflowi_span *span)
{
    fflowi_span own = fflowi_tile_span(s, item);
    if (!fflowi_spans_meet(&own, span))
        return false;
    fflowi_plane plane = {s->tiles[item].corner[0], fflowi_tile_normal(s->dim, &s->tiles[item])};
    double low = DBL_MAX, high = -DBL_MAX;
    for (int k = 0; k < cell->count; ++k) {
        low = fflowi_min(low, fflowi_height(&plane, cell->corner[k]));
        high = fflowi_max(high, fflowi_height(&plane, cell->corner[k]));
    }
    double miss = fflowi_max(fflowi_max(low, -high), 0);
    return miss * miss <= s->slack * s->slack * fflowi_dot(plane.normal, plane.normal);
}

#endif /* FFLOW_MESH_SURFACES_RAYS_H */

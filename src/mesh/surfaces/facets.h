/* Merges triangles that lie in one plane into the convex polygon that they fill, if there is one.
 */
#ifndef FFLOW_MESH_SURFACES_FACETS_H
#define FFLOW_MESH_SURFACES_FACETS_H

#include "stitch.h"

#define FFLOWI_HULL_ROOM (2 * FFLOWI_MAX_PIECE_CORNERS)

typedef struct fflowi_facet {
    const fflowi_stitching *stitching;
    const int *tiles, *labels; /* its tiles, and for every tile the facet that it is in */
    int tile_count;
    double tolerance;
    /* Found: */
    fflowi_plane plane;
    double warp; /* how far its corners are from the plane */
    fflowi_vec corners[FFLOWI_HULL_ROOM];
    int count;
} fflowi_facet;

/* The ridge at a place in the facet's list of them, if it is on the facet's border; else NULL. */
static const fflowi_tile *fflowi_facet_border(const fflowi_facet *f, int place)
{
    int tile = f->tiles[place / 3], mate = f->stitching->mates[tile * 3 + place % 3];
    return mate < 0 || f->labels[mate / 3] != f->labels[tile] ? &f->stitching->tiles[tile] : NULL;
}

/* The plane through the centroid, across the summed normals. */
static void fflowi_fit_plane(fflowi_facet *f)
{
    const fflowi_tile *tiles = f->stitching->tiles, *first = &tiles[f->tiles[0]];
    fflowi_vec normal = fflowi_vec_of(0, 0, 0), moment = normal;
    double area = 0;
    for (int i = 0; i < f->tile_count; ++i) {
        const fflowi_tile *tile = &tiles[f->tiles[i]];
        fflowi_vec own = fflowi_tile_normal(3, tile);
        double weight = fflowi_norm(own);
        normal = fflowi_step(normal, fflowi_dot(own, normal) < 0 ? -1 : 1, own);
        area += weight;
        for (int k = 0; k < 3; ++k)
            moment = fflowi_step(moment, weight, fflowi_sub(tile->corner[k], first->corner[0]));
    }
    f->plane.point = fflowi_step(first->corner[0], 1 / (3 * area), moment);
    f->plane.normal = fflowi_unit(normal);
    f->warp = 0;
    for (int i = 0; i < 3 * f->tile_count && f->warp <= f->tolerance; ++i)
        f->warp = fflowi_max(f->warp,
                             fabs(fflowi_height(&f->plane, tiles[f->tiles[i / 3]].corner[i % 3])));
}

/* The plane along the line from a to b, which faces to its right. */
static fflowi_plane fflowi_facet_wall(const fflowi_facet *f, fflowi_vec a, fflowi_vec b)
{
    fflowi_plane wall = {a, fflowi_unit(fflowi_cross(fflowi_sub(b, a), f->plane.normal))};
    return wall;
}

/* Finds the border's corner that is farthest beyond a wall. Returns how far. */
static double fflowi_farthest_corner(const fflowi_facet *f, fflowi_plane wall, fflowi_vec *x)
{
    double farthest = -DBL_MAX;
    for (int place = 0; place < 3 * f->tile_count; ++place) {
        const fflowi_tile *tile = fflowi_facet_border(f, place);
        for (int k = place; tile && k < place + 2; ++k)
            if (fflowi_height(&wall, tile->corner[k % 3]) > farthest) {
                *x = tile->corner[k % 3];
                farthest = fflowi_height(&wall, *x);
            }
    }
    return farthest;
}

/* Quickhull, from the two ends along any direction. Returns whether the hull has few corners. */
static bool fflowi_find_hull(fflowi_facet *f)
{
    const fflowi_vec *first = f->stitching->tiles[f->tiles[0]].corner;
    fflowi_vec *c = f->corners, x = first[0];
    c[0] = c[1] = x;
    for (f->count = 0; f->count < 2; ++f->count)
        fflowi_farthest_corner(f, fflowi_facet_wall(f, first[f->count], first[!f->count]),
                               &c[f->count]);
    for (int k = 0; k < f->count;) {
        if (fflowi_farthest_corner(f, fflowi_facet_wall(f, c[k], c[(k + 1) % f->count]), &x) <=
            f->tolerance) {
            ++k;
            continue;
        }
        if (f->count == FFLOWI_HULL_ROOM)
            return false;
        memmove(c + k + 2, c + k + 1, (size_t)(f->count++ - k - 1) * sizeof *c);
        c[k + 1] = x;
    }
    /* A tie may have been settled for the middle of a side. */
    for (int k = f->count - 1; k >= 0 && f->count > 2; --k) {
        fflowi_plane wall =
            fflowi_facet_wall(f, c[(k + f->count - 1) % f->count], c[(k + 1) % f->count]);
        if (fflowi_height(&wall, c[k]) <= f->tolerance)
            memmove(c + k, c + k + 1, (size_t)(--f->count - k) * sizeof *c);
    }
    return f->count > 2 && f->count <= FFLOWI_MAX_PIECE_CORNERS;
}

/* Whether the facet has no hole, slit or bay. */
static bool fflowi_fills_hull(const fflowi_facet *f)
{
    for (int place = 0; place < 3 * f->tile_count; ++place) {
        const fflowi_tile *tile = fflowi_facet_border(f, place);
        bool is_on_hull = !tile;
        for (int k = 0; k < f->count && !is_on_hull; ++k)
            is_on_hull = fflowi_segment_distance(f->corners[k], f->corners[(k + 1) % f->count],
                                                 fflowi_between(tile->corner[place % 3],
                                                                tile->corner[(place + 1) % 3],
                                                                0.5)) <= 3 * f->tolerance;
        if (!is_on_hull)
            return false;
    }
    return true;
}

/* Moves a corner onto the plane, but not off a side of the box, where that would open a gap. */
static bool fflowi_flatten_corner(const fflowi_facet *f, const fflow_box *box, fflowi_vec *x)
{
    fflowi_vec direction = f->plane.normal;
    double height = fflowi_height(&f->plane, *x);
    for (int i = 0; i < 3; ++i)
        if (fflowi_min(fabs(x->at[i] - box->lower[i]), fabs(x->at[i] - box->upper[i])) <
            20 * f->warp)
            direction.at[i] = 0;
    double rate = fflowi_dot(direction, f->plane.normal);
    if (rate > 0.01)
        *x = fflowi_step(*x, -height / rate, direction);
    return rate > 0.01;
}

/* Finds the polygon. Returns whether there is one. Below `rounding`, a warp is none. */
static bool fflowi_merge_facet(fflowi_facet *f, const fflow_box *box, double rounding)
{
    fflowi_fit_plane(f);
    bool is_merged = f->warp <= f->tolerance && fflowi_find_hull(f) && fflowi_fills_hull(f);
    for (int k = 0; is_merged && f->warp > rounding && k < f->count; ++k)
        is_merged = fflowi_flatten_corner(f, box, &f->corners[k]);
    return is_merged;
}

#endif /* FFLOW_MESH_SURFACES_FACETS_H */

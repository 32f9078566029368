/* Where faults end in the rock. The pressure has a square-root singularity there. */
#ifndef FFLOW_MESH_TIPS_H
#define FFLOW_MESH_TIPS_H

#include "pieces.h"

/* Whether x, on a wall of a piece, is on another piece that carries on from it or that it ends on.
 * One that merely overlaps it does not count. */
static bool fflow_is_joined(const fflow_pieces *pieces, int item, const fflow_plane *wall,
                            fflow_vec x, double tolerance)
{
    fflow_search search = fflow_search_near(x, tolerance);
    fflow_vec inside = fflow_step(x, -1e-3 * pieces->items[item].width, wall->normal);
    fflow_vec beyond = fflow_between(inside, x, 2);
    for (int other; (other = fflow_search_next(pieces->tree, &search)) >= 0;)
        if (other != item && fflow_piece_distance(pieces, other, x) <= tolerance &&
            (fflow_piece_distance(pieces, other, inside) > tolerance ||
             fflow_piece_distance(pieces, other, beyond) <= tolerance))
            return true;
    return false;
}

/* Clips a segment to a box, and returns whether any of it is strictly inside. */
static bool fflow_clip_to_box(fflow_vec *ends, const fflow_box *box, double tolerance)
{
    double enter = 0, leave = 1;
    for (int i = 0; i < box->dim; ++i) {
        double start = ends[0].at[i], length = ends[1].at[i] - start;
        double low = box->lower[i] + tolerance - start, high = box->upper[i] - tolerance - start;
        if (length == 0 && (low > 0 || high < 0))
            return false;
        if (length != 0) {
            enter = fflow_max(enter, fflow_min(low / length, high / length));
            leave = fflow_min(leave, fflow_max(low / length, high / length));
        }
    }
    fflow_vec first = ends[0];
    ends[0] = fflow_between(first, ends[1], enter);
    ends[1] = fflow_between(first, ends[1], leave);
    return enter < leave;
}

/* The tips of an indexed set, as a scratch set of points (2D) or segments (3D). */
static fflow_status fflow_find_tips(fflow_context *ctx, const fflow_pieces *pieces,
                                    const fflow_box *extent, fflow_pieces **result)
{
    int dim = pieces->dim;
    fflow_pieces *tips = *result = fflow_pieces_create(ctx, dim);
    if (!tips)
        return FFLOW_OUT_OF_MEMORY;
    for (int item = 0; dim > 1 && item < pieces->count; ++item) {
        const fflow_piece *piece = &pieces->items[item];
        const fflow_plane *walls = pieces->walls + piece->first;
        double tolerance = fflow_piece_tolerance(piece, extent);
        for (int k = 0; k < piece->count; ++k) {
            fflow_vec ends[2] = {walls[k].point, walls[(k + dim - 2) % piece->count].point};
            bool is_inside = fflow_clip_to_box(ends, extent, tolerance), is_free = false;
            for (int sample = 0; is_inside && sample < 2 * dim - 3; ++sample)
                is_free =
                    is_free || !fflow_is_joined(pieces, item, &walls[k],
                                                fflow_between(ends[0], ends[1], 0.1 + 0.4 * sample),
                                                tolerance);
            if (is_free)
                FFLOW_TRY(fflow_pieces_add(ctx, tips, ends, dim - 1, piece->owner, 0));
        }
    }
    return FFLOW_OK;
}

/* A condition that ends in the middle of a side of the domain has the same singularity. Adds where
 * the sides of `box` meet those of `extent`, except across a box thinner than `thin`. */
static fflow_status fflow_add_patch_rim(fflow_context *ctx, fflow_pieces *tips,
                                        const fflow_box *box, const fflow_box *extent, double thin)
{
    int dim = extent->dim;
    fflow_vec ends[2] = {{{0, 0, 0}}, {{0, 0, 0}}};
    for (int i = 0; i < dim; ++i) {
        ends[0].at[i] = fflow_max(box->lower[i], extent->lower[i]);
        ends[1].at[i] = fflow_min(box->upper[i], extent->upper[i]);
    }
    for (int pair = 0; pair < 4 * dim * dim; ++pair) {
        int own = pair / 4 / dim, other = pair / 4 % dim;
        double level = ends[pair % 2].at[own], side = ends[pair / 2 % 2].at[other];
        if (own == other || ends[1].at[own] - ends[0].at[own] < thin ||
            level <= extent->lower[own] || level >= extent->upper[own] ||
            (side > extent->lower[other] && side < extent->upper[other]))
            continue;
        fflow_vec rim[2] = {ends[0], ends[1]};
        rim[0].at[own] = rim[1].at[own] = level;
        rim[0].at[other] = rim[1].at[other] = side;
        FFLOW_TRY(fflow_pieces_add(ctx, tips, rim, dim - 1, -1, 0));
    }
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_TIPS_H */

/* Where faults end in the rock. The pressure has a square-root singularity there. */
#ifndef FFLOW_MESH_TIPS_H
#define FFLOW_MESH_TIPS_H

#include "pieces.h"

/* Whether x, on a wall of a piece, is on another piece that carries on from it or that it ends on.
 * One that merely overlaps it does not count. */
static bool fflowi_is_joined(const fflowi_pieces *pieces, int item, const fflowi_plane *wall,
                             fflowi_vec x, double tolerance)
{
    fflowi_search search = fflowi_search_near(x, tolerance);
    fflowi_vec inside = fflowi_step(x, -1e-3 * pieces->items[item].width, wall->normal);
    fflowi_vec beyond = fflowi_between(inside, x, 2);
    for (int other; (other = fflowi_search_next(pieces->tree, &search)) >= 0;)
        if (other != item && fflowi_piece_distance(pieces, other, x) <= tolerance &&
            (fflowi_piece_distance(pieces, other, inside) > tolerance ||
             fflowi_piece_distance(pieces, other, beyond) <= tolerance))
            return true;
    return false;
}

/* Clips a segment to a box, and returns whether any of it is strictly inside. */
static bool fflowi_clip_to_box(fflowi_vec *ends, const fflow_box *box, double tolerance)
{
    double enter = 0, leave = 1;
    for (int i = 0; i < box->dim; ++i) {
        double start = ends[0].at[i], length = ends[1].at[i] - start;
        double low = box->lower[i] + tolerance - start, high = box->upper[i] - tolerance - start;
        if (length == 0 && (low > 0 || high < 0))
            return false;
        if (length != 0) {
            enter = fflowi_max(enter, fflowi_min(low / length, high / length));
            leave = fflowi_min(leave, fflowi_max(low / length, high / length));
        }
    }
    fflowi_vec first = ends[0];
    ends[0] = fflowi_between(first, ends[1], enter);
    ends[1] = fflowi_between(first, ends[1], leave);
    return enter < leave;
}

/* The tips of an indexed set, as a scratch set of points (2D) or segments (3D). */
static fflow_status fflowi_find_tips(fflow_context *ctx, const fflowi_pieces *pieces,
                                     const fflow_box *extent, fflowi_pieces **result)
{
    int dim = pieces->dim;
    fflowi_pieces *tips = *result = fflowi_pieces_create(ctx, dim);
    FFLOWI_NEED(tips);
    for (int item = 0; dim > 1 && item < pieces->count; ++item) {
        const fflowi_piece *piece = &pieces->items[item];
        const fflowi_plane *walls = pieces->walls + piece->first;
        double tolerance = fflowi_piece_tolerance(piece, extent);
        for (int k = 0; k < piece->count; ++k) {
            fflowi_vec ends[2] = {walls[k].point, walls[(k + dim - 2) % piece->count].point};
            bool is_inside = fflowi_clip_to_box(ends, extent, tolerance), is_free = false;
            for (int sample = 0; is_inside && sample < 2 * dim - 3; ++sample)
                is_free = is_free ||
                          !fflowi_is_joined(pieces, item, &walls[k],
                                            fflowi_between(ends[0], ends[1], 0.1 + 0.4 * sample),
                                            tolerance);
            if (is_free)
                FFLOWI_TRY(fflowi_pieces_add(ctx, tips, ends, dim - 1, piece->owner, 0));
        }
    }
    return FFLOW_OK;
}

/* A condition that ends in the middle of a side of the domain has the same singularity. Adds where
 * the sides of `box` meet those of `extent`, except across a box thinner than `thin`; but
 * with `keeps_inner`, across one of those too if it is clear of the sides. */
static fflow_status fflowi_add_patch_edges(fflow_context *ctx, fflowi_pieces *tips,
                                           const fflow_box *box, const fflow_box *extent,
                                           double thin, bool keeps_inner)
{
    int dim = extent->dim;
    fflowi_vec ends[2] = {{{0, 0, 0}}, {{0, 0, 0}}};
    for (int i = 0; i < dim; ++i) {
        ends[0].at[i] = fflowi_max(box->lower[i], extent->lower[i]);
        ends[1].at[i] = fflowi_min(box->upper[i], extent->upper[i]);
    }
    for (int pair = 0; pair < 4 * dim * dim; ++pair) {
        int own = pair / 4 / dim, other = pair / 4 % dim;
        double level = ends[pair % 2].at[own], side = ends[pair / 2 % 2].at[other];
        bool is_inner = keeps_inner && ends[0].at[own] > extent->lower[own] &&
                        ends[1].at[own] < extent->upper[own];
        if (own == other || (ends[1].at[own] - ends[0].at[own] < thin && !is_inner) ||
            level <= extent->lower[own] || level >= extent->upper[own] ||
            (side > extent->lower[other] && side < extent->upper[other]))
            continue;
        fflowi_vec edge[2] = {ends[0], ends[1]};
        edge[0].at[own] = edge[1].at[own] = level;
        edge[0].at[other] = edge[1].at[other] = side;
        FFLOWI_TRY(fflowi_pieces_add(ctx, tips, edge, dim - 1, -1, 0));
    }
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_TIPS_H */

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

/* The tips of an indexed set, as an indexed scratch set of points (2D) or segments (3D). */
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
    return fflow_pieces_index(ctx, tips, extent);
}

#endif /* FFLOW_MESH_TIPS_H */

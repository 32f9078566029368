/* Grading across a level tip in a thin domain. The flow turns within a thickness of the tip and
 * hardly changes along it, so round cells would be wasted there. The plan gets strips beside the
 * tip instead, and a box gets levels above and below it, each some times as wide as the last. */
#ifndef FFLOW_FLOW_MESHING_STRIPS_H
#define FFLOW_FLOW_MESHING_STRIPS_H

#include "hot_spots.h"
#include "plan.h"

#define FFLOWI_MAX_STRIPPED_TIPS 4
#define FFLOWI_STRIP_GROWTH 2.5

/* The first strip's width, or 0 if this tip is not long and level, or round cells will do. */
static double fflowi_strip_width(const fflowi_mesher *m, const fflowi_pieces *tips, int item,
                                 double tip_size)
{
    const fflowi_plane *ends = tips->walls + tips->items[item].first;
    double height = m->extent.upper[2] - m->extent.lower[2];
    if (tips->items[item].count < 2 || tips->items[item].width < m->size ||
        fabs(ends[0].point.at[2] - ends[1].point.at[2]) > height)
        return 0;
    double gap = fflowi_gap_at(m, fflowi_between(ends[0].point, ends[1].point, 0.5), height);
    return gap < tip_size ? fflowi_max(gap / 12, 1e-5 * m->size) : 0;
}

/* Adds a level to a box's, which run from the top down, unless one is within `room` of it. */
static void fflowi_insert_level(fflow_horizon *levels, int *count, double z, double room)
{
    int k = 0;
    while (k < *count && levels[k].level > z)
        ++k;
    if (k == 0 || k == *count || fflowi_min(levels[k - 1].level - z, z - levels[k].level) < room)
        return;
    memmove(levels + k + 1, levels + k, (size_t)((*count)++ - k) * sizeof *levels);
    levels[k].level = z;
}

/* Sets m->strips and the levels, as scratch. Of those tips, only the ends stay to be graded. */
static fflow_status fflowi_add_strips(fflow_context *ctx, fflowi_mesher *m, fflowi_pieces *tips,
                                      double tip_size)
{

    fflowi_pieces *lines = fflowi_pieces_create(ctx, 2);
    fflow_horizon *levels =
        FFLOWI_NEW(ctx, NULL, fflow_horizon, m->horizon_count + 30 * FFLOWI_MAX_STRIPPED_TIPS);
    FFLOWI_NEED(lines && levels);
    FFLOWI_COPY(levels, m->horizons, m->horizon_count);
    bool is_box = m->horizons != m->problem->horizons;
    for (int item = 0, count = 0; item < tips->count && count < FFLOWI_MAX_STRIPPED_TIPS; ++item) {
        double first = fflowi_strip_width(m, tips, item, tip_size), offset = 0;
        if (first == 0)
            continue;
        fflowi_vec ends[2] = {tips->walls[tips->items[item].first].point,
                              tips->walls[tips->items[item].first + 1].point};
        fflowi_vec across = fflowi_unit(fflowi_cross(fflowi_sub(ends[1], ends[0]), fflowi_axis(2)));
        for (int k = 1; fabs(offset) < m->size / 3; ++k) {
            fflowi_vec line[2] = {fflowi_between(ends[0], ends[1], -1e-3),
                                  fflowi_between(ends[1], ends[0], -1e-3)};
            for (int i = 0; i < 2; ++i) {
                line[i] = fflowi_step(line[i], offset, across);
                line[i].at[2] = 0;
            }
            FFLOWI_TRY(fflowi_pieces_add(ctx, lines, line, 2, FFLOWI_OPEN_SURFACE, 0));
            if (is_box)
                fflowi_insert_level(levels, &m->horizon_count,
                                    (ends[0].at[2] + ends[1].at[2]) / 2 + offset,
                                    fflowi_max(fabs(offset) / 4, 1e-3 * first));
            offset = k % 2 == 0 ? -offset : k == 1 ? first : -FFLOWI_STRIP_GROWTH * offset;
        }
        tips->items[item].count = 1;
        tips->items[item].width = 0;
        FFLOWI_TRY(fflowi_pieces_add(ctx, tips, &ends[1], 1, -1, 0));
        tips->items[tips->count - 1].width = 0;
        ++count;
    }
    if (lines->count == 0)
        return FFLOW_OK;

    m->horizons = is_box ? levels : m->horizons;
    m->strips = lines;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_STRIPS_H */

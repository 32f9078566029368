/* A box's lattice follows the planes that would otherwise be cut across much of it: the sides of
 * layers, and faults along the axes. The nearest even plane gives way to each, so that following
 * costs cells only where they are closer than the cells are. */
#ifndef FFLOW_FLOW_MESHING_LATTICE_H
#define FFLOW_FLOW_MESHING_LATTICE_H

#include "../../mesh/tips.h"
#include "mesher.h"
#if FFLOWI_HAS(ESTIMATE)
#include "hot_spots.h"
#endif

#define FFLOWI_MANY_LEVELS 10

typedef struct fflowi_levels {
    const fflow_box *box;
    int axis, count;
    double *at;
} fflowi_levels;

static fflow_status fflowi_add_level_at(fflow_context *ctx, fflowi_levels *l, double level)
{
    double lower = l->box->lower[l->axis], upper = l->box->upper[l->axis];
    FFLOWI_GROW(ctx, l->at, double, (size_t)l->count + 1);
    l->at[l->count] = level;
    l->count += fflowi_min(level - lower, upper - level) >
                1e-7 * (upper - lower) + 1e3 * fflowi_box_resolution(l->box);
    return FFLOW_OK;
}

/* The share of the box's section across the axis that a span covers. */
static double fflowi_covered_share(const fflowi_levels *l, const double *lower, const double *upper)
{
    double share = 1;
    for (int i = 0; i < l->box->dim; ++i)
        if (i != l->axis)
            share *= fflowi_max(fflowi_min(upper[i], l->box->upper[i]) -
                                    fflowi_max(lower[i], l->box->lower[i]),
                                0) /
                     (l->box->upper[i] - l->box->lower[i]);
    return share;
}

static fflow_status fflowi_list_levels(const fflowi_mesher *m, int least, fflowi_levels *l)
{
    for (int r = 0; r < m->problem->rock_count; ++r) {
        const fflow_box *box = &m->problem->rocks[r].box;
        for (int k = 0;
             k < 2 && box->dim && fflowi_covered_share(l, box->lower, box->upper) >= 0.25; ++k)
            FFLOWI_TRY(fflowi_add_level_at(m->ctx, l, (k ? box->upper : box->lower)[l->axis]));
    }
    for (int item = 0; m->cuts_faults && item < m->exact->count; ++item) {
        fflowi_span span = fflowi_piece_span(m->exact, item);
        if (span.lower.at[l->axis] == span.upper.at[l->axis] &&
            fflowi_covered_share(l, span.lower.at, span.upper.at) > 0.999)
            FFLOWI_TRY(fflowi_add_level_at(m->ctx, l, span.lower.at[l->axis]));
    }
    l->count = l->count < least ? 0 : l->count;
    if (m->sees_problem && m->extent.dim == 3)
        FFLOWI_TRY(
            FFLOWI_CALL(ESTIMATE, fflowi_add_graded_levels, m->ctx, m, l->axis, &l->at, &l->count));
    /* A boundary's box gets a plane only if one is to spare. */
    for (int k = 0; k < 2 * m->problem->boundary_count && k < 1000; ++k) {
        const fflow_box *box = &m->problem->boundaries[k / 2].box;
        double level = (k % 2 ? box->upper : box->lower)[l->axis], size = m->sizes[l->axis];
        bool is_spare = box->dim && fflowi_min(level - l->box->lower[l->axis],
                                               l->box->upper[l->axis] - level) > size / 2;
        for (int i = 0; is_spare && i < l->count; ++i)
            is_spare = fabs(level - l->at[i]) > 0.99 * size;
        if (is_spare)
            FFLOWI_TRY(fflowi_add_level_at(m->ctx, l, level));
    }
    return FFLOW_OK;
}

/* Sets one axis of the lattice, with scratch levels. */
static fflow_status fflowi_space_levels(fflow_context *ctx, const fflowi_levels *l,
                                        fflowi_lattice *lattice)
{
    int even_count = lattice->divisions[l->axis], count = 0;
    double lower = l->box->lower[l->axis], length = l->box->upper[l->axis] - lower;
    double *levels =
        FFLOWI_NEW_RAW(ctx, NULL, double, (size_t)even_count + 2 * (size_t)l->count + 3);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, NULL, uint64_t, l->count);
    int *order = FFLOWI_NEW_RAW(ctx, keys, int, l->count);
    FFLOWI_NEED(levels && keys && order);
    for (int i = 0; i < l->count; ++i)
        keys[i] = (uint64_t)((l->at[i] - lower) / length * 1e12);
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, l->count, order));
    levels[0] = lower;
    for (int i = 0; i <= l->count; ++i) {
        double from = levels[count], to = i < l->count ? l->at[order[i]] : l->box->upper[l->axis];
        double start = (from - lower) / length * even_count,
               end = (to - lower) / length * even_count;
        int steps =
            (int)fflowi_max(floor(end + 0.5) - floor(start + 0.5), ceil((end - start) / 1.5));
        if (i < l->count && to - from <= 1e-7 * length + 1e3 * fflowi_box_resolution(l->box))
            continue;
        for (int k = 1; k <= steps; ++k)
            levels[++count] = k == steps ? to : from + (to - from) * k / steps;
    }
    lattice->levels[l->axis] = levels;
    lattice->divisions[l->axis] = count;
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

static fflow_status fflowi_follow_planes(const fflowi_mesher *m, fflowi_lattice *lattice)
{
    /* Tips graded among a few thin bricks can take more cells than cuts do, and so more than a
     * fixed buffer was sized for. */
    fflowi_pieces *tips;
    FFLOWI_TRY(fflowi_find_tips(m->ctx, m->exact, &m->extent, &tips));
    bool is_plain = !m->sees_problem && !fflowi_has_layers(m->problem) &&
                    (m->extent.dim == 2 || m->extent.upper[2] - m->extent.lower[2] >= m->size);
    int least = is_plain && tips->count > 0 ? FFLOWI_MANY_LEVELS : 0;
    fflow_free(m->ctx, tips);
    for (int axis = 0; m->extent.dim > 1 && axis < m->extent.dim; ++axis) {
        fflowi_levels l = {&m->extent, axis, 0, FFLOWI_NEW_RAW(m->ctx, NULL, double, 1)};
        FFLOWI_NEED(l.at);
        FFLOWI_TRY(fflowi_list_levels(m, least, &l));
        if (l.count > 0)
            FFLOWI_TRY(fflowi_space_levels(m->ctx, &l, lattice));
        fflow_free(m->ctx, l.at);
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_LATTICE_H */

/* Grading that sees the problem: finer cells at wells, at tips that face a narrow gap, at small
 * faults and at the edges of small boundary boxes. */
#ifndef FFLOW_FLOW_MESHING_HOT_SPOTS_H
#define FFLOW_FLOW_MESHING_HOT_SPOTS_H

#include "../../mesh/tips.h"
#include "mesher.h"

#define FFLOWI_SPOT_CELLS 60000 /* about the most that wells, or tips in 3D, may add */

/* The distance from x to the nearest side of the box or other piece that it is not on. */
static double fflowi_gap_at(const fflowi_mesher *m, fflowi_vec x, double reach)
{
    double touch = 1e-8 * fflowi_box_diagonal(&m->extent) + 4 * fflowi_box_resolution(&m->extent);
    fflowi_search search = fflowi_search_near(x, reach);
    for (int k = 0; k < 2 * m->extent.dim; ++k) {
        double distance = fabs(x.at[k / 2] - (k % 2 ? m->extent.upper : m->extent.lower)[k / 2]);
        reach = distance > touch ? fflowi_min(reach, distance) : reach;
    }
    for (int item; (item = fflowi_search_next(m->exact->tree, &search)) >= 0;) {
        double distance = fflowi_piece_distance(m->exact, item, x);
        reach = fflowi_min(reach, distance > touch ? distance : m->exact->items[item].width);
    }
    return reach;
}

/* In a thin box, the flow turns within a thickness of a level tip and hardly changes along it, so
 * round cells would be wasted there. If the tip runs along an axis, the lattice is graded across it
 * instead. Returns the first spacing, or 0 for any other tip. */
static double fflowi_spacing_across(const fflowi_mesher *m, const fflowi_pieces *tips, int item)
{
    fflowi_span span = fflowi_piece_span(tips, item);
    fflowi_vec extent = fflowi_sub(span.upper, span.lower);
    if (m->problem->mesh || m->problem->horizon_count || tips->dim < 3 || m->exact->count > 2 ||
        m->surfaces || m->problem->tip_size > 0 || extent.at[2] > 0 ||
        (extent.at[0] > 0) == (extent.at[1] > 0) || tips->items[item].width < 2 * m->size)
        return 0;
    double gap = fflowi_gap_at(m, fflowi_between(span.lower, span.upper, 0.5), m->size);
    return gap < m->size / 16 ? fflowi_max(gap / 40, 5e-5 * m->size) : 0;
}

/* Appends the levels along an axis for such tips. */
static fflow_status fflowi_add_graded_levels(fflow_context *ctx, const fflowi_mesher *m, int axis,
                                             double **levels, int *count)
{
    fflowi_pieces *tips;
    FFLOWI_TRY(fflowi_find_tips(ctx, m->exact, &m->extent, &tips));
    for (int item = 0; item < tips->count; ++item) {
        fflowi_span span = fflowi_piece_span(tips, item);
        double first = fflowi_spacing_across(m, tips, item), offset = 0;
        for (int k = 1;
             first > 0 && span.lower.at[axis] == span.upper.at[axis] && offset < m->sizes[axis] / 2;
             ++k) {
            double level = span.lower.at[axis] + offset;
            bool has_room = fflowi_min(level - m->extent.lower[axis],
                                       m->extent.upper[axis] - level) > fabs(offset) / 5;
            for (int i = 0; i < *count; ++i)
                has_room &= fabs(level - (*levels)[i]) > fabs(offset) / 5;
            FFLOWI_GROW(ctx, *levels, double, (size_t)*count + 1);
            (*levels)[*count] = level;
            *count += has_room;
            offset = k % 2 == 0 ? -offset : k == 1 ? first : -1.6 * offset;
        }
    }
    fflow_free(ctx, tips);
    return FFLOW_OK;
}

static double fflowi_narrowest_patch_at(const fflowi_mesher *m, fflowi_vec x, double width)
{
    for (int b = 0; b < m->problem->boundary_count && m->problem->boundary_count < 1000; ++b) {
        const fflow_box *box = &m->problem->boundaries[b].box;
        for (int i = 0; i < box->dim && fflowi_box_holds(box, x, 1e-9 * width); ++i)
            if (box->lower[i] > m->extent.lower[i] && box->upper[i] < m->extent.upper[i] &&
                box->upper[i] > box->lower[i])
                width = fflowi_min(width, box->upper[i] - box->lower[i]);
    }
    return width;
}

static fflow_status fflowi_add_source_spots(fflow_context *ctx, const fflowi_mesher *m,
                                            fflowi_pieces *tips)
{
    const fflow_problem *problem = m->problem;
    int dim = m->extent.dim;
    /* A point takes about 100 cells in 2D, and 2,000 in 3D, for each halving. */
    double halvings = fflowi_min(
        dim == 3 ? 5 : 10,
        floor(FFLOWI_SPOT_CELLS / ((dim == 3 ? 2000.0 : 100.0) * (problem->well_count + 1e-9))));
    for (int w = 0; dim > 1 && w < problem->well_count; ++w) {
        fflowi_vec x = fflowi_vec_load(dim, problem->wells[w].at);
        if (fflowi_is_bore(&problem->wells[w]))
            continue;
        FFLOWI_TRY(fflowi_pieces_add(ctx, tips, &x, 1, -1, 0));
        tips->items[tips->count - 1].cell_size = ldexp(m->cell_size, -(int)halvings);
    }
    return FFLOW_OK;
}

/* Gives each tip its own cell size, and adds the wells. Lowers *size to the least of them. */
static fflow_status fflowi_add_hot_spots(fflow_context *ctx, const fflowi_mesher *m,
                                         fflowi_pieces *tips, double *size)
{
    int dim = m->extent.dim;
    double usual = *size, across = dim == 3 ? 4 : 32, length = 0;
    for (int item = 0; item < tips->count; ++item)
        if (tips->items[item].owner >= 0 && fflowi_spacing_across(m, tips, item) > 0) {
            tips->items[item].count = 1; /* the lattice has seen to it */
            tips->items[item].width = 0;
            tips->items[item].cell_size = DBL_MAX;
        }
    for (int pass = 0; pass < 2; ++pass)
        for (int item = 0; item < tips->count; ++item) {
            fflowi_piece *tip = &tips->items[item];
            if (tip->cell_size == DBL_MAX)
                continue;
            fflowi_vec x = fflowi_between(tip->plane.point,
                                          tips->walls[tip->first + tip->count - 1].point, 0.5);
            if (pass == 0)
                tip->cell_size =
                    fflowi_narrowest_patch_at(m, x, fflowi_gap_at(m, x, across * usual)) / across;
            /* A line of tips takes some hundreds of cells for each of its own. */
            length += pass == 0 && dim == 3 && tip->cell_size < 0.9 * usual ? tip->width : 0;
            if (pass == 1)
                tip->cell_size =
                    fflowi_min(fflowi_max(tip->cell_size, 400 * length / FFLOWI_SPOT_CELLS), usual);
        }
    FFLOWI_TRY(fflowi_add_source_spots(ctx, m, tips));
    for (int item = 0; item < tips->count; ++item)
        *size = fflowi_min(*size, tips->items[item].cell_size);
    *size = fflowi_min(usual, fflowi_max(*size, 1e-8 * fflowi_box_diagonal(&m->extent) +
                                                    1e3 * fflowi_box_resolution(&m->extent)));
    return FFLOW_OK;
}

/* Adds the sides of the boundaries' boxes to be cut. A box that only just takes in a side of the
 * domain means that side, and not a thin strip of its neighbours. */
static fflow_status fflowi_add_boundary_boxes(fflow_context *ctx, const fflowi_mesher *m, int owner,
                                              fflowi_pieces *pieces)
{
    for (int b = 0; b < m->problem->boundary_count; ++b) {
        fflow_box box = m->problem->boundaries[b].box, within = m->extent;
        for (int i = 0; i < box.dim; ++i) {
            double depth = fflowi_min(m->cell_size, within.upper[i] - within.lower[i]) / 2;
            if (box.lower[i] <= within.lower[i] && box.upper[i] < within.lower[i] + depth / 2)
                box.upper[i] = within.upper[i] = within.lower[i] + depth;
            else if (box.upper[i] >= within.upper[i] && box.lower[i] > within.upper[i] - depth / 2)
                box.lower[i] = within.lower[i] = within.upper[i] - depth;
        }
        if (box.dim > 1)
            FFLOWI_TRY(fflowi_pieces_add_box(ctx, pieces, &box, &within, owner));
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_HOT_SPOTS_H */

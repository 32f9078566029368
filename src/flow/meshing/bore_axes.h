/* The size of the cells at each bore. Its pressure does not depend on them in uniform rock, but
 * they must show what is near: a fault, another rock, the end of a screen. */
#ifndef FFLOW_FLOW_MESHING_BORE_AXES_H
#define FFLOW_FLOW_MESHING_BORE_AXES_H

#include "../model/bores.h"
#include "wishes.h"

#define FFLOWI_BORE_CELLS 40000 /* about the most that the bores may add to a small mesh */
#define FFLOWI_PLAN_CELLS 100   /* that a point takes for each halving, in 2D or in plan */
#define FFLOWI_COLUMN_HALVINGS 6

static double fflowi_finest_size(const fflowi_mesher *m)
{
    return 1e-8 * fflowi_box_diagonal(&m->extent) + 1e3 * fflowi_box_resolution(&m->extent);
}

/* Roughly the cells over each one of the plan. */
static double fflowi_column_cells(const fflowi_mesher *m)
{
    const fflow_problem *problem = m->problem;
    int last = problem->horizon_count - 1;
    if (last < 0)
        return m->extent.dim == 2
                   ? 1
                   : 3 * ceil((m->extent.upper[2] - m->extent.lower[2]) / m->sizes[2]);
    if (problem->sizes[2] == 0)
        return 3.0 * last;
    return 3 * (last + fflowi_max(fabs(problem->horizons[0].level - problem->horizons[last].level) /
                                      problem->sizes[2],
                                  4));
}

/* Asks for cells as small as their radii at the upright bores, and where those are few and in 2D,
 * for gentle grading. The pieces are scratch. */
static fflow_status fflowi_wish_for_bores(const fflowi_mesher *m, fflowi_wishes *wishes)
{
    const fflow_problem *problem = m->problem;
    fflowi_pieces *points = fflowi_pieces_create(m->ctx, 2);
    fflow_box extent = m->extent;
    FFLOWI_NEED(points);
    FFLOWI_TRY(fflowi_check_bores(m->ctx, problem, NULL));
    for (int w = 0; problem->wells && w < problem->well_count; ++w) {
        fflowi_vec x = fflowi_vec_load(2, problem->wells[w].at);
        if (!fflowi_is_bore(&problem->wells[w]) || problem->wells[w].screen.points)
            continue;
        FFLOWI_TRY(fflowi_pieces_add(m->ctx, points, &x, 1, 0, 0));
        points->items[points->count - 1].cell_size = problem->wells[w].radius;
    }
    if (points->count == 0 || !fflowi_grades_wells_in_plan(problem))
        return FFLOW_OK;
    bool is_plane = fflowi_problem_dim(problem) == 2;
    double size = m->cell_size > 0 ? m->cell_size : fflowi_box_diagonal(&extent) / 16,
           halvings =
               FFLOWI_BORE_CELLS / (FFLOWI_PLAN_CELLS * fflowi_column_cells(m) * points->count);
    extent.dim = 2;
    FFLOWI_TRY(fflowi_pieces_index(m->ctx, points, &extent));
    int depth = (int)fflowi_min(fflowi_max(halvings, 2), is_plane ? 20 : FFLOWI_COLUMN_HALVINGS);
    fflowi_focus focus = {points, fflowi_max(ldexp(size, -depth), fflowi_finest_size(m)),
                          is_plane && halvings > 40 ? FFLOWI_GRADING(2) / 2 : 0, 4 * size};
    wishes->foci[wishes->count++] = focus;
    return FFLOW_OK;
}

/* Adds a bore's axis in space, and its ends if it has a screen. Each piece gets the size that it
 * wants: a few cells along a screen and across a thin domain, and less at an end. */
static fflow_status fflowi_add_bore_axis(const fflowi_mesher *m, const fflow_well *well,
                                         fflowi_pieces *axes)
{
    const fflow_shape *screen = &well->screen;
    int first = axes->count;
    fflowi_vec ends[2] = {fflowi_vec_of(well->at[0], well->at[1], m->extent.upper[2]),
                          fflowi_vec_of(well->at[0], well->at[1], m->extent.lower[2])};
    double height = ends[0].at[2] - ends[1].at[2], length = screen->points ? 0 : DBL_MAX;
    if (!screen->points)
        FFLOWI_TRY(fflowi_pieces_add(m->ctx, axes, ends, 2, 0, 0));
    const double *x = screen->points;
    for (int part = 0; screen->points && part < fflowi_part_count(screen, 3); ++part)
        for (int k = 0, count = fflowi_part_size(screen, 3, part); k < count; ++k, x += 3) {
            ends[0] = ends[1];
            ends[1] = fflowi_vec_load(3, x);
            if (k > 0) {
                length += fflowi_norm(fflowi_sub(ends[0], ends[1]));
                FFLOWI_TRY(fflowi_pieces_add(m->ctx, axes, ends, 2, 0, 0));
            }
            if (k == 0 || k == count - 1)
                FFLOWI_TRY(fflowi_pieces_add(m->ctx, axes, ends + 1, 1, 0, 0));
        }
    double size = fflowi_min(fflowi_min(m->cell_size / 4, length / 8), height / 2);
    for (fflowi_piece *p = axes->items + first; p < axes->items + axes->count; ++p)
        p->cell_size = fflowi_max(well->radius, p->count == 1 ? size / 4 : size);
    return FFLOW_OK;
}

/* Roughly the cells that grading the axes adds, if none is finer than `least`. In space a point
 * takes 1,000 for each halving, and a line 200 for each cell along it. */
static double fflowi_bore_cell_count(const fflowi_mesher *m, const fflowi_pieces *axes,
                                     double least)
{
    const fflowi_topology *topology = m->domain->topology;
    fflowi_vec stretch = fflowi_stretch_of(topology, 1);
    double sum = 0;
    stretch.at[2] = m->plan ? 0 : stretch.at[2];
    for (const fflowi_piece *p = axes->items; p < axes->items + axes->count; ++p) {
        fflowi_vec way = fflowi_sub(axes->walls[p->first + p->count - 1].point, p->plane.point);
        double ratio = m->cell_size / fflowi_min(fflowi_max(least, p->cell_size), m->cell_size);
        if (p->count == 1)
            sum += log(ratio) / log(2) * (m->plan ? FFLOWI_PLAN_CELLS : 1000);
        sum += fflowi_norm(fflowi_stretched(way, stretch)) / m->cell_size * (ratio - 1) *
               (m->plan ? 30 : 200);
    }
    return m->plan ? sum * topology->mesh.cell_count / m->plan->mesh.cell_count : sum;
}

/* The scratch axes of the bores that are not graded in plan, and the least size that they can
 * afford. */
static fflow_status fflowi_size_bore_axes(const fflowi_mesher *m, fflowi_pieces **result,
                                          double *least)
{
    const fflow_problem *problem = m->problem;
    fflowi_pieces *axes = *result = fflowi_pieces_create(m->ctx, m->extent.dim);
    FFLOWI_NEED(axes);
    bool is_in_plan = fflowi_grades_wells_in_plan(problem);
    for (const fflow_well *w = problem->wells; w < problem->wells + problem->well_count; ++w)
        if (fflowi_is_bore(w) && (w->screen.points || !is_in_plan))
            FFLOWI_TRY(fflowi_add_bore_axis(m, w, axes));
    double budget = FFLOWI_BORE_CELLS + m->domain->topology->mesh.cell_count / 4.0,
           finest = DBL_MAX;
    for (int item = 0; item < axes->count; ++item)
        finest = fflowi_min(finest, axes->items[item].cell_size);
    finest = fflowi_max(finest, fflowi_finest_size(m));
    for (*least = m->cell_size / 2;
         *least > finest && fflowi_bore_cell_count(m, axes, *least / 2) < budget;)
        *least /= 2;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_BORE_AXES_H */

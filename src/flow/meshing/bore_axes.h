/* The size of the cells at each bore. Its pressure does not depend on them in uniform rock, but
 * they must show what is near: a fault, another rock, the end of a screen. */
#ifndef FFLOW_FLOW_MESHING_BORE_AXES_H
#define FFLOW_FLOW_MESHING_BORE_AXES_H

#include "../model/bores.h"
#include "mesher.h"

#define FFLOWI_BORE_CELLS 40000 /* about the most that the bores may add */

/* Adds a bore's axis, in pieces with the least size that is of use there. */
static fflow_status fflowi_add_bore_axis(const fflowi_mesher *m, const fflow_well *well,
                                         fflowi_pieces *axes)
{
    const fflow_shape *screen = &well->screen;
    int first = axes->count, dim = m->extent.dim;
    fflowi_vec ends[] = {fflowi_vec_load(2, well->at), fflowi_vec_load(2, well->at)};
    ends[0].at[2] = dim == 3 ? m->extent.upper[2] : 0;
    ends[1].at[2] = dim == 3 ? m->extent.lower[2] : 0;
    if (!screen->points)
        FFLOWI_TRY(fflowi_pieces_add(m->ctx, axes, ends, dim - 1, 0, 0));
    const double *x = screen->points;
    for (int part = 0; screen->points && part < fflowi_part_count(screen, 3); ++part)
        for (int k = 0, count = fflowi_part_size(screen, 3, part); k < count; ++k, x += 3) {
            ends[0] = ends[1];
            ends[1] = fflowi_vec_load(3, x);
            if (k > 0)
                FFLOWI_TRY(fflowi_pieces_add(m->ctx, axes, ends, 2, 0, 0));
            if (k == 0 || k == count - 1)
                FFLOWI_TRY(fflowi_pieces_add(m->ctx, axes, ends + 1, 1, 0, 0));
        }
    for (int item = first; item < axes->count; ++item)
        axes->items[item].cell_size = well->radius;
    return FFLOW_OK;
}

/* Roughly the cells that grading to `size` on the axes adds. In plan, a point takes 100 for each
 * halving; in space it takes 2,000, and a line 300 for each cell along it. */
static double fflowi_bore_cell_count(const fflowi_mesher *m, const fflowi_pieces *axes, double size)
{
    const fflowi_topology *topology = m->domain->topology;
    fflowi_vec stretch = fflowi_stretch_of(topology, 1);
    double halvings = log(m->cell_size / size) / log(2), sum = 0;
    bool is_plane = m->plan || axes->dim == 2;
    stretch.at[2] = is_plane ? 0 : stretch.at[2];
    for (const fflowi_piece *p = axes->items; p < axes->items + axes->count; ++p) {
        fflowi_vec way = fflowi_sub(axes->walls[p->first + p->count - 1].point, p->plane.point);
        double length = fflowi_norm(fflowi_stretched(way, stretch));
        sum += (length == 0) * halvings * (is_plane ? 100 : 2000) +
               length * (1 / size - 1 / m->cell_size) * (is_plane ? 30 : 300);
    }
    return m->plan ? sum * topology->mesh.cell_count / m->plan->mesh.cell_count : sum;
}

/* The size that an axis wants in 3D: a few cells along a screen, and across a thin domain. A
 * screen's ends want less, and so does a column, where that is cheap. */
static double fflowi_wanted_size(const fflowi_mesher *m, const fflowi_pieces *axes, int item,
                                 double shortest)
{
    if (axes->dim == 2)
        return ldexp(m->cell_size, -20);
    double height = m->extent.upper[2] - m->extent.lower[2];
    double size = fflowi_min(fflowi_min(m->cell_size / 4, shortest / 8), height / 2);
    return axes->items[item].count == 1 && !m->plan ? size / 4 : size;
}

/* The scratch axes with their sizes, and the least of those. */
static fflow_status fflowi_size_bore_axes(const fflowi_mesher *m, fflowi_pieces **result,
                                          double *least)
{
    const fflow_problem *problem = m->problem;
    fflowi_pieces *axes = *result = fflowi_pieces_create(m->ctx, m->extent.dim);
    FFLOWI_NEED(axes);
    FFLOWI_TRY(fflowi_check_bores(m->ctx, problem, NULL));
    double shortest = DBL_MAX, affordable = m->cell_size;
    for (const fflow_well *well = problem->wells; well < problem->wells + problem->well_count;
         ++well) {
        int first = axes->count;
        double length = 0;
        if (fflowi_is_bore(well))
            FFLOWI_TRY(fflowi_add_bore_axis(m, well, axes));
        for (int item = first; item < axes->count; ++item)
            length += axes->items[item].count == 2 ? axes->items[item].width : 0;
        shortest = well->screen.points ? fflowi_min(shortest, length) : shortest;
    }
    double finest =
               1e-8 * fflowi_box_diagonal(&m->extent) + 1e3 * fflowi_box_resolution(&m->extent),
           budget = FFLOWI_BORE_CELLS + m->domain->topology->mesh.cell_count / 4.0;
    while (affordable > 2 * finest && fflowi_bore_cell_count(m, axes, affordable / 2) < budget)
        affordable /= 2;
    *least = DBL_MAX;
    for (int item = 0; item < axes->count; ++item) {
        fflowi_piece *p = &axes->items[item];
        double allowed = p->count == 1 && axes->dim == 3 && !m->plan ? affordable / 4 : affordable;
        p->cell_size = fflowi_max(fflowi_max(p->cell_size, allowed),
                                  fflowi_wanted_size(m, axes, item, shortest));
        *least = fflowi_min(*least, p->cell_size);
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_BORE_AXES_H */

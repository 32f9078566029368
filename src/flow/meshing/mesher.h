/* What the steps of meshing share. meshing.h runs them. */
#ifndef FFLOW_FLOW_MESHING_MESHER_H
#define FFLOW_FLOW_MESHING_MESHER_H

#include "../../mesh/box.h"
#include "../../mesh/cut.h"
#include "../../mesh/shape.h"
#include "../model/domain.h"

typedef struct fflowi_mesher {
    fflow_context *ctx;
    const fflow_problem *problem;
    fflowi_domain *domain;
    bool cuts_faults;
    bool sees_problem; /* see hot_spots.h */
    fflow_box extent;
    double sizes[FFLOW_MAX_DIM],
        size;             /* along each axis, and the largest; 0 for a given mesh's own */
    double cell_size;     /* `size`, or the mean of a given mesh */
    fflowi_pieces *exact; /* the faults that are cut in exactly */
    struct fflowi_surfaces *surfaces; /* the others; NULL if there are none */
    bool is_approximate;
    /* If the mesh is of very flat cells in columns: the plan that they stand on, and their levels.
     */
    fflowi_topology *plan;
    const fflow_horizon *horizons;
    int horizon_count;

} fflowi_mesher;

static fflowi_drawing fflowi_drawing_of(const fflow_shape *shape, int dim, const char *name,
                                        const void *subject)
{
    fflowi_drawing drawing = {shape, dim, name, subject};
    return drawing;
}

/* A box's default size is a sixteenth of its longest side. Curved horizons are sampled just once,
 * and so three times as finely. */
static double fflowi_choose_sizes(const fflow_problem *problem, const fflow_box *box, double *sizes)
{
    int divisions = 16;
    for (int h = 0; problem->horizons && h < problem->horizon_count; ++h)
        divisions = problem->horizons[h].values || problem->horizons[h].at ? 48 : divisions;
    double size =
        problem->size > 0 || problem->mesh ? problem->size : 1 / (divisions * fflowi_z_scale(box));
    double largest = 0;
    for (int i = 0; i < box->dim && i < FFLOW_MAX_DIM; ++i) {
        sizes[i] = problem->sizes[i] > 0 ? problem->sizes[i] : size;
        largest = fflowi_max(largest, sizes[i]);
    }
    return largest;
}

/* Refuses a size that could only end at the cell limit or in rounding, before any work is done. A
 * set of this measure and dimension takes at least measure / size^dimension cells. */
static fflow_status fflowi_check_size(fflow_context *ctx, const fflow_box *extent, const char *name,
                                      double size, double measure, int dimension)
{
    if (size == 0)
        return FFLOW_OK;
    FFLOWI_TRY(fflowi_check_cell_count(ctx, ceil(measure / pow(size, dimension))));
    if (size < 1e-10 * fflowi_box_diagonal(extent) + 100 * fflowi_box_resolution(extent))
        return FFLOWI_REJECT(ctx, NULL,
                             "a %s of %g is too small to tell apart from the coordinates' rounding",
                             name, size);
    return FFLOW_OK;
}

/* Refuses what can be refused before anything is allocated. */
static fflow_status fflowi_check_sizes(fflow_context *ctx, const fflow_problem *problem)
{
    const fflow_mesh *mesh = problem->mesh;
    double sizes[FFLOW_MAX_DIM];
    fflowi_lattice lattice;
    if (mesh && mesh->internal == mesh)
        return fflowi_check_size(ctx, &mesh->extent, "size", problem->size, mesh->measure,
                                 mesh->dim);
    if (!problem->box.dim)
        return FFLOW_OK;
    fflowi_choose_sizes(problem, &problem->box, sizes);
    return fflowi_divide_box(ctx, &problem->box, sizes, &lattice);
}

/* The measure of the pieces that lie wholly in a box. */
static double fflowi_measure_within(const fflowi_pieces *pieces, const fflow_box *box)
{
    double sum = 0;
    for (int item = 0; item < pieces->count; ++item) {
        const fflowi_piece *piece = &pieces->items[item];
        const fflowi_plane *walls = pieces->walls + piece->first;
        fflowi_span span = fflowi_piece_span(pieces, item);
        double perimeter = 0;
        for (int k = 0; k < piece->count; ++k)
            perimeter +=
                fflowi_norm(fflowi_sub(walls[k].point, walls[(k + 1) % piece->count].point));
        if (fflowi_box_holds(box, span.lower, 0) && fflowi_box_holds(box, span.upper, 0))
            sum += piece->count > 2 ? piece->width * perimeter / 4 : perimeter / 2;
    }
    return sum;
}

#endif /* FFLOW_FLOW_MESHING_MESHER_H */

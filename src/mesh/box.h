/* A box cut into bricks, and each brick into dim! simplices around its diagonal (Kuhn). */
#ifndef FFLOW_MESH_BOX_H
#define FFLOW_MESH_BOX_H

#include "create.h"

/* The planes between the bricks. */
typedef struct fflowi_lattice {
    const fflow_box *box;
    int divisions[FFLOW_MAX_DIM];
    const double *levels[FFLOW_MAX_DIM]; /* [divisions + 1], or NULL for even ones */
} fflowi_lattice;

static double fflowi_lattice_level(const fflowi_lattice *lattice, int axis, int index)
{
    double lower = lattice->box->lower[axis], upper = lattice->box->upper[axis];
    if (lattice->levels[axis])
        return lattice->levels[axis][index];
    return index == lattice->divisions[axis]
               ? upper
               : lower + (upper - lower) * index / lattice->divisions[axis];
}

static void fflowi_box_vertices(const fflowi_lattice *lattice, double *x)
{
    int at[3];
    for (at[2] = 0; at[2] <= lattice->divisions[2]; ++at[2])
        for (at[1] = 0; at[1] <= lattice->divisions[1]; ++at[1])
            for (at[0] = 0; at[0] <= lattice->divisions[0]; ++at[0])
                for (int i = 0; i < lattice->box->dim && i < FFLOW_MAX_DIM; ++i)
                    *x++ = fflowi_lattice_level(lattice, i, at[i]);
}

/* Each simplex is a path from the brick's first corner to its last, taking the axes in some order.
 * Odd orders have their last two corners swapped, to keep the measure positive. */
static int *fflowi_brick_cells(int dim, int first, const int *strides, int *cells)
{
    static const unsigned char orders[6][3] = {{0, 1, 2}, {1, 0, 2}, {1, 2, 0},
                                               {2, 1, 0}, {2, 0, 1}, {0, 2, 1}};
    for (int path = 0; path < (dim == 3 ? 6 : dim); ++path, cells += dim + 1) {
        cells[0] = first;
        for (int k = 0; k < dim; ++k)
            cells[k + 1] = cells[k] + strides[orders[path][k]];
        if (path % 2 == 1) {
            int last = cells[dim];
            cells[dim] = cells[dim - 1];
            cells[dim - 1] = last;
        }
    }
    return cells;
}

/* An even lattice, with a size for each axis. */
static fflow_status fflowi_divide_box(fflow_context *ctx, const fflow_box *box, const double *sizes,
                                      fflowi_lattice *lattice)
{
    double total = 1;
    FFLOWI_CLEAR(*lattice);
    lattice->box = box;
    for (int i = 0; i < box->dim && i < FFLOW_MAX_DIM; ++i) {
        double length = box->upper[i] - box->lower[i];
        /* A quotient that is whole but for rounding is not rounded up. */
        double count = fmax(ceil((length - fflowi_box_resolution(box)) / sizes[i]), 1);
        total *= count * (i + 1);
        lattice->divisions[i] = (int)fflowi_min(count, INT_MAX);
        if (!(length > 1e3 * fflowi_box_resolution(box)))
            return FFLOWI_REJECT(ctx, NULL, "the box from %P to %P has no extent along %S",
                                 box->dim, box->lower, box->dim, box->upper, 1, &"xyz"[i]);
    }
    return fflowi_check_cell_count(ctx, total);
}

/* A scratch mesh, not yet connected. */
static fflow_status fflowi_topology_box(fflow_context *ctx, const fflowi_lattice *lattice,
                                        fflowi_topology **result)
{
    const fflow_box *box = lattice->box;
    const int *n = lattice->divisions;
    double cell_count = n[0] * fmax(2.0 * n[1], 1) * fmax(3.0 * n[2], 1);
    FFLOWI_TRY(fflowi_check_cell_count(ctx, cell_count));
    int strides[FFLOW_MAX_DIM] = {1, n[0] + 1, (n[0] + 1) * (n[1] + 1)};
    fflow_mesh like;
    FFLOWI_CLEAR(like);
    like.dim = box->dim;
    like.internal = NULL; /* for gcc, which loses sight of the clearing */
    fflowi_topology *topology = *result =
        fflowi_topology_allocate(ctx, &like, strides[2] * (n[2] + 1), (int)cell_count, 0);
    FFLOWI_NEED(topology);
    topology->mesh.used_vertex_count = topology->mesh.vertex_count;
    topology->mesh.extent = fflowi_box_empty(box->dim);
    fflowi_box_include(&topology->mesh.extent, fflowi_vec_load(box->dim, box->lower));
    fflowi_box_include(&topology->mesh.extent, fflowi_vec_load(box->dim, box->upper));
    fflowi_box_vertices(lattice, topology->vertices);
    int *cells = topology->cells;
    for (int k = 0; k == 0 || k < n[2]; ++k)
        for (int j = 0; j == 0 || j < n[1]; ++j)
            for (int i = 0; i < n[0]; ++i)
                cells = fflowi_brick_cells(box->dim, i + j * strides[1] + k * strides[2], strides,
                                           cells);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_BOX_H */

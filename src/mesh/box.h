/* A box cut into bricks, and each brick into dim! simplices around its diagonal (Kuhn). */
#ifndef FFLOW_MESH_BOX_H
#define FFLOW_MESH_BOX_H

#include "create.h"

static void fflowi_box_vertices(const fflow_box *box, const int *divisions, double *x)
{
    int at[3];
    for (at[2] = 0; at[2] <= divisions[2]; ++at[2])
        for (at[1] = 0; at[1] <= divisions[1]; ++at[1])
            for (at[0] = 0; at[0] <= divisions[0]; ++at[0])
                for (int i = 0; i < box->dim && i < FFLOW_MAX_DIM; ++i)
                    *x++ = at[i] == divisions[i] ? box->upper[i]
                                                 : box->lower[i] + (box->upper[i] - box->lower[i]) *
                                                                       at[i] / divisions[i];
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

static fflow_status fflowi_box_divisions(fflow_context *ctx, const fflow_box *box, double size,
                                         int *divisions, int *cell_count)
{
    double counts[FFLOW_MAX_DIM] = {0, 0, 0}, total = 1;
    for (int i = 0; i < box->dim; ++i) {
        double length = box->upper[i] - box->lower[i];
        /* A quotient that is whole but for rounding is not rounded up. */
        counts[i] = fmax(ceil((length - fflowi_box_resolution(box)) / size), 1);
        total *= counts[i] * (i + 1);
        if (!(length > 1e3 * fflowi_box_resolution(box)))
            return FFLOWI_REJECT(ctx, NULL, "the box from %P to %P has no extent along %S",
                                 box->dim, box->lower, box->dim, box->upper, 1, &"xyz"[i]);
    }
    FFLOWI_TRY(fflowi_check_cell_count(ctx, total));
    for (int i = 0; i < FFLOW_MAX_DIM; ++i)
        divisions[i] = (int)counts[i];
    *cell_count = (int)total;
    return FFLOW_OK;
}

/* A scratch mesh, not yet connected. */
static fflow_status fflowi_topology_box(fflow_context *ctx, const fflow_box *box, double size,
                                        fflowi_topology **result)
{
    int n[FFLOW_MAX_DIM], cell_count;
    FFLOWI_TRY(fflowi_box_divisions(ctx, box, size, n, &cell_count));
    int strides[FFLOW_MAX_DIM] = {1, n[0] + 1, (n[0] + 1) * (n[1] + 1)};
    fflow_mesh like;
    FFLOWI_CLEAR(like);
    like.dim = box->dim;
    fflowi_topology *topology = *result =
        fflowi_topology_allocate(ctx, &like, strides[2] * (n[2] + 1), cell_count, 0);
    if (!topology)
        return FFLOW_OUT_OF_MEMORY;
    topology->mesh.extent = fflowi_box_empty(box->dim);
    fflowi_box_include(&topology->mesh.extent, fflowi_vec_load(box->dim, box->lower));
    fflowi_box_include(&topology->mesh.extent, fflowi_vec_load(box->dim, box->upper));
    fflowi_box_vertices(box, n, topology->vertices);
    int *cells = topology->cells;
    for (int k = 0; k == 0 || k < n[2]; ++k)
        for (int j = 0; j == 0 || j < n[1]; ++j)
            for (int i = 0; i < n[0]; ++i)
                cells = fflowi_brick_cells(box->dim, i + j * strides[1] + k * strides[2], strides,
                                           cells);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_BOX_H */

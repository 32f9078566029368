/* The cell matrix of equations.h, tuned for a cell with one unknown at each corner or on each side.
 * Each function is compiled once for each dimension, so that its loops unroll. */
#ifndef FFLOW_FLOW_COUPLINGS_H
#define FFLOW_FLOW_COUPLINGS_H

#include "../../sparse/csr_simd.h"
#include "space.h"

typedef struct fflowi_couplings {
    double of[FFLOWI_MAX_CORNERS][FFLOWI_MAX_CORNERS]; /* off the diagonal */
} fflowi_couplings;

/* factor |cell| grad lambda_m . K grad lambda_n. The factor is 1 for P1, and dim^2 for RT0. */
FFLOWI_INLINE void fflowi_couple_cell(const fflowi_model *model, int dim, int cell, double factor,
                                      fflowi_couplings *c)
{
    const fflow_mesh *mesh = model->mesh;
    fflowi_simplex s =
        fflowi_simplex_gather(dim, mesh->vertices, FFLOWI_ROW(mesh->cells, cell, dim + 1), dim + 1);
    fflowi_vec gradients[FFLOWI_MAX_CORNERS], fluxes[FFLOWI_MAX_CORNERS];
    factor *= fflowi_simplex_gradients(&s, gradients);
    if (model->components == 1 && !model->overrides) {
        FFLOWI_UNROLL
        for (int m = 1; m <= dim; ++m)
            fluxes[m] = fflowi_scale(factor * model->mobilities[cell], gradients[m]);
    } else {
        fflowi_tensor mobility = fflowi_mobility(model, cell);
        FFLOWI_UNROLL
        for (int m = 1; m <= dim; ++m)
            fluxes[m] = fflowi_scale(factor, fflowi_apply(&mobility, gradients[m]));
    }
    FFLOWI_UNROLL
    for (int m = 1; m <= dim; ++m) {
        FFLOWI_UNROLL
        for (int n = 0; n < m; ++n)
            c->of[m][n] = c->of[n][m] = fflowi_dot(fluxes[m], gradients[n]);
    }
}

/* Adds a cell to those of `rows` in the lower triangle. Returns false, having done nothing, if it
 * has an interface or a fixed unknown. */
FFLOWI_INLINE bool fflowi_add_plain_cell(const fflowi_model *model, const fflowi_space *space,
                                         int dim, int cell, fflowi_chunk rows, const fflow_csr *a)
{
    int unknowns[FFLOWI_MAX_CORNERS];
    unsigned highest = 0;
    FFLOWI_UNROLL
    for (int k = 0; k <= dim; ++k) {
        unknowns[k] = fflowi_unknown_at(space, cell * (dim + 1) + k);
        highest = (unsigned)unknowns[k] > highest ? (unsigned)unknowns[k] : highest;
    }
    if (highest >= (unsigned)space->free_count)
        return false;
    fflowi_couplings c;
    fflowi_couple_cell(model, dim, cell,
                       fflowi_element_of(space, cell)->number_faces ? dim * dim : 1, &c);
    FFLOWI_UNROLL
    for (int m = 1; m <= dim; ++m) {
        FFLOWI_UNROLL
        for (int n = 0; n < m; ++n) {
            int row = fflowi_greater(unknowns[m], unknowns[n]);
            if (fflowi_is_in_chunk(rows, row))
                a->values[fflowi_csr_seek(a, row, fflowi_lesser(unknowns[m], unknowns[n]))] +=
                    c.of[m][n];
        }
    }
    return true;
}

FFLOWI_INLINE bool fflowi_add_cell_quickly(const fflowi_model *model, const fflowi_space *space,
                                           int cell, fflowi_chunk rows, const fflow_csr *a)
{
    return model->mesh->dim == 3
               ? fflowi_add_plain_cell(model, space, 3, cell, rows, a)
               : model->mesh->dim == 2 && fflowi_add_plain_cell(model, space, 2, cell, rows, a);
}

#endif /* FFLOW_FLOW_COUPLINGS_H */

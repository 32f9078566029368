/* The P1 element: an unknown at each corner's node, with the basis function lambda_k. */
#ifndef FFLOW_FLOW_P1_H
#define FFLOW_FLOW_P1_H

#include "space.h"

static int fflowi_p1_trace(const fflowi_space *space, int side, int *unknowns)
{
    for (int i = 0; i < space->mesh->dim; ++i)
        unknowns[i] = fflowi_corner_unknown(space, fflowi_side_entry(space->mesh, side, i));
    return space->mesh->dim;
}

static void fflowi_p1_basis(const fflowi_space *space, int cell, fflowi_basis *basis)
{
    int count = basis->count = space->mesh->dim + 1;
    for (int k = 0; k < count; ++k)
        basis->unknowns[k] = fflowi_corner_unknown(space, cell * count + k);
}

static void fflowi_p1_corner_values(const fflowi_space *space, int cell, const double *x,
                                    double *values)
{
    for (int k = 0, count = space->mesh->dim + 1; k < count; ++k)
        values[k] = x[fflowi_corner_unknown(space, cell * count + k)];
}

static void fflowi_p1_load(const fflowi_space *space, int cell, double amount,
                           const double *weights, double *load)
{
    for (int k = 0, count = space->mesh->dim + 1; k < count; ++k)
        load[fflowi_corner_unknown(space, cell * count + k)] += amount * weights[k];
}

static const fflowi_finite_element fflowi_p1 = {
    NULL, fflowi_p1_trace, fflowi_p1_basis, fflowi_p1_corner_values, fflowi_p1_load, NULL};

#endif /* FFLOW_FLOW_P1_H */

/* The box that a mesh, or anything else, lies in. */
#ifndef FFLOW_MESH_EXTENT_H
#define FFLOW_MESH_EXTENT_H

#include "simplex.h"

static double fflowi_box_diagonal(const fflow_box *box)
{
    return fflowi_norm(
        fflowi_sub(fflowi_vec_load(box->dim, box->upper), fflowi_vec_load(box->dim, box->lower)));
}

/* A length that the rounding of coordinates in this box cannot reach. */
static double fflowi_box_resolution(const fflow_box *box)
{
    double largest = 0;
    for (int i = 0; i < box->dim; ++i)
        largest = fflowi_max(largest, fflowi_max(fabs(box->lower[i]), fabs(box->upper[i])));
    return 8 * DBL_EPSILON * largest;
}

static bool fflowi_box_holds(const fflow_box *box, fflowi_vec x, double slack)
{
    for (int i = 0; i < box->dim; ++i)
        if (!(x.at[i] >= box->lower[i] - slack && x.at[i] <= box->upper[i] + slack))
            return false;
    return true;
}

static inline fflow_box fflowi_box_stretched(fflow_box box, fflowi_vec stretch)
{
    for (int i = 0; i < 3; ++i) {
        box.lower[i] *= stretch.at[i];
        box.upper[i] *= stretch.at[i];
    }
    return box;
}

static fflow_box fflowi_box_empty(int dim)
{
    fflow_box box = {dim, {0, 0, 0}, {0, 0, 0}};
    for (int i = 0; i < dim; ++i) {
        box.lower[i] = DBL_MAX;
        box.upper[i] = -DBL_MAX;
    }
    return box;
}

static inline void fflowi_box_include(fflow_box *box, fflowi_vec x)
{
    for (int i = 0; i < 3; ++i) {
        box->lower[i] = fflowi_min(box->lower[i], x.at[i]);
        box->upper[i] = fflowi_max(box->upper[i], x.at[i]);
    }
}

#endif /* FFLOW_MESH_EXTENT_H */

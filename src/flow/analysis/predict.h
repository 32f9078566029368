/* Refinement that aims at the goal. A bisection halves a cell and leaves the share q = 2^(-2 / dim)
 * of its squared error. The fewest cells for a given error all end with the same error, `level`, so
 * a cell of error e is bisected log(e / level) / log(2 / q) times. */
#ifndef FFLOW_FLOW_ANALYSIS_PREDICT_H
#define FFLOW_FLOW_ANALYSIS_PREDICT_H

#include "../../mesh/topology.h"

#define FFLOWI_MAX_DEPTH 4
#define FFLOWI_BINS 144 /* of the errors, eight to a power of two, down from the largest */

typedef struct fflowi_forecast {
    double cells[FFLOWI_BINS], errors[FFLOWI_BINS]; /* as shares of all */
    int dim;
} fflowi_forecast;

static int fflowi_error_bin(double error, double largest)
{
    int exponent;
    double fraction = frexp(error / largest, &exponent); /* from 1/2 to 1 */
    int bin = 8 * (1 - exponent) - (int)(16 * fraction - 8);
    return error > 0 && bin < FFLOWI_BINS ? bin : FFLOWI_BINS - 1;
}

/* The depth for a bin, when those from `level` on are left alone. */
static int fflowi_depth_of(int dim, int bin, int level)
{
    int depth = bin >= level ? 0 : 1 + (level - 1 - bin) * dim / (8 * (dim + 2));
    return depth < FFLOWI_MAX_DEPTH ? depth : FFLOWI_MAX_DEPTH;
}

/* The factor on the cells at a level, and in *left, that on the error. Neighbours are bisected too,
 * to keep the mesh conforming, and in 3D that about squares the growth. */
static double fflowi_growth_at(const fflowi_forecast *f, int level, double *left)
{
    double growth = 0;
    *left = 0;
    for (int bin = 0; bin < FFLOWI_BINS; ++bin) {
        int depth = fflowi_depth_of(f->dim, bin, level);
        growth += ldexp(f->cells[bin], depth);
        *left += f->errors[bin] * pow(2, -2.0 * depth / f->dim);
    }
    *left = pow(*left, f->dim == 3 ? 1.12 : 0.92);
    return pow(growth, f->dim == 3 ? 1.9 : 1.15);
}

/* The level that brings the error down by `excess`. If that is far, the step stops well short, so
 * that the next can aim. Returns 0 if the error lies in so few cells that q does not hold. */
static int fflowi_choose_level(const fflowi_forecast *f, double excess, double most_growth)
{
    double left = 1, growth = 1, cells = 0;
    int level = 0;
    for (double error = 0; error < 0.5; ++level) {
        error += f->errors[level];
        cells += f->cells[level];
    }
    if (cells < 0.05)
        return 0;
    for (level = 0; level + 1 < FFLOWI_BINS && left * excess > 0.9;)
        growth = fflowi_growth_at(f, ++level, &left);
    if (growth > 4)
        most_growth = fflowi_min(most_growth, fflowi_min(4, growth / 2.5));
    while (level > 0 && growth > most_growth)
        growth = fflowi_growth_at(f, --level, &left);
    return level;
}

/* Replaces depths[cells]. Returns false if no forecast can be made. */
FFLOWI_NOT_INLINE bool fflowi_predict_depths(const fflow_mesh *mesh, const double *errors,
                                             double excess, double most_growth,
                                             unsigned char *depths)
{
    fflowi_forecast f;
    double largest = 0, total = 0;
    FFLOWI_CLEAR(f);
    f.dim = mesh->dim;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        largest = fflowi_max(largest, errors[cell]);
        total += errors[cell];
    }
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        int bin = fflowi_error_bin(errors[cell], largest);
        f.cells[bin] += 1.0 / mesh->cell_count;
        f.errors[bin] += errors[cell] / total;
    }
    int level = total > 0 ? fflowi_choose_level(&f, excess, most_growth) : 0;
    for (int cell = 0; level > 0 && cell < mesh->cell_count; ++cell)
        depths[cell] =
            (unsigned char)fflowi_depth_of(f.dim, fflowi_error_bin(errors[cell], largest), level);
    return level > 0;
}

#endif /* FFLOW_FLOW_ANALYSIS_PREDICT_H */

/* The geometry of one segment, triangle or tetrahedron. */
#ifndef FFLOW_MESH_SIMPLEX_H
#define FFLOW_MESH_SIMPLEX_H

#include "../base/dense.h"

typedef struct fflowi_simplex {
    int count; /* dim + 1 corners for a cell, dim for a face */
    fflowi_vec corner[FFLOWI_MAX_CORNERS];
} fflowi_simplex;

/* Unused corners repeat the first. */
FFLOWI_INLINE fflowi_simplex fflowi_simplex_gather(int dim, const double *vertices,
                                                   const int *corners, int count)
{
    fflowi_simplex s;
    s.count = count;
    FFLOWI_UNROLL
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        s.corner[k] = fflowi_vec_load(dim, FFLOWI_ROW(vertices, corners[k < count ? k : 0], dim));
    return s;
}

/* Axis by axis. */
static inline fflowi_vec fflowi_stretched(fflowi_vec x, fflowi_vec stretch)
{
    return fflowi_vec_of(x.at[0] * stretch.at[0], x.at[1] * stretch.at[1], x.at[2] * stretch.at[2]);
}

FFLOWI_INLINE fflowi_simplex fflowi_simplex_stretched(fflowi_simplex s, fflowi_vec stretch)
{
    FFLOWI_UNROLL
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        s.corner[k] = fflowi_stretched(s.corner[k], stretch);
    return s;
}

/* The edge from corner 0 to corner k, or a unit axis where the cell has no such corner. */
FFLOWI_INLINE fflowi_vec fflowi_simplex_edge(const fflowi_simplex *s, int k)
{
    return k < s->count ? fflowi_sub(s->corner[k], s->corner[0]) : fflowi_axis(k - 1);
}

/* a x b, without the cancellation that nearly parallel vectors suffer. */
static fflowi_vec fflowi_careful_cross(fflowi_vec a, fflowi_vec b)
{
    double squared = fflowi_dot(a, a);
    return fflowi_cross(a, squared > 0 ? fflowi_step(b, -fflowi_dot(a, b) / squared, a) : b);
}

/* The cross products of the edges from corner 0 in turn, and their determinant. A needle's would be
 * lost to rounding in the plain formula. */
FFLOWI_INLINE double fflowi_simplex_cofactors(const fflowi_simplex *s, fflowi_vec *cofactors)
{
    fflowi_vec a = fflowi_simplex_edge(s, 1), b = fflowi_simplex_edge(s, 2),
               c = fflowi_simplex_edge(s, 3);
    cofactors[0] = fflowi_cross(b, c);
    cofactors[1] = fflowi_cross(c, a);
    cofactors[2] = fflowi_cross(a, b);
    double determinant = fflowi_dot(a, cofactors[0]);
    if (determinant * determinant > 1e-12 * fflowi_dot(a, a) * fflowi_dot(b, b) * fflowi_dot(c, c))
        return determinant;
    cofactors[0] = fflowi_careful_cross(b, c);
    cofactors[1] = fflowi_careful_cross(c, a);
    cofactors[2] = fflowi_careful_cross(a, b);
    return fflowi_dot(a, cofactors[0]);
}

static inline double fflowi_simplex_factor(const fflowi_simplex *s)
{
    return s->count == 4 ? 1.0 / 6 : s->count == 3 ? 0.5 : 1;
}

/* A cell's signed measure. */
FFLOWI_INLINE double fflowi_simplex_volume(const fflowi_simplex *s)
{
    fflowi_vec cofactors[FFLOW_MAX_DIM];
    return fflowi_simplex_cofactors(s, cofactors) * fflowi_simplex_factor(s);
}

/* The gradients of a cell's barycentric coordinates. Returns its measure. */
FFLOWI_INLINE double fflowi_simplex_gradients(const fflowi_simplex *s, fflowi_vec *gradient)
{
    fflowi_vec cofactors[FFLOW_MAX_DIM];
    double determinant = fflowi_simplex_cofactors(s, cofactors), inverse = 1 / determinant;
    gradient[1] = fflowi_scale(inverse, cofactors[0]);
    gradient[2] = fflowi_scale(s->count > 2 ? inverse : 0, cofactors[1]);
    gradient[3] = fflowi_scale(s->count > 3 ? inverse : 0, cofactors[2]);
    gradient[0] = fflowi_sub(fflowi_sub(fflowi_scale(-1, gradient[1]), gradient[2]), gradient[3]);
    return fabs(determinant) * fflowi_simplex_factor(s);
}

/* A face's normal times its measure: +x in 1D, the direction turned clockwise in 2D, and by the
 * right-hand rule in 3D. */
static fflowi_vec fflowi_simplex_normal(const fflowi_simplex *face)
{
    if (face->count == 1)
        return fflowi_axis(0);
    fflowi_vec first = fflowi_simplex_edge(face, 1);
    if (face->count == 2)
        return fflowi_vec_of(first.at[1], -first.at[0], 0);
    return fflowi_scale(0.5, fflowi_careful_cross(first, fflowi_simplex_edge(face, 2)));
}

static fflowi_vec fflowi_simplex_point(const fflowi_simplex *s, const double *weights)
{
    fflowi_vec offset = fflowi_vec_of(0, 0, 0);
    for (int k = 1; k < s->count; ++k)
        /* NOLINTNEXTLINE(*CallAndMessage): there is a weight for each corner */
        offset = fflowi_step(offset, weights[k], fflowi_sub(s->corner[k], s->corner[0]));
    return fflowi_step(s->corner[0], 1, offset);
}

static fflowi_vec fflowi_simplex_centre(const fflowi_simplex *s)
{
    double w = 1.0 / s->count, weights[FFLOWI_MAX_CORNERS] = {w, w, w, w};
    return fflowi_simplex_point(s, weights);
}

/* The barycentric coordinates of x in a cell. Returns the smallest, which is negative outside. */
static double fflowi_simplex_weights(const fflowi_simplex *s, fflowi_vec x, double *weights)
{
    fflowi_vec gradient[FFLOWI_MAX_CORNERS];
    fflowi_simplex_gradients(s, gradient);
    double smallest = 1;
    for (int k = 0; k < s->count; ++k) {
        weights[k] = fflowi_dot(gradient[k], fflowi_sub(x, s->corner[k ? 0 : 1]));
        smallest = fflowi_min(smallest, weights[k]);
    }
    return smallest;
}

/* The square of the longest edge's length. */
FFLOWI_INLINE double fflowi_simplex_longest(const fflowi_simplex *s)
{
    double longest = 0;
    FFLOWI_UNROLL
    for (int i = 1; i < FFLOWI_MAX_CORNERS; ++i) {
        FFLOWI_UNROLL
        for (int j = 0; j < i; ++j)
            longest = fflowi_max(longest, fflowi_distance_squared(s->corner[i], s->corner[j]));
    }
    return longest;
}

FFLOWI_INLINE double fflowi_simplex_diameter(const fflowi_simplex *s)
{
    return sqrt(fflowi_simplex_longest(s));
}

/* A cell's smallest height. */
static double fflowi_simplex_thickness(const fflowi_simplex *s)
{
    fflowi_vec gradients[FFLOWI_MAX_CORNERS];
    double steepest = 0;
    if (!(fflowi_simplex_gradients(s, gradients) > 0))
        return 0;
    for (int k = 0; k < FFLOWI_MAX_CORNERS; ++k)
        steepest = fflowi_max(steepest, fflowi_dot(gradients[k], gradients[k]));
    return 1 / sqrt(steepest);
}

static double fflowi_simplex_aspect(const fflowi_simplex *s)
{
    return fflowi_simplex_diameter(s) / fflowi_simplex_thickness(s);
}

/* A cell's signed measure over its diameter to the power dim: near 0 for a sliver. */
FFLOWI_INLINE double fflowi_simplex_quality(const fflowi_simplex *s)
{
    double diameter = fflowi_simplex_diameter(s);
    double power = diameter * (s->count > 2 ? diameter : 1) * (s->count > 3 ? diameter : 1);
    return diameter > 0 ? fflowi_simplex_volume(s) / power : 0;
}

#endif /* FFLOW_MESH_SIMPLEX_H */

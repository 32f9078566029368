/* The geometry of one segment, triangle or tetrahedron. */
#ifndef FFLOW_MESH_SIMPLEX_H
#define FFLOW_MESH_SIMPLEX_H

#include "../base/dense.h"

typedef struct fflow_simplex {
    int count; /* dim + 1 corners for a cell, dim for a face */
    fflow_vec corner[FFLOW_MAX_CORNERS];
} fflow_simplex;

/* Unused corners repeat the first. */
FFLOW_INLINE fflow_simplex fflow_simplex_gather(int dim, const double *vertices, const int *corners,
                                                int count)
{
    fflow_simplex s;
    s.count = count;
    s.corner[0] = fflow_vec_load(dim, FFLOW_ROW(vertices, corners[0], dim));
    s.corner[1] = fflow_vec_load(dim, FFLOW_ROW(vertices, corners[count > 1 ? 1 : 0], dim));
    s.corner[2] = fflow_vec_load(dim, FFLOW_ROW(vertices, corners[count > 2 ? 2 : 0], dim));
    s.corner[3] = fflow_vec_load(dim, FFLOW_ROW(vertices, corners[count > 3 ? 3 : 0], dim));
    return s;
}

/* The edge from corner 0 to corner k, or a unit axis where the cell has no such corner. */
FFLOW_INLINE fflow_vec fflow_simplex_edge(const fflow_simplex *s, int k)
{
    return k < s->count ? fflow_sub(s->corner[k], s->corner[0]) : fflow_axis(k - 1);
}

/* a x b, without the cancellation that nearly parallel vectors suffer. */
static fflow_vec fflow_careful_cross(fflow_vec a, fflow_vec b)
{
    double squared = fflow_dot(a, a);
    return fflow_cross(a, squared > 0 ? fflow_step(b, -fflow_dot(a, b) / squared, a) : b);
}

/* The cross products of the edges from corner 0 in turn, and their determinant. A needle's would be
 * lost to rounding in the plain formula. */
FFLOW_INLINE double fflow_simplex_cofactors(const fflow_simplex *s, fflow_vec *cofactors)
{
    fflow_vec a = fflow_simplex_edge(s, 1), b = fflow_simplex_edge(s, 2),
              c = fflow_simplex_edge(s, 3);
    cofactors[0] = fflow_cross(b, c);
    cofactors[1] = fflow_cross(c, a);
    cofactors[2] = fflow_cross(a, b);
    double determinant = fflow_dot(a, cofactors[0]);
    if (determinant * determinant > 1e-12 * fflow_dot(a, a) * fflow_dot(b, b) * fflow_dot(c, c))
        return determinant;
    cofactors[0] = fflow_careful_cross(b, c);
    cofactors[1] = fflow_careful_cross(c, a);
    cofactors[2] = fflow_careful_cross(a, b);
    return fflow_dot(a, cofactors[0]);
}

static inline double fflow_simplex_factor(const fflow_simplex *s)
{
    return s->count == 4 ? 1.0 / 6 : s->count == 3 ? 0.5 : 1;
}

/* A cell's signed measure. */
FFLOW_INLINE double fflow_simplex_volume(const fflow_simplex *s)
{
    fflow_vec cofactors[FFLOW_MAX_DIM];
    return fflow_simplex_cofactors(s, cofactors) * fflow_simplex_factor(s);
}

/* The gradients of a cell's barycentric coordinates. Returns its measure. */
FFLOW_INLINE double fflow_simplex_gradients(const fflow_simplex *s, fflow_vec *gradient)
{
    fflow_vec cofactors[FFLOW_MAX_DIM];
    double determinant = fflow_simplex_cofactors(s, cofactors), inverse = 1 / determinant;
    gradient[1] = fflow_scale(inverse, cofactors[0]);
    gradient[2] = fflow_scale(s->count > 2 ? inverse : 0, cofactors[1]);
    gradient[3] = fflow_scale(s->count > 3 ? inverse : 0, cofactors[2]);
    gradient[0] = fflow_sub(fflow_sub(fflow_scale(-1, gradient[1]), gradient[2]), gradient[3]);
    return fabs(determinant) * fflow_simplex_factor(s);
}

/* A face's normal times its measure: +x in 1D, the direction turned clockwise in 2D, and by the
 * right-hand rule in 3D. */
static fflow_vec fflow_simplex_normal(const fflow_simplex *face)
{
    if (face->count == 1)
        return fflow_axis(0);
    fflow_vec first = fflow_simplex_edge(face, 1);
    if (face->count == 2)
        return fflow_vec_of(first.at[1], -first.at[0], 0);
    return fflow_scale(0.5, fflow_careful_cross(first, fflow_simplex_edge(face, 2)));
}

static fflow_vec fflow_simplex_point(const fflow_simplex *s, const double *weights)
{
    fflow_vec offset = fflow_vec_of(0, 0, 0);
    for (int k = 1; k < s->count; ++k)
        /* NOLINTNEXTLINE(*CallAndMessage): there is a weight for each corner */
        offset = fflow_step(offset, weights[k], fflow_sub(s->corner[k], s->corner[0]));
    return fflow_step(s->corner[0], 1, offset);
}

static fflow_vec fflow_simplex_centre(const fflow_simplex *s)
{
    double w = 1.0 / s->count, weights[FFLOW_MAX_CORNERS] = {w, w, w, w};
    return fflow_simplex_point(s, weights);
}

/* The barycentric coordinates of x in a cell. Returns the smallest, which is negative outside. */
static double fflow_simplex_weights(const fflow_simplex *s, fflow_vec x, double *weights)
{
    fflow_vec gradient[FFLOW_MAX_CORNERS];
    fflow_simplex_gradients(s, gradient);
    double smallest = 1;
    for (int k = 0; k < s->count; ++k) {
        weights[k] = fflow_dot(gradient[k], fflow_sub(x, s->corner[k ? 0 : 1]));
        smallest = fflow_min(smallest, weights[k]);
    }
    return smallest;
}

/* The longest edge's length. */
FFLOW_INLINE double fflow_simplex_diameter(const fflow_simplex *s)
{
    const fflow_vec *c = s->corner;
    double first =
        fflow_max(fflow_distance_squared(c[0], c[1]), fflow_distance_squared(c[2], c[3]));
    double second =
        fflow_max(fflow_distance_squared(c[0], c[2]), fflow_distance_squared(c[1], c[3]));
    double third =
        fflow_max(fflow_distance_squared(c[0], c[3]), fflow_distance_squared(c[1], c[2]));
    return sqrt(fflow_max(first, fflow_max(second, third)));
}

/* A cell's smallest height. */
static double fflow_simplex_thickness(const fflow_simplex *s)
{
    fflow_vec gradients[FFLOW_MAX_CORNERS];
    double steepest = 0;
    if (!(fflow_simplex_gradients(s, gradients) > 0))
        return 0;
    for (int k = 0; k < FFLOW_MAX_CORNERS; ++k)
        steepest = fflow_max(steepest, fflow_dot(gradients[k], gradients[k]));
    return 1 / sqrt(steepest);
}

static double fflow_simplex_aspect(const fflow_simplex *s)
{
    return fflow_simplex_diameter(s) / fflow_simplex_thickness(s);
}

/* A cell's signed measure over its diameter to the power dim: near 0 for a sliver. */
FFLOW_INLINE double fflow_simplex_quality(const fflow_simplex *s)
{
    double diameter = fflow_simplex_diameter(s), power = diameter;
    for (int k = 2; k < s->count; ++k)
        power *= diameter;
    return diameter > 0 ? fflow_simplex_volume(s) / power : 0;
}

#endif /* FFLOW_MESH_SIMPLEX_H */

/* Small vectors and matrices. */
#ifndef FFLOW_BASE_DENSE_H
#define FFLOW_BASE_DENSE_H

#include "common.h"

/* A point or direction. Components beyond the mesh's dimension are zero, so one set of formulas
 * serves 1D, 2D and 3D. */
typedef struct fflowi_vec {
    double at[3];
} fflowi_vec;

typedef struct fflowi_tensor {
    fflowi_vec row[3];
} fflowi_tensor;

static inline fflowi_vec fflowi_vec_of(double x, double y, double z)
{
    fflowi_vec v = {{x, y, z}};
    return v;
}

static inline fflowi_vec fflowi_vec_load(int dim, const double *x)
{
    return fflowi_vec_of(x[0], dim > 1 ? x[1] : 0, dim > 2 ? x[2] : 0);
}

/* For the caller's arrays. A compiler that knows their length, but not dim, would warn of
 * fflowi_vec_load and fflowi_vec_store. */
static inline fflowi_vec fflowi_vec_copy(int dim, const double *x)
{
    fflowi_vec v = {{0, 0, 0}};
    FFLOWI_COPY(v.at, x, dim);
    return v;
}

static inline void fflowi_vec_store(int dim, fflowi_vec v, double *x)
{
    x[0] = v.at[0];
    if (dim > 1)
        x[1] = v.at[1];
    if (dim > 2)
        x[2] = v.at[2];
}

static inline fflowi_vec fflowi_axis(int axis)
{
    return fflowi_vec_of(axis == 0, axis == 1, axis == 2);
}

static inline fflowi_vec fflowi_sub(fflowi_vec a, fflowi_vec b)
{
    return fflowi_vec_of(a.at[0] - b.at[0], a.at[1] - b.at[1], a.at[2] - b.at[2]);
}

static inline fflowi_vec fflowi_scale(double s, fflowi_vec a)
{
    return fflowi_vec_of(s * a.at[0], s * a.at[1], s * a.at[2]);
}

/* a + s b */
static inline fflowi_vec fflowi_step(fflowi_vec a, double s, fflowi_vec b)
{
    return fflowi_vec_of(a.at[0] + s * b.at[0], a.at[1] + s * b.at[1], a.at[2] + s * b.at[2]);
}

/* a + t (b - a) */
static inline fflowi_vec fflowi_between(fflowi_vec a, fflowi_vec b, double t)
{
    return fflowi_step(a, t, fflowi_sub(b, a));
}

static inline double fflowi_dot(fflowi_vec a, fflowi_vec b)
{
    return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}

static inline fflowi_vec fflowi_cross(fflowi_vec a, fflowi_vec b)
{
    return fflowi_vec_of(a.at[1] * b.at[2] - a.at[2] * b.at[1],
                         a.at[2] * b.at[0] - a.at[0] * b.at[2],
                         a.at[0] * b.at[1] - a.at[1] * b.at[0]);
}

static inline double fflowi_norm(fflowi_vec a)
{
    return sqrt(fflowi_dot(a, a));
}

static inline double fflowi_distance_squared(fflowi_vec a, fflowi_vec b)
{
    fflowi_vec d = fflowi_sub(a, b);
    return fflowi_dot(d, d);
}

/* The zero vector stays zero. */
static inline fflowi_vec fflowi_unit(fflowi_vec a)
{
    double length = fflowi_norm(a);
    return length > 0 ? fflowi_scale(1 / length, a) : a;
}

static inline fflowi_tensor fflowi_isotropic(double s)
{
    fflowi_tensor t = {{{{s, 0, 0}}, {{0, s, 0}}, {{0, 0, s}}}};
    return t;
}

static inline fflowi_vec fflowi_apply(const fflowi_tensor *t, fflowi_vec a)
{
    return fflowi_vec_of(fflowi_dot(t->row[0], a), fflowi_dot(t->row[1], a),
                         fflowi_dot(t->row[2], a));
}

/* a . t a */
static inline double fflowi_quadratic(const fflowi_tensor *t, fflowi_vec a)
{
    return fflowi_dot(a, fflowi_apply(t, a));
}

/* t += s a a^T */
static inline void fflowi_add_outer(fflowi_tensor *t, double s, fflowi_vec a)
{
    for (int i = 0; i < 3; ++i)
        t->row[i] = fflowi_step(t->row[i], s * a.at[i], a);
}

/* a = L L^T, in place in the lower triangle of a[n * n], with 1 / L_ii on the diagonal. A pivot
 * lost to rounding is stored as 0, which leaves that unknown out. Returns whether none was. */
static bool fflowi_cholesky(int n, double *a)
{
    bool is_definite = true;
    for (int i = 0; i < n; ++i) {
        double *row = FFLOWI_ROW(a, i, n);
        for (int j = 0; j <= i; ++j) {
            const double *other = FFLOWI_ROW(a, j, n);
            double sum = row[j];
            for (int k = 0; k < j; ++k)
                sum -= row[k] * other[k];
            if (j < i)
                row[j] = sum * other[j];
            else
                row[i] = sum > 1e-14 * fabs(row[i]) ? 1 / sqrt(sum) : 0;
        }
        is_definite = is_definite && row[i] > 0;
    }
    return is_definite;
}

static void fflowi_cholesky_solve(int n, const double *factor, double *x)
{
    for (int i = 0; i < n; ++i) {
        const double *row = FFLOWI_ROW(factor, i, n);
        double sum = x[i];
        for (int k = 0; k < i; ++k)
            sum -= row[k] * x[k];
        x[i] = sum * row[i];
    }
    for (int i = n - 1; i >= 0; --i) {
        const double *row = FFLOWI_ROW(factor, i, n);
        double value = x[i] *= row[i];
        for (int k = 0; k < i; ++k)
            x[k] -= row[k] * value;
    }
}

/* The inverse of a symmetric positive definite tensor. */
static fflowi_tensor fflowi_inverse(const fflowi_tensor *t)
{
    double factor[9];
    fflowi_tensor inverse = fflowi_isotropic(1);
    for (int i = 0; i < 3; ++i)
        fflowi_vec_store(3, t->row[i], FFLOWI_ROW(factor, i, 3));
    fflowi_cholesky(3, factor);
    for (int i = 0; i < 3; ++i)
        fflowi_cholesky_solve(3, factor, inverse.row[i].at);
    return inverse;
}

/* (k^-1 + s r)^-1: a conductivity in series with a resistivity. */
static fflowi_tensor fflowi_in_series(const fflowi_tensor *k, double s, const fflowi_tensor *r)
{
    fflowi_tensor sum = fflowi_inverse(k);
    for (int i = 0; i < 3; ++i)
        sum.row[i] = fflowi_step(sum.row[i], s, r->row[i]);
    return fflowi_inverse(&sum);
}

#endif /* FFLOW_BASE_DENSE_H */

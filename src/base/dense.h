/* Small vectors and matrices. */
#ifndef FFLOW_BASE_DENSE_H
#define FFLOW_BASE_DENSE_H

#include "common.h"

/* A point or direction. Components beyond the mesh's dimension are zero, so one set of formulas
 * serves 1D, 2D and 3D. */
typedef struct fflow_vec {
    double at[3];
} fflow_vec;

typedef struct fflow_tensor {
    fflow_vec row[3];
} fflow_tensor;

static inline fflow_vec fflow_vec_of(double x, double y, double z)
{
    fflow_vec v = {{x, y, z}};
    return v;
}

static inline fflow_vec fflow_vec_load(int dim, const double *x)
{
    return fflow_vec_of(x[0], dim > 1 ? x[1] : 0, dim > 2 ? x[2] : 0);
}

/* For the caller's arrays. A compiler that knows their length, but not dim, would warn of
 * fflow_vec_load and fflow_vec_store. */
static inline fflow_vec fflow_vec_copy(int dim, const double *x)
{
    fflow_vec v = {{0, 0, 0}};
    FFLOW_COPY(v.at, x, dim);
    return v;
}

static inline void fflow_vec_store(int dim, fflow_vec v, double *x)
{
    x[0] = v.at[0];
    if (dim > 1)
        x[1] = v.at[1];
    if (dim > 2)
        x[2] = v.at[2];
}

static inline fflow_vec fflow_axis(int axis)
{
    return fflow_vec_of(axis == 0, axis == 1, axis == 2);
}

static inline fflow_vec fflow_sub(fflow_vec a, fflow_vec b)
{
    return fflow_vec_of(a.at[0] - b.at[0], a.at[1] - b.at[1], a.at[2] - b.at[2]);
}

static inline fflow_vec fflow_scale(double s, fflow_vec a)
{
    return fflow_vec_of(s * a.at[0], s * a.at[1], s * a.at[2]);
}

/* a + s b */
static inline fflow_vec fflow_step(fflow_vec a, double s, fflow_vec b)
{
    return fflow_vec_of(a.at[0] + s * b.at[0], a.at[1] + s * b.at[1], a.at[2] + s * b.at[2]);
}

/* a + t (b - a) */
static inline fflow_vec fflow_between(fflow_vec a, fflow_vec b, double t)
{
    return fflow_step(a, t, fflow_sub(b, a));
}

static inline double fflow_dot(fflow_vec a, fflow_vec b)
{
    return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}

static inline fflow_vec fflow_cross(fflow_vec a, fflow_vec b)
{
    return fflow_vec_of(a.at[1] * b.at[2] - a.at[2] * b.at[1],
                        a.at[2] * b.at[0] - a.at[0] * b.at[2],
                        a.at[0] * b.at[1] - a.at[1] * b.at[0]);
}

static inline double fflow_norm(fflow_vec a)
{
    return sqrt(fflow_dot(a, a));
}

static inline double fflow_distance_squared(fflow_vec a, fflow_vec b)
{
    fflow_vec d = fflow_sub(a, b);
    return fflow_dot(d, d);
}

/* The zero vector stays zero. */
static inline fflow_vec fflow_unit(fflow_vec a)
{
    double length = fflow_norm(a);
    return length > 0 ? fflow_scale(1 / length, a) : a;
}

static inline fflow_tensor fflow_isotropic(double s)
{
    fflow_tensor t = {{{{s, 0, 0}}, {{0, s, 0}}, {{0, 0, s}}}};
    return t;
}

static inline fflow_vec fflow_apply(const fflow_tensor *t, fflow_vec a)
{
    return fflow_vec_of(fflow_dot(t->row[0], a), fflow_dot(t->row[1], a), fflow_dot(t->row[2], a));
}

/* a . t a */
static inline double fflow_quadratic(const fflow_tensor *t, fflow_vec a)
{
    return fflow_dot(a, fflow_apply(t, a));
}

/* t += s a a^T */
static inline void fflow_add_outer(fflow_tensor *t, double s, fflow_vec a)
{
    for (int i = 0; i < 3; ++i)
        t->row[i] = fflow_step(t->row[i], s * a.at[i], a);
}

/* a = L L^T, in place in the lower triangle of a[n * n], with 1 / L_ii on the diagonal. A pivot
 * lost to rounding is stored as 0, which leaves that unknown out. Returns whether none was. */
static bool fflow_cholesky(int n, double *a)
{
    bool is_definite = true;
    for (int i = 0; i < n; ++i) {
        double *row = FFLOW_ROW(a, i, n);
        for (int j = 0; j <= i; ++j) {
            const double *other = FFLOW_ROW(a, j, n);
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

static void fflow_cholesky_solve(int n, const double *factor, double *x)
{
    for (int i = 0; i < n; ++i) {
        const double *row = FFLOW_ROW(factor, i, n);
        double sum = x[i];
        for (int k = 0; k < i; ++k)
            sum -= row[k] * x[k];
        x[i] = sum * row[i];
    }
    for (int i = n - 1; i >= 0; --i) {
        const double *row = FFLOW_ROW(factor, i, n);
        double value = x[i] *= row[i];
        for (int k = 0; k < i; ++k)
            x[k] -= row[k] * value;
    }
}

/* The inverse of a symmetric positive definite tensor. */
static fflow_tensor fflow_inverse(const fflow_tensor *t)
{
    double factor[9];
    fflow_tensor inverse = fflow_isotropic(1);
    for (int i = 0; i < 3; ++i)
        fflow_vec_store(3, t->row[i], FFLOW_ROW(factor, i, 3));
    fflow_cholesky(3, factor);
    for (int i = 0; i < 3; ++i)
        fflow_cholesky_solve(3, factor, inverse.row[i].at);
    return inverse;
}

/* (k^-1 + s r)^-1: a conductivity in series with a resistivity. */
static fflow_tensor fflow_in_series(const fflow_tensor *k, double s, const fflow_tensor *r)
{
    fflow_tensor sum = fflow_inverse(k);
    for (int i = 0; i < 3; ++i)
        sum.row[i] = fflow_step(sum.row[i], s, r->row[i]);
    return fflow_inverse(&sum);
}

#endif /* FFLOW_BASE_DENSE_H */

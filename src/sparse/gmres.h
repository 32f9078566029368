/* Restarted GMRES, preconditioned on the right so that it minimises the true residual.
 *
 * Arnoldi's process gives A M^-1 V_j = V_j+1 H. Givens rotations make H triangular and turn |r| e_1
 * into g, whose last entry is the residual. Then x += M^-1 V_j H^-1 g. */
#ifndef FFLOW_SPARSE_GMRES_H
#define FFLOW_SPARSE_GMRES_H

#include "krylov.h"

/* So many entries of a vector stay in cache while the basis streams past. */
#define FFLOWI_GMRES_BLOCK 2048

/* w -= V h, over `count` vectors. Returns |w|^2. */
static double fflowi_subtract_basis(int n, const double *basis, int count, const double *h,
                                    double *w)
{
    double squares = 0;
    for (int first = 0; first < n; first += FFLOWI_GMRES_BLOCK) {
        int size = n - first < FFLOWI_GMRES_BLOCK ? n - first : FFLOWI_GMRES_BLOCK;
        fflowi_subtract_vectors(size, basis + first, (size_t)n, count, h, w + first);
        squares += fflowi_inner(size, w + first, w + first);
    }
    return squares;
}

/* Classical Gram-Schmidt: makes vector `count` orthonormal to those before, with h[0..count]. */
static void fflowi_orthonormalise(int n, double *basis, int count, double *h)
{
    double *w = FFLOWI_ROW(basis, count, n);
    FFLOWI_ZERO(h, count);
    for (int first = 0; first < n; first += FFLOWI_GMRES_BLOCK) {
        int size = n - first < FFLOWI_GMRES_BLOCK ? n - first : FFLOWI_GMRES_BLOCK;
        fflowi_project(size, basis + first, (size_t)n, count, w + first, h);
    }
    h[count] = sqrt(fflowi_subtract_basis(n, basis, count, h, w));
    if (h[count] > 0)
        fflowi_combine(n, 0, w, 1 / h[count], w);
}

static void fflowi_rotate(const double *rotation, double *pair)
{
    double first = rotation[0] * pair[0] + rotation[1] * pair[1];
    pair[1] = rotation[0] * pair[1] - rotation[1] * pair[0];
    pair[0] = first;
}

/* Makes column j of H triangular. Returns false if H is singular. */
static bool fflowi_rotate_column(double *h, int j, double *rotations, double *g)
{
    for (int i = 0; i < j; ++i)
        fflowi_rotate(FFLOWI_ROW(rotations, i, 2), h + i);
    double *rotation = FFLOWI_ROW(rotations, j, 2),
           length = sqrt(h[j] * h[j] + h[j + 1] * h[j + 1]);
    if (!(length > 0))
        return false;
    rotation[0] = h[j] / length;
    rotation[1] = h[j + 1] / length;
    fflowi_rotate(rotation, h + j);
    fflowi_rotate(rotation, g + j);
    return true;
}

static fflow_status fflowi_gmres_cycle(fflow_context *ctx, fflowi_krylov *k, double *basis)
{
    int n = k->matrix->row_count, m = k->restart, j = 0;
    double *hessenberg = FFLOWI_NEW(ctx, NULL, double, ((size_t)m + 3) * ((size_t)m + 1));
    FFLOWI_NEED(hessenberg);
    double *g = FFLOWI_ROW(hessenberg, m, m + 1), *rotations = g + m + 1, *z = k->r;
    g[0] = k->residual;
    fflowi_combine(n, 1 / g[0], k->r, 0, basis);

    while (j < m && fabs(g[j]) > k->target && k->iterations < k->max_iterations) {
        double *h = FFLOWI_ROW(hessenberg, j, m + 1);
        fflowi_precondition(k, FFLOWI_ROW(basis, j, n), z);
        fflow_csr_multiply(k->matrix, z, FFLOWI_ROW(basis, j + 1, n));
        fflowi_orthonormalise(n, basis, j + 1, h);
        if (!fflowi_rotate_column(h, j, rotations, g))
            break;
        FFLOWI_TRY(fflowi_count_iteration(ctx, k, fabs(g[++j])));
    }

    for (int column = j - 1; column >= 0; --column) {
        const double *h = FFLOWI_ROW(hessenberg, column, m + 1);
        g[column] /= h[column];
        fflowi_combine(column, -g[column], h, 1, g);
    }
    FFLOWI_ZERO(z, n);
    fflowi_subtract_basis(n, basis, j, g, z);
    fflowi_precondition(k, z, basis);
    fflowi_combine(n, -1, basis, 1, k->x);
    fflow_free(ctx, hessenberg);
    return FFLOW_OK;
}

static fflow_status fflowi_gmres_solve(fflow_context *ctx, fflowi_krylov *k)
{
    if (k->restart > k->matrix->row_count)
        k->restart = k->matrix->row_count;
    return fflowi_krylov_solve(ctx, k, fflowi_gmres_cycle, k->restart + 1);
}

#endif /* FFLOW_SPARSE_GMRES_H */

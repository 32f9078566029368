/* Checks a mesh of a box without using the library's topology. */
#ifndef MESH_CHECKS_H
#define MESH_CHECKS_H

#include "problems.h"

static inline int from_environment(const char *name, int fallback)
{
    const char *text = getenv(name);
    return text ? (int)strtol(text, NULL, 10) : fallback;
}

static inline const double *corner_of(const fflow_mesh *mesh, int cell, int k)
{
    return mesh->vertices + (size_t)mesh->cells[cell * (mesh->dim + 1) + k] * (size_t)mesh->dim;
}

/* By elimination with pivoting, which gets the sign of a needle right. */
static inline double signed_measure(const fflow_mesh *mesh, int cell)
{
    double e[3][3] = {{0}}, measure = 1;
    int dim = mesh->dim;
    for (int k = 0; k < dim * dim; ++k)
        e[k / dim][k % dim] =
            corner_of(mesh, cell, k / dim + 1)[k % dim] - corner_of(mesh, cell, 0)[k % dim];
    for (int i = 0; i < dim; ++i) {
        for (int k = i + 1; k < dim; ++k) {
            int swaps = fabs(e[k][i]) > fabs(e[i][i]);
            for (int j = dim - 1; swaps && j >= i; --j) {
                double upper = e[i][j];
                e[i][j] = -e[k][j];
                e[k][j] = upper;
            }
            for (int j = dim - 1; e[i][i] != 0 && j >= i; --j)
                e[k][j] -= e[k][i] / e[i][i] * e[i][j];
        }
        measure *= e[i][i] / (i + 1);
    }
    return measure;
}

static inline double longest_edge(const fflow_mesh *mesh, int cell)
{
    double longest = 0;
    for (int a = 0; a <= mesh->dim; ++a)
        for (int b = 0; b < a; ++b) {
            double squared = 0;
            for (int i = 0; i < mesh->dim; ++i)
                squared += pow(corner_of(mesh, cell, a)[i] - corner_of(mesh, cell, b)[i], 2);
            longest = fmax(longest, sqrt(squared));
        }
    return longest;
}

static inline int compare_numbers(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* A face is its sorted vertices, 20 bits each, over one bit: whether it lies in a side of the box.
 */
static inline uint64_t face_code(const fflow_mesh *mesh, const fflow_box *box, int cell,
                                 int opposite)
{
    uint64_t vertices[3] = {0, 0, 0};
    unsigned sides = 63;
    for (int k = 0, count = 0; k <= mesh->dim; ++k) {
        if (k == opposite)
            continue;
        unsigned own = 0;
        for (int i = 0; i < mesh->dim; ++i)
            own |= (unsigned)(corner_of(mesh, cell, k)[i] == box->lower[i]) << i |
                   (unsigned)(corner_of(mesh, cell, k)[i] == box->upper[i]) << (i + 3);
        sides &= own;
        vertices[count++] = (uint64_t)mesh->cells[cell * (mesh->dim + 1) + k];
    }
    qsort(vertices, 3, sizeof *vertices, compare_numbers);
    return vertices[0] << 41 | vertices[1] << 21 | vertices[2] << 1 | (sides != 0);
}

/* The cells are positive and fill the box, and each face has two cells or lies in a side. */
static inline int check_fills_box(const fflow_mesh *mesh, const fflow_box *box)
{
    int count = mesh->cell_count * (mesh->dim + 1), flat_count = 0, loose_count = 0;
    uint64_t *faces = malloc((size_t)count * sizeof *faces);
    if (!faces)
        return CHECK(!"out of memory");
    double total = 0, expected = 1;
    for (int i = 0; i < count; ++i)
        faces[i] = face_code(mesh, box, i / (mesh->dim + 1), i % (mesh->dim + 1));
    qsort(faces, (size_t)count, sizeof *faces, compare_numbers);
    for (int i = 0, end = 0; i < count; i = end) {
        while (end < count && faces[end] == faces[i])
            ++end;
        loose_count += end - i != (faces[i] & 1 ? 1 : 2);
    }
    free(faces);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        flat_count += !(signed_measure(mesh, cell) > 0);
        total += signed_measure(mesh, cell);
    }
    for (int i = 0; i < mesh->dim; ++i)
        expected *= box->upper[i] - box->lower[i];
    return CHECK(loose_count == 0) & CHECK(flat_count == 0) &
           CHECK_NEAR(total / expected, 1, 1e-11);
}

#endif

/* Triangulated surfaces for tests: sheets over a square of parameters, and spheres. */
#ifndef SURFACES_H
#define SURFACES_H

#include "problems.h"

typedef struct surface {
    double *points;
    int *sizes;
    int count; /* of triangles */
} surface;

/* Maps (u, v) in the unit square to x[3]. */
typedef void surface_map(const void *user, double u, double v, double *x);

static inline fflow_shape shape_of(const surface *s)
{
    return (fflow_shape){s->points, 3 * s->count, s->sizes, s->count};
}

static inline void free_surface(surface *s)
{
    free(s->points);
    free(s->sizes);
}

static inline void reserve_triangles(surface *s, int count)
{
    double *points = realloc(s->points, (size_t)(s->count + count) * 9 * sizeof *points);
    int *sizes = realloc(s->sizes, (size_t)(s->count + count) * sizeof *sizes);
    if (!points || !sizes)
        abort();
    for (int i = 0; i < count; ++i)
        sizes[s->count + i] = 3;
    *s = (surface){points, sizes, s->count};
}

/* Appends 2 n m triangles. `diagonal` is 0 or 1. */
static inline void add_sheet(surface *s, surface_map *map, const void *user, int n, int m,
                             int diagonal)
{
    static const int corners[2][6] = {{0, 1, 3, 0, 3, 2}, {0, 1, 2, 1, 3, 2}};
    reserve_triangles(s, 2 * n * m);
    double *x = s->points + 9 * (size_t)s->count;
    for (int quad = 0; quad < n * m; ++quad)
        for (int k = 0; k < 6; ++k, x += 3) {
            int i = quad % n + corners[diagonal][k] % 2, j = quad / n + corners[diagonal][k] / 2;
            map(user, (double)i / n, (double)j / m, x);
        }
    s->count += 2 * n * m;
}

static inline void turn_triangle(surface *s, int triangle)
{
    double *x = s->points + 9 * (size_t)triangle, first[3];
    memcpy(first, x, sizeof first);
    memcpy(x, x + 3, sizeof first);
    memcpy(x + 3, first, sizeof first);
}

typedef struct ball {
    double centre[3], radius;
    int side; /* of the cube that is blown up to it */
} ball;

static inline void ball_side(const void *user, double u, double v, double *x)
{
    const ball *b = user;
    double cube[3], sign = b->side % 2 ? 1 : -1;
    cube[b->side / 2] = sign;
    /* Rounded, so that neighbouring sides agree to the last bit. */
    cube[(b->side / 2 + 1) % 3] = sign * rint(1e9 * (2 * u - 1)) / 1e9;
    cube[(b->side / 2 + 2) % 3] = rint(1e9 * (2 * v - 1)) / 1e9;
    double length = sqrt(cube[0] * cube[0] + cube[1] * cube[1] + cube[2] * cube[2]);
    for (int i = 0; i < 3; ++i)
        x[i] = b->centre[i] + b->radius * cube[i] / length;
}

/* Appends 12 n^2 triangles that face out. */
static inline void add_ball(surface *s, ball b, int n)
{
    for (b.side = 0; b.side < 6; ++b.side)
        add_sheet(s, ball_side, &b, n, n, 0);
}

#endif

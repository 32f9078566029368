/* Seeded random fault networks in the unit square or cube, with the cases that trouble a mesher. */
#ifndef NETWORKS_H
#define NETWORKS_H

#include "problems.h"

#define MAX_FAULTS 8
#define MAX_POINTS 6

typedef struct network {
    int dim, divisions, count;
    uint64_t state;
    double points[MAX_FAULTS][MAX_POINTS * 3];
    fflow_fault faults[MAX_FAULTS];
} network;

static inline int pick(network *n, int count)
{
    return (int)uniform(&n->state, 0, count);
}

static inline const double *point_of(const network *n, int fault, int k)
{
    return n->points[fault] + (size_t)k * (size_t)n->dim;
}

/* Half of the time, misses x by 1e-12 to 1e-3. */
static inline void nudge(network *n, double *x)
{
    double miss = pick(n, 2) * pow(10, uniform(&n->state, -12, -3));
    for (int i = 0; i < n->dim; ++i)
        x[i] += miss * uniform(&n->state, -1, 1);
}

/* Anywhere, or on or near a mesh vertex, a mesh edge, or a corner or edge of an earlier fault. */
static inline void random_point(network *n, double *x)
{
    int kind = pick(n, n->count > 0 ? 6 : 4), loose = pick(n, n->dim), earlier = pick(n, n->count);
    double t = kind == 4 ? 0 : uniform(&n->state, 0, 1);
    for (int i = 0; i < n->dim; ++i)
        if (kind >= 4)
            x[i] = (1 - t) * point_of(n, earlier, 0)[i] + t * point_of(n, earlier, 1)[i];
        else if (kind == 2 || (kind == 3 && i != loose))
            x[i] = (double)pick(n, n->divisions + 1) / n->divisions;
        else
            x[i] = uniform(&n->state, -0.15, 1.15);
    if (kind >= 2)
        nudge(n, x);
}

/* The length of a polyline or the area of a plane polygon. */
static inline double outline_measure(int dim, double (*p)[3], int count)
{
    double sum[3] = {0, 0, 0};
    for (int k = 1; k < count; ++k)
        for (int i = 0; i < 3; ++i) {
            int a = (i + 1) % 3, b = (i + 2) % 3;
            if (dim == 3)
                sum[i] += ((p[k - 1][a] - p[0][a]) * (p[k][b] - p[0][b]) -
                           (p[k - 1][b] - p[0][b]) * (p[k][a] - p[0][a])) /
                          2;
            else if (i == 0)
                sum[0] += hypot(p[k][0] - p[k - 1][0], p[k][1] - p[k - 1][1]);
        }
    return sqrt(sum[0] * sum[0] + sum[1] * sum[1] + sum[2] * sum[2]);
}

/* The measure of a segment or polygon within [margin, 1 - margin]^dim, by Sutherland and Hodgman.
 */
static inline double clipped_measure(int dim, const double *points, int count, double margin)
{
    double p[64][3] = {{0}}, kept[64][3] = {{0}};
    for (int k = 0; k < count * dim; ++k)
        p[k / dim][k % dim] = points[k];
    for (int wall = 0; wall < 2 * dim; ++wall) {
        int kept_count = 0, axis = wall / 2;
        for (int k = 0; k < count; ++k) {
            const double *a = p[k], *b = p[dim == 2 && k == count - 1 ? k : (k + 1) % count];
            double from = (wall % 2 ? 1 - a[axis] : a[axis]) - margin,
                   to = (wall % 2 ? 1 - b[axis] : b[axis]) - margin;
            if (from >= 0)
                memcpy(kept[kept_count++], a, sizeof *p);
            for (int i = 0; from * to < 0 && i < 3; ++i)
                kept[kept_count][i] = a[i] + from / (from - to) * (b[i] - a[i]);
            kept_count += from * to < 0;
        }
        memcpy(p, kept, sizeof p);
        count = kept_count;
    }
    return outline_measure(dim, p, count);
}

static inline double fault_measure(const network *n, int f, double margin)
{
    int count = n->faults[f].shape.point_count;
    double sum = n->dim == 3 ? clipped_measure(3, n->points[f], count, margin) : 0;
    for (int k = 0; n->dim == 2 && k + 1 < count; ++k)
        sum += clipped_measure(2, point_of(n, f, k), 2, margin);
    return sum;
}

/* A segment or polyline; a triangle, parallelogram or L; or a near copy of an earlier fault. */
static inline int random_outline(network *n, double *x)
{
    static const double outlines[3][6][2] = {
        {{0, 0}, {1, 0}, {0, 1}},
        {{0, 0}, {1, 0}, {1, 1}, {0, 1}},
        {{0, 0}, {1, 0}, {1, 0.5}, {0.5, 0.5}, {0.5, 1}, {0, 1}}};
    static const int counts[] = {3, 4, 6};
    double p[3][3] = {{0}};
    int kind = pick(n, 3), dim = n->dim;
    if (n->count > 0 && pick(n, 8) == 0) {
        int earlier = pick(n, n->count), count = n->faults[earlier].shape.point_count;
        nudge(n, p[0]);
        for (int k = 0; k < count * dim; ++k)
            x[k] = n->points[earlier][k] + p[0][k % dim];
        return count;
    }
    for (int k = 0; k < 3; ++k)
        random_point(n, p[k]);
    int count = dim == 3 ? counts[kind] : 2 + (kind == 2);
    for (int k = 0; k < count; ++k)
        for (int i = 0; i < dim; ++i)
            *x++ = dim == 2 ? p[k][i]
                            : p[0][i] + outlines[kind][k][0] * (p[1][i] - p[0][i]) +
                                  outlines[kind][k][1] * (p[2][i] - p[0][i]);
    return count;
}

/* A fault is drawn again unless a fair part of it is inside, and none of it runs along the
 * boundary, where it would not count. */
static inline fflow_problem random_network(network *n, int dim, int seed)
{
    *n = (network){.dim = dim, .state = (uint64_t)seed * 2 + (uint64_t)dim};
    n->divisions = dim == 2 ? 3 + pick(n, 14) : 2 + pick(n, 5);
    for (int wanted = 1 + pick(n, dim == 2 ? MAX_FAULTS : 5); n->count < wanted;) {
        fflow_fault *fault = &n->faults[n->count];
        fault->shape.points = n->points[n->count];
        fault->shape.point_count = random_outline(n, n->points[n->count]);
        fault->transmissibility = pick(n, 8) == 0 ? 0 : pow(10, uniform(&n->state, -4, 3));
        double inside = fault_measure(n, n->count, 1e-6);
        n->count += inside > 0.05 && fault_measure(n, n->count, -1e-6) < 1.001 * inside;
    }
    fflow_problem problem = unit_problem(dim, 1.0 / n->divisions, FFLOW_IMMERSED);
    problem.tip_size = problem.size / (1 + pick(n, 2) * (dim == 2 ? 7 : 1));
    problem.faults = n->faults;
    problem.fault_count = n->count;
    return problem;
}

#endif

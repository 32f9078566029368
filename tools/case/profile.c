#include "profile.h"

#include "../util/frame.h"

#include <math.h>

typedef struct bounds {
    double lower[2], upper[2];
} bounds;

/* The segments are the leaves of a binary tree of boxes, in which node i has 2i and 2i + 1. */
typedef struct profile {
    const double *points, *values;
    size_t leaf_count;
    bounds *tree;
} profile;

static double distance_to_box(const bounds *box, const double *x)
{
    return hypot(fmax(0, fmax(box->lower[0] - x[0], x[0] - box->upper[0])),
                 fmax(0, fmax(box->lower[1] - x[1], x[1] - box->upper[1])));
}

static void try_segment(const profile *line, size_t i, const double *x, double *nearest,
                        double *value)
{
    const double *a = &line->points[2 * i];
    double along[] = {a[2] - a[0], a[3] - a[1]}, offset[] = {x[0] - a[0], x[1] - a[1]};
    double t = fmin(fmax(dot(offset, along, 2) / dot(along, along, 2), 0), 1);
    double distance = hypot(offset[0] - t * along[0], offset[1] - t * along[1]);
    if (distance < *nearest) {
        *nearest = distance;
        *value = (1 - t) * line->values[i] + t * line->values[i + 1];
    }
}

static void profile_at(void *user, const double *x, double *value)
{
    const profile *line = user;
    double nearest = HUGE_VAL;
    size_t waiting[64] = {1};
    *value = line->values[0];
    for (int count = 1; count > 0;) {
        size_t node = waiting[--count];
        if (!(distance_to_box(&line->tree[node], x) < nearest))
            continue;
        if (node >= line->leaf_count) {
            try_segment(line, node - line->leaf_count, x, &nearest, value);
            continue;
        }
        size_t nearer = 2 * node + (distance_to_box(&line->tree[2 * node + 1], x) <
                                    distance_to_box(&line->tree[2 * node], x));
        waiting[count++] = nearer ^ 1;
        waiting[count++] = nearer;
    }
}

static bounds join(bounds a, bounds b)
{
    return (bounds){{fmin(a.lower[0], b.lower[0]), fmin(a.lower[1], b.lower[1])},
                    {fmax(a.upper[0], b.upper[0]), fmax(a.upper[1], b.upper[1])}};
}

static bounds around(const double *x)
{
    return (bounds){{x[0], x[1]}, {x[0], x[1]}};
}

fflow_field profile_create(const double *points, const double *values, int count, pool *owner)
{
    const size_t leaves = (size_t)count - 1;
    profile *line = POOL_NEW(owner, profile, 1);
    *line = (profile){points, values, leaves, POOL_NEW(owner, bounds, 2 * leaves)};
    for (size_t i = 0; i < leaves; ++i)
        line->tree[leaves + i] = join(around(&points[2 * i]), around(&points[2 * i + 2]));
    for (size_t node = leaves; --node > 0;)
        line->tree[node] = join(line->tree[2 * node], line->tree[2 * node + 1]);
    return (fflow_field){.at = profile_at, .user = line};
}

#include "dip.h"

#include "../util/frame.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A segment of some length, and how far each end moves for a unit step down dip, in plan. */
typedef struct segment {
    const double *ends[2];
    double right[2], moves[2][2];
    int part;
} segment;

typedef struct surface {
    const drawing *traces;
    const dip *slope;
    double run; /* in plan, for each unit of depth */
    buffer points, sizes, values;
} surface;

/* The unit vector to the right of the way from a to b. False if they are one point. */
static bool find_right(const double *a, const double *b, double right[2])
{
    double length = hypot(b[0] - a[0], b[1] - a[1]);
    right[0] = length > 0 ? (b[1] - a[1]) / length : 0;
    right[1] = length > 0 ? (a[0] - b[0]) / length : 0;
    return length > 0;
}

static bool meets(const segment *before, const segment *after)
{
    return before->ends[1][0] == after->ends[0][0] && before->ends[1][1] == after->ends[0][1];
}

/* Where two planes of the same dip meet, their common edge moves by 1 along both their normals. */
static bool mitre(segment *before, segment *after)
{
    double sum = 1 + dot(before->right, after->right, 2);
    for (int k = 0; k < 2 && sum > 0.1; ++k)
        before->moves[1][k] = after->moves[0][k] = (before->right[k] + after->right[k]) / sum;
    return sum > 0.1;
}

/* Whether a segment still points the same way, after its ends have moved this far. */
static bool survives(const segment *s, double reach)
{
    double along[2], moved[2];
    for (int k = 0; k < 2; ++k) {
        along[k] = s->ends[1][k] - s->ends[0][k];
        moved[k] = along[k] + reach * (s->moves[1][k] - s->moves[0][k]);
    }
    return dot(along, moved, 2) > 0;
}

/* Each segment keeps the dip if it can. If that would fold the surface, the whole chain moves one
 * way instead, at right angles to the line between its ends. */
static bool plan_moves(const surface *to, segment *chain, int count)
{
    const bool is_ring = meets(&chain[count - 1], chain);
    bool is_sound = true;
    double right[2];
    for (int i = 0; i < count - !is_ring; ++i)
        is_sound &= mitre(&chain[i], &chain[(i + 1) % count]);
    for (int i = 0; i < count; ++i)
        is_sound &= survives(&chain[i], to->run * (to->slope->top - to->slope->bottom));
    if (is_sound || to->run == 0)
        return true;
    find_right(chain->ends[0], chain[count - 1].ends[1], right);
    for (int i = 0; i < 2 * count; ++i)
        memcpy(chain[i / 2].moves[i % 2], right, sizeof right);
    return !is_ring;
}

/* The corners go down at the start and up at the end, so that the normal points to the right. */
static void add_face(surface *to, const segment *s, const int *corners, int count)
{
    for (int i = 0; i < count; ++i) {
        const int end = corners[i] / 2;
        double z = corners[i] % 3 ? to->slope->bottom : to->slope->top + to->slope->overshoot;
        double reach = to->run * (to->slope->top - z);
        const double x[] = {s->ends[end][0] + reach * s->moves[end][0],
                            s->ends[end][1] + reach * s->moves[end][1], z};
        buffer_add(&to->points, x, sizeof x);
    }
    buffer_add(&to->sizes, &count, sizeof count);
    if (to->traces->values)
        buffer_add(&to->values, &to->traces->values[s->part], sizeof(double));
}

/* A lone segment gives a polygon, which the library cuts in exactly. */
static void add_chain(surface *to, const segment *chain, int count)
{
    static const int ring[] = {0, 1, 2, 3, 0};
    if (count == 1)
        add_face(to, chain, ring, 4);
    for (int i = 0; count > 1 && i < 2 * count; ++i)
        add_face(to, &chain[i / 2], &ring[i % 2 ? 2 : 0], 3);
}

static segment *list_segments(const fflow_shape *shape, int *count)
{
    segment *all = NEW(segment, shape->point_count);
    const double *x = shape->points;
    *count = 0;
    for (int part = 0; part < (shape->part_sizes ? shape->part_count : 1); ++part, x += 2)
        for (int i = 1; i < (shape->part_sizes ? shape->part_sizes[part] : shape->point_count);
             ++i, x += 2) {
            segment *s = &all[*count];
            *s = (segment){.ends = {x, x + 2}, .part = part};
            *count += find_right(x, x + 2, s->right);
            memcpy(s->moves[0], s->right, sizeof s->right);
            memcpy(s->moves[1], s->right, sizeof s->right);
        }
    return all;
}

bool dip_extrude(drawing *traces, const dip *slope, pool *owner)
{
    surface to = {traces, slope, .run = tan((90 - slope->degrees) * atan(1) / 45)};
    int count;
    segment *all = list_segments(&traces->shape, &count);
    bool is_sound = count > 0;
    for (int first = 0, end = 1; end <= count; ++end)
        if (end == count || !meets(&all[end - 1], &all[end])) {
            is_sound &= plan_moves(&to, &all[first], end - first);
            add_chain(&to, &all[first], end - first);
            first = end;
        }
    free(all);
    *traces =
        (drawing){3,
                  {pool_adopt(owner, to.points.data), (int)(to.points.size / (3 * sizeof(double))),
                   pool_adopt(owner, to.sizes.data), (int)(to.sizes.size / sizeof(int))},
                  NULL,
                  pool_adopt(owner, to.values.data),
                  false};
    return is_sound;
}

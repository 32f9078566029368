/* A shape while it is being read. */
#ifndef FFLOW_IO_SHAPES_SHAPE_DRAFT_H
#define FFLOW_IO_SHAPES_SHAPE_DRAFT_H

#include "../points.h"

typedef struct fflowi_shape_draft {
    int dim;
    fflowi_array points; /* dim doubles each */
    fflowi_array sizes;  /* int */
    int part_start;      /* the first point of the part that is not ended yet */
    int dropped_count;
} fflowi_shape_draft;

static void fflowi_shape_draft_add(fflowi_reader *in, fflowi_shape_draft *draft, fflowi_vec x)
{
    fflowi_check_position(in, x);
    double *point =
        (double *)fflowi_push(in, &draft->points, 1, (size_t)draft->dim * sizeof(double));
    if (point)
        fflowi_vec_store(draft->dim, x, point);
}

static fflowi_vec fflowi_shape_draft_point(const fflowi_shape_draft *draft, int index)
{
    return fflowi_vec_load(draft->dim,
                           FFLOWI_ROW((const double *)draft->points.items, index, draft->dim));
}

static void fflowi_shape_draft_end_part(fflowi_reader *in, fflowi_shape_draft *draft)
{
    int count = draft->points.count - draft->part_start;
    if (count < draft->dim)
        FFLOWI_MALFORMED(in, "a fault in %dD needs at least %d points, not %d", draft->dim,
                         draft->dim, count);
    int *size = FFLOWI_PUSH(in, draft->sizes, int, 1);
    if (size)
        *size = count;
    draft->part_start = draft->points.count;
}

/* Ends a facet of a surface. A triangle of no area is dropped: exporters leave many. */
static void fflowi_shape_draft_end_facet(fflowi_reader *in, fflowi_shape_draft *draft)
{
    int first = draft->part_start;
    if (draft->points.count - first == 3) {
        const int corners[] = {first, first + 1, first + 2};
        fflowi_simplex s =
            fflowi_simplex_gather(3, (const double *)draft->points.items, corners, 3);
        double length = fflowi_simplex_diameter(&s);
        if (fflowi_norm(fflowi_simplex_normal(&s)) <=
            4 * DBL_EPSILON * length * (length + fflowi_norm(s.corner[0]))) {
            draft->points.count = first;
            ++draft->dropped_count;
            return;
        }
    }
    fflowi_shape_draft_end_part(in, draft);
}

static fflow_status fflowi_shape_draft_finish(fflow_context *ctx, const fflowi_shape_draft *draft,
                                              fflow_shape **result)
{
    if (draft->sizes.count == 0)
        return FFLOWI_REJECT(ctx, NULL, "the file has no %s",
                             draft->dim == 3   ? "polygons with an area"
                             : draft->dim == 2 ? "lines"
                                               : "points");
    fflow_shape *shape = *result = FFLOWI_NEW(ctx, NULL, fflow_shape, 1);
    FFLOWI_NEED(shape);
    shape->points = (const double *)draft->points.items;
    shape->point_count = draft->points.count;
    shape->part_sizes = (const int *)draft->sizes.items;
    shape->part_count = draft->sizes.count;
    fflowi_adopt(shape, shape->points);
    fflowi_adopt(shape, shape->part_sizes);
    if (draft->dropped_count > 0)
        fflowi_warn(ctx, "triangles of zero area are dropped from the surface: %d",
                    draft->dropped_count);
    return FFLOW_OK;
}

#endif /* FFLOW_IO_SHAPES_SHAPE_DRAFT_H */

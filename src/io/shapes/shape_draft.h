/* A shape while it is being read. */
#ifndef FFLOW_IO_SHAPES_SHAPE_DRAFT_H
#define FFLOW_IO_SHAPES_SHAPE_DRAFT_H

#include "../points.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
typedef struct fflow_shape_draft {
    int dim;
    fflow_array points; /* dim doubles each */
    fflow_array sizes;  /* int */
    int part_start;     /* the first point of the part that is not ended yet */
    int dropped_count;
} fflow_shape_draft;

static void fflow_shape_draft_add(fflow_reader *in, fflow_shape_draft *draft, fflow_vec x)
{
    fflow_check_position(in, x);
    double *point =
        (double *)fflow_push(in, &draft->points, 1, (size_t)draft->dim * sizeof(double));
    if (point)
        fflow_vec_store(draft->dim, x, point);
}

static fflow_vec fflow_shape_draft_point(const fflow_shape_draft *draft, int index)
{
    return fflow_vec_load(draft->dim,
                          FFLOW_ROW((const double *)draft->points.items, index, draft->dim));
}

static void fflow_shape_draft_end_part(fflow_reader *in, fflow_shape_draft *draft)
{
    int count = draft->points.count - draft->part_start;
    if (count < draft->dim)
        FFLOW_MALFORMED(in, "a fault in %dD needs at least %d points, not %d", draft->dim,
                        draft->dim, count);
    int *size = FFLOW_PUSH(in, draft->sizes, int, 1);
    if (size)
        *size = count;
    draft->part_start = draft->points.count;
}

/* Ends a facet of a surface. A triangle of no area is dropped: exporters leave many. */
static void fflow_shape_draft_end_facet(fflow_reader *in, fflow_shape_draft *draft)
{
    int first = draft->part_start;
    if (draft->points.count - first == 3) {
        const int corners[] = {first, first + 1, first + 2};
        fflow_simplex s = fflow_simplex_gather(3, (const double *)draft->points.items, corners, 3);
        double length = fflow_simplex_diameter(&s);
        if (fflow_norm(fflow_simplex_normal(&s)) <=
            4 * DBL_EPSILON * length * (length + fflow_norm(s.corner[0]))) {
            draft->points.count = first;
            ++draft->dropped_count;
            return;
        }
    }
    fflow_shape_draft_end_part(in, draft);
}

static fflow_status fflow_shape_draft_finish(fflow_context *ctx, const fflow_shape_draft *draft,
                                             fflow_shape **result)
{
    if (draft->sizes.count == 0)
        return FFLOW_REJECT(ctx, NULL, "the file has no %s",
                            draft->dim == 3   ? "polygons with an area"
                            : draft->dim == 2 ? "lines"
                                              : "points");
    fflow_shape *shape = *result = FFLOW_NEW(ctx, NULL, fflow_shape, 1);
    if (!shape)
        return FFLOW_OUT_OF_MEMORY;
    shape->points = (const double *)draft->points.items;
    shape->point_count = draft->points.count;
    shape->part_sizes = (const int *)draft->sizes.items;
    shape->part_count = draft->sizes.count;
    fflow_adopt(shape, shape->points);
    fflow_adopt(shape, shape->part_sizes);
    if (draft->dropped_count > 0)
        fflow_warn(ctx, "triangles of zero area are dropped from the surface: %d",
                   draft->dropped_count);
    return FFLOW_OK;
}
#endif

#endif /* FFLOW_IO_SHAPES_SHAPE_DRAFT_H */

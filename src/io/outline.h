/* An outline is a shape while it is being read. */
#ifndef FFLOW_IO_OUTLINE_H
#define FFLOW_IO_OUTLINE_H

#include "draft.h"

typedef struct fflow_outline {
    int dim;
    fflow_array points; /* dim doubles each */
    fflow_array sizes;  /* int */
    int part_start;     /* the first point of the part that is not ended yet */
    int dropped_count;
} fflow_outline;

static void fflow_outline_add(fflow_reader *in, fflow_outline *outline, fflow_vec x)
{
    fflow_check_position(in, x);
    double *point =
        (double *)fflow_push(in, &outline->points, 1, (size_t)outline->dim * sizeof(double));
    if (point)
        fflow_vec_store(outline->dim, x, point);
}

static fflow_vec fflow_outline_point(const fflow_outline *outline, int index)
{
    return fflow_vec_load(outline->dim,
                          FFLOW_ROW((const double *)outline->points.items, index, outline->dim));
}

static void fflow_outline_end_part(fflow_reader *in, fflow_outline *outline)
{
    int count = outline->points.count - outline->part_start;
    if (count < outline->dim)
        FFLOW_MALFORMED(in, "a fault in %dD needs at least %d points, not %d", outline->dim,
                        outline->dim, count);
    int *size = FFLOW_PUSH(in, outline->sizes, int, 1);
    if (size)
        *size = count;
    outline->part_start = outline->points.count;
}

/* Ends a facet of a surface. A triangle of no area is dropped: exporters leave many. */
static void fflow_outline_end_facet(fflow_reader *in, fflow_outline *outline)
{
    int first = outline->part_start;
    if (outline->points.count - first == 3) {
        const int corners[] = {first, first + 1, first + 2};
        fflow_simplex s =
            fflow_simplex_gather(3, (const double *)outline->points.items, corners, 3);
        double length = fflow_simplex_diameter(&s);
        if (fflow_norm(fflow_simplex_normal(&s)) <=
            4 * DBL_EPSILON * length * (length + fflow_norm(s.corner[0]))) {
            outline->points.count = first;
            ++outline->dropped_count;
            return;
        }
    }
    fflow_outline_end_part(in, outline);
}

static fflow_status fflow_outline_finish(fflow_context *ctx, const fflow_outline *outline,
                                         fflow_shape **result)
{
    if (outline->sizes.count == 0)
        return FFLOW_REJECT(ctx, NULL, "the file has no %s",
                            outline->dim == 3   ? "polygons with an area"
                            : outline->dim == 2 ? "lines"
                                                : "points");
    fflow_shape *shape = *result = FFLOW_NEW(ctx, NULL, fflow_shape, 1);
    if (!shape)
        return FFLOW_OUT_OF_MEMORY;
    shape->points = (const double *)outline->points.items;
    shape->point_count = outline->points.count;
    shape->part_sizes = (const int *)outline->sizes.items;
    shape->part_count = outline->sizes.count;
    fflow_adopt(shape, shape->points);
    fflow_adopt(shape, shape->part_sizes);
    if (outline->dropped_count > 0)
        fflow_warn(ctx, "triangles of zero area are dropped from the surface: %d",
                   outline->dropped_count);
    return FFLOW_OK;
}

#endif /* FFLOW_IO_OUTLINE_H */

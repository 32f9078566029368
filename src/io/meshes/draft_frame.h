/* The line or plane in which a 1D or 2D mesh lies. */
#ifndef FFLOW_IO_MESHES_DRAFT_FRAME_H
#define FFLOW_IO_MESHES_DRAFT_FRAME_H

#include "draft.h"

/* How far from flat a mesh may be, over its size: coordinates are often printed to 7 digits. */
#define FFLOWI_FLATNESS 1e-6

/* The part of v at right angles to `count` orthonormal directions. */
static fflowi_vec fflowi_reject_directions(fflowi_vec v, const fflowi_vec *directions, int count)
{
    for (int i = 0; i < count; ++i)
        v = fflowi_step(v, -fflowi_dot(v, directions[i]), directions[i]);
    return v;
}

/* The longest of the offsets from the span of the directions at `base` to a simplex's corner. */
static fflowi_vec fflowi_farthest_offset(const fflowi_draft *draft, int dim, fflowi_vec base,
                                         const fflowi_vec *directions, int count)
{
    const int *corners = (const int *)draft->simplices[dim].items;
    fflowi_vec farthest = fflowi_vec_of(0, 0, 0);
    for (int i = 0; i < draft->simplices[dim].count * (dim + 1); ++i) {
        fflowi_vec offset = fflowi_sub(fflowi_draft_points(draft)[corners[i]], base);
        offset = fflowi_reject_directions(offset, directions, count);
        if (fflowi_dot(offset, offset) > fflowi_dot(farthest, farthest))
            farthest = offset;
    }
    return farthest;
}

/* Makes v a unit vector whose largest component is positive, and returns that component's axis.
 * A direction within rounding of an axis becomes exactly that axis. */
static int fflowi_tidy_direction(fflowi_vec *v)
{
    int axis = 0;
    for (int k = 1; k < 3; ++k)
        if (fabs(v->at[k]) > fabs(v->at[axis]) * (1 - FFLOWI_FLATNESS))
            axis = k;
    double largest = v->at[axis];
    for (int k = 0; k < 3; ++k)
        v->at[k] = fabs(v->at[k]) > 1e-10 * fabs(largest) ? v->at[k] / largest : 0;
    *v = largest != 0 ? fflowi_unit(*v) : fflowi_axis(axis);
    return axis;
}

/* Replaces two directions in a plane with the two coordinate axes nearest to it, projected onto it
 * and made orthonormal in order. */
static void fflowi_choose_plane_axes(fflowi_vec *axes)
{
    fflowi_vec basis[3];
    basis[0] = fflowi_cross(axes[0], axes[1]);
    int across = fflowi_tidy_direction(&basis[0]);
    for (int i = 0; i < 2; ++i)
        axes[i] = basis[i + 1] =
            fflowi_unit(fflowi_reject_directions(fflowi_axis(i + (i >= across)), basis, i + 1));
}

static bool fflowi_is_level(const fflowi_draft *draft)
{
    const fflowi_vec *points = fflowi_draft_points(draft);
    for (int i = 1; i < draft->points.positions.count; ++i)
        if (points[i].at[2] != points[0].at[2])
            return false;
    return true;
}

static fflow_status fflowi_fit_axes(const fflowi_draft *draft, int dim, fflowi_vec base,
                                    fflowi_vec *axes)
{
    fflowi_vec reach = fflowi_farthest_offset(draft, dim, base, axes, 0);
    axes[0] = reach;
    fflowi_tidy_direction(&axes[0]);
    if (dim == 2) {
        axes[1] = fflowi_farthest_offset(draft, dim, base, axes, 1);
        fflowi_choose_plane_axes(axes);
    }
    double slack = FFLOWI_FLATNESS * fflowi_norm(reach) + 8 * DBL_EPSILON * fflowi_norm(base);
    if (fflowi_norm(fflowi_farthest_offset(draft, dim, base, axes, dim)) > slack)
        return FFLOWI_FAIL(
            draft->in.ctx, FFLOW_UNSUPPORTED, "%s",
            dim == 2 ? "the triangles form a non-planar surface, and there are no tetrahedra; if a "
                       "volume was meshed, add a Physical Volume so that its cells are saved"
                     : "the segments are not on one straight line, and there are no triangles; if "
                       "a surface was meshed, add a Physical Surface so that its cells are saved");
    if (draft->runs[dim - 1].count > 0 &&
        fflowi_norm(fflowi_farthest_offset(draft, dim - 1, base, axes, dim)) > slack)
        return FFLOWI_REJECT(draft->in.ctx, NULL, "some faces lie off the %s of the cells",
                             dim == 2 ? "plane" : "line");
    return FFLOW_OK;
}

/* Sets the origin and axes of a mesh whose dimension is set. The origin is the point of its line
 * or plane that is nearest to (0, 0, 0). */
static fflow_status fflowi_find_frame(const fflowi_draft *draft, fflow_mesh *mesh)
{
    int dim = mesh->dim;
    fflowi_vec base = fflowi_draft_points(draft)[*(const int *)draft->simplices[dim].items],
               axes[3];
    for (int i = 0; i < 3; ++i)
        axes[i] = fflowi_axis(i);
    if (dim == 1 || (dim == 2 && !fflowi_is_level(draft)))
        FFLOWI_TRY(fflowi_fit_axes(draft, dim, base, axes));
    fflowi_vec_store(3, fflowi_reject_directions(base, axes, dim), mesh->origin);
    for (int i = 0; i < dim; ++i)
        fflowi_vec_store(3, axes[i], mesh->axes[i]);
    return FFLOW_OK;
}

#endif /* FFLOW_IO_MESHES_DRAFT_FRAME_H */

/* The line or plane in which a 1D or 2D mesh lies. */
#ifndef FFLOW_IO_MESHES_DRAFT_FRAME_H
#define FFLOW_IO_MESHES_DRAFT_FRAME_H

#include "draft.h"

#ifdef FAULTFLOW_WITH_READERS
/* How far from flat a mesh may be, over its size: coordinates are often printed to 7 digits. */
#define FFLOW_FLATNESS 1e-6

/* The part of v at right angles to `count` orthonormal directions. */
static fflow_vec fflow_reject_directions(fflow_vec v, const fflow_vec *directions, int count)
{
    for (int i = 0; i < count; ++i)
        v = fflow_step(v, -fflow_dot(v, directions[i]), directions[i]);
    return v;
}

/* The longest of the offsets from the span of the directions at `base` to a simplex's corner. */
static fflow_vec fflow_farthest_offset(const fflow_draft *draft, int dim, fflow_vec base,
                                       const fflow_vec *directions, int count)
{
    const int *corners = (const int *)draft->simplices[dim].items;
    fflow_vec farthest = fflow_vec_of(0, 0, 0);
    for (int i = 0; i < draft->simplices[dim].count * (dim + 1); ++i) {
        fflow_vec offset = fflow_sub(fflow_draft_points(draft)[corners[i]], base);
        offset = fflow_reject_directions(offset, directions, count);
        if (fflow_dot(offset, offset) > fflow_dot(farthest, farthest))
            farthest = offset;
    }
    return farthest;
}

/* Makes v a unit vector whose largest component is positive, and returns that component's axis.
 * A direction within rounding of an axis becomes exactly that axis. */
static int fflow_tidy_direction(fflow_vec *v)
{
    int axis = 0;
    for (int k = 1; k < 3; ++k)
        if (fabs(v->at[k]) > fabs(v->at[axis]) * (1 - FFLOW_FLATNESS))
            axis = k;
    double largest = v->at[axis];
    for (int k = 0; k < 3; ++k)
        v->at[k] = fabs(v->at[k]) > 1e-10 * fabs(largest) ? v->at[k] / largest : 0;
    *v = largest != 0 ? fflow_unit(*v) : fflow_axis(axis);
    return axis;
}

/* Replaces two directions in a plane with the two coordinate axes nearest to it, projected onto it
 * and made orthonormal in order. */
static void fflow_choose_plane_axes(fflow_vec *axes)
{
    fflow_vec basis[3];
    basis[0] = fflow_cross(axes[0], axes[1]);
    int across = fflow_tidy_direction(&basis[0]);
    for (int i = 0; i < 2; ++i)
        axes[i] = basis[i + 1] =
            fflow_unit(fflow_reject_directions(fflow_axis(i + (i >= across)), basis, i + 1));
}

static bool fflow_is_level(const fflow_draft *draft)
{
    const fflow_vec *points = fflow_draft_points(draft);
    for (int i = 1; i < draft->points.positions.count; ++i)
        if (points[i].at[2] != points[0].at[2])
            return false;
    return true;
}

static fflow_status fflow_fit_axes(const fflow_draft *draft, int dim, fflow_vec base,
                                   fflow_vec *axes)
{
    fflow_vec reach = fflow_farthest_offset(draft, dim, base, axes, 0);
    axes[0] = reach;
    fflow_tidy_direction(&axes[0]);
    if (dim == 2) {
        axes[1] = fflow_farthest_offset(draft, dim, base, axes, 1);
        fflow_choose_plane_axes(axes);
    }
    double slack = FFLOW_FLATNESS * fflow_norm(reach) + 8 * DBL_EPSILON * fflow_norm(base);
    if (fflow_norm(fflow_farthest_offset(draft, dim, base, axes, dim)) > slack)
        return FFLOW_FAIL(
            draft->in.ctx, FFLOW_UNSUPPORTED, "%s",
            dim == 2 ? "the triangles form a non-planar surface, and there are no tetrahedra; if a "
                       "volume was meshed, add a Physical Volume so that its cells are saved"
                     : "the segments are not on one straight line, and there are no triangles; if "
                       "a surface was meshed, add a Physical Surface so that its cells are saved");
    if (draft->runs[dim - 1].count > 0 &&
        fflow_norm(fflow_farthest_offset(draft, dim - 1, base, axes, dim)) > slack)
        return FFLOW_REJECT(draft->in.ctx, NULL, "some faces lie off the %s of the cells",
                            dim == 2 ? "plane" : "line");
    return FFLOW_OK;
}

/* Sets the origin and axes of a mesh whose dimension is set. The origin is the point of its line
 * or plane that is nearest to (0, 0, 0). */
static fflow_status fflow_find_frame(const fflow_draft *draft, fflow_mesh *mesh)
{
    int dim = mesh->dim;
    fflow_vec base = fflow_draft_points(draft)[*(const int *)draft->simplices[dim].items], axes[3];
    for (int i = 0; i < 3; ++i)
        axes[i] = fflow_axis(i);
    if (dim == 1 || (dim == 2 && !fflow_is_level(draft)))
        FFLOW_TRY(fflow_fit_axes(draft, dim, base, axes));
    fflow_vec_store(3, fflow_reject_directions(base, axes, dim), mesh->origin);
    for (int i = 0; i < dim; ++i)
        fflow_vec_store(3, axes[i], mesh->axes[i]);
    return FFLOW_OK;
}
#endif

#endif /* FFLOW_IO_MESHES_DRAFT_FRAME_H */

/* Checks a caller's shape and breaks it into convex pieces. */
#ifndef FFLOW_MESH_SHAPE_H
#define FFLOW_MESH_SHAPE_H

#include "create.h"
#include "pieces.h"

/* A polygon in space, seen along its normal. */
typedef struct fflowi_polygon {
    fflowi_vec *corners, normal;
    int count;
} fflowi_polygon;

/* Positive if a, b, c turn left. */
static double fflowi_turn(const fflowi_polygon *p, int a, int b, int c)
{
    fflowi_vec origin = p->corners[a % p->count];
    fflowi_vec first = fflowi_sub(p->corners[b % p->count], origin),
               second = fflowi_sub(p->corners[c % p->count], origin);
    double turn = fflowi_dot(p->normal, fflowi_cross(first, second));
    return turn * turn > 1e-24 * fflowi_dot(first, first) * fflowi_dot(second, second) ? turn : 0;
}

static bool fflowi_crosses_itself(const fflowi_polygon *p)
{
    for (int i = 2; i < p->count; ++i)
        for (int j = i + 1 == p->count; j + 1 < i; ++j)
            if (fflowi_turn(p, i, i + 1, j) * fflowi_turn(p, i, i + 1, j + 1) < 0 &&
                fflowi_turn(p, j, j + 1, i) * fflowi_turn(p, j, j + 1, i + 1) < 0)
                return true;
    return false;
}

/* Whether corners k, k + 1 and k + 2 make a triangle that no other corner enters. */
static bool fflowi_is_ear(const fflowi_polygon *p, int k)
{
    for (int j = k + 3; j < k + p->count; ++j)
        if (fflowi_turn(p, k, k + 1, j) > 0 && fflowi_turn(p, k + 1, k + 2, j) > 0 &&
            fflowi_turn(p, k + 2, k, j) >= 0)
            return false;
    return true;
}

/* Cuts ears off, going round, so that the triangles are not all long. Returns through *is_done
 * whether the whole polygon went. */
static fflow_status fflowi_clip_ears(fflow_context *ctx, fflowi_pieces *pieces, fflowi_polygon *p,
                                     int owner, int part, bool *is_done)
{
    for (int k = 0, misses = 0; p->count > 2 && misses < p->count; k = (k + 1) % p->count) {
        double turn = fflowi_turn(p, k, k + 1, k + 2);
        if (turn < 0 || (turn > 0 && !fflowi_is_ear(p, k))) {
            ++misses;
            continue;
        }
        int tip = (k + 1) % p->count;
        fflowi_vec ear[3] = {p->corners[k], p->corners[tip], p->corners[(k + 2) % p->count]};
        if (turn > 0)
            FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, ear, 3, owner, part));
        --p->count;
        memmove(p->corners + tip, p->corners + tip + 1,
                (size_t)(p->count - tip) * sizeof *p->corners);
        misses = 0;
    }
    *is_done = p->count <= 2;
    return FFLOW_OK;
}

/* Adds a polygon, or sets *flaw. One that is slightly warped, as by rounded coordinates, becomes
 * triangles, so that it still meets its neighbours. */
static fflow_status fflowi_add_polygon(fflow_context *ctx, fflowi_pieces *pieces,
                                       fflowi_vec *corners, int count, int owner, int part,
                                       const char **flaw)
{
    fflowi_vec area = fflowi_polygon_normal(corners, count);
    fflowi_polygon p = {corners, fflowi_unit(area), count};
    fflowi_span span = fflowi_span_of(corners, count);
    double size = fflowi_norm(fflowi_sub(span.upper, span.lower)), warp = 0;
    bool is_convex = true, is_done = true;
    for (int k = 0; k < count; ++k) {
        warp = fflowi_max(warp, fabs(fflowi_dot(p.normal, fflowi_sub(corners[k], corners[0]))));
        is_convex = is_convex && fflowi_turn(&p, k, k + 1, k + 2) >= 0;
    }
    if (count < 3 || !(fflowi_norm(area) > 1e-14 * size * size))
        *flaw = "has no area, or crosses itself";
    else if (warp > 1e-2 * size)
        *flaw = "is not plane; give it as triangles";
    else if (fflowi_crosses_itself(&p))
        *flaw = "crosses itself";
    else if (count == 3 || (is_convex && count <= FFLOWI_MAX_PIECE_CORNERS && warp <= 1e-9 * size))
        return fflowi_pieces_add(ctx, pieces, corners, count, owner, part);
    else
        FFLOWI_TRY(fflowi_clip_ears(ctx, pieces, &p, owner, part, &is_done));
    if (!is_done)
        *flaw = "touches itself";
    return FFLOW_OK;
}

/* A caller's shape, with what messages call it. */
typedef struct fflowi_drawing {
    const fflow_shape *shape;
    int dim;
    const char *name;
    const void *subject;
} fflowi_drawing;

static int fflowi_part_count(const fflow_shape *shape, int dim)
{
    return shape->part_sizes ? shape->part_count : dim == 1 ? shape->point_count : 1;
}

static int fflowi_part_size(const fflow_shape *shape, int dim, int part)
{
    return shape->part_sizes ? shape->part_sizes[part] : dim == 1 ? 1 : shape->point_count;
}

static fflow_status fflowi_check_drawing(fflow_context *ctx, const fflowi_drawing *d)
{
    const fflow_shape *shape = d->shape;
    int used = 0;
    if (!shape->points || shape->point_count < 1 || shape->point_count > INT_MAX / 9 ||
        !fflowi_are_coordinates(shape->points, shape->point_count * d->dim))
        return FFLOWI_REJECT(ctx, d->subject, "%s has points that are missing or not finite",
                             d->name);
    for (int part = 0; part < fflowi_part_count(shape, d->dim) && used >= 0; ++part) {
        int count = fflowi_part_size(shape, d->dim, part);
        used = count < 1 || count > shape->point_count - used ? -1 : used + count;
    }
    if (used != shape->point_count)
        return FFLOWI_REJECT(ctx, d->subject, "%s: its part_sizes do not add up to its point_count",
                             d->name);
    return FFLOW_OK;
}

/* Loads a part's points without repeats. Returns how many are left. */
static int fflowi_load_part(int dim, const double *points, int count, fflowi_vec *corners)
{
    int kept = 0;
    for (int k = 0; k < count; ++k) {
        corners[kept] = fflowi_vec_load(dim, FFLOWI_ROW(points, k, dim));
        kept += kept == 0 || fflowi_distance_squared(corners[kept], corners[kept - 1]) > 0;
    }
    return kept -
           (dim == 3 && kept > 1 && fflowi_distance_squared(corners[0], corners[kept - 1]) == 0);
}

/* Adds a part, whose corners are used up. Among others, one with no length or area is dropped. */
static fflow_status fflowi_add_part(fflow_context *ctx, fflowi_pieces *pieces,
                                    const fflowi_drawing *d, fflowi_vec *corners, int count,
                                    int owner, int part)
{
    const char *flaw = count < d->dim ? "has no length" : NULL;
    fflowi_vec start = corners[0];
    if (d->dim == 3)
        FFLOWI_TRY(fflowi_add_polygon(ctx, pieces, corners, count, owner, part, &flaw));
    for (int k = 0; d->dim < 3 && k + d->dim <= count; ++k)
        FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, corners + k, d->dim, owner, part));
    if (flaw && (count > 3 || fflowi_part_count(d->shape, d->dim) == 1))
        return FFLOWI_REJECT(ctx, d->subject, "%s: the part that starts at %P %s", d->name, d->dim,
                             start.at, flaw);
    return FFLOW_OK;
}

/* Adds the parts of a checked drawing: the chosen ones, or with NULL all. */
static fflow_status fflowi_pieces_add_drawing(fflow_context *ctx, fflowi_pieces *pieces,
                                              const fflowi_drawing *d, const bool *is_chosen,
                                              int owner)
{
    const double *points = d->shape->points;
    int before = pieces->count;
    fflowi_vec *corners = FFLOWI_NEW_RAW(ctx, NULL, fflowi_vec, d->shape->point_count);
    FFLOWI_NEED(corners);
    for (int part = 0; part < fflowi_part_count(d->shape, d->dim); ++part) {
        int count = fflowi_part_size(d->shape, d->dim, part);
        if (!is_chosen || is_chosen[part])
            FFLOWI_TRY(fflowi_add_part(ctx, pieces, d, corners,
                                       fflowi_load_part(d->dim, points, count, corners), owner,
                                       part));
        points = FFLOWI_ROW(points, count, d->dim);
    }
    fflow_free(ctx, corners);
    if (!is_chosen && pieces->count == before)
        return FFLOWI_REJECT(ctx, d->subject, "%s has no %s", d->name,
                             d->dim == 3 ? "area" : "length");
    return FFLOW_OK;
}

/* A segment in plan as a vertical quadrilateral through a 3D box, with the same normal. */
static void fflowi_raise_segment(fflowi_vec a, fflowi_vec b, const fflow_box *extent,
                                 fflowi_vec *corners)
{
    double margin = fflowi_box_diagonal(extent) / 16;
    for (int k = 0; k < 4; ++k) {
        corners[k] = k == 0 || k == 3 ? a : b;
        corners[k].at[2] = k < 2 ? extent->lower[2] - margin : extent->upper[2] + margin;
    }
}

/* Each face of a group becomes a piece, whose part is the face's place in the group. */
static fflow_status fflowi_pieces_add_group(fflow_context *ctx, fflowi_pieces *pieces,
                                            const fflow_mesh *mesh, const fflow_group *group,
                                            int owner)
{
    for (int i = 0; i < group->count; ++i) {
        fflowi_simplex face = fflowi_face_simplex(mesh, FFLOWI_ROW(group->members, i, mesh->dim));
        if (fflowi_norm(fflowi_simplex_normal(&face)) > 0)
            FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, face.corner, mesh->dim, owner, i));
    }
    return FFLOW_OK;
}

/* The sides of a box, as far as they lie inside `extent`. */
static fflow_status fflowi_pieces_add_box(fflow_context *ctx, fflowi_pieces *pieces,
                                          const fflow_box *box, const fflow_box *extent, int owner)
{
    int dim = box->dim;
    double ends[FFLOW_MAX_DIM][2] = {{0, 0}, {0, 0}, {0, 0}};
    for (int i = 0; i < dim; ++i) {
        ends[i][0] = fflowi_max(box->lower[i], extent->lower[i]);
        ends[i][1] = fflowi_min(box->upper[i], extent->upper[i]);
        if (!(ends[i][0] < ends[i][1]))
            return FFLOW_OK;
    }
    for (int side = 0; side < 2 * dim; ++side) {
        int axis = side / 2, count = 1 << (dim - 1);
        double level = ends[axis][side % 2];
        fflowi_vec corners[4];
        for (int k = 0; k < count; ++k) {
            corners[k] = fflowi_vec_of(0, 0, 0);
            corners[k].at[(axis + 2) % dim] = ends[(axis + 2) % dim][k / 2];
            corners[k].at[(axis + 1) % dim] = ends[(axis + 1) % dim][(k + 1) / 2 % 2];
            corners[k].at[axis] = level;
        }
        if (level > extent->lower[axis] && level < extent->upper[axis])
            FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, corners, count, owner, 0));
    }
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_SHAPE_H */

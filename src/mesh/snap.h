/* Moves a vertex onto a fault that nearly hits it, where a cut would leave slivers.
 *
 * The vertex may only slide along every face that is an element at it: the domain's boundary,
 * region boundaries, groups and earlier faults. Where such a surface ends, it may only slide along
 * the rim. So their geometry stays exactly as it was. */
#ifndef FFLOW_MESH_SNAP_H
#define FFLOW_MESH_SNAP_H

#include "editor.h"
#include "pieces.h"

/* The groups of faces that are elements only to be kept in place. */
#define FFLOW_BOUNDARY_SURFACE (-1)
#define FFLOW_REGION_SURFACE (-2)
#define FFLOW_OPEN_SURFACE (-3) /* unlike those two, it may have a rim */

typedef struct fflow_snapper {
    fflow_editor *editor;
    fflow_tree *tree;       /* over the base grid's cells, stretched as their vertices move */
    int first_sourced;      /* from this group on, the rims between sources are kept too */
    const fflow_box *boxes; /* vertices on their sides stay there */
    int box_count;
} fflow_snapper;

/* Orthonormal directions in which a vertex may not move. */
typedef struct fflow_restraints {
    int count;
    fflow_vec normals[FFLOW_MAX_DIM];
} fflow_restraints;

static fflow_vec fflow_allowed_part(const fflow_restraints *r, fflow_vec direction)
{
    for (int i = 0; i < r->count; ++i)
        direction = fflow_step(direction, -fflow_dot(direction, r->normals[i]), r->normals[i]);
    return direction;
}

static void fflow_restrain(fflow_restraints *r, fflow_vec normal)
{
    fflow_vec rest = fflow_allowed_part(r, fflow_unit(normal));
    if (r->count < FFLOW_MAX_DIM && fflow_norm(rest) > 1e-7)
        r->normals[r->count++] = fflow_unit(fflow_allowed_part(r, fflow_unit(rest)));
}

/* Whether the ridge from v to `other` (in 2D, v itself) is on the rim of a face's surface. */
static bool fflow_is_on_rim(const fflow_snapper *s, const fflow_element *face, int v, int other)
{
    const fflow_editor *e = s->editor;
    int count = 0;
    for (int link = e->points[v].star; link >= 0; link = fflow_star_next(e, link)) {
        const fflow_element *next = &e->elements[link / 4];
        count += !fflow_is_cell(e, next) && next->tie == face->tie &&
                 fflow_has_corner(next, other) &&
                 (face->tie < s->first_sourced || next->origin == face->origin);
    }
    return count != 2;
}

static void fflow_restrain_to_face(const fflow_snapper *s, const fflow_element *face, int v,
                                   fflow_restraints *r)
{
    const fflow_editor *e = s->editor;
    fflow_simplex simplex = fflow_element_simplex(e, face);
    fflow_vec normal = fflow_simplex_normal(&simplex);
    fflow_restrain(r, normal);
    for (int k = 0;
         (face->tie >= 0 || face->tie == FFLOW_OPEN_SURFACE) && r->count < e->dim && k < e->dim;
         ++k) {
        fflow_vec edge = fflow_sub(simplex.corner[k], e->points[v].x);
        if (face->corners[k] != v &&
            fflow_is_on_rim(s, face, v, e->dim == 3 ? face->corners[k] : v))
            fflow_restrain(r, e->dim == 3 ? fflow_cross(edge, normal) : edge);
    }
}

static fflow_restraints fflow_restraints_at(const fflow_snapper *s, int v)
{
    const fflow_editor *e = s->editor;
    const fflow_point *point = &e->points[v];
    fflow_restraints r;
    FFLOW_CLEAR(r);
    for (int i = 0; point->is_pinned && i < e->dim; ++i)
        fflow_restrain(&r, fflow_axis(i));
    for (int b = 0; b < s->box_count; ++b) {
        const fflow_box *box = &s->boxes[b];
        double slack = 1e-9 * fflow_box_diagonal(box) + fflow_box_resolution(box);
        for (int i = 0; i < e->dim && fflow_box_holds(box, point->x, slack); ++i)
            if (fflow_min(point->x.at[i] - box->lower[i], box->upper[i] - point->x.at[i]) <= slack)
                fflow_restrain(&r, fflow_axis(i));
    }
    /* The domain's boundary comes first, so that not even rounding moves it. */
    for (int pass = 0; pass < 2; ++pass)
        for (int link = point->star; link >= 0 && r.count < e->dim;
             link = fflow_star_next(e, link)) {
            const fflow_element *face = &e->elements[link / 4];
            if (!fflow_is_cell(e, face) && (face->tie == FFLOW_BOUNDARY_SURFACE) == (pass == 0))
                fflow_restrain_to_face(s, face, v, &r);
        }
    return r;
}

/* Moves v by `step` if every cell at it keeps at least this share of its quality. */
static bool fflow_try_move(const fflow_snapper *s, int v, fflow_vec step, double share)
{
    fflow_editor *e = s->editor;
    fflow_vec x = fflow_step(e->points[v].x, 1, step);
    for (int link = e->points[v].star; link >= 0; link = fflow_star_next(e, link)) {
        if (!fflow_is_cell(e, &e->elements[link / 4]))
            continue;
        fflow_simplex cell = fflow_element_simplex(e, &e->elements[link / 4]);
        double before = fflow_simplex_quality(&cell), volume = fflow_simplex_volume(&cell);
        cell.corner[link % 4] = x;
        if (!(fflow_simplex_quality(&cell) / before >= share &&
              fflow_simplex_volume(&cell) / volume >= share))
            return false;
    }
    e->points[v].x = x;
    for (int link = e->points[v].star; link >= 0; link = fflow_star_next(e, link))
        if (fflow_is_cell(e, &e->elements[link / 4]))
            fflow_tree_stretch(s->tree, e->elements[link / 4].origin, x);
    return true;
}

/* Takes the shortest allowed way onto a plane. */
static bool fflow_try_snap(const fflow_snapper *s, int v, const fflow_restraints *r,
                           const fflow_plane *plane, double share)
{
    fflow_vec direction = fflow_allowed_part(r, plane->normal);
    double rate = fflow_dot(direction, plane->normal);
    if (!(rate > 1e-6))
        return false;
    return fflow_try_move(
        s, v, fflow_scale(-fflow_height(plane, s->editor->points[v].x) / rate, direction), share);
}

/* Makes elements of the domain's boundary, and of the faces between cells in different groups or,
 * with `by_parent`, from different given cells. */
static fflow_status fflow_add_fixed_faces(fflow_editor *e, bool by_parent)
{
    const fflow_grid *base = e->base;
    const fflow_mesh *mesh = &base->mesh;
    uint32_t *zones = FFLOW_NEW(e->ctx, NULL, uint32_t, mesh->cell_count);
    if (!zones)
        return FFLOW_OUT_OF_MEMORY;
    for (int g = 0; g < mesh->group_count; ++g) {
        uint32_t hash = ((uint32_t)g + 1) * 0x9E3779B1u;
        for (int i = 0; mesh->groups[g].kind == FFLOW_CELLS && i < mesh->groups[g].count; ++i)
            zones[mesh->groups[g].members[i]] += (hash ^ hash >> 15) * 0x85EBCA6Bu;
    }
    if (by_parent)
        FFLOW_COPY(zones, base->parents, mesh->cell_count);
    for (int side = 0, count = fflow_side_count(mesh); side < count; ++side) {
        int other = base->across[side], vertices[FFLOW_MAX_DIM];
        if (other >= 0 && zones[fflow_side_cell(mesh, side)] <= zones[fflow_side_cell(mesh, other)])
            continue;
        fflow_side_vertices(mesh, side, vertices);
        FFLOW_TRY(fflow_editor_add(e, vertices, e->dim, 0,
                                   other < 0 ? FFLOW_BOUNDARY_SURFACE : FFLOW_REGION_SURFACE));
    }
    fflow_free(e->ctx, zones);
    return FFLOW_OK;
}

#endif /* FFLOW_MESH_SNAP_H */

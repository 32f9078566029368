/* Moves a vertex onto a fault that nearly hits it, where a cut would leave slivers.
 *
 * The vertex may only slide along every face that is an element at it: the domain's boundary,
 * region boundaries, groups and earlier faults. Where such a surface ends, it may only slide along
 * the border. So their geometry stays exactly as it was. */
#ifndef FFLOW_MESH_SNAP_H
#define FFLOW_MESH_SNAP_H

#include "editor.h"
#include "pieces.h"

/* The groups of faces that are elements only to be kept in place. */
#define FFLOWI_BOUNDARY_SURFACE (-1)
#define FFLOWI_REGION_SURFACE (-2)
#define FFLOWI_OPEN_SURFACE (-3) /* unlike those two, it may have a border */

typedef struct fflowi_snapper {
    fflowi_editor *editor;
    fflowi_tree *tree; /* over the base mesh's cells, widened as their vertices move; or NULL */
    int first_sourced; /* from this group on, the borders between sources are kept too */
    const fflow_box *boxes; /* vertices on their sides stay there */
    int box_count;
} fflowi_snapper;

/* Orthonormal directions in which a vertex may not move. */
typedef struct fflowi_restraints {
    int count;
    fflowi_vec normals[FFLOW_MAX_DIM];
} fflowi_restraints;

static fflowi_vec fflowi_allowed_part(const fflowi_restraints *r, fflowi_vec direction)
{
    for (int i = 0; i < r->count; ++i)
        direction = fflowi_step(direction, -fflowi_dot(direction, r->normals[i]), r->normals[i]);
    return direction;
}

static void fflowi_restrain(fflowi_restraints *r, fflowi_vec normal)
{
    fflowi_vec rest = fflowi_allowed_part(r, fflowi_unit(normal));
    if (r->count < FFLOW_MAX_DIM && fflowi_norm(rest) > 1e-7)
        r->normals[r->count++] = fflowi_unit(fflowi_allowed_part(r, fflowi_unit(rest)));
}

/* Whether the ridge from v to `other` (in 2D, v itself) is on the border of a face's surface. */
static bool fflowi_is_on_border(const fflowi_snapper *s, const fflowi_element *face, int v,
                                int other)
{
    const fflowi_editor *e = s->editor;
    int count = 0;
    for (int link = e->points[v].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *next = &e->elements[link / 4];
        count += !fflowi_is_cell(e, next) && next->tie == face->tie &&
                 fflowi_has_corner(next, other) &&
                 (face->tie < s->first_sourced || next->origin == face->origin);
    }
    return count != 2;
}

static void fflowi_restrain_to_face(const fflowi_snapper *s, const fflowi_element *face, int v,
                                    fflowi_restraints *r)
{
    const fflowi_editor *e = s->editor;
    fflowi_simplex simplex = fflowi_element_simplex(e, face);
    fflowi_vec normal = fflowi_simplex_normal(&simplex);
    fflowi_restrain(r, normal);
    for (int k = 0;
         (face->tie >= 0 || face->tie == FFLOWI_OPEN_SURFACE) && r->count < e->dim && k < e->dim;
         ++k) {
        fflowi_vec edge = fflowi_sub(simplex.corner[k], e->points[v].x);
        if (face->corners[k] != v &&
            fflowi_is_on_border(s, face, v, e->dim == 3 ? face->corners[k] : v))
            fflowi_restrain(r, e->dim == 3 ? fflowi_cross(edge, normal) : edge);
    }
}

static fflowi_restraints fflowi_restraints_at(const fflowi_snapper *s, int v)
{
    const fflowi_editor *e = s->editor;
    const fflowi_point *point = &e->points[v];
    fflowi_restraints r;
    FFLOWI_CLEAR(r);
    for (int i = 0; point->is_pinned && i < e->dim; ++i)
        fflowi_restrain(&r, fflowi_axis(i));
    for (int b = 0; b < s->box_count; ++b) {
        fflow_box stretched = fflowi_box_stretched(s->boxes[b], e->stretch), *box = &stretched;
        double slack = 1e-9 * fflowi_box_diagonal(box) + fflowi_box_resolution(box);
        for (int i = 0; i < e->dim && fflowi_box_holds(box, point->x, slack); ++i)
            if (fflowi_min(point->x.at[i] - box->lower[i], box->upper[i] - point->x.at[i]) <= slack)
                fflowi_restrain(&r, fflowi_axis(i));
    }
    /* The domain's boundary comes first, so that not even rounding moves it. */
    for (int pass = 0; pass < 2; ++pass)
        for (int link = point->star; link >= 0 && r.count < e->dim;
             link = fflowi_star_next(e, link)) {
            const fflowi_element *face = &e->elements[link / 4];
            if (!fflowi_is_cell(e, face) && (face->tie == FFLOWI_BOUNDARY_SURFACE) == (pass == 0))
                fflowi_restrain_to_face(s, face, v, &r);
        }
    return r;
}

/* Moves v by `step` if every cell at it keeps at least this share of its quality. */
static bool fflowi_try_move(const fflowi_snapper *s, int v, fflowi_vec step, double share)
{
    fflowi_editor *e = s->editor;
    fflowi_vec x = fflowi_step(e->points[v].x, 1, step);
    for (int link = e->points[v].star; link >= 0; link = fflowi_star_next(e, link)) {
        if (!fflowi_is_cell(e, &e->elements[link / 4]))
            continue;
        fflowi_simplex cell = fflowi_element_simplex(e, &e->elements[link / 4]);
        double before = fflowi_simplex_quality(&cell), volume = fflowi_simplex_volume(&cell);
        cell.corner[link % 4] = x;
        if (!(fflowi_simplex_quality(&cell) / before >= share &&
              fflowi_simplex_volume(&cell) / volume >= share))
            return false;
    }
    e->points[v].x = x;
    for (int link = e->points[v].star; s->tree && link >= 0; link = fflowi_star_next(e, link))
        if (fflowi_is_cell(e, &e->elements[link / 4]))
            fflowi_tree_widen(s->tree, e->elements[link / 4].origin, x);
    return true;
}

/* Takes the shortest allowed way onto a plane. */
static bool fflowi_try_snap(const fflowi_snapper *s, int v, const fflowi_restraints *r,
                            const fflowi_plane *plane, double share)
{
    fflowi_vec direction = fflowi_allowed_part(r, plane->normal);
    double rate = fflowi_dot(direction, plane->normal);
    if (!(rate > 1e-6))
        return false;
    return fflowi_try_move(
        s, v, fflowi_scale(-fflowi_height(plane, s->editor->points[v].x) / rate, direction), share);
}

/* Makes elements of the domain's boundary, and of the faces between cells in different groups or,
 * with `by_parent`, from different given cells. */
static fflow_status fflowi_add_fixed_faces(fflowi_editor *e, bool by_parent)
{
    const fflowi_topology *base = e->base;
    const fflow_mesh *mesh = &base->mesh;
    uint32_t *zones = FFLOWI_NEW(e->ctx, NULL, uint32_t, mesh->cell_count);
    FFLOWI_NEED(zones);
    for (int g = 0; g < mesh->group_count; ++g) {
        uint32_t hash = ((uint32_t)g + 1) * 0x9E3779B1u;
        for (int i = 0; mesh->groups[g].kind == FFLOW_CELLS && i < mesh->groups[g].count; ++i)
            zones[mesh->groups[g].members[i]] += (hash ^ hash >> 15) * 0x85EBCA6Bu;
    }
    if (by_parent)
        FFLOWI_COPY(zones, base->parents, mesh->cell_count);
    for (int side = 0, count = fflowi_side_count(mesh); side < count; ++side) {
        int other = base->across[side], vertices[FFLOW_MAX_DIM];
        if (other >= 0 &&
            zones[fflowi_side_cell(mesh, side)] <= zones[fflowi_side_cell(mesh, other)])
            continue;
        fflowi_side_vertices(mesh, side, vertices);
        FFLOWI_TRY(fflowi_editor_add(e, vertices, e->dim, 0,
                                     other < 0 ? FFLOWI_BOUNDARY_SURFACE : FFLOWI_REGION_SURFACE));
    }
    fflow_free(e->ctx, zones);
    return FFLOW_OK;
}

/* The same for a box, which need not be connected: its boundary is in the walls of its extent. */
static fflow_status fflowi_add_walls(fflowi_editor *e)
{
    const fflow_mesh *mesh = &e->base->mesh;
    unsigned char *walls = FFLOWI_NEW(e->ctx, NULL, unsigned char, mesh->vertex_count);
    FFLOWI_NEED(walls);
    for (int v = 0; v < mesh->vertex_count; ++v)
        walls[v] = (unsigned char)fflowi_walls_at(mesh, v);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflowi_quad q = fflowi_cell_quad(mesh, cell);
        for (int k = 0; (walls[q.a] | walls[q.b]) && k <= e->dim; ++k) {
            int vertices[FFLOW_MAX_DIM] = {0, 0, 0};
            fflowi_side_vertices(mesh, cell * (e->dim + 1) + k, vertices);
            if (walls[vertices[0]] & walls[vertices[e->dim / 2]] & walls[vertices[e->dim - 1]])
                FFLOWI_TRY(fflowi_editor_add(e, vertices, e->dim, 0, FFLOWI_BOUNDARY_SURFACE));
        }
    }
    fflow_free(e->ctx, walls);
    return FFLOW_OK;
}

/* What must not move while a mesh is made to follow a surface. */
typedef struct fflowi_fixtures {
    const fflow_box *boxes; /* vertices on their sides stay there */
    int box_count;
    bool keeps_given_cells; /* there is data by given cell or face, so their outlines stay too */
} fflowi_fixtures;

/* Opens a scratch editor on a renumbered mesh that is connected, or else a box. */
static fflow_status fflowi_snapper_open(fflow_context *ctx, const fflowi_topology *base,
                                        const fflowi_fixtures *fixtures, fflowi_snapper *s)
{
    FFLOWI_CLEAR(*s);
    s->first_sourced = fixtures->keeps_given_cells ? 0 : base->mesh.group_count;
    s->boxes = fixtures->boxes;
    s->box_count = fixtures->box_count;
    FFLOWI_TRY(fflowi_editor_open(ctx, base, &s->editor));
    return base->across ? fflowi_add_fixed_faces(s->editor, fixtures->keeps_given_cells)
                        : fflowi_add_walls(s->editor);
}

#endif /* FFLOW_MESH_SNAP_H */

/* Decides which faces stand for the sheets: those where the path from a point in one cell, through
 * a point on the face, to a point in the next cell crosses one.
 *
 * Any way through the cells is then a path in space. So if the sheets seal, so do their faces,
 * however roughly the mesh follows them. The points are off centre, where no lattice can put a
 * ridge. */
#ifndef FFLOW_MESH_SURFACES_LABEL_H
#define FFLOW_MESH_SURFACES_LABEL_H

#include "../export.h"
#include "conform.h"
#include "stitch.h"

#define FFLOWI_FEW_TILES 24 /* more at one cell are searched for by the tree */

/* A path through a tile. */
typedef struct fflowi_passage {
    const fflowi_tile *tile;
    fflowi_vec normal;
    double t;        /* 0 and 2 in the cells, and 1 on the face */
    bool is_forward; /* from the sheet's back to its front */
} fflowi_passage;

/* A face's source, until the editor is closed. */
typedef struct fflowi_label {
    int part;
    double weight;
} fflowi_label;

typedef struct fflowi_labeller {
    const fflowi_surfaces *surfaces;
    fflowi_editor *editor;
    const int *groups; /* by a sheet's owner */
    int *sheet_counts; /* [base cells] how many sheets came near */
    bool *is_met;      /* [sheets] */
    fflowi_lists near; /* by element: the tiles that it may touch, if they are few */
    bool is_approximate;
    fflowi_passage *passages;
    fflowi_label *labels;
    int passage_count, label_count;
} fflowi_labeller;

FFLOWI_INLINE fflowi_simplex fflowi_true_simplex(const fflowi_editor *e,
                                                 const fflowi_element *element)
{
    return fflowi_simplex_stretched(fflowi_element_simplex(e, element), e->shrink);
}

static fflowi_vec fflowi_inner_point(const fflowi_editor *e, const fflowi_element *element)
{
    fflowi_simplex s = fflowi_true_simplex(e, element);
    double share = 1.0 / s.count,
           weights[FFLOWI_MAX_CORNERS] = {0, share + 0.00731843, share - 0.00457129,
                                          share + 0.00126317};
    return fflowi_simplex_point(&s, weights);
}

static fflow_status fflowi_list_passages(fflowi_labeller *l, int cell, fflowi_vec from,
                                         fflowi_vec to, int leg)
{
    const fflowi_surfaces *s = l->surfaces;
    fflowi_search search = fflowi_search_along(from, to);
    int place = l->near.starts[cell], end = l->near.starts[cell + 1];
    bool has_many = end - place == FFLOWI_FEW_TILES;
    for (const fflowi_tile *tile; (tile = has_many      ? fflowi_next_tile_along(s, &search)
                                          : place < end ? &s->tiles[l->near.items[place++]]
                                                        : NULL);) {
        fflowi_plane plane = {tile->corner[0], fflowi_tile_normal(s->dim, tile)};
        /* One loop, so that the face's point is rounded alike on both legs. */
        double heights[2];
        for (int k = 0; k < 2; ++k)
            heights[k] = fflowi_height(&plane, k == leg ? from : to);
        if ((heights[0] >= 0) == (heights[1] >= 0) ||
            !fflowi_line_meets_tile(s->dim, &search, tile))
            continue;
        fflowi_passage passage = {tile, fflowi_unit(plane.normal),
                                  leg + heights[leg] / (heights[leg] - heights[!leg]),
                                  heights[leg] < 0};
        FFLOWI_GROW(l->editor->ctx, l->passages, fflowi_passage, (size_t)l->passage_count + 1);
        l->passages[l->passage_count++] = passage;
    }
    return FFLOW_OK;
}

/* A path that dips through a sheet and comes back has not crossed it. One through both walls of a
 * thin fold has, twice. */
static bool fflowi_is_dip(const fflowi_passage *a, const fflowi_passage *b)
{
    return a->tile->sheet == b->tile->sheet && a->is_forward != b->is_forward &&
           fflowi_dot(a->normal, b->normal) > -0.7;
}

/* The front and back of a doubled surface, divided into different triangles. */
static bool fflowi_is_copy(const fflowi_surfaces *s, const fflowi_passage *a,
                           const fflowi_passage *b)
{
    return s->dim == 3 && a->tile < b->tile &&
           s->sheets[a->tile->sheet].owner == s->sheets[b->tile->sheet].owner &&
           fabs(fflowi_dot(a->normal, b->normal)) > 0.9 &&
           ((fabs(a->t - b->t) < 1e-6 && a->tile->sheet != b->tile->sheet) ||
            (a->tile->is_crowded && fflowi_dot(a->normal, b->normal) < 0 &&
             fflowi_shared_corner_count(a->tile, b->tile) == 2));
}

/* Where sheets meet, a dip through one may be the way round another that ends on it, so it counts.
 */
static void fflowi_weed_passages(fflowi_labeller *l, bool is_junction)
{
    fflowi_passage *p = l->passages;
    for (int i = 0; i < l->passage_count; ++i)
        for (int j = 0; j < l->passage_count && p[i].tile; ++j) {
            if (j == i || !p[j].tile)
                continue;
            bool is_dip = fflowi_is_dip(&p[i], &p[j]);
            if (is_dip || fflowi_is_copy(l->surfaces, &p[i], &p[j]))
                p[j].tile = NULL;
            if (is_dip && !is_junction)
                p[i].tile = NULL;
        }
}

/* A face that is a step on the way stands for its shadow on the sheet: its weight is their cosine.
 * One with every corner on the sheet stands for the patch that it spans. */
static fflow_status fflowi_add_label(fflowi_labeller *l, fflowi_element face, fflowi_vec behind,
                                     const fflowi_passage *p)
{
    fflowi_editor *e = l->editor;
    const fflowi_sheet *sheet = &l->surfaces->sheets[p->tile->sheet];
    fflowi_simplex s = fflowi_true_simplex(e, &face);
    fflowi_vec normal = fflowi_unit(fflowi_simplex_normal(&s));
    fflowi_plane plane = {p->tile->corner[0], p->normal};
    bool is_spanning = true, is_flush = true;
    for (int k = 0; k < e->dim; ++k) {
        is_spanning &= (e->points[face.corners[k]].sheets & fflowi_sheet_bit(p->tile->sheet)) != 0;
        is_flush &= fabs(fflowi_height(&plane, s.corner[k])) <= 100 * l->surfaces->slack;
    }
    double cosine = fabs(fflowi_dot(normal, p->normal));
    fflowi_label label = {p->tile->part, is_flush || (is_spanning && cosine > FFLOWI_CREASE)
                                             ? 1
                                             : fflowi_max(cosine, 1e-3)};
    l->is_approximate |= !is_flush || !(sheet->is_cut || sheet->is_extruded);
    l->is_met[p->tile->sheet] = true;
    if ((fflowi_dot(normal, fflowi_sub(s.corner[0], behind)) > 0) != p->is_forward)
        fflowi_flip_face(face.corners);
    FFLOWI_GROW(e->ctx, l->labels, fflowi_label, (size_t)l->label_count + 1);
    l->labels[l->label_count++] = label;
    return fflowi_editor_add(e, face.corners, e->dim, -l->label_count, l->groups[sheet->owner]);
}

static inline bool fflowi_has_face(const fflowi_editor *e, int element, const fflowi_element *face)
{
    const fflowi_element *cell = &e->elements[element];
    return fflowi_is_cell(e, cell) && fflowi_has_corner(cell, face->corners[1]) &&
           fflowi_has_corner(cell, face->corners[e->dim - 1]);
}

/* The cell across a cell's face k, or -1. It is often a piece of the one across in the base. */
static int fflowi_cell_across(const fflowi_editor *e, int cell, int k, const fflowi_element *face)
{
    int side = e->base->across[e->elements[cell].origin * (e->dim + 1) + k];
    int guess = side < 0 ? cell : fflowi_side_cell(&e->base->mesh, side);
    if (guess != cell && fflowi_has_face(e, guess, face) &&
        fflowi_has_corner(&e->elements[guess], face->corners[0]))
        return guess;
    for (int link = e->points[face->corners[0]].star; link >= 0; link = fflowi_star_next(e, link))
        if (link / 4 != cell && fflowi_has_face(e, link / 4, face))
            return link / 4;
    return -1;
}

/* Whether other sheets, or exact faults, come near a face. */
static bool fflowi_is_junction(const fflowi_labeller *l, const int *cells,
                               const fflowi_element *face)
{
    const fflowi_editor *e = l->editor;
    bool is = l->sheet_counts[e->elements[cells[0]].origin] > 1 ||
              l->sheet_counts[e->elements[cells[1]].origin] > 1;
    for (int link = e->points[face->corners[0]].star; link >= 0; link = fflowi_star_next(e, link)) {
        const fflowi_element *other = &e->elements[link / 4];
        is |= !fflowi_is_cell(e, other) && other->tie >= 0 && other->origin >= 0;
    }
    return is;
}

static fflow_status fflowi_label_face(fflowi_labeller *l, const int *cells, fflowi_element face)
{
    const fflowi_editor *e = l->editor;
    fflowi_vec start = fflowi_inner_point(e, &e->elements[cells[0]]),
               middle = fflowi_inner_point(e, &face);
    l->passage_count = 0;
    FFLOWI_TRY(fflowi_list_passages(l, cells[0], start, middle, 0));
    FFLOWI_TRY(fflowi_list_passages(l, cells[1], middle,
                                    fflowi_inner_point(e, &e->elements[cells[1]]), 1));
    if (l->passage_count > 1)
        fflowi_weed_passages(l, fflowi_is_junction(l, cells, &face));
    for (int i = 0; i < l->passage_count; ++i)
        if (l->passages[i].tile)
            FFLOWI_TRY(fflowi_add_label(l, face, start, &l->passages[i]));
    return FFLOW_OK;
}

/* Whether a cell was near no sheet in the base, and has no corner that has moved since. */
static bool fflowi_is_aloof(const fflowi_labeller *l, const fflowi_element *cell)
{
    bool is = l->sheet_counts[cell->origin] == 0;
    for (int k = 0; is && k <= l->editor->dim; ++k) {
        const fflowi_point *corner = &l->editor->points[cell->corners[k]];
        is = !corner->sheets && !corner->is_pinned;
    }
    return is;
}

static fflow_status fflowi_list_near_tiles(fflowi_labeller *l)
{
    const fflowi_editor *e = l->editor;
    fflowi_vicinity vicinity;
    FFLOWI_CLEAR(vicinity);
    int *starts = l->near.starts = FFLOWI_NEW(e->ctx, e, int, (size_t)e->element_count + 1);
    FFLOWI_NEED(starts && (l->near.items = FFLOWI_NEW_RAW(e->ctx, e, int, e->element_count)));
    for (int cell = 0, count = 0; cell < e->element_count; starts[++cell] = count) {
        if (!fflowi_is_cell(e, &e->elements[cell]) || fflowi_is_aloof(l, &e->elements[cell]))
            continue;
        fflowi_simplex s = fflowi_true_simplex(e, &e->elements[cell]);
        fflowi_search search = fflowi_search_in(fflowi_simplex_span(&s));
        fflowi_search_nearby(l->surfaces->tree, &vicinity, &search);
        FFLOWI_GROW(e->ctx, l->near.items, int, (size_t)count + FFLOWI_FEW_TILES);
        for (int item; count - starts[cell] < FFLOWI_FEW_TILES &&
                       (item = fflowi_search_next(l->surfaces->tree, &search)) >= 0;) {
            l->near.items[count] = item;
            count += fflowi_may_touch(l->surfaces, item, &s, &search.span);
        }
    }
    return FFLOW_OK;
}

static fflow_status fflowi_label_faces(fflowi_labeller *l)
{
    const fflowi_editor *e = l->editor;
    FFLOWI_TRY(fflowi_list_near_tiles(l));
    const int *starts = l->near.starts;
    for (int cell = 0, count = e->element_count; cell < count; ++cell)
        for (int k = 0; starts[cell + 1] > starts[cell] && k <= e->dim; ++k) {
            fflowi_element face = e->elements[cell];
            face.corners[k] = face.corners[e->dim];
            face.corners[e->dim] = -1;
            int cells[2] = {cell, fflowi_cell_across(e, cell, k, &face)};
            if (cells[1] >= 0 && (cells[1] > cell || starts[cells[1] + 1] == starts[cells[1]]))
                FFLOWI_TRY(fflowi_label_face(l, cells, face));
        }
    return FFLOW_OK;
}

/* Gives the faces of a closed editor their parts and weights. */
static fflow_status fflowi_apply_labels(fflow_context *ctx, const fflowi_label *labels,
                                        fflowi_topology *topology)
{
    size_t count = 0;
    for (int g = 0; g < topology->mesh.group_count; ++g)
        count += topology->groups[g].kind == FFLOW_FACES ? (size_t)topology->groups[g].count : 0;
    double *weights = FFLOWI_NEW_RAW(ctx, topology, double, count);
    FFLOWI_NEED(weights);
    for (int g = 0; g < topology->mesh.group_count; ++g) {
        int *sources = topology->faces[g].sources;
        topology->faces[g].weights = weights;
        for (int i = 0; topology->groups[g].kind == FFLOW_FACES && i < topology->groups[g].count;
             ++i) {
            *weights++ = sources[i] < 0 ? labels[-1 - sources[i]].weight : 1;
            sources[i] = sources[i] < 0 ? labels[-1 - sources[i]].part : sources[i];
        }
    }
    return FFLOW_OK;
}

/* A scratch mesh that follows the sheets, with their faces in groups[owner]. The base's last group
 * holds faces that are only to stay in place, and is left out. Sets is_met[sheet]. */
static fflow_status fflowi_embed_sheets(fflow_context *ctx, const fflowi_topology *base,
                                        const fflowi_fixtures *fixtures, const fflowi_surfaces *s,
                                        const int *groups, bool *is_met, fflowi_topology **result)
{
    fflowi_snapper snapper;
    fflowi_lists cells;
    FFLOWI_TRY(fflowi_list_cells_by_sheet(ctx, s, &base->mesh, &cells));
    FFLOWI_TRY(fflowi_snapper_open(ctx, base, fixtures, &snapper));
    fflowi_editor *e = snapper.editor;
    fflowi_labeller l = {s,
                         e,
                         groups,
                         FFLOWI_NEW(ctx, e, int, base->mesh.cell_count),
                         NULL,
                         {NULL, NULL},
                         false,
                         FFLOWI_NEW_RAW(ctx, e, fflowi_passage, 8),
                         FFLOWI_NEW_RAW(ctx, NULL, fflowi_label, 64),
                         0,
                         0};
    FFLOWI_NEED(l.sheet_counts && l.passages && l.labels);
    l.is_met = is_met;
    for (int i = 0; i < cells.starts[s->sheet_count]; ++i)
        ++l.sheet_counts[cells.items[i]];
    for (int i = base->mesh.cell_count; i < e->element_count; ++i)
        if (e->elements[i].tie == base->mesh.group_count - 1)
            e->elements[i].tie = FFLOWI_OPEN_SURFACE;
    FFLOWI_TRY(fflowi_conform(&snapper, s, &cells));
    FFLOWI_TRY(fflowi_label_faces(&l));
    FFLOWI_TRY(fflowi_editor_close(e, NULL, 0, result));
    --(*result)->mesh.group_count;
    (*result)->is_approximate |= l.is_approximate;
    return fflowi_apply_labels(ctx, l.labels, *result);
}

#endif /* FFLOW_MESH_SURFACES_LABEL_H */

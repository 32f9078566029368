/* Faults that are triangulated surfaces, fine polylines or traces: their part in each step of
 * meshing.
 */
#ifndef FFLOW_FLOW_MESHING_SHEET_FAULTS_H
#define FFLOW_FLOW_MESHING_SHEET_FAULTS_H

#include "../../mesh/surfaces/label.h"
#include "../../mesh/surfaces/sort.h"
#include "../../mesh/tips.h"
#include "mesher.h"

/* With `accuracy`, polylines are cut in exactly up to this many points over the accuracy. That
 * keeps the bounds guaranteed, for no more cells than such an accuracy takes anyway. */
#define FFLOWI_EXACT_POINTS 100

/* Refinement goes on from the mesh that the sheets have not yet bent, so that it returns to them.
 */
typedef struct fflowi_embedding {
    const fflowi_surfaces *surfaces;
    fflowi_fixtures fixtures;
    fflowi_topology *plain;
    int *origins; /* [cells] in `plain` */
} fflowi_embedding;

static bool fflowi_keeps_polylines(const fflow_problem *problem)
{
    double count = 0;
    for (int f = 0; problem->options.accuracy > 0 && f < problem->fault_count; ++f)
        count += problem->faults[f].shape.point_count + problem->faults[f].trace.point_count;
    return count > 0 && count * problem->options.accuracy <= FFLOWI_EXACT_POINTS;
}

static fflow_status fflowi_sort_fault(fflow_context *ctx, fflowi_mesher *m, fflowi_drawing drawing,
                                      int f)
{
    const fflow_problem *problem = m->problem;
    if (drawing.dim == 2 && m->extent.dim == 2 && fflowi_keeps_polylines(problem))
        return fflowi_pieces_add_drawing(ctx, m->exact, &drawing, NULL, f);
    if (!m->surfaces && !(m->surfaces = fflowi_surfaces_create(ctx, m->extent.dim)))
        return FFLOW_OUT_OF_MEMORY;
    fflowi_sorter s;
    FFLOWI_CLEAR(s);
    s.drawing = drawing;
    s.owner = f;
    s.extent = &m->extent;
    s.cell_size =
        problem->fault_size > 0 ? fflowi_min(problem->fault_size, m->cell_size) : m->cell_size;
    s.has_part_data = problem->faults[f].transmissibility_field.values != NULL;
    s.is_extruded = drawing.dim == 2 && problem->horizon_count > 0;
    s.surfaces = m->surfaces;
    s.exact = m->exact;
    FFLOWI_TRY(fflowi_sort_drawing(ctx, &s));
    m->is_approximate |= s.is_approximate;
    return FFLOW_OK;
}

static fflow_status fflowi_index_sheets(fflow_context *ctx, fflowi_mesher *m)
{
    if (m->surfaces->count > 0)
        return fflowi_surfaces_index(ctx, m->surfaces, &m->extent);
    fflow_free(ctx, m->surfaces);
    m->surfaces = NULL;
    return FFLOW_OK;
}

static fflow_status fflowi_add_tiles(fflow_context *ctx, const fflowi_surfaces *s,
                                     bool adds_extruded, fflowi_pieces *pieces)
{
    for (const fflowi_tile *tile = s->tiles; tile < s->tiles + s->count; ++tile)
        if (adds_extruded || !s->sheets[tile->sheet].is_extruded)
            FFLOWI_TRY(fflowi_pieces_add_tile(ctx, pieces, tile, s->sheets[tile->sheet].owner));
    return FFLOW_OK;
}

static fflow_status fflowi_add_facets_of(fflow_context *ctx, const fflowi_surfaces *s, int owner,
                                         fflowi_pieces *pieces)
{
    for (int item = 0; item < s->facets->count; ++item)
        FFLOWI_TRY(fflowi_pieces_copy(ctx, pieces, s->facets, item, owner));
    return FFLOW_OK;
}

/* The borders that are inside the domain and on no other fault. */
static fflow_status fflowi_add_sheet_tips(fflow_context *ctx, const fflowi_mesher *m,
                                          fflowi_pieces *tips)
{
    const fflowi_surfaces *s = m->surfaces;
    for (int item = 0; item < s->count; ++item) {
        const fflowi_tile *tile = &s->tiles[item];
        const fflowi_sheet *sheet = &s->sheets[tile->sheet];
        double reach = fflowi_min(4 * sheet->precision, 1e-3 * m->cell_size) + s->slack;
        for (int k = 0; tile->borders >> k && !sheet->is_extruded; ++k) {
            fflowi_vec ends[2] = {tile->corner[k], fflowi_ridge_end(s->dim, tile, k)};
            if (!(tile->borders >> k & 1) || !fflowi_clip_to_box(ends, &m->extent, reach))
                continue;
            fflowi_vec middle = fflowi_between(ends[0], ends[1], 0.5);
            if (!fflowi_ends_on_sheet(s, item, middle, reach) &&
                !fflowi_pieces_near(m->exact, middle, reach))
                FFLOWI_TRY(fflowi_pieces_add(ctx, tips, ends, s->dim - 1, sheet->owner, 0));
        }
    }
    return FFLOW_OK;
}

/* A sheet no larger than the cells could slip between their centres, so cells are made smaller
 * there.
 */
static fflow_status fflowi_add_small_sheets(fflow_context *ctx, const fflowi_mesher *m,
                                            fflowi_pieces *spots)
{
    const fflowi_surfaces *s = m->surfaces;
    fflowi_vec stretch = fflowi_stretch_of(m->domain->topology, 1);
    for (const fflowi_tile *tile = s->tiles; tile < s->tiles + s->count; ++tile) {
        const fflowi_sheet *sheet = &s->sheets[tile->sheet];
        double size = fflowi_norm(fflowi_stretched(fflowi_sub(sheet->span.upper, sheet->span.lower),
                                                   stretch)) /
                      6;
        if (size >= m->cell_size || sheet->is_cut || sheet->is_extruded)
            continue;
        FFLOWI_TRY(fflowi_pieces_add_tile(ctx, spots, tile, sheet->owner));
        spots->items[spots->count - 1].cell_size = size;
    }
    return FFLOW_OK;
}

/* Makes the domain's mesh from embedding->plain, which is kept. */
static fflow_status fflowi_embed(fflow_context *ctx, fflowi_domain *domain, bool *is_met)
{
    fflowi_embedding *embedding = domain->embedding;
    fflowi_topology plain = *embedding->plain, *bent;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    /* With no parents of its own, it is the parent. */
    plain.parents = NULL;
    plain.mesh.internal = &plain;
    FFLOWI_TRY(fflowi_embed_sheets(ctx, &plain, &embedding->fixtures, embedding->surfaces,
                                   domain->fault_groups, is_met, &bent));
    fflowi_adopt(domain, domain->topology = bent);
    fflowi_release(ctx, mark);
    embedding->origins = FFLOWI_NEW_RAW(ctx, embedding, int, bent->mesh.cell_count);
    FFLOWI_NEED(embedding->origins);
    for (int cell = 0; cell < bent->mesh.cell_count; ++cell)
        bent->parents[cell] =
            embedding->plain->parents[embedding->origins[cell] = bent->parents[cell]];

    return FFLOW_OK;
}

static void fflowi_warn_of_missed_sheets(const fflowi_mesher *m, const bool *is_met)
{
    const fflowi_surfaces *s = m->surfaces;
    for (int first = 0, end = 0; first < s->sheet_count; first = end) {
        int f = s->sheets[first].owner, missed = 0;
        for (; end < s->sheet_count && s->sheets[end].owner == f; ++end)
            missed += !is_met[end];
        fflowi_title title = fflowi_title_of("fault", m->problem->faults[f].name, f);
        if (missed > 0 && !m->problem->faults[f].may_miss &&
            m->domain->topology->groups[m->domain->fault_groups[f]].count > 0)
            fflowi_warn(
                m->ctx,
                "%s: %d of its %d sheets lie outside the domain, on its boundary or on another",
                title.text, missed, end - first);
    }
}

/* Puts the sheets into the domain's mesh. */
static fflow_status fflowi_embed_faults(fflow_context *ctx, const fflowi_mesher *m,
                                        const fflowi_fixtures *fixtures)
{
    fflowi_domain *domain = m->domain;
    fflowi_embedding *embedding = domain->embedding = FFLOWI_NEW(ctx, domain, fflowi_embedding, 1);
    bool *is_met = FFLOWI_NEW(ctx, NULL, bool, m->surfaces->sheet_count);
    FFLOWI_NEED(embedding && is_met);
    fflowi_adopt(embedding, embedding->plain = domain->topology);
    fflowi_adopt(embedding, embedding->surfaces = m->surfaces);
    fflowi_adopt(m->surfaces, fixtures->boxes);
    embedding->fixtures = *fixtures;
    FFLOWI_TRY(fflowi_embed(ctx, domain, is_met));
    fflowi_warn_of_missed_sheets(m, is_met);
    return FFLOW_OK;
}

/* Gives `fine` a mesh in which the cells of `coarse` are bisected so many times over. Both then
 * share the surfaces, which last until the public call ends. */
static fflow_status fflowi_refine_embedding(fflow_context *ctx, const fflowi_domain *coarse,
                                            const unsigned char *depths, int max_depth,
                                            fflowi_domain *fine)
{
    const fflowi_embedding *old = coarse->embedding;
    fflowi_embedding *embedding = fine->embedding = FFLOWI_NEW(ctx, fine, fflowi_embedding, 1);
    unsigned char *plain_depths = FFLOWI_NEW(ctx, NULL, unsigned char, old->plain->mesh.cell_count);
    bool *is_met = FFLOWI_NEW(ctx, plain_depths, bool, old->surfaces->sheet_count);
    FFLOWI_NEED(embedding && plain_depths && is_met);
    fflowi_adopt(NULL, old->surfaces);
    *embedding = *old;
    for (int cell = 0; cell < coarse->topology->mesh.cell_count; ++cell)
        if (depths[cell] > plain_depths[old->origins[cell]])
            plain_depths[old->origins[cell]] = depths[cell];
    FFLOWI_TRY(fflowi_refine_marked(ctx, old->plain, plain_depths, max_depth, &embedding->plain));
    fflowi_adopt(embedding, embedding->plain);
    FFLOWI_TRY(fflowi_embed(ctx, fine, is_met));
    fflow_free(ctx, plain_depths);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_SHEET_FAULTS_H */

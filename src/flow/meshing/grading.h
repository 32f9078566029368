/* Refines a domain's mesh to the problem's sizes. */
#ifndef FFLOW_FLOW_MESHING_GRADING_H
#define FFLOW_FLOW_MESHING_GRADING_H

#include "../../mesh/tips.h"
#include "mesher.h"
#if FFLOWI_HAS(SURFACES)
#include "sheet_faults.h"
#endif

#if FFLOWI_HAS(LAYERS)
#include "plan.h"
#endif
#if FFLOWI_HAS(ESTIMATE)
#include "hot_spots.h"
#endif
#if FFLOWI_HAS(WELLS)
#include "bore_axes.h"
#endif

typedef struct fflowi_foci {
    fflowi_focus items[4 + FFLOWI_HAS(WELLS)];
    int count;
} fflowi_foci;

/* Adds a scratch set, unless it is empty. */
static fflow_status fflowi_add_focus(const fflowi_mesher *m, fflowi_foci *foci,
                                     fflowi_pieces *pieces, double size)
{
    if (pieces->count == 0)
        return FFLOW_OK;
    if (!pieces->tree)
        FFLOWI_TRY(fflowi_pieces_index(m->ctx, pieces, &m->extent));
    foci->items[foci->count].size = size;
    return fflowi_pieces_stretch(m->ctx, pieces, m->domain->topology,
                                 &foci->items[foci->count++].pieces);
}

static fflow_status fflowi_focus_on_faults(const fflowi_mesher *m, fflowi_foci *foci)
{
    fflowi_pieces *all = m->surfaces ? fflowi_pieces_create(m->ctx, m->extent.dim) : m->exact;
    FFLOWI_NEED(all);
    for (int item = 0; m->surfaces && item < m->exact->count; ++item)
        FFLOWI_TRY(fflowi_pieces_copy(m->ctx, all, m->exact, item, 0));
    if (m->surfaces)
        FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_add_tiles, m->ctx, m->surfaces, false, all));
    FFLOWI_TRY(fflowi_check_size(m->ctx, &m->extent, "fault_size", m->problem->fault_size,
                                 fflowi_measure_within(all, &m->extent), m->extent.dim - 1));
    return fflowi_add_focus(m, foci, all, m->problem->fault_size);
}

static fflow_status fflowi_focus_on_tips(fflowi_mesher *m, fflowi_foci *foci, double tip_size)
{
    const fflow_problem *problem = m->problem;
    fflowi_pieces *tips;
    FFLOWI_TRY(fflowi_find_tips(m->ctx, m->exact, &m->extent, &tips));
    if (m->surfaces)
        FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_add_sheet_tips, m->ctx, m, tips));
    if (fflowi_has_layers(problem))
        FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_add_line_tips, m->ctx, m, tips));
    for (int b = 0; !problem->mesh && b < problem->boundary_count; ++b)
        if (problem->boundaries[b].box.dim)
            FFLOWI_TRY(fflowi_add_patch_edges(m->ctx, tips, &problem->boundaries[b].box, &m->extent,
                                              m->size / 4, m->sees_problem));
    FFLOWI_TRY(fflowi_check_size(m->ctx, &m->extent, "tip_size", tips->count ? tip_size : 0,
                                 fflowi_measure_within(tips, &m->extent), 1));
    if (m->sees_problem && tip_size < m->cell_size)
        FFLOWI_TRY(FFLOWI_CALL(ESTIMATE, fflowi_add_hot_spots, m->ctx, m, tips, &tip_size));
    FFLOWI_TRY(fflowi_add_focus(m, foci, tips, tip_size));
    if (!m->plan || tips->count == 0)
        return FFLOW_OK;
    --foci->count;
    return FFLOWI_CALL(LAYERS, fflowi_grade_plan, m->ctx, m, tips, tip_size);
}

static fflow_status fflowi_focus_on_small_sheets(const fflowi_mesher *m, fflowi_foci *foci)
{
    fflowi_pieces *spots = fflowi_pieces_create(m->ctx, m->extent.dim);
    FFLOWI_NEED(spots);
    FFLOWI_TRY(FFLOWI_CALL(SURFACES, fflowi_add_small_sheets, m->ctx, m, spots));
    double size = DBL_MAX;
    for (int item = 0; item < spots->count; ++item)
        size = fflowi_min(size, spots->items[item].cell_size);
    size = fflowi_max(size, 1e-8 * fflowi_box_diagonal(&m->extent) +
                                1e3 * fflowi_box_resolution(&m->extent));
    return fflowi_add_focus(m, foci, spots, size);
}

#if FFLOWI_HAS(WELLS)
static fflow_status fflowi_focus_on_bores(fflowi_mesher *m, fflowi_foci *foci)
{
    fflowi_pieces *axes;
    fflowi_topology *plan = m->plan;
    double size = 0;
    FFLOWI_TRY(fflowi_size_bore_axes(m, &axes, &size));
    if (!plan || axes->count == 0)
        return fflowi_add_focus(m, foci, axes, size);
    FFLOWI_TRY(FFLOWI_CALL(LAYERS, fflowi_grade_plan, m->ctx, m, axes, size));
    m->plan = m->plan ? m->plan : plan;
    return FFLOW_OK;
}
#endif

static fflow_status fflowi_grade(fflowi_mesher *m)
{
    const fflow_problem *problem = m->problem;
    double tip_size = problem->tip_size > 0 || problem->mesh
                          ? problem->tip_size
                          : m->size / (m->extent.dim == 3 ? 8 : 32);
    fflowi_mark mark = fflowi_mark_scratch(m->ctx);
    fflowi_foci foci;
    FFLOWI_CLEAR(foci);
    if (problem->mesh && m->size > 0)
        foci.items[foci.count++].size = m->size;
    if (FFLOWI_HAS(WELLS) && problem->well_count > 0)
        FFLOWI_TRY(FFLOWI_IF(WELLS, fflowi_focus_on_bores(m, &foci), FFLOW_OK));
    if (tip_size > 0)
        FFLOWI_TRY(fflowi_focus_on_tips(m, &foci, tip_size));
    if (problem->fault_size > 0)
        FFLOWI_TRY(fflowi_focus_on_faults(m, &foci));
    if (m->surfaces)
        FFLOWI_TRY(fflowi_focus_on_small_sheets(m, &foci));
    fflowi_topology *refined = NULL;
    if (foci.count > 0)
        FFLOWI_TRY(
            fflowi_refine_to_sizes(m->ctx, m->domain->topology, foci.items, foci.count, &refined));
    if (refined)
        fflowi_domain_replace_topology(m->ctx, m->domain, refined);
    fflowi_release(m->ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MESHING_GRADING_H */

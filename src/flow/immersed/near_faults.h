/* The `immersed` method solves one symmetric positive definite problem on a mesh that follows the
 * faults: RT0 in the cells near them, and P1 in the rest. No delta enters its solution. */
#ifndef FFLOW_FLOW_NEAR_FAULTS_H
#define FFLOW_FLOW_NEAR_FAULTS_H

#include "../../mesh/pieces.h"
#include "../model/slivers.h"
#include "../model/subdomain.h"

#define FFLOWI_SUBDOMAIN_LAYERS 2

/* The fault faces as indexed scratch pieces, each with its number as its part. */
static fflow_status fflowi_fault_face_pieces(fflow_context *ctx, const fflowi_model *model,
                                             fflowi_pieces **result)
{
    fflowi_pieces *pieces = *result = fflowi_pieces_create(ctx, model->mesh->dim);
    FFLOWI_NEED(pieces);
    for (int i = 0; i < model->fault_face_count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(model->mesh, model->fault_faces[i].side);
        FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, face.corner, face.count, 0, i));
    }
    return fflowi_pieces_index(ctx, pieces, &model->mesh->extent);
}

/* Spreads the marks across the broad faces of flat cells. Where RT0 met P1 on one, the cell would
 * tie its face to three nodes at once, which multigrid cannot undo. */
static fflow_status fflowi_mark_columns(fflow_context *ctx, const fflowi_model *model,
                                        bool *is_marked)
{
    const fflow_mesh *mesh = model->mesh;
    int *queue = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->cell_count), count = 0;
    FFLOWI_NEED(queue);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        if (is_marked[cell])
            queue[count++] = cell;
    for (int head = 0; head < count; ++head) {
        fflowi_simplex s = fflowi_cell_simplex(mesh, queue[head]);
        fflowi_vec gradients[FFLOWI_MAX_CORNERS];
        double diameter = fflowi_simplex_diameter(&s), thickness = fflowi_simplex_thickness(&s);
        fflowi_simplex_gradients(&s, gradients);
        for (int k = 0; diameter > FFLOWI_SLIVER_ASPECT * thickness && k < s.count; ++k) {
            int other = model->topology->across[queue[head] * s.count + k];
            if (other >= 0 && fflowi_norm(gradients[k]) * thickness > 0.3 &&
                !is_marked[fflowi_side_cell(mesh, other)])
                is_marked[queue[count++] = fflowi_side_cell(mesh, other)] = true;
        }
    }
    fflow_free(ctx, queue);
    return FFLOW_OK;
}

/* Marks the RT0 cells: a few layers, or with a margin, one layer and the cells within it. */
static fflow_status fflowi_mark_subdomain(fflow_context *ctx, const fflowi_model *model,
                                          double margin, bool *is_marked)
{
    FFLOWI_TRY(fflowi_mark_layers(ctx, model, margin > 0 ? 1 : FFLOWI_SUBDOMAIN_LAYERS, is_marked));
    /* Among many real surfaces, a second layer takes most of the cells for less than their error.
     */
    int count = 0;
    for (int cell = 0; model->topology->is_approximate && cell < model->mesh->cell_count; ++cell)
        count += is_marked[cell];
    if (margin == 0 && count > model->mesh->cell_count / 4 * 3) {
        FFLOWI_ZERO(is_marked, model->mesh->cell_count);
        FFLOWI_TRY(fflowi_mark_layers(ctx, model, 1, is_marked));
    }
    fflowi_pieces *pieces = NULL;
    if (margin > 0)
        FFLOWI_TRY(fflowi_fault_face_pieces(ctx, model, &pieces));
    for (int cell = 0; pieces && cell < model->mesh->cell_count; ++cell)
        is_marked[cell] = is_marked[cell] ||
                          fflowi_pieces_near(pieces, fflowi_cell_centre(model->mesh, cell), margin);
    fflow_free(ctx, pieces);
    return fflowi_has_flat_cells(model) ? fflowi_mark_columns(ctx, model, is_marked) : FFLOW_OK;
}

#endif /* FFLOW_FLOW_NEAR_FAULTS_H */

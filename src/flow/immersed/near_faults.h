/* The `immersed` method solves one symmetric positive definite problem on a mesh that follows the
 * faults: RT0 in the cells near them, and P1 in the rest. No delta enters its solution. */
#ifndef FFLOW_FLOW_NEAR_FAULTS_H
#define FFLOW_FLOW_NEAR_FAULTS_H

#include "../../mesh/pieces.h"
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

/* Marks the RT0 cells: a few layers, or with a margin, one layer and the cells within it. */
static fflow_status fflowi_mark_subdomain(fflow_context *ctx, const fflowi_model *model,
                                          double margin, bool *is_marked)
{
    FFLOWI_TRY(fflowi_mark_layers(ctx, model, margin > 0 ? 1 : FFLOWI_SUBDOMAIN_LAYERS, is_marked));
    if (margin == 0)
        return FFLOW_OK;
    fflowi_pieces *pieces;
    FFLOWI_TRY(fflowi_fault_face_pieces(ctx, model, &pieces));
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        is_marked[cell] = is_marked[cell] ||
                          fflowi_pieces_near(pieces, fflowi_cell_centre(model->mesh, cell), margin);
    fflow_free(ctx, pieces);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_NEAR_FAULTS_H */

/* The cells around the faults. */
#ifndef FFLOW_FLOW_SUBDOMAIN_H
#define FFLOW_FLOW_SUBDOMAIN_H

#include "../../mesh/pieces.h"
#include "../model/model.h"

#define FFLOWI_SUBDOMAIN_LAYERS 2

/* The fault faces as indexed scratch pieces, each with its number as its part. */
static fflow_status fflowi_fault_face_pieces(fflow_context *ctx, const fflowi_model *model,
                                             fflowi_pieces **result)
{
    fflowi_pieces *pieces = *result = fflowi_pieces_create(ctx, model->mesh->dim);
    if (!pieces)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < model->fault_face_count; ++i) {
        fflowi_simplex face = fflowi_side_simplex(model->mesh, model->fault_faces[i].side);
        FFLOWI_TRY(fflowi_pieces_add(ctx, pieces, face.corner, face.count, 0, i));
    }
    return fflowi_pieces_index(ctx, pieces, &model->mesh->extent);
}

/* Marks the cells within so many layers of a fault. The first layer is those with a vertex on it.
 */
static fflow_status fflowi_mark_layers(fflow_context *ctx, const fflowi_model *model,
                                       int layer_count, bool *is_marked)
{
    const fflow_mesh *mesh = model->mesh;
    int width = mesh->dim + 1;
    unsigned short *layers = FFLOWI_NEW(ctx, NULL, unsigned short, mesh->vertex_count);
    if (!layers)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < model->fault_face_count; ++i)
        for (int k = 0; k < mesh->dim; ++k)
            layers[mesh->cells[fflowi_side_entry(mesh, model->fault_faces[i].side, k)]] = 1;
    for (int layer = 1; layer <= layer_count; ++layer)
        for (int cell = 0; cell < mesh->cell_count; ++cell) {
            const int *corners = FFLOWI_ROW(mesh->cells, cell, width);
            bool touches = false;
            for (int k = 0; k < width; ++k)
                touches |= layers[corners[k]] == layer;
            for (int k = 0; touches && k < width; ++k)
                layers[corners[k]] =
                    layers[corners[k]] ? layers[corners[k]] : (unsigned short)(layer + 1);
            is_marked[cell] |= touches;
        }
    fflow_free(ctx, layers);
    return FFLOW_OK;
}

/* Marks the RT0 cells: a few layers, or with a margin, one layer and the cells within it. */
static fflow_status fflowi_mark_subdomain(fflow_context *ctx, const fflowi_model *model,
                                          double margin, bool *is_rt0)
{
    FFLOWI_TRY(fflowi_mark_layers(ctx, model, margin > 0 ? 1 : FFLOWI_SUBDOMAIN_LAYERS, is_rt0));
    if (margin == 0)
        return FFLOW_OK;
    fflowi_pieces *pieces;
    FFLOWI_TRY(fflowi_fault_face_pieces(ctx, model, &pieces));
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        is_rt0[cell] = is_rt0[cell] ||
                       fflowi_pieces_near(pieces, fflowi_cell_centre(model->mesh, cell), margin);
    fflow_free(ctx, pieces);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SUBDOMAIN_H */

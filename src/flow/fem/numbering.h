/* Numbers a space's unknowns. */
#ifndef FFLOW_FLOW_NUMBERING_H
#define FFLOW_FLOW_NUMBERING_H

#include "extras.h"
#if FFLOWI_HAS(CONDUITS)
#include "conduit_links.h"
#endif
#if FFLOWI_HAS(WELLS)
#include "bore_links.h"
#endif

static void fflowi_classify_unknowns(const fflowi_model *model, fflowi_space *space)
{
    const fflow_mesh *mesh = space->mesh;
    fflowi_fill(space->node_unknowns, space->nodes.count, FFLOWI_UNUSED);
    for (int cell = 0, entry = 0; cell < mesh->cell_count; ++cell) {
        bool is_on_faces = fflowi_element_of(space, cell)->number_faces;
        space->face_cell_count += is_on_faces;
        for (int k = 0; k <= mesh->dim; ++k, ++entry)
            *(is_on_faces ? &space->unknowns[entry]
                          : &space->node_unknowns[space->nodes.corners[entry]]) = FFLOWI_TO_BE_FREE;
    }
    for (int i = 0; i < model->condition_count; ++i) {
        int side = model->conditions[i].side;
        if (model->conditions[i].kind != FFLOW_PRESSURE)
            continue;
        if (space->unknowns)
            space->unknowns[side] = FFLOWI_TO_BE_FIXED;
        for (int k = 0; k < mesh->dim; ++k) {
            int *unknown =
                &space->node_unknowns[space->nodes.corners[fflowi_side_entry(mesh, side, k)]];
            *unknown = *unknown == FFLOWI_UNUSED ? FFLOWI_UNUSED : FFLOWI_TO_BE_FIXED;
        }
    }
}

static void fflowi_number_nodes(fflowi_space *space, int kind)
{
    for (int node = 0; node < space->nodes.count; ++node)
        if (space->node_unknowns[node] == kind)
            space->node_unknowns[node] = space->count++;
}

/* Makes the links and terminals of a model, in place of any earlier one's. */
static fflow_status fflowi_link_extras(fflow_context *ctx, const fflowi_model *model,
                                       const fflowi_space *space)
{
    if (!fflowi_has_extras(model))
        return FFLOW_OK;
    space->extras->link_count = space->extras->terminal_count = 0;
    if (model->conduits)
        FFLOWI_TRY(FFLOWI_CALL(CONDUITS, fflowi_link_conduits, ctx, model, space));
    return fflowi_has_bores(model) ? FFLOWI_CALL(WELLS, fflowi_link_bores, ctx, model, space)
                                   : FFLOW_OK;
}

/* Numbers the unknowns of a space whose nodes and elements are set. */
static fflow_status fflowi_space_number(fflow_context *ctx, const void *owner,
                                        const fflowi_model *model, fflowi_space *space)
{
    const fflow_mesh *mesh = space->mesh = model->mesh;
    const fflowi_finite_element *on_faces = space->element->number_faces || !space->is_in_subdomain
                                                ? space->element
                                                : space->subdomain_element;
    space->topology = model->topology;
    if (on_faces->number_faces)
        space->unknowns = FFLOWI_NEW_RAW(ctx, owner, int, fflowi_side_count(mesh));
    space->node_unknowns = FFLOWI_NEW_RAW(ctx, owner, int, space->nodes.count);
    FFLOWI_NEED(space->node_unknowns && (space->unknowns || !on_faces->number_faces));
    fflowi_classify_unknowns(model, space);
    fflowi_number_nodes(space, FFLOWI_TO_BE_FREE);
    space->free_node_count = space->count;
    if (on_faces->number_faces)
        on_faces->number_faces(model, space);
    if (fflowi_has_extras(model))
        FFLOWI_TRY(fflowi_extras_create(ctx, owner, model, space));
    if (FFLOWI_HAS(CONDUITS) && model->conduits)
        FFLOWI_TRY(
            FFLOWI_CALL(CONDUITS, fflowi_number_conduits, ctx, model, space, FFLOWI_TO_BE_FREE));
    space->free_count = space->count;
    fflowi_number_nodes(space, FFLOWI_TO_BE_FIXED);
    for (int entry = 0; space->unknowns && entry < fflowi_side_count(mesh); ++entry)
        if (!fflowi_side_has_unknown(space, entry))
            space->unknowns[entry] = fflowi_corner_unknown(space, entry);
        else if (space->unknowns[entry] == FFLOWI_TO_BE_FIXED)
            space->unknowns[entry] = space->count++;
    if (FFLOWI_HAS(CONDUITS) && model->conduits)
        FFLOWI_TRY(
            FFLOWI_CALL(CONDUITS, fflowi_number_conduits, ctx, model, space, FFLOWI_TO_BE_FIXED));
    if (fflowi_has_bores(model)) {
        space->extras->first_held = space->count;
        space->count += model->bore_count;
    }
    return fflowi_link_extras(ctx, model, space);
}

#endif /* FFLOW_FLOW_NUMBERING_H */

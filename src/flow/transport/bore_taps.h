/* The bores' part of the graph. */
#ifndef FFLOW_FLOW_TRANSPORT_BORE_TAPS_H
#define FFLOW_FLOW_TRANSPORT_BORE_TAPS_H

#include "../fem/bore_flow.h"
#include "graph.h"

/* A tap's `cell` is its node. Its collar reaches twice as far from the axis as it lies. */
static fflow_status fflowi_add_bore_taps(fflow_context *ctx, const fflowi_unknowns *u,
                                         fflow_transport *t)
{
    const fflow_mesh *mesh = t->model->mesh;
    const fflowi_bores *bores = t->model->bores;
    fflowi_injection *taps =
        FFLOWI_NEW_RAW(ctx, t, fflowi_injection, t->tap_count + bores->contact_count);
    t->collars = FFLOWI_NEW(ctx, t, double, bores->contact_count);
    FFLOWI_NEED(taps && t->collars);
    if (t->tap_count > 0)
        FFLOWI_COPY(taps, t->taps, t->tap_count);
    t->taps = taps;
    for (int i = 0; i < bores->contact_count; ++i) {
        const fflowi_contact *c = &bores->contacts[i];
        taps[t->tap_count] = fflowi_contact_injection(u, i);
        taps[t->tap_count++].cell = c->item + (c->in_conduit ? t->first_face : 0);
        if (c->in_conduit)
            continue;
        fflowi_simplex s = fflowi_cell_simplex(mesh, c->item);
        t->collars[i] = 2 * fflowi_norm(fflowi_sub(fflowi_simplex_point(&s, c->weights), c->foot));
    }
    return FFLOW_OK;
}

/* Of the arcs from the wells' heads: a held bore's is free to change, and another has its rate. */
static void fflowi_control_heads(const fflowi_model *model, fflowi_arc *heads, double *weights)
{
    for (const fflowi_bore *b = model->bores->items; b < model->bores->items + model->bore_count;
         ++b)
        if (b->is_held)
            weights[b->well] = DBL_MAX;
        else
            heads[b->well].rate = b->value;
}

#endif /* FFLOW_FLOW_TRANSPORT_BORE_TAPS_H */

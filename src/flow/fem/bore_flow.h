/* The bores' rates and pressures that solved unknowns stand for. */
#ifndef FFLOW_FLOW_BORE_FLOW_H
#define FFLOW_FLOW_BORE_FLOW_H

#include "bore_links.h"
#include "outflow.h"

/* The bore's potential, less that at a contact. */
static double fflowi_contact_drop(const fflowi_unknowns *u, int index)
{
    const fflowi_model *model = u->eq->model;
    const fflowi_contact *c = &model->bores->contacts[index];
    fflowi_stencil s = fflowi_stencil_of(model, &u->eq->space, c);
    double drop = 0;
    for (int m = 0; m < s.count; ++m)
        drop += s.values[m] *
                fflowi_drop(u, fflowi_bore_unknown(model, &u->eq->space, c->bore), s.unknowns[m]);
    return drop;
}

/* The volume rate out of a bore through a contact. */
static double fflowi_contact_rate(const fflowi_unknowns *u, int index)
{
    return u->eq->space.extras->calibration->conductances[index] * fflowi_contact_drop(u, index);
}

/* A contact as the point source that it is. In a conduit, its cell is -1. */
static fflowi_injection fflowi_contact_injection(const fflowi_unknowns *u, int index)
{
    const fflowi_bores *bores = u->eq->model->bores;
    const fflowi_contact *c = &bores->contacts[index];
    fflowi_injection well = {bores->items[c->bore].well,
                             c->in_conduit ? -1 : c->item,
                             fflowi_contact_rate(u, index),
                             {0, 0, 0, 0}};
    fflowi_host host = fflowi_host_of(u->eq->model, c->in_conduit, c->item);
    fflowi_vec x = fflowi_contact_point(u->eq->model, &u->eq->space, &host.s, c);
    for (int k = 0; k < host.s.count; ++k)
        well.weights[k] = fflowi_host_weight(&host, k, x);
    return well;
}

static void fflowi_add_bore_rates(const fflowi_unknowns *u, double *rates)
{
    const fflowi_bores *bores = u->eq->model->bores;
    for (int i = 0; i < bores->contact_count; ++i)
        if (!bores->contacts[i].in_conduit)
            rates[bores->contacts[i].item] += fflowi_contact_rate(u, i);
}

/* Made from its bits, which -ffast-math allows. */
static double fflowi_no_pressure(void)
{
    uint64_t bits = UINT64_C(0x7FF8000000000000);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Fills wells[the problem's], which are zeros. `levels` are the islands'. */
static void fflowi_sum_wells(const fflowi_unknowns *u, const double *levels,
                             fflow_well_result *wells)
{
    const fflowi_model *model = u->eq->model;
    const double *outflows = u->outflows + fflowi_outflow_count(u->eq) - model->bore_count;
    for (int w = 0; w < model->bores->well_count; ++w)
        wells[w].pressure = fflowi_no_pressure();
    for (int i = 0; i < model->injection_count; ++i)
        wells[model->injections[i].well].rate += model->injections[i].rate;
    for (int b = 0; b < model->bore_count; ++b) {
        const fflowi_bore *bore = &model->bores->items[b];
        int island = model->cell_islands ? model->cell_islands[bore->cell] : -1;
        wells[bore->well].rate = 0 - outflows[b];
        if (bore->has_radius)
            wells[bore->well].pressure = u->x[fflowi_bore_unknown(model, &u->eq->space, b)] +
                                         (island >= 0 ? levels[island] : 0) +
                                         fflowi_static_pressure(model, bore->first);
    }
}

#endif /* FFLOW_FLOW_BORE_FLOW_H */

/* The bores' terms of the equations: c (phi_b - phi)^2 at each contact, and a rate or a pressure.
 *
 * A bore has a free unknown and a fixed one, and the same pairs whichever it uses, so that its
 * control may change between solves. */
#ifndef FFLOW_FLOW_BORE_LINKS_H
#define FFLOW_FLOW_BORE_LINKS_H

#include "../model/signature.h"
#include "bore_patch.h"

#define FFLOWI_MAX_SHAPES 6   /* of K that one reach is measured for */
#define FFLOWI_LEAST_LOG 0.01 /* of a contact, with its skin */

static inline int fflowi_bore_unknown(const fflowi_model *model, const fflowi_space *space, int b)
{
    return b + (model->bores->items[b].is_held ? space->extras->first_held : space->extras->first);
}

static uint64_t fflowi_calibration_hash(const fflowi_model *model)
{
    const fflowi_bores *bores = model->bores;
    uint64_t hash = bores->layout;
    for (const fflowi_leg *leg = bores->legs; leg < bores->legs + bores->leg_count; ++leg) {
        double numbers[] = {leg->radius, leg->length, leg->is_closed[0] + 2.0 * leg->is_closed[1]};
        fflowi_hash_array(&hash, numbers, 1, sizeof numbers);
    }
    for (const fflowi_contact *c = bores->contacts; c < bores->contacts + bores->contact_count;
         ++c) {
        fflowi_tensor shape = fflowi_shape_at(model, c);
        fflowi_hash_array(&hash, &shape, 1, sizeof shape);
        fflowi_hash_array(&hash, c->weights, 1, sizeof c->weights);
    }
    return hash;
}

/* How far two shapes differ, roughly as the logarithm of a ratio. */
static double fflowi_shape_distance(const fflowi_tensor *metric, const fflowi_tensor *shape)
{
    double trace = 0;
    for (int i = 0; i < 3; ++i)
        trace += fflowi_dot(metric->row[i], shape->row[i]);
    return sqrt(fflowi_max(trace - 3, 0));
}

/* Measures a reach for the shape of K that is least like those so far, until all are near one. */
static fflow_status fflowi_calibrate_reach(fflow_context *ctx, fflowi_patch *p,
                                           const fflowi_reach *reach, double *logs)
{
    const fflowi_contact *contacts = p->model->bores->contacts + reach->first;
    double *own = FFLOWI_NEW_RAW(ctx, NULL, double, 2 * (size_t)reach->count);
    FFLOWI_NEED(own);
    double *distances = own + reach->count;
    for (int round = 0, worst = 0;
         round == 0 || (round < FFLOWI_MAX_SHAPES && distances[worst] > 0.05); ++round) {
        FFLOWI_TRY(
            fflowi_measure_reach(ctx, p, reach, fflowi_shape_at(p->model, &contacts[worst]), own));
        worst = 0;
        for (int i = 0; i < reach->count; ++i) {
            fflowi_tensor shape = fflowi_shape_at(p->model, &contacts[i]);
            double distance = fflowi_shape_distance(&p->source.metric, &shape);
            if (round == 0 || distance < distances[i]) {
                distances[i] = distance;
                logs[i] = own[i];
            }
            worst = distances[i] > distances[worst] ? i : worst;
        }
    }
    fflow_free(ctx, own);
    return FFLOW_OK;
}

/* Keeps the space's calibration if it still holds. */
static fflow_status fflowi_calibrate(fflow_context *ctx, const fflowi_model *model,
                                     const fflowi_space *space)
{
    const fflowi_bores *bores = model->bores;
    fflowi_extras *extras = space->extras;
    uint64_t hash = fflowi_calibration_hash(model);
    if (extras->calibration && extras->calibration->hash == hash)
        return FFLOW_OK;
    fflow_free(ctx, extras->calibration);
    fflowi_calibration *made = extras->calibration = FFLOWI_NEW(ctx, extras, fflowi_calibration, 1);
    FFLOWI_NEED(made &&
                (made->slides = FFLOWI_NEW(ctx, made, double, 3 * (size_t)bores->contact_count)));
    made->logs = made->slides + bores->contact_count;
    made->conductances = made->logs + bores->contact_count;
    fflowi_patch *patch = fflowi_patch_create(ctx, model, space);
    FFLOWI_NEED(patch);
    for (const fflowi_reach *r = bores->reaches; r < bores->reaches + bores->reach_count; ++r) {
        FFLOWI_TRY(fflowi_slide_contacts(ctx, model, space, r, made->slides));
        FFLOWI_TRY(fflowi_calibrate_reach(ctx, patch, r, made->logs + r->first));
    }
    fflow_free(ctx, patch);
    made->hash = hash;
    return FFLOW_OK;
}

/* A ring that a fault or the boundary keeps within the widened bore would need a negative c. */
static void fflowi_find_conductances(fflow_context *ctx, const fflowi_model *model,
                                     const fflowi_extras *extras)
{
    fflowi_bores *bores = model->bores;
    for (int i = 0; i < bores->contact_count; ++i)
        extras->calibration->conductances[i] = bores->contacts[i].conductivity;
    for (const fflowi_reach *r = bores->reaches; r < bores->reaches + bores->reach_count; ++r) {
        const fflowi_bore *bore = &bores->items[bores->contacts[r->first].bore];
        double excess = 0, length = 0;
        for (int i = r->first; i < r->first + r->count; ++i) {
            double resistance = extras->calibration->logs[i] + bore->skin;
            extras->calibration->conductances[i] /= fflowi_max(resistance, FFLOWI_LEAST_LOG);
            excess += bores->contacts[i].length * fflowi_max(FFLOWI_LEAST_LOG - resistance, 0);
            length += bores->contacts[i].length;
        }
        if (excess < 0.05 * length || model->is_quiet || bores->is_doubted)
            continue;
        bores->is_doubted = true;
        fflowi_warn(
            ctx,
            "the well at %P acts as if its skin were about %g higher: a fault or the boundary is "
            "too near for its radius and skin, or the cells do not suit the rock's anisotropy",
            model->mesh->dim, bore->first.at, ceil(100 * excess / length) / 100);
    }
}

/* With weights w that sum to 1, (phi_b - w . x)^2 is sum w_m (phi_b - x_m)^2, less
 * sum w_m w_n (x_m - x_n)^2 over the pairs. */
static fflow_status fflowi_link_contact(fflow_context *ctx, const fflowi_model *model,
                                        const fflowi_space *space, int index)
{
    const fflowi_contact *c = &model->bores->contacts[index];
    fflowi_extras *extras = space->extras;
    fflowi_stencil s = fflowi_stencil_of(model, space, c);
    int unknown = fflowi_bore_unknown(model, space, c->bore);
    double conductance = extras->calibration->conductances[index],
           mobility =
               fflowi_is_in_conduit(c)
                   ? FFLOWI_IF(CONDUITS,
                               fflowi_conduit_mobility(model, &model->conduits->faces[c->item]), 0)
                   : fflowi_mean_mobility(model, c->item);
    for (int m = 0; m < s.count; ++m) {
        FFLOWI_TRY(fflowi_add_link(ctx, extras, unknown, s.unknowns[m], conductance * s.values[m],
                                   mobility));
        if (unknown >= space->free_count)
            FFLOWI_TRY(fflowi_add_link(ctx, extras, extras->first + c->bore, s.unknowns[m], 0, 0));
        for (int n = 0; n < m; ++n)
            FFLOWI_TRY(fflowi_add_link(ctx, extras, s.unknowns[m], s.unknowns[n],
                                       -conductance * s.values[m] * s.values[n], mobility));
    }
    return FFLOW_OK;
}

/* The bores' terminals come last, in their order. */
static fflow_status fflowi_link_bores(fflow_context *ctx, const fflowi_model *model,
                                      const fflowi_space *space)
{
    FFLOWI_TRY(fflowi_calibrate(ctx, model, space));
    fflowi_find_conductances(ctx, model, space->extras);
    for (int i = 0; i < model->bores->contact_count; ++i)
        FFLOWI_TRY(fflowi_link_contact(ctx, model, space, i));
    for (int b = 0; b < model->bore_count; ++b) {
        const fflowi_bore *bore = &model->bores->items[b];
        fflowi_terminal terminal = {fflowi_bore_unknown(model, space, b), -1,
                                    bore->is_held ? FFLOW_PRESSURE : FFLOW_INFLOW, bore->value, 1};
        FFLOWI_TRY(fflowi_add_terminal(ctx, space->extras, terminal));
        if (bore->is_held) /* its idle unknown is tied to 0 */
            FFLOWI_TRY(fflowi_add_link(ctx, space->extras, space->extras->first + b, -1,
                                       fflowi_cell_conductance(model, bore->cell),
                                       fflowi_mean_mobility(model, bore->cell)));
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_BORE_LINKS_H */

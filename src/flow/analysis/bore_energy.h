/* The bores' terms of the dissipation, for the bounds and for the derivatives. */
#ifndef FFLOW_FLOW_ANALYSIS_BORE_ENERGY_H
#define FFLOW_FLOW_ANALYSIS_BORE_ENERGY_H

#include "../../mesh/locate.h"
#include "../fem/bore_flow.h"

#define FFLOWI_BORE_CORE 3 /* cells from the axis, within which errors are discounted */

/* A cell at a contact. */
static int fflowi_contact_cell(const fflowi_model *model, const fflowi_contact *c)
{
    return fflowi_is_in_conduit(c)
               ? FFLOWI_IF(CONDUITS, fflowi_wall_cell(model, &model->conduits->faces[c->item], 0),
                           0)
               : c->item;
}

static double fflowi_contact_energy(const fflowi_unknowns *u, int index)
{
    return fflowi_contact_rate(u, index) * fflowi_contact_drop(u, index);
}

/* Next to a bore, the two solutions differ by what each one's conductances make up for. That part
 * never shrinks, and is no error. So discounts[cells] are less than 1 there. */
static fflow_status fflowi_discount_reach(fflow_context *ctx, fflowi_patch *p,
                                          const fflowi_reach *reach, double *discounts)
{
    const fflowi_model *model = p->model;
    const fflowi_contact *contacts = model->bores->contacts + reach->first;
    FFLOWI_TRY(
        fflowi_line_source_create(ctx, model, reach, fflowi_shape_at(model, contacts), &p->source));
    for (int i = 0; i < reach->count; ++i)
        FFLOWI_TRY(fflowi_take_host(ctx, p, contacts[i].item));
    int contact_cells = p->count;
    FFLOWI_TRY(fflowi_grow_patch(ctx, p));
    while (p->count > 0) {
        int cell = p->items[--p->count];
        fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
        double nearest,
            coarseness = FFLOWI_BORE_CORE * fflowi_line_spread(&p->source, &s, &nearest);
        discounts[cell] = p->count < contact_cells
                              ? 0
                              : fflowi_min(discounts[cell], 1 / fflowi_max(pow(coarseness, 4), 1));
        p->is_taken[cell] = false;
    }
    fflow_free(ctx, p->source.lines);
    return FFLOW_OK;
}

/* Scratch discounts[cells] on the squared errors. */
static fflow_status fflowi_discount_bores(fflow_context *ctx, const fflowi_equations *eq,
                                          double **result)
{
    const fflowi_bores *bores = eq->model->bores;
    double *discounts = *result = FFLOWI_NEW_RAW(ctx, NULL, double, eq->model->mesh->cell_count);
    fflowi_patch *patch = fflowi_patch_create(ctx, eq->model, &eq->space);
    FFLOWI_NEED(discounts && patch);
    for (int cell = 0; cell < eq->model->mesh->cell_count; ++cell)
        discounts[cell] = 1;
    for (const fflowi_reach *r = bores->reaches; r < bores->reaches + bores->reach_count; ++r)
        if (!bores->contacts[r->first].in_conduit)
            FFLOWI_TRY(fflowi_discount_reach(ctx, patch, r, discounts));
    fflow_free(ctx, patch);
    return FFLOW_OK;
}

/* Discounts the squared errors[cells] of a drive, and sets *lower and *upper about their mean, as
 * far apart as the errors add up to. Any more that they differed by is laid to the contacts. */
static fflow_status fflowi_bound_with_bores(fflow_context *ctx, const fflowi_unknowns *u,
                                            double *errors, double *lower, double *upper)
{
    const fflowi_model *model = u->eq->model;
    double *discounts, sum = 0, energy = 0, mean = (*lower + *upper) / 2;
    FFLOWI_TRY(fflowi_discount_bores(ctx, u->eq, &discounts));
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        sum += errors[cell] *= discounts[cell];
    fflow_free(ctx, discounts);
    double rest = fflowi_max(fabs(*upper - *lower) - sum, 0);
    for (int i = 0; i < model->bores->contact_count; ++i)
        energy += fflowi_contact_energy(u, i);
    for (int i = 0; energy > 0 && i < model->bores->contact_count; ++i)
        errors[fflowi_contact_cell(model, &model->bores->contacts[i])] +=
            rest * (fflowi_contact_energy(u, i) / energy);
    *lower = mean - (sum + rest) / 2;
    *upper = mean + (sum + rest) / 2;
    return FFLOW_OK;
}

/* Adds the contacts' part of -z . dA x: to by_factor[rocks], and by T to by_along[conduit faces].
 */
static void fflowi_differentiate_contacts(const fflowi_unknowns *z, const fflowi_unknowns *x,
                                          double *by_factor, double *by_along)
{
    const fflowi_model *model = x->eq->model;
    for (int i = 0; i < model->bores->contact_count; ++i) {
        const fflowi_contact *c = &model->bores->contacts[i];
        double term = fflowi_contact_drop(z, i) * fflowi_contact_rate(x, i);
        if (fflowi_is_in_conduit(c))
            by_along[c->wall] -=
                term / FFLOWI_IF(CONDUITS, model->conduits->faces[c->wall].along, 1);
        else if (model->rocks[c->wall] >= 0)
            by_factor[model->rocks[c->wall]] -= term;
    }
}

/* The same, added to the derivatives that are wanted. */
static fflow_status fflowi_differentiate_bores(fflow_context *ctx, const fflowi_unknowns *z,
                                               const fflowi_unknowns *x,
                                               const fflow_derivatives *wanted)
{
    const fflowi_model *model = x->eq->model;
    double *by_factor =
        FFLOWI_NEW(ctx, NULL, double, (size_t)model->rock_count + (size_t)model->fault_face_count);
    FFLOWI_NEED(by_factor);
    double *by_along = by_factor + model->rock_count;
    fflowi_differentiate_contacts(z, x, by_factor, by_along);
    for (int r = 0; wanted->by_rock && r < model->rock_count; ++r)
        wanted->by_rock[r] += by_factor[r] / model->rock_scales[r];
#if FFLOWI_HAS(CONDUITS)
    for (int i = 0; wanted->by_conduit && model->conduits && i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        const fflowi_conduit_fault *fault = &model->conduits->faults[share->fault];
        if (fault->along > 0)
            wanted->by_conduit[share->fault] += by_along[model->conduits->face_of[share->face]] *
                                                fflowi_share_along(model, share) / fault->along *
                                                fault->thickness / model->viscosity;
    }
#endif
    return FFLOW_OK;
}

/* The bore of a well, or -1. */
static int fflowi_find_bore(const fflowi_model *model, int well)
{
    for (int b = 0; b < model->bore_count; ++b)
        if (model->bores->items[b].well == well)
            return b;
    return -1;
}

#endif /* FFLOW_FLOW_ANALYSIS_BORE_ENERGY_H */

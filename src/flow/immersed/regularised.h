/* The smeared problem alone, on a mesh that ignores the faults. */
#ifndef FFLOW_FLOW_REGULARISED_H
#define FFLOW_FLOW_REGULARISED_H

#include "../method.h"
#include "smear.h"

static fflow_status fflowi_piece_conductance(fflow_context *ctx, const void *job,
                                             const fflowi_piece *piece, fflowi_vec x, double *value)
{
    const fflow_problem *problem = (const fflow_problem *)job;
    FFLOWI_TRY(fflowi_transmissibility_at(ctx, problem, piece->owner, piece->part, x, value));
    *value /= fflowi_viscosity(problem);
    return FFLOW_OK;
}

/* By default epsilon is half a cell. */
static fflow_status fflowi_assemble_regularised(fflow_context *ctx, const fflow_problem *problem,
                                                fflowi_discretisation *d)
{
    int dim = d->model->mesh->dim;
    fflowi_smearer *s = FFLOWI_NEW(ctx, d->model, fflowi_smearer, 1);
    fflowi_model *smeared = FFLOWI_NEW(ctx, d->model, fflowi_model, 1);
    fflowi_delta_integral *integrals = FFLOWI_NEW_RAW(ctx, d->model, fflowi_delta_integral, 64);
    bool *is_met = FFLOWI_NEW(ctx, NULL, bool, problem->fault_count);
    FFLOWI_NEED(s && smeared && integrals && is_met);
    *s = fflowi_smearer_of(d->model, d->geometry->domain->pieces, &problem->options,
                           fflowi_piece_conductance, problem);
    s->relative_epsilon = 0.5;
    s->floor = 1e-6;
    s->rule = fflowi_gauss_rule(dim + 1, dim == 3 ? 3 : 4);
    s->integrals = integrals;
    fflowi_overrides *smear;
    FFLOWI_TRY(fflowi_smear(ctx, s, NULL, &smear));
    for (int i = 0; i < s->integral_count; ++i)
        is_met[s->pieces->items[s->integrals[i].piece].owner] = true;
    for (int f = 0; f < problem->fault_count; ++f)
        if (!is_met[f])
            FFLOWI_TRY(fflowi_reject_outside(ctx, problem, f));
    if (s->raised_count > 0)
        fflowi_warn(ctx,
                    "the regularised method raised t_f at %P to 1e-6 of the permeability over the "
                    "domain's size, so that fault leaks more than it should; use another method",
                    dim, s->raised_at.at);
    if (s->coarse_count > 0)
        fflowi_warn_of_delta(ctx, dim, s->coarse_at);
    *smeared = *d->model;
    fflowi_adopt(smeared, smeared->overrides = smear);
    d->eq->model = smeared;
    d->data = s;
    return fflowi_assemble(ctx, problem, d);
}

/* A smeared fault's flux is the integral of delta u . n, and its jump that over t. */
static fflow_status fflowi_recover_regularised(fflow_context *ctx, const fflowi_discretisation *d,
                                               const fflowi_unknowns *u,
                                               const fflow_options *options, fflowi_result **result)
{
    const fflowi_smearer *s = (const fflowi_smearer *)d->data;
    int dim = d->model->mesh->dim;
    FFLOWI_TRY(fflowi_recover(ctx, d, u, options, result));
    for (int i = 0; i < s->integral_count; ++i) {
        const fflowi_delta_integral *in = &s->integrals[i];
        const fflowi_piece *piece = &s->pieces->items[in->piece];
        double speed =
            fflowi_dot(piece->plane.normal,
                       fflowi_vec_load(dim, FFLOWI_ROW((*result)->velocities, in->cell, dim)));
        fflowi_add_to_fault(&(*result)->faults[piece->owner], in->area, in->area * speed,
                            speed * in->resistance);
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_REGULARISED_H */

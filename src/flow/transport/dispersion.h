/* One backward Euler step of dispersion.
 *
 * The profiles' mean at each unknown disperses, and their differences from it decay. A tensor that
 * lies askew to the mesh may push a mean out of range, and the solve is loose. So the changes are
 * clipped, and in each compartment the gains or the losses are scaled down until they match. */
#ifndef FFLOW_FLOW_TRANSPORT_DISPERSION_H
#define FFLOW_FLOW_TRANSPORT_DISPERSION_H

#include "advection.h"
#include "mixing_solve.h"

typedef struct fflowi_dispersion {
    fflowi_mixing mixing;
    fflowi_mixing_solver solver;
    double *means, *changes; /* [unknowns] */
    fflowi_range *spreads;   /* [unknowns] of the profiles about the mean */
    fflowi_range *masses;    /* [compartments] lost and gained */
    double *fed;             /* [feeds] the mass that came in, in the last step */
} fflowi_dispersion;

static fflow_status fflowi_dispersion_create(fflow_context *ctx, const void *owner,
                                             const fflow_transport *t, fflowi_dispersion **result)
{
    fflowi_dispersion *d = *result = FFLOWI_NEW(ctx, owner, fflowi_dispersion, 1);
    FFLOWI_NEED(d);
    FFLOWI_TRY(fflowi_mixing_prepare(ctx, d, t, &d->mixing));
    fflowi_mixing_solver *s = &d->solver;
    double **vectors[] = {&d->means, &d->changes, &s->r, &s->z, &s->p, &s->q, &s->inverses};
    s->mixing = &d->mixing;
    for (int i = 0; i < 7; ++i)
        FFLOWI_NEED(*vectors[i] = FFLOWI_NEW(ctx, d, double, d->mixing.count));
    d->spreads = FFLOWI_NEW(ctx, d, fflowi_range, d->mixing.count);
    d->masses = FFLOWI_NEW(ctx, d, fflowi_range, d->mixing.compartment_count);
    d->fed = FFLOWI_NEW(ctx, d, double, d->mixing.feed_count);
    FFLOWI_NEED(d->spreads && d->masses && d->fed);
    return FFLOW_OK;
}

static void fflowi_gather_means(const fflowi_dispersion *d, const fflowi_profile *profiles,
                                fflowi_range range)
{
    const fflowi_mixing *m = &d->mixing;
    const fflow_transport *t = m->t;
    fflowi_range none = {range.high, range.low};
    for (int i = 0; i < m->count; ++i) {
        d->means[i] = 0;
        d->spreads[i] = none;
    }
    for (int node = 0; node < t->first_junction; ++node) {
        int n = t->model->mesh->dim + (node < t->first_face);
        const int *unknowns = fflowi_mixing_unknowns(m, node);
        double share = t->pores[node] / n;
        for (int k = 0; k < n; ++k) {
            d->means[unknowns[k]] += share * profiles[node].at[k];
            fflowi_admit(&d->spreads[unknowns[k]], profiles[node].at[k]);
        }
    }
    for (int i = 0; i < m->count; ++i) {
        d->means[i] = fflowi_into_range(d->spreads[i], d->means[i] / m->pores[i]);
        d->spreads[i].low -= d->means[i];
        d->spreads[i].high -= d->means[i];
    }
}

static inline void fflowi_count_mass(fflowi_range *masses, double gain)
{
    *(gain > 0 ? &masses->high : &masses->low) += fabs(gain);
}

/* The share of a gain, or a loss, that the others in its compartment make up for. */
static inline double fflowi_matched_share(fflowi_range masses, double gain)
{
    double own = gain > 0 ? masses.high : masses.low, other = gain > 0 ? masses.low : masses.high;
    return own > other ? other / own : 1;
}

static void fflowi_conserve_changes(const fflowi_dispersion *d, fflowi_range range)
{
    const fflowi_mixing *m = &d->mixing;
    FFLOWI_ZERO(d->masses, m->compartment_count);
    for (int i = 0; i < m->count; ++i) {
        d->changes[i] = fflowi_into_range(range, d->means[i] + d->changes[i]) - d->means[i];
        fflowi_count_mass(&d->masses[m->compartments[i]], m->pores[i] * d->changes[i]);
    }
    for (int i = 0; i < m->feed_count; ++i)
        fflowi_count_mass(&d->masses[m->compartments[m->feeds[i].ends[0]]], -d->fed[i]);
    for (int i = 0; i < m->count; ++i)
        d->changes[i] *= fflowi_matched_share(d->masses[m->compartments[i]], d->changes[i]);
    for (int i = 0; i < m->feed_count; ++i)
        d->fed[i] *=
            fflowi_matched_share(d->masses[m->compartments[m->feeds[i].ends[0]]], -d->fed[i]);
}

/* Returns the typical change. */
static double fflowi_scatter_changes(const fflowi_dispersion *d, double duration,
                                     fflowi_profile *profiles, fflowi_range range)
{
    const fflowi_mixing *m = &d->mixing;
    const fflow_transport *t = m->t;
    double *kept = d->solver.p, *centres = d->solver.q;
    fflowi_typical change = {0, 0};
    for (int i = 0; i < m->count; ++i) {
        centres[i] = fflowi_into_range(range, d->means[i] + d->changes[i]);
        kept[i] = fflowi_min(m->pores[i] / (m->pores[i] + duration * m->diagonal[i]),
                             fflowi_share_in_range(range, centres[i], d->spreads[i]));
        fflowi_add_to_typical(&change, m->pores[i] * d->changes[i], d->changes[i]);
    }
    for (int node = 0; node < t->first_junction; ++node) {
        const int *unknowns = fflowi_mixing_unknowns(m, node);
        for (int k = 0; k < t->model->mesh->dim + (node < t->first_face); ++k) {
            int i = unknowns[k];
            double *value = &profiles[node].at[k];
            *value = fflowi_into_range(range, centres[i] + kept[i] * (*value - d->means[i]));
        }
    }
    return fflowi_typical_size(change);
}

/* Returns the typical change; the whole range, if the solve failed. */
static double fflowi_disperse(const fflowi_dispersion *d, double duration, fflowi_range range,
                              fflowi_profile *profiles)
{
    const fflowi_mixing *m = &d->mixing;
    fflowi_gather_means(d, profiles, range);
    FFLOWI_ZERO(d->solver.r, m->count);
    fflowi_apply_bonds(m, -duration, d->means, d->solver.r);
    for (int i = 0; i < m->feed_count; ++i) {
        const fflowi_bond *f = &m->feeds[i];
        d->fed[i] = duration * f->conductance * (profiles[f->ends[1]].at[0] - d->means[f->ends[0]]);
        d->solver.r[f->ends[0]] += d->fed[i];
    }
    bool is_solved = fflowi_solve_mixing(&d->solver, duration,
                                         DBL_EPSILON * (range.high - range.low), d->changes);
    for (int i = 0; i < m->feed_count; ++i)
        d->fed[i] -= duration * m->feeds[i].conductance * d->changes[m->feeds[i].ends[0]];
    fflowi_conserve_changes(d, range);
    double change = fflowi_scatter_changes(d, duration, profiles, range);
    return is_solved ? change : range.high - range.low;
}

#endif /* FFLOW_FLOW_TRANSPORT_DISPERSION_H */

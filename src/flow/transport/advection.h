/* One implicit step of advection, node by node down the flow.
 *
 * The concentration is linear in each node (upwind discontinuous Galerkin), and the step is the
 * L-stable, second-order SDIRK with gamma = 1 - 1 / sqrt 2. A node hands on two profiles: its mean
 * over the step, which carries the mass, and its last. Both are limited to the range of what it
 * held and received. Mixing those two evenly always lies in that range, so no step is too long. */
#ifndef FFLOW_FLOW_TRANSPORT_ADVECTION_H
#define FFLOW_FLOW_TRANSPORT_ADVECTION_H

#include "sweep.h"

#define FFLOWI_SDIRK_GAMMA 0.29289321881345248

typedef struct fflowi_range {
    double low, high;
} fflowi_range;

static inline void fflowi_admit(fflowi_range *range, double value)
{
    range->low = fflowi_min(range->low, value);
    range->high = fflowi_max(range->high, value);
}

static inline double fflowi_into_range(fflowi_range range, double value)
{
    return fflowi_max(range.low, fflowi_min(range.high, value));
}

/* The share of a spread of values about `centre` that fits in a range. */
static inline double fflowi_share_in_range(fflowi_range range, double centre, fflowi_range spread)
{
    double up = range.high - centre, down = range.low - centre;
    return fflowi_min(spread.high > up ? up / spread.high : 1,
                      spread.low < down ? down / spread.low : 1);
}

/* A mean over the nodes, weighed by the mass that each gains or loses in a step. So neither tiny
 * cells nor wide idle regions count. */
typedef struct fflowi_typical {
    double sum, weight;
} fflowi_typical;

static inline void fflowi_add_to_typical(fflowi_typical *t, double mass, double value)
{
    t->sum += fabs(mass * value);
    t->weight += fabs(mass);
}

static inline double fflowi_typical_size(fflowi_typical t)
{
    return t.weight > 0 ? t.sum / t.weight : 0;
}

typedef struct fflowi_advection {
    fflowi_profile *means, *ends; /* [nodes] the ends start as the old profiles */
    double duration, negligible;  /* a node whose range is narrower than that is left level */
    fflowi_typical error;         /* of a first-order step */
    fflowi_range range;           /* of all that it met */
} fflowi_advection;

/* What enters a node of n corners. */
typedef struct fflowi_intake {
    double inflows[FFLOWI_MAX_CORNERS], total; /* opposite each corner; and in all */
    fflowi_profile loads[2];                   /* tested with each lambda: the mean, and the last */
    double mass_rate;
    fflowi_range range;
} fflowi_intake;

FFLOWI_INLINE double fflowi_profile_sum(int n, const fflowi_profile *c)
{
    double sum = 0;
    for (int k = 0; k < n; ++k)
        sum += c->at[k];
    return sum;
}

/* Over m corners, the mean of c lambda_k is (c_k + sum c) / (m (m + 1)). */
FFLOWI_INLINE void fflowi_take_in(int n, const fflowi_advection *a, const fflowi_inlet *inlet,
                                  fflowi_intake *in)
{
    static const double inverses[] = {0, 1.0 / 2, 1.0 / 6, 1.0 / 12, 1.0 / 20};
    const double *mean = a->means[inlet->donor].at, *end = a->ends[inlet->donor].at;
    double sums[2] = {0, 0};
    int m = 0;
    for (int k = 0; k < n; ++k) {
        if (inlet->corners[k] < 0) {
            in->inflows[k] += inlet->rate;
            continue;
        }
        sums[0] += mean[inlet->corners[k]];
        sums[1] += end[inlet->corners[k]];
        fflowi_admit(&in->range, mean[inlet->corners[k]]);
        fflowi_admit(&in->range, end[inlet->corners[k]]);
        ++m;
    }
    double weight = inlet->rate * inverses[m];
    for (int k = 0; k < n; ++k)
        if (inlet->corners[k] >= 0) {
            in->loads[0].at[k] += weight * (mean[inlet->corners[k]] + sums[0]);
            in->loads[1].at[k] += weight * (end[inlet->corners[k]] + sums[1]);
        }
    in->total += inlet->rate;
    in->mass_rate += weight * (m + 1) * sums[0];
}

/* With a and b the rates in and out opposite the corners, a stage's matrix is
 * sigma (I + 1 1^T) - (a 1^T + 1 b^T) / (n (n - 1)). Below, all is divided by sigma. */
typedef struct fflowi_stage_matrix {
    double a[FFLOWI_MAX_CORNERS], b[FFLOWI_MAX_CORNERS], a_sum, b_sum;
    double storage, scale, inverse; /* P / (gamma dt n (n + 1)); 1 / sigma; 1 / determinant */
} fflowi_stage_matrix;

FFLOWI_INLINE void fflowi_stage_matrix_of(int n, const fflowi_station *s, const fflowi_intake *in,
                                          double duration, fflowi_stage_matrix *m)
{
    double facet = n > 1 ? 1.0 / (n * (n - 1)) : 0, whole = 1.0 / (n * (n + 1)), a = 0, b = 0;
    for (int k = 0; k < n; ++k) {
        a += in->inflows[k];
        b += s->outflows[k];
    }
    m->storage = whole * s->pores / (FFLOWI_SDIRK_GAMMA * duration);
    m->scale = 1 / (m->storage + whole * (n * facet * (b - a) + (in->total - a)) + facet * a);
    facet *= m->scale;
    for (int k = 0; k < n; ++k) {
        m->a[k] = facet * in->inflows[k];
        m->b[k] = facet * s->outflows[k];
    }
    m->storage *= m->scale;
    m->a_sum = facet * a;
    m->b_sum = facet * b;
    m->inverse = 1 / ((n + 1 - m->a_sum) * (1 - m->b_sum) + n * m->b_sum);
}

/* A backward Euler step of gamma dt. The sums 1 . c and b . c come first, from two equations. */
FFLOWI_INLINE fflowi_profile fflowi_advect_stage(int n, const fflowi_stage_matrix *m,
                                                 const fflowi_profile *start,
                                                 const fflowi_profile *load)
{
    fflowi_profile c = *start;
    double held = fflowi_profile_sum(n, start), plain = 0, weighted = 0;
    for (int k = 0; k < n; ++k) {
        plain += c.at[k] = m->storage * (start->at[k] + held) + m->scale * load->at[k];
        weighted += m->b[k] * c.at[k];
    }
    double sum = m->inverse * ((1 - m->b_sum) * plain + n * weighted),
           outgoing = m->inverse * ((n + 1 - m->a_sum) * weighted - m->b_sum * plain);
    for (int k = 0; k < n; ++k)
        c.at[k] += outgoing + (m->a[k] - 1) * sum;
    return c;
}

/* Moves a profile from one centre to another, and flattens it until it lies in a range. */
FFLOWI_INLINE void fflowi_fit_profile(int n, fflowi_profile *c, double from, double to,
                                      fflowi_range range)
{
    fflowi_range spread = {0, 0};
    for (int k = 0; k < n; ++k)
        fflowi_admit(&spread, c->at[k] -= from);
    double share = fflowi_share_in_range(range, to, spread);
    for (int k = 0; k < n; ++k)
        c->at[k] = fflowi_into_range(range, to + share * c->at[k]);
}

/* The mean concentration of all that leaves. */
FFLOWI_INLINE double fflowi_outgoing_mean(int n, const fflowi_station *s, const fflowi_profile *c)
{
    double sum = fflowi_profile_sum(n, c), rate = s->drain, mass_rate = s->drain * sum / n;
    for (int k = 0; n > 1 && k < n; ++k) {
        rate += s->outflows[k];
        mass_rate += s->outflows[k] * (sum - c->at[k]) * (1.0 / (n - 1));
    }
    return rate > 0 ? mass_rate / rate : sum / n;
}

/* What stays and what leaves must mix to what was there and what came. The one with the smaller
 * share of the water is chosen, and the other follows, so that rounding does not grow. */
FFLOWI_INLINE void fflowi_limit_node(int n, const fflowi_station *s, const fflowi_intake *in,
                                     double before, fflowi_advection *a)
{
    fflowi_profile *mean = &a->means[s->node], *end = &a->ends[s->node];
    double given[] = {fflowi_profile_sum(n, end) / n, fflowi_outgoing_mean(n, s, mean)}, values[2];
    double volumes[] = {s->pores, a->duration * in->total},
           mass = s->pores * before + a->duration * in->mass_rate;
    double bend = given[0] + before - 2 * fflowi_profile_sum(n, mean) / n;
    int less = volumes[1] < volumes[0], more = 1 - less;
    values[less] = fflowi_into_range(in->range, given[less]);
    double rest = (mass - volumes[less] * values[less]) / volumes[more];
    values[more] = fflowi_into_range(in->range, rest);
    if (values[more] != rest && volumes[less] > 0)
        values[less] = fflowi_into_range(
            in->range, values[less] + (rest - values[more]) * volumes[more] / volumes[less]);
    fflowi_fit_profile(n, end, given[0], values[0], in->range);
    fflowi_fit_profile(n, mean, given[1], values[1], in->range);
    /* The limiter alone may bend a node that is steady. */
    fflowi_add_to_typical(&a->error, s->pores * (values[0] - before),
                          fflowi_min(fabs(values[0] - before), fabs(bend) / (sqrt(2.0) - 1)));
}

FFLOWI_INLINE void fflowi_advect_node(int n, const fflowi_station *s, const fflowi_inlet *inlets,
                                      fflowi_advection *a)
{
    const double gamma = FFLOWI_SDIRK_GAMMA;
    fflowi_profile old = a->ends[s->node], load = old, start = old;
    fflowi_intake in = {{0}, 0, {{{0}}, {{0}}}, 0, {old.at[0], old.at[0]}};
    for (int k = 1; k < n; ++k)
        fflowi_admit(&in.range, old.at[k]);
    for (int i = 0; i < s->inlet_count; ++i)
        fflowi_take_in(n, a, &inlets[i], &in);
    fflowi_admit(&a->range, in.range.low);
    fflowi_admit(&a->range, in.range.high);
    a->means[s->node] = old;
    if (!(a->duration * in.total > 0) || in.range.high - in.range.low <= a->negligible)
        return;

    fflowi_stage_matrix m;
    fflowi_stage_matrix_of(n, s, &in, a->duration, &m);
    for (int k = 0; k < n; ++k)
        load.at[k] = (in.loads[0].at[k] - gamma * in.loads[1].at[k]) * (1 / (1 - gamma));
    fflowi_profile first = fflowi_advect_stage(n, &m, &old, &load);
    for (int k = 0; k < n; ++k)
        start.at[k] += (1 - gamma) / gamma * (first.at[k] - old.at[k]);
    fflowi_profile last = a->ends[s->node] = fflowi_advect_stage(n, &m, &start, &in.loads[1]);
    for (int k = 0; k < n; ++k)
        a->means[s->node].at[k] = (1 - gamma) * first.at[k] + gamma * last.at[k];
    fflowi_limit_node(n, s, &in, fflowi_profile_sum(n, &old) / n, a);
}

/* A constant count of corners lets the compiler unroll the loops. */
static void fflowi_advect(const fflowi_sweep *sweep, fflowi_advection *a)
{
    const fflowi_inlet *inlets = sweep->inlets;
    for (const fflowi_station *s = sweep->stations; s < sweep->stations + sweep->count; ++s) {
        if (s->count == 4)
            fflowi_advect_node(4, s, inlets, a);
        else if (s->count == 3)
            fflowi_advect_node(3, s, inlets, a);
        else
            fflowi_advect_node(s->count == 2 ? 2 : 1, s, inlets, a);
        inlets += s->inlet_count;
    }
}

#endif /* FFLOW_FLOW_TRANSPORT_ADVECTION_H */

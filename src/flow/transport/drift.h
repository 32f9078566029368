/* A point's exact motion through a simplex, in the RT0 velocity of its faces' rates.
 *
 * With q_k the rate out through the face opposite corner k, Q their sum and P the pore volume, the
 * barycentric coordinates follow dim P dw_k/dt = Q w_k - q_k. The path is straight,
 *
 *     w_k(s) = w_k + s (Q w_k - q_k),   s = (exp(Q t / (dim P)) - 1) / Q,
 *
 * and needs no geometry, so a sliver is as good as any cell. */
#ifndef FFLOW_FLOW_TRANSPORT_DRIFT_H
#define FFLOW_FLOW_TRANSPORT_DRIFT_H

#include "graph.h"

typedef struct fflowi_drift {
    int count, ports[FFLOWI_MAX_CORNERS];
    double *weights, rates[FFLOWI_MAX_CORNERS], net, capacity; /* w, q, Q and dim P */
    int exit;                                                  /* the face it reaches, or -1, */
    double reach, time;                                        /* at this s and t */
} fflowi_drift;

/* Completes a drift that has its count, ports and weights. */
static void fflowi_aim_drift(const fflow_transport *t, int node, int sense, fflowi_drift *d)
{
    d->capacity = (d->count - 1) * t->pores[node];
    d->net = 0;
    d->exit = -1;
    d->reach = d->time = DBL_MAX;
    for (int k = 0; k < d->count; ++k)
        d->net += d->rates[k] = sense * fflowi_outflow_or_zero(t, d->ports[k]);
    for (int k = 0; k < d->count; ++k) {
        double speed = d->rates[k] - d->net * d->weights[k];
        if (d->rates[k] > 0 && speed > 0 && d->weights[k] / speed < d->reach) {
            d->reach = d->weights[k] / speed;
            d->exit = k;
        }
    }
    if (d->exit < 0)
        return;
    double growth = d->net * d->reach;
    double logarithm =
        growth > -0.5 ? log1p(growth) : -log1p(-d->net * d->weights[d->exit] / d->rates[d->exit]);
    d->time = d->capacity * d->reach * (growth == 0 ? 1 : logarithm / growth);
}

/* Moves on for a time that is at most d->time. */
static void fflowi_run_drift(const fflowi_drift *d, double time)
{
    bool arrives = d->exit >= 0 && time >= d->time;
    double s = d->reach, sum = 0;
    if (!arrives) {
        double power = fflowi_min(d->net * time / d->capacity, 300);
        s = power == 0 ? time / d->capacity : expm1(power) / d->net;
    }
    for (int k = 0; k < d->count; ++k) {
        double moved = d->weights[k] + s * (d->net * d->weights[k] - d->rates[k]);
        sum += d->weights[k] = arrives && k == d->exit ? 0 : fflowi_max(moved, 0);
    }
    for (int k = 0; k < d->count; ++k)
        d->weights[k] /= sum;
}

#endif /* FFLOW_FLOW_TRANSPORT_DRIFT_H */

/* A particle near a well, where the mesh does not resolve the flow and it is taken as radial. */
#ifndef FFLOW_FLOW_TRANSPORT_NEAR_WELLS_H
#define FFLOW_FLOW_TRANSPORT_NEAR_WELLS_H

#include "../model/bores.h"
#include "particle.h"

/* The node's strongest tap, of those that take water or with `sign` -1 of those that give it; or
 * NULL. *rate is the sum of them all. */
static const fflowi_injection *fflowi_find_tap(const fflowi_particle *p, int sign, double *rate)
{
    const fflow_transport *t = p->t;
    const fflowi_injection *best = NULL;
    double most = *rate = 0;
    for (int i = t->ports.starts[p->node]; t->tap_count && i < t->ports.starts[p->node + 1]; ++i) {
        int port = t->ports.items[i], tap = port / 2 - t->first_tap_arc;
        if (tap < 0 || tap >= t->tap_count)
            continue;
        double own = sign * p->sense * fflowi_port_outflow(t, port);
        *rate += fflowi_max(own, 0);
        best = own > most ? &t->taps[tap] : best;
        most = fflowi_max(most, own);
    }
    return best;
}

/* Moves from a share of the way out from a centre to another, as far as the time allows. The pores
 * that are nearer to the centre go as the share to this power, and all fill in `turnover`. Returns
 * the share that it gets to. */
static double fflowi_spend_radially(fflowi_particle *p, double turnover, int power, double from,
                                    double to)
{
    double change = pow(to, power) - pow(from, power),
           spent = fflowi_spend_time(p, turnover * fabs(change));
    return p->has_ended ? pow(fflowi_max(pow(from, power) + copysign(spent / turnover, change), 0),
                              1.0 / power)
                        : to;
}

/* Straight to a tap, with `to` 0, or with 1 away from it to the node's edge. */
static void fflowi_move_radially(fflowi_particle *p, const fflowi_injection *tap, double rate,
                                 double to)
{
    int count;
    double from = 0;
    fflowi_node_vertices(p->t, p->node, &count);
    for (int k = 0; k < count; ++k)
        if (tap->weights[k] > 1e-9)
            from = fflowi_max(from, 1 - p->weights[k] / tap->weights[k]);
    if (from < 1e-9)
        return;
    to = fflowi_spend_radially(p, p->t->pores[p->node] / rate, count - 1, from, to);
    for (int k = 0; k < count; ++k)
        p->weights[k] =
            fflowi_max(tap->weights[k] + to / from * (p->weights[k] - tap->weights[k]), 0);
}

/* A well takes its share of what enters a node: the part that is farthest from the main outlet, or
 * in a line, nearest to one wall. Returns whether the particle has ended. */
static bool fflowi_enter_well(fflowi_particle *p, const fflowi_drift *d)
{
    const fflow_transport *t = p->t;
    double rate, total = 0;
    const fflowi_injection *tap = fflowi_find_tap(p, 1, &rate);
    int outlet = 0;
    if (!tap)
        return false;
    for (int i = t->ports.starts[p->node]; i < t->ports.starts[p->node + 1]; ++i)
        total += fflowi_max(p->sense * fflowi_port_outflow(t, t->ports.items[i]), 0);
    for (int k = 0; k < d->count; ++k)
        outlet = d->rates[k] > d->rates[outlet] ? k : outlet;
    double rank = d->count > 2              ? pow(1 - p->weights[outlet], d->count - 2)
                  : p->node < t->first_face ? 0.5
                                            : p->depths[0];
    if (d->exit >= 0 && rank * total > rate)
        return false;
    fflowi_move_radially(p, tap, total, 0);
    if (!p->has_ended)
        fflowi_end_particle(p, FFLOW_ENDS_AT_WELL, tap->well);
    return true;
}

/* From cell to cell toward x, but not past a fault or the boundary. */
static void fflowi_walk_particle(fflowi_particle *p, fflowi_vec x)
{
    const fflowi_model *model = p->t->model;
    for (int steps = 0; steps < 1000; ++steps) {
        fflowi_simplex s = fflowi_cell_simplex(model->mesh, p->node);
        double goal[FFLOWI_MAX_CORNERS], share = 1;
        int side = -1;
        fflowi_simplex_weights(&s, x, goal);
        for (int k = 0; k < s.count; ++k)
            if (goal[k] < -1e-9 && p->weights[k] < share * (p->weights[k] - goal[k])) {
                share = p->weights[k] / (p->weights[k] - goal[k]);
                side = p->node * s.count + k;
            }
        for (int k = 0; k < s.count; ++k)
            p->weights[k] = fflowi_max(p->weights[k] + share * (goal[k] - p->weights[k]), 0);
        if (side < 0 || model->topology->across[side] < 0 || model->is_fault[side])
            return;
        fflowi_move_particle(p, fflowi_side_cell(model->mesh, model->topology->across[side]));
    }
}

/* The contacts of a bore that ring a point. */
typedef struct fflowi_collar {
    int bore;
    fflowi_vec offset;           /* of the point from the axis */
    double radius, length, rate; /* how far they disturb the flow; their sums */
} fflowi_collar;

static fflowi_collar fflowi_collar_around(const fflow_transport *t, fflowi_vec x)
{
    const fflowi_bores *bores = t->model->bores;
    fflowi_collar collar = {-1, x, 0, 0, 0};
    for (int i = 0; i < bores->contact_count; ++i) {
        const fflowi_contact *c = &bores->contacts[i];
        if (c->in_conduit || (collar.bore >= 0 && c->bore != collar.bore))
            continue;
        const fflowi_leg *leg = &bores->legs[c->leg];
        fflowi_vec offset = fflowi_sub(x, c->foot);
        double along = fflowi_dot(offset, leg->direction), radius = t->collars[i],
               on_leg = fflowi_dot(fflowi_sub(x, leg->point), leg->direction);
        offset = fflowi_step(offset, -along, leg->direction);
        if (fflowi_dot(offset, offset) >= radius * radius || fabs(along) > radius + 4 * c->length ||
            on_leg < -leg->radius || on_leg > leg->length + leg->radius)
            continue;
        collar.bore = c->bore;
        collar.offset = offset;
        collar.radius = fflowi_max(collar.radius, radius);
        collar.length += c->length;
        collar.rate += t->arcs[t->first_tap_arc + t->model->injection_count + i].rate;
    }
    return collar;
}

/* A bore's water enters the mesh at its contacts, and so does not flow between them and the axis.
 * A particle that starts there goes straight out, or in. Returns whether it was there. */
static bool fflowi_pass_collar(fflowi_particle *p)
{
    const fflow_transport *t = p->t;
    fflowi_vec x = fflowi_particle_position(p);
    fflowi_collar c = fflowi_collar_around(t, x);
    if (c.rate == 0)
        return false;
    double porosity = t->pores[p->node] / fflowi_cell_measure(t->model->mesh, p->node),
           pores = porosity * FFLOWI_PI * c.radius * c.radius * c.length,
           from = fflowi_norm(c.offset) / c.radius;
    bool leaves = p->sense * c.rate > 0;
    double to = fflowi_spend_radially(p, pores / fabs(c.rate), 2, from, leaves);
    fflowi_vec direction = from > 0 ? fflowi_unit(c.offset) : fflowi_axis(0);
    fflowi_walk_particle(p, fflowi_step(x, (to - from) * c.radius, direction));
    if (!leaves && !p->has_ended)
        fflowi_end_particle(p, FFLOW_ENDS_AT_WELL, t->model->bores->items[c.bore].well);
    return true;
}

/* A particle that starts beside a well leaves straight away from it. */
static void fflowi_leave_well(fflowi_particle *p)
{
    double rate;
    if (FFLOWI_HAS(WELLS) && p->t->collars && p->node < p->t->first_face && fflowi_pass_collar(p))
        return;
    const fflowi_injection *tap = fflowi_find_tap(p, -1, &rate);
    if (tap && tap - p->t->taps < p->t->model->injection_count)
        fflowi_move_radially(p, tap, rate, 1);
}

#endif /* FFLOW_FLOW_TRANSPORT_NEAR_WELLS_H */

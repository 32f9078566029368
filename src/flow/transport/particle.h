/* A particle's passage through one node of the graph.
 *
 * In a conduit it drifts along the face and across the thickness at once, as in Pollock's method.
 * So each stream tube keeps its rate, and a path can be followed back. */
#ifndef FFLOW_FLOW_TRANSPORT_PARTICLE_H
#define FFLOW_FLOW_TRANSPORT_PARTICLE_H

#include "drift.h"
#include "routing.h"

typedef struct fflowi_particle {
    const fflow_transport *t;
    int sense, node; /* the sense is -1 upstream */
    double weights[FFLOWI_MAX_CORNERS];
    double depths[2]; /* in a conduit: the shares of its thickness to each wall */
    double time, max_time;
    bool has_ended;
    fflow_ending ending;
    int index;
} fflowi_particle;

static void fflowi_end_particle(fflowi_particle *p, fflow_ending ending, int index)
{
    p->has_ended = true;
    p->ending = ending;
    p->index = index;
}

static fflowi_vec fflowi_particle_position(const fflowi_particle *p)
{
    int count;
    const fflow_mesh *mesh = p->t->model->mesh;
    const int *vertices = fflowi_node_vertices(p->t, p->node, &count);
    fflowi_simplex s = fflowi_simplex_gather(mesh->dim, mesh->vertices, vertices, count);
    return fflowi_simplex_point(&s, p->weights);
}

/* To the same point of another node, or out of the domain. */
static void fflowi_move_particle(fflowi_particle *p, int node)
{
    if (node >= p->t->first_outer) {
        fflowi_end_particle(p, FFLOW_ENDS_AT_BOUNDARY, node - p->t->first_outer);
        return;
    }
    int old_count, count;
    const int *old = fflowi_node_vertices(p->t, p->node, &old_count),
              *vertices = fflowi_node_vertices(p->t, node, &count);
    double weights[FFLOWI_MAX_CORNERS];
    FFLOWI_COPY(weights, p->weights, FFLOWI_MAX_CORNERS);
    for (int k = 0; k < count; ++k) {
        int same = fflowi_find(old, old_count, vertices[k]);
        p->weights[k] = same < 0 ? 0 : weights[same];
    }
    p->node = node;
}

/* Spends up to `time`, and returns how much. */
static double fflowi_spend_time(fflowi_particle *p, double time)
{
    double left = p->max_time - p->time;
    if (time > left)
        fflowi_end_particle(p, FFLOW_ENDS_IN_TIME, -1);
    p->time = time > left ? p->max_time : p->time + time;
    return fflowi_min(time, left);
}

/* ---- Wells ---- */

/* The cell's strongest tap, of those that take water or with `sign` -1 of those that give it; or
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

/* How far the particle is on the way from a tap to the cell's faces, from 0 to 1. */
static double fflowi_share_from_tap(const fflowi_particle *p, const fflowi_injection *tap,
                                    int count)
{
    double share = 0;
    for (int k = 0; k < count; ++k)
        if (tap->weights[k] > 1e-9)
            share = fflowi_max(share, 1 - p->weights[k] / tap->weights[k]);
    return share;
}

/* Within its cell, a well's flow is taken as radial: the volume that lies nearer to the well than
 * the particle changes at the well's rate. Moves from one share of the way to another. */
static void fflowi_move_radially(fflowi_particle *p, const fflowi_injection *tap, double rate,
                                 double from, double to)
{
    int dim = p->t->model->mesh->dim;
    double turnover = p->t->pores[p->node] / rate, change = pow(to, dim) - pow(from, dim);
    double spent = fflowi_spend_time(p, turnover * fabs(change));
    if (p->has_ended)
        to = pow(fflowi_max(pow(from, dim) + copysign(spent / turnover, change), 0), 1.0 / dim);
    for (int k = 0; k <= dim; ++k)
        p->weights[k] = fflowi_max(
            tap->weights[k] + (from > 0 ? to / from : 0) * (p->weights[k] - tap->weights[k]), 0);
}

/* A particle that starts in a well's cell leaves it straight away from the well. */
static void fflowi_leave_well(fflowi_particle *p)
{
    double rate;
    const fflowi_injection *tap = fflowi_find_tap(p, -1, &rate);
    double share = tap ? fflowi_share_from_tap(p, tap, p->t->model->mesh->dim + 1) : 0;
    if (share > 1e-9)
        fflowi_move_radially(p, tap, rate, share, 1);
}

/* A well takes its share of what enters the cell: the part that is farthest from the main outlet.
 */
static bool fflowi_enter_well(fflowi_particle *p, const fflowi_drift *d)
{
    double rate, passing = 0;
    const fflowi_injection *tap = fflowi_find_tap(p, 1, &rate);
    int outlet = 0;
    if (!tap)
        return false;
    for (int k = 0; k < d->count; ++k) {
        passing += fflowi_max(d->rates[k], 0);
        outlet = d->rates[k] > d->rates[outlet] ? k : outlet;
    }
    double rank = d->count == 2 ? 0.5 : pow(1 - p->weights[outlet], d->count - 2);
    if (d->exit >= 0 && rank * (rate + passing) > rate)
        return false;
    fflowi_move_radially(p, tap, rate + passing, fflowi_share_from_tap(p, tap, d->count), 0);
    if (!p->has_ended)
        fflowi_end_particle(p, FFLOW_ENDS_AT_WELL, tap->well);
    return true;
}

/* ---- Cells and conduits ---- */

static fflowi_drift fflowi_drift_along(fflowi_particle *p)
{
    fflowi_drift d;
    fflowi_node_vertices(p->t, p->node, &d.count);
    d.weights = p->weights;
    for (int k = 0; k < d.count; ++k)
        d.ports[k] = fflowi_facet_port(p->t, p->node, k);
    fflowi_aim_drift(p->t, p->node, p->sense, &d);
    return d;
}

static void fflowi_pass_cell(fflowi_particle *p)
{
    const fflow_transport *t = p->t;
    fflowi_drift d = fflowi_drift_along(p);
    if (fflowi_enter_well(p, &d))
        return;
    if (d.exit < 0) {
        fflowi_end_particle(p, FFLOW_ENDS_IN_ROCK, -1);
        return;
    }
    fflowi_run_drift(&d, fflowi_spend_time(p, d.time));
    if (p->has_ended)
        return;
    fflowi_move_particle(p, fflowi_port_neighbour(t, d.ports[d.exit]));
    if (fflowi_has_conduit_nodes(t) && p->node >= t->first_face) {
        p->depths[1] = fflowi_wall_port(t, p->node, 0) == (d.ports[d.exit] ^ 1);
        p->depths[0] = 1 - p->depths[1];
    }
}

/* From a face's port, through the junction there and any beyond its cuts, into the next face. */
static void fflowi_pass_junctions(fflowi_particle *p, int port)
{
    const fflow_transport *t = p->t;
    double share = p->depths[!fflowi_walls_ascend(t, port / 2 - t->first_slot_arc)];
    int node;
    for (;; share = 1 - share) {
        port = fflowi_route(t, port ^ 1, p->sense, &share);
        if (port < 0) {
            fflowi_end_particle(p, FFLOW_ENDS_IN_ROCK, -1);
            return;
        }
        node = fflowi_port_neighbour(t, port);
        if (node < t->first_junction || node >= t->first_well)
            break;
    }
    fflowi_move_particle(p, node);
    if (p->has_ended)
        return;
    int wall = !fflowi_walls_ascend(t, port / 2 - t->first_slot_arc);
    p->depths[wall] = share;
    p->depths[1 - wall] = 1 - share;
}

static void fflowi_pass_conduit_face(fflowi_particle *p)
{
    const fflow_transport *t = p->t;
    fflowi_drift along = fflowi_drift_along(p), across;
    across.count = 2;
    across.weights = p->depths;
    for (int wall = 0; wall < 2; ++wall)
        across.ports[wall] = fflowi_wall_port(t, p->node, wall);
    fflowi_aim_drift(t, p->node, p->sense, &across);
    if (along.exit < 0 && across.exit < 0) {
        fflowi_end_particle(p, FFLOW_ENDS_IN_ROCK, -1);
        return;
    }
    double time = fflowi_spend_time(p, fflowi_min(along.time, across.time));
    fflowi_run_drift(&along, time);
    fflowi_run_drift(&across, time);
    if (p->has_ended)
        return;
    if (across.exit >= 0 && across.time <= along.time)
        fflowi_move_particle(p, fflowi_port_neighbour(t, across.ports[across.exit]));
    else
        fflowi_pass_junctions(p, along.ports[along.exit]);
}

static void fflowi_pass_node(fflowi_particle *p)
{
    if (fflowi_has_conduit_nodes(p->t) && p->node >= p->t->first_face)
        fflowi_pass_conduit_face(p);
    else
        fflowi_pass_cell(p);
}

#endif /* FFLOW_FLOW_TRANSPORT_PARTICLE_H */

/* A particle's passage through one node of the graph.
 *
 * In a conduit it drifts along the face and across the thickness at once, as in Pollock's method.
 * So each stream tube keeps its rate, and a path can be followed back. */
#ifndef FFLOW_FLOW_TRANSPORT_PASSAGE_H
#define FFLOW_FLOW_TRANSPORT_PASSAGE_H

#include "near_wells.h"
#include "routing.h"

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
    for (;;) {
        port = fflowi_route(t, port ^ 1, p->sense, &share);
        if (port < 0) {
            fflowi_end_particle(p, FFLOW_ENDS_IN_ROCK, -1);
            return;
        }
        node = fflowi_port_neighbour(t, port);
        if (node < t->first_junction || node >= t->first_well)
            break;
        share = 1 - share;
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
    if (FFLOWI_HAS(WELLS) && fflowi_enter_well(p, &along))
        return;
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

#endif /* FFLOW_FLOW_TRANSPORT_PASSAGE_H */

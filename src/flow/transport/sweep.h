/* The graph's nodes in the order of the flow, with what the tracer needs of each. */
#ifndef FFLOW_FLOW_TRANSPORT_SWEEP_H
#define FFLOW_FLOW_TRANSPORT_SWEEP_H

#include "graph.h"

/* A linear concentration in a node. */
typedef struct fflowi_profile {
    double at[FFLOWI_MAX_CORNERS];
} fflowi_profile;

typedef struct fflowi_inlet {
    double rate;
    int donor;
    /* The donor's corner at each of the receiver's. With -1, it enters opposite that corner; if
     * there is none, all over. */
    signed char corners[FFLOWI_MAX_CORNERS];
} fflowi_inlet;

typedef struct fflowi_station {
    int node;
    int count, inlet_count; /* of its corners; its inlets follow those of the station before */
    double pores;
    double outflows[FFLOWI_MAX_CORNERS], drain; /* opposite each corner; and from all over it */
} fflowi_station;

typedef struct fflowi_sweep {
    fflowi_station *stations;
    fflowi_inlet *inlets;
    int count;
} fflowi_sweep;

/* The corner opposite a port of a cell or a conduit's face, or -1. */
static int fflowi_port_corner(const fflow_transport *t, int port)
{
    int node = fflowi_port_node(t, port), count;
    fflowi_node_vertices(t, node, &count);
    for (int k = 0; node < t->first_junction && k < count; ++k)
        if (fflowi_facet_port(t, node, k) == port)
            return k;
    return -1;
}

/* The mean concentration of what passes a port, from its own node's profile. */
static double fflowi_port_mean(const fflow_transport *t, int port, const fflowi_profile *profiles)
{
    int node = fflowi_port_node(t, port), opposite = fflowi_port_corner(t, port), count;
    double sum = 0;
    fflowi_node_vertices(t, node, &count);
    for (int k = 0; k < count; ++k)
        sum += k == opposite ? 0 : profiles[node].at[k];
    return sum / (count - (opposite >= 0));
}

/* Returns how many inlets a port makes. A well has one for each corner of its donor. */
static int fflowi_list_inlets(const fflow_transport *t, int port, fflowi_inlet *inlets)
{
    int node = fflowi_port_node(t, port), opposite = fflowi_port_corner(t, port), count,
        donor_count;
    fflowi_inlet inlet = {-fflowi_port_outflow(t, port), fflowi_port_neighbour(t, port), {0}};
    const int *vertices = fflowi_node_vertices(t, node, &count),
              *donors = fflowi_node_vertices(t, inlet.donor, &donor_count);
    for (int k = 0; k < count; ++k) {
        int same = fflowi_find(donors, donor_count, vertices[k]);
        inlet.corners[k] = (signed char)(k == opposite ? -1 : same < 0 ? 0 : same);
    }
    inlets[0] = inlet;
    if (node < t->first_well)
        return 1;
    for (int k = 0; k < donor_count; ++k) {
        inlets[k] = inlet;
        inlets[k].rate /= donor_count;
        inlets[k].corners[0] = (signed char)k;
    }
    return donor_count;
}

static fflow_status fflowi_sweep_prepare(fflow_context *ctx, const void *owner,
                                         const fflow_transport *t, fflowi_sweep *sweep)
{
    sweep->count = t->first_outer;
    sweep->stations = FFLOWI_NEW(ctx, owner, fflowi_station, sweep->count);
    sweep->inlets = FFLOWI_NEW_RAW(ctx, owner, fflowi_inlet,
                                   (size_t)t->arc_count + FFLOW_MAX_DIM * (size_t)t->tap_count);
    FFLOWI_NEED(sweep->stations && sweep->inlets);
    fflowi_inlet *inlets = sweep->inlets;
    for (fflowi_station *s = sweep->stations; s < sweep->stations + sweep->count; ++s) {
        s->node = t->order[s - sweep->stations];
        s->pores = t->pores[s->node];
        fflowi_node_vertices(t, s->node, &s->count);
        for (int i = t->ports.starts[s->node]; i < t->ports.starts[s->node + 1]; ++i) {
            int port = t->ports.items[i];
            double rate = fflowi_port_outflow(t, port);
            if (rate < 0) {
                s->inlet_count += fflowi_list_inlets(t, port, inlets + s->inlet_count);
            } else {
                int opposite = fflowi_port_corner(t, port);
                *(opposite < 0 ? &s->drain : &s->outflows[opposite]) += rate;
            }
        }
        inlets += s->inlet_count;
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TRANSPORT_SWEEP_H */

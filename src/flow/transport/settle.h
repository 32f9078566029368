/* Makes a graph's rates balance at every node to rounding, and takes out any that go in a circle.
 *
 * Flow down a potential never comes back, but on obtuse cells the mixed method's may, in small
 * eddies. Without them, a particle meets no node twice, and one sweep carries the tracer. */
#ifndef FFLOW_FLOW_TRANSPORT_SETTLE_H
#define FFLOW_FLOW_TRANSPORT_SETTLE_H

#include "graph.h"

/* The outer nodes count as one. */
static inline int fflowi_merged_end(const fflow_transport *t, int arc, int end)
{
    return t->arcs[arc].ends[end] < t->first_outer ? t->arcs[arc].ends[end] : t->first_outer;
}

static double fflowi_net_outflow(const fflow_transport *t, int node)
{
    double sum = 0;
    for (int i = t->ports.starts[node]; i < t->ports.starts[node + 1]; ++i)
        sum += fflowi_port_outflow(t, t->ports.items[i]);
    return sum;
}

/* Stops the water in each compartment that takes in no more than its residuals can explain. */
static fflow_status fflowi_calm_compartments(fflow_context *ctx, fflow_transport *t)
{
    int *sets = fflowi_sets_create(ctx, NULL, t->node_count);
    double *excess = FFLOWI_NEW(ctx, sets, double, t->node_count);
    FFLOWI_NEED(sets && excess);
    for (const fflowi_arc *a = t->arcs; a < t->arcs + t->arc_count; ++a)
        if (a->rate != 0 && a->ends[0] < t->first_outer && a->ends[1] < t->first_outer)
            fflowi_sets_join(sets, a->ends[0], a->ends[1]);
    fflowi_sets_number(sets, t->node_count);
    for (int node = 0; node < t->first_outer; ++node)
        excess[sets[node]] -= 4 * fabs(fflowi_net_outflow(t, node));
    for (int i = t->ports.starts[t->first_outer]; i < t->ports.starts[t->node_count]; ++i)
        excess[sets[fflowi_port_neighbour(t, t->ports.items[i])]] +=
            fabs(fflowi_port_outflow(t, t->ports.items[i]));
    for (fflowi_arc *a = t->arcs; a < t->arcs + t->arc_count; ++a)
        a->rate = excess[sets[a->ends[a->ends[0] >= t->first_outer]]] > 0 ? a->rate : 0;
    fflow_free(ctx, sets);
    return FFLOW_OK;
}

/* Kruskal's spanning tree of the strongest arcs that are free to change. Each node gets the number
 * of its arcs in the tree, and their exclusive or. */
static fflow_status fflowi_span_strongest(fflow_context *ctx, const fflow_transport *t,
                                          const double *weights, int *degrees, int *branches)
{
    int *sets = fflowi_sets_create(ctx, NULL, t->first_outer + 1),
        *order = FFLOWI_NEW_RAW(ctx, sets, int, t->arc_count);
    uint64_t *keys = FFLOWI_NEW_RAW(ctx, sets, uint64_t, t->arc_count);
    FFLOWI_NEED(sets && order && keys);
    for (int a = 0; a < t->arc_count; ++a) {
        int exponent = -1100;
        if (t->arcs[a].rate != 0)
            frexp(t->arcs[a].rate, &exponent);
        keys[a] = (uint64_t)(1100 - exponent);
    }
    FFLOWI_TRY(fflowi_order_by_key(ctx, keys, t->arc_count, order));
    for (int i = 0; i < t->arc_count; ++i) {
        int a = order[i], ends[] = {fflowi_merged_end(t, a, 0), fflowi_merged_end(t, a, 1)};
        if (weights[a] == 0 || fflowi_sets_root(sets, ends[0]) == fflowi_sets_root(sets, ends[1]))
            continue;
        fflowi_sets_join(sets, ends[0], ends[1]);
        for (int end = 0; end < 2; ++end) {
            ++degrees[ends[end]];
            branches[ends[end]] ^= a;
        }
    }
    fflow_free(ctx, sets);
    return FFLOW_OK;
}

/* From the tree's leaves inward, each node's last arc takes what its others leave over. */
static fflow_status fflowi_balance_nodes(fflow_context *ctx, fflow_transport *t,
                                         const double *weights)
{
    int *degrees = FFLOWI_NEW(ctx, NULL, int, t->first_outer + 1),
        *branches = FFLOWI_NEW(ctx, degrees, int, t->first_outer + 1);
    FFLOWI_NEED(degrees && branches);
    FFLOWI_TRY(fflowi_span_strongest(ctx, t, weights, degrees, branches));
    for (int start = 0; start < t->first_outer; ++start)
        for (int node = start; node < t->first_outer && degrees[node] == 1;) {
            int a = branches[node], end = fflowi_port_of(t, a, node) % 2;
            t->arcs[a].rate = 0;
            t->arcs[a].rate = (end ? 1 : -1) * fflowi_net_outflow(t, node);
            degrees[node] = 0;
            node = fflowi_merged_end(t, a, 1 - end);
            --degrees[node];
            branches[node] ^= a;
        }
    fflow_free(ctx, degrees);
    return FFLOW_OK;
}

enum {
    FFLOWI_UNSEEN = -1,
    FFLOWI_ORDERED = -2
};

/* A depth-first search upstream. Each node on the path is fed through the port at its cursor. */
typedef struct fflowi_ascent {
    fflow_transport *t;
    int *path, *cursors, *depths; /* a node's place on the path, or one of the above */
    int depth, ordered_count;
} fflowi_ascent;

static inline fflowi_arc *fflowi_arc_on_path(const fflowi_ascent *s, int depth)
{
    return &s->t->arcs[s->t->ports.items[s->cursors[s->path[depth]]] / 2];
}

/* Takes the least rate off the circle from path[first] on, and backs up to where it has broken. */
static void fflowi_cancel_circle(fflowi_ascent *s, int first)
{
    int last = s->depth;
    double least = DBL_MAX;
    for (int i = first; i <= last; ++i)
        least = fflowi_min(least, fabs(fflowi_arc_on_path(s, i)->rate));
    for (int i = last; i >= first; --i) {
        fflowi_arc *arc = fflowi_arc_on_path(s, i);
        double rest = fflowi_difference(fabs(arc->rate), least);
        arc->rate = rest <= 1e-14 * least ? 0 : copysign(rest, arc->rate);
        s->depth = arc->rate == 0 ? i : s->depth;
    }
    for (int i = s->depth + 1; i <= last; ++i)
        s->depths[s->path[i]] = FFLOWI_UNSEEN;
}

static void fflowi_ascend(fflowi_ascent *s, int start)
{
    const fflow_transport *t = s->t;
    s->depths[s->path[0] = start] = s->depth = 0;
    while (s->depth >= 0) {
        int node = s->path[s->depth];
        if (s->cursors[node] == t->ports.starts[node + 1]) {
            s->depths[t->order[s->ordered_count++] = node] = FFLOWI_ORDERED;
            --s->depth;
            continue;
        }
        int port = t->ports.items[s->cursors[node]], next = fflowi_port_neighbour(t, port);
        if (!(fflowi_port_outflow(t, port) < 0) || next >= t->first_outer ||
            s->depths[next] == FFLOWI_ORDERED)
            ++s->cursors[node];
        else if (s->depths[next] >= 0)
            fflowi_cancel_circle(s, s->depths[next]);
        else
            s->path[s->depths[next] = ++s->depth] = next;
    }
}

static fflow_status fflowi_order_nodes(fflow_context *ctx, fflow_transport *t)
{
    int n = t->first_outer, *work = FFLOWI_NEW_RAW(ctx, NULL, int, 3 * (size_t)n);
    t->order = FFLOWI_NEW_RAW(ctx, t, int, n);
    FFLOWI_NEED(work && t->order);
    fflowi_ascent s = {t, work, work + n, FFLOWI_ROW(work, 2, n), 0, 0};
    FFLOWI_COPY(s.cursors, t->ports.starts, n);
    fflowi_fill(s.depths, n, FFLOWI_UNSEEN);
    for (int node = 0; node < n; ++node)
        if (s.depths[node] == FFLOWI_UNSEEN)
            fflowi_ascend(&s, node);
    fflow_free(ctx, work);
    return FFLOW_OK;
}

/* Where a circle has gone, rounding may leave a trickle that leads nowhere, or with a sense of -1
 * comes from nowhere. */
static void fflowi_close_dead_ends(fflow_transport *t, int sense)
{
    for (int i = 0; i < t->first_outer; ++i) {
        int node = t->order[sense > 0 ? t->first_outer - 1 - i : i];
        const int *first = t->ports.items + t->ports.starts[node],
                  *end = t->ports.items + t->ports.starts[node + 1], *port = first;
        while (port < end && !(sense * fflowi_port_outflow(t, *port) > 0))
            ++port;
        for (; port == end && first < end; ++first)
            t->arcs[*first / 2].rate = 0;
    }
}

/* An arc with a weight of 0 keeps its rate. */
static fflow_status fflowi_settle_rates(fflow_context *ctx, fflow_transport *t,
                                        const double *weights)
{
    FFLOWI_TRY(fflowi_calm_compartments(ctx, t));
    FFLOWI_TRY(fflowi_balance_nodes(ctx, t, weights));
    FFLOWI_TRY(fflowi_order_nodes(ctx, t));
    fflowi_close_dead_ends(t, 1);
    fflowi_close_dead_ends(t, -1);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TRANSPORT_SETTLE_H */

/* How water passes a junction of conduits: in streamlines that do not cross.
 *
 * The ports are put in order around the junction. Going round it, the stream function rises over an
 * inlet and falls over an outlet, and water leaves where it is first back at its own level. */
#ifndef FFLOW_FLOW_TRANSPORT_ROUTING_H
#define FFLOW_FLOW_TRANSPORT_ROUTING_H

#include "graph.h"

/* Angles are measured about this. */
static fflowi_vec fflowi_junction_axis(const fflow_transport *t, int junction, fflowi_vec *origin)
{
    int count;
    const int *vertices = fflowi_node_vertices(t, junction, &count);
    *origin = fflowi_vertex(t->model->mesh, vertices[0]);
    return count == 1
               ? fflowi_axis(2)
               : fflowi_unit(fflowi_sub(fflowi_vertex(t->model->mesh, vertices[1]), *origin));
}

/* The direction that is a quarter turn on from a slot's face, about its junction. */
static fflowi_vec fflowi_slot_turn(const fflow_transport *t, int slot)
{
    fflowi_vec origin,
        axis = fflowi_junction_axis(t, t->arcs[t->first_slot_arc + slot].ends[1], &origin);
    return fflowi_cross(axis, fflowi_sub(fflowi_vertex(t->model->mesh, t->vertices[slot]), origin));
}

/* Whether the angle grows from a face's wall 0 to its wall 1. */
static bool fflowi_walls_ascend(const fflow_transport *t, int slot)
{
    const fflow_mesh *mesh = t->model->mesh;
    return fflowi_dot(fflowi_slot_turn(t, slot),
                      fflowi_side_normal(mesh, t->model->conduits->faces[slot / mesh->dim].side)) >
           0;
}

/* A cut leads toward the face beyond it, and an end away from its own. The two cuts of a pair of
 * faces lie side by side. */
static double fflowi_port_angle(const fflow_transport *t, int port, fflowi_vec x, fflowi_vec y)
{
    const fflowi_conduits *c = t->model->conduits;
    int arc = port / 2;
    bool is_end = arc >= t->first_end_arc, is_cut = !is_end && arc >= t->first_cut_arc;
    int slot = is_end   ? c->ends[arc - t->first_end_arc].slot
               : is_cut ? c->cuts[arc - t->first_cut_arc].slots[1 - port % 2]
                        : arc - t->first_slot_arc;
    fflowi_vec turn = fflowi_scale(is_end ? -1 : 1, fflowi_slot_turn(t, slot));
    return atan2(fflowi_dot(turn, y), fflowi_dot(turn, x)) +
           (is_cut ? (port % 2 ? -1e-12 : 1e-12) * (arc - t->first_cut_arc) : 0);
}

static void fflowi_sort_junction(fflow_transport *t, int junction)
{
    int *ports = t->ports.items + t->ports.starts[junction],
        count = t->ports.starts[junction + 1] - t->ports.starts[junction];
    if (count < 3)
        return;
    fflowi_vec origin, x = fflowi_slot_turn(t, ports[0] / 2 - t->first_slot_arc),
                       y = fflowi_cross(fflowi_junction_axis(t, junction, &origin), x);
    for (int i = 1; i < count; ++i) {
        int port = ports[i], j = i;
        double angle = fflowi_port_angle(t, port, x, y);
        for (; j > 0 && fflowi_port_angle(t, ports[j - 1], x, y) > angle; --j)
            ports[j] = ports[j - 1];
        ports[j] = port;
    }
}

/* The port by which water leaves a junction, or -1. *share is how far round its port it is, on the
 * way in and then on the way out. With a sense of -1 the flow and the search are both reversed. */
static int fflowi_route(const fflow_transport *t, int inlet, int sense, double *share)
{
    int junction = fflowi_port_node(t, inlet), outlet = -1;
    const int *ports = t->ports.items + t->ports.starts[junction];
    int count = t->ports.starts[junction + 1] - t->ports.starts[junction],
        first = fflowi_find(ports, count, inlet);
    double depth = (sense > 0 ? 1 - *share : *share) * fabs(fflowi_port_outflow(t, inlet)),
           passed = 1;
    for (int i = 1; i < count && depth >= 0; ++i) {
        int port = ports[(first + count + sense * i) % count];
        double rate = sense * fflowi_port_outflow(t, port);
        if (rate > 0) {
            outlet = port;
            passed = fflowi_min(depth / rate, 1);
        }
        depth -= rate;
    }
    *share = sense > 0 ? passed : 1 - passed;
    return outlet;
}

#endif /* FFLOW_FLOW_TRANSPORT_ROUTING_H */

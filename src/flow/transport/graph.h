/* The flow as a graph: water passes between nodes along arcs, at steady rates.
 *
 * The nodes are the cells, the conduits' faces, the junctions at those faces' edges, and the wells.
 * Each is a simplex, and the last two kinds hold no water. After them come the outer nodes: one for
 * each boundary, one for each well's head, and one for the rock's sources. */
#ifndef FFLOW_FLOW_TRANSPORT_GRAPH_H
#define FFLOW_FLOW_TRANSPORT_GRAPH_H

#include "../../mesh/locate.h"
#include "../model/junctions.h"
#include "../model/nodes.h"

typedef struct fflowi_arc {
    int ends[2];
    double rate; /* from the first end to the second; of either sign */
} fflowi_arc;

/* A conduit's part in one of its faces. Faults that overlap have one each. */
typedef struct fflowi_conduit_part {
    int fault, face, place; /* the place is in the fault's group */
    double sign, pores;     /* the sign is 1 if the fault's normal leads from wall 0 to wall 1 */
} fflowi_conduit_part;

struct fflow_transport {
    const fflowi_model *model;
    const fflow_locator *locator;
    const fflowi_nodes *nodes;
    int well_count;
    /* Where each kind of node begins. */
    int first_face, first_junction, first_well, first_outer, first_head, rock_source, node_count;
    int *vertices; /* [(first_well - first_face) * dim] of the faces and the junctions */

    /* The conduits' arcs are in the order of their slots, cuts and ends, and then come the taps'.
     */
    fflowi_arc *arcs;
    int first_slot_arc, first_cut_arc, first_end_arc, first_tap_arc, arc_count;
    int *side_arcs; /* [sides] or -1 where it is closed */
    fflowi_injection
        *taps; /* where wells meet nodes: the point sources, then the bores' contacts */
    int tap_count;
    double *collars;    /* [contacts] how far from the axis each disturbs the flow; or NULL */
    fflowi_lists ports; /* of each node: 2 arc + which end it is */
    int *order;         /* [first_outer] every node after those that feed it */

    double *pores;             /* [first_outer] volumes */
    int *porous_rocks;         /* [cells] which rock set the porosity */
    double *dispersivities[2]; /* [cells] NULL if there are none */
    fflowi_conduit_part *parts;
    int part_count;
    int *face_parts;        /* [conduit faces] one of its parts */
    double *concentrations; /* [outer nodes] as the problem gave them */
};

/* The volume rate out of a port's node. */
static inline double fflowi_port_outflow(const fflow_transport *t, int port)
{
    return port % 2 ? -t->arcs[port / 2].rate : t->arcs[port / 2].rate;
}

static inline int fflowi_port_node(const fflow_transport *t, int port)
{
    return t->arcs[port / 2].ends[port % 2];
}

/* The node at the far end. */
static inline int fflowi_port_neighbour(const fflow_transport *t, int port)
{
    return fflowi_port_node(t, port ^ 1);
}

static inline int fflowi_port_of(const fflow_transport *t, int arc, int node)
{
    return 2 * arc + (t->arcs[arc].ends[0] != node);
}

/* A node's vertices. Wells and outer nodes have one corner, which is at no vertex. */
static inline const int *fflowi_node_vertices(const fflow_transport *t, int node, int *count)
{
    static const int nowhere = -1;
    int dim = t->model->mesh->dim;
    *count = node < t->first_face       ? dim + 1
             : node < t->first_junction ? dim
             : node < t->first_well     ? dim - 1
                                        : 1;
    return node < t->first_face   ? FFLOWI_ROW(t->model->mesh->cells, node, dim + 1)
           : node < t->first_well ? FFLOWI_ROW(t->vertices, node - t->first_face, dim)
                                  : &nowhere;
}

static inline const fflowi_conduit_face *fflowi_node_face(const fflow_transport *t, int node)
{
    return &t->model->conduits->faces[node - t->first_face];
}

static inline bool fflowi_has_conduit_nodes(const fflow_transport *t)
{
    return FFLOWI_HAS(CONDUITS) && t->first_junction > t->first_face;
}

/* Of a conduit face's node. */
static inline int fflowi_wall_port(const fflow_transport *t, int node, int wall)
{
    int arc = t->side_arcs[fflowi_wall_side(t->model, fflowi_node_face(t, node), wall)];
    return arc < 0 ? -1 : fflowi_port_of(t, arc, node);
}

/* The port at the face opposite a corner of a cell or a conduit's face; -1 if it is closed. */
static inline int fflowi_facet_port(const fflow_transport *t, int node, int corner)
{
    int dim = t->model->mesh->dim;
    int arc = node < t->first_face ? t->side_arcs[node * (dim + 1) + corner]
                                   : t->first_slot_arc + (node - t->first_face) * dim + corner;
    return arc < 0 ? -1 : fflowi_port_of(t, arc, node);
}

static inline double fflowi_outflow_or_zero(const fflow_transport *t, int port)
{
    return port < 0 ? 0 : fflowi_port_outflow(t, port);
}

#endif /* FFLOW_FLOW_TRANSPORT_GRAPH_H */

/* A node is a vertex as seen from one side of the faults through it: the cells around a vertex that
 * are joined by faces off the faults share one. Tips, crossings and junctions are no special case.
 */
#ifndef FFLOW_FLOW_NODES_H
#define FFLOW_FLOW_NODES_H

#include "../../mesh/topology.h"

typedef struct fflowi_nodes {
    int count;
    const int *corners; /* [cells * (dim + 1)] the node at each corner */
    bool has_pinch;     /* cells off the faults touch at a vertex without being joined around it */
} fflowi_nodes;

/* Only vertices on a fault or on the boundary can have several nodes. */
enum {
    FFLOWI_ON_BOUNDARY = 1,
    FFLOWI_ON_FAULT = 2
};

typedef struct fflowi_node_search {
    const fflowi_topology *topology;
    const bool *is_fault;
    int *ranks; /* [corners] from 1 among the nodes of a vertex that may have several, or else 0 */
    int *queue;
} fflowi_node_search;

/* Gives a rank to a corner and to all that are joined to it around its vertex. */
static fflow_status fflowi_spread_rank(fflow_context *ctx, fflowi_node_search *s, int entry,
                                       int rank)
{
    const fflow_mesh *mesh = &s->topology->mesh;
    s->ranks[s->queue[0] = entry] = rank;
    for (int done = 0, count = 1; done < count; ++done) {
        FFLOWI_GROW(ctx, s->queue, int, count + FFLOW_MAX_DIM);
        entry = s->queue[done];
        for (int i = 0; i < mesh->dim; ++i) {
            int side = fflowi_side_entry(mesh, entry, i), other = s->topology->across[side];
            int next = s->queue[count] = fflowi_matching_entry(
                mesh, entry, ((other < 0) | s->is_fault[side]) ? side : other);
            count += s->ranks[next] == 0;
            s->ranks[next] = rank;
        }
    }
    return FFLOW_OK;
}

/* Scratch nodes for is_fault[sides], numbered in the order of their vertices. */
static fflow_status fflowi_nodes_create(fflow_context *ctx, const fflowi_topology *topology,
                                        const bool *is_fault, fflowi_nodes **result)
{
    const fflow_mesh *mesh = &topology->mesh;
    const int *cells = mesh->cells, *across = topology->across;
    int count = fflowi_side_count(mesh);
    fflowi_nodes *nodes = *result = FFLOWI_NEW(ctx, NULL, fflowi_nodes, 1);
    int *corners = FFLOWI_NEW(ctx, nodes, int, count);
    int *counts = FFLOWI_NEW(ctx, NULL, int, mesh->vertex_count);
    unsigned char *places = FFLOWI_NEW(ctx, counts, unsigned char, mesh->vertex_count);
    fflowi_node_search search = {topology, is_fault, corners, FFLOWI_NEW_RAW(ctx, counts, int, 4)};
    FFLOWI_NEED(nodes && corners && counts && places && search.queue);
    for (int side = 0; side < count; ++side)
        for (int i = 0; (across[side] < 0) | is_fault[side] && i < mesh->dim; ++i)
            places[cells[fflowi_side_entry(mesh, side, i)]] |=
                is_fault[side] ? FFLOWI_ON_FAULT : FFLOWI_ON_BOUNDARY;
    for (int entry = 0; entry < count; ++entry) {
        int v = cells[entry];
        counts[v] |= !places[v];
        if ((places[v] > 0) > corners[entry])
            FFLOWI_TRY(fflowi_spread_rank(ctx, &search, entry, ++counts[v]));
    }
    for (int v = 0; v < mesh->vertex_count; ++v) {
        int first = nodes->count;
        nodes->has_pinch |= counts[v] > 1 && places[v] == FFLOWI_ON_BOUNDARY;
        nodes->count += counts[v];
        counts[v] = first - (places[v] > 0);
    }
    for (int entry = 0; entry < count; ++entry)
        corners[entry] += counts[cells[entry]];
    nodes->corners = corners;
    fflow_free(ctx, counts);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_NODES_H */

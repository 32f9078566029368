/* A node is a vertex as seen from one side of the faults through it: the cells around a vertex that
 * are joined by faces off the faults share one. Tips, crossings and junctions are no special case.
 */
#ifndef FFLOW_FLOW_NODES_H
#define FFLOW_FLOW_NODES_H

#include "../../base/threads.h"
#include "../../mesh/topology.h"

typedef struct fflowi_nodes {
    int count;
    const int *corners; /* [cells * (dim + 1)] the node at each corner */
    bool has_pinch;     /* cells off the faults touch at a vertex without being joined around it */
} fflowi_nodes;

typedef struct fflowi_node_search {
    const fflowi_topology *topology;
    const bool *is_fault;
    int *ranks;  /* [corners] from 1 among their vertex's nodes, or 0 if it is sure to have one */
    int *counts; /* [vertices] of the ranks, and later their first nodes */
    int *queue;
} fflowi_node_search;

/* Gives the next rank to a corner that has none, and to all that are joined to it. */
static fflow_status fflowi_rank_corner(fflow_context *ctx, fflowi_node_search *s, int entry)
{
    const fflow_mesh *mesh = &s->topology->mesh;
    if (s->ranks[entry])
        return FFLOW_OK;
    int rank = s->ranks[s->queue[0] = entry] = ++s->counts[mesh->cells[entry]];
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

/* If a vertex has several nodes, each borders on a fault, or on the boundary off the walls. */
static fflow_status fflowi_rank_corners(fflow_context *ctx, fflowi_node_search *s,
                                        bool *is_on_fault)
{
    const fflow_mesh *mesh = &s->topology->mesh;
    const int *across = s->topology->across;
    const bool *is_fault = s->is_fault;
    for (int side = 0, count = fflowi_side_count(mesh); side < count; ++side) {
        if (!is_fault[side] && (across[side] >= 0 || fflowi_is_in_wall(mesh, side)))
            continue;
        for (int i = 0; i < mesh->dim; ++i) {
            int entry = fflowi_side_entry(mesh, side, i);
            is_on_fault[mesh->cells[entry]] |= is_fault[side];
            FFLOWI_TRY(fflowi_rank_corner(ctx, s, entry));
        }
    }
    return FFLOW_OK;
}

static double fflowi_turn_ranks_into_nodes(void *job, fflowi_chunk corners)
{
    const fflowi_node_search *s = (const fflowi_node_search *)job;
    for (int i = corners.begin; i < corners.end; ++i)
        s->ranks[i] = s->counts[s->topology->cells[i]] + fflowi_greater(s->ranks[i] - 1, 0);
    return 0;
}

/* Scratch nodes for is_fault[sides], numbered in the order of their vertices. */
static fflow_status fflowi_nodes_create(fflow_context *ctx, const fflowi_topology *topology,
                                        const bool *is_fault, fflowi_nodes **result)
{
    const fflow_mesh *mesh = &topology->mesh;
    fflowi_nodes *nodes = *result = FFLOWI_NEW(ctx, NULL, fflowi_nodes, 1);
    int *corners = FFLOWI_NEW(ctx, nodes, int, fflowi_side_count(mesh));
    int *counts = FFLOWI_NEW_RAW(ctx, NULL, int, mesh->vertex_count);
    bool *is_on_fault = FFLOWI_NEW(ctx, counts, bool, mesh->vertex_count);
    fflowi_node_search s = {topology, is_fault, corners, counts,
                            FFLOWI_NEW_RAW(ctx, counts, int, 4)};
    FFLOWI_NEED(nodes && corners && counts && is_on_fault && s.queue);
    fflowi_mark_unused_vertices(mesh, counts);
    FFLOWI_TRY(fflowi_rank_corners(ctx, &s, is_on_fault));
    for (int v = 0; v < mesh->vertex_count; ++v) {
        int count = counts[v] > 0 ? counts[v] : counts[v] + 1;
        nodes->has_pinch |= count > 1 && !is_on_fault[v];
        counts[v] = nodes->count;
        nodes->count += count;
    }
    fflowi_run(fflowi_turn_ranks_into_nodes, &s, fflowi_side_count(mesh));
    nodes->corners = corners;
    fflow_free(ctx, counts);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_NODES_H */

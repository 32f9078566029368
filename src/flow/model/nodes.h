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

static void fflowi_join_corners(const fflowi_topology *topology, const bool *is_fault,
                                const bool *is_divisible, int *sets)
{
    const fflow_mesh *mesh = &topology->mesh;
    for (int entry = 0, count = fflowi_side_count(mesh); entry < count; ++entry) {
        if (!is_divisible[mesh->cells[entry]])
            continue;
        int first = entry - fflowi_side_corner(mesh, entry);
        for (int side = first; side <= first + mesh->dim; ++side)
            if (side != entry && topology->across[side] > side && !is_fault[side])
                fflowi_sets_join(sets, entry,
                                 fflowi_matching_entry(mesh, entry, topology->across[side]));
    }
}

/* Scratch nodes for is_fault[sides], numbered in the order of their vertices. */
static fflow_status fflowi_nodes_create(fflow_context *ctx, const fflowi_topology *topology,
                                        const bool *is_fault, fflowi_nodes **result)
{
    const fflow_mesh *mesh = &topology->mesh;
    int count = fflowi_side_count(mesh);
    fflowi_nodes *nodes = *result = FFLOWI_NEW(ctx, NULL, fflowi_nodes, 1);
    int *corners = fflowi_sets_create(ctx, nodes, count);
    int *firsts = FFLOWI_NEW(ctx, NULL, int, (size_t)mesh->vertex_count + 1);
    bool *is_divisible = FFLOWI_NEW(ctx, firsts, bool, 2 * (size_t)mesh->vertex_count);
    FFLOWI_NEED(nodes && corners && firsts && is_divisible);
    /* Only vertices on a fault or on the boundary can have several nodes. */
    bool *is_on_fault = is_divisible + mesh->vertex_count;
    for (int side = 0; side < count; ++side)
        if (is_fault[side])
            fflowi_mark_side_vertices(mesh, side, is_on_fault);
    FFLOWI_COPY(is_divisible, is_on_fault, mesh->vertex_count);
    fflowi_mark_boundary_vertices(topology, is_divisible);
    fflowi_join_corners(topology, is_fault, is_divisible, corners);
    for (int entry = 0; entry < count; ++entry) {
        int v = mesh->cells[entry];
        firsts[v + 1] = is_divisible[v] ? firsts[v + 1] + (corners[entry] == entry) : 1;
    }
    for (int v = 0; v < mesh->vertex_count; ++v)
        nodes->has_pinch |= firsts[v + 1] > 1 && !is_on_fault[v];
    fflowi_accumulate(firsts, mesh->vertex_count);
    nodes->count = firsts[mesh->vertex_count];
    nodes->corners = corners;
    for (int entry = 0; entry < count; ++entry) {
        int v = mesh->cells[entry];
        corners[entry] = !is_divisible[v]          ? firsts[v]
                         : corners[entry] == entry ? firsts[v]++
                                                   : corners[corners[entry]];
    }
    fflow_free(ctx, firsts);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_NODES_H */

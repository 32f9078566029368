/* A node is a vertex as seen from one side of the faults through it: the cells around a vertex that
 * are joined by faces off the faults share one. Tips, crossings and junctions need no special case.
 */
#ifndef FFLOW_FLOW_NODES_H
#define FFLOW_FLOW_NODES_H

#include "../model/model.h"

typedef struct fflowi_nodes {
    int count;
    const int *corners; /* [cells * (dim + 1)] the node at each corner */
    bool has_pinch;     /* cells off the faults touch at a vertex without being joined around it */
} fflowi_nodes;

static void fflowi_mark_fault_vertices(const fflowi_model *model, bool *is_marked)
{
    for (int i = 0; i < model->fault_face_count; ++i)
        fflowi_mark_side_vertices(model->mesh, model->fault_faces[i].side, is_marked);
}

/* `is_on_fault` is cleared work space. */
static bool fflowi_has_pinch(const fflowi_model *model, const int *node_counts, bool *is_on_fault)
{
    fflowi_mark_fault_vertices(model, is_on_fault);
    for (int v = 0; v < model->mesh->vertex_count; ++v)
        if (node_counts[v] > 1 && !is_on_fault[v])
            return true;
    return false;
}

static void fflowi_join_corners(const fflowi_model *model, const bool *is_divisible, int *sets)
{
    const fflow_mesh *mesh = model->mesh;
    for (int entry = 0, count = fflowi_side_count(mesh); entry < count; ++entry) {
        if (!is_divisible[mesh->cells[entry]])
            continue;
        int first = entry - fflowi_side_corner(mesh, entry);
        for (int side = first; side <= first + mesh->dim; ++side)
            if (side != entry && model->topology->across[side] > side && !model->is_fault[side])
                fflowi_sets_join(sets, entry,
                                 fflowi_matching_entry(mesh, entry, model->topology->across[side]));
    }
}

/* Scratch nodes, numbered in the order of their vertices. */
static fflow_status fflowi_nodes_create(fflow_context *ctx, const fflowi_model *model,
                                        fflowi_nodes **result)
{
    const fflow_mesh *mesh = model->mesh;
    int count = fflowi_side_count(mesh);
    fflowi_nodes *nodes = *result = FFLOWI_NEW(ctx, NULL, fflowi_nodes, 1);
    int *corners = fflowi_sets_create(ctx, nodes, count);
    int *firsts = FFLOWI_NEW(ctx, NULL, int, (size_t)mesh->vertex_count + 1);
    bool *is_divisible = FFLOWI_NEW(ctx, firsts, bool, 2 * (size_t)mesh->vertex_count);
    if (!nodes || !corners || !firsts || !is_divisible)
        return FFLOW_OUT_OF_MEMORY;
    /* Only vertices on a fault or on the boundary can have several nodes. */
    fflowi_mark_boundary_vertices(model->topology, is_divisible);
    fflowi_mark_fault_vertices(model, is_divisible);
    fflowi_join_corners(model, is_divisible, corners);
    for (int entry = 0; entry < count; ++entry) {
        int v = mesh->cells[entry];
        firsts[v + 1] = is_divisible[v] ? firsts[v + 1] + (corners[entry] == entry) : 1;
    }
    nodes->has_pinch = fflowi_has_pinch(model, firsts + 1, is_divisible + mesh->vertex_count);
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

/* One node a vertex, whatever the faults: continuous P1. */
static fflowi_nodes fflowi_vertex_nodes(const fflow_mesh *mesh)
{
    fflowi_nodes nodes = {mesh->vertex_count, mesh->cells, false};
    return nodes;
}

#endif /* FFLOW_FLOW_NODES_H */

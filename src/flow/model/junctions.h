/* How the faces of conduits meet each other, the barriers and the boundary.
 *
 * From each wall of a face, a walk goes through the cells around each edge (in 2D, each end). If it
 * comes to another conduit with no barrier on the way, the two share their pressure. So a barrier
 * that crosses a conduit cuts it, and one that only ends on it does not. */
#ifndef FFLOW_FLOW_JUNCTIONS_H
#define FFLOW_FLOW_JUNCTIONS_H

#include "conduits.h"

/* A side, and the corner of it that is not on the edge that is walked around. */
typedef struct fflowi_walk {
    int side, apex;
} fflowi_walk;

/* The same face, seen from the next cell. */
static fflowi_walk fflowi_walk_across(const fflowi_model *model, fflowi_walk at)
{
    int other = model->topology->across[at.side];
    fflowi_walk next = {other, fflowi_matching_entry(model->mesh, at.apex, other)};
    return next;
}

static inline int fflowi_slot_vertex(const fflowi_model *model, int slot)
{
    const fflow_mesh *mesh = model->mesh;
    return mesh->cells[fflowi_side_entry(mesh, model->conduits->faces[slot / mesh->dim].side,
                                         slot % mesh->dim)];
}

/* A face's slot at a vertex of it. */
static int fflowi_slot_at(const fflowi_model *model, int face, int vertex)
{
    int slot = face * model->mesh->dim;
    while (slot + 1 < (face + 1) * model->mesh->dim && fflowi_slot_vertex(model, slot) != vertex)
        ++slot;
    return slot;
}

/* The slot of corner i of the dim - 1 on a slot's edge. */
static inline int fflowi_edge_corner(int dim, int slot, int i)
{
    return slot - slot % dim + (slot + 1 + i) % dim;
}

/* That corner's slot in another face at the same edge. */
static int fflowi_matching_corner(const fflowi_model *model, int from, int i, int to)
{
    int dim = model->mesh->dim;
    return fflowi_slot_at(model, to / dim,
                          fflowi_slot_vertex(model, fflowi_edge_corner(dim, from, i)));
}

static double fflowi_edge_length(const fflowi_model *model, int slot)
{
    if (model->mesh->dim == 2)
        return 1;
    return fflowi_norm(fflowi_sub(
        fflowi_vertex(model->mesh, fflowi_slot_vertex(model, fflowi_edge_corner(3, slot, 0))),
        fflowi_vertex(model->mesh, fflowi_slot_vertex(model, fflowi_edge_corner(3, slot, 1)))));
}

static inline double fflowi_crossing_transmissibility(const fflowi_model *model, int crossing)
{
    int face = model->conduits->crossings[crossing];
    return model->conduits->conductances[face] /
           fflowi_norm(fflowi_side_normal(model->mesh, model->fault_faces[face].side));
}

/* The barriers from crossing `first` on are in series, over the thinner face's section. */
static fflow_status fflowi_add_cut(fflow_context *ctx, const fflowi_model *model, int slot,
                                   int other_slot, int first)
{
    fflowi_conduits *c = model->conduits;
    const fflowi_conduit_face *a = &c->faces[slot / model->mesh->dim],
                              *b = &c->faces[other_slot / model->mesh->dim];
    double length = fflowi_edge_length(model, slot), resistance = 0;
    fflowi_conduit_cut cut = {{slot, other_slot},
                              0,
                              fflowi_min(a->thickness, b->thickness) / 2 * length,
                              first,
                              c->crossing_count - first};
    bool is_sealed = false;
    for (int i = first; i < c->crossing_count; ++i) {
        double transmissibility = fflowi_crossing_transmissibility(model, i);
        is_sealed |= transmissibility == 0;
        resistance += is_sealed ? 0 : 1 / transmissibility;
    }
    double along = length * length * fflowi_min(a->along / a->area, b->along / b->area);
    cut.conductance =
        is_sealed ? 0 : fflowi_min(cut.section / resistance, FFLOWI_MAX_STIFFNESS * along);
    FFLOWI_GROW(ctx, c->cuts, fflowi_conduit_cut, c->cut_count + 1);
    c->cuts[c->cut_count++] = cut;
    return FFLOW_OK;
}

static void fflowi_join_slots(const fflowi_model *model, int slot, int other_slot)
{
    int dim = model->mesh->dim;
    fflowi_sets_join(model->conduits->edges, slot, other_slot);
    for (int i = 0; i < dim - 1; ++i)
        fflowi_sets_join(model->conduits->nodes, fflowi_edge_corner(dim, slot, i),
                         fflowi_matching_corner(model, slot, i, other_slot));
}

/* places[side] is the fault face or the condition there, or -1. A cut is met from both its ends,
 * and kept from the lower slot. */
static fflow_status fflowi_walk_around(fflow_context *ctx, const fflowi_model *model,
                                       const int *places, int slot, int wall)
{
    fflowi_conduits *c = model->conduits;
    int dim = model->mesh->dim, first = c->crossing_count;
    const fflowi_conduit_face *face = &c->faces[slot / dim];
    fflowi_walk at = {face->side, fflowi_side_entry(model->mesh, face->side, slot % dim)};
    for (at = wall ? fflowi_walk_across(model, at) : at;; at = fflowi_walk_across(model, at)) {
        fflowi_walk far_side = {at.apex, at.side};
        at = far_side;
        if (model->topology->across[at.side] < 0 ||
            (places[at.side] >= 0 && c->face_of[places[at.side]] >= 0))
            break;
        FFLOWI_GROW(ctx, c->crossings, int, c->crossing_count + 1);
        c->crossings[c->crossing_count] = places[at.side];
        c->crossing_count += places[at.side] >= 0;
    }
    bool is_clear = c->crossing_count == first;
    if (model->topology->across[at.side] >= 0) {
        int other = fflowi_slot_at(model, c->face_of[places[at.side]], model->mesh->cells[at.apex]);
        if (is_clear)
            fflowi_join_slots(model, slot, other);
        else if (slot < other)
            return fflowi_add_cut(ctx, model, slot, other, first);
    } else if (is_clear && places[at.side] >= 0) {
        fflowi_conduit_end end = {slot, places[at.side],
                                  face->thickness / 2 * fflowi_edge_length(model, slot)};
        FFLOWI_GROW(ctx, c->ends, fflowi_conduit_end, c->end_count + 1);
        c->ends[c->end_count++] = end;
    }
    c->crossing_count = first;
    return FFLOW_OK;
}

static fflow_status fflowi_find_junctions(fflow_context *ctx, const fflowi_model *model)
{
    fflowi_conduits *c = model->conduits;
    int slot_count = c->count * model->mesh->dim;
    c->edges = fflowi_sets_create(ctx, c, slot_count);
    c->nodes = fflowi_sets_create(ctx, c, slot_count);
    c->cuts = FFLOWI_NEW_RAW(ctx, c, fflowi_conduit_cut, 4);
    c->crossings = FFLOWI_NEW_RAW(ctx, c, int, 4);
    c->ends = FFLOWI_NEW_RAW(ctx, c, fflowi_conduit_end, 4);
    int *places = FFLOWI_NEW_RAW(ctx, NULL, int, fflowi_side_count(model->mesh));
    FFLOWI_NEED(c->edges && c->nodes && c->cuts && c->crossings && c->ends && places);
    fflowi_fill(places, fflowi_side_count(model->mesh), -1);
    for (int i = 0; i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        places[side] = places[model->topology->across[side]] = i;
    }
    for (int i = 0; i < model->condition_count; ++i)
        places[model->conditions[i].side] = i;
    for (int i = 0; i < 2 * slot_count; ++i)
        FFLOWI_TRY(fflowi_walk_around(ctx, model, places, i / 2, i % 2));
    fflow_free(ctx, places);
    return FFLOW_OK;
}

static double fflowi_end_inflow(const fflowi_model *model, const fflowi_conduit_end *end)
{
    const fflowi_condition *condition = &model->conditions[end->condition];
    return condition->kind == FFLOW_INFLOW ? condition->values[0] / condition->area * end->section
                                           : 0;
}

/* The edges must still be sets. */
static fflow_status fflowi_find_networks(fflow_context *ctx, const fflowi_model *model)
{
    fflowi_conduits *c = model->conduits;
    int dim = model->mesh->dim, *sets = fflowi_sets_create(ctx, NULL, c->count);
    FFLOWI_NEED(sets);
    for (int slot = 0; slot < c->count * dim; ++slot)
        fflowi_sets_join(sets, slot / dim, c->edges[slot] / dim);
    for (const fflowi_conduit_cut *cut = c->cuts; cut < c->cuts + c->cut_count; ++cut)
        if (cut->conductance > 0)
            fflowi_sets_join(sets, cut->slots[0] / dim, cut->slots[1] / dim);
    c->network_count = fflowi_sets_number(sets, c->count);
    FFLOWI_NEED(c->networks = FFLOWI_NEW(ctx, c, fflowi_conduit_network, c->network_count));
    for (int i = 0; i < c->count; ++i) {
        c->networks[c->faces[i].network = sets[i]].face = i;
        c->networks[sets[i]].cell = -1;
    }
    for (int i = 0; i < c->count; ++i)
        if (c->faces[i].walls[0] > 0)
            c->networks[sets[i]].cell = fflowi_wall_cell(model, &c->faces[i], 0);
    for (const fflowi_conduit_end *end = c->ends; end < c->ends + c->end_count; ++end) {
        fflowi_conduit_network *network = &c->networks[sets[end->slot / dim]];
        network->is_held |= fflowi_holds_pressure(&model->conditions[end->condition]);
        network->inflow += fflowi_end_inflow(model, end);
    }
    fflow_free(ctx, sets);
    return FFLOW_OK;
}

/* Like an island, it is tied to potential 0 while solving. */
static inline bool fflowi_is_adrift(const fflowi_conduit_network *network)
{
    return network->cell < 0 && !network->is_held;
}

/* Once the bores are laid, for water may enter by one. */
static fflow_status fflowi_check_networks(fflow_context *ctx, const fflowi_model *model)
{
    const fflowi_conduits *c = model->conduits;
    bool is_told = model->is_quiet;
    double gross = 0;
    for (int i = 0; i < c->end_count; ++i)
        gross += fabs(fflowi_end_inflow(model, &c->ends[i]));
    for (const fflowi_conduit_network *n = c->networks; n < c->networks + c->network_count; ++n) {
        if (!fflowi_is_adrift(n))
            continue;
        fflowi_vec x = fflowi_side_centre(model->mesh, c->faces[n->face].side);
        if (fabs(n->inflow) > 1e-9 * gross)
            return FFLOWI_FAIL(ctx, FFLOW_SINGULAR,
                               "the conduit at %P has sealed walls, and an inflow of %g with "
                               "nowhere to go: there is no steady state",
                               model->mesh->dim, x.at, n->inflow);
        if (!is_told)
            fflowi_warn(ctx,
                        "the conduit at %P has a transmissibility of 0 and reaches no pressure "
                        "condition, so no water enters it; its pressure is set to %g",
                        model->mesh->dim, x.at, c->floating_pressure);
        is_told = true;
    }
    return FFLOW_OK;
}

/* For a model whose faults and boundaries are laid. */
static fflow_status fflowi_lay_conduits(fflow_context *ctx, const fflow_problem *problem,
                                        const int *fault_groups, fflowi_model *model)
{
    FFLOWI_TRY(fflowi_check_conduits(ctx, problem, NULL));
    FFLOWI_TRY(fflowi_lay_conduit_faces(ctx, problem, fault_groups, model));
    FFLOWI_TRY(fflowi_find_junctions(ctx, model));
    FFLOWI_TRY(fflowi_find_networks(ctx, model));
    fflowi_conduits *c = model->conduits;
    c->edge_count = fflowi_sets_number(c->edges, c->count * model->mesh->dim);
    c->node_count = fflowi_sets_number(c->nodes, c->count * model->mesh->dim);
    return FFLOW_OK;
}

/* Joins the cells that a network links, in the sets of islands.h. */
static void fflowi_join_along_conduits(const fflowi_model *model, int *sets)
{
    const fflowi_conduits *c = model->conduits;
    for (const fflowi_conduit_face *face = c->faces; face < c->faces + c->count; ++face) {
        const fflowi_conduit_network *network = &c->networks[face->network];
        if (face->walls[0] > 0)
            fflowi_sets_join(sets, 1 + fflowi_wall_cell(model, face, 0),
                             network->is_held ? 0 : 1 + network->cell);
    }
}

#endif /* FFLOW_FLOW_JUNCTIONS_H */

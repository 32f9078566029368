/* The graph's arcs, with the rates of a solved mixed method.
 *
 * The solver's residual makes a face's rate differ a little between its two cells. Each estimate is
 * a conductance times a difference, so they are weighed by one over that conductance. */
#ifndef FFLOW_FLOW_TRANSPORT_RATES_H
#define FFLOW_FLOW_TRANSPORT_RATES_H

#include "../fem/conduit_flow.h"
#include "graph.h"
#if FFLOWI_HAS(WELLS)
#include "bore_taps.h"
#endif

typedef struct fflowi_wiring {
    fflow_transport *t;
    const fflowi_unknowns *u;
    double *weights; /* [arcs] of the estimates so far; DBL_MAX if the rate is known, 0 if given */
} fflowi_wiring;

static int fflowi_add_arc(const fflowi_wiring *w, int from, int to, double rate, double weight)
{
    fflowi_arc arc = {{from, to}, rate};
    w->t->arcs[w->t->arc_count] = arc;
    w->weights[w->t->arc_count] = weight;
    return w->t->arc_count++;
}

static void fflowi_wire_boundaries(const fflowi_wiring *w)
{
    fflow_transport *t = w->t;
    for (int i = 0; i < t->model->condition_count; ++i) {
        const fflowi_condition *c = &t->model->conditions[i];
        t->side_arcs[c->side] = fflowi_add_arc(w, fflowi_side_cell(t->model->mesh, c->side),
                                               t->first_outer + c->boundary, w->u->outflows[i],
                                               fflowi_holds_pressure(c) ? DBL_MAX : 0);
    }
}

static void fflowi_wire_barriers(const fflowi_wiring *w)
{
    const fflowi_model *model = w->t->model;
    const int *unknowns = w->u->eq->space.unknowns;
    for (int i = 0; i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side, other = model->topology->across[side];
        double conductance = fflowi_barrier_conductance(&model->fault_faces[i]);
        if (conductance > 0)
            w->t->side_arcs[side] = w->t->side_arcs[other] = fflowi_add_arc(
                w, fflowi_side_cell(model->mesh, side), fflowi_side_cell(model->mesh, other),
                conductance * fflowi_drop(w->u, unknowns[side], unknowns[other]),
                1 / fflowi_max(conductance, 1e-300));
    }
}

/* A junction's vertices ascend, so that all those at one edge agree on its direction. */
static void fflowi_wire_conduit_face(const fflowi_wiring *w, int face)
{
    fflow_transport *t = w->t;
    const fflowi_model *model = t->model;
    int dim = model->mesh->dim, node = t->first_face + face;
    fflowi_conduit_flow f = fflowi_flow_in_conduit(w->u, face);
    for (int k = 0, slot = face * dim; k < dim; ++k, ++slot) {
        int junction = t->first_junction + model->conduits->edges[slot],
            *vertices = FFLOWI_ROW(t->vertices, junction - t->first_face, dim);
        fflowi_arc arc = {{node, junction}, fflowi_edge_outflow(&f, dim, k)};
        t->arcs[t->first_slot_arc + slot] = arc;
        w->weights[t->first_slot_arc + slot] = DBL_MAX;
        t->vertices[slot] = fflowi_slot_vertex(model, slot);
        for (int i = 0; i < dim - 1; ++i)
            vertices[i] = fflowi_slot_vertex(model, fflowi_edge_corner(dim, slot, i));
        fflowi_sort(vertices, dim - 1);
    }
    for (int wall = 0; wall < 2 && f.basis.face->walls[wall] > 0; ++wall)
        t->side_arcs[fflowi_wall_side(model, f.basis.face, wall)] = fflowi_add_arc(
            w, fflowi_wall_cell(model, f.basis.face, wall), node, fflowi_wall_inflow(&f, dim, wall),
            1 / fflowi_max(f.basis.face->walls[wall], 1e-300));
}

static void fflowi_wire_conduits(const fflowi_wiring *w)
{
    fflow_transport *t = w->t;
    const fflowi_conduits *c = t->model->conduits;
    const int *unknowns = w->u->eq->space.extras->conduits;
    t->first_slot_arc = t->arc_count;
    t->arc_count += c->count * t->model->mesh->dim;
    for (int face = 0; face < c->count; ++face)
        fflowi_wire_conduit_face(w, face);
    t->first_cut_arc = t->arc_count;
    for (const fflowi_conduit_cut *cut = c->cuts; cut < c->cuts + c->cut_count; ++cut)
        fflowi_add_arc(w, t->first_junction + c->edges[cut->slots[0]],
                       t->first_junction + c->edges[cut->slots[1]],
                       cut->conductance *
                           fflowi_drop(w->u, unknowns[cut->slots[0]], unknowns[cut->slots[1]]),
                       cut->conductance > 0 ? DBL_MAX : 0);
    t->first_end_arc = t->arc_count;
    for (int e = 0; e < c->end_count; ++e) {
        const fflowi_condition *condition = &t->model->conditions[c->ends[e].condition];
        fflowi_add_arc(w, t->first_junction + c->edges[c->ends[e].slot],
                       t->first_outer + condition->boundary,
                       w->u->outflows[t->model->condition_count + e],
                       fflowi_holds_pressure(condition) ? DBL_MAX : 0);
    }
}

/* A tap is a point source, and so loads the facets of its node. */
static void fflowi_wire_tap(const fflowi_wiring *w, int index, double *loads)
{
    fflow_transport *t = w->t;
    const fflowi_injection *tap = &t->taps[index];
    int count;
    fflowi_node_vertices(t, tap->cell, &count);
    fflowi_add_arc(w, t->first_well + tap->well, tap->cell, tap->rate,
                   index < t->model->injection_count ? 0 : DBL_MAX);
    for (int k = 0; k < count; ++k)
        *(tap->cell < t->first_face ? &FFLOWI_ROW(loads, tap->cell, count)[k]
                                    : &t->arcs[fflowi_facet_port(t, tap->cell, k) / 2].rate) +=
            tap->rate * (1 - (count - 1) * tap->weights[k]);
}

/* Adds what the sources send through each side to loads[sides]. */
static void fflowi_wire_sources(const fflowi_wiring *w, double *loads)
{
    fflow_transport *t = w->t;
    const fflowi_model *model = t->model;
    int dim = model->mesh->dim, first_head_arc = t->arc_count;
    for (int i = 0; i < t->well_count; ++i)
        fflowi_add_arc(w, t->first_head + i, t->first_well + i, 0, 0);
    for (int cell = 0; model->sources && cell < t->first_face; ++cell) {
        if (model->sources[cell] != 0)
            fflowi_add_arc(w, t->rock_source, cell, model->sources[cell], 0);
        for (int k = 0; k <= dim; ++k)
            FFLOWI_ROW(loads, cell, dim + 1)[k] += model->sources[cell] / (dim + 1);
    }
    t->first_tap_arc = t->arc_count;
    for (int i = 0; i < t->tap_count; ++i) {
        fflowi_wire_tap(w, i, loads);
        t->arcs[first_head_arc + t->taps[i].well].rate += t->taps[i].rate;
    }
    if (FFLOWI_HAS(WELLS) && model->bore_count > 0)
        FFLOWI_IF(
            WELLS,
            fflowi_control_heads(model, t->arcs + first_head_arc, w->weights + first_head_arc),
            (void)0);
}

/* The rate out through side k is its load, less |cell| grad w_k . K grad phi. */
static void fflowi_wire_cell(const fflowi_wiring *w, int cell, const double *loads)
{
    fflow_transport *t = w->t;
    const fflowi_model *model = t->model;
    fflowi_basis basis;
    fflowi_tensor mobility = fflowi_mobility(model, cell);
    fflowi_cell_basis(&w->u->eq->space, cell, &basis);
    fflowi_vec flux = fflowi_apply(&mobility, fflowi_potential_gradient(&basis, w->u));
    for (int k = 0, side = cell * basis.count; k < basis.count; ++k, ++side) {
        int other = model->topology->across[side];
        if (other > side && !model->is_fault[side])
            t->side_arcs[side] = t->side_arcs[other] =
                fflowi_add_arc(w, cell, fflowi_side_cell(model->mesh, other), 0, 0);
        int a = t->side_arcs[side];
        if (other < 0 || a < 0)
            continue;
        double rate = loads[side] - basis.volume * fflowi_dot(basis.gradients[k], flux),
               weight = 1 / (basis.volume * fflowi_quadratic(&mobility, basis.gradients[k]));
        w->weights[a] += weight;
        t->arcs[a].rate += weight / w->weights[a] *
                           ((t->arcs[a].ends[0] == cell ? rate : -rate) - t->arcs[a].rate);
    }
}

static void fflowi_count_nodes(fflow_transport *t)
{
    const fflowi_model *model = t->model;
    const fflowi_conduits *c = model->conduits;
    t->first_face = model->mesh->cell_count;
    t->first_junction = t->first_face + (c ? c->count : 0);
    t->first_well = t->first_junction + (c ? c->edge_count : 0);
    t->first_outer = t->first_well + t->well_count;
    t->first_head = t->first_outer + model->boundary_count;
    t->rock_source = t->first_head + t->well_count;
    t->node_count = t->rock_source + 1;
}

static size_t fflowi_arc_room(const fflow_transport *t)
{
    const fflowi_model *model = t->model;
    const fflowi_conduits *c = model->conduits;
    size_t count = (size_t)fflowi_side_count(model->mesh) / 2 + (size_t)model->condition_count +
                   (size_t)t->well_count + (size_t)t->tap_count +
                   (size_t)(model->sources ? t->first_face : 0);
    return count + (c ? 4 * (size_t)c->count + (size_t)c->cut_count + (size_t)c->end_count : 0);
}

/* Makes the graph of a transport that has its nodes counted. *weights is scratch, and 0 for the
 * arcs whose rate is given. */
static fflow_status fflowi_wire(fflow_context *ctx, fflow_transport *t, const fflowi_unknowns *u,
                                double **weights)
{
    const fflow_mesh *mesh = t->model->mesh;
    t->taps = t->model->injections;
    t->tap_count = t->model->injection_count;
    if (FFLOWI_HAS(WELLS) && t->model->bore_count > 0)
        FFLOWI_TRY(FFLOWI_CALL(WELLS, fflowi_add_bore_taps, ctx, u, t));
    size_t room = fflowi_arc_room(t);
    FFLOWI_TRY(fflowi_check_entry_count(ctx, 2 * room));
    fflowi_wiring w = {t, u, FFLOWI_NEW_RAW(ctx, NULL, double, room)};
    double *loads = FFLOWI_NEW(ctx, NULL, double, fflowi_side_count(mesh));
    t->arcs = FFLOWI_NEW_RAW(ctx, t, fflowi_arc, room);
    t->side_arcs = FFLOWI_NEW_RAW(ctx, t, int, fflowi_side_count(mesh));
    t->vertices = FFLOWI_NEW(ctx, t, int, (t->first_well - t->first_face) * mesh->dim);
    FFLOWI_NEED(w.weights && loads && t->arcs && t->side_arcs && t->vertices);
    fflowi_fill(t->side_arcs, fflowi_side_count(mesh), -1);
    fflowi_wire_boundaries(&w);
    fflowi_wire_barriers(&w);
    if (fflowi_has_conduit_nodes(t))
        fflowi_wire_conduits(&w);
    fflowi_wire_sources(&w, loads);
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        fflowi_wire_cell(&w, cell, loads);
    fflow_free(ctx, loads);
    *weights = w.weights;

    int *nodes = FFLOWI_NEW_RAW(ctx, NULL, int, 2 * t->arc_count);
    FFLOWI_NEED(nodes);
    for (int port = 0; port < 2 * t->arc_count; ++port)
        nodes[port] = fflowi_port_node(t, port);
    FFLOWI_TRY(fflowi_bucket(ctx, nodes, 2 * t->arc_count, t->node_count, &t->ports));
    fflowi_adopt(t, t->ports.starts);
    fflow_free(ctx, nodes);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TRANSPORT_RATES_H */

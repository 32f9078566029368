/* The cells around the faults, and a model of them alone. */
#ifndef FFLOW_FLOW_SUBDOMAIN_H
#define FFLOW_FLOW_SUBDOMAIN_H

#include "islands.h"
#include "slivers.h"

/* Marks the cells within so many layers of a fault. The first are those with a vertex on it. */
static fflow_status fflowi_mark_layers(fflow_context *ctx, const fflowi_model *model,
                                       int layer_count, bool *is_marked)
{
    const fflow_mesh *mesh = model->mesh;
    int width = mesh->dim + 1;
    unsigned short *layers = FFLOWI_NEW(ctx, NULL, unsigned short, mesh->vertex_count);
    FFLOWI_NEED(layers);
    for (int i = 0; i < model->fault_face_count; ++i)
        for (int k = 0; k < mesh->dim; ++k)
            layers[mesh->cells[fflowi_side_entry(mesh, model->fault_faces[i].side, k)]] = 1;
    for (int layer = 1; layer <= layer_count; ++layer)
        for (int cell = 0; cell < mesh->cell_count; ++cell) {
            fflowi_quad q = fflowi_cell_quad(mesh, cell);
            if (!((layers[q.a] == layer) | (layers[q.b] == layer) | (layers[q.c] == layer) |
                  (layers[q.d] == layer)))
                continue;
            const int *corners = FFLOWI_ROW(mesh->cells, cell, width);
            for (int k = 0; k < width; ++k)
                layers[corners[k]] =
                    layers[corners[k]] ? layers[corners[k]] : (unsigned short)(layer + 1);
            is_marked[cell] = true;
        }
    fflow_free(ctx, layers);
    return FFLOW_OK;
}

typedef struct fflowi_subdomain {
    const fflowi_model *whole;
    int *cells; /* [cells of the whole] their numbers here, or -1 */
    fflowi_model
        *model; /* with the whole's conditions on it, in order, then those on the interface */
} fflowi_subdomain;

/* Sets the kind and values of the condition on a side of the whole that leaves a subdomain. */
typedef void fflowi_interface_rule(const void *job, int side, fflowi_condition *condition);

/* The subdomain's number for a side of the whole, or -1. */
static inline int fflowi_subdomain_side(const fflowi_subdomain *sub, int side)
{
    const fflow_mesh *mesh = sub->whole->mesh;
    int cell = side < 0 ? -1 : sub->cells[fflowi_side_cell(mesh, side)];
    return cell < 0 ? -1 : cell * (mesh->dim + 1) + fflowi_side_corner(mesh, side);
}

static inline bool fflowi_is_on_interface(const fflowi_subdomain *sub, int side)
{
    int other = sub->whole->topology->across[side];
    return fflowi_subdomain_side(sub, side) >= 0 && other >= 0 &&
           fflowi_subdomain_side(sub, other) < 0;
}

static fflow_status fflowi_extract_cells(fflow_context *ctx, fflowi_subdomain *sub, int cell_count)
{
    const fflowi_model *whole = sub->whole;
    int width = whole->mesh->dim + 1;
    fflowi_model *model = sub->model = FFLOWI_NEW(ctx, NULL, fflowi_model, 1);
    fflowi_topology *topology = fflowi_topology_allocate(ctx, whole->mesh, 0, cell_count, 0);
    FFLOWI_NEED(model && topology);
    topology->mesh.vertices = whole->mesh->vertices;
    topology->mesh.vertex_count = whole->mesh->vertex_count;
    topology->mesh.extent = whole->mesh->extent;
    topology->across = FFLOWI_NEW_RAW(ctx, topology, int, cell_count *width);
    model->topology = topology;
    model->mesh = &topology->mesh;
    model->contrast = whole->contrast;
    model->datum = whole->datum;
    model->weight = whole->weight;
    model->shares = whole->shares;
    model->share_count = whole->share_count;
    model->components = whole->components;
    model->mobilities =
        FFLOWI_NEW_RAW(ctx, model, double, (size_t)cell_count *(size_t)whole->components);
    model->sources = FFLOWI_NEW_RAW(ctx, model, double, cell_count);
    model->is_fault = FFLOWI_NEW_RAW(ctx, model, bool, cell_count *width);
    model->fault_faces = FFLOWI_NEW_RAW(ctx, model, fflowi_fault_face, whole->fault_face_count);
    FFLOWI_NEED(topology->across && model->mobilities && model->sources && model->is_fault &&
                model->fault_faces);
    for (int side = 0, count = fflowi_side_count(whole->mesh); side < count; ++side) {
        int own = fflowi_subdomain_side(sub, side), cell = side / width;
        if (own < 0)
            continue;
        topology->cells[own] = whole->mesh->cells[side];
        topology->across[own] = fflowi_subdomain_side(sub, whole->topology->across[side]);
        model->is_fault[own] = whole->is_fault[side];
        model->sources[own / width] = whole->sources ? whole->sources[cell] : 0;
        FFLOWI_COPY(FFLOWI_ROW(model->mobilities, own / width, whole->components),
                    FFLOWI_ROW(whole->mobilities, cell, whole->components), whole->components);
    }
    for (int i = 0; i < whole->fault_face_count; ++i) {
        model->fault_faces[i] = whole->fault_faces[i];
        model->fault_faces[i].side = fflowi_subdomain_side(sub, whole->fault_faces[i].side);
    }
    model->fault_face_count = whole->fault_face_count;
    if (whole->injection_count > 0)
        FFLOWI_NEED(model->injections =
                        FFLOWI_NEW_RAW(ctx, model, fflowi_injection, whole->injection_count));
    for (int i = 0; i < whole->injection_count; ++i) {
        fflowi_injection *well = &model->injections[model->injection_count];
        *well = whole->injections[i];
        well->cell = sub->cells[well->cell];
        model->injection_count += well->cell >= 0;
    }
    fflowi_slivers *slivers;
    FFLOWI_TRY(fflowi_slivers_create(ctx, model->mesh, &slivers));
    model->slivers = slivers;
    return fflowi_soften_slivers(ctx, model, model, FFLOWI_MAX_STIFFNESS);
}

/* A scratch subdomain of the chosen cells, which must include both sides of every fault face. */
static fflow_status fflowi_subdomain_create(fflow_context *ctx, const fflowi_model *whole,
                                            const bool *is_chosen, fflowi_interface_rule *rule,
                                            const void *job, fflowi_subdomain *sub)
{
    int count = 0, side_count = fflowi_side_count(whole->mesh), room = whole->condition_count;
    sub->whole = whole;
    sub->cells = FFLOWI_NEW_RAW(ctx, NULL, int, whole->mesh->cell_count);
    FFLOWI_NEED(sub->cells);
    for (int cell = 0; cell < whole->mesh->cell_count; ++cell)
        sub->cells[cell] = is_chosen[cell] ? count++ : -1;
    FFLOWI_TRY(fflowi_extract_cells(ctx, sub, count));
    for (int side = 0; side < side_count; ++side)
        room += fflowi_is_on_interface(sub, side);
    fflowi_condition *c = sub->model->conditions =
        FFLOWI_NEW(ctx, sub->model, fflowi_condition, room);
    FFLOWI_NEED(c);
    for (int i = 0; i < whole->condition_count; ++i)
        if (fflowi_subdomain_side(sub, whole->conditions[i].side) >= 0) {
            *c = whole->conditions[i];
            c++->side = fflowi_subdomain_side(sub, whole->conditions[i].side);
        }
    for (int side = 0; side < side_count; ++side)
        if (fflowi_is_on_interface(sub, side)) {
            c->side = fflowi_subdomain_side(sub, side);
            c->boundary = -1;
            c->area = fflowi_norm(fflowi_side_normal(whole->mesh, side));
            rule(job, side, c++);
        }
    sub->model->condition_count = (int)(c - sub->model->conditions);
    return fflowi_find_islands(ctx, sub->model);
}

#endif /* FFLOW_FLOW_SUBDOMAIN_H */

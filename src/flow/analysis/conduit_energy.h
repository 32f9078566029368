/* The conduits' terms of the dissipation, for the bounds and for the derivatives. */
#ifndef FFLOW_FLOW_ANALYSIS_CONDUIT_ENERGY_H
#define FFLOW_FLOW_ANALYSIS_CONDUIT_ENERGY_H

#include "../fem/conduit_flow.h"

/* (T^-1 q_a, q_b) on a face. RT0's flow has a part that varies, which P1's has not. */
static double fflowi_energy_along(const fflowi_conduit_flow *a, const fflowi_conduit_flow *b)
{
    const fflowi_conduit_face *face = a->basis.face;
    return face->along * face->area * fflowi_dot(a->gradient, b->gradient) +
           a->basis.inner * a->lift * b->lift;
}

/* The drops at both corners of a cut's edge, which in 2D or for RT0 are one. */
static void fflowi_cut_drops(const fflowi_unknowns *u, const fflowi_conduit_cut *cut, double *drops)
{
    const fflowi_equations *eq = u->eq;
    int behind[2] = {0, 0}, ahead[2] = {0, 0};
    int count = fflowi_edge_unknowns(eq->model, &eq->space, cut->slots[0], cut->slots[0], behind);
    fflowi_edge_unknowns(eq->model, &eq->space, cut->slots[1], cut->slots[0], ahead);
    drops[0] = fflowi_drop(u, behind[0], ahead[0]);
    drops[1] = fflowi_drop(u, behind[count - 1], ahead[count - 1]);
}

/* The same out of an end. Returns its conductance, which only a Robin end has. */
static double fflowi_end_drops(const fflowi_unknowns *u, const fflowi_conduit_end *end,
                               double *drops)
{
    fflowi_terminal t[2];
    FFLOWI_CLEAR(t);
    int count = fflowi_end_terminals(u->eq->model, &u->eq->space, end, t);
    double given = u->eq->drive != FFLOWI_BY_SOURCES;
    drops[0] = u->x[t[0].unknown] - given * t[0].value;
    drops[1] = u->x[t[count - 1].unknown] - given * t[count - 1].value;
    return t[0].kind == FFLOW_ROBIN ? count * t[0].weight : 0;
}

/* Receives the dissipation of two flows and of their difference, as charged to a cell. */
typedef void fflowi_energy_visitor(void *job, int cell, double first, double second,
                                   double difference);

static void fflowi_visit_drops(fflowi_energy_visitor *visit, void *job, int cell,
                               double conductance, int count, const double *a, const double *b)
{
    for (int k = 0; k < count; ++k)
        visit(job, cell, conductance / count * a[k] * a[k], conductance / count * b[k] * b[k],
              conductance / count * (a[k] - b[k]) * (a[k] - b[k]));
}

/* Compares the solutions of `split` and `mixed`. */
static void fflowi_compare_conduits(const fflowi_unknowns *split, const fflowi_unknowns *mixed,
                                    fflowi_energy_visitor *visit, void *job)
{
    const fflowi_model *model = split->eq->model;
    const fflowi_conduits *c = model->conduits;
    int dim = model->mesh->dim;
    double first[2], second[2];
    for (int i = 0; i < c->count; ++i) {
        fflowi_conduit_flow a = fflowi_flow_in_conduit(split, i),
                            b = fflowi_flow_in_conduit(mixed, i), difference = b;
        difference.gradient = fflowi_sub(b.gradient, a.gradient);
        for (int wall = 0; wall < 2; ++wall) {
            int cell = fflowi_wall_cell(model, &c->faces[i], wall);
            visit(job, cell, fflowi_energy_along(&a, &a) / 2, fflowi_energy_along(&b, &b) / 2,
                  fflowi_energy_along(&difference, &difference) / 2);
            fflowi_visit_drops(visit, job, cell, c->faces[i].walls[wall], dim, a.drops[wall],
                               b.drops[wall]);
        }
    }
    for (const fflowi_conduit_cut *cut = c->cuts; cut < c->cuts + c->cut_count; ++cut) {
        fflowi_cut_drops(split, cut, first);
        fflowi_cut_drops(mixed, cut, second);
        fflowi_visit_drops(visit, job, fflowi_wall_cell(model, &c->faces[cut->slots[0] / dim], 0),
                           cut->conductance, 2, first, second);
    }
    for (const fflowi_conduit_end *end = c->ends; end < c->ends + c->end_count; ++end) {
        fflowi_end_drops(split, end, first);
        fflowi_visit_drops(visit, job, fflowi_wall_cell(model, &c->faces[end->slot / dim], 0),
                           fflowi_end_drops(mixed, end, second), 2, first, second);
    }
}

/* A term G dz dx, whose G is in series with others, changes by (G / C)^2 dz dx as a fault face's C
 * does. Adds that to by_face for each barrier of a cut. A seal opens only if it is the only one. */
static void fflowi_differentiate_cut(const fflowi_unknowns *z, const fflowi_unknowns *x,
                                     const fflowi_conduit_cut *cut, double *by_face)
{
    const fflowi_model *model = x->eq->model;
    double dz[2], dx[2];
    int seal_count = 0;
    fflowi_cut_drops(z, cut, dz);
    fflowi_cut_drops(x, cut, dx);
    for (int i = cut->first; i < cut->first + cut->count; ++i)
        seal_count += fflowi_crossing_transmissibility(model, i) == 0;
    for (int i = cut->first; i < cut->first + cut->count; ++i) {
        int face = model->conduits->crossings[i];
        double own = fflowi_crossing_transmissibility(model, i) * cut->section,
               ratio = own > 0 ? cut->conductance / own : seal_count == 1;
        by_face[face] -=
            ratio * ratio * cut->section /
            fflowi_norm(fflowi_side_normal(model->mesh, model->fault_faces[face].side)) *
            (dz[0] * dx[0] + dz[1] * dx[1]) / 2;
    }
}

/* The derivatives by a face's true conductance, through its walls, and by its T. */
static void fflowi_differentiate_face(const fflowi_unknowns *z, const fflowi_unknowns *x, int face,
                                      double conductance, double *by_face, double *by_along)
{
    int dim = x->eq->space.mesh->dim;
    fflowi_conduit_flow a = fflowi_flow_in_conduit(z, face), b = fflowi_flow_in_conduit(x, face);
    for (int wall = 0; wall < 2; ++wall) {
        double ratio = conductance > 0 ? a.basis.face->walls[wall] / (2 * conductance) : 1;
        *by_face -= 2 * ratio * ratio * fflowi_inner(dim, a.drops[wall], b.drops[wall]) / dim;
    }
    *by_along = -fflowi_energy_along(&a, &b) / a.basis.face->along;
}

/* Adds the conduits' part of -z . dA x to by_fault, and sets by_conduit. Either may be NULL.
 * seal_counts[fault face] is the number of sealed faults on it. */
static fflow_status fflowi_differentiate_conduits(fflow_context *ctx, const fflowi_unknowns *z,
                                                  const fflowi_unknowns *x, const int *seal_counts,
                                                  double *by_fault, double *by_conduit)
{
    const fflowi_model *model = x->eq->model;
    const fflowi_conduits *c = model->conduits;
    double *by_face = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)model->fault_face_count);
    FFLOWI_NEED(by_face);
    double *by_along = by_face + model->fault_face_count;
    for (int i = 0; i < model->fault_face_count; ++i)
        if (c->face_of[i] >= 0)
            fflowi_differentiate_face(z, x, c->face_of[i], c->conductances[i], &by_face[i],
                                      &by_along[i]);
    for (int i = 0; i < c->cut_count; ++i)
        fflowi_differentiate_cut(z, x, &c->cuts[i], by_face);
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        const fflowi_conduit_fault *fault = &c->faults[share->fault];
        double ratio = share->conductance > 0 ? c->conductances[share->face] / share->conductance
                                              : seal_counts[share->face] == 1;
        if (by_fault)
            by_fault[share->fault] += ratio * ratio * share->slope * by_face[share->face];
        if (by_conduit && fault->along > 0)
            by_conduit[share->fault] += by_along[share->face] * fflowi_share_along(model, share) /
                                        fault->along * fault->thickness / model->viscosity;
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_ANALYSIS_CONDUIT_ENERGY_H */

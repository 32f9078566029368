/* The faces of the faults that conduct (Martin, Jaffre and Roberts, 2005, with xi = 1).
 *
 * A conduit has a potential phi_f of its own. Through each wall, 2 C (phi_wall - phi_f) enters a
 * face whose conductance as a barrier would be C. Along it, -T grad phi_f flows per unit width. */
#ifndef FFLOW_FLOW_CONDUITS_H
#define FFLOW_FLOW_CONDUITS_H

#include "faults.h"

/* Its corners are those of `side`. Slot face * dim + k is its corner k, or the edge opposite. */
typedef struct fflowi_conduit_face {
    int side;
    double area, thickness;
    double along;    /* T = permeability_along thickness / viscosity, summed over its faults */
    double walls[2]; /* conductances, to the cell of `side` and to the other */
    int network;     /* the faces that water can reach from it without leaving the conduits */
} fflowi_conduit_face;

/* Where barriers part two faces at an edge. There is one such way round by each wall. */
typedef struct fflowi_conduit_cut {
    int slots[2];
    double conductance, section; /* the section is half the thickness, times the edge's length */
    int first, count;            /* its barriers, in `crossings` */
} fflowi_conduit_cut;

/* Where a wall reaches a boundary face that is not closed. */
typedef struct fflowi_conduit_end {
    int slot, condition;
    double section;
} fflowi_conduit_end;

typedef struct fflowi_conduit_network {
    int face;      /* one of its faces */
    int cell;      /* one that it exchanges water with; -1 if all its walls are sealed */
    bool is_held;  /* it reaches a pressure condition */
    double inflow; /* through its ends */
} fflowi_conduit_network;

typedef struct fflowi_conduit_fault {
    double along, thickness;
    int group;
} fflowi_conduit_fault;

typedef struct fflowi_conduits {
    fflowi_conduit_fault *faults; /* [fault_count] */
    int *face_of;                 /* [fault faces] its number here, or -1 */
    double *conductances;         /* [fault faces] with no cap on their stiffness */
    fflowi_conduit_face *faces;
    int *edges, *nodes; /* [slots] numbered alike where faces share their pressure */
    fflowi_conduit_cut *cuts;
    int *crossings; /* fault faces */
    fflowi_conduit_end *ends;
    fflowi_conduit_network *networks;
    int count, edge_count, node_count, cut_count, crossing_count, end_count, network_count;
    double floating_pressure;
} fflowi_conduits;

static fflow_status fflowi_check_conduit(fflow_context *ctx, const fflow_problem *problem, int f)
{
    const fflow_fault *fault = &problem->faults[f];
    fflowi_title title = fflowi_title_of("fault", fault->name, f);
    const char *const names[] = {"permeability_along", "thickness"};
    double values[] = {fault->permeability_along, fault->thickness};
    for (int i = 0; i < 2; ++i)
        if (!fflowi_is_finite(values[i]) || values[i] < 0)
            return FFLOWI_REJECT(ctx, fault,
                                 "%s: the %s is %g, but must be finite and not negative",
                                 title.text, names[i], values[i]);
    if (values[0] == 0)
        return FFLOW_OK;
    if (values[1] == 0)
        return FFLOWI_REJECT(ctx, fault, "%s has a permeability_along, which needs a thickness",
                             title.text);
    if (fflowi_problem_dim(problem) == 1)
        return FFLOWI_REJECT(ctx, fault,
                             "%s has a permeability_along, but in 1D nothing flows along a fault",
                             title.text);
    double along = values[0] * values[1] / fflowi_viscosity(problem);
    if (!(along > 1e-250 && along < 1e250))
        return FFLOWI_REJECT(ctx, fault,
                             "%s: permeability_along times thickness, over the viscosity, is too "
                             "%s to compute with",
                             title.text, along < 1 ? "small" : "large");
    return FFLOW_OK;
}

/* `refusal` names a method that has no conduits, or is NULL. */
static fflow_status fflowi_check_conduits(fflow_context *ctx, const fflow_problem *problem,
                                          const char *refusal)
{
    for (int f = 0; f < problem->fault_count; ++f) {
        FFLOWI_TRY(fflowi_check_conduit(ctx, problem, f));
        if (!refusal || problem->faults[f].permeability_along == 0)
            continue;
        fflowi_title title = fflowi_title_of("fault", problem->faults[f].name, f);
        fflow_status status =
            FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                        "%s has a permeability_along, but %s cannot model flow along a fault; use "
                        "immersed, mixed or split",
                        title.text, refusal);
        ctx->error.subject = &problem->faults[f];
        return status;
    }
    return FFLOW_OK;
}

/* A share's T. A line that stands for a longer one conducts less; a surface is longer one way and
 * as much wider the other. */
static double fflowi_share_along(const fflowi_model *model, const fflowi_fault_share *share)
{
    double along = model->conduits->faults[share->fault].along;
    if (along == 0 || model->mesh->dim == 3)
        return along;
    double length =
        fflowi_norm(fflowi_side_normal(model->mesh, model->fault_faces[share->face].side));
    return along * length / fflowi_max(share->area, 0.5 * length);
}

static inline int fflowi_wall_side(const fflowi_model *model, const fflowi_conduit_face *face,
                                   int wall)
{
    return wall ? model->topology->across[face->side] : face->side;
}

static inline int fflowi_wall_cell(const fflowi_model *model, const fflowi_conduit_face *face,
                                   int wall)
{
    return fflowi_side_cell(model->mesh, fflowi_wall_side(model, face, wall));
}

/* A face, but never over a million times longer than wide: its conductances along and across would
 * then differ by more than a double holds. */
static fflowi_simplex fflowi_conduit_simplex(const fflowi_model *model,
                                             const fflowi_conduit_face *face)
{
    fflowi_simplex s = fflowi_side_simplex(model->mesh, face->side);
    fflowi_vec normal = fflowi_simplex_normal(&s);
    double length = fflowi_simplex_diameter(&s), area = fflowi_norm(normal),
           lacking = 1e-6 * length - 2 * area / length;
    for (int k = 0; s.count == 3 && lacking > 0 && k < 3; ++k) {
        fflowi_vec base = fflowi_sub(s.corner[(k + 2) % 3], s.corner[(k + 1) % 3]);
        if (fflowi_norm(base) < length * (1 - 1e-12))
            continue;
        s.corner[k] =
            fflowi_step(s.corner[k], lacking / (area * length), fflowi_cross(normal, base));
        break;
    }
    return s;
}

/* The K of a rock that carries as much as a face does, in a tenth of the domain's width. */
static double fflowi_conduit_mobility(const fflowi_model *model, const fflowi_conduit_face *face)
{
    return 10 * face->along / fflowi_box_diagonal(&model->mesh->extent);
}

/* The same for a wall, which counts for no more than what it joins. */
static double fflowi_wall_mobility(const fflowi_model *model, const fflowi_conduit_face *face,
                                   int wall)
{
    double own = fflowi_mean_mobility(model, fflowi_wall_cell(model, face, wall)),
           other = fflowi_mean_mobility(model, fflowi_wall_cell(model, face, 1 - wall));
    return fflowi_min(
        own * fflowi_openness(model, fflowi_wall_side(model, face, wall), face->walls[wall]),
        fflowi_max(fflowi_conduit_mobility(model, face), fflowi_max(own, other)));
}

static void fflowi_widen_contrast(fflowi_model *model)
{
    double least = DBL_MAX, most = 0;
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        least = fflowi_min(least, fflowi_mean_mobility(model, cell));
        most = fflowi_max(most, fflowi_mean_mobility(model, cell));
    }
    for (int i = 0; i < model->conduits->count; ++i) {
        const fflowi_conduit_face *face = &model->conduits->faces[i];
        double own = fflowi_conduit_mobility(model, face);
        least = face->walls[0] > 0 ? least : fflowi_min(least, own);
        most = fflowi_max(most, own);
    }
    model->contrast = fflowi_max(model->contrast, most / least);
}

/* Numbers the faces that conduct, and finds every fault face's true conductance. */
static void fflowi_number_conduit_faces(fflowi_model *model)
{
    fflowi_conduits *c = model->conduits;
    for (int i = 0; i < model->fault_face_count; ++i)
        c->conductances[i] = -1;
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        double *sum = &c->conductances[share->face], own = fflowi_min(share->conductance, 1e250);
        *sum = *sum < 0 ? own : *sum == 0 || own == 0 ? 0 : 1 / (1 / *sum + 1 / own);
        model->fault_faces[share->face].conducts |= c->faults[share->fault].along > 0;
    }
    for (int i = 0; i < model->fault_face_count; ++i)
        c->face_of[i] = model->fault_faces[i].conducts ? c->count++ : -1;
}

static void fflowi_fill_conduit_faces(fflowi_model *model)
{
    const fflowi_conduits *c = model->conduits;
    for (int i = 0; i < model->share_count; ++i) {
        const fflowi_fault_share *share = &model->shares[i];
        if (c->faults[share->fault].along == 0)
            continue;
        fflowi_conduit_face *face = &c->faces[c->face_of[share->face]];
        face->side = model->fault_faces[share->face].side;
        fflowi_simplex s = fflowi_conduit_simplex(model, face);
        face->area = fflowi_norm(fflowi_simplex_normal(&s));
        face->thickness += c->faults[share->fault].thickness;
        face->along += fflowi_share_along(model, share);
        for (int wall = 0; wall < 2; ++wall)
            face->walls[wall] =
                fflowi_min(2 * c->conductances[share->face],
                           FFLOWI_MAX_STIFFNESS *
                               fflowi_cell_conductance(model, fflowi_wall_cell(model, face, wall)));
    }
    fflowi_widen_contrast(model);
}

/* Gives a model whose faults are laid its conduits' faces. */
static fflow_status fflowi_lay_conduit_faces(fflow_context *ctx, const fflow_problem *problem,
                                             const int *fault_groups, fflowi_model *model)
{
    fflowi_conduits *c = model->conduits = FFLOWI_NEW(ctx, model, fflowi_conduits, 1);
    FFLOWI_NEED(c);
    c->faults = FFLOWI_NEW_RAW(ctx, c, fflowi_conduit_fault, problem->fault_count);
    c->face_of = FFLOWI_NEW_RAW(ctx, c, int, model->fault_face_count);
    c->conductances = FFLOWI_NEW_RAW(ctx, c, double, model->fault_face_count);
    FFLOWI_NEED(c->faults && c->face_of && c->conductances);
    c->floating_pressure = problem->floating_pressure;
    for (int f = 0; f < problem->fault_count; ++f) {
        const fflow_fault *fault = &problem->faults[f];
        c->faults[f].along = fault->permeability_along * fault->thickness / model->viscosity;
        c->faults[f].thickness = fault->thickness;
        c->faults[f].group = fault_groups[f];
    }
    fflowi_number_conduit_faces(model);
    FFLOWI_NEED(c->faces = FFLOWI_NEW(ctx, c, fflowi_conduit_face, c->count));
    fflowi_fill_conduit_faces(model);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_CONDUITS_H */

/* The mixed method in the paper's saddle-point form (2.5). With face rates q and cell pressures p,
 *
 *      M q - B^T p = -g       M = (K^-1 psi, psi), plus 1 / C on a fault or Robin face
 *     -B q         = -f       B = +-1: which way each face leads out of each cell
 *
 * Each cell's pressure is numbered just after the last of its rates. Any earlier, ILU meets a zero
 * pivot. With all the rates first, ILU(1) is unstable on triangles and GMRES stalls. */
#ifndef FFLOW_FLOW_SADDLE_H
#define FFLOW_FLOW_SADDLE_H

#include "outflow.h"
#include "rt0.h"

typedef struct fflowi_saddle {
    const fflowi_model *model;
    int count;
    int *unknowns;  /* [sides] the face's rate, or -1 where that is given */
    int *pressures; /* [cells] */
    int *sides;     /* [count] the side that each rate leads out of; for a pressure, -1 - cell */
    double *given;  /* [sides] the rate out, where it is given */
    double *cell_rates; /* while it is assembled */
    double scale; /* the unknowns are rates over this, so that both equations are in pressures */
    fflow_csr *matrix;
    double *rhs;
} fflowi_saddle;

static inline double fflowi_saddle_sign(const fflowi_saddle *s, int side)
{
    return s->sides[s->unknowns[side]] == side ? 1 : -1;
}

static void fflowi_number_rates(fflowi_saddle *s)
{
    const fflowi_model *model = s->model;
    const int *across = model->topology->across;
    int count = fflowi_side_count(model->mesh);
    for (int side = 0; side < count; ++side)
        s->unknowns[side] = across[side] < 0 ? -1 : 0;
    for (int i = 0; i < model->fault_face_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[i];
        if (face->conductance == 0)
            s->unknowns[face->side] = s->unknowns[across[face->side]] = -1;
    }
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        s->unknowns[c->side] = fflowi_holds_pressure(c) ? 0 : -1;
        s->given[c->side] = c->kind == FFLOW_INFLOW ? -c->values[0] : 0;
    }
    for (int side = 0; side < count; ++side) {
        if (s->unknowns[side] >= 0 && across[side] >= 0 && across[side] < side)
            s->unknowns[side] = s->unknowns[across[side]];
        else if (s->unknowns[side] >= 0)
            s->sides[s->unknowns[side] = s->count++] = side;
        int cell = fflowi_side_cell(model->mesh, side);
        if (fflowi_side_corner(model->mesh, side) == model->mesh->dim)
            s->sides[s->pressures[cell] = s->count++] = -1 - cell;
    }
}

/* What one of a face's cells adds to its row. */
static void fflowi_saddle_add_side(const fflowi_saddle *s, int row, int side, fflowi_row_sum *sum)
{
    const fflow_mesh *mesh = s->model->mesh;
    int cell = fflowi_side_cell(mesh, side), k = fflowi_side_corner(mesh, side);
    fflowi_rt0_cell e = fflowi_rt0_of(s->model, cell);
    double sign = fflowi_saddle_sign(s, side);
    for (int l = 0, other = side - k; l < e.count; ++l, ++other)
        if (s->unknowns[other] >= 0)
            fflowi_row_add(sum, s->unknowns[other],
                           sign * fflowi_saddle_sign(s, other) * s->scale *
                               fflowi_rt0_mass(&e, k, l));
        else
            s->rhs[row] -= sign * fflowi_rt0_mass(&e, k, l) * s->given[other];
    fflowi_row_add(sum, s->pressures[cell], -sign);
}

static void fflowi_saddle_row(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_saddle *s = (const fflowi_saddle *)job;
    const fflowi_model *model = s->model;
    int cell = -1 - s->sides[row], width = model->mesh->dim + 1;
    (void)spare;
    s->rhs[row] = 0;
    if (cell < 0) {
        fflowi_saddle_add_side(s, row, s->sides[row], sum);
        if (model->topology->across[s->sides[row]] >= 0)
            fflowi_saddle_add_side(s, row, model->topology->across[s->sides[row]], sum);
        return;
    }
    s->rhs[row] = -s->cell_rates[cell] / s->scale;
    for (int side = cell * width; side < (cell + 1) * width; ++side)
        if (s->unknowns[side] >= 0)
            fflowi_row_add(sum, s->unknowns[side], -fflowi_saddle_sign(s, side));
        else
            s->rhs[row] += s->given[side] / s->scale;
    int island = model->cell_islands ? model->cell_islands[cell] : -1;
    fflowi_row_add(sum, row, island >= 0 && model->islands[island].anchor == cell ? -1 : 0);
}

static void fflowi_saddle_add_resistance(const fflowi_saddle *s, int side, double conductance)
{
    if (conductance > 0)
        *fflowi_csr_entry(s->matrix, s->unknowns[side], s->unknowns[side]) +=
            s->scale / conductance;
}

/* (K^-1 shift, psi_k): how far a well off its cell's centre lifts the pressure on face k. */
static double fflowi_well_lift(const fflowi_model *model, const fflowi_injection *well, int k)
{
    fflowi_rt0_cell e = fflowi_rt0_of(model, well->cell);
    return e.volume *
           fflowi_dot(fflowi_well_shift(model, well), fflowi_apply(&e.resistivity, e.means[k]));
}

/* The assembled system, as scratch. */
static fflow_status fflowi_saddle_create(fflow_context *ctx, const fflowi_model *model,
                                         fflowi_saddle **result)
{
    const fflow_mesh *mesh = model->mesh;
    fflowi_saddle *s = *result = FFLOWI_NEW(ctx, NULL, fflowi_saddle, 1);
    FFLOWI_NEED(s);
    s->model = model;
    s->unknowns = FFLOWI_NEW_RAW(ctx, s, int, fflowi_side_count(mesh));
    s->pressures = FFLOWI_NEW_RAW(ctx, s, int, mesh->cell_count);
    s->sides =
        FFLOWI_NEW_RAW(ctx, s, int, (size_t)fflowi_side_count(mesh) + (size_t)mesh->cell_count);
    s->given = FFLOWI_NEW(ctx, s, double, fflowi_side_count(mesh));
    s->cell_rates = fflowi_cell_rates(ctx, s, model);
    FFLOWI_NEED(s->unknowns && s->pressures && s->sides && s->given && s->cell_rates);
    fflowi_number_rates(s);
    s->scale = fflowi_mean_mobility(model, 0) *
               pow(fflowi_box_diagonal(&mesh->extent), mesh->dim - 2) *
               pow(mesh->cell_count, 2.0 / mesh->dim - 1);

    int n = s->count;
    s->rhs = FFLOWI_NEW_RAW(ctx, s, double, n);
    FFLOWI_NEED(s->rhs);
    fflowi_builder builder = {n, n, 0, 1.9 * mesh->dim + 2.4, true, fflowi_saddle_row, s};
    FFLOWI_TRY(fflowi_csr_build(ctx, &builder, &s->matrix));
    fflowi_adopt(s, s->matrix);
    for (int i = 0; i < model->injection_count; ++i)
        for (int k = 0, side = model->injections[i].cell * (mesh->dim + 1); k <= mesh->dim;
             ++k, ++side)
            if (s->unknowns[side] >= 0)
                s->rhs[s->unknowns[side]] +=
                    fflowi_saddle_sign(s, side) * fflowi_well_lift(model, &model->injections[i], k);
    for (int i = 0; i < model->fault_face_count; ++i)
        fflowi_saddle_add_resistance(s, model->fault_faces[i].side,
                                     model->fault_faces[i].conductance);
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        fflowi_saddle_add_resistance(s, c->side, c->conductance);
        if (fflowi_holds_pressure(c))
            s->rhs[s->unknowns[c->side]] -= fflowi_mean(c->values, mesh->dim);
    }
    fflow_free(ctx, s->cell_rates);
    return FFLOW_OK;
}

/* Turns a saddle-point solution y into the face pressures of the hybridised equations, which are
 * the same solution: on face k of a cell, p - (M q)_k. */
static void fflowi_saddle_to_faces(const void *saddle, const double *y, const fflowi_space *space,
                                   double *x)
{
    const fflowi_saddle *s = (const fflowi_saddle *)saddle;
    for (int cell = 0; cell < s->model->mesh->cell_count; ++cell) {
        fflowi_rt0_cell e = fflowi_rt0_of(s->model, cell);
        for (int k = 0, first = cell * e.count; k < e.count; ++k) {
            double pressure = y[s->pressures[cell]];
            for (int l = 0, side = first; l < e.count; ++l, ++side)
                pressure -= fflowi_rt0_mass(&e, k, l) *
                            (s->unknowns[side] < 0
                                 ? s->given[side]
                                 : fflowi_saddle_sign(s, side) * s->scale * y[s->unknowns[side]]);
            for (int i = 0; i < s->model->injection_count; ++i)
                if (s->model->injections[i].cell == cell)
                    pressure += fflowi_well_lift(s->model, &s->model->injections[i], k);
            if (space->unknowns[first + k] < space->free_count)
                x[space->unknowns[first + k]] = pressure;
        }
    }
}

#endif /* FFLOW_FLOW_SADDLE_H */

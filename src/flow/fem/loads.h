/* The right-hand side of the equations. */
#ifndef FFLOW_FLOW_LOADS_H
#define FFLOW_FLOW_LOADS_H

#include "equations.h"

typedef struct fflowi_pull {
    const double *x;
    double *y;
} fflowi_pull;

static void fflowi_pull_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_pull *pull = (const fflowi_pull *)job;
    double rate = conductance * (pull->x[behind] - (ahead < 0 ? 0 : pull->x[ahead]));
    pull->y[behind] -= rate;
    if (ahead >= 0)
        pull->y[ahead] += rate;
}

/* y -= A x, over all unknowns. It is right in the rows of the fixed ones, and in every row if x is
 * zero but for the fixed ones. */
static void fflowi_subtract_held(const fflowi_equations *eq, const double *x, double *y)
{
    for (int i = 0; i < eq->held_count; ++i) {
        fflowi_local local;
        fflowi_cell_matrix(eq, eq->held_cells[i], &local);
        const int *unknowns = local.basis.unknowns;
        for (int m = 0; m < local.basis.count; ++m)
            for (int n = 0; n < local.basis.count; ++n)
                y[unknowns[m]] -=
                    m == n ? 0 : local.matrix[m][n] * (x[unknowns[n]] - x[unknowns[m]]);
    }
    fflowi_pull pull = {x, y};
    fflowi_visit_links(eq, fflowi_pull_link, &pull);
}

/* A condition's given potential at each unknown of its side's trace. */
static int fflowi_given_values(const fflowi_space *space, const fflowi_condition *condition,
                               int *unknowns, double *values)
{
    int dim = space->mesh->dim, count = fflowi_trace(space, condition->side, unknowns);
    for (int k = 0; k < count; ++k)
        values[k] = count == dim ? condition->values[k] : fflowi_mean(condition->values, dim);
    return count;
}

/* The unknown at a condition's corner k, if it is a fixed node; else -1. */
static int fflowi_fixed_corner(const fflowi_space *space, const fflowi_condition *condition, int k)
{
    if (condition->kind != FFLOW_PRESSURE || space->rt0_count == space->mesh->cell_count)
        return -1;
    return fflowi_corner_unknown(space, fflowi_side_entry(space->mesh, condition->side, k));
}

/* Sets the fixed values in a zeroed x. Where conditions disagree, a node gets their mean. `counts`
 * is zeroed work space. */
static void fflowi_set_fixed_values(fflowi_space *space, const fflowi_model *model, double *x,
                                    double *counts)
{
    double highest = 0, clash = 0;
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        if (c->kind == FFLOW_PRESSURE && fflowi_side_is_rt0(space, c->side))
            x[space->unknowns[c->side]] = fflowi_mean(c->values, model->mesh->dim);
        for (int k = 0; k < model->mesh->dim; ++k) {
            int node = fflowi_fixed_corner(space, c, k);
            if (node < 0)
                continue;
            highest = fflowi_max(highest, c->values[k]);
            clash = fflowi_max(clash, counts[node] > 0 ? fabs(c->values[k] - x[node]) : 0);
            x[node] += (c->values[k] - x[node]) / ++counts[node];
        }
    }
    space->has_clash = clash > 1e-9 * highest;
}

static void fflowi_load_sources(const fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell)
        fflowi_load_cell(&eq->space, cell, model->sources[cell], NULL, eq->load);
    for (int i = 0; i < model->injection_count; ++i) {
        const fflowi_injection *well = &model->injections[i];
        fflowi_load_cell(&eq->space, well->cell, well->rate,
                         eq->space.is_rt0[well->cell] ? NULL : well->weights, eq->load);
    }
    for (int i = 0; i < model->condition_count; ++i)
        if (model->conditions[i].kind == FFLOW_INFLOW)
            fflowi_load_side(&eq->space, model->conditions[i].side, model->conditions[i].values[0],
                             eq->load);
}

static void fflowi_load_robin(const fflowi_equations *eq)
{
    for (int i = 0; i < eq->model->condition_count; ++i) {
        const fflowi_condition *c = &eq->model->conditions[i];
        int unknowns[FFLOW_MAX_DIM];
        double values[FFLOW_MAX_DIM];
        int count = c->conductance > 0 ? fflowi_given_values(&eq->space, c, unknowns, values) : 0;
        for (int k = 0; k < count; ++k)
            eq->load[unknowns[k]] += c->conductance / count * values[k];
    }
}

/* Sets the load, the fixed part of x, and the right-hand side. The free part of x is kept. */
static fflow_status fflowi_equations_load(fflow_context *ctx, fflowi_equations *eq,
                                          fflowi_drive drive)
{
    fflowi_space *space = &eq->space;
    double *fixed = FFLOWI_NEW(ctx, NULL, double, space->count);
    if (!fixed)
        return FFLOW_OUT_OF_MEMORY;
    eq->drive = drive;
    FFLOWI_ZERO(eq->load, space->count);
    FFLOWI_ZERO(eq->rhs, space->count);
    if (drive != FFLOWI_BY_SOURCES) {
        fflowi_set_fixed_values(space, eq->model, fixed, eq->rhs);
        fflowi_load_robin(eq);
    }
    if (drive != FFLOWI_BY_PRESSURES)
        fflowi_load_sources(eq);
    FFLOWI_COPY(eq->rhs, eq->load, space->count);
    fflowi_subtract_held(eq, fixed, eq->rhs);
    FFLOWI_COPY(eq->x + space->free_count, fixed + space->free_count,
                space->count - space->free_count);
    fflow_free(ctx, fixed);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_LOADS_H */

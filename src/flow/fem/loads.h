/* The right-hand side of the equations. */
#ifndef FFLOW_FLOW_LOADS_H
#define FFLOW_FLOW_LOADS_H

#include "equations.h"

typedef struct fflow_pull {
    const double *x;
    double *y;
} fflow_pull;

static void fflow_pull_link(void *job, int behind, int ahead, double conductance)
{
    const fflow_pull *pull = (const fflow_pull *)job;
    double rate = conductance * (pull->x[behind] - (ahead < 0 ? 0 : pull->x[ahead]));
    pull->y[behind] -= rate;
    if (ahead >= 0)
        pull->y[ahead] += rate;
}

/* y -= A x, over all unknowns. It is right in the rows of the fixed ones, and in every row if x is
 * zero but for the fixed ones. */
static void fflow_subtract_held(const fflow_equations *eq, const double *x, double *y)
{
    for (int i = 0; i < eq->held_count; ++i) {
        fflow_local local;
        fflow_cell_matrix(eq, eq->held_cells[i], &local);
        const int *unknowns = local.basis.unknowns;
        for (int m = 0; m < local.basis.count; ++m)
            for (int n = 0; n < local.basis.count; ++n)
                y[unknowns[m]] -=
                    m == n ? 0 : local.matrix[m][n] * (x[unknowns[n]] - x[unknowns[m]]);
    }
    fflow_pull pull = {x, y};
    fflow_visit_links(eq, fflow_pull_link, &pull);
}

/* A condition's given potential at each unknown of its side's trace. */
static int fflow_given_values(const fflow_space *space, const fflow_condition *condition,
                              int *unknowns, double *values)
{
    int dim = space->mesh->dim, count = fflow_trace(space, condition->side, unknowns);
    for (int k = 0; k < count; ++k)
        values[k] = count == dim ? condition->values[k] : fflow_mean(condition->values, dim);
    return count;
}

/* The unknown at a condition's corner k, if it is a fixed node; else -1. */
static int fflow_fixed_corner(const fflow_space *space, const fflow_condition *condition, int k)
{
    if (condition->kind != FFLOW_PRESSURE || space->rt0_count == space->mesh->cell_count)
        return -1;
    return fflow_corner_unknown(space, fflow_side_entry(space->mesh, condition->side, k));
}

/* Sets the fixed values in a zeroed x. Where conditions disagree, a node gets their mean. `counts`
 * is zeroed work space. */
static void fflow_set_fixed_values(fflow_space *space, const fflow_model *model, double *x,
                                   double *counts)
{
    double highest = 0, clash = 0;
    for (int i = 0; i < model->condition_count; ++i) {
        const fflow_condition *c = &model->conditions[i];
        if (c->kind == FFLOW_PRESSURE && fflow_side_is_rt0(space, c->side))
            x[space->unknowns[c->side]] = fflow_mean(c->values, model->mesh->dim);
        for (int k = 0; k < model->mesh->dim; ++k) {
            int node = fflow_fixed_corner(space, c, k);
            if (node < 0)
                continue;
            highest = fflow_max(highest, c->values[k]);
            clash = fflow_max(clash, counts[node] > 0 ? fabs(c->values[k] - x[node]) : 0);
            x[node] += (c->values[k] - x[node]) / ++counts[node];
        }
    }
    space->has_clash = clash > 1e-9 * highest;
}

static void fflow_load_sources(const fflow_equations *eq)
{
    const fflow_model *model = eq->model;
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell)
        fflow_load_cell(&eq->space, cell, model->sources[cell], NULL, eq->load);
    for (int i = 0; i < model->injection_count; ++i) {
        const fflow_injection *well = &model->injections[i];
        fflow_load_cell(&eq->space, well->cell, well->rate,
                        eq->space.is_rt0[well->cell] ? NULL : well->weights, eq->load);
    }
    for (int i = 0; i < model->condition_count; ++i)
        if (model->conditions[i].kind == FFLOW_INFLOW)
            fflow_load_side(&eq->space, model->conditions[i].side, model->conditions[i].values[0],
                            eq->load);
}

static void fflow_load_robin(const fflow_equations *eq)
{
    for (int i = 0; i < eq->model->condition_count; ++i) {
        const fflow_condition *c = &eq->model->conditions[i];
        int unknowns[FFLOW_MAX_DIM];
        double values[FFLOW_MAX_DIM];
        int count = c->conductance > 0 ? fflow_given_values(&eq->space, c, unknowns, values) : 0;
        for (int k = 0; k < count; ++k)
            eq->load[unknowns[k]] += c->conductance / count * values[k];
    }
}

/* Sets the load, the fixed part of x, and the right-hand side. The free part of x is kept. */
static fflow_status fflow_equations_load(fflow_context *ctx, fflow_equations *eq, fflow_drive drive)
{
    fflow_space *space = &eq->space;
    double *fixed = FFLOW_NEW(ctx, NULL, double, space->count);
    if (!fixed)
        return FFLOW_OUT_OF_MEMORY;
    eq->drive = drive;
    FFLOW_ZERO(eq->load, space->count);
    FFLOW_ZERO(eq->rhs, space->count);
    if (drive != FFLOW_BY_SOURCES) {
        fflow_set_fixed_values(space, eq->model, fixed, eq->rhs);
        fflow_load_robin(eq);
    }
    if (drive != FFLOW_BY_PRESSURES)
        fflow_load_sources(eq);
    FFLOW_COPY(eq->rhs, eq->load, space->count);
    fflow_subtract_held(eq, fixed, eq->rhs);
    FFLOW_COPY(eq->x + space->free_count, fixed + space->free_count,
               space->count - space->free_count);
    fflow_free(ctx, fixed);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_LOADS_H */

/* The right-hand side of the equations. */
#ifndef FFLOW_FLOW_LOADS_H
#define FFLOW_FLOW_LOADS_H

#include "../../sparse/vector_simd.h"
#include "equations.h"

typedef struct fflowi_operands {
    const double *x;
    double *y;
} fflowi_operands;

static void fflowi_subtract_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_operands *operands = (const fflowi_operands *)job;
    double rate = conductance * (operands->x[behind] - (ahead < 0 ? 0 : operands->x[ahead]));
    operands->y[behind] -= rate;
    if (ahead >= 0)
        operands->y[ahead] += rate;
}

/* y -= A x, over all unknowns. It is right in the rows of the fixed ones, and in every row if x is
 * zero but for the fixed ones. */
static void fflowi_subtract_dirichlet(const fflowi_equations *eq, const double *x, double *y)
{
    for (int i = 0; i < eq->dirichlet_cell_count; ++i) {
        fflowi_local local;
        fflowi_cell_matrix(eq, eq->dirichlet_cells[i], &local);
        const int *unknowns = local.basis.unknowns;
        for (int m = 0; m < local.basis.count; ++m)
            for (int n = 0; n < local.basis.count; ++n)
                y[unknowns[m]] -=
                    m == n ? 0 : local.matrix[m][n] * (x[unknowns[n]] - x[unknowns[m]]);
    }
    fflowi_operands operands = {x, y};
    fflowi_visit_links(eq, fflowi_subtract_link, &operands);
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
    if (condition->kind != FFLOW_PRESSURE || space->face_cell_count == space->mesh->cell_count)
        return -1;
    return fflowi_corner_unknown(space, fflowi_side_entry(space->mesh, condition->side, k));
}

/* Sets the fixed values in a zeroed x. Where conditions disagree, a node gets their mean. */
static fflow_status fflowi_set_fixed_values(fflow_context *ctx, fflowi_equations *eq, double *x)
{
    const fflowi_model *model = eq->model;
    const fflowi_space *space = &eq->space;
    int *counts = FFLOWI_NEW(ctx, x, int, space->count);
    FFLOWI_NEED(counts);
    double highest = 0, clash = 0;
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        if (c->kind == FFLOW_PRESSURE && fflowi_side_has_unknown(space, c->side))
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
    for (int pass = 0; pass < 2; ++pass)
        for (int i = 0; i < fflowi_terminal_count(space); ++i) {
            const fflowi_terminal *t = &space->extras->terminals[i];
            if (t->kind != FFLOW_PRESSURE)
                continue;
            highest = fflowi_max(highest, t->value);
            if (pass == 0)
                x[t->unknown] += (t->value - x[t->unknown]) / ++counts[t->unknown];
            else
                clash = fflowi_max(clash, fabs(t->value - x[t->unknown]));
        }
    eq->has_clash = clash > 1e-9 * highest;
    return FFLOW_OK;
}

static void fflowi_load_sources(const fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell)
        fflowi_load_cell(&eq->space, cell, model->sources[cell], NULL, eq->rhs);
    for (int i = 0; i < model->injection_count; ++i) {
        const fflowi_injection *well = &model->injections[i];
        fflowi_load_cell(&eq->space, well->cell, well->rate, well->weights, eq->rhs);
    }
    for (int i = 0; i < model->condition_count; ++i)
        if (model->conditions[i].kind == FFLOW_INFLOW)
            fflowi_load_side(&eq->space, model->conditions[i].side, model->conditions[i].values[0],
                             eq->rhs);
    for (int i = 0; i < fflowi_terminal_count(&eq->space); ++i) {
        const fflowi_terminal *t = &eq->space.extras->terminals[i];
        eq->rhs[t->unknown] += t->kind == FFLOW_INFLOW ? t->value : 0;
    }
}

static void fflowi_load_robin(const fflowi_equations *eq)
{
    for (int i = 0; i < eq->model->condition_count; ++i) {
        const fflowi_condition *c = &eq->model->conditions[i];
        int unknowns[FFLOW_MAX_DIM];
        double values[FFLOW_MAX_DIM];
        int count = c->conductance > 0 ? fflowi_given_values(&eq->space, c, unknowns, values) : 0;
        for (int k = 0; k < count; ++k)
            eq->rhs[unknowns[k]] += c->conductance / count * values[k];
    }
    for (int i = 0; i < fflowi_terminal_count(&eq->space); ++i) {
        const fflowi_terminal *t = &eq->space.extras->terminals[i];
        eq->rhs[t->unknown] += t->kind == FFLOW_ROBIN ? t->weight * t->value : 0;
    }
}

/* Makes room for the vectors, and lists the cells with a fixed unknown. */
static fflow_status fflowi_prepare_load(fflow_context *ctx, fflowi_equations *eq)
{
    const fflowi_space *space = &eq->space;
    fflowi_chunk fixed = {0, space->free_count, space->count};
    double *rhs = FFLOWI_NEW_RAW(ctx, NULL, double, 2 * (size_t)space->count - (size_t)fixed.begin);
    int *cells = FFLOWI_NEW_RAW(ctx, rhs, int, 64), count = 0;
    FFLOWI_NEED(rhs && cells);
    for (int cell = 0; cell < space->mesh->cell_count; ++cell)
        if (fflowi_cell_meets_rows(space, cell, fixed)) {
            FFLOWI_GROW(ctx, cells, int, count + 1);
            cells[count++] = cell;
        }
    fflowi_adopt(eq, eq->rhs = rhs);
    eq->fixed_values = rhs + space->count;
    eq->dirichlet_cells = cells;
    eq->dirichlet_cell_count = count;
    return FFLOW_OK;
}

/* Sets the fixed values and the right-hand side. */
static fflow_status fflowi_equations_load(fflow_context *ctx, fflowi_equations *eq,
                                          fflowi_drive drive)
{
    int count = eq->space.count, n = eq->space.free_count;
    if (!eq->rhs)
        FFLOWI_TRY(fflowi_prepare_load(ctx, eq));
    double *x = FFLOWI_NEW(ctx, NULL, double, 2 * (size_t)count);
    FFLOWI_NEED(x);
    eq->drive = drive;
    FFLOWI_ZERO(eq->rhs, count);
    if (drive != FFLOWI_BY_SOURCES) {
        FFLOWI_TRY(fflowi_set_fixed_values(ctx, eq, x));
        fflowi_load_robin(eq);
    }
    if (drive != FFLOWI_BY_PRESSURES)
        fflowi_load_sources(eq);
    fflowi_subtract_dirichlet(eq, x, x + count);
    fflowi_combine(n, 1, x + count, 1, eq->rhs);
    FFLOWI_COPY(eq->fixed_values, x + n, count - n);
    fflow_free(ctx, x);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_LOADS_H */

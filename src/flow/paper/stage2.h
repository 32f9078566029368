/* Stage 2: the exact problem again, with RT0/DG0, in a box around each fault.
 *
 *     div u = f,   u = -grad p       in the box
 *     u . n = t_f [p]                on the fault
 *     u . nu = stage 1's             on the two sides parallel to the fault
 *     p = stage 1's                  on the other sides                             (3.2)
 *
 * Boxes are clipped to the domain, and those that overlap are solved as one. */
#ifndef FFLOW_FLOW_STAGE2_H
#define FFLOW_FLOW_STAGE2_H

#include "../mixed.h"
#include "stage1.h"

/* Whether x is in a fault's box, along its axes from `first_axis` on. Axis 0 is the normal. */
static bool fflowi_is_in_box(const fflowi_rectangle *r, fflowi_vec x, int first_axis)
{
    fflowi_vec local = fflowi_delta_frame(&r->delta, x);
    for (int i = first_axis; i < r->delta.dim; ++i)
        if (local.at[i] < r->delta.lower[i] - r->margin ||
            local.at[i] > r->delta.upper[i] + r->margin)
            return false;
    return true;
}

/* The last two lines of (3.2), on one face. It is on a side parallel to the fault if the cell
 * beyond it is outside the box only by its distance from the fault. */
static void fflowi_box_condition(const void *job, int side, fflowi_condition *c)
{
    const fflowi_flow *smeared = (const fflowi_flow *)job;
    const fflowi_rectangles *faults = ((const fflowi_stage1 *)smeared->eq->terms)->faults;
    const fflowi_space *space = &smeared->eq->space;
    const fflow_mesh *mesh = space->mesh;
    int cell = fflowi_side_cell(mesh, side);
    fflowi_vec inside = fflowi_cell_centre(mesh, cell),
               beyond =
                   fflowi_cell_centre(mesh, fflowi_side_cell(mesh, space->topology->across[side]));
    bool is_parallel = false;
    for (int i = 0; i < faults->count; ++i)
        is_parallel |= fflowi_is_in_box(&faults->items[i], inside, 0) &&
                       fflowi_is_in_box(&faults->items[i], beyond, 1);

    double inflow = 0;
    for (int k = 0; k < mesh->dim; ++k) {
        int corner = fflowi_side_entry(mesh, side, k);
        c->values[k] = smeared->unknowns->x[fflowi_corner_unknown(space, corner)] +
                       fflowi_level_of(smeared, cell);
        inflow -=
            fflowi_dot(fflowi_side_normal(mesh, side), fflowi_node_velocity(smeared, corner)) /
            mesh->dim;
    }
    c->kind = is_parallel ? FFLOW_INFLOW : FFLOW_PRESSURE;
    for (int k = 0; is_parallel && k < mesh->dim; ++k)
        c->values[k] = inflow;
}

/* The cells whose centres are in a box, and those at a fault whatever the margin. A box that spans
 * the domain has only flux data. It keeps stage 1's mean pressure, and sheds any excess evenly. */
static fflow_status fflowi_cut_out_boxes(fflow_context *ctx, const fflowi_flow *smeared,
                                         fflowi_subdomain *boxes)
{
    const fflowi_model *whole = smeared->eq->model;
    const fflowi_rectangles *faults = ((const fflowi_stage1 *)smeared->eq->terms)->faults;
    bool *is_boxed = FFLOWI_NEW(ctx, NULL, bool, whole->mesh->cell_count);
    FFLOWI_NEED(is_boxed);
    FFLOWI_TRY(fflowi_report_stage(ctx, FFLOW_STAGE_ASSEMBLE, 0, 0));
    FFLOWI_TRY(fflowi_mark_layers(ctx, whole, 1, is_boxed));
    for (int cell = 0; cell < whole->mesh->cell_count; ++cell)
        for (int i = 0; i < faults->count; ++i)
            is_boxed[cell] |=
                fflowi_is_in_box(&faults->items[i], fflowi_cell_centre(whole->mesh, cell), 0);
    FFLOWI_TRY(fflowi_subdomain_create(ctx, whole, is_boxed, fflowi_box_condition, smeared, boxes));

    fflowi_model *model = boxes->model;
    if (model->island_count == 0)
        return FFLOW_OK;
    for (int cell = 0; cell < whole->mesh->cell_count; ++cell) {
        if (!is_boxed[cell] || model->cell_islands[boxes->cells[cell]] < 0)
            continue;
        fflowi_island *island = &model->islands[model->cell_islands[boxes->cells[cell]]];
        fflowi_cell_flow c;
        fflowi_flow_in_cell(smeared, cell, &c);
        island->mean_potential += c.mean * fflowi_cell_measure(whole->mesh, cell) / island->volume;
    }
    return fflowi_balance_islands(ctx, model, 2);
}

/* The paper solves the saddle-point system (2.5) with GMRES. Unless that is asked for, CG gets the
 * same solution much sooner from the hybridised one. */
static fflow_status fflowi_solve_stage2(fflow_context *ctx, const fflowi_model *model,
                                        const fflow_options *options, fflowi_flow *flow)
{
    fflowi_nodes *nodes;
    fflowi_equations *eq;
    FFLOWI_TRY(fflowi_nodes_create(ctx, model->topology, model->is_fault, &nodes));
    FFLOWI_TRY(fflowi_equations_create(ctx, model, *nodes, &fflowi_rt0, NULL, NULL, &eq));
    FFLOWI_TRY(fflowi_equations_load(ctx, eq, FFLOWI_BY_BOTH));
    fflowi_unknowns *u = fflowi_unknowns_create(ctx, eq);
    FFLOWI_NEED(u);
    if (options->linear == FFLOW_GMRES_ILU1) {
        FFLOWI_TRY(fflowi_solve_as_saddle(ctx, options, u));
    } else {
        FFLOWI_TRY(fflowi_assemble_once(ctx, eq));
        fflowi_linear_solver solver = fflowi_linear_solver_of(eq->matrix, eq, eq->matrix, options);
        FFLOWI_TRY(fflowi_solve_equations(ctx, &solver, u));
        fflow_free(ctx, eq->matrix);
    }
    return fflowi_flow_create(ctx, u, flow);
}

/*     p, u = stage 2's in the boxes, and stage 1's elsewhere                        (3.3) */
static fflow_status fflowi_join_stages(fflow_context *ctx, const fflowi_flow *smeared,
                                       const fflowi_subdomain *boxes, const fflowi_flow *corrected,
                                       fflowi_result **result)
{
    const fflowi_model *whole = boxes->whole;
    const fflowi_unknowns *first = smeared->unknowns, *second = corrected->unknowns;
    double *outflows = FFLOWI_NEW_RAW(ctx, NULL, double, whole->condition_count);
    FFLOWI_NEED(outflows);
    FFLOWI_TRY(fflowi_store_flow(ctx, smeared, false, result));
    for (int cell = 0; cell < whole->mesh->cell_count; ++cell)
        if (boxes->cells[cell] >= 0)
            fflowi_store_cell(corrected, boxes->cells[cell], true, *result, cell);
    for (int i = 0; i < whole->injection_count; ++i)
        if (boxes->cells[whole->injections[i].cell] >= 0)
            fflowi_store_well(whole, &whole->injections[i], *result);
    for (int i = 0, own = 0; i < whole->condition_count; ++i)
        outflows[i] = fflowi_subdomain_side(boxes, whole->conditions[i].side) >= 0
                          ? second->outflows[own++]
                          : first->outflows[i];
    fflowi_sum_boundaries(smeared->eq, outflows, *result);
    fflowi_sum_faults(corrected, *result);
    (*result)->solution.unknown_count = first->count + second->count;
    (*result)->solution.iterations = first->iterations + second->iterations;
    (*result)->solution.residual = fflowi_max(first->residual, second->residual);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_STAGE2_H */

/* The nodal velocity: the L2 projection of the cells' velocities onto P1 vectors, M v = (u, w). */
#ifndef FFLOW_FLOW_PROJECTION_H
#define FFLOW_FLOW_PROJECTION_H

#include "../../sparse/cg.h"
#include "../../sparse/ilu.h"
#include "flow.h"
#include "p1.h"

/* M_mn = |cell| (1 + [m = n]) / ((dim + 1) (dim + 2)), over every node. The matrix is scratch. */
static fflow_status fflowi_mass_matrix(fflow_context *ctx, const fflowi_model *model,
                                       fflowi_nodes nodes, fflow_csr **result)
{
    fflowi_model bare = *model;
    bare.condition_count = bare.fault_face_count = bare.bore_count = 0;
    bare.conduits = NULL;
    fflowi_equations *eq;
    FFLOWI_TRY(fflowi_equations_create(ctx, &bare, nodes, &fflowi_p1, NULL, NULL, &eq));
    FFLOWI_TRY(fflowi_pattern_create(ctx, &bare, &eq->space, result));
    fflow_free(ctx, eq);
    int count = model->mesh->dim + 1, stride = fflowi_search_stride(*result);
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        const int *corners = FFLOWI_ROW(nodes.corners, cell, count);
        double entry = fflowi_cell_measure(model->mesh, cell) / (count * (count + 1));
        for (int m = 0; m < count; ++m)
            for (int n = 0; n < count; ++n)
                (*result)->values[fflowi_csr_place(*result, stride, corners[m], corners[n])] +=
                    m == n ? 2 * entry : entry;
    }
    return FFLOW_OK;
}

/* Gives a flow its node_velocities, as scratch. */
static fflow_status fflowi_project_velocity(fflow_context *ctx, fflowi_flow *flow)
{
    const fflow_mesh *mesh = flow->eq->space.mesh;
    fflowi_nodes nodes = flow->eq->space.nodes;
    int dim = mesh->dim;
    double *projected = FFLOWI_NEW(ctx, NULL, double, (size_t)dim *(size_t)nodes.count);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflow_csr *mass;
    fflow_preconditioner *factor;
    FFLOWI_TRY(fflowi_mass_matrix(ctx, flow->eq->model, nodes, &mass));
    FFLOWI_TRY(fflowi_ilu_build(ctx, mass, 0, true, &factor));
    double *b = FFLOWI_NEW(ctx, NULL, double, (size_t)dim *(size_t)nodes.count);
    FFLOWI_NEED(projected && b);
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflowi_cell_flow c;
        fflowi_flow_in_cell(flow, cell, &c);
        fflowi_vec share = fflowi_scale(fflowi_cell_measure(mesh, cell) / (dim + 1), c.velocity);
        for (int i = 0; i < dim; ++i)
            for (int k = 0; k <= dim; ++k)
                FFLOWI_ROW(b, i, nodes.count)[nodes.corners[cell * (dim + 1) + k]] += share.at[i];
    }
    for (int i = 0; i < dim; ++i) {
        fflowi_krylov k = fflowi_krylov_of(mass, FFLOWI_ROW(b, i, nodes.count),
                                           FFLOWI_ROW(projected, i, nodes.count), 1e-11, 0);
        k.preconditioner = factor;
        FFLOWI_TRY(fflowi_cg_solve(ctx, &k));
    }
    flow->node_velocities = projected;
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_PROJECTION_H */

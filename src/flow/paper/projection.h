/* The nodal velocity: the L2 projection of the cells' velocities onto P1 vectors, M v = (u, w). */
#ifndef FFLOW_FLOW_PROJECTION_H
#define FFLOW_FLOW_PROJECTION_H

#include "../../sparse/cg.h"
#include "../../sparse/ilu.h"
#include "../fem/solution.h"

/* M_mn = |cell| (1 + [m = n]) / ((dim + 1) (dim + 2)), over every node. The matrix is scratch. */
static fflow_status fflow_mass_matrix(fflow_context *ctx, const fflow_model *model,
                                      fflow_nodes nodes, fflow_csr **result)
{
    fflow_model unheld = *model;
    unheld.condition_count = unheld.fault_face_count = 0;
    fflow_equations *eq = fflow_equations_allocate(ctx, &unheld, nodes);
    if (!eq)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_space_number(ctx, eq, &unheld, &eq->space));
    FFLOW_TRY(fflow_pattern_create(ctx, &unheld, &eq->space, result));
    fflow_free(ctx, eq);
    int count = model->mesh->dim + 1, stride = fflow_search_stride(*result);
    for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
        const int *corners = FFLOW_ROW(nodes.corners, cell, count);
        double entry = fflow_cell_measure(model->mesh, cell) / (count * (count + 1));
        for (int m = 0; m < count; ++m)
            for (int n = 0; n < count; ++n)
                (*result)->values[fflow_csr_place(*result, stride, corners[m], corners[n])] +=
                    m == n ? 2 * entry : entry;
    }
    return FFLOW_OK;
}

/* Gives a cell its own RT0 or constant velocity at its corners. */
static void fflow_set_own_velocity(const fflow_answer *from, int cell, double *corner_velocities)
{
    int dim = from->solution.mesh->dim;
    for (int k = 0; k <= dim; ++k) {
        double weights[FFLOW_MAX_CORNERS] = {0, 0, 0, 0};
        weights[k] = 1;
        fflow_vec_store(dim, fflow_velocity_at(from, cell, weights),
                        FFLOW_ROW(corner_velocities, k, dim));
    }
}

/* Sets the answer's corner velocities: projected in P1 cells, and RT0's own in the others. */
static fflow_status fflow_project_velocity(fflow_context *ctx, const fflow_equations *eq,
                                           fflow_answer *a)
{
    const fflow_mesh *mesh = eq->space.mesh;
    fflow_nodes nodes = eq->space.nodes;
    int dim = mesh->dim, entry_count = fflow_side_count(mesh);
    fflow_mark mark = fflow_mark_scratch(ctx);
    fflow_csr *mass;
    fflow_preconditioner *factor;
    FFLOW_TRY(fflow_mass_matrix(ctx, eq->model, nodes, &mass));
    FFLOW_TRY(fflow_ilu_build(ctx, mass, 0, true, &factor));
    double *projected = FFLOW_NEW_RAW(ctx, NULL, double, (size_t)entry_count *(size_t)dim);
    double *b = FFLOW_NEW_RAW(ctx, NULL, double, 2 * (size_t)nodes.count);
    if (!projected || !b)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < dim; ++i) {
        FFLOW_ZERO(b, 2 * (size_t)nodes.count);
        for (int cell = 0; cell < mesh->cell_count; ++cell) {
            double share =
                FFLOW_ROW(a->velocities, cell, dim)[i] * fflow_cell_measure(mesh, cell) / (dim + 1);
            for (int k = 0; k <= dim; ++k)
                b[FFLOW_ROW(nodes.corners, cell, dim + 1)[k]] += share;
        }
        fflow_krylov k = fflow_krylov_of(mass, b, b + nodes.count, 1e-11, 0);
        k.preconditioner = factor;
        FFLOW_TRY(fflow_cg_solve(ctx, &k));
        for (int entry = 0; entry < entry_count; ++entry)
            FFLOW_ROW(projected, entry, dim)[i] = k.x[nodes.corners[entry]];
    }
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        if (eq->space.is_rt0[cell])
            fflow_set_own_velocity(a, cell, FFLOW_ROW(projected, cell, dim * (dim + 1)));
    fflow_adopt(a, projected);
    a->corner_velocities = projected;
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_PROJECTION_H */

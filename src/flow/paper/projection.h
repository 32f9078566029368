/* The nodal velocity: the L2 projection of the cells' velocities onto P1 vectors, M v = (u, w). */
#ifndef FFLOW_FLOW_PROJECTION_H
#define FFLOW_FLOW_PROJECTION_H

#include "../../sparse/cg.h"
#include "../../sparse/ilu.h"
#include "../fem/solution.h"

/* M_mn = |cell| (1 + [m = n]) / ((dim + 1) (dim + 2)), over every node. The matrix is scratch. */
static fflow_status fflowi_mass_matrix(fflow_context *ctx, const fflowi_model *model,
                                       fflowi_nodes nodes, fflow_csr **result)
{
    fflowi_model unheld = *model;
    unheld.condition_count = unheld.fault_face_count = 0;
    fflowi_equations *eq = fflowi_equations_allocate(ctx, &unheld, nodes);
    if (!eq)
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_TRY(fflowi_space_number(ctx, eq, &unheld, &eq->space));
    FFLOWI_TRY(fflowi_pattern_create(ctx, &unheld, &eq->space, result));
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

/* Gives a cell its own RT0 or constant velocity at its corners. */
static void fflowi_set_own_velocity(const fflowi_answer *from, int cell, double *corner_velocities)
{
    int dim = from->solution.mesh->dim;
    for (int k = 0; k <= dim; ++k) {
        double weights[FFLOWI_MAX_CORNERS] = {0, 0, 0, 0};
        weights[k] = 1;
        fflowi_vec_store(dim, fflowi_velocity_at(from, cell, weights),
                         FFLOWI_ROW(corner_velocities, k, dim));
    }
}

/* Sets the answer's corner velocities: projected in P1 cells, and RT0's own in the others. */
static fflow_status fflowi_project_velocity(fflow_context *ctx, const fflowi_equations *eq,
                                            fflowi_answer *a)
{
    const fflow_mesh *mesh = eq->space.mesh;
    fflowi_nodes nodes = eq->space.nodes;
    int dim = mesh->dim, entry_count = fflowi_side_count(mesh);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflow_csr *mass;
    fflow_preconditioner *factor;
    FFLOWI_TRY(fflowi_mass_matrix(ctx, eq->model, nodes, &mass));
    FFLOWI_TRY(fflowi_ilu_build(ctx, mass, 0, true, &factor));
    double *projected = FFLOWI_NEW_RAW(ctx, NULL, double, (size_t)entry_count *(size_t)dim);
    double *b = FFLOWI_NEW_RAW(ctx, NULL, double, 2 * (size_t)nodes.count);
    if (!projected || !b)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < dim; ++i) {
        FFLOWI_ZERO(b, 2 * (size_t)nodes.count);
        for (int cell = 0; cell < mesh->cell_count; ++cell) {
            double share = FFLOWI_ROW(a->velocities, cell, dim)[i] *
                           fflowi_cell_measure(mesh, cell) / (dim + 1);
            for (int k = 0; k <= dim; ++k)
                b[FFLOWI_ROW(nodes.corners, cell, dim + 1)[k]] += share;
        }
        fflowi_krylov k = fflowi_krylov_of(mass, b, b + nodes.count, 1e-11, 0);
        k.preconditioner = factor;
        FFLOWI_TRY(fflowi_cg_solve(ctx, &k));
        for (int entry = 0; entry < entry_count; ++entry)
            FFLOWI_ROW(projected, entry, dim)[i] = k.x[nodes.corners[entry]];
    }
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        if (eq->space.is_rt0[cell])
            fflowi_set_own_velocity(a, cell, FFLOWI_ROW(projected, cell, dim * (dim + 1)));
    fflowi_adopt(a, projected);
    a->corner_velocities = projected;
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_PROJECTION_H */

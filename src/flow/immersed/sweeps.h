/* `linear = sweeps`: the paper's two stages, with feedback, as a preconditioner for `immersed`.
 * Each iteration of CG is one sweep:
 *
 *   1. relax the composite equations, which settles the RT0 subdomain against its interface;
 *   2. gather what is still out of balance at the vertices;
 *   3. solve the regularised first stage for that defect, and correct the pressure;
 *   4. relax again.
 *
 * That is a multigrid cycle whose second level is the first stage, so it is built as one. A rough
 * first stage costs sweeps, never accuracy. */
#ifndef FFLOW_FLOW_SWEEPS_H
#define FFLOW_FLOW_SWEEPS_H

#include "../linear/multigrid.h"
#include "near_faults.h"
#include "smear.h"

/* Where the first stage corrects each node from. On a fault that holds a jump, the smeared pressure
 * belongs to neither side, so a node there follows the nearest vertex on its own side. */
static fflow_status fflowi_follow_smeared(fflow_context *ctx, const fflowi_equations *eq,
                                          const int *rows, int row_count, const bool *is_smeared,
                                          int *columns)
{
    const fflowi_model *model = eq->model;
    const fflow_mesh *mesh = model->mesh;
    const int *nodes = eq->space.nodes.corners;
    bool *holds_jump = FFLOWI_NEW(ctx, NULL, bool, mesh->vertex_count);
    double *nearness = FFLOWI_NEW(ctx, holds_jump, double, eq->space.nodes.count);
    FFLOWI_NEED(holds_jump && nearness);
    for (int i = 0; i < model->fault_face_count; ++i) {
        int side = model->fault_faces[i].side;
        if (model->fault_faces[i].conductance <
            fflowi_cell_conductance(model, fflowi_side_cell(mesh, side)))
            fflowi_mark_side_vertices(mesh, side, holds_jump);
    }
    for (int entry = 0, count = fflowi_side_count(mesh); entry < count; ++entry)
        columns[nodes[entry]] = rows[mesh->cells[entry]];
    for (int cell = 0, width = mesh->dim + 1; cell < mesh->cell_count; ++cell)
        for (int pair = 0; is_smeared[cell] && pair < width * width; ++pair) {
            int on = cell * width + pair / width, off = cell * width + pair % width;
            if (!holds_jump[mesh->cells[on]] || holds_jump[mesh->cells[off]] ||
                rows[mesh->cells[on]] >= row_count)
                continue;
            double near = 1 / fflowi_distance_squared(fflowi_vertex(mesh, mesh->cells[on]),
                                                      fflowi_vertex(mesh, mesh->cells[off]));
            if (near > nearness[nodes[on]]) {
                nearness[nodes[on]] = near;
                columns[nodes[on]] = rows[mesh->cells[off]];
            }
        }
    fflow_free(ctx, holds_jump);
    return FFLOW_OK;
}

static fflow_status fflowi_face_conductance(fflow_context *ctx, const void *job,
                                            const fflowi_piece *piece, fflowi_vec x, double *value)
{
    const fflowi_model *model = (const fflowi_model *)job;
    const fflowi_fault_face *face = &model->fault_faces[piece->part];
    (void)ctx;
    (void)x;
    *value = face->conductance / fflowi_norm(fflowi_side_normal(model->mesh, face->side));
    return FFLOW_OK;
}

/* One sweep, as a scratch preconditioner for the composite equations. The faults are smeared over
 * the cells that touch them, with epsilon a quarter of a cell. A fault is taken to resist no more
 * than the whole width of the domain does, which keeps a sealed one regular. */
static fflow_status fflowi_sweep_create(fflow_context *ctx, const fflowi_equations *eq,
                                        const fflow_options *options, fflow_preconditioner **result)
{
    const fflowi_model *model = eq->model;
    fflowi_pieces *pieces;
    FFLOWI_TRY(fflowi_fault_face_pieces(ctx, model, &pieces));
    bool *is_smeared = FFLOWI_NEW(ctx, pieces, bool, model->mesh->cell_count);
    FFLOWI_NEED(is_smeared);
    FFLOWI_TRY(fflowi_mark_layers(ctx, model, 1, is_smeared));
    fflowi_smearer smearer =
        fflowi_smearer_of(model, pieces, options, fflowi_face_conductance, model);
    smearer.relative_epsilon = 0.25;
    smearer.floor = 1;
    smearer.rule = fflowi_corner_rule(model->mesh->dim + 1);
    fflowi_overrides *smear;
    FFLOWI_TRY(fflowi_smear(ctx, &smearer, is_smeared, &smear));
    fflowi_adopt(pieces, smear);
    fflowi_model smeared = *model;
    smeared.overrides = smear;

    fflowi_nodes vertices = {model->mesh->vertex_count, model->mesh->cells, false};
    fflowi_p1_level stage;
    int *columns = FFLOWI_NEW_RAW(ctx, NULL, int, eq->space.nodes.count);
    FFLOWI_NEED(columns);
    FFLOWI_TRY(fflowi_p1_level_create(ctx, &smeared, vertices, &stage));
    FFLOWI_TRY(
        fflowi_follow_smeared(ctx, eq, stage.rows, stage.matrix->row_count, is_smeared, columns));
    fflow_free(ctx, stage.rows);
    stage.rows = columns;
    fflow_free(ctx, pieces);
    return fflowi_cycle_through(ctx, eq, stage, result);
}

#endif /* FFLOW_FLOW_SWEEPS_H */

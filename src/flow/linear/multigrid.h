/* Multigrid cycles for a set of equations. Each is made as scratch. */
#ifndef FFLOW_FLOW_MULTIGRID_H
#define FFLOW_FLOW_MULTIGRID_H

#include "../../sparse/amg.h"
#include "../../sparse/schwarz.h"
#include "../fem/p1.h"
#include "balance.h"
#include "stiff.h"
#include "strategy.h"
#if FFLOWI_HAS(CONDUITS)
#include "walls.h"
#endif

/* The way from a P1 level, given each node's column in it. Columns past the prolongator's last are
 * fixed values, and are left out. */
typedef struct fflowi_p1_lift {
    const fflowi_space *space;
    const int *columns;
    fflowi_prolongator *prolongator;
} fflowi_p1_lift;

/* A face takes the mean of its corners. */
static double fflowi_lift_to_faces(void *job, fflowi_chunk sides)
{
    const fflowi_p1_lift *lift = (const fflowi_p1_lift *)job;
    const fflowi_space *space = lift->space;
    const fflow_mesh *mesh = space->mesh;
    fflowi_chunk faces = {0, space->free_node_count, space->free_count};
    fflowi_coupling weights[FFLOWI_TRANSFER_WIDTH] = {{0, 1}, {0, 1}, {0, 1}, {0, 1}};
    for (int side = sides.begin; side < sides.end; ++side) {
        int row = space->unknowns[side], other = space->topology->across[side], count = 0;
        if (!fflowi_is_in_chunk(faces, row) || (other > side && space->unknowns[other] == row))
            continue;
        for (int k = 0; k < mesh->dim; ++k) {
            weights[count].column =
                lift->columns[space->nodes.corners[fflowi_side_entry(mesh, side, k)]];
            count += weights[count].column < lift->prolongator->column_count;
        }
        fflowi_prolongator_set(lift->prolongator, row, weights, count, 1 / (float)mesh->dim);
    }
    return 0;
}

/* A bore follows itself, and a conduit's edge takes the mean of its corners. */
static void fflowi_lift_to_extras(const fflowi_p1_lift *lift, const fflowi_model *model,
                                  const fflowi_extras *coarse)
{
    for (int i = 0; i < model->bore_count; ++i) {
        fflowi_coupling weights[FFLOWI_TRANSFER_WIDTH] = {
            {coarse->first + i, 1}, {0, 0}, {0, 0}, {0, 0}};
        fflowi_prolongator_set(lift->prolongator, lift->space->extras->first + i, weights, 1, 1);
    }
#if FFLOWI_HAS(CONDUITS)
    int dim = model->mesh->dim;
    for (int slot = 0; model->conduits && slot < model->conduits->count * dim; ++slot) {
        fflowi_coupling weights[FFLOWI_TRANSFER_WIDTH] = {{0, 1}, {0, 1}, {0, 1}, {0, 1}};
        int row = lift->space->extras->conduits[slot], count = 0;
        for (int i = 0; i < dim - 1; ++i) {
            weights[count].column = coarse->conduits[fflowi_edge_corner(dim, slot, i)];
            count += weights[count].column < lift->prolongator->column_count;
        }
        if (row < lift->space->free_count)
            fflowi_prolongator_set(lift->prolongator, row, weights, count, 1 / (float)(dim - 1));
    }
#endif
}

/* A P1 matrix, each node's row in it or for a fixed one a number past the last, and its extras. */
typedef struct fflowi_p1_level {
    fflow_csr *matrix;
    int *rows;
    fflowi_extras *extras;
} fflowi_p1_level;

/* A scratch prolongator from a P1 level, or NULL. */
static inline fflowi_prolongator *fflowi_lift_create(fflow_context *ctx, const fflowi_equations *eq,
                                                     fflowi_p1_level level)
{
    const fflowi_space *space = &eq->space;
    const fflow_csr *coarse = level.matrix;
    const int *columns = level.rows;
    fflowi_p1_lift lift = {
        space, columns,
        fflowi_prolongator_allocate(ctx, space->free_count, coarse->row_count, space->mesh->dim)};
    if (!lift.prolongator)
        return NULL;
    for (int node = 0, row = 0; row < space->free_node_count; ++node) {
        fflowi_coupling weights[FFLOWI_TRANSFER_WIDTH] = {
            {columns[node], 1}, {0, 0}, {0, 0}, {0, 0}};
        if (space->node_unknowns[node] == row)
            fflowi_prolongator_set(lift.prolongator, row++, weights,
                                   columns[node] < coarse->row_count, 1);
    }
    fflowi_run(fflowi_lift_to_faces, &lift, fflowi_side_count(space->mesh));
    if (fflowi_has_extras(eq->model))
        fflowi_lift_to_extras(&lift, eq->model, level.extras);
    return lift.prolongator;
}

/* A scratch cycle for `eq` whose second level is the scratch `level`, which is freed. */
static fflow_status fflowi_cycle_through(fflow_context *ctx, const fflowi_equations *eq,
                                         fflowi_p1_level level, fflow_preconditioner **result)
{
    fflowi_prolongator *lift = fflowi_lift_create(ctx, eq, level);
    FFLOWI_NEED(lift);
    fflow_free(ctx, level.rows);
    fflow_free(ctx, level.extras);
    return fflowi_amg_build(ctx, eq->matrix, FFLOWI_STRONG, lift, level.matrix, result);
}

static fflow_status fflowi_p1_level_create(fflow_context *ctx, const fflowi_model *model,
                                           fflowi_nodes nodes, fflowi_p1_level *level)
{
    fflowi_equations *p1;
    FFLOWI_TRY(fflowi_equations_create(ctx, model, nodes, &fflowi_p1, NULL, NULL, &p1));
    FFLOWI_TRY(fflowi_equations_assemble(ctx, p1));
    FFLOWI_TRY(fflowi_equations_prune(ctx, p1));
    fflowi_adopt(NULL, level->matrix = p1->matrix);
    fflowi_adopt(NULL, level->rows = p1->space.node_unknowns);
    if ((level->extras = p1->space.extras))
        fflowi_adopt(NULL, level->extras);
    fflow_free(ctx, p1->row_sums);
    fflow_free(ctx, p1);
    return FFLOW_OK;
}

/* By aggregation alone, or with the `split` equations or the method's own as its second level. */
static fflow_status fflowi_cycle_create(fflow_context *ctx, const fflowi_linear_solver *s,
                                        const fflowi_equations *eq, fflow_preconditioner **result)
{
    if (s->strategy == FFLOWI_USE_SWEEPS)
        return s->sweeps(ctx, eq, &s->options, result);
    /* On flat cells, an upright face is coupled to all around it, but must not join the columns. */
    double strength = (fflowi_has_flat_cells(eq->model) ? 3 : 1) * FFLOWI_STRONG;
    if (s->strategy == FFLOWI_USE_AMG && FFLOWI_HAS(CONDUITS) && eq->model->conduits &&
        eq->space.face_cell_count > 0)
        return FFLOWI_CALL(CONDUITS, fflowi_amg_across_walls, ctx, eq, strength, result);
    if (s->strategy == FFLOWI_USE_AMG)
        return fflowi_amg_build(ctx, eq->matrix, strength, NULL, NULL, result);
    fflowi_p1_level level;
    FFLOWI_TRY(fflowi_p1_level_create(ctx, eq->model, eq->space.nodes, &level));
    return fflowi_cycle_through(ctx, eq, level, result);
}

/* A cycle for equations with their stiff cells softened, between exact solves on those. NULL if
 * they are too many. */
static fflow_status fflowi_stiff_cycle_create(fflow_context *ctx, const fflowi_linear_solver *s,
                                              bool is_thorough, fflow_preconditioner **result)
{
    int n = s->matrix->row_count, *places = FFLOWI_NEW_RAW(ctx, NULL, int, n);
    fflowi_model model = *s->eq->model;
    fflowi_equations soft = *s->eq;
    fflow_csr matrix = *s->matrix;
    soft.model = &model;
    soft.matrix = &matrix;
    soft.row_sums = FFLOWI_NEW_RAW(ctx, places, double, n);
    matrix.values = FFLOWI_NEW_RAW(ctx, places, double, fflowi_entry_count(&matrix));
    FFLOWI_NEED(places && soft.row_sums && matrix.values);
    FFLOWI_TRY(fflowi_soften_stiff_cells(ctx, s->eq, is_thorough, &model, places));
    soft.cell_row_sums = NULL;
    FFLOWI_TRY(fflowi_equations_assemble(ctx, &soft));
    if (s->balancing)
        fflowi_anchor_parts(s->balancing->parts, &matrix);
    fflow_preconditioner *cycle;
    FFLOWI_TRY(fflowi_cycle_create(ctx, s, &soft, &cycle));
    double budget = is_thorough ? 2e9 + 3e4 * n : DBL_MAX;
    FFLOWI_TRY(fflowi_schwarz_build(ctx, s->matrix, places, cycle, budget, result));
    fflow_free(ctx, places);
    return FFLOW_OK;
}

/* Short of memory or time, it solves exactly on the worst slivers alone, or on no cells. */
static fflow_status fflowi_multigrid_create(fflow_context *ctx, const fflowi_linear_solver *s,
                                            fflow_preconditioner **result)
{
    *result = NULL;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    for (bool is_stiff = fflowi_has_stiff_cells(s->eq), is_thorough = true; is_stiff;
         is_thorough = false) {
        fflow_status status = fflowi_stiff_cycle_create(ctx, s, is_thorough, result);
        if (status == FFLOW_OK ? *result != NULL : !fflowi_is_cramped(ctx, status))
            return status;
        fflowi_release(ctx, mark);
        is_stiff = is_thorough && fflowi_has_stiff_slivers(s->eq->model, false);
    }
    return fflowi_cycle_create(ctx, s, s->eq, result);
}

#endif /* FFLOW_FLOW_MULTIGRID_H */

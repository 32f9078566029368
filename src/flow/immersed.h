/* The `immersed` method: the paper's two stages, with feedback from the second to the first.
 *
 * Its answer is that of the composite equations: RT0 in a thin subdomain around the faults, P1
 * outside. CG finds it, and each of its iterations is one sweep:
 *
 *   1. relax the RT0 subdomain, holding the pressure on its rim;
 *   2. gather what is then out of balance at the P1 vertices;
 *   3. solve the regularised first stage for that defect, and correct the pressure;
 *   4. relax the subdomain again.
 *
 * Each "solve" is one multigrid cycle. A rough first stage costs sweeps, never accuracy. */
#ifndef FFLOW_FLOW_IMMERSED_H
#define FFLOW_FLOW_IMMERSED_H

#include "../sparse/amg.h"
#include "smear.h"

#ifndef FFLOW_SUBDOMAIN_LAYERS
#define FFLOW_SUBDOMAIN_LAYERS 2
#define FFLOW_SWEEP_EPS 0.25
#define FFLOW_SWEEP_FLOOR 1e-2
#define FFLOW_SMEAR_LAYERS 1
#endif

/* The fault faces as indexed scratch pieces, each with its number as its part. */
static fflow_status fflow_fault_face_pieces(fflow_context *ctx, const fflow_model *model,
                                            fflow_pieces **result)
{
    fflow_pieces *pieces = *result = fflow_pieces_create(ctx, model->mesh->dim);
    if (!pieces)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < model->fault_face_count; ++i) {
        fflow_simplex face = fflow_side_simplex(model->mesh, model->fault_faces[i].side);
        FFLOW_TRY(fflow_pieces_add(ctx, pieces, face.corner, face.count, 0, i));
    }
    return fflow_pieces_index(ctx, pieces, &model->mesh->extent);
}

/* Marks the cells within so many layers of a fault. The first layer is those with a vertex on it.
 */
static fflow_status fflow_mark_layers(fflow_context *ctx, const fflow_model *model, int layer_count,
                                      bool *is_marked)
{
    const fflow_mesh *mesh = model->mesh;
    int width = mesh->dim + 1;
    unsigned short *layers = FFLOW_NEW(ctx, NULL, unsigned short, mesh->vertex_count);
    if (!layers)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < model->fault_face_count; ++i)
        for (int k = 0; k < mesh->dim; ++k)
            layers[mesh->cells[fflow_side_entry(mesh, model->fault_faces[i].side, k)]] = 1;
    for (int layer = 1; layer <= layer_count; ++layer)
        for (int cell = 0; cell < mesh->cell_count; ++cell) {
            const int *corners = FFLOW_ROW(mesh->cells, cell, width);
            bool touches = false;
            for (int k = 0; k < width; ++k)
                touches |= layers[corners[k]] == layer;
            for (int k = 0; touches && k < width; ++k)
                layers[corners[k]] =
                    layers[corners[k]] ? layers[corners[k]] : (unsigned short)(layer + 1);
            is_marked[cell] |= touches;
        }
    fflow_free(ctx, layers);
    return FFLOW_OK;
}

/* Marks the RT0 cells: a few layers, or with a margin, one layer and the cells within it. */
static fflow_status fflow_mark_subdomain(fflow_context *ctx, const fflow_model *model,
                                         double margin, bool *is_rt0)
{
    FFLOW_TRY(fflow_mark_layers(ctx, model, margin > 0 ? 1 : FFLOW_SUBDOMAIN_LAYERS, is_rt0));
    if (margin == 0)
        return FFLOW_OK;
    fflow_pieces *pieces;
    FFLOW_TRY(fflow_fault_face_pieces(ctx, model, &pieces));
    for (int cell = 0; cell < model->mesh->cell_count; ++cell)
        is_rt0[cell] =
            is_rt0[cell] || fflow_pieces_near(pieces, fflow_cell_centre(model->mesh, cell), margin);
    fflow_free(ctx, pieces);
    return FFLOW_OK;
}

typedef struct fflow_sweep {
    fflow_preconditioner preconditioner;
    const fflow_csr *matrix; /* composite: the outer vertices, then the subdomain's faces */
    int outer_count, stage_count;
    const fflow_preconditioner *subdomain, *first_stage;
    /* For each composite unknown, the first stage's unknown that corrects it, or stage_count for
     * none. A face takes the nearest rim vertex on its own side of the faults, because the smeared
     * pressure within the subdomain belongs to neither side. */
    int *feeds;
    double *defect, *correction; /* [stage_count + 1] */
    double *residual, *change;   /* on the subdomain's faces */
} fflow_sweep;

static void fflow_gather_defect(const fflow_sweep *s, const double *r, const double *z)
{
    const fflow_csr *a = s->matrix;
    FFLOW_ZERO(s->defect, s->stage_count + 1);
    for (int i = 0; i < s->outer_count; ++i)
        s->defect[s->feeds[i]] += r[i];
    for (int i = s->outer_count; i < a->row_count; ++i) {
        int k = a->row_starts[i];
        double residual = r[i];
        for (; a->columns[k] < s->outer_count; ++k)
            s->defect[s->feeds[a->columns[k]]] -= a->values[k] * z[i];
        for (; k < a->row_starts[i + 1]; ++k)
            residual -= a->values[k] * z[a->columns[k]];
        s->defect[s->feeds[i]] += residual;
    }
}

static void fflow_sweep_apply(void *user, const double *r, double *z)
{
    const fflow_sweep *s = (const fflow_sweep *)user;
    int outer = s->outer_count, n = s->matrix->row_count;
    s->subdomain->apply(s->subdomain->user, r + outer, z + outer);

    fflow_gather_defect(s, r, z);
    s->first_stage->apply(s->first_stage->user, s->defect, s->correction);
    for (int i = 0; i < n; ++i)
        z[i] = (i < outer ? 0 : z[i]) + s->correction[s->feeds[i]];

    for (int i = outer; i < n; ++i)
        s->residual[i - outer] = r[i] - fflow_row_times(s->matrix, i, z);
    s->subdomain->apply(s->subdomain->user, s->residual, s->change);
    fflow_combine(n - outer, 1, s->change, 1, z + outer);
}

/* Spreads the rim's feeds inward through the subdomain's cells, breadth first. */
static fflow_status fflow_find_feeds(fflow_context *ctx, const fflow_equations *eq,
                                     const fflow_space *stage, fflow_sweep *s)
{
    const fflow_space *space = &eq->space;
    const fflow_mesh *mesh = space->mesh;
    int width = mesh->dim + 1, count = 0;
    int *queue = FFLOW_NEW_RAW(ctx, NULL, int, 2 * (size_t)space->rt0_count);
    bool *is_seen = FFLOW_NEW(ctx, queue, bool, mesh->cell_count);
    if (!queue || !is_seen)
        return FFLOW_OUT_OF_MEMORY;
    fflow_fill(s->feeds, space->free_count, s->stage_count);
    for (int side = 0, end = fflow_side_count(mesh); side < end; ++side) {
        int cell = fflow_side_cell(mesh, side), unknown = space->unknowns[side];
        if (!space->is_rt0[cell] && unknown < space->free_count &&
            stage->unknowns[side] < s->stage_count)
            s->feeds[unknown] = stage->unknowns[side];
        if (unknown == FFLOW_RIM && !is_seen[cell]) {
            int feed = stage->unknowns[fflow_side_entry(mesh, side, 0)];
            is_seen[cell] = true;
            queue[count++] = cell;
            queue[count++] = feed < s->stage_count ? feed : s->stage_count;
        }
    }
    for (int head = 0; head < count; head += 2)
        for (int side = queue[head] * width; side < (queue[head] + 1) * width; ++side) {
            int unknown = space->unknowns[side], other = space->grid->across[side];
            if (unknown == FFLOW_RIM || unknown >= space->free_count)
                continue;
            s->feeds[unknown] = queue[head + 1];
            if (other >= 0 && !eq->model->is_fault[side] &&
                !is_seen[fflow_side_cell(mesh, other)]) {
                is_seen[queue[count++] = fflow_side_cell(mesh, other)] = true;
                queue[count++] = queue[head + 1];
            }
        }
    fflow_free(ctx, queue);
    return FFLOW_OK;
}

static fflow_status fflow_face_conductance(fflow_context *ctx, const void *job,
                                           const fflow_piece *piece, fflow_vec x, double *value)
{
    const fflow_model *model = (const fflow_model *)job;
    const fflow_fault_face *face = &model->fault_faces[piece->part];
    (void)ctx;
    (void)x;
    *value = face->conductance / fflow_norm(fflow_side_normal(model->mesh, face->side));
    return FFLOW_OK;
}

static fflow_status fflow_prepare_first_stage(fflow_context *ctx, const fflow_equations *eq,
                                              const fflow_options *options, fflow_sweep *s)
{
    const fflow_model *model = eq->model;
    fflow_mark mark = fflow_mark_scratch(ctx);
    fflow_pieces *pieces;
    FFLOW_TRY(fflow_fault_face_pieces(ctx, model, &pieces));
    bool *is_smeared = FFLOW_NEW(ctx, NULL, bool, model->mesh->cell_count);
    if (!is_smeared)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_mark_layers(ctx, model, FFLOW_SMEAR_LAYERS, is_smeared));
    fflow_smearer smearer = {model,
                             pieces,
                             fflow_face_conductance,
                             model,
                             options->epsilon,
                             options->epsilon_tau,
                             FFLOW_SWEEP_EPS,
                             FFLOW_SWEEP_FLOOR,
                             fflow_corner_rule(model->mesh->dim + 1),
                             NULL,
                             0,
                             NULL,
                             NULL,
                             NULL};
    fflow_smear *smear;
    fflow_equations *stage;
    fflow_preconditioner *cycle;
    FFLOW_TRY(fflow_smear_create(ctx, &smearer,
                                 options->epsilon > 0 ? eq->space.is_rt0 : is_smeared, &smear));
    FFLOW_TRY(fflow_p1_matrix(ctx, model, fflow_vertex_nodes(model->mesh), smear, &stage));
    FFLOW_TRY(fflow_amg_build(ctx, stage->matrix, NULL, NULL, &cycle));
    fflow_adopt(s, cycle);
    s->first_stage = cycle;
    s->stage_count = stage->space.free_count;
    FFLOW_TRY(fflow_find_feeds(ctx, eq, &stage->space, s));
    fflow_release(ctx, mark);
    return FFLOW_OK;
}

static fflow_status fflow_prepare_subdomain(fflow_context *ctx, fflow_sweep *s)
{
    const fflow_csr *a = s->matrix;
    int outer = s->outer_count, n = a->row_count - outer, count = 0;
    fflow_csr *block =
        fflow_csr_allocate(ctx, n, n, (size_t)(fflow_entry_count(a) - a->row_starts[outer]));
    if (!block)
        return FFLOW_OUT_OF_MEMORY;
    for (int i = 0; i < n; ++i) {
        for (int k = a->row_starts[outer + i]; k < a->row_starts[outer + i + 1]; ++k) {
            block->columns[count] = a->columns[k] - outer;
            block->values[count] = a->values[k];
            count += a->columns[k] >= outer;
        }
        block->row_starts[i + 1] = count;
    }
    fflow_preconditioner *cycle;
    FFLOW_TRY(fflow_amg_build(ctx, block, NULL, NULL, &cycle));
    fflow_adopt(s, cycle);
    s->subdomain = cycle;
    fflow_free(ctx, block);
    return FFLOW_OK;
}

/* One sweep, as a scratch preconditioner for the composite equations. */
static fflow_status fflow_sweep_create(fflow_context *ctx, const fflow_equations *eq,
                                       const fflow_options *options, fflow_preconditioner **result)
{
    int inner_count = eq->space.free_count - eq->space.free_node_count;
    fflow_sweep *s = FFLOW_NEW(ctx, NULL, fflow_sweep, 1);
    if (!s)
        return FFLOW_OUT_OF_MEMORY;
    s->matrix = eq->matrix;
    s->outer_count = eq->space.free_node_count;
    s->feeds = FFLOW_NEW_RAW(ctx, s, int, eq->space.free_count);
    if (!s->feeds)
        return FFLOW_OUT_OF_MEMORY;
    FFLOW_TRY(fflow_prepare_first_stage(ctx, eq, options, s));
    FFLOW_TRY(fflow_prepare_subdomain(ctx, s));
    s->defect = FFLOW_NEW(ctx, s, double, 2 * ((size_t)s->stage_count + 1 + (size_t)inner_count));
    if (!s->defect)
        return FFLOW_OUT_OF_MEMORY;
    s->correction = s->defect + s->stage_count + 1;
    s->residual = s->correction + s->stage_count + 1;
    s->change = s->residual + inner_count;
    s->preconditioner.apply = fflow_sweep_apply;
    s->preconditioner.user = s;
    *result = &s->preconditioner;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_IMMERSED_H */

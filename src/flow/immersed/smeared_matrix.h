/* The matrix of the smeared first stage, with one unknown a vertex. Away from the RT0 subdomain it
 * is the composite matrix, so those rows are copied and only the others assembled. */
#ifndef FFLOW_FLOW_SMEARED_MATRIX_H
#define FFLOW_FLOW_SMEARED_MATRIX_H

#include "../fem/equations.h"

typedef struct fflowi_smeared_rows {
    const fflowi_equations *composite;
    const fflowi_model *smeared;
    const int *rows; /* [vertices] or row_count for a fixed one */
    int row_count;
    int *sources;       /* [row_count + 1] the composite row to copy, or -1 to assemble it */
    int *copied_rows;   /* [composite nodes] the way back */
    fflowi_lists stars; /* by row to be assembled: the corners at its vertex */
} fflowi_smeared_rows;

static void fflowi_smeared_row(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_smeared_rows *s = (const fflowi_smeared_rows *)job;
    const fflow_csr *a = s->composite->matrix;
    const fflow_mesh *mesh = s->smeared->mesh;
    (void)spare;
    if (s->sources[row] >= 0)
        for (int k = a->row_starts[s->sources[row]]; k < a->row_starts[s->sources[row] + 1]; ++k)
            fflowi_row_add(sum, s->copied_rows[a->columns[k]], a->values[k]);
    for (int i = s->stars.starts[row]; i < s->stars.starts[row + 1]; ++i) {
        int cell = fflowi_side_cell(mesh, s->stars.items[i]);
        fflowi_simplex simplex = fflowi_cell_simplex(mesh, cell);
        fflowi_tensor mobility = fflowi_mobility(s->smeared, cell);
        fflowi_vec gradients[FFLOWI_MAX_CORNERS];
        double volume = fflowi_simplex_gradients(&simplex, gradients);
        fflowi_vec flux = fflowi_scale(
            volume,
            fflowi_apply(&mobility, gradients[fflowi_side_corner(mesh, s->stars.items[i])]));
        for (int k = 0; k < simplex.count; ++k) {
            int column = s->rows[mesh->cells[cell * simplex.count + k]];
            if (column < s->row_count)
                fflowi_row_add(sum, column, fflowi_dot(flux, gradients[k]));
        }
    }
}

/* Numbers the vertices that no pressure condition fixes. The others get their number. */
static int fflowi_number_free_vertices(const fflowi_model *model, int *rows)
{
    const fflow_mesh *mesh = model->mesh;
    int count = 0;
    FFLOWI_ZERO(rows, mesh->vertex_count);
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; model->conditions[i].kind == FFLOW_PRESSURE && k < mesh->dim; ++k)
            rows[mesh->cells[fflowi_side_entry(mesh, model->conditions[i].side, k)]] = -1;
    for (int v = 0; v < mesh->vertex_count; ++v)
        rows[v] = rows[v] < 0 ? -1 : count++;
    for (int v = 0; v < mesh->vertex_count; ++v)
        rows[v] = rows[v] < 0 ? count : rows[v];
    return count;
}

/* Decides which rows are copied, and lists the cells of the others. */
static fflow_status fflowi_plan_smeared(fflow_context *ctx, fflowi_smeared_rows *s)
{
    const fflowi_space *space = &s->composite->space;
    const fflow_mesh *mesh = space->mesh;
    int count = fflowi_side_count(mesh), *keys = FFLOWI_NEW_RAW(ctx, NULL, int, count);
    if (!keys)
        return FFLOW_OUT_OF_MEMORY;
    for (int entry = 0; entry < count; ++entry) {
        int row = keys[entry] = s->rows[mesh->cells[entry]], unknown = space->unknowns[entry];
        bool is_on_faces = fflowi_side_has_unknown(space, entry);
        s->sources[row] = is_on_faces || s->sources[row] < 0 ? -1 : unknown;
        if (!is_on_faces && unknown < space->free_count)
            s->copied_rows[unknown] = row;
    }
    for (int entry = 0; entry < count; ++entry)
        keys[entry] = s->sources[keys[entry]] < 0 ? keys[entry] : -1;
    FFLOWI_TRY(fflowi_bucket(ctx, keys, count, s->row_count, &s->stars));
    fflow_free(ctx, keys);
    return FFLOW_OK;
}

/* A Robin face's conductance, shared among its corners whose rows were assembled. */
static void fflowi_add_smeared_robin(const fflowi_smeared_rows *s, const fflowi_condition *c,
                                     fflow_csr *matrix)
{
    const fflow_mesh *mesh = s->smeared->mesh;
    for (int i = 0; c->conductance > 0 && i < mesh->dim; ++i) {
        int row = s->rows[mesh->cells[fflowi_side_entry(mesh, c->side, i)]];
        if (row < s->row_count && s->sources[row] < 0)
            *fflowi_csr_entry(matrix, row, row) += c->conductance / mesh->dim;
    }
}

/* The scratch matrix, with its rows unsorted. Fills rows[vertex]. Each vertex off the faults must
 * have just one node. */
static fflow_status fflowi_smeared_matrix(fflow_context *ctx, const fflowi_equations *composite,
                                          const fflowi_model *smeared, int *rows,
                                          fflow_csr **matrix)
{
    int n = fflowi_number_free_vertices(smeared, rows), dim = smeared->mesh->dim;
    fflowi_smeared_rows s = {
        composite, smeared, rows, n, FFLOWI_NEW(ctx, NULL, int, (size_t)n + 1), NULL, {NULL, NULL}};
    s.copied_rows = FFLOWI_NEW_RAW(ctx, s.sources, int, composite->space.free_node_count);
    if (!s.sources || !s.copied_rows)
        return FFLOW_OUT_OF_MEMORY;
    FFLOWI_TRY(fflowi_plan_smeared(ctx, &s));
    fflowi_adopt(s.sources, s.stars.starts);
    fflowi_builder builder = {n, n, 0, dim == 3 ? 15.5 : 4 * dim - 1, false, fflowi_smeared_row,
                              &s};
    FFLOWI_TRY(fflowi_csr_build(ctx, &builder, matrix));
    for (int i = 0; i < smeared->condition_count; ++i)
        fflowi_add_smeared_robin(&s, &smeared->conditions[i], *matrix);
    fflow_free(ctx, s.sources);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_SMEARED_MATRIX_H */

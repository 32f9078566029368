/* The discrete equations of every method: find phi, with its fixed values, such that for all w
 *
 *     sum_cells (K grad phi, grad w) + sum_faults C [phi] [w] + sum_robin C phi w
 *         = (f, w) + sum_inflows q w + sum_robin C g w.
 *
 * On RT0 cells this is the hybridised mixed method. Face terms are taken at the face's unknowns: at
 * its centre for RT0, and by the trapezium rule for P1, which keeps the couplings negative. */
#ifndef FFLOW_FLOW_EQUATIONS_H
#define FFLOW_FLOW_EQUATIONS_H

#include "pattern.h"

/* A cell's matrix, over its basis. Row m is the equation of test function m. */
typedef struct fflowi_local {
    fflowi_basis basis;
    double matrix[FFLOWI_MAX_LOCAL][FFLOWI_MAX_LOCAL];
} fflowi_local;

/* What drives the flow. The bounds take the two apart. */
typedef enum fflowi_drive {
    FFLOWI_BY_PRESSURES,
    FFLOWI_BY_SOURCES, /* and by wells and inflows */
    FFLOWI_BY_BOTH
} fflowi_drive;

typedef struct fflowi_equations {
    const fflowi_model *model;
    fflowi_space space;

    /* Adds terms that are not symmetric to a cell's matrix; may be NULL. */
    void (*add_terms)(const void *terms, const fflowi_model *model, int cell, fflowi_local *local);
    const void *terms;

    fflow_csr *matrix;  /* over the free unknowns */
    int stride;         /* for fflowi_csr_place */
    double *leaks;      /* [free] its row sums, kept apart because the diagonal rounds them away */
    double *cell_leaks; /* [free] the same, without the links */
    int *held_cells, held_count; /* cells with a fixed unknown */
    fflowi_drive drive;          /* of the load */
    double *load, *x;            /* [all unknowns] */
    double *rhs;                 /* [free] the load, less the pull of the fixed values */
} fflowi_equations;

/* Entry (m, n) is |cell| grad w_m . K grad w_n. Rows sum to zero, so the diagonal is not needed. */
FFLOWI_INLINE void fflowi_cell_matrix(const fflowi_equations *eq, int cell, fflowi_local *local)
{
    fflowi_basis *basis = &local->basis;
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    fflowi_cell_basis(&eq->space, cell, basis);
    for (int m = 1; m < basis->count; ++m) {
        fflowi_vec flux = fflowi_scale(basis->volume, fflowi_apply(&mobility, basis->gradients[m]));
        for (int n = 0; n < m; ++n)
            local->matrix[m][n] = local->matrix[n][m] = fflowi_dot(flux, basis->gradients[n]);
    }
    if (eq->add_terms)
        eq->add_terms(eq->terms, eq->model, cell, local);
}

/* ---- The matrix ---- */

/* Adds an entry off the diagonal. One in the column of a fixed value is a leak. */
static void fflowi_add_coupling(const fflowi_equations *eq, int row, int column, double value)
{
    if (column >= eq->space.free_count)
        eq->leaks[row] -= value;
    else
        eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, row, column)] += value;
}

static inline bool fflowi_cell_meets_rows(const fflowi_space *space, int cell, fflowi_chunk rows)
{
    bool meets = false;
    for (int k = 0; k <= space->mesh->dim; ++k) {
        int unknown = FFLOWI_ROW(space->unknowns, cell, space->mesh->dim + 1)[k];
        meets |= fflowi_is_in_chunk(rows, unknown) | (unknown == FFLOWI_RIM);
    }
    return meets;
}

/* A symmetric matrix gets only its lower triangle for now. */
FFLOWI_INLINE void fflowi_assemble_pair(const fflowi_equations *eq, fflowi_chunk rows,
                                        const fflowi_local *local, int m, int n)
{
    int a = local->basis.unknowns[m], b = local->basis.unknowns[n], row = a > b ? a : b,
        column = a > b ? b : a;
    if (row < eq->space.free_count && !eq->add_terms) {
        if (fflowi_is_in_chunk(rows, row))
            eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, row, column)] +=
                local->matrix[m][n];
        return;
    }
    if (fflowi_is_in_chunk(rows, a))
        fflowi_add_coupling(eq, a, b, local->matrix[m][n]);
    if (fflowi_is_in_chunk(rows, b))
        fflowi_add_coupling(eq, b, a, local->matrix[n][m]);
}

/* The row below which lies the share place / free_count of the work. A node has about eight times
 * as many cells to itself as a face has. */
static int fflowi_row_at_share(const fflowi_space *space, int place)
{
    int64_t nodes = space->free_node_count,
            work = place > 0 ? place + 7 * nodes * place / space->free_count : 0;
    return (int)(work < 8 * nodes ? work / 8 : work - 7 * nodes);
}

/* Each chunk fills its own rows, so the sums do not depend on the threads. */
static double fflowi_assemble_rows(void *job, fflowi_chunk share)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    fflowi_chunk rows = {share.index, fflowi_row_at_share(&eq->space, share.begin),
                         fflowi_row_at_share(&eq->space, share.end)};
    const int *starts = eq->matrix->row_starts;
    FFLOWI_ZERO(eq->matrix->values + starts[rows.begin], starts[rows.end] - starts[rows.begin]);
    FFLOWI_ZERO(eq->leaks + rows.begin, rows.end - rows.begin);
    for (int cell = 0; cell < eq->space.mesh->cell_count; ++cell) {
        if (rows.end - rows.begin < eq->space.free_count &&
            !fflowi_cell_meets_rows(&eq->space, cell, rows))
            continue;
        fflowi_local local;
        fflowi_cell_matrix(eq, cell, &local);
        for (int m = 1; m < local.basis.count; ++m)
            for (int n = 0; n < m; ++n)
                fflowi_assemble_pair(eq, rows, &local, m, n);
    }
    return 0;
}

/* Two unknowns joined by a conductance. With `ahead` at -1, the first is joined to potential 0. */
typedef void fflowi_link_visitor(void *job, int behind, int ahead, double conductance);

static void fflowi_visit_links(const fflowi_equations *eq, fflowi_link_visitor *visit, void *job)
{
    const fflowi_model *model = eq->model;
    int behind[FFLOW_MAX_DIM], ahead[FFLOW_MAX_DIM];
    for (int i = 0; i < model->fault_face_count; ++i) {
        int count = fflowi_facing_unknowns(&eq->space, model->fault_faces[i].side, behind, ahead);
        for (int k = 0; k < count; ++k)
            if (behind[k] != ahead[k])
                visit(job, behind[k], ahead[k], model->fault_faces[i].conductance / count);
    }
    for (int i = 0; i < model->condition_count; ++i) {
        int count = model->conditions[i].conductance > 0
                        ? fflowi_trace(&eq->space, model->conditions[i].side, behind)
                        : 0;
        for (int k = 0; k < count; ++k)
            visit(job, behind[k], -1, model->conditions[i].conductance / count);
    }
}

static void fflowi_assemble_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    if (behind < eq->space.free_count)
        fflowi_add_coupling(eq, behind, ahead < 0 ? eq->space.count : ahead, -conductance);
    if (ahead >= 0 && ahead < eq->space.free_count)
        fflowi_add_coupling(eq, ahead, behind, -conductance);
}

/* No cell couples the two sides of a fault, so those entries are the links' alone. */
static void fflowi_clear_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    (void)conductance;
    if (ahead < 0 || ahead >= eq->space.free_count || behind >= eq->space.free_count)
        return;
    eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, behind, ahead)] = 0;
    eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, ahead, behind)] = 0;
}

/* Copies the lower triangle into a chunk's rows of the upper one. Going down the rows in order,
 * each entry is the next in its row, which the cursors keep track of. */
typedef struct fflowi_mirror {
    const fflow_csr *matrix;
    int *cursors;
} fflowi_mirror;

static double fflowi_mirror_rows(void *job, fflowi_chunk rows)
{
    const fflow_csr *a = ((const fflowi_mirror *)job)->matrix;
    int *cursors = ((const fflowi_mirror *)job)->cursors;
    for (int row = rows.begin; row < a->row_count; ++row) {
        int k = a->row_starts[row];
        for (; a->columns[k] < (row < rows.end ? row : rows.end); ++k)
            if (a->columns[k] >= rows.begin)
                a->values[cursors[a->columns[k]]++] = a->values[k];
        if (row < rows.end)
            cursors[row] = k + 1;
    }
    return 0;
}

/* Sets each diagonal entry so that its row sums to its leak. */
static double fflowi_complete_rows(void *job, fflowi_chunk rows)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    const fflow_csr *a = eq->matrix;
    for (int row = rows.begin; row < rows.end; ++row) {
        int diagonal = a->row_starts[row];
        double sum = 0;
        for (int k = diagonal, end = a->row_starts[row + 1]; k < end; ++k) {
            sum += a->values[k] * (a->columns[k] != row);
            diagonal += a->columns[k] < row;
        }
        a->values[diagonal] = eq->leaks[row] - sum;
    }
    return 0;
}

static fflow_status fflowi_assemble_cells(fflow_context *ctx, fflowi_equations *eq)
{
    int n = eq->space.free_count;
    fflowi_mirror mirror = {eq->matrix, FFLOWI_NEW_RAW(ctx, NULL, int, n)};
    if (!mirror.cursors)
        return FFLOW_OUT_OF_MEMORY;
    fflowi_run(fflowi_assemble_rows, eq, n);
    if (!eq->add_terms)
        fflowi_run(fflowi_mirror_rows, &mirror, n);
    FFLOWI_COPY(eq->cell_leaks, eq->leaks, n);
    fflow_free(ctx, mirror.cursors);
    return FFLOW_OK;
}

/* Completes the matrix. If only faults and boundaries have changed, this is all that it takes. */
static void fflowi_assemble_links(fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    FFLOWI_COPY(eq->leaks, eq->cell_leaks, eq->space.free_count);
    fflowi_visit_links(eq, fflowi_clear_link, eq);
    fflowi_visit_links(eq, fflowi_assemble_link, eq);
    /* An island's sources balance, so nothing flows through its anchor. */
    for (int i = 0; i < model->island_count; ++i) {
        int unknowns[FFLOW_MAX_DIM] = {0, 0, 0};
        fflowi_trace(&eq->space, model->islands[i].anchor * (model->mesh->dim + 1), unknowns);
        fflowi_assemble_link(eq, unknowns[0], -1,
                             fflowi_cell_conductance(model, model->islands[i].anchor));
    }
    fflowi_run(fflowi_complete_rows, eq, eq->space.free_count);
}

/* Scratch equations with no unknowns yet. Set which cells are RT0, then call
 * fflowi_equations_shape.
 */
static fflowi_equations *fflowi_equations_allocate(fflow_context *ctx, const fflowi_model *model,
                                                   fflowi_nodes nodes)
{
    fflowi_equations *eq = FFLOWI_NEW(ctx, NULL, fflowi_equations, 1);
    if (!eq)
        return NULL;
    eq->model = model;
    eq->space.nodes = nodes;
    eq->space.is_rt0 = FFLOWI_NEW(ctx, eq, bool, model->mesh->cell_count);
    return eq->space.is_rt0 ? eq : NULL;
}

static fflow_status fflowi_list_held_cells(fflow_context *ctx, fflowi_equations *eq)
{
    const fflowi_space *space = &eq->space;
    fflowi_chunk fixed = {0, space->free_count, space->count};
    eq->held_cells = FFLOWI_NEW_RAW(ctx, eq, int, 64);
    if (!eq->held_cells)
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; cell < space->mesh->cell_count; ++cell)
        if (fflowi_cell_meets_rows(space, cell, fixed)) {
            FFLOWI_GROW(ctx, eq->held_cells, int, eq->held_count + 1);
            eq->held_cells[eq->held_count++] = cell;
        }
    return FFLOW_OK;
}

/* Numbers the unknowns and makes room for the vectors. */
static fflow_status fflowi_equations_shape(fflow_context *ctx, fflowi_equations *eq)
{
    FFLOWI_TRY(fflowi_space_number(ctx, eq, eq->model, &eq->space));
    eq->load = FFLOWI_NEW_RAW(ctx, eq, double, eq->space.count);
    eq->x = FFLOWI_NEW(ctx, eq, double, eq->space.count);
    eq->rhs = FFLOWI_NEW_RAW(ctx, eq, double, eq->space.count);
    if (!eq->load || !eq->x || !eq->rhs)
        return FFLOW_OUT_OF_MEMORY;
    return fflowi_list_held_cells(ctx, eq);
}

/* Fills the matrix, making its pattern the first time. */
static fflow_status fflowi_equations_assemble(fflow_context *ctx, fflowi_equations *eq)
{
    if (!eq->matrix) {
        fflow_csr *matrix;
        FFLOWI_TRY(fflowi_pattern_create(ctx, eq->model, &eq->space, &matrix));
        eq->leaks = FFLOWI_NEW_RAW(ctx, matrix, double, 2 * (size_t)matrix->row_count);
        if (!eq->leaks)
            return FFLOW_OUT_OF_MEMORY;
        eq->cell_leaks = eq->leaks + matrix->row_count;
        eq->stride = fflowi_search_stride(matrix);
        fflowi_adopt(eq, eq->matrix = matrix);
    }
    FFLOWI_TRY(fflowi_assemble_cells(ctx, eq));
    fflowi_assemble_links(eq);
    return FFLOW_OK;
}

/* Drops the entries that are zero but for rounding: on a box's right-angled cells, half of them.
 * The matrix cannot be assembled again. */
static void fflowi_equations_prune(fflowi_equations *eq)
{
    fflow_csr *a = eq->matrix;
    double *limits = eq->cell_leaks;
    for (int row = 0; row < a->row_count; ++row)
        limits[row] = 1e-14 * a->values[fflowi_csr_place(a, eq->stride, row, row)];
    for (int row = 0, k = 0, count = 0; row < a->row_count; a->row_starts[++row] = count)
        for (int end = a->row_starts[row + 1]; k < end; ++k) {
            a->columns[count] = a->columns[k];
            a->values[count] = a->values[k];
            count += fabs(a->values[k]) > fflowi_min(limits[row], limits[a->columns[k]]);
        }
}

#endif /* FFLOW_FLOW_EQUATIONS_H */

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
#if FFLOWI_HAS(TUNED)
#include "couplings.h"
#endif
#if FFLOWI_HAS(TRANSIENT)
#include "storage.h"
#endif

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

    fflow_csr *matrix; /* over the free unknowns */
    int stride;        /* for fflowi_csr_place */
    double *row_sums;  /* [free] kept apart, because the diagonal rounds them away */
    double
        *cell_row_sums; /* [free] the same without the links, for assembling those again; or NULL */
    int *dirichlet_cells, dirichlet_cell_count; /* cells with a fixed unknown */
    fflowi_drive drive;                         /* of the load */
    double *rhs; /* [all unknowns] the load; in the free rows, less the fixed values' terms */
    double *fixed_values; /* [all - free] */
    bool has_clash;       /* two pressure conditions disagree at a node */
    bool is_pruned;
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

/* Adds an entry off the diagonal. One in a fixed value's column changes the row's sum instead. */
static void fflowi_add_coupling(const fflowi_equations *eq, int row, int column, double value)
{
    if (column >= eq->space.free_count)
        eq->row_sums[row] -= value;
    else
        eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, row, column)] += value;
}

static inline bool fflowi_cell_meets_rows(const fflowi_space *space, int cell, fflowi_chunk rows)
{
    bool meets = false;
    for (int k = 0; k <= space->mesh->dim; ++k) {
        int unknown = fflowi_unknown_at(space, cell * (space->mesh->dim + 1) + k);
        meets |= fflowi_is_in_chunk(rows, unknown) | (unknown == FFLOWI_INTERFACE);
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
    FFLOWI_ZERO(eq->row_sums + rows.begin, rows.end - rows.begin);
    for (int cell = 0; cell < eq->space.mesh->cell_count; ++cell) {
        if (rows.end - rows.begin < eq->space.free_count &&
            !fflowi_cell_meets_rows(&eq->space, cell, rows))
            continue;
        if (FFLOWI_IF(TUNED,
                      !eq->add_terms &&
                          fflowi_add_cell_quickly(eq->model, &eq->space, cell, rows, eq->matrix),
                      false))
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
                visit(job, behind[k], ahead[k],
                      fflowi_barrier_conductance(&model->fault_faces[i]) / count);
    }
    for (int i = 0; i < model->condition_count; ++i) {
        int count = model->conditions[i].conductance > 0
                        ? fflowi_trace(&eq->space, model->conditions[i].side, behind)
                        : 0;
        for (int k = 0; k < count; ++k)
            visit(job, behind[k], -1, model->conditions[i].conductance / count);
    }
    const fflowi_extras *extras = eq->space.extras;
    for (int i = 0; i < fflowi_link_count(&eq->space); ++i)
        visit(job, extras->links[i].behind, extras->links[i].ahead, extras->links[i].conductance);
    for (int i = 0; i < fflowi_terminal_count(&eq->space); ++i)
        if (extras->terminals[i].kind == FFLOW_ROBIN)
            visit(job, extras->terminals[i].unknown, -1, extras->terminals[i].weight);
}

static void fflowi_assemble_link(void *job, int behind, int ahead, double conductance)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    if (behind < eq->space.free_count)
        fflowi_add_coupling(eq, behind, ahead < 0 ? eq->space.count : ahead, -conductance);
    if (ahead >= 0 && ahead < eq->space.free_count)
        fflowi_add_coupling(eq, ahead, behind, -conductance);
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

/* Sets each diagonal entry so that its row has the right sum. */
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
        a->values[diagonal] = eq->row_sums[row] - sum;
    }
    return 0;
}

/* An island's sources balance, so nothing flows through its anchor. */
static inline void fflowi_visit_anchors(const fflowi_equations *eq, fflowi_link_visitor *visit,
                                        void *job)
{
    const fflowi_model *model = eq->model;
    for (int i = 0; i < model->island_count; ++i) {
        int unknowns[FFLOW_MAX_DIM] = {0, 0, 0};
        fflowi_trace(&eq->space, model->islands[i].anchor * (model->mesh->dim + 1), unknowns);
        visit(job, unknowns[0], -1, fflowi_cell_conductance(model, model->islands[i].anchor));
    }
}

/* Completes a matrix that holds the cells' terms. */
static void fflowi_assemble_links(fflowi_equations *eq)
{
    fflowi_visit_links(eq, fflowi_assemble_link, eq);
    fflowi_visit_anchors(eq, fflowi_assemble_link, eq);
    fflowi_run(fflowi_complete_rows, eq, eq->space.free_count);
}

/* Scratch equations with their unknowns numbered. `is_in_subdomain` may be NULL. */
static fflow_status fflowi_equations_create(fflow_context *ctx, const fflowi_model *model,
                                            fflowi_nodes nodes,
                                            const fflowi_finite_element *element,
                                            const fflowi_finite_element *subdomain_element,
                                            const bool *is_in_subdomain, fflowi_equations **result)
{
    fflowi_equations *eq = *result = FFLOWI_NEW(ctx, NULL, fflowi_equations, 1);
    FFLOWI_NEED(eq);
    eq->model = model;
    eq->space.nodes = nodes;
    eq->space.element = element;
    eq->space.subdomain_element = subdomain_element;
    eq->space.is_in_subdomain = is_in_subdomain;
    return fflowi_space_number(ctx, eq, model, &eq->space);
}

/* Fills the matrix, making its pattern the first time. */
static fflow_status fflowi_equations_assemble(fflow_context *ctx, fflowi_equations *eq)
{
    int n = eq->space.free_count;
    if (!eq->matrix) {
        fflow_csr *matrix;
        FFLOWI_TRY(fflowi_pattern_create(ctx, eq->model, &eq->space, &matrix));
        eq->row_sums = FFLOWI_NEW_RAW(ctx, matrix, double, n);
        FFLOWI_NEED(eq->row_sums);
        eq->stride = fflowi_search_stride(matrix);
        fflowi_adopt(eq, eq->matrix = matrix);
    }
    fflowi_mirror mirror = {eq->matrix, FFLOWI_NEW_RAW(ctx, NULL, int, n)};
    FFLOWI_NEED(mirror.cursors);
    fflowi_run(fflowi_assemble_rows, eq, n);
    if (!eq->add_terms)
        fflowi_run(fflowi_mirror_rows, &mirror, n);
    fflow_free(ctx, mirror.cursors);
    if (eq->cell_row_sums)
        FFLOWI_COPY(eq->cell_row_sums, eq->row_sums, n);
    if (FFLOWI_HAS(TRANSIENT) && eq->model->storage)
        FFLOWI_TRY(FFLOWI_CALL(TRANSIENT, fflowi_assemble_storage, ctx, eq->model, &eq->space,
                               eq->row_sums));
    fflowi_assemble_links(eq);
    return FFLOW_OK;
}

/* Drops the entries that are zero but for rounding: on a box's right-angled cells, half of them.
 * The matrix cannot be assembled again. */
static fflow_status fflowi_equations_prune(fflow_context *ctx, fflowi_equations *eq)
{
    fflow_csr *a = eq->matrix;
    double *limits = FFLOWI_NEW_RAW(ctx, NULL, double, a->row_count);
    FFLOWI_NEED(limits);
    double spread = fflowi_spread(eq->model),
           rounding = spread > FFLOWI_WIDE_SPREAD ? 1e-10 / spread : 1e-14;
    for (int row = 0; row < a->row_count; ++row)
        limits[row] = rounding * a->values[fflowi_csr_place(a, eq->stride, row, row)];
    for (int row = 0, k = 0, count = 0; row < a->row_count; a->row_starts[++row] = count)
        for (int end = a->row_starts[row + 1]; k < end; ++k) {
            a->columns[count] = a->columns[k];
            a->values[count] = a->values[k];
            count += fabs(a->values[k]) > fflowi_min(limits[row], limits[a->columns[k]]);
        }
    fflow_free(ctx, limits);
    eq->is_pruned = true;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_EQUATIONS_H */

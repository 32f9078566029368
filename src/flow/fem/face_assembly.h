/* The matrix of equations.h in one pass, pruned, where every unknown is on a face.
 *
 * A face has two cells at most, and no two cells share a pair of faces. So every coupling has a
 * slot of its own in its row, which needs no pattern and no search. */
#ifndef FFLOW_FLOW_FACE_ASSEMBLY_H
#define FFLOW_FLOW_FACE_ASSEMBLY_H

#include "equations.h"

#define FFLOWI_ROUNDING_COUPLING                                                                   \
    1e-14 /* of the cell's others: a right angle, but for rounding                                 \
           */

static bool fflowi_has_only_faces(const fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    return eq->space.face_cell_count == model->mesh->cell_count && model->mesh->dim > 1 &&
           !eq->matrix && !eq->add_terms && !fflowi_has_extras(model) && !model->storage;
}

/* A row has dim slots for each of its cells, and one for the diagonal. An empty one names the row.
 */
FFLOWI_INLINE void fflowi_fill_slots(const fflowi_equations *eq, int dim, int cell)
{
    const int first = cell * (dim + 1), *unknowns = eq->space.unknowns + first;
    fflowi_couplings c;
    double largest = 0;
    fflowi_couple_cell(eq->model, dim, cell, dim * dim, &c);
    FFLOWI_UNROLL
    for (int n = 0; n < dim; ++n)
        largest = fflowi_max(largest, fabs(c.of[dim][n]));
    FFLOWI_UNROLL
    for (int m = 0; m <= dim; ++m) {
        int row = unknowns[m], other = eq->space.topology->across[first + m];
        if (row >= eq->space.free_count)
            continue;
        bool is_alone = (other < 0) | eq->model->is_fault[first + m];
        int offset = (!is_alone & (other < first)) * dim,
            *columns = FFLOWI_ROW(eq->matrix->columns, row, 2 * dim + 1) + offset;
        double *values = FFLOWI_ROW(eq->matrix->values, row, 2 * dim + 1) + offset;
        FFLOWI_UNROLL
        for (int i = 0; i < dim; ++i) {
            int n = i + (i >= m), is_kept = fabs(c.of[m][n]) > FFLOWI_ROUNDING_COUPLING * largest;
            columns[i] = row + is_kept * (unknowns[n] - row);
            values[i] = is_kept * c.of[m][n];
        }
        for (int i = dim; is_alone && i < 2 * dim; ++i) {
            columns[i] = row;
            values[i] = 0;
        }
    }
}

static double fflowi_fill_cells_slots(void *job, fflowi_chunk cells)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    for (int cell = cells.begin; cell < cells.end; ++cell)
        if (eq->space.mesh->dim == 3)
            fflowi_fill_slots(eq, 3, cell);
        else
            fflowi_fill_slots(eq, 2, cell);
    return 0;
}

/* A link across a fault takes the first slot of the cell that each of its rows lacks. */
static void fflowi_link_in_slots(void *job, int behind, int ahead, double conductance)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    size_t dim = (size_t)eq->space.mesh->dim;
    if (ahead < 0 && behind < eq->space.free_count)
        eq->row_sums[behind] += conductance;
    for (int i = 0; ahead >= 0 && conductance != 0 && i < 2; ++i) {
        size_t slot = (size_t)(i ? ahead : behind) * (2 * dim + 1) + dim;
        eq->matrix->columns[slot] = i ? behind : ahead;
        eq->matrix->values[slot] = -conductance;
    }
}

/* Turns a row's slots into its entries from `start` on, and returns their number. An entry's place
 * is the count of the columns below its own, so the unused slots land past the end. */
FFLOWI_INLINE int fflowi_close_row(const fflowi_equations *eq, int width, int row, size_t start)
{
    const int *slots = FFLOWI_ROW(eq->matrix->columns, row, width), n = eq->space.free_count;
    int columns[2 * FFLOW_MAX_DIM + 1], count = 1;
    double values[2 * FFLOW_MAX_DIM + 1], sum = 0;
    FFLOWI_UNROLL
    for (int k = 0; k < width - 1; ++k) {
        values[k] = FFLOWI_ROW(eq->matrix->values, row, width)[k];
        if (slots[k] >= n)
            eq->row_sums[row] -= values[k];
        else
            sum += values[k];
        columns[k] = slots[k] == row ? n : slots[k];
        count += columns[k] < n;
    }
    columns[width - 1] = row;
    values[width - 1] = eq->row_sums[row] - sum;
    FFLOWI_UNROLL
    for (int k = 0; k < width; ++k) {
        size_t place = start;
        FFLOWI_UNROLL
        for (int i = 0; i < width; ++i)
            place += columns[i] < columns[k];
        eq->matrix->columns[place] = columns[k];
        eq->matrix->values[place] = values[k];
    }
    return count;
}

/* Each chunk's entries start at its first slot. Leaves the rows' sizes in row_starts. */
static double fflowi_close_rows(void *job, fflowi_chunk rows)
{
    const fflowi_equations *eq = (const fflowi_equations *)job;
    int width = 2 * eq->space.mesh->dim + 1, *sizes = eq->matrix->row_starts + 1;
    size_t start = (size_t)rows.begin * (size_t)width;
    for (int row = rows.begin; row < rows.end; start += (size_t)sizes[row++])
        sizes[row] =
            width == 7 ? fflowi_close_row(eq, 7, row, start) : fflowi_close_row(eq, 5, row, start);
    return 0;
}

static fflow_status fflowi_assemble_faces(fflow_context *ctx, fflowi_equations *eq)
{
    int n = eq->space.free_count, chunk_count = fflowi_chunk_count(n);
    size_t width = 2 * (size_t)eq->space.mesh->dim + 1;
    FFLOWI_TRY(fflowi_check_entry_count(ctx, (size_t)n * width));
    fflow_csr *a = fflowi_csr_allocate(ctx, n, n, (size_t)n * width);
    FFLOWI_NEED(a && (eq->row_sums = FFLOWI_NEW(ctx, a, double, n)));
    fflowi_adopt(eq, eq->matrix = a);
    fflowi_run(fflowi_fill_cells_slots, eq, eq->space.mesh->cell_count);
    fflowi_visit_links(eq, fflowi_link_in_slots, eq);
    fflowi_visit_anchors(eq, fflowi_link_in_slots, eq);
    fflowi_run(fflowi_close_rows, eq, n);
    fflowi_accumulate(a->row_starts, n);
    for (int i = 1; i < chunk_count; ++i) {
        fflowi_chunk rows = fflowi_chunk_of(n, chunk_count, i);
        int start = a->row_starts[rows.begin];
        size_t count = (size_t)(a->row_starts[rows.end] - start);
        memmove(a->columns + start, FFLOWI_ROW(a->columns, rows.begin, width), count * sizeof(int));
        memmove(a->values + start, FFLOWI_ROW(a->values, rows.begin, width),
                count * sizeof(double));
    }
    eq->stride = FFLOW_MAX_DIM + 1;
    eq->is_pruned = true;
    /* Right angles leave much of the room unused, and a reduction will want it. */
    size_t count = (size_t)fflowi_entry_count(a);
    void *values = count < (size_t)n * width / 4 * 3
                       ? fflowi_move(ctx, a->values, count, sizeof(double))
                       : a->values;
    a->values = values ? (double *)values : a->values;
    return values || fflowi_is_cramped(ctx, FFLOW_OUT_OF_MEMORY) ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

#endif /* FFLOW_FLOW_FACE_ASSEMBLY_H */

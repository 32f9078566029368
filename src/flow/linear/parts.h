/* Divides the free unknowns into parts that only tight faults or tight rock join, and solves for
 * the parts' levels: E c = net inflows, with E = Z^T A Z and Z each part's constant.
 *
 * In A's diagonal, such weak couplings are rounded away. So E is summed from them alone, and
 * factored with no subtraction (Grassmann, Taksar and Heyman, 1985). */
#ifndef FFLOW_FLOW_PARTS_H
#define FFLOW_FLOW_PARTS_H

#include "../../sparse/cholesky.h"
#include "../../sparse/dissect.h"
#include "../fem/loads.h"

#define FFLOWI_PART_CONTRAST 1e4 /* within a part */
#define FFLOWI_FLOATING 1e-5     /* a part floats if it is held by less than this, beside a cell */

/* Joins a free unknown to a given potential. */
typedef struct fflowi_tie {
    int row;
    double conductance, value;
} fflowi_tie;

/* A sum, and what rounding has left out of it. */
typedef struct fflowi_long_sum {
    double high, low;
} fflowi_long_sum;

typedef struct fflowi_part {
    int anchor;      /* a row in its most permeable rock */
    double diagonal; /* of that row */
    double held;     /* the conductance of its ties */
    double strength; /* the largest diagonal that depends on it for its level */
    bool is_floating;
    double load, load_size; /* the sum of its loads, and of their sizes */
    /* Of the last residual: */
    fflowi_long_sum net;
    double flow, squares, noise, excess;
} fflowi_part;

typedef struct fflowi_parts {
    const fflowi_equations *eq;
    int count, tie_count, floating_count;
    int *of; /* [free] each row's part */
    fflowi_part *items;
    fflowi_tie *ties;
    fflowi_factor factor; /* of E */
    double *levels;       /* [count] work space for it */
    double weakest;       /* of the conductances that may limit a flow */
    fflowi_lists rows;    /* of each part, while E is built */
} fflowi_parts;

static fflow_status fflowi_add_tie(fflow_context *ctx, fflowi_parts *p, int row, double conductance,
                                   double value)
{
    fflowi_tie tie = {row, conductance, value};
    FFLOWI_GROW(ctx, p->ties, fflowi_tie, p->tie_count + 1);
    p->ties[p->tie_count] = tie;
    p->tie_count += row < p->eq->space.free_count && conductance != 0;
    return FFLOW_OK;
}

/* Ties a cell's free unknowns to its fixed ones. */
static fflow_status fflowi_tie_cell(fflow_context *ctx, fflowi_parts *p, int cell, const double *x)
{
    fflowi_local local;
    fflowi_cell_matrix(p->eq, cell, &local);
    const int *unknowns = local.basis.unknowns, n = p->eq->space.free_count;
    for (int m = 0; m < local.basis.count; ++m)
        for (int k = 0; unknowns[m] < n && k < local.basis.count; ++k)
            if (unknowns[k] >= n)
                FFLOWI_TRY(
                    fflowi_add_tie(ctx, p, unknowns[m], -local.matrix[m][k], x[unknowns[k]]));
    return FFLOW_OK;
}

static fflow_status fflowi_tie_extras(fflow_context *ctx, fflowi_parts *p, const double *x)
{
    const fflowi_space *space = &p->eq->space;
    for (int i = 0; i < fflowi_link_count(space); ++i) {
        const fflowi_link *l = &space->extras->links[i];
        int last = l->behind > l->ahead ? l->behind : l->ahead;
        if (l->ahead < 0)
            FFLOWI_TRY(fflowi_add_tie(ctx, p, l->behind, l->conductance, 0));
        else if (last >= space->free_count)
            FFLOWI_TRY(
                fflowi_add_tie(ctx, p, l->behind + (l->ahead - last), l->conductance, x[last]));
    }
    for (int i = 0; i < fflowi_terminal_count(space); ++i) {
        const fflowi_terminal *t = &space->extras->terminals[i];
        if (t->kind != FFLOW_ROBIN || !(t->weight > 0))
            continue;
        p->weakest = fflowi_min(p->weakest, t->weight);
        FFLOWI_TRY(fflowi_add_tie(ctx, p, t->unknown, t->weight,
                                  p->eq->drive == FFLOWI_BY_SOURCES ? 0 : t->value));
    }
    return FFLOW_OK;
}

#if FFLOWI_HAS(TRANSIENT)
static fflow_status fflowi_tie_storage(fflow_context *ctx, fflowi_parts *p)
{
    const fflowi_space *space = &p->eq->space;
    double *terms = FFLOWI_NEW(ctx, NULL, double, space->free_count);
    FFLOWI_NEED(terms);
    FFLOWI_TRY(fflowi_assemble_storage(ctx, p->eq->model, space, terms));
    FFLOWI_GROW(ctx, p->ties, fflowi_tie, (size_t)p->tie_count + (size_t)space->free_count + 1);
    for (int row = 0; row < space->free_count; ++row)
        FFLOWI_TRY(fflowi_add_tie(ctx, p, row, terms[row], 0));
    fflow_free(ctx, terms);
    return FFLOW_OK;
}
#endif

/* Lists the terms of the rows' sums, with the fixed values of x. */
static fflow_status fflowi_list_ties(fflow_context *ctx, fflowi_parts *p, const double *x)
{
    const fflowi_equations *eq = p->eq;
    const fflowi_model *model = eq->model;
    int n = eq->space.free_count, own[FFLOW_MAX_DIM] = {0, 0, 0}, other[FFLOW_MAX_DIM];
    for (int i = 0; i < eq->dirichlet_cell_count; ++i)
        FFLOWI_TRY(fflowi_tie_cell(ctx, p, eq->dirichlet_cells[i], x));
    for (int i = 0; i < model->fault_face_count; ++i) {
        int count = fflowi_facing_unknowns(&eq->space, model->fault_faces[i].side, own, other);
        for (int k = 0; k < count; ++k) {
            int last = own[k] > other[k] ? own[k] : other[k];
            if (last >= n)
                FFLOWI_TRY(fflowi_add_tie(
                    ctx, p, own[k] + (other[k] - last),
                    fflowi_barrier_conductance(&model->fault_faces[i]) / count, x[last]));
        }
    }
    for (int i = 0; i < model->condition_count; ++i) {
        const fflowi_condition *c = &model->conditions[i];
        double values[FFLOW_MAX_DIM];
        int count = c->conductance > 0 ? fflowi_given_values(&eq->space, c, own, values) : 0;
        if (count > 0)
            p->weakest = fflowi_min(
                p->weakest,
                fflowi_min(c->conductance,
                           fflowi_cell_conductance(model, fflowi_side_cell(model->mesh, c->side))));
        for (int k = 0; k < count; ++k)
            FFLOWI_TRY(fflowi_add_tie(ctx, p, own[k], c->conductance / count,
                                      eq->drive == FFLOWI_BY_SOURCES ? 0 : values[k]));
    }
    for (int i = 0; i < model->island_count; ++i) {
        int cell = model->islands[i].anchor;
        fflowi_trace(&eq->space, cell * (model->mesh->dim + 1), own);
        FFLOWI_TRY(fflowi_add_tie(ctx, p, own[0], fflowi_cell_conductance(model, cell), 0));
    }
    if (FFLOWI_HAS(TRANSIENT) && model->storage)
        FFLOWI_TRY(FFLOWI_CALL(TRANSIENT, fflowi_tie_storage, ctx, p));
    return fflowi_tie_extras(ctx, p, x);
}

/* Item i is a cell or, after those, a link. */
static double fflowi_item_mobility(const fflowi_equations *eq, int item)
{
    int link = item - eq->space.mesh->cell_count;
    return FFLOWI_HAS_EXTRAS && link >= 0 ? eq->space.extras->links[link].mobility
                                          : fflowi_mean_mobility(eq->model, item);
}

/* Lists an item's free unknowns, some perhaps twice, and returns their count. */
static int fflowi_free_unknowns_of(const fflowi_space *space, int item, int *own)
{
    int count = 0, kept = 0, corner_count = space->mesh->dim + 1,
        link = item - space->mesh->cell_count;
    if (FFLOWI_HAS_EXTRAS && link >= 0) {
        own[0] = space->extras->links[link].behind;
        own[1] = space->extras->links[link].ahead;
        count = own[1] < 0 ? 1 : 2;
    }
    for (int side = item * corner_count; link < 0 && side < (item + 1) * corner_count; ++side)
        if ((own[count++] = fflowi_unknown_at(space, side)) == FFLOWI_INTERFACE)
            count += fflowi_trace(space, side, own + count - 1) - 1;
    for (int j = 0; j < count; ++j)
        if (own[j] < space->free_count)
            own[kept++] = own[j];
    return kept;
}

/* Mobilities fall into classes, each `contrast` wide, and an unknown has that of its best cell.
 * Cells, links and faults join the unknowns of their own class. Fills best[free] with those cells'
 * K. */
static void fflowi_join_classes(fflowi_parts *p, double contrast, double *best)
{
    const fflowi_space *space = &p->eq->space;
    const fflowi_model *model = p->eq->model;
    int n = space->free_count, own[FFLOWI_MAX_CORNERS * FFLOW_MAX_DIM], other[FFLOW_MAX_DIM];
    int item_count = model->mesh->cell_count + fflowi_link_count(space);
    double top = 0;
    for (int item = 0; item < item_count; ++item) {
        double k = fflowi_item_mobility(p->eq, item);
        top = fflowi_max(top, k);
        for (int j = 0, count = fflowi_free_unknowns_of(space, item, own); j < count; ++j)
            best[own[j]] = fflowi_max(best[own[j]], k);
    }
    for (int item = 0; item < item_count; ++item) {
        double k = fflowi_item_mobility(p->eq, item), ceiling = top;
        while (k > 0 && k <= ceiling / contrast)
            ceiling /= contrast;
        for (int j = 0, first = -1, count = fflowi_free_unknowns_of(space, item, own);
             k > 0 && j < count; ++j)
            if (best[own[j]] <= ceiling)
                fflowi_sets_join(p->of, own[j], first = first < 0 ? own[j] : first);
    }
    for (int i = 0; i < model->fault_face_count; ++i) {
        const fflowi_fault_face *face = &model->fault_faces[i];
        double k =
            fflowi_mean_mobility(model, fflowi_side_cell(model->mesh, face->side)) *
            fflowi_min(1, fflowi_openness(model, face->side, fflowi_barrier_conductance(face)));
        for (int j = fflowi_facing_unknowns(space, face->side, own, other); j-- > 0;)
            if (own[j] < n && other[j] < n &&
                contrast * fflowi_min(k, best[other[j]]) > fflowi_max(best[own[j]], best[other[j]]))
                fflowi_sets_join(p->of, own[j], other[j]);
    }
    p->count = fflowi_sets_number(p->of, n);
}

/* E's entries off the diagonal. */
static void fflowi_part_row(const void *job, int part, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_parts *p = (const fflowi_parts *)job;
    const fflow_csr *a = p->eq->matrix;
    (void)spare;
    for (int i = p->rows.starts[part]; i < p->rows.starts[part + 1]; ++i)
        for (int row = p->rows.items[i], k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
            if (p->of[a->columns[k]] != part)
                fflowi_row_add(sum, p->of[a->columns[k]], a->values[k]);
}

/* Numbers the parts for elimination, and lays E's entries into the pattern of its factor. That is
 * left NULL if it would cost more than a few iterations. */
static fflow_status fflowi_lay_out_factor(fflow_context *ctx, fflowi_parts *p)
{
    int n = p->eq->space.free_count, m = p->count, left = m;
    fflowi_builder builder = {m, m, 0, 6, false, fflowi_part_row, p};
    fflow_csr *e;
    FFLOWI_TRY(fflowi_bucket(ctx, p->of, n, m, &p->rows));
    FFLOWI_TRY(fflowi_csr_build(ctx, &builder, &e));
    int *places = FFLOWI_NEW_RAW(ctx, e, int, 2 * (size_t)m);
    FFLOWI_NEED(places);
    /* The rock around many lenses comes last, or it would couple them all. */
    for (int i = 0; i < m; ++i)
        places[i] = e->row_starts[i + 1] - e->row_starts[i] > 40 ? --left : FFLOWI_UNNUMBERED;
    FFLOWI_TRY(fflowi_dissect(ctx, e, left, places));
    for (int i = 0; i < m; ++i)
        places[m + places[i]] = i;
    fflowi_block_view block = {e, places + m, places, m, NULL, NULL, NULL};
    FFLOWI_TRY(fflowi_factor_block(ctx, p, block, 1e8 + 1e3 * n, &p->factor));
    fflow_csr *l = p->factor.columns;
    if (!l)
        return FFLOW_OK;
    FFLOWI_ZERO(l->values, fflowi_entry_count(l));
    for (int i = 0, stride = fflowi_search_stride(l); i < m; ++i)
        for (int k = e->row_starts[i]; k < e->row_starts[i + 1]; ++k)
            if (places[e->columns[k]] > places[i]) {
                l->values[fflowi_csr_place(l, stride, places[i], places[e->columns[k]])] =
                    e->values[k];
                if (e->values[k] < 0)
                    p->weakest = fflowi_min(p->weakest, -e->values[k]);
            }
    for (int row = 0; row < n; ++row)
        p->of[row] = places[p->of[row]];
    return FFLOW_OK;
}

/* A pivot is what holds a part: its ties, and its couplings to the parts after it. */
static void fflowi_eliminate_parts(fflowi_parts *p)
{
    const fflow_csr *l = p->factor.columns;
    for (int j = 0; j < p->count; ++j) {
        fflowi_part *part = &p->items[j];
        int end = l->row_starts[j + 1];
        double pivot = part->held;
        for (int k = l->row_starts[j]; k < end; ++k)
            pivot -= l->values[k];
        pivot = pivot > 0 ? pivot : part->diagonal;
        p->weakest = fflowi_min(p->weakest, fflowi_min(pivot, part->diagonal));
        p->factor.inverse_pivots[j] = 1 / pivot;
        p->floating_count += part->is_floating = pivot < FFLOWI_FLOATING * part->strength;
        for (int k = l->row_starts[j]; k < end; ++k) {
            fflowi_part *later = &p->items[l->columns[k]];
            double share = l->values[k] /= pivot;
            later->held -= share * part->held;
            if (!part->is_floating)
                later->strength = fflowi_max(later->strength, -share * part->strength);
            for (int next = k + 1, place = l->row_starts[l->columns[k]]; next < end; ++next) {
                while (l->columns[place] != l->columns[next])
                    ++place;
                l->values[place] -= share * l->values[next];
            }
        }
    }
}

/* Scratch parts of assembled and loaded equations, whose fixed values are in x. */
static fflow_status fflowi_parts_create(fflow_context *ctx, const fflowi_equations *eq,
                                        const double *x, fflowi_parts **result)
{
    int n = eq->space.free_count;
    fflowi_parts *p = *result = FFLOWI_NEW(ctx, NULL, fflowi_parts, 1);
    FFLOWI_NEED(p);
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    double *best = FFLOWI_NEW(ctx, NULL, double, n), contrast = FFLOWI_PART_CONTRAST;
    p->eq = eq;
    p->weakest = DBL_MAX;
    while (!p->factor.columns) {
        fflow_free(ctx, p->of);
        p->of = fflowi_sets_create(ctx, p, n);
        FFLOWI_NEED(best && p->of);
        fflowi_join_classes(p, contrast, best);
        FFLOWI_TRY(fflowi_lay_out_factor(ctx, p));
        contrast *= 100;
    }
    p->items = FFLOWI_NEW(ctx, p, fflowi_part, p->count);
    p->levels = FFLOWI_NEW(ctx, p, double, p->count);
    p->ties = FFLOWI_NEW_RAW(ctx, p, fflowi_tie, 16);
    FFLOWI_NEED(p->items && p->levels && p->ties);
    for (int row = 0; row < n; ++row)
        if (best[row] + DBL_MIN > p->levels[p->of[row]]) {
            p->levels[p->of[row]] = best[row] + DBL_MIN;
            p->items[p->of[row]].anchor = row;
        }
    fflowi_release(ctx, mark);
    FFLOWI_TRY(fflowi_list_ties(ctx, p, x));
    for (int i = 0; i < p->tie_count; ++i)
        p->items[p->of[p->ties[i].row]].held += p->ties[i].conductance;
    for (fflowi_part *part = p->items; part < p->items + p->count; ++part)
        part->strength = part->diagonal = fflowi_csr_diagonal(eq->matrix, part->anchor);
    fflowi_eliminate_parts(p);
    return FFLOW_OK;
}

/* Ties each floating part down in a matrix, which a preconditioner can then be built for. */
static void fflowi_anchor_parts(const fflowi_parts *p, const fflow_csr *a)
{
    for (const fflowi_part *part = p->items; part < p->items + p->count; ++part)
        if (part->is_floating)
            *fflowi_csr_entry(a, part->anchor, part->anchor) += part->strength;
}

#endif /* FFLOW_FLOW_PARTS_H */

/* Each contact's equivalent radius, as Peaceman found it for squares, but for the cells and the
 * elements that are there.
 *
 * The patch is the cells that are too coarse for a reach's logarithm. On it the space solves a
 * problem whose answer is the line source's G, with the source put in at the contacts, and with
 * K grad g . n = K grad G . n + |K grad G . n| (G - g) on its sides. Then G at the wall, less g at
 * a contact, is the logarithm of that contact's equivalent radius over the bore's.
 *
 * The patch's rock is uniform. So a conductance is in proportion to K at the wall, and the
 * derivatives need no more solves. */
#ifndef FFLOW_FLOW_BORE_PATCH_H
#define FFLOW_FLOW_BORE_PATCH_H

#include "../../sparse/builder.h"
#include "../../sparse/cg.h"
#include "../../sparse/ilu.h"
#include "../../sparse/schwarz.h"
#include "../model/slivers.h"
#include "bore_element.h"

typedef struct fflowi_patch_entry {
    int column;
    double value;
} fflowi_patch_entry;

typedef struct fflowi_patch {
    const fflowi_model *model;
    const fflowi_space *space;
    fflowi_line_source source;
    bool in_conduit;
    int *items, count; /* its hosts */
    bool *is_taken;    /* [hosts] false between patches */
    int *rows;         /* [unknowns] 1 + each one's row; 0 between patches */
    int *unknowns, row_count;
    double *load;
    double inner; /* it takes in all that is this near the axis */
    fflowi_patch_entry *entries;
    int *entry_rows, entry_count;
    fflowi_lists by_row;
} fflowi_patch;

static fflow_status fflowi_take_host(fflow_context *ctx, fflowi_patch *p, int item)
{
    FFLOWI_GROW(ctx, p->items, int, (size_t)p->count + 1);
    p->items[p->count] = item;
    p->count += !p->is_taken[item];
    p->is_taken[item] = true;
    return FFLOW_OK;
}

/* The host beyond side k, unless a fault or the boundary comes first. */
static int fflowi_open_neighbour(const fflowi_patch *p, int item, int k)
{
    return !p->in_conduit && p->model->is_fault[item * (p->model->mesh->dim + 1) + k]
               ? -1
               : fflowi_host_across(p->model, p->in_conduit, item, k);
}

/* A host is in the patch if its distance from the axis varies by more than this.
 * A bore through all of the rock is graded more gently than
 * a screen, and a few in 2D more gently still. */
static double fflowi_least_spread(const fflowi_patch *p, int dim)
{
    const fflowi_line *line = p->source.lines;
    if (dim == 2)
        return p->model->bore_count < 10 ? 0.05 : 0.12;
    return p->source.count == 1 && line->from < 0 && line->to > line->length ? 0.15 : 0.25;
}

/* Grows the patch from its contacts' hosts. */
static fflow_status fflowi_grow_patch(fflow_context *ctx, fflowi_patch *p)
{
    int dim = p->model->mesh->dim - p->in_conduit;
    double least = fflowi_least_spread(p, dim);
    for (int head = 0; head < p->count; ++head)
        for (int k = 0; k <= dim; ++k) {
            int next = fflowi_open_neighbour(p, p->items[head], k);
            if (next < 0 || p->is_taken[next])
                continue;
            fflowi_simplex s = fflowi_host_simplex(p->model, p->in_conduit, next);
            double nearest, spread = fflowi_line_spread(&p->source, &s, &nearest);
            if ((spread > least || nearest < p->inner) &&
                fflowi_line_distance(&p->source, fflowi_simplex_centre(&s)) >= 0)
                FFLOWI_TRY(fflowi_take_host(ctx, p, next));
        }
    return FFLOW_OK;
}

static void fflowi_host_terms_of(const fflowi_patch *p, int item, fflowi_host_terms *t)
{
    const fflowi_host *host = &t->b.host;
    const fflowi_basis *basis = &t->b.basis;
    fflowi_host_basis_of(p->model, p->space, p->in_conduit, item, &t->b);
    fflowi_tensor mobility = p->source.shape, sliver = fflowi_isotropic(0);
    if (!p->in_conduit && p->model->overrides && p->model->overrides->slots[item] >= 0) {
        fflowi_cell_stiffness(p->model->mesh, item, &sliver);
        mobility = fflowi_in_series(&mobility, 1 / FFLOWI_MAX_STIFFNESS, &sliver);
    }
    for (int m = 0; m < basis->count; ++m) {
        fflowi_vec flux = fflowi_apply(&mobility, basis->gradients[m]);
        t->load[m] = 0;
        for (int n = 0; n <= m; ++n)
            t->matrix[m][n] = t->matrix[n][m] =
                host->measure * fflowi_dot(flux, basis->gradients[n]);
    }
    for (int k = 0; k < host->s.count; ++k) {
        int next = fflowi_open_neighbour(p, item, k);
        if (next >= 0 && p->is_taken[next])
            continue;
        fflowi_simplex side = host->s;
        side.corner[k] = side.corner[--side.count];
        fflowi_add_rim(&p->source, side,
                       fflowi_scale(-side.count * host->measure, host->gradients[k]), t);
    }
}

static fflow_status fflowi_add_to_patch(fflow_context *ctx, fflowi_patch *p, int item)
{
    fflowi_host_terms t;
    fflowi_host_terms_of(p, item, &t);
    const fflowi_basis *basis = &t.b.basis;
    size_t room = (size_t)p->entry_count + (size_t)(basis->count * basis->count);
    FFLOWI_TRY(fflowi_check_entry_count(ctx, room));
    FFLOWI_GROW(ctx, p->entry_rows, int, room);
    FFLOWI_GROW(ctx, p->entries, fflowi_patch_entry, room);
    for (int m = 0; m < basis->count; ++m)
        if (!p->rows[basis->unknowns[m]]) {
            p->unknowns[p->row_count] = basis->unknowns[m];
            p->load[p->row_count] = 0;
            p->rows[basis->unknowns[m]] = ++p->row_count;
        }
    for (int m = 0; m < basis->count; ++m) {
        int row = p->rows[basis->unknowns[m]] - 1;
        p->load[row] += t.load[m];
        for (int n = 0; n < basis->count; ++n) {
            fflowi_patch_entry entry = {p->rows[basis->unknowns[n]] - 1, t.matrix[m][n]};
            p->entry_rows[p->entry_count] = row;
            p->entries[p->entry_count++] = entry;
        }
    }
    return FFLOW_OK;
}

static void fflowi_patch_row(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_patch *p = (const fflowi_patch *)job;
    (void)spare;
    for (int i = p->by_row.starts[row]; i < p->by_row.starts[row + 1]; ++i)
        fflowi_row_add(sum, p->entries[p->by_row.items[i]].column,
                       p->entries[p->by_row.items[i]].value);
}

/* Solves for a scratch g[rows]. Among slivers that takes an exact factor, and rounding may still
 * keep it from the tolerance, which is ample. */
static fflow_status fflowi_solve_patch(fflow_context *ctx, fflowi_patch *p, double **g)
{
    fflowi_builder builder = {p->row_count, p->row_count, 0, 8, true, fflowi_patch_row, p};
    fflow_csr *matrix;
    fflow_preconditioner *factor;
    FFLOWI_TRY(fflowi_bucket(ctx, p->entry_rows, p->entry_count, p->row_count, &p->by_row));
    FFLOWI_TRY(fflowi_csr_build(ctx, &builder, &matrix));
    fflow_free(ctx, p->by_row.starts);
    FFLOWI_TRY(fflowi_ilu_build(ctx, matrix, 1, true, &factor));
    FFLOWI_NEED(*g = FFLOWI_NEW(ctx, NULL, double, p->row_count));
    fflowi_krylov k = fflowi_krylov_of(matrix, p->load, *g, 1e-6, 300);
    k.preconditioner = factor;
    fflow_status status = fflowi_cg_solve(ctx, &k);
    if (status != FFLOW_NOT_CONVERGED)
        return status;
    int *places = FFLOWI_NEW_RAW(ctx, NULL, int, p->row_count);
    FFLOWI_NEED(places);
    fflowi_fill(places, p->row_count, FFLOWI_UNNUMBERED);
    FFLOWI_TRY(fflowi_schwarz_build(ctx, matrix, places, factor, DBL_MAX, &factor));
    k.preconditioner = factor;
    k.max_iterations += 50;
    status = fflowi_cg_solve(ctx, &k);
    return status == FFLOW_NOT_CONVERGED && fflowi_relative_residual(&k) < 1e-3 ? FFLOW_OK : status;
}

/* Makes the patch of a reach's contacts, and its equations. */
static fflow_status fflowi_assemble_patch(fflow_context *ctx, fflowi_patch *p,
                                          const fflowi_reach *reach)
{
    const fflowi_bores *bores = p->model->bores;
    const fflowi_contact *first = bores->contacts + reach->first, *end = first + reach->count;
    double radius =
        bores->legs[reach->first_leg].radius * fflowi_widening(&bores->items[first->bore]);
    p->in_conduit = first->in_conduit;
    for (const fflowi_contact *c = first; c < end; ++c)
        FFLOWI_TRY(fflowi_take_host(ctx, p, c->item));
    for (int i = 0; i < 3; ++i)
        p->inner = fflowi_max(i ? p->inner : 0, 3 * radius * sqrt(p->source.metric.row[i].at[i]));
    FFLOWI_TRY(fflowi_grow_patch(ctx, p));
    for (int i = 0; i < p->count; ++i)
        FFLOWI_TRY(fflowi_add_to_patch(ctx, p, p->items[i]));
    for (const fflowi_contact *c = first; c < end; ++c) {
        fflowi_stencil s = fflowi_stencil_of(p->model, p->space, c);
        double rate =
            2 * FFLOWI_PI * c->length * p->source.lines[c->leg - reach->first_leg].stretch;
        for (int m = 0; m < s.count; ++m)
            p->load[p->rows[s.unknowns[m]] - 1] += rate * s.values[m];
    }
    return FFLOW_OK;
}

/* Finds logs[reach's contacts] for a rock of this shape. */
static fflow_status fflowi_measure_reach(fflow_context *ctx, fflowi_patch *p,
                                         const fflowi_reach *reach, fflowi_tensor shape,
                                         double *logs)
{
    double *g;
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    FFLOWI_TRY(fflowi_line_source_create(ctx, p->model, reach, shape, &p->source));
    FFLOWI_TRY(fflowi_assemble_patch(ctx, p, reach));
    FFLOWI_TRY(fflowi_solve_patch(ctx, p, &g));
    for (int i = 0; i < reach->count; ++i) {
        const fflowi_contact *c = &p->model->bores->contacts[reach->first + i];
        fflowi_stencil s = fflowi_stencil_of(p->model, p->space, c);
        fflowi_vec flux;
        logs[i] = fflowi_line_potential(&p->source, c->foot, &flux);
        for (int m = 0; m < s.count; ++m)
            logs[i] -= s.values[m] * g[p->rows[s.unknowns[m]] - 1];
    }
    while (p->count > 0)
        p->is_taken[p->items[--p->count]] = false;
    while (p->row_count > 0)
        p->rows[p->unknowns[--p->row_count]] = 0;
    p->entry_count = 0;
    fflowi_release(ctx, mark);
    return FFLOW_OK;
}

/* Scratch work space, for one patch after another. */
static fflowi_patch *fflowi_patch_create(fflow_context *ctx, const fflowi_model *model,
                                         const fflowi_space *space)
{
    fflowi_patch *p = FFLOWI_NEW(ctx, NULL, fflowi_patch, 1);
    if (!p)
        return NULL;
    p->model = model;
    p->space = space;
    p->is_taken =
        FFLOWI_NEW(ctx, p, bool, (size_t)model->mesh->cell_count + (size_t)model->fault_face_count);
    p->rows = FFLOWI_NEW(ctx, p, int, space->count);
    p->unknowns = FFLOWI_NEW_RAW(ctx, p, int, space->count);
    p->load = FFLOWI_NEW_RAW(ctx, p, double, space->count);
    p->items = FFLOWI_NEW_RAW(ctx, p, int, 64);
    p->entry_rows = FFLOWI_NEW_RAW(ctx, p, int, 64);
    p->entries = FFLOWI_NEW_RAW(ctx, p, fflowi_patch_entry, 64);
    return p->is_taken && p->rows && p->unknowns && p->load && p->items && p->entry_rows &&
                   p->entries
               ? p
               : NULL;
}

#endif /* FFLOW_FLOW_BORE_PATCH_H */

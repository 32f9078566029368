/* The cells that multigrid cannot cope with, and that are solved exactly.
 *
 * Among round cells they are the slivers. Flat cells in columns are no trouble, for they couple
 * their unknowns in pairs. Those that a cut has left askew tie three or four together. */
#ifndef FFLOW_FLOW_LINEAR_STIFF_H
#define FFLOW_FLOW_LINEAR_STIFF_H

#include "../../sparse/dissect.h"
#include "../fem/equations.h"
#include "../model/slivers.h"

/* Of the conductance along a flat cell: */
#define FFLOWI_SKEW 3       /* a positive coupling from which it counts as askew */
#define FFLOWI_MILD_SKEW 50 /* one that multigrid puts up with */
#define FFLOWI_SOFTENED 300 /* what a softened one conducts across */

#define FFLOWI_BEARABLE_ASPECT 160 /* multigrid stalls on many slivers that are worse */

/* The aspect above which slivers are few enough to be solved exactly, or else too bad not to be. */
static double fflowi_sliver_limit(const fflowi_model *model, bool is_thorough)
{
    double limit = FFLOWI_SLIVER_ASPECT;
    for (int count = model->slivers->count; count > 10000 + model->mesh->cell_count / 50 &&
                                            !(is_thorough && limit >= FFLOWI_BEARABLE_ASPECT);) {
        limit *= 2;
        count = 0;
        for (int i = 0; i < model->slivers->count; ++i)
            count += model->slivers->items[i].aspect > limit;
    }
    return limit;
}

/* The largest of a cell's couplings grad w_m . K grad w_n, over *along, which is about their middle
 * eigenvalue. Adds the sum of grad w_m grad w_m^T to `shape`. */
static double fflowi_cell_skew(const fflowi_equations *eq, int cell, double *along,
                               fflowi_tensor *shape)
{
    fflowi_tensor mobility = fflowi_mobility(eq->model, cell);
    fflowi_basis basis;
    double trace = 0, squares = 0, largest = 0;
    fflowi_cell_basis(&eq->space, cell, &basis);
    for (int m = 0; m < basis.count; ++m) {
        fflowi_add_outer(shape, 1, basis.gradients[m]);
        for (int n = 0; n <= m; ++n) {
            double coupling =
                fflowi_dot(basis.gradients[m], fflowi_apply(&mobility, basis.gradients[n]));
            trace += m == n ? coupling : 0;
            squares += (m == n ? 1 : 2) * coupling * coupling;
            largest = m == n ? largest : fflowi_max(largest, coupling);
        }
    }
    *along = fflowi_max((trace * trace - squares) / (2 * trace), 1e-15 * trace);
    return largest / *along;
}

static bool fflowi_has_stiff_slivers(const fflowi_model *model, bool is_thorough)
{
    return model->slivers->worst > 5 * fflowi_sliver_limit(model, is_thorough);
}

static bool fflowi_has_stiff_cells(const fflowi_equations *eq)
{
    const fflowi_model *model = eq->model;
    const fflowi_slivers *slivers = model->slivers;
    if (!fflowi_has_flat_cells(model))
        return fflowi_has_stiff_slivers(model, true);
    fflowi_tensor shape = fflowi_isotropic(0);
    double along;
    for (int i = 0; i < slivers->count; ++i)
        if (fflowi_cell_skew(eq, slivers->items[i].cell, &along, &shape) > FFLOWI_MILD_SKEW)
            return true;
    return false;
}

static void fflowi_choose_cell(const fflowi_space *space, int cell, int *places)
{
    fflowi_basis basis;
    fflowi_cell_basis(space, cell, &basis);
    for (int m = 0; m < basis.count; ++m)
        if (basis.unknowns[m] < space->free_count)
            places[basis.unknowns[m]] = FFLOWI_UNNUMBERED;
}

/* Also chooses the rows that are coupled to chosen ones. */
static void fflowi_widen_choice(const fflow_csr *a, int *places)
{
    for (int row = 0; row < a->row_count; ++row)
        for (int k = a->row_starts[row];
             places[row] == FFLOWI_UNNUMBERED && k < a->row_starts[row + 1]; ++k)
            places[a->columns[k]] =
                places[a->columns[k]] == FFLOWI_NOT_CHOSEN ? 0 : places[a->columns[k]];
    for (int row = 0; row < a->row_count; ++row)
        places[row] = places[row] == 0 ? FFLOWI_UNNUMBERED : places[row];
}

/* Also chooses the conduits and bores that chosen rows are linked to, and their other walls. */
static void fflowi_choose_linked(const fflowi_space *space, int *places)
{
    for (int i = 0, count = fflowi_link_count(space); i < 2 * count; ++i) {
        const fflowi_link *link = &space->extras->links[i % count];
        int low = link->behind < link->ahead ? link->behind : link->ahead,
            high = link->behind + link->ahead - low;
        if (low >= 0 && low < space->extras->first && high < space->free_count &&
            places[i < count ? low : high] == FFLOWI_UNNUMBERED)
            places[low] = places[high] = FFLOWI_UNNUMBERED;
    }
}

/* What costs a skew cell nothing must move the cells around it too, so those are chosen with it. */
static fflow_status fflowi_soften_skew_cells(fflow_context *ctx, const fflowi_equations *eq,
                                             fflowi_model *soft, int *places)
{
    const fflowi_model *model = eq->model;
    fflowi_overrides *o = fflowi_overrides_create(ctx, model, 16);
    FFLOWI_NEED(o);
    fflowi_adopt(places, soft->overrides = o);
    for (int i = 0; i < model->slivers->count; ++i) {
        int cell = model->slivers->items[i].cell;
        fflowi_tensor shape = fflowi_isotropic(0), mobility = fflowi_mobility(model, cell);
        double along;
        if (fflowi_cell_skew(eq, cell, &along, &shape) < FFLOWI_SKEW)
            continue;
        FFLOWI_GROW(ctx, o->mobilities, fflowi_tensor, (size_t)o->count + 1);
        o->mobilities[o->slots[cell] = o->count++] =
            fflowi_in_series(&mobility, 1 / (FFLOWI_SOFTENED * along), &shape);
        fflowi_choose_cell(&eq->space, cell, places);
    }
    for (int layer = 0; layer < (eq->space.face_cell_count > 0 ? 2 : 1); ++layer)
        fflowi_widen_choice(eq->matrix, places);
    /* In 2D, to solve it all is quicker than to iterate. */
    if (model->mesh->dim == 2 && eq->space.free_count < 300000)
        fflowi_fill(places, eq->space.free_count, FFLOWI_UNNUMBERED);
    return FFLOW_OK;
}

/* Softens the stiff cells in a copy of the model, and fills places[row] for fflowi_schwarz_build.
 * They are the slivers, or if it is thorough among flat cells, the skew ones. The overrides belong
 * to `places`. */
static fflow_status fflowi_soften_stiff_cells(fflow_context *ctx, const fflowi_equations *eq,
                                              bool is_thorough, fflowi_model *soft, int *places)
{
    fflowi_fill(places, eq->space.free_count, FFLOWI_NOT_CHOSEN);
    if (is_thorough && fflowi_has_flat_cells(soft))
        return fflowi_soften_skew_cells(ctx, eq, soft, places);
    double limit = fflowi_sliver_limit(soft, is_thorough);
    for (int i = 0; i < soft->slivers->count; ++i)
        if (soft->slivers->items[i].aspect > limit)
            fflowi_choose_cell(&eq->space, soft->slivers->items[i].cell, places);
    fflowi_choose_linked(&eq->space, places);
    return fflowi_soften_slivers(ctx, places, soft, limit);
}

#endif /* FFLOW_FLOW_LINEAR_STIFF_H */

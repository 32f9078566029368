/* Wells are point sources. */
#ifndef FFLOW_FLOW_WELLS_H
#define FFLOW_FLOW_WELLS_H

#include "../../mesh/locate.h"
#include "model.h"
#include "problem.h"

/* Close to a point source the flow is radial in the metric of K^-1. So each cell there takes
 * det(K)^(1 / dim) times the share of the full angle that it fills in that metric. */
static double fflowi_well_intake(const fflowi_model *model, const fflowi_injection *well,
                                 double slack)
{
    fflowi_simplex s = fflowi_cell_simplex(model->mesh, well->cell);
    fflowi_tensor k = fflowi_mobility(model, well->cell);
    fflowi_vec normals[FFLOWI_MAX_CORNERS];
    int dim = model->mesh->dim, count = 0;
    double mean = fflowi_mean_mobility(model, well->cell), angles = 0;
    for (int i = 0; i < 3; ++i)
        k.row[i] = i < dim ? fflowi_scale(1 / mean, k.row[i]) : fflowi_axis(i);
    fflowi_simplex_gradients(&s, normals);
    for (int i = 0; i <= dim; ++i)
        if (count < dim && well->weights[i] <= slack * fflowi_norm(normals[i]))
            normals[count++] = fflowi_scale(1 / sqrt(fflowi_quadratic(&k, normals[i])), normals[i]);
    for (int i = 1; i < count; ++i)
        for (int j = 0; j < i; ++j)
            angles +=
                acos(fflowi_max(
                    -1, fflowi_min(1, -fflowi_dot(normals[i], fflowi_apply(&k, normals[j]))))) /
                FFLOWI_PI;
    double share = count < 2 ? 1 - 0.5 * count : count == 2 ? angles / 2 : (angles - 1) / 4;
    return fflowi_max(share, 1e-12) * mean *
           pow(fflowi_dot(k.row[0], fflowi_cross(k.row[1], k.row[2])), 1.0 / dim);
}

/* A well on a face, edge or vertex is shared by the cells there. For P1 that matters only on a
 * fault, so the smallest build goes by the cells' K alone. */
static fflow_status fflowi_lay_well(fflow_context *ctx, const fflow_locator *locator,
                                    const fflow_well *well, int index, fflowi_model *model)
{
    int dim = model->mesh->dim, first = model->injection_count;
    fflowi_vec x = fflowi_vec_load(dim, well->at);
    fflowi_search search = fflowi_search_near(x, locator->slack);
    bool is_on_fault = false;
    double distance, intake = 0;
    if (!model->injections)
        model->injections = FFLOWI_NEW_RAW(ctx, model, fflowi_injection, 1);
    FFLOWI_NEED(model->injections);
    for (int cell; (cell = fflowi_locate_next(locator, &search, x, &distance)) >= 0;) {
        FFLOWI_GROW(ctx, model->injections, fflowi_injection, model->injection_count + 1);
        fflowi_injection *injection = &model->injections[model->injection_count++];
        fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
        injection->well = index;
        injection->cell = cell;
        fflowi_simplex_weights(&s, x, injection->weights);
        intake += injection->rate = FFLOWI_HAS(MESHER) || FFLOWI_HAS(MIXED) || FFLOWI_HAS(PUBLISHED)
                                        ? fflowi_well_intake(model, injection, locator->slack)
                                        : fflowi_mean_mobility(model, cell);
        for (int k = 0; k <= dim; ++k)
            is_on_fault |= model->is_fault[cell * (dim + 1) + k] && injection->weights[k] < 1e-9;
    }
    fflowi_title title = fflowi_title_of("well", well->name, index);
    if (model->injection_count == first)
        return FFLOWI_REJECT(ctx, well, "%s at %P is outside the domain, or in inactive rock",
                             title.text, dim, well->at);
    if (is_on_fault && !model->is_quiet)
        fflowi_warn(ctx, "%s is on a fault, so its rate is shared between the two sides",
                    title.text);
    for (int i = first; i < model->injection_count; ++i)
        model->injections[i].rate = well->rate * (model->injections[i].rate / intake);
    return FFLOW_OK;
}

/* A point source dissipates without bound. So for the bounds, a well is an even source in each cell
 * that held it before any refinement for accuracy. A list of them ends with well -1. */
typedef struct fflowi_holder {
    int well;
    fflowi_simplex cell;
} fflowi_holder;

/* Replaces a list, which may be NULL. Cells that still hold their well are kept. */
static fflow_status fflowi_find_well_cells(fflow_context *ctx, const void *owner,
                                           const fflow_problem *problem,
                                           const fflow_locator *locator, fflowi_holder **list)
{
    const fflowi_holder *old = *list;
    fflowi_holder *holders = FFLOWI_NEW_RAW(ctx, NULL, fflowi_holder, problem->well_count + 1);
    FFLOWI_NEED(holders);
    int count = 0;
    for (int w = 0; w < problem->well_count; ++w) {
        fflowi_vec x = fflowi_vec_load(locator->mesh->dim, problem->wells[w].at);
        fflowi_search search = fflowi_search_near(x, locator->slack);
        int first = count;
        bool is_kept = old && old->well == w;
        double distance;
        for (; old && old->well == w; holders[count++] = *old++) {
            FFLOWI_GROW(ctx, holders, fflowi_holder, count + 2);
            is_kept &= fflowi_distance_outside(&old->cell, x) <= locator->slack;
        }
        count = is_kept ? count : first;
        for (int cell;
             !is_kept && (cell = fflowi_locate_next(locator, &search, x, &distance)) >= 0;) {
            FFLOWI_GROW(ctx, holders, fflowi_holder, count + 2);
            holders[count].well = w;
            holders[count++].cell = fflowi_cell_simplex(locator->mesh, cell);
        }
    }
    holders[count].well = -1;
    fflow_free(ctx, *list);
    fflowi_adopt(owner, *list = holders);
    return FFLOW_OK;
}

/* Turns each injection into a source in the holder around its cell, or failing that, in its cell.
 */
static fflow_status fflowi_spread_wells(fflow_context *ctx, const fflow_locator *locator,
                                        const fflowi_holder *holders, fflowi_model *model)
{
    for (int i = 0; i < model->injection_count; ++i) {
        const fflowi_injection *well = &model->injections[i];
        fflowi_simplex holder = fflowi_cell_simplex(model->mesh, well->cell);
        fflowi_vec centre = fflowi_simplex_centre(&holder);
        double weights[FFLOWI_MAX_CORNERS], volume = 0;
        FFLOWI_TRY(fflowi_require_sources(ctx, model));
        model->is_sampled = true;
        while (holders->well >= 0 && holders->well < well->well)
            ++holders;
        for (const fflowi_holder *h = holders; h->well == well->well; ++h)
            if (fflowi_simplex_weights(&h->cell, centre, weights) > 0)
                holder = h->cell;
        for (int pass = 0; pass < 2; ++pass) {
            fflowi_search search = fflowi_search_in(fflowi_simplex_span(&holder));
            for (int cell; (cell = fflowi_search_next(locator->tree, &search)) >= 0;) {
                if (cell != well->cell &&
                    fflowi_simplex_weights(&holder, fflowi_cell_centre(model->mesh, cell),
                                           weights) <= 0)
                    continue;
                if (pass == 0)
                    volume += fflowi_cell_measure(model->mesh, cell);
                else
                    model->sources[cell] +=
                        well->rate * fflowi_cell_measure(model->mesh, cell) / volume;
            }
        }
    }
    model->injection_count = 0;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_WELLS_H */

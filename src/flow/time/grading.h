/* From the fronts to cell sizes that a mesh can afford. */
#ifndef FFLOW_FLOW_TIME_GRADING_H
#define FFLOW_FLOW_TIME_GRADING_H

#include "fronts.h"

/* A height of cells for fronts that cross the layers, at least a quarter of their mean height, and
 * for the screens; or 0 if they are thin enough. */
static double fflowi_split_layers(fflowi_survey *s)
{
    const fflow_mesh *mesh = s->model->mesh;
    double mean = 0, height = DBL_MAX;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflowi_simplex simplex = fflowi_cell_simplex(mesh, cell);
        fflowi_vec gradients[FFLOWI_MAX_CORNERS];
        double volume = fflowi_simplex_gradients(&simplex, gradients), steepest = 0,
               wanted = 0.3 * sqrt(fflowi_diffusivity(s->model, cell, fflowi_axis(2))) *
                        sqrt(s->youngest);
        for (int k = 0; k < 4; ++k)
            steepest = fflowi_max(steepest, fabs(gradients[k].at[2]));
        mean += volume / mesh->measure / steepest;
        height = wanted * steepest < 1 ? fflowi_min(height, wanted) : height;
    }
    height = fflowi_max(height, 1.001 * mean / 4);
    if (s->shortest_screen / 4 < mean)
        height = fflowi_min(height, fflowi_max(1.001 * s->shortest_screen / 4, s->thickness / 24));
    if (height == DBL_MAX)
        return 0;
    s->column *= ceil(mean / height);
    return height;
}

/* About how many cells a set takes, with sizes of `gentle` times a distance and at least `size`. */
static double fflowi_front_cells(const fflowi_survey *s, const fflowi_focus *focus, double fraction)
{
    const fflowi_pieces *set = focus->pieces;
    double g = focus->gentle, count = 0,
           reach = fflowi_min(focus->reach, fflowi_box_diagonal(&s->model->mesh->extent) / 2);
    for (const fflowi_piece *p = set->items; p < set->items + set->count; ++p) {
        double h = fflowi_max(focus->size, fraction * g * p->cell_size),
               span = p->count == 1 ? 0 : fflowi_max(p->width / h - 0.5, 0);
        if (p->count == 1)
            count += (set->dim == 3 ? 360 / g : 18) / (g * g) * log(1 + reach * g / h) *
                     (set->dim > 1) / (1 + h / reach);
        else
            count += (p->count == 3 ? 15 * span : set->dim == 3 ? 100 / g : 4) * span / g;
    }
    /* In plan, each boundary face has a copy for each of its column's. */
    return count * (set->dim == s->model->mesh->dim ? 1 : set->items->count == 1 ? s->column : 1.5);
}

/* Makes a set a focus that keeps to its budget: first by steeper grading, then by larger cells. */
static fflow_status fflowi_fit_front(const fflowi_survey *s, fflowi_front_kind kind,
                                     fflowi_pieces *set, fflowi_focus *focus)
{
    /* By kind, and for 1D, 2D and 3D: */
    static const double gradings[3][3] = {{0.03, 0.08, 0.14}, {0.03, 0.15, 0.25}, {0.1, 0.3, 0.5}};
    static const double budgets[3][3] = {{1, 6e4, 1.5e5}, {1, 4e4, 1e5}, {1, 2e4, 4e4}};
    const fflow_box *extent = &s->model->mesh->extent;
    double diagonal = fflowi_box_diagonal(extent), fraction = kind == FFLOWI_AT_WELLS ? 0.25 : 1,
           last = s->options->times[s->options->time_count - 1], narrowest = diagonal;
    fflowi_focus fitted = {set, 1e-8 * diagonal + 1e3 * fflowi_box_resolution(extent),
                           gradings[kind][set->dim - 1],
                           fflowi_min(4 * sqrt(s->fastest) * sqrt(last), diagonal)};
    double budget = budgets[kind][extent->dim - 1];
    budget = s->ctx->limits.cells > 0 ? fflowi_min(budget, s->ctx->limits.cells / 8.0 + 1) : budget;
    while (fflowi_front_cells(s, &fitted, fraction) > budget && fitted.size < diagonal)
        if (fitted.gentle < FFLOWI_GRADING(set->dim))
            fitted.gentle = fflowi_min(1.1 * fitted.gentle, FFLOWI_GRADING(set->dim));
        else
            fitted.size *= 1.2;
    for (fflowi_piece *p = set->items; p < set->items + set->count; ++p)
        narrowest = fflowi_min(narrowest, p->cell_size *= fraction * fitted.gentle);
    fitted.size = fflowi_max(fitted.size, narrowest);
    *focus = fitted;
    fflow_box box = *extent;
    box.dim = set->dim;
    return fflowi_pieces_index(s->ctx, set, &box);
}

/* Fills wishes whose pieces are scratch, from a first look at the problem on its usual mesh.
 * May set the *height of the cells in columns. */
static fflow_status fflowi_wish_for_fronts(fflow_context *ctx, const fflow_problem *problem,
                                           const fflow_transient_options *options,
                                           fflowi_wishes *wishes, double *height)
{
    fflowi_survey s;
    FFLOWI_CLEAR(s);
    s.ctx = ctx;
    s.problem = problem;
    s.options = options;
    s.youngest = s.shortest_screen = DBL_MAX;
    fflowi_muting muting = fflowi_mute(ctx, true);
    FFLOWI_TRY(fflowi_unmute(ctx, muting, fflowi_survey_fronts(&s)));
    wishes->keeps_columns = s.shortest_screen < DBL_MAX;
    if (s.column > 0 && *height == 0 && s.crosses_layers &&
        (problem->horizon_count > 0 || s.is_very_flat || wishes->keeps_columns))
        *height = fflowi_split_layers(&s);
    for (int i = 0; i < FFLOWI_MAX_WISHES; ++i)
        if (s.sets[i])
            FFLOWI_TRY(fflowi_fit_front(&s, (fflowi_front_kind)(i / 2), s.sets[i],
                                        &wishes->foci[wishes->count++]));
    fflow_free(ctx, (void *)s.model);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TIME_GRADING_H */

/* The state at time 0: the steady flow with the wells shut, or rest at one pressure. */
#ifndef FFLOW_FLOW_TIME_INITIAL_H
#define FFLOW_FLOW_TIME_INITIAL_H

#include "../method.h"
#include "capacity.h"

/* Warnings that would come twice are muted. */
typedef struct fflowi_muting {
    void (*warn)(void *user, const char *message);
    int count;
} fflowi_muting;

static fflowi_muting fflowi_mute(fflow_context *ctx, bool is_muted)
{
    fflowi_muting muting = {ctx->warn, is_muted ? ctx->warning_count : -1};
    ctx->warn = is_muted ? NULL : ctx->warn;
    return muting;
}

static fflow_status fflowi_unmute(fflow_context *ctx, fflowi_muting muting, fflow_status status)
{
    ctx->warn = muting.warn;
    ctx->warning_count = muting.count < 0 ? ctx->warning_count : muting.count;
    return status;
}

/* A problem whose wells, a scratch copy, all have one rate. Those at a pressure stay so unless the
 * rate is 0. */
static fflow_status fflowi_with_rate(fflow_context *ctx, const fflow_problem *problem, double rate,
                                     fflow_problem *copy)
{
    fflow_well *wells = FFLOWI_NEW_RAW(ctx, NULL, fflow_well, problem->well_count);
    FFLOWI_NEED(wells);
    *copy = *problem;
    copy->wells = wells;
    for (int w = 0; w < problem->well_count; ++w) {
        wells[w] = problem->wells[w];
        if (rate == 0) {
            wells[w].control = FFLOW_AT_RATE;
            wells[w].pressure = 0;
        }
        wells[w].rate = wells[w].control == FFLOW_AT_RATE ? rate : 0;
    }
    return FFLOW_OK;
}

/* Passes on a status from such a copy, and points an error at the caller's well. */
static fflow_status fflowi_blame_original(fflow_context *ctx, const fflow_problem *problem,
                                          const fflow_problem *copy, fflow_status status)
{
    for (int w = 0; w < problem->well_count; ++w)
        if (ctx->error.subject == &copy->wells[w])
            ctx->error.subject = &problem->wells[w];
    return status;
}

/* Adds to the unknowns in each island the level that a solution would give it. */
static fflow_status fflowi_level_islands(fflow_context *ctx, fflowi_unknowns *u)
{
    const fflowi_space *space = &u->eq->space;
    fflowi_flow flow;
    FFLOWI_TRY(fflowi_flow_create(ctx, u, &flow));
    int *sets = fflowi_sets_create(ctx, NULL, space->count);
    double *levels = FFLOWI_NEW(ctx, sets, double, space->count);
    FFLOWI_NEED(sets && levels);
    for (int i = 0; i < fflowi_link_count(space); ++i) {
        const fflowi_link *link = &space->extras->links[i];
        if (link->ahead >= 0 && link->conductance != 0)
            fflowi_sets_join(sets, link->behind, link->ahead);
    }
    for (int cell = 0; cell < space->mesh->cell_count; ++cell) {
        fflowi_basis basis;
        fflowi_cell_basis(space, cell, &basis);
        for (int m = 0; m < basis.count; ++m)
            levels[fflowi_sets_root(sets, basis.unknowns[m])] = fflowi_level_of(&flow, cell);
    }
    for (int i = 0; i < space->free_count; ++i) {
        double level = levels[fflowi_sets_root(sets, i)];
        if (fflowi_rest_of(u))
            FFLOWI_IF(MULTIGRID, fflowi_add_exactly(&u->x[i], &u->rest[i], level), (void)0);
        else
            u->x[i] += level;
    }
    return FFLOW_OK;
}

static fflow_status fflowi_solve_shut_in(fflow_context *ctx, const fflow_problem *shut,
                                         fflowi_discretisation *d)
{
    FFLOWI_TRY(fflowi_discretise(ctx, shut, d));
    FFLOWI_TRY(fflowi_assemble(ctx, shut, d));
    FFLOWI_TRY(fflowi_solve_unknowns(ctx, d, &shut->options));
    return d->model->island_count > 0 ? fflowi_level_islands(ctx, d->unknowns) : FFLOW_OK;
}

/* Lays the problem with its wells at unit rates, and with storage in place of anchors. */
static fflow_status fflowi_lay_open(fflow_context *ctx, const fflow_problem *problem,
                                    fflowi_discretisation *d)
{
    fflow_problem open;
    FFLOWI_TRY(fflowi_with_rate(ctx, problem, 1, &open));
    if (!d->model)
        FFLOWI_NEED(d->model = FFLOWI_NEW(ctx, d, fflowi_model, 1));
    d->model->is_always_connected = true; /* so that the next has no anchors */
    d->are_cells_assembled = false;
    fflowi_muting muting = fflowi_mute(ctx, d->eq != NULL);
    fflow_status status = fflowi_unmute(ctx, muting, fflowi_discretise(ctx, &open, d));
    FFLOWI_TRY(fflowi_blame_original(ctx, problem, &open, status));
    FFLOWI_TRY(fflowi_lay_storage(ctx, problem, d->model));
    return fflowi_check_islands_store(ctx, d->model);
}

static fflow_status fflowi_start_steady(fflow_context *ctx, const fflow_problem *problem,
                                        fflowi_discretisation *d)
{
    fflow_problem shut;
    FFLOWI_TRY(fflowi_with_rate(ctx, problem, 0, &shut));
    fflow_status status = fflowi_solve_shut_in(ctx, &shut, d);
    if (status == FFLOW_SINGULAR) {
        fflow_error cause = ctx->error;
        return FFLOWI_FAIL(ctx, FFLOW_SINGULAR, "%s; start from an initial pressure instead",
                           cause.message);
    }
    FFLOWI_TRY(fflowi_blame_original(ctx, problem, &shut, status));
    double datum = d->model->datum;
    FFLOWI_TRY(fflowi_lay_open(ctx, problem, d));
    d->model->datum = datum;
    /* A bore that will be held starts from its pressure when shut. */
    const fflowi_extras *extras = d->eq->space.extras;
    fflowi_unknowns *u = d->unknowns;
    for (int b = 0; FFLOWI_HAS(WELLS) && b < d->model->bore_count; ++b) {
        u->x[extras->first_held + b] = u->x[extras->first + b];
        if (fflowi_rest_of(u))
            u->rest[extras->first_held + b] = u->rest[extras->first + b];
    }
    return FFLOW_OK;
}

/* The potential of FFLOW_FROM_PRESSURE. */
static double fflowi_resting_potential(const fflowi_model *model, double pressure)
{
    return pressure - fflowi_static_pressure(model, fflowi_vec_of(0, 0, 0));
}

/* A conduit that nothing reaches has a level of its own. */
static fflow_status fflowi_start_at_rest(fflow_context *ctx, const fflow_problem *problem,
                                         double pressure, fflowi_discretisation *d)
{
    FFLOWI_TRY(fflowi_lay_open(ctx, problem, d));
    FFLOWI_TRY(fflowi_equations_load(ctx, d->eq, FFLOWI_BY_SOURCES));
    FFLOWI_NEED(d->unknowns = fflowi_unknowns_create(ctx, d->eq));
    fflowi_adopt(d, d->unknowns);
    for (int i = 0; i < d->eq->space.count; ++i)
        d->unknowns->x[i] = fflowi_resting_potential(d->model, pressure);
#if FFLOWI_HAS(CONDUITS)
    const fflowi_conduits *c = d->model->conduits;
    int dim = d->model->mesh->dim;
    for (int slot = 0; c && slot < c->count * dim; ++slot)
        if (fflowi_is_adrift(&c->networks[c->faces[slot / dim].network]))
            d->unknowns->x[d->eq->space.extras->conduits[slot]] = 0;
#endif
    return FFLOW_OK;
}

/* Takes from the model's conditions what the initial state accounts for. */
static void fflowi_subtract_initial(const fflow_transient_options *options, fflowi_model *model)
{
    double potential = fflowi_resting_potential(model, options->initial_pressure),
           rounding = 16 * DBL_EPSILON *
                      (fabs(options->initial_pressure) + fabs(model->datum) +
                       fflowi_norm(model->weight) *
                           (fflowi_norm(fflowi_vec_load(3, model->mesh->extent.lower)) +
                            fflowi_box_diagonal(&model->mesh->extent)));
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; k < model->mesh->dim; ++k) {
            double *value = &model->conditions[i].values[k];
            if (options->initial == FFLOW_FROM_STEADY)
                *value = 0;
            else if (model->conditions[i].kind != FFLOW_INFLOW)
                *value = fabs(*value - potential) > rounding ? *value - potential : 0;
        }
}

#endif /* FFLOW_FLOW_TIME_INITIAL_H */

/* The equations are linear, so the flow is its initial state plus a change that starts from 0.
 * Only the change is stepped, and a small drawdown keeps its digits in a strong regional flow.
 *
 * In a model of the change, conditions, sources and wells are what they now are, less what the
 * initial state accounts for. */
#ifndef FFLOW_FLOW_TIME_CHANGE_H
#define FFLOW_FLOW_TIME_CHANGE_H

#include "initial.h"
#include "schedule.h"
#include "stepper.h"

/* A boundary or a well. */
typedef struct fflowi_driver {
    double value, rest; /* in the model now; and at first, when it drove no change */
    double largest;     /* of the differences between them so far */
    double shift;       /* of the value, at the last change */
} fflowi_driver;

typedef struct fflowi_change {
    fflowi_discretisation *d;     /* of the change; its unknowns are the initial state */
    const double *steady_sources; /* [cells] that the initial state accounts for, or NULL */
    fflowi_driver *drivers;
    double *well_shares;    /* [injections] of their wells' rates */
    double lowest, highest; /* what the maximum principle allows the change to be */
    bool is_loaded;
} fflowi_change;

static fflow_status fflowi_start_drivers(fflow_context *ctx, const fflow_problem *problem,
                                         fflowi_change *c)
{
    const fflowi_model *model = c->d->model;
    c->drivers = FFLOWI_NEW(ctx, c->d, fflowi_driver, fflowi_driver_count(problem));
    c->well_shares = FFLOWI_NEW_RAW(ctx, c->d, double, model->injection_count);
    FFLOWI_NEED(c->drivers && c->well_shares);
    for (int b = 0; b < problem->boundary_count; ++b)
        c->drivers[b].value = c->drivers[b].rest = problem->boundaries[b].value;
    for (int i = 0; i < model->injection_count; ++i) {
        c->well_shares[i] = model->injections[i].rate;
        model->injections[i].rate = 0;
    }
#if FFLOWI_HAS(WELLS)
    for (int b = 0; b < model->bore_count; ++b) {
        fflowi_bore *bore = &model->bores->items[b];
        fflowi_driver *driver = &c->drivers[problem->boundary_count + bore->well];
        if (bore->is_held)
            driver->value = driver->rest = c->d->unknowns->x[c->d->eq->space.extras->first + b] +
                                           fflowi_static_pressure(model, bore->first);
        bore->value = 0;
    }
#endif
    return FFLOW_OK;
}

/* Gives c->d, which has its geometry, the initial state and the assembled model of the change. */
static fflow_status fflowi_change_start(fflow_context *ctx, const fflow_problem *problem,
                                        const fflow_transient_options *options, fflowi_change *c)
{
    fflowi_discretisation *d = c->d;
    if (options->initial == FFLOW_FROM_STEADY) {
        FFLOWI_TRY(fflowi_start_steady(ctx, problem, d));
        c->steady_sources = d->model->sources;
        d->model->sources = NULL;
    } else {
        FFLOWI_TRY(fflowi_start_at_rest(ctx, problem, options->initial_pressure, d));
    }
    fflowi_subtract_initial(options, d->model);
    FFLOWI_TRY(fflowi_start_drivers(ctx, problem, c));
    return fflowi_assemble_once(ctx, d->eq);
}

/* A given potential widens the range of the change to itself, and a rate without bound. */
static void fflowi_widen_range(fflowi_change *c, fflow_boundary_kind kind, double value)
{
    double reach = kind != FFLOW_INFLOW || value == 0 ? value : value > 0 ? DBL_MAX : -DBL_MAX;
    c->lowest = fflowi_min(c->lowest, reach);
    c->highest = fflowi_max(c->highest, reach);
}

static void fflowi_find_range(fflowi_change *c)
{
    const fflowi_model *model = c->d->model;
    const fflowi_space *space = &c->d->eq->space;
    for (int i = 0; i < model->condition_count; ++i)
        for (int k = 0; k < model->mesh->dim; ++k)
            fflowi_widen_range(c, model->conditions[i].kind, model->conditions[i].values[k]);
    for (int i = 0; i < model->injection_count; ++i)
        fflowi_widen_range(c, FFLOW_INFLOW, model->injections[i].rate);
    for (int cell = 0; model->sources && cell < model->mesh->cell_count; ++cell)
        fflowi_widen_range(c, FFLOW_INFLOW, model->sources[cell]);
    for (int i = 0; i < fflowi_terminal_count(space); ++i)
        fflowi_widen_range(c, space->extras->terminals[i].kind, space->extras->terminals[i].value);
}

/* Puts the drivers' new values into the model. */
static void fflowi_shift_model(const fflowi_change *c)
{
    const fflowi_model *model = c->d->model;
    const fflowi_driver *wells = c->drivers + model->boundary_count;
    for (int i = 0; i < model->condition_count; ++i) {
        fflowi_condition *condition = &model->conditions[i];
        for (int k = 0; k < model->mesh->dim; ++k)
            condition->values[k] += c->drivers[condition->boundary].shift *
                                    (condition->kind == FFLOW_INFLOW ? condition->area : 1);
    }
    for (int i = 0; i < model->injection_count; ++i)
        model->injections[i].rate = c->well_shares[i] * wells[model->injections[i].well].value;
#if FFLOWI_HAS(WELLS)
    for (int b = 0; b < model->bore_count; ++b) {
        fflowi_bore *bore = &model->bores->items[b];
        bore->value = wells[bore->well].value - wells[bore->well].rest;
    }
#endif
}

/* Loads the equations with the values that hold from now on, if they are new. */
static fflow_status fflowi_follow_schedules(fflow_context *ctx, const fflow_problem *problem,
                                            fflowi_change *c, fflowi_stepper *s)
{
    fflowi_equations *eq = c->d->eq;
    for (int i = 0; i < fflowi_driver_count(problem); ++i) {
        fflowi_driver *driver = &c->drivers[i];
        double value = fflowi_value_from(fflowi_timetable_of(problem, i), s->time);
        if (i < problem->boundary_count && fflowi_field_is_set(&problem->boundaries[i].value_field))
            value = driver->value;
        driver->shift = value - driver->value;
        driver->value = value;
        driver->largest = fflowi_max(driver->largest, fabs(value - driver->rest));
        if (driver->shift != 0) {
            fflowi_note_change(s, fabs(driver->shift) / driver->largest);
            c->is_loaded = false;
        }
    }
    if (c->is_loaded)
        return FFLOW_OK;
    fflowi_shift_model(c);
    FFLOWI_TRY(fflowi_link_extras(ctx, eq->model, &eq->space));
    FFLOWI_TRY(fflowi_equations_load(ctx, eq, FFLOWI_BY_BOTH));
    fflowi_find_range(c);
    /* What a fixed unknown stores, it takes from its boundary at once. */
    for (int i = eq->space.free_count; i < eq->space.count; ++i) {
        double value = eq->fixed_values[i - eq->space.free_count],
               volume = s->lumps[i] * (value - s->y[i]);
        s->entered += volume;
        s->moved += fabs(volume);
        s->y[i] = value;
    }
    c->is_loaded = true;
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TIME_CHANGE_H */

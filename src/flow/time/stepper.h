/* Time steps for M y' + A y = g, with M the lumped storage, and g constant between changes.
 *
 * The scheme is Alexander's (1977), of second order and L-stable. With B = A + M / (gamma h),
 *
 *     B d1 = g - A y,    y* = y + d1 (1 - gamma) / gamma,    B d2 = g - A y*,    y = y* + d2.
 *
 * Here it gives the same steps as TR-BDF2, but needs no y' to start from, so M may be singular. */
#ifndef FFLOW_FLOW_TIME_STEPPER_H
#define FFLOW_FLOW_TIME_STEPPER_H

#include "../linear/linear.h"

#define FFLOWI_GAMMA 0.29289321881345248 /* 1 - 1 / sqrt(2) */
#define FFLOWI_STALE_STEP 3   /* a preconditioner serves steps within this factor of its own */
#define FFLOWI_VERY_LONG 1e11 /* cell times: in such a step, B's diagonal rounds M away */
#define FFLOWI_MAX_GROWTH 1e4 /* from step to step, or rounding could move a pulse's volume */
#define FFLOWI_CHANGE_CLASSES 12

typedef struct fflowi_stepper {
    const fflowi_equations *eq; /* its matrix is B, but its row sums stay those of A */
    fflowi_linear_solver linear;
    double tolerance, linear_tolerance;
    double *y, *slope, *lumps; /* [all unknowns] y, y' and M */
    double *diagonal;          /* [free] of A */
    double cell_time;          /* about how long a cell takes to follow its neighbours */
    double built_rate;         /* the 1 / (gamma h) of the preconditioner */
    /* When g last changed by about 4^-k of its size; negative if it never has. */
    double change_times[FFLOWI_CHANGE_CLASSES];
    double time, last_change, last_step;
    double entered, moved; /* volumes: the net inflow, and what has come in or gone out */
    int step_count;
    bool balances_parts; /* in every step */
} fflowi_stepper;

/* Starts from y = 0, for equations that were assembled with a storage rate of 0. */
static fflow_status fflowi_stepper_start(fflow_context *ctx, const void *owner,
                                         const fflowi_equations *eq, const fflow_options *options,
                                         double tolerance, fflowi_stepper *s)
{
    int count = eq->space.count;
    s->eq = eq;
    s->linear = fflowi_linear_solver_of(owner, eq, eq->matrix, options);
    s->tolerance = tolerance;
    s->linear_tolerance =
        fflowi_min(0.1 * tolerance, options->tolerance > 0 ? options->tolerance : 1);
    FFLOWI_NEED(s->y = FFLOWI_NEW(ctx, owner, double, 4 * (size_t)count));
    s->slope = FFLOWI_ROW(s->y, 1, count);
    s->lumps = FFLOWI_ROW(s->y, 2, count);
    s->diagonal = FFLOWI_ROW(s->y, 3, count);
    fflowi_lump_storage(eq->model, &eq->space, s->lumps);
    double storage = DBL_MIN, conductance = 0;
    for (int row = 0; row < eq->space.free_count; ++row) {
        conductance += s->diagonal[row] = fflowi_csr_diagonal(eq->matrix, row);
        storage += s->lumps[row];
    }
    s->cell_time = fflowi_min(storage / (conductance + DBL_MIN), 1e100);
    /* Where there is no storage, nothing but a tight fault or tight rock may hold a part. */
    bool may_float = eq->model->conduits;
    for (int cell = 0; cell < eq->space.mesh->cell_count; ++cell)
        may_float |= eq->model->storage->cells[cell] == 0;
    s->balances_parts = may_float && fflowi_spread(eq->model) > 1e3 * FFLOWI_WIDE_SPREAD;
    for (int k = 0; k < FFLOWI_CHANGE_CLASSES; ++k)
        s->change_times[k] = -1;
    return FFLOW_OK;
}

/* Notes that g changes now, by this share of its size. */
static void fflowi_note_change(fflowi_stepper *s, double share)
{
    int k = 0;
    while (k + 1 < FFLOWI_CHANGE_CLASSES && share <= ldexp(0.25, -2 * k))
        ++k;
    s->change_times[k] = s->last_change = s->time;
}

/* A change in g sets off modes exp(-lambda t). After n equal steps, whatever lambda is, the error
 * in one is at most 0.06 / (n - 0.75)^2 of its size. So the step that meets the tolerance at
 * `target` is known beforehand, and none is ever rejected. */
static double fflowi_longest_step(const fflowi_stepper *s, double target)
{
    double longest = target;
    for (int k = 0; k < FFLOWI_CHANGE_CLASSES; ++k)
        if (s->change_times[k] >= 0)
            longest = fflowi_min(longest, (target - s->change_times[k]) /
                                              (0.75 + ldexp(sqrt(0.06 / s->tolerance), -k)));
    return longest;
}

/* Makes the matrix B for a step h. */
static void fflowi_set_step(fflow_context *ctx, fflowi_stepper *s, double h)
{
    const fflowi_equations *eq = s->eq;
    double rate = eq->model->storage->rate = 1 / (FFLOWI_GAMMA * h);
    for (int row = 0; row < eq->space.free_count; ++row)
        eq->matrix->values[fflowi_csr_place(eq->matrix, eq->stride, row, row)] =
            s->diagonal[row] + rate * s->lumps[row];
    if (fflowi_max(rate / s->built_rate, s->built_rate / rate) > FFLOWI_STALE_STEP)
        fflowi_drop_preconditioner(ctx, &s->linear);
    if (!s->linear.preconditioner)
        s->built_rate = rate;
}

/* The volume rate that enters at y + d. Adds the sizes of its terms to *gross. */
static double fflowi_net_inflow(const fflowi_equations *eq, const double *y, const double *d,
                                double *gross)
{
    double net = 0;
    for (int i = 0; i < eq->space.free_count; ++i) {
        double inflow = eq->rhs[i] - eq->row_sums[i] * (y[i] + d[i]);
        net += inflow;
        *gross += fabs(inflow);
    }
    return net;
}

/* Makes a stage store exactly what enters, however loosely it was solved. The little that is
 * missing goes where d is large, or if d is only rounding, everywhere. */
static void fflowi_conserve_volume(const fflowi_stepper *s, const double *y, double *d)
{
    const fflowi_equations *eq = s->eq;
    double gross = 0, missing = fflowi_net_inflow(eq, y, d, &gross), weighted = 0, plain = 0;
    for (int i = 0; i < eq->space.free_count; ++i) {
        double storage = eq->model->storage->rate * s->lumps[i];
        missing -= storage * d[i];
        plain += storage + eq->row_sums[i];
        weighted += (storage + eq->row_sums[i]) * fabs(d[i]);
    }
    bool is_local = fabs(missing) < 0.01 * weighted;
    for (int i = 0; i < eq->space.free_count; ++i)
        d[i] += is_local ? missing / weighted * fabs(d[i]) : missing / plain;
}

#if FFLOWI_HAS(MULTIGRID)
/* Solves B x = b with a balance for each compartment. Returns FFLOW_UNSUPPORTED if there is only
 * one, and it is well held. */
static fflow_status fflowi_solve_step_in_parts(fflow_context *ctx, fflowi_stepper *s,
                                               const double *b, double *x, double tolerance)
{
    fflowi_mark mark = fflowi_mark_scratch(ctx);
    fflowi_equations undriven = *s->eq;
    undriven.drive = FFLOWI_BY_SOURCES;
    fflowi_unknowns *u = fflowi_unknowns_create(ctx, &undriven);
    FFLOWI_NEED(u);
    FFLOWI_ZERO(u->x, undriven.space.count);
    s->linear.options.tolerance = tolerance;
    FFLOWI_TRY(fflowi_solve_in_parts(ctx, &s->linear, u, b, b));
    FFLOWI_COPY(x, u->x, undriven.space.free_count);
    bool is_solved = u->rest != NULL;
    fflowi_release(ctx, mark);
    return is_solved ? FFLOW_OK : FFLOW_UNSUPPORTED;
}
#endif

/* Solves B x = b for the step that was last set. Once rounding has stopped that short, compartments
 * are balanced; and if there are none, the tolerance in time will do. */
static fflow_status fflowi_solve_step(fflow_context *ctx, fflowi_stepper *s, const double *b,
                                      double *x, double tolerance)
{
    bool is_very_long = s->eq->model->storage->rate * s->cell_time * FFLOWI_VERY_LONG < 1;
    for (;; s->balances_parts = true) {
        fflow_status status = FFLOW_UNSUPPORTED;
        if (is_very_long || s->balances_parts)
            status =
                FFLOWI_IF(MULTIGRID, fflowi_solve_step_in_parts(ctx, s, b, x, tolerance), status);
        if (status != FFLOW_UNSUPPORTED)
            return status;
        FFLOWI_ZERO(x, s->eq->space.free_count);
        status = fflowi_solve_system(ctx, &s->linear, b, x, tolerance, true);
        if (status != FFLOW_NOT_CONVERGED && status != FFLOW_SINGULAR)
            return status;
        if (s->balances_parts)
            return status == FFLOW_NOT_CONVERGED && s->linear.residual < s->tolerance ? FFLOW_OK
                                                                                      : status;
    }
}

/* Solves B d = g - A y from the guess in d, with work[2 * free]. Even a good guess is improved, for
 * the residual hardly shows an error in tight rock. */
static fflow_status fflowi_solve_stage(fflow_context *ctx, fflowi_stepper *s, const double *y,
                                       double *d, double tolerance, double *work)
{
    int n = s->eq->space.free_count;
    double *b = work, *r = work + n;
    fflowi_balance at_y = {s->eq, s->eq->rhs, y, b}, of_guess = {s->eq, b, d, r};
    double size = sqrt(fflowi_run(fflowi_balanced_residual, &at_y, n));
    fflowi_run(fflowi_balanced_residual, &of_guess, n);
    for (int i = 0; i < n; ++i)
        r[i] -= s->eq->model->storage->rate * s->lumps[i] * d[i];
    double left = fflowi_length(n, r);
    if (!(left < size)) {
        FFLOWI_ZERO(d, n);
        FFLOWI_COPY(r, b, n);
        left = size;
    }
    tolerance = fflowi_min(left > 0 ? tolerance * size / left : 1, 0.03) *
                (fflowi_uses_multigrid(&s->linear) ? 1 : 0.01);
    FFLOWI_TRY(fflowi_solve_step(ctx, s, r, b, fflowi_max(tolerance, 1e-9)));
    s->linear.residual *= size > 0 ? left / size : 0;
    fflowi_combine(n, 1, b, 1, d);
    fflowi_conserve_volume(s, y, d);
    return FFLOW_OK;
}

/* Steps to `end`. If that fails, the state is as before. */
static fflow_status fflowi_take_step(fflow_context *ctx, fflowi_stepper *s, double end)
{
    int n = s->eq->space.free_count;
    double h = end - s->time, stretch = (1 - FFLOWI_GAMMA) / FFLOWI_GAMMA, gross = 0;
    fflowi_set_step(ctx, s, h);
    double *d = FFLOWI_NEW_RAW(ctx, NULL, double, 4 * (size_t)n);
    FFLOWI_NEED(d);
    double *middle = d + n, *work = middle + n;
    /* After a change, the residual is mostly the stiffest rows'. After a shorter step, it is mostly
     * of flows that will soon end. */
    double tolerance = s->linear_tolerance * (s->last_change == s->time ? 1e-4
                                              : 3 * s->last_step < h    ? 3 * s->last_step / h
                                                                        : 1);

    for (int i = 0; i < n; ++i)
        d[i] = FFLOWI_GAMMA * h * s->slope[i];
    FFLOWI_TRY(fflowi_solve_stage(ctx, s, s->y, d, tolerance, work));
    double inflow = (1 - FFLOWI_GAMMA) * fflowi_net_inflow(s->eq, s->y, d, &gross);

    for (int i = 0; i < n; ++i) {
        middle[i] = s->y[i] + stretch * d[i];
        d[i] += stretch * (d[i] - FFLOWI_GAMMA * h * s->slope[i]);
    }
    FFLOWI_TRY(fflowi_solve_stage(ctx, s, middle, d, tolerance, work));
    inflow += FFLOWI_GAMMA * fflowi_net_inflow(s->eq, middle, d, &gross);

    for (int i = 0; i < n; ++i) {
        s->y[i] = middle[i] + d[i];
        s->slope[i] = d[i] / (FFLOWI_GAMMA * h);
    }
    s->entered += h * inflow;
    s->moved += h * gross / 2;
    s->time = end;
    s->last_step = h;
    ++s->step_count;
    fflow_free(ctx, d);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TIME_STEPPER_H */

/* Solves equations until each of their parts balances, beside the flow through that part.
 *
 * Behind a seal 1e20 times tighter than the rock, that flow is in the 20th digit of the pressure.
 * So the unknowns are kept as x + rest, and every flow is a conductance times a difference. Each
 * round sets the parts' levels, and then CG corrects the parts that are still out of balance. */
#ifndef FFLOW_FLOW_BALANCE_H
#define FFLOW_FLOW_BALANCE_H

#include "../../sparse/cg.h"
#include "parts.h"

typedef struct fflowi_balancing {
    fflowi_parts *parts;
    const double *loads; /* [free] without the terms of any given potential; NULL for none */
    double *x, *rest, tolerance;
    double excess, imbalance; /* of the worst part: its residual over that allowed; over its flow */
    int worst_row;
} fflowi_balancing;

/* Knuth's two-sum. Being volatile, its steps outlast -ffast-math and wider registers. */
static inline void fflowi_add_exactly(double *high, double *low, double term)
{
    volatile double sum = *high + term, taken = sum - *high, kept = sum - taken;
    volatile double of_high = *high - kept, of_term = term - taken;
    *low += of_high + of_term;
    *high = sum;
}

static inline void fflowi_move_unknown(const fflowi_balancing *b, int row, double step)
{
    double low = 0;
    fflowi_add_exactly(&b->x[row], &b->rest[row], step);
    fflowi_add_exactly(&b->x[row], &low, b->rest[row]);
    b->rest[row] = low;
}

static inline void fflowi_enter_part(fflowi_part *part, double rate)
{
    fflowi_add_exactly(&part->net.high, &part->net.low, rate);
    part->flow += fabs(rate) / 2;
}

/* Fills r, and the parts' sums. What moves within a part does not enter its net inflow. */
static void fflowi_part_residuals(const fflowi_balancing *b, double *r)
{
    const fflowi_parts *p = b->parts;
    const fflow_csr *a = p->eq->matrix;
    const double *x = b->x, *rest = b->rest;
    for (fflowi_part *part = p->items; part < p->items + p->count; ++part) {
        part->net.high = part->load;
        part->flow = part->load_size / 2;
        part->net.low = part->squares = part->noise = 0;
    }
    FFLOWI_ZERO(r, a->row_count);
    for (const fflowi_tie *t = p->ties; t < p->ties + p->tie_count; ++t) {
        double rate = t->conductance * (fflowi_difference(t->value, x[t->row]) - rest[t->row]);
        r[t->row] += rate;
        fflowi_enter_part(&p->items[p->of[t->row]], rate);
    }
    for (int i = 0; i < a->row_count; ++i) {
        fflowi_part *part = &p->items[p->of[i]];
        double sum = r[i] + (b->loads ? b->loads[i] : 0), size = 0;
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k) {
            int j = a->columns[k];
            double rate = a->values[k] * (fflowi_difference(x[i], x[j]) + (rest[i] - rest[j]));
            sum += rate;
            size += fabs(rate) + fabs(a->values[k] * rest[j]);
            if (p->of[j] != p->of[i])
                fflowi_enter_part(part, rate);
        }
        r[i] = sum;
        part->squares += sum * sum;
        part->noise += size * size;
    }
}

/* Sets the levels, and judges what is left. Leaves in r what the next correction is to take out:
 * nothing in a part that is done, and no net inflow in any. Returns the whole residual's length. */
static double fflowi_judge_parts(fflowi_balancing *b, double *r, double b_length)
{
    const fflowi_parts *p = b->parts;
    int n = p->eq->space.free_count;
    double range = 0, squares = 0;
    fflowi_part_residuals(b, r);
    for (int j = 0; j < p->count; ++j)
        p->levels[j] = p->items[j].net.high + p->items[j].net.low;
    fflowi_factor_solve(&p->factor, p->levels);
    for (int i = 0; i < n; ++i) {
        fflowi_move_unknown(b, i, p->levels[p->of[i]]);
        range = fflowi_max(range, fabs(b->x[i]));
    }
    fflowi_part_residuals(b, r);
    b->excess = b->imbalance = 0;
    for (fflowi_part *part = p->items; part < p->items + p->count; ++part) {
        /* A part through which nothing flows is judged by the least that could. */
        double flow = part->flow + 1e-3 * p->weakest * range + DBL_MIN / b->tolerance;
        double net = fabs(part->net.high + part->net.low),
               noise = 4 * DBL_EPSILON * sqrt(part->noise);
        double allowed = b->tolerance * fflowi_min(10 * flow, b_length / sqrt(p->count));
        part->excess = fflowi_max(net / (b->tolerance * flow + noise),
                                  sqrt(part->squares) / (allowed + noise));
        if (!(part->excess <= b->excess)) {
            b->excess = part->excess;
            b->worst_row = part->anchor;
        }
        b->imbalance = fflowi_max(b->imbalance, fflowi_max(net, 0.01 * sqrt(part->squares)) / flow);
        squares += part->squares;
    }
    FFLOWI_ZERO(p->levels, p->count);
    for (int i = 0; i < n; ++i)
        p->levels[p->of[i]] += r[i] = p->items[p->of[i]].excess > 0.3 ? r[i] : 0;
    for (int j = 0; j < p->count; ++j)
        r[p->items[j].anchor] -= p->levels[j];
    return sqrt(squares);
}

/* q = A p, by differences. */
static double fflowi_multiply_differences(void *job, fflowi_chunk rows)
{
    const fflowi_cg_state *s = (const fflowi_cg_state *)job;
    const fflow_csr *a = s->k->matrix;
    for (int i = rows.begin; i < rows.end; ++i) {
        double sum = 0, own = s->p[i];
        for (int k = a->row_starts[i], end = a->row_starts[i + 1]; k < end; ++k)
            sum += a->values[k] * (s->p[a->columns[k]] - own);
        s->q[i] = sum;
    }
    return 0;
}

/* z = (M^-1 + Z E^-1 Z^T) r, where M is anchored. */
static void fflowi_precondition_parts(const fflowi_parts *p, const fflowi_krylov *k, double *z)
{
    fflowi_precondition(k, k->r, z);
    if (p->floating_count == 0)
        return;
    FFLOWI_ZERO(p->levels, p->count);
    for (int i = 0; i < k->matrix->row_count; ++i)
        p->levels[p->of[i]] += k->r[i];
    fflowi_factor_solve(&p->factor, p->levels);
    for (int i = 0; i < k->matrix->row_count; ++i)
        z[i] += p->levels[p->of[i]];
}

/* CG as in sparse/cg.h, until the error's energy r . z has fallen by factor^2. */
static fflow_status fflowi_correct_parts(fflow_context *ctx, const fflowi_balancing *b,
                                         fflowi_cg_state *s, fflowi_krylov *k, double factor)
{
    const fflowi_parts *p = b->parts;
    int n = k->matrix->row_count, deadline = k->iterations + 2 * k->patience;
    double curvature = 0, first = 0, milestone = 0;
    while (k->iterations < k->max_iterations && !k->has_given_up) {
        fflowi_precondition_parts(p, k, s->z);
        s->beta = curvature > 0 ? -fflowi_run(fflowi_cg_overlap, s, n) / curvature : 0;
        double energy = fabs(fflowi_run(fflowi_cg_turn, s, n));
        if (first == 0)
            first = milestone = energy;
        fflowi_run(fflowi_multiply_differences, s, n);
        for (const fflowi_tie *t = p->ties; t < p->ties + p->tie_count; ++t)
            s->q[t->row] += t->conductance * s->p[t->row];
        curvature = fflowi_inner(n, s->p, s->q);
        if (!(curvature > 0))
            break;
        double alpha = fflowi_inner(n, s->p, k->r) / curvature;
        for (int i = 0; i < n; ++i)
            fflowi_add_exactly(&b->x[i], &b->rest[i], alpha * s->p[i]);
        fflowi_combine(n, -alpha, s->q, 1, k->r);
        FFLOWI_TRY(fflowi_count_iteration(ctx, k, k->residual * sqrt(energy / first)));
        if (energy <= factor * factor * first)
            break;
        if (energy < 0.01 * milestone) {
            milestone = energy;
            deadline = k->iterations + 2 * k->patience;
        }
        k->has_given_up = k->patience > 0 && k->iterations > deadline;
    }
    return FFLOW_OK;
}

/* If rounding stops it short, b->imbalance says how far. */
static fflow_status fflowi_balance_parts(fflow_context *ctx, fflowi_balancing *b, fflowi_krylov *k,
                                         double tolerance)
{
    int n = k->matrix->row_count;
    b->tolerance = tolerance;
    k->r = FFLOWI_NEW(ctx, NULL, double, 4 * (size_t)n);
    FFLOWI_NEED(k->r);
    fflowi_cg_state s = {k, k->r + n, FFLOWI_ROW(k->r, 2, n), FFLOWI_ROW(k->r, 3, n), 0, 0};
    k->has_given_up = false;
    k->first_residual = k->residual = fflowi_judge_parts(b, k->r, k->b_length);
    for (int round = 0; b->excess > 1 && round < 16 && !k->has_given_up; ++round) {
        FFLOWI_TRY(fflowi_correct_parts(ctx, b, &s, k, fflowi_max(0.5 / b->excess, 1e-9)));
        k->residual = fflowi_judge_parts(b, k->r, k->b_length);
    }
    fflow_free(ctx, k->r);
    bool is_cut_short = k->has_given_up || k->iterations >= k->max_iterations;
    if (b->excess <= 1 || (!is_cut_short && k->patience == 0 && b->imbalance < 0.01))
        return FFLOW_OK;
    const fflowi_space *space = &b->parts->eq->space;
    int entry = 0;
    while (entry + 1 < fflowi_side_count(space->mesh) &&
           fflowi_unknown_at(space, entry) != b->worst_row)
        ++entry;
    fflowi_vec x = fflowi_cell_centre(space->mesh, fflowi_side_cell(space->mesh, entry));
    return FFLOWI_FAIL(ctx, FFLOW_NOT_CONVERGED,
                       "the linear solve did not converge: after %d iterations the compartment "
                       "around %P is out of balance by %g of its flow",
                       k->iterations, space->mesh->dim, x.at, b->imbalance);
}

/* Loads that cancel but for rounding, as a pair of wells does, must not pass for a leak. */
static void fflowi_sum_part_loads(const fflowi_parts *p, const double *loads)
{
    for (int i = 0; loads && i < p->eq->space.free_count; ++i) {
        fflowi_part *part = &p->items[p->of[i]];
        fflowi_add_exactly(&part->load, &part->net.low, loads[i]);
        part->load_size += fabs(loads[i]);
    }
    for (fflowi_part *part = p->items; part < p->items + p->count; ++part) {
        int exponent;
        frexp(part->load_size, &exponent);
        part->load =
            ldexp(floor(ldexp(part->load + part->net.low, 42 - exponent) + 0.5), exponent - 42);
    }
}

#endif /* FFLOW_FLOW_BALANCE_H */

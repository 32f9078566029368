/* Exact elimination of the unknowns that have few couplings, so that CG runs on the rest.
 *
 * No two of the eliminated rows F are coupled, so their block is a diagonal D. With C the others,
 *
 *     (A_CC - A_CF D^-1 A_FC) x_C = b_C - A_CF D^-1 b_F,   x_F = D^-1 (b_F - A_FC x_C),
 *
 * and the two systems have the same residual. On the right-angled cells of a box, most of RT0's
 * unknowns go this way, and in 2D half of P1's. */
#ifndef FFLOW_SPARSE_REDUCE_H
#define FFLOW_SPARSE_REDUCE_H

#include "builder.h"
#include "cg.h"

#define FFLOWI_MAX_ARMS 4          /* a row with more would fill in too much */
#define FFLOWI_WORTH_REDUCING 0.36 /* of the rows */

typedef struct fflowi_reduction {
    const fflow_csr *a;
    fflow_csr *schur;
    int *places;                   /* [a's rows] in `schur`; -1 for one that is eliminated */
    struct fflowi_reduction *next; /* of `schur`, or NULL */
} fflowi_reduction;

/* Fills the places, and returns the number of rows kept. Those with the fewest couplings go first.
 */
static int fflowi_choose_eliminated(const fflow_csr *a, int *places)
{
    int count = 0;
    FFLOWI_ZERO(places, a->row_count);
    for (int arms = 2; arms <= FFLOWI_MAX_ARMS; ++arms)
        for (int row = 0; row < a->row_count; ++row) {
            if ((places[row] != 0) | (a->row_starts[row + 1] - a->row_starts[row] > arms + 1))
                continue;
            for (int k = a->row_starts[row]; k < a->row_starts[row + 1]; ++k)
                places[a->columns[k]] = 1;
            places[row] = -1;
        }
    for (int row = 0; row < a->row_count; ++row) {
        bool is_kept = places[row] >= 0;
        places[row] = is_kept ? count : -1;
        count += is_kept;
    }
    return count;
}

typedef struct fflowi_elimination {
    const fflowi_reduction *r;
    int *kept;        /* [schur's rows] in a */
    double *inverses; /* [a's rows] of the eliminated ones' diagonal */
} fflowi_elimination;

static double fflowi_sort_out_rows(void *job, fflowi_chunk rows)
{
    const fflowi_elimination *e = (const fflowi_elimination *)job;
    for (int row = rows.begin; row < rows.end; ++row)
        if (e->r->places[row] >= 0)
            e->kept[e->r->places[row]] = row;
        else
            e->inverses[row] = 1 / fflowi_csr_diagonal(e->r->a, row);
    return 0;
}

static void fflowi_schur_row(const void *job, int row, fflowi_row_sum *sum, fflowi_row_sum *spare)
{
    const fflowi_elimination *e = (const fflowi_elimination *)job;
    const fflow_csr a = *e->r->a;
    const int *places = e->r->places, own = e->kept[row];
    fflowi_row_sum local = *sum;
    (void)spare;
    for (int k = a.row_starts[own], end = a.row_starts[own + 1]; k < end; ++k) {
        int j = a.columns[k];
        if (places[j] >= 0) {
            fflowi_row_add(&local, places[j], a.values[k]);
            continue;
        }
        double share = -a.values[k] * e->inverses[j];
        for (int m = a.row_starts[j], last = a.row_starts[j + 1]; m < last; ++m) {
            int place = places[a.columns[m]];
            fflowi_row_add(&local, place < 0 ? row : place, (place >= 0) * share * a.values[m]);
        }
    }
    sum->count = local.count;
}

/* One scratch reduction of a, or NULL if it would gain too little. */
static fflow_status fflowi_reduce_once(fflow_context *ctx, const fflow_csr *a,
                                       fflowi_reduction **result)
{
    int n = a->row_count;
    *result = NULL;
    if (fflowi_entry_count(a) > (FFLOWI_MAX_ARMS + 1.8) * n || n < 1000)
        return FFLOW_OK;
    fflowi_reduction *r = FFLOWI_NEW(ctx, NULL, fflowi_reduction, 1);
    FFLOWI_NEED(r && (r->places = FFLOWI_NEW_RAW(ctx, r, int, n)));
    r->a = a;
    int count = fflowi_choose_eliminated(a, r->places);
    if (count == 0 || n - count < FFLOWI_WORTH_REDUCING * n) {
        fflow_free(ctx, r);
        return FFLOW_OK;
    }
    double entry_count = fflowi_entry_count(a);
    for (int row = 0; row < n; ++row) {
        int arms = a->row_starts[row + 1] - a->row_starts[row] - 1;
        entry_count += (r->places[row] < 0) * (arms * (arms - 3) - 1);
    }
    fflowi_elimination e = {r, FFLOWI_NEW_RAW(ctx, NULL, int, count),
                            FFLOWI_NEW_RAW(ctx, NULL, double, n)};
    FFLOWI_NEED(e.kept && e.inverses);
    fflowi_run(fflowi_sort_out_rows, &e, n);
    fflowi_builder schur = {count, count, 0, entry_count / count + 0.01, false, fflowi_schur_row,
                            &e};
    FFLOWI_TRY(fflowi_csr_build(ctx, &schur, &r->schur));
    fflowi_adopt(r, r->schur);
    fflow_free(ctx, e.kept);
    fflow_free(ctx, e.inverses);
    *result = r;
    return FFLOW_OK;
}

/* A scratch chain of reductions of *a, or NULL. *a becomes the matrix that is left. */
static fflow_status fflowi_reduce(fflow_context *ctx, const fflow_csr **a, fflowi_reduction **first)
{
    FFLOWI_TRY(fflowi_reduce_once(ctx, *a, first));
    for (fflowi_reduction *r = *first; r; r = r->next) {
        FFLOWI_TRY(fflowi_reduce_once(ctx, *a = r->schur, &r->next));
        if (r->next)
            fflowi_adopt(r, r->next);
    }
    return FFLOW_OK;
}

typedef struct fflowi_substitution {
    const fflowi_reduction *r;
    const double *b;
    double *x, *reduced_b, *reduced_x;
} fflowi_substitution;

/* Moves x_C out, and leaves x = (D^-1 b_F, 0). */
static double fflowi_take_out_kept(void *job, fflowi_chunk rows)
{
    const fflowi_substitution *s = (const fflowi_substitution *)job;
    for (int row = rows.begin; row < rows.end; ++row) {
        int place = s->r->places[row];
        if (place >= 0)
            s->reduced_x[place] = s->x[row];
        s->x[row] =
            place >= 0 || s->b[row] == 0 ? 0 : s->b[row] / fflowi_csr_diagonal(s->r->a, row);
    }
    return 0;
}

static double fflowi_reduce_loads(void *job, fflowi_chunk rows)
{
    const fflowi_substitution *s = (const fflowi_substitution *)job;
    for (int row = rows.begin; row < rows.end; ++row)
        if (s->r->places[row] >= 0)
            s->reduced_b[s->r->places[row]] = s->b[row] - fflowi_row_times(s->r->a, row, s->x);
    return 0;
}

static double fflowi_substitute_back(void *job, fflowi_chunk rows)
{
    const fflowi_substitution *s = (const fflowi_substitution *)job;
    const fflow_csr *a = s->r->a;
    const int *places = s->r->places;
    for (int row = rows.begin; row < rows.end; ++row) {
        double sum = s->b[row], diagonal = 0;
        for (int k = a->row_starts[row]; places[row] < 0 && k < a->row_starts[row + 1]; ++k) {
            int place = places[a->columns[k]];
            diagonal += (place < 0) * a->values[k];
            sum -= (place >= 0) * a->values[k] * s->reduced_x[place < 0 ? 0 : place];
        }
        s->x[row] = places[row] < 0 ? sum / diagonal : s->reduced_x[places[row]];
    }
    return 0;
}

/* CG on what the reductions leave, for which k's preconditioner must be.
 * NOLINTNEXTLINE(misc-no-recursion): each takes off over a third */
static fflow_status fflowi_reduced_cg_solve(fflow_context *ctx, const fflowi_reduction *r,
                                            fflowi_krylov *k)
{
    if (!r)
        return fflowi_cg_solve(ctx, k);
    int n = r->a->row_count, count = r->schur->row_count;
    double *vectors = FFLOWI_NEW_RAW(ctx, NULL, double, 2 * (size_t)count);
    FFLOWI_NEED(vectors);
    fflowi_substitution s = {r, k->b, k->x, vectors, vectors + count};
    fflowi_run(fflowi_take_out_kept, &s, n);
    fflowi_run(fflowi_reduce_loads, &s, n);
    k->matrix = r->schur;
    k->b = s.reduced_b;
    k->x = s.reduced_x;
    fflow_status status = fflowi_reduced_cg_solve(ctx, r->next, k);
    k->matrix = r->a;
    k->b = s.b;
    k->x = s.x;
    fflowi_run(fflowi_substitute_back, &s, n);
    fflow_free(ctx, vectors);
    return status;
}

#endif /* FFLOW_SPARSE_REDUCE_H */

/* CSR, ILU, IC, multigrid, GMRES and CG on their own. */
#define FAULTFLOW_STATIC
#include "src/sparse/calls.h"
#include "src/sparse/schwarz.h"

#include "check.h"

#include <stdlib.h>

/* -u'' + wind u_x on an n by n lattice, by five-point differences with h = 1. */
static fflow_csr *lattice(fflow_context *ctx, int n, double wind)
{
    int *rows = FFLOWI_NEW(ctx, NULL, int, 5 * n * n),
        *columns = FFLOWI_NEW(ctx, NULL, int, 5 * n * n), count = 0;
    double *values = FFLOWI_NEW(ctx, NULL, double, 5 * n * n);
    if (!rows || !columns || !values)
        abort();
    for (int i = 0; i < n * n; ++i) {
        int neighbours[5] = {i, i % n ? i - 1 : -1, (i + 1) % n ? i + 1 : -1, i - n, i + n};
        double weights[5] = {4, -1 - wind, -1 + wind, -1, -1};
        for (int k = 0; k < 5; ++k) {
            rows[count] = i;
            columns[count] = neighbours[k];
            values[count] = weights[k];
            count += neighbours[k] >= 0 && neighbours[k] < n * n;
        }
    }
    fflow_csr *a;
    if (fflow_csr_create(ctx, n * n, n * n, rows, columns, values, count, &a) != FFLOW_OK)
        abort();
    return a;
}

typedef fflow_status solver(fflow_context *, const fflow_csr *, const double *, double *,
                            fflow_iteration *);

/* Solves for a known vector and returns the largest error, or NAN on failure. */
static double solve_known(fflow_context *ctx, solver *solve, const fflow_csr *a,
                          fflow_iteration *iteration)
{
    int n = a->row_count;
    double *exact = FFLOWI_NEW(ctx, NULL, double, 3 * n), error = 0;
    if (!exact)
        abort();
    double *b = exact + n, *x = b + n;
    for (int i = 0; i < n; ++i)
        exact[i] = 1 + sin(i);
    fflow_csr_multiply(a, exact, b);
    if (solve(ctx, a, b, x, iteration) != FFLOW_OK)
        return NAN;
    for (int i = 0; i < n; ++i)
        error = fmax(error, fabs(x[i] - exact[i]));
    return error;
}

static void entries_are_sorted_and_added(void)
{
    fflow_context ctx = {0};
    fflow_csr *a;
    REQUIRE_OK(&ctx, fflow_csr_create(&ctx, 3, 4, (int[]){2, 0, 2, 0, 2}, (int[]){3, 1, 0, 1, 3},
                                      (double[]){1, 2, 3, 4, 5}, 5, &a));
    double y[3] = {NAN, NAN, NAN};
    fflow_csr_multiply(a, (double[]){1, 10, 100, 1000}, y);
    CHECK(a->row_starts[3] == 3 && a->columns[1] == 0 && a->columns[2] == 3);
    CHECK(y[0] == 60 && y[1] == 0 && y[2] == 6003);
    CHECK(fflow_csr_create(&ctx, 2, 2, (int[]){2}, (int[]){0}, (double[]){1}, 1, &a) ==
          FFLOW_BAD_INPUT);
    CHECK_CONTAINS(ctx.error.message, "(2, 0)");
    fflow_free_all(&ctx);
}

/* On the five-point stencil, level 1 adds the diagonals at +-(n - 1), and level 2 those at +-(n -
 * 2). */
static void ilu_fills_the_known_diagonals(void)
{
    enum {
        n = 7,
        row = 3 * n + 3
    };
    static const int offsets[3][5] = {{1, n}, {1, n - 1, n}, {1, n - 2, n - 1, n}};
    fflow_context ctx = {0};
    const fflow_csr *a = lattice(&ctx, n, 0.3);
    for (int level = 0; level < 3; ++level) {
        fflow_preconditioner *p;
        REQUIRE_OK(&ctx, fflow_ilu_create(&ctx, a, level, &p));
        const fflow_csr *lower = ((fflowi_ilu *)p)->lower, *upper = ((fflowi_ilu *)p)->upper;
        CHECK(upper->row_starts[row + 1] - upper->row_starts[row] == level + 2);
        CHECK(lower->row_starts[row + 1] - lower->row_starts[row] == level + 2);
        for (int k = 0; k < level + 2; ++k) {
            CHECK(upper->columns[upper->row_starts[row] + k] == row + offsets[level][k]);
            CHECK(lower->columns[lower->row_starts[row + 1] - 1 - k] == row - offsets[level][k]);
        }
        if (level == FFLOW_DEFAULT_ILU_LEVEL)
            CHECK(p->entry_count == 5 * n * n - 4 * n + 2 * (n - 1) * (n - 1));
    }
    fflow_free_all(&ctx);
}

static double entry(const fflow_csr *a, int row, int column)
{
    int k = fflowi_find(a->columns + a->row_starts[row],
                        a->row_starts[row + 1] - a->row_starts[row], column);
    return k < 0 ? 0 : a->values[a->row_starts[row] + k];
}

/* The defining property: L D U equals A wherever the pattern has an entry. */
static void ilu_matches_the_matrix_on_its_pattern(void)
{
    fflow_context ctx = {0};
    const fflow_csr *a = lattice(&ctx, 5, 0.4);
    fflow_preconditioner *p;
    REQUIRE_OK(&ctx, fflow_ilu_create(&ctx, a, 1, &p));
    const fflowi_ilu *f = (fflowi_ilu *)p;
    for (int i = 0; i < 25; ++i)
        for (int j = 0; j < 25; ++j) {
            double product = 0;
            for (int k = 0; k < 25; ++k)
                product += (i == k ? 1 : entry(f->lower, i, k)) / f->inverse_pivots[k] *
                           (k == j ? 1 : entry(f->upper, k, j));
            if (i == j || entry(f->lower, i, j) != 0 || entry(f->upper, i, j) != 0)
                CHECK_NEAR(product, entry(a, i, j), 1e-14);
        }
    fflow_free_all(&ctx);
}

static void gmres_solves_with_and_without_restarts(void)
{
    fflow_context ctx = {0};
    const fflow_csr *a = lattice(&ctx, 30, 0.5);
    fflow_preconditioner *rough, *exact;
    REQUIRE_OK(&ctx, fflow_ilu_create(&ctx, a, 1, &rough));
    REQUIRE_OK(&ctx, fflow_ilu_create(&ctx, a, 1000, &exact));
    fflow_iteration plain = {.tolerance = 1e-12},
                    restarted = {.preconditioner = rough, .tolerance = 1e-12, .restart = 5},
                    direct = {.preconditioner = exact};
    CHECK_NEAR(solve_known(&ctx, fflow_gmres, a, &plain), 0, 1e-9);
    CHECK_NEAR(solve_known(&ctx, fflow_gmres, a, &restarted), 0, 1e-9);
    CHECK_NEAR(solve_known(&ctx, fflow_gmres, a, &direct), 0, 1e-12);
    CHECK(restarted.iterations > 5 && restarted.iterations < plain.iterations / 3 &&
          direct.iterations == 1);
    CHECK(restarted.residual <= 1.01e-12);
    fflow_free_all(&ctx);
}

static void multigrid_iterations_hardly_grow(void)
{
    for (int n = 3; n <= 243; n *= 3) {
        fflow_context ctx = {0};
        const fflow_csr *a = lattice(&ctx, n, 0);
        fflow_preconditioner *amg, *ic;
        REQUIRE_OK(&ctx, fflow_amg_create(&ctx, a, &amg));
        REQUIRE_OK(&ctx, fflow_ic_create(&ctx, a, 0, &ic));
        fflow_iteration cycles = {.preconditioner = amg, .tolerance = 1e-10},
                        factored = {.preconditioner = ic, .tolerance = 1e-10};
        CHECK_NEAR(solve_known(&ctx, fflow_cg, a, &cycles), 0, 1e-6);
        CHECK_NEAR(solve_known(&ctx, fflow_cg, a, &factored), 0, 1e-6);
        CHECK(cycles.iterations <= 20 && factored.iterations <= 10 + n);
        CHECK(n < 81 || amg->level_count >= 3);
        fflow_free_all(&ctx);
    }
}

/* CG needs y . M x = x . M y, and x . M x > 0. */
static void the_cycle_is_symmetric_and_positive(void)
{
    enum {
        side = 150,
        n = side * side
    };
    static double x[n], y[n], mx[n], my[n];
    fflow_context ctx = {0};
    fflow_preconditioner *amg;
    REQUIRE_OK(&ctx, fflow_amg_create(&ctx, lattice(&ctx, side, 0), &amg));
    for (int i = 0; i < n; ++i) {
        x[i] = 1 + sin(i);
        y[i] = i % side < i / side ? 2 : cos(0.01 * i);
    }
    amg->apply(amg->user, x, mx);
    amg->apply(amg->user, y, my);
    CHECK_NEAR(fflowi_inner(n, y, mx) / fflowi_inner(n, x, my), 1, 1e-4);
    CHECK(fflowi_inner(n, x, mx) > 0 && fflowi_inner(n, y, my) > 0 && amg->level_count >= 4);
    fflow_free_all(&ctx);
}

/* The smoother has room for half the entries, and this matrix has them all in one triangle. */
static void multigrid_survives_a_lopsided_matrix(void)
{
    enum {
        n = 400,
        band = 6,
        count = n * band
    };
    static int rows[count], columns[count];
    static double values[count];
    for (int k = 0; k < count; ++k) {
        rows[k] = k / band;
        columns[k] = rows[k] >= k % band ? rows[k] - k % band : 0;
        values[k] = k % band ? -1 : 2 * band;
    }
    fflow_context ctx = {0};
    fflow_csr *a;
    fflow_preconditioner *amg;
    REQUIRE_OK(&ctx, fflow_csr_create(&ctx, n, n, rows, columns, values, count, &a));
    REQUIRE_OK(&ctx, fflow_amg_create(&ctx, a, &amg));
    fflow_iteration iteration = {.preconditioner = amg, .tolerance = 1e-10};
    CHECK_NEAR(solve_known(&ctx, fflow_gmres, a, &iteration), 0, 1e-6);
    fflow_free_all(&ctx);
}

static void lie(void *user, const double *r, double *z)
{
    for (int i = 0; i < *(int *)user; ++i)
        z[i] = i == 0 ? r[i] : 1e-30 * r[i];
}

static void failures_are_named(void)
{
    fflow_context ctx = {0};
    fflow_csr *a = lattice(&ctx, 20, 0), *swap;
    fflow_iteration brief = {.max_iterations = 3}, exacting = {.tolerance = 1e-30};
    CHECK(isnan(solve_known(&ctx, fflow_cg, a, &brief)) && ctx.error.status == FFLOW_NOT_CONVERGED);
    CHECK_CONTAINS(ctx.error.message, "after 3 iterations");
    CHECK(isnan(solve_known(&ctx, fflow_cg, a, &exacting)));
    CHECK_CONTAINS(ctx.error.message, "double precision");

    /* The preconditioned residual is tiny at once, but the true one is not. */
    fflow_preconditioner liar = {.apply = lie, .user = &a->row_count};
    fflow_iteration misled = {.preconditioner = &liar, .max_iterations = 10};
    CHECK(isnan(solve_known(&ctx, fflow_gmres, a, &misled)) && misled.residual > 1e-3);

    fflow_preconditioner *p;
    REQUIRE_OK(&ctx, fflow_csr_create(&ctx, 2, 2, (int[]){0, 1}, (int[]){1, 0}, (double[]){1, 1}, 2,
                                      &swap));
    CHECK(fflow_ilu_create(&ctx, swap, 1, &p) == FFLOW_SINGULAR && !p);
    CHECK_CONTAINS(ctx.error.message, "zero pivot in row 0");
    CHECK(fflow_ic_create(&ctx, swap, 0, &p) == FFLOW_SINGULAR);
    CHECK(fflow_amg_create(&ctx, swap, &p) == FFLOW_SINGULAR);
    fflow_csr *large = lattice(&ctx, 40, 0);
    large->values[0] = -4;
    CHECK(fflow_amg_create(&ctx, large, &p) == FFLOW_SINGULAR);
    CHECK_CONTAINS(ctx.error.message, "a diagonal entry is not positive");
    a->columns[0] = 5;
    CHECK(fflow_amg_create(&ctx, a, &p) == FFLOW_BAD_INPUT);
    fflow_free_all(&ctx);
}

/* With every row chosen, the Schwarz step is a direct solve, and dissection keeps its fill below a
 * band's. */
static void dissection_limits_fill(void)
{
    enum {
        n = 60
    };
    fflow_context ctx = {0};
    const fflow_csr *a = lattice(&ctx, n, 0);
    int *places = FFLOWI_NEW(&ctx, NULL, int, n *n);
    if (!places)
        abort();
    fflowi_fill(places, n * n, FFLOWI_UNNUMBERED);
    fflow_preconditioner *rest, *direct;
    REQUIRE_OK(&ctx, fflow_ic_create(&ctx, a, 0, &rest));
    REQUIRE_OK(&ctx, fflowi_schwarz_build(&ctx, a, places, rest, 1e8, &direct));
    fflow_iteration iteration = {.preconditioner = direct};
    CHECK_NEAR(solve_known(&ctx, fflow_cg, a, &iteration), 0, 1e-11);
    CHECK(iteration.iterations == 1 &&
          fflowi_entry_count(((fflowi_schwarz *)direct)->factor.columns) < n * n * n / 2);
    fflow_free_all(&ctx);
}

/* The lattice's eigenvalues are 4 - 2 cos(i pi / (n + 1)) - 2 cos(j pi / (n + 1)). */
static void eigenvalues_match_the_closed_form(void)
{
    fflow_context ctx = {0};
    const fflow_csr *a = lattice(&ctx, 8, 0);
    double radius, real[64] = {0}, imaginary[64], least = 8;
    REQUIRE_OK(&ctx, fflow_csr_spectral_radius(&ctx, a, &radius));
    CHECK_NEAR(radius, 4 + 4 * cos(FFLOWI_PI / 9), 1e-5);
    fflow_status status = fflow_csr_eigenvalues(&ctx, a, real, imaginary);
    for (int i = 0; i < 64; ++i)
        least = fmin(least, real[i]);
#ifdef FAULTFLOW_USE_LAPACKE
    CHECK(status == FFLOW_OK && fabs(least - 4 + 4 * cos(FFLOWI_PI / 9)) < 1e-12);
#else
    CHECK(status == FFLOW_UNSUPPORTED && least == 0);
#endif
    fflow_free_all(&ctx);
}

static void tuned_kernels_match_the_plain_ones(void)
{
    double x[41], plain[41], tuned[41];
    for (int n = 0; n < 40; ++n) {
        for (int i = 0; i < 41; ++i) {
            x[i] = sin(i);
            plain[i] = tuned[i] = cos(3 * i);
        }
        CHECK_NEAR(fflowi_inner(n, x + 1, plain), fflowi_inner_plain(n, x + 1, plain), 1e-14);
        fflowi_combine(n, 0.3, x + 1, -1.7, tuned);
        fflowi_combine_plain(n, 0.3, x + 1, -1.7, plain);
        for (int i = 0; i < 41; ++i)
            CHECK_NEAR(tuned[i], plain[i], 1e-15);
    }
}

static void kernels_on_several_vectors_match_those_on_one(void)
{
    enum {
        stride = 13,
        count = 7
    };
    double v[count * stride], plain[stride], tuned[stride];
    for (int i = 0; i < count * stride; ++i)
        v[i] = sin(i * i);
    for (int n = 0; n <= stride; ++n) {
        double h[count] = {1, 2, 3, 4, 5, 6, 7};
        for (int i = 0; i < stride; ++i)
            plain[i] = tuned[i] = cos(3 * i);
        fflowi_project(n, v, stride, count, tuned, h);
        for (int j = 0; j < count; ++j)
            CHECK_NEAR(h[j], j + 1 + fflowi_inner_plain(n, FFLOWI_ROW(v, j, stride), plain), 1e-13);
        fflowi_subtract_vectors(n, v, stride, count, h, tuned);
        for (int j = 0; j < count; ++j)
            fflowi_combine_plain(n, -h[j], FFLOWI_ROW(v, j, stride), 1, plain);
        for (int i = 0; i < stride; ++i)
            CHECK_NEAR(tuned[i], plain[i], 1e-13);
    }
}

int main(void)
{
    RUN(entries_are_sorted_and_added);
    RUN(ilu_fills_the_known_diagonals);
    RUN(ilu_matches_the_matrix_on_its_pattern);
    RUN(gmres_solves_with_and_without_restarts);
    RUN(multigrid_iterations_hardly_grow);
    RUN(the_cycle_is_symmetric_and_positive);
    RUN(multigrid_survives_a_lopsided_matrix);
    RUN(failures_are_named);
    RUN(dissection_limits_fill);
    RUN(eigenvalues_match_the_closed_form);
    RUN(tuned_kernels_match_the_plain_ones);
    RUN(kernels_on_several_vectors_match_those_on_one);
    return CHECK_EXIT_STATUS;
}

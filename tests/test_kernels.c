/* Multigrid's parts against their formulas, and work cut into chunks as threads would cut it. */
#ifndef _OPENMP
#define FFLOWI_MAX_CHUNKS 3
#endif
#define FAULTFLOW_STATIC
#include "src/flow/fem/loads.h"
#include "src/flow/fem/p1.h"
#include "src/sparse/calls.h"
#include "src/sparse/schwarz.h"

#include "check.h"

#include <stdlib.h>

static fflow_context ctx;

static double *vector(int n)
{
    double *x = FFLOWI_NEW(&ctx, NULL, double, n);
    if (!x)
        abort();
    return x;
}

/* A lattice of uneven conductances that is tied to 0 along one side. With `tie`, every seventh is
 * that much stiffer. */
static fflow_csr *network(int n, double tie)
{
    int *rows = FFLOWI_NEW(&ctx, NULL, int, 18 * n * n), count = 0;
    double *values = vector(9 * n * n);
    if (!rows)
        abort();
    int *columns = FFLOWI_ROW(rows, 9 * n, n);
    for (int link = 0; link < 2 * n * n; ++link) {
        int i = link / 2, j = link % 2 ? i + n : (i + 1) % n ? i + 1 : n * n;
        double conductance = (1.5 + sin(link)) * (link % 7 == 0 ? tie : 1);
        for (int k = 0; k < (j < n * n ? 4 : link % 2); ++k, ++count) {
            rows[count] = k < 2 ? i : j;
            columns[count] = k % 2 ? j : i;
            values[count] = k % 3 ? -conductance : conductance;
        }
    }
    fflow_csr *a;
    if (fflow_csr_create(&ctx, n * n, n * n, rows, columns, values, count, &a) != FFLOW_OK)
        abort();
    return a;
}

static void prolong(const fflowi_prolongator *p, const double *x, double *y)
{
    for (int i = 0; i < p->row_count * FFLOWI_TRANSFER_WIDTH; ++i)
        y[i / FFLOWI_TRANSFER_WIDTH] += p->weights[i].value * x[p->weights[i].column];
}

/* P keeps constants away from the tied side, and y . (P^T A P) x = P y . A P x. */
static void the_coarse_matrix_is_galerkins(void)
{
    enum {
        side = 120,
        n = side * side
    };
    const fflow_csr *a = network(side, 1);
    double *scales = vector(n), *ones = vector(n), *x = vector(n), *y = vector(n);
    for (int i = 0; i < n; ++i) {
        scales[i] = 1 / sqrt(fflowi_csr_diagonal(a, i));
        ones[i] = 1;
        x[i] = sin(i);
        y[i] = 1 + cos(0.7 * i);
    }
    fflowi_prolongator *p;
    fflow_csr *coarse;
    REQUIRE_OK(&ctx, fflowi_coarsen(&ctx, a, scales, 0, 0, &p, &coarse));
    CHECK_BETWEEN(coarse->row_count, n / 7.0, n / 5.0);
    double *constant = vector(n), *px = vector(n), *py = vector(n), *product = vector(n), worst = 0;
    prolong(p, ones, constant);
    for (int i = 0; i < n - side; ++i)
        worst = fmax(worst, fabs(constant[i] - 1));
    CHECK_NEAR(worst, 0, 1e-6);
    prolong(p, x, px);
    prolong(p, y, py);
    fflow_csr_multiply(a, px, product);
    double expected = fflowi_inner_plain(n, py, product);
    fflow_csr_multiply(coarse, x, product);
    CHECK_NEAR(fflowi_inner_plain(coarse->row_count, y, product), expected, 1e-8);
    fflow_free_all(&ctx);
}

/* As a stationary iteration, which has no CG to make up for a slip. */
static void a_cycle_contracts_the_error(void)
{
    static const struct {
        int side;
        double tie, factor;
    } cases[] = {{4, 1, 1e-5}, {60, 1, 0.275}, {60, 100, 0.37}, {130, 1, 0.31}, {130, 100, 0.455}};
    for (int c = 0; c < COUNT(cases); ++c) {
        int n = cases[c].side * cases[c].side;
        const fflow_csr *a = network(cases[c].side, cases[c].tie);
        double *error = vector(n), *r = vector(n), *z = vector(n), *first = vector(n), energies[9];
        fflow_preconditioner *amg;
        REQUIRE_OK(&ctx, fflow_amg_create(&ctx, a, &amg));
        for (int i = 0; i < n; ++i)
            error[i] = 1e20 * (1 + sin(i));
        for (int step = 0; step < COUNT(energies); ++step) {
            fflow_csr_multiply(a, error, r);
            energies[step] = fflowi_inner(n, error, r);
            amg->apply(amg->user, r, z);
            if (step == 0)
                FFLOWI_COPY(first, r, n);
            fflowi_combine(n, -1, z, 1, error);
        }
        double factor = pow(energies[8] / energies[0], 1 / 16.0),
               forward = fflowi_inner(n, first, z);
        if (!CHECK(factor <= cases[c].factor) || getenv("VERBOSE"))
            printf("    case %d: %.4f a cycle, %.3f entries\n", c, factor,
                   (double)amg->entry_count / fflowi_entry_count(a));
        CHECK_BETWEEN((double)amg->entry_count / fflowi_entry_count(a), 0.78, c == 0 ? 4 : 1.12);
        amg->apply(amg->user, first, z);
        CHECK_NEAR(fflowi_inner(n, r, z), forward, 1e-4 * sqrt(energies[0] * energies[8]));
        fflow_free_all(&ctx);
    }
}

/* In exact arithmetic, both end after as many steps as there are distinct eigenvalues. */
static void krylov_methods_end_on_time(void)
{
    enum {
        n = 13000
    };
    static int places[n];
    double *values = vector(n), *b = vector(n);
    for (int i = 0; i < n; ++i) {
        places[i] = i;
        values[i] = 1 + i % 11;
        b[i] = 2 + sin(i);
    }
    fflow_csr *a;
    REQUIRE_OK(&ctx, fflow_csr_create(&ctx, n, n, places, places, values, n, &a));
    for (int is_cg = 0; is_cg < 2; ++is_cg) {
        fflow_iteration iteration = {.tolerance = 1e-9};
        double *x = vector(n), squares = 0;
        REQUIRE_OK(&ctx, (is_cg ? fflow_cg : fflow_gmres)(&ctx, a, b, x, &iteration));
        CHECK(iteration.iterations == 11 && fabs(x[n - 1] * values[n - 1] - b[n - 1]) < 1e-7);
        iteration = (fflow_iteration){.max_iterations = 3};
        FFLOWI_ZERO(x, n);
        CHECK((is_cg ? fflow_cg : fflow_gmres)(&ctx, a, b, x, &iteration) == FFLOW_NOT_CONVERGED);
        for (int i = 0; i < n; ++i)
            squares += pow(b[i] - values[i] * x[i], 2);
        CHECK(iteration.iterations == 3);
        CHECK_NEAR(iteration.residual, sqrt(squares) / fflowi_length(n, b), 1e-12);
    }
    fflow_free_all(&ctx);
}

/* With enough levels of fill a factorisation is exact, and each level before that adds entries. */
static void full_fill_is_exact(void)
{
    const fflow_csr *a = network(7, 30);
    double *x = vector(49), *b = vector(49), *z = vector(49);
    for (int i = 0; i < 49; ++i)
        x[i] = sin(i);
    fflow_csr_multiply(a, x, b);
    for (int is_cholesky = 0; is_cholesky < 2; ++is_cholesky) {
        fflow_preconditioner *m;
        REQUIRE_OK(&ctx, (is_cholesky ? fflow_ic_create : fflow_ilu_create)(&ctx, a, 0, &m));
        CHECK(m->entry_count == (is_cholesky ? 49u + 84 : 49u + 168) && m->level_count == 1);
        REQUIRE_OK(&ctx, (is_cholesky ? fflow_ic_create : fflow_ilu_create)(&ctx, a, 20, &m));
        m->apply(m->user, b, z);
        fflowi_combine(49, -1, x, 1, z);
        CHECK_NEAR(fflowi_length(49, z), 0, 1e-11);
    }
    fflow_free_all(&ctx);
}

/* Kershaw's matrix is positive definite, but IC(0) meets a negative pivot in it. */
static void incomplete_cholesky_shifts_until_it_holds(void)
{
    int starts[] = {0, 3, 6, 9, 12}, columns[] = {0, 1, 3, 0, 1, 2, 1, 2, 3, 0, 2, 3};
    double values[] = {3, -2, 2, -2, 3, -2, -2, 3, -2, 2, -2, 3}, b[] = {3, -1, -1, 3}, x[4] = {0};
    fflow_csr a = {4, 4, starts, columns, values};
    fflow_preconditioner *m;
    REQUIRE_OK(&ctx, fflow_ic_create(&ctx, &a, 0, &m));
    REQUIRE_OK(&ctx, fflow_cg(&ctx, &a, b, x, &(fflow_iteration){.preconditioner = m}));
    CHECK_NEAR(x[0] + x[3], 2, 1e-7);
    fflow_free_all(&ctx);
}

static void a_flaw_in_any_row_is_refused(void)
{
    for (int flaw = 0; flaw < 18; ++flaw) {
        int starts[] = {0, 2, 4}, columns[] = {0, 1, 0, 1}, rows[] = {0, 0, 1, 1}, k = flaw % 4;
        double values[] = {2, -1, -1, 2}, radius;
        fflow_csr a = {2, flaw == 16 ? 3 : 2, starts, columns, values}, *made;
        columns[k] = flaw / 4 == 0 ? -1 : flaw / 4 == 1 ? 2 : flaw / 4 == 2 ? 1 - k % 2 : k % 2;
        values[k] = flaw / 4 == 3 ? NAN : values[k];
        starts[0] = flaw == 17;
        CHECK(fflow_csr_spectral_radius(&ctx, &a, &radius) == FFLOW_BAD_INPUT);
        if (flaw < 8) {
            CHECK(fflow_csr_create(&ctx, 2, 2, rows, columns, values, 4, &made) == FFLOW_BAD_INPUT);
            rows[k] = columns[k];
            columns[k] = 0;
            CHECK(fflow_csr_create(&ctx, 2, 2, rows, columns, values, 4, &made) == FFLOW_BAD_INPUT);
        }
    }
    fflow_free_all(&ctx);
}

/* Unit segments in a shuffled order give the rows -1, 2, -1, whichever chunk meets them. */
static void assembly_in_chunks(void)
{
    enum {
        n = 13001
    };
    static int cells[2 * n];
    double *vertices = vector(n + 1), *mobilities = vector(n);
    for (size_t i = 0; i < n; ++i) {
        cells[2 * i] = (int)(i * 4001 % n);
        cells[2 * i + 1] = cells[2 * i] + 1;
        vertices[i + 1] = (double)i + 1;
        mobilities[i] = 1;
    }
    fflow_mesh mesh = {
        .dim = 1, .vertices = vertices, .vertex_count = n + 1, .cells = cells, .cell_count = n};
    fflowi_model model = {.mesh = &mesh, .components = 1, .mobilities = mobilities};
    fflowi_equations *eq;
    REQUIRE_OK(&ctx, fflowi_equations_create(&ctx, &model, (fflowi_nodes){n + 1, cells, false},
                                             &fflowi_p1, NULL, NULL, &eq));
    for (int again = 0; again < 2; ++again) {
        REQUIRE_OK(&ctx, fflowi_equations_assemble(&ctx, eq));
        const fflow_csr *a = eq->matrix;
        int wrong = fflowi_entry_count(a) != 3 * n + 1;
        for (int i = 0; i <= n; ++i)
            for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
                wrong += a->values[k] != (a->columns[k] != i ? -1 : i % n ? 2 : 1);
        CHECK(wrong == 0);
    }
    fflow_free_all(&ctx);
}

/* M^-1 = S + (I - S A) B (I - A S) is symmetric, and leaves no residual in the chosen rows. */
static void an_exact_solve_on_some_rows(void)
{
    enum {
        n = 81
    };
    const fflow_csr *a = network(9, 30);
    int places[n];
    double *x = vector(n), *y = vector(n), *mx = vector(n), *my = vector(n);
    for (int i = 0; i < n; ++i) {
        places[i] = i % 5 < 1 || i % 18 < 3 ? FFLOWI_UNNUMBERED : FFLOWI_NOT_CHOSEN;
        x[i] = sin(i);
        y[i] = 1 + cos(3 * i);
    }
    fflow_preconditioner *rest, *m;
    REQUIRE_OK(&ctx, fflow_ic_create(&ctx, a, 0, &rest));
    REQUIRE_OK(&ctx, fflowi_schwarz_build(&ctx, a, places, rest, 1e30, &m));
    m->apply(m->user, x, mx);
    m->apply(m->user, y, my);
    CHECK_NEAR(fflowi_inner(n, y, mx), fflowi_inner(n, x, my), 1e-10);
    for (int i = 0; i < n; ++i)
        CHECK((i % 5 >= 1 && i % 18 >= 3) || fabs(fflowi_row_times(a, i, mx) - x[i]) < 1e-11);
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(the_coarse_matrix_is_galerkins);
    RUN(a_cycle_contracts_the_error);
    RUN(krylov_methods_end_on_time);
    RUN(full_fill_is_exact);
    RUN(incomplete_cholesky_shifts_until_it_holds);
    RUN(a_flaw_in_any_row_is_refused);
    RUN(assembly_in_chunks);
    RUN(an_exact_solve_on_some_rows);
    return CHECK_EXIT_STATUS;
}

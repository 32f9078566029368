/* Cholesky, dissection, aggregates, clusters and sweeps, on graphs whose answers are known. */
#ifndef _OPENMP
#define FFLOWI_MAX_CHUNKS 3
#endif
#include "internals.h"

#include "src/sparse/aggregate.h"
#include "src/sparse/cholesky.h"
#include "src/sparse/clusters.h"
#include "src/sparse/dissect.h"

/* Rows up to `width` apart are coupled by -1, and neighbours i and i + 1 by -ties[i] if there are
 * ties. Rows sum to 1. */
static fflow_csr *band(int n, int width, const double *ties)
{
    fflow_csr *a = needed(fflowi_csr_allocate(&ctx, n, n, (size_t)n * (2 * (size_t)width + 1)));
    for (int i = 0, count = 0; i < n; a->row_starts[++i] = count) {
        double sum = 0, *diagonal = a->values;
        for (int j = i > width ? i - width : 0; j < n && j <= i + width; ++j, ++count) {
            a->columns[count] = j;
            sum += a->values[count] = i == j ? 0 : ties ? -ties[i < j ? i : j] : -1;
            diagonal = i == j ? &a->values[count] : diagonal;
        }
        *diagonal = 1 - sum;
    }
    return a;
}

static double *scales_of(const fflow_csr *a)
{
    double *scales = ZEROS(double, a->row_count);
    for (int i = 0; i < a->row_count; ++i)
        scales[i] = 1 / sqrt(fflowi_csr_diagonal(a, i));
    return scales;
}

static double residual_at(const fflow_csr *a, double factor, int i, const float *x)
{
    double r = sin(i + 1);
    for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
        r -= factor * a->values[k] * x[a->columns[k]];
    return r;
}

/* A full matrix of 8 rows has 28 entries in L, which take 8 * 7 * 6 / 6 multiplications. */
static void cholesky_keeps_to_its_budget(void)
{
    const fflow_csr *a = band(8, 8, NULL);
    int rows[] = {3, 1, 4, 7, 5, 0, 2, 6}, places[8];
    double x[8];
    for (int i = 0; i < 8; ++i)
        places[rows[i]] = i;
    fflowi_block_view view = {a, rows, places, 8, NULL, NULL, NULL};
    fflowi_factor f = {NULL, NULL};
    must(fflowi_factor_block(&ctx, a, view, 55, &f));
    CHECK(!f.columns);
    must(fflowi_factor_block(&ctx, a, view, 56, &f));
    CHECK(fflowi_entry_count(needed(f.columns)) == 28);
    for (int i = 0; i < 8; ++i)
        x[i] = 9 * i - 28; /* A = 9 I - 1 1^T */
    fflowi_factor_solve(&f, x);
    for (int i = 0; i < 8; ++i)
        CHECK_NEAR(x[i], i, 1e-12);
    fflow_free_all(&ctx);
}

/* A path of 31 is cut in the middle, and then its halves are. Rows on their own are numbered too.
 */
static void dissection_cuts_in_the_middle(void)
{
    int places[35], seen[33] = {0};
    for (int i = 0; i < 35; ++i)
        places[i] = i == 1 || i == 33 ? FFLOWI_NOT_CHOSEN : FFLOWI_UNNUMBERED;
    must(fflowi_dissect(&ctx, band(35, 1, NULL), 33, places));
    for (int i = 0; i < 35; ++i)
        CHECK(i == 1 || i == 33 ? places[i] == FFLOWI_NOT_CHOSEN
                                : places[i] >= 0 && places[i] < 33 && !seen[places[i]]++);
    for (int i = 2; i < 33; ++i)
        CHECK(places[i] <= places[17] && (i == 17 || places[i] <= places[i < 17 ? 9 : 25]));
    fflow_free_all(&ctx);
}

/* A path falls into threes, and what is left joins the neighbour that pulls hardest, if any does.
 */
static void a_path_is_aggregated_in_threes(void)
{
    static const double ties[] = {0.03, 1, 1, 1, 1, 1, 1e-4, 1e-4, 0.03, 0.05, 1, 0.1, 0.02};
    static const int expected[] = {0, 0, 0, 1, 1, 1, 1, -1, 2, 2, 2, 2, 2, 2};
    const fflow_csr *a = band(14, 1, ties);
    int aggregates[14];
    fflowi_coarsening c = {a, scales_of(a), 0.05, .aggregates = aggregates};
    fflowi_aggregate(&c, 0);
    CHECK(c.aggregate_count == 3 && same_bytes(aggregates, expected, sizeof expected));
    for (int turn = 0; turn < 6; ++turn) {
        fflowi_coupling weights[6];
        for (int k = 0; k < 6; ++k)
            weights[(k + turn) % 6] = (fflowi_coupling){k, (float)(k % 2 ? k + 1 : -k - 1)};
        CHECK_NEAR(fflowi_keep_largest(weights, 6, 3), 2, 1e-6);
        for (int k = 0; k < FFLOWI_TRANSFER_WIDTH; ++k)
            CHECK(weights[k].column >= 2);
    }
    fflow_free_all(&ctx);
}

/* Relaxing leaves no residual in the clusters, which touch no other here. */
static void clusters_are_solved_exactly(void)
{
    static const double ties[] = {50, 1, 1, 40, 60, 1, 1, 1, 30};
    static const int members[] = {0, 1, 3, 4, 5, 8, 9};
    const fflow_csr *a = band(10, 1, ties);
    fflowi_clusters c = {0};
    must(fflowi_clusters_build(&ctx, a, a, scales_of(a), 0.5, &c));
    if (!CHECK(c.count == 3 && c.factor_size == 4 + 9 + 4 &&
               same_bytes(c.members.items, members, sizeof members)))
        return;
    for (int is_after = 0; is_after < 2; ++is_after) {
        float x[10], b[10], r[10];
        fflowi_smoother s = {.x = x, .b = b, .r = r};
        for (int i = 0; i < 10; ++i)
            x[i] = (float)cos(i);
        for (int i = 0; i < 10; ++i) {
            b[i] = (float)sin(i + 1);
            r[i] = (float)residual_at(a, 0.5, i, x);
        }
        (is_after ? fflowi_relax_clusters_after : fflowi_relax_clusters_before)(&c, &s);
        for (int i = 0; i < COUNT(members); ++i)
            CHECK_NEAR(residual_at(a, 0.5, members[i], x), 0, 1e-4);
        for (int i = 0; !is_after && i < 10; ++i)
            CHECK_NEAR(r[i], residual_at(a, 0.5, i, x), 1e-4);
    }
    fflow_free_all(&ctx);
}

/* A sweep returns its true residual, in any number of chunks, and no two of them share a row. */
static void a_sweep_knows_its_residual(void)
{
    for (int width = 1; width <= 4; ++width) {
        int n = width % 2 ? 12301 : 50, row_count = 0, strays = 0;
        const fflow_csr *a = band(n, width, NULL);
        fflowi_smoother s = {.x = ZEROS(float, n), .b = ZEROS(float, n), .r = ZEROS(float, n)};
        float *sums = ZEROS(float, n), *y = ZEROS(float, n);
        must(fflowi_smoother_build(&ctx, a, a, scales_of(a), 0.5, &s));
        for (int i = 0; i < n; ++i) {
            y[i] = s.b[i] = (float)sin(i + 1);
            sums[i] = 0.5F;
        }
        fflowi_smooth_before(&s);
        fflowi_subtract_product(&s, sums, y);
        for (int i = 0; i < n; ++i)
            strays += !(fabs(s.r[i] - residual_at(a, 0.5, i, s.x)) + fabsf(y[i] - s.r[i]) < 1e-5);
        for (int c = 0; c < s.chunk_count; ++c)
            row_count += s.lists[c].count;
        CHECK(strays == 0 && s.lists[s.chunk_count].count == 2 * width * (s.chunk_count - 1));
        CHECK(row_count + s.lists[s.chunk_count].count == n);
    }
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(cholesky_keeps_to_its_budget);
    RUN(dissection_cuts_in_the_middle);
    RUN(a_path_is_aggregated_in_threes);
    RUN(clusters_are_solved_exactly);
    RUN(a_sweep_knows_its_residual);
    return CHECK_EXIT_STATUS;
}

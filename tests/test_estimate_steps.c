/* The steps of the estimate and of adaptation, against the identities that they rest on. */
#include "small_model.h"

#include "src/flow/analysis/estimate.h"

/* Unit springs in a row, tied at the far end and pulled at the near one. After k steps, CG has the
 * best x on k nodes, which is k, k - 1 ... 1, and has gained the energy k. */
static void relaxation_stops_when_it_has_settled(void)
{
    static const struct {
        double energy, negligible;
        int steps;
        bool is_done;
    } cases[] = {{0, 0, 14, true}, {0, 1, 7, true}, {100, 0, 2, true}, {15, 0, 16, false}};
    for (int c = 0; c < COUNT(cases); ++c) {
        fflowi_spring springs[30];
        double x[31] = {0}, residual[31] = {1}, diagonal[31] = {0};
        fflowi_relaxation r = {2, 0, x, 1, (int[]){0}, 30, springs, 30, x, residual, diagonal};
        for (int i = 0; i < 30; ++i)
            springs[i] = (fflowi_spring){i, i + 1, 0, 1, 0};
        fflowi_add_diagonal(&r, diagonal);
        fflowi_invert_diagonal(&r);
        bool is_done;
        must(fflowi_relax(&ctx, &r, cases[c].energy, cases[c].negligible, &is_done));
        CHECK(is_done == cases[c].is_done);
        for (int i = 0; i <= 30; ++i)
            CHECK_NEAR(x[i], fmax(cases[c].steps - i, 0), 1e-9);
    }
}

/* A pressure that varies, a fault, and a Robin side. */
static fflowi_model *faulted(int dim)
{
    fflowi_model *model = bricks(dim, (int[]){2, dim == 2 ? 2 : 1, 1}, (double[]){0.5, 0.7, 0.6});
    add_fault(model, 0, 0.5, 1, 0.8);
    add_condition(model, 0, 1, 9, FFLOW_ROBIN, 0.5, -0.6);
    add_condition(model, 0, 0, 9, FFLOW_PRESSURE, 2, 1);
    return model;
}

static double sum_of(const double *values, int count)
{
    double sum = 0;
    for (int i = 0; i < count; ++i)
        sum += values[i];
    return sum;
}

/* Prager and Synge: `split` dissipates more than `mixed` by their squared distance. Each is also
 * the nearest in its space to the other, so a relaxation that runs on finds that distance. */
static void both_distances_are_the_gap(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        fflowi_model *model = faulted(dim);
        int count = model->mesh->cell_count;
        fflowi_unknowns *u[] = {solve_densely(equations_of(model, &fflowi_p1)),
                                solve_densely(equations_of(model, &fflowi_rt0))};
        fflowi_comparison c = {u[0]->eq,
                               u[1]->eq,
                               u[0]->x,
                               u[1]->x,
                               FFLOWI_BY_PRESSURES,
                               .errors = ZEROS(double, count)};
        fflowi_compare_cells(&c);
        fflowi_compare_faces(&c);
        double gap = c.of_split - c.of_mixed;
        CHECK(gap > 0.01 * c.of_mixed);
        CHECK_NEAR(sum_of(c.errors, count) / gap, 1, 1e-9);
        CHECK_NEAR(c.weighted_split - c.weighted_mixed, gap, 1e-12);
        for (int way = 0; way < 2; ++way) {
            fflowi_distances d;
            double *errors = ZEROS(double, count);
            bool is_done;
            must(fflowi_distances_create(&ctx, u[way], &d));
            d.negligible = -DBL_MAX;
            must(way ? fflowi_distance_to_split(&ctx, &d, errors, &is_done)
                     : fflowi_distance_to_mixed(&ctx, &d, NULL, errors, &is_done));
            CHECK_NEAR(sum_of(errors, count) / gap, 1, 1e-4);
            if (way == 0)
                continue;
            CHECK_NEAR(sum_of(d.energies, count) / c.of_mixed, 1, 1e-9);
            CHECK_NEAR(fflowi_relative_error(&d, NULL, NULL, errors) * (c.of_mixed - gap) / gap, 1,
                       1e-3);
        }
    }
    fflow_free_all(&ctx);
}

/* With no matrix, the relaxation has the equations of `mixed`, whatever drives them. */
static void mixed_leaves_no_residual(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        fflowi_model *model = faulted(dim);
        int count = model->mesh->cell_count;
        fflowi_injection wells[] = {{0, 0, 3, {0.1, 0.2, 1 - 0.1 * dim - 0.1, 0.1}},
                                    {1, count - 1, -2, {0.3, 0.5, 0.2, 0}}};
        add_condition(model, 1, 0, 9, FFLOW_INFLOW, 0.4, 0);
        model->injections = wells;
        model->injection_count = 2;
        model->sources = ZEROS(double, count);
        for (int cell = 0; cell < count; ++cell)
            model->sources[cell] = cos(cell);
        const fflowi_equations *eq = equations_of(model, &fflowi_rt0);
        fflowi_distances d;
        fflowi_relaxation r;
        must(fflowi_distances_create(&ctx, solve_densely(eq), &d));
        must(fflowi_relaxation_create(&ctx, &d, eq->space.unknowns, eq->space.count, &r));
        fflowi_load_faces(&d, needed(fflowi_cell_rates(&ctx, NULL, model)), &r);
        fflowi_invert_diagonal(&r);
        for (int i = 0; i < eq->space.free_count; ++i) {
            CHECK_NEAR(r.residual[i], 0, 1e-10);
            CHECK_NEAR(r.inverse_diagonal[i] * fflowi_csr_diagonal(eq->matrix, i), 1, 1e-10);
        }
        for (int i = eq->space.free_count; i <= eq->space.count; ++i)
            CHECK(r.inverse_diagonal[i] == 0);
    }
    fflow_free_all(&ctx);
}

/* A node's mean is weighted by |cell| K |grad lambda|^2. */
static void corners_are_averaged_by_their_diagonals(void)
{
    fflowi_model *model = faulted(3);
    const fflowi_equations *eq = equations_of(model, &fflowi_rt0);
    const int *nodes = eq->space.nodes.corners;
    double offsets[48], sums[48] = {0}, weights[48] = {0};
    fflowi_distances d;
    fflowi_relaxation r;
    must(fflowi_distances_create(&ctx, solve_densely(eq), &d));
    must(fflowi_relaxation_create(&ctx, &d, nodes, eq->space.nodes.count, &r));
    fflowi_average_corners(&d, &r, offsets);
    for (int entry = 0; entry < 48; ++entry) {
        double weight = model->mobilities[entry / 4] *
                        pow(fflowi_norm(fflowi_side_normal(model->mesh, entry)), 2);
        sums[nodes[entry]] += weight * d.corners[entry];
        weights[nodes[entry]] += weight;
    }
    for (int entry = 0; entry < 48; ++entry) {
        fflowi_vec x = fflowi_vertex(model->mesh, model->mesh->cells[entry]);
        CHECK_NEAR(offsets[entry],
                   x.at[0] == origin[0] ? 2 + x.at[1] - origin[1]
                                        : sums[nodes[entry]] / weights[nodes[entry]],
                   1e-10);
    }
    for (int node = 0; node <= r.count; ++node)
        CHECK(r.x[node] == 0 && r.residual[node] == 0);
    fflow_free_all(&ctx);
}

/* x and 0.9 x differ by a twentieth of the range in the right half. */
static void pressures_and_outflows_are_compared(void)
{
    fflowi_model *model = bricks(2, (int[]){4, 1}, (double[]){0.5, 3});
    add_condition(model, 0, 0, 9, FFLOW_INFLOW, 0, 0);
    add_condition(model, 1, 0, 9, FFLOW_INFLOW, 0, 0);
    fflowi_equations *split = equations_of(model, &fflowi_p1),
                     *mixed = equations_of(model, &fflowi_rt0);
    double x[10], y[17], errors[8], weights[8], slopes[8] = {0}, shares[8] = {0}, outflows[6] = {0};
    for (int entry = 0; entry < 24; ++entry) {
        x[fflowi_unknown_at(&split->space, entry)] =
            fflowi_vertex(model->mesh, model->mesh->cells[entry]).at[0] - origin[0];
        y[fflowi_unknown_at(&mixed->space, entry)] =
            0.9 * (fflowi_side_centre(model->mesh, entry).at[0] - origin[0]);
        errors[entry / 3] = 3;
        weights[entry / 3] = 0.5;
    }
    ((fflow_mesh *)model->mesh)->measure = 6;
    fflowi_comparison c = {split, mixed, x, y, FFLOWI_BY_PRESSURES, 0, 0, errors, weights, 7, 6};
    fflowi_assessment a = {.slopes = slopes, .shares = shares, .outflows = outflows};
    fflowi_unknowns u[] = {{.eq = split, .outflows = (double[]){1, 2, 3, 4, 5}},
                           {.eq = mixed, .outflows = (double[]){-2, 1, -1, 4, 5}}};
    fflowi_compare_pressures(&c, &a);
    fflowi_add_shares_of_error(&c, (fflowi_unknowns *[]){u, u + 1}, false, &a);
    CHECK_NEAR(a.doubtful, 0.5, 1e-12);
    CHECK_NEAR(a.error, 2, 1e-12);
    for (int cell = 0; cell < 8; ++cell)
        CHECK(fabs(slopes[cell] - 0.75 * 0.01) + fabs(shares[cell] - 0.25) < 1e-12);
    for (int i = 0; i < 6; ++i)
        CHECK_NEAR(outflows[i], ((double[]){1, -2, 2, 14, 9, 11})[i], 1e-12);
    fflow_free_all(&ctx);
}

static void a_small_doubtful_flow_is_named(void)
{
    static const struct {
        double outflows[6];
        int warnings;
    } cases[] = {{{1, 1.09, 1, -1, -1.09, 1}, 0}, {{1, 1, 1, -1, -1.11, 1}, 1},
                 {{1.11, 1, 1, -1, -1, 1}, 1},    {{0, 9e-4, 1, 1, 1, 1}, 0},
                 {{0, 9e-8, 0, 1, 1, 1}, 0},      {{1, 1, 1, 0, 9e-8, 0}, 0},
                 {{1, 1, 1, 0, 2e-7, 0}, 1}};
    fflow_problem problem = {.boundaries = (fflow_boundary[]){{.name = "a"}, {.name = "b"}},
                             .boundary_count = 2};
    for (int c = 0; c < COUNT(cases); ++c) {
        ctx.warning_count = 0;
        fflowi_warn_of_doubtful_flow(&ctx, &problem, cases[c].outflows);
        CHECK(ctx.warning_count == cases[c].warnings);
    }
}

/* The reach is two cells here: min(1, r / reach)^3 from the nearest well. */
static void cells_near_wells_count_for_less(void)
{
    const fflow_mesh *mesh = bricks(2, (int[]){6, 4}, (double[]){0.3, 0.4})->mesh;
    fflow_well wells[] = {{.at = {-2.9, 5.05}}, {.at = {-1.25, 6.55}}};
    fflow_problem problem = {.wells = wells, .well_count = 2};
    fflow_locator *locator;
    double *weights;
    must(fflowi_locator_build(&ctx, mesh, true, &locator));
    must(fflowi_weigh_cells(&ctx, &problem, locator, &weights));
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
        fflowi_vec x = fflowi_cell_centre(mesh, cell);
        double r = 1;
        for (int w = 0; w < 2; ++w)
            r = fmin(r, hypot(x.at[0] - wells[w].at[0], x.at[1] - wells[w].at[1]));
        CHECK_NEAR(weights[cell], r * r * r, 1e-12);
    }
    fflow_free_all(&ctx);
}

/* Far from the goal, the fewest cells that hold 0.6 of the error are marked; near it, 0.2. */
static void the_largest_errors_are_marked(void)
{
    const fflow_mesh *mesh = bricks(1, (int[]){100}, (double[]){1})->mesh;
    double errors[100];
    unsigned char depths[100];
    /* Of 81.1 in all, the 14 largest hold 51, and the two largest 35. */
    for (int turn = 0; turn < 2; ++turn) {
        for (int i = 0; i < 100; ++i)
            errors[turn ? 99 - i : i] = i < 4 ? (double[]){25, 10, 4, 2}[i] : i < 14 ? 1 : 0.35;
        CHECK_NEAR(fflowi_worst_place(mesh, errors).at[0], origin[0] + (turn ? 99.5 : 0.5), 1e-9);
        for (int goal = 0; goal < 3; ++goal) {
            CHECK(fflowi_choose_depths(mesh, errors, (double[]){100, 1 / 0.9, 1.01}[goal], depths));
            for (int i = 0; i < 100; ++i)
                CHECK(depths[turn ? 99 - i : i] == (goal == 0   ? (i < 3 ? 4 - i : i < 14)
                                                    : goal == 1 ? i < 2
                                                                : i < 1));
        }
    }
    fflow_free_all(&ctx);
}

/* A tenth must come off within 8 steps, and a half before the cells are 8 times as many. */
static void refinement_knows_when_it_has_stalled(void)
{
    fflowi_gains g = {DBL_MAX, DBL_MAX, 0, 0};
    CHECK(fflowi_is_gaining(&g, 100, 1, 10000) && fflowi_is_gaining(&g, 95, 8, 87000));
    CHECK(!fflowi_is_gaining(&g, 91, 9, 20000) && fflowi_is_gaining(&g, 89, 9, 20000));
    CHECK(!fflowi_is_gaining(&g, 51, 10, 89000) && fflowi_is_gaining(&g, 49, 10, 89000));
    CHECK(!fflowi_is_gaining(&g, 1, FFLOWI_MAX_ADAPTATIONS, 89000));
}

static void the_goal_follows_the_options(void)
{
    double errors, shares, slopes;
    const double *chosen;
    fflow_problem problem = {0};
    fflowi_assessment a = {.bounds.gap = 0.03,
                           .errors = &errors,
                           .shares = &shares,
                           .error = 0.04,
                           .slopes = &slopes,
                           .doubtful = 0.01};
    fflowi_adaptation d = {.problem = &problem, .assessment = &a};
    CHECK(fabs(fflowi_excess_error(&d, &chosen) - 2) < 1e-12 && chosen == &shares);
    problem.options.accuracy = 0.01;
    CHECK(fabs(fflowi_excess_error(&d, &chosen) - 3) < 1e-12 && chosen == &errors);
    problem.well_count = 1;
    CHECK(fabs(fflowi_excess_error(&d, &chosen) - 4) < 1e-12 && chosen == &shares);
    a.error = 0.01;
    CHECK(fabs(fflowi_excess_error(&d, &chosen) - 3) < 1e-12 && chosen == &errors);
    problem.options.accuracy = 0;
    CHECK(fabs(fflowi_excess_error(&d, &chosen) - 5) < 1e-12 && chosen == &slopes);
}

static void slow_solves_shrink_the_default_budget(void)
{
    CHECK(fflowi_chosen_limit(&(fflowi_assessment){.iterations = 79}) == 300000);
    CHECK(fflowi_chosen_limit(&(fflowi_assessment){.iterations = 159}) == 75000);
}

int main(void)
{
    RUN(relaxation_stops_when_it_has_settled);
    RUN(both_distances_are_the_gap);
    RUN(mixed_leaves_no_residual);
    RUN(corners_are_averaged_by_their_diagonals);
    RUN(pressures_and_outflows_are_compared);
    RUN(a_small_doubtful_flow_is_named);
    RUN(cells_near_wells_count_for_less);
    RUN(the_largest_errors_are_marked);
    RUN(refinement_knows_when_it_has_stalled);
    RUN(the_goal_follows_the_options);
    RUN(slow_solves_shrink_the_default_budget);
    return CHECK_EXIT_STATUS;
}

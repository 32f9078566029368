/* What the linear solver does about compartments and stiff cells, step by step. */
#include "small_model.h"

#include "src/flow/fem/p1.h"
#include "src/flow/fem/rt0.h"
#include "src/flow/immersed/near_faults.h"
#include "src/flow/linear/balance.h"
#include "src/flow/linear/reuse.h"
#include "src/flow/linear/stiff.h"

#define TIGHT 1e-9

/* Tight faults make 4 by 2 blocks. A pressure holds one, a Robin side two, and the rest float. */
static fflowi_parts *blocks(const fflowi_finite_element *element, fflowi_unknowns **u)
{
    fflowi_model *model = bricks(2, (int[]){4, 2}, (double[]){1, 1});
    for (int i = 1; i < 4; ++i)
        add_fault(model, 0, i, 9, i * TIGHT);
    add_fault(model, 1, 1, 9, 5 * TIGHT);
    add_condition(model, 0, 4, 9, FFLOW_ROBIN, 0.5, 0.25);
    add_condition(model, 0, 0, 1, FFLOW_PRESSURE, 2, 1);
    fflowi_parts *p;
    *u = needed(fflowi_unknowns_create(&ctx, equations_of(model, element)));
    must(fflowi_parts_create(&ctx, (*u)->eq, (*u)->x, &p));
    return p;
}

/* y = A x, from the couplings and the rows' sums, which lose nothing to rounding. */
static void multiply(const fflowi_equations *eq, const double *x, double *y)
{
    const fflow_csr *a = eq->matrix;
    for (int i = 0; i < a->row_count; ++i) {
        y[i] = eq->row_sums[i] * x[i];
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            y[i] += a->values[k] * (x[a->columns[k]] - x[i]);
    }
}

/* Given the net inflows of any levels, the factor of Z^T A Z returns those levels. */
static void the_parts_levels_are_exact(void)
{
    for (int e = 0; e < 2; ++e) {
        fflowi_unknowns *u;
        const fflowi_parts *p = blocks(e ? &fflowi_rt0 : &fflowi_p1, &u);
        const fflowi_equations *eq = u->eq;
        int n = eq->space.free_count;
        double x[40] = {0}, y[40] = {0}, levels[8] = {0}, sums[40] = {0}, rhs[40] = {0};
        if (!CHECK(p->count == 8 && p->floating_count == 5))
            continue;
        CHECK_BETWEEN(p->weakest / TIGHT, 0.5, 1.01);
        for (int i = 0; i < p->tie_count; ++i) {
            sums[p->ties[i].row] += p->ties[i].conductance;
            rhs[p->ties[i].row] += p->ties[i].conductance * p->ties[i].value;
        }
        for (int i = 0; i < n; ++i) {
            CHECK_NEAR(sums[i], eq->row_sums[i], 1e-13);
            CHECK_NEAR(rhs[i], eq->rhs[i], 1e-13);
            x[i] = cos(p->of[i]);
        }
        multiply(eq, x, y);
        for (int i = 0; i < n; ++i) {
            levels[p->of[i]] += y[i];
            x[i] = fflowi_csr_diagonal(eq->matrix, i);
        }
        fflowi_factor_solve(&p->factor, levels);
        fflowi_anchor_parts(p, eq->matrix);
        for (int j = 0; j < 8; ++j) {
            int row = p->items[j].anchor;
            CHECK_NEAR(levels[j], cos(j), 1e-9);
            CHECK(p->of[row] == j && p->items[j].is_floating == (p->items[j].held < 1e-3));
            CHECK_NEAR(fflowi_csr_diagonal(eq->matrix, row) / x[row], 1 + p->items[j].is_floating,
                       1e-9);
        }
    }
    fflow_free_all(&ctx);
}

/* Rock within a factor of 1e4 makes one part, whose anchor is in its best cell. */
static void tight_rock_parts_too(void)
{
    fflowi_model *model = bricks(1, (int[]){9}, (double[]){1});
    FFLOWI_COPY(model->mobilities, ((double[]){1, 1e-3, 3, 1e-6, 1e-6, 1e-6, 1, 2, 5}), 9);
    add_fault(model, 0, 7, 99, 0.5);
    fflowi_equations *eq = equations_of(model, &fflowi_p1);
    fflowi_parts *p;
    must(fflowi_parts_create(&ctx, eq, eq->rhs, &p));
    CHECK(p->count == 3 && p->floating_count >= 1);
    for (int entry = 0; entry < 18; ++entry) {
        int at = (int)(model->mesh->vertices[model->mesh->cells[entry]] - origin[0]);
        int best = at < 4 ? 2 : at < 6 ? 4 : 8, part = p->of[fflowi_unknown_at(&eq->space, entry)];
        int first = fflowi_unknown_at(&eq->space, 2 * best),
            second = fflowi_unknown_at(&eq->space, 2 * best + 1);
        CHECK(part == p->of[first]);
        CHECK(p->items[part].anchor == first || p->items[part].anchor == second);
    }
    fflow_free_all(&ctx);
}

static void the_residual_is_summed_part_by_part(void)
{
    fflowi_unknowns *u;
    fflowi_parts *p = blocks(&fflowi_p1, &u);
    const fflow_csr *a = u->eq->matrix;
    double rest[40] = {0}, loads[40] = {0}, whole[40] = {0}, y[40] = {0}, r[40];
    double nets[40] = {0}, squares[40] = {0}, flows[40] = {0}, noises[40] = {0};
    for (int i = 0; i < a->row_count; ++i) {
        whole[i] = (u->x[i] = sin(i)) + (rest[i] = cos(3 * i) / 8);
        loads[i] = cos(i);
    }
    fflowi_balancing b = {p, loads, u->x, rest, 1e-8, 0, 0, 0};
    fflowi_sum_part_loads(p, loads);
    fflowi_part_residuals(&b, r);
    multiply(u->eq, whole, y);
    for (const fflowi_tie *t = p->ties; t < p->ties + p->tie_count; ++t)
        flows[p->of[t->row]] += fabs(t->conductance * (t->value - whole[t->row])) / 2;
    for (int i = 0; i < a->row_count; ++i) {
        double size = 0;
        CHECK_NEAR(r[i], u->eq->rhs[i] + loads[i] - y[i], 1e-12);
        for (int k = a->row_starts[i]; k < a->row_starts[i + 1]; ++k)
            size += fabs(a->values[k]) *
                    (fabs(whole[i] - whole[a->columns[k]]) + fabs(rest[a->columns[k]]));
        nets[p->of[i]] += r[i];
        squares[p->of[i]] += r[i] * r[i];
        flows[p->of[i]] += fabs(loads[i]) / 2;
        noises[p->of[i]] += size * size;
    }
    for (int j = 0; j < p->count; ++j) {
        CHECK_NEAR(p->items[j].net.high + p->items[j].net.low, nets[j], 1e-11);
        CHECK_NEAR(p->items[j].squares, squares[j], 1e-10);
        CHECK_NEAR(p->items[j].flow, flows[j], 1e-7);
        CHECK_NEAR(p->items[j].noise, noises[j], 1e-10);
    }
    fflow_free_all(&ctx);
}

/* Judging sets the levels at which every part balances. What it leaves to correct is the residual.
 * Correcting ends at the dense solution, in no more steps than CG needs for so few unknowns. */
static void balancing_ends_at_the_solution(void)
{
    fflowi_unknowns *u;
    fflowi_parts *p = blocks(&fflowi_p1, &u);
    int n = u->eq->space.free_count;
    double rest[40] = {0}, y[40] = {0}, r[40], squares = 0, worst = 0, imbalance = 0;
    for (int i = 0; i < n; ++i)
        u->x[i] = sin(i);
    fflowi_balancing b = {p, NULL, u->x, rest, 1e-6, 0, 0, 0};
    double length = fflowi_judge_parts(&b, r, 1);
    multiply(u->eq, u->x, y);
    for (int i = 0; i < n; ++i) {
        CHECK_NEAR(r[i], u->eq->rhs[i] - y[i], 1e-11);
        squares += r[i] * r[i];
    }
    CHECK_NEAR(length, sqrt(squares), 1e-10);
    for (int j = 0; j < p->count; ++j) {
        const fflowi_part *part = &p->items[j];
        CHECK(fabs(part->net.high + part->net.low) < 1e-9 * part->flow && part->excess > 1);
        CHECK(part->anchor != b.worst_row || part->excess == b.excess);
        worst = fmax(worst, part->excess);
        imbalance = fmax(imbalance, 0.01 * sqrt(part->squares) / part->flow);
    }
    CHECK(b.excess == worst);
    CHECK_NEAR(b.imbalance / imbalance, 1, 0.02);

    const double *exact = solve_densely(u->eq)->x;
    fflowi_krylov k = fflowi_krylov_of(u->eq->matrix, u->eq->rhs, u->x, b.tolerance, 1000);
    must(fflowi_balance_parts(&ctx, &b, &k, 1e-6));
    CHECK(b.excess <= 1 && b.imbalance < 1e-6 && k.iterations <= 4 * n);
    for (int i = 0; i < n; ++i)
        CHECK_NEAR(u->x[i], exact[i], 1e-5);
    FFLOWI_ZERO(u->x, n);
    k = fflowi_krylov_of(u->eq->matrix, u->eq->rhs, u->x, b.tolerance, 2);
    CHECK(fflowi_balance_parts(&ctx, &b, &k, 1e-6) == FFLOW_NOT_CONVERGED);
    CHECK_CONTAINS(ctx.error.message, "after 2 iterations");
    fflow_free_all(&ctx);
}

static void sums_lose_nothing(void)
{
    double x = 1, rest = 0, high = 0x1p-70, low = 0;
    fflowi_balancing b = {.x = &x, .rest = &rest};
    fflowi_move_unknown(&b, 0, 0x1p-70);
    fflowi_move_unknown(&b, 0, 0x1p-71);
    CHECK(x == 1 && rest == 0x3p-71);
    fflowi_move_unknown(&b, 0, -1);
    CHECK(x == 0x3p-71 && rest == 0);
    fflowi_add_exactly(&high, &low, 3);
    CHECK(high == 3 && low == 0x1p-70);
}

/* Right triangles with the legs 1 and h have the gradients (1, 0), (0, 1 / h) and their sum. */
static void slivers_are_softened_across(void)
{
    double h = 0.01, along;
    fflowi_model *model = bricks(2, (int[]){2, 2}, (double[]){1, h});
    const fflowi_equations *eq = equations_of(model, &fflowi_p1);
    CHECK(model->slivers->count == 8);
    CHECK_NEAR(model->slivers->worst, h + 1 / h, 1e-6);
    CHECK(!fflowi_has_stiff_cells(eq));
    for (int cell = 0; cell < 8; ++cell) {
        fflowi_tensor shape = fflowi_isotropic(0), sum = shape;
        CHECK_NEAR(fflowi_cell_stiffness(model->mesh, cell, &shape), (h + 1 / h) / 2, 1e-6);
        CHECK_NEAR(shape.row[0].at[0] + shape.row[1].at[1], h + 1 / h, 1e-6);
        CHECK_NEAR(fflowi_cell_skew(eq, cell, &along, &sum), 0, 1e-6);
        CHECK_NEAR(sum.row[0].at[0] + sum.row[1].at[1], 2 + 2 / (h * h), 1e-6);
        CHECK_NEAR(along / model->mobilities[cell], 1.5 / (1 + h * h), 1e-6);
    }
    must(fflowi_soften_slivers(&ctx, model, model, 60));
    CHECK(fflowi_mobility(model, 0).row[1].at[1] == model->mobilities[0]);
    must(fflowi_soften_slivers(&ctx, model, model, 10));
    for (int cell = 0; cell < 8; ++cell)
        CHECK_NEAR(fflowi_mobility(model, cell).row[1].at[1] / model->mobilities[cell],
                   1 / (1 + 1 / (10 * h)), 1e-4);
    fflow_free_all(&ctx);
}

/* Moving a vertex along flat cells makes an obtuse angle. That cell is softened, and in 2D all is
 * solved exactly. Otherwise its vertices are, with the ones that they are coupled to. */
static void askew_cells_are_chosen_with_their_neighbours(void)
{
    for (int v = 0; v < 21; v += 20) {
        fflowi_model *model = bricks(2, (int[]){6, 2}, (double[]){1, 0.01});
        model->topology->vertices[2 * (size_t)v] += v ? 0.4 : -0.4;
        const fflowi_equations *eq = equations_of(model, &fflowi_p1);
        const int *cells = model->mesh->cells;
        int *places = ZEROS(int, 21), rings[21] = {0};
        CHECK(fflowi_has_stiff_cells(eq));
        fflowi_model soft = *model;
        must(fflowi_soften_stiff_cells(&ctx, eq, true, &soft, places));
        for (int row = 0; row < 21; ++row)
            CHECK(places[row] == FFLOWI_UNNUMBERED);
        fflowi_fill(places, 21, FFLOWI_NOT_CHOSEN);
        for (int entry = 0; entry < 72; ++entry) {
            fflowi_simplex s = fflowi_cell_simplex(model->mesh, entry / 3);
            fflowi_vec x = s.corner[entry % 3];
            if (fflowi_dot(fflowi_sub(s.corner[(entry + 1) % 3], x),
                           fflowi_sub(s.corner[(entry + 2) % 3], x)) > -0.1)
                continue;
            CHECK(soft.overrides->slots[entry / 3] >= 0 && soft.overrides->count == 1);
            fflowi_choose_cell(&eq->space, entry / 3, places);
            for (int k = 0; k < 3; ++k)
                rings[cells[entry / 3 * 3 + k]] = 1;
        }
        fflowi_widen_choice(eq->matrix, places);
        for (int pair = 0; pair < 3 * 72; ++pair) {
            int *ring = &rings[cells[pair / 9 * 3 + pair % 3]];
            *ring = *ring ? *ring : 2 * (rings[cells[pair / 3]] == 1);
        }
        for (int entry = 0; entry < 72; ++entry)
            CHECK(places[fflowi_unknown_at(&eq->space, entry)] ==
                  (rings[cells[entry]] ? FFLOWI_UNNUMBERED : FFLOWI_NOT_CHOSEN));
    }
    fflow_free_all(&ctx);
}

/* The limit doubles from 20 until at most 10,000 and a fiftieth of the cells are over it. More
 * than that of the worst kind would stall multigrid, so those are taken all the same. */
static void only_so_many_slivers_are_solved_exactly(void)
{
    fflowi_sliver *items = ZEROS(fflowi_sliver, 20000);
    fflowi_slivers slivers = {items, 20000, 1000};
    fflow_mesh mesh = {.cell_count = 100000};
    fflowi_model model = {.mesh = &mesh, .slivers = &slivers};
    for (int i = 0; i < 20000; ++i)
        items[i].aspect = i < 7999 ? 1000 : i < 15998 ? 30 : 100;
    CHECK(fflowi_sliver_limit(&model, false) == 160);
    CHECK(fflowi_has_stiff_cells(&(fflowi_equations){.model = &model}));
    items[19999].aspect = 30;
    CHECK(fflowi_sliver_limit(&model, false) == 40);
    for (int i = 0; i < 20000; ++i)
        items[i].aspect = 1000;
    CHECK(fflowi_sliver_limit(&model, false) == 1280 && fflowi_sliver_limit(&model, true) == 160);
    CHECK(fflowi_has_stiff_cells(&(fflowi_equations){.model = &model}));
    fflow_free_all(&ctx);
}

/* RT0 takes two bricks on each side of a fault, or a margin; among flat cells, whole columns. */
static void the_subdomain_is_as_stated(void)
{
    for (int c = 0; c < 4; ++c) {
        double h = c < 2 ? 1 : 0.01, level = c % 2 ? 6 : 2, margin = c == 1 ? 3 : 0;
        fflowi_model *model = bricks(2, (int[]){8, 5}, (double[]){1, h});
        bool is_marked[80] = {false};
        add_fault(model, 0, level, c < 2 ? 9 : h, 1);
        must(fflowi_mark_subdomain(&ctx, model, margin, is_marked));
        for (int cell = 0; cell < 80; ++cell)
            CHECK(is_marked[cell] == (fabs(cell_at(model, cell, 0) - level) < fmax(margin, 2)));
    }
    fflow_free_all(&ctx);
}

/* It is kept until a diagonal or a fault has changed by half. */
static void a_preconditioner_is_kept_while_it_fits(void)
{
    fflowi_model *model = bricks(1, (int[]){3}, (double[]){1});
    add_fault(model, 0, 1, 99, 1);
    fflowi_equations *eq = equations_of(model, &fflowi_p1);
    double *references = NULL, *values[] = {eq->matrix->values, &model->fault_faces->conductance};
    for (int step = 0; step < 7; ++step) {
        fflowi_linear_solver earlier = {.eq = eq}, s = earlier;
        earlier.preconditioner = step ? ZEROS(fflow_preconditioner, 1) : NULL;
        *values[step > 3] *= (double[]){1, 1.4, 1.4, 0.7, 0.7, 0.7, 1.4}[step];
        must(fflowi_inherit_preconditioner(&ctx, &earlier, &s, &references));
        CHECK((s.preconditioner != NULL) == (step != 0 && step != 2 && step != 5));
    }
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(the_parts_levels_are_exact);
    RUN(tight_rock_parts_too);
    RUN(the_residual_is_summed_part_by_part);
    RUN(balancing_ends_at_the_solution);
    RUN(sums_lose_nothing);
    RUN(slivers_are_softened_across);
    RUN(askew_cells_are_chosen_with_their_neighbours);
    RUN(only_so_many_slivers_are_solved_exactly);
    RUN(the_subdomain_is_as_stated);
    RUN(a_preconditioner_is_kept_while_it_fits);
    return CHECK_EXIT_STATUS;
}

/* What is found in a model: doubts, islands and the wells' shares. */
#include "small_model.h"

#include "src/flow/doubts.h"
#include "src/flow/model/boundaries.h"
#include "src/flow/model/islands.h"
#include "src/flow/model/wells.h"

static char warning[400];

static void keep_warning(void *user, const char *message)
{
    (void)user;
    snprintf(warning, sizeof warning, "%s", message);
}

/* With `expected` NULL, there must have been none. */
static void check_warning(const char *expected)
{
    if (expected)
        CHECK_CONTAINS(warning, expected);
    else
        check_that(!warning[0], __FILE__, __LINE__, warning);
    warning[0] = '\0';
}

/* A step counts from a thousandth of the highest pressure, at either end of a side. */
static void a_clash_is_named_with_its_step(void)
{
    fflow_problem problem = {.boundaries = (fflow_boundary[]){{.name = "a"}, {.name = "b"}}};
    for (int c = 0; c < 6; ++c) {
        fflowi_model *model = bricks(2, (int[]){1, 1}, (double[]){1, 2});
        int end = c % 2;
        fflowi_nodes vertices = {4, model->mesh->cells, false};
        add_condition(model, 0, 0, 9, FFLOW_PRESSURE, 2, 1);
        add_condition(model, 1, 2 * end, 9, c < 4 ? FFLOW_PRESSURE : FFLOW_ROBIN,
                      2 + 2 * end - (c / 2 == 1 ? 0.003 : 0.005), 0);
        CHECK(fflowi_highest_given(model) == 4);
        must(fflowi_doubt_corners(&ctx, &problem, model, &vertices));
        check_warning(c == 0   ? "\"a\" and boundary \"b\" meet at (-3, 5) with pressures that "
                                 "differ by 0.005,"
                      : c == 1 ? "meet at (-3, 7) with pressures that differ by 0.005,"
                               : NULL);
    }
    fflow_free_all(&ctx);
}

static void check_fault(const fflowi_model *model, fflow_fault fault, const char *expected)
{
    fflow_fault inside = {.trace = {(double[]){-2.5, 5, -2.5, 6}, 2, NULL, 0}};
    for (int first = 0; first < 2; ++first) {
        fflow_problem problem = {.faults = (fflow_fault[]){inside, fault, inside} + first,
                                 .fault_count = 2};
        must(fflowi_doubt_faults(&ctx, &problem, model));
        check_warning(expected);
    }
}

/* Only a part that holds the centre of a face with a condition is along the boundary. */
static void a_fault_on_a_condition_is_found(void)
{
    static const double line[] = {-2,  5.5, -3,  5.7, -3,  6.3, -2,  6.5, -3, 6.3, -3,  6.7, -3,
                                  5.4, -3,  5.6, -2,  5.6, -3,  5.2, -2,  5,  -3,  5.8, -2,  6};
    static const double quadrilateral[] = {-3, 5, 2, -3, 5.3, 2, -3, 5.6, 3, -3, 5, 3};
    fflowi_model *model = bricks(2, (int[]){1, 2}, (double[]){1, 1});
    add_condition(model, 0, 0, 9, FFLOW_INFLOW, 1, 0);
    check_fault(model, (fflow_fault){.shape = {line, 4, NULL, 0}}, NULL);
    check_fault(model, (fflow_fault){.shape = {line, 6, (int[]){4, 2}, 2}}, "at (-3, 6.5)");
    check_fault(model, (fflow_fault){.trace = {line + 12, 3, NULL, 0}}, "at (-3, 5.5)");
    check_fault(model, (fflow_fault){.shape = {line + 16, 5, NULL, 0}}, NULL);
    check_fault(model, (fflow_fault){.shape = {line + 10, 4, (int[]){1, 3}, 2}}, "at (-3, 5.5)");
    model->conditions[0].values[0] = model->conditions[1].values[0] = 0;
    check_fault(model, (fflow_fault){.trace = {line + 12, 3, NULL, 0}}, NULL);

    model = bricks(3, (int[]){1, 1, 1}, (double[]){1, 1, 1});
    add_condition(model, 0, 0, 9, FFLOW_ROBIN, 1, 0);
    for (int turn = 0; turn < 4; ++turn) {
        double points[12];
        for (int i = 0; i < 12; ++i)
            points[i] = quadrilateral[(i + 3 * turn) % 12];
        check_fault(model, (fflow_fault){.shape = {points, 4, NULL, 0}}, "at (-3, 5.33");
    }
    check_fault(model, (fflow_fault){.shape = {quadrilateral, 3, NULL, 0}}, NULL);
    fflow_free_all(&ctx);
}

/* The given pressures run from 10 to 14, and 2 % beyond them is allowed. */
static void a_pressure_out_of_range_is_measured(void)
{
    fflowi_model *model = bricks(1, (int[]){3}, (double[]){1});
    static double pressures[] = {9.93, 12, 14.07};
    fflow_solution s = {.cell_pressures = pressures};
    add_condition(model, 0, 0, 9, FFLOW_PRESSURE, 0, 0);
    add_condition(model, 0, 3, 9, FFLOW_PRESSURE, 4, 0);
    model->datum = 10;
    must(fflowi_doubt_range(&ctx, model, &s));
    check_warning(NULL);
    pressures[0] = 9.5;
    must(fflowi_doubt_range(&ctx, model, &s));
    check_warning("at (-2.5) is 9.5, outside the range that the boundaries allow by 12 %");
    pressures[2] = 15;
    must(fflowi_doubt_range(&ctx, model, &s));
    check_warning("at (-0.5) is 15, outside the range that the boundaries allow by 25 %");
    model->cell_islands = (int[]){-1, -1, 0};
    must(fflowi_doubt_range(&ctx, model, &s));
    check_warning("at (-2.5) is 9.5");
    add_condition(model, 0, 3, 9, FFLOW_INFLOW, 1, 0);
    must(fflowi_doubt_range(&ctx, model, &s));
    check_warning(NULL);
    fflow_free_all(&ctx);
}

/* Seals part a line into islands at its ends, which balance but for a little that is taken out. */
static void islands_are_balanced_evenly(void)
{
    fflowi_model *model = bricks(1, (int[]){5}, (double[]){1});
    fflowi_injection wells[] = {{0, 0, 1, {0}}, {1, 4, 2, {0}}, {2, 1, -1 + 2e-4, {0}}};
    add_fault(model, 0, 2, 9, 0);
    add_fault(model, 0, 3, 9, 1);
    add_condition(model, 0, 5, 9, FFLOW_INFLOW, -2 + 6e-4, 0);
    model->injections = wells;
    model->injection_count = 3;
    model->is_sampled = true;
    model->weight = fflowi_vec_of(2, 0, 0);
    must(fflowi_lay_islands(&ctx, model, 7));
    check_warning("reaches 2 parts of the domain, the first around (-1.5)");
    if (!CHECK(model->island_count == 2 && model->sources))
        return;
    for (int cell = 0; cell < 5; ++cell) {
        const fflowi_island *island = &model->islands[model->cell_islands[cell]];
        CHECK_NEAR(model->sources[cell], cell < 2 ? -1e-4 : -2e-4, 1e-12);
        CHECK_NEAR(island->mean_potential, cell < 2 ? 7 - 2 * 1 : 7 - 2 * 3.5, 1e-12);
        CHECK(island->anchor == (cell < 2 ? 1 : 2));
    }
    CHECK(fflowi_balance_islands(&ctx, model, 1e-12) == FFLOW_OK);
    model->sources[4] += 0.01;
    CHECK(fflowi_balance_islands(&ctx, model, 1e-3) == FFLOW_SINGULAR);
    CHECK_CONTAINS(ctx.error.message, "net inflow of 0.01 ");
    fflow_free_all(&ctx);
}

/* In uniform rock, the cells at a well fill the whole angle: at a vertex, on an edge or a face, or
 * around it. Each then takes det(K)^(1 / dim) times its share. */
static void the_cells_at_a_well_fill_the_angle(void)
{
    for (int c = 0; c < 8; ++c) {
        int dim = 2 + c / 4;
        fflowi_model *model = bricks(dim, (int[]){2, 2, 2}, (double[]){1, 1, 1});
        model->components = 6;
        model->mobilities = ZEROS(double, 6 * 48);
        for (int i = 0; i < 6 * 48; ++i)
            model->mobilities[i] = (double[]){2, 5, 3, 1, 0, 0}[i % 6];
        fflowi_vec x =
            fflowi_vec_of(-2 + 0.5 * (c % 4 > 0), 6 + 0.3 * (c % 4 > 1), 3 + 0.1 * (c % 4 > 2));
        double sum = 0;
        x.at[2] *= dim - 2;
        for (int cell = 0; cell < model->mesh->cell_count; ++cell) {
            fflowi_injection well = {.cell = cell};
            fflowi_simplex s = fflowi_cell_simplex(model->mesh, cell);
            if (fflowi_simplex_weights(&s, x, well.weights) > -1e-9)
                sum += fflowi_well_intake(model, &well, 1e-9);
        }
        CHECK_NEAR(sum, 3, 1e-9);
    }
    fflow_free_all(&ctx);
}

/* The lowest given potential is the datum, and what differs only by rounding does not differ. */
static void the_datum_is_the_lowest_potential(void)
{
    fflowi_model *model = bricks(1, (int[]){1}, (double[]){1});
    const double given[] = {1e6 + 3, 1e6 + 3 + 5e-10, 1e6 + 5e-10, 1e6, 1e6 + 1e-7};
    model->conditions = ZEROS(fflowi_condition, 6);
    for (int i = 0; i < 5; ++i)
        add_condition(model, 0, 0, 9, FFLOW_PRESSURE, given[i], 0);
    add_condition(model, 0, 1, 9, FFLOW_INFLOW, -4, 0);
    fflowi_choose_datum(model, 0);
    CHECK(model->datum == 1e6);
    for (int i = 0; i < 6; ++i)
        CHECK_NEAR(model->conditions[i].values[0], ((double[]){3, 3, 0, 0, 1e-7, -4})[i], 2e-10);
    fflow_free_all(&ctx);
}

/* The spread is the contrast times the worst mismatch of a face with a hundred cells of rock. */
static void the_spread_takes_every_face(void)
{
    fflowi_model *model = bricks(2, (int[]){2, 1}, (double[]){1, 1});
    for (int cell = 0; cell < 4; ++cell)
        model->mobilities[cell] = 1;
    model->contrast = 3;
    add_fault(model, 0, 1, 9, 1e-4);
    CHECK_NEAR(fflowi_spread(model), 300, 1e-9);
    add_condition(model, 0, 0, 9, FFLOW_ROBIN, 0, 0);
    CHECK_NEAR(fflowi_spread(model), 600, 1e-9);
    model->conditions[0].conductance = 1e-5;
    CHECK_NEAR(fflowi_spread(model), 3000, 1e-9);
    fflow_free_all(&ctx);
}

int main(void)
{
    ctx.warn = keep_warning;
    RUN(a_clash_is_named_with_its_step);
    RUN(a_fault_on_a_condition_is_found);
    RUN(a_pressure_out_of_range_is_measured);
    RUN(islands_are_balanced_evenly);
    RUN(the_cells_at_a_well_fill_the_angle);
    RUN(the_datum_is_the_lowest_potential);
    RUN(the_spread_takes_every_face);
    return CHECK_EXIT_STATUS;
}

/* The published cases whose faults conduct, from their coordinates: Flemisch et al., Advances in
 * Water Resources 111 (2018), and Berre et al., Advances in Water Resources 147 (2021). The 3D
 * references are not converged, and come from methods that balance each cell, so `mixed` is held to
 * them. ALL_METHODS=1 in the environment prints the other methods' errors too. */
#include "../conducting_ball.h"
#include "data.h"

/* A reference curve. In 2D its rows are x, y, pressure; in 3D, the distance along a line and the
 * pressure. */
typedef struct curve {
    const char *name;
    double limit;
    int column_count; /* a fourth marks the rows that lie in a fracture, which are left out */
    int conduit;      /* 1 + the fault that it runs in, or 0 */
    double from[3], to[3];
} curve;

static double pressure_on(const fflow_solution *s, const curve *c, const double *row)
{
    double x[3] = {row[0], row[1], 0}, length = 0;
    fflow_sample sample = {.pressure = NAN};
    for (int i = 0; i < 3; ++i)
        length = hypot(length, c->to[i] - c->from[i]);
    for (int i = 0; s->mesh->dim == 3 && i < 3; ++i)
        x[i] = c->from[i] + fmin(row[0] / length, 1) * (c->to[i] - c->from[i]);
    if (c->conduit)
        fflow_solution_probe_conduit(s, c->conduit - 1, x, &sample);
    else
        fflow_solution_probe(s, x, &sample);
    return sample.pressure;
}

/* The root mean square difference, over the curve's range. */
static double curve_error(fflow_context *ctx, const fflow_solution *s, const curve *c)
{
    char path[100];
    fflow_table *table;
    double sum = 0, count = 0, low = HUGE_VAL, high = -HUGE_VAL;
    snprintf(path, sizeof path, "benchmarks/%s.csv", c->name);
    if (!CHECK(load_table(ctx, path, c->column_count, &table) == FFLOW_OK))
        return NAN;
    for (int i = 0; i < table->row_count; ++i) {
        const double *row = table_row(table, i), expected = row[s->mesh->dim == 2 ? 2 : 1];
        if (c->column_count == 4 && row[3] != 0)
            continue;
        sum += pow(pressure_on(s, c, row) - expected, 2);
        low = fmin(low, expected);
        high = fmax(high, expected);
        ++count;
    }
    return sqrt(sum / count) / (high - low);
}

typedef struct benchmark {
    curve curves[2];
    double outflows[2]; /* of the first two boundaries, or zeros */
} benchmark;

static void check_benchmark(fflow_context *ctx, fflow_problem problem, benchmark b)
{
    for (int m = 0; m < 3; ++m) {
        int is_judged = problem.box.dim != 3 || general_methods[m] == FFLOW_MIXED;
        fflow_solution *s;
        problem.options.method = general_methods[m];
        if (!is_judged && !getenv("ALL_METHODS"))
            continue;
        REQUIRE_OK(ctx, fflow_solve(ctx, &problem, &s));
        printf("  %s, %d cells, %d iterations:", method_names[s->method], s->mesh->cell_count,
               s->iterations);
        for (int i = 0; i < 2 && b.curves[i].name; ++i) {
            double error = curve_error(ctx, s, &b.curves[i]);
            printf(" %s %.2f %%;", b.curves[i].name, 100 * error);
            CHECK(!is_judged || error <= b.curves[i].limit);
        }
        for (int i = 0; i < 2 && b.outflows[i] != 0; ++i) {
            double error = s->boundaries[i].outflow / b.outflows[i] - 1;
            printf(" outflow %+.2f %%;", 100 * error);
            CHECK(!is_judged || fabs(error) <= 0.005);
        }
        printf("\n");
        CHECK(s->mesh->cell_count <= 500000 && s->iterations < 80);
        fflow_free(ctx, s);
    }
    fflow_free_all(ctx);
}

/* In all these cases, a fracture is as permeable across as along. */
static fflow_fault fracture(fflow_shape shape, double permeability, double aperture)
{
    return (fflow_fault){.shape = shape,
                         .transmissibility = permeability / aperture,
                         .permeability_along = permeability,
                         .thickness = aperture};
}

/* The head is the height of the ground. The reference's zones are 10 and 15 m wide where they meet
 * it, in valleys with a slope of 1/8, so their ends take the mean height over that width. */
static void hydrocoin_head(void *user, const double *x, double *head)
{
    (void)user;
    *head = fmax(x[1], 100 + (x[0] < 800 ? 10 : 15) / 32.0);
}

static void hydrocoin(void)
{
    static const double outline[] = {0,   150,  400, 100,  800,   150, 1200,
                                     100, 1600, 150, 1600, -1000, 0,   -1000};
    static const double zones[] = {400, 100, 1500, -1000, 1200, 100, 1000, -1000};
    fflow_context ctx = {0};
    fflow_problem problem = {
        .outline = {.points = outline, .point_count = 7},
        .size = 12,
        .rocks = &(fflow_rock){.permeability = 1e-8},
        .rock_count = 1,
        .faults = (fflow_fault[]){fracture((fflow_shape){zones, 2, NULL, 0}, 1e-6, 7.0711),
                                  fracture((fflow_shape){zones + 4, 2, NULL, 0}, 1e-6, 14.758)},
        .fault_count = 2,
        .boundaries = &(fflow_boundary){.line = {.points = outline, .point_count = 5},
                                        .value_field.at = hydrocoin_head},
        .boundary_count = 1};
    check_benchmark(
        &ctx, problem,
        (benchmark){.curves = {{.name = "2d1_hydrocoin_line", .limit = 0.01, .column_count = 4}}});
}

static void regular_network_in_2d(void)
{
    static const double points[] = {0,   0.5,   1,    0.5,   0.5,   0,   0.5,   1,
                                    0.5, 0.75,  1,    0.75,  0.75,  0.5, 0.75,  1,
                                    0.5, 0.625, 0.75, 0.625, 0.625, 0.5, 0.625, 0.75};
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(2, 1 / 64.0, FFLOW_IMMERSED);
    fflow_fault network =
        fracture((fflow_shape){points, 12, (int[]){2, 2, 2, 2, 2, 2}, 6}, 1e4, 1e-4);
    problem.faults = &network;
    problem.fault_count = 1;
    problem.boundaries = (fflow_boundary[]){{.name = "xmin", .kind = FFLOW_INFLOW, .value = 1},
                                            {.name = "xmax", .value = 1}};
    check_benchmark(
        &ctx, problem,
        (benchmark){
            .curves = {
                {.name = "2d2_regular_y0.7", .limit = 0.003, .column_count = 3},
                {.name = "2d2_regular_x0.5", .limit = 0.01, .column_count = 3, .conduit = 1}}});
}

static void complex_network(void)
{
    fflow_context ctx = {0};
    fflow_bytes *file;
    fflow_sheet *sheet;
    fflow_fault faults[10];
    REQUIRE_OK(
        &ctx, fflow_bytes_load(&ctx, path_in("DATA", "benchmarks/2d3_complex_network.csv"), &file));
    REQUIRE_OK(&ctx, fflow_sheet_parse(&ctx, *file, 0, NULL, &sheet));
    for (int f = 0; f < COUNT(faults); ++f) {
        const double *row = sheet->values + (size_t)f * 5;
        faults[f] = fracture((fflow_shape){row, 2, NULL, 0}, row[4], 1e-4);
        faults[f].permeability_along *= row[4] > 1;
    }
    fflow_problem problem = unit_problem(2, 1 / 64.0, FFLOW_IMMERSED);
    problem.faults = faults;
    problem.fault_count = COUNT(faults);
    problem.boundaries =
        (fflow_boundary[]){{.name = "ymax", .value = 4}, {.name = "ymin", .value = 1}};
    check_benchmark(
        &ctx, problem,
        (benchmark){
            .curves = {{.name = "2d3_complex_top_to_bottom", .limit = 0.01, .column_count = 4}}});
}

static void sotra_outcrop(void)
{
    fflow_context ctx = {0};
    fflow_shape *shape;
    REQUIRE_OK(&ctx,
               fflow_shape_load(&ctx, path_in("DATA", "benchmarks/sotra_network.csv"), 2, &shape));
    fflow_fault network = fracture(*shape, 1e-8, 1e-2);
    fflow_problem problem = {
        .box = {2, {0, 0}, {700, 600}},
        .size = 10,
        .rocks = &(fflow_rock){.permeability = 1e-14},
        .rock_count = 1,
        .faults = &network,
        .fault_count = 1,
        .boundaries = (fflow_boundary[]){{.name = "xmin", .value = 1013250}, {.name = "xmax"}},
        .boundary_count = 2};
    check_benchmark(
        &ctx, problem,
        (benchmark){.curves = {{.name = "2d4_sotra_y500", .limit = 0.03, .column_count = 3},
                               {.name = "2d4_sotra_x625", .limit = 0.03, .column_count = 3}}});
}

/* With the estimate, the mesh is graded at the edges of the inlets and outlets. */
static fflow_problem cube_problem(fflow_box box, double size, const fflow_fault *network)
{
    return (fflow_problem){
        .box = box, .size = size, .faults = network, .fault_count = 1, .options.estimate = 1};
}

static void single_fracture(void)
{
    static const double corners[] = {0, 0, 80, 100, 0, 20, 100, 100, 20, 0, 100, 80};
    fflow_context ctx = {0};
    fflow_fault plane = fracture((fflow_shape){corners, 4, NULL, 0}, 0.1, 1e-2);
    fflow_problem problem = cube_problem((fflow_box){3, {0}, {100, 100, 100}}, 10, &plane);
    problem.rocks = (fflow_rock[]){{.permeability = 1e-6},
                                   {.box = {3, {0}, {100, 100, 10}}, .permeability = 1e-5}};
    problem.rock_count = 2;
    problem.boundaries = (fflow_boundary[]){{.box = {3, {0, 0, 90}, {0, 100, 100}}, .value = 4},
                                            {.box = {3, {0}, {100, 0, 10}}, .value = 1}};
    problem.boundary_count = 2;
    check_benchmark(
        &ctx, problem,
        (benchmark){.curves = {{"3d1_single_head", 0.015, 2, 0, {0, 100, 100}, {100, 0, 0}}}});
}

static void regular_network_in_3d(void)
{
    fflow_context ctx = {0};
    fflow_shape *shape;
    REQUIRE_OK(&ctx, fflow_shape_load(&ctx, path_in("DATA", "benchmarks/regular3d_network.csv"), 3,
                                      &shape));
    fflow_fault network = fracture(*shape, 1e4, 1e-4);
    fflow_problem problem = cube_problem((fflow_box){3, {0}, {1, 1, 1}}, 1 / 16.0, &network);
    fill_regular_cube(&problem);
    check_benchmark(&ctx, problem,
                    (benchmark){.curves = {{"3d2_regular_head", 0.02, 2, 0, {0}, {1, 1, 1}}}});
}

/* The outflows are those of the University of Stuttgart's finest run. */
static void small_features(void)
{
    fflow_context ctx = {0};
    fflow_shape *shape;
    REQUIRE_OK(&ctx, fflow_shape_load(&ctx, path_in("DATA", "benchmarks/3d3_small_network.csv"), 3,
                                      &shape));
    fflow_fault network = fracture(*shape, 1e4, 1e-2);
    fflow_problem problem = cube_problem((fflow_box){3, {0}, {1, 2.25, 1}}, 1 / 6.0, &network);
    problem.tip_size = problem.size / 2;
    problem.boundaries = (fflow_boundary[]){
        {.box = {3, {0, 2.25, 0}, {1, 2.25, 1 / 3.0}}},
        {.box = {3, {0, 2.25, 2 / 3.0}, {1, 2.25, 1}}},
        {.box = {3, {0, 0, 1 / 3.0}, {1, 0, 2 / 3.0}}, .kind = FFLOW_INFLOW, .value = 1}};
    problem.boundary_count = 3;
    check_benchmark(&ctx, problem, (benchmark){.outflows = {0.157667, 0.175667}});
}

/* The outflows and the curves are the participants' medians. */
static void field_network(void)
{
    fflow_context ctx = {0};
    fflow_shape *shape;
    REQUIRE_OK(&ctx, fflow_shape_load(&ctx, path_in("DATA", "benchmarks/3d4_field_network.csv"), 3,
                                      &shape));
    fflow_fault network = fracture(*shape, 1e4, 1e-2);
    fflow_problem problem =
        cube_problem((fflow_box){3, {-500, 100, -100}, {350, 1500, 500}}, 100, &network);
    problem.tip_size = problem.size;
    problem.options.accuracy = 0.1;
    problem.boundaries = (fflow_boundary[]){
        {.box = {3, {-500, 100, -100}, {-500, 400, 100}}},
        {.box = {3, {350, 100, -100}, {350, 400, 100}}},
        {.box = {3, {-500, 1500, 300}, {-200, 1500, 500}}, .kind = FFLOW_INFLOW, .value = 1},
        {.box = {3, {-500, 1200, 300}, {-500, 1500, 500}}, .kind = FFLOW_INFLOW, .value = 1}};
    problem.boundary_count = 4;
    check_benchmark(
        &ctx, problem,
        (benchmark){{{"3d4_field_head_line0_all", 0.03, 2, 0, {350, 100, -100}, {-500, 1500, 500}},
                     {"3d4_field_head_line1_all", 0.03, 2, 0, {-500, 100, -100}, {350, 1500, 500}}},
                    {59112, 60734}});
}

static void a_sphere_converges_at_second_order(void)
{
    for (int i = 0; i < (getenv("ALL_METHODS") ? 6 : 1); ++i)
        check_ball(3, general_methods[(i + 1) % 3], i / 3 ? 2 : 1e6,
                   (double[]){1 / 9., 1 / 15., 1 / 25.});
}

int main(void)
{
    RUN(hydrocoin);
    RUN(regular_network_in_2d);
    RUN(complex_network);
    RUN(sotra_outcrop);
    RUN(single_fracture);
    RUN(regular_network_in_3d);
    RUN(small_features);
    RUN(field_network);
    RUN(a_sphere_converges_at_second_order);
    return CHECK_EXIT_STATUS;
}

/* Pathlines, against closed forms and in random networks. */
#include "transport.h"

static fflow_pathline follow(fflow_context *ctx, const fflow_transport *transport,
                             fflow_particle start, int is_backward, double max_time)
{
    fflow_pathline *line;
    fflow_pathline_options options = {.is_backward = is_backward, .max_time = max_time};
    if (fflow_pathlines_create(ctx, transport, &start, 1, &options, &line) != FFLOW_OK)
        return (fflow_pathline){.time = NAN};
    return *line;
}

static fflow_particle at(double x, double y, double z)
{
    return (fflow_particle){.at = {x, y, z}};
}

/* With the fault's resistance of 2, u = 1 / 3. The time is the sum of porosity length / u. */
static void a_slab_has_its_exact_travel_time(void)
{
    for (int i = 0; i < 9; ++i) {
        int dim = 1 + i / 3;
        double points[12];
        fflow_context ctx = {0};
        fflow_fault fault = crossing_fault(dim, 0.37, 0, 0, 0.5, points);
        fflow_problem problem = unit_problem(dim, 0.25, general_methods[i % 3]);
        fflow_solution *s;
        fflow_transport *t;
        problem.rocks =
            (fflow_rock[]){{.porosity = 0.2}, {.box = {dim, {0.6}, {1, 1, 1}}, .porosity = 0.1}};
        problem.rock_count = 2;
        problem.faults = &fault;
        problem.fault_count = 1;
        REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
        /* In a cell, along the cells' edges, and along an edge of the box. */
        for (int k = 0; k < 3; ++k) {
            double y = (double[]){0.31, 0.5, 0}[k], z = (double[]){0.83, 0.25, 1}[k];
            fflow_pathline line = follow(&ctx, t, at(0, y, z), 0, 0);
            CHECK(line.ending == FFLOW_ENDS_AT_BOUNDARY && line.index == 1);
            CHECK_NEAR(line.time / 0.48, 1, 1e-6);
            CHECK_NEAR(line.length, 1, 1e-6);
            CHECK_NEAR(distance(dim, line.end.at, (double[]){1, y, z}), 0, 1e-6);
            for (int n = 0; n < line.point_count; ++n) {
                double x = line.points[(size_t)n * (size_t)dim];
                CHECK_NEAR(line.times[n], 0.6 * x - 0.3 * fmax(x - 0.6, 0), 1e-6);
            }
            line = follow(&ctx, t, line.end, 1, 0.18);
            CHECK(line.ending == FFLOW_ENDS_IN_TIME && line.time == 0.18);
            CHECK_NEAR(line.end.at[0], 0.5, 1e-6);
        }
        fflow_free_all(&ctx);
    }
}

/* With a source f and no flow at x = 0, u = f x, and a particle takes porosity log(x1 / x0) / f. */
static void a_source_speeds_a_particle_up(void)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        fflow_context ctx = {0};
        fflow_problem problem = unit_problem(1, 0.25, FFLOW_SPLIT);
        fflow_solution *s;
        fflow_transport *t;
        problem.rocks = &(fflow_rock){.source = 2 * sign, .porosity = 0.3};
        problem.boundaries = &unit_drop[1];
        problem.rock_count = problem.boundary_count = 1;
        REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
        CHECK_NEAR(follow(&ctx, t, at(0.01, 0, 0), sign < 0, 0).time, 0.15 * log(100), 1e-9);
        CHECK_NEAR(follow(&ctx, t, at(0.9, 0, 0), sign > 0, 0.15).end.at[0], 0.9 / exp(1), 1e-9);
        CHECK(follow(&ctx, t, at(0.9, 0, 0), sign > 0, 0).ending == FFLOW_ENDS_IN_ROCK);
        fflow_free_all(&ctx);
    }
}

/* The time from a well to a radius r is pi porosity r^2 / Q. */
static void check_radial_flow(fflow_well well)
{
    fflow_context ctx = {0};
    fflow_boundary sides[6];
    fflow_problem problem;
    fflow_solution *s;
    fflow_transport *t;
    fflow_problem as_point = {.wells = &(fflow_well){.at = {well.at[0], well.at[1]}, .rate = -2},
                              .well_count = 1};
    open_plane(&problem, sides, &well, 1);
    for (int b = 0; b < 4; ++b)
        sides[b].value_field.user = &as_point;
    REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
    for (int i = 0; i < 24; ++i) {
        double c = cos(0.1 + i * PI / 12), n = sin(0.1 + i * PI / 12), time = PI * 0.25 * 0.16 / 2;
        fflow_pathline in =
                           follow(&ctx, t, at(well.at[0] + 0.4 * c, well.at[1] + 0.4 * n, 0), 0, 0),
                       out = follow(&ctx, t, at(well.at[0] + 0.002 * c, well.at[1] + 0.002 * n, 0),
                                    1, time);
        CHECK(in.ending == FFLOW_ENDS_AT_WELL && in.index == 0);
        CHECK_NEAR(in.time / time, 1, 0.01);
        CHECK_NEAR(pow(distance(2, out.end.at, well.at) / 0.4, 2), 1, 0.01);
    }
    fflow_free_all(&ctx);
}

static void water_reaches_a_well_in_its_time(void)
{
    check_radial_flow((fflow_well){.at = {0.5, 0.5}, .rate = -2});
    check_radial_flow((fflow_well){.at = {0.513, 0.487}, .rate = -2});
    check_radial_flow((fflow_well){.at = {0.513, 0.487}, .rate = -2, .radius = 0.002});
    /* The pressure at the wall of such a well is log(radius) / pi. */
    check_radial_flow((fflow_well){.at = {0.5, 0.5},
                                   .radius = 0.002,
                                   .control = FFLOW_AT_PRESSURE,
                                   .pressure = log(0.002) / PI});
}

/* A bore goes down through a level conduit with T = 3 in a layer with k H = 1. Both have radial
 * flow, and the conduit takes three quarters of it. The ring is only four cells from the bore. */
static void a_bore_draws_on_rock_and_conduit(void)
{
    static const double level[] = {-1, -1, 0.4, 2, -1, 0.4, 2, 2, 0.4, -1, 2, 0.4};
    fflow_context ctx = {0};
    fflow_boundary sides[6];
    fflow_problem problem,
        as_point = {.wells = &(fflow_well){.at = {0.5, 0.5}, .rate = -1}, .well_count = 1};
    fflow_well well = {.at = {0.5, 0.5}, .rate = -4, .radius = 0.01, .is_vertical = 1};
    fflow_fault fault = as_conduit((fflow_fault){.shape = {level, 4}, .transmissibility = 1}, 3);
    fflow_solution *s;
    fflow_transport *t;
    open_plane(&problem, sides, &well, 1);
    for (int b = 0; b < 4; ++b)
        sides[b].value_field.user = &as_point;
    problem.box.dim = 3;
    problem.size = 0.1;
    problem.faults = &fault;
    problem.fault_count = 1;
    REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
    double means[] = {0, 0, 0};
    for (int i = 0; i < 12; ++i) {
        double c = cos(0.1 + i * PI / 6), n = sin(0.1 + i * PI / 6), area = PI * 0.16;
        fflow_particle start = at(0.5 + 0.4 * c, 0.5 + 0.4 * n, 0.7);
        fflow_pathline in_rock = follow(&ctx, t, start, 0, 0),
                       out = follow(&ctx, t, at(0.5 + 0.01 * c, 0.5 + 0.01 * n, 0.7), 1, area / 4);
        start.at[2] = 0.4;
        start.is_in_conduit = 1;
        fflow_pathline in_conduit = follow(&ctx, t, start, 0, 0);
        CHECK(in_rock.ending == FFLOW_ENDS_AT_WELL && in_conduit.ending == FFLOW_ENDS_AT_WELL);
        const double ratios[] = {in_rock.time / (area / 4), in_conduit.time / (area * 0.005 / 3),
                                 distance(2, out.end.at, well.at) / 0.4};
        for (int k = 0; k < 3; ++k) {
            CHECK_NEAR(ratios[k], 1, 0.1);
            means[k] += ratios[k] / 12;
        }
    }
    for (int k = 0; k < 3; ++k)
        CHECK_NEAR(means[k], 1, 0.03);
    fflow_free_all(&ctx);
}

/* Between wells 2a apart, the streamline that leaves at an angle b takes
 * 4 pi porosity a^2 (1 - b cot b) / (Q sin^2 b), and the first arrival 4 pi porosity a^2 / 3Q. */
static void a_doublet_has_its_travel_times(void)
{
    const fflow_well wells[] = {{.at = {0.2, 0.51}, .rate = 1}, {.at = {0.8, 0.51}, .rate = -1}};
    fflow_context ctx = {0};
    fflow_boundary sides[6];
    fflow_problem problem;
    fflow_solution *s;
    fflow_transport *t;
    open_plane(&problem, sides, wells, 2);
    problem.size = 1.0 / 96;
    REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
    for (int i = 0; i < 4; ++i) {
        double b = 1e-4 + 0.4 * i, exact = PI * 0.09 * (1 - b / tan(b)) / pow(sin(b), 2);
        fflow_particle middle = at(0.5, 0.51 + 0.3 * tan(b / 2), 0);
        fflow_pathline back = follow(&ctx, t, middle, 1, 0), on = follow(&ctx, t, middle, 0, 0);
        CHECK(back.ending == FFLOW_ENDS_AT_WELL && back.index == 0);
        CHECK(on.ending == FFLOW_ENDS_AT_WELL && on.index == 1);
        CHECK_NEAR((back.time + on.time) / exact, 1, 0.01);
    }
    fflow_free_all(&ctx);
}

/* A well that takes a third of what passes through its cell takes a third of its particles. */
static void a_weak_well_takes_its_share(void)
{
    fflow_context ctx = {0};
    fflow_problem problem = porous(unit_problem(2, 0.125, FFLOW_MIXED));
    fflow_solution *s;
    fflow_transport *t;
    int count = 0;
    problem.boundaries =
        (fflow_boundary[]){{.name = "xmin", .kind = FFLOW_INFLOW, .value = 1}, {.name = "xmax"}};
    problem.wells = &(fflow_well){.at = {0.53, 0.46}, .rate = -0.04};
    problem.well_count = 1;
    REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
    for (int i = 0; i < 500; ++i)
        count += follow(&ctx, t, at(0, (i + 0.5) / 500, 0), 0, 0).ending == FFLOW_ENDS_AT_WELL;
    CHECK_NEAR(count, 20, 1);
    fflow_free_all(&ctx);
}

/* Along a unit gradient a conduit's water moves at permeability_along / porosity, and keeps its
 * place in the thickness, also through a leaky barrier. That one halves the flow in both. */
static void a_conduit_carries_a_particle_along(void)
{
    for (int i = 0; i < 4; ++i) {
        int dim = 2 + i / 2, is_cut = i % 2;
        double points[2][12];
        fflow_context ctx = {0};
        fflow_problem problem = porous(unit_problem(dim, 1.0 / 3, FFLOW_IMMERSED));
        fflow_fault faults[] = {
            as_conduit(upright_fault(dim, points[0], (double[]){-1, 0.4, 2, 0.4}, 10), 0.01),
            crossing_fault(dim, 0.55, 0, 0, 1, points[1])};
        fflow_solution *s;
        fflow_transport *t;
        problem.faults = faults;
        problem.fault_count = 1 + is_cut;
        REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
        fflow_particle start = {.at = {0.1, 0.4, 0.7}, .is_in_conduit = 1, .across = 0.3};
        fflow_pathline line = follow(&ctx, t, start, 0, 0);
        CHECK(line.ending == FFLOW_ENDS_AT_BOUNDARY && line.index == 1 && line.end.is_in_conduit);
        CHECK_NEAR(line.time, 0.45 * (1 + is_cut), 1e-6);
        CHECK_NEAR(line.end.across, 0.3, 1e-4);
        CHECK_NEAR(distance(dim, line.end.at, (double[]){1, 0.4, 0.7}), 0, 1e-6);
        start.at[1] = 0.5;
        CHECK(follow(&ctx, t, start, 0, 0).ending == FFLOW_ENDS_OUTSIDE);
        fflow_free_all(&ctx);
    }
}

/* Two conduits with sealed walls cross. The one from the west carries 2, and the one from the south
 * 1. So the northern half of the first turns north, and the rest shares the way east. */
static void streamlines_do_not_cross_at_a_junction(void)
{
    for (int dim = 2; dim <= 3; ++dim) {
        double points[2][12];
        fflow_context ctx = {0};
        fflow_problem problem = porous(unit_problem(dim, 0.5, FFLOW_SPLIT));
        fflow_fault faults[] = {
            as_conduit(upright_fault(dim, points[0], (double[]){-1, 0.5, 2, 0.5}, 0), 2),
            as_conduit(upright_fault(dim, points[1], (double[]){0.5, -1, 0.5, 2}, 0), 1)};
        fflow_solution *s;
        fflow_transport *t;
        problem.faults = faults;
        problem.fault_count = 2;
        problem.boundaries = (fflow_boundary[]){
            unit_drop[0], unit_drop[1], {.name = "ymin", .value = 1}, {.name = "ymax"}};
        problem.boundary_count = 4;
        REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
        /* The normals point south and east. Each row: a fault, `across`, and those at the end. */
        static const double cases[][4] = {{0, -0.4, 1, -0.3}, {0, 0.1, 0, -0.4}, {1, 0.3, 0, 0.4}};
        for (int i = 0; i < COUNT(cases); ++i) {
            int fault = (int)cases[i][0];
            fflow_particle start = {{0.5, 0.5, 0.3}, 1, fault, cases[i][1]};
            start.at[fault] = 0.1;
            fflow_pathline line = follow(&ctx, t, start, 0, 0);
            CHECK(line.end.fault == (int)cases[i][2] && line.index == 1 + 2 * line.end.fault);
            CHECK_NEAR(line.end.across, cases[i][3], 1e-6);
        }
        fflow_free_all(&ctx);
    }
}

/* Across the flow, a conduit adds its own pores to the way. */
static void a_particle_crosses_a_conduit(void)
{
    double points[12];
    fflow_context ctx = {0};
    fflow_problem problem = porous(unit_problem(3, 0.5, FFLOW_SPLIT));
    fflow_fault fault = as_conduit(crossing_fault(3, 0.4, 0, 0, 1, points), 1);
    fflow_solution *s;
    fflow_transport *t;
    problem.faults = &fault;
    problem.fault_count = 1;
    REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
    CHECK_NEAR(follow(&ctx, t, at(0, 0.3, 0.6), 0, 0).time, 2 * (0.25 + 0.005), 1e-6);
    fflow_pathline line = follow(&ctx, t, at(0, 0.3, 0.6), 0, 2 * (0.1 + 0.004));
    CHECK(line.end.is_in_conduit && line.end.fault == 0);
    CHECK_NEAR(line.end.across, 0.3, 1e-5);
    fflow_free_all(&ctx);
}

/* The signed volume that a face spans with x, times dim factorial. */
static double side_of(int dim, const double *const *corners, const double *x)
{
    double m[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (int k = 0; k < dim; ++k)
        for (int i = 0; i < dim; ++i)
            m[k][i] = corners[k][i] - x[i];
    return m[0][0] * (m[1][1] * m[2][2] - m[1][2] * m[2][1]) -
           m[0][1] * (m[1][0] * m[2][2] - m[1][2] * m[2][0]) +
           m[0][2] * (m[1][0] * m[2][1] - m[1][1] * m[2][0]);
}

/* Whether a pathline comes to a point well inside a face, from one side, and goes on to the other.
 */
static int passes_face(const fflow_mesh *mesh, const int *face, const fflow_pathline *line)
{
    size_t dim = (size_t)mesh->dim;
    const double *corners[3] = {mesh->vertices, mesh->vertices, mesh->vertices};
    double west = 1, east = 0;
    for (size_t k = 0; k < dim && k < 3; ++k) {
        corners[k] += (size_t)face[k] * dim;
        west = fmin(west, corners[k][0] - 1e-9);
        east = fmax(east, corners[k][0] + 1e-9);
    }
    for (int n = 1; n + 1 < line->point_count; ++n) {
        const double *x = line->points + (size_t)n * dim;
        if (x[0] < west || x[0] > east || fabs(side_of(mesh->dim, corners, x)) > 1e-14)
            continue;
        double before = side_of(mesh->dim, corners, x - dim);
        int passes = before * side_of(mesh->dim, corners, x + dim) < -1e-20;
        for (size_t k = 0; passes && k < dim; ++k) {
            const double *others[3] = {corners[0], corners[1], corners[2]};
            others[k] = x;
            passes = side_of(mesh->dim, others, x - dim) / before > 1e-6;
        }
        if (passes)
            return 1;
    }
    return 0;
}

static int passes_fault(const fflow_solution *s, int fault, const fflow_pathline *line)
{
    const fflow_group *group = &s->mesh->groups[s->faults[fault].group];
    for (int i = 0; i < group->count; ++i)
        if (passes_face(s->mesh, group->members + (size_t)i * (size_t)s->mesh->dim, line))
            return 1;
    return 0;
}

typedef struct tally {
    int count, stuck, astray, through_seals, through_leaks, in_conduits, in_eddies;
} tally;

enum {
    PARTICLES = 500
};

static void trace_network(int dim, int seed, tally *sum)
{
    network n;
    fflow_context ctx = {0};
    fflow_problem problem = random_porous_network(&n, dim, seed);
    /* A tensor that is askew to the mesh gives the mixed method eddies. */
    fflow_rock askew = {.permeability_tensor = {{1, 0.9, 0}, {0.9, 1, 0}, {0, 0, 1}},
                        .porosity = 0.25};
    problem.rocks = seed % 4 < 2 ? problem.rocks : &askew;
    fflow_particle starts[PARTICLES];
    fflow_solution *s, *mixed = NULL;
    fflow_transport *t;
    fflow_pathline *lines;
    REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
    problem.options.method = FFLOW_MIXED;
    for (int i = 0; i < PARTICLES; ++i)
        starts[i] = at(uniform(&n.state, 0, 1), uniform(&n.state, 0, 1), uniform(&n.state, 0, 1));
    REQUIRE_OK(&ctx, fflow_pathlines_create(&ctx, t, starts, PARTICLES, NULL, &lines));
    for (const fflow_pathline *line = lines; line < lines + PARTICLES; ++line) {
        const fflow_particle *start = &starts[line - lines];
        /* Sealed faults may leave water still, and so does an eddy that was taken out. */
        if (line->ending == FFLOW_ENDS_IN_ROCK && line->time == 0) {
            if (!mixed)
                REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &mixed));
            fflow_sample still = sample_at(mixed, start->at[0], start->at[1], start->at[2]);
            sum->in_eddies += distance(dim, still.velocity, (double[]){0, 0, 0}) > 1e-6;
            continue;
        }
        fflow_pathline back = follow(&ctx, t, line->end, 1, line->time);
        ++sum->count;
        /* Behind a pinhole the flow is below the solver's tolerance, and may go either way. */
        sum->stuck +=
            line->ending != FFLOW_ENDS_AT_BOUNDARY || (line->index != 1 && line->time < 1e5);
        sum->astray += !(distance(dim, back.end.at, start->at) < 1e-6 + 1e-14 * line->time);
        sum->in_conduits += line->end.is_in_conduit;
        for (int f = 0; f < n.count; ++f)
            if (n.faults[f].transmissibility == 0)
                sum->through_seals += passes_fault(s, f, line);
            else if (line == lines)
                sum->through_leaks += passes_fault(s, f, line);
    }
    fflow_free_all(&ctx);
}

static void particles_find_their_way_through_random_networks(void)
{
    tally sum = {0};
    int count = network_count(11);
    for (int i = 0; i < 2 * count; ++i)
        trace_network(2 + i % 2, i / 2, &sum);
    printf("  of %d particles, %d end in a conduit; %d more start in an eddy\n", sum.count,
           sum.in_conduits, sum.in_eddies);
    CHECK(sum.in_eddies <= sum.count / 2000);
    CHECK(sum.count > 0.91 * 2 * count * PARTICLES);
    CHECK(sum.through_leaks > 0 && sum.in_conduits > 0);
    CHECK_NEAR(sum.stuck, 0, 0);
    CHECK_NEAR(sum.through_seals, 0, 0);
    CHECK_NEAR(sum.astray, 0, 0);
}

static void water_behind_a_seal_is_still(void)
{
    double points[12];
    fflow_context ctx = {0};
    fflow_problem problem = porous(unit_problem(2, 0.05, FFLOW_IMMERSED));
    fflow_fault fault = crossing_fault(2, 0.5, 0.3, 0, 0, points);
    fflow_solution *s;
    fflow_transport *t;
    problem.faults = &fault;
    problem.wells = &(fflow_well){.at = {0.8, 0.4}, .rate = -1};
    problem.fault_count = problem.well_count = 1;
    REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
    fflow_pathline line = follow(&ctx, t, at(0.2, 0.6, 0), 0, 0);
    CHECK(line.ending == FFLOW_ENDS_IN_ROCK && line.length == 0 && line.point_count == 1);
    CHECK(follow(&ctx, t, at(0.9, 0.6, 0), 0, 0).ending == FFLOW_ENDS_AT_WELL);
    fflow_free_all(&ctx);
}

static void check_refused(fflow_context *ctx, const fflow_problem *problem, const fflow_solution *s,
                          const char *cause)
{
    fflow_transport *t;
    CHECK(fflow_transport_create(ctx, problem, s, &t) == FFLOW_BAD_INPUT && !t);
    CHECK_CONTAINS(ctx->error.message, cause);
}

static void bad_input_is_named(void)
{
    double points[12];
    fflow_context ctx = {0};
    fflow_problem problem = unit_problem(2, 0.5, FFLOW_IMMERSED);
    fflow_fault fault = as_conduit(crossing_fault(2, 0.4, 0, 0, 1, points), 1);
    fflow_rock rock = {.name = "sand", .porosity = 20};
    fflow_solution *s;
    fflow_transport *t;
    fflow_pathline *lines;
    problem.faults = &fault;
    problem.fault_count = 1;
    REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &s));
    check_refused(&ctx, &problem, s, "has no porosity");
    rock.box = problem.box;
    problem.rocks = &rock;
    problem.rock_count = 1;
    check_refused(&ctx, &problem, s, "rock \"sand\": the porosity is 20");
    rock.porosity = 0.2;
    fault.porosity = 0;
    check_refused(&ctx, &problem, s, "fault 1 conducts");
    problem.fault_count = 0;
    check_refused(&ctx, &problem, s, "another problem");
    REQUIRE_OK(&ctx, solve_transport(&ctx, &problem, &s, &t));
    fflow_particle starts[] = {at(1.5, 0.5, 0), at(NAN, 0, 0), {.is_in_conduit = 1, .fault = 7}};
    REQUIRE_OK(&ctx, fflow_pathlines_create(&ctx, t, starts, 3, NULL, &lines));
    for (int i = 0; i < 3; ++i)
        CHECK(lines[i].ending == FFLOW_ENDS_OUTSIDE && lines[i].point_count == 0);
    CHECK(isnan(follow(&ctx, t, at(0.5, 0.5, 0), 0, -1).time));
    CHECK_CONTAINS(ctx.error.message, "max_time");
    fflow_free_all(&ctx);
}

int main(void)
{
    RUN(a_slab_has_its_exact_travel_time);
    RUN(a_source_speeds_a_particle_up);
    RUN(water_reaches_a_well_in_its_time);
    RUN(a_bore_draws_on_rock_and_conduit);
    RUN(a_doublet_has_its_travel_times);
    RUN(a_weak_well_takes_its_share);
    RUN(a_conduit_carries_a_particle_along);
    RUN(streamlines_do_not_cross_at_a_junction);
    RUN(a_particle_crosses_a_conduit);
    RUN(particles_find_their_way_through_random_networks);
    RUN(water_behind_a_seal_is_still);
    RUN(bad_input_is_named);
    return CHECK_EXIT_STATUS;
}

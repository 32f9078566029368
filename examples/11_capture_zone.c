/* Lesson 11: a well's capture zone.
 *
 * Water flows east through an aquifer of 2 km by 1 km, in which a well pumps. Where does the well's
 * water come from? Particles that start on its wall and go upstream outline the capture zone. A
 * fault changes that zone, and so whether a spill on the western side reaches the well. The tracer
 * says how much of it does. Units are SI, and in 2D rates are per metre of thickness.
 *
 * Build:
 *     cc -std=c99 -O2 -I. examples/11_capture_zone.c -lm -o lesson && ./lesson
 *
 * Output:
 *     The well, with no fault:
 *       it draws from y = 400 to 600 m, in 16 years or more
 *       after 10 years,  0 % of its water is from the spill
 *       after 20 years,  3 % of its water is from the spill
 *       after 30 years,  3 % of its water is from the spill
 *     The well, with the fault:
 *       it draws from y = 560 to 750 m, in 14 years or more
 *       after 10 years,  0 % of its water is from the spill
 *       after 20 years, 42 % of its water is from the spill
 *       after 30 years, 45 % of its water is from the spill
 *
 * Exercises:
 *  1. With no fault, the zone's width is the rate over the inflow a metre. Halve the rate.
 *  2. Give the fault a permeability_along of 1e-8, a thickness of 1 and a porosity of 0.1.
 *  3. Set the dispersivity to 0. The well then draws the spill only where the two overlap.
 */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define YEAR 3.156e7
#define PARTICLES 360

static fflow_context ctx;

static void check(fflow_status status)
{
    if (status != FFLOW_OK) {
        fprintf(stderr, "%s\n", ctx.error.message);
        exit(1);
    }
}

/* 3. Follow a ring of particles upstream. They end on the western side, at x = 0. */
static void print_capture_zone(const fflow_transport *transport, const fflow_well *well)
{
    static fflow_particle ring[PARTICLES];
    for (int i = 0; i < PARTICLES; ++i) {
        double angle = 6.283185 * (i + 0.5) / PARTICLES;
        ring[i].at[0] = well->at[0] + well->radius * cos(angle);
        ring[i].at[1] = well->at[1] + well->radius * sin(angle);
    }
    const fflow_pathline_options upstream = {.is_backward = 1, .ends_only = 1};
    fflow_pathline *lines;
    check(fflow_pathlines_create(&ctx, transport, ring, PARTICLES, &upstream, &lines));
    double south = INFINITY, north = -INFINITY, quickest = INFINITY;
    for (int i = 0; i < PARTICLES; ++i) {
        south = fmin(south, lines[i].end.at[1]);
        north = fmax(north, lines[i].end.at[1]);
        quickest = fmin(quickest, lines[i].time);
    }
    printf("  it draws from y = %.0f to %.0f m, in %.0f years or more\n", 10 * round(south / 10),
           10 * round(north / 10), quickest / YEAR);
}

/* 4. The tracer chooses its own steps. A well's outflow is its rate times its concentration. */
static void print_spill(const fflow_transport *transport, const fflow_problem *problem)
{
    fflow_tracer *tracer;
    const fflow_tracer_report *report;
    check(fflow_tracer_create(&ctx, transport, NULL, &tracer));
    for (int years = 10; years <= 30; years += 10) {
        check(fflow_tracer_advance(&ctx, tracer, NULL, years * YEAR, &report));
        printf("  after %d years, %2.0f %% of its water is from the spill\n", years,
               100 * report->wells[0].outflow / -problem->wells[0].rate);
    }
}

int main(void)
{
    /* 1. Travel times need a porosity. Of the three inflows, the middle one is the spill. */
    const fflow_rock sand = {.permeability = 1e-11, .porosity = 0.2, .dispersivity = {10, 1}};
    const fflow_boundary sides[] = {
        {.box = {2, {0, 0}, {0, 650}}, .kind = FFLOW_INFLOW, .value = 5e-7},
        {.box = {2, {0, 650}, {0, 850}}, .kind = FFLOW_INFLOW, .value = 5e-7, .concentration = 1},
        {.box = {2, {0, 850}, {0, 1000}}, .kind = FFLOW_INFLOW, .value = 5e-7},
        {.name = "xmax"}};
    const fflow_well well = {.at = {1300, 500}, .rate = -1e-4, .radius = 0.1};
    const double trace[] = {1000, 350, 1100, 1000};
    const fflow_fault fault = {.shape = {.points = trace, .point_count = 2},
                               .transmissibility = 1e-15};
    fflow_problem problem = {.box = {.dim = 2, .upper = {2000, 1000}},
                             .size = 50,
                             .viscosity = 1e-3,
                             .rocks = &sand,
                             .rock_count = 1,
                             .faults = &fault,
                             .boundaries = sides,
                             .boundary_count = 4,
                             .wells = &well,
                             .well_count = 1};
    for (problem.fault_count = 0; problem.fault_count <= 1; ++problem.fault_count) {
        /* 2. A transport is the solution's flow, balanced in every cell, and the pores. */
        fflow_solution *solution;
        fflow_transport *transport;
        check(fflow_solve(&ctx, &problem, &solution));
        check(fflow_transport_create(&ctx, &problem, solution, &transport));
        printf("The well, with %s fault:\n", problem.fault_count ? "the" : "no");
        print_capture_zone(transport, &well);
        print_spill(transport, &problem);
        fflow_free_all(&ctx);
    }
    return 0;
}

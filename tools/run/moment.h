/* The numbers that are reported for one time. They outlast the solution that they came from, and
 * their rates and masses are for the slab's whole thickness. */
#ifndef TOOL_MOMENT_H
#define TOOL_MOMENT_H

#include "faultflow.h"

#include <stdbool.h>

typedef struct boundary_moment {
    double measure, outflow;
    fflow_tracer_flow tracer;
} boundary_moment;

typedef struct fault_moment {
    double measure, flux, mean_jump;
    double mean_pressure, mean_flow, tracer_mass; /* of a conduit */
} fault_moment;

typedef struct well_moment {
    double rate, pressure; /* the pressure is NaN with no radius */
    double concentration;  /* of what passes through it */
    fflow_tracer_flow tracer;
} well_moment;

/* Outside the mesh, its pressure and concentration are NaN. */
typedef struct probe_moment {
    bool is_inside;
    double pressure, velocity[FFLOW_MAX_DIM], concentration;
} probe_moment;

typedef struct moment {
    double time, imbalance;
    int step_count;
    double stored, tracer_mass, tracer_imbalance;
    boundary_moment *boundaries;
    fault_moment *faults;
    well_moment *wells;
    probe_moment *probes;
} moment;

/* What a schedule gives up to `time`, before any change that is due then. */
double schedule_value(const fflow_schedule *schedule, double constant, double time);

/* The time of its first change after `time`, or infinity. */
double schedule_next(const fflow_schedule *schedule, double time);

#endif

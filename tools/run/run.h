/* One run of `faultflow solve`, shared by the files that prepare, write and report it. */
#ifndef TOOL_RUN_H
#define TOOL_RUN_H

#include "arguments.h"
#include "../case/case.h"
#include "moment.h"
#include "monitor.h"
#include "polydata.h"

/* Points from a CSV file, in the mesh's frame. */
typedef struct point_list {
    double (*at)[FFLOW_MAX_DIM];
    int count;
} point_list;

/* A copy of the last linear system. */
typedef struct caught_system {
    fflow_csr matrix;
    double *rhs;
    bool is_frozen;
} caught_system;

typedef struct run {
    fflow_context *ctx;
    arguments *args;
    monitor *watch;
    case_file input; /* its `why` holds any failure of the run */
    point_list probes, particles;
    fflow_output differentiated;

    const fflow_solution
        *solution; /* at the latest report; NULL if the run failed or was stopped */
    bool missed_accuracy, has_stalled, is_interrupted;
    fflow_derivatives derivatives; /* NULL without --sensitivity */
    caught_system system;

    fflow_transport *transport;
    fflow_pathline *pathlines;
    fflow_tracer *tracer;
    const fflow_tracer_report *plume; /* at the latest report */

    moment *reports, *samples; /* a steady case has one report; samples are for a log-log plot */
    int report_count, sample_count;
} run;

/* solve.c: whether a call left a result to go on with. If not, the failure is recorded. */
bool run_has_result(run *job, fflow_status status);

/* solve.c: whether a fault is one of a file's named ones, and lies outside the model. */
bool run_has_missed(const run *job, int fault);

/* solve.c: keeps the numbers of job->solution as one more report, and adds it to the files. */
bool run_add_report(run *job, const fflow_report *flow);

/* moment.c */
moment moment_take(run *job, const fflow_report *flow);

/* sensitivity.c */
bool sensitivity_read(run *job);
bool sensitivity_solve(run *job);

/* stepping.c */
double run_next_change(const run *job, double time); /* in any schedule; or infinity */
bool step_flow(run *job);
bool step_tracer(run *job);

/* particles.c */
bool particles_read(run *job);
bool particles_follow(run *job, const fflow_solution *steady);
const char *particle_destination(const run *job, const fflow_pathline *path); /* or NULL */
void particles_print(const run *job, int width);

/* conduits.c */
bool run_is_conduit(const run *job, int fault);
void conduits_warn(run *job);

/* points.c */
bool points_read(run *job, const char *path, const char *noun, point_list *points);
void points_warn_outside(const run *job, int outside, int count, const char *noun);

/* probes.c: the rows of the latest report, below a header if it is the first. */
void probes_format_csv(const run *job, buffer *out);

/* system.c */
fflow_status system_catch(void *caught, const fflow_linear_task *task);
void system_format_rhs(const caught_system *caught, buffer *out);
void system_free(caught_system *caught);

/* vtu.c */
fflow_status vtu_format(const run *job, buffer *out);

/* vtp.c, and for the faults fault_faces.c */
typedef struct vtp_cell {
    double fault, well, jump, flux, t_f, pressure, flow[3], concentration, particle;
} vtp_cell;

extern const vtp_cell vtp_blank_cell;
void vtp_format(const run *job, buffer *out);
void vtp_add_cell(polydata *data, cell_kind kind, const int *points, int count,
                  const vtp_cell *cell);
int vtp_add_point(polydata *data, const fflow_mesh *mesh, const double *local, double time);
void fault_faces_add(const run *job, polydata *data);

/* pictures.c, and for the plots against time curves.c */
bool pictures_check(run *job);
bool pictures_check_slice(run *job, const fflow_box *extent);
void pictures_format(const run *job, const output_file *file, buffer *out);
bool curves_check(run *job, const output_file *file);
void curves_format_drawdown(const run *job, const output_file *file, buffer *out);
void curves_format_breakthrough(const run *job, const output_file *file, buffer *out);

/* outputs.c */
bool outputs_overwrite_input(run *job);
bool outputs_check(run *job);
bool outputs_add_report(run *job);
bool outputs_write(run *job);

/* report_json.c, report_text.c and report_times.c */
void report_json(const run *job);
void report_text(const run *job);
void report_times(const run *job);

#endif

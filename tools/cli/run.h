/* One run of `faultflow solve`, shared by the files that prepare, write and report it. */
#ifndef TOOL_RUN_H
#define TOOL_RUN_H

#include "arguments.h"
#include "../case/case.h"
#include "monitor.h"

typedef struct probe {
    double at[FFLOW_MAX_DIM]; /* in the mesh's frame */
    bool is_inside;
    fflow_sample sample;
} probe;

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
    probe *probes;
    int probe_count;
    fflow_output differentiated;

    const fflow_solution *solution; /* NULL if the solve failed */
    bool missed_accuracy;
    double *by_fault, *by_rock; /* NULL without --sensitivity */
    caught_system system;
} run;

/* solve.c: whether a fault is one of a file's named ones, and lies outside the model. */
bool run_has_missed(const run *job, int fault);

/* conduits.c */
void conduits_warn(run *job);

/* fault_faces.c */
void fault_faces_format(const run *job, buffer *out);

/* probes.c */
bool probes_read(run *job);
void probes_sample(run *job);
void probes_format_csv(const run *job, buffer *out);

/* system.c */
fflow_status system_catch(void *caught, const fflow_linear_task *task);
void system_format_rhs(const caught_system *caught, buffer *out);
void system_free(caught_system *caught);

/* outputs.c */
bool outputs_overwrite_input(run *job);
bool outputs_check(run *job);
bool outputs_write(run *job);

/* report_json.c and report_text.c */
void report_json(const run *job);
void report_text(const run *job);

#endif

/* Solves one case by every solver on every mesh, and measures time and errors. Each run is kept in
 * a file, so an interrupted study carries on where it stopped. */
#ifndef PAPER_RUNS_H
#define PAPER_RUNS_H

#include "study.h"

#define LINE_COUNT 2
#define LINE_POINTS 400
#define WINDOW_COUNT 4

typedef enum solver {
    SOLVER_BASELINE,  /* the paper's mixed method: saddle point, constant pressure */
    SOLVER_PUBLISHED, /* and the next two: one for each epsilon */
    SOLVER_HYBRID = SOLVER_PUBLISHED + WIDTH_COUNT,
    SOLVER_IMMERSED,
    SOLVER_SPLIT,
    SOLVER_COUNT
} solver;

/* Samples along the x axis, at height y. */
typedef struct profile {
    double y;
    double x[LINE_POINTS], pressure[LINE_POINTS], velocity[LINE_POINTS];
} profile;

typedef struct run {
    double h;
    double epsilon_tau; /* 0 for the default, epsilon / 4 */
    int dof, cell_count;
    bool is_by_cg;           /* the paper's saddle-point GMRES would have taken too long */
    double solve_seconds[2]; /* in linear solves: on the whole domain, and in the box */
    double total_seconds;    /* with the mesh's set-up and assembly */
    double pressure_error, velocity_error, flow;
    profile lines[LINE_COUNT];
} run;

typedef struct case_runs {
    const paper_case *source;
    run reference;
    run runs[SOLVER_COUNT][ROW_COUNT]; /* from coarse to fine */
    int counts[SOLVER_COUNT];
    run windows[WIDTH_COUNT][WINDOW_COUNT]; /* `published` on one mesh, as epsilon_tau varies */
    int window_row;
    fflow_solution *reference_solution; /* only while runs are being made */
} case_runs;

void runs_measure(study *s, const paper_case *source, case_runs *all);

bool solver_is_published(solver which);
label solver_name(const paper_case *source, solver which);
double run_solve_seconds(const run *r);

#endif

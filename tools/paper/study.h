/* What every experiment shares: the settings, the problems, and the report that they write to. */
#ifndef PAPER_STUDY_H
#define PAPER_STUDY_H

#include "faultflow.h"

#include "../util/memory.h"
#include "../draw/plot.h"
#include "printed.h"

#include <stdio.h>

typedef struct study_scope {
    const char *name;
    bool uses_gmsh;
    int window_dim; /* epsilon_tau is varied in the cases of up to this dimension */
    /* In 2D and in 3D: */
    double finest_h[2];
    double reference_size[2], reference_tip_size[2];
} study_scope;

typedef struct study {
    fflow_context ctx;
    const study_scope *scope;
    const char *folder; /* for the output; it holds meshes/ and runs-<scope>/ */
    const char *data;   /* a folder of converged pressures, or NULL */
    FILE *report;
} study;

/* Ends the program, with the library's message, unless the status is FFLOW_OK. */
void study_check(const study *s, fflow_status status);

/* Draws plots side by side into <folder>/<name>.png, and shows that in the report. */
void study_figure(study *s, const char *name, const plot *panels, int columns, int rows);

/* A problem with the things that it points to, so it must not be copied. */
typedef struct model {
    fflow_problem problem;
    fflow_fault fault;
    fflow_boundary sides[2];
} model;

/* The paper's problem on a box with cells of size h, and of size h_f on the fault. */
void model_on_box(model *m, int dim, double transmissibility, double h);

/* The same, but on a Gmsh mesh if the scope has them. The caller frees the result, if any. */
fflow_mesh *model_in_scope(study *s, model *m, int dim, double transmissibility, double h);

#endif

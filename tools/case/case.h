/* A case file, turned into a problem for the library. */
#ifndef TOOL_CASE_H
#define TOOL_CASE_H

#include "ini.h"

/* A well's or a boundary's concentration, where that changes in time. */
typedef struct dose {
    double *concentration; /* in the problem */
    fflow_schedule schedule;
} dose;

/* [time]. Without it there are no reports. */
typedef struct case_time {
    double *reports; /* rising */
    int report_count;
    bool is_transient, has_tracer; /* the flow changes, or a tracer moves; never both */
    bool is_in_seconds;            /* the case has units */
    bool has_initial;              /* else the flow starts steady, with the wells shut */
    double initial, initial_concentration, tolerance;
    dose *doses;
    int dose_count;
} case_time;

/* Set the first three fields and zero the rest. */
typedef struct case_file {
    fflow_context *ctx; /* gets the case's limits, and holds the files that it names */
    const char *path;
    bool opens_no_files;

    fflow_problem problem;
    case_time time;
    int dim;
    bool is_regularised; /* solve it with fflow_solve_regularised */
    double thickness;    /* of the slab that a 2D mesh stands for, else 1. Rates in `problem` and in
                            its solution are for a thickness of 1. */
    int utm_zone;
    double memory_bytes; /* if that is what limits the cells */
    const char **inputs; /* the files that it names */
    int input_count;
    failure why;

    ini text;
    fflow_fault *faults;
    const section *
        *sources[SECTION_KIND_COUNT]; /* the section of each rock, fault, boundary and well */
    dictionary groups;                /* the names of the mesh's groups, in UTF-8, */
    const char **group_names;         /* and as the mesh has them */
    struct zone_map *zones; /* the latest file from which a section picked parts by name */
    bool has_fitted_sizes, has_rock_units;
    pool arrays;
} case_file;

/* Reads the file's contents, then applies the SECTION.KEY=VALUE overrides. */
bool case_parse(case_file *file, fflow_bytes contents, const char *const *overrides, int count);

/* Records the library's last error, at the section that it is about. */
void case_blame(case_file *file);

/* Fails unless some rock has a porosity, and says what needs it. */
bool case_check_porosity(case_file *file, const char *purpose);

/* "pressure" or "head". */
const char *case_potential(const case_file *file);
const char *case_method_name(const case_file *file);

void case_free(case_file *file);

#endif

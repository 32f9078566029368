/* A case file, turned into a problem for the library. */
#ifndef TOOL_CASE_H
#define TOOL_CASE_H

#include "ini.h"

/* The section behind a rock, fault, boundary or well. */
typedef struct subject {
    const void *item;
    const section *part;
} subject;

/* Set the first three fields and zero the rest. */
typedef struct case_file {
    fflow_context *ctx; /* gets the case's limits, and holds the files that it names */
    const char *path;
    bool opens_no_files;

    fflow_problem problem;
    int dim;
    bool is_regularised; /* solve it with fflow_solve_regularised */
    const char **inputs; /* the files that it names */
    int input_count;
    failure why;

    ini text;
    subject *subjects;
    int subject_count;
    pool arrays;
} case_file;

/* Reads the file's contents, then applies the SECTION.KEY=VALUE overrides. */
bool case_parse(case_file *file, fflow_bytes contents, const char *const *overrides, int count);

/* Records the library's last error, at the section that it is about. */
void case_blame(case_file *file);

const char *case_method_name(const case_file *file);

void case_free(case_file *file);

#endif

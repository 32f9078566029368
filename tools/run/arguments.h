/* The command line. */
#ifndef TOOL_ARGUMENTS_H
#define TOOL_ARGUMENTS_H

#include "../util/failure.h"
#include "../util/memory.h"

typedef enum exit_status {
    STATUS_SOLVED,
    STATUS_BAD_INPUT,
    STATUS_BAD_USAGE,
    STATUS_NOT_REACHED
} exit_status;

typedef enum command {
    COMMAND_SOLVE,
    COMMAND_INFO,
    COMMAND_HELP,
    COMMAND_VERSION
} command;

typedef enum output_format {
    FORMAT_VTU,
    FORMAT_PNG,
    FORMAT_MSH,
    FORMAT_CSV,
    FORMAT_MTX,
    FORMAT_VTP,
    FORMAT_PVD
} output_format;

/* What a picture shows. */
typedef enum subject {
    SHOW_DEFAULT,
    SHOW_PRESSURE,
    SHOW_CONCENTRATION,
    SHOW_DRAWDOWN,
    SHOW_BREAKTHROUGH
} subject;

extern const char *const subject_names[];

typedef struct output_file {
    const char *path;
    output_format format;
    const char *rhs_path; /* beside a matrix, else NULL */
    bool is_written;
    subject shows;
    const char *only; /* the one well, probe or boundary of a plot, or NULL */
} output_file;

typedef struct arguments {
    command action;
    bool wants_json, is_backward;
    const char *input; /* the case, or the file to describe */
    const char **overrides;
    output_file *outputs;
    const char **shows; /* for the pictures, in their order */
    int override_count, output_count, show_count;
    const char *probe_path, *particle_path;
    double max_time; /* of a particle; 0 for none */

    const char *sensitivity; /* as typed, or NULL */
    fflow_output_kind sensitivity_kind;
    const char *sensitivity_target; /* what follows the colon */

    const char *slice; /* as typed, or NULL */
    double slice_position;
    int slice_axis;
    int slice_layer; /* 0 for a plane */

    pool arrays;
} arguments;

extern const char arguments_help[];

bool arguments_parse(arguments *args, int count, char **words, failure *why);
bool arguments_want(const arguments *args, output_format format);
bool arguments_show(const arguments *args, subject shown);
bool output_is_plot(const output_file *file);

#endif

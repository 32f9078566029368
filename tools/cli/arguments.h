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
    FORMAT_VTP
} output_format;

typedef struct output_file {
    const char *path;
    output_format format;
    const char *rhs_path; /* beside a matrix, else NULL */
    bool is_written;
} output_file;

typedef struct arguments {
    command action;
    const char *input; /* the case, or the file to describe */
    bool wants_json;
    const char **overrides;
    int override_count;
    output_file *outputs;
    int output_count;
    const char *probe_path;

    const char *sensitivity; /* as typed, or NULL */
    fflow_output_kind sensitivity_kind;
    const char *sensitivity_target; /* what follows the colon */

    const char *slice; /* as typed, or NULL */
    int slice_axis;
    double slice_position;
    int slice_layer; /* 0 for a plane */

    pool arrays;
} arguments;

extern const char arguments_help[];

bool arguments_parse(arguments *args, int count, char **words, failure *why);
bool arguments_want(const arguments *args, output_format format);

#endif

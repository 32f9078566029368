/* `faultflow info`, for each kind of file. */
#ifndef TOOL_INFO_H
#define TOOL_INFO_H

#include "commands.h"

typedef struct inquiry {
    fflow_context *ctx;
    const arguments *args;
    const monitor *watch;
    failure *why;
} inquiry;

bool info_mesh(const inquiry *job);
bool info_map(const inquiry *job, fflow_bytes contents);

void info_write_extent(json *out, const fflow_box *extent);
void info_print_size(double measure, int measure_dim, const fflow_box *extent);

#endif

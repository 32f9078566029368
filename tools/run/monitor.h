/* Watches the library at work: times its stages, and shows and keeps its warnings and progress. */
#ifndef TOOL_MONITOR_H
#define TOOL_MONITOR_H

#include "../case/case.h"
#include "json.h"
#include "../util/memory.h"

/* The first three are those of fflow_stage. */
typedef enum phase {
    PHASE_MESH,
    PHASE_ASSEMBLE,
    PHASE_SOLVE,
    PHASE_OUTPUT,
    PHASE_COUNT
} phase;

typedef struct monitor {
    double seconds[PHASE_COUNT];
    const char **warnings;
    int warning_count;
    bool shows_refinements, uses_heads;
    double thickness; /* by which dissipations are multiplied */
    fflow_progress *refinements;
    int refinement_count;

    const case_time *plan; /* once time has begun, */
    int report;            /* and the report that is next */

    phase current;
    double phase_start, next_redraw;
    bool has_terminal, shows_bar;
    fflow_progress step; /* the latest time step */
    pool strings;
} monitor;

/* Starts the clock, in PHASE_MESH, and takes over the context's callbacks. */
void monitor_start(monitor *watch, fflow_context *ctx);

/* Books the time since the last change to the phase that now ends. */
void monitor_enter(monitor *watch, phase next);

/* From now on, the bar shows the way through these reports; or with NULL, no longer. */
void monitor_aim(monitor *watch, const case_time *plan, int report);

double monitor_total_seconds(const monitor *watch);
void monitor_write_warnings(const monitor *watch, json *out);
void monitor_free(monitor *watch);

/* These keep control characters from the terminal. A name is the first column of a table. */
void print_message(const char *kind, const char *message);
void print_name(const char *name, int width);

#endif

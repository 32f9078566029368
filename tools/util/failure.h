/* What went wrong, and where in the user's input. */
#ifndef TOOL_FAILURE_H
#define TOOL_FAILURE_H

#include "faultflow.h"
#include "text.h"

typedef struct place {
    const char *source; /* a file or a command-line argument; NULL if there is none */
    int line;           /* 0 if there is none */
} place;

#define NOWHERE ((place){NULL, 0})
#define WHOLE(source) ((place){source, 0})

typedef struct failure {
    char message[2048];
} failure;

void failure_set(failure *why, place where, const char *format, ...) PRINTF_LIKE(3);

/* Records a failure and evaluates to false. */
#define FAIL(...) (failure_set(__VA_ARGS__), false)

/* These pass on the library's last error. A call that takes a path names the file itself. */
#define FAIL_ON_DISK(why, where, ctx) FAIL(why, where, "%s", (ctx)->error.message)
#define FAIL_IN_FILE(why, ctx, path) FAIL_ON_DISK(why, ((place){path, (ctx)->error.line}), ctx)

/* Passes a warning of the tool's own down the same route as the library's. */
void warn_through(fflow_context *ctx, const char *message);
void warn_about(fflow_context *ctx, place where, const char *format, ...) PRINTF_LIKE(3);

#endif

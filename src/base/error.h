/* Errors, warnings and progress. */
#ifndef FFLOW_BASE_ERROR_H
#define FFLOW_BASE_ERROR_H

#include "format.h"

static void fflowi_record_list(fflow_context *ctx, fflow_status status, int line,
                               const void *subject, const char *format, va_list arguments)
{
    fflowi_format_list(ctx->error.message, sizeof ctx->error.message, format, arguments);
    ctx->error.status = status;
    ctx->error.line = line;
    ctx->error.subject = subject;
}

static void fflowi_record_error(fflow_context *ctx, fflow_status status, int line,
                                const void *subject, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflowi_record_list(ctx, status, line, subject, format, arguments);
    va_end(arguments);
}

/* The commonest error. With so few arguments, its many calls take less code. */
static void fflowi_record_bad_input(fflow_context *ctx, const void *subject, const char *format,
                                    ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflowi_record_list(ctx, FFLOW_BAD_INPUT, 0, subject, format, arguments);
    va_end(arguments);
}

/* These record an error and evaluate to its status. */
#define FFLOWI_FAIL(ctx, status, ...)                                                              \
    (fflowi_record_error(ctx, status, 0, NULL, __VA_ARGS__), (fflow_status)(status))
#define FFLOWI_FAIL_LINE(ctx, status, line, ...)                                                   \
    (fflowi_record_error(ctx, status, line, NULL, __VA_ARGS__), (fflow_status)(status))
#define FFLOWI_REJECT(ctx, subject, ...)                                                           \
    (fflowi_record_bad_input(ctx, subject, __VA_ARGS__), (fflow_status)FFLOW_BAD_INPUT)

static inline void fflowi_record_absence(const char *feature, fflow_context *ctx)
{
    fflowi_record_error(ctx, FFLOW_UNSUPPORTED, 0, NULL,
                        "this needs a build with FAULTFLOW_WITH_%s", feature);
}

static void fflowi_warn(fflow_context *ctx, const char *format, ...)
{
    char message[sizeof ctx->error.message];
    va_list arguments;
    va_start(arguments, format);
    fflowi_format_list(message, sizeof message, format, arguments);
    va_end(arguments);
    ++ctx->warning_count;
    if (ctx->warn)
        ctx->warn(ctx->user, message);
}

static fflow_status fflowi_report(fflow_context *ctx, const fflow_progress *progress)
{
    if (ctx->progress && ctx->progress(ctx->user, progress))
        return FFLOWI_FAIL(ctx, FFLOW_CANCELLED, "cancelled by the progress callback");
    return FFLOW_OK;
}

static fflow_status fflowi_report_stage(fflow_context *ctx, fflow_stage stage, int step,
                                        double fraction)
{
    fflow_progress progress;
    FFLOWI_CLEAR(progress);
    progress.stage = stage;
    progress.step = step;
    progress.fraction = fraction;
    return fflowi_report(ctx, &progress);
}

/* Refuses a mesh of `count` cells if it is over the limit. The hard cap keeps 4 * cells an int. */
static fflow_status fflowi_check_cell_count(fflow_context *ctx, double count)
{
    double limit =
        ctx->limits.cells > 0 ? fflowi_min(ctx->limits.cells, 5e8) : FFLOW_DEFAULT_MAX_CELLS;
    if (count <= limit)
        return FFLOW_OK;
    return FFLOWI_FAIL(ctx, FFLOW_OVER_LIMIT,
                       "the mesh would have at least %g cells, over the limit of %d cells", count,
                       (int)limit);
}

#endif /* FFLOW_BASE_ERROR_H */

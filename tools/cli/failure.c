#include "failure.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void failure_set(failure *why, place where, const char *format, ...)
{
    char detail[1200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    label line = label_format(":%d", where.line);
    snprintf(why->message, sizeof why->message, "%.600s%s%s%s", where.source ? where.source : "",
             where.line ? line.text : "", where.source ? ": " : "", detail);
}

void failure_from_library(failure *why, const fflow_context *ctx, const char *path)
{
    bool names_file = strstr(ctx->error.message, path) != NULL;
    label line = label_format("line %d", ctx->error.line);
    place where = {path, strstr(ctx->error.message, line.text) ? 0 : ctx->error.line};
    failure_set(why, names_file && !where.line ? NOWHERE : where, "%s", ctx->error.message);
}

void warn_through(fflow_context *ctx, const char *message)
{
    if (ctx->warn)
        ctx->warn(ctx->user, message);
}

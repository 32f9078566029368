#include "failure.h"

#include <stdarg.h>
#include <stdio.h>

static void describe(failure *why, place where, const char *format, va_list arguments)
{
    char detail[1200];
    vsnprintf(detail, sizeof detail, format, arguments);
    label line = label_format(":%d", where.line);
    snprintf(why->message, sizeof why->message, "%.600s%s%s%s", where.source ? where.source : "",
             where.line ? line.text : "", where.source ? ": " : "", detail);
}

void failure_set(failure *why, place where, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    describe(why, where, format, arguments);
    va_end(arguments);
}

void warn_about(fflow_context *ctx, place where, const char *format, ...)
{
    failure warning;
    va_list arguments;
    va_start(arguments, format);
    describe(&warning, where, format, arguments);
    va_end(arguments);
    warn_through(ctx, warning.message);
}

void warn_through(fflow_context *ctx, const char *message)
{
    if (ctx->warn)
        ctx->warn(ctx->user, message);
}

#include "failure.h"

#include <stdarg.h>
#include <stdio.h>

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

void warn_through(fflow_context *ctx, const char *message)
{
    if (ctx->warn)
        ctx->warn(ctx->user, message);
}

/* The commands. Each explains any status but STATUS_SOLVED in `why`. */
#ifndef TOOL_COMMANDS_H
#define TOOL_COMMANDS_H

#include "../run/arguments.h"
#include "../run/monitor.h"

exit_status command_solve(fflow_context *ctx, arguments *args, monitor *watch, failure *why);
exit_status command_info(fflow_context *ctx, const arguments *args, const monitor *watch,
                         failure *why);

#endif

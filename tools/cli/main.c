/* The faultflow command. docs/tool.md describes it. */
#include "../util/allocator.h"
#include "../util/platform.h"
#include "commands.h"

#include <signal.h>
#include <stdio.h>

static exit_status run_command(arguments *args, failure *why)
{
    if (args->action == COMMAND_HELP || args->action == COMMAND_VERSION) {
        fputs(args->action == COMMAND_HELP ? arguments_help : "faultflow " FFLOW_VERSION "\n",
              stdout);
        return STATUS_SOLVED;
    }
    fflow_context ctx = {0};
    monitor watch;
    allocator_install(&ctx);
    monitor_start(&watch, &ctx);
    exit_status status = args->action == COMMAND_INFO ? command_info(&ctx, args, &watch, why)
                                                      : command_solve(&ctx, args, &watch, why);
    fflow_free_all(&ctx);
    monitor_free(&watch);
    return status;
}

int main(int count, char **words)
{
#ifdef SIGPIPE
    (void)signal(SIGPIPE, SIG_IGN); /* a closed pipe is a failed write like any other */
#endif
    arguments args = {0};
    failure why = {""};
    exit_status status =
        arguments_parse(&args, count, words, &why) ? run_command(&args, &why) : STATUS_BAD_USAGE;
    bool is_printed = fflush(stdout) == 0 && !ferror(stdout);
    if (status != STATUS_SOLVED)
        print_message("", why.message);
    if (status == STATUS_BAD_USAGE)
        fputs("Try 'faultflow --help'.\n", stderr);
    if (!is_printed)
        fputs("faultflow: cannot write to standard output\n", stderr);
    pool_free(&args.arrays);
    platform_obey_interrupt();
    return (int)(is_printed ? status : STATUS_BAD_INPUT);
}

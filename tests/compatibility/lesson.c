/* Runs a lesson whose context and `main` have been renamed to these. With no argument it runs on
 * the heap and tells the buffer that it needs; with one, it runs in a buffer of that size. */
#include "faultflow.h"

#include <stdio.h>
#include <stdlib.h>

fflow_context ctx;
int lesson(int argc, char **argv);

int main(int argc, char **argv)
{
    if (argc > 1) {
        ctx.buffer_size = strtoul(argv[1], NULL, 10);
        if (!(ctx.buffer = malloc(ctx.buffer_size)))
            return 1;
    }
    int status = lesson(1, argv);
    fprintf(stderr, "%zu\n", ctx.buffer_needed);
    return status;
}

/* One context for a test that includes parts of src/, in which a failure to set up ends the run. */
#ifndef INTERNALS_H
#define INTERNALS_H

#define FAULTFLOW_STATIC
#include "src/base/memory.h"

#include "check.h"

#include <stdlib.h>

static fflow_context ctx;

static void must(fflow_status status)
{
    if (status != FFLOW_OK) {
        printf("FAIL to set up: %s\n", ctx.error.message);
        exit(1);
    }
}

static void *needed(void *object)
{
    must(object ? FFLOW_OK : FFLOW_OUT_OF_MEMORY);
    return object;
}

#define ZEROS(type, count) ((type *)needed(FFLOWI_NEW(&ctx, NULL, type, count)))

#endif

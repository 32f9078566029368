/* What the tests of input and output share. */
#ifndef TEST_IO_H
#define TEST_IO_H

#include "faultflow.h"

#include "check.h"

#include <stdlib.h>

#define DATA "tests/data/"

static fflow_context ctx;
static char last_warning[sizeof ctx.error.message];

static void keep_warning(void *user, const char *message)
{
    (void)user;
    snprintf(last_warning, sizeof last_warning, "%s", message);
}

static void start_afresh(void)
{
    fflow_free_all(&ctx);
    memset(&ctx, 0, sizeof ctx);
    ctx.warn = keep_warning;
    last_warning[0] = '\0';
}

static fflow_bytes bytes_of(const char *text)
{
    fflow_bytes file = {text, strlen(text)};
    return file;
}

/* The group with this name, or else with this tag, or an impossible one. */
static fflow_group group_of(const fflow_mesh *mesh, fflow_group_kind kind, const char *name,
                            int tag)
{
    for (int g = 0; g < mesh->group_count; ++g) {
        const fflow_group *group = &mesh->groups[g];
        if (group->kind == kind && (name ? !strcmp(group->name, name) : group->tag == tag))
            return *group;
    }
    return (fflow_group){.name = "", .count = -1};
}

#define CHECK_REFUSED(call, expected, words)                                                       \
    (CHECK((call) == (expected)), CHECK_CONTAINS(ctx.error.message, words))

#define RUN_AFRESH(test) (start_afresh(), RUN(test), start_afresh())

#endif

/* What the tests of flow in time share. */
#ifndef TIME_PROBLEMS_H
#define TIME_PROBLEMS_H

#include "well_tests.h"

static const fflow_rock unit_storage = {.storage = 1};
static const fflow_transient_options from_rest = {.initial = FFLOW_FROM_PRESSURE};

static inline fflow_problem storing_problem(int dim, double size, fflow_method method)
{
    fflow_problem problem = unit_problem(dim, size, method);
    problem.rocks = &unit_storage;
    problem.rock_count = 1;
    problem.tip_size = size;
    return problem;
}

/* Runs a check in each dimension from `lowest` with each method. */
static inline void for_each_method(int lowest,
                                   void (*check)(fflow_context *ctx, fflow_problem problem))
{
    for (int i = 3 * lowest; i < 12; ++i) {
        fflow_context ctx = {0};
        check(&ctx, storing_problem(i / 3, i < 9 ? 1.0 / 8 : 1.0 / 4, general_methods[i % 3]));
        fflow_free_all(&ctx);
    }
}

/* The report at one time of a new transient, or NULL. */
static inline const fflow_report *report_at(fflow_context *ctx, const fflow_problem *problem,
                                            fflow_transient_options options, double time)
{
    fflow_transient *transient;
    const fflow_report *report = NULL;
    if (fflow_transient_create(ctx, problem, &options, &transient) == FFLOW_OK)
        fflow_transient_advance(ctx, transient, problem, time, &report);
    check_that(report != NULL, __FILE__, __LINE__, ctx->error.message);
    return report;
}

#endif

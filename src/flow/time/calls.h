/* The calls that users make for flow in time. */
#ifndef FFLOW_FLOW_TIME_CALLS_H
#define FFLOW_FLOW_TIME_CALLS_H

#include "../solve.h"
#if FFLOWI_HAS(TRANSIENT)
#include "transient.h"
#endif

FFLOW_API fflow_status fflow_transient_create(fflow_context *ctx, const fflow_problem *problem,
                                              const fflow_transient_options *options,
                                              fflow_transient **transient)
{
    fflowi_mark mark = fflowi_enter(ctx);
    const fflowi_method *method;
    fflow_transient *made = NULL;
    fflow_status status = fflowi_find_method(ctx, fflowi_form_of(&problem->options), &method);
    if (status == FFLOW_OK)
        status =
            FFLOWI_CALL(TRANSIENT, fflowi_begin_transient, ctx, problem, options, method, &made);
    *transient = (fflow_transient *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_transient_advance(fflow_context *ctx, fflow_transient *transient,
                                               const fflow_problem *problem, double time,
                                               const fflow_report **report)
{
    fflowi_mark mark = fflowi_enter(ctx);
    *report = NULL;
    return fflowi_finish(ctx, mark,
                         FFLOWI_CALL(TRANSIENT, fflowi_advance_transient, ctx, transient, problem,
                                     time, false, report));
}

FFLOW_API fflow_status fflow_transient_step(fflow_context *ctx, fflow_transient *transient,
                                            const fflow_problem *problem, double time,
                                            const fflow_report **report)
{
    fflowi_mark mark = fflowi_enter(ctx);
    *report = NULL;
    return fflowi_finish(ctx, mark,
                         FFLOWI_CALL(TRANSIENT, fflowi_advance_transient, ctx, transient, problem,
                                     time, true, report));
}

#endif /* FFLOW_FLOW_TIME_CALLS_H */

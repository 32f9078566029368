/* The calls for pathlines and the tracer. */
#ifndef FFLOW_FLOW_TRANSPORT_CALLS_H
#define FFLOW_FLOW_TRANSPORT_CALLS_H

#include "../solve.h"
#if FFLOWI_HAS(PATHLINES)
#include "pathlines.h"
#include "transport.h"
#endif
#if FFLOWI_HAS(TRACER)
#include "tracer.h"
#endif

FFLOW_API fflow_status fflow_transport_create(fflow_context *ctx, const fflow_problem *problem,
                                              const fflow_solution *solution,
                                              fflow_transport **transport)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_transport *made = NULL;
#if FFLOWI_HAS(PATHLINES) || FFLOWI_HAS(TRACER)
    const fflowi_method *mixed;
    fflow_status status = fflowi_find_method(ctx, FFLOW_FORM_RT0_HYBRID, &mixed);
    if (status == FFLOW_OK)
        status = fflowi_transport_create(ctx, problem, solution, mixed, &made);
#else
    fflow_status status = FFLOW_UNSUPPORTED;
    fflowi_record_absence("PATHLINES or FAULTFLOW_WITH_TRACER", ctx);
#endif
    *transport = (fflow_transport *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_pathlines_create(fflow_context *ctx, const fflow_transport *transport,
                                              const fflow_particle *starts, int count,
                                              const fflow_pathline_options *options,
                                              fflow_pathline **pathlines)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_pathline *made = NULL;
    fflow_status status = FFLOWI_CALL(PATHLINES, fflowi_pathlines_create, ctx, transport, starts,
                                      count, options, &made);
    *pathlines = (fflow_pathline *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_tracer_create(fflow_context *ctx, const fflow_transport *transport,
                                           const fflow_tracer_options *options,
                                           fflow_tracer **tracer)
{
    fflowi_mark mark = fflowi_enter(ctx);
    fflow_tracer *made = NULL;
    fflow_status status = FFLOWI_CALL(TRACER, fflowi_tracer_create, ctx, transport, options, &made);
    *tracer = (fflow_tracer *)fflowi_leave(ctx, mark, status, made);
    return status;
}

FFLOW_API fflow_status fflow_tracer_advance(fflow_context *ctx, fflow_tracer *tracer,
                                            const fflow_problem *problem, double time,
                                            const fflow_tracer_report **report)
{
    fflowi_enter(ctx);
    *report = NULL;
    return FFLOWI_CALL(TRACER, fflowi_tracer_advance, ctx, tracer, problem, time, report);
}

FFLOW_API int fflow_tracer_probe(const fflow_tracer *tracer, const double *x, double *concentration)
{
    return FFLOWI_IF(TRACER, fflowi_probe_tracer(tracer, x, concentration), 0);
}

#endif /* FFLOW_FLOW_TRANSPORT_CALLS_H */

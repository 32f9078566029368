/* What drives a flow in time: the problem's boundaries and then its wells, each with one value and
 * a schedule for it. */
#ifndef FFLOW_FLOW_TIME_SCHEDULE_H
#define FFLOW_FLOW_TIME_SCHEDULE_H

#include "../model/problem.h"

#define FFLOWI_SAME_TIME 1e-13 /* times that differ by less, relatively, are one */

typedef struct fflowi_timetable {
    const fflow_schedule *schedule;
    double constant;
} fflowi_timetable;

static inline int fflowi_driver_count(const fflow_problem *problem)
{
    return problem->boundary_count + problem->well_count;
}

static fflowi_timetable fflowi_timetable_of(const fflow_problem *problem, int driver)
{
    if (driver < problem->boundary_count) {
        fflowi_timetable own = {&problem->boundaries[driver].schedule,
                                problem->boundaries[driver].value};
        return own;
    }
    const fflow_well *well = &problem->wells[driver - problem->boundary_count];
    fflowi_timetable own = {&well->schedule,
                            well->control == FFLOW_AT_PRESSURE ? well->pressure : well->rate};
    return own;
}

static inline double fflowi_entry_time(const fflow_schedule *schedule, int entry)
{
    return FFLOWI_ROW(schedule->entries, entry, 2)[0];
}

/* How many entries are due by `time`. */
static int fflowi_due_count(const fflow_schedule *schedule, double time)
{
    int low = 0, high = schedule->count;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (fflowi_entry_time(schedule, middle) <= time * (1 + FFLOWI_SAME_TIME))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The value that holds from `time` on. */
static double fflowi_value_from(fflowi_timetable timetable, double time)
{
    int due = fflowi_due_count(timetable.schedule, time);
    return due > 0 ? FFLOWI_ROW(timetable.schedule->entries, due - 1, 2)[1] : timetable.constant;
}

/* The first change after `now`, or `target` if none comes before it. */
static double fflowi_next_stop(const fflow_problem *problem, double now, double target)
{
    double stop = target;
    for (int i = 0; i < fflowi_driver_count(problem); ++i) {
        const fflow_schedule *schedule = fflowi_timetable_of(problem, i).schedule;
        int due = fflowi_due_count(schedule, now);
        if (due < schedule->count)
            stop = fflowi_min(stop, fflowi_entry_time(schedule, due));
    }
    return stop * (1 + FFLOWI_SAME_TIME) >= target ? target : stop;
}

/* Times that lie `stride` apart in an array must rise from 0 or later. */
static fflow_status fflowi_check_times(fflow_context *ctx, const void *subject, const char *owner,
                                       const double *times, int count, int stride)
{
    if (count < 0 || (count > 0 && !times))
        return FFLOWI_REJECT(ctx, subject, "%s: the count of times does not match their array",
                             owner);
    for (int i = 0; i < count; ++i) {
        const double *time = FFLOWI_ROW(times, i, stride);
        FFLOWI_TRY(fflowi_check_amount(ctx, subject, owner, "time", *time));
        FFLOWI_TRY(fflowi_check_finite(ctx, subject, owner, "time or its value", time, stride));
        if (i > 0 && *time <= time[-stride])
            return FFLOWI_REJECT(ctx, subject, "%s: the times must rise, but %g comes after %g",
                                 owner, *time, time[-stride]);
    }
    return FFLOW_OK;
}

static fflow_status fflowi_check_schedules(fflow_context *ctx, const fflow_problem *problem)
{
    for (int i = 0; i < fflowi_driver_count(problem); ++i) {
        int w = i - problem->boundary_count;
        const void *subject =
            w < 0 ? (const void *)&problem->boundaries[i] : (const void *)&problem->wells[w];
        fflowi_title title = w < 0 ? fflowi_title_of("boundary", problem->boundaries[i].name, i)
                                   : fflowi_title_of("well", problem->wells[w].name, w);
        fflowi_timetable own = fflowi_timetable_of(problem, i);
        FFLOWI_TRY(fflowi_check_finite(ctx, subject, title.text, "value", &own.constant, 1));
        FFLOWI_TRY(fflowi_check_times(ctx, subject, title.text, own.schedule->entries,
                                      own.schedule->count, 2));
        if (w < 0 && own.schedule->count > 0 &&
            fflowi_field_is_set(&problem->boundaries[i].value_field))
            return FFLOWI_REJECT(ctx, subject,
                                 "%s has a schedule, but a field replaces the value that it sets",
                                 title.text);
    }
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_TIME_SCHEDULE_H */

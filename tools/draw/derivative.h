/* The derivative that a well test's log-log plot shows. */
#ifndef TOOL_DERIVATIVE_H
#define TOOL_DERIVATIVE_H

typedef struct rate_change {
    double time, size;
} rate_change;

/* |dp / dT| at `count` times after the last of the changes, and NaN at the first and the last time.
 * T = sum_i (size_i / size_last) ln(t - time_i) is the superposition time, in which the pressure of
 * a radial flow is linear whatever the rates were before. */
void derivative_find(const rate_change *changes, int change_count, const double *times,
                     const double *pressures, int count, double *slopes);

#endif

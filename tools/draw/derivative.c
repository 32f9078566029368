#include "derivative.h"

#include <math.h>

/* A last change of size 0, such as a boundary's, counts alone. */
static double superposition_time(const rate_change *changes, int count, double time)
{
    const rate_change *last = &changes[count - 1];
    double sum = log(time - last->time);
    for (const rate_change *early = changes; early < last && last->size != 0; ++early)
        sum += early->size / last->size * log(time - early->time);
    return sum;
}

/* The slope of the parabola through a point and its neighbours. */
void derivative_find(const rate_change *changes, int change_count, const double *times,
                     const double *pressures, int count, double *slopes)
{
    slopes[0] = slopes[count - 1] = NAN;
    for (int i = 1; i < count - 1; ++i) {
        const double here = superposition_time(changes, change_count, times[i]);
        const double left = here - superposition_time(changes, change_count, times[i - 1]);
        const double right = superposition_time(changes, change_count, times[i + 1]) - here;
        const double behind = (pressures[i] - pressures[i - 1]) / left;
        const double ahead = (pressures[i + 1] - pressures[i]) / right;
        slopes[i] = fabs((behind * right + ahead * left) / (left + right));
    }
}

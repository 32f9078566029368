/* Where the layers between a problem's horizons lie. They are numbered from 1, downward. */
#ifndef TOOL_LAYERS_H
#define TOOL_LAYERS_H

#include "faultflow.h"

/* The two are equal where the layer pinches out. */
typedef struct layer_span {
    double top, bottom;
} layer_span;

layer_span layer_span_at(const fflow_problem *problem, int layer, const double *x);

/* The layer that holds the largest integral of the speed, or if nothing flows, the most rock. */
int layer_with_most_flow(const fflow_problem *problem, const fflow_solution *solution);

#endif

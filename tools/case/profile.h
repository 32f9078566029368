/* Values at the points of a polyline in plan, as a field that is linear between them. */
#ifndef TOOL_PROFILE_H
#define TOOL_PROFILE_H

#include "../util/memory.h"
#include "faultflow.h"

fflow_field profile_create(const double *points, const double *values, int count, pool *owner);

#endif

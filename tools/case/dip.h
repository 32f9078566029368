/* Traces in plan become surfaces that dip. */
#ifndef TOOL_DIP_H
#define TOOL_DIP_H

#include "drawing.h"

/* The traces lie at the level `top`, and dip to the right of their direction. */
typedef struct dip {
    double degrees, top, bottom;
    double overshoot; /* how far the surface goes on above the top */
} dip;

/* Replaces a drawing in plan, and any values, by its surface. Fails if a ring's would fold. */
bool dip_extrude(drawing *traces, const dip *slope, pool *owner);

#endif

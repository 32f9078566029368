/* Barriers as red lines, and conduits as bands in the colour of their own pressure. */
#ifndef TOOL_FAULTS_H
#define TOOL_FAULTS_H

#include "slice.h"

/* The slice is in the canvas's pixels. */
void faults_draw(canvas *image, const slice *view, const axis *scale);

#endif

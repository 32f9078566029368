/* Where the library's large arrays come from. */
#ifndef TOOL_ALLOCATOR_H
#define TOOL_ALLOCATOR_H

#include "faultflow.h"

void allocator_install(fflow_context *ctx);

#endif

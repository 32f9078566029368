/* The library, compiled once for the tool, the tests and the benchmarks. */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

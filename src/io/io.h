/* Every reader and writer. */
#ifndef FFLOW_IO_IO_H
#define FFLOW_IO_IO_H

#include "load.h"
#include "save.h"
#include "table.h"

#endif /* FFLOW_IO_IO_H */

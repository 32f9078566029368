/* Every reader and writer. */
#ifndef FFLOW_IO_IO_H
#define FFLOW_IO_IO_H

#include "../mesh/create.h"

#endif /* FFLOW_IO_IO_H */

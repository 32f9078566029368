/* How wide a CSV file is. The library reads as many columns as it is asked for and ignores the
 * rest, so where their number has a meaning, the tool counts them first. */
#ifndef TOOL_COLUMNS_H
#define TOOL_COLUMNS_H

#include "faultflow.h"

#include <stdbool.h>

typedef struct columns {
    int count;                    /* in the widest row of numbers; at least 1 */
    bool may_have_decimal_commas; /* every row starts like "1,5", and no header has a comma */
} columns;

fflow_status columns_count(fflow_context *ctx, fflow_bytes file, columns *result);

#endif

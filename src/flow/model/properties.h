/* The numbers of a rock that a steady solve does not need: storage, porosity and dispersivity. */
#ifndef FFLOW_FLOW_MODEL_PROPERTIES_H
#define FFLOW_FLOW_MODEL_PROPERTIES_H

#include "rocks.h"

/* For each cell, the double at `offset` in the last rock there in which it is not 0, and that rock;
 * or else 0 and -1. DBL_MIN sets a 0. `setters` may be NULL. */
static fflow_status fflowi_lay_property(fflow_context *ctx, const fflow_problem *problem,
                                        const fflowi_topology *topology, size_t offset,
                                        const char *name, double *values, int *setters)
{
    fflowi_region region = {topology, NULL, NULL, NULL, 0};
    FFLOWI_ZERO(values, topology->mesh.cell_count);
    fflowi_fill(setters, setters ? topology->mesh.cell_count : 0, -1);
    for (int r = 0; r < problem->rock_count; ++r) {
        const fflow_rock *rock = &problem->rocks[r];
        fflowi_title title = fflowi_title_of("rock", rock->name, r);
        double value;
        memcpy(&value, (const char *)rock + offset, sizeof value);
        FFLOWI_TRY(fflowi_check_amount(ctx, rock, title.text, name, value));
        if (value == 0 || rock->is_inactive)
            continue;
        FFLOWI_TRY(fflowi_find_region(ctx, &region, problem, r));
        for (int i = 0; i < region.count; ++i) {
            int cell = region.cells ? region.cells[i] : i;
            values[cell] = value > DBL_MIN ? value : 0;
            if (setters)
                setters[cell] = r;
        }
    }
    fflow_free(ctx, region.tree);
    fflow_free(ctx, region.list);
    return FFLOW_OK;
}

#endif /* FFLOW_FLOW_MODEL_PROPERTIES_H */

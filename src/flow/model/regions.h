/* Which cells a rock's layers and polygon hold, and which faces a boundary's line does. */
#ifndef FFLOW_FLOW_MODEL_REGIONS_H
#define FFLOW_FLOW_MODEL_REGIONS_H

#include "../../mesh/groups.h"
#include "../../mesh/layers/polygon.h"
#include "problem.h"

/* A polygon's or a line's segments, checked, as an indexed scratch set. */
static fflow_status fflowi_read_plan(fflow_context *ctx, const fflow_shape *shape, bool is_closed,
                                     fflowi_title title, const void *subject,
                                     fflowi_pieces **result)
{
    fflowi_drawing drawing = {shape, 2, title.text, subject};
    FFLOWI_TRY(fflowi_check_drawing(ctx, &drawing));
    FFLOWI_TRY(fflowi_segments_create(ctx, &drawing, is_closed, result));
    return is_closed ? fflowi_check_rings(ctx, &drawing, *result) : FFLOW_OK;
}

/* Appends the cells of a rock's layers. */
static fflow_status fflowi_list_layers(fflow_context *ctx, const fflow_mesh *mesh,
                                       const fflow_rock *rock, fflowi_title title, int **cells,
                                       int *count)
{
    int last = rock->last_layer ? rock->last_layer : rock->first_layer;
    if (rock->first_layer < 1 || last < rock->first_layer)
        return FFLOWI_REJECT(ctx, rock,
                             "%s: its layers run from %d to %d, but must rise from 1 or more",
                             title.text, rock->first_layer, last);
    for (int layer = rock->first_layer; layer <= last; ++layer) {
        char name[FFLOWI_LABEL_BYTES];
        fflowi_format(name, sizeof name, "layer %d", layer);
        int g = fflowi_find_group(mesh, FFLOW_CELLS, name);
        if (g < 0)
            return FFLOWI_REJECT(ctx, rock,
                                 "%s: the domain has no layer %d; that takes %d horizons",
                                 title.text, layer, layer + 1);
        FFLOWI_GROW(ctx, *cells, int, (size_t)*count + (size_t)mesh->groups[g].count);
        FFLOWI_COPY(*cells + *count, mesh->groups[g].members, mesh->groups[g].count);
        *count += mesh->groups[g].count;
    }
    return FFLOW_OK;
}

/* Keeps those of the cells whose centres are in a rock's polygon. */
static fflow_status fflowi_keep_in_polygon(fflow_context *ctx, const fflow_mesh *mesh,
                                           const fflow_rock *rock, fflowi_title title, int *cells,
                                           int *count)
{
    fflowi_pieces *rings;
    int kept = 0;
    FFLOWI_TRY(fflowi_read_plan(ctx, &rock->polygon, true, title, rock, &rings));
    for (int i = 0; i < *count; ++i)
        if (fflowi_rings_hold(rings, fflowi_cell_centre(mesh, cells[i])))
            cells[kept++] = cells[i];
    *count = kept;
    fflow_free(ctx, rings);
    return FFLOW_OK;
}

/* Whether an upright face at x runs beside a line, and not past its ends. */
static bool fflowi_is_along(const fflowi_pieces *line, fflowi_vec x, fflowi_vec normal,
                            double reach)
{
    x.at[2] = 0;
    fflowi_search search = fflowi_search_near(x, reach);
    for (int item; (item = fflowi_search_next(line->tree, &search)) >= 0;) {
        const fflowi_piece *segment = &line->items[item];
        const fflowi_plane *ends = line->walls + segment->first;
        bool is_first = item == 0 || segment[-1].part != segment->part;
        bool is_last = item + 1 == line->count || segment[1].part != segment->part;
        if (fflowi_piece_distance(line, item, x) <= reach &&
            fabs(fflowi_dot(normal, segment->plane.normal)) > 0.75 &&
            !(is_first && fflowi_height(&ends[0], x) > 0) &&
            !(is_last && fflowi_height(&ends[1], x) > 0))
            return true;
    }
    return false;
}

/* A line need only be drawn to a hundredth of the domain's size in plan, or a tenth of its width.
 */
static double fflowi_line_reach(const fflow_box *extent)
{
    double x = extent->upper[0] - extent->lower[0], y = extent->upper[1] - extent->lower[1];
    return fflowi_min(0.01 * hypot(x, y), 0.1 * fflowi_min(x, y));
}

#endif /* FFLOW_FLOW_MODEL_REGIONS_H */

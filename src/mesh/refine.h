/* Refinement by longest-edge bisection (Rivara). An edge is halved only once it is the longest of
 * every cell around it, which keeps the cells' shapes from decaying. */
#ifndef FFLOW_MESH_REFINE_H
#define FFLOW_MESH_REFINE_H

#include "create.h"
#include "export.h"
#include "pieces.h"

/* If a cell has an edge whose squared length is over *longest, makes its longest that edge. */
static inline void fflowi_find_longer_edge(const fflowi_editor *e, const fflowi_element *cell,
                                           double *longest, int *edge)
{
    fflowi_simplex s = fflowi_element_simplex(e, cell);
    if (FFLOWI_IS_TUNED && fflowi_simplex_longest(&s) <= *longest)
        return;
    for (int i = 1; i <= e->dim; ++i)
        for (int j = 0; j < i; ++j) {
            double squared = fflowi_distance_squared(e->points[cell->corners[i]].x,
                                                     e->points[cell->corners[j]].x);
            if (squared > *longest) {
                *longest = squared;
                edge[0] = cell->corners[i];
                edge[1] = cell->corners[j];
            }
        }
}

/* Halves a cell's longest edge, after the longer ones that stand in its way. */
static fflow_status fflowi_bisect(fflowi_editor *e, int cell)
{
    double longest = -1;
    fflowi_find_longer_edge(e, &e->elements[cell], &longest, e->stack);
    for (int top = 0; top >= 0;) {
        FFLOWI_GROW(e->ctx, e->stack, int, top + 4);
        int a = e->stack[top], b = e->stack[top + 1];
        double own = longest = (1 + 1e-6) * fflowi_distance_squared(e->points[a].x, e->points[b].x);
        FFLOWI_TRY(fflowi_find_ring(e, a, b));
        for (int i = 0; i < e->ring_count; i += 2) {
            const fflowi_element *around = &e->elements[e->ring[i] / 4];
            if (fflowi_is_cell(e, around))
                fflowi_find_longer_edge(e, around, &longest, e->stack + top + 2);
        }
        if (longest == own && e->ring_count > 0)
            FFLOWI_TRY(fflowi_split_ring(e, a, b, 0.5));
        top += longest == own ? -2 : 2;
    }
    return FFLOW_OK;
}

/* The cell size is `size` on a set of pieces, or a piece's own if that is larger, and grows by
 * FFLOWI_GRADING with the distance. */
typedef struct fflowi_focus {
    const fflowi_pieces *pieces; /* indexed and stretched; NULL for everywhere */
    double size;
    double gentle, reach; /* if not 0, it grows only by `gentle` out to about that distance */
} fflowi_focus;

#define FFLOWI_HAS_WISHES (FFLOWI_HAS(TRANSIENT) || FFLOWI_HAS(WELLS)) /* what asks for it */

/* Gentler grading is more accurate, and in 2D costs little. */
#define FFLOWI_GRADING(dim) ((dim) == 3 ? 0.5 : 1.0 / 3)

typedef struct fflowi_sizing {
    const fflowi_focus *foci;
    int count;
    double slack;
    fflowi_vec stretch;
    const fflow_mesh *base;
    bool *is_too_large; /* [the base's cells] */
} fflowi_sizing;

/* How far from a focus the cell size has grown by `excess`. */
static inline double fflowi_focus_range(const fflowi_focus *focus, double excess, double grading)
{
    return FFLOWI_HAS_WISHES && focus->gentle > 0
               ? fflowi_min(excess / focus->gentle, focus->reach + excess / grading)
               : excess / grading;
}

/* Most cells are seen to be far from a focus without their centre, which is within a diameter. */
FFLOWI_INLINE bool fflowi_may_be_near(const fflowi_focus *focus, const fflowi_simplex *s,
                                      double diameter)
{
    double reach = 2 * diameter + fflowi_focus_range(focus, diameter, FFLOWI_GRADING(s->count - 1));
    fflowi_span span = {s->corner[0], s->corner[0]};
    span = fflowi_span_widen(span, reach);
    return fflowi_spans_meet(&span, &focus->pieces->tree->nodes[1]);
}

static bool fflowi_is_near_focus(const fflowi_focus *focus, fflowi_vicinity *vicinity,
                                 const fflowi_simplex *s, double size)
{
    fflowi_vec centre = fflowi_simplex_centre(s);
    double radius = 0, grading = FFLOWI_GRADING(s->count - 1);
    for (int k = 0; k < s->count; ++k)
        radius = fflowi_max(radius, fflowi_distance_squared(centre, s->corner[k]));
    radius = sqrt(radius);
    fflowi_search search = fflowi_search_near(
        centre, fflowi_max(radius, fflowi_focus_range(focus, size - focus->size, grading)));
    fflowi_search_nearby(focus->pieces->tree, vicinity, &search);
    for (int item; (item = fflowi_search_next(focus->pieces->tree, &search)) >= 0;) {
        double excess = size - fflowi_max(focus->size, focus->pieces->items[item].cell_size);
        if (excess > 0 && fflowi_piece_distance(focus->pieces, item, centre) <=
                              fflowi_max(radius, fflowi_focus_range(focus, excess, grading)))
            return true;
    }
    return false;
}

/* A cell's size is its longest edge over sqrt(dim): for a box, the side of its bricks. */
FFLOWI_INLINE bool fflowi_is_too_large(const fflowi_sizing *sizing, fflowi_vicinity *vicinity,
                                       const fflowi_simplex *s)
{
    const fflowi_focus *foci = sizing->foci;
    double diameter = fflowi_simplex_diameter(s);
    double size = (diameter * (1 - 1e-9) - sizing->slack) / sqrt(s->count - 1);
    for (int i = 0; i < sizing->count; ++i)
        if (size > foci[i].size &&
            (!foci[i].pieces || ((!FFLOWI_IS_TUNED || fflowi_may_be_near(&foci[i], s, diameter)) &&
                                 fflowi_is_near_focus(&foci[i], vicinity, s, size))))
            return true;
    return false;
}

static double fflowi_mark_large_cells(void *job, fflowi_chunk cells)
{
    const fflowi_sizing *sizing = (const fflowi_sizing *)job;
    int count = 0;
    fflowi_vicinity vicinity;
    FFLOWI_CLEAR(vicinity);
    for (int cell = cells.begin; cell < cells.end; ++cell) {
        fflowi_simplex s =
            fflowi_simplex_stretched(fflowi_cell_simplex(sizing->base, cell), sizing->stretch);
        count += sizing->is_too_large[cell] = fflowi_is_too_large(sizing, &vicinity, &s);
    }
    return count;
}

/* A scratch mesh that meets the sizes, or NULL if the base does. It is connected if the base is. */
static fflow_status fflowi_refine_to_sizes(fflow_context *ctx, const fflowi_topology *base,
                                           const fflowi_focus *foci, int count,
                                           fflowi_topology **result)
{
    int cell_count = base->mesh.cell_count;
    fflowi_vec stretch = fflowi_stretch_of(base, 1);
    fflow_box extent = fflowi_box_stretched(base->mesh.extent, stretch);
    fflowi_sizing sizing = {foci,    count,       2 * fflowi_box_resolution(&extent),
                            stretch, &base->mesh, FFLOWI_NEW_RAW(ctx, NULL, bool, cell_count)};
    *result = NULL;
    FFLOWI_NEED(sizing.is_too_large);
    if (fflowi_run(fflowi_mark_large_cells, &sizing, cell_count) == 0) {
        fflow_free(ctx, sizing.is_too_large);
        return FFLOW_OK;
    }

    fflowi_editor *e;
    FFLOWI_TRY(fflowi_editor_open(ctx, base, &e));
    fflowi_adopt(e, sizing.is_too_large);
    fflowi_vicinity vicinity;
    FFLOWI_CLEAR(vicinity);
    /* A base cell's pieces are finished together, which keeps the work in cache. */
    for (int origin = 0; origin < cell_count; ++origin)
        for (int cell = sizing.is_too_large[origin] || e->elements[origin].tie >= 0 ? origin : -1;
             cell >= 0;) {
            fflowi_simplex s = fflowi_element_simplex(e, &e->elements[cell]);
            if (fflowi_is_too_large(&sizing, &vicinity, &s))
                FFLOWI_TRY(fflowi_bisect(e, cell));
            else
                cell = e->elements[cell].tie;
        }
    FFLOWI_TRY(fflowi_editor_export(e, NULL, 0, result));
    return base->across ? fflowi_topology_connect(ctx, *result) : FFLOW_OK;
}

/* A scratch mesh in which each cell has been bisected at least depths[cell] times over. */
static fflow_status fflowi_refine_marked(fflow_context *ctx, const fflowi_topology *base,
                                         const unsigned char *depths, int max_depth,
                                         fflowi_topology **result)
{
    fflowi_editor *e;
    FFLOWI_TRY(fflowi_editor_open(ctx, base, &e));
    for (int origin = 0; origin < base->mesh.cell_count; ++origin) {
        if (!depths[origin])
            continue;
        fflowi_simplex whole =
            fflowi_simplex_stretched(fflowi_cell_simplex(&base->mesh, origin), e->stretch);
        double largest = ldexp(1.5 * fabs(fflowi_simplex_volume(&whole)),
                               depths[origin] < max_depth ? -depths[origin] : -max_depth);
        for (int cell = origin; cell >= 0;) {
            fflowi_simplex s = fflowi_element_simplex(e, &e->elements[cell]);
            if (fabs(fflowi_simplex_volume(&s)) > largest)
                FFLOWI_TRY(fflowi_bisect(e, cell));
            else
                cell = e->elements[cell].tie;
        }
    }
    return fflowi_editor_close(e, NULL, 0, result);
}

static fflow_status fflowi_refine_given(fflow_context *ctx, const fflow_mesh *coarse,
                                        const unsigned char *marks, fflowi_topology **result)
{
    const fflowi_topology *given;
    fflowi_topology *base;
    FFLOWI_TRY(fflowi_topology_of(ctx, coarse, &given));
    FFLOWI_TRY(fflowi_topology_renumber(ctx, given, true, &base));
    unsigned char *depths = FFLOWI_NEW_RAW(ctx, NULL, unsigned char, coarse->cell_count);
    FFLOWI_NEED(depths);
    for (int cell = 0; cell < coarse->cell_count; ++cell)
        depths[cell] = marks[base->parents[cell]];
    return fflowi_refine_marked(ctx, base, depths, 1, result);
}

#endif /* FFLOW_MESH_REFINE_H */

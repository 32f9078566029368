/* Refinement by longest-edge bisection (Rivara). An edge is halved only once it is the longest of
 * every cell around it, which keeps the cells' shapes from decaying. */
#ifndef FFLOW_MESH_REFINE_H
#define FFLOW_MESH_REFINE_H

#include "create.h"
#include "editor.h"
#include "pieces.h"

/* If a cell has an edge whose squared length is over *longest, makes its longest that edge. */
static inline void fflow_find_longer_edge(const fflow_editor *e, const fflow_element *cell,
                                          double *longest, int *edge)
{
    for (int i = 1; i <= e->dim; ++i)
        for (int j = 0; j < i; ++j) {
            double squared = fflow_distance_squared(e->points[cell->corners[i]].x,
                                                    e->points[cell->corners[j]].x);
            if (squared > *longest) {
                *longest = squared;
                edge[0] = cell->corners[i];
                edge[1] = cell->corners[j];
            }
        }
}

/* Halves a cell's longest edge, after the longer ones that stand in its way. */
static fflow_status fflow_bisect(fflow_editor *e, int cell)
{
    double longest = -1;
    fflow_find_longer_edge(e, &e->elements[cell], &longest, e->stack);
    for (int top = 0; top >= 0;) {
        FFLOW_GROW(e->ctx, e->stack, int, top + 4);
        int a = e->stack[top], b = e->stack[top + 1];
        double own = longest = (1 + 1e-6) * fflow_distance_squared(e->points[a].x, e->points[b].x);
        for (int link = e->points[b].star; link >= 0; link = fflow_star_next(e, link)) {
            const fflow_element *around = &e->elements[link / 4];
            if (fflow_has_corner(around, a) && fflow_is_cell(e, around))
                fflow_find_longer_edge(e, around, &longest, e->stack + top + 2);
        }
        if (longest == own)
            FFLOW_TRY(fflow_split_edge(e, a, b, 0.5));
        top += longest == own ? -2 : 2;
    }
    return FFLOW_OK;
}

/* The cell size is `size` on a set of pieces, and grows by FFLOW_GRADING with the distance. */
typedef struct fflow_focus {
    const fflow_pieces *pieces; /* indexed; NULL for everywhere */
    double size;
} fflow_focus;

/* Gentler grading is more accurate, and in 2D costs little. */
#define FFLOW_GRADING(dim) ((dim) == 3 ? 0.5 : 1.0 / 3)

typedef struct fflow_sizing {
    const fflow_focus *foci;
    int count;
    double slack;
    const fflow_mesh *base;
    bool *is_too_large; /* [the base's cells] */
} fflow_sizing;

/* A cell's size is its longest edge over sqrt(dim): for a box, the side of its bricks. */
static bool fflow_is_too_large(const fflow_sizing *sizing, const fflow_simplex *s)
{
    const fflow_focus *foci = sizing->foci;
    double size = (fflow_simplex_diameter(s) * (1 - 1e-9) - sizing->slack) / sqrt(s->count - 1);
    for (int i = 0; i < sizing->count; ++i) {
        if (size <= foci[i].size)
            continue;
        if (!foci[i].pieces)
            return true;
        fflow_vec centre = fflow_simplex_centre(s);
        double radius = 0;
        for (int k = 0; k < s->count; ++k)
            radius = fflow_max(radius, fflow_distance_squared(centre, s->corner[k]));
        if (fflow_pieces_near(
                foci[i].pieces, centre,
                fflow_max(sqrt(radius), (size - foci[i].size) / FFLOW_GRADING(s->count - 1))))
            return true;
    }
    return false;
}

static double fflow_mark_large_cells(void *job, fflow_chunk cells)
{
    const fflow_sizing *sizing = (const fflow_sizing *)job;
    int count = 0;
    for (int cell = cells.begin; cell < cells.end; ++cell) {
        fflow_simplex s = fflow_cell_simplex(sizing->base, cell);
        count += sizing->is_too_large[cell] = fflow_is_too_large(sizing, &s);
    }
    return count;
}

/* A scratch grid that meets the sizes, or NULL if the base does. */
static fflow_status fflow_refine_to_sizes(fflow_context *ctx, const fflow_grid *base,
                                          const fflow_focus *foci, int count, fflow_grid **result)
{
    int cell_count = base->mesh.cell_count;
    fflow_sizing sizing = {foci, count, 2 * fflow_box_resolution(&base->mesh.extent), &base->mesh,
                           FFLOW_NEW_RAW(ctx, NULL, bool, cell_count)};
    *result = NULL;
    if (!sizing.is_too_large)
        return FFLOW_OUT_OF_MEMORY;
    if (fflow_run(fflow_mark_large_cells, &sizing, cell_count) == 0) {
        fflow_free(ctx, sizing.is_too_large);
        return FFLOW_OK;
    }

    fflow_editor *e;
    FFLOW_TRY(fflow_editor_open(ctx, base, &e));
    fflow_adopt(e, sizing.is_too_large);
    /* A base cell's pieces are finished together, which keeps the work in cache. */
    for (int origin = 0; origin < cell_count; ++origin)
        for (int cell = sizing.is_too_large[origin] || e->elements[origin].tie >= 0 ? origin : -1;
             cell >= 0;) {
            fflow_simplex s = fflow_element_simplex(e, &e->elements[cell]);
            if (fflow_is_too_large(&sizing, &s))
                FFLOW_TRY(fflow_bisect(e, cell));
            else
                cell = e->elements[cell].tie;
        }
    return fflow_editor_close(e, NULL, 0, result);
}

/* A scratch grid in which each cell has been bisected at least depths[cell] times over. */
static fflow_status fflow_refine_marked(fflow_context *ctx, const fflow_grid *base,
                                        const unsigned char *depths, int max_depth,
                                        fflow_grid **result)
{
    fflow_editor *e;
    FFLOW_TRY(fflow_editor_open(ctx, base, &e));
    for (int origin = 0; origin < base->mesh.cell_count; ++origin) {
        if (!depths[origin])
            continue;
        double largest = ldexp(1.5 * fflow_cell_measure(&base->mesh, origin),
                               depths[origin] < max_depth ? -depths[origin] : -max_depth);
        for (int cell = origin; cell >= 0;) {
            fflow_simplex s = fflow_element_simplex(e, &e->elements[cell]);
            if (fabs(fflow_simplex_volume(&s)) > largest)
                FFLOW_TRY(fflow_bisect(e, cell));
            else
                cell = e->elements[cell].tie;
        }
    }
    return fflow_editor_close(e, NULL, 0, result);
}

static fflow_status fflow_refine_given(fflow_context *ctx, const fflow_mesh *coarse,
                                       const unsigned char *marks, fflow_grid **result)
{
    const fflow_grid *given;
    fflow_grid *base;
    FFLOW_TRY(fflow_grid_of(ctx, coarse, &given));
    FFLOW_TRY(fflow_grid_renumber(ctx, given, true, &base));
    unsigned char *depths = FFLOW_NEW_RAW(ctx, NULL, unsigned char, coarse->cell_count);
    if (!depths)
        return FFLOW_OUT_OF_MEMORY;
    for (int cell = 0; cell < coarse->cell_count; ++cell)
        depths[cell] = marks[base->parents[cell]];
    return fflow_refine_marked(ctx, base, depths, 1, result);
}

FFLOW_API fflow_status fflow_mesh_refine(fflow_context *ctx, const fflow_mesh *coarse,
                                         const unsigned char *marks, fflow_mesh **mesh)
{
    fflow_mark mark = fflow_enter(ctx);
    fflow_grid *grid = NULL;
    fflow_status status = fflow_refine_given(ctx, coarse, marks, &grid);
    *mesh = (fflow_mesh *)fflow_leave(ctx, mark, status, grid);
    return status;
}

#endif /* FFLOW_MESH_REFINE_H */

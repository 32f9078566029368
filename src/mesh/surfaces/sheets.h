/* Surfaces as they were drawn, to be put into a mesh at the mesh's own resolution.
 *
 * A tile is a triangle in 3D and a segment in 2D. Its ridges are its edges, or its ends. Tiles that
 * carry on from one another across their ridges make a sheet, with one front and one back. */
#ifndef FFLOW_MESH_SURFACES_SHEETS_H
#define FFLOW_MESH_SURFACES_SHEETS_H

#include "../pieces.h"

typedef struct fflowi_tile {
    fflowi_vec corner[3]; /* a segment repeats its first */
    int part, sheet;
    bool is_reversed; /* its corners' order gives the sheet's back */
    bool is_crowded;  /* three or more tiles share one of its ridges */
    unsigned char borders,
        creases; /* a bit for each ridge where the sheet ends, or bends sharply */
} fflowi_tile;

typedef struct fflowi_sheet {
    int owner;
    double precision; /* of its coordinates */
    bool is_cut;      /* it has few, plane facets, which are cut in exactly */
    bool is_extruded; /* the mesh was made from a plan that followed it */
    fflowi_span span;
} fflowi_sheet;

typedef struct fflowi_surfaces {
    int dim, count, sheet_count;
    fflowi_tile *tiles;
    fflowi_sheet *sheets;
    fflowi_pieces *facets; /* of the sheets that are cut */
    fflowi_tree *tree;     /* once indexed */
    double slack;          /* nearer than this to a tile is on it */
} fflowi_surfaces;

/* An empty scratch set. */
static fflowi_surfaces *fflowi_surfaces_create(fflow_context *ctx, int dim)
{
    fflowi_surfaces *s = FFLOWI_NEW(ctx, NULL, fflowi_surfaces, 1);
    if (!s)
        return NULL;
    s->dim = dim;
    s->tiles = FFLOWI_NEW_RAW(ctx, s, fflowi_tile, 1);
    s->sheets = FFLOWI_NEW_RAW(ctx, s, fflowi_sheet, 1);
    s->facets = fflowi_pieces_create(ctx, dim);
    if (s->facets)
        fflowi_adopt(s, s->facets);
    return s->tiles && s->sheets && s->facets ? s : NULL;
}

/* Towards the sheet's front, and as long as the tile is large. */
static inline fflowi_vec fflowi_tile_normal(int dim, const fflowi_tile *tile)
{
    fflowi_vec first = fflowi_sub(tile->corner[1], tile->corner[0]);
    fflowi_vec second = dim == 3 ? fflowi_sub(tile->corner[2], tile->corner[0]) : fflowi_axis(2);
    return fflowi_scale((tile->is_reversed ? -1 : 1) * (dim == 3 ? 0.5 : 1),
                        fflowi_cross(first, second));
}

/* Ridge k runs from corner k to this one. */
static inline fflowi_vec fflowi_ridge_end(int dim, const fflowi_tile *tile, int k)
{
    return tile->corner[dim == 3 ? (k + 1) % 3 : k];
}

static double fflowi_tile_distance(int dim, const fflowi_tile *tile, fflowi_vec x)
{
    const fflowi_vec *c = tile->corner;
    fflowi_vec normal = fflowi_cross(fflowi_sub(c[1], c[0]), fflowi_sub(c[2], c[0]));
    double distance = DBL_MAX;
    for (int k = 0; k < 2 * dim - 3; ++k) {
        fflowi_vec edge = fflowi_sub(c[(k + 1) % 3], c[k]);
        if (fflowi_dot(normal, fflowi_cross(edge, fflowi_sub(x, c[k]))) <= 0)
            distance = fflowi_min(distance, fflowi_segment_distance(c[k], c[(k + 1) % 3], x));
    }
    return distance < DBL_MAX ? distance
                              : fabs(fflowi_dot(fflowi_unit(normal), fflowi_sub(x, c[0])));
}

static fflowi_span fflowi_tile_span(const void *surfaces, int item)
{
    const fflowi_surfaces *s = (const fflowi_surfaces *)surfaces;
    return fflowi_span_widen(fflowi_span_of(s->tiles[item].corner, 3), s->slack);
}

static fflow_status fflowi_surfaces_index(fflow_context *ctx, fflowi_surfaces *s,
                                          const fflow_box *extent)
{
    s->slack = 1e-9 * fflowi_box_diagonal(extent) + 4 * fflowi_box_resolution(extent);
    FFLOWI_TRY(fflowi_tree_create(ctx, s->count, 2, extent, fflowi_tile_span, s, &s->tree));
    fflowi_adopt(s, s->tree);
    return FFLOW_OK;
}

/* Adds a tile as a piece that faces its sheet's way. */
static fflow_status fflowi_pieces_add_tile(fflow_context *ctx, fflowi_pieces *pieces,
                                           const fflowi_tile *tile, int owner)
{
    fflowi_vec corners[3] = {tile->corner[tile->is_reversed], tile->corner[!tile->is_reversed],
                             tile->corner[2]};
    return fflowi_pieces_add(ctx, pieces, corners, pieces->dim, owner, tile->part);
}

/* Whether x, on the border of a tile, is on another that is not just a copy of it. */
static bool fflowi_ends_on_sheet(const fflowi_surfaces *s, int item, fflowi_vec x, double reach)
{
    const fflowi_vec *c = s->tiles[item].corner;
    fflowi_vec inside = fflowi_between(fflowi_between(c[0], c[2], 0.5), c[1], 0.4);
    fflowi_search search = fflowi_search_near(x, reach);
    for (int other; (other = fflowi_search_next(s->tree, &search)) >= 0;)
        if (s->tiles[other].sheet != s->tiles[item].sheet &&
            fflowi_tile_distance(s->dim, &s->tiles[other], x) <= reach &&
            fflowi_tile_distance(s->dim, &s->tiles[other], inside) > s->slack)
            return true;
    return false;
}

#endif /* FFLOW_MESH_SURFACES_SHEETS_H */

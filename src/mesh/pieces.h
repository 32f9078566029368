/* Fault geometry as flat, convex pieces: points in 1D, segments in 2D, polygons in 3D.
 *
 * A piece is the part of its plane that lies behind all its walls. There is a wall through each
 * corner: across the segment's end in 2D, and along the edge to the next corner in 3D. */
#ifndef FFLOW_MESH_PIECES_H
#define FFLOW_MESH_PIECES_H

#include "tree.h"

#define FFLOWI_MAX_PIECE_CORNERS 16

typedef struct fflowi_plane {
    fflowi_vec point, normal;
} fflowi_plane;

typedef struct fflowi_piece {
    fflowi_plane plane;
    int first, count; /* its corners, in `walls` */
    int owner, part;  /* for the caller: which fault, and which part of it */
    double width;     /* roughly its smallest extent */
    double cell_size; /* for grading: of the cells on it; 0 for that of the whole set */
} fflowi_piece;

typedef struct fflowi_pieces {
    int dim, count, wall_count;
    fflowi_piece *items;
    fflowi_plane *walls;
    fflowi_tree *tree; /* once indexed */
} fflowi_pieces;

static inline double fflowi_height(const fflowi_plane *plane, fflowi_vec x)
{
    return fflowi_dot(plane->normal, fflowi_sub(x, plane->point));
}

/* An empty scratch set. */
static fflowi_pieces *fflowi_pieces_create(fflow_context *ctx, int dim)
{
    fflowi_pieces *pieces = FFLOWI_NEW(ctx, NULL, fflowi_pieces, 1);
    if (!pieces)
        return NULL;
    pieces->dim = dim;
    pieces->items = FFLOWI_NEW_RAW(ctx, pieces, fflowi_piece, 1);
    pieces->walls = FFLOWI_NEW_RAW(ctx, pieces, fflowi_plane, 4);
    return pieces->items && pieces->walls ? pieces : NULL;
}

/* The normal of a point, segment or polygon, times its measure. */
static fflowi_vec fflowi_polygon_normal(const fflowi_vec *corners, int count)
{
    fflowi_simplex s = {count < 3 ? count : 3,
                        {corners[0], corners[count > 1], corners[0], corners[0]}};
    fflowi_vec sum = fflowi_simplex_normal(&s);
    for (int k = 2; k < count; ++k) {
        s.corner[1] = corners[k - 1];
        s.corner[2] = corners[k];
        sum = fflowi_step(sum, 1, fflowi_simplex_normal(&s));
    }
    return sum;
}

static fflow_status fflowi_pieces_add(fflow_context *ctx, fflowi_pieces *pieces,
                                      const fflowi_vec *corners, int count, int owner, int part)
{
    FFLOWI_GROW(ctx, pieces->items, fflowi_piece, (size_t)pieces->count + 1);
    FFLOWI_GROW(ctx, pieces->walls, fflowi_plane, (size_t)pieces->wall_count + (size_t)count);
    fflowi_vec area = fflowi_polygon_normal(corners, count);
    fflowi_piece piece = {
        {corners[0], fflowi_unit(area)}, pieces->wall_count, count, owner, part, 0, 0};
    double perimeter = 0;
    for (int k = 0; k < count; ++k) {
        fflowi_vec edge = fflowi_sub(corners[k], corners[(k + 1) % count]);
        fflowi_plane wall = {
            corners[k], fflowi_unit(count > 2 ? fflowi_cross(piece.plane.normal, edge) : edge)};
        pieces->walls[pieces->wall_count++] = wall;
        perimeter += fflowi_norm(edge);
    }
    piece.width = count > 2    ? 4 * fflowi_norm(area) / perimeter
                  : count == 2 ? perimeter / 2
                               : DBL_MAX;
    pieces->items[pieces->count++] = piece;
    return FFLOW_OK;
}

/* Adds a piece of another set, with a new owner. */
static fflow_status fflowi_pieces_copy(fflow_context *ctx, fflowi_pieces *pieces,
                                       const fflowi_pieces *from, int item, int owner)
{
    fflowi_piece piece = from->items[item];
    FFLOWI_GROW(ctx, pieces->items, fflowi_piece, (size_t)pieces->count + 1);
    FFLOWI_GROW(ctx, pieces->walls, fflowi_plane, (size_t)pieces->wall_count + (size_t)piece.count);
    FFLOWI_COPY(pieces->walls + pieces->wall_count, from->walls + piece.first, piece.count);
    piece.first = pieces->wall_count;
    piece.owner = owner;
    pieces->wall_count += piece.count;
    pieces->items[pieces->count++] = piece;
    return FFLOW_OK;
}

static fflowi_span fflowi_piece_span(const void *set, int item)
{
    const fflowi_pieces *pieces = (const fflowi_pieces *)set;
    const fflowi_piece *piece = &pieces->items[item];
    fflowi_span span = fflowi_span_of(&piece->plane.point, 1);
    for (int k = 1; k < piece->count; ++k) {
        fflowi_span corner = fflowi_span_of(&pieces->walls[piece->first + k].point, 1);
        fflowi_span_include(&span, &corner);
    }
    return span;
}

static fflow_status fflowi_pieces_index(fflow_context *ctx, fflowi_pieces *pieces,
                                        const fflow_box *extent)
{
    FFLOWI_TRY(fflowi_tree_create(ctx, pieces->count, 2, extent, fflowi_piece_span, pieces,
                                  &pieces->tree));
    fflowi_adopt(pieces, pieces->tree);
    return FFLOW_OK;
}

/* A scratch copy, stretched; or the set itself, if that changes nothing. */
static fflow_status fflowi_pieces_stretch(fflow_context *ctx, const fflowi_pieces *pieces,
                                          const fflowi_topology *topology,
                                          const fflowi_pieces **result)
{
    *result = pieces;
    if (!(topology->flatness[0] | topology->flatness[1] | topology->flatness[2]))
        return FFLOW_OK;
    fflowi_vec stretch = fflowi_stretch_of(topology, 1), corners[FFLOWI_MAX_PIECE_CORNERS];
    fflowi_pieces *copy = fflowi_pieces_create(ctx, pieces->dim);
    FFLOWI_NEED(copy);
    for (int item = 0; item < pieces->count; ++item) {
        const fflowi_piece *piece = &pieces->items[item];
        for (int k = 0; k < piece->count; ++k)
            corners[k] = fflowi_stretched(pieces->walls[piece->first + k].point, stretch);
        FFLOWI_TRY(fflowi_pieces_add(ctx, copy, corners, piece->count, piece->owner, piece->part));
        copy->items[item].cell_size = piece->cell_size;
    }
    fflow_box extent = fflowi_box_stretched(topology->mesh.extent, stretch);
    *result = copy;
    return pieces->tree ? fflowi_pieces_index(ctx, copy, &extent) : FFLOW_OK;
}

static double fflowi_segment_distance(fflowi_vec a, fflowi_vec b, fflowi_vec x)
{
    fflowi_vec edge = fflowi_sub(b, a), offset = fflowi_sub(x, a);
    double along = fflowi_dot(offset, edge), squared = fflowi_dot(edge, edge);
    return fflowi_norm(fflowi_step(offset,
                                   along <= 0         ? 0
                                   : along >= squared ? -1
                                                      : -along / squared,
                                   edge));
}

static double fflowi_piece_distance(const fflowi_pieces *pieces, int item, fflowi_vec x)
{
    const fflowi_piece *piece = &pieces->items[item];
    const fflowi_plane *walls = pieces->walls + piece->first;
    if (piece->count < 3)
        return fflowi_segment_distance(walls[0].point, walls[piece->count - 1].point, x);
    double distance = DBL_MAX;
    for (int k = 0; k < piece->count; ++k)
        if (fflowi_height(&walls[k], x) > 0)
            distance = fflowi_min(
                distance,
                fflowi_segment_distance(walls[k].point, walls[(k + 1) % piece->count].point, x));
    return distance < DBL_MAX ? distance : fabs(fflowi_height(&piece->plane, x));
}

/* Whether any piece of an indexed set comes within `reach` of x. */
static bool fflowi_pieces_near(const fflowi_pieces *pieces, fflowi_vec x, double reach)
{
    fflowi_search search = fflowi_search_near(x, reach);
    for (int item; (item = fflowi_search_next(pieces->tree, &search)) >= 0;)
        if (fflowi_piece_distance(pieces, item, x) <= reach)
            return true;
    return false;
}

/* Nearer than this to a piece counts as on it. It moves the piece's measure by under 1e-6. */
static double fflowi_piece_tolerance(const fflowi_piece *piece, const fflow_box *extent)
{
    return (piece->count > 2 ? 1e-7 : 1e-8) *
               fflowi_min(piece->width, piece->count > 1 ? fflowi_box_diagonal(extent)
                                                         : 1e-2 * fflowi_box_diagonal(extent)) +
           fflowi_box_resolution(extent);
}

#endif /* FFLOW_MESH_PIECES_H */

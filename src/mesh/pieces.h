/* Fault geometry as flat, convex pieces: points in 1D, segments in 2D, polygons in 3D.
 *
 * A piece is the part of its plane that lies behind all its walls. There is a wall through each
 * corner: across the segment's end in 2D, and along the edge to the next corner in 3D. */
#ifndef FFLOW_MESH_PIECES_H
#define FFLOW_MESH_PIECES_H

#include "tree.h"

typedef struct fflow_plane {
    fflow_vec point, normal;
} fflow_plane;

typedef struct fflow_piece {
    fflow_plane plane;
    int first, count; /* its corners, in `walls` */
    int owner, part;  /* for the caller: which fault, and which part of it */
    double width;     /* roughly its smallest extent */
} fflow_piece;

typedef struct fflow_pieces {
    int dim, count, wall_count;
    fflow_piece *items;
    fflow_plane *walls;
    fflow_tree *tree; /* once indexed */
} fflow_pieces;

static inline double fflow_height(const fflow_plane *plane, fflow_vec x)
{
    return fflow_dot(plane->normal, fflow_sub(x, plane->point));
}

/* An empty scratch set. */
static fflow_pieces *fflow_pieces_create(fflow_context *ctx, int dim)
{
    fflow_pieces *pieces = FFLOW_NEW(ctx, NULL, fflow_pieces, 1);
    if (!pieces)
        return NULL;
    pieces->dim = dim;
    pieces->items = FFLOW_NEW_RAW(ctx, pieces, fflow_piece, 1);
    pieces->walls = FFLOW_NEW_RAW(ctx, pieces, fflow_plane, 4);
    return pieces->items && pieces->walls ? pieces : NULL;
}

/* The normal of a point, segment or polygon, times its measure. */
static fflow_vec fflow_polygon_normal(const fflow_vec *corners, int count)
{
    fflow_simplex s = {count < 3 ? count : 3,
                       {corners[0], corners[count > 1], corners[0], corners[0]}};
    fflow_vec sum = fflow_simplex_normal(&s);
    for (int k = 2; k < count; ++k) {
        s.corner[1] = corners[k - 1];
        s.corner[2] = corners[k];
        sum = fflow_step(sum, 1, fflow_simplex_normal(&s));
    }
    return sum;
}

static fflow_status fflow_pieces_add(fflow_context *ctx, fflow_pieces *pieces,
                                     const fflow_vec *corners, int count, int owner, int part)
{
    FFLOW_GROW(ctx, pieces->items, fflow_piece, (size_t)pieces->count + 1);
    FFLOW_GROW(ctx, pieces->walls, fflow_plane, (size_t)pieces->wall_count + (size_t)count);
    fflow_vec area = fflow_polygon_normal(corners, count);
    fflow_piece piece = {{corners[0], fflow_unit(area)}, pieces->wall_count, count, owner, part, 0};
    double perimeter = 0;
    for (int k = 0; k < count; ++k) {
        fflow_vec edge = fflow_sub(corners[k], corners[(k + 1) % count]);
        fflow_plane wall = {corners[k],
                            fflow_unit(count > 2 ? fflow_cross(piece.plane.normal, edge) : edge)};
        pieces->walls[pieces->wall_count++] = wall;
        perimeter += fflow_norm(edge);
    }
    piece.width = count > 2    ? 4 * fflow_norm(area) / perimeter
                  : count == 2 ? perimeter / 2
                               : DBL_MAX;
    pieces->items[pieces->count++] = piece;
    return FFLOW_OK;
}

/* Adds a piece of another set, with a new owner. */
static fflow_status fflow_pieces_copy(fflow_context *ctx, fflow_pieces *pieces,
                                      const fflow_pieces *from, int item, int owner)
{
    fflow_piece piece = from->items[item];
    FFLOW_GROW(ctx, pieces->items, fflow_piece, (size_t)pieces->count + 1);
    FFLOW_GROW(ctx, pieces->walls, fflow_plane, (size_t)pieces->wall_count + (size_t)piece.count);
    FFLOW_COPY(pieces->walls + pieces->wall_count, from->walls + piece.first, piece.count);
    piece.first = pieces->wall_count;
    piece.owner = owner;
    pieces->wall_count += piece.count;
    pieces->items[pieces->count++] = piece;
    return FFLOW_OK;
}

static fflow_span fflow_piece_span(const void *set, int item)
{
    const fflow_pieces *pieces = (const fflow_pieces *)set;
    const fflow_piece *piece = &pieces->items[item];
    fflow_span span = fflow_span_of(&piece->plane.point, 1);
    for (int k = 1; k < piece->count; ++k) {
        fflow_span corner = fflow_span_of(&pieces->walls[piece->first + k].point, 1);
        fflow_span_include(&span, &corner);
    }
    return span;
}

static fflow_status fflow_pieces_index(fflow_context *ctx, fflow_pieces *pieces,
                                       const fflow_box *extent)
{
    FFLOW_TRY(
        fflow_tree_create(ctx, pieces->count, 2, extent, fflow_piece_span, pieces, &pieces->tree));
    fflow_adopt(pieces, pieces->tree);
    return FFLOW_OK;
}

static double fflow_segment_distance(fflow_vec a, fflow_vec b, fflow_vec x)
{
    fflow_vec edge = fflow_sub(b, a), offset = fflow_sub(x, a);
    double along = fflow_dot(offset, edge), squared = fflow_dot(edge, edge);
    return fflow_norm(fflow_step(offset,
                                 along <= 0         ? 0
                                 : along >= squared ? -1
                                                    : -along / squared,
                                 edge));
}

static double fflow_piece_distance(const fflow_pieces *pieces, int item, fflow_vec x)
{
    const fflow_piece *piece = &pieces->items[item];
    const fflow_plane *walls = pieces->walls + piece->first;
    if (piece->count < 3)
        return fflow_segment_distance(walls[0].point, walls[piece->count - 1].point, x);
    double distance = DBL_MAX;
    for (int k = 0; k < piece->count; ++k)
        if (fflow_height(&walls[k], x) > 0)
            distance =
                fflow_min(distance, fflow_segment_distance(walls[k].point,
                                                           walls[(k + 1) % piece->count].point, x));
    return distance < DBL_MAX ? distance : fabs(fflow_height(&piece->plane, x));
}

/* Whether any piece of an indexed set comes within `reach` of x. */
static bool fflow_pieces_near(const fflow_pieces *pieces, fflow_vec x, double reach)
{
    fflow_search search = fflow_search_near(x, reach);
    for (int item; (item = fflow_search_next(pieces->tree, &search)) >= 0;)
        if (fflow_piece_distance(pieces, item, x) <= reach)
            return true;
    return false;
}

/* Nearer than this to a piece counts as on it. It moves the piece's measure by under 1e-6. */
static double fflow_piece_tolerance(const fflow_piece *piece, const fflow_box *extent)
{
    return (piece->count > 2 ? 1e-7 : 1e-8) *
               fflow_min(piece->width, piece->count > 1 ? fflow_box_diagonal(extent)
                                                        : 1e-2 * fflow_box_diagonal(extent)) +
           fflow_box_resolution(extent);
}

#endif /* FFLOW_MESH_PIECES_H */

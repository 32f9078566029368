/* The cells are handed over as a binary Gmsh file in memory, so that the library splits them, finds
 * their plane and makes their groups just as it does for its own formats. */
#include "vtk_mesh.h"

#include "../util/dictionary.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MAX_ID 1000000000

typedef struct converter {
    const char *path;
    failure *why;
    double *points;
    int point_count, *kept; /* for each point, the one that stands for it */
    buffer elements;
    int element_count;
    /* A tag must be positive. So other ids, here as "DIMENSION ID", are names of the spare tags. */
    dictionary other_ids;
    int first_spare_tag;
} converter;

/* ---- Points ---- */

typedef struct placed_point {
    double x[3];
    int index;
} placed_point;

static int compare_places(const void *first, const void *second)
{
    const placed_point *a = first, *b = second;
    for (int k = 0; k < 3; ++k)
        if (a->x[k] != b->x[k])
            return a->x[k] < b->x[k] ? -1 : 1;
    return 0;
}

static void weld_points(converter *to)
{
    placed_point *sorted = NEW(placed_point, to->point_count);
    for (int i = 0; i < to->point_count; ++i) {
        memcpy(sorted[i].x, &to->points[3 * (size_t)i], sizeof sorted->x);
        sorted[i].index = i;
    }
    qsort(sorted, (size_t)to->point_count, sizeof *sorted, compare_places);
    for (int i = 1; i < to->point_count; ++i)
        if (compare_places(&sorted[i - 1], &sorted[i]) == 0)
            to->kept[sorted[i].index] = to->kept[sorted[i - 1].index];
    free(sorted);
}

static bool gather_points(converter *to, const vtk_piece *pieces, int piece_count)
{
    for (int p = 0; p < piece_count; ++p)
        to->point_count += pieces[p].point_count;
    double *next = to->points = NEW(double, 3 * (size_t)to->point_count);
    to->kept = NEW(int, to->point_count);
    for (int i = 0; i < to->point_count; ++i)
        to->kept[i] = i;
    for (int p = 0; p < piece_count; ++p)
        for (size_t i = 0; i < 3 * (size_t)pieces[p].point_count; ++i)
            if (!(fabs(*next++ = pieces[p].points[i]) < HUGE_VAL))
                return FAIL(to->why, WHOLE(to->path), "point %d is not finite", (int)(i / 3));
    return true;
}

/* ---- Cells ---- */

typedef struct cell_shape {
    int dim, gmsh_type, corner_count;
    unsigned char vtk_types[8]; /* in each, the corners come first */
} cell_shape;

enum {
    VTK_POLY_VERTEX = 2,
    VTK_POLY_LINE = 4,
    VTK_TRIANGLE_STRIP = 6,
    VTK_POLYGON = 7,
    VTK_PIXEL = 8,
    VTK_VOXEL = 11
};

static const cell_shape *find_shape(double type, int node_count)
{
    static const cell_shape shapes[] = {{0, 15, 1, {1, VTK_POLY_VERTEX}},
                                        {1, 1, 2, {3, VTK_POLY_LINE, 21, 35, 68, 75}},
                                        {2, 2, 3, {5, VTK_TRIANGLE_STRIP, 22, 34, 69, 76}},
                                        {2, 3, 4, {9, VTK_PIXEL, 23, 28, 30, 70, 77}},
                                        {3, 4, 4, {10, 24, 71, 78}},
                                        {3, 5, 8, {12, VTK_VOXEL, 25, 29, 33, 72, 79}},
                                        {3, 6, 6, {13, 26, 31, 32, 73, 80}},
                                        {3, 7, 5, {14, 27, 37}}};
    if (type == VTK_POLYGON)
        return node_count == 3 || node_count == 4 ? &shapes[node_count - 1] : NULL;
    for (int s = 0; s < LENGTH(shapes); ++s)
        for (const unsigned char *known = shapes[s].vtk_types; *known; ++known)
            if (type == *known)
                return node_count >= shapes[s].corner_count ? &shapes[s] : NULL;
    return NULL;
}

static void add_int(buffer *out, int value)
{
    int32_t word = value;
    buffer_add(out, &word, sizeof word);
}

static bool find_tag(converter *to, const double *id, int dim, int *tag)
{
    *tag = 0;
    if (!id)
        return true;
    if (!(fabs(*id) <= MAX_ID && *id == floor(*id)))
        return FAIL(to->why, WHOLE(to->path), "the cell id %g is not a whole number", *id);
    *tag = (int)*id;
    if (*tag < 1) {
        label name = label_format("%d %d", dim, *tag);
        *tag = to->first_spare_tag + dictionary_add(&to->other_ids, name.text);
    }
    return true;
}

/* A polyline or strip is a run of elements. A pixel or voxel has its corners in rows, not rings. */
static bool add_cell(converter *to, const vtk_piece *piece, int first_point, int cell)
{
    const double type = piece->types[cell], start = cell > 0 ? piece->offsets[cell - 1] : 0;
    const double *nodes = &piece->connectivity[(size_t)start];
    int node_count = (int)(piece->offsets[cell] - start), tag;
    const cell_shape *shape = find_shape(type, node_count);
    if (!shape)
        return FAIL(to->why, WHOLE(to->path),
                    "cell %d, of VTK's type %g with %d points, is not a simplex, quadrilateral, "
                    "hexahedron, prism or pyramid; triangulate the mesh",
                    cell, type, node_count);
    if (!find_tag(to, piece->ids ? &piece->ids[cell] : NULL, shape->dim, &tag))
        return false;
    bool is_run = type == VTK_POLY_VERTEX || type == VTK_POLY_LINE || type == VTK_TRIANGLE_STRIP;
    bool is_in_rows = type == VTK_PIXEL || type == VTK_VOXEL;
    for (int i = 0; i <= (is_run ? node_count - shape->corner_count : 0); ++i) {
        const int32_t header[] = {shape->gmsh_type, 1, 1, ++to->element_count, tag};
        buffer_add(&to->elements, header, sizeof header);
        for (int k = 0; k < shape->corner_count; ++k) {
            double node = nodes[i + (is_in_rows ? k ^ (k >> 1 & 1) : k)];
            if (!(node >= 0 && node < piece->point_count))
                return FAIL(to->why, WHOLE(to->path), "cell %d refers to point %g, of %d", cell,
                            node, piece->point_count);
            add_int(&to->elements, to->kept[first_point + (int)node] + 1);
        }
    }
    return true;
}

/* ---- The Gmsh file ---- */

static void add_count(buffer *out, const char *before, int count)
{
    label text = label_format("%s\n%d\n", before, count);
    buffer_add_text(out, text.text);
}

static void write_names(const converter *from, buffer *out)
{
    add_count(out, "$PhysicalNames", from->other_ids.count);
    for (int i = 0; i < from->other_ids.count; ++i) {
        const char *key = from->other_ids.words[i];
        label line = label_format("%c %d \"%s\"\n", *key, from->first_spare_tag + i, key + 2);
        buffer_add_text(out, line.text);
    }
    buffer_add_text(out, "$EndPhysicalNames\n");
}

static void write_gmsh(const converter *from, buffer *out)
{
    int kept_count = 0;
    for (int i = 0; i < from->point_count; ++i)
        kept_count += from->kept[i] == i;
    buffer_add_text(out, "$MeshFormat\n2.2 1 8\n");
    add_int(out, 1);
    buffer_add_text(out, "\n$EndMeshFormat\n");
    write_names(from, out);
    add_count(out, "$Nodes", kept_count);
    for (int i = 0; i < from->point_count; ++i)
        if (from->kept[i] == i) {
            add_int(out, i + 1);
            buffer_add(out, &from->points[3 * (size_t)i], 3 * sizeof(double));
        }
    add_count(out, "\n$EndNodes\n$Elements", from->element_count);
    buffer_add(out, from->elements.data, from->elements.size);
    buffer_add_text(out, "\n$EndElements\n");
}

/* Far enough above the ids that nobody names it by mistake for one. */
static int find_spare_tag(const vtk_piece *pieces, int piece_count)
{
    double highest = 0;
    for (int p = 0; p < piece_count; ++p)
        for (int cell = 0; pieces[p].ids && cell < pieces[p].cell_count; ++cell)
            highest = fmax(highest, pieces[p].ids[cell]);
    return (int)fmin(highest, MAX_ID) / 1000 * 1000 + 10000;
}

static bool convert(converter *to, const vtk_piece *pieces, int piece_count, bool welds)
{
    if (!gather_points(to, pieces, piece_count))
        return false;
    if (welds)
        weld_points(to);
    to->first_spare_tag = find_spare_tag(pieces, piece_count);
    for (int p = 0, first_point = 0; p < piece_count; first_point += pieces[p++].point_count)
        for (int cell = 0; cell < pieces[p].cell_count; ++cell)
            if (!add_cell(to, &pieces[p], first_point, cell))
                return false;
    return to->element_count > 0 || FAIL(to->why, WHOLE(to->path), "the file has no cells");
}

bool vtk_mesh_create(fflow_context *ctx, const vtk_piece *pieces, int piece_count, bool welds,
                     const char *path, fflow_mesh **mesh, failure *why)
{
    converter to = {.path = path, .why = why};
    buffer gmsh = {0};
    bool is_made = convert(&to, pieces, piece_count, welds);
    if (is_made)
        write_gmsh(&to, &gmsh);
    free(to.points);
    free(to.kept);
    free(to.elements.data);
    dictionary_free(&to.other_ids);
    if (is_made && fflow_mesh_parse(ctx, (fflow_bytes){gmsh.data, gmsh.size}, mesh) != FFLOW_OK)
        is_made = FAIL_ON_DISK(why, WHOLE(path), ctx);
    free(gmsh.data);
    return is_made;
}

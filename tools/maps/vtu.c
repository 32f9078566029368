#include "vtu.h"

#include "vtk_array.h"
#include "vtk_mesh.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_DEPTH 64

enum {
    POINTS,
    CONNECTIVITY,
    OFFSETS,
    TYPES,
    IDS,
    ARRAY_COUNT
};

static const char *const array_names[] = {"Points", "connectivity", "offsets", "types", NULL};

/* The cell arrays that give groups, the preferred one first. */
static const char *const id_names[] = {"MaterialIDs", "gmsh:physical", "CellEntityIds", "medit:ref",
                                       "material",    "region",        "rock",          NULL};

/* Where a piece's arrays are. */
typedef struct piece_index {
    xml_tag tag;
    vtk_array arrays[ARRAY_COUNT];
    int id_rank;
} piece_index;

typedef struct file_index {
    piece_index *pieces;
    int piece_count;
    bool is_solution; /* of our own, which has a point for each side of a fault */
    xml_tag open[MAX_DEPTH];
    int depth;
    vtk_array *latest; /* the array that is open, if it is wanted */
} file_index;

/* ---- Finding the arrays ---- */

static vtk_array *find_slot(file_index *index, const xml_tag *tag)
{
    const xml_tag *parent = &index->open[index->depth - 1];
    piece_index *piece = &index->pieces[index->piece_count - 1];
    label name = xml_attribute(tag, "Name");
    int kind = text_find(array_names, name.text), rank = text_find(id_names, name.text);
    if (xml_is(parent, "Points"))
        return &piece->arrays[POINTS];
    if (xml_is(parent, "Cells"))
        return kind > POINTS ? &piece->arrays[kind] : NULL;
    if (!xml_is(parent, "CellData"))
        return NULL;
    index->is_solution |= !strcmp(name.text, "mean_pressure") || !strcmp(name.text, "mean_head");
    if (rank < 0 || rank > piece->id_rank)
        return NULL;
    piece->id_rank = rank;
    return &piece->arrays[IDS];
}

/* An array's data may come after elements of its own, such as InformationKey. */
static bool note_tag(vtk_file *file, file_index *index, const xml_tag *tag)
{
    if (tag->opens && xml_is(tag, "Piece")) {
        index->latest = NULL;
        *APPEND(piece_index, index->pieces, index->piece_count) =
            (piece_index){.tag = *tag, .id_rank = INT_MAX};
    }
    if (xml_is(tag, "DataArray")) {
        index->latest = tag->opens && index->pieces ? find_slot(index, tag) : NULL;
        if (index->latest)
            *index->latest = (vtk_array){*tag, tag->end + 1};
    }
    if (index->depth == MAX_DEPTH && tag->opens)
        return FAIL(file->why, WHOLE(file->path),
                    "the XML is nested deeper than the limit of %d levels", MAX_DEPTH);
    if (tag->opens)
        index->open[index->depth++] = *tag;
    index->depth -= tag->closes;
    vtk_array *array = index->latest;
    if (array && index->depth > 0 && index->open[index->depth - 1].start == array->tag.start) {
        array->text = xml_skip_space(tag->end + 1, file->end);
        index->latest = array->text < file->end && *array->text == '<' ? array : NULL;
    }
    return true;
}

static bool fail_as_cut(vtk_file *file)
{
    return FAIL(file->why, WHOLE(file->path), "the file is cut short: it has no </VTKFile>");
}

static bool find_appended(vtk_file *file, const xml_tag *tag)
{
    label encoding = xml_attribute(tag, "encoding");
    const char *mark = xml_search(tag->end, file->end, "_");
    if (!mark || !xml_search(mark, file->end, "</VTKFile>"))
        return fail_as_cut(file);
    file->appended = mark + 1;
    file->is_appended_raw = text_matches(encoding.text, "raw");
    return true;
}

static bool index_file(vtk_file *file, const char *at, file_index *index)
{
    if (!xml_next_tag(&at, file->end, &file->root) || !xml_is(&file->root, "VTKFile"))
        return FAIL(
            file->why, WHOLE(file->path),
            "this is not one of VTK's XML files in UTF-8: it does not start with <VTKFile>");
    label type = xml_attribute(&file->root, "type");
    if (!text_matches(type.text, "UnstructuredGrid"))
        return FAIL(file->why, WHOLE(file->path), "the file holds '%s', not an UnstructuredGrid",
                    type.text);
    index->open[index->depth++] = file->root;
    for (xml_tag tag; index->depth > 0;) {
        if (!xml_next_tag(&at, file->end, &tag))
            return fail_as_cut(file);
        if (xml_is(&tag, "AppendedData"))
            return find_appended(file, &tag);
        if (!note_tag(file, index, &tag))
            return false;
    }
    return true;
}

/* ---- Reading them ---- */

static bool read_counts(vtk_file *file, const file_index *index, int cell_limit, vtk_piece *pieces)
{
    double all_points = 0, all_cells = 0, points, cells;
    for (int p = 0; p < index->piece_count; ++p) {
        if (!vtk_read_count(file, &index->pieces[p].tag, "NumberOfPoints", &points) ||
            !vtk_read_count(file, &index->pieces[p].tag, "NumberOfCells", &cells))
            return false;
        all_points += points, all_cells += cells;
        if (all_cells > cell_limit || all_points > 4.0 * cell_limit)
            return FAIL(file->why, WHOLE(file->path),
                        "the mesh has %.0f cells and %.0f points, over the limit of %d cells",
                        all_cells, all_points, cell_limit);
        pieces[p].point_count = cells > 0 ? (int)points : 0;
        pieces[p].cell_count = (int)cells;
    }
    return true;
}

static bool check_offsets(vtk_file *file, const vtk_piece *piece)
{
    for (int cell = 0; cell < piece->cell_count; ++cell) {
        double size = piece->offsets[cell] - (cell > 0 ? piece->offsets[cell - 1] : 0);
        if (!(size >= 0 && size < INT_MAX && size == floor(size)))
            return FAIL(file->why, WHOLE(file->path), "the offset of cell %d is out of order",
                        cell);
    }
    return true;
}

static bool read_piece(vtk_file *file, const vtk_array *arrays, pool *owner, vtk_piece *piece)
{
    const int cells = piece->cell_count;
    if (cells == 0)
        return true;
    for (int i = 0; array_names[i]; ++i)
        if (!arrays[i].text)
            return FAIL(file->why, WHOLE(file->path), "the array '%s' is missing", array_names[i]);
    return vtk_array_read(file, &arrays[POINTS], 3.0 * piece->point_count, owner, &piece->points) &&
           vtk_array_read(file, &arrays[TYPES], cells, owner, &piece->types) &&
           vtk_array_read(file, &arrays[OFFSETS], cells, owner, &piece->offsets) &&
           check_offsets(file, piece) &&
           vtk_array_read(file, &arrays[CONNECTIVITY], piece->offsets[cells - 1], owner,
                          &piece->connectivity) &&
           (!arrays[IDS].text || vtk_array_read(file, &arrays[IDS], cells, owner, &piece->ids));
}

bool vtu_parse(fflow_context *ctx, fflow_bytes contents, const char *path, fflow_mesh **mesh,
               failure *why)
{
    const fflow_limits *limits = &ctx->limits;
    const char *text = contents.data;
    vtk_file file = {.path = path, .why = why, .end = text + contents.size};
    file.bytes_left =
        limits->file_bytes ? (double)limits->file_bytes : FFLOW_DEFAULT_MAX_FILE_BYTES;
    file_index index = {0};
    pool arrays = {0};
    bool is_read = index_file(&file, text, &index);
    vtk_piece *pieces = POOL_NEW(&arrays, vtk_piece, index.piece_count);
    is_read =
        is_read &&
        read_counts(&file, &index, limits->cells ? limits->cells : FFLOW_DEFAULT_MAX_CELLS, pieces);
    for (int p = 0; is_read && p < index.piece_count; ++p)
        is_read = read_piece(&file, index.pieces[p].arrays, &arrays, &pieces[p]);
    is_read =
        is_read && vtk_mesh_create(ctx, pieces, index.piece_count,
                                   index.is_solution || index.piece_count > 1, path, mesh, why);
    free(index.pieces);
    pool_free(&arrays);
    return is_read;
}

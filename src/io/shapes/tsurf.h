/* GOCAD's TSurf: surfaces of numbered vertices and triangles, with a keyword on each line. */
#ifndef FFLOW_IO_SHAPES_TSURF_H
#define FFLOW_IO_SHAPES_TSURF_H

#include "csv_fields.h"
#include "shape_draft.h"

static fflowi_vec fflowi_tsurf_read_reference(fflowi_reader *in,
                                              const fflowi_numbered_points *vertices)
{
    int64_t number = fflowi_read_integer(in, 0);
    int vertex = fflowi_find_point(vertices, number);
    if (vertex >= 0)
        return fflowi_positions(vertices)[vertex];
    FFLOWI_MALFORMED(in, "vertex %l is not among the surface's vertices so far", number);
    return fflowi_vec_of(0, 0, 0);
}

/* An ATOM is another number for the place of an earlier vertex. */
static void fflowi_tsurf_read_vertex(fflowi_reader *in, fflowi_numbered_points *vertices,
                                     bool is_atom)
{
    int64_t number = fflowi_read_integer(in, 0);
    fflowi_vec x =
        is_atom ? fflowi_tsurf_read_reference(in, vertices) : fflowi_read_position(in, 3);
    int count = 1, vertex = fflowi_add_points(in, vertices, &count);
    if (count == 0)
        return;
    fflowi_point_numbers(vertices)[vertex] = number;
    fflowi_positions(vertices)[vertex] = x;
    fflowi_index_points(in, vertices);
}

static void fflowi_tsurf_read_triangle(fflowi_reader *in, const fflowi_numbered_points *vertices,
                                       bool is_depth, fflowi_shape_draft *draft)
{
    for (int k = 0; k < 3; ++k) {
        fflowi_vec x = fflowi_tsurf_read_reference(in, vertices);
        x.at[2] = is_depth ? 0 - x.at[2] : x.at[2];
        fflowi_shape_draft_add(in, draft, x);
    }
    fflowi_shape_draft_end_facet(in, draft);
}

static bool fflowi_tsurf_read_is_depth(fflowi_reader *in)
{
    fflowi_word sense = fflowi_trim(fflowi_read_word(in), "\"", "\"");
    if (!fflowi_word_is(sense, "Depth") && !fflowi_word_is(sense, "Elevation"))
        FFLOWI_MALFORMED(in, "ZPOSITIVE is \"%S\", not Depth or Elevation",
                         fflowi_quoted_length(sense), sense.text);
    return fflowi_word_is(sense, "Depth");
}

/* Skips a line from its start, with any block in braces that it opens. */
static void fflowi_tsurf_skip_entry(fflowi_reader *in)
{
    for (bool is_in_block = false; in->at < in->end; ++in->at) {
        is_in_block = *in->at == '{' || (is_in_block && *in->at != '}');
        if (!is_in_block && fflowi_is_line_end(*in->at))
            return;
    }
}

/* Reads up to a surface's END. Its vertices' numbers hold in all its TFACEs, and nowhere else. */
static void fflowi_tsurf_read_surface(fflowi_reader *in, fflowi_shape_draft *draft)
{
    fflowi_numbered_points vertices;
    FFLOWI_CLEAR(vertices);
    bool is_depth = false;
    for (; in->status == FFLOW_OK; fflowi_skip_line(in)) {
        fflowi_word keyword = fflowi_read_word(in);
        bool is_atom = fflowi_word_is(keyword, "ATOM") || fflowi_word_is(keyword, "PATOM");
        if (is_atom || fflowi_word_is(keyword, "VRTX") || fflowi_word_is(keyword, "PVRTX")) {
            fflowi_tsurf_read_vertex(in, &vertices, is_atom);
        } else if (fflowi_word_is(keyword, "TRGL")) {
            fflowi_tsurf_read_triangle(in, &vertices, is_depth, draft);
        } else if (fflowi_word_is(keyword, "ZPOSITIVE")) {
            is_depth = fflowi_tsurf_read_is_depth(in);
        } else {
            in->at = keyword.text;
            /* Files that were joined without a line break have ENDGOCAD. */
            if (fflowi_word_is(keyword, "END") || fflowi_word_is(keyword, "ENDGOCAD") ||
                fflowi_word_is(keyword, "GOCAD") || keyword.length == 0)
                break;
            fflowi_tsurf_skip_entry(in);
        }
    }
    fflowi_word rest = {in->at, fflowi_bytes_left(in)};
    if (fflowi_word_starts(rest, "END"))
        in->at += 3;
    else
        fflowi_fail_expecting(in, "END");
    fflow_free(in->ctx, vertices.positions.items);
    fflow_free(in->ctx, vertices.numbers.items);
    fflow_free(in->ctx, vertices.slots);
}

static fflow_status fflowi_read_tsurf(fflowi_reader *in, fflowi_shape_draft *draft)
{
    if (draft->dim != 3)
        return FFLOWI_REJECT(in->ctx, NULL, "a GOCAD surface needs a 3D mesh, not a %dD one",
                             draft->dim);
    fflowi_decode_words(in);
    fflowi_begin_text(in);
    while (fflowi_seek_word(in)) {
        fflowi_expect_word(in, "GOCAD");
        fflowi_word kind = fflowi_read_word(in);
        if (!fflowi_word_is(kind, "TSurf"))
            FFLOWI_MALFORMED(in, "the GOCAD object is a \"%S\"; export the faults as TSurf",
                             fflowi_quoted_length(kind), kind.text);
        fflowi_tsurf_read_surface(in, draft);
    }
    return in->status;
}

#endif /* FFLOW_IO_SHAPES_TSURF_H */

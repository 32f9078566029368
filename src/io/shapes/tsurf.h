/* GOCAD's TSurf: surfaces of numbered vertices and triangles, with a keyword on each line. */
#ifndef FFLOW_IO_SHAPES_TSURF_H
#define FFLOW_IO_SHAPES_TSURF_H

#include "csv_fields.h"
#include "shape_draft.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
static fflow_vec fflow_tsurf_read_reference(fflow_reader *in, const fflow_numbered_points *vertices)
{
    int64_t number = fflow_read_integer(in, 0);
    int vertex = fflow_find_point(vertices, number);
    if (vertex >= 0)
        return fflow_positions(vertices)[vertex];
    FFLOW_MALFORMED(in, "vertex %l is not among the surface's vertices so far", number);
    return fflow_vec_of(0, 0, 0);
}

/* An ATOM is another number for the place of an earlier vertex. */
static void fflow_tsurf_read_vertex(fflow_reader *in, fflow_numbered_points *vertices, bool is_atom)
{
    int64_t number = fflow_read_integer(in, 0);
    fflow_vec x = is_atom ? fflow_tsurf_read_reference(in, vertices) : fflow_read_position(in, 3);
    int count = 1, vertex = fflow_add_points(in, vertices, &count);
    if (count == 0)
        return;
    fflow_point_numbers(vertices)[vertex] = number;
    fflow_positions(vertices)[vertex] = x;
    fflow_index_points(in, vertices);
}

static void fflow_tsurf_read_triangle(fflow_reader *in, const fflow_numbered_points *vertices,
                                      bool is_depth, fflow_shape_draft *draft)
{
    for (int k = 0; k < 3; ++k) {
        fflow_vec x = fflow_tsurf_read_reference(in, vertices);
        x.at[2] = is_depth ? 0 - x.at[2] : x.at[2];
        fflow_shape_draft_add(in, draft, x);
    }
    fflow_shape_draft_end_facet(in, draft);
}

static bool fflow_tsurf_read_is_depth(fflow_reader *in)
{
    fflow_word sense = fflow_trim(fflow_read_word(in), "\"", "\"");
    if (!fflow_word_is(sense, "Depth") && !fflow_word_is(sense, "Elevation"))
        FFLOW_MALFORMED(in, "ZPOSITIVE is \"%S\", not Depth or Elevation",
                        fflow_quoted_length(sense), sense.text);
    return fflow_word_is(sense, "Depth");
}

/* Skips a line from its start, with any block in braces that it opens. */
static void fflow_tsurf_skip_entry(fflow_reader *in)
{
    for (bool is_in_block = false; in->at < in->end; ++in->at) {
        is_in_block = *in->at == '{' || (is_in_block && *in->at != '}');
        if (!is_in_block && fflow_is_line_end(*in->at))
            return;
    }
}

/* Reads up to a surface's END. Its vertices' numbers hold in all its TFACEs, and nowhere else. */
static void fflow_tsurf_read_surface(fflow_reader *in, fflow_shape_draft *draft)
{
    fflow_numbered_points vertices;
    FFLOW_CLEAR(vertices);
    bool is_depth = false;
    for (; in->status == FFLOW_OK; fflow_skip_line(in)) {
        fflow_word keyword = fflow_read_word(in);
        bool is_atom = fflow_word_is(keyword, "ATOM") || fflow_word_is(keyword, "PATOM");
        if (is_atom || fflow_word_is(keyword, "VRTX") || fflow_word_is(keyword, "PVRTX")) {
            fflow_tsurf_read_vertex(in, &vertices, is_atom);
        } else if (fflow_word_is(keyword, "TRGL")) {
            fflow_tsurf_read_triangle(in, &vertices, is_depth, draft);
        } else if (fflow_word_is(keyword, "ZPOSITIVE")) {
            is_depth = fflow_tsurf_read_is_depth(in);
        } else {
            in->at = keyword.text;
            /* Files that were joined without a line break have ENDGOCAD. */
            if (fflow_word_is(keyword, "END") || fflow_word_is(keyword, "ENDGOCAD") ||
                fflow_word_is(keyword, "GOCAD") || keyword.length == 0)
                break;
            fflow_tsurf_skip_entry(in);
        }
    }
    fflow_word rest = {in->at, fflow_bytes_left(in)};
    if (fflow_word_starts(rest, "END"))
        in->at += 3;
    else
        fflow_fail_expecting(in, "END");
    fflow_free(in->ctx, vertices.positions.items);
    fflow_free(in->ctx, vertices.numbers.items);
    fflow_free(in->ctx, vertices.slots);
}

static fflow_status fflow_read_tsurf(fflow_reader *in, fflow_shape_draft *draft)
{
    if (draft->dim != 3)
        return FFLOW_REJECT(in->ctx, NULL, "a GOCAD surface needs a 3D mesh, not a %dD one",
                            draft->dim);
    fflow_decode_words(in);
    fflow_begin_text(in);
    while (fflow_seek_word(in)) {
        fflow_expect_word(in, "GOCAD");
        fflow_word kind = fflow_read_word(in);
        if (!fflow_word_is(kind, "TSurf"))
            FFLOW_MALFORMED(in, "the GOCAD object is a \"%S\"; export the faults as TSurf",
                            fflow_quoted_length(kind), kind.text);
        fflow_tsurf_read_surface(in, draft);
    }
    return in->status;
}
#endif

#endif /* FFLOW_IO_SHAPES_TSURF_H */

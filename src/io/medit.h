/* Medit's text meshes: keywords, each followed by a count and that many rows. */
#ifndef FFLOW_IO_MEDIT_H
#define FFLOW_IO_MEDIT_H

#include "draft.h"

static void fflow_medit_read_vertices(fflow_draft *draft, int dim)
{
    fflow_reader *in = &draft->in;
    if (dim < 1 || dim > FFLOW_MAX_DIM) {
        FFLOW_MALFORMED(in, "a Dimension of 1, 2 or 3 must come before the Vertices");
        return;
    }
    int count = fflow_read_count(in, 0, 2 * dim + 2),
        first = fflow_add_points(in, &draft->points, &count);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflow_point_numbers(&draft->points)[i] = i + 1;
        fflow_draft_points(draft)[i] = fflow_read_position(in, dim);
        fflow_read_real(in);
    }
    fflow_index_points(in, &draft->points);
}

static void fflow_medit_read_simplices(fflow_draft *draft, int dim, int node_count)
{
    fflow_reader *in = &draft->in;
    int count = fflow_read_count(in, 0, 2 * node_count + 2), first = draft->simplices[dim].count;
    int *corners = fflow_add_simplices(draft, dim, count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflow_read_corners(draft, 0, dim, node_count, FFLOW_ROW(corners, i, dim + 1));
        fflow_tag_simplex(draft, dim, first + i, fflow_read_int(in));
    }
}

/* Reads the section if it holds simplices, and returns whether it does. */
static bool fflow_medit_try_simplices(fflow_draft *draft, fflow_word keyword)
{
    static const char names[FFLOW_MAX_DIM][12] = {"Edges", "Triangles", "Tetrahedra"};
    for (int dim = 1; dim <= FFLOW_MAX_DIM; ++dim) {
        if (!fflow_word_starts(keyword, names[dim - 1]))
            continue;
        size_t length = strlen(names[dim - 1]);
        fflow_word order = {keyword.text + length, keyword.length - length};
        if (order.length == 0)
            fflow_medit_read_simplices(draft, dim, dim + 1);
        else if (fflow_word_is(order, "P2"))
            fflow_medit_read_simplices(draft, dim, (dim + 1) * (dim + 2) / 2);
        else if (order.length == 2)
            fflow_reader_fail(&draft->in, FFLOW_UNSUPPORTED, "%S are of an order above 2",
                              fflow_quoted_length(keyword), keyword.text);
        return order.length <= 2;
    }
    return false;
}

/* Skips any other section, but counts its cells. */
static void fflow_medit_skip_section(fflow_draft *draft, fflow_word keyword)
{
    static const char names[FFLOW_OTHER_CELL_KINDS][8] = {"Quad", "Pyramid", "Prism", "Hexa"};
    fflow_reader *in = &draft->in;
    for (int kind = 0; kind < FFLOW_OTHER_CELL_KINDS; ++kind)
        if (fflow_word_starts(keyword, names[kind]) ||
            (kind == FFLOW_PRISM && fflow_word_starts(keyword, "Penta")))
            draft->other_cells[kind] += fflow_read_count(in, 0, 2);
    while (fflow_seek_word(in) && !fflow_is_letter(*in->at))
        fflow_read_word(in);
}

static fflow_status fflow_read_medit(fflow_draft *draft)
{
    fflow_reader *in = &draft->in;
    int dim = 0;
    fflow_begin_text(in);
    while (fflow_seek_word(in)) {
        if (!fflow_is_letter(*in->at))
            fflow_fail_expecting(in, "a keyword");
        fflow_word keyword = fflow_read_word(in);
        if (fflow_word_is(keyword, "End"))
            return fflow_check_cell_kinds(draft);
        if (fflow_word_is(keyword, "Dimension"))
            dim = fflow_read_int(in);
        else if (fflow_word_is(keyword, "Vertices"))
            fflow_medit_read_vertices(draft, dim);
        else if (!fflow_medit_try_simplices(draft, keyword))
            fflow_medit_skip_section(draft, keyword);
    }
    if (!fflow_is_line_end(in->end[-1]))
        fflow_expect_more(in);
    FFLOW_TRY(in->status);
    FFLOW_TRY(fflow_check_cell_kinds(draft));
    fflow_warn(in->ctx, "the Medit file has no End, so sections may be missing from it");
    return FFLOW_OK;
}

#endif /* FFLOW_IO_MEDIT_H */

/* Medit's text meshes: keywords, each followed by a count and that many rows. */
#ifndef FFLOW_IO_MESHES_MEDIT_H
#define FFLOW_IO_MESHES_MEDIT_H

#include "elements.h"

#ifdef FAULTFLOW_WITH_READERS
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

static void fflow_medit_read_elements(fflow_draft *draft, fflow_element_type type)
{
    fflow_reader *in = &draft->in;
    int count = fflow_read_count(in, 0, 2 * type.node_count + 2);
    fflow_reserve_simplices(draft, type.dim, count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        int first = fflow_read_element(draft, 0, type);
        fflow_tag_simplices(draft, type.dim, first, fflow_read_int(in));
    }
}

/* Reads a section of elements, whose keyword may end in an order such as P2, and skips any other.
 */
static void fflow_medit_read_section(fflow_draft *draft, fflow_word keyword)
{
    /* With the nodes of the second order. Programs spell all but the simplices in several ways. */
    static const struct {
        char stem[12];
        fflow_element_type type;
    } kinds[] = {{"Edges", {1, 2, 3}},  {"Triangles", {2, 3, 6}}, {"Tetrahedra", {3, 4, 10}},
                 {"Quad", {2, 4, 9}},   {"Pyramid", {3, 5, 14}},  {"Prism", {3, 6, 18}},
                 {"Penta", {3, 6, 18}}, {"Hexa", {3, 8, 27}}};
    bool has_order = keyword.length > 0 && fflow_is_digit(keyword.text[keyword.length - 1]);
    int order = has_order ? keyword.text[keyword.length - 1] - '0' : 1;
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; ++k) {
        fflow_element_type type = kinds[k].type;
        size_t longest = k < 3 ? strlen(kinds[k].stem) + 2 : strlen("QuadrilateralsQ2");
        if (!fflow_word_starts(keyword, kinds[k].stem) || keyword.length > longest)
            continue;
        if (order > 2)
            fflow_reader_fail(&draft->in, FFLOW_UNSUPPORTED, "%S are of an order above 2",
                              fflow_quoted_length(keyword), keyword.text);
        type.node_count = order == 2 ? type.node_count : type.corner_count;
        fflow_medit_read_elements(draft, type);
        return;
    }
    while (fflow_seek_word(&draft->in) && !fflow_is_letter(*draft->in.at))
        fflow_read_word(&draft->in);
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
            return fflow_check_has_cells(draft);
        if (fflow_word_is(keyword, "Dimension"))
            dim = fflow_read_int(in);
        else if (fflow_word_is(keyword, "Vertices"))
            fflow_medit_read_vertices(draft, dim);
        else
            fflow_medit_read_section(draft, keyword);
    }
    if (!fflow_is_line_end(in->end[-1]))
        fflow_expect_more(in);
    FFLOW_TRY(in->status);
    FFLOW_TRY(fflow_check_has_cells(draft));
    fflow_warn(in->ctx, "the Medit file has no End, so sections may be missing from it");
    return FFLOW_OK;
}
#endif

#endif /* FFLOW_IO_MESHES_MEDIT_H */

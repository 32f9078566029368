/* Medit's text meshes: keywords, each followed by a count and that many rows. */
#ifndef FFLOW_IO_MESHES_MEDIT_H
#define FFLOW_IO_MESHES_MEDIT_H

#include "elements.h"

static void fflowi_medit_read_vertices(fflowi_draft *draft, int dim)
{
    fflowi_reader *in = &draft->in;
    if (dim < 1 || dim > FFLOW_MAX_DIM) {
        FFLOWI_MALFORMED(in, "a Dimension of 1, 2 or 3 must come before the Vertices");
        return;
    }
    int count = fflowi_read_count(in, 0, 2 * dim + 2),
        first = fflowi_add_points(in, &draft->points, &count);
    for (int i = first; i < first + count && in->status == FFLOW_OK; ++i) {
        fflowi_point_numbers(&draft->points)[i] = i + 1;
        fflowi_draft_points(draft)[i] = fflowi_read_position(in, dim);
        fflowi_read_real(in);
    }
    fflowi_index_points(in, &draft->points);
}

static void fflowi_medit_read_elements(fflowi_draft *draft, fflowi_element_type type)
{
    fflowi_reader *in = &draft->in;
    int count = fflowi_read_count(in, 0, 2 * type.node_count + 2);
    fflowi_reserve_simplices(draft, type.dim, count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        int first = fflowi_read_element(draft, 0, type);
        fflowi_tag_simplices(draft, type.dim, first, fflowi_read_int(in));
    }
}

/* Reads a section of elements, whose keyword may end in an order such as P2, and skips any other.
 */
static void fflowi_medit_read_section(fflowi_draft *draft, fflowi_word keyword)
{
    /* With the nodes of the second order. Programs spell all but the simplices in several ways. */
    static const struct {
        char stem[12];
        fflowi_element_type type;
    } kinds[] = {{"Edges", {1, 2, 3}},  {"Triangles", {2, 3, 6}}, {"Tetrahedra", {3, 4, 10}},
                 {"Quad", {2, 4, 9}},   {"Pyramid", {3, 5, 14}},  {"Prism", {3, 6, 18}},
                 {"Penta", {3, 6, 18}}, {"Hexa", {3, 8, 27}}};
    bool has_order = keyword.length > 0 && fflowi_is_digit(keyword.text[keyword.length - 1]);
    int order = has_order ? keyword.text[keyword.length - 1] - '0' : 1;
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; ++k) {
        fflowi_element_type type = kinds[k].type;
        size_t longest = k < 3 ? strlen(kinds[k].stem) + 2 : strlen("QuadrilateralsQ2");
        if (!fflowi_word_starts(keyword, kinds[k].stem) || keyword.length > longest)
            continue;
        if (order > 2)
            fflowi_reader_fail(&draft->in, FFLOW_UNSUPPORTED, "%S are of an order above 2",
                               fflowi_quoted_length(keyword), keyword.text);
        type.node_count = order == 2 ? type.node_count : type.corner_count;
        fflowi_medit_read_elements(draft, type);
        return;
    }
    while (fflowi_seek_word(&draft->in) && !fflowi_is_letter(*draft->in.at))
        fflowi_read_word(&draft->in);
}

static fflow_status fflowi_read_medit(fflowi_draft *draft)
{
    fflowi_reader *in = &draft->in;
    int dim = 0;
    fflowi_begin_text(in);
    while (fflowi_seek_word(in)) {
        if (!fflowi_is_letter(*in->at))
            fflowi_fail_expecting(in, "a keyword");
        fflowi_word keyword = fflowi_read_word(in);
        if (fflowi_word_is(keyword, "End"))
            return fflowi_check_has_cells(draft);
        if (fflowi_word_is(keyword, "Dimension"))
            dim = fflowi_read_int(in);
        else if (fflowi_word_is(keyword, "Vertices"))
            fflowi_medit_read_vertices(draft, dim);
        else
            fflowi_medit_read_section(draft, keyword);
    }
    if (!fflowi_is_line_end(in->end[-1]))
        fflowi_expect_more(in);
    FFLOWI_TRY(in->status);
    FFLOWI_TRY(fflowi_check_has_cells(draft));
    fflowi_warn(in->ctx, "the Medit file has no End, so sections may be missing from it");
    return FFLOW_OK;
}

#endif /* FFLOW_IO_MESHES_MEDIT_H */

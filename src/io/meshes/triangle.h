/* Triangle's and TetGen's files: a header line, and then a numbered row for each item. */
#ifndef FFLOW_IO_MESHES_TRIANGLE_H
#define FFLOW_IO_MESHES_TRIANGLE_H

#include "draft_grid.h"
#include "../files.h"

#ifdef FAULTFLOW_WITH_READERS
typedef struct fflow_triangle {
    fflow_draft *draft;
    int space_dim, dim; /* of the nodes and of the elements */
    bool is_second_order;
} fflow_triangle;

static int fflow_words_in_line(fflow_reader in)
{
    int count = 0;
    for (; count < INT_MAX && fflow_seek_word_in_line(&in); ++count)
        while (!fflow_word_ends_at(&in, in.at))
            ++in.at;
    return count;
}

/* Moves to a row, which must have the numbers wanted, and returns how many it has. */
static int fflow_triangle_begin_row(fflow_reader *in, int wanted)
{
    if (!fflow_seek_word(in))
        fflow_fail_expecting(in, "another row");
    int count = fflow_words_in_line(*in);
    if (count < wanted)
        FFLOW_MALFORMED(in, "the row has %d numbers, but the header calls for %d", count, wanted);
    return count;
}

static void fflow_triangle_end_row(fflow_reader *in)
{
    fflow_skip_line(in);
    fflow_expect_more(in);
}

/* Opens a file and reads its header: the count of rows, and two more numbers that may be absent. */
static fflow_status fflow_triangle_open(fflow_context *ctx, fflow_draft *draft, fflow_bytes file,
                                        int *header)
{
    fflow_reader *in = &draft->in;
    FFLOW_TRY(fflow_draft_open(ctx, draft, file));
    fflow_begin_text(in);
    header[0] = fflow_read_count(in, 0, 4);
    for (int i = 1; i < 3 && fflow_seek_word_in_line(in); ++i)
        header[i] = fflow_read_count(in, 0, 0);
    fflow_triangle_end_row(in);
    return in->status;
}

static fflow_status fflow_triangle_close(fflow_reader *in)
{
    if (fflow_seek_word(in))
        FFLOW_MALFORMED(in, "there are more rows than the header says");
    return in->status;
}

static fflow_status fflow_triangle_read_nodes(fflow_context *ctx, fflow_triangle *mesh,
                                              fflow_bytes file)
{
    int header[3] = {0, 2, 0};
    FFLOW_TRY(fflow_draft_create(ctx, &mesh->draft));
    fflow_draft *draft = mesh->draft;
    fflow_reader *in = &draft->in;
    FFLOW_TRY(fflow_triangle_open(ctx, draft, file, header));
    int count = header[0], dim = mesh->space_dim = header[1];
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        FFLOW_MALFORMED(in, "the nodes' dimension is %d, not 1, 2 or 3", dim);
    fflow_add_points(in, &draft->points, &count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflow_triangle_begin_row(in, 1 + dim);
        fflow_point_numbers(&draft->points)[i] = fflow_read_integer(in, 0);
        fflow_draft_points(draft)[i] = fflow_read_position(in, dim);
        fflow_triangle_end_row(in);
    }
    fflow_index_points(in, &draft->points);
    return fflow_triangle_close(in);
}

/* An attribute that is no whole number cannot be a tag, so it names its group. */
static void fflow_triangle_read_tag(fflow_draft *draft, int dim, int simplex)
{
    double tag = fflow_read_real(&draft->in);
    if (!fflow_is_int(tag)) {
        char digits[FFLOW_NUMBER_BYTES];
        fflow_word name = {digits, fflow_print_real(digits, tag, 15)};
        fflow_name_tag(draft, dim, tag, name);
    }
    fflow_tag_simplices(draft, dim, simplex, tag);
}

/* The tag is the last of the attributes. TetGen may list a face's mid-edge nodes before it. */
static fflow_status fflow_triangle_read_rows(fflow_draft *draft, int dim, int count, int node_count,
                                             int attribute_count, int optional_count)
{
    fflow_reader *in = &draft->in;
    fflow_reserve_simplices(draft, dim, count);
    int wanted = 1 + node_count + attribute_count;
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        bool has_optional = fflow_triangle_begin_row(in, wanted) >= wanted + optional_count;
        fflow_read_integer(in, 0);
        fflow_element_type type = {dim, dim + 1, node_count + (has_optional ? optional_count : 0)};
        fflow_read_element(draft, 0, type);
        fflow_skip_reals(in, attribute_count - 1);
        if (attribute_count > 0)
            fflow_triangle_read_tag(draft, dim, i);
        fflow_triangle_end_row(in);
    }
    return fflow_triangle_close(in);
}

static fflow_status fflow_triangle_read_elements(fflow_context *ctx, fflow_triangle *mesh,
                                                 fflow_bytes file)
{
    int header[3] = {0, mesh->space_dim + 1, 0};
    FFLOW_TRY(fflow_triangle_open(ctx, mesh->draft, file, header));
    int count = header[0], node_count = header[1];
    FFLOW_TRY(fflow_check_cell_count(ctx, count));
    for (int dim = mesh->space_dim; dim > 0; --dim)
        if (node_count == dim + 1 || node_count == (dim + 1) * (dim + 2) / 2) {
            mesh->dim = dim;
            mesh->is_second_order = node_count > dim + 1;
            FFLOW_TRY(fflow_triangle_read_rows(mesh->draft, dim, count, node_count, header[2], 0));
            return fflow_check_has_cells(mesh->draft);
        }
    return FFLOW_FAIL(ctx, FFLOW_UNSUPPORTED,
                      "the mesh has %d elements of %d nodes in %dD, which are not segments, "
                      "triangles or tetrahedra",
                      count, node_count, mesh->space_dim);
}

static fflow_status fflow_triangle_read_faces(fflow_context *ctx, fflow_triangle *mesh,
                                              fflow_bytes file)
{
    int header[3] = {0, 0, 0}, dim = mesh->dim;
    FFLOW_TRY(fflow_triangle_open(ctx, mesh->draft, file, header));
    return fflow_triangle_read_rows(mesh->draft, dim - 1, header[0], dim, header[1] > 0,
                                    dim == 3 && mesh->is_second_order ? 3 : 0);
}

static fflow_status fflow_read_triangle(fflow_context *ctx, fflow_bytes nodes, fflow_bytes elements,
                                        fflow_bytes faces, fflow_grid **grid)
{
    fflow_triangle mesh;
    FFLOW_TRY(fflow_blame(ctx, "the nodes", fflow_triangle_read_nodes(ctx, &mesh, nodes)));
    FFLOW_TRY(fflow_blame(ctx, "the elements", fflow_triangle_read_elements(ctx, &mesh, elements)));
    if (faces.size > 0)
        FFLOW_TRY(fflow_blame(ctx, "the faces", fflow_triangle_read_faces(ctx, &mesh, faces)));
    return fflow_draft_finish(ctx, mesh.draft, grid);
}
#endif

#endif /* FFLOW_IO_MESHES_TRIANGLE_H */

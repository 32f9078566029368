/* Triangle's and TetGen's files: a header line, and then a numbered row for each item. */
#ifndef FFLOW_IO_MESHES_TRIANGLE_H
#define FFLOW_IO_MESHES_TRIANGLE_H

#include "draft_topology.h"
#include "../files.h"

typedef struct fflowi_triangle {
    fflowi_draft *draft;
    int space_dim, dim; /* of the nodes and of the elements */
    bool is_second_order;
} fflowi_triangle;

static int fflowi_words_in_line(fflowi_reader in)
{
    int count = 0;
    for (; count < INT_MAX && fflowi_seek_word_in_line(&in); ++count)
        while (!fflowi_word_ends_at(&in, in.at))
            ++in.at;
    return count;
}

/* Moves to a row, which must have the numbers wanted, and returns how many it has. */
static int fflowi_triangle_begin_row(fflowi_reader *in, int wanted)
{
    if (!fflowi_seek_word(in))
        fflowi_fail_expecting(in, "another row");
    int count = fflowi_words_in_line(*in);
    if (count < wanted)
        FFLOWI_MALFORMED(in, "the row has %d numbers, but the header calls for %d", count, wanted);
    return count;
}

static void fflowi_triangle_end_row(fflowi_reader *in)
{
    fflowi_skip_line(in);
    fflowi_expect_more(in);
}

/* Opens a file and reads its header: the count of rows, and two more numbers that may be absent. */
static fflow_status fflowi_triangle_open(fflow_context *ctx, fflowi_draft *draft, fflow_bytes file,
                                         int *header)
{
    fflowi_reader *in = &draft->in;
    FFLOWI_TRY(fflowi_draft_open(ctx, draft, file));
    fflowi_begin_text(in);
    header[0] = fflowi_read_count(in, 0, 4);
    for (int i = 1; i < 3 && fflowi_seek_word_in_line(in); ++i)
        header[i] = fflowi_read_count(in, 0, 0);
    fflowi_triangle_end_row(in);
    return in->status;
}

static fflow_status fflowi_triangle_close(fflowi_reader *in)
{
    if (fflowi_seek_word(in))
        FFLOWI_MALFORMED(in, "there are more rows than the header says");
    return in->status;
}

static fflow_status fflowi_triangle_read_nodes(fflow_context *ctx, fflowi_triangle *mesh,
                                               fflow_bytes file)
{
    int header[3] = {0, 2, 0};
    FFLOWI_TRY(fflowi_draft_create(ctx, &mesh->draft));
    fflowi_draft *draft = mesh->draft;
    fflowi_reader *in = &draft->in;
    FFLOWI_TRY(fflowi_triangle_open(ctx, draft, file, header));
    int count = header[0], dim = mesh->space_dim = header[1];
    if (dim < 1 || dim > FFLOW_MAX_DIM)
        FFLOWI_MALFORMED(in, "the nodes' dimension is %d, not 1, 2 or 3", dim);
    fflowi_add_points(in, &draft->points, &count);
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        fflowi_triangle_begin_row(in, 1 + dim);
        fflowi_point_numbers(&draft->points)[i] = fflowi_read_integer(in, 0);
        fflowi_draft_points(draft)[i] = fflowi_read_position(in, dim);
        fflowi_triangle_end_row(in);
    }
    fflowi_index_points(in, &draft->points);
    return fflowi_triangle_close(in);
}

/* An attribute that is no whole number cannot be a tag, so it names its group. */
static void fflowi_triangle_read_tag(fflowi_draft *draft, int dim, int simplex)
{
    double tag = fflowi_read_real(&draft->in);
    if (!fflowi_is_int(tag)) {
        char digits[FFLOWI_NUMBER_BYTES];
        fflowi_word name = {digits, fflowi_print_real(digits, tag, 15)};
        fflowi_name_tag(draft, dim, tag, name);
    }
    fflowi_tag_simplices(draft, dim, simplex, tag);
}

/* The tag is the last of the attributes. TetGen may list a face's mid-edge nodes before it. */
static fflow_status fflowi_triangle_read_rows(fflowi_draft *draft, int dim, int count,
                                              int node_count, int attribute_count,
                                              int optional_count)
{
    fflowi_reader *in = &draft->in;
    fflowi_reserve_simplices(draft, dim, count);
    int wanted = 1 + node_count + attribute_count;
    for (int i = 0; i < count && in->status == FFLOW_OK; ++i) {
        bool has_optional = fflowi_triangle_begin_row(in, wanted) >= wanted + optional_count;
        fflowi_read_integer(in, 0);
        fflowi_element_type type = {dim, dim + 1, node_count + (has_optional ? optional_count : 0)};
        fflowi_read_element(draft, 0, type);
        fflowi_skip_reals(in, attribute_count - 1);
        if (attribute_count > 0)
            fflowi_triangle_read_tag(draft, dim, i);
        fflowi_triangle_end_row(in);
    }
    return fflowi_triangle_close(in);
}

static fflow_status fflowi_triangle_read_elements(fflow_context *ctx, fflowi_triangle *mesh,
                                                  fflow_bytes file)
{
    int header[3] = {0, mesh->space_dim + 1, 0};
    FFLOWI_TRY(fflowi_triangle_open(ctx, mesh->draft, file, header));
    int count = header[0], node_count = header[1];
    FFLOWI_TRY(fflowi_check_cell_count(ctx, count));
    for (int dim = mesh->space_dim; dim > 0; --dim)
        if (node_count == dim + 1 || node_count == (dim + 1) * (dim + 2) / 2) {
            mesh->dim = dim;
            mesh->is_second_order = node_count > dim + 1;
            FFLOWI_TRY(
                fflowi_triangle_read_rows(mesh->draft, dim, count, node_count, header[2], 0));
            return fflowi_check_has_cells(mesh->draft);
        }
    return FFLOWI_FAIL(ctx, FFLOW_UNSUPPORTED,
                       "the mesh has %d elements of %d nodes in %dD, which are not segments, "
                       "triangles or tetrahedra",
                       count, node_count, mesh->space_dim);
}

static fflow_status fflowi_triangle_read_faces(fflow_context *ctx, fflowi_triangle *mesh,
                                               fflow_bytes file)
{
    int header[3] = {0, 0, 0}, dim = mesh->dim;
    FFLOWI_TRY(fflowi_triangle_open(ctx, mesh->draft, file, header));
    return fflowi_triangle_read_rows(mesh->draft, dim - 1, header[0], dim, header[1] > 0,
                                     dim == 3 && mesh->is_second_order ? 3 : 0);
}

static fflow_status fflowi_read_triangle(fflow_context *ctx, fflow_bytes nodes,
                                         fflow_bytes elements, fflow_bytes faces,
                                         fflowi_topology **topology)
{
    fflowi_triangle mesh;
    FFLOWI_TRY(fflowi_blame(ctx, "the nodes", fflowi_triangle_read_nodes(ctx, &mesh, nodes)));
    FFLOWI_TRY(
        fflowi_blame(ctx, "the elements", fflowi_triangle_read_elements(ctx, &mesh, elements)));
    if (faces.size > 0)
        FFLOWI_TRY(fflowi_blame(ctx, "the faces", fflowi_triangle_read_faces(ctx, &mesh, faces)));
    return fflowi_draft_finish(ctx, mesh.draft, topology);
}

#endif /* FFLOW_IO_MESHES_TRIANGLE_H */

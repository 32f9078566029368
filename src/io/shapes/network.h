/* A fault network from a CSV file: a point, polyline or polygon a row, perhaps after an id. */
#ifndef FFLOW_IO_SHAPES_NETWORK_H
#define FFLOW_IO_SHAPES_NETWORK_H

#include "vertex_table.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
/* How many of a row's fields come before its coordinates. */
static int fflowi_network_first_column(const fflowi_csv *csv, fflowi_csv_row row)
{
    if (csv->header.first >= 0)
        return csv->header.first;
    int labels = fflowi_csv_label_count(row);
    if (labels > 0 && (row.count - labels) % csv->dim == 0)
        return labels;
    return csv->dim == 1 ? row.count == 2 : row.count % csv->dim == 1;
}

/* Whether a row can be the lower and the upper corner of a box. */
static bool fflowi_network_read_box(fflowi_csv_row row, int dim, fflow_box *box)
{
    *box = fflowi_box_empty(dim);
    if (row.count != 2 * dim)
        return false;
    for (int k = 0; k < dim; ++k) {
        const fflowi_csv_field *lower = &row.fields[k], *upper = &row.fields[dim + k];
        if (!lower->is_number || !upper->is_number || !(lower->value < upper->value))
            return false;
        box->lower[k] = lower->value;
        box->upper[k] = upper->value;
    }
    return true;
}

/* A first row of two corners is surely a box if it is too short to be a fault like the second. */
static bool fflowi_network_starts_with_box(const fflowi_csv *csv)
{
    fflow_box box;
    if (csv->starts.count < 2 ||
        !fflowi_network_read_box(fflowi_csv_row_at(csv, 0), csv->dim, &box))
        return false;
    fflowi_csv_row second = fflowi_csv_row_at(csv, 1);
    if (csv->dim == 1)
        return second.count == 1 && csv->header.width == 0;
    return csv->dim == 3 || fflowi_network_first_column(csv, second) > 0;
}

/* In 2D, a first segment whose box holds all the others may be that box. */
static void fflowi_network_question_first_row(fflowi_csv *csv, const fflowi_shape_draft *draft)
{
    fflow_box box;
    fflowi_csv_row row = fflowi_csv_row_at(csv, 0);
    if (csv->dim != 2 || csv->starts.count < 2 || !fflowi_network_read_box(row, 2, &box))
        return;
    for (int i = 0; i < draft->points.count; ++i)
        if (!fflowi_box_holds(&box, fflowi_shape_draft_point(draft, i), 0))
            return;
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    if (csv->header.first >= 0)
        fflowi_warn(in->ctx, "line %d is read as a fault; if it is the bounding box, delete it",
                    fflowi_reader_line(in));
    else
        FFLOWI_MALFORMED(in,
                         "the row from %P to %P may be a bounding box or a fault; delete it if it "
                         "is a box, or add the header x0,y0,x1,y1 if it is a fault",
                         2, box.lower, 2, box.upper);
}

/* Two columns of properties, or an id and one, look like one more point of a polyline. */
static void fflowi_network_question_polylines(const fflowi_csv *csv, int first)
{
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0),
                   last = fflowi_csv_row_at(csv, csv->starts.count - 1);
    bool seems_numbered = first == 0 && csv->starts.count > 1 && top.count == last.count &&
                          last.fields[0].value - top.fields[0].value == csv->starts.count - 1;
    if (csv->dim == 2 && top.count - first > 4 && !csv->header.has_axes &&
        (csv->header.width == top.count || seems_numbered))
        fflowi_warn(
            csv->in.ctx,
            "all %d numbers in a row are read as points of a polyline; if some are not, add "
            "a header such as id,x0,y0,x1,y1,aperture",
            top.count - first);
}

/* With no header to say so, a first column is taken for ids only if they count upwards. Otherwise
 * the spare number could as well be a property at the row's end. */
static void fflowi_network_check_id(fflowi_csv *csv, fflowi_csv_row row, int first, double *last_id)
{
    const fflowi_csv_field *id = &row.fields[0];
    bool is_sound = fflowi_network_first_column(csv, row) == first;
    if (first > 0 && id->is_number && csv->header.first < 0) {
        is_sound = is_sound && id->value > *last_id && !fflowi_word_has(id->word, ".,");
        *last_id = id->value;
    }
    if (!is_sound)
        FFLOWI_MALFORMED(fflowi_csv_at(csv, id->word),
                         "it is unclear whether \"%S\", in a row of %d values, is an id or a "
                         "coordinate; correct the row, or add a header such as id,x0,y0,x1,y1",
                         fflowi_quoted_length(id->word), id->word.text, row.count);
}

static void fflowi_network_read_row(fflowi_csv *csv, fflowi_csv_row row, int first,
                                    fflowi_shape_draft *draft)
{
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    int dim = csv->dim,
        end = csv->header.end > 0 && csv->header.end < row.count ? csv->header.end : row.count;
    int count = end > first ? end - first : 0;
    if (count < csv->wanted || count % dim != 0 || (dim == 1 && count > 1))
        FFLOWI_MALFORMED(
            in, "the row has %d coordinates, but a fault in %dD is %s", count, dim,
            dim == 1   ? "one number"
            : dim == 2 ? "two or more pairs x, y; for one vertex a row, add a header such as id,x,y"
                       : "three or more triples x, y, z");
    if (csv->delimiter == ',' && csv->header.end > 0 && row.count > csv->header.width)
        fflowi_csv_refuse_commas(csv, row);
    for (int column = first; column < end && in->status == FFLOW_OK; column += dim) {
        fflowi_vec x = fflowi_vec_of(0, 0, 0);
        for (int k = 0; k < dim; ++k)
            x.at[k] = fflowi_csv_number(csv, row, column + k);
        fflowi_shape_draft_add(in, draft, x);
    }
    fflowi_shape_draft_end_part(in, draft);
}

/* Whether the rows are lines in plan: by their names, or as four numbers and perhaps an id. */
static bool fflowi_network_is_in_plan(const fflowi_csv *csv)
{
    if (fflowi_csv_fits_axes(csv, fflowi_csv_row_at(csv, csv->starts.count - 1)))
        return csv->axes.counts[2] == 0;
    for (int r = 0; r < csv->starts.count; ++r)
        if (fflowi_csv_row_at(csv, r).count < 4 || fflowi_csv_row_at(csv, r).count > 5)
            return false;
    return true;
}

static fflow_status fflowi_read_network(const fflowi_reader *in, fflowi_shape_draft *draft)
{
    fflowi_csv csv;
    int dim = draft->dim;
    FFLOWI_TRY(fflowi_csv_open(&csv, in, dim, dim * dim));
    bool has_vertex_rows = fflowi_vertex_table_detect(&csv);
    if (dim == 3 && (has_vertex_rows || fflowi_network_is_in_plan(&csv)))
        return FFLOWI_FAIL(in->ctx, FFLOW_UNSUPPORTED,
                           "the rows are traces in plan, not polygons in space; read them with dim "
                           "2, and give them as fflow_fault.trace");
    if (has_vertex_rows)
        return fflowi_read_vertex_table(&csv, draft);
    if (dim == 1 && fflowi_csv_may_be_split_decimals(&csv))
        fflowi_csv_refuse_commas(&csv, fflowi_csv_row_at(&csv, 0));
    int top = fflowi_network_starts_with_box(&csv);
    int first = fflowi_network_first_column(&csv, fflowi_csv_row_at(&csv, top));
    double last_id = -1;
    for (int r = top; r < csv.starts.count && csv.in.status == FFLOW_OK; ++r) {
        fflowi_network_check_id(&csv, fflowi_csv_row_at(&csv, r), first, &last_id);
        fflowi_network_read_row(&csv, fflowi_csv_row_at(&csv, r), first, draft);
    }
    FFLOWI_TRY(csv.in.status);
    if (top == 0) {
        fflowi_network_question_polylines(&csv, first);
        fflowi_network_question_first_row(&csv, draft);
    }
    return fflowi_csv_close(&csv);
}
#endif

#endif /* FFLOW_IO_SHAPES_NETWORK_H */

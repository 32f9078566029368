/* A fault network from a CSV file: a point, polyline or polygon a row, perhaps after an id. */
#ifndef FFLOW_IO_SHAPES_NETWORK_H
#define FFLOW_IO_SHAPES_NETWORK_H

#include "vertex_table.h"

/* The columns that the header gives the coordinates of a row's points. */
typedef struct fflowi_network_plan {
    int *columns, count; /* 0 if it does not name enough */
    bool is_open;        /* they are the last, so a longer row has more points */
} fflowi_network_plan;

static bool fflowi_network_are_twins(fflowi_word a, fflowi_word b)
{
    int differences = 0;
    a = fflowi_name_stem(a), b = fflowi_name_stem(b);
    for (size_t i = 0; i < a.length && a.length == b.length; ++i)
        differences += fflowi_lower(a.text[i]) != fflowi_lower(b.text[i]);
    return differences == 1;
}

/* Sorts an axis's columns by their points, into every dim-th place, and returns how many there are.
 * Where enough are numbered, as in x0, x1 and x_mid, the others are left out; but spreadsheets
 * number only the copies of a name, as in x, x.1, x.2. */
static int fflowi_network_sort_axis(fflowi_csv *csv, int axis, int *sorted)
{
    size_t dim = (size_t)csv->dim, count = 0;
    int numbered = 0;
    for (int c = 0; c < csv->header.width; ++c) {
        fflowi_word name = fflowi_csv_name(csv, c);
        numbered += fflowi_csv_axis(name, csv->header.naming) == axis && fflowi_csv_point_key(name);
    }
    for (int c = 0; c < csv->header.width; ++c) {
        fflowi_word name = fflowi_csv_name(csv, c);
        uint64_t key = fflowi_csv_point_key(name);
        if (fflowi_csv_axis(name, csv->header.naming) != axis ||
            (!key && numbered > 1 && name.length > 1))
            continue;
        size_t place = count++;
        for (; place > 0 &&
               fflowi_csv_point_key(fflowi_csv_name(csv, sorted[dim * (place - 1)])) > key;
             --place) {
            if (count - place > 100) /* too far out of order for so plain a sort */
                return 0;
            sorted[dim * place] = sorted[dim * (place - 1)];
        }
        sorted[dim * place] = c;
    }
    return (int)count;
}

/* Whether the coordinate at place i goes with the x of its point. With no keys to tell, it must not
 * be the twin of the x before or after that. */
static bool fflowi_network_is_paired(const fflowi_csv *csv, const fflowi_network_plan *plan, int i)
{
    int dim = csv->dim, x = i - i % dim;
    fflowi_word name = fflowi_csv_name(csv, plan->columns[i]),
                own = fflowi_csv_name(csv, plan->columns[x]);
    if (i == x || plan->count == dim || fflowi_network_are_twins(own, name))
        return true;
    return fflowi_csv_point_key(own) == fflowi_csv_point_key(name) &&
           !fflowi_network_are_twins(fflowi_csv_name(csv, plan->columns[x ? x - dim : dim]), name);
}

/* A header that names just one point, above rows of several, says no more than none. */
static fflow_status fflowi_network_plan_columns(fflowi_csv *csv, fflowi_network_plan *plan)
{
    int axes[3], dim = csv->dim, last = 0;
    if (fflowi_csv_named_axes(&csv->header, axes) < dim ||
        (dim > 1 && csv->header.width == dim && csv->header.columns[axes[0]] == 0))
        return FFLOW_OK;
    const int *counts = csv->header.counts;
    size_t most = (size_t)fflowi_max(fflowi_max(counts[0], counts[1]), fflowi_max(counts[2], 1));
    plan->columns = FFLOWI_NEW(csv->in.ctx, NULL, int, most *(size_t)dim);
    FFLOWI_NEED(plan->columns);
    int points = fflowi_network_sort_axis(csv, axes[0], plan->columns);
    bool is_paired = points > 0;
    for (int k = 1; k < dim; ++k)
        is_paired &= fflowi_network_sort_axis(csv, axes[k], plan->columns + k) == points;
    plan->count = dim == 1 ? 1 : dim * points;
    for (int i = 0; i < plan->count && is_paired; ++i) {
        is_paired = fflowi_network_is_paired(csv, plan, i);
        last = plan->columns[i] > last ? plan->columns[i] : last;
    }
    plan->is_open = dim > 1 && last + 1 == csv->header.width;
    if (!is_paired)
        FFLOWI_MALFORMED(
            fflowi_csv_at(csv, csv->header.line),
            "the header \"%S\" does not pair its coordinates; name them like x0,y0,x1,y1",
            fflowi_quoted_length(csv->header.line), csv->header.line.text);
    return csv->in.status;
}

/* With no names, how many of a row's fields come before its coordinates. */
static int fflowi_network_first_column(const fflowi_csv *csv, fflowi_csv_row row)
{
    if (fflowi_csv_id_count(csv))
        return 1;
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
    if (csv->row_count < 2 || !fflowi_network_read_box(fflowi_csv_row_at(csv, 0), csv->dim, &box))
        return false;
    fflowi_csv_row second = fflowi_csv_row_at(csv, 1);
    if (csv->dim == 1)
        return second.count == 1 && csv->header.width == 0;
    if (csv->dim == 2 && fflowi_csv_names_a_plan(&csv->header))
        return second.count > 4 && csv->header.columns[0] > 0 && csv->header.columns[1] > 0;
    return csv->dim == 3 || fflowi_network_first_column(csv, second) > 0;
}

/* In 2D, a first segment whose box holds all the others may be that box. */
static void fflowi_network_question_first_row(fflowi_csv *csv, const fflowi_shape_draft *draft)
{
    fflow_box box;
    fflowi_csv_row row = fflowi_csv_row_at(csv, 0);
    if (csv->dim != 2 || csv->row_count < 2 || !fflowi_network_read_box(row, 2, &box))
        return;
    for (int i = 0; i < draft->points.count; ++i)
        if (!fflowi_box_holds(&box, fflowi_shape_draft_point(draft, i), 0))
            return;
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    if (fflowi_csv_names_a_plan(&csv->header) || csv->header.counts[2] > 0)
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
                   last = fflowi_csv_row_at(csv, csv->row_count - 1);
    bool seems_numbered = first == 0 && csv->row_count > 1 && top.count == last.count &&
                          last.fields[0].value - top.fields[0].value == csv->row_count - 1;
    if (csv->dim == 2 && top.count - first > 4 &&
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
    if (first > 0 && id->is_number && !fflowi_csv_id_count(csv)) {
        is_sound = is_sound && id->value > *last_id && !fflowi_word_has(id->word, ".,");
        *last_id = id->value;
    }
    if (!is_sound)
        FFLOWI_MALFORMED(fflowi_csv_at(csv, id->word),
                         "it is unclear whether \"%S\", in a row of %d values, is an id or a "
                         "coordinate; correct the row, or add a header such as id,x0,y0,x1,y1",
                         fflowi_quoted_length(id->word), id->word.text, row.count);
}

/* PorePy writes an ellipse as its centre, two semi-axes, three angles and a count of corners. */
static void fflowi_network_question_ellipses(fflowi_csv *csv)
{
    for (int r = 0; csv->dim == 3 && r < csv->row_count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        const fflowi_csv_field *f = row.fields;
        if (row.count == 9 && f[3].value > 0 && f[4].value > 0 && f[8].value >= 4 &&
            fflowi_is_int(f[8].value) && fabs(f[5].value) <= 360 && fabs(f[6].value) <= 360 &&
            fabs(f[7].value) <= 360) {
            fflowi_warn(
                csv->in.ctx,
                "line %d is read as a triangle; if it is one of PorePy's ellipses, list its "
                "corners instead, and if not, add the header x0,y0,z0,x1,y1,z1,x2,y2,z2",
                fflowi_csv_line_of(csv, f->word));
            return;
        }
    }
}

/* The coordinates are in the plan's columns, and in all from `first` on. */
static int fflowi_network_coordinate_count(fflowi_csv_row row, const fflowi_network_plan *plan,
                                           int first)
{
    int count = plan->count + (row.count > first ? row.count - first : 0);
    while (row.count <= first && count > 0 &&
           (plan->columns[count - 1] >= row.count ||
            row.fields[plan->columns[count - 1]].word.length == 0))
        --count;
    return count;
}

static void fflowi_network_read_row(fflowi_csv *csv, fflowi_csv_row row,
                                    const fflowi_network_plan *plan, int first,
                                    fflowi_shape_draft *draft)
{
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    int dim = csv->dim, count = fflowi_network_coordinate_count(row, plan, first);
    if (plan->count > 0 && !plan->is_open && row.count > first)
        FFLOWI_MALFORMED(
            in, "\"%S\" is beyond the header's %d columns; name it, or check for decimal commas",
            fflowi_quoted_length(row.fields[first].word), row.fields[first].word.text, first);
    row.fields->starts_part = true;
    if (count < csv->wanted || count % dim != 0 || (dim == 1 && count > 1))
        FFLOWI_MALFORMED(
            in, "the row has %d coordinates, but a fault in %dD is %s", count, dim,
            dim == 1   ? "one number"
            : dim == 2 ? "two or more pairs x, y; for one vertex a row, add a header such as id,x,y"
                       : "three or more triples x, y, z");
    for (int i = 0; i < count && in->status == FFLOW_OK; i += dim) {
        fflowi_vec x = fflowi_vec_of(0, 0, 0);
        for (int k = 0; k < dim; ++k)
            x.at[k] =
                fflowi_csv_number(csv, row,
                                  plan->columns && i < plan->count ? plan->columns[i + k]
                                                                   : first + i + k - plan->count);
        fflowi_shape_draft_add(in, draft, x);
    }
    fflowi_shape_draft_end_part(in, draft);
}

/* Whether the rows are lines in plan: by their names, or as four numbers and perhaps an id. */
static bool fflowi_network_is_in_plan(const fflowi_csv *csv)
{
    if (fflowi_csv_names_a_plan(&csv->header))
        return csv->header.counts[2] == 0 &&
               fflowi_csv_row_at(csv, csv->row_count - 1).count <= csv->header.width;
    for (int r = 0; r < csv->row_count; ++r)
        if (fflowi_csv_row_at(csv, r).count < 4 || fflowi_csv_row_at(csv, r).count > 5)
            return false;
    return true;
}

static fflow_status fflowi_read_fault_rows(fflowi_csv *csv, fflowi_shape_draft *draft)
{
    fflowi_network_plan plan = {NULL, 0, false};
    FFLOWI_TRY(fflowi_network_plan_columns(csv, &plan));
    if (csv->dim == 1 && csv->header.width < 2 && fflowi_csv_may_be_split_decimals(csv, 0, 1))
        fflowi_csv_refuse_commas(csv, fflowi_csv_row_at(csv, 0));
    if (csv->dim == 2 && csv->header.counts[0] == 1 &&
        fflowi_csv_may_be_split_decimals(csv, csv->header.columns[0], 2))
        fflowi_warn(csv->in.ctx, "the rows are read as segments; for vertices, use decimal points");
    int top = fflowi_network_starts_with_box(csv);
    int first = plan.count ? csv->header.width
                           : fflowi_network_first_column(csv, fflowi_csv_row_at(csv, top));
    double last_id = -1, point_count = 0;
    for (int r = top; r < csv->row_count; ++r)
        point_count += fflowi_network_coordinate_count(fflowi_csv_row_at(csv, r), &plan, first);
    point_count = fflowi_min(point_count, csv->fields.count) / csv->dim;
    fflowi_enlarge(&csv->in, &draft->points, (int)point_count, (size_t)csv->dim * sizeof(double));
    fflowi_enlarge(&csv->in, &draft->sizes, csv->row_count - top, sizeof(int));
    for (int r = top; r < csv->row_count && csv->in.status == FFLOW_OK; ++r) {
        if (!plan.count)
            fflowi_network_check_id(csv, fflowi_csv_row_at(csv, r), first, &last_id);
        fflowi_network_read_row(csv, fflowi_csv_row_at(csv, r), &plan, first, draft);
    }
    FFLOWI_TRY(csv->in.status);
    fflow_free(csv->in.ctx, plan.columns);
    if (!plan.count)
        fflowi_network_question_ellipses(csv);
    if (top == 0 && !plan.count)
        fflowi_network_question_polylines(csv, first);
    if (top == 0)
        fflowi_network_question_first_row(csv, draft);
    return fflowi_csv_close(csv);
}

/* Leaves the rows in `csv`, with those that start a part marked. */
static fflow_status fflowi_read_network(const fflowi_reader *in, const char *id, fflowi_csv *csv,
                                        fflowi_shape_draft *draft)
{
    int dim = draft->dim;
    FFLOWI_TRY(fflowi_csv_open(csv, in, dim, dim * dim));
    bool has_vertex_rows = fflowi_vertex_table_detect(csv);
    FFLOWI_TRY(csv->in.status);
    if (has_vertex_rows && fflowi_name_holds(csv->header.line, "major") &&
        fflowi_name_holds(csv->header.line, "minor"))
        return FFLOWI_REJECT(in->ctx, NULL,
                             "the rows are ellipses; list each one's corners instead");
    if (dim == 3 && (has_vertex_rows || fflowi_network_is_in_plan(csv)))
        return FFLOWI_FAIL(in->ctx, FFLOW_UNSUPPORTED,
                           "the rows are traces in plan, not polygons in space; read them with dim "
                           "2, and give them as fflow_fault.trace");
    return has_vertex_rows ? fflowi_read_vertex_table(csv, id, draft)
                           : fflowi_read_fault_rows(csv, draft);
}

#endif /* FFLOW_IO_SHAPES_NETWORK_H */

/* Polylines in plan from a CSV file with one vertex a row. */
#ifndef FFLOW_IO_SHAPES_VERTEX_TABLE_H
#define FFLOW_IO_SHAPES_VERTEX_TABLE_H

#include "csv_numbers.h"
#include "shape_draft.h"

/* In place of a column: blank lines, or marks, part the polylines. */
#define FFLOWI_BLANK_LINES (-1)
#define FFLOWI_MARKS (-2)

/* Three numbers a row are x, y and z if neither the first nor the last may be an id. */
static bool fflowi_vertex_table_has_levels(const fflowi_csv *csv)
{
    bool is_x_whole = true, is_z_whole = true, is_level = true;
    for (int r = 0; r < csv->row_count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        if (row.count != 3)
            return false;
        is_x_whole &= !fflowi_word_has(row.fields[0].word, ".,");
        is_z_whole &= fflowi_is_int(row.fields[2].value);
        is_level &= row.fields[2].value == fflowi_csv_row_at(csv, 0).fields[2].value;
    }
    return !is_x_whole && (is_level || !is_z_whole);
}

/* Whether the rows are vertices. If no header says so, this gives them one. */
static bool fflowi_vertex_table_detect(fflowi_csv *csv)
{
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0);
    int labels = fflowi_csv_label_count(top);
    if (fflowi_csv_names_a_plan(&csv->header))
        return csv->dim > 1 && csv->header.counts[0] == 1 && top.count <= csv->header.width;
    bool has_z =
        labels == 0 && top.count > 2 && (csv->has_marks || fflowi_vertex_table_has_levels(csv));
    if (csv->dim == 1 || labels > 1 || (top.count != labels + 2 && !has_z))
        return false;
    fflowi_word names = fflowi_word_of(has_z ? "x,y,z" : labels ? "name,x,y" : "x,y");
    csv->is_header_implied = true;
    return fflowi_reader_take(&csv->in,
                              fflowi_csv_set_header(csv, fflowi_csv_header_of(names, ',')));
}

static bool fflowi_words_differ(fflowi_word a, fflowi_word b)
{
    return a.length != b.length || memcmp(a.text, b.text, a.length) != 0;
}

/* Marks the rows at which a column changes, if `marks`, and returns how many there are. An empty
 * field repeats the one above. */
static int fflowi_vertex_table_changes(const fflowi_csv *csv, int column, bool marks)
{
    fflowi_word latest = {"", 0};
    int count = 0;
    for (int r = 0; r < csv->row_count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        bool changes =
            column == FFLOWI_MARKS ? row.fields->follows_mark : row.fields->follows_blank;
        if (column >= 0) {
            fflowi_word word = column < row.count ? row.fields[column].word : latest;
            changes = word.length > 0 && fflowi_words_differ(word, latest);
            latest = changes ? word : latest;
        }
        row.fields->starts_part |= changes && marks;
        count += changes && r > 0;
    }
    return count;
}

/* Parts the polylines by a column, and returns how often. One that changes in every row only
 * numbers the vertices, and gives -1. */
static int fflowi_vertex_table_part_by(const fflowi_csv *csv, int column)
{
    return fflowi_vertex_table_changes(csv, column, false) == csv->row_count - 1
               ? -1
               : fflowi_vertex_table_changes(csv, column, true);
}

/* Polylines are parted by marks, and by every column that is named as an id; else by the first
 * column of text, or else by blank lines. */
static void fflowi_vertex_table_find_lines(const fflowi_csv *csv, const char *id)
{
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0);
    bool has_id = csv->has_marks;
    int text_column = -1, unused = -1;
    top.fields->starts_part = true;
    fflowi_vertex_table_changes(csv, FFLOWI_MARKS, true);
    for (int c = 0; c < top.count && c < csv->header.width; ++c)
        if (fflowi_csv_axis(fflowi_csv_name(csv, c), csv->header.naming) >= 0 ||
            c == csv->header.columns[2])
            continue;
        else if (fflowi_csv_names_a_line(fflowi_csv_name(csv, c)) ||
                 (id && fflowi_word_is(fflowi_csv_name(csv, c), id)))
            has_id |= fflowi_vertex_table_part_by(csv, c) >= 0;
        else if (text_column < 0 && !top.fields[c].is_number && top.fields[c].word.length > 0)
            text_column = c;
        else if (text_column < 0 || !top.fields[c].is_number)
            unused = c;
    if (has_id)
        return;
    int count = text_column < 0 ? -1 : fflowi_vertex_table_part_by(csv, text_column);
    if (count <= 0)
        fflowi_vertex_table_part_by(csv, FFLOWI_BLANK_LINES);
    if (unused >= 0 && (count <= 0 || !top.fields[unused].is_number))
        fflowi_warn(csv->in.ctx,
                    "the column \"%S\" is not used; if it tells the polylines apart, name it id",
                    fflowi_quoted_length(fflowi_csv_name(csv, unused)),
                    fflowi_csv_name(csv, unused).text);
}

/* Adds a row's vertex, unless it repeats the one before it. A polyline of no length keeps two. */
static void fflowi_vertex_table_add(fflowi_csv *csv, fflowi_csv_row row, bool ends_line,
                                    fflowi_shape_draft *draft)
{
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    if (row.count > csv->header.width && (!csv->has_marks || csv->delimiter == ','))
        FFLOWI_MALFORMED(in, "the row has %d values, but the columns are \"%S\"", row.count,
                         fflowi_quoted_length(csv->header.line), csv->header.line.text);
    fflowi_vec x = fflowi_vec_of(0, 0, 0);
    for (int k = 0; k < 2; ++k)
        x.at[k] = fflowi_csv_number(csv, row, csv->header.columns[k]);
    int count = draft->points.count - draft->part_start;
    if (count == 0 && ends_line)
        FFLOWI_MALFORMED(in, "this vertex is alone in its polyline; check its id, or blank lines");
    if (count == 0 || (count == 1 && ends_line) ||
        fflowi_distance_squared(x, fflowi_shape_draft_point(draft, draft->points.count - 1)) > 0)
        fflowi_shape_draft_add(in, draft, x);
    if (ends_line)
        fflowi_shape_draft_end_part(in, draft);
}

static fflow_status fflowi_read_vertex_table(fflowi_csv *csv, const char *id,
                                             fflowi_shape_draft *draft)
{
    int count = csv->row_count;
    fflowi_vertex_table_find_lines(csv, id);
    for (int r = 0; r < count && csv->in.status == FFLOW_OK; ++r)
        fflowi_vertex_table_add(csv, fflowi_csv_row_at(csv, r),
                                r + 1 == count || fflowi_csv_row_at(csv, r + 1).fields->starts_part,
                                draft);
    return fflowi_csv_close(csv);
}

#endif /* FFLOW_IO_SHAPES_VERTEX_TABLE_H */

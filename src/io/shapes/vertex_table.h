/* Polylines in plan from a CSV file with one vertex a row. */
#ifndef FFLOW_IO_SHAPES_VERTEX_TABLE_H
#define FFLOW_IO_SHAPES_VERTEX_TABLE_H

#include "csv.h"
#include "shape_draft.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
/* In place of a column, when it is blank lines that part the polylines. */
#define FFLOW_BLANK_LINES (-1)

/* With no names, rows are vertices if the first is two numbers, perhaps after a label. */
static bool fflow_vertex_table_detect(fflow_csv *csv)
{
    fflow_csv_row top = fflow_csv_row_at(csv, 0);
    int labels = fflow_csv_label_count(top);
    if (fflow_csv_fits_axes(csv, top))
        return csv->axes.counts[0] == 1 && csv->axes.counts[1] == 1;
    if (csv->dim == 1 || labels > 1 || top.count != labels + 2)
        return false;
    fflow_csv_study_axes(fflow_word_of(labels ? "id,x,y" : "x,y"), false, &csv->axes);
    return true;
}

/* Whether a column's value in row r is a new one. An empty field repeats the one above. */
static bool fflow_vertex_table_changes(const fflow_csv *csv, int column, int r)
{
    fflow_csv_row above = fflow_csv_row_at(csv, r - 1), row = fflow_csv_row_at(csv, r);
    if (column == FFLOW_BLANK_LINES) {
        for (const char *at = above.fields[0].word.text; at < row.fields[0].word.text; ++at)
            if (*at == '\n' && at[1 + strspn(at + 1, " \t,;")] == '\n')
                return true;
        return false;
    }
    if (column >= row.count || column >= above.count)
        return column < row.count;
    fflow_word a = above.fields[column].word, b = row.fields[column].word;
    return b.length > 0 && (a.length != b.length || memcmp(a.text, b.text, a.length) != 0);
}

/* Marks the rows at which a column changes, and returns whether it is an id. It is none if it
 * changes in every row, as the vertices' own numbers do. */
static bool fflow_vertex_table_mark(const fflow_csv *csv, int column, bool *starts_line)
{
    int r = 1;
    while (r < csv->starts.count && fflow_vertex_table_changes(csv, column, r))
        ++r;
    if (r == csv->starts.count)
        return false;
    for (r = 1; r < csv->starts.count; ++r)
        starts_line[r] |= fflow_vertex_table_changes(csv, column, r);
    return true;
}

/* Polylines are parted by every column that is named as an id, else by the first of text and by
 * blank lines. */
static void fflow_vertex_table_find_lines(const fflow_csv *csv, bool *starts_line)
{
    fflow_csv_row top = fflow_csv_row_at(csv, 0);
    fflow_word names = csv->axes.line, unused = {names.text, 0};
    fflow_csv_field name;
    bool has_id = false;
    int text_column = -1;
    for (int c = 0; c < top.count && fflow_csv_take_field(&names, csv->axes.delimiter, &name); ++c)
        if (fflow_find(csv->axes.columns, 3, c) >= 0)
            continue;
        else if (fflow_csv_names_a_line(name.word))
            has_id |= fflow_vertex_table_mark(csv, c, starts_line);
        else if (top.fields[c].is_number)
            unused = name.word;
        else if (text_column < 0 && top.fields[c].word.length > 0)
            text_column = c;
    if (has_id)
        return;
    has_id = text_column >= 0 && fflow_vertex_table_mark(csv, text_column, starts_line);
    fflow_vertex_table_mark(csv, FFLOW_BLANK_LINES, starts_line);
    if (unused.length > 0 && !has_id)
        fflow_warn(csv->in.ctx,
                   "the column \"%S\" is not used; if it tells the polylines apart, name it id",
                   fflow_quoted_length(unused), unused.text);
}

/* Adds a row's vertex, unless it repeats the one before it. A polyline of no length keeps two. */
static void fflow_vertex_table_add(fflow_csv *csv, fflow_csv_row row, bool ends_line,
                                   fflow_shape_draft *draft)
{
    fflow_reader *in = fflow_csv_at(csv, row.fields[0].word);
    const int *columns = csv->axes.columns;
    if (row.count <= columns[0] || row.count <= columns[1] || row.count > csv->axes.width) {
        FFLOW_MALFORMED(in, "the row has %d values, but the columns are \"%S\"", row.count,
                        fflow_quoted_length(csv->axes.line), csv->axes.line.text);
        return;
    }
    fflow_vec x = fflow_vec_of(0, 0, 0);
    for (int k = 0; k < 2; ++k)
        x.at[k] = fflow_csv_number(csv, row, columns[k]);
    if (x.at[0] == 999 && x.at[1] == 999 && columns[2] >= 0 && columns[2] < row.count &&
        row.fields[columns[2]].value == 999)
        FFLOW_MALFORMED(in, "999 999 999 is no vertex; part the polylines by blank lines or ids");
    int count = draft->points.count - draft->part_start;
    if (count == 0 && ends_line)
        FFLOW_MALFORMED(in, "this vertex is alone in its polyline; check its id, or blank lines");
    if (count == 0 || (count == 1 && ends_line) ||
        fflow_distance_squared(x, fflow_shape_draft_point(draft, draft->points.count - 1)) > 0)
        fflow_shape_draft_add(in, draft, x);
    if (ends_line)
        fflow_shape_draft_end_part(in, draft);
}

static fflow_status fflow_read_vertex_table(fflow_csv *csv, fflow_shape_draft *draft)
{
    int count = csv->starts.count;
    bool *starts_line = FFLOW_NEW(csv->in.ctx, NULL, bool, count + 1);
    if (!starts_line)
        return FFLOW_OUT_OF_MEMORY;
    starts_line[count] = true;
    fflow_vertex_table_find_lines(csv, starts_line);
    for (int r = 0; r < count && csv->in.status == FFLOW_OK; ++r)
        fflow_vertex_table_add(csv, fflow_csv_row_at(csv, r), starts_line[r + 1], draft);
    return fflow_csv_close(csv);
}
#endif

#endif /* FFLOW_IO_SHAPES_VERTEX_TABLE_H */

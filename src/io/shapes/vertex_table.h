/* Polylines in plan from a CSV file with one vertex a row. */
#ifndef FFLOW_IO_SHAPES_VERTEX_TABLE_H
#define FFLOW_IO_SHAPES_VERTEX_TABLE_H

#include "csv.h"
#include "shape_draft.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
/* In place of a column, when it is blank lines that part the polylines. */
#define FFLOWI_BLANK_LINES (-1)

/* With no names, rows are vertices if the first is two numbers, perhaps after a label. */
static bool fflowi_vertex_table_detect(fflowi_csv *csv)
{
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0);
    int labels = fflowi_csv_label_count(top);
    if (fflowi_csv_fits_axes(csv, top))
        return csv->axes.counts[0] == 1 && csv->axes.counts[1] == 1;
    if (csv->dim == 1 || labels > 1 || top.count != labels + 2)
        return false;
    fflowi_csv_study_axes(fflowi_word_of(labels ? "id,x,y" : "x,y"), false, &csv->axes);
    return true;
}

/* Whether a column's value in row r is a new one. An empty field repeats the one above. */
static bool fflowi_vertex_table_changes(const fflowi_csv *csv, int column, int r)
{
    fflowi_csv_row above = fflowi_csv_row_at(csv, r - 1), row = fflowi_csv_row_at(csv, r);
    if (column == FFLOWI_BLANK_LINES) {
        for (const char *at = above.fields[0].word.text; at < row.fields[0].word.text; ++at)
            if (*at == '\n' && at[1 + strspn(at + 1, " \t,;")] == '\n')
                return true;
        return false;
    }
    if (column >= row.count || column >= above.count)
        return column < row.count;
    fflowi_word a = above.fields[column].word, b = row.fields[column].word;
    return b.length > 0 && (a.length != b.length || memcmp(a.text, b.text, a.length) != 0);
}

/* Marks the rows at which a column changes, and returns whether it is an id. It is none if it
 * changes in every row, as the vertices' own numbers do. */
static bool fflowi_vertex_table_mark(const fflowi_csv *csv, int column, bool *starts_line)
{
    int r = 1;
    while (r < csv->starts.count && fflowi_vertex_table_changes(csv, column, r))
        ++r;
    if (r == csv->starts.count)
        return false;
    for (r = 1; r < csv->starts.count; ++r)
        starts_line[r] |= fflowi_vertex_table_changes(csv, column, r);
    return true;
}

/* Polylines are parted by every column that is named as an id, else by the first of text and by
 * blank lines. */
static void fflowi_vertex_table_find_lines(const fflowi_csv *csv, bool *starts_line)
{
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0);
    fflowi_word names = csv->axes.line, unused = {names.text, 0};
    fflowi_csv_field name;
    bool has_id = false;
    int text_column = -1;
    for (int c = 0; c < top.count && fflowi_csv_take_field(&names, csv->axes.delimiter, &name); ++c)
        if (fflowi_find(csv->axes.columns, 3, c) >= 0)
            continue;
        else if (fflowi_csv_names_a_line(name.word))
            has_id |= fflowi_vertex_table_mark(csv, c, starts_line);
        else if (top.fields[c].is_number)
            unused = name.word;
        else if (text_column < 0 && top.fields[c].word.length > 0)
            text_column = c;
    if (has_id)
        return;
    has_id = text_column >= 0 && fflowi_vertex_table_mark(csv, text_column, starts_line);
    fflowi_vertex_table_mark(csv, FFLOWI_BLANK_LINES, starts_line);
    if (unused.length > 0 && !has_id)
        fflowi_warn(csv->in.ctx,
                    "the column \"%S\" is not used; if it tells the polylines apart, name it id",
                    fflowi_quoted_length(unused), unused.text);
}

/* Adds a row's vertex, unless it repeats the one before it. A polyline of no length keeps two. */
static void fflowi_vertex_table_add(fflowi_csv *csv, fflowi_csv_row row, bool ends_line,
                                    fflowi_shape_draft *draft)
{
    fflowi_reader *in = fflowi_csv_at(csv, row.fields[0].word);
    const int *columns = csv->axes.columns;
    if (row.count <= columns[0] || row.count <= columns[1] || row.count > csv->axes.width) {
        FFLOWI_MALFORMED(in, "the row has %d values, but the columns are \"%S\"", row.count,
                         fflowi_quoted_length(csv->axes.line), csv->axes.line.text);
        return;
    }
    fflowi_vec x = fflowi_vec_of(0, 0, 0);
    for (int k = 0; k < 2; ++k)
        x.at[k] = fflowi_csv_number(csv, row, columns[k]);
    if (x.at[0] == 999 && x.at[1] == 999 && columns[2] >= 0 && columns[2] < row.count &&
        row.fields[columns[2]].value == 999)
        FFLOWI_MALFORMED(in, "999 999 999 is no vertex; part the polylines by blank lines or ids");
    int count = draft->points.count - draft->part_start;
    if (count == 0 && ends_line)
        FFLOWI_MALFORMED(in, "this vertex is alone in its polyline; check its id, or blank lines");
    if (count == 0 || (count == 1 && ends_line) ||
        fflowi_distance_squared(x, fflowi_shape_draft_point(draft, draft->points.count - 1)) > 0)
        fflowi_shape_draft_add(in, draft, x);
    if (ends_line)
        fflowi_shape_draft_end_part(in, draft);
}

static fflow_status fflowi_read_vertex_table(fflowi_csv *csv, fflowi_shape_draft *draft)
{
    int count = csv->starts.count;
    bool *starts_line = FFLOWI_NEW(csv->in.ctx, NULL, bool, count + 1);
    if (!starts_line)
        return FFLOW_OUT_OF_MEMORY;
    starts_line[count] = true;
    fflowi_vertex_table_find_lines(csv, starts_line);
    for (int r = 0; r < count && csv->in.status == FFLOW_OK; ++r)
        fflowi_vertex_table_add(csv, fflowi_csv_row_at(csv, r), starts_line[r + 1], draft);
    return fflowi_csv_close(csv);
}
#endif

#endif /* FFLOW_IO_SHAPES_VERTEX_TABLE_H */

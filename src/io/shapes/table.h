/* A table of numbers from a CSV file. */
#ifndef FFLOW_IO_SHAPES_TABLE_H
#define FFLOW_IO_SHAPES_TABLE_H

#include "csv.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
static void fflowi_table_read_row(fflowi_csv *csv, fflowi_csv_row row, int first, double *values)
{
    fflowi_word start = row.fields[0].word;
    int width = csv->header.width;
    /* Text before the first row's numbers is a label only if the other rows have one too. */
    if (csv->header.first < 0 && first > 0 && row.fields[0].is_number)
        fflowi_csv_number(csv, fflowi_csv_row_at(csv, 0), 0);
    if (row.count - first < csv->wanted)
        FFLOWI_MALFORMED(fflowi_csv_at(csv, start),
                         "the row that starts with \"%S\" needs %d numbers but has %d",
                         fflowi_quoted_length(start), start.text, csv->wanted,
                         row.count > first ? row.count - first : 0);
    if (csv->delimiter == ',' && csv->header.first >= 0 && row.count > width)
        fflowi_csv_refuse_commas(csv, row);
    for (int i = 0; i < csv->wanted && csv->in.status == FFLOW_OK; ++i)
        values[i] = fflowi_csv_number(csv, row, first + i);
}

static fflow_status fflowi_read_table(fflow_context *ctx, fflow_bytes file, int column_count,
                                      fflow_table **result)
{
    fflowi_reader in;
    fflowi_csv csv;
    if (column_count < 1)
        return FFLOWI_REJECT(ctx, NULL, "a table needs at least one column, not %d", column_count);
    FFLOWI_TRY(fflowi_reader_open(&in, ctx, NULL, file));
    FFLOWI_TRY(fflowi_csv_open(&csv, &in, column_count, column_count));
    fflowi_csv_row top = fflowi_csv_row_at(&csv, 0);
    int first = csv.header.first;
    if (first < 0)
        first = top.count > column_count ? fflowi_csv_label_count(top) : 0;
    if (fflowi_csv_may_be_split_decimals(&csv))
        fflowi_csv_refuse_commas(&csv, top);

    /* A table that is whole has no more numbers than the file has fields. */
    size_t room = (size_t)fflowi_min(csv.fields.count, (double)csv.starts.count * column_count);
    fflow_table *table = *result = FFLOWI_NEW(ctx, NULL, fflow_table, 1);
    double *values = FFLOWI_NEW_RAW(ctx, table, double, room);
    if (!table || !values)
        return FFLOW_OUT_OF_MEMORY;
    table->values = values;
    table->row_count = csv.starts.count;
    table->column_count = column_count;
    for (int r = 0; r < table->row_count && csv.in.status == FFLOW_OK; ++r)
        fflowi_table_read_row(&csv, fflowi_csv_row_at(&csv, r), first,
                              FFLOWI_ROW(values, r, column_count));
    return fflowi_csv_close(&csv);
}
#endif

#endif /* FFLOW_IO_SHAPES_TABLE_H */

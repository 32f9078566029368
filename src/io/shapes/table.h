/* A table of numbers from a CSV file. */
#ifndef FFLOW_IO_SHAPES_TABLE_H
#define FFLOW_IO_SHAPES_TABLE_H

#include "csv_numbers.h"

/* Where the numbers are: in the named columns, or else from `first` on. */
typedef struct fflowi_table_plan {
    int columns[3], first;
    bool is_named;
} fflowi_table_plan;

static fflowi_table_plan fflowi_table_plan_of(const fflowi_csv *csv)
{
    fflowi_table_plan plan = {{0, 0, 0}, fflowi_csv_id_count(csv), false};
    fflowi_csv_row top = fflowi_csv_row_at(csv, 0);
    int count = fflowi_csv_named_axes(&csv->header, plan.columns);
    for (int k = 0; k < count; ++k)
        plan.columns[k] = csv->header.columns[plan.columns[k]];
    plan.is_named = count >= csv->wanted;
    if (!plan.first && top.count > csv->wanted)
        plan.first = fflowi_csv_label_count(top);
    return plan;
}

static void fflowi_table_read_row(fflowi_csv *csv, fflowi_csv_row row,
                                  const fflowi_table_plan *plan, double *values)
{
    bool is_headed = plan->is_named || fflowi_csv_id_count(csv);
    /* Text before the first row's numbers is a label only if the other rows have one too. */
    if (!is_headed && plan->first > 0 && row.fields[0].is_number)
        fflowi_csv_number(csv, fflowi_csv_row_at(csv, 0), 0);
    if (csv->delimiter == ',' && is_headed && row.count > csv->header.width)
        fflowi_csv_refuse_commas(csv, row);
    for (int i = 0; i < csv->wanted && csv->in.status == FFLOW_OK; ++i) {
        double value =
            fflowi_csv_number(csv, row, plan->is_named ? plan->columns[i] : plan->first + i);
        if (csv->in.status == FFLOW_OK) /* else there may be no room */
            values[i] = value;
    }
}

/* A number that no name explains may be an id or a coordinate as well as any other. */
static void fflowi_table_question_columns(fflowi_csv *csv, const fflowi_table_plan *plan)
{
    int end = plan->is_named ? csv->header.width : plan->first + csv->wanted;
    if (!plan->is_named && csv->wanted == 3 && fflowi_csv_names_a_plan(&csv->header))
        fflowi_warn(csv->in.ctx,
                    "the header names no z, so columns %d to %d are read in their order",
                    plan->first + 1, end);
    const fflowi_csv_field *spare = NULL;
    for (int r = 0; r < csv->row_count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        for (int c = end; c < row.count && !spare; ++c)
            spare = row.fields[c].is_number ? &row.fields[c] : NULL;
    }
    if (spare)
        fflowi_warn(csv->in.ctx, "line %d: \"%S\" is not used; name the columns, as in id,x,y",
                    fflowi_csv_line_of(csv, spare->word), fflowi_quoted_length(spare->word),
                    spare->word.text);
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
    fflowi_table_plan plan = fflowi_table_plan_of(&csv);
    if (csv.header.width < 2 && fflowi_csv_may_be_split_decimals(&csv, 0, column_count))
        fflowi_csv_refuse_commas(&csv, fflowi_csv_row_at(&csv, 0));

    /* A table that is whole has no more numbers than the file has fields. */
    size_t room = (size_t)fflowi_min(csv.fields.count, (double)csv.row_count * column_count);
    fflow_table *table = *result = FFLOWI_NEW(ctx, NULL, fflow_table, 1);
    double *values = FFLOWI_NEW_RAW(ctx, table, double, room);
    FFLOWI_NEED(table && values);
    table->values = values;
    table->row_count = csv.row_count;
    table->column_count = column_count;
    for (int r = 0; r < table->row_count && csv.in.status == FFLOW_OK; ++r)
        fflowi_table_read_row(&csv, fflowi_csv_row_at(&csv, r), &plan,
                              FFLOWI_ROW(values, r, column_count));
    FFLOWI_TRY(fflowi_csv_close(&csv));
    fflowi_table_question_columns(&csv, &plan);
    return FFLOW_OK;
}

#endif /* FFLOW_IO_SHAPES_TABLE_H */

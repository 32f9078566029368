/* A CSV file's fields as text, under their names. */
#ifndef FFLOW_IO_SHAPES_SHEET_H
#define FFLOW_IO_SHAPES_SHEET_H

#include "network.h"

/* A word as a string, in a copy of the file that has room for it at the same place. */
static const char *fflowi_sheet_text(const fflowi_csv *csv, char *copy, fflowi_word word)
{
    if (word.text - csv->in.start > 2 && word.length > 0 && !memcmp(word.text - 3, "\"\"\"", 3))
        word.text -= 2, word.length += 2; /* a quote of its own, which was trimmed with the outer */
    if (word.length > 0 && (size_t)(csv->in.end - word.text) > word.length + 2 &&
        !memcmp(word.text + word.length, "\"\"\"", 3))
        word.length += 2;
    char *text = copy + (word.text - csv->in.start), *end = text;
    for (size_t i = 0; i < word.length; ++i) {
        *end++ = word.text[i];
        i += word.text[i] == '"' && i + 1 < word.length && word.text[i + 1] == '"';
    }
    return word.length > 0 ? text : "";
}

/* Of the names that the rows only imply, one tells the caller something. */
static const char *fflowi_sheet_name(const fflowi_csv *csv, char *copy, fflowi_word name)
{
    const char *implied = fflowi_word_is(name, "name") ? "name" : "";
    return csv->is_header_implied ? implied : fflowi_sheet_text(csv, copy, name);
}

static double fflowi_sheet_value(const fflowi_csv *csv, const fflowi_csv_field *field)
{
    bool may_group;
    char mark = fflowi_csv_mark_of(csv, field->word, &may_group);
    bool is_plain = !may_group || (mark == csv->mark && csv->is_mark_certain);
    return field->is_number && fflowi_is_finite(field->value) && is_plain ? field->value : NAN;
}

/* With no shape to read, every row is a part, and all numbers must agree on their decimal mark. */
static fflow_status fflowi_sheet_read_rows(fflowi_csv *csv, const fflowi_reader *in,
                                           fflow_sheet *sheet)
{
    FFLOWI_TRY(fflowi_csv_open(csv, in, 0, 1));
    sheet->row_count = csv->row_count;
    for (int r = 0; r < csv->row_count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        row.fields->starts_part = true;
        sheet->column_count = row.count > sheet->column_count ? row.count : sheet->column_count;
        for (int c = 0; c < row.count; ++c)
            if (row.fields[c].is_number)
                fflowi_csv_note_mark(csv, row.fields[c].word);
    }
    return fflowi_csv_close(csv);
}

static fflow_status fflowi_sheet_read_shape(fflowi_csv *csv, const fflowi_reader *in, int dim,
                                            const char *id, fflow_sheet *sheet)
{
    fflowi_shape_draft draft = {dim, {NULL, 0, 0}, {NULL, 0, 0}, 0, 0};
    fflow_shape *shape;
    FFLOWI_TRY(fflowi_read_network(in, id, csv, &draft));
    FFLOWI_TRY(fflowi_shape_draft_finish(in->ctx, &draft, &shape));
    fflowi_adopt(sheet, shape);
    sheet->shape = *shape;
    sheet->row_count = shape->part_count;
    return FFLOW_OK;
}

static fflow_status fflowi_sheet_fill(const fflowi_csv *csv, fflow_sheet *sheet)
{
    fflow_context *ctx = csv->in.ctx;
    size_t width = (size_t)sheet->column_count, bytes = (size_t)(csv->in.end - csv->in.start);
    if ((double)width * sheet->row_count > 4.0 * (double)bytes + 1000)
        return FFLOWI_REJECT(ctx, NULL, "most rows have far fewer than the file's %z columns",
                             width);
    size_t count = width * (size_t)sheet->row_count;
    char *copy = FFLOWI_NEW(ctx, sheet, char, bytes + 1);
    const char **names = FFLOWI_NEW(ctx, sheet, const char *, width + count), **texts;
    double *values = FFLOWI_NEW_RAW(ctx, sheet, double, count);
    int *lines = FFLOWI_NEW_RAW(ctx, sheet, int, sheet->row_count), line = 1, part = -1;
    FFLOWI_NEED(copy && names && values && lines);
    sheet->names = names, sheet->texts = texts = names + width;
    sheet->values = values, sheet->lines = lines;
    for (size_t i = 0; i < width + count; ++i)
        names[i] = "";
    for (size_t i = 0; i < count; ++i)
        values[i] = NAN;
    for (int c = 0; c < csv->header.width; ++c)
        names[c] = fflowi_sheet_name(csv, copy, fflowi_csv_name(csv, c));

    const char *counted = csv->in.start;
    for (int r = 0; r < csv->row_count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        for (; counted < row.fields->word.text; ++counted)
            line += *counted == '\n';
        if (row.fields->starts_part)
            lines[++part] = line;
        for (int c = 0; part >= 0 && c < row.count && c < sheet->column_count; ++c) {
            size_t at = (size_t)part * width + (size_t)c;
            const char *text = fflowi_sheet_text(csv, copy, row.fields[c].word);
            if (!*text || !texts[at])
                continue;
            texts[at] = !*texts[at] || !strcmp(texts[at], text) ? text : NULL;
            values[at] = texts[at] ? fflowi_sheet_value(csv, &row.fields[c]) : NAN;
        }
    }
    return FFLOW_OK;
}

static fflow_status fflowi_read_sheet(fflow_context *ctx, fflow_bytes file, int dim, const char *id,
                                      fflow_sheet **result)
{
    fflowi_reader in;
    fflowi_csv csv;
    if (dim < 0 || dim > FFLOW_MAX_DIM)
        return FFLOWI_REJECT(ctx, NULL, "the sheet's dimension is %d, not 0, 1, 2 or 3", dim);
    fflow_sheet *sheet = *result = FFLOWI_NEW(ctx, NULL, fflow_sheet, 1);
    FFLOWI_NEED(sheet);
    FFLOWI_TRY(fflowi_reader_open(&in, ctx, NULL, file));
    FFLOWI_TRY(dim ? fflowi_sheet_read_shape(&csv, &in, dim, id, sheet)
                   : fflowi_sheet_read_rows(&csv, &in, sheet));
    sheet->column_count =
        csv.header.width > sheet->column_count ? csv.header.width : sheet->column_count;
    FFLOWI_COPY(sheet->axes, csv.header.columns, 3);
    return fflowi_sheet_fill(&csv, sheet);
}

#endif /* FFLOW_IO_SHAPES_SHEET_H */

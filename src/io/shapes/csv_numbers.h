/* Numbers from a CSV file's rows, which must agree on their decimal mark. */
#ifndef FFLOW_IO_SHAPES_CSV_NUMBERS_H
#define FFLOW_IO_SHAPES_CSV_NUMBERS_H

#include "csv.h"

/* The first '.' or ',' of a number, or 0. As in 1,234 it may group thousands. */
static char fflowi_csv_mark_of(const fflowi_csv *csv, fflowi_word word, bool *may_group)
{
    fflowi_word digits = fflowi_trim(word, "+-", ""), rest = fflowi_trim(digits, "0123456789", "");
    size_t whole = digits.length - rest.length;
    char mark = (char)(rest.length > 0 && fflowi_is_one_of(*rest.text, ".,") ? *rest.text : 0);
    *may_group = mark && (mark == ',') != (csv->delimiter == ';') && whole >= 1 && whole <= 3 &&
                 *digits.text != '0' && rest.length == 4 && !fflowi_word_has(rest, "eE");
    return mark;
}

static void fflowi_csv_note_mark(fflowi_csv *csv, fflowi_word word)
{
    bool may_group;
    char mark = fflowi_csv_mark_of(csv, word, &may_group);
    if (!mark)
        return;
    if (csv->mark && csv->mark != mark)
        FFLOWI_MALFORMED(
            fflowi_csv_at(csv, word),
            "\"%S\" has another decimal mark than the numbers above; use one mark, and "
            "no thousands separators",
            fflowi_quoted_length(word), word.text);
    csv->mark = mark;
    csv->is_mark_certain |= !may_group;
    if (may_group && csv->doubtful.length == 0)
        csv->doubtful = word;
}

static double fflowi_csv_number(fflowi_csv *csv, fflowi_csv_row row, int column)
{
    if (column >= row.count) {
        fflowi_word start = row.fields[0].word;
        FFLOWI_MALFORMED(fflowi_csv_at(csv, start),
                         "the row that starts with \"%S\" has %d values, but needs %d",
                         fflowi_quoted_length(start), start.text, row.count, column + 1);
        return 0;
    }
    const fflowi_csv_field *field = &row.fields[column];
    if (field->is_number && fflowi_is_finite(field->value))
        fflowi_csv_note_mark(csv, field->word);
    else
        FFLOWI_MALFORMED(fflowi_csv_at(csv, field->word),
                         "column %d is \"%S\", which is not a finite number; write numbers like "
                         "-1234.5, with one kind of separator between them",
                         column + 1, fflowi_quoted_length(field->word), field->word.text);
    return field->value;
}

/* Rows such as 0,5 or 0,5,0,25 may be `count` numbers with decimal commas as well as longer rows.
 */
static bool fflowi_csv_may_be_split_decimals(const fflowi_csv *csv, int first, int count)
{
    if (csv->delimiter != ',')
        return false;
    bool has_long_row = false;
    for (int r = 0; r < csv->row_count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        for (int i = first; i < row.count; ++i)
            if (fflowi_trim(row.fields[i].word, "-0123456789", "").length > 0)
                return false;
        if (row.count - first > 2 * count)
            return false;
        has_long_row |= row.count - first == 2 * count;
    }
    return has_long_row;
}

static void fflowi_csv_refuse_commas(fflowi_csv *csv, fflowi_csv_row row)
{
    fflowi_word start = row.fields[0].word;
    start.length = (size_t)(csv->in.end - start.text);
    FFLOWI_MALFORMED(fflowi_csv_at(csv, start),
                     "the commas in \"%S\" may be decimal marks; use decimal points, or add a "
                     "header that names every column",
                     fflowi_quoted_length(start), start.text);
}

/* The last step, once the numbers have been taken. */
static fflow_status fflowi_csv_close(fflowi_csv *csv)
{
    fflowi_word word = csv->doubtful;
    if (word.length > 0 && !csv->is_mark_certain)
        FFLOWI_MALFORMED(fflowi_csv_at(csv, word),
                         "the '%S' in \"%S\" may mark decimals or thousands; add a 0 after it for "
                         "decimals, or leave the mark out",
                         1, &csv->mark, fflowi_quoted_length(word), word.text);
    FFLOWI_TRY(csv->in.status);
    if (csv->skipped.text)
        fflowi_warn(csv->in.ctx, "line %d, \"%S\", is skipped as a title",
                    fflowi_csv_line_of(csv, csv->skipped), fflowi_quoted_length(csv->skipped),
                    csv->skipped.text);
    return FFLOW_OK;
}

#endif /* FFLOW_IO_SHAPES_CSV_NUMBERS_H */

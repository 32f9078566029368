/* The rows of numbers in a CSV file, below any title and header. */
#ifndef FFLOW_IO_SHAPES_CSV_H
#define FFLOW_IO_SHAPES_CSV_H

#include "csv_names.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
typedef struct fflowi_csv_row {
    const fflowi_csv_field *fields;
    int count;
} fflowi_csv_row;

/* What the last line above the data says about the columns. */
typedef struct fflowi_csv_header {
    fflowi_word line;
    char delimiter;
    int width;          /* 0 if there is no header */
    int first;          /* the first column of coordinates, or -1 if the names do not tell */
    int end;            /* the column after them, if one is named; else 0 */
    bool has_axes;      /* its names say which coordinate each column is */
    bool is_disordered; /* as y, x or x1, x2, y1, y2 */
} fflowi_csv_header;

typedef struct fflowi_csv {
    fflowi_reader in;
    int dim, wanted; /* numbers in a point, and the fewest in a row */
    char delimiter;
    fflowi_csv_header header;
    fflowi_csv_axes axes; /* only for faults in 2D and 3D */
    fflowi_array fields;  /* fflowi_csv_field */
    fflowi_array starts;  /* int: each row's first field */

    /* The decimal mark so far, and a number like 1,234 in which it may group thousands instead. */
    char mark;
    bool is_mark_certain;
    fflowi_word doubtful;
} fflowi_csv;

static fflowi_csv_row fflowi_csv_row_at(const fflowi_csv *csv, int index)
{
    const int *starts = (const int *)csv->starts.items;
    int end = index + 1 < csv->starts.count ? starts[index + 1] : csv->fields.count;
    fflowi_csv_row row = {(const fflowi_csv_field *)csv->fields.items + starts[index],
                          end - starts[index]};
    return row;
}

/* Moves the cursor to a word, so that a message gives its line. */
static fflowi_reader *fflowi_csv_at(fflowi_csv *csv, fflowi_word word)
{
    if (csv->in.status == FFLOW_OK)
        csv->in.at = word.text;
    return &csv->in;
}

static int fflowi_csv_label_count(fflowi_csv_row row)
{
    int count = 0;
    while (count < row.count && !row.fields[count].is_number)
        ++count;
    return count;
}

static void fflowi_csv_study_header(fflowi_csv *csv, fflowi_word line, fflowi_csv_row row)
{
    fflowi_csv_header header = {line, csv->delimiter, row.count, 0, 0, false, false};
    while (header.first < row.count && fflowi_csv_axis(row.fields[header.first].word) < 0)
        ++header.first;
    int count = 0, most = csv->dim == csv->wanted ? csv->dim : INT_MAX;
    for (int axis, previous = -1; count < most && header.first + count < row.count;
         ++count, previous = axis) {
        if ((axis = fflowi_csv_axis(row.fields[header.first + count].word)) < 0)
            break;
        header.is_disordered |= count % csv->dim > 0 && axis <= previous;
    }
    header.has_axes = count >= csv->wanted;
    if (!header.has_axes) {
        header.first = fflowi_csv_names_an_id(row.fields[0].word) && row.count > 1 ? 1 : -1;
        header.is_disordered = false;
    } else if (header.first + count < row.count) {
        header.end = header.first + count;
    }
    /* A row of units does not replace the names above it. */
    if (header.first >= 0 || csv->header.first < 0 || header.delimiter != csv->header.delimiter)
        csv->header = header;
}

/* Whether a row can be one of those that the line of axes describes. Words and spaces may be a
 * title, so their count must match. */
static bool fflowi_csv_fits_axes(const fflowi_csv *csv, fflowi_csv_row row)
{
    const fflowi_csv_axes *axes = &csv->axes;
    bool may_be_short = axes->delimiter == csv->delimiter && csv->delimiter != ' ';
    return row.count == axes->width || (row.count < axes->width && may_be_short);
}

/* Whether a line is the first of the data. A mistyped row must count as one, to be refused. */
static bool fflowi_csv_starts_data(fflowi_csv *csv, fflowi_word line, fflowi_csv_row row)
{
    fflowi_word first = row.fields[0].word;
    int labels = fflowi_csv_label_count(row), numbers = row.count - labels;
    bool has_digit = fflowi_word_has(first, "0123456789"), is_prose = csv->delimiter == ' ';
    if (labels > 0 && has_digit && fflowi_trim(first, "0123456789+-.,eE \t", "").length == 0)
        return true;
    /* A row that the wrong separator was guessed for has no numbers either. */
    if (numbers == 0 && row.count > 1 && fflowi_is_digit(*first.text) &&
        fflowi_word_has(first, ","))
        return true;
    if (numbers == 0) {
        fflowi_csv_study_header(csv, line, row);
        return false;
    }
    if (row.count == csv->axes.width &&
        (row.fields[csv->axes.columns[0]].is_number || row.fields[csv->axes.columns[1]].is_number))
        return true;
    for (int i = labels; is_prose && i < row.count; ++i)
        numbers -= !fflowi_word_has(row.fields[i].word, "0123456789") && !row.fields[i].is_number;
    if (is_prose ? numbers >= csv->wanted && labels < 2 && labels < csv->wanted
                 : labels == 0 || has_digit || first.length == 0 || numbers >= csv->wanted ||
                       numbers > 1)
        return true;
    if (labels == 0 && numbers == row.count)
        return true;
    fflowi_reader here = csv->in;
    here.at = line.text;
    fflowi_warn(here.ctx, "line %d, \"%S\", is skipped as a title", fflowi_reader_line(&here),
                fflowi_quoted_length(line), line.text);
    return false;
}

static void fflowi_csv_read_rows(fflowi_csv *csv)
{
    fflowi_reader *in = &csv->in;
    for (int title_count = 0; in->at < in->end;) {
        const char *start = in->at;
        fflowi_word line = fflowi_csv_read_line(in), whole = {start, (size_t)(in->at - start)};
        if (csv->starts.count == 0 && csv->wanted > csv->dim)
            fflowi_csv_study_axes(*start == '#' ? fflowi_trim(whole, "# ", " \t\n,;") : line,
                                  *start == '#', &csv->axes);
        /* Below a lone "x", a comma can only be a decimal mark. */
        if (csv->starts.count == 0 && !(csv->header.has_axes && csv->header.line.length == 1))
            csv->delimiter = fflowi_csv_delimiter(line);
        int first = csv->fields.count,
            count = fflowi_csv_split(in, line, csv->delimiter, &csv->fields);
        if (count == 0)
            continue;
        fflowi_csv_row row = {(const fflowi_csv_field *)csv->fields.items + first, count};
        if (csv->starts.count > 0 || fflowi_csv_starts_data(csv, line, row)) {
            int *added = FFLOWI_PUSH(in, csv->starts, int, 1);
            if (added)
                *added = first;
            continue;
        }
        csv->fields.count = 0;
        if (++title_count > 1000)
            break;
    }
}

/* Reads the rows of a file whose points have `dim` numbers, and its rows at least `wanted`. */
static fflow_status fflowi_csv_open(fflowi_csv *csv, const fflowi_reader *in, int dim, int wanted)
{
    FFLOWI_CLEAR(*csv);
    csv->in = *in;
    csv->dim = dim;
    csv->wanted = wanted;
    csv->header.first = -1;
    char *text = fflowi_decode(&csv->in);
    FFLOWI_TRY(csv->in.status);
    fflowi_csv_simplify(&csv->in, text);
    fflowi_csv_read_rows(csv);
    FFLOWI_TRY(csv->in.status);
    if (csv->starts.count == 0)
        return FFLOWI_REJECT(in->ctx, NULL, "the file has no rows of numbers");

    fflowi_csv_header *header = &csv->header;
    /* A line with other separators than the data is a title. */
    if (header->delimiter != csv->delimiter && header->width > 1) {
        FFLOWI_CLEAR(*header);
        header->first = -1;
    }
    if (header->is_disordered)
        FFLOWI_MALFORMED(fflowi_csv_at(csv, header->line),
                         "the header \"%S\" does not fit points of %d coordinates; order the "
                         "columns x, y, z, one point after another",
                         fflowi_quoted_length(header->line), header->line.text, dim);
    return csv->in.status;
}

static void fflowi_csv_note_mark(fflowi_csv *csv, fflowi_word word)
{
    fflowi_word digits = fflowi_trim(word, "+-", ""), rest = fflowi_trim(digits, "0123456789", "");
    if (rest.length == 0 || (*rest.text != '.' && *rest.text != ','))
        return;
    if (csv->mark && csv->mark != *rest.text)
        FFLOWI_MALFORMED(
            fflowi_csv_at(csv, word),
            "\"%S\" has another decimal mark than the numbers above; use one mark, and "
            "no thousands separators",
            fflowi_quoted_length(word), word.text);
    csv->mark = *rest.text;
    size_t whole = digits.length - rest.length;
    bool is_expected = (csv->mark == ',') == (csv->delimiter == ';');
    if (is_expected || whole < 1 || whole > 3 || *digits.text == '0' || rest.length != 4 ||
        fflowi_word_has(rest, "eE"))
        csv->is_mark_certain = true;
    else if (csv->doubtful.length == 0)
        csv->doubtful = word;
}

static double fflowi_csv_number(fflowi_csv *csv, fflowi_csv_row row, int column)
{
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

/* Rows such as 0,5 or 0,5,0,25 may be points with decimal commas as well as longer rows. */
static bool fflowi_csv_may_be_split_decimals(const fflowi_csv *csv)
{
    if (csv->delimiter != ',' || csv->header.width > 1)
        return false;
    bool has_long_row = false;
    for (int r = 0; r < csv->starts.count; ++r) {
        fflowi_csv_row row = fflowi_csv_row_at(csv, r);
        for (int i = 0; i < row.count; ++i)
            if (fflowi_trim(row.fields[i].word, "-0123456789", "").length > 0)
                return false;
        if (row.count > 2 * csv->wanted)
            return false;
        has_long_row |= row.count == 2 * csv->wanted;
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
    return csv->in.status;
}
#endif

#endif /* FFLOW_IO_SHAPES_CSV_H */

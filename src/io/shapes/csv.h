/* The rows of numbers in a CSV file, below any title and header. */
#ifndef FFLOW_IO_SHAPES_CSV_H
#define FFLOW_IO_SHAPES_CSV_H

#include "csv_names.h"

typedef struct fflowi_csv_row {
    fflowi_csv_field *fields;
    int count;
} fflowi_csv_row;

typedef struct fflowi_csv {
    fflowi_reader in;
    int dim, wanted; /* numbers in a point, and the fewest in a row */
    char delimiter;
    fflowi_csv_header header, subtitle, comment; /* lines that may name the columns */
    int *names;                                  /* [header.width]: where each starts in its line */
    fflowi_array fields;                         /* fflowi_csv_field */
    int *starts, row_count; /* each row's first field, and the end of the last */
    bool is_header_implied; /* by the rows, and not in the file */
    bool has_marks;         /* between polylines: GMT's '>' or RMS's 999 999 999 */
    fflowi_word skipped;    /* the last line above the data that may be meant as data */

    /* The decimal mark so far, and a number like 1,234 in which it may group thousands instead. */
    char mark;
    bool is_mark_certain;
    fflowi_word doubtful;
} fflowi_csv;

static fflowi_csv_row fflowi_csv_row_at(const fflowi_csv *csv, int index)
{
    fflowi_csv_row row = {(fflowi_csv_field *)csv->fields.items + csv->starts[index],
                          csv->starts[index + 1] - csv->starts[index]};
    return row;
}

static fflowi_word fflowi_csv_name(const fflowi_csv *csv, int column)
{
    size_t start = (size_t)csv->names[column];
    fflowi_word rest = {csv->header.line.text + start, csv->header.line.length - start};
    fflowi_word name = rest;
    fflowi_csv_take_name(&rest, csv->header.delimiter, &name);
    return name;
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

static int fflowi_csv_line_of(fflowi_csv *csv, fflowi_word word)
{
    return fflowi_reader_line(fflowi_csv_at(csv, word));
}

/* ---- Above the data ---- */

/* A row of words is the header, unless it gives the units of the one above or says less. */
static void fflowi_csv_study_words(fflowi_csv *csv, fflowi_word line, fflowi_csv_row row)
{
    fflowi_csv_header header = fflowi_csv_header_of(line, csv->delimiter);
    int axes[3], units = 0;
    while (units < row.count && fflowi_csv_is_unit(row.fields[units].word))
        ++units;
    if (units == row.count && csv->header.width >= row.count)
        return;
    if (!fflowi_csv_names_a_plan(&csv->header) || fflowi_csv_named_axes(&header, axes) > 1)
        csv->header = header, csv->subtitle.width = 0;
    else
        csv->subtitle = header;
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
        fflowi_csv_study_words(csv, line, row);
        return false;
    }
    if (fflowi_csv_names_a_plan(&csv->header) && csv->header.delimiter == csv->delimiter &&
        (!is_prose || row.count == csv->header.width))
        return true;
    for (int i = labels; is_prose && i < row.count; ++i)
        numbers -= !fflowi_word_has(row.fields[i].word, "0123456789") && !row.fields[i].is_number;
    if (is_prose ? numbers >= csv->wanted && labels < 2 && labels < csv->wanted
                 : labels == 0 || has_digit || first.length == 0 || numbers >= csv->wanted ||
                       numbers > 1)
        return true;
    /* Rows of vertices are shorter than a fault's, and may start with a name. */
    if (numbers == row.count ||
        (csv->wanted > csv->dim && labels == 1 && row.count == 3 && numbers == 2))
        return true;
    csv->skipped = line;
    return false;
}

/* A name may hold another separator than the row's. So a comma or the header's own wins if it finds
 * more numbers, and a blank if the row has none without it. Below a lone "x", a comma can only be a
 * decimal mark. */
static void fflowi_csv_choose_delimiter(fflowi_csv *csv, fflowi_word line)
{
    const fflowi_csv_header *header = &csv->header;
    char own = fflowi_csv_delimiter(line),
         other = (char)(header->width > 1 ? header->delimiter : ',');
    int count = fflowi_csv_count_numbers(line, own);
    if (other == ' ' && !fflowi_csv_names_a_plan(header))
        other = ',';
    csv->delimiter = (char)(fflowi_csv_count_numbers(line, other) > count ? other : own);
    if ((count == 0 && csv->delimiter == own && fflowi_csv_count_numbers(line, ' ') > 1) ||
        (header->line.length == 1 && fflowi_csv_axis(header->line, FFLOWI_LONE_LETTERS) >= 0))
        csv->delimiter = ' ';
}

static void fflowi_csv_study_comment(fflowi_csv *csv, fflowi_word line)
{
    line = fflowi_trim(line, "# ", " \t\n,;");
    fflowi_csv_header header = fflowi_csv_header_of(line, fflowi_csv_delimiter(line));
    if (fflowi_csv_count_numbers(line, header.delimiter) == 0 &&
        (fflowi_csv_names_a_plan(&header) || !fflowi_csv_names_a_plan(&csv->comment)))
        csv->comment = header;
}

/* ---- The rows ---- */

static bool fflowi_csv_is_end_mark(fflowi_csv_row row)
{
    return row.count == 3 && row.fields[0].value == 999 && row.fields[1].value == 999 &&
           row.fields[2].value == 999;
}

static void fflowi_csv_read_rows(fflowi_csv *csv)
{
    fflowi_reader *in = &csv->in;
    bool has_lines = csv->wanted > csv->dim, follows_blank = false, follows_mark = false;
    for (int title_count = 0; in->at < in->end && title_count <= 1000;) {
        const char *start = in->at;
        fflowi_word line = fflowi_csv_read_line(in), whole = {start, (size_t)(in->at - start)};
        bool is_mark = has_lines && fflowi_word_starts(line, ">"), is_above = csv->row_count == 0;
        if (is_above && *start == '#' && line.length == 0)
            fflowi_csv_study_comment(csv, whole);
        if (is_above)
            fflowi_csv_choose_delimiter(csv, line);
        int first = csv->fields.count;
        fflowi_csv_row row = {
            NULL, is_mark ? 0 : fflowi_csv_split(in, line, csv->delimiter, &csv->fields)};
        row.fields = row.count ? (fflowi_csv_field *)csv->fields.items + first : NULL;
        is_mark |= has_lines && fflowi_csv_is_end_mark(row);
        follows_blank |= row.count == 0 && !fflowi_word_has(whole, "#");
        follows_mark |= is_mark;
        csv->has_marks |= is_mark;
        if (is_mark || row.count == 0 || (is_above && !fflowi_csv_starts_data(csv, line, row))) {
            title_count += is_above && row.count > 0;
            csv->fields.count = first;
            continue;
        }
        row.fields->follows_blank = follows_blank;
        row.fields->follows_mark = follows_mark;
        follows_blank = follows_mark = false;
        row.fields->starts_row = true;
        ++csv->row_count;
    }
}

/* This waits until the fields are read: arrays that grow side by side leave gaps in a buffer. */
static fflow_status fflowi_csv_index_rows(fflowi_csv *csv)
{
    const fflowi_csv_field *fields = (const fflowi_csv_field *)csv->fields.items;
    FFLOWI_NEED(csv->starts = FFLOWI_NEW_RAW(csv->in.ctx, csv->in.owner, int, csv->row_count + 1));
    for (int i = 0, row = 0; i <= csv->fields.count; ++i)
        if (i == csv->fields.count || fields[i].starts_row)
            csv->starts[row++] = i;
    return FFLOW_OK;
}

static fflow_status fflowi_csv_set_header(fflowi_csv *csv, fflowi_csv_header header)
{
    csv->header = header;
    csv->names = header.width ? FFLOWI_NEW(csv->in.ctx, NULL, int, header.width) : NULL;
    for (int c = 0; csv->names && c < header.width; ++c) {
        fflowi_word name;
        csv->names[c] = (int)(header.line.text - csv->header.line.text);
        fflowi_csv_take_name(&header.line, header.delimiter, &name);
    }
    return csv->names || !header.width ? FFLOW_OK : FFLOW_OUT_OF_MEMORY;
}

/* A line with other separators than the data is a title, as are more words than a row has, unless
 * it names axes for just so many columns. So may a comment, but prose about x and y above faults
 * must not make them vertices. */
static fflow_status fflowi_csv_choose_header(fflowi_csv *csv)
{
    int count = fflowi_csv_row_at(csv, 0).count;
    bool is_title = csv->header.width != count || csv->header.delimiter != csv->delimiter ||
                    (csv->dim == 0 && csv->delimiter == ' ');
    bool is_below = is_title && csv->subtitle.width == count;
    fflowi_csv_header header = is_below ? csv->subtitle : csv->header, comment = csv->comment;
    if (csv->subtitle.width > 0 && !is_below)
        csv->skipped = csv->subtitle.line;
    bool names_plan = fflowi_csv_names_a_plan(&header);
    bool is_alike =
        header.delimiter == csv->delimiter && (csv->delimiter != ' ' || header.width <= count);
    if (!is_alike && header.width != 1 && !(names_plan && header.width == count)) {
        csv->skipped = names_plan ? header.line : csv->skipped;
        header.width = 0;
    }
    bool is_prose = csv->wanted > csv->dim && count > 3 && comment.has_other_names &&
                    comment.counts[0] == 1 && !csv->has_marks;
    if (comment.width == count && !is_prose &&
        (header.width == 0 || (!names_plan && fflowi_csv_names_a_plan(&comment))) &&
        (fflowi_csv_names_a_plan(&comment) || csv->dim == 0))
        header = comment;
    return fflowi_csv_set_header(csv, header.width ? header
                                                   : fflowi_csv_header_of(fflowi_word_of(""), ' '));
}

/* Reads the rows of a file whose points have `dim` numbers, if it has points, and its rows at least
 * `wanted`. */
static fflow_status fflowi_csv_open(fflowi_csv *csv, const fflowi_reader *in, int dim, int wanted)
{
    FFLOWI_CLEAR(*csv);
    csv->in = *in;
    csv->dim = dim;
    csv->wanted = wanted;
    char *text = fflowi_decode(&csv->in);
    FFLOWI_TRY(csv->in.status);
    if (fflowi_word_starts(fflowi_word_of(text), "GOCAD TSurf"))
        return FFLOWI_REJECT(in->ctx, NULL, "this is a GOCAD surface, not a table");
    fflowi_csv_simplify(&csv->in, text);
    fflowi_csv_read_rows(csv);
    FFLOWI_TRY(csv->in.status);
    if (csv->row_count == 0)
        return FFLOWI_REJECT(in->ctx, NULL, "the file has no rows of numbers");
    FFLOWI_TRY(fflowi_csv_index_rows(csv));
    return fflowi_csv_choose_header(csv);
}

/* 1 if the header calls the first column an id, else 0. */
static int fflowi_csv_id_count(const fflowi_csv *csv)
{
    return csv->header.width > 1 && fflowi_csv_names_an_id(fflowi_csv_name(csv, 0));
}

#endif /* FFLOW_IO_SHAPES_CSV_H */

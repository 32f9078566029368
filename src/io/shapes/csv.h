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
    fflowi_word *names;                          /* [header.width] */
    fflowi_array fields;                         /* fflowi_csv_field */
    fflowi_array starts;                         /* int: each row's first field */
    bool is_header_implied;                      /* by the rows, and not in the file */
    bool has_marks;      /* between polylines: GMT's '>' or RMS's 999 999 999 */
    fflowi_word skipped; /* the last line above the data that may be meant as data */

    /* The decimal mark so far, and a number like 1,234 in which it may group thousands instead. */
    char mark;
    bool is_mark_certain;
    fflowi_word doubtful;
} fflowi_csv;

static fflowi_csv_row fflowi_csv_row_at(const fflowi_csv *csv, int index)
{
    const int *starts = (const int *)csv->starts.items;
    int end = index + 1 < csv->starts.count ? starts[index + 1] : csv->fields.count;
    fflowi_csv_row row = {(fflowi_csv_field *)csv->fields.items + starts[index],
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
        bool is_mark = has_lines && fflowi_word_starts(line, ">"),
             is_above = csv->starts.count == 0;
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
        int *added = FFLOWI_PUSH(in, csv->starts, int, 1);
        if (added)
            *added = first;
    }
}

static fflow_status fflowi_csv_set_header(fflowi_csv *csv, fflowi_csv_header header)
{
    csv->header = header;
    csv->names = header.width ? FFLOWI_NEW(csv->in.ctx, NULL, fflowi_word, header.width) : NULL;
    for (int c = 0; csv->names && c < header.width; ++c)
        fflowi_csv_take_name(&header.line, header.delimiter, &csv->names[c]);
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
    if (csv->starts.count == 0)
        return FFLOWI_REJECT(in->ctx, NULL, "the file has no rows of numbers");
    return fflowi_csv_choose_header(csv);
}

/* 1 if the header calls the first column an id, else 0. */
static int fflowi_csv_id_count(const fflowi_csv *csv)
{
    return csv->header.width > 1 && fflowi_csv_names_an_id(csv->names[0]);
}

/* ---- The numbers ---- */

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
    for (int r = 0; r < csv->starts.count; ++r) {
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

#endif /* FFLOW_IO_SHAPES_CSV_H */

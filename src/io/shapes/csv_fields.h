/* One line of a CSV file, split into fields however a person or a spreadsheet wrote it. */
#ifndef FFLOW_IO_SHAPES_CSV_FIELDS_H
#define FFLOW_IO_SHAPES_CSV_FIELDS_H

#include "../text.h"

typedef struct fflowi_csv_field {
    fflowi_word word; /* without its quotes and outer blanks */
    double value;
    bool is_number; /* perhaps not a finite one */
    bool starts_row;
    /* Of the row that it is the first of: what comes above it, and whether it starts a part. */
    bool follows_blank, follows_mark, starts_part;
} fflowi_csv_field;

static bool fflowi_is_one_of(char c, const char *set)
{
    return c != '\0' && strchr(set, c) != NULL;
}

static bool fflowi_word_has(fflowi_word word, const char *set)
{
    for (size_t i = 0; i < word.length; ++i)
        if (fflowi_is_one_of(word.text[i], set))
            return true;
    return false;
}

static fflowi_word fflowi_trim(fflowi_word word, const char *front, const char *back)
{
    for (; word.length > 0 && fflowi_is_one_of(*word.text, front); --word.length)
        ++word.text;
    while (word.length > 0 && fflowi_is_one_of(word.text[word.length - 1], back))
        --word.length;
    return word;
}

/* Replaces no-break spaces and typeset minus signs, as pasted from documents, in place. */
static void fflowi_csv_simplify(fflowi_reader *in, char *text)
{
    size_t length = 0;
    for (const char *at = text; *at; ++at) {
        bool is_space = at[0] == '\xC2' && at[1] == '\xA0';
        bool is_minus = at[0] == '\xE2' && at[1] == '\x88' && at[2] == '\x92';
        text[length++] = (char)(is_space ? ' ' : is_minus ? '-' : *at);
        at += is_space + 2 * is_minus;
    }
    fflowi_reader_point_at(in, text, length);
}

/* Whether a '#' starts a comment. Those in "Well # 1" and in a spreadsheet's #N/A do not. */
static bool fflowi_csv_starts_comment(fflowi_word before, fflowi_word rest)
{
    if (before.length == 0)
        return !fflowi_word_starts(rest, "#N/A") && !fflowi_word_starts(rest, "#DIV/") &&
               !fflowi_word_starts(rest, "#REF!") && !fflowi_word_starts(rest, "#NUM!") &&
               !fflowi_word_starts(rest, "#NAME?") && !fflowi_word_starts(rest, "#VALUE!");
    bool is_in_name = before.length > 1 && fflowi_is_letter(rest.text[-2]) && rest.length > 2 &&
                      fflowi_is_digit(rest.text[2]);
    return fflowi_is_space(rest.text[-1]) && (rest.length == 1 || rest.text[1] == ' ') &&
           !is_in_name;
}

/* The next line, less any comment or Markdown fence. */
static fflowi_word fflowi_csv_read_line(fflowi_reader *in)
{
    fflowi_word line = {in->at, 0};
    fflowi_skip_line(in);
    for (bool is_quoted = false; line.text + line.length < in->at; ++line.length) {
        fflowi_word rest = {line.text + line.length, (size_t)(in->at - line.text) - line.length};
        is_quoted ^= *rest.text == '"';
        if (*rest.text == '#' && !is_quoted && fflowi_csv_starts_comment(line, rest))
            break;
    }
    in->at += in->at < in->end;
    if (fflowi_word_starts(line, "```"))
        line.length = 0;
    return fflowi_trim(line, " ", " \t,;");
}

/* The first of semicolon, tab, bar and comma that is in the line outside quotes, else a space. */
static char fflowi_csv_delimiter(fflowi_word line)
{
    line = fflowi_trim(line, "\t", "");
    /* Two numbers that commas set apart outweigh whatever a later remark holds. */
    const char *comma = (const char *)memchr(line.text, ',', line.length),
               *end = line.text + line.length;
    double value;
    if (comma && fflowi_parse_real(line.text, comma, &value) == comma &&
        (comma = fflowi_parse_real(comma + 1, end, &value)) != NULL && comma < end && *comma == ',')
        return ',';
    for (const char *delimiter = ";\t|,"; *delimiter; ++delimiter) {
        bool is_quoted = false;
        for (size_t i = 1; i < line.length; ++i) {
            is_quoted ^= line.text[i - 1] == '"';
            /* A tab after a comma is only padding. */
            if (!is_quoted && line.text[i] == *delimiter &&
                (*delimiter != '\t' || line.text[i - 1] != ','))
                return *delimiter;
        }
    }
    return ' ';
}

/* A comma within a field is taken as a decimal mark here. fflowi_csv_number checks that it is one.
 */
static fflowi_csv_field fflowi_csv_field_of(fflowi_word word)
{
    char digits[64];
    fflowi_csv_field field = {
        word = fflowi_trim(word, " \t\"'", " \t\"'"), 0, false, false, false, false, false};
    if (word.length <= sizeof digits && memchr(word.text, ',', word.length)) {
        for (size_t i = 0; i < word.length; ++i)
            digits[i] = (char)(word.text[i] == ',' ? '.' : word.text[i]);
        word.text = digits;
    }
    const char *end = word.text + word.length;
    field.is_number = fflowi_parse_real(word.text, end, &field.value) == end;
    word = fflowi_trim(word, "+-", "");
    if (fflowi_word_is(word, "nan") || fflowi_word_is(word, "inf") || fflowi_word_is(word, "NA") ||
        fflowi_word_is(word, "n/a") || fflowi_word_is(word, "#N/A") ||
        fflowi_word_is(word, "null")) {
        field.is_number = true;
        field.value = HUGE_VAL;
    }
    return field;
}

/* Takes the next field off the front of a line, and returns whether there is one. */
static bool fflowi_csv_take_field(fflowi_word *line, char delimiter, fflowi_csv_field *field)
{
    *line = fflowi_trim(*line, delimiter == ' ' ? " \t" : "", "");
    fflowi_word word = {line->text, 0};
    for (bool is_quoted = false; word.length < line->length; ++word.length) {
        char c = word.text[word.length];
        is_quoted ^= c == '"';
        if (!is_quoted && (c == delimiter || (delimiter == ' ' && c == '\t')))
            break;
    }
    size_t taken = word.length + (word.length < line->length);
    line->text += taken;
    line->length -= taken;
    *field = fflowi_csv_field_of(word);
    return taken > 0;
}

static int fflowi_csv_count_numbers(fflowi_word line, char delimiter)
{
    int count = 0;
    for (fflowi_csv_field field; fflowi_csv_take_field(&line, delimiter, &field);)
        count += field.is_number;
    return count;
}

/* Appends a line's fields, without any empty ones at its end, and returns how many there are. */
static int fflowi_csv_split(fflowi_reader *in, fflowi_word line, char delimiter,
                            fflowi_array *fields)
{
    int first = fields->count, last = first;
    for (fflowi_csv_field field; fflowi_csv_take_field(&line, delimiter, &field);) {
        fflowi_csv_field *added = FFLOWI_PUSH(in, *fields, fflowi_csv_field, 1);
        if (!added)
            return 0;
        *added = field;
        if (field.word.length > 0)
            last = fields->count;
    }
    fields->count = last;
    return last - first;
}

#endif /* FFLOW_IO_SHAPES_CSV_FIELDS_H */

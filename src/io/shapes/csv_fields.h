/* One line of a CSV file, split into fields however a person or a spreadsheet wrote it. */
#ifndef FFLOW_IO_SHAPES_CSV_FIELDS_H
#define FFLOW_IO_SHAPES_CSV_FIELDS_H

#include "../text.h"

#ifdef FAULTFLOW_WITH_SHAPE_READERS
typedef struct fflow_csv_field {
    fflow_word word; /* without its quotes and outer blanks */
    double value;
    bool is_number; /* perhaps not a finite one */
} fflow_csv_field;

static bool fflow_is_one_of(char c, const char *set)
{
    return c != '\0' && strchr(set, c) != NULL;
}

static bool fflow_word_has(fflow_word word, const char *set)
{
    for (size_t i = 0; i < word.length; ++i)
        if (fflow_is_one_of(word.text[i], set))
            return true;
    return false;
}

static fflow_word fflow_trim(fflow_word word, const char *front, const char *back)
{
    for (; word.length > 0 && fflow_is_one_of(*word.text, front); --word.length)
        ++word.text;
    while (word.length > 0 && fflow_is_one_of(word.text[word.length - 1], back))
        --word.length;
    return word;
}

/* Replaces no-break spaces and typeset minus signs, as pasted from documents, in place. */
static void fflow_csv_simplify(fflow_reader *in, char *text)
{
    size_t length = 0;
    for (const char *at = text; *at; ++at) {
        bool is_space = at[0] == '\xC2' && at[1] == '\xA0';
        bool is_minus = at[0] == '\xE2' && at[1] == '\x88' && at[2] == '\x92';
        text[length++] = (char)(is_space ? ' ' : is_minus ? '-' : *at);
        at += is_space + 2 * is_minus;
    }
    fflow_reader_point_at(in, text, length);
}

/* The next line, less any comment or Markdown fence. A spreadsheet's #N/A or #REF! is a value, not
 * a comment. */
static fflow_word fflow_csv_read_line(fflow_reader *in)
{
    fflow_word line = {in->at, 0};
    fflow_skip_line(in);
    for (const char *at = line.text; at < in->at; ++at, ++line.length) {
        fflow_word rest = {at, (size_t)(in->at - at)};
        if (*at == '#' &&
            (at == line.text || (fflow_is_space(at[-1]) && (rest.length == 1 || at[1] == ' '))) &&
            !fflow_word_starts(rest, "#N/A") && !fflow_word_starts(rest, "#DIV/") &&
            !fflow_word_starts(rest, "#REF!") && !fflow_word_starts(rest, "#NUM!") &&
            !fflow_word_starts(rest, "#NAME?") && !fflow_word_starts(rest, "#VALUE!"))
            break;
    }
    in->at += in->at < in->end;
    if (fflow_word_starts(line, "```"))
        line.length = 0;
    return fflow_trim(line, " ", " \t,;");
}

/* The first of semicolon, tab, bar and comma that is in the line outside quotes, else a space. */
static char fflow_csv_delimiter(fflow_word line)
{
    line = fflow_trim(line, "\t", "");
    /* Two numbers that commas set apart outweigh whatever a later remark holds. */
    const char *comma = (const char *)memchr(line.text, ',', line.length),
               *end = line.text + line.length;
    double value;
    if (comma && fflow_parse_real(line.text, comma, &value) == comma &&
        (comma = fflow_parse_real(comma + 1, end, &value)) != NULL && comma < end && *comma == ',')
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

/* A comma within a field is taken as a decimal mark here. fflow_csv_number checks that it is one.
 */
static fflow_csv_field fflow_csv_field_of(fflow_word word)
{
    char digits[64];
    fflow_csv_field field = {word = fflow_trim(word, " \t\"'", " \t\"'"), 0, false};
    if (word.length <= sizeof digits && memchr(word.text, ',', word.length)) {
        for (size_t i = 0; i < word.length; ++i)
            digits[i] = (char)(word.text[i] == ',' ? '.' : word.text[i]);
        word.text = digits;
    }
    const char *end = word.text + word.length;
    field.is_number = fflow_parse_real(word.text, end, &field.value) == end;
    word = fflow_trim(word, "+-", "");
    if (fflow_word_is(word, "nan") || fflow_word_is(word, "inf") || fflow_word_is(word, "NA")) {
        field.is_number = true;
        field.value = HUGE_VAL;
    }
    return field;
}

/* Takes the next field off the front of a line, and returns whether there is one. */
static bool fflow_csv_take_field(fflow_word *line, char delimiter, fflow_csv_field *field)
{
    *line = fflow_trim(*line, delimiter == ' ' ? " \t" : "", "");
    fflow_word word = {line->text, 0};
    for (bool is_quoted = false; word.length < line->length; ++word.length) {
        char c = word.text[word.length];
        is_quoted ^= c == '"';
        if (!is_quoted && (c == delimiter || (delimiter == ' ' && c == '\t')))
            break;
    }
    size_t taken = word.length + (word.length < line->length);
    line->text += taken;
    line->length -= taken;
    *field = fflow_csv_field_of(word);
    return taken > 0;
}

/* Appends a line's fields, without any empty ones at its end, and returns how many there are. */
static int fflow_csv_split(fflow_reader *in, fflow_word line, char delimiter, fflow_array *fields)
{
    int first = fields->count, last = first;
    for (fflow_csv_field field; fflow_csv_take_field(&line, delimiter, &field);) {
        fflow_csv_field *added = FFLOW_PUSH(in, *fields, fflow_csv_field, 1);
        if (!added)
            return 0;
        *added = field;
        if (field.word.length > 0)
            last = fields->count;
    }
    fields->count = last;
    return last - first;
}
#endif

#endif /* FFLOW_IO_SHAPES_CSV_FIELDS_H */

/* What the names in a CSV file's header mean. */
#ifndef FFLOW_IO_SHAPES_CSV_NAMES_H
#define FFLOW_IO_SHAPES_CSV_NAMES_H

#include "csv_fields.h"

/* The ways to name the axes, the preferred one first. The last needs no x and y together. */
typedef enum fflowi_naming {
    FFLOWI_X_Y,
    FFLOWI_EAST_NORTH,
    FFLOWI_LON_LAT,
    FFLOWI_LONE_LETTERS
} fflowi_naming;

typedef struct fflowi_csv_header {
    fflowi_word line;
    char delimiter;
    int width; /* 0 if there is no header */
    fflowi_naming naming;
    int counts[3];        /* of each axis's columns */
    int columns[3];       /* of its bare letter, else its first, or -1 */
    bool has_other_names; /* than those of axes and ids */
} fflowi_csv_header;

/* Whether a word of the name, in letters, is on a list such as "start end". There "lon*" stands for
 * any that starts so. A capital after a small letter starts a word. */
static bool fflowi_name_holds(fflowi_word name, const char *list)
{
    for (size_t i = 0, n; i < name.length; i += n ? n : 1) {
        const char *at = name.text + i;
        for (n = 0; i + n < name.length && fflowi_is_letter(at[n]) &&
                    !(n > 0 && at[n - 1] >= 'a' && at[n] <= 'Z');)
            ++n;
        for (const char *word = list; n > 0 && *word; word += strspn(word, " ")) {
            size_t same = 0;
            while (same < n && fflowi_lower(at[same]) == word[same])
                ++same;
            if (word[same] == '*' || (same == n && !fflowi_is_letter(word[same])))
                return true;
            word += strcspn(word, " ");
        }
    }
    return false;
}

/* A name without its unit, as in "x (m)". */
static fflowi_word fflowi_name_stem(fflowi_word name)
{
    for (size_t i = 1; i < name.length; ++i)
        if (fflowi_is_one_of(name.text[i], "(["))
            name.length = i;
    return fflowi_trim(name, "", " ");
}

/* The axis in a name such as x, Y2, START_X, xcoord or "Easting (m)", or -1. */
static int fflowi_csv_axis(fflowi_word name, fflowi_naming naming)
{
    static const char lists[][3][48] = {{"x* startx endx utmx coordx posx",
                                         "y* starty endy utmy coordy posy",
                                         "z* startz endz coordz posz"},
                                        {"east* utme", "north* utmn", "z"},
                                        {"lon long longitude lng", "lat latitude", "z"},
                                        {"x", "y", "z"}};
    name = fflowi_name_stem(name);
    if (fflowi_name_holds(name, "vel* year* yr yield zone* zip"))
        return -1;
    for (int axis = 0; axis < 3; ++axis)
        if (fflowi_name_holds(name, lists[naming][axis]))
            return axis;
    return -1;
}

/* Which point of a row a coordinate belongs to, as a key to sort by; 0 if its name does not say. */
static uint64_t fflowi_csv_point_key(fflowi_word name)
{
    uint64_t number = 0;
    name = fflowi_name_stem(name);
    for (const char *at = name.text, *end = at + name.length; at < end; ++at)
        if (fflowi_is_digit(*at) && fflowi_scan_digits(at, end, &number))
            return number + 2;
    if (fflowi_name_holds(name, "end* to stop b xend yend zend xb yb zb"))
        return UINT64_MAX;
    return fflowi_name_holds(name, "start* begin from a xstart ystart zstart xa ya za");
}

static bool fflowi_csv_names_an_id(fflowi_word name)
{
    name = fflowi_trim(name, "#", ".");
    return name.length == 0 || fflowi_name_holds(name, "id fid oid gid uid objectid") ||
           fflowi_word_is(name, "no") || fflowi_word_is(name, "name") ||
           fflowi_word_is(name, "index");
}

/* Whether a column with this name may tell one polyline from the next. Its last word decides. */
static bool fflowi_csv_names_a_line(fflowi_word name)
{
    static const char endings[][9] = {"name",    "fault",   "fracture", "trace",  "line",
                                      "polygon", "segment", "part",     "number", "faultid",
                                      "lineid",  "polyid",  "_no"};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; ++i) {
        fflowi_word ending = {name.text, strlen(endings[i])};
        ending.text += name.length < ending.length ? 0 : name.length - ending.length;
        if (name.length >= ending.length && fflowi_word_is(ending, endings[i]))
            return true;
    }
    return fflowi_csv_names_an_id(name);
}

static bool fflowi_csv_is_unit(fflowi_word word)
{
    return word.length == 0 || fflowi_is_one_of(*word.text, "([%") || fflowi_word_is(word, "-") ||
           (word.length < 8 && fflowi_name_holds(word, "m km ft md d darcy deg* met* feet"));
}

/* Takes the next name off a header. Between blanks, a unit in brackets is no name of its own. */
static bool fflowi_csv_take_name(fflowi_word *line, char delimiter, fflowi_word *name)
{
    for (fflowi_csv_field field; fflowi_csv_take_field(line, delimiter, &field);) {
        *name = field.word;
        if (delimiter != ' ' || name->length == 0 || !fflowi_is_one_of(*name->text, "(["))
            return true;
    }
    return false;
}

static fflowi_csv_header fflowi_csv_read_names(fflowi_word line, char delimiter,
                                               fflowi_naming naming)
{
    fflowi_csv_header header = {line, delimiter, 0, naming, {0, 0, 0}, {-1, -1, -1}, false};
    int level = -1, bare = 0; /* a bit for each axis that has had its bare letter */
    for (fflowi_word name; fflowi_csv_take_name(&line, delimiter, &name); ++header.width) {
        int axis = fflowi_csv_axis(name, naming), is_bare = fflowi_name_stem(name).length == 1;
        if (axis < 0 && fflowi_name_holds(name, "elev* altitude height depth"))
            level = level < 0 ? header.width : level;
        else if (axis < 0)
            header.has_other_names |= !fflowi_csv_names_a_line(name);
        else if (header.counts[axis]++ == 0 || (is_bare && !(bare >> axis & 1)))
            header.columns[axis] = header.width;
        bare |= axis < 0 ? 0 : is_bare << axis;
    }
    if (header.columns[2] < 0 && naming != FFLOWI_LONE_LETTERS)
        header.columns[2] = level;
    return header;
}

static bool fflowi_csv_names_a_plan(const fflowi_csv_header *header)
{
    return header->counts[0] > 0 && header->counts[1] > 0;
}

static fflowi_csv_header fflowi_csv_header_of(fflowi_word line, char delimiter)
{
    for (int naming = FFLOWI_X_Y;; ++naming) {
        fflowi_csv_header header = fflowi_csv_read_names(line, delimiter, (fflowi_naming)naming);
        if (fflowi_csv_names_a_plan(&header) || naming == FFLOWI_LONE_LETTERS)
            return header;
    }
}

/* Puts the axes that a header names into `axes`, in order, and returns how many there are. */
static int fflowi_csv_named_axes(const fflowi_csv_header *header, int *axes)
{
    int count = 0;
    for (int axis = 0; axis < 3; ++axis)
        if (header->columns[axis] >= 0)
            axes[count++] = axis;
    return count;
}

#endif /* FFLOW_IO_SHAPES_CSV_NAMES_H */

#include "text_map.h"

#include <stdlib.h>
#include <string.h>

/* ---- GMT: a line with '>' heads each polyline, and comments with '@' hold what GDAL adds ---- */

typedef struct gmt_reader {
    char *text, *next;
    int line;
    int *columns, column_count; /* of the values after @D */
    char *title, *values;       /* of the latest '>' and @D */
} gmt_reader;

/* Cuts off an item that ends at an unquoted stop, and takes its quotes and backslashes out. */
static char *take_item(char **rest, const char *stops)
{
    char *item = *rest, *end = item, *at = item;
    for (bool is_quoted = false; *at && (is_quoted || !strchr(stops, *at)); ++at) {
        if (*at == '"') {
            is_quoted = !is_quoted;
            continue;
        }
        at += *at == '\\' && at[1];
        *end++ = *at;
    }
    *rest = at + (*at != '\0');
    *end = '\0';
    return item;
}

static void read_gmt_comment(gmt_reader *in, char *line, features *map)
{
    line += strspn(line, "#" BLANKS);
    if (text_starts(line, "@D")) {
        in->values = line + 2;
    } else if (text_starts(line, "@N")) {
        for (line += 2; *line;)
            *APPEND(int, in->columns, in->column_count) =
                dictionary_add(&map->columns, take_item(&line, "|"));
    } else if (text_starts(line, "@Je") || text_starts(line, "@Jw")) {
        bool is_code = text_starts(line, "@Je");
        label code = label_format("EPSG:%s", line + 3);
        line += 3;
        if (is_code || map->system.kind == SYSTEM_UNSTATED)
            map->system = coordinate_system_parse(is_code ? code.text : take_item(&line, ""));
    }
}

/* A title is a name, or options among which -L gives the label and -Z a value. */
static void add_gmt_title(char *title, features *map)
{
    if (*title != '-' && *title) {
        features_add_text(map, dictionary_add(&map->columns, "name"), take_item(&title, ""));
        return;
    }
    while (*title) {
        const char *option = take_item(&title, BLANKS);
        if (text_starts(option, "-L") || text_starts(option, "-Z"))
            features_add_text(
                map, dictionary_add(&map->columns, text_starts(option, "-L") ? "name" : "value"),
                option + 2);
    }
}

/* Begins the record of the polyline at a line. With GDAL's values, one that has none of its own is
 * a further part of the record before. */
static void begin_gmt_record(gmt_reader *in, int first_line, features *map)
{
    for (in->title = in->values = NULL; *in->next && ++in->line < first_line;) {
        char *line = text_trim(text_next_line(&in->next));
        if (*line == '>')
            in->title = text_trim(line + 1);
        else if (*line == '#')
            read_gmt_comment(in, line, map);
    }
    --in->line;
    if (in->column_count == 0 || in->values || map->record_count == 0)
        features_begin_record(map);
    if (in->title)
        add_gmt_title(in->title, map);
    for (int i = 0; in->values && i < in->column_count; ++i)
        features_add_text(map, in->columns[i], take_item(&in->values, "|"));
}

/* ---- Tables ---- */

bool sheet_is_in_degrees(const fflow_sheet *sheet)
{
    const char *name = sheet->axes[0] < 0 ? "" : sheet->names[sheet->axes[0]];
    return text_search(name, "lon") == name || text_search(name, "_lon") ||
           text_starts(name, "lng");
}

static bool is_coordinate(const fflow_sheet *sheet, int column)
{
    return column == sheet->axes[0] || column == sheet->axes[1] || column == sheet->axes[2];
}

static bool add_rows(const fflow_sheet *sheet, gmt_reader *gmt, features *map)
{
    int *columns = POOL_NEW(&map->strings, int, sheet->column_count);
    for (int c = 0; c < sheet->column_count; ++c)
        columns[c] = is_coordinate(sheet, c) || !*sheet->names[c]
                         ? -1
                         : dictionary_add(&map->columns, sheet->names[c]);
    for (int row = 0, next = 0; row < sheet->row_count; ++row) {
        const size_t first = (size_t)row * (size_t)sheet->column_count;
        begin_gmt_record(gmt, sheet->lines[row], map);
        for (size_t c = 0; c < (size_t)sheet->column_count; ++c)
            if (columns[c] >= 0)
                features_add_attribute(map, columns[c], sheet->texts[first + c],
                                       sheet->values[first + c]);
        if (!features_add_shape_part(map, &sheet->shape, row, &next))
            return false;
    }
    return true;
}

static bool parse_sheet(fflow_bytes text, const char *id, features *map, fflow_sheet **sheet)
{
    fflow_status status = fflow_sheet_parse(map->ctx, text, map->dim, id, sheet);
    if (status == FFLOW_UNSUPPORTED && map->dim == 3)
        status = fflow_sheet_parse(map->ctx, text, map->dim = 2, id, sheet);
    return status == FFLOW_OK || FAIL_IN_FILE(map->why, map->ctx, map->path);
}

/* GMT text may hold it as a mere attribute. */
static bool check_not_wkt(const char *text, features *map)
{
    if (!strstr(text, "\n>") && (strstr(text, "LINESTRING (") || strstr(text, "LINESTRING Z (") ||
                                 strstr(text, "POLYGON ((")))
        return FAIL(
            map->why, WHOLE(map->path),
            "the geometry is in well-known text (WKT); export it as GeoJSON or a shapefile");
    return true;
}

bool text_map_parse(fflow_bytes contents, const char *id, features *map)
{
    gmt_reader gmt = {0};
    fflow_sheet *sheet = NULL;
    const int wanted_dim = map->dim;
    if (fflow_text_parse(map->ctx, contents, &gmt.text) != FFLOW_OK)
        return FAIL_IN_FILE(map->why, map->ctx, map->path);
    gmt.next = gmt.text;
    bool is_read = check_not_wkt(gmt.text, map) &&
                   parse_sheet((fflow_bytes){gmt.text, strlen(gmt.text)}, id, map, &sheet) &&
                   add_rows(sheet, &gmt, map);
    if (is_read && sheet_is_in_degrees(sheet))
        map->system.kind = SYSTEM_GEOGRAPHIC;
    map->has_ignored_z = is_read && map->dim < wanted_dim && sheet->axes[2] >= 0;
    free(gmt.columns);
    fflow_free(map->ctx, gmt.text);
    fflow_free(map->ctx, sheet);
    return is_read;
}

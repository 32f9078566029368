/* `faultflow info`: what a fault file holds. */
#include "../maps/map_file.h"
#include "../util/frame.h"
#include "../util/platform.h"
#include "info.h"
#include "../run/polydata.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LISTED_NAMES 20

typedef struct named_total {
    int part_count;
    double measure;
} named_total;

typedef struct survey {
    const inquiry *job;
    features map;
    int zone; /* to which it was projected, or 0 */
    const char *name_column;
    dictionary names;
    int *name_numbers;   /* [part_count], or -1 */
    named_total *totals; /* [names.count] */
    double measure;
} survey;

/* ---- Reading ---- */

/* The two keys of a case that bear on how a file is read. */
static bool read_overrides(survey *found)
{
    const arguments *args = found->job->args;
    for (int i = 0; i < args->override_count; ++i) {
        const char *text = args->overrides[i], *value = strchr(text, '=') + 1;
        if (text_starts(text, "fault.name_column="))
            found->name_column = value;
        else if (!text_starts(text, "mesh.utm_zone=") || (found->zone = utm_zone_parse(value)) == 0)
            return FAIL(
                found->job->why, NOWHERE,
                "'info' takes --set mesh.utm_zone=11N or fault.name_column=NAME, not '%.60s'",
                text);
    }
    return true;
}

/* No case says what dimension a file is for, so it is the highest in which it can be read. Only a
 * table of one column is taken for points on a line. */
static int guess_dimension(const features *map, fflow_bytes contents, bool is_surface)
{
    fflow_context quiet = {.limits = map->ctx->limits};
    fflow_shape *shape;
    fflow_sheet *sheet;
    fflow_status status = is_surface
                              ? fflow_shape_load(&quiet, map->path, 3, &shape)
                              : fflow_shape_parse(&quiet, contents, FFLOW_SHAPE_CSV, 3, &shape);
    int dim = status == FFLOW_OK ? 3 : 2;
    if (status == FFLOW_BAD_INPUT && is_surface)
        dim = fflow_shape_load(&quiet, map->path, 2, &shape) == FFLOW_OK ? 2 : 3;
    else if (status == FFLOW_BAD_INPUT &&
             fflow_sheet_parse(&quiet, contents, 0, NULL, &sheet) == FFLOW_OK)
        dim = sheet->column_count == 1 ? 1 : 2;
    fflow_free_all(&quiet);
    return dim;
}

static bool read_map(survey *found, fflow_bytes contents)
{
    features *map = &found->map;
    const file_kind kind = file_kind_of(map->path, contents);
    map->dim = kind == FILE_TEXT || kind == FILE_SURFACE
                   ? guess_dimension(map, contents, kind == FILE_SURFACE)
                   : 2;
    if (!map_file_read(map, contents, found->name_column, NOWHERE))
        return false;
    const bool is_in_degrees =
        map->system.kind != SYSTEM_PROJECTED && features_could_be_degrees(map);
    if (is_in_degrees && !found->zone && map->system.kind == SYSTEM_GEOGRAPHIC)
        found->zone = map_zone(map);
    bool is_placed = map_project(map, found->zone);
    found->zone = is_in_degrees ? found->zone : 0;
    return is_placed;
}

/* ---- Measuring ---- */

/* A polygon's area is half the length of the sum of its fan's cross products. */
static double part_measure(const features *map, const feature_part *part)
{
    const size_t dim = (size_t)map->dim;
    const double *first = &map->points[(size_t)part->first * dim];
    double length = 0, normal[3] = {0};
    for (const double *a = first, *b = a + dim; b < first + (size_t)part->size * dim;
         a = b, b += dim) {
        length += dim == 2 ? hypot(b[0] - a[0], b[1] - a[1]) : 0;
        for (size_t k = 0, i = 1, j = 2; dim == 3 && k < 3; i = j, j = k++)
            normal[k] +=
                (a[i] - first[i]) * (b[j] - first[j]) - (a[j] - first[j]) * (b[i] - first[i]);
    }
    return dim == 1 ? 1 : length + sqrt(dot(normal, normal, 3)) / 2;
}

/* The column that most sounds like one of names. */
static int guess_name_column(const features *map)
{
    static const char *const hints[] = {"name", "fault", "id"};
    for (int i = 0; i < LENGTH(hints); ++i) {
        int column = features_find_column(map, hints[i]);
        for (int c = 0; column < 0 && c < map->columns.count; ++c)
            column = text_search(map->columns.words[c], hints[i]) ? c : -1;
        if (column >= 0)
            return column;
    }
    return -1;
}

static bool add_up(survey *found)
{
    features *map = &found->map;
    int column =
        found->name_column ? features_find_column(map, found->name_column) : guess_name_column(map);
    if (column < 0 && found->name_column)
        return FAIL(map->why, WHOLE(map->path), "the file has no column '%.60s'",
                    found->name_column);
    const attribute **names = features_column(map, column);
    found->name_column = column < 0 ? NULL : map->columns.words[column];
    found->name_numbers = POOL_NEW(&map->strings, int, map->part_count);
    found->totals = POOL_NEW(&map->strings, named_total, map->record_count);
    for (int i = 0; i < map->part_count; ++i) {
        const attribute *name = names[map->parts[i].record];
        const double measure = part_measure(map, &map->parts[i]);
        const int number = found->name_numbers[i] =
            name && name->text ? dictionary_add(&found->names, name->text) : -1;
        found->measure += measure;
        if (number >= 0) {
            ++found->totals[number].part_count;
            found->totals[number].measure += measure;
        }
    }
    return true;
}

/* ---- Telling ---- */

static void write_words(json *out, const char *key, const dictionary *words)
{
    json_open_array(out, key);
    for (int i = 0; i < words->count; ++i)
        json_string(out, NULL, words->words[i]);
    json_close(out);
}

static void write_survey(const survey *found)
{
    const features *map = &found->map;
    const fflow_box extent = features_extent(map);
    const label zone = utm_zone_name(found->zone);
    json out = {.depth = 0};
    json_open_object(&out, NULL);
    json_number(&out, "dimension", map->dim);
    json_number(&out, "parts", map->part_count);
    json_number(&out, "points", map->point_count);
    json_number(&out, "measure", found->measure);
    info_write_extent(&out, &extent);
    if (found->zone)
        json_string(&out, "utm_zone", zone.text);
    write_words(&out, "columns", &map->columns);
    if (found->name_column)
        json_string(&out, "name_column", found->name_column);
    write_words(&out, "names", &found->names);
    monitor_write_warnings(found->job->watch, &out);
    json_close(&out);
}

static void print_survey(survey *found)
{
    static const char *const kinds[] = {"points", "polylines", "polygons"};
    features *map = &found->map;
    const fflow_box extent = features_extent(map);
    const label zone = utm_zone_name(found->zone);
    printf("parts     %d %s in %dD, %d points\n", map->part_count, kinds[map->dim - 1], map->dim,
           map->point_count);
    info_print_size(found->measure, map->dim - 1, &extent);
    if (found->zone)
        printf("system    longitude and latitude, here in metres with utm_zone = %s\n", zone.text);
    else if (*map->system.name.text)
        printf("system    %s\n", text_printable(&map->strings, map->system.name.text));
    for (int i = 0; i < map->columns.count; ++i)
        printf("%s%s%s", i ? ", " : "columns   ",
               text_printable(&map->strings, map->columns.words[i]),
               i + 1 < map->columns.count ? "" : "\n");
    if (found->names.count > 0)
        printf("\n%-46s %6s %13s\n", text_printable(&map->strings, found->name_column), "parts",
               "measure");
    for (int i = 0; i < found->names.count && i < LISTED_NAMES; ++i)
        printf("  %-44s %6d %13.7g\n", text_printable(&map->strings, found->names.words[i]),
               found->totals[i].part_count, found->totals[i].measure);
    if (found->names.count > LISTED_NAMES)
        printf("  and %d more, which --json lists\n", found->names.count - LISTED_NAMES);
}

static void format_parts(const survey *found, buffer *out)
{
    static const cell_array arrays[] = {{"part", 1, true}, {"name", 1, true}, {NULL, 0, false}};
    const features *map = &found->map;
    const size_t dim = (size_t)map->dim;
    polydata data = {.arrays = arrays};
    int *numbers = NEW(int, map->point_count);
    for (int i = 0; i < found->names.count; ++i)
        polydata_add_name(&data, found->names.words[i]);
    for (size_t i = 0; i < (size_t)map->point_count; ++i) {
        double x[3] = {0};
        numbers[i] =
            polydata_add_point(&data, memcpy(x, &map->points[i * dim], dim * sizeof *x), 0);
    }
    for (int i = 0; i < map->part_count; ++i)
        polydata_add_cell(&data, (cell_kind)(map->dim - 1), &numbers[map->parts[i].first],
                          map->parts[i].size, (const double[]){i, found->name_numbers[i]});
    polydata_finish(&data, out);
    free(numbers);
}

static bool save_parts(const survey *found, const char *path)
{
    const inquiry *job = found->job;
    buffer out = {0};
    if (platform_is_same_file(path, job->args->input))
        return FAIL(job->why, NOWHERE, "--out %s would overwrite an input", path);
    format_parts(found, &out);
    platform_begin_saving(path);
    fflow_status status = fflow_bytes_save(job->ctx, (fflow_bytes){out.data, out.size}, path);
    platform_end_saving(path);
    free(out.data);
    return status == FFLOW_OK || FAIL_ON_DISK(job->why, NOWHERE, job->ctx);
}

bool info_map(const inquiry *job, fflow_bytes contents)
{
    survey found = {job, .map = {job->ctx, job->args->input, job->why, .dim = 2}};
    bool is_read = read_overrides(&found) && read_map(&found, contents) && add_up(&found);
    for (int i = 0; is_read && i < job->args->output_count; ++i)
        is_read = save_parts(&found, job->args->outputs[i].path);
    if (is_read && job->args->wants_json)
        write_survey(&found);
    else if (is_read)
        print_survey(&found);
    dictionary_free(&found.names);
    features_free(&found.map);
    return is_read;
}

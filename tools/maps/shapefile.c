#include "shapefile.h"

#include "../util/bytes.h"

#include <string.h>

#define FILE_HEADER_BYTES 100
#define LINES_HEADER_BYTES 44 /* the type, a box, and the counts of parts and points */
#define FIELD_BYTES 32

static size_t little(const unsigned char *bytes, size_t size)
{
    return (size_t)bytes_unsigned(bytes, size, false);
}

/* Lengths are big-endian, and count 16-bit words. */
static uint64_t length_at(const unsigned char *bytes)
{
    return 2 * bytes_unsigned(bytes, 4, true);
}

/* ---- Attributes: dBASE's table of text in fixed widths ---- */

typedef struct dbase {
    const unsigned char *fields, *records; /* NULL if there is no table */
    size_t record_count, record_bytes;
    int field_count, *columns;
} dbase;

static const unsigned char *field_at(const dbase *table, int index)
{
    return table->fields + (size_t)index * FIELD_BYTES;
}

static size_t field_width(const dbase *table, int index)
{
    return field_at(table, index)[16];
}

static bool open_table(fflow_bytes file, features *map, dbase *table)
{
    const unsigned char *bytes = file.data;
    size_t header_bytes = file.size < FIELD_BYTES ? 0 : little(bytes + 8, 2), used = 1;
    if (header_bytes <= FIELD_BYTES || header_bytes > file.size)
        return FAIL(map->why, WHOLE(map->path), "its .dbf file is cut short, or is no dBASE table");
    *table = (dbase){bytes + FIELD_BYTES,
                     bytes + header_bytes,
                     little(bytes + 4, 4),
                     little(bytes + 10, 2),
                     0,
                     POOL_NEW(&map->strings, int, header_bytes / FIELD_BYTES)};
    for (int i = 0; (size_t)(i + 2) * FIELD_BYTES <= header_bytes && *field_at(table, i) != '\r';
         ++i) {
        char *name = text_as_utf8(&map->strings, (const char *)field_at(table, i), 11);
        table->columns[table->field_count++] = dictionary_add(&map->columns, text_trim(name));
        used += field_width(table, i);
        if (field_width(table, i) == 0)
            return FAIL(map->why, WHOLE(map->path), "a field of its .dbf file has no width");
    }
    if (used > table->record_bytes ||
        table->record_count > (file.size - header_bytes) / table->record_bytes)
        return FAIL(map->why, WHOLE(map->path), "its .dbf file is cut short or corrupt");
    return true;
}

/* A number that is null is written as stars. */
static void read_attributes(const dbase *table, const unsigned char *record, features *map)
{
    pool texts = {0};
    const char *at = (const char *)record + 1;
    for (int i = 0; i < table->field_count; at += field_width(table, i++)) {
        const char *text = text_trim(text_as_utf8(&texts, at, field_width(table, i)));
        if (text[strspn(text, "*")])
            features_add_text(map, table->columns[i], text);
    }
    pool_free(&texts);
}

/* ---- Geometry ---- */

static bool fail_in_record(features *map)
{
    return FAIL(map->why, WHOLE(map->path), "record %d is cut short or corrupt", map->record_count);
}

/* Any z and m values follow the points, and are not needed. */
static bool read_lines(const unsigned char *bytes, size_t size, features *map)
{
    if (size < LINES_HEADER_BYTES)
        return fail_in_record(map);
    size_t part_count = little(bytes + 36, 4), point_count = little(bytes + 40, 4), next = 0;
    if (4 * (uint64_t)part_count + 16 * (uint64_t)point_count > size - LINES_HEADER_BYTES)
        return fail_in_record(map);
    const unsigned char *starts = bytes + LINES_HEADER_BYTES, *points = starts + 4 * part_count;
    for (size_t part = 0; part < part_count; ++part) {
        size_t end = part + 1 < part_count ? little(starts + 4 * part + 4, 4) : point_count;
        if (little(starts + 4 * part, 4) != next || end < next || end > point_count)
            return fail_in_record(map);
        for (; next < end; ++next) {
            const unsigned char *at = points + 16 * next;
            const double x[] = {bytes_real(at, 8, false), bytes_real(at + 8, 8, false)};
            if (!features_add_point(map, x, WHOLE(map->path)))
                return false;
        }
        if (!features_end_part(map, WHOLE(map->path)))
            return false;
    }
    return next == point_count || fail_in_record(map);
}

/* A type gains 10 with z values, and 20 with m values. */
static bool read_shape(const unsigned char *bytes, size_t size, features *map)
{
    enum {
        NO_SHAPE = 0,
        POINT = 1,
        POLYLINE = 3,
        POLYGON = 5,
        MULTIPOINT = 8
    };
    if (size < 4)
        return fail_in_record(map);
    size_t type = little(bytes, 4), plain = type < 30 ? type % 10 : type;
    if (plain == POLYLINE || plain == POLYGON)
        return read_lines(bytes, size, map);
    ++map->skipped_count;
    return type == NO_SHAPE || plain == POINT || plain == MULTIPOINT ||
           FAIL(map->why, WHOLE(map->path),
                "record %d has the shape type %.0f; only polylines and polygons are read",
                map->record_count, (double)type);
}

static bool read_record(const unsigned char *bytes, size_t size, const dbase *table, features *map)
{
    size_t index = (size_t)map->record_count - 1;
    if (index < table->record_count) {
        const unsigned char *record = table->records + index * table->record_bytes;
        if (*record == '*') /* deleted */
            return true;
        read_attributes(table, record, map);
    }
    return read_shape(bytes, size, map);
}

bool shapefile_parse(fflow_bytes shapes, fflow_bytes table_file, features *map)
{
    const unsigned char *bytes = shapes.data;
    dbase table = {0};
    if (shapes.size < 4 || bytes_unsigned(bytes, 4, true) != 9994)
        return FAIL(map->why, WHOLE(map->path), "this is not an ESRI shapefile");
    if (shapes.size < FILE_HEADER_BYTES || length_at(bytes + 24) > shapes.size)
        return FAIL(map->why, WHOLE(map->path), "the file is cut short");
    if (table_file.data && !open_table(table_file, map, &table))
        return false;
    const size_t end = (size_t)length_at(bytes + 24);
    for (size_t at = FILE_HEADER_BYTES, size; at < end; at += 8 + size) {
        features_begin_record(map);
        if (end - at < 8 || length_at(bytes + at + 4) > end - at - 8)
            return fail_in_record(map);
        size = (size_t)length_at(bytes + at + 4);
        if (!read_record(bytes + at + 8, size, &table, map))
            return false;
    }
    return !table.records || table.record_count == (size_t)map->record_count ||
           FAIL(map->why, WHOLE(map->path), "it has %d shapes, but its .dbf file has %.0f records",
                map->record_count, (double)table.record_count);
}

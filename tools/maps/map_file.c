#include "map_file.h"

#include "../util/platform.h"
#include "geojson.h"
#include "shapefile.h"
#include "text_map.h"
#include "vtu.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

/* ---- Any file ---- */

typedef struct opening {
    char text[600];
} opening;

/* The first characters, whatever their encoding, without blanks in front. */
static opening first_characters(fflow_bytes contents)
{
    const unsigned char *bytes = contents.data;
    opening start = {""};
    for (size_t i = 0, length = 0; i < contents.size && i < 4096 && length + 1 < sizeof start.text;
         ++i)
        if (bytes[i] < 0x7F && bytes[i] >= (length ? ' ' : '!'))
            start.text[length++] = (char)bytes[i];
    return start;
}

static bool starts_with_any(const char *text, const char *const *starts)
{
    while (*starts && !text_starts(text, *starts))
        ++starts;
    return *starts != NULL;
}

file_kind file_kind_of(const char *path, fflow_bytes contents)
{
    static const char *const meshes[] = {".msh", ".mesh", ".vtu",  ".node",
                                         ".ele", ".edge", ".face", NULL};
    static const char *const surfaces[] = {".stl", ".obj", ".ts", ".tsurf", NULL};
    static const char *const jsons[] = {".geojson", ".json", NULL};
    static const char *const mesh_starts[] = {"$", "MeshVersion", "Dimension", "<VTKFile", NULL};
    const char *extension = path_extension(path);
    const opening start = first_characters(contents);
    bool is_csv = text_matches(extension, ".csv");
    if (text_find(surfaces, extension) >= 0 ||
        text_starts(start.text, is_csv ? "GOCAD TSurf" : "GOCAD "))
        return FILE_SURFACE;
    if (text_matches(extension, ".shp"))
        return FILE_SHAPEFILE;
    if (text_find(meshes, extension) >= 0 || (!is_csv && starts_with_any(start.text, mesh_starts)))
        return FILE_MESH;
    if (text_find(jsons, extension) >= 0 || (!is_csv && *start.text == '{'))
        return FILE_GEOJSON;
    bool is_grid = text_starts(start.text, "ncols") ||
                   (text_search(start.text, "ncols") && text_search(start.text, "nrows"));
    return is_grid ? FILE_GRID : FILE_TEXT;
}

bool file_load(fflow_context *ctx, const char *path, place where, fflow_bytes **contents,
               failure *why)
{
    static const char *const advice[][2] = {
        {".zip", "unzip it, and name a file in it"},
        {".dbf", "name the .shp file beside it"},
        {".shx", "name the .shp file beside it"},
        {".gpkg", "convert it with: ogr2ogr NEW.geojson FILE"},
        {".kml", "convert it with: ogr2ogr NEW.geojson FILE"},
        {".kmz", "convert it with: ogr2ogr NEW.geojson FILE"},
        {".tif", "convert it with: gdal_translate -of AAIGrid FILE NEW.asc"},
        {".tiff", "convert it with: gdal_translate -of AAIGrid FILE NEW.asc"},
        {".xlsx", "save it as CSV"}};
    for (int i = 0; i < LENGTH(advice); ++i)
        if (text_matches(path_extension(path), advice[i][0]))
            return FAIL(why, where, "%.600s: a %s file is not read; %s", path, advice[i][0],
                        advice[i][1]);
    return fflow_bytes_load(ctx, path, contents) == FFLOW_OK || FAIL_ON_DISK(why, where, ctx);
}

bool file_load_mesh(fflow_context *ctx, const char *path, place where, fflow_mesh **mesh,
                    failure *why)
{
    fflow_bytes *contents;
    if (!text_matches(path_extension(path), ".vtu"))
        return fflow_mesh_load(ctx, path, mesh) == FFLOW_OK || FAIL_ON_DISK(why, where, ctx);
    if (!file_load(ctx, path, where, &contents, why))
        return false;
    bool is_read = vtu_parse(ctx, *contents, path, mesh, why);
    fflow_free(ctx, contents);
    return is_read;
}

bool file_decode(fflow_context *ctx, fflow_bytes contents, const char *path, char **text,
                 failure *why)
{
    return fflow_text_parse(ctx, contents, text) == FFLOW_OK || FAIL_IN_FILE(why, ctx, path);
}

/* ---- The formats ---- */

/* JSON is often all on one line. */
static bool read_geojson(features *map, fflow_bytes contents)
{
    fflow_context *ctx = map->ctx;
    const size_t line_limit = ctx->limits.line_bytes;
    char *text = NULL;
    ctx->limits.line_bytes = line_limit ? line_limit : SIZE_MAX;
    bool is_read =
        file_decode(ctx, contents, map->path, &text, map->why) && geojson_parse(text, map);
    ctx->limits.line_bytes = line_limit;
    fflow_free(ctx, text);
    return is_read;
}

/* The file beside a shapefile with this extension, in either letter case. It need not be there. */
static bool load_companion(features *map, const char *extension, fflow_bytes **contents)
{
    char *path = pool_string(&map->strings, map->path), *ending = path + strlen(path) - 3;
    memcpy(ending, extension, 4);
    for (int i = 0, is_missing = !platform_file_exists(path); is_missing && i < 3; ++i)
        ending[i] = (char)toupper((unsigned char)ending[i]);
    return !platform_file_exists(path) || fflow_bytes_load(map->ctx, path, contents) == FFLOW_OK ||
           FAIL_ON_DISK(map->why, NOWHERE, map->ctx);
}

static bool read_shapefile(features *map, fflow_bytes contents)
{
    fflow_bytes *table = NULL, *system = NULL;
    char *text = NULL;
    bool is_read = load_companion(map, "dbf", &table) && load_companion(map, "prj", &system) &&
                   (!system || file_decode(map->ctx, *system, map->path, &text, map->why)) &&
                   shapefile_parse(contents, table ? *table : (fflow_bytes){NULL, 0}, map);
    if (text)
        map->system = coordinate_system_parse(text);
    fflow_free(map->ctx, text);
    fflow_free(map->ctx, system);
    fflow_free(map->ctx, table);
    return is_read;
}

/* A GOCAD file of one surface gives it a name in its header. */
static void name_surface(features *map, fflow_bytes contents)
{
    char *text = text_as_utf8(&map->strings, contents.data, contents.size);
    const char *first = strstr(text, "GOCAD TSurf"),
               *name = first ? strstr(first, "\nname:") : NULL;
    if (name && !strstr(name, "GOCAD TSurf")) {
        char *rest = text + (name - text) + strlen("\nname:");
        features_add_text(map, dictionary_add(&map->columns, "name"),
                          text_trim(text_next_line(&rest)));
    }
}

static bool read_surface(features *map, fflow_bytes contents, place where)
{
    fflow_shape *shape;
    if (fflow_shape_load(map->ctx, map->path, map->dim, &shape) != FFLOW_OK)
        return FAIL_ON_DISK(map->why, where, map->ctx);
    features_begin_record(map);
    name_surface(map, contents);
    bool is_read = true;
    for (int part = 0, next = 0; is_read && part < shape->part_count; ++part)
        is_read = features_add_shape_part(map, shape, part, &next);
    fflow_free(map->ctx, shape);
    return is_read;
}

bool map_file_read(features *map, fflow_bytes contents, const char *id, place where)
{
    const file_kind kind = file_kind_of(map->path, contents);
    if (kind == FILE_MESH || kind == FILE_GRID)
        return FAIL(map->why, where, "%.600s is a %s, not lines or surfaces", map->path,
                    kind == FILE_MESH ? "mesh" : "grid");
    if (kind == FILE_SURFACE)
        return read_surface(map, contents, where);
    if (kind == FILE_TEXT)
        return text_map_parse(contents, id, map);
    if (map->dim == 1)
        return FAIL(map->why, where, "%.600s is a map, so it needs a 2D or 3D case", map->path);
    map->dim = 2;
    if (!(kind == FILE_GEOJSON ? read_geojson : read_shapefile)(map, contents))
        return false;
    if (map->part_count == 0)
        return FAIL(map->why, WHOLE(map->path), "the file has no lines or polygons%s",
                    map->skipped_count ? ", only points or empty shapes" : "");
    if (map->skipped_count > 0)
        warn_about(map->ctx, WHOLE(map->path), "points and empty shapes are left out: %d",
                   map->skipped_count);
    return true;
}

/* ---- Projection ---- */

/* Longitudes are taken from the first one, so that a map may cross the date line. */
static void find_middle(const features *map, double middle[2])
{
    const fflow_box extent = features_extent(map);
    double west = 0, east = 0;
    for (size_t i = 0; i < (size_t)map->point_count; ++i) {
        west = fmin(west, remainder(map->points[2 * i] - map->points[0], 360));
        east = fmax(east, remainder(map->points[2 * i] - map->points[0], 360));
    }
    middle[0] = map->points[0] + (west + east) / 2;
    middle[1] = (extent.lower[1] + extent.upper[1]) / 2;
}

int map_zone(const features *map)
{
    double middle[2];
    find_middle(map, middle);
    return utm_zone_around(middle);
}

static bool project_degrees(features *map, int zone)
{
    const label own = utm_zone_name(map_zone(map)), wanted = utm_zone_name(zone);
    double middle[2];
    find_middle(map, middle);
    if (fabs(utm_offset(zone, middle[0])) > 9 || middle[1] * (zone > 0 ? 1 : -1) < -10)
        warn_about(map->ctx, WHOLE(map->path),
                   "the map lies around zone %s, far from utm_zone = %s (N and S are hemispheres)",
                   own.text, wanted.text);
    if (map->system.has_other_datum)
        warn_about(map->ctx, WHOLE(map->path),
                   "%s is taken for WGS 84, which may shift the map by hundreds of metres",
                   map->system.name.text);
    for (size_t i = 0; i < (size_t)map->point_count; ++i) {
        double *x = &map->points[2 * i];
        if (fabs(utm_offset(zone, x[0])) > 60)
            return FAIL(map->why, WHOLE(map->path),
                        "the point at longitude %g and latitude %g is too far from utm_zone = %s",
                        x[0], x[1], wanted.text);
        utm_project(zone, x);
    }
    return true;
}

static bool check_projected(features *map, int zone)
{
    const coordinate_system *system = &map->system;
    const label wanted = utm_zone_name(zone);
    if (zone && system->zone && system->zone != zone)
        return FAIL(map->why, WHOLE(map->path),
                    "the file is in %s, another zone than utm_zone = %s", system->name.text,
                    wanted.text);
    if (zone && !system->zone)
        warn_about(map->ctx, WHOLE(map->path),
                   "the file is in %s, and is not converted to utm_zone = %s", system->name.text,
                   wanted.text);
    return true;
}

bool map_project(features *map, int zone)
{
    if (map->system.kind == SYSTEM_PROJECTED)
        return check_projected(map, zone);
    const bool is_stated = map->system.kind == SYSTEM_GEOGRAPHIC;
    if (!features_could_be_degrees(map))
        return !is_stated || FAIL(map->why, WHOLE(map->path),
                                  "the file claims longitudes and latitudes, but its coordinates "
                                  "are out of their range; are the two exchanged?");
    if (zone)
        return project_degrees(map, zone);
    if (!is_stated)
        return true;
    const label own = utm_zone_name(map_zone(map));
    const label advice = label_format(
        "the file is in longitude and latitude; add 'utm_zone = %s' to [mesh]", own.text);
    if (*map->system.name.text)
        return FAIL(map->why, WHOLE(map->path), "%s", advice.text);
    warn_about(map->ctx, WHOLE(map->path), "%s", advice.text); /* only its header says so */
    return true;
}

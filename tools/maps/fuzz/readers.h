/* Each reader of map formats, as a function of one file's bytes: for fuzzing, and for the tests
 * that cut files short. Each returns whether it read the file, and aborts on a broken promise. */
#ifndef TOOL_FUZZ_READERS_H
#define TOOL_FUZZ_READERS_H

#include "../esri_grid.h"
#include "../geojson.h"
#include "../shapefile.h"
#include "../text_map.h"
#include "../vtu.h"

#include <stdlib.h>
#include <string.h>

static inline void require(bool holds)
{
    if (!holds)
        abort();
}

static inline char *as_text(const unsigned char *data, size_t size, pool *owner)
{
    return memcpy(POOL_NEW(owner, char, size + 1), data, size);
}

static inline bool finish_map(features *map, bool is_read)
{
    int total = 0;
    for (int i = 0; i < map->part_count; total += map->parts[i++].size)
        require(map->parts[i].first == total && map->parts[i].record < map->record_count);
    for (int column = 0; column < map->columns.count && column < 3; ++column)
        features_column(map, column);
    require(is_read ? total == map->point_count : *map->why->message != '\0');
    require(map->ctx->bytes == 0);
    features_free(map);
    return is_read;
}

static inline bool try_geojson(const unsigned char *data, size_t size)
{
    features map = {&(fflow_context){0}, "f", &(failure){""}, .dim = 2};
    return finish_map(&map, geojson_parse(as_text(data, size, &map.strings), &map));
}

/* The .dbf file follows the .shp file, whose length is in its header. It serves as .prj too. */
static inline bool try_shapefile(const unsigned char *data, size_t size)
{
    features map = {&(fflow_context){0}, "f", &(failure){""}, .dim = 2};
    size_t length = size < 28 ? size : 2 * (256 * (size_t)data[26] + data[27]);
    length = length < size ? length : size;
    fflow_bytes shapes = {memcpy(POOL_NEW(&map.strings, char, length), data, length), length};
    fflow_bytes table = {length < size ? data + length : NULL, size - length};
    map.system = coordinate_system_parse(as_text(data + length, size - length, &map.strings));
    return finish_map(&map, shapefile_parse(shapes, table, &map));
}

static inline bool try_text_map(const unsigned char *data, size_t size)
{
    bool is_read = false;
    for (int dim = 1; dim <= 3; ++dim) {
        features map = {&(fflow_context){0}, "f", &(failure){""}, .dim = dim};
        is_read |= finish_map(&map, text_map_parse((fflow_bytes){data, size}, "set", &map));
    }
    return is_read;
}

static inline bool try_grid(const unsigned char *data, size_t size)
{
    pool arrays = {0};
    fflow_horizon grid = {0};
    failure why = {""};
    bool is_read = esri_grid_parse(as_text(data, size, &arrays), "f", &arrays, &grid, &why);
    require(is_read || *why.message);
    pool_free(&arrays);
    return is_read;
}

static inline bool try_vtu(const unsigned char *data, size_t size)
{
    fflow_context ctx = {.limits = {.cells = 10000, .file_bytes = 1000000}};
    fflow_mesh *mesh = NULL;
    failure why = {""};
    bool is_read = vtu_parse(&ctx, (fflow_bytes){data, size}, "f", &mesh, &why);
    require(is_read ? mesh->measure > 0 : *why.message && ctx.bytes == 0);
    fflow_free_all(&ctx);
    return is_read;
}

#endif

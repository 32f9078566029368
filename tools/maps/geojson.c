#include "geojson.h"

#include "json_tree.h"

#include <stdlib.h>

static place place_of(const features *map, const json_node *node)
{
    return (place){map->path, node->line};
}

static bool check_array(features *map, const json_node *node, const char *what)
{
    return *node->text == '[' ||
           FAIL(map->why, place_of(map, node), "expected an array of %s", what);
}

static bool require_array(features *map, const json_node *object, const char *key,
                          const json_node **array)
{
    *array = json_member(object, key);
    return *array ? check_array(map, *array, key)
                  : FAIL(map->why, place_of(map, object), "the object has no \"%s\"", key);
}

/* ---- Geometry ---- */

static bool read_position(features *map, const json_node *position)
{
    double x[4];
    bool is_sound = *position->text == '[' && position->size >= 3 && position->size <= 5;
    for (int k = 0; is_sound && k < position->size - 1; ++k)
        is_sound = json_to_number(&position[k + 1], &x[k]);
    if (!is_sound)
        return FAIL(map->why, place_of(map, position),
                    "a position must be [x, y] or [x, y, z], in numbers with decimal points");
    return features_add_point(map, x, place_of(map, position));
}

static bool read_line(features *map, const json_node *line)
{
    if (!check_array(map, line, "positions"))
        return false;
    JSON_FOR_EACH(position, line)
    if (!read_position(map, position))
        return false;
    return features_end_part(map, place_of(map, line));
}

static bool read_lines(features *map, const json_node *lines)
{
    if (!check_array(map, lines, "lines"))
        return false;
    JSON_FOR_EACH(line, lines)
    if (!read_line(map, line))
        return false;
    return true;
}

static bool read_polygons(features *map, const json_node *polygons)
{
    JSON_FOR_EACH(rings, polygons)
    if (!read_lines(map, rings))
        return false;
    return true;
}

static bool skip_points(features *map, const json_node *points)
{
    (void)points;
    ++map->skipped_count;
    return true;
}

static bool read_single_geometry(features *map, const json_node *geometry)
{
    static const struct {
        const char *type;
        bool (*read)(features *, const json_node *);
    } kinds[] = {{"LineString", read_line}, {"MultiLineString", read_lines},
                 {"Polygon", read_lines},   {"MultiPolygon", read_polygons},
                 {"Point", skip_points},    {"MultiPoint", skip_points}};
    const json_node *type = json_member(geometry, "type"), *coordinates;
    for (int i = 0; i < LENGTH(kinds); ++i)
        if (json_is_string(type, kinds[i].type))
            return require_array(map, geometry, "coordinates", &coordinates) &&
                   kinds[i].read(map, coordinates);
    return FAIL(map->why, place_of(map, geometry),
                "this is not GeoJSON: the \"type\" is '%.40s', not a feature or a geometry",
                type ? json_to_text(type, &map->strings) : "");
}

/* Collections may hold collections. Each level keeps the siblings that are still to be read. */
static bool read_geometry(features *map, const json_node *geometry)
{
    struct {
        const json_node *next, *end;
    } levels[JSON_MAX_DEPTH] = {{geometry, geometry + geometry->size}};
    for (int depth = 0; depth >= 0;) {
        const json_node *node = levels[depth].next, *members;
        if (node == levels[depth].end) {
            --depth;
            continue;
        }
        levels[depth].next += node->size;
        if (!json_is_string(json_member(node, "type"), "GeometryCollection")) {
            if (!read_single_geometry(map, node))
                return false;
            continue;
        }
        if (!require_array(map, node, "geometries", &members))
            return false;
        levels[++depth].next = members + 1;
        levels[depth].end = members + members->size;
    }
    return true;
}

/* ---- Features ---- */

static void read_properties(features *map, const json_node *feature)
{
    const json_node *all = json_member(feature, "properties"), *id = json_member(feature, "id");
    pool texts = {0};
    if (id)
        features_add_text(map, dictionary_add(&map->columns, "id"), json_to_text(id, &texts));
    if (all && *all->text == '{')
        for (const json_node *key = all + 1; key < all + all->size; key += 1 + key[1].size)
            features_add_text(map, dictionary_add(&map->columns, json_to_text(key, &texts)),
                              json_to_text(key + 1, &texts));
    pool_free(&texts);
}

static bool read_feature(features *map, const json_node *node)
{
    features_begin_record(map);
    if (!json_is_string(json_member(node, "type"), "Feature"))
        return read_geometry(map, node);
    const json_node *geometry = json_member(node, "geometry");
    read_properties(map, node);
    map->skipped_count += !geometry;
    return !geometry || read_geometry(map, geometry);
}

static void read_system(features *map, const json_node *top)
{
    const json_node *properties = json_member(json_member(top, "crs"), "properties");
    const json_node *name = json_member(properties, "name"),
                    *code = json_member(properties, "code");
    if (name || code) {
        label text = label_format(
            "%s%s", name ? "" : "EPSG:", json_to_text(name ? name : code, &map->strings));
        map->system = coordinate_system_parse(text.text);
    }
}

static bool read_top(features *map, const json_node *top)
{
    const json_node *list;
    read_system(map, top);
    if (!json_is_string(json_member(top, "type"), "FeatureCollection"))
        return read_feature(map, top);
    if (!require_array(map, top, "features", &list))
        return false;
    JSON_FOR_EACH(feature, list)
    if (!read_feature(map, feature))
        return false;
    return true;
}

bool geojson_parse(const char *text, features *map)
{
    json_tree tree = {0};
    bool is_read = json_tree_parse(text, map->path, &tree, map->why);
    for (int i = 0; is_read && i < tree.count; i += tree.nodes[i].size)
        is_read = read_top(map, &tree.nodes[i]);
    free(tree.nodes);
    /* The standard allows only degrees, but programs write any coordinates and do not say so. */
    if (map->system.kind == SYSTEM_UNSTATED && features_could_be_degrees(map))
        map->system = coordinate_system_parse("CRS84");
    return is_read;
}

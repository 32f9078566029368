/* A map file on disk, in any of the formats, and its place on the earth. */
#ifndef TOOL_MAP_FILE_H
#define TOOL_MAP_FILE_H

#include "features.h"

typedef enum file_kind {
    FILE_MESH,
    FILE_GRID,
    FILE_SURFACE,
    FILE_SHAPEFILE,
    FILE_GEOJSON,
    FILE_TEXT
} file_kind;

/* By the extension, or else by how the file starts. */
file_kind file_kind_of(const char *path, fflow_bytes contents);

/* These name the file in any failure. The caller frees what they give, through the context. */
bool file_load(fflow_context *ctx, const char *path, place where, fflow_bytes **contents,
               failure *why);
bool file_load_mesh(fflow_context *ctx, const char *path, place where, fflow_mesh **mesh,
                    failure *why);
bool file_decode(fflow_context *ctx, fflow_bytes contents, const char *path, char **text,
                 failure *why);

/* Reads the map's file, which `where` names. If its dim is 3 and the file is in plan, dim
 * becomes 2. In a table the column `id`, unless it is NULL, tells polylines apart too. */
bool map_file_read(features *map, fflow_bytes contents, const char *id, place where);

/* The UTM zone around the middle of a map in degrees. */
int map_zone(const features *map);

/* Projects longitudes and latitudes to a zone, and questions a map that is in another system. */
bool map_project(features *map, int zone);

#endif

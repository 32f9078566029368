/* GeoJSON (RFC 7946, and the older form with "crs"), as one object or a sequence of them. */
#ifndef TOOL_GEOJSON_H
#define TOOL_GEOJSON_H

#include "features.h"

bool geojson_parse(const char *text, features *map);

#endif

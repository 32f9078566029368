/* ESRI shapefiles: the geometry in .shp, and the attributes in .dbf. */
#ifndef TOOL_SHAPEFILE_H
#define TOOL_SHAPEFILE_H

#include "features.h"

/* `table_file` is the .dbf file, or has no data. */
bool shapefile_parse(fflow_bytes shapes, fflow_bytes table_file, features *map);

#endif

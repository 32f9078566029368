/* Tables of faults or of vertices, GMT text and RMS text. The library reads the rows. */
#ifndef TOOL_TEXT_MAP_H
#define TOOL_TEXT_MAP_H

#include "features.h"

/* The column `id`, unless it is NULL, tells polylines apart too. If the map's dim is 3 and the file
 * holds lines in plan, dim becomes 2. */
bool text_map_parse(fflow_bytes contents, const char *id, features *map);

/* Whether the header calls the first coordinate a longitude. */
bool sheet_is_in_degrees(const fflow_sheet *sheet);

#endif

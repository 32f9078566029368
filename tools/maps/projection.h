/* Coordinate systems, and the projection from longitude and latitude to UTM on WGS 84. */
#ifndef TOOL_PROJECTION_H
#define TOOL_PROJECTION_H

#include "../util/text.h"

/* A UTM zone is its number, negative in the south, or 0 for none. */
int utm_zone_parse(const char *text); /* "11N"; 0 if it is no zone */
int utm_zone_around(const double degrees[2]);
label utm_zone_name(int zone);

/* How many degrees a longitude lies east of the zone's central meridian. */
double utm_offset(int zone, double longitude);

/* From longitude and latitude in degrees to easting and northing in metres, in place. */
void utm_project(int zone, double point[2]);

typedef enum system_kind {
    SYSTEM_UNSTATED,
    SYSTEM_GEOGRAPHIC,
    SYSTEM_PROJECTED
} system_kind;

/* What a file says about its coordinates. */
typedef struct coordinate_system {
    system_kind kind;
    int zone;             /* if it is known to be UTM */
    bool has_other_datum; /* than WGS 84, or one within metres of it */
    label name;
} coordinate_system;

/* From well-known text, as in a .prj file, or from a name such as EPSG:32611. */
coordinate_system coordinate_system_parse(const char *text);

#endif

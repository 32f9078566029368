#include "projection.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define RADIANS_PER_DEGREE 0.017453292519943295

/* ---- UTM ---- */

int utm_zone_parse(const char *text)
{
    static const char *const sides[] = {"N", "S", "north", "south", NULL};
    size_t digits = strspn(text, DIGITS);
    int number = digits == 0 || digits > 2 ? 0 : (int)strtol(text, NULL, 10);
    int side = text_find(sides, text + digits + strspn(text + digits, BLANKS));
    return side < 0 || number > 60 ? 0 : side % 2 ? -number : number;
}

int utm_zone_around(const double degrees[2])
{
    int number = (int)((remainder(degrees[0], 360) + 180) / 6) % 60 + 1;
    return degrees[1] < 0 ? -number : number;
}

label utm_zone_name(int zone)
{
    return label_format("%d%c", abs(zone), zone < 0 ? 'S' : 'N');
}

double utm_offset(int zone, double longitude)
{
    return remainder(longitude - (6 * abs(zone) - 183), 360);
}

/* Krueger's series (1912) in the third flattening n: the ellipsoid is mapped conformally to a
 * sphere, that by the transverse Mercator projection to (xi, eta), and four harmonics make the
 * central meridian true to length. */
void utm_project(int zone, double point[2])
{
    const double radius = 6378137, flattening = 1 / 298.257223563, scale = 0.9996;
    const double n = flattening / (2 - flattening), e = sqrt(flattening * (2 - flattening));
    const double rectifying_radius = radius / (1 + n) * (1 + n * n * (1.0 / 4 + n * n / 64));
    const double alpha[] = {n * (1.0 / 2 + n * (-2.0 / 3 + n * (5.0 / 16 + n * 41 / 180))),
                            n * n * (13.0 / 48 + n * (-3.0 / 5 + n * 557 / 1440)),
                            n * n * n * (61.0 / 240 - n * 103 / 140),
                            n * n * n * n * 49561 / 161280};
    double lambda = utm_offset(zone, point[0]) * RADIANS_PER_DEGREE;
    double phi = point[1] * RADIANS_PER_DEGREE;
    double tangent = sinh(asinh(tan(phi)) - e * atanh(e * sin(phi)));
    double xi = atan2(tangent, cos(lambda)), eta = asinh(sin(lambda) / hypot(tangent, cos(lambda)));
    double east = eta, north = xi;
    for (int j = 1; j <= LENGTH(alpha); ++j) {
        east += alpha[j - 1] * cos(2 * j * xi) * sinh(2 * j * eta);
        north += alpha[j - 1] * sin(2 * j * xi) * cosh(2 * j * eta);
    }
    point[0] = 500000 + scale * rectifying_radius * east;
    point[1] = (zone < 0 ? 1e7 : 0) + scale * rectifying_radius * north;
}

/* ---- What files say ---- */

/* EPSG's codes. Most geographic systems have one from 4000 to 4999. */
static void identify_code(long code, coordinate_system *system)
{
    static const struct {
        long base, first, last;
        int side;
    } zones[] = {{32600, 1, 60, 1},  {32700, 1, 60, -1},  {26900, 1, 23, 1},
                 {25800, 28, 38, 1}, {28300, 48, 58, -1}, {7800, 46, 59, -1}};
    static const long near_wgs84[] = {4326, 4979, 4269, 4258, 4283, 4167, 4617, 4674, 6318, 7844};
    bool is_near = false;
    for (int i = 0; i < LENGTH(near_wgs84); ++i)
        is_near |= code == near_wgs84[i];
    system->kind = is_near || (code >= 4000 && code < 5000) ? SYSTEM_GEOGRAPHIC : SYSTEM_PROJECTED;
    system->has_other_datum = system->kind == SYSTEM_GEOGRAPHIC && !is_near;
    system->name = label_format("EPSG:%ld", code);
    for (int i = 0; i < LENGTH(zones); ++i)
        if (code >= zones[i].base + zones[i].first && code <= zones[i].base + zones[i].last)
            system->zone = zones[i].side * (int)(code - zones[i].base);
}

/* The number after a parameter's name, which differs between the versions of well-known text. */
static double parameter(const char *text, const char *name, const char *newer_name)
{
    const char *at =
        text_search(text, name) ? text_search(text, name) : text_search(text, newer_name);
    at = at ? strchr(at, ',') : NULL;
    return at ? strtod(at + 1, NULL) : NAN;
}

/* A zone goes by many names, so it is known by its parameters. */
static int find_zone(const char *text)
{
    double number = (parameter(text, "central_meridian", "Longitude of natural origin") + 183) / 6;
    double northing = parameter(text, "false_northing", "False northing");
    bool is_utm =
        fabs(parameter(text, "scale_factor", "Scale factor at natural origin") - 0.9996) < 1e-9 &&
        parameter(text, "false_easting", "False easting") == 500000 &&
        (northing == 0 || northing == 1e7) && number >= 1 && number <= 60 &&
        number == floor(number);
    return is_utm ? (int)(northing > 0 ? -number : number) : 0;
}

/* The semi-major axis tells WGS 84 and the datums on GRS 80 from the older ones. */
static void identify_text(const char *text, system_kind kind, coordinate_system *system)
{
    const char *name = text + strcspn(text, "\"");
    name += *name != '\0';
    system->kind = kind;
    system->name = label_format("%.*s", (int)fmin((double)strcspn(name, "\""), 100), name);
    system->has_other_datum = !strstr(text, "6378137");
    system->zone = find_zone(text);
}

coordinate_system coordinate_system_parse(const char *text)
{
    coordinate_system system = {SYSTEM_UNSTATED, 0, false, {""}};
    const char *code = strrchr(text, ':') ? strrchr(text, ':') : strrchr(text, '/');
    text += strspn(text, BLANKS "\n");
    if (text_search(text, "PROJCS") || text_search(text, "PROJCRS") ||
        text_starts(text, "LOCAL_CS") || text_starts(text, "ENGCRS"))
        identify_text(text, SYSTEM_PROJECTED, &system);
    else if (text_search(text, "GEOGCS") || text_search(text, "GEOGCRS") ||
             text_starts(text, "GEODCRS"))
        identify_text(text, SYSTEM_GEOGRAPHIC, &system);
    else if (text_search(text, "CRS84") || text_search(text, "CRS83"))
        identify_code(4326, &system);
    else if (text_search(text, "EPSG") && code && isdigit((unsigned char)code[1]))
        identify_code(strtol(code + 1, NULL, 10), &system);
    return system;
}

/* [well]: a point, a vertical bore or a screen, run at a rate or at a pressure. */
#include "items.h"

#include <limits.h>
#include <string.h>

static bool read_screen(case_file *file, const entry *given, fflow_well *well)
{
    numbers points = {0};
    if (file->dim != 3)
        return FAIL(&file->why, given->where,
                    "'points' is a well's screen in a 3D case; in %dD, give 'at'", file->dim);
    if (!read_points(file, given, 2, INT_MAX, &points))
        return false;
    well->screen = (fflow_shape){points.values, points.rows, NULL, 0};
    memcpy(well->at, points.values, sizeof well->at);
    return true;
}

static bool read_place(case_file *file, const section *part, fflow_well *well)
{
    const layout in_3d = {{3, 2}, 1, 1, {"3 coordinates, or 2 for a vertical well"}};
    const entry *at = section_get(part, "at");
    numbers point = {0};
    if (!at)
        return read_screen(file, section_get(part, "points"), well);
    if (file->dim < 3)
        return read_point(file, at, well->at);
    if (!read_numbers(file, at, in_3d, &point))
        return false;
    memcpy(well->at, point.values, (size_t)point.width * sizeof *well->at);
    well->is_vertical = point.width == 2;
    return true;
}

/* With no thickness, a rate is for a unit length along each axis that the mesh lacks. */
static bool read_rate(case_file *file, const section *part, fflow_well *well)
{
    const entry *given = section_get(part, "rate");
    const bool has_thickness = section_get(ini_find(&file->text, SECTION_MESH, ""), "thickness");
    const dimension kind = {.metres = has_thickness ? 3 : file->dim, .seconds = -1};
    if (given && !read_number(file, &(entry){given->key, given->value, given->where, kind},
                              ANY_SIGN, &well->rate))
        return false;
    well->rate /= file->thickness;
    return read_schedule(file, section_get(part, "schedule"), (scale){kind, 1 / file->thickness, 0},
                         &well->schedule);
}

static bool read_control(case_file *file, const section *part, fflow_well *well)
{
    const entry *pressure = section_get(part, "pressure");
    if (!pressure)
        return read_rate(file, part, well);
    well->control = FFLOW_AT_PRESSURE;
    return read_number(file, pressure, ANY_SIGN, &well->pressure) &&
           read_schedule(file, section_get(part, "schedule"), (scale){pressure->kind, 1, 0},
                         &well->schedule);
}

bool read_well(case_file *file, const section *part, fflow_well *well)
{
    well->name = part->name;
    return read_place(file, part, well) && read_control(file, part, well) &&
           read_number(file, section_get(part, "radius"), POSITIVE, &well->radius) &&
           read_number(file, section_get(part, "skin"), ANY_SIGN, &well->skin) &&
           read_concentration(file, part, &well->concentration);
}

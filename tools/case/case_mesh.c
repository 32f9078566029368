/* [mesh]: the domain, which sets the case's dimension, and the sizes of its cells. */
#include "../maps/esri_grid.h"
#include "../maps/map_file.h"
#include "items.h"
#include "paths.h"
#include "quantities.h"
#include "shapes.h"

#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <string.h>

const char *group_name(const case_file *file, const char *name)
{
    int index = dictionary_find(&file->groups, name);
    return index < 0 ? name : file->group_names[index];
}

static bool read_mesh_file(case_file *file, const entry *given)
{
    const char *path = NULL;
    fflow_mesh *mesh;
    if (!read_path(file, given, &path) ||
        !file_load_mesh(file->ctx, path, given->where, &mesh, &file->why))
        return false;
    file->problem.mesh = mesh;
    file->dim = mesh->dim;
    file->group_names = POOL_NEW(&file->arrays, const char *, mesh->group_count);
    for (int i = 0; i < mesh->group_count; ++i) {
        const char *name = mesh->groups[i].name;
        file->group_names[dictionary_add(&file->groups,
                                         text_as_utf8(&file->arrays, name, strlen(name)))] = name;
    }
    return true;
}

static bool read_mesh_box(case_file *file, const entry *given, fflow_box *box)
{
    if (!read_box(file, given, box))
        return false;
    for (int i = 0; i < box->dim; ++i)
        if (box->lower[i] == box->upper[i])
            return FAIL(&file->why, given->where, "the box has no extent in %c", "xyz"[i]);
    file->dim = box->dim;
    return true;
}

static bool read_domain(case_file *file, const section *part, fflow_problem *problem)
{
    if (section_get(part, "file"))
        return read_mesh_file(file, section_get(part, "file"));
    if (section_get(part, "box"))
        return read_mesh_box(file, section_get(part, "box"), &problem->box);
    file->dim = 2;
    return read_plan_polygons(file, part, section_get(part, "outline"),
                              section_get(part, "outline_file"), &problem->outline);
}

fflow_box domain_extent(const fflow_problem *problem)
{
    const fflow_shape *outline = &problem->outline;
    if (!outline->points)
        return problem->mesh ? problem->mesh->extent : problem->box;
    fflow_box box = {2, {HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL}};
    for (int i = 0; i < 2 * outline->point_count; ++i) {
        box.lower[i % 2] = fmin(box.lower[i % 2], outline->points[i]);
        box.upper[i % 2] = fmax(box.upper[i % 2], outline->points[i]);
    }
    return box;
}

static bool read_zone(case_file *file, const entry *given)
{
    return !given || (file->utm_zone = utm_zone_parse(given->value)) != 0 ||
           FAIL(&file->why, given->where,
                "'%s' takes a zone from 1 to 60 and N or S for the hemisphere, as in 11N, not "
                "'%.60s'",
                given->key, given->value);
}

static bool read_thickness(case_file *file, const entry *given)
{
    file->thickness = 1;
    if (given && file->dim != 2)
        return FAIL(&file->why, given->where, "'%s' is for a 2D case, and this one is %dD",
                    given->key, file->dim);
    return read_number(file, given, POSITIVE, &file->thickness);
}

/* ---- Horizons ---- */

static bool has_only_numbers(const char *text)
{
    return !text[strspn(text, BLANKS "0123456789.,+-eE")];
}

/* Whether each item is a number, perhaps with a unit, and none has a file's extension. */
static bool has_only_levels(const char *text)
{
    for (const char *at = text; (at = strpbrk(at, "./_")) != NULL; ++at)
        if (*at != '.' || (isalpha((unsigned char)at[1]) && tolower((unsigned char)at[1]) != 'e'))
            return false;
    for (const char *at = text; at; at = strchr(at + 1, ','))
        if (!number_length(at + strspn(at, BLANKS ",")))
            return has_only_numbers(text);
    return true;
}

static bool read_grid_file(case_file *file, const entry *given, fflow_horizon *horizon)
{
    const char *path = NULL;
    char *text;
    if (!read_text_file(file, given, &path, &text))
        return false;
    bool is_read = esri_grid_parse(text, path, &file->arrays, horizon, &file->why);
    fflow_free(file->ctx, text);
    return is_read;
}

/* Levels alone are read like any other list of numbers. */
static bool name_levels(case_file *file, const entry *given, string_list *names)
{
    const layout wanted = {{1}, 2, INT_MAX, {"two or more grid files or levels, with commas"}};
    numbers levels = {0};
    if (!read_numbers(file, given, wanted, &levels))
        return false;
    *names = (string_list){POOL_NEW(&file->arrays, const char *, levels.rows), levels.rows};
    for (int i = 0; i < levels.rows; ++i) {
        label name = label_exact(levels.values[i]);
        names->items[i] = pool_string(&file->arrays, name.text);
    }
    return true;
}

/* Whether two items were typed as in "-1800,5". */
static bool may_be_one_level(const entry *given, const char *before, const char *after)
{
    label joined = label_format("%s,%s", before, after);
    return has_only_numbers(joined.text) && isdigit((unsigned char)*after) &&
           strstr(given->value, joined.text);
}

static bool name_horizons(case_file *file, const entry *given, string_list *names)
{
    if (has_only_levels(given->value))
        return name_levels(file, given, names);
    if (!read_comma_list(file, given, names))
        return false;
    for (int i = 1; i < names->count; ++i)
        if (may_be_one_level(given, names->items[i - 1], names->items[i]))
            return FAIL(&file->why, given->where,
                        "'%.40s,%.40s' is ambiguous; write a decimal point, or a blank after the "
                        "comma",
                        names->items[i - 1], names->items[i]);
    return names->count > 1 ||
           FAIL(&file->why, given->where,
                "'%s' takes two or more grid files or levels, with commas, not '%.60s'", given->key,
                given->value);
}

/* A grid may rise above the horizon before it, but a level that does so is a slip. */
static bool check_levels_descend(case_file *file, const entry *given)
{
    const fflow_horizon *above = NULL;
    for (int i = 0; i < file->problem.horizon_count; ++i) {
        const fflow_horizon *horizon = &file->problem.horizons[i];
        if (horizon->values)
            continue;
        if (above && horizon->level > above->level)
            return FAIL(&file->why, given->where,
                        "horizons are elevations from the top down, but %s is above %s",
                        horizon->name, above->name);
        above = horizon;
    }
    return true;
}

static bool read_horizons(case_file *file, const entry *given, fflow_problem *problem)
{
    string_list names;
    if (!given)
        return true;
    if (file->dim != 2)
        return FAIL(&file->why, given->where, "'%s' needs a 2D box or an outline, not a %dD box",
                    given->key, file->dim);
    if (!name_horizons(file, given, &names))
        return false;
    fflow_horizon *horizons = POOL_NEW(&file->arrays, fflow_horizon, names.count);
    for (int i = 0; i < names.count; ++i) {
        const entry item = {given->key, names.items[i], given->where, given->kind};
        horizons[i].name = item.value;
        if (has_only_levels(item.value) ? !read_number(file, &item, ANY_SIGN, &horizons[i].level)
                                        : !read_grid_file(file, &item, &horizons[i]))
            return false;
    }
    problem->horizons = horizons;
    problem->horizon_count = names.count;
    file->dim = 3;
    return check_levels_descend(file, given);
}

/* ---- Sizes ---- */

static layout size_layout(const case_file *file)
{
    if (file->dim == 1)
        return one_number;
    if (file->problem.horizons)
        return (layout){{1, 2, 3}, 1, 1, {"one number, two in plan, or one for each axis (3)"}};
    return (layout){
        {1, file->dim}, 1, 1, label_format("one number, or one for each axis (%d)", file->dim)};
}

/* One number is tried first, so that "0,5" is a half. */
static bool read_size(case_file *file, const entry *given, fflow_problem *problem)
{
    numbers list = {0};
    failure as_one;
    if (!given)
        return true;
    if (!numbers_parse(given, &one_number, &file->arrays, &list, &as_one) &&
        !read_numbers(file, given, size_layout(file), &list))
        return false;
    for (int i = 0; i < list.width; ++i) {
        if (!check_sign(file, given, list.values[i], POSITIVE))
            return false;
        *(list.width == 1 ? &problem->size : &problem->sizes[i]) = list.values[i];
    }
    return true;
}

bool read_mesh(case_file *file, const section *part, fflow_problem *problem)
{
    if (!part)
        return FAIL(&file->why, WHOLE(file->path), "the case has no [mesh] section");
    return read_number(file, section_get(part, "fault_size"), POSITIVE, &problem->fault_size) &&
           read_number(file, section_get(part, "tip_size"), POSITIVE, &problem->tip_size) &&
           read_zone(file, section_get(part, "utm_zone")) && read_domain(file, part, problem) &&
           read_horizons(file, section_get(part, "horizons"), problem) &&
           read_size(file, section_get(part, "size"), problem) &&
           read_thickness(file, section_get(part, "thickness"));
}

/* [rock]: where it is, a permeability in one of its four forms, a source, and its pores. */
#include "../maps/map_file.h"
#include "cell_table.h"
#include "items.h"
#include "paths.h"
#include "rock_grid.h"
#include "shapes.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Returns the text after a layer's number and its blanks, or NULL if there is no number. */
static const char *scan_layer(const char *text, long *layer)
{
    text += strspn(text, BLANKS);
    size_t digits = strspn(text, "0123456789");
    *layer = strtol(text, NULL, 10);
    return digits ? text + digits + strspn(text + digits, BLANKS) : NULL;
}

static bool parse_layer_range(const char *text, long *first, long *last)
{
    static const char en_dash[] = "\xE2\x80\x93";
    text = scan_layer(text, first);
    *last = *first;
    if (text && *text == '-')
        text = scan_layer(text + 1, last);
    else if (text && !strncmp(text, en_dash, strlen(en_dash)))
        text = scan_layer(text + strlen(en_dash), last);
    return text && !*text && *first <= *last;
}

static bool read_layers(case_file *file, const entry *given, fflow_rock *rock)
{
    int layer_count = file->problem.horizon_count - 1;
    long first, last;
    if (!given)
        return true;
    if (layer_count < 1)
        return FAIL(&file->why, given->where, "'%s' needs 'horizons' in [mesh]", given->key);
    if (!parse_layer_range(given->value, &first, &last))
        return FAIL(&file->why, given->where,
                    "'%s' takes a number, or a rising range such as 2-4, not '%.60s'", given->key,
                    given->value);
    if (first < 1 || last > layer_count)
        return FAIL(&file->why, given->where,
                    "'%s = %.60s' is outside the layers, which run from 1 to %d", given->key,
                    given->value, layer_count);
    rock->first_layer = (int)first;
    rock->last_layer = (int)last;
    return true;
}

static bool is_all_zeros(const numbers *list)
{
    for (int i = 0; i < list->width; ++i)
        if (list->values[i] != 0)
            return false;
    return list->width > 0;
}

static bool read_permeability(case_file *file, const entry *given, fflow_rock *rock)
{
    int dim = file->dim;
    layout wanted = {{1, dim, dim * dim}, 1, 1, {"one number"}};
    if (dim > 1)
        wanted.description = label_format("1, %d or %d numbers", dim, dim * dim);
    numbers list = {0};
    if (!read_numbers(file, given, wanted, &list))
        return false;
    file->has_rock_units |= list.has_unit;
    rock->is_inactive = is_all_zeros(&list);
    for (int i = 0; i < list.width && !rock->is_inactive; ++i) {
        int column = i % dim, row = list.width == dim ? i : i / dim;
        if (row == column && !check_sign(file, given, list.values[i], POSITIVE))
            return false;
        *(list.width == 1 ? &rock->permeability : &rock->permeability_tensor[row][column]) =
            list.values[i];
    }
    return true;
}

/* A unit may follow the file's name. */
static bool read_permeability_file(case_file *file, const entry *given, fflow_field *field)
{
    const char *path = NULL;
    char *text;
    if (!given)
        return true;
    entry named = *given;
    char *name = pool_string(&file->arrays, given->value);
    const double unit = unit_cut(name, given->kind);
    named.value = name;
    if (!read_text_file(file, &named, &path, &text))
        return false;
    bool is_grid = file_kind_of(path, (fflow_bytes){text, strlen(text)}) == FILE_GRID ||
                   (!file->problem.mesh && text_search(name, ".asc"));
    bool is_read =
        (is_grid ? rock_grid_read : cell_table_read)(file, &named, path, text, unit, field);
    file->has_rock_units |= unit > 0;
    fflow_free(file->ctx, text);
    return is_read;
}

/* To the library, 0 leaves an earlier rock's value, and DBL_MIN replaces it with 0. */
static bool read_pores(case_file *file, const section *part, fflow_rock *rock)
{
    const entry *dispersivity = section_get(part, "dispersivity"),
                *storage = section_get(part, "storage");
    const layout wanted = {{1, 2}, 1, 1, {"a length along the flow, and perhaps one across it"}};
    numbers lengths = {0};
    if (!read_numbers(file, dispersivity, wanted, &lengths) ||
        !read_number(file, storage, NOT_NEGATIVE, &rock->storage))
        return false;
    for (int i = 0; dispersivity && i < 2; ++i) {
        const double length = i < lengths.width ? lengths.values[i] : 0;
        if (!check_sign(file, dispersivity, length, NOT_NEGATIVE))
            return false;
        rock->dispersivity[i] = fmax(length, DBL_MIN);
    }
    rock->storage = storage ? fmax(rock->storage, DBL_MIN) : 0;
    return read_porosity(file, section_get(part, "porosity"), &rock->porosity);
}

bool read_rock(case_file *file, const section *part, fflow_rock *rock)
{
    const entry *permeability = section_get(part, "permeability");
    const entry *by_cell = section_get(part, "permeability_file");
    const entry *source = section_get(part, "source");
    if (*part->name && !permeability && !by_cell && !source && !section_get(part, "storage") &&
        !section_get(part, "porosity") && !section_get(part, "dispersivity")) {
        label title = section_title(part);
        return FAIL(&file->why, part->where,
                    "%s needs a value for permeability, source, storage, porosity or dispersivity",
                    title.text);
    }
    rock->name = *part->name ? group_name(file, part->name) : NULL;
    rock->sets_source = source != NULL;
    return read_box(file, section_get(part, "box"), &rock->box) &&
           read_layers(file, section_get(part, "layer"), rock) &&
           read_plan_polygons(file, part, section_get(part, "points"), section_get(part, "file"),
                              &rock->polygon) &&
           read_permeability(file, permeability, rock) &&
           read_permeability_file(file, by_cell, &rock->permeability_field) &&
           read_number(file, source, ANY_SIGN, &rock->source) && read_pores(file, part, rock);
}

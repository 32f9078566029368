/* [rock]: where it is, a permeability in one of its four forms, and a source. */
#include "columns.h"
#include "items.h"
#include "paths.h"
#include "shapes.h"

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

static bool parse_all_columns(case_file *file, fflow_bytes contents, const char *path,
                              fflow_table **table)
{
    columns found;
    if (columns_count(file->ctx, contents, &found) != FFLOW_OK)
        return FAIL_IN_FILE(&file->why, file->ctx, path);
    if (found.may_have_decimal_commas)
        return FAIL(&file->why, WHOLE(path),
                    "it is ambiguous whether the commas are decimal commas; write decimal points, "
                    "or add a header that names every column");
    return fflow_table_parse(file->ctx, contents, found.count, table) == FFLOW_OK ||
           FAIL_IN_FILE(&file->why, file->ctx, path);
}

static bool starts_with_row_numbers(const fflow_table *table)
{
    for (int row = 1; row < table->row_count; ++row)
        if (table->values[(size_t)row * (size_t)table->column_count] != table->values[0] + row)
            return false;
    return table->column_count > 1 && table->row_count > 1 &&
           (table->values[0] == 0 || table->values[0] == 1);
}

/* The cells as the file numbers them, before any was split into simplices. */
static int file_cell_count(const fflow_mesh *mesh)
{
    int last = 0;
    if (!mesh->parents)
        return mesh->cell_count;
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        last = mesh->parents[cell] > last ? mesh->parents[cell] : last;
    return last + 1;
}

static const double *rows_by_simplex(case_file *file, const fflow_table *table)
{
    const fflow_mesh *mesh = file->problem.mesh;
    const size_t width = (size_t)table->column_count, count = (size_t)mesh->cell_count;
    if (!mesh->parents)
        return table->values;
    double *rows = POOL_NEW(&file->arrays, double, (count * width));
    for (size_t cell = 0; cell < count; ++cell)
        memcpy(&rows[cell * width], &table->values[(size_t)mesh->parents[cell] * width],
               width * sizeof *rows);
    return rows;
}

static bool check_cell_table(case_file *file, const entry *given, const fflow_table *table)
{
    int width = table->column_count, cell_count = file_cell_count(file->problem.mesh);
    if (table->row_count != cell_count)
        return FAIL(&file->why, given->where, "%s has %d rows, but the mesh has %d cells",
                    given->value, table->row_count, cell_count);
    if (starts_with_row_numbers(table))
        return FAIL(&file->why, given->where,
                    "the first column of %s numbers the rows; leave only the permeability",
                    given->value);
    if (width != 1 && width != file->dim && width != file->dim * file->dim)
        return FAIL(&file->why, given->where,
                    "%s must have 1 column, %d for a diagonal or %d for a tensor", given->value,
                    file->dim, file->dim * file->dim);
    return true;
}

static bool read_cell_permeability(case_file *file, const entry *given, fflow_field *field)
{
    const char *path = NULL;
    fflow_bytes *contents;
    if (!given)
        return true;
    if (!file->problem.mesh)
        return FAIL(&file->why, given->where,
                    "'%s' lists the cells of a mesh file, but [mesh] is %s", given->key,
                    file->problem.box.dim ? "a box" : "an outline");
    if (!read_path(file, given, &path))
        return false;
    if (fflow_bytes_load(file->ctx, path, &contents) != FFLOW_OK)
        return FAIL_ON_DISK(&file->why, given->where, file->ctx);
    fflow_table *table;
    if (!parse_all_columns(file, *contents, path, &table))
        return false;
    fflow_free(file->ctx, contents);
    if (!check_cell_table(file, given, table))
        return false;
    field->values = rows_by_simplex(file, table);
    field->components = table->column_count;
    return true;
}

bool read_rock(case_file *file, const section *part, fflow_rock *rock)
{
    const entry *permeability = section_get(part, "permeability");
    const entry *by_cell = section_get(part, "permeability_file");
    const entry *source = section_get(part, "source");
    if (*part->name && !permeability && !by_cell && !source) {
        label title = section_title(part);
        return FAIL(&file->why, part->where, "%s needs a value for permeability or source",
                    title.text);
    }
    rock->name = *part->name ? part->name : NULL;
    rock->sets_source = source != NULL;
    return read_box(file, section_get(part, "box"), &rock->box) &&
           read_layers(file, section_get(part, "layer"), rock) &&
           read_plan_polygons(file, section_get(part, "points"), section_get(part, "file"),
                              &rock->polygon) &&
           read_permeability(file, permeability, rock) &&
           read_cell_permeability(file, by_cell, &rock->permeability_field) &&
           read_number(file, source, ANY_SIGN, &rock->source);
}

/* [rock]: a permeability in one of its four forms, and a source. */
#include "columns.h"
#include "items.h"

static bool read_permeability(case_file *file, const setting *given, fflow_rock *rock)
{
    int dim = file->dim;
    layout wanted = {{1, dim, dim * dim}, 1, 1, {"one number"}};
    if (dim > 1)
        wanted.description = label_format("1, %d or %d numbers", dim, dim * dim);
    numbers list = {0};
    if (!read_numbers(file, given, wanted, &list))
        return false;
    for (int i = 0; i < list.width; ++i) {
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

static bool check_cell_table(case_file *file, const setting *given, const fflow_table *table)
{
    int width = table->column_count, cell_count = file->problem.mesh->cell_count;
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

static bool read_cell_permeability(case_file *file, const setting *given, fflow_field *field)
{
    const char *path = NULL;
    fflow_bytes *contents;
    if (!given)
        return true;
    if (!file->problem.mesh)
        return FAIL(&file->why, given->where,
                    "'%s' lists the cells of a mesh file, but [mesh] is a box", given->key);
    if (!read_path(file, given, &path))
        return false;
    if (fflow_bytes_load(file->ctx, path, &contents) != FFLOW_OK)
        return FAIL_ON_DISK(&file->why, given->where, file->ctx);
    fflow_table *table;
    if (!parse_all_columns(file, *contents, path, &table))
        return false;
    fflow_free(file->ctx, contents);
    field->values = table->values;
    field->components = table->column_count;
    return check_cell_table(file, given, table);
}

bool read_rock(case_file *file, const section *part, fflow_rock *rock)
{
    const setting *permeability = section_get(part, "permeability");
    const setting *by_cell = section_get(part, "permeability_file");
    const setting *source = section_get(part, "source");
    if (*part->name && !permeability && !by_cell && !source) {
        label title = section_title(part);
        return FAIL(&file->why, part->where, "%s needs a value for permeability or source",
                    title.text);
    }
    rock->name = *part->name ? part->name : NULL;
    rock->sets_source = source != NULL;
    return read_box(file, section_get(part, "box"), &rock->box) &&
           read_permeability(file, permeability, rock) &&
           read_cell_permeability(file, by_cell, &rock->permeability_field) &&
           read_number(file, source, ANY_SIGN, &rock->source);
}

#include "cell_table.h"

#include "../util/frame.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef struct table {
    case_file *file;
    const entry *given;
    const char *path, *text;
    const fflow_sheet *sheet;
    int columns[FFLOW_MAX_DIM * FFLOW_MAX_DIM], count; /* of each component; -1 stands for zeros */
} table;

/* ---- Which columns ---- */

/* What a name may say of its direction. Pairs are the rows of a tensor in space. */
static const char *const directions[] = {"xx", "xy", "xz", "yx", "yy", "yz", "zx",
                                         "zy", "zz", "",   "h",  "v",  NULL};
enum {
    SCALAR = 9,
    HORIZONTAL,
    VERTICAL,
    DIRECTION_COUNT
};

/* The direction in a name such as "Permeability (mD)", k_x, PERMZ or K22, or -1 for another name.
 */
static int direction_of(const char *name)
{
    static const char *const stems[] = {
        "hydraulicconductivity", "conductivity", "permeability", "perm", "k", NULL};
    static const char *const units[] = {"md", "m2", "ms", "d", NULL};
    label plain = {""};
    size_t length = 0;
    for (; *name && !strchr("([", *name) && length < 40; ++name)
        if (isalnum((unsigned char)*name))
            plain.text[length++] = (char)tolower((unsigned char)*name);
    if (!strcmp(plain.text, "hk") || !strcmp(plain.text, "vk"))
        return *plain.text == 'h' ? HORIZONTAL : VERTICAL;
    const char *const *stem = stems;
    while (*stem && !text_starts(plain.text, *stem))
        ++stem;
    if (!*stem)
        return -1;
    char *rest = plain.text + strlen(*stem);
    size_t letters = strspn(rest, "xyzhv123");
    if (rest[letters] && text_find(units, rest + letters) < 0)
        return -1;
    rest[letters] = '\0';
    for (char *at = rest; *at; ++at)
        *at = (char)(isdigit((unsigned char)*at) ? 'x' + (*at - '1') : *at);
    if (letters == 1 && *rest >= 'x')
        rest[1] = *rest, rest[2] = '\0';
    return text_find(directions, rest);
}

/* The axes of space that have a diagonal entry: the mesh's own, or else the first there are. */
static bool choose_axes(const table *in, const int *by_direction, int *axes)
{
    bool has_own = true;
    int count = 0;
    for (int i = 0; i < in->file->dim; ++i) {
        axes[i] = *frame_axis_name(in->file->problem.mesh, i) - 'x';
        has_own = has_own && axes[i] >= 0 && by_direction[(size_t)4 * (size_t)axes[i]] >= 0;
    }
    for (int axis = 0; !has_own && axis < 3; ++axis)
        if (by_direction[(size_t)4 * (size_t)axis] >= 0)
            axes[count++] = axis;
    return has_own || count >= in->file->dim;
}

/* Entries across the diagonal are alike, so one of them is enough. */
static void take_tensor(table *in, const int *by_direction, const int *axes)
{
    const int dim = in->file->dim;
    bool is_diagonal = true;
    for (int i = 0; i < dim; ++i)
        for (int j = 0; j < dim; ++j) {
            int own = by_direction[3 * axes[i] + axes[j]],
                mirror = by_direction[3 * axes[j] + axes[i]];
            in->columns[i * dim + j] = own >= 0 ? own : mirror;
            is_diagonal &= i == j || in->columns[i * dim + j] < 0;
        }
    for (int i = 0; is_diagonal && i < dim; ++i)
        in->columns[i] = in->columns[i * dim + i];
    in->count = is_diagonal ? dim : dim * dim;
}

static bool choose_named(table *in, const int *by_direction, int named_count)
{
    const int dim = in->file->dim;
    int axes[3];
    if (named_count == 1) {
        for (int d = 0; d < DIRECTION_COUNT; ++d)
            in->columns[0] = by_direction[d] >= 0 ? by_direction[d] : in->columns[0];
        in->count = 1;
    } else if (named_count == 2 && by_direction[HORIZONTAL] >= 0 && by_direction[VERTICAL] >= 0) {
        for (in->count = 0; in->count < dim; ++in->count)
            in->columns[in->count] =
                by_direction[in->count + 1 < dim || dim == 1 ? HORIZONTAL : VERTICAL];
    } else if (by_direction[SCALAR] < 0 && choose_axes(in, by_direction, axes)) {
        take_tensor(in, by_direction, axes);
    }
    return in->count > 0 || FAIL(&in->file->why, WHOLE(in->path),
                                 "the header must name one permeability, or one for each of the %d "
                                 "axes, as kx, ky and kz do",
                                 dim);
}

static double value_at(const table *in, int row, int column)
{
    return in->sheet->values[(size_t)row * (size_t)in->sheet->column_count + (size_t)column];
}

static bool numbers_the_rows(const table *in, int column)
{
    const double first = value_at(in, 0, column);
    for (int row = 1; row < in->sheet->row_count; ++row)
        if (value_at(in, row, column) != first + row)
            return false;
    return in->sheet->row_count > 1 && (first == 0 || first == 1);
}

/* Whether all rows look like 1,5 or 1,5e-9, with no decimal point anywhere. */
static bool may_have_decimal_commas(const table *in)
{
    const char *rows = in->text;
    for (int line = 1; line < in->sheet->lines[0]; ++line)
        rows += strcspn(rows, "\n") + 1;
    return rows[strspn(rows, BLANKS DIGITS "\n+-")] == ',' && !strpbrk(rows, ".;\t");
}

/* With no name to go by, every column of numbers is a component. */
static bool choose_unnamed(table *in)
{
    const fflow_sheet *sheet = in->sheet;
    const int dim = in->file->dim, last_row = sheet->row_count - 1;
    int first = 0;
    while (first + 1 < sheet->column_count && is_nan(value_at(in, 0, first)) &&
           is_nan(value_at(in, last_row, first)))
        ++first;
    const int width = sheet->column_count - first;
    if (width > 1 && numbers_the_rows(in, first))
        return FAIL(&in->file->why, in->given->where,
                    "the first column of %s numbers the rows; add a header such as id,k",
                    in->given->value);
    if (width != 1 && width != dim && width != dim * dim)
        return FAIL(&in->file->why, in->given->where,
                    "%s must have 1 column, %d for a diagonal or %d for a tensor", in->given->value,
                    dim, dim * dim);
    for (in->count = 0; in->count < width; ++in->count) {
        const char *name = sheet->names[first + in->count];
        if (text_starts(name, "poro") || text_matches(name, "phi"))
            return FAIL(&in->file->why, WHOLE(in->path),
                        "the header has '%.40s', but no column named permeability, k or kx", name);
        in->columns[in->count] = first + in->count;
    }
    if (*sheet->names[first] && width > 1)
        warn_about(in->file->ctx, WHOLE(in->path),
                   "no column is named k, kx or the like, so all %d are read in their order",
                   width);
    return true;
}

static bool check_order(const table *in, int column)
{
    static const char *const ids[] = {"id", "cell", "cell_id", "element", "index", NULL};
    for (int row = 1; text_find(ids, in->sheet->names[column]) >= 0 && row < in->sheet->row_count;
         ++row)
        if (value_at(in, row, column) <= value_at(in, row - 1, column))
            return FAIL(&in->file->why, ((place){in->path, in->sheet->lines[row]}),
                        "the rows are not in the order of '%s'; sort them by it",
                        in->sheet->names[column]);
    return true;
}

static bool choose_columns(table *in)
{
    const fflow_sheet *sheet = in->sheet;
    const bool is_last_named = *sheet->names[sheet->column_count - 1] != '\0';
    int by_direction[DIRECTION_COUNT], named_count = 0;
    if (sheet->column_count > 1 && !is_last_named && may_have_decimal_commas(in))
        return FAIL(&in->file->why, WHOLE(in->path),
                    "it is ambiguous whether the commas are decimal commas; write decimal points, "
                    "or add a header that names every column");
    memset(by_direction, -1, sizeof by_direction);
    for (int c = 0; c < sheet->column_count; ++c) {
        int direction = direction_of(sheet->names[c]);
        if (!check_order(in, c))
            return false;
        if (direction >= 0 && by_direction[direction] >= 0)
            return FAIL(&in->file->why, WHOLE(in->path),
                        "the columns '%.40s' and '%.40s' say the same",
                        sheet->names[by_direction[direction]], sheet->names[c]);
        if (direction >= 0)
            by_direction[direction] = c, ++named_count;
    }
    return named_count > 0 && is_last_named ? choose_named(in, by_direction, named_count)
                                            : choose_unnamed(in);
}

/* ---- The values ---- */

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

static bool check_rows(const table *in)
{
    const fflow_sheet *sheet = in->sheet;
    const int cell_count = file_cell_count(in->file->problem.mesh);
    for (int row = 0; row < sheet->row_count; ++row)
        for (int i = 0; i < in->count; ++i)
            if (in->columns[i] >= 0 && is_nan(value_at(in, row, in->columns[i])))
                return FAIL(&in->file->why, ((place){in->path, sheet->lines[row]}),
                            "column %d is \"%.40s\", which is not a finite number",
                            in->columns[i] + 1,
                            sheet->texts[(size_t)row * (size_t)sheet->column_count +
                                         (size_t)in->columns[i]]);
    return sheet->row_count == cell_count ||
           FAIL(&in->file->why, in->given->where, "%s has %d rows, but the mesh has %d cells",
                in->given->value, sheet->row_count, cell_count);
}

/* A case with no units is in any consistent set, so a unit in the header converts nothing. */
static void question_unit(const table *in)
{
    const char *name = in->sheet->names[in->columns[0]], *unit = strpbrk(name, "([");
    dimension kind;
    double size;
    if (unit && unit_parse(unit + 1, strcspn(unit + 1, ")]"), &kind, &size) && size != 1)
        warn_about(
            in->file->ctx, in->given->where,
            "the column '%.40s' is not converted; for SI, write its unit after the file's name",
            name);
}

static void take_values(const table *in, double unit, fflow_field *field)
{
    const fflow_mesh *mesh = in->file->problem.mesh;
    double *values =
        POOL_NEW(&in->file->arrays, double, ((size_t)mesh->cell_count * (size_t)in->count));
    *field = (fflow_field){.values = values, .components = in->count};
    for (int cell = 0; cell < mesh->cell_count; ++cell)
        for (int i = 0; i < in->count; ++i, ++values)
            if (in->columns[i] >= 0)
                *values = (unit > 0 ? unit : 1) *
                          value_at(in, mesh->parents ? mesh->parents[cell] : cell, in->columns[i]);
    if (unit == 0)
        question_unit(in);
}

bool cell_table_read(case_file *file, const entry *given, const char *path, const char *text,
                     double unit, fflow_field *field)
{
    fflow_sheet *sheet;
    if (!file->problem.mesh)
        return FAIL(
            &file->why, given->where,
            "'%s' is no ESRI ASCII grid, so it lists the cells of a mesh file, but [mesh] is %s",
            given->value, file->problem.box.dim ? "a box" : "an outline");
    if (fflow_sheet_parse(file->ctx, (fflow_bytes){text, strlen(text)}, 0, NULL, &sheet) !=
        FFLOW_OK)
        return FAIL_IN_FILE(&file->why, file->ctx, path);
    table in = {file, given, path, text, sheet, {0}, 0};
    bool is_read = choose_columns(&in) && check_rows(&in);
    if (is_read)
        take_values(&in, unit, field);
    fflow_free(file->ctx, sheet);
    return is_read;
}

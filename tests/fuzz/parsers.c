/* libFuzzer targets for the file parsers. The program's name picks one. */
#define FAULTFLOW_STATIC
#include "src/io/io.h"

static void require(bool holds)
{
    if (!holds)
        abort();
}

static int discard(void *user, const void *data, size_t size)
{
    (void)user, (void)data, (void)size;
    return 0;
}

/* A mesh that is accepted must pass the checks made of a caller's arrays, and be writable. */
static void check_mesh(fflow_context *ctx, fflow_mesh *mesh)
{
    if (!mesh)
        return;
    require(fflowi_check_arrays(ctx, mesh) == FFLOW_OK && mesh->measure > 0);
    require(fflow_mesh_write(ctx, mesh, (fflow_sink){discard, NULL}) == FFLOW_OK);
    fflow_free(ctx, mesh);
}

static void fuzz_mesh(fflow_context *ctx, fflow_bytes file)
{
    fflow_mesh *mesh;
    fflow_mesh_parse(ctx, file, &mesh);
    check_mesh(ctx, mesh);
}

/* The input is the three files, joined by '@'. */
static void fuzz_triangle(fflow_context *ctx, fflow_bytes file)
{
    fflow_bytes parts[3];
    const char *at = file.data, *end = at + file.size;
    for (int i = 0; i < 3; ++i) {
        const char *joint = memchr(at, '@', (size_t)(end - at));
        parts[i] = (fflow_bytes){at, (size_t)((joint ? joint : end) - at)};
        at = joint ? joint + 1 : end;
    }
    fflow_mesh *mesh;
    fflow_mesh_parse_triangle(ctx, parts[0], parts[1], parts[2], &mesh);
    check_mesh(ctx, mesh);
}

static void fuzz_table(fflow_context *ctx, fflow_bytes file)
{
    for (int columns = 1; columns <= 3; ++columns) {
        fflow_table *table;
        fflow_table_parse(ctx, file, columns, &table);
        for (int i = 0; table && i < table->row_count * columns; ++i)
            require(fflowi_is_finite(table->values[i]));
        fflow_free(ctx, table);
    }
    fflow_sheet *sheet;
    fflow_sheet_parse(ctx, file, 0, NULL, &sheet);
    for (int i = 0; sheet && i < sheet->row_count * sheet->column_count; ++i)
        require(strlen(sheet->texts[i]) > 0 || !fflowi_is_finite(sheet->values[i]));
    fflow_free(ctx, sheet);
}

static void fuzz_shape(fflow_context *ctx, fflow_bytes file, fflow_shape_format format)
{
    for (int dim = 1; dim <= 3; ++dim) {
        fflow_shape *shape;
        if (fflow_shape_parse(ctx, file, format, dim, &shape) != FFLOW_OK)
            continue;
        int total = 0;
        for (int i = 0; i < shape->part_count; ++i)
            total += shape->part_sizes[i];
        require(total == shape->point_count && fflowi_are_coordinates(shape->points, total * dim));
        fflow_free(ctx, shape);
    }
}

static const struct target {
    const char *name;
    void (*parse)(fflow_context *ctx, fflow_bytes file); /* NULL for a shape */
    fflow_shape_format format;
} targets[] = {{"gmsh", .parse = fuzz_mesh},
               {"medit", .parse = fuzz_mesh}, /* the seeds make the difference */
               {"triangle", .parse = fuzz_triangle},
               {"table", .parse = fuzz_table},
               {"network", .format = FFLOW_SHAPE_CSV},
               {"stl", .format = FFLOW_SHAPE_STL},
               {"obj", .format = FFLOW_SHAPE_OBJ},
               {"tsurf", .format = FFLOW_SHAPE_TSURF}},
  *target;

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    const char *slash = strrchr(**argv, '/'), *name = slash ? slash + 1 : **argv;
    for (size_t i = 0; i < sizeof targets / sizeof *targets; ++i)
        target = strcmp(name, targets[i].name) == 0 ? &targets[i] : target;
    require(*argc > 0 && target);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fflow_context ctx = {0};
    if (target->parse)
        target->parse(&ctx, (fflow_bytes){data, size});
    else
        fuzz_shape(&ctx, (fflow_bytes){data, size}, target->format);
    require(ctx.bytes == 0 && ctx.peak_bytes < 100000 + 200 * size);
    require((ctx.error.status == FFLOW_OK) == (ctx.error.message[0] == '\0'));
    return 0;
}

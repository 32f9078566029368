/* libFuzzer targets for the file parsers. -DTARGET=fuzz_NAME picks one. */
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

static void fuzz_gmsh(fflow_context *ctx, fflow_bytes file)
{
    fflow_mesh *mesh;
    fflow_mesh_parse(ctx, file, &mesh);
    check_mesh(ctx, mesh);
}

/* The same call; the seeds make the difference. */
#define fuzz_medit fuzz_gmsh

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

#define fuzz_network(ctx, file) fuzz_shape(ctx, file, FFLOW_SHAPE_CSV)
#define fuzz_stl(ctx, file) fuzz_shape(ctx, file, FFLOW_SHAPE_STL)
#define fuzz_obj(ctx, file) fuzz_shape(ctx, file, FFLOW_SHAPE_OBJ)
#define fuzz_tsurf(ctx, file) fuzz_shape(ctx, file, FFLOW_SHAPE_TSURF)

#ifndef TARGET
#define TARGET fuzz_gmsh
#endif

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fflow_context ctx = {0};
    TARGET(&ctx, ((fflow_bytes){data, size}));
    require(ctx.bytes == 0 && ctx.peak_bytes < 100000 + 200 * size);
    require((ctx.error.status == FFLOW_OK) == (ctx.error.message[0] == '\0'));
    return 0;
}

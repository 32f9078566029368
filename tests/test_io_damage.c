/* Every sample, cut and corrupted at every byte, and read with each allocation failing in turn. */
#include "test_io.h"

typedef enum format {
    MESH,
    NODES,
    ELEMENTS,
    EDGES,
    TABLE,
    NETWORK,
    STL,
    OBJ,
    TSURF
} format;

static const struct {
    const char *path;
    format format;
} samples[] = {{DATA "square.node", NODES},
               {DATA "square.ele", ELEMENTS},
               {DATA "square.edge", EDGES},
               {DATA "square.mesh", MESH},
               {DATA "square_22.msh", MESH},
               {DATA "square_22_binary.msh", MESH},
               {DATA "square_22_parametric.msh", MESH},
               {DATA "square_41.msh", MESH},
               {DATA "square_41_binary.msh", MESH},
               {DATA "square_41_big_endian.msh", MESH},
               {DATA "square_41_second_order.msh", MESH},
               {DATA "square_41_partitioned.msh", MESH},
               {DATA "blocks_22.msh", MESH},
               {DATA "blocks_41.msh", MESH},
               {DATA "points.csv", TABLE},
               {DATA "network.csv", NETWORK},
               {DATA "traces.csv", NETWORK},
               {DATA "sheet.ts", TSURF},
               {DATA "sheet.stl", STL},
               {DATA "sheet_binary.stl", STL},
               {DATA "sheet.obj", OBJ}};

static fflow_context file_ctx;
static fflow_bytes *files[COUNT(samples)];
static unsigned long digest; /* of the last result */

static int absorb(void *user, const void *data, size_t size)
{
    (void)user;
    for (size_t i = 0; i < size; ++i)
        digest = digest * 31 + ((const unsigned char *)data)[i];
    return 0;
}

static fflow_status read_mesh(format kind, fflow_bytes file)
{
    fflow_mesh *mesh;
    fflow_status status = kind == MESH
                              ? fflow_mesh_parse(&ctx, file, &mesh)
                              : fflow_mesh_parse_triangle(&ctx, kind == NODES ? file : *files[0],
                                                          kind == ELEMENTS ? file : *files[1],
                                                          kind == EDGES ? file : *files[2], &mesh);
    if (mesh)
        status = fflow_mesh_write(&ctx, mesh, (fflow_sink){absorb, NULL});
    fflow_free(&ctx, mesh);
    return status;
}

static fflow_status read_other(format kind, fflow_bytes file)
{
    fflow_table *table = NULL;
    fflow_shape *shape = NULL;
    fflow_shape_format shape_format = kind == STL     ? FFLOW_SHAPE_STL
                                      : kind == OBJ   ? FFLOW_SHAPE_OBJ
                                      : kind == TSURF ? FFLOW_SHAPE_TSURF
                                                      : FFLOW_SHAPE_CSV;
    fflow_status status = kind == TABLE ? fflow_table_parse(&ctx, file, 2, &table)
                                        : fflow_shape_parse(&ctx, file, shape_format,
                                                            kind == NETWORK ? 2 : 3, &shape);
    if (shape)
        absorb(NULL, shape->points, (size_t)shape->point_count * 2 * sizeof(double));
    fflow_free(&ctx, table);
    fflow_free(&ctx, shape);
    return status;
}

/* Reads a copy of exactly `size` bytes, so that a sanitizer sees any step past its end. */
static fflow_status read_sample(int s, size_t size, size_t place, int change)
{
    unsigned char *copy = malloc(size + !size);
    memcpy(copy, files[s]->data, size);
    if (place < size)
        copy[place] ^= (unsigned char)change;
    digest = 0;
    last_warning[0] = '\0';
    fflow_status status = (samples[s].format < TABLE ? read_mesh : read_other)(
        samples[s].format, (fflow_bytes){copy, size});
    free(copy);
    CHECK(ctx.bytes == 0 && ctx.error.status == status &&
          (status == FFLOW_OK || ctx.error.message[0]));
    return status;
}

/* CSV and OBJ have neither counts nor an end, so only they cannot show a cut. */
static void no_cut_file_passes_for_whole(void)
{
    for (int s = 0; s < COUNT(samples); ++s) {
        format kind = samples[s].format;
        CHECK(read_sample(s, files[s]->size, 0, 0) == FFLOW_OK);
        unsigned long whole = digest;
        for (size_t size = kind == EDGES; size < files[s]->size; ++size)
            if (read_sample(s, size, 0, 0) == FFLOW_OK && kind != TABLE && kind != NETWORK &&
                kind != OBJ && !CHECK(digest == whole || strstr(last_warning, "no End")))
                printf("    %s cut to %d bytes\n", samples[s].path, (int)size);
    }
}

static void survives_a_change_of_any_byte(void)
{
    static const int changes[] = {0x01, 0x08, 0x10, 0x80, 0xFF};
    for (int s = 0; s < COUNT(samples); ++s)
        for (size_t place = 0; place < files[s]->size; ++place)
            for (int c = 0; c < COUNT(changes); ++c)
                read_sample(s, files[s]->size, place, changes[c]);
    CHECK(ctx.peak_bytes < 100000);
}

static int allocations_left, live_blocks;

static void *failing_resize(void *user, void *block, size_t old_size, size_t new_size)
{
    (void)user, (void)old_size;
    if (new_size == 0) {
        --live_blocks;
        free(block);
        return NULL;
    }
    if (allocations_left-- == 0)
        return NULL;
    live_blocks += !block;
    return realloc(block, new_size);
}

static fflow_status load_sample(int s)
{
    fflow_mesh *mesh = NULL;
    fflow_shape *shape = NULL;
    fflow_status status =
        samples[s].format < TABLE
            ? fflow_mesh_load(&ctx, samples[s].path, &mesh)
            : fflow_shape_load(&ctx, samples[s].path, samples[s].format == NETWORK ? 2 : 3, &shape);
    fflow_free(&ctx, mesh);
    fflow_free(&ctx, shape);
    return status;
}

static void each_allocation_may_fail(void)
{
    ctx.resize = failing_resize;
    for (int run = 0; run < 2 * COUNT(samples); ++run) {
        int s = run / 2, is_on_disk = run % 2 && samples[s].format != TABLE, failing = 0;
        do {
            allocations_left = failing++;
            fflow_status status =
                is_on_disk ? load_sample(s) : read_sample(s, files[s]->size, 0, 0);
            CHECK(status == (allocations_left < 0 ? FFLOW_OUT_OF_MEMORY : FFLOW_OK) &&
                  live_blocks == 0);
        } while (allocations_left < 0);
    }
}

int main(void)
{
    for (int s = 0; s < COUNT(samples); ++s)
        if (fflow_bytes_load(&file_ctx, samples[s].path, &files[s]) != FFLOW_OK)
            return puts(file_ctx.error.message), 1;
    RUN_AFRESH(no_cut_file_passes_for_whole);
    RUN_AFRESH(survives_a_change_of_any_byte);
    RUN_AFRESH(each_allocation_may_fail);
    fflow_free_all(&file_ctx);
    return CHECK_EXIT_STATUS;
}

/* A build without readers and writers keeps their calls, and says which switch each needs. */
#define FAULTFLOW_MINIMAL
#define FAULTFLOW_STATIC
#include "src/io/io.h"

#include "test_io.h"

#define CHECK_ABSENT(call, name) CHECK_REFUSED(call, FFLOW_UNSUPPORTED, "FAULTFLOW_WITH_" name)

static const fflow_bytes file = {"1,2\n", 4};

static void mesh_readers_name_their_switch(void)
{
    fflow_mesh old_mesh, *meshes[] = {&old_mesh, &old_mesh, &old_mesh};
    fflow_bytes old_bytes, *bytes = &old_bytes;
    CHECK_ABSENT(fflow_mesh_parse(&ctx, file, &meshes[0]), "READERS");
    CHECK_ABSENT(fflow_mesh_parse_triangle(&ctx, file, file, file, &meshes[1]), "READERS");
    CHECK_ABSENT(fflow_mesh_load(&ctx, DATA "square.mesh", &meshes[2]), "READERS");
    CHECK_ABSENT(fflow_bytes_load(&ctx, DATA "square.mesh", &bytes), "READERS");
    CHECK(!meshes[0] && !meshes[1] && !meshes[2] && !bytes);
}

static void shape_readers_name_their_switch(void)
{
    fflow_shape old_shape, *shapes[] = {&old_shape, &old_shape};
    fflow_table old_table, *table = &old_table;
    char old_text, *text = &old_text;
    CHECK_ABSENT(fflow_shape_parse(&ctx, file, FFLOW_SHAPE_CSV, 2, &shapes[0]), "SHAPE_READERS");
    CHECK_ABSENT(fflow_shape_load(&ctx, DATA "sheet.ts", 3, &shapes[1]), "SHAPE_READERS");
    CHECK_ABSENT(fflow_table_parse(&ctx, file, 2, &table), "SHAPE_READERS");
    CHECK_ABSENT(fflow_text_parse(&ctx, file, &text), "SHAPE_READERS");
    CHECK(!shapes[0] && !shapes[1] && !table && !text);
}

static void writers_name_their_switch(void)
{
    fflow_sink sink = {0};
    const char *path = DATA "no such folder/out";
    CHECK_ABSENT(fflow_mesh_write(&ctx, NULL, sink), "WRITERS");
    CHECK_ABSENT(fflow_solution_write(&ctx, NULL, sink), "WRITERS");
    CHECK_ABSENT(fflow_csr_write(&ctx, NULL, sink), "WRITERS");
    CHECK_ABSENT(fflow_bytes_save(&ctx, file, path), "WRITERS");
    CHECK_ABSENT(fflow_mesh_save(&ctx, NULL, path), "WRITERS");
    CHECK_ABSENT(fflow_solution_save(&ctx, NULL, path), "WRITERS");
    CHECK_ABSENT(fflow_csr_save(&ctx, NULL, path), "WRITERS");
}

int main(void)
{
    RUN_AFRESH(mesh_readers_name_their_switch);
    RUN_AFRESH(shape_readers_name_their_switch);
    RUN_AFRESH(writers_name_their_switch);
    return CHECK_EXIT_STATUS;
}

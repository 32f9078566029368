/* What the writers write, and what saving leaves on disk. */
#include "test_io.h"

static char output[8192];
static size_t output_size;

static int collect(void *user, const void *data, size_t size)
{
    if (user || output_size + size >= sizeof output)
        return 1;
    memcpy(output + output_size, data, size);
    output[output_size += size] = '\0';
    return 0;
}

static fflow_sink empty_sink(void)
{
    output_size = 0;
    return (fflow_sink){collect, NULL};
}

static const char *scratch_path(const char *name)
{
    static char path[1024];
    snprintf(path, sizeof path, "%s/%s", getenv("BUILD") ? getenv("BUILD") : "build", name);
    return path;
}

/* Two triangles in the plane y = 5, the second clockwise. */
static const double vertices[] = {0, 0, 1.0 / 3, 0, 1.0 / 3, 1, 0, 1};
static const int cells[] = {0, 1, 2, 0, 3, 2}, second[] = {1}, diagonal[] = {2, 0}, side[] = {0, 3};
static const fflow_group groups[] = {
    {.name = "say \"shale\"", .kind = FFLOW_CELLS, .members = second, .count = 1},
    {.name = "also", .tag = 1, .kind = FFLOW_CELLS, .members = second, .count = 1},
    {.name = "fault", .tag = 1, .kind = FFLOW_FACES, .members = diagonal, .count = 1},
    {.name = "clash", .tag = 1, .kind = FFLOW_FACES, .members = side, .count = 1},
    {.tag = 3, .kind = FFLOW_FACES, .members = side, .count = 1},
    {.tag = -4, .kind = FFLOW_FACES, .members = side, .count = 1}};
static const fflow_mesh square = {.dim = 2,
                                  .vertices = vertices,
                                  .vertex_count = 4,
                                  .cells = cells,
                                  .cell_count = 2,
                                  .groups = groups,
                                  .group_count = COUNT(groups),
                                  .origin = {0, 5, 0},
                                  .axes = {{1, 0, 0}, {0, 0, 1}}};

static void a_written_mesh_reads_back(void)
{
    fflow_mesh *mesh;
    REQUIRE_OK(&ctx, fflow_mesh_write(&ctx, &square, empty_sink()));
    CHECK(ctx.bytes == 0);
    REQUIRE_OK(&ctx, fflow_mesh_parse(&ctx, bytes_of(output), &mesh));
    CHECK(mesh->cell_count == 2 && mesh->group_count == COUNT(groups) && mesh->origin[1] == 5);
    CHECK(same_bytes(mesh->vertices, vertices, sizeof vertices) &&
          !memcmp(mesh->cells, cells, sizeof cells));
    CHECK(group_of(mesh, FFLOW_CELLS, "say 'shale'", 0).count == 1);
    CHECK(group_of(mesh, FFLOW_CELLS, "also", 0).tag == 1);
    CHECK(group_of(mesh, FFLOW_FACES, "clash", 0).tag > 3);
    CHECK(group_of(mesh, FFLOW_FACES, NULL, 3).count == 1 &&
          group_of(mesh, FFLOW_FACES, "-4", 0).count == 1);
    fflow_group fault = group_of(mesh, FFLOW_FACES, "fault", 0);
    CHECK(fault.count == 1 && !memcmp(fault.members, diagonal, sizeof diagonal));
}

static void writes_matrix_market(void)
{
    int starts[] = {0, 2, 2}, columns[] = {0, 2};
    double values[] = {0.1, -2};
    fflow_csr matrix = {2, 3, starts, columns, values};
    REQUIRE_OK(&ctx, fflow_csr_write(&ctx, &matrix, empty_sink()));
    CHECK(!strcmp(
        output,
        "%%MatrixMarket matrix coordinate real general\n2 3 2\n1 1 0.10000000000000001\n1 3 -2\n"));
    CHECK_REFUSED(fflow_csr_write(&ctx, &matrix, (fflow_sink){collect, &matrix}), FFLOW_IO_FAILED,
                  "written");
}

static int vtu_array_is(const char *name, const void *expected, unsigned long long size)
{
    const char *alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const char *at = strstr(output, name);
    unsigned char bytes[256];
    unsigned bits = 0, bit_count = 0, count = 0;
    for (at = at ? strchr(at, '\n') + 1 : "="; strchr(alphabet, *at) && count < sizeof bytes;
         ++at) {
        bits = bits << 6 | (unsigned)(strchr(alphabet, *at) - alphabet);
        if ((bit_count += 6) >= 8)
            bytes[count++] = (unsigned char)(bits >> (bit_count -= 8));
    }
    return count == 8 + size && !memcmp(bytes, &size, 8) &&
           !memcmp(bytes + 8, expected, (size_t)size);
}

static void a_vtu_file_keeps_the_jump(void)
{
    /* The cells share vertex 0 but are apart at vertex 2. */
    const int nodes[] = {0, 1, 2, 0, 3, 4}, rocks[] = {-1, 0}, turned[] = {0, 1, 2, 3, 0, 4};
    const double corners[] = {1, 5, 6, 3, 7, 8}, means[] = {4, 6}, velocities[] = {1, 2, 3, 4};
    const double pressures[] = {2, 5, 6, 7, 8}, in_space[] = {1, 0, 2, 3, 0, 4};
    const double points[] = {0, 5, 0, 1.0 / 3, 5, 0, 1.0 / 3, 5, 1, 0, 5, 1, 1.0 / 3, 5, 1};
    fflow_solution solution = {.mesh = &square,
                               .corner_pressures = corners,
                               .cell_pressures = means,
                               .cell_velocities = velocities,
                               .cell_rocks = rocks,
                               .corner_nodes = nodes,
                               .node_count = 5};
    REQUIRE_OK(&ctx, fflow_solution_write(&ctx, &solution, empty_sink()));
    CHECK(vtu_array_is("Name=\"Points\" type=\"Float64\"", points, sizeof points));
    CHECK(vtu_array_is("Name=\"pressure\"", pressures, sizeof pressures));
    CHECK(vtu_array_is("Name=\"velocity\"", in_space, sizeof in_space));
    CHECK(vtu_array_is("Name=\"connectivity\"", turned, sizeof turned));
    CHECK(vtu_array_is("Name=\"rock\"", rocks, sizeof rocks));
    CHECK(!strstr(output, "\"error\""));
    solution.cell_errors = means;
    REQUIRE_OK(&ctx, fflow_solution_write(&ctx, &solution, empty_sink()));
    CHECK(vtu_array_is("Name=\"error\"", means, sizeof means));
    REQUIRE_OK(&ctx, fflow_solution_save(&ctx, &solution, scratch_path("square.vtu")));
}

static void a_failed_save_keeps_the_old_file(void)
{
    const char *path = scratch_path("saved.msh");
    fflow_mesh broken = {.dim = 7}, *mesh;
    fflow_bytes *file;
    REQUIRE_OK(&ctx, fflow_bytes_save(&ctx, bytes_of(""), path));
    REQUIRE_OK(&ctx, fflow_bytes_load(&ctx, path, &file));
    CHECK(file->size == 0);
    REQUIRE_OK(&ctx, fflow_mesh_save(&ctx, &square, path));
    CHECK_REFUSED(fflow_mesh_save(&ctx, &broken, path), FFLOW_BAD_INPUT, "saved.msh");
    REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, path, &mesh));
    CHECK(mesh->cell_count == 2);
    CHECK_REFUSED(fflow_mesh_save(&ctx, &square, scratch_path("absent/a.msh")), FFLOW_IO_FAILED,
                  "cannot create");
    CHECK_REFUSED(fflow_mesh_save(&ctx, &square, scratch_path("tests")), FFLOW_IO_FAILED,
                  "cannot replace");
}

static void finds_triangle_files_in_any_letter_case(void)
{
    fflow_mesh *mesh;
    REQUIRE_OK(&ctx, fflow_bytes_save(&ctx, bytes_of("3 2\n1 0 0\n2 1 0\n3 0 1\n"),
                                      scratch_path("cased.NODE")));
    REQUIRE_OK(&ctx, fflow_bytes_save(&ctx, bytes_of("1 3\n1 1 2 3\n"), scratch_path("cased.Ele")));
    REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, scratch_path("cased.NODE"), &mesh));
    CHECK(mesh->measure == 0.5);
}

int main(void)
{
    RUN_AFRESH(a_written_mesh_reads_back);
    RUN_AFRESH(writes_matrix_market);
    RUN_AFRESH(a_vtu_file_keeps_the_jump);
    RUN_AFRESH(a_failed_save_keeps_the_old_file);
    RUN_AFRESH(finds_triangle_files_in_any_letter_case);
    return CHECK_EXIT_STATUS;
}

/* Mesh files as they are found in use. */
#include "test_io.h"

#define FORMAT_2 "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
#define FORMAT_4 "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
#define NODES(rows) "$Nodes\n" rows "\n$EndNodes\n"
#define ELEMENTS(rows) "$Elements\n" rows "\n$EndElements\n"
#define CORNERS NODES("4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0")
#define HALVES ELEMENTS("2\n1 2 0 1 2 3\n2 2 0 1 4 3")
#define TRIANGLE_4 NODES("1 3 1 3\n2 1 0 3\n1\n2\n3\n0 0 0\n1 0 0\n0 1 0")

static fflow_mesh *mesh;

static fflow_status parse(const char *text)
{
    return fflow_mesh_parse(&ctx, bytes_of(text), &mesh);
}

static fflow_status parse_triangle(const char *nodes, const char *elements, const char *faces)
{
    return fflow_mesh_parse_triangle(&ctx, bytes_of(nodes), bytes_of(elements), bytes_of(faces),
                                     &mesh);
}

/* The samples' fault runs from (1, 1) down to (0, 0). */
static void check_square(void)
{
    fflow_group fault = group_of(mesh, FFLOW_FACES, NULL, 7);
    CHECK(mesh->dim == 2 && fault.interior_count == 2);
    CHECK_NEAR(mesh->measure, 1, 1e-12);
    CHECK_NEAR(group_of(mesh, FFLOW_CELLS, NULL, 2).measure, 0.5, 1e-12);
    for (ptrdiff_t i = 0; i < fault.count; ++i)
        CHECK(mesh->vertices[2 * (size_t)fault.members[2 * i]] >
              mesh->vertices[2 * (size_t)fault.members[2 * i + 1]]);
}

static void every_gmsh_variant_gives_the_same_square(void)
{
    static const char *const paths[] = {DATA "square_22.msh",
                                        DATA "square_22_binary.msh",
                                        DATA "square_22_parametric.msh",
                                        DATA "square_41.msh",
                                        DATA "square_41_binary.msh",
                                        DATA "square_41_big_endian.msh",
                                        DATA "square_41_second_order.msh",
                                        DATA "square_41_partitioned.msh"};
    for (int i = 0; i < COUNT(paths); ++i) {
        REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, paths[i], &mesh));
        check_square();
        CHECK(mesh->group_count == 4 && ctx.warning_count == 0);
        CHECK(group_of(mesh, FFLOW_CELLS, "rock", 0).count == mesh->cell_count);
        CHECK(group_of(mesh, FFLOW_FACES, "left", 0).boundary_count == 1);
        CHECK(group_of(mesh, FFLOW_FACES, "main fault", 0).tag == 7);
    }
}

static void reads_sparse_tags_and_odd_sections(void)
{
    REQUIRE_OK(&ctx,
               parse("\xEF\xBB\xBF$Comments\r\n$Nodes\r\n$EndComments\r\n$MeshFormat\r\n2 0 "
                     "8\r\n$EndMeshFormat\r\n" NODES(
                         "2\n900000000000 0 0 0\n7 1 0 0") "$Odd\n$EndOdd\n" NODES("3\n5 1 1 0\n7 "
                                                                                   "1 0 0\n6 0 1 0")
                         ELEMENTS("0") ELEMENTS("1\n8 2 0 900000000000 7 5")
                             ELEMENTS("1\n3 2 0 900000000000 6 5")));
    CHECK(mesh->cell_count == 2 && mesh->measure == 1 && mesh->group_count == 0);
    CHECK(ctx.peak_bytes < 20000);
    REQUIRE_OK(&ctx, parse(FORMAT_4 TRIANGLE_4 ELEMENTS("2 1 1 1\n1 1 1 0\n2 1 2 1\n1 1 2 3")));
    CHECK(mesh->measure == 0.5);
}

static void tags_entities_that_come_after_the_elements(void)
{
    REQUIRE_OK(&ctx, parse(FORMAT_4 TRIANGLE_4 ELEMENTS(
                         "1 1 1 1\n2 1 2 1\n1 1 2 3") "$Entities\n0 0 1 0\n1 0 0 0 1 1 0 2 5 -5 "
                                                      "0\n$EndEntities\n"));
    CHECK(mesh->group_count == 1 && group_of(mesh, FFLOW_CELLS, NULL, 5).count == 1);
}

static void counts_copies_once_and_keeps_the_order(void)
{
    REQUIRE_OK(&ctx, parse(FORMAT_2 CORNERS ELEMENTS("6\n1 2 1 1 1 4 3\n2 2 1 1 1 2 3\n3 2 1 2 3 1 "
                                                     "4\n4 1 1 1 1 3\n5 1 1 1 3 1\n6 1 1 9 2 4")));
    CHECK(mesh->cell_count == 2 && mesh->cells[1] == 3 && mesh->cells[4] == 1);
    fflow_group copied = group_of(mesh, FFLOW_CELLS, NULL, 2);
    CHECK(copied.members && copied.members[0] == 0);
    CHECK(group_of(mesh, FFLOW_FACES, NULL, 1).count == 1);
    fflow_group loose = group_of(mesh, FFLOW_FACES, NULL, 9);
    CHECK(loose.count == 1 && loose.interior_count + loose.boundary_count == 0);
}

static void merges_the_copies_in_a_converted_file(void)
{
    REQUIRE_OK(
        &ctx, parse(FORMAT_4
                    "$Entities\n0 0 1 0\n1 0 0 0 1 1 0 2 5 6 0\n$EndEntities\n" TRIANGLE_4 ELEMENTS(
                        "1 2 1 2\n2 1 2 2\n1 1 2 3\n2 1 2 3")));
    CHECK(mesh->cell_count == 1 && group_of(mesh, FFLOW_CELLS, NULL, 6).count == 1);
}

static void keeps_empty_groups_and_warns(void)
{
    REQUIRE_OK(&ctx, parse(FORMAT_2
                           "$PhysicalNames\n1\n1 3 \"left\"\n$EndPhysicalNames\n" CORNERS HALVES));
    CHECK(group_of(mesh, FFLOW_FACES, "left", 0).count == 0);
    CHECK_CONTAINS(last_warning, "Mesh.SaveAll");
}

static void solves_flat_meshes_in_their_plane(void)
{
    REQUIRE_OK(&ctx, parse(FORMAT_2 NODES("4\n1 0 5 0\n2 49 5 0\n3 49 5 3\n4 0 5 3") HALVES));
    CHECK(mesh->vertices[4] == 49 && mesh->vertices[5] == 3 && mesh->origin[1] == 5);
    CHECK(mesh->axes[0][0] == 1 && mesh->axes[1][2] == 1);
    REQUIRE_OK(&ctx, parse(FORMAT_2 NODES("4\n1 1e-17 0 0\n2 0 2 0\n3 0 2 3\n4 0 0 3") HALVES));
    CHECK(mesh->vertices[4] == 2 && mesh->vertices[5] == 3);
    REQUIRE_OK(&ctx, parse(FORMAT_2 NODES("4\n1 0 0 1\n2 3 0 5\n3 3 1 5\n4 0 1 1") HALVES));
    CHECK_NEAR(mesh->measure, 5, 1e-14);
    CHECK_NEAR(mesh->origin[2] + mesh->vertices[4] * mesh->axes[0][2] +
                   mesh->vertices[5] * mesh->axes[1][2],
               5, 1e-14);
}

static void reads_lines_in_space_with_points_as_faces(void)
{
    REQUIRE_OK(&ctx, parse(FORMAT_2 NODES("3\n1 0 0 0\n2 0 3 4\n3 0 6 8")
                               ELEMENTS("3\n1 15 1 4 2\n2 1 0 1 2\n3 1 0 2 3")));
    CHECK(mesh->dim == 1 && group_of(mesh, FFLOW_FACES, NULL, 4).interior_count == 1);
    CHECK_NEAR(mesh->measure, 10, 1e-14);
}

static void refuses_gmsh_files_by_their_cause(void)
{
    static const struct {
        const char *text;
        fflow_status status;
        const char *words;
    } cases[] = {
        {"", FFLOW_BAD_INPUT, "empty"},
        {"Point(1) = {0, 0, 0};", FFLOW_BAD_INPUT, "not a Gmsh mesh"},
        {"$MeshFormat\n4 0 8\n$EndMeshFormat\n", FFLOW_UNSUPPORTED, "-format msh41"},
        {"$NOD\n0\n$ENDNOD\n", FFLOW_UNSUPPORTED, "MSH 1.0"},
        {FORMAT_2 NODES("400000000\n1 0 0 0"), FFLOW_BAD_INPUT, "count 400000000"},
        {FORMAT_2 NODES("2\n1 0 0 0\n1 1 0 0"), FFLOW_BAD_INPUT, "node 1 is given twice"},
        {FORMAT_2 NODES("1\n1 1e999 0 0"), FFLOW_BAD_INPUT, "not a usable position"},
        {FORMAT_2 NODES("1\n1 0,5 0 0"), FFLOW_BAD_INPUT, "\"0,5\""},
        {FORMAT_2 CORNERS ELEMENTS("1\n1 95 0 1 2 3"), FFLOW_UNSUPPORTED, "type 95"},
        {FORMAT_2 CORNERS ELEMENTS("2\n1 1 1 1 1 2\n2 1 1 1 3 4"), FFLOW_UNSUPPORTED,
         "Physical Surface"},
        {FORMAT_2 NODES("4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0.001") HALVES, FFLOW_UNSUPPORTED,
         "non-planar"},
        {FORMAT_2 CORNERS ELEMENTS("1\n1 2 4 1 1 1 2 1 2 3"), FFLOW_UNSUPPORTED, "one piece"},
        {FORMAT_4 "$Entities\n0 0 0 1\n1 0 0 0 1 1 1 0 0\n$EndEntities\n" TRIANGLE_4 ELEMENTS(
             "1 1 1 1\n2 1 2 1\n1 1 2 3"),
         FFLOW_BAD_INPUT, "Physical Volume"},
        {FORMAT_2 CORNERS ELEMENTS("1\n1 2 0 1 2 5"), FFLOW_BAD_INPUT, "node 5"},
    };
    for (int i = 0; i < COUNT(cases); ++i)
        CHECK_REFUSED(parse(cases[i].text), cases[i].status, cases[i].words);
    CHECK(ctx.error.line == 13 && !mesh && ctx.bytes == 0);
    CHECK_REFUSED(fflow_mesh_load(&ctx, DATA "piece_41.msh", &mesh), FFLOW_UNSUPPORTED,
                  "piece_41.msh: the file is one piece");
}

static void obeys_the_limits(void)
{
    const char *text = FORMAT_2 CORNERS HALVES;
    ctx.limits = (fflow_limits){.cells = 2, .file_bytes = strlen(text), .line_bytes = 14};
    REQUIRE_OK(&ctx, parse(text));
    ctx.limits.cells = 1;
    CHECK_REFUSED(parse(text), FFLOW_OVER_LIMIT, "1 cells");
    ctx.limits.line_bytes = 13;
    CHECK_REFUSED(parse(text), FFLOW_OVER_LIMIT, "13 bytes");
    ctx.limits.file_bytes = 50;
    CHECK_REFUSED(parse(text), FFLOW_OVER_LIMIT, "50 bytes");
    CHECK_REFUSED(fflow_mesh_load(&ctx, DATA "square.mesh", &mesh), FFLOW_OVER_LIMIT, "50 bytes");
}

static void reads_triangle_by_any_of_its_files(void)
{
    static const char *const paths[] = {DATA "square.node", DATA "square.ele", DATA "square.edge"};
    for (int i = 0; i < COUNT(paths); ++i) {
        REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, paths[i], &mesh));
        check_square();
        CHECK(mesh->group_count == 4 && group_of(mesh, FFLOW_CELLS, "12.5", 0).count == 1);
    }
}

static void reads_tetgen(void)
{
    const char *nodes = "4 3 1 0\n1 0 0 0 .5\n2 1 0 0 .5\n3 0 1 0 .5\n4 0 0 6 .5 # top\n";
    REQUIRE_OK(&ctx, parse_triangle(nodes, "1 4 0\n1 1 2 3 4\n", "1 1\n1 1 2 3 -1 1 -1\n"));
    CHECK(mesh->measure == 1 && group_of(mesh, FFLOW_FACES, NULL, -1).boundary_count == 1);
    REQUIRE_OK(&ctx,
               parse_triangle(nodes, "1 10 0\n1 1 2 3 4 5 6 7 8 9 10\n", "1 1\n1 1 2 3 5 6 7 9\n"));
    CHECK(group_of(mesh, FFLOW_FACES, NULL, 9).count == 1);
    CHECK_REFUSED(parse_triangle(nodes, "1 4 0\n1 0 1 2 3\n", ""), FFLOW_BAD_INPUT,
                  "elements:2: an element refers to node 0");
    CHECK_REFUSED(parse_triangle(nodes, "1 4 0\n1 1 2 3 4\n", "1 1\n1 1 2 3\n"), FFLOW_BAD_INPUT,
                  "calls for 5");
    CHECK_REFUSED(parse_triangle(nodes, "1 4 0\n1 1 2 3 4\n2 1 2 3 4\n", ""), FFLOW_BAD_INPUT,
                  "more rows");
    CHECK_REFUSED(parse_triangle(nodes, "1 8 0\n1 1 2 3 4 1 2 3 4\n", ""), FFLOW_UNSUPPORTED,
                  "8 nodes");
}

#define MEDIT                                                                                      \
    "MeshVersionFormatted 1\nDimension 2\nVertices 3\n0 0 0\n1 0 0\n0 1 0\nTriangles 1\n1 2 3 1"

static void reads_medit(void)
{
    REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, DATA "square.mesh", &mesh));
    check_square();
    CHECK(ctx.warning_count == 0);
    REQUIRE_OK(&ctx, parse(MEDIT "\n"));
    CHECK_CONTAINS(last_warning, "no End");
    CHECK_REFUSED(parse(MEDIT), FFLOW_BAD_INPUT, "line break");
    CHECK_REFUSED(parse(MEDIT "\n1 2 3 1\nEnd"), FFLOW_BAD_INPUT, "a keyword");
    CHECK_REFUSED(parse(MEDIT "\nHexahedraQ3 0\nEnd"), FFLOW_UNSUPPORTED, "order above 2");
}

static void names_the_file_that_cannot_be_read(void)
{
    CHECK_REFUSED(fflow_mesh_load(&ctx, DATA "absent.msh", &mesh), FFLOW_IO_FAILED,
                  "absent.msh: cannot open");
    CHECK_REFUSED(fflow_mesh_load(&ctx, DATA "absent.ELE", &mesh), FFLOW_IO_FAILED, "absent.node");
    CHECK_REFUSED(fflow_mesh_load(&ctx, "tests", &mesh), FFLOW_IO_FAILED, "tests: cannot");
    CHECK(ctx.bytes == 0);
}

int main(void)
{
    RUN_AFRESH(every_gmsh_variant_gives_the_same_square);
    RUN_AFRESH(reads_sparse_tags_and_odd_sections);
    RUN_AFRESH(tags_entities_that_come_after_the_elements);
    RUN_AFRESH(counts_copies_once_and_keeps_the_order);
    RUN_AFRESH(merges_the_copies_in_a_converted_file);
    RUN_AFRESH(keeps_empty_groups_and_warns);
    RUN_AFRESH(solves_flat_meshes_in_their_plane);
    RUN_AFRESH(reads_lines_in_space_with_points_as_faces);
    RUN_AFRESH(refuses_gmsh_files_by_their_cause);
    RUN_AFRESH(obeys_the_limits);
    RUN_AFRESH(reads_triangle_by_any_of_its_files);
    RUN_AFRESH(reads_tetgen);
    RUN_AFRESH(reads_medit);
    RUN_AFRESH(names_the_file_that_cannot_be_read);
    return CHECK_EXIT_STATUS;
}

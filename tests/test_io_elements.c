/* Quadrilaterals, prisms, hexahedra and pyramids, split as they are read. */
#include "test_io.h"

#include <stdarg.h>

static fflow_mesh *mesh;
static char text[8192];

static void append(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + strlen(text), sizeof text - strlen(text), format, arguments);
    va_end(arguments);
}

/* A Medit section of elements whose corners are letters, with 'a' for the first point. */
typedef struct section {
    const char *keyword, *elements;
    int tag;
} section;

/* Reads the sections with point order[i] as the file's vertex i. */
static fflow_status parse(const double (*points)[3], const int *order, int count,
                          const section *sections)
{
    int numbers[26];
    text[0] = '\0';
    append("MeshVersionFormatted 2\nDimension 3\nVertices %d\n", count);
    for (int i = 0; i < count; ++i) {
        const double *x = points[order[i]];
        numbers[order[i]] = i + 1;
        append("%.17g %.17g %.17g 0\n", x[0], x[1], x[2]);
    }
    for (const section *s = sections; s->keyword; ++s) {
        append("%s %d\n", s->keyword,
               (int)((strlen(s->elements) + 1) / (strcspn(s->elements, " ") + 1)));
        for (const char *at = s->elements; *at; ++at) {
            if (*at != ' ')
                append("%d ", numbers[*at - 'a']);
            if (at[1] == ' ' || at[1] == '\0')
                append("%d\n", s->tag);
        }
    }
    append("End\n");
    fflow_free(&ctx, mesh);
    return fflow_mesh_parse(&ctx, bytes_of(text), &mesh);
}

static void start_order(int *order, int count)
{
    mesh = NULL;
    for (int i = 0; i < count; ++i)
        order[i] = i;
}

/* Steps to the next permutation, and returns whether there is one. */
static int next_order(int *order, int count)
{
    int i = count - 2, j = count - 1;
    while (i >= 0 && order[i] > order[i + 1])
        --i;
    if (i < 0)
        return 0;
    while (order[j] < order[i])
        --j;
    for (int end = count - 1; i < j; ++i, j = end--) {
        int kept = order[i];
        order[i] = order[j];
        order[j] = kept;
    }
    return 1;
}

/* The unit cube is a to h. Pyramids on its sides have the tips i to n. */
static const double cube[][3] = {{0, 0, 0},    {1, 0, 0},   {1, 1, 0},   {0, 1, 0},    {0, 0, 1},
                                 {1, 0, 1},    {1, 1, 1},   {0, 1, 1},   {.5, .5, -1}, {.5, .5, 2},
                                 {.5, -1, .5}, {2, .5, .5}, {.5, 2, .5}, {-1, .5, .5}};

/* A face that both of its cells have is one that they split alike. */
static int has_faces(int tag, int interior_count, int boundary_count)
{
    fflow_group faces = group_of(mesh, FFLOW_FACES, NULL, tag);
    return faces.interior_count == interior_count && faces.boundary_count == boundary_count &&
           faces.count == interior_count + boundary_count;
}

static int has_measure(int tag, double measure)
{
    return fabs(group_of(mesh, FFLOW_CELLS, NULL, tag).measure - measure) < 1e-14;
}

static void a_hexahedron_fits_its_faces_in_every_numbering(void)
{
    static const section sections[] = {{"Hexahedra", "abcdefgh", 1},
                                       {"Quadrilaterals", "abcd efgh abfe bcgf cdhg daeh", 2},
                                       {NULL, NULL, 0}};
    int order[8], wrong_count = 0;
    start_order(order, 8);
    do {
        REQUIRE_OK(&ctx, parse(cube, order, 8, sections));
        wrong_count += mesh->cell_count != 6 || !has_measure(1, 1) || !has_faces(2, 0, 12);
    } while (next_order(order, 8));
    CHECK(wrong_count == 0 && ctx.warning_count == 0);
}

/* A prism and a pyramid are also written as collapsed hexahedra, as structured codes do. */
static void prisms_and_pyramids_fit_their_faces_in_every_numbering(void)
{
    static const double prism[][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0},
                                      {0, 0, 1}, {1, 0, 1}, {0, 1, 1}};
    static const struct {
        section cell;
        const char *faces;
        int point_count, piece_count;
        double volume;
    } cases[] = {{{"Prisms", "abcdef", 1}, "abcc deff abed bcfe cadf", 6, 3, 0.5},
                 {{"Hexahedra", "abccdeff", 1}, "abcc deff abed bcfe cadf", 6, 3, 0.5},
                 {{"Pyramids", "abedc", 1}, "abed abcc becc edcc dacc", 5, 2, 1. / 3},
                 {{"Prisms", "abcdec", 1}, "abed abcc becc edcc dacc", 5, 2, 1. / 3},
                 {{"Hexahedra", "abedcccc", 1}, "abed abcc becc edcc dacc", 5, 2, 1. / 3},
                 {{"Prisms", "abcdbc", 1}, "abcc dbcc abdd acdd", 4, 1, 1. / 6}};
    for (int i = 0; i < COUNT(cases); ++i) {
        section sections[] = {
            cases[i].cell, {"Quadrilaterals", cases[i].faces, 2}, {NULL, NULL, 0}};
        int order[6], count = cases[i].point_count, wrong_count = 0;
        start_order(order, count);
        do {
            REQUIRE_OK(&ctx, parse(prism, order, count, sections));
            wrong_count += mesh->cell_count != cases[i].piece_count ||
                           !has_measure(1, cases[i].volume) || !has_faces(2, 0, 2 * count - 4);
        } while (next_order(order, count));
        CHECK(wrong_count == 0);
    }
}

/* The cube with a prism on top, pyramids on four sides, and a tetrahedron on the prism's end. */
static void mixed_cells_conform_in_any_numbering(void)
{
    double points[15][3] = {{0}};
    memcpy(points, cube, sizeof cube);
    memcpy(points[9], (double[]){0, 0, 2}, sizeof *points);
    memcpy(points[10], (double[]){0, 1, 2}, sizeof *points);
    memcpy(points[14], (double[]){0, -1, 1}, sizeof *points);
    static const section sections[] = {{"Pyramids", "abcdi bcgfl cdhgm daehn", 1},
                                       {"Hexahedra", "abcdefgh", 2},
                                       {"Tetrahedra", "efjo", 3},
                                       {"Pentahedra", "efjhgk", 4},
                                       {"Quadrilaterals", "abcd efgh bcgf cdhg daeh", 5},
                                       {"Triangles", "efj", 5},
                                       {"Quadrilaterals", "abfe fgkj ehkj", 6},
                                       {NULL, NULL, 0}};
    static const int parents[] = {0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4, 4, 4, 4, 5, 6, 6, 6};
    int order[15], wrong_count = 0;
    start_order(order, 15);
    unsigned long long seed = 1;
    for (int run = 0; run < 3000; ++run) {
        for (int i = 14; i > 0; --i) {
            seed = seed * 6364136223846793005u + 1442695040888963407u;
            int j = (int)(seed >> 33) % (i + 1), kept = order[i];
            order[i] = order[j];
            order[j] = kept;
        }
        REQUIRE_OK(&ctx, parse((const double(*)[3])points, order, 15, sections));
        wrong_count += !has_measure(1, 4. / 3) || !has_measure(2, 1) || !has_measure(3, 1. / 6) ||
                       !has_measure(4, 0.5) || !has_faces(5, 11, 0) || !has_faces(6, 0, 6) ||
                       mesh->cell_count != COUNT(parents) ||
                       !same_bytes(mesh->parents, parents, sizeof parents);
    }
    CHECK(wrong_count == 0);
}

static void a_quadrilateral_uses_its_inner_diagonal(void)
{
    static const double dart[][3] = {{0, 0, 0}, {2, 0, 0}, {0.5, 0.5, 0}, {0, 2, 0}},
                        straight[][3] = {{0, 0, 0}, {0, 0, 3}, {0.1, 0, 2.7}, {1, 0, 0}};
    static const section once[] = {{"Quadrilaterals", "abcd", 1}, {NULL, NULL, 0}},
                         crossed[] = {{"Quadrilaterals", "abdc", 1}, {NULL, NULL, 0}};
    int order[4];
    start_order(order, 4);
    do {
        REQUIRE_OK(&ctx, parse(dart, order, 4, once));
        CHECK(mesh->cell_count == 2 && has_measure(1, 1));
        REQUIRE_OK(&ctx, parse(straight, order, 4, once));
        CHECK(mesh->cell_count == 2 && has_measure(1, 1.5));
        CHECK_REFUSED(parse(cube, order, 4, crossed), FFLOW_BAD_INPUT, "folded");
    } while (next_order(order, 4));
}

static void a_cell_that_is_pinched_out_keeps_its_number(void)
{
    static const section pinched[] = {{"Hexahedra", "abcdabcd abcdefgh", 1}, {NULL, NULL, 0}},
                         plain[] = {{"Tetrahedra", "abce", 1},
                                    {"Quadrilaterals", "abce", 2},
                                    {NULL, NULL, 0}};
    int order[8];
    start_order(order, 8);
    REQUIRE_OK(&ctx, parse(cube, order, 8, pinched));
    CHECK(mesh->cell_count == 6 && mesh->parents[0] == 1 && mesh->parents[5] == 1);
    REQUIRE_OK(&ctx, parse(cube, order, 8, plain));
    CHECK(mesh->cell_count == 1 && mesh->parents == NULL);
}

/* Gmsh's exports of blocks.geo. The 2.2 files list the hexahedron and the prisms twice. */
static void every_gmsh_variant_gives_the_same_blocks(void)
{
    static const char *const paths[] = {DATA "blocks_22.msh", DATA "blocks_22_binary.msh",
                                        DATA "blocks_41.msh", DATA "blocks_41_second_order.msh"};
    for (int i = 0; i < COUNT(paths); ++i) {
        REQUIRE_OK(&ctx, fflow_mesh_load(&ctx, paths[i], &mesh));
        CHECK(has_measure(1, 1) && has_measure(2, 1) && has_measure(3, 1) && has_measure(4, 2));
        CHECK(has_faces(5, 2, 0) && has_faces(6, 0, 4) && ctx.warning_count == 0);
        /* A hexahedron, two prisms and a pyramid make 14 simplices. */
        CHECK(mesh->parents[mesh->cell_count - 1] + 1 == mesh->cell_count - 10);
    }
}

/* Two squares in series, with a permeability for each triangle: 1, 1, 3 and 3. */
static void the_simplices_are_the_given_cells(void)
{
    static const double points[][3] = {{0, 0, 0}, {1, 0, 0}, {2, 0, 0},
                                       {0, 1, 0}, {1, 1, 0}, {2, 1, 0}};
    static const section sections[] = {{"Quadrilaterals", "abed bcfe", 1}, {NULL, NULL, 0}};
    int order[6];
    start_order(order, 6);
    REQUIRE_OK(&ctx, parse(points, order, 6, sections));
    fflow_rock rock = {.permeability_field = {.values = (double[]){1, 1, 3, 3}}};
    fflow_boundary sides[] = {{.name = "xmin", .value = 1}, {.name = "xmax"}};
    fflow_problem problem = {
        .mesh = mesh, .rocks = &rock, .rock_count = 1, .boundaries = sides, .boundary_count = 2};
    for (int is_refined = 0; is_refined < 2; ++is_refined) {
        fflow_solution *solution;
        problem.size = is_refined * 0.3;
        REQUIRE_OK(&ctx, fflow_solve(&ctx, &problem, &solution));
        CHECK_NEAR(solution->boundaries[1].outflow, 0.75, 1e-7);
    }
    fflow_mesh *made;
    REQUIRE_OK(&ctx, fflow_mesh_refine(&ctx, mesh, (unsigned char[]){0, 0, 0, 1}, &made));
    int child_counts[4] = {0};
    for (int cell = 0; cell < made->cell_count; ++cell)
        ++child_counts[made->parents[cell]];
    CHECK(same_bytes(child_counts, (int[]){1, 1, 2, 2}, sizeof child_counts));
    REQUIRE_OK(&ctx, fflow_mesh_create(&ctx, mesh, &made));
    CHECK(made->cell_count == 4 && made->parents == NULL);
}

int main(void)
{
    RUN_AFRESH(a_hexahedron_fits_its_faces_in_every_numbering);
    RUN_AFRESH(prisms_and_pyramids_fit_their_faces_in_every_numbering);
    RUN_AFRESH(mixed_cells_conform_in_any_numbering);
    RUN_AFRESH(a_quadrilateral_uses_its_inner_diagonal);
    RUN_AFRESH(a_cell_that_is_pinched_out_keeps_its_number);
    RUN_AFRESH(every_gmsh_variant_gives_the_same_blocks);
    RUN_AFRESH(the_simplices_are_the_given_cells);
    return CHECK_EXIT_STATUS;
}

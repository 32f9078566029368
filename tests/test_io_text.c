/* Text, tables, fault networks and surfaces, as people and their programs write them. */
#include "test_io.h"

static fflow_table *table;
static fflow_shape *shape;

static fflow_status parse_table(const char *text, int column_count)
{
    return fflow_table_parse(&ctx, bytes_of(text), column_count, &table);
}

static fflow_status parse_network(const char *text, int dim)
{
    return fflow_shape_parse(&ctx, bytes_of(text), FFLOW_SHAPE_CSV, dim, &shape);
}

static fflow_status parse_obj(const char *text, int dim)
{
    return fflow_shape_parse(&ctx, bytes_of(text), FFLOW_SHAPE_OBJ, dim, &shape);
}

static fflow_status parse_tsurf(const char *text, int dim)
{
    return fflow_shape_parse(&ctx, bytes_of(text), FFLOW_SHAPE_TSURF, dim, &shape);
}

#define LITERAL(text)                                                                              \
    {                                                                                              \
        text, sizeof(text) - 1                                                                     \
    }

static void decodes_text(void)
{
    static const fflow_bytes forms[] = {LITERAL("k\xC3\xA9\n\xF0\x9F\x8C\x8D\n"),
                                        LITERAL("\xEF\xBB\xBFk\xC3\xA9\r\n\xF0\x9F\x8C\x8D\r\x1A"),
                                        LITERAL("\xFF\xFEk\0\xE9\0\r\0\n\0\x3C\xD8\x0D\xDF\n\0"),
                                        LITERAL("\xFE\xFF\0k\0\xE9\0\n\xD8\x3C\xDF\x0D\0\n"),
                                        LITERAL("k\0\xE9\0\n\0\x3C\xD8\x0D\xDF\n\0")};
    char *text;
    for (int i = 0; i < COUNT(forms); ++i) {
        REQUIRE_OK(&ctx, fflow_text_parse(&ctx, forms[i], &text));
        CHECK(strcmp(text, (const char *)forms[0].data) == 0 && ctx.warning_count == 0);
    }
    REQUIRE_OK(&ctx, fflow_text_parse(&ctx, bytes_of("\ngr\xE8s"), &text));
    CHECK(strcmp(text, "\ngr\xC3\xA8s") == 0);
    CHECK_CONTAINS(last_warning, "line 2 is not UTF-8");
    CHECK_REFUSED(fflow_text_parse(&ctx, (fflow_bytes)LITERAL("abc\0"), &text), FFLOW_BAD_INPUT,
                  "zero byte");
    REQUIRE_OK(&ctx, fflow_text_parse(&ctx, (fflow_bytes){NULL, 0}, &text));
    CHECK(text[0] == '\0');
}

static void every_form_of_a_table_gives_the_same_numbers(void)
{
    static const char *const forms[] = {"0.5,-1\n20,0.25",
                                        "\xEF\xBB\xBFX, Y\r\n0.5, -1\r\n\r\n,,\r\n2e1, .25,\r\n",
                                        "Probes\n\nx;y\n0,5;-1\n20;0,25\n",
                                        "sep=;\nx;y\nm;m\n0.5;-1\n20;0.25\n",
                                        "\"x\",\"y\"\n\"0,5\",\"-1\"\n\"20\",\"0,25\"\n",
                                        "x\ty\n0,5\t-1\n20\t0,25\n",
                                        "# by hand\n  0.5   -1 # first\n20\t0.25\n",
                                        "0.5,\t-1\n20,\t0.25\n",
                                        "0.5,-1,7,\"a, b\"\n20,0.25\n",
                                        "0.5,-1,a\tb;c\n20,0.25\n",
                                        "Grid points\n0.5 -1 7\n20 0.25 7\n",
                                        "```csv\n0.5,-1\n20,0.25\n```\n",
                                        "id,x,y\n1,0.5,-1\n2,20,0.25\n",
                                        ",east,north\n0,0.5,-1\n1,20,0.25\n",
                                        "well A,0.5,-1\nwell B,20,0.25\n",
                                        "0.5\xC2\xA0,\xE2\x88\x92\x31\n20,0.25\n",
                                        "Survey of 12 wells\n0.5 -1\n20 0.25\n",
                                        "2024 survey\nx,y\n0.5,-1\n20,0.25\n",
                                        "Wells, 2024\nx,y\n0.5,-1\n20,0.25\n",
                                        "y,id,x\n-1,1,0.5\n0.25,2,20\n",
                                        "name,x,y\nA|B,0.5,-1\nC,20,0.25\n",
                                        "A;B,0.5,-1\nC,20,0.25\n",
                                        "name x y\nA|B 0.5 -1\nC 20 0.25\n",
                                        "Map of x and y\nlat,lon\n-1,0.5\n0.25,20\n",
                                        "name,x,y\nWell # 1,0.5,-1\nWell 2,20,0.25 # deep\n",
                                        "# id x y\n1 0.5 -1\n2 20 0.25\n",
                                        "well,ycoord,xcoord\n1,-1,0.5\n2,0.25,20\n",
                                        "Northing (m) Easting (m)\n-1 0.5\n0.25 20\n",
                                        "velocity_x,year,lat,lon\n3,1999,-1,0.5\n3,1999,0.25,20\n"};
    static const double expected[] = {0.5, -1, 20, 0.25};
    for (int i = 0; i < COUNT(forms); ++i)
        if (!CHECK(parse_table(forms[i], 2) == FFLOW_OK && table->row_count == 2 &&
                   same_bytes(table->values, expected, sizeof expected)))
            printf("    form %d: %s\n", i, ctx.error.message);
}

typedef struct refusal {
    const char *text;
    int size, line;
    const char *words;
} refusal;

static void check_refusals(fflow_status (*parse)(const char *, int), const refusal *cases,
                           int count)
{
    for (int i = 0; i < count; ++i) {
        CHECK_REFUSED(parse(cases[i].text, cases[i].size), FFLOW_BAD_INPUT, cases[i].words);
        CHECK_NEAR(ctx.error.line, cases[i].line, 0);
    }
}

static void refuses_tables_that_are_wrong_or_ambiguous(void)
{
    static const refusal cases[] = {{"x,y\n", 2, 0, "no rows"},
                                    {"1,2\n3\n", 2, 2, "needs 2"},
                                    {"0.5,O.3\n1,2\n", 2, 1, "\"O.3\""},
                                    {"O.5,0.3\n1,2\n", 2, 1, "\"O.5\""},
                                    {"1,2\n3,,4\n", 2, 2, "column 2"},
                                    {"nan,nan\n1,2\n", 2, 1, "\"nan\""},
                                    {"1,2\n#N/A,3\n", 2, 2, "#N/A"},
                                    {"1\t2\n1,234\t5\n", 2, 2, "thousands"},
                                    {"1.234;5\n", 2, 1, "thousands"},
                                    {"0,5;1\n1.234;5\n", 2, 2, "another decimal mark"},
                                    {"1.234,5;1\n", 2, 1, "1.234,5"},
                                    {"0,5 0,25\n", 2, 1, "\"5 0\""},
                                    {"0,5\n1\n", 1, 1, "decimal marks"},

                                    {"0,5,0,25\n", 2, 1, "decimal marks"},
                                    {"x,y\n0,5,1\n", 2, 2, "decimal marks"},
                                    {"n/a,1,2\n3,4,5\n", 2, 1, "\"n/a\""},
                                    {"name,x,y\nnorth,,7\nW2,1,2\n", 2, 2, "column 2"}};
    check_refusals(parse_table, cases, COUNT(cases));
}

static void every_form_of_a_network_gives_the_same_faults(void)
{
    static const char *const forms[] = {
        "0,0.5,1,0.5\n0.5,0,0.5,1\n",
        "FID,START_X,START_Y,END_X,END_Y\n9,0,0.5,1,0.5\n4,0.5,0,0.5,1\n",
        "1 0 0.5 1 0.5\n2 0.5 0 0.5 1\n",
        "0,0,1,1\n0,0,0.5,1,0.5\n1,0.5,0,0.5,1\n",
        "F1;0;0,5;1;0,5\nF2;0,5;0;0,5;1\n",
        "x,y,x,y\n0,0.5,1,0.5\n0.5,0,0.5,1\n",
        "x,y,xend,yend\n0,0.5,1,0.5\n0.5,0,0.5,1\n",
        "id,x,y\n1,0,0.5,1,0.5\n2,0.5,0,0.5,1\n",
        "# x y per end\n0 0.5 1 0.5\n0.5 0 0.5 1\n",
        "x_west,y_low,x_east,y_high\n0,0.5,1,0.5\n0.5,0,0.5,1\n",
        "x,y\n1,0,0.5,1,0.5\n2,0.5,0,0.5,1\n",
        "x2,x1,y1,y2\n1,0,0.5,0.5\n0.5,0.5,0,1\n",
        "EndY,length,StartX,EndX,StartY\n0.5,1,0,1,0.5\n1,1,0.5,0.5,0\n",
        "x1,y1,z1,x2,y2,z2,x_mid,y_mid\n0,0.5,9,1,0.5,9,7,7\n0.5,0,9,0.5,1,9,7,7\n",
        "name,x0,y0,x1,y1\nF1;north,0,0.5,1,0.5\nF2,0.5,0,0.5,1\n",
        "x0,y0,x1,y1,aperture\n0,0.5,1,0.5,3\n0.5,0,0.5,1,4\n"};
    static const double expected[] = {0, 0.5, 1, 0.5, 0.5, 0, 0.5, 1};
    for (int i = 0; i < COUNT(forms); ++i)
        if (!CHECK(parse_network(forms[i], 2) == FFLOW_OK && shape->part_count == 2 &&
                   shape->point_count == 4 && same_bytes(shape->points, expected, sizeof expected)))
            printf("    form %d: %s\n", i, ctx.error.message);
    CHECK(ctx.warning_count == 0);
}

static void reads_points_polylines_and_polygons(void)
{
    REQUIRE_OK(&ctx, parse_network("x\n0.25\n0.75\n", 1));
    CHECK(shape->part_count == 2 && shape->points[1] == 0.75);
    REQUIRE_OK(&ctx, parse_network("x\n0,25\n1\n", 1));
    CHECK(shape->part_count == 2 && shape->points[0] == 0.25);
    REQUIRE_OK(&ctx, parse_network("1,0,0,1,0,9\n2,0,1,1,1,9\n", 2));
    CHECK_CONTAINS(last_warning, "points of a polyline");
    REQUIRE_OK(&ctx, parse_network("0,0,1,0,1,1\n2,2,3,3\n", 2));
    CHECK(shape->part_sizes[0] == 3 && shape->part_sizes[1] == 2);
    REQUIRE_OK(&ctx,
               parse_network("0,0,0,1,1,1\n.5,0,0,.5,1,0,.5,1,1,.5,0,1\n0,0,0,1,0,0,0,1,0\n", 3));
    CHECK(shape->part_count == 2 && shape->part_sizes[0] == 4 && shape->points[0] == 0.5);
    REQUIRE_OK(&ctx, parse_network("x0,y0,x1,y1\n0,0,1,1\n0,1,1,0\n", 2));
    CHECK(shape->part_count == 2);
    CHECK_CONTAINS(last_warning, "bounding box");
}

static void refuses_networks_that_are_wrong_or_ambiguous(void)
{
    static const refusal cases[] = {
        {"0,0,1,1\n0,0.5,1,0.5\n", 2, 1, "bounding box or a fault"},
        {"0.5,0,0.5,1,3\n", 2, 1, "id or a coordinate"},
        {"0,0,1,0,3\n0,1,1,1,3\n", 2, 2, "id or a coordinate"},
        {"0,1,1,1\n0,0,1\n", 2, 2, "row of 3"},
        {"x_left,y_right,x_right,y_left\n0,1,2,3\n", 2, 1, "does not pair"},
        {"GOCAD TSurf 1\nVRTX 1 0 0 0\n", 3, 0, "GOCAD surface"},
        {"center_x,center_y,center_z,major_axis,minor_axis\n5,5,5,3,2\n", 3, 0, "ellipses"},
        {"n/a,0,1,0\n0,1,1,1\n", 2, 1, "\"n/a\""},
        {"FID,x0,y0,x1\n1,0,0,1\n", 2, 1, "does not pair"},
        {"0,0,0,1,1,1\n", 3, 1, "three or more"},
        {"0,5\n", 1, 1, "decimal marks"}};
    check_refusals(parse_network, cases, COUNT(cases));
}

static void every_form_of_a_vertex_table_gives_the_same_polylines(void)
{
    static const char *const forms[] = {
        "fault,x,y\nF1,0,0\nF1,1,0.5\nF1,2,0\nF2,5,5\nF2,6,7\n",
        "X_UTME,Y_UTMN,Z_TVDSS,POLY_ID\n0,0,9,4\n1,.5,8,4\n2,0,7,4\n5,5,6,0\n6,7,5,0\n",
        "#FID, PT_X, PT_Y\n1,0,0\n1,1,0.5\n1,2,0\n2,5,5\n2,6,7\n",
        "fault,vertex,x,y\n1,1,0,0\n1,2,1,0.5\n1,3,2,0\n2,1,5,5\n2,2,6,7\n",
        ",x,y,line_id\n0,0,0,1\n1,1,0.5,1\n2,2,0,1\n3,5,5,2\n4,6,7,2\n",
        "name,part,x,y\nA,1,0,0\nA,1,1,0.5\nA,1,2,0\nA,2,5,5\nA,2,6,7\n",
        "id,x,y,remark\n1,0,0,seen\n\n1,1,0.5\n1,2,0,hidden\n2,5,5\n2,6,7\n",
        "name,x,y\nA,0,0\n,1,0.5\n,2,0\nB,5,5\n,6,7\n",
        "x y zone\n0 0 upper\n1 0.5 upper\n2 0 upper\n5 5 lower\n6 7 lower\n",
        "name x y\nA\t0\t0\nA\t1\t0.5\nA\t2\t0\nB\t5\t5\nB\t6\t7\n",
        "Traces\nNorthing;Easting;No.\nm;m;\n0;0;1\n0,5;1;1\n0;2;1\n5;5;2\n7;6;2\n",
        "x,y,z\r\n0,0,1\r\n1,0.5,1\r\n2,0,1\r\n,,\r\n5,5,1\r\n6,7,1\r\n",
        "0 0\n0 0\n1 0.5\n# a bend\n2 0\n2 0\n\n\n5 5\n6 7\n",
        "x,y,by\n0,0,me\n1,0.5,me\n2,0,me\n\n5,5,me\n6,7,me\n",
        "# made up\n> first\n0 0 9 9\n\n1 0.5 9 9\n2 0 9 9\n>\n> -L2\n5 5\n6 7\n",
        "0 0 1\n1 0.5 1\n2 0 1\n999.0 999.0 999.0\n5 5 1\n6 7 1\n999 999 999\n",
        "0.0 0 1.5\n1 0.5 1\n2 0 1\n\n5 5 1\n6 7 1\n",
        "A 0 0\nA 1 0.5\nA 2 0\nB 5 5\nB 6 7\n",
        "A,0,0\nA,1,0.5\nA,2,0\nB,5,5\nB,6,7\n"};
    static const double expected[] = {0, 0, 1, 0.5, 2, 0, 5, 5, 6, 7};
    for (int i = 0; i < COUNT(forms); ++i) {
        if (!CHECK(parse_network(forms[i], 2) == FFLOW_OK && shape->point_count == 5 &&
                   shape->part_count == 2 && shape->part_sizes[0] == 3 &&
                   same_bytes(shape->points, expected, sizeof expected)))
            printf("    form %d: %s\n", i, ctx.error.message);
        CHECK_REFUSED(parse_network(forms[i], 3), FFLOW_UNSUPPORTED, "traces in plan");
    }
    CHECK(ctx.warning_count == 0);
}

static void keeps_rings_and_lines_of_no_length(void)
{
    REQUIRE_OK(&ctx, parse_network("id,x,y\n1,0,0\n2,1,0\n3,1,1\n4,0,0\n", 2));
    CHECK(shape->part_count == 1 && shape->point_count == 4);
    REQUIRE_OK(&ctx, parse_network("id,x,y\n1,3,4\n1,3,4\n1,3,4\n2,3,4\n2,0,0\n", 2));
    CHECK(shape->part_count == 2 && shape->point_count == 4);
    REQUIRE_OK(&ctx, parse_network("x0,y0,x1,y1\n3,4,3,4\n3,4,0,0\n", 2));
    CHECK(shape->part_count == 2 && shape->point_count == 4 && ctx.warning_count == 0);
    REQUIRE_OK(&ctx, parse_network("x,y,set\n0,0,1\n1,0,1\n1,1,2\n0,1,2\n", 2));
    CHECK_CONTAINS(last_warning, "\"set\" is not used");
}

static void refuses_vertex_tables_that_are_wrong(void)
{
    static const refusal cases[] = {
        {"id,x,y\n1,0,0\n1,1,1\n2,5,5\n", 2, 4, "alone in its polyline"},
        {"x,y\nn/a,0\n1,1\n2,2\n", 2, 2, "\"n/a\""},
        {"id,x,y\n1,0,0\n1,1\n", 2, 3, "has 2 values"},
        {"0,0\n1,1,2,2\n", 2, 2, "has 4 values"},
        {"x,y\n0,0\n1,n/a\n", 2, 3, "\"n/a\""},
        {"0.5,0,1\n1,1,1\n2,2,2\n3,3,2\n", 2, 1, "id or a coordinate"},
        {"1,0,0\n1,1,1\n", 2, 1, "such as id,x,y"}};
    check_refusals(parse_network, cases, COUNT(cases));
}

static void segments_in_3d_are_traces(void)
{
    static const char *const forms[] = {"0,1,1,1\n1,0,1,2\n", "1,0,1,1,1\n2,1,0,1,2\n",
                                        "name x0 y0 x1 y1 x2 y2\nA 0 0 1 0 1 1\n"};
    for (int i = 0; i < COUNT(forms); ++i)
        CHECK_REFUSED(parse_network(forms[i], 3), FFLOW_UNSUPPORTED, "fflow_fault.trace");
    CHECK(parse_network("0,1,1,1\n0,0,0,1,0,0,0,1,0\n", 3) == FFLOW_BAD_INPUT);
    CHECK(parse_network("x0,y0,z0,x1,y1,z1\n0,0,0,1,1,1\n", 3) == FFLOW_BAD_INPUT);
}

static void warns_of_what_it_leaves_out(void)
{
    REQUIRE_OK(&ctx, parse_table("1 250 750\n2 900 120\n", 2));
    CHECK_CONTAINS(last_warning, "line 1: \"750\" is not used");
    REQUIRE_OK(&ctx, parse_network("id,x,y\n1,0,5,0,25\n1,3,5,1,75\n", 2));
    CHECK_CONTAINS(last_warning, "use decimal points");
    REQUIRE_OK(&ctx, parse_table("x,y,porosity\n1,2,0.3\n", 3));
    CHECK_CONTAINS(last_warning, "names no z");
    REQUIRE_OK(&ctx, parse_table("name,x,y\nnorth,,\nsouth,1,2\n", 2));
    CHECK_CONTAINS(last_warning, "line 2, \"north\", is skipped");
    REQUIRE_OK(&ctx, parse_network("5,5,5,3,3,0,0,1.57,16\n", 3));
    CHECK_CONTAINS(last_warning, "ellipses");
}

static void a_sheet_has_a_row_for_each_part(void)
{
    fflow_sheet *sheet;
    const fflow_bytes file = bytes_of(
        "Map\nset;y;x;note;t\n1;0;0;\"a \"\"b\"\"\";0,5\n1;1;0;;0,5\n\n2;0;1;c;1\n2;1;1;d;2\n");
    REQUIRE_OK(&ctx, fflow_sheet_parse(&ctx, file, 2, "set", &sheet));
    CHECK(sheet->row_count == 2 && sheet->shape.part_count == 2 && sheet->column_count == 5);
    CHECK(sheet->axes[0] == 2 && sheet->axes[2] == -1 && !strcmp(sheet->names[3], "note"));
    CHECK(!strcmp(sheet->texts[3], "a \"b\"") && sheet->values[4] == 0.5 && sheet->lines[1] == 6);
    CHECK(!sheet->texts[8] && isnan(sheet->values[9]) && ctx.warning_count == 0);
    REQUIRE_OK(&ctx, fflow_sheet_parse(&ctx, file, 0, NULL, &sheet));
    CHECK(sheet->row_count == 4 && sheet->values[19] == 2 && !*sheet->texts[8]);
}

static void padding_after_a_binary_stl_file_is_ignored(void)
{
    unsigned char padded[1024] = {0};
    fflow_bytes *file;
    REQUIRE_OK(&ctx, fflow_bytes_load(&ctx, DATA "sheet_binary.stl", &file));
    memcpy(padded, file->data, file->size);
    REQUIRE_OK(&ctx, fflow_shape_parse(&ctx, (fflow_bytes){padded, sizeof padded}, FFLOW_SHAPE_STL,
                                       3, &shape));
    CHECK(shape->part_count == 2);
    padded[80] = 1;
    CHECK_REFUSED(
        fflow_shape_parse(&ctx, (fflow_bytes){padded, sizeof padded}, FFLOW_SHAPE_STL, 3, &shape),
        FFLOW_BAD_INPUT, "more than the 1");
}

static void every_surface_format_gives_the_same_triangles(void)
{
    static const char *const paths[] = {DATA "sheet.obj", DATA "sheet.stl", DATA "sheet_binary.stl",
                                        DATA "sheet.ts"};
    static const double expected[] = {0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1, 0};
    for (int i = 0; i < COUNT(paths); ++i) {
        REQUIRE_OK(&ctx, fflow_shape_load(&ctx, paths[i], 3, &shape));
        CHECK(shape->part_count == 2 && same_bytes(shape->points, expected, sizeof expected));
        CHECK(ctx.warning_count == i);
    }
    CHECK_CONTAINS(last_warning, "zero area");
    CHECK_REFUSED(fflow_shape_load(&ctx, paths[1], 2, &shape), FFLOW_BAD_INPUT, "needs a 3D mesh");
}

#define THREE_VERTICES "v 0 0 0\nv 1 0 0\nv 1 1 0\n"

static void reads_obj_polygons_and_polylines(void)
{
    REQUIRE_OK(&ctx, parse_obj(THREE_VERTICES "v 0 1 0\nf 1 2 \\\n3 4", 3));
    CHECK(shape->part_count == 1 && shape->point_count == 4);
    REQUIRE_OK(&ctx, parse_obj(THREE_VERTICES "v 0\\\r\n1 \\\n0\nf 1 2\\\n 3 4", 3));
    CHECK(shape->point_count == 4 && shape->points[10] == 1);
    REQUIRE_OK(&ctx, parse_obj(THREE_VERTICES "v 0 1 0.1\nf 1 2 3 4", 3));
    CHECK(shape->part_count == 2 && shape->points[17] == 0.1);
    REQUIRE_OK(&ctx, parse_obj(THREE_VERTICES "l 1 2 -1\nf 1 2 3\n", 2));
    CHECK(shape->point_count == 3 && shape->points[5] == 1);
    CHECK_CONTAINS(last_warning, "ignored");
    static const refusal cases[] = {{THREE_VERTICES "f 1 2 4\n", 3, 4, "\"4\""},
                                    {THREE_VERTICES "f 0 1 2\n", 3, 4, "\"0\""},
                                    {THREE_VERTICES "f 1 2\n", 3, 4, "at least 3"},
                                    {THREE_VERTICES "v 0 0 1\n", 2, 4, "same z"},
                                    {THREE_VERTICES, 3, 0, "no polygons"}};
    check_refusals(parse_obj, cases, COUNT(cases));
}

#define TSURF "GOCAD TSurf 1\nVRTX 1 0 0 5\nVRTX 2 1 0 6\nVRTX 3 0 1 7\n"

static void each_gocad_surface_has_its_own_vertices_and_sense(void)
{
    static const double expected[] = {0, 0, 5, 1, 0, 6, 0, 1, 7, 2, 0, -3, 0, 2, -4, 0, 0, 2};
    REQUIRE_OK(&ctx, parse_tsurf(TSURF "TRGL 1 2 3\nENDGOCAD TSurf\r\nzpositive depth\r\n"
                                       "VRTX 1 0 0 -2\nVRTX 2 2 0 3\n# a remark\nVRTX 3 0 2 4\n"
                                       "TRGL 2 3 1\nEND\n" TSURF "TRGL 1 2 3\nEND",
                                 3));
    CHECK(shape->part_count == 3 && same_bytes(shape->points, expected, sizeof expected));
    CHECK(shape->points[20] == 5 && ctx.warning_count == 0);
}

static void refuses_gocad_files_by_their_cause(void)
{
    static const refusal cases[] = {{"GOCAD PLine 1\nEND\n", 3, 1, "\"PLine\""},
                                    {"solid\n", 3, 1, "expected GOCAD"},
                                    {TSURF "TRGL 1 2 4\nEND\n", 3, 5, "vertex 4"},
                                    {TSURF "ATOM 4 9\nEND\n", 3, 5, "vertex 9"},
                                    {TSURF "END\nGOCAD TSurf\nTRGL 1 2 3\nEND\n", 3, 7, "vertex 1"},
                                    {TSURF "VRTX 2 9 9 9\nEND\n", 3, 5, "given twice"},
                                    {TSURF "VRTX 4 0,5 0 0\nEND\n", 3, 5, "\"0,5\""},
                                    {TSURF "ZPOSITIVE Down\nEND\n", 3, 5, "\"Down\""},
                                    {TSURF "TRGL 1 2 3\n", 3, 5, "cut short"},
                                    {TSURF TSURF "END\n", 3, 5, "expected END"},
                                    {TSURF "END\n", 3, 0, "no polygons"},
                                    {TSURF "TRGL 1 2 3\nEND\n", 2, 0, "needs a 3D mesh"}};
    check_refusals(parse_tsurf, cases, COUNT(cases));
}

int main(void)
{
    RUN_AFRESH(decodes_text);
    RUN_AFRESH(every_form_of_a_table_gives_the_same_numbers);
    RUN_AFRESH(refuses_tables_that_are_wrong_or_ambiguous);
    RUN_AFRESH(every_form_of_a_network_gives_the_same_faults);
    RUN_AFRESH(reads_points_polylines_and_polygons);
    RUN_AFRESH(refuses_networks_that_are_wrong_or_ambiguous);
    RUN_AFRESH(every_form_of_a_vertex_table_gives_the_same_polylines);
    RUN_AFRESH(keeps_rings_and_lines_of_no_length);
    RUN_AFRESH(refuses_vertex_tables_that_are_wrong);
    RUN_AFRESH(segments_in_3d_are_traces);
    RUN_AFRESH(warns_of_what_it_leaves_out);
    RUN_AFRESH(a_sheet_has_a_row_for_each_part);
    RUN_AFRESH(padding_after_a_binary_stl_file_is_ignored);
    RUN_AFRESH(every_surface_format_gives_the_same_triangles);
    RUN_AFRESH(reads_obj_polygons_and_polylines);
    RUN_AFRESH(each_gocad_surface_has_its_own_vertices_and_sense);
    RUN_AFRESH(refuses_gocad_files_by_their_cause);
    return CHECK_EXIT_STATUS;
}
